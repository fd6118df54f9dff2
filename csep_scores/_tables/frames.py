"""A pandas DataFrame as a table, so that it passes the same checks as a file."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial

import numpy as np
import pandas as pd

from csep_scores._core.checks import refuse
from csep_scores._core.errors import InputError, Where
from csep_scores._core.times import instants, milliseconds
from csep_scores._tables.columns import roles_of
from csep_scores._tables.header import MISSING, THOUSANDS, DecimalMarks, Header, number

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
    column: pd.Series, where: Where, remedy: str = "", *, may_be_large: bool = False
) -> np.ndarray:
    """Floats, with NaN for a blank cell."""
    if column.dtype.kind in "iuf":
        return np.array(column.to_numpy(dtype=float, na_value=np.nan))
    cells = [_as_text(value) for value in column]
    values = [np.nan if cell.lower() in _BLANKS else number(cell, infinite=True) for cell in cells]
    refuse(
        np.array([value is None for value in values], bool),
        where,
        lambda row: f"{cells[row][:40]!r} in column {column.name} is not a number{remedy}",
    )
    marks = DecimalMarks()
    with_comma = [cell for cell in cells if "," in cell]
    for row, cell in enumerate(cells if with_comma else ()):
        marks.add(cell, partial(where, row))
    marks.check()
    if may_be_large and with_comma and all(map(THOUSANDS.fullmatch, with_comma)):
        raise InputError(
            f"{where(cells.index(with_comma[0]))}: the comma in {with_comma[0]!r} may separate "
            "thousands or decimals; write the numbers with a decimal point and nothing else"
        )
    return np.array(values, dtype=float)


def frame_name(frame: pd.DataFrame, otherwise: str) -> str:
    """The name that a SeismoStats catalog may carry."""
    return str(vars(frame).get("name") or otherwise)


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with the levels of its index as columns, where they add a quantity."""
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
        self, frame: pd.DataFrame, origin: str = "the DataFrame", where: Where | None = None
    ) -> None:
        self.frame, self.origin, self._where = _with_index(frame), origin, where
        self.names = [str(name) for name in self.frame.columns]
        self.roles, self.chosen, self.width = roles_of(self.names), set(), len(self.names)
        self.first = []
        if len(frame):
            self.first = [_as_text(self.frame.iloc[0, index]) for index in range(self.width)]

    def where(self, row: int) -> str:
        return self._where(row) if self._where else f"{self.origin}, row {row}"

    def holds_datetimes(self, index: int) -> bool:
        column = self.frame.iloc[:, index]
        if column.dtype == object and len(column):
            return all(isinstance(value, datetime) for value in column)
        return bool(pd.api.types.is_datetime64_any_dtype(column))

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
        return numbers_in(column, self.where)

    def _texts(self, index: int) -> np.ndarray:
        column = self.frame.iloc[:, index]
        if self.holds_datetimes(index):
            times = self._datetimes(index)
            days = times.astype("M8[D]")
            return (days if (days == times).all() else times).astype("S")
        return np.array([_as_text(v)[:256].encode(errors="replace") for v in column], dtype="S")


def texts_in(column: pd.Series) -> list[str]:
    """With "" for a blank cell."""
    return ["" if (text := _as_text(value)).lower() in _BLANKS else text for value in column]


def times_in(column: pd.Series, where: Where) -> np.ndarray:
    """Milliseconds since 1970. Each distinct text is read once."""
    codes, texts = pd.factorize(np.array(texts_in(column), object))
    first = np.unique(codes, return_index=True)[1]
    return instants(list(texts), lambda index: f"{where(first[index])}, in {column.name}")[codes]
