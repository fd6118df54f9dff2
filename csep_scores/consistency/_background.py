"""Whether an area holds more of the background events than of the forecast.

The model is ``rate = a p(x) + triggering``, with the forecast's map p as the background. An area is
tested by giving it a factor of its own, and fitting all amplitudes again.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from csep_scores._triggering.declustering import Kernels, fitted_counts
from csep_scores.consistency._areas import Areas
from csep_scores.consistency._evidence import LEAST_RATE, Evidence
from csep_scores.consistency._parents import Parents

# The overdispersion of the background events, per share of triggered events: from a model that is
# never exact, and, in years, from earthquakes before the catalog's start. Both are rules of thumb.
_OF_THE_MODEL, _OF_UNKNOWN_PARENTS = 0.002, 0.04
# How many times its expected count of aftershocks a place may have by chance.
_FORESEEN_SCATTER = 1.5
ENOUGH_EARLIER_YEARS = 2
# A gain in log-likelihood that a constant rate gives about once in ten times.
_CLEAR_DECAY = 1.0


def share_log_ratio(inside: np.ndarray, total: float, share: np.ndarray) -> np.ndarray:
    """The binomial log-likelihood ratio of an excess of `inside` among `total` events."""
    expected = total * share
    inside = np.maximum(inside, expected)
    outside = np.maximum(total - inside, 0)
    # 0 ln 0 is 0.
    around = outside * np.log(np.maximum(outside, LEAST_RATE) / (total - expected))
    return inside * np.log(inside / expected) + around


def overdispersion(
    background: float, triggered_share: float, years: float, earlier_years: float
) -> float:
    """So many background events count as one independent event.

    The aftershocks of an unknown earlier earthquake look like background events at one place. By
    Omori's law their variance falls about as 1 / (earlier years + 0.3 x the period's years).
    """
    unknown = _OF_UNKNOWN_PARENTS / (earlier_years + 0.3 * (years + 1))
    return 1 + background * triggered_share * (_OF_THE_MODEL + unknown)


class _Fit(NamedTuple):
    """Each event's probabilities of being background, and of having an earlier parent."""

    weights: np.ndarray
    from_earlier: np.ndarray
    log_likelihood: float


@dataclass(frozen=True, eq=False)
class Refit:
    """One area's fit.

    Attributes:
        log_ratio: Of its excess.
        weights: Each event's probability of being a background event.
        independent: How many independent events the background events are worth.
    """

    log_ratio: float
    weights: np.ndarray
    independent: float


