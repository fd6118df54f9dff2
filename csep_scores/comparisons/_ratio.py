"""The R-test, with each forecast in turn as the null hypothesis."""

from dataclasses import replace

import numpy as np

from csep_scores import stats
from csep_scores._core.door import Catalogs, Forecasts, Inputs, pairing
from csep_scores._core.errors import InputError, check_probability
from csep_scores._core.forecasts import Arrays, Simulations
from csep_scores._core.numerics.simulation import Run, simulate_sums
from csep_scores._core.parallel import Seed, resolve_seed, simulation_count, substream
from csep_scores.comparisons._events import EventScores
from csep_scores.comparisons._outcomes import comparison, names_of
from csep_scores.registry import _builtin
from csep_scores.results import ComparisonResult
from csep_scores.stats._paired import undefined

# Stands in for the log of a ratio to zero, since no events times infinity would be NaN.
_VAST = 1e200


def _simulated(forecast: Arrays, marginal: str, logs: np.ndarray, run: Run) -> np.ndarray:
    if isinstance(forecast, Simulations):
        return forecast.counts(marginal) @ logs
    if len(forecast.members) > 1:
        raise InputError("the R-test is for gridded and catalog forecasts, not for mixtures")
    rates = forecast.expected(marginal)
    simulation_count(run.size, each=min(rates.sum(), 8 * len(rates)))
    return simulate_sums(rates, logs, None, run, factorials=False)


@_builtin(
    "comparison",
    ("gridded", "catalog"),
    formula=r"\sum y \ln(x / x') - (x - x')",
    reference="Schorlemmer et al. (2007)",
)
def ratio_test(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    alpha: float = 0.05,
    num_simulations: int = 1000,
    seed: Seed = None,
    marginal: str = "space-magnitude",
    rate_floor: float | None = None,
    workers: int | None = None,
) -> ComparisonResult:
    """R-test: the log-likelihood ratio, simulated under each forecast in turn.

    `pvalues` holds the chance of a ratio this low if the forecast is true, and this high if the
    benchmark is. One is `preferred` when just the other is rejected; both may be, since each
    direction tests a fit. `pvalue` and the interval's width come from the simulations of the
    forecast with the lower likelihood. A catalog forecast's own catalogs are its simulations.
    Arguments as for `paired_t_test`.
    """
    check_probability("alpha", alpha)
    seed, size = resolve_seed(seed), simulation_count(num_simulations)
    windows = Inputs(forecast, observed_catalog, benchmarks=benchmark_forecast, needs=marginal)
    windows.require_disjoint()
    events = EventScores(marginal, rate_floor)
    sums: dict[int, np.ndarray] = {}
    for index, case in enumerate(windows):
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.subtract(*np.log(events.add(case)))
        logs = np.nan_to_num(logs, posinf=_VAST, neginf=-_VAST)
        assert case.benchmark is not None
        assert windows.benchmarks is not None
        sides = (case.forecast, windows.forecasts), (case.benchmark, windows.benchmarks)
        for side, (arrays, series) in enumerate(sides):
            run = Run(size, resolve_seed(substream(seed, 1, index, side)), workers)
            values = _simulated(arrays, marginal, logs, run)
            values = values[pairing(series[index], index, len(values), seed)]
            earlier = sums.get(side, np.zeros(len(values)))
            sums[side] = earlier[: len(values)] + values[: len(earlier)]

    fields = windows.description() | {"seed": seed, "unit": "log-likelihood ratio"}
    outcome, pvalues = events.fault(fields["sim_name"]), (np.nan, np.nan)
    if outcome is None:
        at_events = float(np.subtract(*events.logs).sum())
        ratio = at_events - float(np.subtract(*events.totals))
        scale = float(np.abs(events.logs).sum() + events.totals.sum())
        tests = [stats.monte_carlo_test(at_events, sums[side], scale=scale) for side in (0, 1)]
        pvalues, worse = (tests[0].lower, tests[1].upper), int(ratio >= 0)
        finite = sums[worse][np.abs(sums[worse]) < _VAST / 2]
        if (pvalues == (1, 1) and ratio == 0) or not len(finite):
            outcome = undefined("the forecasts are the same, or share no bin of positive rate")
        else:
            low, middle, high = np.quantile(finite, [alpha / 2, 0.5, 1 - alpha / 2])
            interval = float(ratio - (high - middle)), float(ratio + (middle - low))
            outcome = stats.PairedResult(ratio, pvalues[worse], ratio, interval)
    result = comparison("R-Test", outcome, alternative="two-sided", alpha=alpha, **fields)
    rejected = [pvalue <= alpha for pvalue in pvalues]
    return replace(
        result,
        alternative="greater" if result.statistic >= 0 else "less",
        pvalues=pvalues,
        preferred=names_of(result.sim_name)[rejected[0]] if sum(rejected) == 1 else None,
        reason="each forecast is rejected against the other" if all(rejected) else result.reason,
    )
