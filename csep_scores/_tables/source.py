"""The one place where a file is opened, unpacked and decoded."""

import gzip
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from charset_normalizer import CharsetMatch, from_bytes

from csep_scores._core.errors import InputError
from csep_scores._core.wording import keyword
from csep_scores._tables.foreign import foreign_format, is_gzip
from csep_scores._tables.large_files import (
    LargeFile,
    NeedsWholeFile,
    reading_errors,
    unpacking_limit,
)

PathLike = str | os.PathLike[str]

HDF5_MARK = b"\x89HDF"
MAX_BYTES = 4 * 2**30
# JSON and XML are often written as one line.
LONGEST_ROW, LONGEST_LINE = 2**24, 2**30
# The start of a large file must hold the lines among which a header is sought.
_LINES_AT_START = 1100

_EXTENSIONS = r"(\.(gz|csv|tsv|txt|dat|json|xml|qml|quakeml|zmap|ndk|h5|hdf5?|bin|qtree))+$"
# Code pages are not guessed: a few names in a table of numbers are too little to tell them apart.
_UNICODE = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32"]


@dataclass(frozen=True)
class Source:
    """A file's content: UTF-8 without a byte-order mark, unless `kind` is a binary one.

    With `large`, the data are only the start of that file.
    """

    path: str
    data: bytes
    kind: str  # "hdf5", "binary", "xml", "json" or "text"
    large: LargeFile | None = None

    @property
    def stem(self) -> str:
        name = Path(self.path).name
        return re.sub(_EXTENSIONS, "", name, flags=re.IGNORECASE) or name

    def at(self, line: int) -> str:
        return f"{self.path}, line {line}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    def whole(self, reason: NeedsWholeFile) -> "Source":
        """All of a large file that cannot be read in pieces after all."""
        try:
            return open_source(self.path)
        except _TooLarge as error:
            raise InputError(f"{error}; it cannot be read in pieces, since {reason}") from None

    def pieces(self) -> Iterator[tuple["Source", int]]:
        """The text of a large file in pieces of whole lines, and the lines above each."""
        assert self.large is not None
        lines_above = 0
        for data in self.large.lines():
            data = _plain_text(self.path, data, None).removesuffix(b"\x1a")
            _refuse_zeros(self.path, data, lines_above)
            if b'"' in data and data.count(b'"') % 2:
                raise NeedsWholeFile("a quoted field spans several lines")
            yield Source(self.path, data, "text"), lines_above
            lines_above += _line_count(data)


class _TooLarge(InputError):
    """A file is beyond the limit of what is read at once."""


def _line_count(data: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(data, "u1") == ord("\n")))


