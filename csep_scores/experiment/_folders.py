"""Folders with one file per window, named as floatCSEP names them, and the windows they imply."""

import re
from collections.abc import Iterable
from datetime import timedelta
from pathlib import Path

import numpy as np

from csep_scores._core.errors import InputError, warn
from csep_scores._core.periods import MAX_WINDOWS, Period, split_period

_TIME = r"(\d{4}-\d\d-\d\d)(?:[T ](\d\d)(?:[-:]?(\d\d)(?:[-:]?(\d\d))?)?Z?)?"
_NAME = re.compile(rf"(?:.*_)?{_TIME}_{_TIME}(?:\.[A-Za-z]\w*)*")


def window_files(folder: Path) -> dict[Period, Path]:
    if (folder / "forecasts").is_dir():
        folder = folder / "forecasts"
    files: dict[Period, Path] = {}
    others = []
    for path in sorted(folder.iterdir()):
        if path.name.startswith(".") or path.is_dir():
            continue
        if not (match := _NAME.fullmatch(path.name)):
            others.append(path.name)
            continue
        parts = match.groups("00")
        try:
            period = Period.between(*("{}T{}:{}:{}".format(*parts[i : i + 4]) for i in (0, 4)))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        if period in files:
            raise InputError(f"{files[period]} and {path.name} are both for {period}")
        files[period] = path
    if not files:
        raise InputError(f"{folder} holds no file named like model_2016-11-14_2016-11-15.csv")
    if others:
        warn(
            f"{len(others)} file(s) in {folder} name no window and are skipped, such as {others[0]}"
        )
    return files


def expected_windows(
    found: Iterable[Period], whole: Period, step: str | timedelta | None
) -> list[Period]:
    """The windows found within the whole period, and those that their pattern says are missing."""
    low, high = whole.limits
    everything = set(found)
    windows = sorted(p for p in everything if p.limits[0] >= low and p.limits[1] <= high)
    if not windows:
        raise InputError(f"no forecast window lies within {whole}")
    across = [p for p in everything - {*windows} if p.limits[0] < high and p.limits[1] > low]
    if across:
        warn(
            f"{len(across)} window(s) reach beyond {whole} and are left out, such as {min(across)}"
        )
    starts, ends = np.array(windows).T.tolist()
    lengths = {window.length or 0 for window in windows}
    if step is not None:
        regular = split_period(
            Period(starts[0], max(ends)), timedelta(milliseconds=min(lengths)), step
        )
        return sorted({*windows, *(p for p in regular if p.length in lengths)})
    stride = int(np.diff(starts).min(initial=min(lengths)))
    if len(lengths) == 1 and stride and not any((start - starts[0]) % stride for start in starts):
        length = lengths.pop()
        first = (
            starts[0] if whole.start is None else whole.start + (starts[0] - whole.start) % stride
        )
        last = starts[-1] if whole.end is None else whole.end - length
        if (last - first) // stride < MAX_WINDOWS:
            return [Period(start, start + length) for start in range(first, last + 1, stride)]
    covered = np.maximum.accumulate(ends).tolist()
    gaps = [
        Period(end, start) for end, start in zip(covered, starts[1:], strict=False) if end < start
    ]
    return sorted([*windows, *gaps])
