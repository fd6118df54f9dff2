"""`load_forecast`: from a file of any known format to a pyCSEP forecast."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

import numpy as np
import pandas as pd
from csep.core.forecasts import CatalogForecast, GriddedForecast
from numpy.typing import ArrayLike

from csep_scores._catalogs.simulated import note_times
from csep_scores._catalogs.simulated_rows import SimulationReading, read_simulations
from csep_scores._catalogs.streaming import EVERYTHING, scope_of
from csep_scores._core.errors import InputError, StatedPeriodError, check_choice, warn
from csep_scores._core.periods import Period
from csep_scores._core.regions import Region
from csep_scores._core.times import as_datetime
from csep_scores._core.wording import how_to_give, keyword
from csep_scores._tables.frames import frame_name
from csep_scores._tables.header import is_position
from csep_scores._tables.kinds import GRID
from csep_scores._tables.source import PathLike, Source, open_source
from csep_scores.io._file_grids import FileGrid, StatedTime
from csep_scores.io._format_table import (
    BY_CELL,
    COUNTS,
    GRIDDED,
    SIMULATED,
    File,
    format_of,
    formats_of,
    recognised,
    record_layout,
)
from csep_scores.io._formats.cell_tables import may_list_cells
from csep_scores.io._region_files import load_region

FORECAST_FORMATS = tuple(formats_of(GRIDDED, SIMULATED))


def _how_to_read_places() -> str:
    """For a table whose rows are places, and neither bins nor events."""
    flag = keyword("format", "probabilities")
    return (
        "A grid of rates needs the edges of each cell and magnitude bin, as the columns lon_min, "
        "lon_max, lat_min, lat_max, mag_min, mag_max and rate. Probabilities or alarms need "
        + (f"{flag} or alarms" if flag.startswith("-") else "their own loaders")
    )


def _is_for_other_forecasts(columns: Mapping[str, str | int], source: Source) -> bool:
    """An experiment gives the same `columns` to all its models, such as a grid and a table."""
    if columns.keys() & GRID.roles.keys() or any(map(is_position, columns.values())):
        return False
    try:
        return format_of(File(source), GRIDDED, SIMULATED).holds == GRIDDED
    except InputError:
        return False


def load_forecast(
    path: PathLike | pd.DataFrame,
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
    columns: Mapping[str, str | int] | None = None,
    depth_unit: str | None = None,
    rate_floor: float | None = None,
) -> GriddedForecast | CatalogForecast:
    """Read a gridded or a catalog forecast, telling the format from the content.

    A gridded file has its own cells and magnitudes: for it `region`, `magnitudes` and `n_cat`
    are ignored.

    Args:
        path: The file, which may be gzipped; or a DataFrame of simulated events, with the
            number of each one's catalog in the column `catalog_id`.
        name: The forecast's name; by default the file's name without its extensions.
        region: The cells of a catalog forecast: a pyCSEP region, or what `load_region` takes.
        magnitudes: The lower edges of a catalog forecast's magnitude bins; by default the region's.
        start_time: The start of the period, in UTC unless it has a zone. It overrides the one
            that the file's content states, which is the default. The file's name is never used.
        end_time: The end of the period, in UTC unless it has a zone; by default the one that the
            file's content states.
        n_cat: The number of simulated catalogs, empty ones included; by default the highest
            id plus one.
        format: One of `FORECAST_FORMATS`, in place of the one that the content suggests.
        day_first: Whether 01/02/2024 is in February. Needed only if the file leaves it open.
        swap_latlon: Whether the file has latitudes where longitudes belong, and the reverse.
        encoding: The encoding of text that has no byte-order mark; by default UTF-8.
        group: The group to read from an HDF5 file that holds several forecasts.
        cell_size: The side of the region's cells in degrees, as in `load_region`.
        anchor: What the points in a region's file are, as in `load_region`.
        columns: The name of a quantity's column, where it is unusual or several would fit, as in
            ``{"catalog_id": "run"}``. A number is a position, from 1.
        depth_unit: The unit of the simulated events' depths: "km", "m", "ft" or "mi". By default it
            is chosen as in `load_catalog`.
        rate_floor: What a grid's negative rates are raised to, with a warning. By default they are
            an error. No other rate is changed.

    Returns:
        A pyCSEP `GriddedForecast` or `CatalogForecast`. The whole file has been checked. Of
        more than two million simulated events, only those near the region's bins are held, and
        the file is read again whenever others are needed.

    Raises:
        InputError: If the file is unreadable, ambiguous or beyond a limit.

    Example:
        >>> from csep.utils import datasets
        >>> forecast = load_forecast(datasets.helmstetter_aftershock_fname)
        >>> forecast.data.shape, round(float(forecast.event_count), 2)
        ((7682, 41), 35.4)
    """
    if format is not None:
        check_choice("format", format, FORECAST_FORMATS)
    start, end = as_datetime(start_time, "start_time"), as_datetime(end_time, "end_time")
    reading = SimulationReading(
        encoding=encoding,
        columns=columns,
        day_first=day_first,
        swap_latlon=swap_latlon,
        depth_unit=depth_unit,
        rate_floor=rate_floor,
    )
    if isinstance(path, pd.DataFrame):
        if format or encoding or group:
            raise InputError(
                "the DataFrame is not a file, so format=, encoding= and group= do not apply"
            )
        if {"west", "south"} <= set(GRID.roles_of([*map(str, path.columns)])):
            raise InputError("a DataFrame is read as simulated events; save a grid as a CSV file")
        filename = None
        name = frame_name(path, "simulated") if name is None else name
        # SeismoStats' ForecastCatalog knows its empty catalogs and its period.
        n_cat = vars(path).get("n_catalogs") if n_cat is None else n_cat
        start = start or _stated_time(path, "starttime")
        end = end or _stated_time(path, "endtime")
    else:
        source = open_source(path, encoding, in_pieces=True)
        file = File(source, format, reading, group=group)
        if columns and _is_for_other_forecasts(columns, source):
            warn(f"{keyword('columns', dict(columns))} has no effect on a grid", ignored=True)
            file.reading = replace(reading, columns=None)
        if format is None and (other := recognised(file, formats_of(COUNTS, BY_CELL).values())):
            raise source.error(f"it holds no rates or events; {how_to_give(f'a {other.holds}')}")
        found, filename = format_of(file, GRIDDED, SIMULATED), source.path
        name = source.stem if name is None else name
        file.note_idle_options(found)
        if found.holds == GRIDDED:
            grid = found.read(file)
            record_layout(found.name, grid.names)
            forecast = GriddedForecast(
                **_stated_period(grid, source.path, start, end),
                data=grid.data(),
                region=grid.region(swap_latlon),
                magnitudes=grid.magnitudes,
                name=name,
            )
            if grid.dispersion is not None:
                forecast.dispersion = grid.dispersion
            return forecast

    origin = filename or "the DataFrame"
    if region is not None:
        region = load_region(region, magnitudes=magnitudes, cell_size=cell_size, anchor=anchor)
    elif magnitudes is not None:
        raise InputError(
            f"{origin}: magnitude bins need a region too, since pyCSEP keeps them there; pass "
            f"{keyword('region')}"
        )
    reading = replace(reading, n_cat=n_cat, box=None if region is None else _box_around(region))
    if filename is None:
        loader, names = read_simulations(path, reading, EVERYTHING)
    else:
        file.reading, file.scope = reading, scope_of(region)
        try:
            loader, names = found.read(file)
        except InputError:
            if format is not None or not may_list_cells(file):
                raise
            cause = "its rows are places, and neither bins nor simulated events"
            raise source.error(f"{cause}. {_how_to_read_places()}") from None
    record_layout("DataFrame" if filename is None else found.name, names)
    simulated = CatalogForecast(
        **_period(start, end),
        loader=loader,
        filename=filename,
        n_cat=loader.n_catalogs,
        region=region,
        name=name,
    )
    note_times(simulated, Period.of(simulated))
    return simulated


def _stated_time(frame: pd.DataFrame, attribute: str) -> datetime | None:
    stated = vars(frame).get(attribute)
    if stated is None or stated is pd.NaT:
        return None
    return as_datetime(str(stated), f"the DataFrame's {attribute}")


def _period(start: datetime | None, end: datetime | None) -> dict[str, datetime | None]:
    if start is not None and end is not None and end <= start:
        raise InputError(f"end_time ({end}) must be later than start_time ({start})")
    return {"start_time": start, "end_time": end}


def _stated_period(
    grid: FileGrid, origin: str, start: datetime | None, end: datetime | None
) -> dict[str, datetime | None]:
    """The given period. Only an end that is not given is read from the file."""
    if start is not None and end is not None:
        return _period(start, end)
    remedy = (
        f"{keyword('start_time')} and {keyword('end_time')} override the period that the file "
        "states"
    )

    def read(stated: StatedTime | None) -> datetime | None:
        return None if stated is None else as_datetime(stated.text, stated.place)

    stated_start, stated_end = grid.stated_period
    try:
        start, end = start or read(stated_start), end or read(stated_end)
    except InputError as error:
        raise StatedPeriodError(f"{error}; {remedy}") from None
    if start is not None and end is not None and end <= start:
        raise StatedPeriodError(f"{origin}: the period from {start} to {end} is empty; {remedy}")
    return _period(start, end)


def _box_around(region: Region) -> tuple[float, ...]:
    west, south, east, north = np.asarray(region.bounds).T
    return west.min(), south.min(), east.max(), north.max()
