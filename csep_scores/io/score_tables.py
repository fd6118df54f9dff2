"""Tables of scores that were computed elsewhere, as checked columns: by window or by event."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike

import numpy as np
import pandas as pd

from csep_scores._catalogs.observed import as_catalog, observed_events
from csep_scores._catalogs.observed_rows import observed_catalog, observed_layout, read_observed
from csep_scores._core.checks import refuse
from csep_scores._core.errors import InputError, warn
from csep_scores._core.events import Events
from csep_scores._core.files import StrPath
from csep_scores._core.periods import Period
from csep_scores._core.times import DAY
from csep_scores._core.wording import keyword, some_of
from csep_scores._tables.columns import is_magnitude_scale, plain_name, roles_of
from csep_scores._tables.frames import FrameTable, numbers_in, texts_in, with_index
from csep_scores._tables.header import is_named
from csep_scores._tables.kinds import CATALOG, EVENT_ROLES, SCORES, Reading
from csep_scores._tables.opening import open_table
from csep_scores._tables.quantities import LABEL, SCORE, number
from csep_scores._tables.window_times import window_columns, window_times
from csep_scores.io._model_columns import (
    Held,
    chosen_models,
    could_be_a_model,
    describes_rows,
    is_a_model,
    model_columns,
)

_OF_WINDOWS = {name for role in ("start", "end") for name in SCORES.own_names[role]}
_VALUES = ("score", "value", "loglikelihood", "loglik", "ll", "nll")
_DATA = re.compile(r"\d{4}-\d\d-.*|-?\d+\.\d{3,}([eE].\d+)?")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")


@dataclass(frozen=True, eq=False)
class ScoreTable:
    """Values with a row per window or per event, in time order, and a column per model.

    Attributes:
        periods: Each row's window; open if the rows are only numbered. An event's has no length.
        events: Each row's event, in a table by event.
        rows: Where each row first stood in the table as it was given.
        value_name: The column that held the values, in a long table.
        unused: The columns that were not read.
        labels: The words of columns such as "metric", which are the same in every row.
    """

    values: pd.DataFrame
    periods: list[Period]
    rows: np.ndarray
    events: Events | None = None
    value_name: str = ""
    unused: Sequence[str] = ()
    labels: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Choices:
    """The options of `rank_scores` that say how its table is read."""

    time: str | None = None
    model: str | None = None
    value: str | None = None
    models: Sequence[str] | None = None
    reading: Reading = field(default_factory=Reading)

    @property
    def reserved(self) -> set[str]:
        """Columns that have no other meaning, whatever they are called."""
        return {name for name in (self.model, self.value, *(self.models or ())) if name}


def open_scores(given: "pd.DataFrame | StrPath | FrameTable", choices: Choices) -> FrameTable:
    if isinstance(given, FrameTable):
        return given
    if not isinstance(given, pd.DataFrame | str | PathLike):
        raise InputError(f"table must be a DataFrame or a CSV file, not {type(given).__name__}")
    table = open_table(given, SCORES, choices.reading, choices.reserved - {choices.time})
    assert isinstance(table, FrameTable)
    if all(map(_DATA.fullmatch, table.names)) and not isinstance(given, pd.DataFrame):
        raise table.error("it has no header that names the models")
    named = {"time": choices.time, "model": choices.model, "value": choices.value}
    for option, name in named.items():
        if name is not None and name not in table.names:
            raise InputError(
                f"{keyword(option, name)} is not among the columns {some_of(table.names)}"
            )
    table.choose(
        {"start" if key == "time" else key: n for key, n in named.items() if n is not None}
    )
    return table


def numbers_of(table: FrameTable, name: str) -> np.ndarray:
    """Floats, with NaN for an empty cell."""
    remedy = (
        f"; if the column names the windows or the models, say so with {keyword('time')} or "
        f"{keyword('model')}; otherwise list the other columns in {keyword('models')}"
    )
    return numbers_in(table.frame[name], table.where, remedy, thousands=SCORE.thousands)


def _are_numbers(column: pd.Series) -> bool:
    """Whether a column numbers its windows, and does not date them."""
    if column.dtype.kind == "M" or isinstance(column.dtype, pd.PeriodDtype):
        return False
    is_numeric = pd.to_numeric(column, errors="coerce").notna().all()
    return bool(is_numeric) and not all(map(_COMPACT_DATE.fullmatch, texts_in(column)))


def _repeats(table: FrameTable, key: np.ndarray, labels: Sequence[str], what: str) -> None:
    if again := np.flatnonzero(pd.Series(key).duplicated()).tolist():
        repeated = list(dict.fromkeys(labels[row] for row in again))
        raise InputError(
            f"{table.where(again[0])}: these {what} are in the table more than once: "
            f"{some_of(repeated)}"
        )


def _model_names(
    table: FrameTable, labels: np.ndarray, position: np.ndarray, chosen: Sequence[str]
) -> pd.Series:
    """The models of a long table. Two spellings that share no window may be one model."""
    names = pd.Series([label.decode(errors="replace") for label in labels.tolist()])
    refuse((names == "").to_numpy(), table.where, "no model is named")
    spellings: dict[str, str] = {}
    for name in names.unique():
        letters = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name)).casefold()
        other = spellings.setdefault(letters, name)
        if other == name or {name, other} <= set(chosen):
            continue
        own, others = (names == name).to_numpy(), (names == other).to_numpy()
        if not np.isin(position[own], position[others]).any():
            raise InputError(
                f"{table.where(int(own.argmax()))}: is {name!r} the model {other!r}? Spell them "
                f"alike, or name both in {keyword('models')}"
            )
    return names


def _is_remark(column: pd.Series) -> bool:
    """Whether a column holds words, and not scores in an unusual notation."""
    cells = set() if column.dtype.kind in "iuf" else set(texts_in(column)) - {""}
    return bool(cells) and all(c[0].isalpha() and number(c, infinite=True) is None for c in cells)


@dataclass(frozen=True)
class _Scores:
    """The columns that are left after those that name the window or the event.

    Attributes:
        names: Those columns.
        model: The one that names the models, in a long table.
        read: The ones that hold scores, or may.
    """

    names: list[str]
    model: str | None
    read: list[str]


def _score_columns(
    table: FrameTable, names: list[str], choices: Choices, *, has_key: bool = True
) -> _Scores:
    """Without `has_key`, a column of words may name the rows, so it is not skipped."""
    frame, index = table.frame, table.column("model")
    model = None if index is None else table.names[index]
    if "model" not in table.chosen and choices.models and set(choices.models) <= set(names):
        model = None
    value = table.names[table.roles.index("value")] if "value" in table.roles else None
    if model is None and value is not None:
        raise InputError(
            f"{keyword('value')} is for a table with a row per score, which needs a column of "
            "model names"
        )
    if model is None:
        # A separator at the end of each line leaves a column with no name and no values.
        names = [name for name in names if is_named(name) or any(texts_in(frame[name]))]
        numeric = [name for name in names if not (has_key and _is_remark(frame[name]))]
        return _Scores(
            names, None, chosen_models(choices.models, names) if choices.models else numeric
        )
    others = [name for name in names if name != model]
    known = [value] if value else [n for n in others if plain_name(n) in _VALUES] or others
    if len(known) != 1:
        raise InputError(
            f"say with {keyword('value')} which column holds the scores: {some_of(known)}"
        )
    return _Scores(others, model, known)


def _use(
    table: FrameTable, layout: dict[str, int], scores: _Scores, of_events: Sequence[str] = ()
) -> dict[str, np.ndarray]:
    """The columns of the layout, and the names of a long table's models."""
    if scores.model is not None:
        layout = layout | {"model": table.names.index(scores.model)}
    read = [table.names.index(name) for name in scores.read]
    table.use(layout, explained=[*read, *map(table.names.index, of_events)])
    table.check_decimal_marks(read)
    return table.take()


