"""pyCSEP's tests of catalog forecasts, two-sided: a drop-in for `csep.core.catalog_evaluations`.

Each takes `alternative` ("two-sided", or "less" for the classical one-sided test) and `alpha`.
`quantile` is pyCSEP's (P(X >= x), P(X <= x)). `verbose` prints what was read. Given a sequence of
forecasts, a test joins the windows' catalogs end to end.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.stats
from csep.models import EvaluationResult

from csep_scores._core.door import (
    Inputs,
)
from csep_scores._core.errors import InputError
from csep_scores._core.forecasts import Simulations
from csep_scores._core.grid import Binned
from csep_scores._core.numerics.magnitudes import histogram_distance, multinomial_statistic
from csep_scores._core.numerics.simulation import Multinomial, Run
from csep_scores._core.observed import Catalogs
from csep_scores._core.parallel import Seed, batches, resolve_seed, simulation_count
from csep_scores._core.series import Forecasts
from csep_scores.engine.catalogue import register
from csep_scores.engine.combining import quantile_ranges, uniformity_tails
from csep_scores.engine.verdicts import LIKELIHOOD, NUMBER, SPACE, Test
from csep_scores.results import ConsistencyResult

__all__ = [
    "MLL_magnitude_test",
    "calibration_test",
    "magnitude_test",
    "number_test",
    "pseudolikelihood_test",
    "resampled_magnitude_test",
    "spatial_test",
]

_CATALOG = ("catalog",)
_SAVRAN = "Savran et al. (2020)"
_SERAFINI = "Serafini et al. (2024)"
_DISTANCE = r"\sum_k (\log_{10}(\Omega_k + 1) - \log_{10}(\Lambda_k + 1))^2"
_CLOSENESS = "the magnitudes fit more closely than chance allows", "the magnitudes do not fit"
_SPREAD = (
    "the magnitudes are less spread than forecast",
    "the magnitudes are more spread than forecast",
)


def _read(
    forecast: Forecasts, catalog: Catalogs, marginal: str, verbose: bool
) -> tuple[Simulations, Binned, dict[str, Any]]:
    inputs = Inputs(forecast, catalog, needs=marginal, types=_CATALOG)
    case = inputs.merged()
    assert isinstance(case.forecast, Simulations)
    if verbose:
        print(f"{case.forecast.size} catalogs hold {len(case.forecast.binned)} events that count")
    return case.forecast, case.observed, inputs.description()


def _test(name: str, meanings: tuple[str, str], alternative: str, alpha: float, of: str) -> Test:
    # The magnitude statistics are distances, so for them the bad tail is the upper one.
    tail = "upper" if of == "Magnitude" else "lower"
    return Test(name, meanings, alternative, alpha, tail, True, f"Catalog{of}TestResult")


@register(
    kind="consistency", forecast_types=_CATALOG, formula=r"\sum y", reference=_SAVRAN, wrap=True
)
def number_test(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    verbose: bool = False,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
) -> ConsistencyResult:
    """N-test: the number of events, against the numbers in the simulated catalogs.

    `alternative` may be "less" (too few events were observed) or "greater" (too many).

    Example:
        >>> import csep_scores as cs
        >>> forecast = cs.simulate_catalogs(cs.datasets.toy_forecast(), 1000, seed=1)
        >>> cs.catalog_evaluations.number_test(forecast, cs.datasets.toy_catalog()).verdict
        'consistent'
    """
    test = _test("Catalog N-Test", NUMBER, alternative, alpha, "Number")
    simulations, observed, fields = _read(forecast, observed_catalog, "number", verbose)
    return test.simulated(len(observed), simulations.event_counts.copy(), **fields)


def _likelihood_test(
    test: Test, forecast: Forecasts, catalog: Catalogs, verbose: bool, *, per_event: bool
) -> ConsistencyResult:
    simulations, observed, fields = _read(forecast, catalog, "space", verbose)
    if not len(observed):
        return test.not_valid("no event was observed", **fields)
    rates, sizes = simulations.expected("space"), simulations.event_counts
    logs = np.log(rates, where=rates > 0, out=np.zeros_like(rates))
    sums = np.bincount(simulations.binned.events.catalog, logs[simulations.binned.cell], len(sizes))
    reached = rates[observed.cell] > 0

    def statistic(total: Any, events: Any) -> Any:
        return total / events - np.log(rates.sum()) if per_event else total - rates.sum()

    if not reached.all():
        where = simulations.grid.describe(observed.cell[~reached][0], "space")
        fields["status"] = "undersampled"
        fields["reason"] = (
            f"{np.count_nonzero(~reached)} observed event(s) fell in cells that none of the "
            f"{len(sizes)} catalogs reached, first in {where}. The statistic leaves them out, as "
            "pyCSEP's does, so it is no pass; more catalogs may settle it"
        )
    if per_event and not sizes.any():
        nothing = {"observed_statistic": -np.inf, "quantile": (1.0, 0.0)}
        return test.result((0.0, 1.0), test_distribution=np.empty(0), **nothing, **fields)
    kept = sizes > 0 if per_event else slice(None)
    value = statistic(logs[observed.cell].sum(), reached.sum()) if reached.any() else -np.inf
    return test.simulated(float(value), statistic(sums[kept], sizes[kept]), **fields)


@register(
    kind="consistency",
    forecast_types=_CATALOG,
    formula=r"\tfrac1n \sum y \ln (x / \sum x)",
    reference=_SAVRAN,
    wrap=True,
)
def spatial_test(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    verbose: bool = False,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
) -> ConsistencyResult:
    """S-test: the mean log-probability of the events' cells.

    If an event fell in a cell that no catalog reached, the status is "undersampled": the statistic
    and quantile are pyCSEP's, which leave that event out, and the test is not passed.
    """
    test = _test("Catalog S-Test", SPACE, alternative, alpha, "Spatial")
    return _likelihood_test(test, forecast, observed_catalog, verbose, per_event=True)


@register(
    kind="consistency",
    forecast_types=_CATALOG,
    formula=r"\sum y \ln x - x",
    reference=_SAVRAN,
    wrap=True,
)
def pseudolikelihood_test(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    verbose: bool = False,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
) -> ConsistencyResult:
    """PL-test: the pseudo-likelihood of the events under the mean rate per cell.

    Cells that no catalog reached are treated as in `spatial_test`.
    """
    test = _test("Catalog PL-Test", LIKELIHOOD, alternative, alpha, "PseudoLikelihood")
    return _likelihood_test(test, forecast, observed_catalog, verbose, per_event=False)


def _magnitude_test(
    test: Test,
    statistic: Callable[[np.ndarray, np.ndarray, int], np.ndarray],
    inputs: tuple[Simulations, Binned, dict[str, Any]],
    resampling: tuple[int | None, Seed, int | None] | None = None,
) -> ConsistencyResult:
    simulations, observed, fields = inputs
    size, union = len(observed), simulations.grid.count(simulations.binned, "magnitude")
    if not (size and union.any()):
        return test.not_valid(f"no event was {'simulated' if size else 'observed'}", **fields)
    in_use = simulations.grid.in_use("magnitude")

    def of(histograms: np.ndarray) -> np.ndarray:
        return statistic(histograms[:, in_use], union[in_use], size)

    if resampling is None:
        own = simulations.counts("magnitude")[np.flatnonzero(simulations.event_counts)]
        parts = batches(own.shape[0], 2**17 // len(union))
        simulated = np.concatenate([of(own[part].toarray()) for part in parts])
    else:
        count, seed, workers = resampling
        count = simulation_count(simulations.size if count is None else count)
        fields["seed"] = resolve_seed(seed)
        fields["options"] = {"num_simulations": count}
        run, sampler = Run(count, fields["seed"], workers), Multinomial(union, count * size)
        tasks = run.tasks(size, int(np.clip(size, len(union), 8 * len(union))))
        simulated = run.fill(tasks, lambda *request: of(sampler.counts(*request)))
    value = float(of(simulations.grid.count(observed, "magnitude")[None])[0])
    scale = float(union.sum()) if statistic is multinomial_statistic else 1.0
    return test.simulated(value, simulated, scale=scale, **fields)


@register(
    kind="consistency", forecast_types=_CATALOG, formula=_DISTANCE, reference=_SAVRAN, wrap=True
)
def magnitude_test(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    verbose: bool = False,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
) -> ConsistencyResult:
    """M-test, kept for compatibility: prefer the resampled one.

    It sets the distance of the observed magnitudes from the forecast's against the distances of
    the simulated catalogs, and so rejects a true magnitude law whenever the number of events is
    wrong. "less" rejects for a large distance.
    """
    test = _test("Catalog M-Test", _CLOSENESS, alternative, alpha, "Magnitude")
    inputs = _read(forecast, observed_catalog, "magnitude", verbose)
    return _magnitude_test(test, histogram_distance, inputs)


@register(
    kind="consistency", forecast_types=_CATALOG, formula=_DISTANCE, reference=_SERAFINI, wrap=True
)
def resampled_magnitude_test(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    verbose: bool = False,
    seed: Seed = None,
    *,
    num_simulations: int | None = None,
    alternative: str = "two-sided",
    alpha: float = 0.05,
    workers: int | None = None,
) -> ConsistencyResult:
    """M-test against samples of the observed size from all simulated magnitudes.

    There is one sample per catalog unless `num_simulations` is given. "less" rejects for a large
    distance.
    """
    test = _test("Resampled M-Test", _CLOSENESS, alternative, alpha, "Magnitude")
    inputs = _read(forecast, observed_catalog, "magnitude", verbose)
    return _magnitude_test(test, histogram_distance, inputs, (num_simulations, seed, workers))


@register(
    kind="consistency",
    forecast_types=_CATALOG,
    formula=r"2 \ln \frac{L(\Lambda + \Omega)}{L(\Lambda) L(\Omega)}",
    reference=_SERAFINI,
    wrap=True,
)
def MLL_magnitude_test(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    full_calculation: bool = False,
    verbose: bool = False,
    seed: Seed = None,
    *,
    num_simulations: int | None = None,
    alternative: str = "two-sided",
    alpha: float = 0.05,
    workers: int | None = None,
) -> ConsistencyResult:
    """Resampled M-test with the modified multinomial log-likelihood statistic.

    pyCSEP's statistic grows with how evenly the magnitudes are spread over the bins, so a misfit
    may show in either tail; "less" looks at the upper one alone. `full_calculation` changes
    nothing, since resampling magnitudes and resampling their bins give one distribution.
    """
    test = _test("MLL M-Test", _SPREAD, alternative, alpha, "Magnitude")
    inputs = _read(forecast, observed_catalog, "magnitude", verbose)
    return _magnitude_test(test, multinomial_statistic, inputs, (num_simulations, seed, workers))


def calibration_test(
    evaluation_results: Sequence[EvaluationResult],
    delta_1: bool = False,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
) -> ConsistencyResult:
    """Kolmogorov-Smirnov test that the quantiles of many results are uniform.

    `observed_statistic` and `quantile` are pyCSEP's distance and p-value, which reject a true
    model when the statistic has ties, as small counts do. `pvalue` allows for ties.

    Args:
        evaluation_results: One test's results, ours or pyCSEP's. Those not valid are passed over.
        delta_1: Use P(X >= x) in place of P(X <= x).
        alternative: "two-sided", or "less" if the quantiles are suspected to be too low.
        alpha: The level.
    """
    results = [result for result in evaluation_results if result is not None]
    if not results:
        raise InputError("the calibration test needs at least one result")
    first, valid = results[0], [result for result in results if result.status != "not-valid"]
    meanings = "the quantiles are too low", "the quantiles are too high"
    name, named_type = f"{first.name} Calibration Test", "CalibrationTestResult"
    test = Test(name, meanings, alternative, alpha, named_type=named_type)
    fields = {key: getattr(first, key) for key in ("sim_name", "obs_name", "min_mw")}
    fields |= {"evaluation": "calibration_test", "options": {"delta_1": delta_1}}
    fields["n_observed"] = sum(getattr(result, "n_observed", 0) for result in valid)
    if not valid:
        return test.not_valid("none of the results is valid", **fields)
    ranges = quantile_ranges(valid)
    ranges = 1 - ranges[:, ::-1] if delta_1 else ranges
    classical = scipy.stats.kstest(ranges[:, 1], "uniform")
    low, high, either = uniformity_tails(ranges)
    notes = {
        "not valid and passed over": len(results) - len(valid),
        "undersampled": sum(result.status == "undersampled" for result in valid),
    }
    result = test.result(
        (low, high),
        observed_statistic=float(classical.statistic),
        quantile=float(classical.pvalue),
        test_distribution=ranges[:, 1],
        reason="; ".join(f"{count} result(s) {why}" for why, count in notes.items() if count),
        **fields,
    )
    return replace(result, pvalue=either) if alternative == "two-sided" else result
