"""From rows of simulated events, which may come in pieces, to a forecast's loader."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np
import pandas as pd

from csep_scores._catalogs.depths import DepthSurvey
from csep_scores._catalogs.event_table import (
    Rows,
    checked_events,
    in_csep_order,
    named_columns,
    read_rows,
)
from csep_scores._catalogs.streaming import EVERYTHING, Census, EventLoader, Scope, keep_in_scope
from csep_scores._core.checks import refuse
from csep_scores._core.errors import InputError, Where, check_count, collected_warnings, warn
from csep_scores._core.events import Events
from csep_scores._core.parallel import MAX_SIMULATIONS
from csep_scores._core.wording import counted, keyword
from csep_scores._tables.header import Header
from csep_scores._tables.kinds import CSEP_ORDER, SIMULATED_EVENTS, Reading
from csep_scores._tables.large_files import NeedsWholeFile, warnings_of_pieces
from csep_scores._tables.opening import open_table
from csep_scores._tables.source import Source
from csep_scores._tables.table import Table

RowPieces: TypeAlias = Callable[[], Iterable[Rows]]


@dataclass(frozen=True, kw_only=True)
class SimulationReading(Reading):
    """The options of `load_forecast` that bear on simulated events.

    Attributes:
        box: The region's west, south, east and north, which can show swapped coordinates.
    """

    n_cat: int | None = None
    box: tuple[float, ...] | None = None


def loader_of_rows(
    pieces: RowPieces, origin: str, reading: SimulationReading, scope: Scope = EVERYTHING
) -> EventLoader:
    """Check every row and keep the events; if they are very many, only those in the scope."""
    checks, census = _Checks(origin, reading), Census()
    with warnings_of_pieces():
        events, scope = keep_in_scope(map(census, map(checks.events_of, pieces())), scope, origin)
    settle = checks.conclude()
    again = partial(_read_again, pieces, origin, reading, settle)
    return census.loader(origin, settle(events), scope, again)


def _read_again(
    pieces: RowPieces, origin: str, reading: SimulationReading, settle: Callable[[Events], Events]
) -> Iterator[Events]:
    events = map(_Checks(origin, reading).events_of, pieces())
    while True:
        with collected_warnings():  # they were given at loading
            piece = next(events, None)
        if piece is None:
            return
        yield settle(piece)


def _settled(events: Events, *, first_id: int, n_catalogs: int, per_kilometre: float) -> Events:
    """The events, with the unit of depth and the catalog numbers that the whole file shows."""
    depth = events.depth if per_kilometre == 1 else events.depth / per_kilometre
    return replace(events, catalog=events.catalog - first_id, n_catalogs=n_catalogs, depth=depth)


class _Checks:
    """Checks each piece of a file, and collects the counts for the checks of the whole file."""

    def __init__(self, origin: str, reading: SimulationReading) -> None:
        self._origin, self._reading = origin, reading
        self._ids = _CatalogIds(origin, reading.n_cat)
        self._depths = DepthSurvey(reading.depth_unit)
        self._size = self._inside = self._inside_if_swapped = 0

    def events_of(self, rows: Rows) -> Events:
        columns, reading = rows.columns, self._reading
        ids = self._ids.add(columns["catalog_id"], rows.where)
        # A row with nothing but an id marks an empty catalog.
        marker = np.isnan(columns["longitude"])
        if marker.any():
            for role, values in columns.items():
                if role != "catalog_id":
                    marker &= np.isnan(values) if values.dtype == float else values == b""
            rows, ids = rows.keep(~marker), ids[~marker]
        checked, times = checked_events(rows, self._depths, reading)
        if not times.are_exact and (coarse := times.latest - times.earliest > 60_000).any():
            row = int(coarse.argmax())
            warn(
                f"{rows.where(row)}: no exact time for "
                f"{counted(coarse.sum(), 'simulated event')}; the first is put at "
                f"{np.datetime64(int(times.value[row]), 'ms')}. If a window starts or ends within "
                "such a time, events may be counted in the wrong window"
            )
        events = Events(**checked, catalog=ids, n_catalogs=0)  # until all are read
        if reading.box is not None and not self._inside:
            self._size += len(events)
            self._inside = _count_in(reading.box, events.longitude, events.latitude)
            self._inside_if_swapped += _count_in(reading.box, events.latitude, events.longitude)
        return events

    def conclude(self) -> Callable[[Events], Events]:
        first_id, n_catalogs = self._ids.conclude()
        per_kilometre = self._depths.conclude()
        # Where both coordinates are below 90, as in Italy, only the region can tell.
        if not self._inside and 2 * self._inside_if_swapped > self._size:
            raise InputError(
                f"{self._origin}: no event lies in the region, but most would with latitude and "
                f"longitude swapped: pass {keyword('swap_latlon', not self._reading.swap_latlon)}"
            )
        return partial(
            _settled, first_id=first_id, n_catalogs=n_catalogs, per_kilometre=per_kilometre
        )


def _count_in(box: tuple[float, ...], lon: np.ndarray, lat: np.ndarray) -> int:
    west, south, east, north = box
    return int(np.count_nonzero((west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)))


class _CatalogIds:
    """Ids count from 0, or from 1 if they then end at `n_cat`."""

    def __init__(self, origin: str, n_cat: int | None) -> None:
        self._origin = origin
        self._n_cat = None if n_cat is None else check_count("n_cat", n_cat, most=MAX_SIMULATIONS)
        self._lowest, self._highest = np.inf, -np.inf
        # The place and the id of the first row that does not fit if ids count from 0.
        self._misfit: tuple[Callable[[], str], float] | None = None

    def add(self, ids: np.ndarray, where: Where) -> np.ndarray:
        refuse(
            ~(ids >= 0) | (ids != np.floor(ids)),
            where,
            lambda row: (
                f"the catalog id is {'missing' if np.isnan(ids[row]) else format(ids[row], 'g')}; "
                "a forecast numbers its catalogs 0, 1, 2, ... (is this an observed catalog?)"
            ),
        )
        self._lowest = ids.min(initial=self._lowest)
        self._highest = ids.max(initial=self._highest)
        room = self._n_cat or MAX_SIMULATIONS
        if self._misfit is None and self._highest >= room:
            row = int((ids >= room).argmax())
            self._misfit = partial(where, row), ids[row]
        if self._misfit is not None and not self._count_from_one():
            place, id_ = self._misfit
            limit = keyword("n_cat", room) if self._n_cat else f"the limit of {room:,} catalogs"
            raise InputError(
                f"{place()}: catalog id {id_:.0f} does not fit {limit} "
                f"(ids start at {self._lowest:.0f})"
            )
        return ids.astype(np.int64)

    def _count_from_one(self) -> bool:
        return self._lowest >= 1 and self._highest == self._n_cat

    def conclude(self) -> tuple[int, int]:
        """The first catalog's id, and the number of catalogs."""
        if self._n_cat is not None:
            return int(self._count_from_one()), self._n_cat
        if self._highest < 0:
            warn(
                f"{self._origin}: no rows, so read as 1 empty catalog; pass {keyword('n_cat')} if "
                "there are more"
            )
            return 0, 1
        last = int(self._highest)
        if self._lowest == 1:
            warn(
                f"{self._origin}: catalog ids run from 1 to {last}; read as {last + 1} catalogs "
                f"of which catalog 0 is empty. If there are {last}, pass {keyword('n_cat', last)}"
            )
        return 0, last + 1


