"""`load_forecast`: from a file of any known format to a pyCSEP forecast."""

from datetime import datetime

import numpy as np
from csep.core.forecasts import CatalogForecast, GriddedForecast
from numpy.typing import ArrayLike

from csep_scores._core.errors import InputError, check_choice
from csep_scores._core.events import EventLoader, Events
from csep_scores._core.regions import Region
from csep_scores._core.tables.simulated_catalogs import simulated_events
from csep_scores._core.tables.source import PathLike, Source, open_source
from csep_scores._core.tables.table import Table
from csep_scores._core.tables.times import as_datetime
from csep_scores.io._binary import read_ucerf3_forecast
from csep_scores.io._formats import FORECAST_FORMATS, forecast_format, read_grid
from csep_scores.io._region_files import load_region


def load_forecast(
    path: PathLike,
    *,
    name: str | None = None,
    region: Region | PathLike | None = None,
    magnitudes: ArrayLike | None = None,
    start_time: datetime | str | None = None,
    end_time: datetime | str | None = None,
    n_cat: int | None = None,
    format: str | None = None,
    day_first: bool | None = None,
    swap_latlon: bool = False,
    encoding: str | None = None,
    group: str | None = None,
    cell_size: float | None = None,
    anchor: str | None = None,
) -> GriddedForecast | CatalogForecast:
    """Read a gridded or a catalog forecast, telling the format from the content.

    A gridded file has its own cells and magnitudes: for it `region`, `magnitudes` and `n_cat`
    are ignored.

    Args:
        path: The file, which may be gzipped.
        name: The forecast's name; by default the file's name without its extensions.
        region: The cells of a catalog forecast: a pyCSEP region, or what `load_region` takes.
        magnitudes: The lower edges of its magnitude bins; by default the region's.
        start_time: The start of the period, in UTC unless it has a zone. By default the one
            that the file's content states, if any. The file's name is never used.
        end_time: The end of the period, likewise.
        n_cat: The number of simulated catalogs, empty ones included; by default the highest
            id plus one.
        format: One of `FORECAST_FORMATS`, in place of the one that the content suggests.
        day_first: Whether 01/02/2024 is in February. Needed only if the file leaves it open.
        swap_latlon: Whether the file has latitudes where longitudes belong, and the reverse.
        encoding: The encoding of text that has no byte-order mark; by default UTF-8.
        group: The group to read from an HDF5 file that holds several forecasts.
        cell_size: Passed to `load_region`.
        anchor: Passed to `load_region`.

    Returns:
        A pyCSEP `GriddedForecast` or `CatalogForecast`, read in full.

    Raises:
        InputError: If the file is unreadable, ambiguous or beyond a limit.

    Examples:
        >>> from csep.utils import datasets
        >>> forecast = load_forecast(datasets.helmstetter_aftershock_fname)
        >>> forecast.data.shape, round(float(forecast.event_count), 2)
        ((7682, 41), 35.4)
    """
    if format is not None:
        check_choice("format", format, FORECAST_FORMATS)
    start, end = as_datetime(start_time, "start_time"), as_datetime(end_time, "end_time")
    source = open_source(path, encoding)
    table = Table(source) if source.kind == "text" else None
    format = forecast_format(source, table, format)
    name = source.stem if name is None else name

    if format not in ("catalog-csv", "ucerf3"):
        grid = read_grid(source, table, format, group)
        return GriddedForecast(
            **_period(start or grid.start_time, end or grid.end_time),
            data=grid.data(),
            region=grid.region(swap_latlon),
            magnitudes=grid.magnitudes,
            name=name,
        )

    if region is not None:
        region = load_region(region, magnitudes=magnitudes, cell_size=cell_size, anchor=anchor)
    elif magnitudes is not None:
        raise source.error("a catalog forecast keeps its magnitudes on its region; pass region too")
    if table is None:
        events = read_ucerf3_forecast(source, n_cat, swap_latlon=swap_latlon, depth_unit=None)
    else:
        events = simulated_events(table, n_cat=n_cat, day_first=day_first, swap_latlon=swap_latlon)
        if region is not None:
            _check_not_swapped(events, region, source, swap_latlon)
    return CatalogForecast(
        **_period(start, end),
        loader=EventLoader(events),
        filename=source.path,
        n_cat=events.n_catalogs,
        region=region,
        name=name,
    )


def _period(start: datetime | None, end: datetime | None) -> dict[str, datetime | None]:
    if start is not None and end is not None and end <= start:
        raise InputError(f"end_time ({end}) must be later than start_time ({start})")
    return {"start_time": start, "end_time": end}


def _check_not_swapped(events: Events, region: Region, source: Source, swapped: bool) -> None:
    """Where both coordinates are below 90, as in Italy, only the region can tell."""
    bounds = np.asarray(region.bounds)
    (west, south), (east, north) = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)

    def inside(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)

    if inside(events.longitude, events.latitude).any():
        return
    if 2 * inside(events.latitude, events.longitude).sum() > len(events):
        raise source.error(
            "no event lies in the region, but most would with latitude and longitude swapped: "
            f"pass swap_latlon={not swapped}"
        )
