"""The observed events, and which of them count in each window of a grid."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import TypeAlias

import numpy as np
import pandas as pd
from csep.core.catalogs import AbstractBaseCatalog

from csep_scores._catalogs.observed_rows import coarse_times, observed_catalog, rows_of_frame
from csep_scores._catalogs.obspy_events import is_obspy_catalog, obspy_rows
from csep_scores._core.errors import InputError
from csep_scores._core.events import COLUMNS, Events
from csep_scores._core.grid import STAGES, Binned, Grid, stacked, tally
from csep_scores._core.periods import Period, limits_of
from csep_scores._tables.frames import frame_name
from csep_scores._tables.kinds import Reading


def columns_of(catalogs: Iterable[object], owner: str) -> Events:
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


def is_catalog(candidate: object) -> bool:
    """Whether `as_catalog` takes it. An ObsPy catalog would otherwise pass for a list."""
    return isinstance(candidate, AbstractBaseCatalog | pd.DataFrame) or is_obspy_catalog(candidate)


def as_catalog(catalog: object) -> AbstractBaseCatalog:
    """A pyCSEP catalog as it is, or a new one from a DataFrame or an ObsPy catalog."""
    if isinstance(catalog, AbstractBaseCatalog):
        return catalog
    if isinstance(catalog, pd.DataFrame):
        rows, name = rows_of_frame(catalog, Reading()), frame_name(catalog, "observed")
    elif is_obspy_catalog(catalog):
        rows, name = obspy_rows(catalog), "observed"
    else:
        raise InputError(
            "the observed catalog must be a pyCSEP catalog, a DataFrame or an ObsPy Catalog, "
            f"not {type(catalog).__name__}; csep_scores.io.load_catalog reads a file"
        )
    return observed_catalog(rows, {"name": name}, Reading())


def observed_events(catalog: object) -> Events:
    """A catalog's events in time order."""
    given = as_catalog(catalog)
    events = columns_of([given], "the observed catalog")
    if len(events) and "id" in given.catalog.dtype.names and given.catalog["id"].dtype.kind == "S":
        ids = given.catalog["id"]  # pyCSEP gives each 256 bytes
        events = replace(events, ids=ids.astype(f"S{np.char.str_len(ids).max(initial=1)}"))
    return events.take(np.argsort(events.origin_time, kind="stable"))


def check_time_resolution(
    catalog: AbstractBaseCatalog, periods: Iterable[Period], grid: Grid | None = None
) -> None:
    """Raise if a window's edge falls within a coarse time, such as a date alone.

    With a grid, events that lie outside it are not checked.
    """
    groups = coarse_times(catalog)
    if not groups:
        return
    edges = np.unique([edge for period in periods for edge in period if edge is not None])
    events = observed_events(catalog)
    if grid is not None:
        events = grid.bin(events)[0].events
    for group in groups:
        own = events.take(np.isin(events.origin_time, group["times"]))
        earliest, latest = own.origin_time - group["before"], own.origin_time + group["after"]
        next_edge = np.searchsorted(edges, earliest, side="right")
        divided = next_edge < np.searchsorted(edges, latest)
        if divided.any():
            row = int(divided.argmax())
            edge = Period(int(edges[next_edge[row]])).texts[0]
            raise InputError(
                f"the time of an event of magnitude {own.magnitude[row]:g} in the observed "
                f"catalog is known only to lie in {Period(int(earliest[row]), int(latest[row]))}, "
                f"and a window starts or ends at {edge}, so its window is unknown; give exact "
                "times, or choose other windows"
            )


@dataclass(frozen=True, eq=False)
class ObservedCatalog:
    """A catalog that has been read once, so that many evaluations can share the work.

    Attributes:
        catalog: The pyCSEP catalog.
        events: Its events in time order.
        cuts: By reason, a mask of those events that do not count whatever the forecast.
        cuts_of: Gives those masks for any other events.
    """

    catalog: AbstractBaseCatalog
    events: Events
    cuts: dict[str, np.ndarray] = field(default_factory=dict)
    cuts_of: Callable[[Events], dict[str, np.ndarray]] | None = None
    _binned: dict[object, tuple[Binned, np.ndarray]] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, catalog: "Catalog") -> "ObservedCatalog":
        if isinstance(catalog, ObservedCatalog):
            return catalog
        catalog = as_catalog(catalog)
        return cls(catalog, observed_events(catalog))

    @property
    def name(self) -> str | None:
        return self.catalog.name

    @cached_property
    def kept(self) -> np.ndarray:
        """A mask of the events that no cut removes."""
        kept = np.ones(len(self.events), bool)
        for cut in self.cuts.values():
            kept &= ~cut
        return kept

    def would_keep(self, events: Events) -> np.ndarray:
        """The same mask for other events."""
        cuts = self.cuts_of(events).values() if self.cuts_of else ()
        return ~np.any([np.zeros(len(events), bool), *cuts], axis=0)

    def binned(self, grid: Grid) -> tuple[Binned, np.ndarray]:
        """The kept events that lie in the grid, and which of `STAGES` excluded each other event."""
        if grid.key not in self._binned:
            binned, stages = grid.bin(self.events)
            if self.cuts:
                binned = binned.take(np.flatnonzero(self.kept[stages == len(STAGES)]))
            self._binned[grid.key] = binned, stages
        return self._binned[grid.key]

    def in_bins(self, grid: Grid) -> np.ndarray:
        """A mask of the kept events that lie in the grid."""
        return (self.binned(grid)[1] == len(STAGES)) & self.kept


