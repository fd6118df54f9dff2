"""Each forecast's scores and rates, arranged on the windows of all models."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial, reduce

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._core.checks import checked_floor
from csep_scores._core.grid import MARGINALS, Grid, stacked
from csep_scores._core.periods import are_timed, time_order
from csep_scores._core.statements import OWN_CATALOGS
from csep_scores._forecasts.protocol import binned_forecast
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.comparisons._binary import (
    BinaryScore,
    first_in_their_bins,
    probabilities_at_events,
    probabilities_of,
)
from csep_scores.comparisons.evidence import Evidence, ScoreOptions
from csep_scores.engine.inputs import Inputs
from csep_scores.engine.rates import at_events, floored_rates, log_rates, made_once, totals
from csep_scores.engine.sequences import labels_in_windows
from csep_scores.engine.steps import EachWindow, Steps, Summaries
from csep_scores.results import ScoreResult
from csep_scores.scores.binwise import BinScore
from csep_scores.scores.selection import Score, score_entry
from csep_scores.scores.smoothed_poisson import PAIR_SCORE, PairScore, marginal_for
from csep_scores.verdicts.scored import Scored


@dataclass(frozen=True)
class _Bins:
    """What a score sums over. `score` is there if it has declared that it splits by event."""

    marginal: str
    floor: float
    score: BinScore | None = None
    is_binary: bool = False


@dataclass(frozen=True, eq=False)
class ModelSummaries:
    """One model's summaries. It has the `rates` at the events if its score has `bins`."""

    inputs: Inputs
    bins: _Bins | None
    made_once: bool
    totals: Summaries
    rates: Summaries | None = None


def bins_of(
    model: ForecastSeries, score: Score, options: ScoreOptions, first_pass: EachWindow | None = None
) -> _Bins | None:
    """`first_pass` is that of the score's own steps."""
    if first_pass and isinstance(own := first_pass.summarise, BinScore):
        return _Bins(own.marginal, own.floor, own if own.per_event else None)
    floor = checked_floor(options.get("rate_floor"))  # type: ignore[arg-type]
    if score == PAIR_SCORE:
        return _Bins(marginal_for(model.grid, options), floor)
    entry, marginal = score_entry(score, model), str(options.get("marginal", MARGINALS[0]))
    has_bins = entry.wrap and entry.accepts("marginal") and marginal in MARGINALS
    return _Bins(marginal, floor) if has_bins and not model.grid.lacks(marginal) else None


def binary_bins(first_pass: EachWindow | None) -> _Bins:
    """Beside a forecast of probabilities, every model is known by its probabilities alone."""
    score = first_pass.summarise if first_pass else None
    return _Bins("space", 0.0, score if isinstance(score, BinScore) else None, is_binary=True)


def model_steps(inputs: Inputs, bins: _Bins | None) -> Steps[ModelSummaries]:
    if bins and bins.is_binary:
        at_cells = probabilities_at_events(inputs, bins.score)
        return Steps(partial(ModelSummaries, inputs, bins), made_once(inputs), at_cells, at_cells)
    rates = [at_events(inputs, bins.marginal, bins.floor)] if bins else []
    # The total of floored rates is the one that their score charges for.
    expected = rates[0] if bins and bins.score else totals(inputs)
    return Steps(partial(ModelSummaries, inputs, bins), made_once(inputs), expected, *rates)


def _shape(inputs: Inputs, grid: Grid, bins: _Bins) -> np.ndarray:
    """A model's rates, on any scale. Constant rates show their shape in one window."""

    def rates_in(index: int) -> np.ndarray:
        arrays = binned_forecast(inputs.forecasts[index], grid)
        if bins.is_binary:
            return probabilities_of(arrays, bins.score)
        return floored_rates(arrays, bins.marginal, bins.floor)

    # Each part of a split catalog forecast has only some of its events.
    series = inputs.forecasts
    in_parts = OWN_CATALOGS in series.states and series.cut_from_one
    return reduce(np.add, map(rates_in, range(len(inputs) if in_parts else 1)))


def differ_in_windows(models: Sequence[ForecastSeries]) -> bool:
    """Whether the models' windows are to be matched by their times, and not by their order."""
    timed = all(are_timed(model.periods) for model in models)
    return timed and any(model.periods != models[0].periods for model in models)


