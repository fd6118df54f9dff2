"""What the cache holds of one job for a block of consecutive windows of one model.

Each window's summary is kept under the window's key, a digest of its forecast and its events. Maps
and other sums are kept once for the block. So if one window changes, the others of its block are
read again for their share of the sums.
"""

from collections.abc import Container, Iterable, Mapping, Sequence
from functools import cache, partial
from itertools import chain
from typing import Any

import numpy as np

from csep_scores._core.errors import InputWarning
from csep_scores._core.periods import Period, in_time_order
from csep_scores.engine.steps import ManySummaries, Summed, WindowSummary
from csep_scores.experiment._tasks import JobSummaries

_WINDOWS_PER_BLOCK = 64

# The keys of some windows.
Keys = frozenset[str]


def blocks_of(periods: Iterable[Period]) -> dict[Period, str]:
    """Each window's block, in time order. A window keeps its block when others are added."""
    ordered = in_time_order(periods)
    usual = np.median([period.length for period in ordered if period.length] or [1])
    # A power of two, so that months of unequal length agree on it.
    length = 2 ** int(np.log2(_WINDOWS_PER_BLOCK * usual))
    return {p: "open" if p.start is None else f"{length}_{p.start // length}" for p in ordered}


_empty_array = cache(partial(np.empty, 0))


def _one_if_empty(value: object) -> Any:
    """Use one shared empty array for all windows with no event, so that it is stored once."""
    is_empty = isinstance(value, np.ndarray) and value.shape == (0,)
    return _empty_array(value.dtype) if is_empty else value  # type: ignore[attr-defined]


class JobBlock:
    """Each wanted sum starts from the largest stored one that holds no other window.

    Args:
        stored: What `to_store` gave in an earlier run, or None.
        wanted: The sets of windows whose sums the evaluations want.
    """

    def __init__(self, stored: Any, wanted: Iterable[Keys]) -> None:
        # By period, as a plain tuple, which loads faster: the key, the summary and any warnings.
        self._windows: dict[tuple, tuple[str, WindowSummary, Sequence[InputWarning]]]
        self._windows, sums = stored or ({}, [])
        self._has_sums = bool(sums)
        self._sums: dict[Keys, tuple[Keys, Mapping[str, Summed]]] = {}
        for keys in wanted:
            usable = [each for each in sums if each[0] <= keys]
            self._sums[keys] = max(usable, key=lambda each: len(each[0]), default=(Keys(), {}))
        self._added: set[Period] = set()
        self._handed_over: dict[Keys, ManySummaries] = {}
        self.is_changed = False

    def has(self, period: Period, key: str) -> bool:
        return period in self._windows and self._windows[period][0] == key

    def sums_without(self, key: str) -> tuple[Keys, ...]:
        """The wanted sums that still lack this window."""
        return tuple(keys for keys, own in self._sums.items() if key in keys and key not in own[0])

    def lacks(self, period: Period, key: str) -> bool:
        return not self.has(period, key) or (self._has_sums and bool(self.sums_without(key)))

    def add(
        self, keys: Mapping[Period, str], made: JobSummaries, notes: list[InputWarning]
    ) -> None:
        """The summaries of these windows, all of which the same sums lack."""
        for (period, key), summary in zip(keys.items(), made.by_window, strict=True):
            shared = {name: _one_if_empty(value) for name, value in summary.items()}
            self._windows[tuple(period)] = key, shared, tuple(notes)
        self._added.update(keys)
        for wanted in self.sums_without(key):
            summed, parts = self._sums[wanted]
            added = {k: parts[k] + v if k in parts else v for k, v in made.sums.items()}
            self._sums[wanted] = summed.union(keys.values()), {**parts, **added}
        self.is_changed = True

    def summaries(self, periods: Sequence[Period], keys: Keys) -> ManySummaries:
        """Of these windows, whose keys these are."""
        if keys not in self._handed_over:
            rows = [self._windows[period][1] for period in periods]
            names = dict.fromkeys(chain.from_iterable(rows))
            lists = {name: [row[name] for row in rows if name in row] for name in names}
            self._handed_over[keys] = {**lists, **self._sums[keys][1]}
        return self._handed_over[keys]

    def notes(self, periods: Iterable[Period]) -> list[InputWarning]:
        return [note for period in periods for note in self._windows[period][2]]

    def to_store(self, wanted: Container[Period]) -> object:
        """What to cache. Windows that have since grown, such as a whole period, are dropped."""
        self.is_changed, starts = False, {period.start for period in self._added}
        windows = {p: own for p, own in self._windows.items() if p in wanted or p[0] not in starts}
        return windows, [each for each in self._sums.values() if each[1]]
