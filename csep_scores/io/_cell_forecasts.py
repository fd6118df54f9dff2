"""`load_probability_forecasts` and `load_alarm_forecasts`: from a table of cells and windows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import TypedDict, TypeVar, Unpack

import numpy as np
import pandas as pd

from csep_scores._core.cells import as_typed, cells_of
from csep_scores._core.checks import refuse
from csep_scores._core.docstrings import documented_with
from csep_scores._core.errors import warn
from csep_scores._core.files import StrPath, default_name
from csep_scores._core.grid import grid_of_region
from csep_scores._core.periods import Period
from csep_scores._core.regions import Region
from csep_scores._core.times import DAY, Time
from csep_scores._core.wording import agreeing, keyword, some_of
from csep_scores._forecasts.alarm import AlarmForecast
from csep_scores._forecasts.probability import ProbabilityForecast
from csep_scores._tables.columns import plain_name
from csep_scores._tables.header import MISSING, Header, is_named
from csep_scores._tables.kinds import CELLS, Reading
from csep_scores._tables.opening import open_table
from csep_scores._tables.quantities import (
    NUMBER,
    PROBABILITY,
    is_measurement,
    number,
    without_remark,
)
from csep_scores._tables.source import open_source
from csep_scores._tables.window_times import ends_after, has_starts, window_columns, window_times
from csep_scores.io._cell_places import PLACES, cells_in_region, own_cells
from csep_scores.io._format_table import BY_CELL, File, format_of, record_layout
from csep_scores.io._model_columns import Held, chosen_models, describes_rows, model_columns
from csep_scores.io._region_files import load_region

_Forecast = TypeVar("_Forecast", ProbabilityForecast, AlarmForecast)

# One model in several forms, as in the layout that is proposed for pyCSEP. Rates are not read.
_FORMS = "alarmscore", "probability", "rateperday", "rate", "rates", "dispersion"
# A model's column may say "(%)". Other remarks are a part of its name.
_IN_PERCENT = replace(PROBABILITY, usual="")


class CellTableOptions(TypedDict, total=False):
    models: Sequence[str] | None
    min_magnitude: float | None
    start_time: Time
    end_time: Time
    window: str | timedelta | None
    region: Region | StrPath | None
    cell_size: float | None
    anchor: str | None
    columns: Mapping[str, str | int] | None
    day_first: bool | None
    swap_latlon: bool
    encoding: str | None


_documented = documented_with(
    {
        "path": "A table, or a DataFrame. A row names its cell by `lon` and `lat`, by its edges, "
        "or by its number in `region`; with none of these, each window's rows are in the region's "
        "order. It names its window by `start`, and perhaps `end`.",
        "models": "The columns to read as models; by default every numeric column that has no "
        "other meaning.",
        "min_magnitude": "The smallest magnitude of the target events, if no column gives it.",
        "start_time": "The start of the one window, for a table with no times.",
        "end_time": "Its end.",
        "window": 'The length of the windows, such as "30D", for a table with no column of ends.',
        "region": "The cells: a pyCSEP region, or anything that `load_region` takes. By default "
        "the table's own cells.",
        "cell_size": "The side of a cell in degrees; by default the smallest distance between two "
        "cells.",
        "anchor": 'Whether `lon` and `lat` are each cell\'s "midpoint" (the default) or "origin".',
        "columns": "The name of a quantity's column, where it is unusual, as in "
        '``{"cell": "grid_id"}``. A number is a position, from 1.',
        "day_first": "Whether 01/02/2024 is in February. Needed only if the table leaves it open.",
        "swap_latlon": "Whether the table has latitudes where longitudes belong, and the reverse.",
        "encoding": "The encoding of text that has no byte-order mark; by default UTF-8.",
    }
)


def _layout(table: Header) -> dict[str, int]:
    """The columns of the cell, the window and the magnitude."""
    place = next((each for each in PLACES if set(table.roles) >= set(each)), ("cell",))
    if "cell" in table.chosen:
        place = ("cell",)
    if table.reading.swap_latlon and place == ("cell",):
        raise table.error(f"{keyword('swap_latlon')} does not apply, since it has no places")
    roles = [role for role in (*place, "magnitude") if role in table.roles]
    return window_columns(table) | dict(zip(roles, table.require(*roles), strict=True))


def _form(name: str) -> str:
    return plain_name(without_remark(name)[0])


def _read(
    table: Header, chosen: Sequence[str], is_probability: bool, name: str
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The columns by their role, and the values of each model. `name` is the file's."""
    layout, forms = _layout(table), [*map(_form, table.names)]
    own = next((f for f in (_FORMS[1:2] if is_probability else _FORMS[:3]) if f in forms), None)
    numeric = {
        table.names[index]: index
        for index in table.columns_besides(layout.values())
        if is_named(table.names[index]) and table.roles[index] is None
        if forms[index] == own or forms[index] not in _FORMS
        if (cell := table.first_of(index)) in MISSING
        or cell.startswith("#")  # a spreadsheet's error
        or is_measurement(cell)
        or number(cell, infinite=True) is not None
    }
    if chosen:
        numeric = {each: table.names.index(each) for each in chosen_models(chosen, table.names)}
    unread = [each for each in numeric if not chosen and describes_rows(each, table.names)]
    wanted = {f"model {each}": index for each, index in numeric.items() if each not in unread}
    quantities = dict.fromkeys(
        wanted, _IN_PERCENT if is_probability else replace(NUMBER, units={"%": 1})
    )
    table.use(layout | wanted, quantities, explained=set(numeric.values()))
    columns = table.take()
    models = {role.removeprefix("model "): columns.pop(role) for role in wanted}
    if not chosen:
        held: Held = "probabilities" if is_probability else "alarms"
        models = {each: models[each] for each in model_columns(table, models, held, unread=unread)}
    if not models:
        raise table.error(
            f"none of {some_of(table.names)} is a model; name them with {keyword('models')}"
        )
    table.layout = layout | {f"model {each}": numeric[each] for each in models}
    record_layout("cell-table", table.names_by_role(table.layout))
    if not chosen and [*map(_form, models)] == [own]:
        return columns, {name: models.popitem()[1]}
    return columns, models


