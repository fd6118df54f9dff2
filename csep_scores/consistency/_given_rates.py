"""The `expected_rates` that a user has set on a catalog forecast, which pyCSEP's tests use."""

import numpy as np
from csep.core.forecasts import CatalogForecast, GriddedForecast

from csep_scores._catalogs.simulated import simulated_events
from csep_scores._core.errors import InputError
from csep_scores._core.grid import Grid, check_same_bins
from csep_scores._forecasts.protocol import binned_forecast, grid_of, label
from csep_scores.engine.inputs import Inputs

# pyCSEP may put an event that lies on an edge in another bin than we do.
_BINNED_OTHERWISE = 0.02


def given_rates(inputs: Inputs, marginal: str) -> np.ndarray | None:
    """The rates of all windows together, if the user has set those of any."""
    given = [_set_by_user(forecast, inputs.grid, marginal) for forecast in inputs.forecasts]
    if all(rates is None for rates in given):
        return None
    total = np.zeros(inputs.grid.size(marginal))
    for window, rates in enumerate(given):
        total += inputs.window(window).forecast.expected(marginal) if rates is None else rates
    return total


def _set_by_user(forecast: CatalogForecast, grid: Grid, marginal: str) -> np.ndarray | None:
    stated = forecast.expected_rates
    if stated is None:
        return None
    name = f"the expected_rates of {label(forecast)}"
    if not isinstance(stated, GriddedForecast):
        raise InputError(f"{name} must be a GriddedForecast, not {type(stated).__name__}")
    if stated.region is not forecast.region:
        check_same_bins(grid, grid_of(stated), (label(forecast), name))
    rates = binned_forecast(stated, grid).expected(marginal)
    return None if _is_mean_of_catalogs(rates, forecast, grid, marginal) else rates


def _is_mean_of_catalogs(
    rates: np.ndarray, forecast: CatalogForecast, grid: Grid, marginal: str
) -> bool:
    """Whether these are what pyCSEP itself leaves there: the mean counts, at whatever times."""
    events = simulated_events(forecast, grid)
    counts = grid.count(grid.bin(events)[0], marginal)
    implied = rates * events.n_catalogs
    whole = np.rint(implied)
    return bool(
        np.allclose(implied, whole, rtol=1e-12, atol=0)
        and whole.sum() == counts.sum()
        and np.abs(whole - counts).sum() <= 2 * _BINNED_OTHERWISE * counts.sum()
    )
