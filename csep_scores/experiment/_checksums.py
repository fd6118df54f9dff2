"""The SHA-256 of every input of a run. A file that has not changed is not read again."""

import hashlib
import os
from collections.abc import Mapping
from typing import TypedDict

from csep_scores._core.files import StrPath, digest, file_state
from csep_scores._core.parallel import thread_map
from csep_scores._core.periods import Period
from csep_scores._core.progress import progress_bar
from csep_scores._forecasts.series import WindowSource
from csep_scores.experiment._store import Store
from csep_scores.io.hdf5_days import StoredDay, digest_days
from csep_scores.io.stored import StoredFile

_IN_THE_CACHE = "", "files", "sha256"


class ForecastEntry(TypedDict):
    """A forecast in the manifest.

    Attributes:
        file: Empty if it was given in Python, or is a part of a table.
        part: Its dataset in an archive, or what tells count forecasts with one window apart.
        sha256: Of its file if it has one to itself, and else of its values.
    """

    start: str
    end: str
    file: str
    part: str
    sha256: str | None


class Checksums:
    def __init__(self, store: Store) -> None:
        self._store = store
        # By path: the file's state, and its SHA-256 in that state.
        self._stored: dict[str, tuple[object, str]] = store.get(*_IN_THE_CACHE) or {}
        self._used: dict[str, tuple[object, str]] = {}

    def of_file(self, path: StrPath) -> str | None:
        """None if it is no file, or cannot be read."""
        name = os.path.abspath(path)
        if (state := file_state(name)) is None:
            return None
        if name not in self._stored or self._stored[name][0] != state:
            try:
                with open(name, "rb") as file:
                    self._stored[name] = state, hashlib.file_digest(file, "sha256").hexdigest()
            except OSError:
                return None
        self._used[name] = self._stored[name]
        return self._stored[name][1]

    def _digest_archive(self, days: list[StoredDay]) -> None:
        """Each day's digest is its key in the cache too."""
        place = ascii(days[0].path), "days", digest(file_state(days[0].path))
        stored = self._store.get(*place) or {}
        if len(digests := digest_days(days, stored)) > len(stored):
            self._store.put({place: digests})

    def _entry(self, period: Period, source: WindowSource) -> ForecastEntry:
        file, part, found = "", "", object()
        if isinstance(source, StoredFile):
            file, found = str(source.path), self.of_file(source.path)
        elif isinstance(source, StoredDay):
            file, part, found = str(source.path), source.dataset, source.sha256()
        else:
            found = source.identity()
        sha256 = found if isinstance(found, str) and len(found) == 64 else None
        start, end = period.texts
        return ForecastEntry(start=start, end=end, file=file, part=part, sha256=sha256)

    def of_models(
        self, models: Mapping[str, Mapping[Period, WindowSource]]
    ) -> dict[str, list[ForecastEntry]]:
        entries = {}
        every = (each for sources in models.values() for each in sources.values())
        files = dict.fromkeys(each.path for each in every if isinstance(each, StoredFile))
        list(thread_map(self.of_file, list(files)))  # so that large files are hashed side by side
        with progress_bar("checksums", len(models), " models") as bar:
            for name, sources in models.items():
                if days := [each for each in sources.values() if isinstance(each, StoredDay)]:
                    self._digest_archive(days)
                entries[name] = [self._entry(*each) for each in sources.items()]
                bar.update()
        return entries

    def save(self) -> None:
        self._store.put({_IN_THE_CACHE: self._used})
