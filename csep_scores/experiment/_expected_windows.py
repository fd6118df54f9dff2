"""The windows that the models' own imply, with those that are missing."""

from collections.abc import Iterable
from datetime import timedelta

import numpy as np

from csep_scores._core.periods import MAX_WINDOWS, Period, periods_within, split_period


def expected_windows(
    found: Iterable[Period], whole: Period, step: str | timedelta | None
) -> list[Period]:
    """The windows found within the whole period, and those that their pattern says are missing."""
    windows = periods_within(found, whole)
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