def _windows(
    table: Header, columns: dict[str, np.ndarray], size: int, options: CellTableOptions
) -> tuple[list[Period], np.ndarray]:
    """The windows in time order, and each row's."""
    start, end, length = options.get("start_time"), options.get("end_time"), options.get("window")
    times = window_times(table, columns)
    if "start" not in times:
        if "end" in times:
            raise table.error(
                "the table has a column for the windows' ends, but no column called start"
            )
        period = Period.between(start, end)
        if period.start is not None and length is not None:
            period, given = Period.lasting(period.start, length), period
            if given.end not in (None, period.end):
                raise table.error(
                    f"the table has no column called start, so it is for the one window {given}, "
                    f"whose length differs from {keyword('window', length)}"
                )
        return [period], np.zeros(size, int)
    if start is not None or end is not None:
        raise table.error(
            f"the table states its own windows, so {keyword('start_time')} does not apply"
        )
    starts, ends = times["start"], times.get("end")
    if ends is not None:
        pairs, window = np.unique([starts, ends], axis=1, return_inverse=True)
        if length is not None and ends_after(table, columns, 0, int(starts[0]), length) != ends[0]:
            warn(
                f"{table.origin}: it keeps its own ends, and not {keyword('window', length)}",
                ignored=True,
            )
        return [*map(Period, *pairs.tolist())], window.ravel()
    starts, first, window = np.unique(starts, return_index=True, return_inverse=True)
    if length is None:
        if len(steps := np.unique(np.diff(starts))) != 1:
            raise table.error(
                f"the windows have no ends; give their length, as in {keyword('window', '30D')}"
            )
        length = timedelta(milliseconds=int(steps[0]))
        warn(
            f"{table.origin}: each window is taken to last {steps[0] / DAY:g} "
            f"{agreeing(steps[0] / DAY, 'day', 'days')}, until the next starts; give "
            f"{keyword('window')} if it does not"
        )
    rows = zip(first.tolist(), starts.tolist(), strict=True)
    return [Period(t, ends_after(table, columns, row, t, length)) for row, t in rows], window


def _magnitude(table: Header, stated: np.ndarray | None, given: float | None) -> float:
    if stated is None:
        if given is None:
            raise table.error(
                "the table does not state the smallest target magnitude; give "
                f"{keyword('min_magnitude')}"
            )
        return float(as_typed(np.array(given, float)))
    refuse(
        np.isnan(stated) | (stated != stated[0]),
        table.where,
        "the magnitude is missing, or differs from the first row's; a table must be for a single "
        "magnitude threshold",
    )
    if given is not None and abs(given - stated[0]) > 1e-6:
        raise table.error(f"it is for magnitudes from {stated[0]:g}, and not from {given:g}")
    return float(as_typed(stated[0]))


