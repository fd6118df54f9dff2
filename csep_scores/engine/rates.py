"""Summaries of a forecast's expected counts that several evaluations share."""

from functools import partial

import numpy as np

from csep_scores._core.checks import checked_floor
from csep_scores._core.errors import InputError
from csep_scores._core.grid import row_sums
from csep_scores._core.times import DAY
from csep_scores._forecasts.protocol import BinnedForecast
from csep_scores._forecasts.series import issued_rates
from csep_scores.engine.inputs import Inputs, WindowData
from csep_scores.engine.steps import EachWindow, Steps, Summaries, Summed, WindowSummary


def remedy_for(forecast: BinnedForecast) -> str:
    """What to do about an infinite score."""
    if forecast.n_catalogs:
        # A floor would make it finite, but would still favour a forecast with more catalogs.
        return "quadratic_score, brier_score and crps are finite, and fair to simulated catalogs"
    return f"rate_floor={' or a coarser marginal=' * forecast.has_marginals} makes it finite"


def floored_rates(forecast: BinnedForecast, marginal: str, floor: float) -> np.ndarray:
    rates = forecast.expected(marginal)
    return np.maximum(rates, floor) * forecast.grid.in_use(marginal) if floor else rates


def _total(window: WindowData) -> WindowSummary:
    return {
        "total": float(window.forecast.expected("number")[0]),
        "by_stage": window.forecast.by_stage,
    }


def totals(inputs: Inputs) -> EachWindow:
    """By window: the "total" of the expected counts, and a catalog forecast's "by_stage"."""
    return EachWindow(inputs, _total)


def rates_at_events(
    window: WindowData, forecast: BinnedForecast, rates: np.ndarray, marginal: str, floor: float
) -> WindowSummary:
    """`rates` are the forecast's `floored_rates`, which a caller may need too."""
    total = rates.sum() if floor else forecast.expected("number")[0]
    bins = window.grid.index(window.observed, marginal)
    barren, cause = bins[rates[bins] == 0], ""
    if len(barren):
        where = window.grid.describe(barren[0], marginal)
        cause = f"an event fell where the rate is zero, in {where}; {remedy_for(forecast)}"
    return {"rates": rates[bins], "bins": bins, "total": float(total), "cause": cause}


def _at_events(window: WindowData, marginal: str, floor: float) -> WindowSummary:
    rates = floored_rates(window.forecast, marginal, floor)
    return rates_at_events(window, window.forecast, rates, marginal, floor)


def at_events(inputs: Inputs, marginal: str, rate_floor: float | None) -> EachWindow:
    """By window: the events' "bins" and "rates", the "total", and the "cause" of a zero rate."""
    summarise = partial(_at_events, marginal=marginal, floor=checked_floor(rate_floor))
    return EachWindow(inputs, summarise)


def log_rates(summaries: Summaries) -> np.ndarray:
    """From `at_events`: the logarithm of the rate at every event, window after window."""
    with np.errstate(divide="ignore"):
        return np.log(summaries.joined("rates"))


def per_day(inputs: Inputs) -> np.ndarray:
    """The factor that makes each window's expected counts those of one day."""
    lengths = [period.length for period in inputs.periods]
    if None in lengths:
        raise InputError("scale=True needs forecasts with a start and an end time")
    return DAY / np.array(lengths)


def _by_cell(window: WindowData, marginal: str, floor: float) -> WindowSummary:
    rates = floored_rates(window.forecast, marginal, floor)
    return {"expected": Summed(row_sums(rates.reshape(window.grid.shape[0], -1)))}


def by_cell(inputs: Inputs, marginal: str = "space", rate_floor: float | None = None) -> EachWindow:
    """The events "expected" in each cell over all windows, after a floor on a marginal's bins."""
    floor = checked_floor(rate_floor)
    summarise = partial(_by_cell, marginal=marginal if floor else "space", floor=floor)
    return EachWindow(inputs, summarise)


def _signature(window: WindowData) -> WindowSummary:
    """A checksum of the rates: a few weighted sums, which change if any rate does."""
    by_place = issued_rates(window.given, window.grid)
    weights = np.arange(1, len(by_place) + 1) * 0.618034 % 1
    return {"signature": np.array([by_place.sum(), by_place @ weights, by_place @ weights**4])}


def _constant(summaries: Summaries) -> bool:
    signatures = summaries.each("signature")
    lengths = np.array([period.length or 1 for period in summaries.inputs.periods])
    # Files round their rates, and months of unequal length may each get a twelfth of a year's.
    return any(
        np.allclose(values, values[0], rtol=1e-4, atol=0)
        for values in (signatures, signatures / lengths[:, None])
    )


def made_once(inputs: Inputs) -> Steps[bool]:
    """Whether a model was not updated: one window, parts of one forecast, or constant rates."""
    if len(inputs) == 1 or inputs.forecasts.cut_from_one:
        return Steps(lambda: True)
    return Steps(_constant, EachWindow(inputs, _signature))
