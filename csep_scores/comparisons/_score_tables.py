"""Tables of scores that were computed elsewhere, as checked columns: by window or by event."""

import os
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from csep_scores._catalogs.event_table import EVENT_KEYS
from csep_scores._catalogs.observed import as_catalog, observed_events
from csep_scores._core.errors import InputError
from csep_scores._core.events import Events
from csep_scores._core.files import StrPath
from csep_scores._core.periods import Period
from csep_scores._core.times import DAY, instants
from csep_scores._core.wording import keyword
from csep_scores._tables.columns import plain_name, role_of, roles_of
from csep_scores._tables.frames import numbers_in
from csep_scores._tables.table import read_frame

_STARTS = ("start", "starttime", "startdate", "windowstart", "date", "datetime", "time")
_NUMBERS = ("timestamp", "window", "day", "week", "month", "year", "unnamed0")
_ENDS = ("end", "endtime", "enddate", "windowend")
_MODELS = ("model", "modelname", "forecast", "simname", "name")
_VALUES = ("score", "value", "loglikelihood", "loglik", "ll", "nll")
_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class ScoreTable:
    """Values with a row per window or per event, in time order, and a column per model.

    Attributes:
        periods: Each row's window; open if the rows are only numbered. An event's has no length.
        events: Each row's event, in a table by event.
        rows: Where each row first stood in the table as it was given.
        value_name: The column that held the values, in a long table.
    """

    values: pd.DataFrame
    periods: list[Period]
    rows: np.ndarray
    events: Events | None = None
    value_name: str = ""


def as_frame(table: "pd.DataFrame | StrPath") -> pd.DataFrame:
    """A copy whose columns have distinct names. A named index becomes columns."""
    if isinstance(table, str | os.PathLike):
        frame = read_frame(table).reset_index(drop=True)
        names = list(frame.columns)
    elif isinstance(table, pd.DataFrame):
        frame, names = table.copy(), [str(name) for name in table.columns]
        frame.columns = names
    else:
        raise InputError(f"table must be a DataFrame or a CSV file, not {type(table).__name__}")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"the table has more than one column called {_some(repeated)}")
    if frame.empty:
        raise InputError("the table is empty")
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(named) if named else frame


def _some(items: Sequence[object]) -> str:
    more = f" and {len(items) - _MOST_NAMED} more" if len(items) > _MOST_NAMED else ""
    return ", ".join(map(str, items[:_MOST_NAMED])) + more


def _column(
    frame: pd.DataFrame, given: str | None, option: str, usual: Sequence[str]
) -> str | None:
    if given is not None:
        if given not in frame.columns:
            raise InputError(
                f"{keyword(option, given)} is none of the columns {_some(list(frame))}"
            )
        return given
    by_plain_name = {plain_name(str(name)): name for name in reversed(frame.columns)}
    return next((by_plain_name[name] for name in usual if name in by_plain_name), None)


def _numbers(column: pd.Series) -> np.ndarray:
    """Floats, with NaN for an empty cell."""
    options = f"{keyword('time')} or {keyword('model')}"
    remedy = f"; if the column names the windows or the models, say so with {options}"
    return numbers_in(column, lambda row: f"row {row + 1}", remedy, may_be_large=True)


