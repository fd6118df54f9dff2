"""New forecasts made from old ones, which stay as they are."""

from datetime import timedelta

import numpy as np
from csep.core.forecasts import GriddedForecast

from csep_scores._core.errors import InputError
from csep_scores._core.grid import Grid
from csep_scores._core.periods import Period, split_period
from csep_scores._core.statements import POISSON_COUNTS
from csep_scores._forecasts.gridded import dispersion_of, gridded
from csep_scores._forecasts.protocol import Forecast, expected_rates, type_of


def split_windows(
    forecast: Forecast, length: str | timedelta, *, step: str | timedelta | None = None
) -> list[Forecast]:
    """Cut one long forecast into a sequence of forecasts, one per time window.

    A gridded forecast's rates are taken to be constant in time. A catalog forecast's events go
    to the windows they fall in. The last window may be shorter than the others.

    Args:
        forecast: A forecast with a start and an end time.
        length: A timedelta, or text such as "12h", "30D", "3mo" or "1Y".
        step: The time from one start to the next; by default `length`. A shorter step makes the
            windows overlap.

    Returns:
        Forecasts of the type given, in time order.

    See Also:
        `io.load_archive` opens forecasts that were made for each window.

    Example:
        >>> import csep_scores as cs
        >>> windows = cs.split_windows(cs.datasets.toy_forecast(), "4D")
        >>> [round(float(window.event_count), 1) for window in windows]
        [2.0, 2.0, 1.0]
    """
    return type_of(forecast).split(forecast, split_period(Period.of(forecast), length, step))


def extend_magnitudes(
    forecast: GriddedForecast, min_magnitude: float, *, b_value: float = 1.0
) -> GriddedForecast:
    """Add lower magnitude bins to a gridded forecast by the Gutenberg-Richter law.

    In each cell the rate above magnitude m is the cell's total times 10 ** (b (m0 - m)), where m0
    is the old lowest edge. The old bins keep their rates.

    Args:
        forecast: The forecast to extend.
        min_magnitude: The new lowest edge. New bins are as wide as the old first one.
        b_value: The slope of the law.

    Returns:
        A gridded forecast with the same cells and period.

    See Also:
        `select_targets` raises the lowest magnitude instead.

    Example:
        >>> import csep_scores as cs
        >>> extended = cs.extend_magnitudes(cs.datasets.toy_forecast(), 4.0)
        >>> extended.magnitudes, round(float(extended.event_count), 6)
        (array([4., 5., 6.]), 50.0)
    """
    if POISSON_COUNTS not in type_of(forecast).states:
        raise InputError("only a gridded forecast can be extended to lower magnitudes")
    grid, rates = expected_rates(forecast)
    lowest = grid.magnitudes[0]
    if not (lowest - 10 <= min_magnitude < lowest and 0 < b_value < np.inf):
        raise InputError(
            f"min_magnitude must lie below the lowest edge, {lowest:g}, by at most 10, "
            "and b_value must be positive"
        )
    width = grid.magnitudes[1] - lowest if len(grid.magnitudes) > 1 else lowest - min_magnitude
    added = int(np.ceil((lowest - min_magnitude) / width - 1e-6))
    edges = np.round(np.maximum(lowest - width * np.arange(added, -1, -1), min_magnitude), 9)
    lower = np.outer(rates.sum(axis=1), -np.diff(10 ** (b_value * (lowest - edges))))
    active = grid.in_use("space-magnitude").reshape(grid.shape)
    extended = Grid(grid.cells, np.append(edges[:-1], grid.magnitudes), closed_bin=grid.closed_bin)
    extended = extended.masked(np.pad(active, ((0, 0), (added, 0)), mode="edge"))
    if (dispersion := dispersion_of(forecast)) is not None:
        dispersion = np.pad(dispersion, ((0, 0), (added, 0)), mode="edge")
    return gridded(forecast, extended, np.hstack([lower, rates]), dispersion=dispersion)


def uniform_forecast(like: Forecast, *, name: str = "uniform") -> GriddedForecast:
    """A baseline with another forecast's number and magnitudes, spread evenly by true area.

    Args:
        like: The forecast whose bins, period and expected count in each magnitude bin are kept.
        name: The baseline's name.

    Returns:
        A gridded forecast.

    See Also:
        `compare` tests a forecast against it.

    Example:
        >>> import csep_scores as cs
        >>> uniform = cs.uniform_forecast(cs.datasets.toy_forecast())
        >>> uniform.spatial_counts().round(2)
        array([1.25, 1.25, 1.25, 1.25])
    """
    grid, rates = expected_rates(like)
    areas = grid.cells.areas[:, None] * grid.in_use("space-magnitude").reshape(grid.shape)
    totals = areas.sum(axis=0)
    return gridded(like, grid, areas / np.where(totals, totals, 1) * rates.sum(axis=0), name=name)
