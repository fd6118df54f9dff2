"""Why one forecast gains over another: by number, by place or by magnitude."""

from functools import partial

import numpy as np
import pandas as pd

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.checks import checked_floor
from csep_scores._core.grid import row_sums
from csep_scores._core.periods import Period, accrued, even_times, time_order
from csep_scores._core.statements import EXPECTED_COUNTS
from csep_scores._core.wording import counted, joined, notes_of
from csep_scores._forecasts.series import Forecasts
from csep_scores.comparisons.paired import described_pair
from csep_scores.engine.inputs import WindowData, inputs_of
from csep_scores.engine.rates import floored_rates
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import EachWindow, Steps, Summaries, WindowSummary
from csep_scores.results import ComponentGainResult

_COMPONENTS = "number", "place", "magnitude"
# The catalogs limit the result if their bias may be this share of the gain.
_NOTABLE_BIAS = 0.05


def _levels(window: WindowData, floor: float) -> WindowSummary:
    """The expected count of the whole region, and that of each event's cell and of its bin."""
    forecast, observed = window.forecast, window.observed
    rates = floored_rates(forecast, "space-magnitude", floor)
    by_cell = row_sums(rates.reshape(window.grid.shape)) if floor else forecast.expected("space")
    in_bins = rates[window.grid.index(observed, "space-magnitude")]
    return {"total": float(by_cell.sum()), "cells": by_cell[observed.cell], "bins": in_bins}


def _log_factors(model: Summaries, window: np.ndarray) -> np.ndarray:
    """Parts by events: the logarithms of N, of the cell's share of N, and of the bin's of that."""
    levels = np.array([model.each("total")[window], model.joined("cells"), model.joined("bins")])
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.diff(np.log(levels), axis=0, prepend=0)


def _limit_of_catalogs(model: Summaries, window: np.ndarray, gain: float) -> tuple[bool, str]:
    """Whether its number of catalogs limits the gain, and that in words.

    The logarithm of a rate that rests on k simulated events is too low by about 1 / (2 k).
    """
    sizes = np.array([size or np.inf for size in model.listed("n_catalogs")], float)
    if np.isinf(sizes).all():
        return False, ""
    whose = f"the {sizes.min():,.0f} catalogs of {model.inputs.forecasts.label()}"
    is_simulated = np.isfinite(sizes[window])
    simulated = model.joined("bins")[is_simulated] * sizes[window][is_simulated]
    if unreached := np.count_nonzero(simulated == 0):
        return (
            True,
            f"{whose} limit the result: none has an event in the bins of "
            f"{counted(unreached, 'event')}",
        )
    bias = np.sum(0.5 / simulated)
    is_limited = bias > _NOTABLE_BIAS * max(abs(gain), 1)
    limit = "limit" if is_limited else "do not limit"
    return (
        is_limited,
        f"{whose} {limit} the result: more of them would add about {bias:.2g} to its gain",
    )


def _over_time(
    periods: list[Period], times: np.ndarray, by_event: np.ndarray, unexpected: np.ndarray
) -> pd.DataFrame | None:
    if (looks := even_times(periods, 400)) is None:
        return None
    order = np.argsort(times, kind="stable")
    so_far = np.cumsum(np.pad(by_event[:, order], ((0, 0), (1, 0))), axis=1)
    parts = so_far[:, np.searchsorted(times[order], looks)]
    parts[0] += accrued(periods, unexpected, looks)
    texts = np.datetime_as_string(looks.astype("M8[ms]"), "s")
    return pd.DataFrame({"time": texts, **dict(zip(_COMPONENTS, parts, strict=True))})


def _conclude(first: Summaries, second: Summaries) -> ComponentGainResult:
    periods = first.inputs.periods
    sizes = [*map(len, first.listed("cells"))]
    window = np.repeat(np.arange(len(periods)), sizes)
    unexpected = second.each("total") - first.each("total")
    with np.errstate(invalid="ignore", divide="ignore"):
        by_event = _log_factors(first, window) - _log_factors(second, window)
        by_window = np.array([np.bincount(window, part, len(periods)) for part in by_event], float)
        by_window[0] += unexpected
        # Not the sum of the parts, which is undefined if a whole cell has the rate zero.
        log_ratios = np.log(first.joined("bins")) - np.log(second.joined("bins"))
        totals = np.bincount(window, log_ratios, len(periods)) + unexpected
        parts, total = (
            dict(zip(_COMPONENTS, by_window.sum(axis=1).tolist(), strict=True)),
            float(totals.sum()),
        )
        times = first.inputs.observed.stacked.events.origin_time
        over_time = _over_time(periods, times, by_event, unexpected)
    table = pd.DataFrame([period.texts for period in periods], columns=["start", "end"])
    table = table.assign(
        events=sizes, **dict(zip(_COMPONENTS, by_window, strict=True)), total=totals
    )
    limits = [_limit_of_catalogs(model, window, total) for model in (first, second)]
    lacking = [name for name, value in parts.items() if not np.isfinite(value)]
    fault = f"an event fell where a rate is zero, so the gain by {joined(lacking)} is not finite"
    return ComponentGainResult(
        name="Gain by component",
        observed_statistic=total,
        total=total,
        table=table.iloc[time_order(periods)].reset_index(drop=True),
        over_time=over_time,
        is_limited_by_catalogs=any(is_limited for is_limited, _ in limits),
        status="not-valid" if np.isnan(total) else "infinite" if np.isinf(total) else "normal",
        reason=notes_of(fault * bool(lacking), *(text for _, text in limits)),
        **parts | described_pair(first, second),
    )


@evaluation(
    "diagnostic",
    EXPECTED_COUNTS,
    r"G = G_\text{number} + G_\text{place} + G_\text{magnitude}",
    "This package; the gain of Rhoades et al. (2011)",
)
def gain_by_component(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    rate_floor: float | None = None,
) -> Steps[ComponentGainResult]:
    """The Poisson gain over a benchmark, split exactly into number, place and magnitude.

    In each window a bin's rate is ``N * p * q``: the expected number of events, the cell's share of
    that, and the bin's share of its cell. With n events, and a prime for the benchmark::

        number    = n ln(N / N') - (N - N')
        place     = sum of ln(p / p') over the events
        magnitude = sum of ln(q / q') over the events

    So a forecast that knows *when* events come gains by number. In one long window that part
    judges only the total.

    A catalog forecast is taken by its mean counts. A part is infinite if none of its catalogs
    reaches an event's cell or bin, and the parts before it are still given.

    Returns:
        A `ComponentGainResult`. Its plot shows the three parts over time.

    See Also:
        `compare` tests the total. `deviance_residuals` maps it.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> result = cs.gain_by_component(forecast, cs.uniform_forecast(forecast), catalog)
        >>> round(abs(result.number), 2), round(result.place, 2)
        (0.0, 1.86)
    """
    pair = inputs_of([forecast, benchmark_forecast], observed_catalog, marginal="space-magnitude")
    summarise = partial(_levels, floor=checked_floor(rate_floor))
    return Steps(_conclude, *(EachWindow(inputs, summarise) for inputs in pair))
