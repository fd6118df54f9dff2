"""Forecasts in text: a bin, a cell or a simulated event a row. Large files are read in pieces."""

import re
from bisect import bisect_right
from collections.abc import Callable, Container, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from csep_scores._catalogs.simulated_rows import read_simulations
from csep_scores._core.errors import InputError
from csep_scores._core.memory import require_memory
from csep_scores._core.regions import QUADKEY, clean, tile_bounds
from csep_scores._core.wording import keyword
from csep_scores._tables.kinds import DAT_ORDER, EDGES, GRID
from csep_scores._tables.large_files import NeedsWholeFile
from csep_scores._tables.opening import open_text
from csep_scores._tables.quantities import number
from csep_scores._tables.table import Table
from csep_scores.io._file_grids import (
    FileGrid,
    checked_dispersion,
    checked_rates,
    count_distinct,
    from_bins,
)
from csep_scores.io._format_table import GRIDDED, SIMULATED, File, Format

_WITH_MAGNITUDE = re.compile(r"(?i)(rate\W*m?|m)\W*\d\.\d+")
_NOT_CELL_BY_CELL = "it does not list its bins cell by cell, in one layer of depth"


def dat_layout(table: Table) -> dict[str, int]:
    if not table.first:
        raise table.source.error("the forecast has no rows")
    if table.names:
        if "rate" not in table.roles and (named := [*filter(_WITH_MAGNITUDE.match, table.names)]):
            raise table.error(
                f"columns such as {named[0]!r} may be magnitude bins. If each holds the expected "
                "number of events in its bin, name it by the bin's lower edge alone, as in 4.95"
            )
        place = ("quadkey",) if "quadkey" in table.roles else EDGES
        roles = [*place, "lower", "upper", "rate"]
        roles += [role for role in ("top", "bottom", "flag", "dispersion") if role in table.roles]
        layout = dict(zip(roles, table.require(*roles), strict=True))
        if "flag" not in layout:
            _refuse_unknown(table, range(table.width))
    elif table.width != 10 and sum(map(bool, table.first)) != 10:
        raise InputError(
            f"{table.where(0)}: {table.width} fields, where a CSEP .dat forecast has 10 "
            "(lon_min lon_max lat_min lat_max depth_min depth_max mag_min mag_max rate flag)"
        )
    else:
        order = ("quadkey", *DAT_ORDER) if _starts_with_tile(table.first) else DAT_ORDER
        layout = {role: index for index, role in enumerate(order[:10])}
    return layout


def _starts_with_tile(cells: list[str]) -> bool:
    """Whether a row is a quadkey and then that tile's edges: both forms have ten columns."""
    if not QUADKEY.fullmatch(cells[0]):
        return False
    edges = np.array([number(cell) for cell in cells[1:5]], dtype=float)
    return bool(np.allclose(np.sort(edges), np.sort(tile_bounds(cells[0])), rtol=0, atol=0.06))


def _refuse_unknown(table: Table, suspects: Container[int]) -> None:
    """Refuse an unknown column of numbers, which might be a magnitude bin or the flags."""
    for index, (name, cell) in enumerate(zip(table.names, table.first, strict=False)):
        if index in suspects and table.roles[index] is None and number(cell) is not None:
            raise table.source.error(
                f"column {index + 1}, {name!r}, has no known meaning; remove it, or if it holds "
                f"the flags pass {keyword('columns', {'flag': name})}"
            )


def magnitude_columns(table: Table) -> list[int]:
    return [index for index, name in enumerate(table.names) if number(name) is not None]


def _layout_by_magnitudes(table: Table) -> tuple[dict[str, int], np.ndarray]:
    """One cell a row, and one column a magnitude bin. Also the bins' lower edges."""
    bins = magnitude_columns(table)
    if not bins or not table.first:
        raise table.source.error("expected a header with a column for each magnitude, then rows")
    digits = [index for index, name in enumerate(table.names) if any(map(str.isdigit, name))]
    _refuse_unknown(table, {*digits, *range(bins[0] - 1, bins[-1] + 2)} - set(bins))
    bins.sort(key=lambda index: number(table.names[index]) or 0)
    edges = clean([number(table.names[index]) or 0 for index in bins])
    if (np.diff(edges) == 0).any() or np.abs(edges).max() > 15:
        raise table.source.error("the header's magnitudes repeat, or are not plausible magnitudes")
    place = ("quadkey",) if "quadkey" in table.roles else EDGES
    roles = [*place, *(role for role in ("flag", "dispersion") if role in table.roles)]
    layout = dict(zip(roles, table.require(*roles), strict=True))
    return layout | {f"bin {at}": index for at, index in enumerate(bins)}, edges


def _cells_by_magnitudes(table: Table, edges: np.ndarray) -> FileGrid:
    read = table.take()
    rates = np.column_stack([read[f"bin {at}"] for at in range(len(edges))])
    flags = read.get("flag", np.ones(len(rates)))
    cells = read["quadkey"] if "quadkey" in read else np.column_stack([read[r] for r in EDGES])
    rates, used = checked_rates(rates, flags[:, None], table.where, table.reading.rate_floor)
    dispersion = None
    if "dispersion" in read:
        dispersion = checked_dispersion(read["dispersion"], used[:, 0], table.where)
    return FileGrid(cells, edges, rates, used, table.where, dispersion=dispersion)


