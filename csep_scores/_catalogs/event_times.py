"""Which columns hold an event's time, and the times that they give together."""

import re

import numpy as np

from csep_scores._core.checks import refuse
from csep_scores._core.errors import InputError, Where, warn
from csep_scores._core.times import Times, from_decimal_years, from_parts, parse_times
from csep_scores._core.wording import keyword
from csep_scores._tables.header import Header

TIME_PARTS = ("year", "month", "day", "hour", "minute", "second")
_DATE_PARTS, _CLOCK_PARTS = TIME_PARTS[:3], TIME_PARTS[3:]
_CLOCK = re.compile(r"\d\d?:\d\d?(:\d\d?([.,]\d*)?)?\s*([AaPp][Mm]|Z)?")
_COMPACT_CLOCK = re.compile(r"\d{6}([.,]\d*)?")
_COMPACT_MINUTE = re.compile(r"(1\d|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d")


def time_columns(table: Header) -> dict[str, int]:
    """The columns that make up the time, by role."""
    _prefer_origin_time(table)
    roles = _time_roles(table)
    layout = dict(zip(roles, table.require(*roles), strict=True))
    if "time" in layout and (unit := _counted_in(table, layout["time"])):
        return {unit: layout["time"]}
    if {"time_in_ms", "time_in_s"} & set(layout):
        return layout
    has_clock = {"time", "hour"} & set(layout) or ":" in table.first_of(layout[roles[0]])
    if not has_clock:
        _refuse_unread_clock(table)
    if roles[-1] in TIME_PARTS[:-1]:
        _warn_of_unread_part(table, roles[-1], layout[roles[-1]] + 1)
    if (zone := table.column("zone")) is not None:
        layout["zone"] = zone
    return layout


def _prefer_origin_time(table: Header) -> None:
    """pyCSEP's data frames hold each time twice."""
    if "origin_time" in table.names and table.roles[table.names.index("origin_time")] == "time":
        for index, name in enumerate(table.names):
            if name == "datetime" and table.roles[index] == "time":
                table.roles[index] = None


def _time_roles(table: Header) -> list[str]:
    def leading(parts: tuple[str, ...]) -> list[str]:
        """The parts up to the first that the table lacks."""
        lacking = [index for index, part in enumerate(parts) if part not in table.roles]
        return list(parts[: min(lacking, default=len(parts))])

    def first(role: str) -> str:
        return table.first_of(table.roles.index(role))

    for counted in ("time_in_ms", "time_in_s"):
        if counted in table.roles:
            return [counted]
    date_parts, clock_parts = leading(_DATE_PARTS), leading(_CLOCK_PARTS)
    if "time" in table.roles:
        if "date" in table.roles:
            return ["date", "time"]
        clock_only = _CLOCK.fullmatch(first("time")) or _COMPACT_CLOCK.fullmatch(first("time"))
        return [*date_parts, "time"] if clock_only and len(date_parts) == 3 else ["time"]
    all_parts = len(date_parts) == 3 and len(clock_parts) >= 2
    if "date" in table.chosen or ("date" in table.roles and not all_parts):
        return ["date"] if ":" in first("date") else ["date", *clock_parts]
    if len(date_parts) == 3:
        return date_parts + clock_parts
    if date_parts and "day" in table.roles:
        return list(_DATE_PARTS)  # the month is there under a name that we do not know
    return date_parts or ["time"]


def _counted_in(table: Header, index: int) -> str | None:
    """The role of a column that counts from 1970, where its unit is beyond doubt."""
    cell, name = table.first_of(index), table.names[index]
    if table.holds_datetimes(index) or re.fullmatch(r"1\d{12}(\.\d*)?|-\d{11,14}", cell):
        return "time_in_ms"
    if name == "origin_time":  # pyCSEP's name for milliseconds
        from_pycsep = "counts" in table.names and re.fullmatch(r"-?\d+", cell)
        if from_pycsep or re.fullmatch(r"-?\d{11,13}", cell):
            return "time_in_ms"
        if not table.positional and re.fullmatch(r"-?\d{1,7}", cell):  # too short for a date
            return "time_in_ms"
    if re.fullmatch(r"-?\d{9,13}(\.\d*)?", cell) and not _COMPACT_MINUTE.fullmatch(cell):
        raise InputError(
            f"{table.where(0)}: {cell!r} is not a time with a known unit; if it counts seconds "
            f"since 1970 pass {keyword('columns', {'time_in_s': name})}, and if milliseconds "
            f"{keyword('columns', {'time_in_ms': name})}"
        )
    if re.fullmatch(r"(1\d|20)\d\d\.\d+", cell):
        raise InputError(
            f"{table.where(0)}: {cell!r} is not a time with a known unit; if it is a decimal year "
            f"pass {keyword('columns', {'year': name})}"
        )
    return None


