"""Which columns are models: one rule for tables of scores, of probabilities and of alarms.

A name alone rules out only a column that plainly describes its row, such as lat_center. If a model
might have the name, as with "Expected" or "truth", the values decide, or the user is asked.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import pandas as pd

from csep_scores._core.errors import InputError, warn
from csep_scores._core.wording import agreeing, joined, keyword, some_of
from csep_scores._tables.columns import CENTRE_WORDS, is_magnitude_scale, plain_name, role_of
from csep_scores._tables.header import Header
from csep_scores._tables.quantities import words_of

Held = Literal["scores by window", "scores by event", "probabilities", "alarms"]

# Names of columns that describe their row. So does one of these words with none but those.
_DESCRIBING = re.compile(
    r"(min|max|mean|largest)?(lon|long|longitude|lat|latitude|depth|mag|magnitude)(min|max)?"
    r"|mc|mmax|mmin|easting|northing|time\w*days?|decimalyear|decyear|timezone|tz|utcoffset"
)
_OF_A_ROW = {"lon", "lat", "longitude", "latitude", "depth", "mag", "magnitude", "utm"}
_QUALIFIERS = {"min", "max", "cell", *CENTRE_WORDS, "hypo", "mainshock", "bin", "threshold"}
_QUALIFIERS |= {"target", "err", "error", "km", "rate", "n", "e", "x", "y", "b", "p"}
# Beside the column etas, these mark etas_se or "sd (etas)".
_SPREADS = "se|sem|sd|std|stdev|stderr|err|error|var|sigma|ci"
_UNCERTAINTY = re.compile(
    rf"(?P<of>.+?)\W*[\W_]({_SPREADS}|lower|upper|lo|hi)\)?|({_SPREADS})[\W_]+(?P<after>.+?)\)?",
    re.I,
)
# Names of columns that number the rows or hold what happened, if their values are whole.
_NUMBERING = re.compile(
    r"index|idx|i|j|\w*id|row|col|node|\w*(cell|grid|node|bin)(no|num|number|index|idx)?"
)
_COUNTING = re.compile(
    r"(n|num|no|number|numberof)?(obs|observed|events?|eqs?|quakes|earthquakes|targets?)?"
    r"(counts?)?|fold|split|seed|run|window|level\d|unnamed\d+|y(true|obs)?|labels?|truth|actual|outcome"
)
# Words of other quantities, which a model may be called too.
_AMBIGUOUS = {"mw", "rms", "gap", "dist", "distance", "dt", "expected", "fore", "obs", "value"}
_AMBIGUOUS |= {*_SPREADS.split("|"), "nfore", "rate", "lambda", "best", "min", "max", "mean"}
_AMBIGUOUS |= {"weight", "weights", "duration", "days", "since"}
_AMBIGUOUS |= {"time", "timestamp", "date", "day", "week", "month", "year", "window", "end", "stop"}
_COUNT_WORDS = {"n", "num", "number", "count", "counts", "events", "observed", "index", "idx", "id"}
# So many values are in order by chance once in 20,000 times.
_LONG_RUN = 8


def describes_rows(name: str, names: Sequence[str]) -> bool:
    """Whether its name, among the table's `names`, shows that a column is no model."""
    plain, words, of_another = plain_name(name), words_of(name), _UNCERTAINTY.fullmatch(name)
    return bool(
        _DESCRIBING.fullmatch(plain)
        or (words & _OF_A_ROW and words <= _OF_A_ROW | _QUALIFIERS)
        or (of_another and (of_another["of"] or of_another["after"]) in names)
    )


def may_name_rows(name: str) -> bool:
    return bool(_NUMBERING.fullmatch(plain_name(name))) or plain_name(name) in ("x", "y")


def _is_count_name(name: str) -> bool:
    return bool(_NUMBERING.fullmatch(plain_name(name)) or _COUNTING.fullmatch(plain_name(name)))


def _is_ambiguous(name: str) -> bool:
    words = words_of(name)
    is_quantity = (
        bool(words & _AMBIGUOUS) and words <= _AMBIGUOUS | _QUALIFIERS | _OF_A_ROW | _COUNT_WORDS
    )
    return is_quantity and plain_name(name) != "value"


def _known(values: np.ndarray) -> np.ndarray:
    return values[np.isfinite(values)]


def _are_whole(values: np.ndarray) -> bool:
    return not (_known(values) % 1).any()


def _could_be_counts(values: np.ndarray) -> bool:
    """Whether a column looks like counts. It takes more than a few rows to tell."""
    distinct = np.unique(known := _known(values))
    return _are_whole(values) and len(known) > 3 and (len(distinct) != 2 or 0 in distinct)


