"""A catalog forecast's loader. Of a large file it keeps only the events that can be evaluated."""

import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
from csep.core.catalogs import CSEPCatalog

from csep_scores._core.events import Cut, Events, concatenate
from csep_scores._core.grid import Grid, grid_of_region
from csep_scores._core.memory import require_memory
from csep_scores._core.periods import Period
from csep_scores._core.regions import Region
from csep_scores._core.wording import keyword

# Up to so many events are all held, so that their file is never needed again.
ALWAYS_HELD = 2_000_000
# An event's columns, and the copies that binning it makes.
_BYTES_PER_EVENT = 200
# Wider than any rounding that can move an event across the edge of a bin.
_MARGIN = 1e-3

Pieces: TypeAlias = Callable[[], Iterator[Events]]


@dataclass(frozen=True)
class Scope:
    """The events from some magnitude up in a box, which may lie across the date line."""

    min_magnitude: float = -np.inf
    west: float = -180.0
    south: float = -90.0
    east: float = 180.0
    north: float = 90.0

    @classmethod
    def of(cls, grid: Grid) -> "Scope":
        return cls(float(grid.magnitudes[0]), *grid.cells.extent)

    def select(self, events: Events) -> Events:
        if self == EVERYTHING:
            return events
        events = events.take(events.magnitude >= self.min_magnitude - _MARGIN)
        eastwards = (events.longitude - self.west + _MARGIN) % 360
        return events.take(
            (eastwards <= self.east - self.west + 2 * _MARGIN)
            & (events.latitude >= self.south - _MARGIN)
            & (events.latitude <= self.north + _MARGIN)
        )

    def covers(self, other: "Scope") -> bool:
        width = self.east - self.west
        reach = (other.west - self.west) % 360 + other.east - other.west
        return other == NOTHING or (
            self.min_magnitude <= other.min_magnitude
            and self.south <= other.south
            and self.north >= other.north
            and (width >= 360 or reach <= width + 1e-9)
        )


EVERYTHING, NOTHING = Scope(), Scope(np.inf)


def scope_of(region: Region | None) -> Scope:
    """The events that are worth keeping in memory. That is unknown until a forecast has bins."""
    magnitudes = getattr(region, "magnitudes", None)
    return NOTHING if magnitudes is None else Scope.of(grid_of_region(region, magnitudes))


def keep_in_scope(pieces: Iterable[Events], scope: Scope, name: str) -> tuple[Events, Scope]:
    """All the events if they are few, else those in the scope; and which it was.

    The last piece states the number of catalogs.
    """
    parts: list[Events] = []
    held_scope, seen, held = EVERYTHING, 0, 0
    for piece in pieces:
        seen += len(piece)
        if seen > ALWAYS_HELD and held_scope != scope:
            held_scope, parts = scope, [scope.select(part) for part in parts]
            held = sum(map(len, parts))
        parts.append(held_scope.select(piece))
        held += len(parts[-1])
        _require_room(held, name)
    events = parts[0] if len(parts) == 1 else concatenate(parts, parts[-1].n_catalogs)
    return events, held_scope


def _require_room(events: int, name: str) -> None:
    require_memory(
        events * _BYTES_PER_EVENT,
        f"holding {events:,} events of {name}",
        f"choose {keyword('region')} and {keyword('magnitudes')} so that fewer events fall inside",
    )


def by_catalog(events: Events) -> Events:
    ids = events.catalog
    return events.take(np.argsort(ids, kind="stable")) if (ids[1:] < ids[:-1]).any() else events


@dataclass(frozen=True)
class _File:
    """How to read all of a forecast's events again.

    Attributes:
        in_order: Whether the pieces come catalog by catalog.
        size: The number of events in the file.
        is_whole: Whether the pieces give all of those.
    """

    name: str
    pieces: Pieces
    in_order: bool
    size: int
    is_whole: bool = True


