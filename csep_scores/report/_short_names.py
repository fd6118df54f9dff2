"""Models that are named after long file names, under what tells those names apart."""

import copy
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile

import pandas as pd

from csep_scores._core.wording import joined
from csep_scores.results import ExperimentResults, Result

_LONGEST_KEPT = 24
# A word with what precedes it. Neither 4.95 nor 2020-01-01 is cut.
_WORD = re.compile(r"[-_. ]*(?:[^-_. ]|(?<=\d)[-.](?=\d))+")
_NAMING_FIELDS = (
    "scores",
    "tests",
    "comparisons",
    "ranking",
    "gridded_ranking",
    "table",
    "maps",
    "diagrams",
    "diagnostics",
    "consistency",
    "counts",
    "parts",
    "pending",
)


def _shared_start(words: list[list[str]]) -> int:
    """The number of words that all have at the start. Each keeps one at least."""
    same = (len(set(column)) == 1 for column in zip(*(own[:-1] for own in words), strict=False))
    return len(list(takewhile(bool, same)))


def distinctive_parts(names: Sequence[str]) -> list[str]:
    """Each name without the words that all have at the end, and at the start."""
    words = [_WORD.findall(name) for name in names]
    # What differs often describes the next word, as in no_background, so that one stays.
    shared_end = _shared_start([own[::-1] for own in words])
    at_end, keeps_a_word = max(shared_end - 1, 0), shared_end > 0
    words = [own[: len(own) - at_end] for own in words]
    at_start = _shared_start([own[:-1] if keeps_a_word else own for own in words])
    # A bare number or letter names nothing, so the word before it stays.
    if at_start and not any(re.search(r"[^\W\d_]{3}", "".join(own[at_start:])) for own in words):
        at_start -= 1
    return ["".join(own[at_start:]).lstrip("-_. ") for own in words]


def short_names(results: ExperimentResults) -> dict[str, str]:
    """By its full name, each model's that is shortened. A name that the user typed is kept."""
    sources = results.models["source"].astype(str)
    long = [
        name
        for name, source in sources.items()
        if len(name) > _LONGEST_KEPT and name in source and _WORD.search(name)
    ]
    if len(long) < 2:
        return {}
    short = dict(zip(long, distinctive_parts(long), strict=True))
    if len({short.get(name, name) for name in sources.index}) < len(sources):
        return {}
    return {name: part for name, part in short.items() if part != name}


def _renamed(value: object, rename: Callable[[str], str]) -> object:
    """A copy with every text renamed, however deep it lies."""
    again = partial(_renamed, rename=rename)
    if type(value) is str:
        return rename(value)
    if type(value) is list or type(value) is tuple:
        return type(value)(map(again, value))
    if isinstance(value, dict):
        return {again(key): again(item) for key, item in value.items()}
    if isinstance(value, pd.DataFrame):
        table = value.rename(index=again, columns=again)
        for column in table.select_dtypes(exclude="number"):
            table[column] = table[column].map({x: again(x) for x in table[column].unique()})
        return table
    if isinstance(value, Result):
        result = copy.copy(value)
        for key in vars(value).keys() - {"windows"}:
            setattr(result, key, again(getattr(value, key)))
        return result
    return value


def with_short_names(results: ExperimentResults) -> ExperimentResults:
    """A copy to show. Notes, failures, sources and the command name files, and stay as they are."""
    if not (short := short_names(results)):
        return results
    longest_first = sorted(short, key=len, reverse=True)
    whole_name = re.compile(rf"(?<![\w/\\])({'|'.join(map(re.escape, longest_first))})(?!\.?\w)")

    def rename(text: str) -> str:
        if text in results.models.index:
            return short.get(text, text)
        return whole_name.sub(lambda found: short[found[0]], text)

    shown = replace(results, models=results.models.rename(index=short))
    shown.settings = results.settings | {
        "benchmark": _renamed(results.settings["benchmark"], rename)
    }
    shown.settings["short names"] = joined([f"{part} for {name}" for name, part in short.items()])
    for name in _NAMING_FIELDS:
        setattr(shown, name, _renamed(getattr(results, name), rename))
    return shown