def _load(
    path: StrPath | pd.DataFrame, kind: type[_Forecast], options: CellTableOptions
) -> dict[str, list[_Forecast]]:
    if unknown := options.keys() - CellTableOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    reading = Reading(
        encoding=options.get("encoding"),
        columns=options.get("columns"),
        day_first=options.get("day_first"),
        swap_latlon=options.get("swap_latlon", False),
    )
    given: Sequence[str] | None = options.get("models")
    name = "forecast"
    chosen = [given] if isinstance(given, str) else [*map(str, given or ())]
    if isinstance(path, pd.DataFrame):
        table = open_table(path, CELLS, reading, chosen)
    else:
        file, name = File(open_source(path, reading.encoding)), default_name(path)
        table = open_table(format_of(file, BY_CELL).read(file), CELLS, reading, chosen)
    columns, models = _read(table, chosen, kind is ProbabilityForecast, name)
    periods, window = _windows(table, columns, len(next(iter(models.values()))), options)
    region, size, anchor = options.get("region"), options.get("cell_size"), options.get("anchor")
    if region is None:
        region, cell = own_cells(table, columns, size, anchor)
    else:
        region = load_region(region, cell_size=size, anchor=anchor)
        cell = cells_in_region(table, columns, window, region, anchor)
    magnitude = _magnitude(table, columns.get("magnitude"), options.get("min_magnitude"))
    _check_complete(table, periods, window, region, cell)
    rows = np.split(np.argsort(window, kind="stable"), np.cumsum(np.bincount(window))[:-1])
    forecasts: dict[str, list[_Forecast]] = {}
    for model, values in models.items():
        _check_values(table, values, window, model, kind is ProbabilityForecast)
        forecasts[model] = []
        for period, own in zip(periods, rows, strict=True):
            if not np.isnan(values[own[0]]):
                by_cell = np.zeros(len(cells_of(region)))  # a masked cell may be left out
                by_cell[cell[own]] = values[own]
                start, end = period.datetimes
                about = {"min_magnitude": magnitude, "start_time": start, "end_time": end}
                forecasts[model].append(kind(by_cell, region=region, name=model, **about))  # type: ignore[arg-type]
    return forecasts


def _check_complete(
    table: Header, periods: Sequence[Period], window: np.ndarray, region: Region, cell: np.ndarray
) -> None:
    """Every window must list every cell once. This takes no more memory than the rows do."""
    cells, is_needed = cells_of(region), grid_of_region(region, None).in_use("space")
    refuse(
        pd.Index(window * len(cells) + cell).duplicated(),
        table.where,
        "this cell appears twice in its window; each model needs a column of its own"
        + ", and the windows a column called start" * (not has_starts(table.layout)),
    )
    for short in np.flatnonzero(np.bincount(window, is_needed[cell]) < is_needed.sum())[:1]:
        absent = np.setdiff1d(np.flatnonzero(is_needed), cell[window == short])[0]
        raise table.error(f"the window {periods[short]} lacks {cells.describe(absent)}")


def _check_values(
    table: Header, values: np.ndarray, window: np.ndarray, name: str, is_probability: bool
) -> None:
    """A model may leave whole windows blank."""
    has_window = np.bincount(window, ~np.isnan(values)) > 0
    if not has_window.any():
        raise table.error(f"the column {name!r} is empty")
    refuse(
        ~np.isfinite(values) & has_window[window],
        table.where,
        f"the value of {name!r} is missing or infinite",
    )
    if is_probability:
        refuse(
            (values < 0) | (values > 1),
            table.where,
            lambda row: (
                f"{values[row]:g} in {name!r} is not a probability. If it is in percent, end the "
                f"column's name with (%); if the column is not a model, choose the others with "
                f"{keyword('models')}; if only the order of its values matters, read the table as "
                "alarms"
            ),
        )


@_documented
def load_probability_forecasts(
    path: StrPath | pd.DataFrame, **options: Unpack[CellTableOptions]
) -> dict[str, list[ProbabilityForecast]]:
    """Read a table with a row for each cell and window, and a column for each model.

    A table with the columns `alarm_score`, `probability` and `rate_per_day` is of one model, which
    is named after the file.

    Returns:
        By each model's name, a `ProbabilityForecast` for each window, in time order.

    Example:
        >>> import pandas as pd
        >>> from csep_scores import io
        >>> table = pd.DataFrame({"lon": [0.5, 1.5], "lat": 0.5, "forest": [0.2, 0.1]})
        >>> io.load_probability_forecasts(table, min_magnitude=5)
        {'forest': [<ProbabilityForecast forest: 2 cells, M5 or more, any time to any time>]}
    """
    return _load(path, ProbabilityForecast, options)


@_documented
def load_alarm_forecasts(
    path: StrPath | pd.DataFrame, **options: Unpack[CellTableOptions]
) -> dict[str, list[AlarmForecast]]:
    """Read the same tables as `load_probability_forecasts`, with numbers of any size.

    Returns:
        By each model's name, an `AlarmForecast` for each window, in time order.

    Example:
        >>> import pandas as pd
        >>> from csep_scores import io
        >>> table = pd.DataFrame({"lon": [0.5, 1.5], "lat": 0.5, "anomaly": [3.1, -0.4]})
        >>> io.load_alarm_forecasts(table, min_magnitude=5)["anomaly"][0].values
        array([ 3.1, -0.4])
    """
    return _load(path, AlarmForecast, options)
