"""Observed and simulated catalogs as flat columns. The pyCSEP objects are left as they are."""

import copy
import os
from collections.abc import Iterable, Sized
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from csep.core.catalogs import AbstractBaseCatalog, CSEPCatalog
from csep.core.forecasts import CatalogForecast

from csep_scores._core.errors import InputError
from csep_scores._core.events import COLUMNS, EventLoader, Events
from csep_scores._core.periods import to_epoch
from csep_scores._core.tables.simulated_catalogs import read_simulated_events

_read: WeakKeyDictionary[CatalogForecast, tuple[Any, Events]] = WeakKeyDictionary()


def _columns(catalogs: Iterable[Any], owner: str) -> Events:
    pieces: dict[str, list[np.ndarray]] = {name: [] for name in COLUMNS}
    sizes = []
    for catalog in catalogs:
        if not isinstance(catalog, AbstractBaseCatalog):
            raise InputError(f"{owner} must be a pyCSEP catalog, not {type(catalog).__name__}")
        sizes.append(catalog.event_count)
        if sizes[-1]:
            records = catalog.catalog
            for name, column in pieces.items():
                # A copy lets a loader's catalog go, and with it 256 bytes of id per event.
                column.append(records[name].copy())
    columns = {
        name: np.concatenate(parts or [np.empty(0)]).astype(
            np.int64 if name == "origin_time" else float
        )
        for name, parts in pieces.items()
    }
    catalog_index = np.repeat(np.arange(len(sizes)), sizes)
    events = Events(**columns, catalog=catalog_index, n_catalogs=len(sizes))
    beyond = np.flatnonzero(np.abs(events.latitude) > 90)
    if len(beyond):
        raise InputError(
            f"{owner} has an event at latitude {events.latitude[beyond[0]]:g}: "
            "are its latitudes and longitudes swapped?"
        )
    return events


def observed_events(catalog: Any) -> Events:
    """A catalog's events in time order."""
    events = _columns([catalog], "the observed catalog")
    return events.take(np.argsort(events.origin_time, kind="stable"))


def simulated_events(forecast: CatalogForecast) -> Events:
    """All the forecast's events after its own filters, wherever its iterator stands."""
    if isinstance(forecast.catalogs, Sized):
        # A list may be edited between calls, so it is not remembered.
        return _from_catalogs(forecast, forecast.catalogs)  # type: ignore[arg-type]
    signature = _signature(forecast)
    if forecast not in _read or _read[forecast][0] != signature:
        _read[forecast] = signature, _load(forecast)
    return _read[forecast][1]


def twin(forecast: Any, **attributes: Any) -> Any:
    """A shallow copy with other attributes, which shares what has been read of the original."""
    other = copy.copy(forecast)
    if isinstance(forecast, CatalogForecast) and not isinstance(forecast.catalogs, Sized):
        simulated_events(forecast)
        _read[other] = _read[forecast]
    vars(other).update(attributes)
    return other


def _signature(forecast: CatalogForecast) -> tuple[Any, ...]:
    file = None
    if isinstance(forecast.filename, str | os.PathLike) and os.path.exists(forecast.filename):
        status = os.stat(forecast.filename)
        file = status.st_mtime_ns, status.st_size
    filters = forecast.apply_filters, repr(forecast.filters), forecast.apply_mct, forecast.event
    return forecast.loader, forecast.filename, file, forecast.n_cat, filters


def _load(forecast: CatalogForecast) -> Events:
    if isinstance(forecast.loader, EventLoader):
        return _filter_columns(forecast, forecast.loader.events)
    if forecast.loader == CSEPCatalog.load_ascii_catalogs:
        events = read_simulated_events(forecast.filename, n_cat=forecast.n_cat)
        return _filter_columns(forecast, events)
    if forecast.loader is not None:
        catalogs = forecast.loader(
            format=forecast.catalog_format,
            filename=forecast.filename,
            region=copy.copy(forecast.region),
            name=forecast.name,
        )
        return _from_catalogs(forecast, catalogs)
    if forecast._idx != len(forecast._catalogs):
        raise InputError(f"{forecast.name} has used up part of its catalogs and has no loader")
    # A bare iterator cannot be read twice, so an equal one takes its place.
    rest = list(forecast.catalogs)
    forecast.catalogs = iter(rest)
    return _from_catalogs(forecast, [*forecast._catalogs, *rest])


def _filtered(forecast: CatalogForecast, catalog: Any) -> Any:
    """pyCSEP's own filters, on a copy."""
    catalog = copy.copy(catalog)
    catalog.compute_stats = False
    try:
        if forecast.filters and catalog.event_count:
            catalog.filter(forecast.filters)
    except (ValueError, KeyError) as error:
        raise InputError(f"the filters {forecast.filters} cannot be applied: {error}") from error
    if forecast.apply_mct and catalog.event_count:
        catalog.catalog = catalog.catalog[np.argsort(catalog.get_epoch_times(), kind="stable")]
        with np.errstate(divide="ignore"):
            catalog.apply_mct(forecast.event.magnitude, to_epoch(forecast.event.time))
    return catalog


def _has_filters(forecast: CatalogForecast) -> bool:
    return bool(forecast.apply_filters and (forecast.filters or forecast.apply_mct))


def _filter_columns(forecast: CatalogForecast, events: Events) -> Events:
    if not _has_filters(forecast):
        return events
    columns = [np.arange(len(events)), *(getattr(events, name) for name in COLUMNS)]
    records = np.rec.fromarrays(columns, names=["row", *COLUMNS]).view(np.ndarray)  # type: ignore[call-overload]
    kept = _filtered(forecast, CSEPCatalog(data=records, compute_stats=False))
    return events.take(np.sort(kept.catalog["row"]))


def _from_catalogs(forecast: CatalogForecast, catalogs: Iterable[Any]) -> Events:
    if _has_filters(forecast):
        catalogs = (_filtered(forecast, catalog) for catalog in catalogs)
    events = _columns(catalogs, f"each catalog of {forecast.name or 'the forecast'}")
    size = events.n_catalogs if forecast.n_cat is None else int(forecast.n_cat)
    if size < max(events.n_catalogs, 1):
        raise InputError(
            f"{forecast.name or 'the forecast'} has {events.n_catalogs} catalogs, "
            f"and n_cat is {forecast.n_cat}"
        )
    unknown = np.flatnonzero(~np.isfinite(events.longitude + events.latitude + events.magnitude))
    if len(unknown):
        raise InputError(
            f"catalog {events.catalog[unknown[0]]} of {forecast.name or 'the forecast'} has an "
            "event with no location or magnitude"
        )
    return replace(events, n_catalogs=size)