class Windows:
    """All models' windows in time order, with their events, and any model's values on them."""

    def __init__(self, every: Sequence[Inputs], sequences: ArrayLike | None) -> None:
        own = every[0].periods
        self._grid, self._order = every[0].grid, None
        if all(are_timed(inputs.periods) for inputs in every):
            periods = sorted(set().union(*(inputs.periods for inputs in every)))
        else:
            order = time_order(own)
            periods, self._order = [own[index] for index in order], np.argsort(order)
        self._index = {period: index for index, period in enumerate(periods)}

        # All models have the same events in a window, so any one of them can give them.
        sources: dict[int, tuple[Inputs, int]] = {}
        for inputs in every:
            for own_index, window in enumerate(self._places(inputs).tolist()):
                sources.setdefault(window, (inputs, own_index))
        in_order = [sources[window] for window in range(len(periods))]
        if every[0].observed.shared:
            observed, sizes = every[0].observed.in_periods(periods)
        else:
            parts = [inputs.observed.in_window(index) for inputs, index in in_order]
            observed, sizes = stacked(parts, 1), np.array([*map(len, parts)])
        self._event_window = np.repeat(np.arange(len(sizes)), sizes)
        labels = None if sequences is None else labels_in_windows(sequences, in_order)
        self.evidence = Evidence.of_events(periods, observed.events, self._event_window, labels)

    def _places(self, inputs: Inputs) -> np.ndarray:
        if self._order is not None:
            return self._order
        return np.array([self._index[period] for period in inputs.periods])

    def _by_window(self, inputs: Inputs, values: ArrayLike) -> np.ndarray:
        spread = np.full(len(self.evidence.periods), np.nan)
        spread[self._places(inputs)] = values
        return spread

    def _by_event(self, inputs: Inputs, by_window: list[np.ndarray]) -> np.ndarray:
        places, spread = self._places(inputs), np.full(len(self._event_window), np.nan)
        in_order = np.concatenate([by_window[index] for index in np.argsort(places)])
        spread[np.isin(self._event_window, places)] = in_order
        return spread

    def _with_score(self, model: Scored, inputs: Inputs, result: ScoreResult) -> Scored:
        marginal = result.options.get("marginal", MARGINALS[0])
        return replace(
            model,
            scores=self._by_window(inputs, result.per_window),
            present=self._by_window(inputs, 1) == 1,
            score=str(result.evaluation) + ("" if marginal == MARGINALS[0] else f":{marginal}"),
        )

    def unscored(self, model: ModelSummaries) -> Scored:
        """All that is known of a model apart from its score."""
        inputs, log_likelihoods, logs = model.inputs, None, None
        if model.rates is not None and not (model.bins and model.bins.is_binary):
            sizes = [len(rates) for rates in model.rates.listed("rates")]
            window = np.repeat(np.arange(len(sizes)), sizes)
            own_logs = log_rates(model.rates)
            at_own_events = np.bincount(window, own_logs, len(sizes))
            logs = self._by_event(inputs, np.split(own_logs, np.cumsum(sizes)[:-1]))
            log_likelihoods = self._by_window(inputs, at_own_events - model.rates.each("total"))
        zeros = self._by_window(inputs, 0)
        return Scored(
            str(inputs.name),
            zeros,
            present=zeros == 0,
            made_once=model.made_once,
            expected=self._by_window(inputs, model.totals.each("total")),
            log_likelihoods=log_likelihoods,
            log_rates=logs,
        )

    def scored(self, model: ModelSummaries, result: ScoreResult) -> Scored:
        inputs, bins = model.inputs, model.bins
        scored = self._with_score(self.unscored(model), inputs, result)
        if not (bins and bins.score and model.rates):
            return scored
        rates = self._by_event(inputs, model.rates.listed("rates"))
        shape = cache(partial(_shape, inputs, self._grid, bins)) if model.made_once else None
        if bins.is_binary:
            binary = BinaryScore(bins.score)
            targets = self._by_event(inputs, first_in_their_bins(model.rates)) == 1
            at_events = np.where(targets, binary.per_event(rates), 0)
            return replace(
                scored, event_scores=at_events, shape=shape, bin_score=binary, targets=targets
            )
        assert bins.score.per_event is not None
        return replace(
            scored, event_scores=bins.score.per_event(rates), shape=shape, bin_score=bins.score
        )

    def scored_in_pair(
        self, model: Scored, side: int, score: PairScore, summaries: Summaries
    ) -> Scored:
        return replace(
            self._with_score(model, summaries.inputs, score.result(side, summaries)),
            event_scores=self._by_event(summaries.inputs, score.at_events(side, summaries)),
            variance_against=score.variance_against(side, summaries),
            sampling_variance=score.sampling_variance(side, summaries),
        )
