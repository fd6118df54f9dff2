"""Whether the quantiles of many tests are uniform."""

from collections.abc import Sequence

import numpy as np
import scipy.stats
from csep.models import EvaluationResult

from csep_scores._core.numerics.monte_carlo import monte_carlo_test
from csep_scores.engine.verdicts import tails_of
from csep_scores.results import ConsistencyResult


def _classical_range(result: EvaluationResult) -> tuple[float, float]:
    if np.ndim(result.quantile):
        below, at_most = 1 - result.quantile[0], result.quantile[1]
    else:
        test = monte_carlo_test(result.observed_statistic, result.test_distribution)
        below, at_most = 1 - test.exceedance, result.quantile
    return min(below, at_most), at_most


def classical_ranges(results: Sequence[EvaluationResult]) -> np.ndarray:
    """pyCSEP's P(X < x) and P(X <= x) of each valid result. They differ where there are ties."""
    return np.array([_classical_range(each) for each in results if each.status != "not-valid"])


def fair_ranges(results: Sequence[EvaluationResult]) -> np.ndarray:
    """The same from the references, in which the observation's rank is uniform."""
    ranges = []
    for result in results:
        ours = isinstance(result, ConsistencyResult)
        if ours and result.reference is not None and not np.isnan(result.reference[-1]):
            lower, upper = result.tails if result.by_reference else tails_of(result.reference)
            ranges.append((1 - upper, lower))
        elif result.status != "not-valid":
            ranges.append(
                (1 - result.tails[1], result.tails[0]) if ours else _classical_range(result)
            )
    return np.array(ranges)


def uniformity_tails(ranges: np.ndarray) -> tuple[float, float, float]:
    """Kolmogorov-Smirnov p-values (low, high, either), with ties in the null's favour."""
    low = scipy.stats.ks_1samp(ranges[:, 1], scipy.stats.uniform.cdf, alternative="greater")
    high = scipy.stats.ks_1samp(ranges[:, 0], scipy.stats.uniform.cdf, alternative="less")
    either = scipy.stats.kstwo.sf(max(low.statistic, high.statistic), len(ranges))
    return float(low.pvalue), float(high.pvalue), float(either)
