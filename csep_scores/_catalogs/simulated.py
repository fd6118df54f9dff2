"""A catalog forecast's events as flat columns. The pyCSEP object is left as it is."""

import copy
import os
from collections.abc import Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass, replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from csep.core.catalogs import AbstractBaseCatalog, CSEPCatalog, UCERF3Catalog
from csep.core.forecasts import CatalogForecast

from csep_scores._catalogs.observed import columns_of
from csep_scores._catalogs.simulated_rows import SimulationReading, read_simulations
from csep_scores._catalogs.streaming import (
    EVERYTHING,
    Census,
    EventLoader,
    Scope,
    keep_in_scope,
    scope_of,
)
from csep_scores._core.errors import InputError, warn
from csep_scores._core.events import COLUMNS, Cut, Events
from csep_scores._core.files import file_state
from csep_scores._core.grid import Grid
from csep_scores._core.periods import Period
from csep_scores._core.pycsep_private import catalogs_so_far
from csep_scores._core.times import to_epoch
from csep_scores._tables.large_files import LargeFile
from csep_scores._tables.source import open_source

_read: WeakKeyDictionary[CatalogForecast, tuple[object, EventLoader]] = WeakKeyDictionary()
_BATCH_EVENTS, _BATCH_CATALOGS = 2**16, 2**12
_FEWEST_TIMES = 10


def simulated_events(forecast: CatalogForecast, grid: Grid | None = None) -> Events:
    """All the forecast's events after its own filters, wherever its iterator stands.

    With a grid, events that cannot count in it may be missing, which spares a large file a reading.
    """
    scope = EVERYTHING if grid is None else Scope.of(grid)
    return _loaded(forecast, scope).holding(scope)[1]


def held_events(forecast: CatalogForecast, grid: Grid) -> tuple[Events, int]:
    """The `simulated_events`, and how many others of its own large file lie beyond the grid."""
    loader = _loaded(forecast, Scope.of(grid))
    events = loader.holding(Scope.of(grid))[1]
    return events, loader.file.size - len(events) if loader.file and loader.file.is_whole else 0


def note_times(forecast: CatalogForecast, period: Period) -> None:
    """Warn if the simulated times are one dummy value, or fill only a small part of the period."""
    times, name = _loaded(forecast).held[1].origin_time, _name(forecast)
    if len(times) < _FEWEST_TIMES:
        return
    covered, share = (
        Period(int(times.min()), int(times.max())),
        np.ptp(times) / (period.length or 1),
    )
    if not share:
        warn(
            f"all the simulated events of {name} have the same time, so they all fall into one "
            "window. They suit only the whole period that was simulated",
            ignored=True,
        )
    # Even by Omori's law, so many events would reach further.
    elif period.length and share < 1 / 2 and len(times) * -np.log(share) > 60:
        warn(
            f"the simulated events of {name} cover only {covered}, and it is taken to be for "
            f"{period}. Simulations are not scaled: evaluate the period that was simulated",
            ignored=True,
        )


def loader_of(forecast: CatalogForecast, cut: Cut | None = None) -> EventLoader:
    """A loader for a forecast that is made from this one, with its events or a part of them."""
    loader = _loaded(forecast)
    loader = loader if cut is None else loader.cut(cut)
    return replace(loader, origin=getattr(forecast.loader, "origin", None))


def _loaded(forecast: CatalogForecast, scope: Scope | None = None) -> EventLoader:
    """`scope` says what to hold of a large file; by default what the forecast's own bins need."""
    if isinstance(forecast.catalogs, Sized):
        # A list may be edited between calls, so it is not remembered.
        return _from_catalogs(forecast, forecast.catalogs)  # type: ignore[arg-type]
    signature = _signature(forecast)
    if forecast not in _read or _read[forecast][0] != signature:
        _read[forecast] = signature, _load(forecast, scope)
    return _read[forecast][1]


def share_events(forecast: CatalogForecast, copied: CatalogForecast) -> None:
    """Let a shallow copy use the original's events, so that the file is not read again."""
    if not isinstance(forecast.catalogs, Sized):
        _loaded(forecast)
        _read[copied] = _read[forecast]


def _signature(forecast: CatalogForecast) -> tuple[object, ...]:
    file = file_state(forecast.filename)
    filters = forecast.apply_filters, repr(forecast.filters), forecast.apply_mct, forecast.event
    return forecast.loader, forecast.filename, file, forecast.n_cat, filters


