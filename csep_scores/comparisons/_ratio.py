"""The R-test, with each forecast in turn as the null hypothesis."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from csep_scores import stats
from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.checks import checked_floor
from csep_scores._core.errors import InputError, check_probability
from csep_scores._core.parallel import Seed, resolve_seed, simulation_count, substream
from csep_scores._forecasts.catalog import Simulations
from csep_scores._forecasts.gridded import Rates
from csep_scores._forecasts.protocol import BinnedForecast
from csep_scores._forecasts.series import Forecasts
from csep_scores._simulation.statistics import Run, simulate_sums
from csep_scores.comparisons.paired import comparison, names_of
from csep_scores.comparisons.per_event import infinite_likelihood
from csep_scores.engine.inputs import Inputs, WindowData, pairing
from csep_scores.engine.rates import floored_rates, rates_at_events
from csep_scores.engine.registry import register
from csep_scores.engine.steps import EachWindow, Kept, Steps, Summaries, Summed, WindowSummary
from csep_scores.results import ComparisonResult
from csep_scores.stats.differences import undefined

# Stands in for the log of a ratio to zero, since no events times infinity would be NaN.
_VAST = 1e200


def _simulated(forecast: BinnedForecast, marginal: str, logs: np.ndarray, run: Run) -> np.ndarray:
    if isinstance(forecast, Simulations):
        return forecast.counts(marginal) @ logs
    if not isinstance(forecast, Rates) or len(forecast.members) > 1:
        raise InputError("the R-test is for gridded and catalog forecasts alone")
    rates = forecast.expected(marginal)
    simulation_count(run.size, each=min(rates.sum(), 8 * len(rates)))
    return simulate_sums(rates, logs, None, run, factorials=False)


@dataclass(frozen=True)
class _SimulateRatios:
    """Called with a window, it gives that window's summary.

    `whole` says of each side whether its windows are parts of the same simulated catalogs.
    """

    marginal: str
    floor: float
    size: int
    seed: int
    workers: int | None
    whole: tuple[bool, bool]

    def __call__(self, window: WindowData) -> WindowSummary:
        assert window.benchmark is not None
        window.grid.require_room(6, self.marginal, "the R-test")
        sides = window.forecast, window.benchmark
        rates = [floored_rates(side, self.marginal, self.floor) for side in sides]
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.nan_to_num(np.subtract(*np.log(rates)), posinf=_VAST, neginf=-_VAST)
        summary: dict[str, Kept | Summed] = {}
        index = window.index or 0
        for side, arrays in enumerate(sides):
            seed = resolve_seed(substream(window.seed(self.seed), 1, index, side))
            values = _simulated(arrays, self.marginal, logs, Run(self.size, seed, self.workers))
            whole = self.whole[side] and arrays.catalogs is not None
            order = pairing(
                whole, index, len(values), self.seed if whole else window.seed(self.seed)
            )
            own = {**rates_at_events(window, arrays, rates[side], self.marginal, self.floor)}
            own["simulated"] = Summed(values[order])
            summary |= {f"{key} {side}": value for key, value in own.items()}
        return summary


def _outcome(summaries: Summaries, alpha: float) -> tuple[stats.PairedResult, tuple[float, float]]:
    """The test's outcome, and the p-values with each side as the null hypothesis."""
    with np.errstate(divide="ignore"):
        logs = np.log([summaries.joined(f"rates {side}") for side in (0, 1)])
    causes = [summaries.first_text(f"cause {side}")[1] for side in (0, 1)]
    if fault := infinite_likelihood(logs, causes, summaries.description()):
        return fault, (np.nan, np.nan)
    totals = [summaries.each(f"total {side}").sum() for side in (0, 1)]
    simulated = [summaries.total(f"simulated {side}") for side in (0, 1)]
    at_events = float((logs[0] - logs[1]).sum())
    ratio = at_events - float(totals[0] - totals[1])
    scale = float(np.abs(logs).sum() + sum(totals))
    tests = [stats.monte_carlo_test(at_events, values, scale=scale) for values in simulated]
    pvalues, worse = (tests[0].lower, tests[1].upper), int(ratio >= 0)
    finite = simulated[worse][np.abs(simulated[worse]) < _VAST / 2]
    if (pvalues == (1, 1) and ratio == 0) or not len(finite):
        return undefined(
            "the forecasts are the same, or have no bin in which both rates are positive"
        ), pvalues
    low, middle, high = np.quantile(finite, [alpha / 2, 0.5, 1 - alpha / 2])
    interval = float(ratio - (high - middle)), float(ratio + (middle - low))
    return stats.PairedResult(ratio, pvalues[worse], ratio, interval), pvalues


def _conclude(summaries: Summaries, alpha: float, seed: int) -> ComparisonResult:
    outcome, pvalues = _outcome(summaries, alpha)
    fields = summaries.description() | {"seed": seed, "unit": "log-likelihood ratio"}
    result = comparison("R-Test", outcome, alternative="two-sided", alpha=alpha, **fields)
    names = names_of(result.sim_name)
    standing = [name for name, pvalue in zip(names, pvalues, strict=True) if not pvalue <= alpha]
    return replace(
        result,
        alternative="greater" if result.statistic >= 0 else "less",
        pvalues=pvalues,
        preferred=standing[0] if len(standing) == 1 else None,
        reason=result.reason if standing else "each forecast is rejected against the other",
    )


@register(
    kind="comparison",
    forecast_types=("gridded", "catalog"),
    formula=r"\sum y \ln(x / x') - (x - x')",
    reference="Schorlemmer et al. (2007)",
    wrap=True,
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
) -> Steps[ComparisonResult]:
    """R-test: the log-likelihood ratio, simulated under each forecast in turn.

    The ratio is the sum over bins of ``y ln(x / x') - (x - x')``, where x is the forecast's
    expected count, x' the benchmark's and y the observed count. `pvalues` holds two probabilities:
    of a ratio this low if the forecast is true, and of one this high if the benchmark is true. A
    forecast is `preferred` if only the other one is rejected. Both may be rejected, since each
    direction is a test of fit.

    `pvalue` and the width of the interval come from simulations of the forecast with the lower
    likelihood. The simulations of a catalog forecast are its own catalogs.

    Returns:
        A `ComparisonResult`, whose `observed_statistic` is the log-likelihood ratio.

    See Also:
        `compare` does not assume that either forecast is true, and allows for aftershocks.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> result = cs.ratio_test(forecast, cs.uniform_forecast(forecast), catalog, seed=1)
        >>> round(result.observed_statistic, 3)
        1.857
    """
    check_probability("alpha", alpha)
    size, seed = simulation_count(num_simulations), resolve_seed(seed)
    inputs = Inputs(forecast, observed_catalog, benchmarks=benchmark_forecast, marginal=marginal)
    inputs.require_disjoint()
    assert inputs.benchmarks is not None
    whole = inputs.forecasts.cut_from_one, inputs.benchmarks.cut_from_one
    summarise = _SimulateRatios(marginal, checked_floor(rate_floor), size, seed, workers, whole)
    return Steps(partial(_conclude, alpha=alpha, seed=seed), EachWindow(inputs, summarise))
