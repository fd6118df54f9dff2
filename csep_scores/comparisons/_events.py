"""Comparisons that take the earthquake as their unit."""

from typing import Any

import numpy as np
import scipy.stats

from csep_scores import stats
from csep_scores._core.door import Case, Catalogs, Forecasts, Inputs
from csep_scores._core.errors import InfiniteScoreWarning, InputError, warn
from csep_scores._core.periods import DAY
from csep_scores.comparisons._outcomes import (
    check_settings,
    comparison,
    critical_value,
    names_of,
    non_finite,
)
from csep_scores.registry import _builtin
from csep_scores.results import ComparisonResult
from csep_scores.scores._binwise import REMEDIES, checked_floor
from csep_scores.stats._paired import undefined

T_TEST, W_TEST = "Paired T-Test", "W-Test"
_RHOADES = "Rhoades et al. (2011)"


class EventScores:
    """Forecasts' log rates at the observed events, and their totals, over all windows."""

    def __init__(self, marginal: str, rate_floor: float | None) -> None:
        self._marginal, self._floor = marginal, checked_floor(rate_floor)
        self.parts: list[np.ndarray] = []
        self.causes = ["", ""]
        self.totals: Any = 0.0

    def add(self, case: Case, *, scale: bool = False, distinct: bool = False) -> np.ndarray:
        """Take in one window, and return its rates: a row each for forecast and benchmark."""
        sides = [side for side in (case.forecast, case.benchmark) if side is not None]
        rates = np.array([side.expected(self._marginal) for side in sides])
        if self._floor:
            rates = np.maximum(rates, self._floor) * case.grid.in_use(self._marginal)
        if scale:
            if case.period.length is None:
                raise InputError("scale=True needs forecasts with a start and an end time")
            rates *= DAY / case.period.length
        bins = case.grid.index(case.observed, self._marginal)
        bins = np.unique(bins) if distinct else bins
        for row, event in np.argwhere(rates[:, bins] == 0):
            where = case.grid.describe(bins[event], self._marginal)
            cause = f"an event fell where the rate is zero, in {where}; {REMEDIES}"
            self.causes[row] = self.causes[row] or cause
        with np.errstate(divide="ignore"):
            self.parts.append(np.log(rates[:, bins]))
        self.totals = self.totals + rates.sum(axis=1)
        return rates

    @property
    def logs(self) -> np.ndarray:
        return np.hstack(self.parts)

    def fault(self, sim_name: tuple[Any, Any]) -> stats.PairedResult | None:
        first, second = -self.logs
        fault = non_finite(first, second, names_of(sim_name), (self.causes[0], self.causes[1]))
        if fault:
            warn(f"the log-likelihood is infinite for {fault.reason}", InfiniteScoreWarning)
        return fault

    def compare(
        self, name: str, *, alternative: str, alpha: float, unit: str = "earthquake", **fields: Any
    ) -> ComparisonResult:
        """The W-test if that is the name, else Student's paired test."""
        size, outcome = self.logs.shape[1], self.fault(fields["sim_name"])
        if outcome is None and size < 2:
            outcome = undefined(f"the test needs at least two {unit}s, not {size}")
        if outcome is None:
            # With no lags, the Diebold-Mariano test in Harvey's form is Student's paired test.
            test = stats.signed_rank_test if name == W_TEST else stats.diebold_mariano
            first, second = self.totals[:, None] / size - self.logs
            outcome = test(first, second, alternative=alternative, alpha=alpha)
            if np.isnan(outcome.pvalue):
                outcome = undefined(f"the gain is the same at every {unit}, so it has no variance")
        result = comparison(
            name,
            outcome,
            alternative=alternative,
            alpha=alpha,
            critical=critical_value(alpha, size - 1),
            unit=f"information gain per {unit}",
            **fields,
        )
        if name == W_TEST:
            result.quantile = float(2 * scipy.stats.norm.sf(abs(result.statistic)))
        return result


def _per_event_test(
    name: str,
    inputs: tuple[Forecasts, Forecasts, Catalogs],
    *,
    alternative: str,
    alpha: float,
    scale: bool,
    marginal: str = "space-magnitude",
    rate_floor: float | None = None,
    distinct: bool = False,
) -> ComparisonResult:
    check_settings(alternative, alpha)
    windows = Inputs(inputs[0], inputs[2], benchmarks=inputs[1], needs=marginal)
    windows.require_disjoint()
    events = EventScores(marginal, rate_floor)
    for case in windows:
        events.add(case, scale=scale, distinct=distinct)
    unit = "active bin" if distinct else "earthquake"
    return events.compare(
        name, alternative=alternative, alpha=alpha, unit=unit, **windows.description()
    )


@_builtin("comparison", formula=r"\bar d / (s / \sqrt n)", reference=_RHOADES)
def paired_t_test(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    alpha: float = 0.05,
    scale: bool = False,
    *,
    alternative: str = "two-sided",
    marginal: str = "space-magnitude",
    rate_floor: float | None = None,
) -> ComparisonResult:
    """T-test of the information gain per earthquake.

    It assumes that the earthquakes are independent. On clustered catalogs it finds differences
    between equally good forecasts far more often than `alpha`: use `diebold_mariano_test` there.

    Args:
        forecast: A forecast of either type, or one per time window.
        benchmark_forecast: The same windows and bins.
        observed_catalog: One catalog, or one per window.
        alpha: The level.
        scale: Divide the rates by the period's length in days, as pyCSEP does.
        alternative: "two-sided", "greater" (the forecast is better) or "less".
        marginal: The bins to compare in; see `BinOptions`.
        rate_floor: The least expected count of a bin.
    """
    return _per_event_test(
        T_TEST,
        (forecast, benchmark_forecast, observed_catalog),
        alternative=alternative,
        alpha=alpha,
        scale=scale,
        marginal=marginal,
        rate_floor=rate_floor,
    )


@_builtin("comparison", formula=r"\sum r_i \operatorname{sgn} d_i", reference=_RHOADES)
def w_test(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    scale: bool = False,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
    marginal: str = "space-magnitude",
    rate_floor: float | None = None,
) -> ComparisonResult:
    """Wilcoxon's signed-rank test of the information gains at the earthquakes.

    `pvalue` is exact for up to 20 events. `observed_statistic` is the Hodges-Lehmann estimate of
    the gain, `statistic` is z, and `quantile` is pyCSEP's normal p-value. Like `paired_t_test`,
    whose arguments it has, it assumes that the earthquakes are independent.
    """
    return _per_event_test(
        W_TEST,
        (forecast, benchmark_forecast, observed_catalog),
        alternative=alternative,
        alpha=alpha,
        scale=scale,
        marginal=marginal,
        rate_floor=rate_floor,
    )


@_builtin("comparison", formula=r"\bar d / (s / \sqrt n)", reference="Bayona et al. (2022)")
def binary_paired_t_test(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    alpha: float = 0.05,
    scale: bool = False,
    *,
    alternative: str = "two-sided",
) -> ComparisonResult:
    """T-test of the information gain per active bin.

    A bin counts once, however many events it holds. Arguments as for `paired_t_test`.
    """
    return _per_event_test(
        "binary paired T-Test",
        (forecast, benchmark_forecast, observed_catalog),
        alternative=alternative,
        alpha=alpha,
        scale=scale,
        distinct=True,
    )
