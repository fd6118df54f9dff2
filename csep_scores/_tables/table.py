"""Delimited text: read its columns, or name the bad line."""

import copy
import io
import re
from array import array
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import TypeVar

import numpy as np
import pandas as pd

from csep_scores._core.errors import InputError, Where, warn
from csep_scores._core.memory import require_memory
from csep_scores._core.wording import counted
from csep_scores._tables.clean_text import CleanText
from csep_scores._tables.header import MISSING, DecimalMarks, Header
from csep_scores._tables.header_search import COMMENT, RULE, by_any_names, by_known_names, split
from csep_scores._tables.kinds import ANY_PLACES, Reading, TableKind
from csep_scores._tables.large_files import NeedsWholeFile, warnings_of_pieces
from csep_scores._tables.quantities import number
from csep_scores._tables.source import Source

_MEMORY_PER_BYTE = 4
_Content = TypeVar("_Content")


class Table(Header):
    """The layout of a text table.

    Attributes:
        ragged: Whether fields beyond those that are read may come and go.
    """

    def __init__(
        self, source: Source, kind: TableKind = ANY_PLACES, reading: Reading | None = None
    ) -> None:
        """The roles are those of the names alone, until `give_roles` adds the user's choice."""
        self.source, self.origin = source, source.path
        self.kind, self.reading = kind, reading or Reading()
        self.ragged = self._is_piece = False
        chosen = [*map(str, (self.reading.columns or {}).values()), *kind.telling_names]
        top = by_any_names(source) if kind.has_any_names else by_known_names(source, chosen)
        self.separator, self.names, self.first = top.separator, [*top.names], [*top.first]
        self.has_header, self._lines_above = bool(top.names), top.lines_above
        self._offset = sum(map(len, islice(io.BytesIO(source.data), top.lines_above)))
        self.width = len(self.names or self.first)
        if kind.has_any_names:
            self.first = next(self._rows(), (0, []))[1]
        while self.names[-1:] == [""] and 0 < len(self.first) < len(self.names):
            self.names.pop()  # only the header ends with a separator
        self.roles, self.chosen = kind.roles_of(self.names), set()
        self.width = len(self.names or self.first)
        if len(self.first) == self.width - 1 and self.roles[-1:] == ["id"]:
            self.width -= 1  # an empty last column, saved without its separator

    def as_text(self) -> tuple[pd.DataFrame, str, Where]:
        """All the cells, the table's name, and each row's place."""
        rows, width = dict(self._rows()), self.width
        for line, cells in rows.items():
            if any(cells[width:]):
                raise self._wrong_width(line, cells)
        padded, lines = [(cells + [""] * width)[:width] for cells in rows.values()], list(rows)
        names = [name or f"Unnamed: {index}" for index, name in enumerate(self.names)]
        frame = pd.DataFrame(padded, columns=names, dtype=object)
        return frame, self.origin, lambda row: self.source.at(lines[row])

    def _wrong_width(self, line: int, cells: list[str]) -> InputError:
        return InputError(
            f"{self.source.at(line)}: {len(cells)} fields where {self.width} are expected"
        )

    def over(self, source: Source) -> "Table":
        """The same layout over more, or less, of the same file."""
        table = copy.copy(self)
        table.source = source
        return table

    def layout_alone(self) -> "Table":
        """All that `pieces` needs, without the text of the file's start."""
        return self.over(replace(self.source, data=b"")) if self.source.large else self

    def pieces(self) -> Iterator["Table"]:
        """Tables of this layout, each of which knows its own lines. A small file is one piece."""
        if not self.source.large:
            yield self
            return
        for source, lines_above in self.source.pieces():
            piece = self.over(source)
            piece._is_piece = True
            if lines_above:
                piece._offset, piece._lines_above = 0, lines_above
            yield piece

    def read_with(self, read: "Callable[[Table], _Content]") -> _Content:
        """What `read` makes of the pieces, or of the whole as one piece if that is needed."""
        try:
            with warnings_of_pieces() if self.source.large else nullcontext():
                return read(self)
        except NeedsWholeFile as reason:
            return read(self.over(self.source.whole(reason)))

    def where(self, row: int) -> str:
        return self.source.at(next(islice(self._rows(), row, None))[0])

    def read(
        self, numbers: Sequence[int], texts: Mapping[int, int] | None = None
    ) -> dict[int, np.ndarray]:
        texts = texts or {}
        require_memory(
            _MEMORY_PER_BYTE * len(self.source.data),
            f"reading {self.origin} at once",
            "split the file, or leave out what is not needed",
        )
        columns = None
        if self.first and len(self.first) == self.width:
            clean = CleanText(self.separator, self.width, numbers, texts)
            columns = clean.read(self.source.data, self._offset)
        return columns or self._read_by_line(numbers, texts)

    def _is_row(self, line: str) -> bool:
        """Whether the line starts a row, and does not continue a quoted field."""
        fields = len(split(line.rstrip("\n").replace('"', ""), self.separator))
        return bool(COMMENT.match(line)) or fields >= self.width

    def _joined(self, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, str]]:
        """A quoted field may hold line breaks, but a stray quote must not swallow events."""
        following = next(lines, None)
        while following:
            (count, line), following = following, next(lines, None)
            first = line
            while line.count('"') % 2 and not COMMENT.match(line):
                if following is None or self._is_row(following[1]) or len(line) > 9999:
                    whole = len(split(first.rstrip("\n"), self.separator)) >= self.width
                    if whole and line.strip() == first.strip():
                        break
                    raise InputError(f"{self.source.at(count)}: a quote is not closed")
                line, following = line.rstrip("\n") + " " + following[1], next(lines, None)
            yield count, line

    def _rows(self, commented: list[int] | None = None) -> Iterator[tuple[int, list[str]]]:
        """Line number and cells of each row of data."""
        stream = io.BytesIO(self.source.data)
        stream.seek(self._offset)
        lines = io.TextIOWrapper(stream, "utf-8", errors="replace")
        numbered = self._joined(enumerate(lines, self._lines_above + 1))
        for count, line in numbered:
            comment = COMMENT.match(line)
            if (
                comment
                and self.kind.has_any_names
                and len(split(line, self.separator)) == self.width > 1
            ):
                comment = None  # a row may start with a name such as "#1"
            if comment:
                line = re.sub("[#%]+ *", "", line, count=1)
            cells = split(line.rstrip("\n"), self.separator)
            if not any(cells) or cells == self.names or RULE.fullmatch(line):
                continue
            if not comment:
                yield count, cells
            elif commented is not None and len(cells) == self.width:
                numeric = [cell for cell in cells if number(cell) is not None]
                if len(numeric) >= 2:
                    commented.append(count)

    def _read_by_line(
        self, numbers: Sequence[int], texts: Mapping[int, int]
    ) -> dict[int, np.ndarray]:
        floats = {index: array("d") for index in numbers}
        strings: dict[int, list[bytes]] = {index: [] for index in texts}
        fewest = max(numbers, default=0) + 1 if self.ragged else self.width
        marks = DecimalMarks()
        commented: list[int] = []
        for line, cells in self._rows(commented):
            if len(cells) < fewest or (any(cells[self.width :]) and not self.ragged):
                raise self._wrong_width(line, cells)
            for index, values in floats.items():
                cell = cells[index]
                value = np.nan if cell in MISSING else number(cell)
                if value is None and (value := self.with_unit(index, cell)) is None:
                    name = self.names[index] if self.names else index + 1
                    raise InputError(
                        f"{self.source.at(line)}: {cell[:40]!r} in column {name} is not a number"
                    )
                values.append(value)
                marks.add(cell, partial(self.source.at, line))
            for index, items in strings.items():
                items.append(cells[index][:256].encode() if index < len(cells) else b"")
        if "," in marks.seen and self._is_piece:
            # Only the whole file shows whether it mixes them with points.
            raise NeedsWholeFile("it has commas in its numbers")
        marks.check()
        if commented:
            warn(
                f"{self.source.at(commented[0])}: left out "
                f"{counted(len(commented), 'commented-out row')}",
                ignored=True,
            )
        columns = {index: np.array(values, dtype=float) for index, values in floats.items()}
        return columns | {index: np.array(items, dtype="S") for index, items in strings.items()}
