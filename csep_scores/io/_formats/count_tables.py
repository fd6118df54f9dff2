"""Count forecasts as a table: a row for each window and magnitude, or for each simulated count."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from csep_scores._catalogs.event_table import checked_places
from csep_scores._core.checks import refuse
from csep_scores._core.errors import InputError, Where, warn
from csep_scores._core.times import to_datetime, to_epoch
from csep_scores._core.wording import joined, keyword
from csep_scores._forecasts.count import CountForecast, levels_of
from csep_scores._forecasts.count_statements import TARGET, Histogram, statements_of
from csep_scores._tables import kinds
from csep_scores._tables.columns import plain_name
from csep_scores._tables.header import MISSING, Header
from csep_scores._tables.opening import open_table
from csep_scores._tables.quantities import PROBABILITY, SCORE, number, without_remark
from csep_scores._tables.source import Source
from csep_scores._tables.window_times import ends_after, has_starts, window_columns, window_times
from csep_scores.io._format_table import COUNTS, CountReading, File, Format, always, record_layout

ColumnsByRole = dict[str, np.ndarray]

_OF_A_FORECAST = "mainshock_magnitude", "completeness", "longitude", "latitude", "radius"
_NUMBER_WORDS = "one two three four five six seven eight nine ten eleven twelve"
_IN_DIGITS = {word: str(value) for value, word in enumerate(_NUMBER_WORDS.split(), 1)}
_DECIMAL = r"(\d+(?:[.,]\d+)?)"
_FROM_TO = re.compile(rf"m?\s*{_DECIMAL}\s*(?:-|\N{{EN DASH}}|to)\s*m?{_DECIMAL}")
_AT_LEAST = re.compile(
    r"m?\s*(?:>=|\N{GREATER-THAN OR EQUAL TO})?\s*m?(-?[\d.,]+(?:e[+-]?\d+)?)\s*"
    r"(?:\+|(?:or|and) (?:higher|greater|larger|more|above))?"
)
_COUNT = r"(\d+|[1-9]\d{0,2}(?:,\d{3})+)"
_RANGE = re.compile(rf"{_COUNT}(?:\s*(?:-|\N{{EN DASH}}|to)\s*{_COUNT})?")
# As in GeoNet's tables: "Range* of M5.0-5.9".
_FOR_ONE_MAGNITUDE = re.compile(r"(?i)(range|probab|average|number).*\bM\W{0,3}\d")
_BLANKS = {blank.lower() for blank in MISSING}


def _texts(column: np.ndarray) -> list[str]:
    texts = (text.decode(errors="replace") for text in column.tolist())
    return ["" if text.lower() in _BLANKS else text for text in texts]


def _parsed(
    table: Header, columns: ColumnsByRole, role: str, read: Callable[[str], object], expected: str
) -> np.ndarray:
    """Each distinct text is read once. `read` gives None for one that it cannot read."""
    distinct, codes = np.unique(columns[role], return_inverse=True)
    texts, name = _texts(distinct), table.name_of(table.layout[role])
    values = [read(text.lower()) for text in texts]
    refuse(
        np.array([value is None for value in values])[codes],
        table.where,
        lambda row: f"{texts[codes[row]][:40]!r} in column {name} is not {expected}",
    )
    return np.array(values, float)[codes]


def _magnitudes(text: str) -> tuple[float, float] | None:
    """An upper end such as 5.9 is the last magnitude within, so the range ends at 6."""
    if found := _FROM_TO.fullmatch(text):
        low, high = number(found[1]) or 0, number(found[2]) or 0
        decimals = len(re.split("[.,]", f"{found[2]}.")[1])
        return low, round(high + 10**-decimals, 9) if decimals and found[2][-1] in "49" else high
    lowest = number(found[1]) if (found := _AT_LEAST.fullmatch(text)) else None
    return None if lowest is None else (lowest, np.inf)


def _range(text: str) -> tuple[float, ...] | None:
    """Of whole numbers, so a comma separates thousands."""
    if found := _RANGE.fullmatch(text):
        return tuple(float(each.replace(",", "")) for each in (found[1], found[2] or found[1]))
    return None if text else (np.nan, np.nan)


def _probabilities(table: Header, columns: ColumnsByRole) -> np.ndarray:
    divisor = table.divisor_of(table.layout["probability"])

    def read(text: str) -> tuple[float, bool] | None:
        bound = text[:1] if text[:1] in "<>" else ""
        if (value := PROBABILITY.with_unit(text.removeprefix(bound).strip(), divisor)) is None:
            return None if text else (np.nan, False)
        value /= divisor
        if bound and (bound == ">") != (value > 0.5):
            return None
        return (value + {"<": 0, ">": 1}.get(bound, value)) / 2, bool(bound)

    expected = "a probability such as 0.81, 81% or >99%"
    values, is_bound = _parsed(table, columns, "probability", read, expected).T
    if is_bound.any():
        row = int(is_bound.argmax())
        warn(
            f"{table.where(row)}: {columns['probability'][row].decode()!r} is scored as "
            f"{values[row]:g}, the midpoint of that range"
            + ", and other such bounds likewise"
            * bool(is_bound.sum() > 1)
        )
    return values


def _ends(table: Header, columns: ColumnsByRole, starts: np.ndarray) -> np.ndarray:
    pairs, known = list(zip(starts.tolist(), columns["window"].tolist(), strict=True)), {}
    unit = without_remark(table.name_of(table.layout["window"]))[1].strip("([])")
    for row, (start, text) in enumerate(pairs):
        if (start, text) not in known:
            words = re.sub(r"^(within |next |the )+", "", text.decode(errors="replace").lower())
            length = " ".join(_IN_DIGITS.get(word, word) for word in words.split())
            length += unit if length[-1:].isdigit() else ""
            try:
                known[start, text] = ends_after(table, columns, row, start, length)
            except InputError as error:
                raise InputError(f"{table.where(row)}: {error}") from None
    return np.array([known[pair] for pair in pairs])


def _layout(table: Header, reading: CountReading) -> dict[str, int]:
    """A column of quantiles has its own name for a role."""
    roles = [role for role in kinds.COUNTS.roles if role in table.roles and role not in TARGET[:2]]
    layout = window_columns(table) | dict(zip(roles, table.require(*roles), strict=True))
    layout |= {name: table.names.index(name) for name in levels_of(table.unused_names())}
    if "magnitude" not in layout and (wide := [*filter(_FOR_ONE_MAGNITUDE.search, table.names)]):
        raise table.error(
            f"columns such as {wide[0]!r} are each for one range of magnitudes. Give each window "
            "and range a row of its own, under the header window,magnitudes,mean,range,probability"
        )
    has_ends = any(role.startswith(("end", "window")) for role in layout)
    if "magnitude" not in layout or not has_ends:
        raise table.error(
            "a count forecast needs a column of magnitudes, and a column of the windows' ends or "
            f"lengths (end or window); of its columns, these are understood: "
            f"{joined([*map(table.name_of, layout.values())]) or 'none'}"
        )
    if has_starts(layout) == (reading.start_time is not None):
        raise table.error(
            "give the windows' start either in a column called start or with "
            f"{keyword('start_time')}, but not both"
        )
    if "window" in layout and any(role.startswith("end") for role in layout):
        del layout["window"]  # and so it is noted as unused
    if "range" in layout and layout.keys() & {"lower", "upper"}:
        raise table.error("give the range in one column, or as lower and upper; not both")
    if 0 < len(layout.keys() & _OF_A_FORECAST[2:]) < 3:
        raise table.error("a circle needs the columns longitude, latitude and radius (km)")
    if reading.swap_latlon and "longitude" not in layout:
        raise table.error(f"{keyword('swap_latlon')} does not apply, since it has no places")
    return layout


def _targets(
    table: Header, columns: ColumnsByRole, times: ColumnsByRole, start: int | None
) -> pd.DataFrame:
    lowest, highest = _parsed(table, columns, "magnitude", _magnitudes, "like 5, >=5 or 5.0-5.9").T
    highest = np.fmin(highest, columns.get("max_magnitude", np.inf))
    tops = np.setdiff1d(highest.round(4), lowest.round(4))
    for top in tops[np.isin((tops[:, None] + [0.01, 0.1]).round(4), lowest.round(4)).any(1)][:1]:
        warn(
            f"{table.origin}: a range of magnitudes ends at {top:g}, just below the next. An upper "
            "limit is excluded, so the events between them are in no count; to include them, let "
            "each range end where the next starts",
            ignored=True,
        )
    starts = times.get("start", np.full(len(lowest), start))
    ends = times["end"] if "end" in times else _ends(table, columns, starts)
    return pd.DataFrame(dict(zip(TARGET, (starts, ends, lowest, highest), strict=True)))


def _stated(table: Header, columns: ColumnsByRole) -> ColumnsByRole:
    stated: ColumnsByRole = {
        role: columns[role] for role in ("lower", "upper", "median", "mean") if role in columns
    }
    if "range" in columns:
        stated["lower"], stated["upper"] = _parsed(table, columns, "range", _range, "like 2-18").T
    if "probability" in columns:
        stated["probability"] = _probabilities(table, columns)
    return stated


def _simulated(columns: ColumnsByRole, where: Where) -> np.ndarray:
    """Two rows: the counts, and the number of simulations that each stands for."""
    values = np.array(
        [columns["count"], columns.get("simulations", np.ones(len(columns["count"])))]
    )
    is_whole = (values >= 0) & (values < np.inf) & (np.floor(values) == values)
    refuse(~is_whole.T, where, "counts and numbers of simulations must be whole numbers")
    return values


def _issues(
    table: Header, columns: ColumnsByRole, times: ColumnsByRole, starts: pd.Series
) -> pd.DataFrame:
    """The rows of one forecast have the same start, area, sequence and time of issue."""
    keys = {role: columns[role] for role in _OF_A_FORECAST if role in columns}
    if "longitude" in keys:
        known = np.flatnonzero(~np.isnan(keys["longitude"] + keys["latitude"]))
        lon, lat = keys["longitude"], keys["latitude"]
        lon[known], lat[known] = checked_places(
            lon[known], lat[known], lambda row: table.where(known[row]), table.reading
        )
    frame = pd.DataFrame({"start": starts, **keys})
    if "model" in columns:
        frame["model"] = [name.decode(errors="replace") for name in columns["model"].tolist()]
    if "sequence" in columns:
        frame["sequence"] = _texts(columns["sequence"])
    return frame.assign(issued=times["issued"]) if "issued" in times else frame


def forecasts_in(
    given: Source | pd.DataFrame, reading: CountReading
) -> dict[str, list[CountForecast]]:
    """By model."""
    table = open_table(given, kinds.COUNTS, reading)
    layout, where = _layout(table, reading), table.where
    levels = levels_of(layout)
    table.use(layout, dict.fromkeys(levels, SCORE))
    record_layout("count-table", table.names_by_role(layout))
    read = table.take()
    times = window_times(table, read)
    targets = _targets(table, read, times, to_epoch(reading.start_time))
    stated, quantiles = _stated(table, read), np.array([read[role] for role in levels]).T
    simulated = _simulated(read, where) if "count" in read else None
    if simulated is not None and (stated or levels):
        raise table.error(
            "the column count holds simulated counts, so the table must not also have "
            "probabilities, ranges or quantiles"
        )
    keys = _issues(table, read, times, targets["start"])
    columns, listed = (
        {key: targets[key].to_numpy() for key in TARGET} | stated,
        keys.to_dict("list"),
    )
    number_of = keys.groupby(list(keys), dropna=False).ngroup().to_numpy()
    target_of = targets.groupby(list(TARGET), dropna=False).ngroup().to_numpy()
    forecasts: dict[str, list[CountForecast]] = {}
    for rows in _groups(number_of, np.arange(len(keys))):
        histograms, about = None, {role: values[rows[0]] for role, values in listed.items()}
        if simulated is not None:
            groups = _groups(target_of[rows], rows)
            histograms = [Histogram.of(*simulated[:, group]) for group in groups]
            rows = np.array([group[0] for group in groups])
        statements = statements_of(
            {name: values[rows] for name, values in columns.items()},
            lambda row, rows=rows: where(int(rows[row])),  # type: ignore[misc]
            levels=[*levels.values()],
            quantiles=quantiles[rows] if levels else None,
            histograms=histograms,
        )
        try:
            forecast = CountForecast(statements, **_keywords(about))
        except InputError as error:
            raise InputError(f"{where(int(rows[0]))}: {error}") from None
        forecasts.setdefault(about.get("model", ""), []).append(forecast)
    return forecasts


def _groups(codes: np.ndarray, rows: np.ndarray) -> list[np.ndarray]:
    order = np.argsort(codes, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(codes[order])) + 1)


def _keywords(about: dict) -> dict:
    known = {role: value for role, value in about.items() if value == value and value != ""}
    keywords = {role: known.get(role) for role in ("sequence", *_OF_A_FORECAST[:2])}
    if known.keys() & _OF_A_FORECAST[2:]:
        keywords["circle"] = [about[role] for role in _OF_A_FORECAST[2:]]
    return keywords | {"issued": to_datetime(known.get("issued"))}


def is_count_table(file: File) -> bool:
    """Also one that lacks a column, so that its reader can say which."""
    roles = file.roles(kinds.COUNTS)
    states = roles & {"probability", "range", "lower", "count"} or levels_of(file.names)
    has_cells = "longitude" in roles and "radius" not in roles
    is_other = {*map(plain_name, file.names)} & {
        "lonmin",
        "west",
        "rate",
        "catalogid",
        "x",
        "depth",
    }
    fits = states and ("magnitude" in roles or None not in roles)
    return bool(fits or any(map(_FOR_ONE_MAGNITUDE.search, file.names))) and not (
        has_cells or is_other
    )


def read_count_table(file: File) -> dict[str, list[CountForecast]]:
    assert isinstance(file.reading, CountReading)
    return forecasts_in(file.source, file.reading)


FORMATS = [
    Format("count-table", COUNTS, "text", read_count_table, is_count_table, always, ("columns",))
]
