"""Residuals of a forecast's own cells (Bray and Schoenberg, 2013, section 6.3)."""

from functools import partial
from typing import Any

import numpy as np

from csep_scores import comparisons  # noqa: F401
from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import InputError
from csep_scores._core.statements import COUNT_LAW, EXPECTED_COUNTS
from csep_scores._forecasts.series import Forecasts, aligned
from csep_scores.comparisons.paired import shared_fields
from csep_scores.engine.inputs import Inputs, without_overlap
from csep_scores.engine.map_data import BRAY, map_data, on_cells
from csep_scores.engine.rates import by_cell
from csep_scores.engine.registry import evaluation, lookup, steps_of
from csep_scores.engine.steps import Steps, Summaries
from csep_scores.results import (
    DevianceResult,
    ExpectedEventsResult,
    GainResult,
    PixelResidualResult,
)


def _pixel_residuals(inputs: Inputs) -> PixelResidualResult:
    window = inputs.merged()
    law, counts = window.forecast.law("space"), window.counts("space")
    raw, at_most, at_least = counts - law.mean, law.at_most(counts), law.at_least(counts)
    with np.errstate(divide="ignore"):
        pearson = np.divide(raw, np.sqrt(law.variance), where=raw != 0, out=np.zeros_like(raw))
    cells = on_cells(
        window.grid,
        expected=law.mean,
        observed=counts,
        raw=raw,
        pearson=pearson,
        at_most=at_most,
        at_least=at_least,
        pvalues=np.minimum(2 * np.minimum(at_most, at_least), 1),
    )
    fields = inputs.description() | cells | map_data(window.grid, window.observed)
    infinite = np.flatnonzero(np.isinf(pearson))
    if len(infinite):
        reason = f"the count in {window.grid.describe(infinite[0], 'space')} is impossible"
        fields |= {"status": "infinite", "reason": reason}
    return PixelResidualResult(
        name="Pixel residuals", observed_statistic=float(raw.sum()), **fields
    )


@evaluation("diagnostic", COUNT_LAW, r"y - x,\ (y - x) / \sigma", BRAY)
def pixel_residuals(forecast: Forecasts, observed_catalog: Catalogs) -> Steps[PixelResidualResult]:
    """Observed minus expected events in each cell, over all magnitudes and windows.

    The Pearson residual is that difference divided by the forecast's standard deviation.

    Returns:
        A `PixelResidualResult`, with the `raw` and `pearson` residuals and `pvalues` by cell.

    See Also:
        `voronoi_residuals` suits cells that expect very few events. `sequence_spatial_test` tells
        whether an excess is more than aftershocks explain.

    Example:
        >>> import csep_scores as cs
        >>> cs.pixel_residuals(cs.datasets.toy_forecast(), cs.datasets.toy_catalog()).raw
        array([-0.5,  0. , -1. ,  0.5])
    """
    inputs = Inputs(forecast, observed_catalog, marginal="space")
    return Steps(partial(_pixel_residuals, inputs))


@evaluation("diagnostic", EXPECTED_COUNTS, r"y \ln(x / x') - (x - x')", BRAY)
def deviance_residuals(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    **score_options: Any,
) -> Steps[DevianceResult]:
    """Each cell's log-likelihood under the forecast minus that under the benchmark.

    A bin adds ``y ln(x / x') - (x - x')``, where x is the forecast's expected count, x' the
    benchmark's and y the observed count. The residuals add up to the total information gain.

    Args:
        **score_options: Passed to `poisson_score`. The marginal must keep the cells.

    Returns:
        A `DevianceResult`, whose `residuals` are positive where the forecast did better.

    See Also:
        `voronoi_deviances` uses tiles around the events. `compare` tests the total.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.deviance_residuals(forecast, cs.uniform_forecast(forecast), catalog).total
        1.85...
    """
    if "space" not in str(score_options.get("marginal", "space")):
        raise InputError("deviance residuals need marginal='space-magnitude' or 'space'")
    pair, observed_catalog, overlap = without_overlap(
        aligned([forecast, benchmark_forecast]), observed_catalog
    )
    gain_steps = steps_of(lookup("information_gain"), *pair, observed_catalog, **score_options)
    restriction = {key: score_options.get(key) for key in ("region", "magnitude_range")}
    inputs = Inputs(pair[0], observed_catalog, marginal="space", **restriction)

    def conclude(gain: GainResult) -> DevianceResult:
        assert gain.per_cell is not None
        return DevianceResult(
            name="Deviance residuals",
            observed_statistic=gain.total,
            total=gain.total,
            status=gain.status,
            reason=gain.reason if gain.status != "normal" else overlap,
            **on_cells(inputs.grid, residuals=gain.per_cell * len(inputs)),
            **map_data(inputs.grid, inputs.observed.stacked),
            **shared_fields(gain),
        )

    return Steps(conclude, gain_steps.changed(optional=()))


@evaluation("diagnostic", EXPECTED_COUNTS, r"\sum_m x", "This package")
def expected_events(forecast: Forecasts, observed_catalog: Catalogs) -> Steps[ExpectedEventsResult]:
    """A map of the events expected in each cell, over all magnitudes and windows.

    Returns:
        An `ExpectedEventsResult`, whose plot also shows the observed events.

    See Also:
        `pixel_residuals` maps the difference from what was observed.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.diagnostics.expected_events(forecast, catalog).expected
        array([0.5, 1. , 1. , 2.5])
    """
    inputs = Inputs(forecast, observed_catalog, marginal="space")

    def conclude(summaries: Summaries) -> ExpectedEventsResult:
        return ExpectedEventsResult(
            name="Expected events",
            observed_statistic=float(summaries.total("expected").sum()),
            **on_cells(inputs.grid, expected=summaries.total("expected")),
            **map_data(inputs.grid, inputs.observed.stacked),
            **summaries.description(),
        )

    return Steps(conclude, by_cell(inputs))
