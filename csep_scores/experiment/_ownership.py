"""Whether a file in an output folder is from a run, and so may be replaced."""

import re
from collections.abc import Container
from fnmatch import fnmatch
from pathlib import Path

from csep_scores.experiment.output import COUNTS, FIGURES, INDEX, REPORT, TABLE

# How our files start, in every release. A user may well have files of these names.
_STARTS = {
    INDEX: rb'\{\s*"format_version": \d+,\s*"settings"',
    TABLE: rb"model,benchmark,scope,",
    COUNTS: rb"model,sequence,issued,start,end,window,min_magnitude,max_magnitude,observed,",
    "ranking*.csv": rb"model,rank,score,",
    "pairs*.csv": rb"model,other,",
    REPORT: rb"(?is)<!doctype html.*csep_scores",
}
_BESIDE_THOSE = FIGURES, "results/*.json", "figures/*"


def is_ours(out: Path, name: str, listed: Container[str]) -> bool:
    """`listed` are the files that runs wrote. That list may be lost, or a file saved over since."""
    file = out / name
    if not file.is_file():
        return False
    start = next((start for pattern, start in _STARTS.items() if fnmatch(name, pattern)), None)
    if name in listed and (start is None or name == INDEX or not file.stat().st_size):
        return True
    if start is not None:
        with file.open("rb") as stream:
            return bool(re.match(start, stream.read(-1 if name == REPORT else 1000)))
    is_usual = any(fnmatch(name, pattern) for pattern in _BESIDE_THOSE)
    return is_usual and any(is_ours(out, other, listed) for other in (INDEX, TABLE))
