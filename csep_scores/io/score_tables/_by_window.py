"""Scores with a row for each window, or for each window and model."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from csep_scores._core.errors import InputError, warn
from csep_scores._core.periods import Period
from csep_scores._core.times import DAY
from csep_scores._core.wording import keyword
from csep_scores._tables.columns import plain_name
from csep_scores._tables.frames import FrameTable, texts_in
from csep_scores._tables.kinds import SCORES
from csep_scores._tables.quantities import words_of
from csep_scores._tables.window_times import window_columns, window_times
from csep_scores.io.score_tables._values import (
    Choices,
    ScoreTable,
    has_fractions,
    score_columns,
    score_table,
    take_keys,
)

_OF_WINDOWS = {name for role in ("start", "end") for name in SCORES.own_names[role]}
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")


def _are_numbers(column: pd.Series) -> bool:
    """Whether a column numbers its windows, and does not date them."""
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return False
    is_numeric = pd.to_numeric(column, errors="coerce").notna().all()
    return bool(is_numeric) and not all(map(_COMPACT_DATE.fullmatch, texts_in(column)))


def _periods(starts: np.ndarray, ends: np.ndarray | None) -> list[Period]:
    """With no ends stated, a window lasts until the next starts, unless that leaves a gap."""
    if ends is None:
        steps = np.diff(starts)
        usual = int(np.median(steps)) if len(steps) else DAY
        steps = np.append(steps, usual)
        ends = starts + np.where(steps < 1.5 * usual, steps, usual)
    return [*map(Period, starts.tolist(), ends.tolist())]


def _with_start(table: FrameTable) -> FrameTable:
    """The table, with a column of starts if its index holds those."""
    index = table.frame.index
    if not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) or "start" in table.chosen:
        if isinstance(index, pd.MultiIndex) and "start" not in table.roles:
            raise InputError("name the levels of the table's index, such as 'date' and 'model'")
        if isinstance(index, pd.RangeIndex) or "start" in table.roles:
            return table
    table = table.with_column("the index", index)
    table.choose({"start": "the index"})
    return table


def _ask_about_events(table: FrameTable, choices: Choices) -> None:
    """Log-likelihoods by event would be ranked backwards if their rows were taken for windows."""
    varied = [name for name in table.free_names if name and table.frame[name].nunique() > 1]
    lon, lat, magnitude = (
        next((name for name in varied if words_of(name) & words), None)
        for words in (
            {"x", "lon", "long", "longitude"},
            {"y", "lat", "latitude"},
            {"mag", "magnitude"},
        )
    )
    if lon and lat and magnitude and choices.time is None and not (choices.models and lon == "x"):
        raise InputError(
            f"does each row hold an event at {lon} and {lat}? If so name those columns, as in "
            f"{keyword('columns', {'longitude': lon, 'latitude': lat})}. If the rows are windows, "
            f"name their column with {keyword('time')}, and the models with {keyword('models')}"
        )


def by_window(table: FrameTable, choices: Choices) -> ScoreTable:
    _ask_about_events(table, choices)
    if "time" in table.chosen:
        table.choose({"start": table.roles.index("time") + 1})
    if choices.reading.swap_latlon or table.chosen & {"longitude", "latitude", "magnitude"}:
        option = keyword("swap_latlon" if choices.reading.swap_latlon else "columns")
        raise table.error(f"its rows are windows, and {option} speaks of the columns of events")
    table = _with_start(table)
    layout = window_columns(table)
    starts = [table.names[index] for role, index in layout.items() if role.startswith("start")]
    column = table.frame[starts[0]] if starts else pd.Series(range(len(table.frame)))
    timed = len(starts) > 1 or not _are_numbers(column)
    if not timed:
        layout = {}
    elif "end" in layout and _are_numbers(table.frame.iloc[:, layout["end"]]):
        name = table.names[layout["end"]]
        raise InputError(f"column {name!r} must hold times, since the windows' starts are times")
    taken = {*starts, *(table.names[index] for index in layout.values())}
    # Other columns that only count or date the rows are not models.
    apart = [n for n in table.free_names if plain_name(n) in _OF_WINDOWS and n not in taken]
    apart = [name for name in apart if not has_fractions(table.frame[name])]
    rest = [name for name in table.names if name not in taken and name not in apart]
    scores = score_columns(table, rest, choices, has_key=bool(starts))
    columns = take_keys(table, layout, scores)
    times = window_times(table, columns, coarse=True)
    key = times["start"] if timed else pd.to_numeric(column).to_numpy(float)
    labels = [str(label).removesuffix(" 00:00:00") for label in column]
    if len(starts) > 1:
        labels = [Period(start).texts[0] for start in key.tolist()]
    what = "dates" if timed else "windows"
    read = score_table(table, scores, columns.get("model"), key, labels, choices, what=what)
    first, read = read.rows, replace(read, unused=[*apart, *read.unused])
    if not timed:
        if starts and "date" in plain_name(starts[0]) and key.min() > 10_000:
            warn(
                f"{table.where(0)}: the numbers in {starts[0]!r} are used only to order the "
                "windows; if they are a spreadsheet's dates, save them as in 2019-07-06"
            )
        return replace(read, periods=[Period()] * len(first))
    ends = times["end"][first] if "end" in times else None
    if ends is not None and (other := times["end"] != ends[np.searchsorted(key[first], key)]).any():
        raise InputError(f"the windows from {labels[other.argmax()]} end at different times")
    return replace(read, periods=_periods(key[first], ends))
