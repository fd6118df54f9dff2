"""Gridded forecasts in text that is too large to hold, read a few thousand cells at a time."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from csep_scores._core.errors import InputError
from csep_scores._core.memory import require_memory
from csep_scores._tables.large_files import NeedsWholeFile, warnings_of_pieces
from csep_scores._tables.table import Table
from csep_scores.io._gridded import (
    EDGES,
    FileGrid,
    count_distinct,
    dat_columns,
    dat_layout,
    from_bins,
    read_cells_by_magnitudes,
)

_NOT_CELL_BY_CELL = "it does not list its bins cell by cell, in one layer of depth"


class _Lines:
    """The way back from a row of a large table to its line, which takes another reading."""

    def __init__(self, table: Table) -> None:
        self._table, self._starts = table.layout_alone(), [0]

    def add_piece(self, rows: int) -> None:
        self._starts.append(self._starts[-1] + rows)

    def where(self, row: int) -> str:
        number = bisect_right(self._starts, row) - 1
        piece = next(islice(self._table.pieces(), number, None))
        return piece.where(row - self._starts[number])


class _Growing:
    """Rows that are added in place: joining them at the end would need their memory twice."""

    def __init__(self, first: np.ndarray) -> None:
        self.rows = np.empty((0, *first.shape[1:]), first.dtype)

    def add(self, rows: np.ndarray) -> None:
        if rows.dtype.itemsize > self.rows.dtype.itemsize:  # longer quadkeys
            self.rows = self.rows.astype(rows.dtype)
        size = len(self.rows)
        self.rows.resize((size + len(rows), *rows.shape[1:]), refcheck=False)
        self.rows[size:] = rows


def _stacked(parts: Iterable[FileGrid], table: Table) -> FileGrid:
    first = None
    for part in parts:
        if first is None:
            first = part
            cells, rates, used = _Growing(part.cells), _Growing(part.rates), _Growing(part.used)
        if not np.array_equal(part.magnitudes, first.magnitudes):
            raise NeedsWholeFile(_NOT_CELL_BY_CELL)
        require_memory(
            1.5 * (rates.rows.nbytes + part.rates.nbytes),
            f"the forecast in {table.origin}",
            "use coarser cells or fewer magnitude bins",
        )
        cells.add(part.cells)
        rates.add(part.rates)
        used.add(part.used)
    assert first is not None
    return replace(first, cells=cells.rows, rates=rates.rows, used=used.rows)


def read_large_csv(table: Table) -> FileGrid:
    """A cell a row."""
    lines = _Lines(table)

    def parts() -> Iterator[FileGrid]:
        for piece in table.pieces():
            part = read_cells_by_magnitudes(piece)
            lines.add_piece(len(part.cells))
            yield part

    with warnings_of_pieces():
        return replace(_stacked(parts(), table), where=lines.where)


def read_large_dat(table: Table) -> FileGrid:
    """A bin a row."""
    layout, lines = dat_layout(table), _Lines(table)
    with warnings_of_pieces():
        grid = _stacked(_whole_cells(table, layout, lines), table)
        if count_distinct(grid.cells) < len(grid.cells):
            raise NeedsWholeFile(_NOT_CELL_BY_CELL)
    bins = len(grid.magnitudes)
    names = {role: table.name_of(index) for role, index in layout.items()}
    return replace(grid, where=lambda cell: lines.where(cell * bins), names=names)


def _whole_cells(table: Table, layout: dict[str, int], lines: _Lines) -> Iterator[FileGrid]:
    keys = ("quadkey",) if "quadkey" in layout else EDGES
    waiting: dict[str, np.ndarray] = {}
    above = 0
    for piece in table.pieces():
        columns = dat_columns(piece, layout)
        lines.add_piece(len(columns["rate"]))
        if waiting:
            columns = {role: np.concatenate([waiting[role], columns[role]]) for role in columns}
        # The last cell may go on in the next piece.
        in_other_cells = np.any([columns[key] != columns[key][-1:] for key in keys], axis=0)
        end = int(np.flatnonzero(in_other_cells).max(initial=-1)) + 1
        waiting = {role: values[end:] for role, values in columns.items()}
        if end:
            yield _cells_of({role: v[:end] for role, v in columns.items()}, keys, above, lines)
            above += end
    if len(waiting["rate"]):
        yield _cells_of(waiting, keys, above, lines)


def _cells_of(
    columns: dict[str, np.ndarray], keys: tuple[str, ...], above: int, lines: _Lines
) -> FileGrid:
    try:
        grid = from_bins(columns, lambda row: lines.where(above + row))
    except InputError as error:
        # A bin that seems to be missing may come later in the file.
        raise NeedsWholeFile(f"a part of it is no forecast of its own ({error})") from None
    if len(columns["rate"]) != grid.rates.size:
        raise NeedsWholeFile(_NOT_CELL_BY_CELL)
    for key in keys:
        by_cell = columns[key].reshape(grid.rates.shape)
        if (by_cell != by_cell[:, :1]).any():
            raise NeedsWholeFile(_NOT_CELL_BY_CELL)
    return grid
