"""Which forecasts a folder or an HDF5 archive holds, and how to read each when it is needed."""

import os
import re
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

from csep_scores._core.errors import InputError, warn
from csep_scores._core.files import CACHE, LOCK, WRITTEN, file_state, listed_as_written
from csep_scores._core.periods import Period
from csep_scores._core.times import Time
from csep_scores._core.wording import counted, keyword
from csep_scores._forecasts.protocol import Forecast
from csep_scores._forecasts.series import WindowSource
from csep_scores._tables.source import MAX_BYTES
from csep_scores.io._forecasts import load_forecast
from csep_scores.io._hdf5 import LockedError, dataset_names, is_hdf5, leans_on_other_files, opened
from csep_scores.io._region_files import load_region
from csep_scores.io._window_names import NamePattern, floatcsep_window, next_day_window
from csep_scores.io.hdf5_days import StoredDay as StoredDay

# What programs call a file while they upload it.
_UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".crdownload")
_MOST_NAMED = 5


@lru_cache(2)
def _region_file(path: str, state: object, anchor: str | None, cell_size: float | None) -> object:
    """Read once per process and state of the file, not once per window."""
    return load_region(path, anchor=anchor, cell_size=cell_size)


@dataclass(frozen=True)
class StoredFile:
    """One forecast file, with the keywords of `load_forecast`."""

    path: Path
    options: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return str(self.path)

    def load(self, name: str, period: Period) -> Forecast:
        (start, end), options = period.datetimes, dict(self.options)
        if state := file_state(region := options.get("region", "")):
            options["region"] = _region_file(
                region, state, options.get("anchor"), options.get("cell_size")
            )
        return load_forecast(self.path, name=name, start_time=start, end_time=end, **options)

    def identity(self) -> object:
        # The region enters through the grid on which the forecast is evaluated.
        options = {key: value for key, value in self.options.items() if key != "region"}
        if is_hdf5(self.path) and leans_on_other_files(self.path):
            return uuid.uuid4()
        return file_state(self.path), options


def archive_names(path: Path, pattern: str | None) -> list[str] | None:
    """The datasets of an HDF5 archive; None for any other file, such as floatCSEP's HDF5."""
    if not is_hdf5(path):
        return None
    try:
        names = _names_in(path)
    except InputError as error:
        # The reader of one forecast says what is wrong, but first looks at the size.
        if isinstance(error, LockedError) or path.stat().st_size > MAX_BYTES:
            raise
        return None
    if any(name.rpartition("/")[2] == "rates" for name in names):
        return None
    return names if pattern is not None or any(re.search(r"\d{4}", n) for n in names) else None


def _names_in(path: Path) -> list[str]:
    if path.is_dir():
        return file_names(path)
    with opened(path, str(path)) as file:
        return dataset_names(file)


def file_names(folder: Path) -> list[str]:
    """Without hidden files, and without the results of runs that were saved within it."""
    names, visited, results = set[str](), set[str](), set[str]()
    for parent, folders, files in os.walk(folder, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        within, holds_results = Path(parent).relative_to(folder), {LOCK, WRITTEN} & set(files)
        if holds_results:
            results |= {(within / own).as_posix() for own in listed_as_written(Path(parent))}
        hidden = [own for own in folders if own[0] == "." or (holds_results and own == CACHE)]
        folders[:] = sorted(set(folders) - set(hidden))
        names |= {(within / own).as_posix() for own in files if not own.startswith(".")}
    return sorted(names - results)


@contextmanager
def noting_failure(failures: list[str] | None) -> Iterator[None]:
    """List an error in `failures` and go on, unless that is None."""
    try:
        yield
    except InputError as error:
        if failures is None:
            raise
        failures.append(str(error))


def _windows_by(
    rule: Callable[[str], Period | None], names: list[str], path: Path
) -> dict[Period, str]:
    found = defaultdict(list)
    for name in names:
        try:
            period = None if name.endswith(_UNFINISHED) else rule(name)
        except InputError as error:
            raise InputError(f"{path / name}: {error}") from None
        if period is not None:
            found[period].append(name)
    repeated = [
        f"{' and '.join(own)} are {'both' if len(own) == 2 else 'all'} for {period}"
        for period, own in sorted(found.items())
        if len(own) > 1
    ]
    if len(repeated) > _MOST_NAMED:
        repeated[_MOST_NAMED:] = [f"{len(repeated) - _MOST_NAMED} more windows are repeated"]
    if repeated:
        raise InputError(f"{path}: {'; '.join(repeated)}")
    return {period: own[0] for period, own in sorted(found.items())}


def _named_windows(names: list[str], path: Path, pattern: NamePattern | None) -> dict[Period, str]:
    if pattern and (windows := _windows_by(pattern.window, names, path)):
        return windows
    windows = _windows_by(floatcsep_window, names, path) or _windows_by(
        next_day_window, names, path
    )
    example = f" (it holds {names[0]})" if names else ""
    if not windows and pattern:
        raise InputError(f"no name in {path} fits pattern={pattern.text!r}{example}")
    if not windows:
        raise InputError(
            f"{path} holds no file named like model_2016-11-14_2016-11-15.csv or "
            f"ETAS_4_1_2010-fromXML.dat{example}; for other names, give {keyword('pattern')}"
        )
    if pattern:
        first, name = next(iter(windows.items()))
        warn(
            f"no name in {path} fits {keyword('pattern')}, so {name} is read by its usual name, "
            f"as the forecast for {first}"
        )
    return windows


def stored_windows(
    path: Path,
    options: Mapping[str, Any],
    pattern: str | None = None,
    window: str | timedelta | None = None,
    names: list[str] | None = None,
    start: Time = None,
) -> dict[Period, WindowSource]:
    """The forecasts of a folder or an HDF5 archive, in time order. None of them is read.

    `names` are the archive's, if they are known already. `start` is day 0 of numbered days.
    """
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if not path.is_dir() and not is_hdf5(path):
        raise InputError(
            f"{path} is neither a folder nor an HDF5 file; use load_forecast to read a single "
            "forecast"
        )
    own_names = None if pattern is None else NamePattern(pattern, window, start)
    if (path / "forecasts").is_dir() and "forecasts/" not in (pattern or ""):
        path = path / "forecasts"
    names = names or _names_in(path)
    windows = _named_windows(names, path, own_names)
    if others := sorted(set(names) - set(windows.values())):
        what = "file" if path.is_dir() else "dataset"
        warn(
            f"{path}: skipped {counted(len(others), what)} with no time window in the name, such "
            f"as {others[0]}"
        )
    path = path.absolute()
    if path.is_dir():
        return {period: StoredFile(path / name, dict(options)) for period, name in windows.items()}
    swapped, floor = bool(options.get("swap_latlon")), options.get("rate_floor")
    return {period: StoredDay(path, name, swapped, floor) for period, name in windows.items()}
