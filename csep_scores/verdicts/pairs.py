"""From two models' scores to all that the sign-flip test needs."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from csep_scores.stats.repeated_looks import critical_z
from csep_scores.stats.sign_flips import Contrast, FlipTest, units_needed
from csep_scores.verdicts import handicaps
from csep_scores.verdicts.gains import Gains
from csep_scores.verdicts.grades import Grade, Stress
from csep_scores.verdicts.scored import Allowance
from csep_scores.verdicts.units import UnitChoice, Units, units_of

_LOG_SCORES = "poisson_score", "interval_score"


@dataclass(frozen=True, eq=False)
class Pair:
    """What the first model gains over the second, on the windows that both have.

    Attributes:
        variance: That of the gain in the bins where an event counts against the winner, or 0.
        is_monitored: Whether its intervals must hold however often one looks.
    """

    gains: Gains
    units: Units
    contrast: Contrast
    stress: Stress
    variance: float
    is_monitored: bool = False

    @property
    def n_units(self) -> int:
        return int(self.units.in_use.sum())

    @property
    def information_gain(self) -> float:
        """Per earthquake; NaN if it is not known or not finite."""
        first, second, shared = self.gains.first, self.gains.second, self.gains.shared
        n_events = self.gains.timeline.event_counts[shared].sum()
        if first.log_likelihoods is None or second.log_likelihoods is None or not n_events:
            return np.nan
        own, other = first.log_likelihoods[shared], second.log_likelihoods[shared]
        return float(np.sum(own - other) / n_events) if np.isfinite([own, other]).all() else np.nan

    def conditional_interval(self, alpha: float) -> tuple[float, float]:
        """Of the gain per earthquake, for these sequences only; NaN unless it splits by event."""
        gains = self.gains
        if not gains.split_by_event or gains.by_event is None:
            return np.nan, np.nan
        shown = self._sum_of_squares(gains.by_event)
        variance = max(shown, _missed(self.variance, shown)) + gains.sampling_variance
        are_maps_known = gains.first.shape and gains.second.shape
        return self._per_event(
            gains.total, variance, alpha, may_hide_holes=self._is_in_nats and not are_maps_known
        )

    def information_interval(self, alpha: float) -> tuple[float, float]:
        """The same for the information gain."""
        first, second = self.gains.first.log_rates, self.gains.second.log_rates
        if first is None or second is None or np.isnan(self.information_gain):
            return np.nan, np.nan
        if self._is_in_nats:
            return self.conditional_interval(alpha)
        counted = self.gains.counted
        log_ratios = np.subtract(first, second, out=np.zeros(len(first)), where=counted)
        total, variance = self.information_gain * counted.sum(), self._sum_of_squares(log_ratios)
        return self._per_event(total, variance, alpha, may_hide_holes=True)

    @property
    def _is_in_nats(self) -> bool:
        """Whether the score is a log-likelihood, as those of a table by event are taken to be."""
        first = self.gains.first
        return first.expected is None or first.score.partition(":")[0] in _LOG_SCORES

    def _sum_of_squares(self, by_event: np.ndarray) -> float:
        """The variance of a sum over events, given all that came before each."""
        assert self.gains.timeline.events is not None
        by_earthquake = np.bincount(self.gains.timeline.events.identity, by_event)
        return float(by_earthquake @ by_earthquake)

    def _per_event(
        self, total: float, variance: float, alpha: float, *, may_hide_holes: bool
    ) -> tuple[float, float]:
        n_events = self.gains.timeline.event_counts[self.gains.shared].sum()
        z = critical_z(n_events or 1, alpha) if self.is_monitored else -ndtri(alpha / 2)
        margin = z * np.sqrt(variance)
        if may_hide_holes:
            # The events do not show what a forecast rules out. But a true forecast loses x nats
            # or more with a probability of at most exp(-x).
            margin = max(margin, -np.log(alpha / 2))
        n_events = n_events or np.nan
        return float((total - margin) / n_events), float((total + margin) / n_events)

    def scores_the_same(self, alpha: float) -> bool:
        """Whether there are enough units, and none of them shows any difference."""
        enough = self.n_units >= units_needed(alpha)
        return bool(enough and not self.contrast.total and not self.contrast.gains.any())

    def grade(self, test: FlipTest, alpha: float) -> Grade:
        """How sure the lead is, whichever model has it."""
        if test.robust_pvalue <= alpha:
            return Grade.BETTER
        if test.pvalue <= alpha:
            return Grade.AHEAD
        if self.contrast.least_pvalue > alpha and not self.scores_the_same(alpha):
            return Grade.TOO_FEW_UNITS
        return Grade.UNCLEAR


def _allowance(gains: Gains, missing_events: float | None) -> Allowance | None:
    """The user's own, or that of the events in the pair's windows; None if those are unknown."""
    if (events := gains.timeline.events) is None:
        return None
    rows = gains.earthquakes
    experiment = events.window[rows] if gains.timeline.replicates else None
    allowance = handicaps.allowance_of(
        events.magnitude[rows], events.day[rows], events.sequence[rows], experiment
    )
    return allowance.unless_given(missing_events)


@dataclass(frozen=True)
class Handicap:
    """
    Attributes:
        deductions: What the winner gives up in each unit; None if that cannot be told.
        variance: That of the gain against the winner, if the units may fail to show it.
    """

    deductions: np.ndarray | None
    variance: float = 0.0
    stress: Stress = field(default_factory=Stress)


def _handicap(
    gains: Gains, units: Units, choice: UnitChoice, allowance: Allowance | None
) -> Handicap:
    events = gains.timeline.events
    if allowance is None or events is None or gains.by_event is None:
        are_independent = choice.block_length == 1 or gains.timeline.replicates
        needs_none = are_independent or (allowance is not None and not allowance.missing)
        return Handicap(np.zeros(len(units.gains)) if needs_none else None)
    cost = handicaps.of_events(gains)
    # An earthquake counts more than once in overlapping windows, and not always in a binary score.
    costs = cost.per_event * units.summed(gains.counted)
    per_earthquake = costs.sum() / (allowance.observed or 1)
    stress = Stress(
        missing_events=allowance.missing,
        break_even_events=float(abs(gains.total) / per_earthquake) if per_earthquake else np.inf,
        largest_sequence=int(np.bincount(events.sequence[gains.earthquakes]).max(initial=0)),
    )
    return Handicap(allowance.share * costs, cost.variance, stress)


def _missed(variance: float, shown: float) -> float:
    """The variance against the winner, if the data show less than half of its standard error.

    Two forecasts may differ most where no event fell.
    """
    return variance if variance > 4 * shown else 0.0


def _least_errors(gains: Gains, units: Units, variance: float) -> tuple[float, float]:
    """Lower bounds on the gain's standard error, for the plain test and for the robust one."""
    # The variance is that of single events, and says nothing of groups of windows.
    variance *= units.of_window is None
    carried = np.maximum(np.sign(gains.total) * units.gains, 0)
    missed, sampling = _missed(variance, carried @ carried), gains.sampling_variance
    return float(np.sqrt(missed + sampling)), float(np.sqrt(variance + sampling))


def pair_of(gains: Gains, choice: UnitChoice, missing_events: float | None) -> Pair:
    """Both models must have finite scores, and share a window."""
    units = units_of(gains, choice)
    handicap = _handicap(gains, units, choice, _allowance(gains, missing_events))
    return pair_with(gains, units, handicap)


def pair_with(gains: Gains, units: Units, handicap: Handicap) -> Pair:
    least_error, robust_error = _least_errors(gains, units, handicap.variance)
    contrast = Contrast(
        units.gains,
        gains.total,
        n_informative=units.n_informative(gains),
        family=units.family,
        lengths=units.lengths,
        deductions=handicap.deductions,
        least_error=least_error,
        robust_error=robust_error,
    )
    return Pair(gains, units, contrast, handicap.stress, handicap.variance)