def _only_rise(values: np.ndarray) -> bool:
    return len(known := _known(values)) >= _LONG_RUN and bool((np.diff(known) > 0).all())


def _correlation(first: np.ndarray, second: np.ndarray) -> float:
    both = np.isfinite(first) & np.isfinite(second)
    if both.sum() < 3 or not (np.ptp(first[both]) and np.ptp(second[both])):
        return 0.0
    return float(np.corrcoef(first[both], second[both])[0, 1])


def _ask(name: str, doubt: str, others: Sequence[str]) -> InputError:
    return InputError(
        f"is the column {name!r} a model? {doubt}. Name the models, as in "
        f"{keyword('models', list(others))}"
    )


def chosen_models(models: Sequence[str], available: Sequence[str]) -> list[str]:
    for name in models:
        if name not in available:
            raise InputError(
                f"{keyword('models')} names {name!r}, which is not among {some_of(available)}"
            )
    return list(dict.fromkeys(models))


def could_be_a_model(name: str) -> bool:
    """Whether the name of an event's quantity is so short that a model might have it."""
    return len(plain_name(name)) <= 2 and role_of(name) not in ("id", "time")


def is_a_model(
    name: str, values: np.ndarray, models: Mapping[str, np.ndarray], magnitudes: np.ndarray | None
) -> bool:
    """Whether a column such as ML or Z holds scores, which correlate with other models'."""
    like_scores = any(_correlation(values, other) > 0.8 for other in models.values())
    if is_magnitude_scale(name):
        if magnitudes is None:
            return False
        like_quantity = bool(np.median(_known(np.abs(values - magnitudes))) < 1)
    elif plain_name(name) == "z":
        like_quantity = bool(np.median(_known(values)) >= 0)
    else:
        return not _are_whole(values) and plain_name(name) not in ("se", "ss")
    if like_scores == like_quantity:
        raise _ask(name, "It may also be a magnitude or a depth", list(models))
    return like_scores


def _gap_to(values: np.ndarray, model: np.ndarray) -> float:
    """How far a column's mean lies from a model's, in units of the size of that model's scores."""
    both = np.isfinite(values) & np.isfinite(model)
    if not both.any():
        return np.inf
    size = max(abs(model[both].mean()), 2 * model[both].std())
    return float(abs((values[both] - model[both]).mean()) / size) if size else np.inf


def _tracks(values: np.ndarray, models: Mapping[str, np.ndarray]) -> bool:
    """Whether a column rises and falls with some model's scores, and lies close to them."""
    return any(
        _gap_to(values, m) <= 0.25 and _correlation(values, m) > 0.8 for m in models.values()
    )


def _is_like_scores(name: str, values: np.ndarray, models: Mapping[str, np.ndarray]) -> bool:
    """For a column with a doubtful name. Ranking a weight would be as wrong as omitting a model."""
    if len(np.unique(_known(values))) == 1 < len(_known(values)):
        return False
    if _are_whole(values) and not all(map(_are_whole, models.values())):
        return False
    if _tracks(values, models):
        warn(
            f"{name!r} rises and falls with the models' scores, and so is ranked as a model; "
            f"{keyword('models')} chooses the columns"
        )
        return True
    is_related = (
        len(words_of(name)) == 1 and max(_correlation(values, m) for m in models.values()) > 0.8
    )
    if is_related or min(_gap_to(values, model) for model in models.values()) <= 0.7:
        doubt = "Its name suggests another quantity, but its values are like the scores"
        raise _ask(name, doubt, [*models, name])
    return False


