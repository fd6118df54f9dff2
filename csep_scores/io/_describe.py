"""`describe_file`: what the readers make of a file, to be checked by eye before a long run."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from csep.core.catalogs import CSEPCatalog
from csep.core.forecasts import CatalogForecast, GriddedForecast

from csep_scores._catalogs.observed import observed_events
from csep_scores._catalogs.observed_rows import coarse_times
from csep_scores._catalogs.simulated import loader_of
from csep_scores._core.errors import InputError, check_choice, collected_warnings, warn
from csep_scores._core.events import COLUMNS, Events
from csep_scores._core.grid import Grid, grid_of_region
from csep_scores._core.periods import Period, span
from csep_scores._core.regions import Region
from csep_scores._core.wording import agreeing, keyword, some_of
from csep_scores._forecasts.protocol import binned_forecast, grid_of
from csep_scores._tables.header import UNUSED
from csep_scores._tables.kinds import Reading
from csep_scores._tables.quantities import number
from csep_scores._tables.source import PathLike, Source, open_source
from csep_scores._tables.table import Table
from csep_scores.io._catalogs import CATALOG_FORMATS, load_catalog
from csep_scores.io._file_grids import could_be_bin
from csep_scores.io._forecasts import FORECAST_FORMATS, load_forecast
from csep_scores.io._format_table import OBSERVED, File, recognised, traced
from csep_scores.io._formats.catalog_tables import table_on_page
from csep_scores.io._region_files import lists_only_cells, load_region
from csep_scores.io.models import check_options, kind_of, load_models

_LOADERS: dict[str, Callable[..., object]] = {
    "catalog": load_catalog,
    "forecast": load_forecast,
    "region": load_region,
}


def describe_file(path: PathLike, *, kind: str | None = None, **options: Any) -> dict[str, str]:
    """Read a file and say what was found, as ``csep-scores inspect`` does.

    Args:
        path: A catalog, forecast or region file.
        kind: "catalog", "forecast" or "region"; by default what the content suggests.
        **options: Those of `load_catalog`, `load_forecast` or `load_region`.

    Returns:
        Text by heading: the kind and format, the column that was taken for each quantity, those
        that were not used, counts, and the ranges of time, place, depth and magnitude. It is for
        reading, not for parsing.

    Raises:
        InputError: As the loader does.

    Example:
        >>> from csep.utils import datasets
        >>> found = describe_file(datasets.comcat_example_catalog_fname)
        >>> found["kind"], found["events"], found["magnitude"]
        ('observed catalog', '829', '2.5 to 5.5')
    """
    if kind in (None, "forecast") and (held := kind_of(path, options)):
        check_options(
            options.keys() - {"start_time", "end_time", "window", "min_magnitude", "region"}, {held}
        )
        return _of_models(path, held, options)
    if kind is None:
        kind = _likely_kind(open_source(path, options.get("encoding"), in_pieces=True), options)
    check_choice("kind", kind, tuple(_LOADERS))
    load = _LOADERS[kind]
    taken = inspect.signature(load).parameters
    for option in options.keys() - taken.keys():
        warn(
            f"{keyword(option)} has no effect on a {kind}; if the file is something else, say so "
            f"with {keyword('kind')}",
            ignored=True,
        )
    with traced() as layout:
        loaded = load(path, **{key: value for key, value in options.items() if key in taken})
    if isinstance(loaded, CSEPCatalog):
        title, facts = "observed catalog", _of_catalog(loaded)
    elif isinstance(loaded, CatalogForecast):
        title, facts = "catalog forecast", _of_simulations(loaded)
    elif isinstance(loaded, GriddedForecast):
        title, facts = "gridded forecast", _of_rates(loaded)
    else:
        title, facts = "region", _of_region(loaded)
    heading = {"kind": title, "format": layout.format or "a region's name"}
    return heading | _of_columns(layout.names) | facts


def _of_columns(names: Mapping[str, str]) -> dict[str, str]:
    used = ", ".join(f"{role} = {name}" for role, name in names.items() if role != UNUSED)
    return {key: text for key, text in (("columns", used), (UNUSED, names.get(UNUSED))) if text}


def _of_models(path: PathLike, kind: str, options: Mapping[str, object]) -> dict[str, str]:
    with traced() as layout:
        loaded = load_models(path, kind, options)
    if loaded.failures:
        raise InputError(loaded.failures[0])
    models = loaded.by_name
    every = [forecast for own in models.values() for forecast in own]
    facts = {"kind": f"forecasts of {kind}", "format": layout.format}
    facts |= _of_columns(layout.names)
    facts |= {"models": ", ".join(models), "forecasts": f"{len(every):,}"}
    facts["period"] = str(span([*map(Period.of, every)]))
    if kind == "counts":
        tables = pd.concat([each.table for each in every])
        stated = [name for name in tables.columns[4:] if not name.startswith("q")]
        stated += [f"{n} quantiles"] if (n := len(tables.columns[4:]) - len(stated)) else []
        areas = dict.fromkeys(str(each._area) if each._area else "not stated" for each in every)
        facts |= {
            "counts": f"{len(tables):,}",
            "stated": ", ".join(stated),
            "area": some_of([*areas], 3),
        }
        facts["magnitudes from"] = ", ".join(f"{m:g}" for m in np.unique(tables["min_magnitude"]))
    else:
        facts |= _of_cells(grid_of(every[0])) | {"magnitudes from": f"{every[0].min_magnitude:g}"}
        facts["values"] = _range(np.concatenate([each.values for each in every]))
    return {heading: text for heading, text in facts.items() if text}


def _likely_kind(source: Source, options: Mapping[str, Any]) -> str:
    format = options.get("format")
    if (format in CATALOG_FORMATS) != (format in FORECAST_FORMATS):
        return "catalog" if format in CATALOG_FORMATS else "forecast"
    if "n_cat" in options:
        return "forecast"
    file = File(source, reading=Reading(columns=options.get("columns")))
    if found := recognised(file):
        return "catalog" if found.holds == OBSERVED else "forecast"
    if source.kind == "json":
        return "region" if b'Polygon"' in source.data else "catalog"
    if source.kind == "binary":
        return "forecast"
    if source.kind == "xml" or table_on_page(source) is not source:
        return "catalog"
    return _kind_of_table(file.table)


def _kind_of_table(table: Table) -> str:
    if table.names:
        if {"west", "quadkey"} & set(table.roles) and "longitude" not in table.roles:
            return "region" if lists_only_cells(table) else "forecast"
        if table.width <= 3 and lists_only_cells(table):
            return "region"
        ids = table.column("catalog_id")
    elif lists_only_cells(table):
        return "region"
    elif all(number(cell) is not None for cell in table.first):
        return "forecast" if could_be_bin(table.first) else "catalog"
    elif ":" in table.first_of(5):  # HERMES
        ids = 0
    else:
        in_csep_order = ":" in table.first_of(3) or table.first[:5] == [""] * 5
        ids = 5 if in_csep_order and table.width > 5 else None
    if ids is None:
        return "catalog"
    several = table.read_with(lambda own: _has_several_ids(own.pieces(), ids))
    return "forecast" if several else "catalog"


def _has_several_ids(pieces: Iterable[Table], column: int) -> bool:
    distinct: set[bytes] = set()
    for piece in pieces:
        with collected_warnings():  # the loader gives them again
            distinct |= set(np.unique(piece.read([], {column: 40})[column])) - {b"", b"-1"}
        if len(distinct) > 1:
            return True
    return False


def _range(values: np.ndarray, unit: str = "") -> str:
    return f"{values.min():g} to {values.max():g}{unit}" if values.size else "unknown"


def _longitudes(plain: np.ndarray, eastward: np.ndarray) -> str:
    """From 0 to 360 where the range crosses the date line."""
    return _range(eastward if np.ptp(eastward) < np.ptp(plain) - 10 else plain)


def _of_events(pieces: Iterable[Events]) -> dict[str, str]:
    size = no_depth = 0
    extremes: dict[str, list[float]] = {name: [] for name in (*COLUMNS, "eastward")}
    for events in pieces:
        size += len(events)
        no_depth += int(np.isnan(events.depth).sum())
        for name, found in extremes.items():
            values = events.longitude % 360 if name == "eastward" else getattr(events, name)
            if (known := values[~np.isnan(values)]).size:
                found += [known.min(), known.max()]
    facts = {"events": f"{size:,}"}
    if not size:
        return facts
    times = np.array(extremes["origin_time"]).astype("M8[ms]")
    unknown = f" ({no_depth:,} unknown)" if 0 < no_depth < size else ""
    return facts | {
        "time": f"{times.min()} to {times.max()} UTC",
        "longitude": _longitudes(np.array(extremes["longitude"]), np.array(extremes["eastward"])),
        "latitude": _range(np.array(extremes["latitude"])),
        "depth": _range(np.array(extremes["depth"]), " km") + unknown,
        "magnitude": _range(np.array(extremes["magnitude"])),
    }


def _of_catalog(catalog: CSEPCatalog) -> dict[str, str]:
    events = observed_events(catalog)
    facts = _of_events([events])
    if groups := coarse_times(catalog):
        count = np.isin(events.origin_time, [time for g in groups for time in g["times"]]).sum()
        minutes = max(group["before"] + group["after"] for group in groups) / 60_000
        span = (
            f"{minutes / 1440:.3g} {agreeing(minutes / 1440, 'day', 'days')}"
            if minutes >= 1440
            else (f"{minutes:.3g} {agreeing(minutes, 'minute', 'minutes')}")
        )
        facts["coarse times"] = f"{count:,}, uncertain by up to {span}"
    return facts


def _of_cells(grid: Grid) -> dict[str, str]:
    bounds, masked = grid.cells.bounds, np.count_nonzero(~grid.in_use("space"))
    sides = bounds[:, ::2]
    widths = np.unique((bounds[:, 2] - bounds[:, 0]).round(6))
    size = f"{widths[0]:g}" if len(widths) == 1 else _range(widths)
    cells = f"{len(bounds):,}, {size} degrees wide"
    return {
        "cells": f"{cells} ({masked:,} masked)" if masked else cells,
        "longitude": _longitudes(sides, sides - 360 * np.floor(sides[:, :1] / 360)),
        "latitude": _range(bounds[:, 1::2].ravel()),
    }


def _of_bins(grid: Grid) -> dict[str, str]:
    if grid.lacks("magnitude"):
        return {}
    edges, top = grid.magnitudes, grid.max_magnitude
    last = "is open-ended" if np.isinf(top) else f"ends at {top:g}"
    return {
        "magnitude bins": f"{len(edges)}, from {edges[0]:g}; the last, from {edges[-1]:g}, {last}"
    }


def _of_region(region: Region) -> dict[str, str]:
    grid = grid_of_region(region, getattr(region, "magnitudes", None))
    return _of_cells(grid) | _of_bins(grid)


def _period_text(forecast: GriddedForecast | CatalogForecast) -> str:
    period = Period.of(forecast)
    return "not stated" if period == Period() else str(period)


def _of_rates(forecast: GriddedForecast) -> dict[str, str]:
    grid = grid_of(forecast)
    rates = binned_forecast(forecast, grid).expected("space-magnitude")
    used = grid.in_use("space-magnitude")
    zeros = np.count_nonzero((rates == 0) & used)
    return {
        **_of_cells(grid),
        **_of_bins(grid),
        "bins": f"{used.size:,} ({np.count_nonzero(~used):,} masked, {zeros:,} with rate 0)",
        "total rate": f"{rates.sum():.6g}",
        "period": _period_text(forecast),
    }


def _of_simulations(forecast: CatalogForecast) -> dict[str, str]:
    loader, grid, period = loader_of(forecast), grid_of(forecast), Period.of(forecast)
    is_empty, counted = np.ones(loader.n_catalogs, bool), []

    def tallied(events: Events) -> Events:
        is_empty[events.catalog] = False
        counted.append(len(grid.bin(events.take(period.holds(events.origin_time)))[0]))
        return events

    of_events = _of_events(map(tallied, loader.pieces()))
    facts = {"catalogs": f"{loader.n_catalogs:,} ({is_empty.sum():,} empty)", **of_events}
    if not grid.lacks("space"):
        facts |= {"cells": _of_cells(grid)["cells"], **_of_bins(grid)}
    total = sum(counted) / loader.n_catalogs
    limited = not grid.lacks("space") or Period.of(forecast) != Period()
    facts["total rate"] = f"{total:.6g} events per catalog"
    if limited:
        facts["total rate"] += ", within the bins and the period"
    return facts | {"period": _period_text(forecast)}