Catalog: TypeAlias = AbstractBaseCatalog | pd.DataFrame | ObservedCatalog
Catalogs: TypeAlias = Catalog | Sequence[Catalog]


def observed_catalogs(catalogs: Catalogs) -> ObservedCatalog | list[ObservedCatalog]:
    """One catalog for all windows, or a list with one for each."""
    if isinstance(catalogs, Sequence) and not (isinstance(catalogs, str) or is_catalog(catalogs)):
        return [ObservedCatalog.of(catalog) for catalog in catalogs]
    return ObservedCatalog.of(catalogs)


def within(events: Events, periods: Sequence[Period]) -> np.ndarray:
    """A mask of the events, in time order, that fall in any of the periods."""
    edges = np.searchsorted(events.origin_time, limits_of(periods))
    opened, closed = (np.bincount(column, minlength=len(events) + 1) for column in edges.T)
    return np.cumsum(opened - closed)[:-1] > 0


def _check_can_share(periods: Sequence[Period]) -> None:
    """One catalog serves several windows only if their times tell them apart."""
    remedy = (
        "give one catalog per window or, if these are posterior samples of one forecast, wrap "
        "them in csep_scores.PoissonMixture"
    )
    if len(set(periods)) == len(periods) and None not in chain.from_iterable(periods):
        return
    seen: dict[Period, int] = {}
    for index, period in enumerate(periods):
        if period.length is None:
            raise InputError(
                f"window {index} has no start or end time, so its events cannot be selected from "
                f"the catalog; {remedy}"
            )
        if period in seen:
            raise InputError(f"windows {seen[period]} and {index} are both for {period}; {remedy}")
        seen[period] = index


class Observations:
    """The events that count, window by window.

    Attributes:
        shared: Whether one catalog serves all windows.
        counted: How many events count. One that lies in two windows counts once.
        excluded: How many do not, by reason.
    """

    def __init__(self, catalogs: Catalogs, periods: Sequence[Period], grid: Grid) -> None:
        given = observed_catalogs(catalogs)
        self._periods, self._grid = periods, grid
        self.shared = isinstance(given, ObservedCatalog)
        if isinstance(given, ObservedCatalog):
            if len(periods) > 1:
                _check_can_share(periods)
            self.catalogs = [given]
            check_time_resolution(given.catalog, periods, grid)
            timely = [within(given.events, periods)]
        elif len(given) == len(periods):
            self.catalogs = given
            for each, period in zip(given, periods, strict=True):
                check_time_resolution(each.catalog, [period], grid)
            timely = [p.holds(c.events.origin_time) for c, p in zip(given, periods, strict=True)]
        else:
            raise InputError(
                f"there are {len(periods)} forecast windows and {len(given)} catalogs: give "
                "one catalog per window, or a single catalog"
            )
        self.counted, self.excluded = self._tally(timely)

    def _tally(self, timely: list[np.ndarray]) -> tuple[int, dict[str, int]]:
        stages, cut = [], dict[str, int]()
        for catalog, in_time in zip(self.catalogs, timely, strict=True):
            left = in_time.copy()
            for reason, mask in catalog.cuts.items():
                cut[reason] = cut.get(reason, 0) + int(np.count_nonzero(left & mask))
                left &= ~mask
            stages.append(np.where(in_time, catalog.binned(self._grid)[1], 0)[left | ~in_time])
        counted, excluded = tally(np.concatenate(stages))
        return counted, excluded | {reason: count for reason, count in cut.items() if count}

    @property
    def name(self) -> str | None:
        return self.catalogs[0].name

    def _catalog(self, window: int) -> ObservedCatalog:
        return self.catalogs[0 if self.shared else window]

    def in_window(self, window: int) -> Binned:
        """A window's events, in time order."""
        binned, _ = self._catalog(window).binned(self._grid)
        return binned.take(self._periods[window].rows(binned.events.origin_time))

    def rows(self, window: int) -> np.ndarray:
        """Where each of a window's events stands in the catalog as the user gave it."""
        catalog = self._catalog(window)
        binned, _ = catalog.binned(self._grid)
        return self._rows[0 if self.shared else window][
            self._periods[window].rows(binned.events.origin_time)
        ]

    @cached_property
    def _rows(self) -> list[np.ndarray]:
        rows = []
        for each in self.catalogs:
            times = each.catalog.get_epoch_times() if len(each.events) else []
            rows.append(np.argsort(times, kind="stable")[each.in_bins(self._grid)])
        return rows

    def in_windows(self, windows: range) -> tuple[Binned, np.ndarray]:
        """The events of consecutive windows, one after another, and how many each holds."""
        if not self.shared:
            parts = [self.in_window(window) for window in windows]
            return stacked(parts, 1), np.array([len(part) for part in parts])
        return self.in_periods(self._periods[windows.start : windows.stop])

    def in_periods(self, periods: Sequence[Period]) -> tuple[Binned, np.ndarray]:
        """The same for any periods, if one catalog serves all."""
        binned, _ = self.catalogs[0].binned(self._grid)
        first, last = np.searchsorted(binned.events.origin_time, limits_of(periods)).T
        sizes = last - first
        rows = np.arange(sizes.sum()) + np.repeat(first - (np.cumsum(sizes) - sizes), sizes)
        return binned.take(rows), sizes

    @cached_property
    def stacked(self) -> Binned:
        """The events of all windows, one window after another."""
        return self.in_windows(range(len(self._periods)))[0]
