"""Cells that fill a rectangle line by line, so that one row and one column describe them all."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

# Smaller regions gain nothing from a special form.
MANY_CELLS = 100_000

LatticeKey = tuple[bytes, bytes, bool]
_bounds: WeakValueDictionary[LatticeKey, np.ndarray] = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Lattice:
    """Every column with every row.

    Attributes:
        columns: Pairs of west and east, in the order in which the cells list them.
        rows: Pairs of south and north, likewise.
        by_columns: Whether the cells come a column at a time, and not a row at a time.
    """

    columns: np.ndarray
    rows: np.ndarray
    by_columns: bool

    def __len__(self) -> int:
        return len(self.columns) * len(self.rows)

    @cached_property
    def key(self) -> LatticeKey:
        return self.columns.tobytes(), self.rows.tobytes(), self.by_columns

    def cell(self, column: np.ndarray, row: np.ndarray) -> np.ndarray:
        if self.by_columns:
            return column * len(self.rows) + row
        return row * len(self.columns) + column

    def cross(self) -> np.ndarray:
        """The bounds of the first row's cells, and then of the rest of the first column's."""
        n_columns = len(self.columns)
        bounds = np.empty((n_columns + len(self.rows) - 1, 4))
        bounds[:n_columns, ::2], bounds[:n_columns, 1::2] = self.columns, self.rows[0]
        bounds[n_columns:, ::2], bounds[n_columns:, 1::2] = self.columns[0], self.rows[1:]
        return bounds

    def along_axes(self, east: np.ndarray, north: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From values for the cells of `cross`, those for each column and for each row."""
        n_columns = len(self.columns)
        return east[:n_columns], np.concatenate([north[:1], north[n_columns:]])

    def with_cross(self, cross: np.ndarray) -> "Lattice":
        """The lattice whose `cross` is this."""
        columns, rows = self.along_axes(cross[:, ::2], cross[:, 1::2])
        return Lattice(columns.copy(), rows, self.by_columns)

    def bounds(self) -> np.ndarray:
        """Rows of west, south, east, north. Equal lattices share one array, which is read-only."""
        bounds = _bounds.get(self.key)
        if bounds is None:
            bounds = np.empty((len(self), 4))
            table = self.as_table(bounds)
            for side in (0, 1):
                table[..., 2 * side] = self.columns[:, side, None]
                table[..., 2 * side + 1] = self.rows[:, side]
            bounds.flags.writeable = False
            _bounds[self.key] = bounds
        return bounds

    def as_table(self, by_cell: np.ndarray) -> np.ndarray:
        """A view with the column as the first axis, and the row as the second."""
        n_columns, n_rows, rest = len(self.columns), len(self.rows), by_cell.shape[1:]
        if self.by_columns:
            return by_cell.reshape(n_columns, n_rows, *rest)
        return by_cell.reshape(n_rows, n_columns, *rest).swapaxes(0, 1)


def lattice_of(bounds: np.ndarray) -> Lattice | None:
    """None unless the cells are many, and are a lattice to the last bit."""
    if len(bounds) < MANY_CELLS:
        return None
    by_columns = bool(bounds[0, 0] == bounds[1, 0])
    slow = bounds[:, 0 if by_columns else 1]
    line = int((slow != slow[0]).argmax())
    if line < 2 or len(bounds) % line:
        return None
    along, across = bounds[:line], bounds[::line]
    columns, rows = (across, along) if by_columns else (along, across)
    lattice = Lattice(columns[:, ::2].copy(), rows[:, 1::2].copy(), by_columns)
    table = lattice.as_table(bounds)
    for side in (0, 1):
        if (table[..., 2 * side] != lattice.columns[:, side, None]).any():
            return None
        if (table[..., 2 * side + 1] != lattice.rows[:, side]).any():
            return None
    return lattice