class _Lines:
    """Finds the line of a row in a large table, by reading the file again."""

    def __init__(self, table: Table) -> None:
        self.table, self._starts = table.layout_alone(), [0]

    def add_piece(self, rows: int) -> None:
        self._starts.append(self._starts[-1] + rows)

    def where(self, row: int) -> str:
        number = bisect_right(self._starts, row) - 1
        piece = next(islice(self.table.pieces(), number, None))
        return piece.where(row - self._starts[number])


def _stacked(parts: Iterator[FileGrid], table: Table) -> FileGrid:
    """The arrays grow in place: joining them at the end would need their memory twice."""
    first = next(parts)
    arrays = {"cells": first.cells, "rates": first.rates, "used": first.used}
    if first.dispersion is not None:
        arrays["dispersion"] = first.dispersion
    for part in parts:
        if not np.array_equal(part.magnitudes, first.magnitudes):
            raise NeedsWholeFile(_NOT_CELL_BY_CELL)
        require_memory(
            1.5 * (arrays["rates"].nbytes + part.rates.nbytes),
            f"the forecast in {table.origin}",
            "use coarser cells or fewer magnitude bins",
        )
        for name, rows in arrays.items():
            more, size = getattr(part, name), len(rows)
            # A later piece may have longer quadkeys.
            rows = arrays[name] = np.require(rows, np.result_type(rows, more), ["C", "O"])
            rows.resize((size + len(more), *more.shape[1:]), refcheck=False)
            rows[size:] = more
    return replace(first, **arrays)  # type: ignore[arg-type]


def read_csv(table: Table) -> FileGrid:
    """floatCSEP's CSV and the quadtree CSV, with one cell in each row."""
    layout, edges = _layout_by_magnitudes(table)
    table.use(layout)
    lines, names = _Lines(table), table.names_by_role(layout)
    bins = [names.pop(f"bin {at}") for at in range(len(edges))]
    names["rate"] = f"{bins[0]} to {bins[-1]}"

    def parts() -> Iterator[FileGrid]:
        for piece in table.pieces():
            part = _cells_by_magnitudes(piece, edges)
            lines.add_piece(len(part.cells))
            yield part

    return replace(_stacked(parts(), table), where=lines.where, names=names)


def read_dat(table: Table) -> FileGrid:
    """CSEP's text format, with one bin a row; also pyCSEP's quadtree form of it."""
    table.use(dat_layout(table))
    names = table.names_by_role(table.layout)
    if not table.source.large:  # and so its bins may come in any order
        return replace(from_bins(table.take(), table.where, table.reading.rate_floor), names=names)
    lines = _Lines(table)
    grid = _stacked(_whole_cells(table, lines), table)
    if count_distinct(grid.cells) < len(grid.cells):
        raise NeedsWholeFile(_NOT_CELL_BY_CELL)
    bins = len(grid.magnitudes)
    return replace(grid, where=lambda cell: lines.where(cell * bins), names=names)


def _whole_cells(table: Table, lines: _Lines) -> Iterator[FileGrid]:
    keys = ("quadkey",) if "quadkey" in table.layout else EDGES
    waiting: dict[str, np.ndarray] = {}
    above = 0
    for piece in table.pieces():
        columns = piece.take()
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
        grid = from_bins(
            columns, lambda row: lines.where(above + row), lines.table.reading.rate_floor
        )
    except InputError as error:
        # A bin that seems to be missing may come later in the file.
        raise NeedsWholeFile(f"a part of it cannot be read on its own ({error})") from None
    if len(columns["rate"]) != grid.rates.size:
        raise NeedsWholeFile(_NOT_CELL_BY_CELL)
    for key in keys:
        by_cell = columns[key].reshape(grid.rates.shape)
        if (by_cell != by_cell[:, :1]).any():
            raise NeedsWholeFile(_NOT_CELL_BY_CELL)
    return grid


def _likely_format(table: Table) -> str:
    if {"west", "quadkey"} & set(table.roles):
        if not magnitude_columns(table):
            return "dat"
        return "quadtree" if "quadkey" in table.roles else "csv"
    has_time = any(":" in cell for cell in table.first)
    marks_empty_catalog = table.first[:5] == [""] * 5
    return "catalog-csv" if table.names or has_time or marks_empty_catalog else "dat"


def _read_grid(read: Callable[[Table], FileGrid], file: File) -> FileGrid:
    return open_text(file.source, GRID, file.reading).read_with(read)


def _table_format(name: str, holds: str, read: Callable[[File], object]) -> Format:
    return Format(
        name,
        holds,
        "text",
        read,
        is_likely=lambda file: _likely_format(file.table) == name,
        options=("columns",),
    )


FORMATS = [
    _table_format("dat", GRIDDED, partial(_read_grid, read_dat)),
    _table_format("csv", GRIDDED, partial(_read_grid, read_csv)),
    _table_format("quadtree", GRIDDED, partial(_read_grid, read_csv)),
    _table_format(
        "catalog-csv",
        SIMULATED,
        lambda file: read_simulations(file.source, file.simulations, file.scope),
    ),
]
