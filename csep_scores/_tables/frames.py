"""A pandas DataFrame as a table, so that it passes the same checks as a file."""

import copy
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from datetime import datetime
from functools import partial

import numpy as np
import pandas as pd

from csep_scores._core.checks import refuse
from csep_scores._core.errors import InputError, Where
from csep_scores._core.times import instants, milliseconds
from csep_scores._tables.columns import roles_of
from csep_scores._tables.header import MISSING, THOUSANDS, DecimalMarks, Header
from csep_scores._tables.kinds import TableKind
from csep_scores._tables.quantities import LABEL, Quantity, number

_BLANKS = {word.lower() for word in MISSING}


def _as_text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | np.floating):
        return "" if np.isnan(value) else str(value).removesuffix(".0")
    return str(value).strip()


def numbers_in(
    column: pd.Series,
    where: Where,
    remedy: str = "",
    *,
    thousands: str = "",
    with_unit: Callable[[str], float | None] = lambda cell: None,
) -> np.ndarray:
    """Floats, with NaN for a blank cell. `thousands` is that of the column's `Quantity`."""
    if column.dtype.kind in "iuf":
        return np.array(column.to_numpy(dtype=float, na_value=np.nan))
    codes, cells = pd.factorize(np.array([_as_text(value) for value in column.tolist()], object))
    plain = [np.nan if cell.lower() in _BLANKS else number(cell, infinite=True) for cell in cells]
    values = [
        with_unit(c) if value is None else value for c, value in zip(cells, plain, strict=True)
    ]
    refuse(
        np.array([value is None for value in values], bool)[codes],
        where,
        lambda row: f"{cells[codes[row]][:40]!r} in column {column.name} is not a number{remedy}",
    )
    for mark in thousands:
        marked = [cell for cell in cells if mark in cell]
        # Whole numbers that all end in .000 were written to three decimals.
        is_odd = mark == "," or any(cell.isdigit() for cell in cells)
        if marked and is_odd and all(map(THOUSANDS.fullmatch, marked)):
            row = int((cells[codes] == marked[0]).argmax())
            raise InputError(
                f"{where(row)}: the {'comma' if mark == ',' else 'point'} in {marked[0]!r} may "
                "separate thousands or decimals; write the numbers with nothing between thousands"
                + ", and with a decimal point"
                * (mark == ",")
            )
    return np.array(values, dtype=float)[codes]


def frame_name(frame: pd.DataFrame, otherwise: str) -> str:
    """The name that a SeismoStats catalog may carry."""
    return str(vars(frame).get("name") or otherwise)


def with_index(frame: pd.DataFrame, kind: TableKind) -> pd.DataFrame:
    """The frame with the levels of its index as columns: the named ones, or those with a role."""
    if kind.has_any_names:
        frame = frame.rename(columns=lambda name: str(name).strip())
        named = [name for name in frame.index.names if name is not None and name not in frame]
        return frame.reset_index(named) if named else frame
    present = set(roles_of([str(name) for name in frame.columns]))
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if isinstance(values, pd.DatetimeIndex):
            name = None if {"date", "year"} & present else "time"
        if name is not None and roles_of([str(name)])[0] not in {None, *present}:
            frame = frame.assign(**{str(name): values.array})
    return frame