def _values(
    table: FrameTable,
    scores: _Scores,
    models: np.ndarray | None,
    key: np.ndarray,
    labels: Sequence[str],
    choices: Choices,
    *,
    what: str,
    coordinates: Sequence[np.ndarray] = (),
) -> ScoreTable:
    """A row per key in rising order, with no periods yet. `models` is a long table's column."""
    _, first, position = np.unique(key, return_index=True, return_inverse=True)
    frame = table.frame
    constant = [frame[name].iloc[:1] for name in scores.names if frame[name].nunique() == 1]
    words = [texts_in(column)[0] for column in constant if _is_remark(column)]
    if models is None:
        _repeats(table, key, labels, what)
        unread = [n for n in scores.read if not choices.models and describes_rows(n, table.names)]
        columns = {name: numbers_of(table, name) for name in scores.read if name not in unread}
        held: Held = "scores by event" if what == "events" else "scores by window"
        ranked = scores.read
        if not choices.models:
            ranked = model_columns(table, columns, held, unread=unread, coordinates=coordinates)
        if not ranked:
            raise InputError("the table has no column of scores")
        values = pd.DataFrame({name: columns[name][first] for name in ranked})
        unused = [name for name in scores.names if name not in ranked]
        return ScoreTable(values, [], first, None, "", unused, words)

    (value,) = scores.read
    codes, names = pd.factorize(_model_names(table, models, position, choices.models or ()))
    described = [f"{label} ({names[own]})" for label, own in zip(labels, codes, strict=True)]
    _repeats(table, position * len(names) + codes, described, what)
    wide = np.full((len(first), len(names)), np.nan)
    wide[position, codes] = numbers_of(table, value)
    values = pd.DataFrame(wide, columns=list(names))
    values = values[chosen_models(choices.models or list(names), list(names))]
    return ScoreTable(
        values, [], first, None, value, [n for n in scores.names if n != value], words
    )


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


