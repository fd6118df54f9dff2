"""A binary score as a sum over the bins that hold events.

With S(p, y) the score of a probability p, a window scores the sum of S(p, 0) over all bins and of
S(p, 1) - S(p, 0) over the active ones. That is the Poisson score's form, with probabilities for
rates and each active bin's first event for the events. So the same verdict serves.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from csep_scores._forecasts.protocol import BinnedForecast
from csep_scores.engine.inputs import Inputs, WindowData
from csep_scores.engine.steps import EachWindow, Summaries, WindowSummary
from csep_scores.rules.laws import AnyEvent
from csep_scores.scores.binwise import BinScore

# A certain event has a finite score, but no finite one for staying away.
_HIGHEST = 1 - 1e-6


@dataclass(frozen=True)
class BinaryScore:
    score: BinScore

    def _scores(self, probabilities: np.ndarray, count: int) -> np.ndarray:
        known = ~np.isnan(probabilities)
        law, scores = AnyEvent(np.minimum(probabilities[known], _HIGHEST)), probabilities.copy()
        scores[known] = self.score.rule(np.full(law.n_bins, count), law)
        return scores

    def if_empty(self, probabilities: np.ndarray) -> np.ndarray:
        return self._scores(probabilities, 0)

    def per_event(self, probabilities: np.ndarray) -> np.ndarray:
        return self._scores(probabilities, 1) - self._scores(probabilities, 0)


def probabilities_of(forecast: BinnedForecast, score: BinScore | None) -> np.ndarray:
    """As the score's options make them; with no score over bins, those of the cells."""
    law = score.law(forecast) if score else forecast.law("space")
    return law.probability_of_any() * forecast.grid.in_use("space")


def _at_events(window: WindowData, score: BinScore | None) -> WindowSummary:
    probabilities, cells = probabilities_of(window.forecast, score), window.observed.cell
    return {"rates": probabilities[cells], "bins": cells, "total": float(probabilities.sum())}


def probabilities_at_events(inputs: Inputs, score: BinScore | None) -> EachWindow:
    """Like `engine.rates.at_events`, so the "rates" are probabilities."""
    return EachWindow(inputs, partial(_at_events, score=score))


def first_in_their_bins(summaries: Summaries) -> list[np.ndarray]:
    """By window, a mask of the events that made their bin active."""
    masks = [np.zeros(len(bins), bool) for bins in summaries.listed("bins")]
    for mask, bins in zip(masks, summaries.listed("bins"), strict=True):
        mask[np.unique(bins, return_index=True)[1]] = True
    return masks