def _warn_of_unread_part(table: Header, last: str, following: int) -> None:
    """Small whole numbers beside the last part that is read may be the next part."""
    unknown = following < len(table.roles) and table.roles[following] is None
    if unknown and re.fullmatch(r"[0-5]?\d(\.0*)?", table.first_of(following)):
        part, name = TIME_PARTS[TIME_PARTS.index(last) + 1], table.names[following]
        warn(
            f"{table.origin}: times are read only to the {last}; if the column {name!r} holds the "
            f"{part}, pass {keyword('columns', {part: name})}"
        )


def _refuse_unread_clock(table: Header) -> None:
    for name in table.unused_names():
        if _CLOCK.fullmatch(table.first_of(table.names.index(name))):
            raise InputError(
                f"{table.where(0)}: the column {name!r} seems to hold the time of day; if that is "
                f"in UTC pass {keyword('columns', {'time': name})}, else save the times with "
                "their offset"
            )


def origin_times(columns: dict[str, np.ndarray], where: Where, day_first: bool | None) -> Times:
    if "zone" in columns:
        refuse(
            ~np.isin(np.char.upper(columns["zone"]), [b"", b"UTC", b"GMT", b"Z", b"0"]),
            where,
            "a zone in a column of its own is not applied; end each time with it, as in +09:00",
        )
    if "time_in_s" in columns:
        return _from_count(np.round(columns["time_in_s"] * 1000, 3), where, "seconds")
    if "time_in_ms" in columns:
        return _from_count(columns["time_in_ms"], where, "milliseconds")
    if "time" in columns:
        return parse_times(_time_texts(columns, where), where, day_first)
    if "date" in columns:
        dates = parse_times(columns["date"], where, day_first)
        if "hour" not in columns:
            return dates
        refuse(dates.latest - dates.value != 86_400_000, where, "the date is not a day alone")
        first_day = {"year": 1970.0, "month": 1.0, "day": 1.0}
        parts = {part: np.full(len(dates.value), value) for part, value in first_day.items()}
        return _from_columns(columns | parts, where).later_by(dates.value)
    return _from_columns(columns, where)


def _from_count(milliseconds: np.ndarray, where: Where, unit: str) -> Times:
    years_1_to_9999 = (milliseconds >= -62_135_596_800_000) & (milliseconds < 253_402_300_800_000)
    refuse(~years_1_to_9999, where, f"the time is missing, or is not in {unit} since 1970")
    return Times.exact(np.floor(milliseconds).astype(np.int64))


def _time_texts(columns: dict[str, np.ndarray], where: Where) -> np.ndarray:
    """The column of times, with the date before those that are only a time of day."""
    times, dates = columns["time"], columns.get("date")
    if not len(times) or (dates is None and "year" not in columns):
        return times
    if dates is None:
        days = _from_columns({part: columns[part] for part in _DATE_PARTS}, where)
        refuse(days.latest - days.value != 86_400_000, where, "a part of the date is missing")
        dates = days.value.astype("M8[ms]").astype("M8[D]").astype("S10")
    colon = np.char.find(times, b":")
    whole_digits = np.char.str_len(np.char.partition(times, b".")[:, 0])
    clock_only = np.where(colon >= 0, colon <= 2, whole_digits <= 7)
    return np.where(clock_only, np.char.add(np.char.add(dates, b" "), times), times)


def _from_columns(columns: dict[str, np.ndarray], where: Where) -> Times:
    """Times from columns of their parts. The later parts may be absent or blank."""
    year = columns["year"]
    if len(year) and (year < 100).all():
        raise InputError(f"{where(0)}: the years have no century; write them with four digits")
    decimal = year % 1 > 0
    if "day" not in columns and decimal.any():
        return from_decimal_years(year, where)
    blank = np.full(len(year), np.nan)
    parts = np.array([columns.get(role, blank) for role in TIME_PARTS])
    known = None
    if not ((np.abs(parts) < 1e5).all() and parts[1:3].all()):
        parts, known = _filled_in(parts, where)
    refuse(
        (parts[1:5] != np.floor(parts[1:5])).T,
        where,
        "month, day, hour and minute must be whole numbers",
    )
    if decimal.any():
        rounded_up = ~decimal & (parts[1] == 12) & (parts[2] >= 29)  # 2019.9999 as 2020.000
        parts[0, rounded_up] -= 1
    parts[5] = parts[5] * 1000 + 1e-6
    return from_parts(np.floor(parts).astype(np.int64), where, known, last_hour=47)


def _filled_in(parts: np.ndarray, where: Where) -> tuple[np.ndarray, np.ndarray]:
    """The parts with the first possible value for each unknown one, and how many are known."""
    missing = np.isnan(parts)
    missing[1:3] |= parts[1:3] == 0  # as historical catalogs write an unknown month or day
    unknown = np.logical_or.accumulate(missing)
    stray = unknown & ~missing & (parts != 0)
    refuse(
        (stray | (np.abs(parts) >= 1e5)).any(axis=0) | missing[0],
        where,
        "a part of the time is missing or out of range",
    )
    return np.where(unknown, [[0], [1], [1], [0], [0], [0]], parts), 6 - unknown.sum(axis=0)