def by_window(table: FrameTable, choices: Choices) -> ScoreTable:
    if {"x", "y", "mag"} <= {plain_name(name)[:3] for name in table.names} and not choices.models:
        raise InputError(
            "does each row hold an event at x and y? If so name those columns, as in "
            f"{keyword('columns', {'longitude': 'x', 'latitude': 'y'})}, and otherwise name the "
            f"models with {keyword('models')}"
        )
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
    rest = [name for name in table.names if name not in taken and name not in apart]
    scores = _score_columns(table, rest, choices, has_key=bool(starts))
    columns = _use(table, layout, scores)
    times = window_times(table, columns, coarse=True)
    key = times["start"] if timed else pd.to_numeric(column).to_numpy(float)
    labels = [str(label).removesuffix(" 00:00:00") for label in column]
    if len(starts) > 1:
        labels = [Period(start).texts[0] for start in key.tolist()]
    what = "dates" if timed else "windows"
    read = _values(table, scores, columns.get("model"), key, labels, choices, what=what)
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


def _event_roles(table: FrameTable) -> dict[str, str | None]:
    """By the column's name, the role that it would have in a catalog."""
    chosen = {
        n: role for n, role in zip(table.names, table.roles, strict=True) if role in table.chosen
    }
    usual = zip(table.names, roles_of(table.free_names), strict=True)
    return {name: None if role in table.chosen else role for name, role in usual} | chosen


def lists_events(table: FrameTable) -> bool:
    return {"longitude", "latitude"} <= set(_event_roles(table).values())


def has_one_place(table: FrameTable) -> bool:
    """Whether all rows have one place, as when a table of windows repeats its region's centre."""
    places = "longitude", "latitude", "magnitude"
    names = [name for name, role in _event_roles(table).items() if role in places]
    return len(table.frame) > 1 and all(table.frame[name].nunique() == 1 for name in names)


