"""pyCSEP forecasts built from arrays, and one forecast cut into periods."""

import copy
from collections.abc import Sequence
from functools import cache

import numpy as np
from csep.core.forecasts import CatalogForecast, GriddedForecast

from csep_scores._catalogs.simulated import copy_with, loader_of
from csep_scores._catalogs.streaming import Loader, Scope, loaders_by_period
from csep_scores._core.grid import Grid
from csep_scores._core.periods import Period
from csep_scores._core.regions import Region
from csep_scores._forecasts.forecasts import (
    Forecast,
    PoissonMixture,
    arrays_of,
    grid_of,
    label,
    type_of,
    with_members,
    with_period,
)


def expected_rates(forecast: Forecast) -> tuple[Grid, np.ndarray]:
    type_of(forecast)
    grid = grid_of(forecast)
    grid.require("space-magnitude", label(forecast))
    grid.require_room(4, "space-magnitude", f"making a forecast from {label(forecast)}")
    return grid, arrays_of(forecast, grid).expected("space-magnitude").reshape(grid.shape)


def gridded(
    like: Forecast,
    grid: Grid,
    rates: np.ndarray,
    *,
    region: Region | None = None,
    name: str | None = None,
) -> GriddedForecast:
    """A gridded forecast that takes from `like` whatever is not given."""
    if grid.active is not None and (grid.active.any(axis=1) != grid.active.all(axis=1)).any():
        rates = np.ma.masked_array(np.where(grid.active, rates, 0), ~grid.active)
    # The constructor writes the magnitudes onto the region, so it gets a copy.
    region = copy.copy(like.region if region is None else region)
    if grid.active is not None and not np.ma.isMaskedArray(rates):
        region.poly_mask = grid.in_use("space").astype(float)
    if grid.closed_bin or hasattr(region, "closed_bin"):
        region.closed_bin = grid.closed_bin
    start, end = Period.of(like).datetimes
    return GriddedForecast(
        start,
        end,
        data=rates,
        region=region,
        magnitudes=grid.magnitudes.copy(),
        name=name or like.name,
    )


def simulated(
    like: Forecast,
    loader: Loader,
    *,
    period: Period | None = None,
    region: Region | None = None,
) -> CatalogForecast:
    start, end = (period or Period.of(like)).datetimes
    return CatalogForecast(
        loader=loader,
        n_cat=loader.n_catalogs,
        name=like.name,
        region=like.region if region is None else region,
        start_time=start,
        end_time=end,
    )


def cut_to_periods(forecast: Forecast, periods: Sequence[Period]) -> list[Forecast]:
    """Simulated events go to their windows; rates are shared out in proportion to time."""
    if isinstance(forecast, PoissonMixture):
        members = zip(*(cut_to_periods(m, periods) for m in forecast.members), strict=True)
        return [with_members(forecast, window) for window in members]
    if isinstance(forecast, CatalogForecast):
        loaders = loaders_by_period(loader_of(forecast), periods, Scope.of(grid_of(forecast)))
        pairs = zip(loaders, periods, strict=True)
        return [simulated(forecast, loader, period=period) for loader, period in pairs]
    grid, rates = expected_rates(forecast)
    whole = Period.of(forecast).length
    # Windows of one length share one array: years of daily windows cost no memory.
    share = cache(lambda length: gridded(forecast, grid, rates * (length / whole)))
    token = object()
    return [copy_with(with_period(share(p.length), p), _origin=token) for p in periods]
