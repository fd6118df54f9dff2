"""Which columns hold an event's time, and the times that they give together."""

import re
from collections.abc import Container, Iterable, Sequence
from itertools import takewhile

import numpy as np

from csep_scores._core.checks import refuse
from csep_scores._core.errors import InputError, Where, warn
from csep_scores._core.times import Times, from_decimal_years, from_parts, parse_times
from csep_scores._core.wording import keyword
from csep_scores._tables.columns import CLOCK_PARTS, DATE_PARTS, JMA_TIME, TIME_PARTS
from csep_scores._tables.header import Header
from csep_scores._tables.quantities import says_local, utc_offset

_CLOCK = re.compile(r"\d\d?:\d\d?(:\d\d?([.,]\d*)?)?\s*([AaPp][Mm]|Z)?")
_COMPACT_CLOCK = re.compile(r"\d{1,8}|\d{1,6}[.,]\d*")
_MIDNIGHT = r"[ T]0?0:00(:00(\.0*)?)?(Z|\+00:00)?"
_DAY_ALONE = re.compile(rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}({_MIDNIGHT})?")
_OWN_ZONE = re.compile(rb"(?i)[:T]\d.*(z|utc|gmt|[+-]\d\d?(:?\d\d)?)\s*$")
_COMPACT_MINUTE = re.compile(r"(1\d|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d")


def time_columns(table: Header) -> dict[str, int]:
    """The columns that make up the time, by role."""
    _prefer_origin_time(table)
    _take_day_as_date(table)
    roles = _time_roles(table)
    layout = dict(zip(roles, table.require(*roles), strict=True))
    is_clock = len(roles) > 1 and _COMPACT_CLOCK.fullmatch(table.first_of(layout[roles[-1]]))
    if "time" in layout and not is_clock and (unit := _counted_in(table, layout["time"])):
        return {unit: layout["time"]}
    if {"time_in_ms", "time_in_s"} & set(layout):
        return layout
    first = table.first_of(layout[roles[0]])
    if roles == ["time"] and _CLOCK.fullmatch(first):
        dates = _unread(table, _DAY_ALONE)
        raise InputError(
            f"{table.where(0)}: {first!r} is not a time, but only a time of day; name the column "
            f"of dates with {keyword('columns', {'date': dates[0] if dates else 'NAME'})}"
        )
    if not ({"time", "hour"} & set(layout) or _has_clock(first)):
        _refuse_unread_clock(table)
    if roles[-1] in TIME_PARTS[:-1]:
        _warn_of_unread_part(table, roles[-1], layout[roles[-1]] + 1)
    if (zone := table.column("zone")) is not None:
        layout["zone"] = zone
    return layout


def _has_clock(cell: str) -> bool:
    return ":" in cell and not _DAY_ALONE.fullmatch(cell)


def _take_day_as_date(table: Header) -> None:
    """A column called "time" holds only dates if the time of day has columns of its own."""
    if table.roles.count("time") != 1 or "date" in table.roles or "time" in table.chosen:
        return
    index = table.roles.index("time")
    if _DAY_ALONE.fullmatch(table.first_of(index)) and (
        "hour" in table.roles or _unread(table, _CLOCK)
    ):
        table.roles[index] = "date"


def _prefer_origin_time(table: Header) -> None:
    """pyCSEP's data frames hold each time twice."""
    if "origin_time" in table.names and table.roles[table.names.index("origin_time")] == "time":
        for index, name in enumerate(table.names):
            if name == "datetime" and table.roles[index] == "time":
                table.roles[index] = None


def leading(parts: tuple[str, ...], roles: Container[str | None]) -> list[str]:
    """The parts up to the first that a table lacks."""
    return list(takewhile(roles.__contains__, parts))


def _time_roles(table: Header) -> list[str]:
    def first(role: str) -> str:
        return table.first_of(table.roles.index(role))

    for counted in ("time_in_ms", "time_in_s"):
        if counted in table.roles:
            return [counted]
    date_parts, clock_parts = leading(DATE_PARTS, table.roles), leading(CLOCK_PARTS, table.roles)
    if "time" in table.roles:
        if "date" in table.roles:
            return ["date", "time"]
        clock_only = _CLOCK.fullmatch(first("time")) or _COMPACT_CLOCK.fullmatch(first("time"))
        return [*date_parts, "time"] if clock_only and len(date_parts) == 3 else ["time"]
    all_parts = len(date_parts) == 3 and len(clock_parts) >= 2
    if "date" in table.chosen or ("date" in table.roles and not all_parts):
        return ["date"] if _has_clock(first("date")) else ["date", *clock_parts]
    if len(date_parts) == 3:
        return date_parts + clock_parts
    if date_parts and "day" in table.roles:
        return list(DATE_PARTS)  # the month is there under a name that we do not know
    return date_parts or ["time"]


def _counted_in(table: Header, index: int) -> str | None:
    """The role of a column of times since 1970, if its unit is certain."""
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


def _unread(table: Header, form: re.Pattern[str]) -> list[str]:
    """The names of the columns with no role whose first value has this form."""
    cells = {name: table.first_of(table.names.index(name)) for name in table.unused_names()}
    return [name for name, cell in cells.items() if form.fullmatch(cell)]


def _refuse_unread_clock(table: Header) -> None:
    if clocks := _unread(table, _CLOCK):
        name = clocks[0]
        raise InputError(
            f"{table.where(0)}: the column {name!r} seems to hold the time of day; if that is "
            f"in UTC pass {keyword('columns', {'time': name})}, else save the times with "
            "their offset"
        )