class FrameTable(Header):
    positional = False

    def __init__(
        self, frame: pd.DataFrame, origin: str, where: Where | None = None, *, first_row: int = 0
    ) -> None:
        self.frame, self.origin = frame, origin
        self._where = where or (lambda row: f"{origin}, row {row + first_row}")
        self.names = [str(name) for name in self.frame.columns]
        self.width, self.first = len(self.names), []
        if len(frame):
            self.first = [_as_text(self.frame.iloc[0, index]) for index in range(self.width)]

    def _with_frame(self, frame: pd.DataFrame, roles: list[str | None]) -> "FrameTable":
        table = copy.copy(self)
        FrameTable.__init__(table, frame, self.origin, self.where)
        table.roles, table.chosen = roles, set(self.chosen)
        return table

    def with_column(self, name: str, values: pd.Index) -> "FrameTable":
        return self._with_frame(self.frame.assign(**{name: values.array}), [*self.roles, None])

    def without_column(self, name: str) -> "FrameTable":
        roles = [role for own, role in zip(self.names, self.roles, strict=True) if own != name]
        return self._with_frame(self.frame.drop(columns=name), roles)

    def where(self, row: int) -> str:
        return self._where(row)

    def holds_datetimes(self, index: int) -> bool:
        column = self.frame.iloc[:, index]
        if column.dtype == object and len(column):
            return all(isinstance(value, datetime) for value in column)
        return bool(pd.api.types.is_datetime64_any_dtype(column))

    def has_shuffled_index(self) -> bool:
        return not self.frame.index.is_monotonic_increasing or super().has_shuffled_index()

    def holds_zones(self, index: int) -> bool:
        return bool(self.first) and bool(getattr(self.frame.iloc[0, index], "tzinfo", None))

    def use(
        self,
        layout: Mapping[str, int],
        quantities: Mapping[str, Quantity] | None = None,
        *,
        explained: Container[int] = (),
    ) -> None:
        super().use(layout, quantities, explained=explained)
        self.check_decimal_marks([i for i in layout.values() if self.quantity_of(i) != LABEL])

    def check_decimal_marks(self, indices: Iterable[int]) -> None:
        """As a file's reader does: across all the columns, also those that are read as text."""
        columns = (self.frame.iloc[:, index] for index in indices)
        texts = [[*map(str, column.tolist())] for column in columns if column.dtype.kind == "O"]
        marks = DecimalMarks()
        for cells in texts if any("," in "".join(cells) for cells in texts) else ():
            for row, cell in enumerate(cells):
                if number(cell.strip()) is not None:
                    marks.add(cell.strip(), partial(self.where, row))
        marks.check()

    def read(
        self, numbers: Sequence[int], texts: Mapping[int, int] | None = None
    ) -> dict[int, np.ndarray]:
        columns = {index: self._numbers(index) for index in numbers}
        return columns | {index: self._texts(index) for index in texts or {}}

    def _datetimes(self, index: int) -> np.ndarray:
        """In UTC, which a time with no zone is taken to be."""
        column = self.frame.iloc[:, index]
        if column.dtype == object:  # pandas 2 converts none before 1677
            return np.array([None if t is pd.NaT else milliseconds(t) for t in column], "M8[ms]")
        times = pd.to_datetime(column, utc=True)
        return np.asarray(times.dt.tz_localize(None)).astype("M8[ms]")

    def _numbers(self, index: int) -> np.ndarray:
        column = self.frame.iloc[:, index]
        if self.holds_datetimes(index):
            times = self._datetimes(index)
            return np.where(np.isnat(times), np.nan, times.astype(np.int64))
        thousands, with_unit = self.quantity_of(index).thousands, partial(self.with_unit, index)
        return numbers_in(column, self.where, thousands=thousands, with_unit=with_unit)

    def _texts(self, index: int) -> np.ndarray:
        column = self.frame.iloc[:, index]
        if isinstance(column.dtype, pd.PeriodDtype):
            return np.asarray(column.dt.start_time).astype("M8[ms]").astype("S")
        if self.holds_datetimes(index):
            times = self._datetimes(index)
            days = times.astype("M8[D]")
            texts = (days if (days == times).all() else times).astype("S")
            return np.where(np.isnat(times), b"", texts)
        cells = [
            value.strip() if type(value) is str else _as_text(value) for value in column.tolist()
        ]
        return np.array([cell[:256].encode(errors="replace") for cell in cells], dtype="S")


def texts_in(column: pd.Series) -> list[str]:
    """With "" for a blank cell."""
    return ["" if (text := _as_text(value)).lower() in _BLANKS else text for value in column]


def times_in(column: pd.Series, where: Where) -> np.ndarray:
    """Milliseconds since 1970. Each distinct text is read once."""
    codes, texts = pd.factorize(np.array(texts_in(column), object))
    first = np.unique(codes, return_index=True)[1]
    return instants(list(texts), lambda index: f"{where(first[index])}, in {column.name}")[codes]
