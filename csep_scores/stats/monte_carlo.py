"""P-values from the two tails of a simulated or known distribution."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._core.docstrings import documented
from csep_scores._core.errors import InputError, check_choice

ALTERNATIVES = ("two-sided", "less", "greater")
# Sums of the same terms in another order differ by less than this, relatively.
ROUNDING = 1e-12


@dataclass(frozen=True)
class MonteCarloResult:
    """Where a statistic lies among its simulated values.

    Attributes:
        statistic: The observed value.
        pvalue: The p-value for the chosen alternative.
        lower: (1 + simulations at most the statistic) / (1 + simulations).
        upper: (1 + simulations at least the statistic) / (1 + simulations).
        quantile: The plain share of simulations at most the statistic.
        exceedance: The plain share of simulations at least the statistic.

    Example:
        >>> from csep_scores import stats
        >>> result = stats.monte_carlo_test(2, [1, 2, 3, 4])
        >>> result.lower, result.quantile
        (0.6, 0.5)
    """

    statistic: float
    pvalue: float
    lower: float
    upper: float
    quantile: float
    exceedance: float


def tail_pvalue(lower: float, upper: float, alternative: str) -> float:
    """The p-value from the chances of a value at most, and at least, the observed one."""
    check_choice("alternative", alternative, ALTERNATIVES)
    if alternative == "two-sided":
        return float(min(1.0, 2 * min(lower, upper)))
    return float(lower if alternative == "less" else upper)


def rounding_slack(observed: float, simulated: np.ndarray, scale: float) -> float:
    """How far from the observed value a simulated one may lie and still be a tie."""
    if not np.isfinite(observed):
        return 0.0
    sizes = np.abs(simulated[:1000])
    sizes = np.sort(sizes[np.isfinite(sizes)])
    typical = sizes[len(sizes) // 2] if len(sizes) else 0.0
    return float(ROUNDING * max(scale, typical, abs(observed)))


@documented
def monte_carlo_test(
    observed: float, simulated: ArrayLike, *, alternative: str = "two-sided", scale: float = 0.0
) -> MonteCarloResult:
    """Test an observed statistic against simulations of it under the null hypothesis.

    With n simulations, a tail's p-value is ``(1 + the simulations at least as extreme) / (1 + n)``.
    Values that are equal up to rounding count in both tails, so the test keeps its level on
    discrete data.

    Args:
        observed: The observed statistic.
        simulated: Its simulated values.
        alternative: "two-sided" (twice the smaller tail), "less" or "greater".
        scale: The size of the terms that were added up to give the statistic, if they largely
            cancel. Two values are ties if they differ by less than 1e-12 times this size or their
            own.

    Returns:
        A `MonteCarloResult`.

    See Also:
        `poisson_evaluations.spatial_test` is one test that uses it.

    Example:
        >>> from csep_scores import stats
        >>> stats.monte_carlo_test(0.0, range(1, 100)).pvalue
        0.02
    """
    values = np.asarray(simulated, float).ravel()
    return judged_within(rounding_slack(observed, values, scale), observed, values, alternative)


def judged_within(
    slack: float, observed: float, values: np.ndarray, alternative: str = "two-sided"
) -> MonteCarloResult:
    """`monte_carlo_test`, with ties as far as `slack`."""
    if not len(values) or np.isnan(observed) or np.isnan(values).any():
        raise InputError("a Monte Carlo test needs at least one simulation, and no NaN")
    below = int(np.count_nonzero(values <= observed + slack))
    above = int(np.count_nonzero(values >= observed - slack))
    size = len(values)
    lower, upper = (1 + below) / (1 + size), (1 + above) / (1 + size)
    pvalue = tail_pvalue(lower, upper, alternative)
    return MonteCarloResult(float(observed), pvalue, lower, upper, below / size, above / size)
