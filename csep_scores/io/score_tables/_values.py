"""The models and their scores in a table, wide or long, whatever names its rows."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike

import numpy as np
import pandas as pd

from csep_scores._core.checks import refuse
from csep_scores._core.errors import InputError, warn
from csep_scores._core.events import Events
from csep_scores._core.files import StrPath
from csep_scores._core.periods import Period
from csep_scores._core.wording import keyword, some_of
from csep_scores._tables.columns import plain_name
from csep_scores._tables.frames import FrameTable, numbers_in, texts_in
from csep_scores._tables.header import is_named
from csep_scores._tables.kinds import SCORES, Reading
from csep_scores._tables.opening import open_table
from csep_scores._tables.quantities import LABEL, SCORE, number
from csep_scores.io._model_columns import Held, chosen_models, describes_rows, model_columns

_VALUES = ("score", "value", "loglikelihood", "loglik", "ll", "nll")
_DATA = re.compile(r"\d{4}-\d\d-.*|-?\d+\.\d{3,}([eE].\d+)?")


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


def has_fractions(column: pd.Series) -> bool:
    """Whether it holds numbers that are not all whole, as scores are."""
    values = [number(text, infinite=True) for text in texts_in(column) if text]
    return None not in values and any(value % 1 > 0 for value in values if value)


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
class ScoreColumns:
    """The columns that are left after those that name the window or the event.

    Attributes:
        names: Those columns.
        model: The one that names the models, in a long table.
        read: The ones that hold scores, or may.
    """

    names: list[str]
    model: str | None
    read: list[str]


def score_columns(
    table: FrameTable, names: list[str], choices: Choices, *, has_key: bool = True
) -> ScoreColumns:
    """Without `has_key`, a column of words may name the rows, so it is not skipped."""
    frame, index = table.frame, table.column("model")
    model = None if index is None else table.names[index]
    if model is not None and "model" not in table.chosen:
        are_columns = choices.models and set(choices.models) <= set(names)
        # In a wide table, a model may be called "forecast".
        is_wide = has_fractions(frame[model]) and frame[model].nunique() > len(frame) / 2
        model = None if are_columns or is_wide else model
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
        return ScoreColumns(
            names, None, chosen_models(choices.models, names) if choices.models else numeric
        )
    others = [name for name in names if name != model]
    known = [value] if value else [n for n in others if plain_name(n) in _VALUES] or others
    if len(known) != 1:
        raise InputError(
            f"say with {keyword('value')} which column holds the scores: {some_of(known)}"
        )
    return ScoreColumns(others, model, known)


def take_keys(
    table: FrameTable, layout: dict[str, int], scores: ScoreColumns, of_events: Sequence[str] = ()
) -> dict[str, np.ndarray]:
    """The columns of the layout, and the names of a long table's models."""
    if scores.model is not None:
        layout = layout | {"model": table.names.index(scores.model)}
    read = [table.names.index(name) for name in scores.read]
    table.use(layout, explained=[*read, *map(table.names.index, of_events)])
    table.check_decimal_marks(read)
    return table.take()


def score_table(
    table: FrameTable,
    scores: ScoreColumns,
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
        unread = [name for name in unread if not has_fractions(frame[name])]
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
