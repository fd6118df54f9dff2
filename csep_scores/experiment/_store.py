"""The cache on disk: one SQLite table of pickled values, by model, block of windows and job."""

import io
import os
import pickle
import sqlite3
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from csep_scores._core.errors import warn
from csep_scores._core.files import CACHE, StrPath

_Value = TypeVar("_Value")
# A cache may come from someone else, and a pickle can name any function. Ours name only these.
_NUMPY_NAMES = {"_frombuffer", "_reconstruct", "scalar", "dtype", "ndarray"}
_MODULES_OF_CLASSES = (
    "csep_scores._core.errors",
    "csep_scores._core.periods",
    "csep_scores.consistency.",
    "csep_scores.engine.steps",
    "csep_scores.experiment._rows",
    "csep_scores.results.",
    "csep_scores.rules.laws",
)
# Larger values are maps of floats, which take long to compress and hardly shrink.
_MOST_COMPRESSED_BYTES = 2**22
# The faults of the disk or of the file system. The others are damage to the file.
_NOT_DAMAGE = tuple(
    f"SQLITE_{name}" for name in ("IOERR", "BUSY", "LOCKED", "PROTOCOL", "CANTOPEN", "PERM", "FULL")
)


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        found = getattr(sys.modules.get(module), name, None)
        home = getattr(found, "__module__", None) or ""
        is_ours = isinstance(found, type) and home.startswith(_MODULES_OF_CLASSES)
        is_numpys = home.startswith("numpy.random.") or (
            home.partition(".")[0] == "numpy" and name in _NUMPY_NAMES
        )
        if not (is_ours or is_numpys):
            raise pickle.UnpicklingError(f"{module}.{name} is not allowed in a cache")
        return found


class Store:
    """A value that is missing, damaged or too large is just computed again.

    With no `path`, nothing is stored.
    """

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self._connection: sqlite3.Connection | None = None
        self._used: set[tuple[str, str]] = set()
        self._written: set[tuple[str, str]] = set()
        self._is_new = False

    def _transact(self, work: Callable[[sqlite3.Connection], _Value]) -> _Value | None:
        """What `work` returns; None if the cache cannot be used."""
        while (path := self._path) is not None:
            try:
                if self._connection is None:
                    path.parent.mkdir(parents=True, exist_ok=True)
                    self._connection = sqlite3.connect(path)
                    # A killed run is still rolled back, and zlib's checksum shows other damage.
                    self._connection.executescript(
                        "PRAGMA synchronous = OFF; CREATE TABLE IF NOT EXISTS summaries "
                        "(model, block, job, value, PRIMARY KEY (model, block, job))"
                    )
                with self._connection:
                    return work(self._connection)
            except (sqlite3.Error, UnicodeError, OSError) as error:
                code = getattr(error, "sqlite_errorname", "")
                if self._is_new or isinstance(error, OSError) or code.startswith(_NOT_DAMAGE):
                    self._give_up(error)
                else:
                    warn(f"the cache {path} was damaged, and is made anew")
                    self.clear()
        return None

    def _give_up(self, error: Exception) -> None:
        warn(f"the cache {self._path} cannot be used ({error}), so this run does without it")
        self.close()
        self._path = None

    def clear(self) -> None:
        self.close()
        self._is_new = True
        try:
            if self._path is not None:
                self._path.unlink(missing_ok=True)
        except OSError as error:
            self._give_up(error)

    def close(self) -> None:
        if self._connection is not None:
            self._connection.close()
        self._connection = None

    def get(self, model: str, block: str, job: str) -> Any:
        """None if there is no usable value."""
        self._used.add((model, job))
        if self._connection is None and not (self._path and os.path.lexists(self._path)):
            return None  # a run that is then refused leaves no cache behind
        query = "SELECT value FROM summaries WHERE model = ? AND block = ? AND job = ?"
        row = self._transact(lambda cache: cache.execute(query, (model, block, job)).fetchone())
        # Unpickling what another release stored may raise nearly anything.
        with suppress(Exception):
            return row and _Unpickler(io.BytesIO(zlib.decompress(row[0]))).load()
        return None

    def put(self, values: dict[tuple[str, str, str], object]) -> None:
        """In one transaction, by model, block and job."""

        def write(cache: sqlite3.Connection) -> None:
            for place, value in values.items():
                self._written.add(place[:2])
                with suppress(
                    pickle.PicklingError, AttributeError, OverflowError, sqlite3.DataError
                ):
                    data = pickle.dumps(value, protocol=5)
                    data = zlib.compress(data, int(len(data) <= _MOST_COMPRESSED_BYTES))
                    cache.execute("REPLACE INTO summaries VALUES (?, ?, ?, ?)", (*place, data))

        self._transact(write)

    def remove_unused(self) -> None:
        """Of the blocks that were written, only the jobs that were asked for are kept."""

        def remove(cache: sqlite3.Connection) -> None:
            unused = [
                (model, block, job)
                for model, block, job in cache.execute("SELECT model, block, job FROM summaries")
                if (model, block) in self._written and (model, job) not in self._used
            ]
            query = "DELETE FROM summaries WHERE model = ? AND block = ? AND job = ?"
            cache.executemany(query, unused)

        self._transact(remove)


@contextmanager
def opened_store(out: StrPath | None, *, anew: bool) -> Iterator[Store]:
    """The cache in that folder, or none."""
    store = Store(None if out is None else Path(out, CACHE, "summaries.sqlite"))
    try:
        if anew:
            store.clear()
        yield store
        store.remove_unused()
    finally:
        store.close()