def _window_keys(column: pd.Series) -> tuple[np.ndarray, bool]:
    """What orders the windows, and whether that is milliseconds since 1970."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype.kind != "M":
        numbers = pd.to_numeric(column, errors="coerce")
        if numbers.notna().all():
            return numbers.to_numpy(float), False
    texts, name = [str(cell).strip() for cell in column], column.name or "the index"
    return instants(texts, lambda row: f"row {row + 1} of {name}", coarse=True), True


def _wide(
    frame: pd.DataFrame,
    key: np.ndarray,
    labels: Sequence[Hashable],
    *,
    what: str,
    model: str | None,
    value: str | None,
) -> tuple[pd.DataFrame, np.ndarray, str]:
    """A row per key in rising order, the first row that had it, and a long table's value column.

    `frame` holds what is left after the columns that name the window or the event.
    """
    _, first, position = np.unique(key, return_index=True, return_inverse=True)
    model = _column(frame, model, "model", _MODELS)
    if model is None:
        if value is not None:
            raise InputError(
                f"{keyword('value')} is for a long table, which needs a column of model names"
            )
        if len(first) < len(key):
            repeated = [labels[row] for row in first[np.bincount(position) > 1]]
            raise InputError(f"these {what} are in the table more than once: {_some(repeated)}")
        if frame.columns.empty:
            raise InputError("the table has no column of scores")
        return pd.DataFrame({name: _numbers(frame[name])[first] for name in frame}), first, ""

    others = frame.drop(columns=model)
    if value is None:
        known = [name for name in others if plain_name(name) in _VALUES] or list(others)
        if len(known) != 1:
            raise InputError(
                f"say with {keyword('value')} which column holds the scores: {_some(known)}"
            )
        value = known[0]
    _column(others, value, "value", ())
    unnamed = frame[model].isna() | (frame[model].astype(str).str.strip() == "")
    if unnamed.any():
        raise InputError(f"row {int(np.argmax(unnamed)) + 1} names no model")
    number, names = pd.factorize(frame[model].astype(str))
    again = np.flatnonzero(pd.Series(position * len(names) + number).duplicated()).tolist()
    if again:
        repeated = list(dict.fromkeys(f"{labels[row]} ({names[number[row]]})" for row in again))
        raise InputError(f"these {what} are in the table more than once: {_some(repeated)}")
    values = np.full((len(first), len(names)), np.nan)
    values[position, number] = _numbers(frame[value])
    return pd.DataFrame(values, columns=list(names)), first, value


def _periods(starts: np.ndarray, ends: np.ndarray | None) -> list[Period]:
    """With no ends stated, a window lasts until the next starts, unless that leaves a gap."""
    if ends is None:
        steps = np.diff(starts)
        usual = int(np.median(steps)) if len(steps) else DAY
        steps = np.append(steps, usual)
        ends = starts + np.where(steps < 1.5 * usual, steps, usual)
    periods = [
        Period(start, end) for start, end in zip(starts.tolist(), ends.tolist(), strict=True)
    ]
    if (ends <= starts).any():
        raise InputError(
            f"a window must end after it starts, unlike {periods[(ends <= starts).argmax()]}"
        )
    return periods


def by_window(
    frame: pd.DataFrame, *, time: str | None, model: str | None, value: str | None
) -> ScoreTable:
    if time is None and not isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        time = _column(frame, None, "time", _STARTS + _NUMBERS)
    else:
        time = _column(frame, time, "time", ())
    end = _column(frame, None, "end", _ENDS)
    if time is None and isinstance(frame.index, pd.MultiIndex):
        raise InputError("name the levels of the table's index, such as 'date' and 'model'")
    column = frame.index.to_series() if time is None else frame[time]
    key, timed = _window_keys(column)
    # Other columns that only count or date the rows are not models.
    apart = [name for name in frame if plain_name(name) in _STARTS + _NUMBERS + _ENDS]
    rest = frame.drop(columns=list({time, *apart} - {None, model, value}))
    labels = [str(label).removesuffix(" 00:00:00") for label in column]
    values, first, value_name = _wide(
        rest, key, labels, what="dates" if timed else "windows", model=model, value=value
    )
    if not timed:
        return ScoreTable(values, [Period()] * len(first), first, value_name=value_name)
    ends = None
    if end is not None:
        all_ends, ends_timed = _window_keys(frame[end])
        ends = all_ends[first]
        differing = all_ends != ends[np.searchsorted(key[first], key)]
        if not ends_timed:
            raise InputError(f"column {end!r} must hold times, as the windows' starts are")
        if differing.any():
            raise InputError(
                f"the windows from {labels[differing.argmax()]} end at different times"
            )
    return ScoreTable(values, _periods(key[first], ends), first, value_name=value_name)


def lists_events(frame: pd.DataFrame) -> bool:
    return {"longitude", "latitude"} <= {role_of(name) for name in frame.columns}


def by_event(
    frame: pd.DataFrame, events: object | None, *, model: str | None, value: str | None
) -> ScoreTable:
    """The events are the table's own columns, or a catalog with one event for each row."""
    names = list(frame.columns)
    roles = EVENT_KEYS if lists_events(frame) else ("time", "date", "id")
    own = [name for name, role in zip(names, roles_of(names), strict=True) if role in roles]
    own = [name for name in own if name not in (model, value)]
    rest = frame.drop(columns=[*own, *(name for name in names if plain_name(name) == "unnamed0")])
    catalog = as_catalog(frame[own] if events is None else events)
    if catalog.event_count != len(frame):
        raise InputError(
            f"the table has {len(frame)} rows and there are {catalog.event_count} events; "
            "give one row for each event, in the same order"
        )
    in_time = np.argsort(catalog.get_epoch_times(), kind="stable")
    listed = observed_events(catalog).take(np.argsort(in_time))
    identity = [listed.origin_time, listed.longitude, listed.latitude, listed.magnitude]
    key = np.unique(np.column_stack(identity), axis=0, return_inverse=True)[1].ravel()
    labels = list(np.datetime_as_string(listed.origin_time.astype("datetime64[ms]")))
    values, first, value_name = _wide(rest, key, labels, what="events", model=model, value=value)
    listed = listed.take(first)
    periods = [Period(time, time) for time in listed.origin_time.tolist()]
    return ScoreTable(values, periods, first, listed, value_name)