def has_own_zone(texts: Iterable[bytes]) -> np.ndarray:
    return np.array([bool(_OWN_ZONE.search(text)) for text in texts], bool)


def stated_offset(table: Header, own: Sequence[int], others: Sequence[int] = ()) -> int:
    """The milliseconds by which the header says that the time in these columns is ahead of UTC.

    If they state no zone, they are in that of the `others`, the table's other columns of times.
    """
    if any(map(table.holds_zones, own)):
        return 0
    for name in map(table.name_of, own):
        if says_local(name) and not has_own_zone(table.first_of(i).encode() for i in own).any():
            raise table.error(
                f"there is no time column in UTC: the times in {name!r} are local, but their "
                'offset from UTC is not stated. Put it in the name, as in "time (UTC+9)", or end '
                "each time with it, as in +09:00"
            )
        if name == JMA_TIME:
            warn(
                f"{table.origin}: the times in {name!r} are taken as UTC. If they are in Japan's "
                f"time, call the column {name} (UTC+9)",
                ignored=True,
            )
    for indices in own, others:
        offsets = {utc_offset(name): name for name in map(table.name_of, indices)}
        offsets.pop(None, None)
        if len(offsets) > 1:
            raise table.error(
                f"{' and '.join(map(repr, offsets.values()))} state different zones, so that of "
                f"{table.name_of(own[0])!r} is unclear; save all the times in one zone"
            )
        if offsets:
            return next(iter(offsets)) or 0
    return 0


def stated_day_first(table: Header, indices: Iterable[int]) -> bool | None:
    """The user's option, or else what a name such as "Date (dd/mm/yyyy)" states."""
    day_first = table.reading.day_first
    for name in map(table.name_of, indices):
        if re.search(r"(?i)yy\W?dd\W?mm", name):
            raise table.error(f"{name!r} has the day between year and month; save it as 2019-07-26")
        if found := re.search(r"(?i)(dd\W?mm|mm\W?dd)\W?yy", name):
            if day_first not in (None, stated := found[1][0] in "dD"):
                raise table.error(f"{name!r} contradicts {keyword('day_first', day_first)}")
            day_first = stated
    return day_first


def origin_times(
    columns: dict[str, np.ndarray], where: Where, day_first: bool | None, offset: int = 0
) -> Times:
    """`offset` is that of the times which do not end with their own."""
    times = _as_written(columns, where, day_first)
    if not offset:
        return times
    texts = columns.get("time", columns.get("date"))
    is_local = np.ones(len(times.value), bool) if texts is None else ~has_own_zone(texts)
    return times.later_by(-offset * is_local)


def _as_written(columns: dict[str, np.ndarray], where: Where, day_first: bool | None) -> Times:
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
        days = _without_midnight(columns["date"]) if "hour" in columns else None
        if days is None or (np.char.find(days, b":") >= 0).any():
            return parse_times(columns["date"], where, day_first)
        dates = parse_times(days, where, day_first)
        refuse(
            dates.latest - dates.value != 86_400_000,
            where,
            "the date must be a single day, since another column gives the time of day",
        )
        first_day = {"year": 1970.0, "month": 1.0, "day": 1.0}
        parts = {part: np.full(len(dates.value), value) for part, value in first_day.items()}
        return _from_columns(columns | parts, where).later_by(dates.value)
    return _from_columns(columns, where)


def _from_count(milliseconds: np.ndarray, where: Where, unit: str) -> Times:
    years_1_to_9999 = (milliseconds >= -62_135_596_800_000) & (milliseconds < 253_402_300_800_000)
    refuse(~years_1_to_9999, where, f"the time is missing, or is not in {unit} since 1970")
    return Times.exact(np.floor(milliseconds).astype(np.int64))


def _without_midnight(dates: np.ndarray) -> np.ndarray:
    """Spreadsheets and pandas write a date as its midnight."""
    if not (np.char.find(dates, b":") >= 0).any():
        return dates
    distinct, rows = np.unique(dates, return_inverse=True)
    midnight = re.compile(_MIDNIGHT.encode() + rb"\s*$")
    return np.array([midnight.sub(b"", date) for date in distinct], "S")[rows]


def _withleading_zeros(clocks: np.ndarray, dates: np.ndarray) -> np.ndarray:
    """Restore the zeros that a time of day loses as a number: hhmmss, or hypoDD's hhmmsscc."""
    whole, point, fraction = np.char.partition(np.char.strip(clocks), b".").T
    digits, is_number = np.char.str_len(whole).max(), np.char.isdigit(whole)
    if digits == 6:
        padded = np.char.add(np.char.zfill(whole, 6), np.char.add(point, fraction))
    elif digits in (7, 8) and not (point == b".").any():
        days = np.array([re.sub(rb"\D", b"", date) for date in dates])
        is_number &= whole != days
        padded = np.array([b"%s.%s" % (c[:6], c[6:]) for c in np.char.zfill(whole, 8)])
    else:
        return clocks
    return np.where(is_number, padded, clocks)


def _time_texts(columns: dict[str, np.ndarray], where: Where) -> np.ndarray:
    """The column of times, with the date before those that are only a time of day."""
    times, dates = columns["time"], columns.get("date")
    if not len(times) or (dates is None and "year" not in columns):
        return times
    if dates is None:
        days = _from_columns({part: columns[part] for part in DATE_PARTS}, where)
        refuse(days.latest - days.value != 86_400_000, where, "a part of the date is missing")
        dates = days.value.astype("M8[ms]").astype("M8[D]").astype("S10")
    dates = _without_midnight(dates)
    colon = np.char.find(times, b":")
    if (colon < 0).all():
        times = _withleading_zeros(times, dates)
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
