"""Whether the quantiles of many tests are uniform."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.stats
from csep.models import EvaluationResult

from csep_scores._core.numerics.monte_carlo import monte_carlo_test
from csep_scores.engine.verdicts import Test, tails_of
from csep_scores.engine.window_sums import abridged, exchangeable_values
from csep_scores.results import ConsistencyResult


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


def _fair_ranges(results: Sequence[EvaluationResult]) -> np.ndarray:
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
    if not valid:
        return test.not_valid("none of the results is valid", fields)
    classical, fair = _classical_ranges(results), _fair_ranges(results)
    if delta_1:
        classical, fair = 1 - classical[:, ::-1], 1 - fair[:, ::-1]
    theirs = scipy.stats.kstest(classical[:, 1], "uniform")
    notes = {
        "not valid and passed over": len(results) - len(fair),
        "undersampled": sum(result.status == "undersampled" for result in valid),
    }
    fields |= {
        "observed_statistic": float(theirs.statistic),
        "quantile": float(theirs.pvalue),
        "test_distribution": classical[:, 1],
        "ranges": fair,
        "reason": "; ".join(f"{count} result(s) {why}" for why, count in notes.items() if count),
    }
    size, values = len(fair), _catalogs_by_window(results)
    if values is None:
        distances = np.ravel(_distances(fair[:, :1], fair[:, 1:])) / np.sqrt(size)
        too_low, too_high = scipy.stats.ksone.sf(distances, size).tolist()
        either = float(scipy.stats.kstwo.sf(distances.max(), size))
    else:
        low, high = _simulated_distances(values, delta_1)
        larger = np.maximum(low, high)
        too_low, too_high, either = (tails_of(each)[1] for each in (low, high, larger))
        used = larger if test.alternative == "two-sided" else low
        fields |= {"reference": used / np.sqrt(size), "by_reference": True}
    result = test.result((too_low, too_high), fields)
    return replace(result, pvalue=either) if test.alternative == "two-sided" else result
