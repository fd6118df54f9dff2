"""From rows of simulated events, which may come in pieces, to a forecast's loader."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from csep_scores._core.errors import InputError, Where, check_count, collected_warnings, warn
from csep_scores._core.events import Events
from csep_scores._core.parallel import MAX_SIMULATIONS
from csep_scores._core.sifting import EVERYTHING, Census, Loader, Scope, sift
from csep_scores._core.tables.depths import DepthSurvey
from csep_scores._core.tables.event_table import Rows, checked_columns
from csep_scores._core.tables.large_files import warnings_of_pieces
from csep_scores._core.tables.source import refuse

RowPieces: TypeAlias = Callable[[], Iterable[Rows]]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options of `load_forecast` that bear on simulated events.

    Attributes:
        box: The region's west, south, east and north, which can show swapped coordinates.
    """

    n_cat: int | None = None
    day_first: bool | None = None
    swap_latlon: bool = False
    depth_unit: str | None = None
    box: tuple[float, ...] | None = None


def loader_of_rows(
    pieces: RowPieces, origin: str, reading: Reading, scope: Scope = EVERYTHING
) -> Loader:
    """Check every row, and hold the events: of very many, those in the scope."""
    checks, census = _Checks(origin, reading), Census()
    with warnings_of_pieces(origin):
        events, scope = sift(map(census, map(checks.events_of, pieces())), scope, origin)
    settle = checks.conclude()
    again = partial(_read_again, pieces, origin, reading, settle)
    return census.loader(origin, settle(events), scope, again)


def _read_again(
    pieces: RowPieces, origin: str, reading: Reading, settle: Callable[[Events], Events]
) -> Iterator[Events]:
    events = map(_Checks(origin, reading).events_of, pieces())
    while True:
        with collected_warnings():  # they were given at loading
            piece = next(events, None)
        if piece is None:
            return
        yield settle(piece)


def _settled(events: Events, *, first_id: int, n_catalogs: int, per_kilometre: float) -> Events:
    """The events, with what only the whole file could tell."""
    depth = events.depth if per_kilometre == 1 else events.depth / per_kilometre
    return replace(events, catalog=events.catalog - first_id, n_catalogs=n_catalogs, depth=depth)


class _Checks:
    """The checks of each piece, and the tallies for those of the whole."""

    def __init__(self, origin: str, reading: Reading) -> None:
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
        checked = checked_columns(
            rows, day_first=reading.day_first, swap_latlon=reading.swap_latlon, depths=self._depths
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
                f"longitude swapped: pass swap_latlon={not self._reading.swap_latlon}"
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
            limit = f"n_cat={room}" if self._n_cat else f"the limit of {room:,} catalogs"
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
                f"{self._origin}: no rows, so read as 1 empty catalog; pass n_cat= if there are "
                "more"
            )
            return 0, 1
        last = int(self._highest)
        if self._lowest == 1:
            warn(
                f"{self._origin}: catalog ids run from 1 to {last}; read as {last + 1} catalogs "
                f"of which catalog 0 is empty. If there are {last}, pass n_cat={last}"
            )
        return 0, last + 1