def _load(forecast: CatalogForecast, scope: Scope | None) -> EventLoader:
    filters = _Filters.of(forecast)
    if isinstance(forecast.loader, EventLoader):
        loader, size = forecast.loader, forecast.loader.n_catalogs
        if forecast.n_cat not in (None, size):
            loader = _resized(forecast, loader)
        return loader if filters is None else loader.cut(filters.of_columns)
    if forecast.loader == CSEPCatalog.load_ascii_catalogs:
        source = open_source(forecast.filename, in_pieces=True)
        scope = scope or scope_of(forecast.region)
        loader, _ = read_simulations(source, SimulationReading(n_cat=forecast.n_cat), scope)
        return loader if filters is None else loader.cut(filters.of_columns)
    is_ucerf3 = forecast.loader == UCERF3Catalog.load_catalogs
    if is_ucerf3 and (large := LargeFile.at(os.fspath(forecast.filename))):
        pieces = partial(_ucerf3_pieces, large, filters, _name(forecast))
        census = Census()
        events, scope = keep_in_scope(
            map(census, pieces()), scope or scope_of(forecast.region), large.name
        )
        return census.loader(large.name, _with_stated_size(forecast, events), scope, pieces)
    if forecast.loader is not None:
        catalogs = forecast.loader(
            format=forecast.catalog_format,
            filename=forecast.filename,
            region=copy.copy(forecast.region),
            name=forecast.name,
        )
        return _from_catalogs(forecast, catalogs)
    if (given := catalogs_so_far(forecast)) is None:
        raise InputError(
            f"{forecast.name} has been partly iterated, and has no loader to read its catalogs "
            "again; create it anew"
        )
    # A bare iterator cannot be read twice, so an equal one takes its place.
    rest = list(forecast.catalogs)
    forecast.catalogs = iter(rest)
    return _from_catalogs(forecast, [*given, *rest])


@dataclass(frozen=True)
class _Filters:
    """A forecast's own filters, as pyCSEP applies them.

    Attributes:
        statements: Such as "magnitude >= 4".
        mainshock: The magnitude and time of the event after which small ones go undetected.
    """

    statements: str | Sequence[str]
    mainshock: tuple[float, int | None] | None

    @classmethod
    def of(cls, forecast: CatalogForecast) -> "_Filters | None":
        if not (forecast.apply_filters and (forecast.filters or forecast.apply_mct)):
            return None
        event = forecast.event
        mainshock = (event.magnitude, to_epoch(event.time)) if forecast.apply_mct else None
        return cls(copy.copy(forecast.filters), mainshock)

    def of_catalog(self, catalog: AbstractBaseCatalog) -> AbstractBaseCatalog:
        catalog = copy.copy(catalog)
        catalog.compute_stats = False
        try:
            if self.statements and catalog.event_count:
                catalog.filter(self.statements)
        except (ValueError, KeyError) as error:
            raise InputError(f"the filters {self.statements} cannot be applied: {error}") from error
        if self.mainshock and catalog.event_count:
            catalog.catalog = catalog.catalog[np.argsort(catalog.get_epoch_times(), kind="stable")]
            with np.errstate(divide="ignore"):
                catalog.apply_mct(*self.mainshock)
        return catalog

    def of_columns(self, events: Events) -> Events:
        columns = [np.arange(len(events)), *(getattr(events, name) for name in COLUMNS)]
        records = np.rec.fromarrays(columns, names=["row", *COLUMNS]).view(np.ndarray)  # type: ignore[call-overload]
        kept = self.of_catalog(CSEPCatalog(data=records, compute_stats=False))
        return events.take(np.sort(kept.catalog["row"]))


def _name(forecast: CatalogForecast) -> str:
    return str(forecast.name or "the forecast")


def _from_catalogs(
    forecast: CatalogForecast, catalogs: Iterable[AbstractBaseCatalog]
) -> EventLoader:
    events = _simulated_columns(catalogs, _Filters.of(forecast), _name(forecast))
    return EventLoader.of(_with_stated_size(forecast, events))


def _simulated_columns(
    catalogs: Iterable[AbstractBaseCatalog], filters: _Filters | None, name: str, first: int = 0
) -> Events:
    """The events of catalogs whose numbers start at `first`."""
    if filters is not None:
        catalogs = map(filters.of_catalog, catalogs)
    events = columns_of(catalogs, f"each catalog of {name}")
    events = replace(events, catalog=events.catalog + first, n_catalogs=first + events.n_catalogs)
    unknown = np.flatnonzero(~np.isfinite(events.longitude + events.latitude + events.magnitude))
    if len(unknown):
        raise InputError(
            f"catalog {events.catalog[unknown[0]]} of {name} has an event with no location or "
            "magnitude"
        )
    return events


def _with_stated_size(forecast: CatalogForecast, events: Events) -> Events:
    size = events.n_catalogs if forecast.n_cat is None else int(forecast.n_cat)
    if size < max(events.n_catalogs, 1):
        raise InputError(
            f"{_name(forecast)} has {events.n_catalogs} catalogs, and n_cat is {forecast.n_cat}"
        )
    return replace(events, n_catalogs=size)


def _resized(forecast: CatalogForecast, loader: EventLoader) -> EventLoader:
    """For an `n_cat` that was set after loading. Only empty catalogs at the end can go."""
    in_use = 1 + max(int(piece.catalog.max(initial=0)) for piece in loader.pieces())
    size = _with_stated_size(forecast, replace(loader.held[1], n_catalogs=in_use)).n_catalogs
    return loader.cut(partial(replace, n_catalogs=size))


def _ucerf3_pieces(file: LargeFile, filters: _Filters | None, name: str) -> Iterator[Events]:
    """By pyCSEP's own loader, since filters may name any field of its records."""
    file.check_unchanged()
    batch: list[AbstractBaseCatalog] = []
    first = size = 0
    for catalog in UCERF3Catalog.load_catalogs(file.location, compute_stats=False):
        batch.append(catalog)
        size += catalog.event_count
        if size >= _BATCH_EVENTS or len(batch) >= _BATCH_CATALOGS:
            yield _simulated_columns(batch, filters, name, first)
            batch, first, size = [], first + len(batch), 0
    yield _simulated_columns(batch, filters, name, first)