def model_columns(
    table: Header,
    columns: Mapping[str, np.ndarray],
    held: Held,
    *,
    unread: Sequence[str] = (),
    coordinates: Sequence[np.ndarray] = (),
) -> list[str]:
    """The models among the columns of numbers that have no other role. The others get a note.

    Args:
        unread: Further columns, of which `describes_rows` holds.
        coordinates: The longitudes and latitudes of a table by event.
    """
    are_scores = held.startswith("scores")
    plain, doubtful = dict[str, np.ndarray](), dict[str, np.ndarray]()
    for name, values in columns.items():
        is_whole = _are_whole(values) and _known(values).size
        is_place = len(values) >= _LONG_RUN and any(
            abs(_correlation(values, axis)) > 0.999 for axis in coordinates
        )
        has_role = role_of(name) is not None and len(plain_name(name)) > 2  # as mask or hour has
        if are_scores:
            counts = _is_count_name(name) or bool(words_of(name) & _COUNT_WORDS)
            is_doubtful = _is_ambiguous(name) or (has_role and is_whole)
        else:
            # Fractions are no counts, but may be a projected y or a share of events.
            counts = _is_count_name(name) or has_role
            is_doubtful = _is_ambiguous(name) or counts
        if coordinates and is_magnitude_scale(name):
            plain[name] = values  # `is_a_model` has judged it
        elif not (is_place or describes_rows(name, table.names) or (counts and is_whole)):
            (doubtful if is_doubtful else plain)[name] = values

    def is_model(name: str, values: np.ndarray) -> bool:
        if are_scores:
            return not plain or _is_like_scores(name, values, plain)
        # All probabilities or alarms are a forecast, and one that is no model's just scores badly.
        return held == "alarms" or bool((np.abs(_known(values) - 0.5) <= 0.5).all())

    models = [n for n, own in columns.items() if n in plain or (n in doubtful and is_model(n, own))]
    table.check_text(*models)
    described = [name for name in columns if are_scores and describes_rows(name, table.names)]
    bounds = [name for name in described if words_of(name) & {"lower", "upper", "lo", "hi"}]
    for name in described:
        is_in_a_pair = name in bounds and len(bounds) % 2 == 0
        if name not in models and not is_in_a_pair and _tracks(columns[name], plain):
            doubt = "Its name suggests another quantity, but its values are like the scores"
            raise _ask(name, doubt, [*models, name])
    if apart := [*unread, *(name for name in columns if name not in models)]:
        warn(
            f"{table.origin}: judging by name and values, {joined([*map(repr, apart)])} cannot be "
            f"{held.partition(' ')[0]}, and so {agreeing(len(apart), 'is', 'are')} not used; "
            f"{keyword('models')} names the models",
            ignored=True,
        )
    if are_scores:
        _ask_about_odd_scores({name: columns[name] for name in models}, held == "scores by event")
    for name in models if not are_scores else ():
        if np.isin(columns[name], (0, 1)).all():
            doubt = "It holds only 0 and 1, like a column of outcomes"
            raise table.error(str(_ask(name, doubt, [n for n in models if n != name] or [name])))
    return models


def _ask_about_odd_scores(columns: Mapping[str, np.ndarray], higher_is_better: bool) -> None:
    models = list(columns)
    for looks_odd, doubt in (
        (_could_be_counts, "It has only whole numbers, like a count or an index"),
        (_only_rise, "Its values only increase, like a time or a running total"),
    ):
        others = [name for name in models if not looks_odd(columns[name])]
        # Gains over a reference model are all zero for that model.
        odd = [name for name in models if name not in others and _known(columns[name]).any()]
        if odd and any(len(np.unique(_known(columns[name]))) > 1 for name in others):
            raise _ask(odd[0], doubt, [name for name in models if name not in odd])
    _check_loners(columns, -1 if higher_is_better else 1)
    _note_runaway(columns, higher_is_better)


def _note_runaway(columns: Mapping[str, np.ndarray], higher_is_better: bool) -> None:
    """Models differ by far less than their scores; a rate or a standard error may not."""
    means = pd.Series(
        {name: _known(own).mean() for name, own in columns.items() if _known(own).size}
    )
    if len(means) < 3 or not ((means < 0).all() if higher_is_better else (means > 0).all()):
        return
    sizes = means.abs().sort_values()
    if sizes.iloc[0] < 0.4 * sizes.iloc[1] and sizes.iloc[2] < 1.5 * sizes.iloc[1]:
        warn(
            f"{sizes.index[0]!r} is ranked as a model, and its values are only "
            f"{sizes.iloc[0] / sizes.iloc[1]:.0%} of the next one's. If it is another quantity, "
            f"name the models with {keyword('models')}",
            ignored=True,
        )


def _check_loners(columns: Mapping[str, np.ndarray], sign: int) -> None:
    """Refuse a column that does not correlate with the others and would also win or lie far apart.

    Models' scores correlate, since the same events decide them all. A uniform model's need not, but
    it seldom wins.
    """
    frame = sign * pd.DataFrame(columns).replace([np.inf, -np.inf], np.nan)
    links = frame.corr(min_periods=_LONG_RUN).to_numpy() - 2 * np.eye(len(columns))
    closest = np.nan_to_num(links).max(axis=0, initial=0)
    alike = frame.loc[:, closest > 0.8].stack().dropna()
    for name in frame.columns[closest < 0.5] if len(alike) else ():
        own = frame[name].dropna()
        others = frame.loc[own.index, closest > 0.8]
        if others.count().max() < _LONG_RUN:
            continue
        wins = own.mean() < others.mean().min()
        if wins or (own.nunique() > 1 and own.min() > alike.max()):
            doubt = "It does not rise and fall with the other columns, as models' scores do"
            raise _ask(name, doubt, list(frame.columns[closest >= 0.5]))
