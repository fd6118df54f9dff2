"""Where a text table's data start, what separates the fields, and what the columns are called."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple

from csep_scores._core.errors import InputError
from csep_scores._core.wording import keyword
from csep_scores._tables.clean_text import BLANKS
from csep_scores._tables.columns import role_of
from csep_scores._tables.header import is_position
from csep_scores._tables.quantities import is_measurement, number
from csep_scores._tables.source import Source

# A spreadsheet's #N/A, #DIV/0! or ##### is a damaged value, not a comment.
COMMENT = re.compile(r'[ "]*(?!#N/A|#[A-Z/0]+[!?]|#{3,}"?[,;\t])[#%]+ *')
RULE = re.compile(r"\s*[-=]{4}[-=+|\s]*")  # a line drawn under the header
_MARKS = ",;\t|"
# In columns of fixed width a minus sign may touch the number before it, as in "10.50-117".
_TOUCHING = re.compile(r"(?<!\S)([+-]?\d*\.\d+)(?=(-\d+\.?\d*)+(\s|$))")
_ONLY_NUMBERS = re.compile(r"\s*-?\d+\.?\d*\s+-?\d[\d\s.eE+-]*$")
_HEADER_WITHIN = 1000
_TITLE_WITHIN = 30


class Top(NamedTuple):
    """What the top of a table shows.

    Attributes:
        names: Empty if there is no header.
        first: The first row of data, if the search came to it.
        lines_above: Those before the first row, or before rows that are commented out.
    """

    separator: str = ","
    names: Sequence[str] = ()
    first: Sequence[str] = ()
    lines_above: int = 0


def split(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        line = line.replace("\t", " ").strip().partition(" #")[0].rstrip()
        while "-" in line and (parted := _TOUCHING.sub(r"\1 ", line)) != line:
            line = parted
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


class _Line:
    """One line near the top of a file."""

    def __init__(self, index: int, raw: bytes) -> None:
        self.index, self.text = index, raw[: 2**16].decode(errors="replace").rstrip("\r\n")
        self.is_comment = bool(COMMENT.match(self.text))
        is_empty = not self.text.strip(' \t,;|"') or RULE.fullmatch(self.text)
        self.has_content = not (self.is_comment or is_empty)
        self.uncommented = self.text.lstrip("#% ")

    @cached_property
    def as_data(self) -> Top | None:
        """Its likeliest separator and its cells, if it looks like a row of data."""
        text, options = self.uncommented if self.is_comment else self.text, []
        # Grids mix tabs and spaces freely; in a list of events a space may lie inside a time.
        for separator in ",;|" + ("\t" + BLANKS if ":" in text else BLANKS + "\t"):
            cells = split(text, separator)
            count = sum(map(is_measurement, cells))
            share = count / max(1, sum(map(bool, cells)))
            options.append((share, count, len(cells) > 1 or separator == BLANKS, separator, cells))
        share, count, _, separator, cells = max(options, key=lambda option: option[:3])
        least = 0.25 if separator == "|" else 0.4  # FDSN text is mostly words
        return Top(separator, (), cells) if share == 1 or (share >= least and count >= 3) else None


def _lines_of(source: Source) -> Iterator[_Line]:
    return (_Line(index, raw) for index, raw in enumerate(io.BytesIO(source.data)))


class _Names(NamedTuple):
    """A line as a header, and how many quantities it names."""

    known: int
    line: _Line
    separator: str
    names: list[str]

    def outranks(self, other: "_Names | None") -> bool:
        is_plainer = other is None or (other.line.is_comment and not self.line.is_comment)
        return other is None or is_plainer or self.known > other.known


def _as_header(line: _Line, chosen: Sequence[str], marks: str = _MARKS + BLANKS) -> _Names | None:
    """A header names a place, or a column that the user has chosen."""
    if not re.search(r"[^\W\d]{2}", line.text) and not chosen:
        return None
    options = []
    for separator in marks:
        text = line.uncommented
        if separator == BLANKS:
            text = re.sub(r"\s+(?=[(\[])", "", text)  # "depth (km)" is one name
            text = re.sub(r"\b(Event) (ID)\b", r"\1\2", text)
        names = split(text, separator)
        roles = {name if name in chosen else role_of(name) for name in names} - {None}
        places = {"longitude", "latitude"} <= roles or {"west", "south"} <= roles
        tiles = "quadkey" in roles and (separator != BLANKS or role_of(names[0]) == "quadkey")
        if places or tiles or roles & set(chosen):
            options.append(_Names(len(roles), line, separator, names))
    return max(options, key=lambda option: option.known, default=None)


def _under_header(header: _Names, row: _Line, chosen: Sequence[str]) -> Top | None:
    """None if the supposed header was only a remark on coordinates."""
    if len(split(row.text, header.separator)) != len(header.names):
        # Spaces may lie inside the names, as in "Ev. type", and not separate them.
        header = _as_header(header.line, chosen, _MARKS) or header
    top = Top(header.separator, header.names, split(row.text, header.separator))
    if not header.line.is_comment or len(top.first) == len(top.names):
        return top
    if row.as_data and len(row.as_data.first) == len(top.names):
        return row.as_data._replace(names=top.names)
    return None if top.separator == BLANKS else top


def _is_title(source: Source, line: _Line, chosen: Sequence[str]) -> bool:
    """Whether a line of numbers, such as "M 4 to 8 in 2019", has a much wider header below."""
    below = islice(_lines_of(source), line.index + 1, line.index + _TITLE_WITHIN)
    for other in below:
        may_be_header = other.has_content and re.search("(?i)lat|tile|quadkey", other.text)
        if may_be_header and (header := _as_header(other, chosen)):
            return len(split(line.text, header.separator)) <= len(header.names) // 2
    return False


def _under_title(source: Source, title: _Line | None, top: Top, by_position: bool) -> Top:
    """Make sure that an unknown header or a damaged first row is not skipped as a title."""
    if title is None:
        return top
    names = split(title.text, top.separator)
    width, filled = sum(map(bool, names)), sum(map(bool, top.first))
    as_wide = width == filled if top.separator == BLANKS else width >= filled
    if as_wide and by_position and all(number(name) is None for name in names):
        return top._replace(names=names)
    if as_wide and filled > 1:
        raise InputError(
            f"{source.at(title.index + 1)}: {title.text[:100]!r} is neither data nor a header "
            "with known names for longitude and latitude; if it is the header, name them "
            f"with {keyword('columns', {'longitude': 'NAME', 'latitude': 'NAME'})}"
        )
    return top


def by_known_names(source: Source, columns: Sequence[str]) -> Top:
    """The first row of data, under the line that names the most quantities, if any does.

    `columns` are the names and positions that the user has chosen.
    """
    chosen = [name for name in columns if not is_position(name)]
    header = title = commented_row = None
    for line in _lines_of(source):
        if line.index >= _HEADER_WITHIN:
            raise source.error(f"no row of data in the first {_HEADER_WITHIN:,} lines")
        if (names := _as_header(line, chosen)) and names.outranks(header):
            header, commented_row = names, None
        elif line.is_comment and line.as_data:
            commented_row = commented_row or line  # it is read again, to be reported
        elif line.has_content:
            top = _under_header(header, line, chosen) if header else None
            if top is None and line.as_data and not _is_title(source, line, chosen):
                top = _under_title(source, title, line.as_data, len(chosen) < len(columns))
            if top is not None:
                return top._replace(lines_above=(commented_row or line).index)
            header, title, commented_row = None, line, None
    if header is None:
        raise source.error("found neither a known header nor rows of numbers")
    return Top(header.separator, header.names, (), header.line.index + 1)


def _separator_of(header: str, row: str = "") -> str:
    mark = max(_MARKS, key=lambda each: (each in header and each in row, header.count(each)))
    return BLANKS if mark not in header and len(row.split()) > 1 else mark


def _count_titles(lines: Sequence[str]) -> int:
    """The number of title lines: narrower lines above a header that has numbers below it."""
    for index, (line, row) in enumerate(pairwise(lines)):
        if _ONLY_NUMBERS.match(line):  # spares a grid the search
            continue
        separator = _separator_of(line, row)
        names, cells = split(line, separator), split(row, separator)
        has_numbers = any(number(name) is not None for name in names)
        if len(names) == len(cells) > 1 and not has_numbers and any(map(is_measurement, cells)):
            widths = [sum(map(bool, split(above, separator))) for above in lines[:index]]
            if separator == BLANKS or max(widths, default=0) < sum(map(bool, names)):
                return index
    return 0


def by_any_names(source: Source) -> Top:
    """The first line that is no comment or title. If that has numbers, the comment above it."""
    filled = (line for line in islice(_lines_of(source), _HEADER_WITHIN) if line.has_content)
    if not (lines := list(islice(filled, _TITLE_WITHIN))):
        return Top()
    header, *rows = lines[_count_titles([line.text for line in lines]) :]
    separator = _separator_of(header.text, rows[0].text if rows else "")
    names = split(header.text, separator)
    comments = [line for line in islice(_lines_of(source), header.index) if line.is_comment]
    above = split(comments[-1].uncommented, separator) if comments else []
    if len(above) == len(names) and any(map(is_measurement, names[-1:])):
        return Top(separator, above, (), header.index)
    return Top(separator, names, (), header.index + 1)