def open_source(path: PathLike, encoding: str | None = None, *, in_pieces: bool = False) -> Source:
    """With `in_pieces`, only the start of a large table or binary file is read for now."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not a {type(path).__name__}")
    name = os.path.expanduser(path)
    large = LargeFile.at(name) if in_pieces else None
    if large is not None and (start := _start_of(large, encoding)) is not None:
        return start
    return _source_of(name, _read(name), encoding)


def _start_of(large: LargeFile, encoding: str | None) -> Source | None:
    """None if the rest of the file could not be read piece by piece."""
    data = large.start()
    if encoding or not data.strip() or _is_wide_text(data):
        return None
    start = _source_of(large.name, data, None)
    if start.kind == "text":
        if _ends_lines_oddly(data) or _line_count(data) < _LINES_AT_START:
            return None
        return Source(large.name, start.data[: start.data.rfind(b"\n") + 1], "text", large)
    if start.kind == "binary" or (start.kind == "hdf5" and not large.packed):
        return Source(large.name, start.data, start.kind, large)
    return None


def _source_of(name: str, data: bytes, encoding: str | None) -> Source:
    if what := foreign_format(data):
        raise InputError(f"{name}: the file is {what}")
    if data.startswith(HDF5_MARK):
        return Source(name, data, "hdf5")
    if found := _unicode_form(data):
        encoding = found.encoding if found.bom else encoding or found.encoding
    if b"\0" in data[:4] and not re.search("16|32", encoding or ""):
        return Source(name, data, "binary")
    data = _plain_text(name, data, None if encoding == "utf_8" else encoding)
    if _ends_lines_oddly(data):
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    data = data.removesuffix(b"\x1a")
    _refuse_zeros(name, data)
    first = re.search(rb"\S", data)
    if first is None:
        raise InputError(f"{name}: the file is empty")
    return Source(name, data, {b"<": "xml", b"{": "json"}.get(first[0], "text"))


def _read(name: str) -> bytes:
    with reading_errors(name), open(name, "rb") as file:
        size = os.fstat(file.fileno()).st_size
        if size > MAX_BYTES:
            raise _TooLarge(f"{name}: {size:,} bytes exceed the limit of {MAX_BYTES:,}")
        packed = is_gzip(file.peek(3))
        if 0 < size <= LONGEST_ROW and not packed:
            return file.read()
        limit = min(MAX_BYTES, unpacking_limit(size))
        stream = gzip.GzipFile(fileobj=file) if packed else file
        parts, total, in_line = [], 0, 0
        while part := stream.read(2**22):
            total += len(part)
            if total > limit:
                raise _TooLarge(f"{name}: it unpacks to more than the limit, {limit:,} bytes")
            parts.append(part)
            end = max(part.rfind(b"\n"), part.rfind(b"\r"))
            in_line = in_line + len(part) if end < 0 else len(part) - end - 1
            if in_line > LONGEST_ROW:
                _refuse_long_line(name, parts[0], in_line)
        return b"".join(parts)


def _refuse_long_line(name: str, start: bytes, length: int) -> None:
    if what := foreign_format(start):
        raise InputError(f"{name}: the file is {what}")
    is_binary = start.startswith(HDF5_MARK) or (b"\0" in start[:4] and not _is_wide_text(start))
    limit = LONGEST_LINE if re.match(rb"[\s\0\x80-\xff]*[{<]", start) else LONGEST_ROW
    if length > limit and not is_binary:
        raise InputError(f"{name}: a line is longer than the limit of {limit:,} bytes")


def _unicode_form(data: bytes) -> CharsetMatch | None:
    """None for a code page or binary data, and for a file that starts as plain ASCII."""
    is_plain = data[:4].isascii() and b"\0" not in data[:4]
    return None if is_plain else from_bytes(data, cp_isolation=_UNICODE).best()


def _is_wide_text(data: bytes) -> bool:
    found = _unicode_form(data)
    return found is not None and found.encoding != "utf_8"


def _plain_text(name: str, data: bytes, encoding: str | None) -> bytes:
    if encoding or not data.isascii():
        try:
            # Numbers are the same in every code page. A byte that is not UTF-8 becomes U+FFFD,
            # and is refused later only if it stands in a field that is used.
            text = data.decode(encoding or "utf-8", "strict" if encoding else "replace")
        except LookupError:
            raise InputError(
                f"{keyword('encoding', encoding)} is not a known text encoding"
            ) from None
        except UnicodeError as error:
            raise InputError(f"{name}: not valid {encoding} text ({error})") from None
        for odd, plain in (("\ufeff", ""), ("\u2212", "-"), ("\xa0", " "), ("\u202f", " ")):
            text = text.replace(odd, plain)
        data = text.encode()
    return data


def _ends_lines_oddly(data: bytes) -> bool:
    return bool(re.search(rb"\r[^\n]", data[: 2**12])) or b"\n" not in data


def _refuse_zeros(name: str, data: bytes, lines_above: int = 0) -> None:
    if b"\0" in data:
        line = lines_above + data.count(b"\n", 0, data.index(b"\0")) + 1
        raise InputError(f"{name}, line {line}: a zero byte; the file is damaged or is not text")
