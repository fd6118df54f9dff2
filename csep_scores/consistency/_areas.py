"""The areas that the spatial test scans. None is chosen by where the events fell."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from csep_scores._core.grid import Grid
from csep_scores.plots.map_images import View

_KM_PER_DEGREE = 111.2
# The smallest squares are an eighth of the region's length. On a large region they are halved,
# up to twice, while they stay at least this wide.
_NARROWEST_KM = 250.0
_MOST_HALVINGS = 2
# The shares of the forecast that its cells of lowest rate hold.
_SHARES = np.array([0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5])
SQUARE, LOWEST_RATES = "square", "lowest rates"


@dataclass(frozen=True, eq=False)
class Areas:
    """Sets of cells, each a rectangle in a table over which the cells are sorted.

    Attributes:
        entry: Each cell's place in the flat table.
        shape: The table's rows and columns.
        rectangles: For each area its first row, its end row, its first column and its end column.
        n_alike: For each area, how many areas of its size there are.
        kind: `SQUARE` or `LOWEST_RATES`.
    """

    entry: np.ndarray
    shape: tuple[int, int]
    rectangles: np.ndarray
    n_alike: np.ndarray
    kind: str

    def __len__(self) -> int:
        return len(self.rectangles)

    @cached_property
    def penalties(self) -> np.ndarray:
        """Half of ln(number of similar areas), so that the many small areas do not dominate."""
        return np.log(self.n_alike) / 2

    def take(self, kept: np.ndarray) -> "Areas":
        return replace(self, rectangles=self.rectangles[kept], n_alike=self.n_alike[kept])

    def table(self, by_cell: np.ndarray) -> np.ndarray:
        return np.bincount(self.entry, by_cell, np.prod(self.shape)).reshape(self.shape)

    def weights_of(self, cells: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """How many of these cells, which may repeat, each area holds; or their weights' sum."""
        table = np.bincount(self.entry[cells], weights, np.prod(self.shape))
        return self.counts(table.reshape(*self.shape, 1))[:, 0]

    def sums(self, table: np.ndarray) -> np.ndarray:
        """Each area's sum of rates. Differences of cumulative sums would lose the tiny ones."""
        (by_row, row), (by_column, column) = self._lines_held
        return (by_row @ table @ by_column.T)[row, column]

    @cached_property
    def _lines_held(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """For rows and for columns: those that each distinct span holds, and each area's span."""
        spans = []
        for ends, size in zip(np.hsplit(self.rectangles, 2), self.shape, strict=True):
            distinct, own = np.unique(ends @ [size + 1, 1], return_inverse=True)
            start, end = np.divmod(distinct[:, None], size + 1)
            spans.append((1.0 * ((start <= np.arange(size)) & (np.arange(size) < end)), own))
        return spans

    def counts(self, tables: np.ndarray) -> np.ndarray:
        """As (areas, catalogs), from counts as (rows, columns, catalogs)."""
        before = np.zeros((self.shape[0] + 1, self.shape[1] + 1, tables.shape[2]), tables.dtype)
        # Several times faster than cumsum, which goes through the catalogs one by one.
        for row, table in enumerate(tables):
            np.add(before[row, 1:], table, out=before[row + 1, 1:])
        for column in range(1, self.shape[1]):
            before[:, column + 1] += before[:, column]
        before = before.reshape(-1, tables.shape[2])
        a, b, c, d = self.rectangles.T * np.repeat([self.shape[1] + 1, 1], 2)[:, None]
        counts = before.take(b + d, axis=0)
        counts -= before.take(a + d, axis=0)
        counts -= before.take(b + c, axis=0)
        counts += before.take(a + c, axis=0)
        return counts

    def holds(self, area: int, cells: np.ndarray | slice) -> np.ndarray:
        """Whether each of these cells lies in an area."""
        inside = np.zeros(self.shape, bool)
        a, b, c, d = self.rectangles[area]
        inside[a:b, c:d] = True
        return inside.ravel()[self.entry[cells]]


def _held(line: np.ndarray, in_use: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lines of a lattice that hold a cell in use, and each cell's place among them."""
    held = np.bincount(line, in_use) > 0
    return np.flatnonzero(held), np.maximum(np.cumsum(held, dtype=np.int32) - 1, 0)[line]


def _spans(size: int, step: int, lines: np.ndarray) -> np.ndarray:
    """The start and end of each run of `size` lines, by their places among those that are held."""
    starts = np.arange(0, max(lines[-1] + 1 - size, 0) + step, step)
    return np.unique(np.searchsorted(lines, np.column_stack([starts, starts + size])), axis=0)


def _extent_of(grid: Grid) -> View:
    in_use = grid.in_use("space")
    if in_use.all():
        return View(*grid.cells.extent)
    return View.around(grid.cells.bounds[in_use].reshape(-1, 2))


def length_km(view: View) -> float:
    """Its longer side."""
    return _KM_PER_DEGREE * max(view.height, view.width / view.stretch)


def _lattice_lines(grid: Grid, spacing_km: float) -> tuple[np.ndarray, np.ndarray]:
    """The row and the column of each cell's centre, on a lattice over the cells in use."""
    bounds, view, spacing = grid.cells.bounds, _extent_of(grid), spacing_km / _KM_PER_DEGREE

    def line(axis: int, step: float) -> np.ndarray:
        centres = ((bounds[:, axis] + bounds[:, axis + 2]) / 2).clip(view[axis], view[axis + 2])
        return ((centres - view[axis]) / step + 1e-6).astype(np.int32)

    return line(1, spacing), line(0, spacing * view.stretch)


def squares(grid: Grid) -> Areas:
    """Overlapping squares of several sizes, each about a quarter of its side from the next."""
    length, in_use = length_km(_extent_of(grid)), grid.in_use("space")
    halvings = int(np.clip(np.log2(length / 8 / _NARROWEST_KM), 0, _MOST_HALVINGS))
    lines = _lattice_lines(grid, length / 32 / 2**halvings)
    (rows, row), (columns, column) = (_held(line, in_use) for line in lines)
    # For each side, in lines of the lattice, the step from one square to the next.
    sizes = {side * 2**power: 2**power for power in range(halvings + 3) for side in (4, 6)}
    by_size = []
    for size, step in sizes.items():
        north, east = _spans(size, step, rows), _spans(size, step, columns)
        by_size.append(np.hstack([north.repeat(len(east), axis=0), np.tile(east, (len(north), 1))]))
    rectangles, side = np.vstack(by_size), np.repeat(list(sizes), [*map(len, by_size)])
    shape = len(rows), len(columns)
    areas = Areas(row * shape[1] + column, shape, rectangles, side, SQUARE)

    n_cells = areas.weights_of(in_use)
    kept = np.flatnonzero((n_cells > 0) & (n_cells < in_use.sum()))
    # Among coarse cells, squares of several sizes are the same.
    keys = np.ravel_multi_index(rectangles[kept].T, np.repeat(shape, 2) + 1)
    kept = kept[np.sort(np.unique(keys, return_index=True)[1])]
    return replace(areas.take(kept), n_alike=np.bincount(side[kept])[side[kept]])


def by_rate(grid: Grid, rates: np.ndarray) -> Areas:
    """The cells with the lowest rates per square kilometre.

    The highest would fail a true mean: aftershocks blur it, so its background has sharper peaks.
    """
    in_use = grid.in_use("space")
    # Rounded, so that rates which differ only in their last digits are equal.
    with np.errstate(divide="ignore"):
        level = rates / grid.cells.areas
        np.log(level, out=level).round(5, out=level)
    order = np.argsort(level)
    order = order if in_use.all() else order[in_use[order]]
    reached = rates[order]
    np.cumsum(reached, out=reached)
    lowest = np.unique(level[order[np.searchsorted(reached, _SHARES * reached[-1])]])
    # A set of equal rates is taken whole, unless it is all of the region.
    ends = lowest[lowest < level[order[-1]]]
    del order, reached  # 100 MB on the globe
    rectangles = np.array([(0, 1, 0, end + 1) for end in range(len(ends))], int).reshape(-1, 4)
    shape, n_alike = (1, len(ends) + 1), np.full(len(ends), len(ends))
    return Areas(np.searchsorted(ends, level), shape, rectangles, n_alike, LOWEST_RATES)
