"""The USGS's aftershock forecasts: every version of its forecast.json."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from csep_scores._core.errors import InputError, warn
from csep_scores._core.times import to_datetime
from csep_scores._core.wording import keyword
from csep_scores._forecasts.count import CountForecast
from csep_scores._forecasts.count_statements import statements_of
from csep_scores._tables.source import Source
from csep_scores.io._format_table import COUNTS, CountReading, File, Format, always
from csep_scores.io._formats.json_catalogs import JsonObject, parse_json

_KEYS = {
    "probability": "probability",
    "lower": "p95minimum",
    "upper": "p95maximum",
    "median": "median",
}
_CIRCLE = "regionCenterLon", "regionCenterLat", "regionRadius"
_BOX = "regionMinLon", "regionMinLat", "regionMaxLon", "regionMaxLat"
# One of the two programs that write the format ends lists with a comma. Text is passed over.
_TRAILING_COMMA = re.compile(rb'("(?:[^"\\]|\\.)*+")|,(?=\s*+[]}])')
# In milliseconds since 1970: the years 1973 and 2286. A time in seconds lies before the first.
_TIMES = 1e11, 1e13
_JUST_ABOVE = 1e-4


def _parsed(source: Source) -> JsonObject:
    try:
        return parse_json(source)
    except InputError:
        return parse_json(replace(source, data=_TRAILING_COMMA.sub(rb"\1", source.data)))


def _number(owner: object, key: str, place: str, *, required: bool = True) -> float:
    if not isinstance(owner, dict):
        raise InputError(f"{place}: expected an object with {key!r}, not {str(owner)[:60]}")
    value = owner.get(key)
    if value is None and not required:
        return np.nan
    if type(value) not in (int, float) or not abs(value) < 1e300:  # type: ignore[arg-type]
        raise InputError(f"{place}: {key!r} is {'missing' if value is None else 'no number'}")
    return float(value)  # type: ignore[arg-type]


def _time(owner: object, key: str, place: str) -> int:
    value = _number(owner, key, place)
    if not _TIMES[0] <= abs(value) < _TIMES[1]:
        raise InputError(f"{place}: {key!r} is {value:.0f}, and not in milliseconds since 1970")
    return int(value)


def _listed(owner: JsonObject, key: str, place: str) -> list[Any]:
    if not isinstance(items := owner.get(key), list) or not items:
        raise InputError(f"{place}: {key!r} is missing or empty, so this is not a USGS forecast")
    return items


def _numbers(values: object, size: int, place: str) -> np.ndarray:
    try:
        array = np.array(values, float)
    except (TypeError, ValueError, OverflowError):
        array = np.zeros((0, 0))
    if array.shape != (size,):
        raise InputError(f"{place} must be {size} numbers, one for each of 'fractileProbabilities'")
    return array


def _area(parameters: JsonObject, place: str, has_other_area: bool) -> dict[str, list[float]]:
    kind = parameters.get("regionType", "circle" if _CIRCLE[0] in parameters else None)
    if kind not in (None, "circle", "rectangle"):
        if not has_other_area:
            raise InputError(
                f"{place}: the regionType {kind!r} is neither circle nor rectangle; give the area "
                f"to count in with {keyword('circle')} or {keyword('box')}"
            )
        warn(f"the events are counted in the area that you gave, and not in the stated {kind}")
        return {}
    name, keys = ("circle", _CIRCLE) if kind == "circle" else ("box", _BOX)
    return {name: [_number(parameters, key, place) for key in keys]} if kind else {}


def read_usgs_forecast(file: File) -> dict[str, list[CountForecast]]:
    content, origin = _parsed(file.source), file.source.path
    reading = file.reading
    assert isinstance(reading, CountReading)
    levels = content.get("fractileProbabilities") or []
    levels = _numbers(levels, np.size(levels), f"{origin}: 'fractileProbabilities'")
    times, values, fractiles, places = [], [], [], []
    for number, window in enumerate(_listed(content, "forecast", origin), 1):
        place = f"{origin}, window {number}"
        period = _time(window, "timeStart", place), _time(window, "timeEnd", place)
        bins = _listed(window, "bins", place)
        if reading.above_mainshock and isinstance(above := window.get("aboveMainshockMag"), dict):
            bins = (
                [*bins, above]
                if all(b.get("magnitude") != above.get("magnitude") for b in bins)
                else bins
            )
        for index, each in enumerate(bins, 1):
            places.append(f"{place}, bin {index}")
            magnitude = _number(each, "magnitude", places[-1])
            # An event of the mainshock's own magnitude is not above it.
            magnitude += _JUST_ABOVE * (each is window.get("aboveMainshockMag"))
            stated = (_number(each, key, places[-1], required=False) for key in _KEYS.values())
            times.append(period)
            values.append((magnitude, *stated))
            given = each.get("fractileValues", np.full(len(levels), np.nan))
            fractiles.append(_numbers(given, len(levels), f"{places[-1]}: 'fractileValues'"))
    columns = dict(zip(("start", "end"), np.array(times).T, strict=True))
    columns |= dict(zip(("min_magnitude", *_KEYS), np.array(values).T, strict=True))
    rows = statements_of(columns, places.__getitem__, levels=levels, quantiles=np.array(fractiles))
    model, place = content.get("model"), f"{origin}, model.parameters"
    parameters = model.get("parameters") if isinstance(model, dict) else None
    mainshock = _number(parameters, "magMain", place)
    assert isinstance(parameters, dict)
    own, at_last, *recovery = (
        _number(parameters, k, place, required=False) for k in ("Mc", "Mcat", "F", "G", "H")
    )
    issued = _time(content, "creationTime", origin) if "creationTime" in content else None
    area = _area(parameters, place, reading.has_area)
    try:
        forecast = CountForecast(
            rows,
            issued=to_datetime(issued),
            mainshock_magnitude=mainshock,
            completeness=None if np.isnan(stated_mc := np.fmax(own, at_last)) else stated_mc,
            **area,  # type: ignore[arg-type]
        )
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if np.isfinite(recovery).all():
        forecast._recovery = recovery[0], recovery[1], recovery[2]
    return {"": [forecast]}


def is_usgs_forecast(file: File) -> bool:
    return b'"timeStart"' in file.source.data and b'"forecast"' in file.source.data


FORMATS = [Format("usgs-aftershocks", COUNTS, "json", read_usgs_forecast, is_usgs_forecast, always)]
