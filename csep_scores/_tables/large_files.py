"""Files that are read piece by piece, perhaps more than once."""

import gzip
import os
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from csep_scores._core.errors import (
    InputError,
    InputWarning,
    collected_warnings,
    pass_on,
    printable,
)
from csep_scores._core.progress import progress_bar
from csep_scores._core.wording import counted
from csep_scores._tables.foreign import is_gzip

LARGE_FROM = 2**25
PIECE_BYTES = 2**23
# A gzip file may always unpack to ALWAYS_UNPACKED bytes, and beyond that to this multiple.
MAX_EXPANSION = 250
ALWAYS_UNPACKED = 2**28
_USUAL_EXPANSION = 4


class NeedsWholeFile(Exception):
    """Reading the file in pieces might give other values. The message says why."""


@contextmanager
def reading_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{name}: the gzip file is damaged or cut short ({error})") from None
    except OSError as error:
        raise InputError(f"{name}: cannot be read ({error.strerror})") from None


def unpacking_limit(size: int) -> int:
    return max(ALWAYS_UNPACKED, MAX_EXPANSION * size)


@dataclass(frozen=True)
class LargeFile:
    """A file as it was when it was first opened.

    Attributes:
        name: The path as it was given, for messages.
        location: The path that holds from any working directory.
        size: Bytes on disk.
        modified: The time of the last change, in nanoseconds.
        packed: Whether it is gzipped.
    """

    name: str
    location: str
    size: int
    modified: int
    packed: bool

    @classmethod
    def at(cls, name: str) -> "LargeFile | None":
        """None if the file is small, or is a pipe, which can be read only once."""
        with reading_errors(name):
            status = os.stat(name)
            if not stat.S_ISREG(status.st_mode) or status.st_size * _USUAL_EXPANSION < LARGE_FROM:
                return None
            with open(name, "rb") as file:
                packed = is_gzip(file.read(3))
        if not packed and status.st_size < LARGE_FROM:
            return None
        return cls(name, os.path.abspath(name), status.st_size, status.st_mtime_ns, packed)

    def check_unchanged(self) -> None:
        status = os.stat(self.location) if os.path.exists(self.location) else None
        if status is None or (status.st_size, status.st_mtime_ns) != (self.size, self.modified):
            raise InputError(
                f"{self.name}: the file has changed or gone since it was loaded. It is too large "
                "to keep in memory and must be read again, so load it anew and leave it in place"
            )

    @contextmanager
    def opened(self) -> Iterator[Callable[[int], bytes]]:
        """A function that gives the next so many bytes, unpacked."""
        self.check_unchanged()
        limit, title = unpacking_limit(self.size), printable(os.path.basename(self.name))
        with (
            reading_errors(self.name),
            open(self.location, "rb") as file,
            progress_bar(title, self.size, "B") as bar,
        ):
            stream = gzip.GzipFile(fileobj=file) if self.packed else file
            unpacked = shown = 0

            def read(size: int) -> bytes:
                nonlocal unpacked, shown
                data = stream.read(size)
                unpacked += len(data)
                if unpacked > limit:
                    raise InputError(
                        f"{self.name}: it unpacks to more than the limit, {limit:,} bytes"
                    )
                if unpacked > shown + PIECE_BYTES // 2:
                    bar.update(file.tell() - bar.n)
                    shown = unpacked
                return data

            yield read

    def start(self) -> bytes:
        with self.opened() as read:
            return read(PIECE_BYTES)

    def lines(self) -> Iterator[bytes]:
        """Pieces of whole lines."""
        with self.opened() as read:
            rest = b""
            while block := read(PIECE_BYTES):
                end = block.rfind(b"\n") + 1
                if not end and len(block) == PIECE_BYTES:
                    raise NeedsWholeFile("it has a line that is megabytes long")
                if end:
                    yield b"".join([rest, memoryview(block)[:end]])
                    rest = b""
                rest += block[end:]
            if rest:
                yield rest


@contextmanager
def warnings_of_pieces() -> Iterator[None]:
    """Give a warning that several pieces of a file raise only for the first of them."""
    with collected_warnings() as caught:
        yield
    kinds: dict[object, list[InputWarning]] = {}
    for warning in caught:
        kinds.setdefault(warning._raised_at, []).append(warning)
    for first, *others in kinds.values():
        if others:
            first.args = (
                f"{first.args[0]} (and likewise in {counted(len(others), 'later part')} of the "
                "file)",
            )
        pass_on(first)