def _event_columns(table: FrameTable, choices: Choices) -> tuple[list[str], list[str]]:
    """Those that describe the events, and those that describe them once more."""
    names, found = [name for name in table.free_names if name], _event_roles(table)
    roles = (*EVENT_ROLES, "zone") if lists_events(table) else ("time", "date", "id")
    own = [name for name in names if found[name] in roles]
    chosen = [name for name in own if found[name] in table.chosen]
    usual = [n for n in chosen if found[n] == "magnitude"]
    usual += [name for name in own if plain_name(name) in ("mag", "magnitude")]
    magnitude = next(iter(usual or filter(is_magnitude_scale, own)), None)
    scales = [name for name in names if magnitude not in (None, name) and is_magnitude_scale(name)]
    if choices.models or "model" in table.roles:
        return [name for name in own if name not in scales], scales

    def numeric(name: str) -> bool:
        return number(table.first_of(table.names.index(name)), infinite=True) is not None

    scores = {n: numbers_of(table, n) for n in names if n not in own + scales and numeric(n)}
    magnitudes = numbers_of(table, magnitude) if magnitude else None
    suspects = dict.fromkeys([*filter(could_be_a_model, own), *scales])
    doubtful = [name for name in suspects if name not in (magnitude, *chosen) and numeric(name)]
    models = [n for n in doubtful if is_a_model(n, numbers_of(table, n), scores, magnitudes)]
    return [n for n in own if n not in models + scales], [n for n in scales if n not in models]


def _events_in(table: FrameTable, names: list[str]) -> object:
    """These columns take the way of any other catalog."""
    found = _event_roles(table)
    columns = {role: name for name in names if (role := found[name]) and role in table.chosen}
    own = FrameTable(with_index(table.frame[names], CATALOG), table.origin, table.where)
    own.give_roles(CATALOG, replace(table.reading, columns=columns))
    return observed_catalog(read_observed(own, observed_layout(own)), {}, table.reading)


def by_event(table: FrameTable, events: object | None, choices: Choices) -> ScoreTable:
    """The events are the table's own columns, or a catalog with one event for each row."""
    own, apart = _event_columns(table, choices)
    apart += [name for name in table.names if plain_name(name) == "unnamed0"]
    catalog = as_catalog(_events_in(table, own) if events is None else events)
    if catalog.event_count != len(table.frame):
        raise InputError(
            f"the table has {len(table.frame)} rows and there are {catalog.event_count} events; "
            "give one row for each event, in the same order"
        )
    in_time = np.argsort(catalog.get_epoch_times(), kind="stable")
    listed = observed_events(catalog).take(np.argsort(in_time))
    identity = [listed.origin_time, listed.longitude, listed.latitude, listed.magnitude]
    key = np.unique(np.column_stack(identity), axis=0, return_inverse=True)[1].ravel()
    labels = list(np.datetime_as_string(listed.origin_time.astype("datetime64[ms]")))
    scores = _score_columns(table, [n for n in table.names if n not in own + apart], choices)
    models = _use(table, {}, scores, own).get("model")
    coordinates = listed.longitude, listed.latitude
    read = _values(
        table, scores, models, key, labels, choices, what="events", coordinates=coordinates
    )
    listed = listed.take(read.rows)
    periods = [Period(time, time) for time in listed.origin_time.tolist()]
    return replace(read, periods=periods, events=listed, unused=[*apart, *read.unused])


def take_labels(table: FrameTable, name: str) -> tuple[FrameTable, list[str]]:
    """The table without its column of sequences, and that column."""
    if name not in table.names:
        raise InputError(
            f"{keyword('sequences')} must name one of the columns {', '.join(table.names)}"
        )
    table.use({"label": table.names.index(name)}, {"label": LABEL}, explained=range(table.width))
    labels = table.take()["label"]
    refuse(labels == b"", table.where, f"no label in {name!r}")
    return table.without_column(name), [label.decode(errors="replace") for label in labels.tolist()]


def check_fillers(values: pd.DataFrame) -> None:
    is_filler = values.abs().isin([999, 9999, 99999, 999999]).any()
    for name in values.columns[is_filler & (values.abs().median() < 100)]:
        warn(
            f"{name} has values such as -999, which are taken as real scores; leave a missing "
            "score blank"
        )
