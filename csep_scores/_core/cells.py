"""The cells of a pyCSEP region as exact rectangles, and the cell that holds a point."""

from collections import OrderedDict
from functools import cached_property
from threading import Lock
from weakref import WeakValueDictionary

import numpy as np
from csep.core.regions import CartesianGrid2D, QuadtreeGrid2D

from csep_scores._core.errors import InputError
from csep_scores._core.lattice import Lattice, lattice_of
from csep_scores._core.parallel import batches

EARTH_RADIUS_KM = 6371.0
# A value this close below an edge is on it: a tenth of a millimetre, or pure rounding.
ON_EDGE = 1e-9
_CELLS_AT_ONCE = 2**13


def as_typed(values: np.ndarray) -> np.ndarray:
    """Undo single precision: float32(4.1) is 4.0999999, and means 4.1."""
    decimal = np.round(values, 4)
    return np.where(decimal.astype(np.float32) == values, decimal, values)


def bin_of(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The index of the last edge at or below each value; -1 below the first."""
    return np.searchsorted(edges - ON_EDGE, as_typed(values), side="right") - 1


def _joined(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Upper edges moved onto the lower edge of the neighbour that they nearly meet."""
    edges = np.unique(low)
    slack = 1e-3 * (high - low)
    nearest = edges[np.minimum(np.searchsorted(edges, high - slack), len(edges) - 1)]
    return np.where(np.abs(nearest - high) <= slack, nearest, np.round(high, 9))


def _in_one_piece(bounds: np.ndarray) -> np.ndarray:
    """Bounds whose longitudes run on past 180 if the region lies across the date line."""
    order = np.argsort(bounds[:, 0], kind="stable")
    west, east = bounds[order, 0], np.maximum.accumulate(bounds[order, 2])
    gaps = west[1:] - east[:-1]
    if len(gaps) and gaps.max() > 360 - (east[-1] - west[0]) + ON_EDGE:
        bounds[order[: gaps.argmax() + 1], ::2] += 360
    return bounds


def _exact(bounds: np.ndarray) -> np.ndarray:
    """Checked bounds in which neighbours share their edges to the last bit."""
    if not len(bounds) or not (bounds[:, 2:] > bounds[:, :2]).all():
        raise InputError("the region must have cells, each of positive width and height")
    if np.abs(bounds[:, 1::2]).max() > 90.001:
        raise InputError("the region has latitudes beyond 90: are its axes swapped?")
    bounds = np.round(_in_one_piece(bounds.copy()), 9)
    for axis in (0, 1):
        bounds[:, axis + 2] = _joined(bounds[:, axis], bounds[:, axis + 2])
    return bounds


class Cells:
    """Rectangles in longitude and latitude; `bounds` has columns west, south, east, north.

    The distinct longitudes cut the map into strips. Each strip lists its cells from south to
    north, so that one search finds a point on regular, ragged and quadtree grids alike.
    """

    # Whether they are known to.
    fill_their_extent = False

    def __init__(self, bounds: np.ndarray) -> None:
        self.bounds = bounds = _exact(bounds)
        self._xs, self._ys = np.unique(bounds[:, ::2]), np.unique(bounds[:, 1::2])
        west, east = np.searchsorted(self._xs, bounds[:, ::2].T)
        south, north = np.searchsorted(self._ys, bounds[:, 1::2].T)
        spans = east - west
        cell = np.repeat(np.arange(len(bounds)), spans)
        strip = np.arange(len(cell)) + (west - np.cumsum(spans) + spans)[cell]
        starts = strip * len(self._ys) + south[cell]
        order = np.argsort(starts, kind="stable")
        self._cell, self._starts = cell[order], starts[order]
        self._ends = self._starts + (north - south)[self._cell]
        overlaps = np.flatnonzero(self._starts[1:] < self._ends[:-1])
        if len(overlaps):
            first, second = self._cell[overlaps[0] : overlaps[0] + 2]
            raise InputError(f"{self.describe(first)} overlaps {self.describe(second)}")

    def __len__(self) -> int:
        return len(self.bounds)

    def __reduce__(self) -> tuple[object, ...]:
        return shared_cells, (self.bounds,)

    @property
    def extent(self) -> tuple[float, float, float, float]:
        """West, south, east and north of all the cells together."""
        return float(self._xs[0]), float(self._ys[0]), float(self._xs[-1]), float(self._ys[-1])

    def wrap(self, longitude: np.ndarray) -> np.ndarray:
        """Longitudes shifted into the 360 degrees that start at the region's western edge."""
        longitude = as_typed(longitude)
        return longitude - 360 * np.floor((longitude - self._xs[0] + ON_EDGE) / 360)

    def locate(self, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
        """Each point's cell, or -1. A cell holds its western and southern edges."""
        column = bin_of(self.wrap(longitude), self._xs)
        row = bin_of(np.minimum(latitude, 90 - 1e-7), self._ys)
        return self._cell_at(column, row)

    def _cell_at(self, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        """The cell to the north-east of these distinct longitudes and latitudes."""
        key = column * len(self._ys) + row
        entry = np.searchsorted(self._starts, key, side="right") - 1
        return np.where(
            (entry >= 0) & (column >= 0) & (row >= 0) & (key < self._ends[entry]),
            self._cell[entry],
            -1,
        )

    def find(self, other: "Cells") -> np.ndarray:
        """For each of the other's cells, our cell with the same bounds, or -1."""
        if other is self:
            return np.arange(len(self))
        index = self.locate(*other.centres.T)
        gaps = (self.bounds[index] - other.bounds + 180) % 360 - 180
        size = (other.bounds[:, 2:] - other.bounds[:, :2]).min(axis=1)
        return np.where(np.abs(gaps).max(axis=1) <= 1e-3 * size, index, -1)

    def cut_differently(self, other: "Cells") -> bool:
        """Whether the two sets have cells that overlap without matching."""
        for one, another in (self, other), (other, self):
            covered = one.locate(*another.centres.T) >= 0
            if (covered & (one.find(another) < 0)).any():
                return True
        return False

    @property
    def centres(self) -> np.ndarray:
        """Rows of longitude and latitude."""
        return (self.bounds[:, :2] + self.bounds[:, 2:]) / 2

    @cached_property
    def areas(self) -> np.ndarray:
        """Square kilometres."""
        return spherical_areas(self.bounds)

    def describe(self, cell: int) -> str:
        west, south, east, north = self.bounds[cell]
        return f"cell {cell} (longitude {west:g} to {east:g}, latitude {south:g} to {north:g})"


class _LatticeCells(Cells):
    """Cells that fill a rectangle need no search tables, and travel to workers as their edges."""

    fill_their_extent = True

    def __init__(self, lattice: Lattice) -> None:
        self._lattice, self.bounds = lattice, lattice.bounds()
        self._xs, self._ys = np.unique(lattice.columns), np.unique(lattice.rows)
        self._column, self._row = np.argsort(lattice.columns[:, 0]), np.argsort(lattice.rows[:, 0])

    def __reduce__(self) -> tuple[object, ...]:
        return shared_cells, (self._lattice,)

    @cached_property
    def areas(self) -> np.ndarray:
        lattice, areas = self._lattice, np.empty(len(self))
        widths = np.diff(np.radians(lattice.columns))
        heights = np.diff(np.sin(np.radians(lattice.rows))).T
        lattice.as_table(areas)[:] = EARTH_RADIUS_KM**2 * widths * heights
        return areas

    def _cell_at(self, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        inside = (column >= 0) & (column < len(self._column)) & (row >= 0) & (row < len(self._row))
        column, row = self._column.take(column, mode="clip"), self._row.take(row, mode="clip")
        return np.where(inside, self._lattice.cell(column, row), -1)


def _abut(intervals: np.ndarray) -> bool:
    low, high = intervals[np.argsort(intervals[:, 0])].T
    return bool((low[1:] == high[:-1]).all())


def spherical_areas(bounds: np.ndarray) -> np.ndarray:
    west, south, east, north = np.radians(bounds.T)
    return EARTH_RADIUS_KM**2 * (east - west) * (np.sin(north) - np.sin(south))


_alive: WeakValueDictionary[object, Cells] = WeakValueDictionary()


def shared_cells(bounds: np.ndarray | Lattice) -> Cells:
    """One object per set of cells, so that a worker need not match them anew for each task."""
    lattice = bounds if isinstance(bounds, Lattice) else lattice_of(bounds)
    if lattice is not None:
        lattice = lattice.with_cross(_exact(lattice.cross()))
        if _abut(lattice.columns) and _abut(lattice.rows):
            return _alive.get(lattice.key) or _alive.setdefault(lattice.key, _LatticeCells(lattice))
    if isinstance(bounds, Lattice):
        bounds = bounds.bounds()
    if (cells := _alive.get(bounds.tobytes())) is None:
        cells = Cells(bounds)
        cells = _alive.setdefault(cells.bounds.tobytes(), cells)
    return cells


# Keyed by content, since each of thousands of daily forecasts may bring its own region object.
_recent: OrderedDict[tuple[bytes, bytes], Cells] = OrderedDict()
_recent_lock = Lock()
# The last region's bounds and polygons, and its cells. Copies of a region share those two objects,
# which spares hashing them for every window.
_last: tuple[object, object, Cells] | None = None


def cells_of(region: object) -> Cells:
    global _last
    if not isinstance(region, CartesianGrid2D | QuadtreeGrid2D):
        raise InputError(f"a region must be a pyCSEP grid, not {type(region).__name__}")
    if isinstance(known := getattr(region.polygons, "cells", None), Cells):
        return known
    last = _last
    if last is not None and region.bounds is last[0] and region.polygons is last[1]:
        return last[2]
    stated = np.asarray(region.bounds, float)
    key = stated.tobytes(), np.asarray(region.polygons[0].points, float).tobytes()
    with _recent_lock:
        if key not in _recent:
            own = stated if hasattr(region, "quadkeys") else _polygon_bounds(region)
            _recent[key] = shared_cells(own)
            if len(_recent) > 4:
                _recent.popitem(last=False)
        _recent.move_to_end(key)
        _last = region.bounds, region.polygons, _recent[key]
        return _recent[key]


def bounds_of_corners(corners: np.ndarray) -> np.ndarray:
    """Rows of west, south, east and north, from (cells, corners, longitude or latitude)."""
    bounds = np.empty((len(corners), 4))
    for rows in batches(len(corners), _CELLS_AT_ONCE):
        each = np.ascontiguousarray(corners[rows].transpose(1, 2, 0))
        bounds[rows] = np.vstack([each.min(axis=0), each.max(axis=0)]).T
    return bounds


def _polygon_bounds(region: CartesianGrid2D) -> np.ndarray:
    # `region.bounds` takes every cell to be a square of side `dh`; the polygons know better.
    corners = np.array([polygon.points for polygon in region.polygons], float)
    return as_typed(bounds_of_corners(corners))


def unit_vectors(longitude: np.ndarray | float, latitude: np.ndarray | float) -> np.ndarray:
    """Points on the unit sphere, with x, y and z on the last axis."""
    east, north = np.radians(longitude), np.radians(latitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], -1)
