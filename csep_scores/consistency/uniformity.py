"""Whether the quantiles of many tests are uniform."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.stats
from csep.models import EvaluationResult

from csep_scores._core import keys
from csep_scores._core.wording import counted
from csep_scores.consistency.pvalues import Test, tails_of
from csep_scores.consistency.pycsep_results import had_no_event
from csep_scores.consistency.window_sums import abridged, exchangeable_values
from csep_scores.results import ConsistencyResult
from csep_scores.stats.monte_carlo import monte_carlo_test

_BIASED = keys.CATALOG_S, keys.CATALOG_PL


def _classical_range(result: EvaluationResult) -> tuple[float, float]:
    if np.ndim(result.quantile):
        below, at_most = 1 - result.quantile[0], result.quantile[1]
    else:
        test = monte_carlo_test(result.observed_statistic, result.test_distribution)
        below, at_most = 1 - test.exceedance, result.quantile
    return min(below, at_most), at_most


def _classical_ranges(results: Sequence[EvaluationResult]) -> np.ndarray:
    """pyCSEP's P(X < x) and P(X <= x) of each valid result. They differ where there are ties."""
    return np.array([_classical_range(each) for each in results if each.status != "not-valid"])


def is_foregone(result: ConsistencyResult) -> bool:
    """Whether a gridded test was conditional on no event, so that no forecast could fail it."""
    is_gridded = not np.ndim(result.quantile)
    return is_gridded and not result.n_observed and min(result.tails) >= 1


def fair_range(result: EvaluationResult) -> tuple[float, float] | None:
    """P(X < x) and P(X <= x), from the exact test where the result has one."""
    valid = result.status != "not-valid"
    if not isinstance(result, ConsistencyResult):
        return _classical_range(result) if valid and not had_no_event(result) else None
    if is_foregone(result):
        return None
    (lower, upper), reference, counts = result.tails, result.reference, result.reference_counts
    if reference is None or np.isnan(reference[-1]):
        return (1 - upper, lower) if valid else None
    # What an experiment stores of a valid test has the observation where the tails have it.
    if not result.by_reference and not (valid and counts is not None):
        lower, upper = tails_of(reference if counts is None else np.repeat(reference, counts))
    return 1 - upper, lower


def _largest_distances(ranges: np.ndarray) -> np.ndarray:
    return np.ravel(_distances(ranges[:, :1], ranges[:, 1:])) / np.sqrt(len(ranges))


def uniformity_pvalue(ranges: np.ndarray) -> float:
    """The p-value of the two-sided Kolmogorov-Smirnov test, for independent windows."""
    return float(scipy.stats.kstwo.sf(_largest_distances(ranges).max(), len(ranges)))


def calibration_curve(ranges: np.ndarray) -> np.ndarray:
    """The share of the quantiles up to 0, 0.05, ..., 1, each spread evenly over its range."""
    least, greatest = ranges.T
    along = (np.linspace(0, 1, 21)[:, None] - least) / np.maximum(greatest - least, 1e-12)
    return np.append(np.clip(along[:-1], 0, 1).mean(axis=1), 1.0)


def _distances(below: np.ndarray, at_most: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How far each column of quantiles lies too low, and too high, with ties in its favour.

    A column may have gaps, so its distances are multiplied by the root of its length.
    """
    sizes = np.count_nonzero(~np.isnan(below), axis=0)
    rank = np.arange(1, len(below) + 1)[:, None]
    low = np.nanmax(rank / sizes - np.sort(at_most, axis=0), axis=0)
    high = np.nanmax(np.sort(below, axis=0) - (rank - 1) / sizes, axis=0)
    return low * np.sqrt(sizes), high * np.sqrt(sizes)


def _catalogs_by_window(results: Sequence[EvaluationResult]) -> np.ndarray | None:
    """Windows by catalogs, the observed one last, if the windows were cut from one forecast."""
    origins = {getattr(result, "origin", "") for result in results}
    if len(origins) > 1 or origins == {""}:
        return None
    if len({tuple(result.windows) for result in results}) < len(results):
        return None
    rows = [exchangeable_values(abridged(result)) for result in results]
    rows = [row for row in rows if len(row) > 1]
    return np.array(rows) if len({len(row) for row in rows}) == 1 else None


def _simulated_distances(values: np.ndarray, delta_1: bool) -> tuple[np.ndarray, np.ndarray]:
    # Rounded, so that ties which differ in their last bits share a rank.
    values = values[:, ~np.isnan(values).all(axis=0)].round(9) * (-1 if delta_1 else 1)
    sizes = np.count_nonzero(~np.isnan(values), axis=1, keepdims=True)
    first, last = (
        scipy.stats.rankdata(values, method, axis=1, nan_policy="omit") for method in ("min", "max")
    )
    return _distances((first - 1) / sizes, last / sizes)


def uniformity_test(
    test: Test, results: Sequence[EvaluationResult], delta_1: bool
) -> ConsistencyResult:
    """pyCSEP's Kolmogorov-Smirnov test, with a p-value that holds its level."""
    valid = [result for result in results if result.status != "not-valid"]
    fields = {key: getattr(results[0], key) for key in ("sim_name", "obs_name", "min_mw")}
    fields |= {"evaluation": "calibration_test", "options": {"delta_1": delta_1}}
    fields["n_observed"] = sum(getattr(result, "n_observed", 0) for result in valid)
    if all(map(had_no_event, valid)):
        return test.not_valid("none of the results is valid", fields)
    classical, fair = (
        _classical_ranges(results),
        np.array([*filter(None, map(fair_range, results))]),
    )
    if delta_1:
        classical, fair = 1 - classical[:, ::-1], 1 - fair[:, ::-1]
    theirs = scipy.stats.kstest(classical[:, 1], "uniform")
    notes = {
        "not valid and left out": len(results) - len(fair),
        "undersampled": sum(result.status == "undersampled" for result in valid),
        "from pyCSEP, whose quantiles are too low for a true forecast with few catalogs": sum(
            not isinstance(result, ConsistencyResult) and keys.key_of(result) in _BIASED
            for result in valid
        ),
    }
    fields |= {
        "observed_statistic": float(theirs.statistic),
        "quantile": float(theirs.pvalue),
        "test_distribution": classical[:, 1],
        "ranges": fair,
        "reason": "; ".join(
            f"{counted(count, 'result')} {why}" for why, count in notes.items() if count
        ),
    }
    size, values = len(fair), _catalogs_by_window(results)
    if values is None:
        too_low, too_high = scipy.stats.ksone.sf(_largest_distances(fair), size).tolist()
        either = uniformity_pvalue(fair)
    else:
        low, high = _simulated_distances(values, delta_1)
        larger = np.maximum(low, high)
        too_low, too_high, either = (tails_of(each)[1] for each in (low, high, larger))
        used = larger if test.alternative == "two-sided" else low
        fields |= {"reference": used / np.sqrt(size), "by_reference": True}
    result = test.result((too_low, too_high), fields)
    return replace(result, pvalue=either) if test.alternative == "two-sided" else result