_HERMES_ORDER = ("catalog_id", "magnitude", "depth", "latitude", "longitude", "time")


def read_simulations(
    given: Source | pd.DataFrame, reading: SimulationReading, scope: Scope
) -> tuple[EventLoader, dict[str, str]]:
    """The events, of a large file perhaps only those in the scope, and the columns' names."""
    table = open_table(given, SIMULATED_EVENTS, reading)
    table.use(_layout(table))
    names = table.names_by_role(table.layout)

    def read(table: Table) -> EventLoader:
        pieces = partial(_pieces, table.layout_alone())
        return loader_of_rows(
            pieces, table.origin, reading, scope if table.source.large else EVERYTHING
        )

    if isinstance(table, Table):
        return table.read_with(read), names
    return loader_of_rows(lambda: [read_rows(table)], table.origin, reading), names


def _pieces(table: Table) -> Iterator[Rows]:
    # What a year such as 19.5 or a date such as 01/02/2024 means depends on all the other rows.
    if table.source.large and "year" in table.layout:
        raise NeedsWholeFile("its years have a column of their own")
    for piece in table.pieces():
        rows = read_rows(piece)
        dates = rows.columns.get("date", rows.columns.get("time"))
        in_doubt = table.source.large and rows.day_first is None
        if in_doubt and dates is not None and not _start_with_years(dates):
            raise NeedsWholeFile(
                f"its dates do not start with the year; pass {keyword('day_first')}"
            )
        yield rows


def _start_with_years(dates: np.ndarray) -> bool:
    characters = dates.astype("S4").view("u1").reshape(-1, 4)
    not_digits = characters - np.uint8(ord("0")) > 9
    return not not_digits.any() or bool((dates[not_digits.any(axis=1)] == b"").all())


def _layout(table: Header) -> dict[str, int]:
    if table.names and (table.chosen or not in_csep_order(table)):
        return named_columns(table) | {"catalog_id": table.require("catalog_id")[0]}
    table.width = max(table.width, len(table.first))
    if table.width < 6:
        raise table.error(
            f"a catalog forecast cannot have rows of {table.width} fields; expected lon, lat, "
            "mag, time_string, depth, catalog_id, event_id"
        )
    hermes = not table.names and table.width == 6 and ":" in table.first[5]
    order = _HERMES_ORDER if hermes else CSEP_ORDER[:6]
    return {role: index for index, role in enumerate(order)}
