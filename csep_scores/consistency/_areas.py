"""The areas that the spatial test scans. None is chosen by where the events fell."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from csep_scores._core.grid import Grid
from csep_scores._core.maps import View

KM_PER_DEGREE = 111.2
# The smallest squares are a quarter of the region's length. On a large region they are halved,
# up to three times, while they stay at least this wide. Smaller ones see single aftershock zones.
_NARROWEST_KM = 250.0
_MOST_HALVINGS = 3
# The shares of the forecast that its cells of lowest, and of highest, rate hold.
_SHARES = np.array([0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.5])


@dataclass(frozen=True, eq=False)
class Areas:
    """Sets of cells, each a rectangle in a table over which the cells are sorted.

    Attributes:
        entry: Each cell's place in the flat table.
        shape: The table's rows and columns.
        rectangles: For each area its first row, its end row, its first column and its end column.
        family: For each area, a number that areas of one size share. The smallest come first.
        kinds: For each area, "square", "lowest rates" or "highest rates".
    """

    entry: np.ndarray
    shape: tuple[int, int]
    rectangles: np.ndarray
    family: np.ndarray
    kinds: list[str]

    def __len__(self) -> int:
        return len(self.rectangles)

    @cached_property
    def penalties(self) -> np.ndarray:
        """Half the logarithm of the number of areas of each one's size.

        Without it the many small areas would set the critical value for the few large ones.
        """
        return np.log(np.bincount(self.family)[self.family]) / 2

    def table(self, by_cell: np.ndarray) -> np.ndarray:
        return np.bincount(self.entry, by_cell, np.prod(self.shape)).reshape(self.shape)

    def sums(self, table: np.ndarray) -> np.ndarray:
        """Of rates, each added up on its own, since a tiny one would be lost in a difference."""
        return np.array([table[a:b, c:d].sum() for a, b, c, d in self.rectangles.tolist()])

    def counts(self, tables: np.ndarray) -> np.ndarray:
        """As (areas, catalogs), from whole numbers as (rows, columns, catalogs)."""
        before = np.zeros((self.shape[0] + 1, self.shape[1] + 1, tables.shape[2]), tables.dtype)
        np.cumsum(tables.cumsum(axis=0), axis=1, out=before[1:, 1:])
        a, b, c, d = self.rectangles.T
        return before[b, d] - before[a, d] - before[b, c] + before[a, c]

    def holds(self, area: int, cells: np.ndarray | slice) -> np.ndarray:
        """Whether each of these cells lies in an area."""
        inside = np.zeros(self.shape, bool)
        a, b, c, d = self.rectangles[area]
        inside[a:b, c:d] = True
        return inside.ravel()[self.entry[cells]]


def _spans(size: int, step: int, lines: np.ndarray) -> Iterator[tuple[int, int]]:
    """Stretches of `size` lines of a lattice, by their places among those that hold a cell."""
    for start in range(0, max(lines[-1] + 1 - size, 0) + step, step):
        yield tuple(np.searchsorted(lines, [start, start + size]).tolist())


def _lines(centres: np.ndarray, in_use: np.ndarray, spacing: float) -> tuple[np.ndarray, ...]:
    """The lines of a lattice that hold a cell in use, and each cell's place among them."""
    line = np.maximum(centres / spacing + 1e-6, 0).astype(np.int32)
    held = np.bincount(line, in_use) > 0
    return np.flatnonzero(held), np.maximum(np.cumsum(held, dtype=np.int32) - 1, 0)[line]


def squares(grid: Grid) -> Areas:
    """Overlapping squares of several sizes, each moved by about a quarter of its side."""
    bounds, in_use = grid.cells.bounds, grid.in_use("space")
    used = bounds if in_use.all() else bounds[in_use]
    view = View(*used[:, :2].min(axis=0), *used[:, 2:].max(axis=0))
    length = max(view.height, view.width / view.stretch)
    halvings = np.log2(KM_PER_DEGREE * length / 4 / _NARROWEST_KM)
    n_lines = 16 * 2 ** int(np.clip(halvings, 0, _MOST_HALVINGS))
    spacing = length / n_lines
    x, y = ((bounds[:, i] + bounds[:, i + 2]) / 2 - view[i] for i in (0, 1))
    columns, column = _lines(x, in_use, spacing * view.stretch)
    rows, row = _lines(y, in_use, spacing)
    shape = len(rows), len(columns)

    families: dict[tuple[int, ...], int] = {}
    for step in (2**power for power in range(int(np.log2(n_lines / 4)))):
        for size in 4 * step, 6 * step:
            for north, east in product(_spans(size, step, rows), _spans(size, step, columns)):
                families.setdefault((*north, *east), size)
    entry = row * shape[1] + column
    n_cells = np.bincount(entry, in_use, np.prod(shape)).reshape(shape)
    every = int(in_use.sum())
    kept = [(a, b, c, d) for a, b, c, d in families if 0 < n_cells[a:b, c:d].sum() < every]
    family = np.array([families[each] for each in kept], int)
    return Areas(entry, shape, np.array(kept, int).reshape(-1, 4), family, ["square"] * len(kept))


def by_rate(grid: Grid, rates: np.ndarray) -> Areas:
    """The cells with the lowest, and with the highest, rates per square kilometre."""
    in_use = grid.in_use("space")
    # Rounded, so that rates which differ only in their last digits are equal.
    with np.errstate(divide="ignore"):
        level = np.log(rates / grid.cells.areas).round(5)
    order = np.argsort(level)
    order = order[in_use[order]]
    reached = np.cumsum(rates[order])
    lowest, highest = (
        np.unique(level[order[np.searchsorted(reached, shares * reached[-1])]])
        for shares in (_SHARES, 1 - _SHARES)
    )
    # A set of equal rates is taken whole, unless it is all of the region.
    ends = np.nextafter(lowest[lowest < level[order[-1]]], np.inf)
    starts = highest[highest > level[order[0]]][::-1]
    edges = np.union1d(ends, starts)
    size = len(edges) + 1
    rectangles = [(0, 1, 0, end + 1) for end in np.searchsorted(edges, ends)]
    rectangles += [(0, 1, start + 1, size) for start in np.searchsorted(edges, starts)]
    return Areas(
        np.searchsorted(edges, level, side="right"),
        (1, size),
        np.array(rectangles, int).reshape(-1, 4),
        np.zeros(len(rectangles), int),
        ["lowest rates"] * len(ends) + ["highest rates"] * len(starts),
    )
