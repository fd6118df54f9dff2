"""The one place where a file is opened, unpacked and decoded."""

import codecs
import gzip
import os
import re
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from csep_scores._core.errors import InputError

PathLike = str | os.PathLike[str]
# Names the place of a row for a message: "file, line 7".
Where = Callable[[int], str]

MAX_BYTES = 4 * 2**30
# A gzip file may always unpack to ALWAYS_UNPACKED bytes, and beyond that to this multiple.
MAX_EXPANSION = 250
ALWAYS_UNPACKED = 2**28

_EXTENSIONS = r"(\.(gz|csv|tsv|txt|dat|json|xml|qml|quakeml|zmap|ndk|h5|hdf5?|bin|qtree))+$"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_FOREIGN = {
    rb"PK\x03\x04": "a zip archive or a workbook; unpack it, or save it as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    rb"BZh\d1AY": "packed with bzip2; unpack it, or use gzip",
    rb"\xfd7zXZ": "packed with xz; unpack it, or use gzip",
    rb"version https://git-lfs": "a Git LFS pointer; fetch the data with git lfs pull",
}


@dataclass(frozen=True)
class Source:
    """A file's content: UTF-8 without a byte-order mark, unless `kind` is a binary one."""

    path: str
    data: bytes
    kind: str  # "hdf5", "binary", "xml", "json" or "text"

    @property
    def stem(self) -> str:
        name = Path(self.path).name
        return re.sub(_EXTENSIONS, "", name, flags=re.IGNORECASE) or name

    def at(self, line: int) -> str:
        return f"{self.path}, line {line}"

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")


def refuse(bad: np.ndarray, where: Where, cause: str | Callable[[int], str]) -> None:
    """Raise at the first row that is bad."""
    if bad.any():
        row = int(np.unravel_index(bad.argmax(), bad.shape)[0])
        raise InputError(f"{where(row)}: {cause if isinstance(cause, str) else cause(row)}")


def open_source(path: PathLike, encoding: str | None = None) -> Source:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not a {type(path).__name__}")
    name = os.path.expanduser(path)
    data = _read(name)
    for magic, what in _FOREIGN.items():
        if re.match(magic, data):
            raise InputError(f"{name}: the file is {what}")
    if data.startswith(b"\x89HDF"):
        return Source(name, data, "hdf5")
    marked = _marked_encoding(data)
    if not marked and b"\0" in data[:4] and not re.search("16|32", encoding or ""):
        return Source(name, data, "binary")
    data = _as_utf8(name, data, marked or encoding)
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise InputError(f"{name}, line {line}: a zero byte; the file is damaged or is not text")
    first = re.search(rb"\S", data)
    if first is None:
        raise InputError(f"{name}: the file is empty")
    return Source(name, data, {b"<": "xml", b"{": "json"}.get(first[0], "text"))


def _read(name: str) -> bytes:
    try:
        with open(name, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size > MAX_BYTES:
                raise InputError(f"{name}: {size:,} bytes exceed the limit of {MAX_BYTES:,}")
            packed = file.peek(2).startswith(b"\x1f\x8b")
            if size and not packed:
                return file.read()
            limit = min(MAX_BYTES, max(ALWAYS_UNPACKED, MAX_EXPANSION * size))
            stream = gzip.GzipFile(fileobj=file) if packed else file
            parts, total = [], 0
            while part := stream.read(2**22):
                total += len(part)
                if total > limit:
                    raise InputError(f"{name}: it unpacks to more than the limit, {limit:,} bytes")
                parts.append(part)
            return b"".join(parts)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{name}: the gzip file is damaged or cut short ({error})") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror})") from None


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of plain text is zero.
    for pattern, encoding in ((rb"([\t-~]\0){4}", "utf-16-le"), (rb"(\0[\t-~]){4}", "utf-16-be")):
        if re.match(pattern, data):
            return encoding
    return None


def _as_utf8(name: str, data: bytes, encoding: str | None) -> bytes:
    if encoding or not data.isascii():
        try:
            # Numbers are the same in every code page. A byte that is not UTF-8 becomes U+FFFD,
            # and is refused later only if it stands in a field that is used.
            text = data.decode(encoding or "utf-8", "strict" if encoding else "replace")
        except LookupError:
            raise InputError(f"encoding={encoding!r} is not a known text encoding") from None
        except UnicodeError as error:
            raise InputError(f"{name}: not valid {encoding} text ({error})") from None
        for odd, plain in (("\ufeff", ""), ("\u2212", "-"), ("\xa0", " "), ("\u202f", " ")):
            text = text.replace(odd, plain)
        data = text.encode()
    if re.search(rb"\r[^\n]", data[: 2**12]) or b"\n" not in data:
        data = re.sub(rb"\r+\n|\r", b"\n", data)
    return data.removesuffix(b"\x1a")
