"""From a rule for one bin to a score that is a sum over bins."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._core.checks import checked_floor
from csep_scores._core.door import Area, Case, Inputs, MagnitudeRange
from csep_scores._core.errors import InfiniteScoreWarning, InputError, warn
from csep_scores._core.forecasts import Arrays, Simulations
from csep_scores._core.numerics.laws import CountLaw, NegativeBinomial, Poisson
from csep_scores._core.observed import Catalogs
from csep_scores._core.series import Forecasts
from csep_scores.engine.rates import remedy_for
from csep_scores.engine.steps import EachWindow, Steps, Summaries, Summary, Summed
from csep_scores.results import ScoreResult

Rule = Callable[[np.ndarray, CountLaw], np.ndarray]


class BinOptions(TypedDict, total=False):
    """The keyword options of every score that is a sum over bins.

    Attributes:
        marginal: The bins to score: "space-magnitude" (default), "space", "magnitude" or "number".
        rate_floor: The least expected count of a scored bin. For a catalog forecast it is also
            the least variance, and 1 - exp(-rate_floor) is the least probability.
        region: Score only the cells whose centres lie in this pyCSEP region or Shapely shape, or
            that this boolean array selects.
        magnitude_range: Score only the bins from the first edge up to the second; either may be
            None. Both restrictions keep the score proper.
        dispersion: Take a gridded forecast's counts as negative binomial, with variance
            x + dispersion * x ** 2 in each scored bin.
        variance: The same, by the variance itself: a number, or one per scored bin.
    """

    marginal: str
    rate_floor: float | None
    region: Area
    magnitude_range: MagnitudeRange
    dispersion: float | None
    variance: ArrayLike | None


class Undefined(Exception):
    """Raised by a rule, with the reason, when a window has no score."""


def variance_of_mean(variance: np.ndarray, size: int) -> np.ndarray:
    """What having only `size` catalogs adds to a squared error, from their own variance."""
    if size < 2:
        raise Undefined("a fair score needs at least two simulated catalogs")
    return variance / (size - 1)


@dataclass(frozen=True)
class _ScoreBins:
    """Called with a window, it gives that window's summary."""

    rule: Rule
    marginal: str
    floor: float
    dispersion: float | None
    variance: ArrayLike | None

    def _law(self, forecast: Arrays) -> CountLaw:
        if self.floor >= np.log(2) and isinstance(forecast, Simulations):
            raise InputError(f"rate_floor={self.floor:g} is too high to bound probabilities")
        law = forecast.law(self.marginal, self.floor)
        if self.dispersion is None and self.variance is None:
            return law
        both = self.dispersion is not None and self.variance is not None
        if both or not isinstance(law, Poisson):
            raise InputError("give either dispersion or variance, and only for a gridded forecast")
        if self.dispersion is not None:
            if not 0 < self.dispersion < np.inf:
                raise InputError(f"dispersion must be positive, not {self.dispersion}")
            return NegativeBinomial(law.mean, self.dispersion)
        variances = np.asarray(self.variance, float).ravel()
        if len(variances) not in (1, len(law.mean)):
            raise InputError(
                f"variance must be one number or {len(law.mean)}, not {len(variances)}"
            )
        short = np.flatnonzero(~(variances > law.mean) & (law.mean > 0) | ~np.isfinite(variances))
        if len(short):
            raise InputError(
                "a negative binomial's variance must exceed its mean, which is "
                f"{law.mean[short[0]]:g} in {forecast.grid.describe(short[0], self.marginal)}"
            )
        return NegativeBinomial.from_variance(law.mean, variances)

    def _scores(self, case: Case) -> tuple[np.ndarray, str]:
        """Each bin's score, and why their sum is infinite if it is."""
        grid, counts = case.grid, case.counts(self.marginal)
        scores = self.rule(counts, self._law(case.forecast))
        if grid.active is not None:
            scores[~grid.in_use(self.marginal)] = 0
        if scores.max() == np.inf:
            first, *others = np.flatnonzero(scores == np.inf).tolist()
            scores[scores == -np.inf] = 0
            more = f", and to the counts of {len(others)} more bins" if others else ""
            return scores, (
                f"the forecast gives probability zero to the {counts[first]} event(s) observed "
                f"in {grid.describe(first, self.marginal)}{more}; {remedy_for(case.forecast)}"
            )
        if scores.min() == -np.inf:
            example = grid.describe(int(scores.argmin()), self.marginal)
            raise Undefined(f"the count has no variance in {example}; {remedy_for(case.forecast)}")
        return scores, ""

    def __call__(self, case: Case) -> Summary:
        try:
            scores, reason = self._scores(case)
        except Undefined as cause:
            scores, reason = np.full(case.grid.size(self.marginal), np.nan), str(cause)
        summary: Summary = {"score": float(scores.sum()), "reason": reason}
        if "space" not in self.marginal:
            return summary
        return {**summary, "per_cell": Summed(scores.reshape(case.grid.shape[0], -1).sum(axis=1))}


def _reason(summaries: Summaries, faulty: np.ndarray) -> str:
    """What the first of the faulty windows says."""
    if not faulty.any():
        return ""
    index, periods = int(faulty.argmax()), summaries.inputs.periods
    reason = summaries.listed("reason")[index]
    if len(periods) == 1 or not reason:
        return reason
    return f"in {periods[index] if periods[index].length else f'window {index}'}, {reason}"


def binwise_score(
    name: str,
    rule: Rule,
    forecast: Forecasts,
    catalog: Catalogs,
    *,
    marginal: str = "space-magnitude",
    rate_floor: float | None = None,
    region: Area = None,
    magnitude_range: MagnitudeRange = None,
    dispersion: float | None = None,
    variance: ArrayLike | None = None,
) -> Steps[ScoreResult]:
    """`rule` takes the observed counts and their forecast law, and returns a score per bin."""
    summarise = _ScoreBins(rule, marginal, checked_floor(rate_floor), dispersion, variance)
    inputs = Inputs(
        forecast, catalog, needs=marginal, region=region, magnitude_range=magnitude_range
    )

    def conclude(summaries: Summaries) -> ScoreResult:
        scores = summaries.each("score")
        infinite = _reason(summaries, np.isinf(scores))
        if infinite:
            warn(f"{name} is infinite: {infinite}", InfiniteScoreWarning)
        return ScoreResult.from_windows(
            scores,
            name=name,
            per_cell=summaries.total("per_cell") / len(scores) if "per_cell" in summaries else None,
            reason=_reason(summaries, np.isnan(scores)) or infinite,
            options={"marginal": marginal, "rate_floor": rate_floor},
            **summaries.description(),
        )

    return Steps(conclude, EachWindow(inputs, summarise, optional=("per_cell",)))
