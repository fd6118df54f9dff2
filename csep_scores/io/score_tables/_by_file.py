"""Log-likelihoods by event with a file for each model, as EarthquakeNPP writes them."""

import os
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from csep_scores._core.checks import refuse
from csep_scores._core.errors import InputError, warn
from csep_scores._core.events import Events, concatenate
from csep_scores._core.files import StrPath, as_path, default_name
from csep_scores._core.periods import Period
from csep_scores._core.wording import counted, joined, keyword, some_of
from csep_scores._tables.frames import FrameTable
from csep_scores.io._model_columns import chosen_models
from csep_scores.io.score_tables._by_event import by_event, lists_events
from csep_scores.io.score_tables._values import Choices, ScoreTable, numbers_of, open_scores

OneTable: TypeAlias = "pd.DataFrame | StrPath | FrameTable"
Tables: TypeAlias = "OneTable | Sequence[OneTable] | Mapping[str, OneTable]"

# The total is the sum of the other two.
PARTS = {"LL": "total", "TLL": "temporal", "SLL": "spatial"}
# How far two files may differ on one event, through rounding.
_MILLISECONDS, _DEGREES, _MAGNITUDES = 1, 0.011, 0.051


def names_of_files(paths: Sequence[StrPath]) -> list[str]:
    """The files' own names, or their folders' if those are alike."""
    names = [*map(default_name, paths)]
    folders = [as_path(path).absolute().parent.name for path in paths]
    return names if len(set(names)) == len(names) else folders


def tables_by_model(given: Tables, choices: Choices) -> dict[str, FrameTable] | FrameTable:
    """One table if it is of all models. With LL, TLL and SLL, a table is one model's."""
    # A model's own table has no column of models, and may lack the column `value`.
    of_one = Choices(reading=choices.reading)
    if isinstance(given, Mapping):
        return {str(name): open_scores(table, of_one) for name, table in given.items()}
    listed = list(given) if isinstance(given, list | tuple) else [given]
    frames = [open_scores(each, of_one if len(listed) > 1 else choices) for each in listed]
    if len(frames) == 1 and (not set(PARTS) <= set(frames[0].names) or "model" in frames[0].names):
        return frames[0]
    paths = [each for each in listed if isinstance(each, str | os.PathLike)]
    names = names_of_files(paths) if len(paths) == len(frames) else ["model"] * len(frames)
    if not names or len(set(names)) < len(names):
        raise InputError("give each model's table a name of its own, in a dict")
    return dict(zip(names, frames, strict=True))


def _test_period(
    frame: FrameTable, choices: Choices, value: str, name: str
) -> tuple[Events, np.ndarray]:
    """One model's events and values, without the training rows and any blank ones at the end."""
    origin = f"the table of {name}" if frame.origin == "the table" else frame.origin
    if not lists_events(frame):
        raise InputError(f"{origin}: a model's table needs each event's time, place and magnitude")
    if value not in frame.names:
        raise InputError(
            f"{origin} has no column {value!r}; name one of {some_of(frame.names)} with "
            f"{keyword('value')}"
        )
    whole = "LL" if value in PARTS and "LL" in frame.names else value
    frame.roles = [None if role == "value" else role for role in frame.roles]
    table = by_event(frame, None, Choices(models=[value, whole], reading=choices.reading))
    values, totals = table.values[value].to_numpy(), table.values[whole].to_numpy()
    if not np.isfinite(totals + values).any():
        raise InputError(f"{origin}: no row has a finite value in {value!r}")
    # In a training row no part is finite. If one is, the model gave a test event no chance.
    parts = [numbers_of(frame, part)[table.rows] for part in PARTS if part in frame.names]
    is_scored = np.isfinite([totals, *parts]).any(axis=0) & ~np.isnan(totals)
    first, last = is_scored.argmax(), np.flatnonzero(~np.isnan(totals))[-1]
    if first:
        warn(
            f"{name}: the first {first:,} of {counted(len(totals), 'row')} hold no likelihood, "
            "and are skipped as training rows"
        )
    kept = np.arange(first, last + 1)
    # A part is undefined where the event was given no chance at all.
    values = np.where(np.isnan(values) & np.isinf(totals), totals, values)[kept]
    refuse(
        np.isnan(values),
        lambda row: frame.where(int(table.rows[kept[row]])),
        f"{value} is missing within the test period; it cannot be skipped, since that would "
        "change the ranking",
    )
    assert table.events is not None
    return table.events.take(kept), values


def _differing(first: Events, second: Events) -> np.ndarray:
    east = np.abs((first.longitude - second.longitude + 180) % 360 - 180)
    apart = np.maximum(east, np.abs(first.latitude - second.latitude)) > _DEGREES
    return apart | (np.abs(first.magnitude - second.magnitude) > _MAGNITUDES)


def _shared(known: Events, own: Events, name: str, other: str) -> tuple[np.ndarray, np.ndarray]:
    """The indices of two models' events where their periods overlap: `own`'s, and the others.

    An event's term holds the integral since the event before, so they must be the same events.
    """
    times, mine = known.origin_time, own.origin_time
    rows = np.flatnonzero((mine >= times[0] - _MILLISECONDS) & (mine <= times[-1] + _MILLISECONDS))
    theirs = np.flatnonzero(
        (times >= mine[0] - _MILLISECONDS) & (times <= mine[-1] + _MILLISECONDS)
    )
    size = min(len(rows), len(theirs))
    first, second = own.take(rows[:size]), known.take(theirs[:size])
    wrong = (np.abs(first.origin_time - second.origin_time) > _MILLISECONDS) | _differing(
        first, second
    )
    if wrong.any() or len(rows) != len(theirs):
        at = int(wrong.argmax()) if wrong.any() else size
        time = min([*mine[rows[at : at + 1]], *times[theirs[at : at + 1]]])
        raise InputError(
            f"{name} does not have the same events as {other}, first at "
            f"{Period(int(time)).texts[0]}; likelihoods of different catalogs cannot be compared"
        )
    return rows, theirs


def by_file(frames: Mapping[str, FrameTable], choices: Choices) -> ScoreTable:
    value, names = choices.value or "LL", chosen_models(choices.models or [*frames], [*frames])
    read = {name: _test_period(frames[name], choices, value, name) for name in names}
    # Taken by their starts, each model's events overlap or follow all that are known, with no hole.
    earliest, *later = sorted(names, key=lambda name: read[name][0].origin_time[0])
    known, scores = read[earliest]
    columns = {earliest: pd.Series(scores)}
    for name in later:
        own, scores = read[name]
        rows, theirs = _shared(known, own, name, joined(list(columns)))
        new = np.setdiff1d(np.arange(len(own)), rows)
        columns[name] = pd.Series(scores, np.append(theirs, len(known) + np.arange(len(new))))
        known = concatenate([known, own.take(new)], 1)
    values = pd.DataFrame(columns).sort_index()[names]
    size = np.flatnonzero(np.isfinite(values).any(axis=1))[-1] + 1
    if size < len(values):
        warn(f"the last {counted(len(values) - size, 'row')} hold no likelihood, and are skipped")
    known, values = known.take(np.arange(size)), values.iloc[:size]
    periods = [Period(time, time) for time in known.origin_time.tolist()]
    return ScoreTable(values, periods, np.arange(len(known)), known, value)
