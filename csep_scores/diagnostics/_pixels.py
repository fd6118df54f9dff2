"""Residuals of a forecast's own cells (Bray and Schoenberg, 2013, section 6.3)."""

from typing import Any

import numpy as np

from csep_scores._core.door import Catalogs, Forecasts, Inputs, aligned, stacked
from csep_scores._core.errors import InputError, collected_warnings
from csep_scores.comparisons import information_gain
from csep_scores.comparisons._outcomes import shared_fields
from csep_scores.diagnostics._maps import map_data, on_cells
from csep_scores.registry import _builtin
from csep_scores.results import DiagnosticResult

BRAY = "Bray and Schoenberg (2013)"


@_builtin("diagnostic", formula=r"y - x,\ (y - x) / \sigma", reference=BRAY)
def pixel_residuals(forecast: Forecasts, observed_catalog: Catalogs) -> DiagnosticResult:
    """Observed less expected events in each cell, over all magnitudes and windows.

    Returns:
        Per cell `expected`, `observed`, `raw`, `pearson` (raw over the forecast's own standard
        deviation), the tails `at_most` and `at_least`, and two-sided `pvalues`, which are not
        corrected for the number of cells. Cells that are left out hold NaN.

    Example:
        >>> import csep_scores as cs
        >>> cs.pixel_residuals(cs.datasets.toy_forecast(), cs.datasets.toy_catalog()).raw
        array([-0.5,  0. , -1. ,  0.5])
    """
    windows = Inputs(forecast, observed_catalog, needs="space")
    case = windows.merged()
    law, counts = case.forecast.law("space"), case.counts("space")
    raw, at_most, at_least = counts - law.mean, law.at_most(counts), law.at_least(counts)
    with np.errstate(divide="ignore"):
        pearson = np.divide(raw, np.sqrt(law.variance), where=raw != 0, out=np.zeros_like(raw))
    cells = on_cells(
        case.grid,
        expected=law.mean,
        observed=counts,
        raw=raw,
        pearson=pearson,
        at_most=at_most,
        at_least=at_least,
        pvalues=np.minimum(2 * np.minimum(at_most, at_least), 1),
    )
    infinite = np.flatnonzero(np.isinf(pearson))
    return DiagnosticResult(
        name="Pixel residuals",
        figure="pixels",
        observed_statistic=float(raw.sum()),
        data=cells | map_data(case.grid, case.observed),
        status="infinite" if len(infinite) else "normal",
        reason="".join(
            f"the count in {case.grid.describe(i, 'space')} is impossible" for i in infinite[:1]
        ),
        **windows.description(),
    )


@_builtin("diagnostic", formula=r"y \ln(x / x') - (x - x')", reference=BRAY)
def deviance_residuals(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    **score_options: Any,
) -> DiagnosticResult:
    """Each cell's log-likelihood under the forecast less that under the benchmark.

    `residuals` is positive where the forecast did better, and adds up to `total`, the difference
    of the Poisson log-likelihoods over all windows. `score_options` go to `poisson_score`.
    """
    gain = information_gain(forecast, benchmark_forecast, observed_catalog, **score_options)
    if gain.per_cell is None:
        raise InputError("deviance residuals need a marginal that keeps the cells")
    restriction = {key: score_options.get(key) for key in ("region", "magnitude_range")}
    series, _ = aligned(forecast, benchmark_forecast)
    windows = Inputs(series, observed_catalog, needs="space", **restriction)
    with collected_warnings():
        observed = stacked(list(windows.observations()), 1)
    cells = on_cells(windows.grid, residuals=gain.per_cell * len(windows))
    return DiagnosticResult(
        name="Deviance residuals",
        figure="deviances",
        observed_statistic=gain.total,
        data={"total": gain.total} | cells | map_data(windows.grid, observed),
        status=gain.status,
        reason=gain.reason if gain.status != "normal" else "",
        **shared_fields(gain),
    )