@dataclass(frozen=True, eq=False)
class Background:
    """Arrays by event are in the order of the evaluated events.

    Attributes:
        lattice: Areas on whose table the forecast is set against the aftershocks.
        kernels: Without any, each sequence is one event, and the others are its aftershocks.
        counts: A mask of the events that are explained by the model.
    """

    evidence: Evidence
    parents: Parents
    lattice: Areas
    kernels: Kernels
    counts: np.ndarray

    @classmethod
    def of(
        cls,
        evidence: Evidence,
        parents: Parents,
        lattice: Areas,
        *,
        is_made_once: bool,
        given: bool,
    ) -> "Background":
        size, order = len(parents.event), np.argsort(parents.event)
        if given:
            first = np.unique(evidence.sequence[parents.event], return_index=True)[1]
            none = np.empty((0, size))
            return cls(evidence, parents, lattice, Kernels(none, none), np.isin(order, first))
        kernels = Kernels.of(parents.history, None if is_made_once else parents.window_start)
        kernels = Kernels(kernels.densities[:, order], kernels.from_earlier[:, order])
        return cls(evidence, parents, lattice, kernels, np.ones(size, bool))

    @cached_property
    def _forecast(self) -> np.ndarray:
        """Per day and km2 at each event, if the forecast expected one event in all."""
        evidence, cell = self.evidence, self.evidence.observed.cell
        shares = np.maximum(evidence.mean[cell] / evidence.mean.sum(), LEAST_RATE)
        return shares / evidence.inputs.grid.cells.areas[cell] / self.parents.history.days

    @cached_property
    def _peaks(self) -> np.ndarray:
        """On the lattice, the share of the forecast that lies above its median rate per km2."""
        grid, mean = self.evidence.inputs.grid, self.evidence.mean
        shares = self.lattice.table(mean).ravel() / mean.sum()
        areas = self.lattice.table(grid.cells.areas * grid.in_use("space")).ravel()
        median = np.median(shares[areas > 0] / areas[areas > 0])
        return np.maximum(shares - median * areas, 0)

    @cached_property
    def _decays(self) -> np.ndarray:
        """By event, Omori's law over a constant rate, after a recent and an older mainshock."""
        history = self.parents.history
        days = history.quakes.day[history.targets][np.argsort(self.parents.event)]
        ages = history.days * np.array([[0.01], [0.2]])
        first, last = history.spans.T
        totals = np.log((last + ages) / (first + ages)).sum(axis=1, keepdims=True)
        return history.days / (days + ages) / totals

    def _fitted(self, backgrounds: list[np.ndarray], old_zone: Iterable[np.ndarray] = ()) -> _Fit:
        own, shapes = len(backgrounds), len(self.kernels.densities)
        densities = np.vstack([*backgrounds, self.kernels.densities, *old_zone])
        counts, log_likelihood = fitted_counts(densities[:, self.counts])
        rates = np.where(self.counts, counts @ densities, np.inf)
        from_earlier = counts[own : own + shapes] @ self.kernels.from_earlier
        return _Fit(counts[:own] @ densities[:own] / rates, from_earlier / rates, log_likelihood)

    def weights(self) -> np.ndarray:
        """Each event's probability of being a background event, if the forecast's map is right."""
        return self._fitted([self._forecast]).weights

    def _with_any_old_zone(self, within: np.ndarray, around: np.ndarray) -> tuple[_Fit, np.ndarray]:
        """An area whose rate clearly decays may follow a mainshock that the catalog lacks."""
        fit, old_zone = self._fitted([within, around]), within * self._decays
        earlier_years = self.parents.earlier_years(fit.weights.sum())
        if len(self.kernels.densities) and earlier_years < ENOUGH_EARLIER_YEARS:
            decaying = self._fitted([within, around], old_zone)
            if decaying.log_likelihood - fit.log_likelihood > _CLEAR_DECAY:
                return decaying, old_zone
        return fit, old_zone[:0]

    def _with_the_foreseen(self, background: float, aftershocks: np.ndarray) -> float:
        """The background events, plus those aftershocks that the forecast's peaks may be meant for.

        A forecast that was issued during a sequence rightly gives all other places a small share.
        """
        entry = self.lattice.entry[self.evidence.observed.cell]
        by_place = np.bincount(entry, aftershocks, len(self._peaks))
        active = by_place > 0
        by_place, room = by_place[active], _FORESEEN_SCATTER * self._peaks[active]
        total = background + by_place.sum()
        for _ in range(50):
            total = background + np.minimum(by_place, total * room).sum()
        if self.evidence.inputs.n_catalogs:
            # One catalog with a large sequence can hold most of the mean.
            return max(total, self.evidence.mean.sum())
        return total

    def refit(self, inside: np.ndarray, share: float) -> Refit:
        """Of an area that holds the events `inside`, and this share of the forecast."""
        within, around = self._forecast * inside / share, self._forecast * ~inside / (1 - share)
        (weights, from_earlier, log_likelihood), old_zone = self._with_any_old_zone(within, around)

        background, found = float(weights.sum()), weights[inside].sum()
        earlier_years = self.parents.earlier_years(background)
        # Without a year or so of earlier events, any aftershock may be one of theirs.
        aftershocks = from_earlier + (1 - weights - from_earlier) / (1 + earlier_years)
        total = self._with_the_foreseen(background, aftershocks)
        triggered_share = 1 - background / np.count_nonzero(self.counts)
        factor = overdispersion(background, triggered_share, self.parents.years, earlier_years)

        ratio, allowed = 0.0, share * total / background
        if found > share * total:
            at_most = self._fitted([allowed * within + (1 - allowed) * around], old_zone)
            # The number of foreseen aftershocks is random too, which the second ratio allows for.
            as_counted = float(share_log_ratio(found, total, np.array(share)))
            ratio = max(min(log_likelihood - at_most.log_likelihood, as_counted), 0)
        return Refit(ratio / factor, weights, background / factor)