@dataclass(eq=False)
class EventLoader:
    """A `CatalogForecast` loader over columns: pyCSEP iterates it, and we read them directly.

    Attributes:
        held: A scope, and the events in it.
        origin: Shared by loaders whose catalog j is one and the same simulation.
        file: Where the other events are, unless the scope is everything.
        parent: The loader of which this one is a part, and the cut that makes it so. The windows
            of one forecast then share one reading of the file.
    """

    held: tuple[Scope, Events]
    origin: object = None
    file: _File | None = None
    parent: tuple["EventLoader", Cut] | None = None

    @classmethod
    def of(cls, events: Events, origin: object = None) -> "EventLoader":
        return cls((EVERYTHING, events), origin)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"parent": None}

    @property
    def n_catalogs(self) -> int:
        return self.held[1].n_catalogs

    def pieces(self) -> Iterator[Events]:
        return self.file.pieces() if self.file else iter([self.held[1]])

    def holding(self, scope: Scope) -> tuple[Scope, Events]:
        """This scope or a wider one, and the events in it."""
        held = self.held
        if self.file is None or held[0].covers(scope):
            return held
        if self.parent is not None:
            loader, cut = self.parent
            scope, events = loader.holding(scope)
            held = scope, cut(events)
        else:
            if scope == EVERYTHING:
                _require_room(self.file.size, self.file.name)
            events, scope = keep_in_scope(self.pieces(), scope, self.file.name)
            held = scope, by_catalog(replace(events, n_catalogs=self.n_catalogs))
        self.held = held
        return held

    def cut(self, cut: Cut) -> "EventLoader":
        scope, events = self.held
        if self.file is None:
            return EventLoader.of(cut(events), self.origin)
        file = replace(
            self.file, pieces=partial(_cut_pieces, cut, self.file.pieces), is_whole=False
        )
        return EventLoader((scope, cut(events)), self.origin, file, (self, cut))

    def __call__(
        self, *, region: object = None, name: object = None, **_: object
    ) -> Iterator[CSEPCatalog]:
        done, waiting = 0, [self.held[1].take(slice(0))]
        is_streamed = self.file and self.file.in_order and self.held[0] != EVERYTHING
        for piece in self.pieces() if is_streamed else [by_catalog(self.holding(EVERYTHING)[1])]:
            waiting.append(piece)
            # The piece's last catalog may go on in the next piece.
            if len(piece) and (unfinished := int(piece.catalog[-1])) > done:
                events = concatenate(waiting, self.n_catalogs)
                yield from events.catalogs(range(done, unfinished), region=region, name=name)
                done, waiting = unfinished, [events.take(events.catalog == unfinished)]
        events = concatenate(waiting, self.n_catalogs)
        yield from events.catalogs(range(done, self.n_catalogs), region=region, name=name)


def _cut_pieces(cut: Cut, pieces: Pieces) -> Iterator[Events]:
    return map(cut, pieces())


def _during(period: Period, events: Events) -> Events:
    return events.take(period.holds(events.origin_time))


def loaders_by_period(
    loader: EventLoader, periods: Sequence[Period], scope: Scope
) -> list[EventLoader]:
    """The events of each period, under one origin. Those in the scope are held."""
    events = loader.holding(scope)[1]
    # Text, so that it is the same in every worker and in a resumed run.
    checksum = zlib.crc32(events.origin_time.tobytes(), zlib.crc32(events.catalog.tobytes()))
    origin = loader.origin or f"{events.n_catalogs}-{len(events)}-{checksum:08x}"
    if loader.file:
        return [replace(loader.cut(partial(_during, period)), origin=origin) for period in periods]
    order = np.argsort(events.origin_time, kind="stable")
    times = events.origin_time[order]
    return [EventLoader.of(events.take(np.sort(order[p.rows(times)])), origin) for p in periods]


def _one_after_another(readers: Sequence[Pieces]) -> Iterator[Events]:
    for pieces in readers:
        yield from pieces()


def joined_loader(loaders: Sequence[EventLoader], scope: Scope) -> EventLoader:
    """The events of them all, catalog j with catalog j. Those in the scope are held."""
    first = loaders[0]
    events = concatenate([loader.holding(scope)[1] for loader in loaders], first.n_catalogs)
    if (file := next((loader.file for loader in loaders if loader.file), None)) is None:
        return EventLoader.of(events, first.origin)
    pieces = partial(_one_after_another, [loader.pieces for loader in loaders])
    file = replace(file, pieces=pieces, in_order=False)
    return EventLoader((scope, scope.select(events)), first.origin, file)


class Census:
    """Counts the events as they are read, and notes whether they come catalog by catalog."""

    def __init__(self) -> None:
        self.size, self.in_order, self._last = 0, True, 0

    def __call__(self, piece: Events) -> Events:
        if len(ids := piece.catalog):
            self.size += len(ids)
            self.in_order &= bool(ids[0] >= self._last and (ids[1:] >= ids[:-1]).all())
            self._last = ids[-1]
        return piece

    def loader(self, name: str, events: Events, scope: Scope, again: Pieces) -> EventLoader:
        """A loader for the events that `keep_in_scope` has kept."""
        events = events if self.in_order else by_catalog(events)
        if scope == EVERYTHING:
            return EventLoader.of(events)
        return EventLoader((scope, events), None, _File(name, again, self.in_order, self.size))
