"""The fast way to read a table: by pandas, on threads, if nothing in it is out of the ordinary."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from csep_scores._core.parallel import thread_count, thread_map
from csep_scores._tables.header import MISSING

BLANKS = " "  # as a separator: any run of spaces and tabs
_PART_BYTES = 2**21
# Older versions of pandas are off by one in the last place unless they are asked not to be.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}

ColumnsByIndex = dict[int, np.ndarray]


@dataclass(frozen=True)
class CleanText:
    """How to read rows of `width` fields.

    Attributes:
        numbers: The columns to read as floats.
        texts: Those to read as bytes, each with a length that no field of it reaches.
    """

    separator: str
    width: int
    numbers: Sequence[int]
    texts: Mapping[int, int]

    def read(self, data: bytes, start: int) -> ColumnsByIndex | None:
        """The columns of the rows from `start` on, or None if they need a closer look."""
        if data.find(b"#", start) >= 0 or data.find(b"%", start) >= 0:
            return None
        parts = []
        for columns in thread_map(lambda part: self._columns(data[part]), _parts(data, start)):
            if columns is None:
                return None
            parts.append(columns)
        if len(parts) == 1:
            return parts[0]
        return {index: np.concatenate([part[index] for part in parts]) for index in parts[0]}

    @property
    def _types(self) -> dict[int, str]:
        types = dict.fromkeys(range(self.width), "S1") | dict.fromkeys(self.numbers, "f8")
        return types | {index: f"S{size}" for index, size in self.texts.items()}

    def _columns(self, text: bytes) -> ColumnsByIndex | None:
        frame = self._between_blanks(text) if self.separator == BLANKS else self._delimited(text)
        if frame is None:
            return None
        types = self._types
        columns = {i: np.asarray(frame[i], types[i]) for i in (*self.numbers, *self.texts)}
        for index, size in self.texts.items():
            if np.ascontiguousarray(columns[index]).view("u1")[size - 1 :: size].any():
                return None
        blank = np.flatnonzero(np.isnan(columns[self.numbers[0]])) if self.numbers else np.arange(0)
        for index in self.numbers:
            blank = blank[np.isnan(columns[index][blank])]
        return None if blank.size else columns

    def _frame(self, text: bytes, separator: str, *, padded: bool) -> pd.DataFrame | None:
        """pandas refuses a long row, but fills up a short one without a word."""
        try:
            frame = pd.read_csv(
                io.BytesIO(text),
                sep=separator,
                header=None,
                dtype=self._types,
                keep_default_na=False,
                na_values=dict.fromkeys(self.numbers, MISSING),
                skipinitialspace=padded,  # slows every field
                **_EXACT,
            )
        except ValueError:
            return None
        return frame if frame.shape[1] == self.width else None

    def _between_blanks(self, text: bytes) -> pd.DataFrame | None:
        # Where no field is empty, single blanks give the same fields, and in half the time.
        if blank := _single_blank(text):
            frame = self._frame(text, blank, padded=False)
            if frame is not None and not any(_has_gaps(frame[index]) for index in frame):
                return frame
        frame = self._frame(text, r"\s+", padded=b" " in text)
        return None if frame is None or _has_gaps(frame[self.width - 1]) else frame

    def _delimited(self, text: bytes) -> pd.DataFrame | None:
        frame = self._frame(text, self.separator, padded=b" " in text)
        if frame is None:
            return None
        letters = np.frombuffer(text, "u1")
        marks = letters == ord(self.separator)
        if b'"' in text:
            quoted = np.logical_xor.accumulate(letters == ord('"'))
            if (quoted & (letters == ord("\n"))).any():
                return None
            marks &= ~quoted
        return frame if np.count_nonzero(marks) == len(frame) * (self.width - 1) else None


def _parts(data: bytes, start: int) -> list[slice]:
    """Runs of whole lines. Text with quotes stays in one, since those may hold a line break."""
    ends = set()
    if thread_count() > 1 and data.find(b'"', start) < 0:
        near = range(start + _PART_BYTES, len(data) - _PART_BYTES // 2, _PART_BYTES)
        ends = {data.find(b"\n", place) + 1 for place in near} - {0, len(data)}
    return [slice(*part) for part in pairwise([start, *sorted(ends), len(data)])]


def _single_blank(text: bytes) -> str:
    """The tab or the space, if the text has only that one, and its first line never repeats it."""
    first_line = text[: text.find(b"\n")].removesuffix(b"\r")
    for blank, other in (b"\t", b" "), (b" ", b"\t"):
        if first_line.split(blank) == first_line.split() and other not in text:
            return blank.decode()
    return ""


def _has_gaps(column: pd.Series) -> bool:
    values = np.asarray(column)
    return bool((np.isnan(values) if values.dtype == float else values == b"").any())
