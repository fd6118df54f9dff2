"""Whether a file in an output folder is from a run, and so may be replaced."""

import re
from collections.abc import Mapping
from fnmatch import fnmatch
from pathlib import Path

from csep_scores._core.files import WRITTEN, digest
from csep_scores.experiment.output import (
    CONFIG,
    COUNTS,
    EVENTS,
    FIGURES,
    INDEX,
    MANIFEST,
    REPORT,
    TABLE,
)

# How our files start, in every release. A user may well have files of these names.
_STARTS = {
    INDEX: rb'\{\s*"format_version": \d+,\s*"settings"',
    TABLE: rb"model,benchmark,scope,",
    COUNTS: rb"model,sequence,issued,start,end,window,min_magnitude,max_magnitude,observed,",
    MANIFEST: rb'\{\s*"format_version": \d+,\s*"time"',
    CONFIG: rb"# csep_scores: the settings",
    EVENTS: rb"time,longitude,latitude,depth,magnitude,id\r",
    "ranking*.csv": rb"model,rank,score,",
    "pairs*.csv": rb"model,other,",
    REPORT: rb"(?s)\s*<!DOCTYPE html>.{,400}default-src 'none'.{,200}<title>Forecast evaluation, ",
}
_BESIDE_THOSE = FIGURES, "results/*.json", "figures/*"


def mark_of(file: Path) -> str | None:
    """What the list keeps of a file: a digest if it is a table, in which users may well write."""
    return digest(file.read_bytes()) if file.suffix == ".csv" else None


def is_ours(out: Path, name: str, listed: Mapping[str, str | None]) -> bool:
    """`listed` are the files that runs wrote. That list may be lost, or a file saved over since."""
    file = out / name
    if not file.is_file():
        return False
    start = next((start for pattern, start in _STARTS.items() if fnmatch(name, pattern)), None)
    if name in listed and (start is None or name == INDEX or not file.stat().st_size):
        return True
    if listed.get(name):
        return listed[name] == mark_of(file)
    if start is not None:
        with file.open("rb") as stream:
            return bool(re.match(start, stream.read(1000)))
    is_usual = not (out / WRITTEN).exists() and any(
        fnmatch(name, pattern) for pattern in _BESIDE_THOSE
    )
    return is_usual and any(is_ours(out, other, listed) for other in (INDEX, TABLE))
