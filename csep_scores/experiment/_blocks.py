"""Maps and other large sums are stored once for a block of windows, and not for each."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from csep_scores._core.files import write_atomically
from csep_scores._core.periods import Period
from csep_scores.engine.steps import Summary, Summed
from csep_scores.experiment._records import Record

# If one window changes, the others of its block are read again for their share of the sums.
_WINDOWS_PER_BLOCK = 64
_MOST_VALUES_IN_RECORD = 256
# Marks the summary, in a window's record, whose large sums are in the block.
IN_BLOCK = "in block"

# A job's key, and the keys of the records that are to be summed.
Wanted = tuple[str, frozenset[str]]


def block_of(period: Period) -> str:
    """A name that windows keep whichever others there are."""
    if period.start is None or not period.length:
        return "open"
    # A power of two, so that months of unequal length share their blocks.
    span = 2 ** int(np.log2(_WINDOWS_PER_BLOCK * period.length))
    return f"{span}_{period.start // span}"


def split(summary: Summary) -> tuple[Summary, dict[str, Summed]]:
    """What stays in the window's record, and what goes to the block."""
    large = {
        name: value
        for name, value in summary.items()
        if isinstance(value, Summed) and np.count_nonzero(value.values) > _MOST_VALUES_IN_RECORD
    }
    if not large:
        return summary, large
    return {**{k: v for k, v in summary.items() if k not in large}, IN_BLOCK: True}, large


@dataclass
class _Sum:
    job: str
    records: frozenset[str] = frozenset()
    parts: dict[str, Summed] = field(default_factory=dict)


class Block:
    """Each wanted sum starts from the largest stored one that holds no other window."""

    def __init__(self, path: Path, wanted: Iterable[Wanted]) -> None:
        self._path, self._changed = path, False
        stored = self._read()
        self._sums: dict[str, dict[frozenset[str], _Sum]] = defaultdict(dict)
        for job, records in wanted:
            usable = [each for each in stored if each.job == job and each.records <= records]
            best = max(usable, key=lambda each: len(each.records), default=_Sum(job))
            self._sums[job][records] = _Sum(job, best.records, best.parts)

    def _read(self) -> list[_Sum]:
        sums = []
        for name, summary in Record.read(self._path).summaries.items():
            job, *records = name.split()
            parts = {key: value for key, value in summary.items() if isinstance(value, Summed)}
            sums.append(_Sum(job, frozenset(records), parts))
        return sums

    def _lacking(self, job: str, record: str) -> list[_Sum]:
        return [
            each
            for wanted, each in self._sums[job].items()
            if record in wanted and record not in each.records
        ]

    def lacks(self, job: str, record: str) -> bool:
        return bool(self._lacking(job, record))

    def add(self, job: str, record: str, large: dict[str, Summed]) -> None:
        for each in self._lacking(job, record):
            added = {k: each.parts[k] + v if k in each.parts else v for k, v in large.items()}
            each.records, each.parts = each.records | {record}, each.parts | added
            self._changed = True

    def total(self, wanted: Wanted) -> dict[str, Summed]:
        job, records = wanted
        return self._sums[job][records].parts

    def save(self) -> None:
        if self._changed:
            sums = [each for own in self._sums.values() for each in own.values() if each.parts]
            named: dict[str, Summary] = {
                " ".join([each.job, *sorted(each.records)]): each.parts for each in sums
            }
            write_atomically(self._path, Record("", named, []).to_bytes())
