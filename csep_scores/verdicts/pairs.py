"""From two models' scores to all that the sign-flip test needs."""

from dataclasses import dataclass

import numpy as np

from csep_scores.stats.sign_flips import Contrast, FlipTest, units_needed
from csep_scores.verdicts import handicaps
from csep_scores.verdicts.gains import Gains
from csep_scores.verdicts.grades import Grade
from csep_scores.verdicts.units import UnitChoice, Units, units_of


@dataclass(frozen=True, eq=False)
class Pair:
    """What the first model gains over the second, on the windows that both have."""

    gains: Gains
    units: Units
    contrast: Contrast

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


def _handicap(gains: Gains, units: Units, choice: UnitChoice) -> tuple[np.ndarray | None, float]:
    """What the winner gives up in each unit, and the variance against it."""
    if gains.timeline.units is not None:
        return handicaps.of_counts(gains), 0.0
    if gains.by_event is not None:
        per_event, variance = handicaps.of_events(gains)
        return per_event * units.count(gains.counted), variance if units.lengths is None else 0.0
    are_independent = choice.block_length == 1 or gains.timeline.replicates
    return np.zeros(len(units.gains)) if are_independent else None, 0.0


def _least_errors(gains: Gains, units: Units, variance: float) -> tuple[float, float]:
    """Lower bounds on the gain's standard error, for the plain test and for the robust one."""
    # The plain test needs that variance only if the units that carry the lead plainly miss it.
    carried = np.maximum(np.sign(gains.total) * units.gains, 0)
    missed = variance if variance > 4 * (carried @ carried) else 0.0
    # All sequences share the error of a forecast's catalogs, so the signs do not show it.
    sampling = gains.first.sampling_variance + gains.second.sampling_variance
    return float(np.sqrt(missed + sampling)), float(np.sqrt(variance + sampling))


def pair_of(gains: Gains, choice: UnitChoice) -> Pair:
    """Both models must have finite scores, and share a window."""
    units = units_of(gains, choice)
    deductions, variance = _handicap(gains, units, choice)
    least_error, robust_error = _least_errors(gains, units, variance)
    contrast = Contrast(
        units.gains,
        gains.total,
        n_informative=units.n_informative(gains),
        family=units.family,
        lengths=units.lengths,
        deductions=deductions,
        least_error=least_error,
        robust_error=robust_error,
    )
    return Pair(gains, units, contrast)
