"""Times in any ordinary spelling, to milliseconds since 1970-01-01 UTC."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from csep_scores._core.checks import refuse
from csep_scores._core.errors import InputError, Where, collected_warnings, warn
from csep_scores._core.wording import counted, keyword

Time = datetime | np.datetime64 | str | None
TIME_LENGTH = 40
DAY = 86_400_000
DAYS_IN_A_YEAR = 365.25
_BLOCK = 10_000  # times whose characters fit the processor's cache
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MONTH_NAMES = "january february march april may june july august september october november"
_MONTHS = {
    name[:length]: index
    for index, name in enumerate([*_MONTH_NAMES.split(), "december"], 1)
    for length in (3, 4, 9)
}
_TIME = re.compile(
    r"""(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?
    (?: (?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)
      | (?P<a>\d{1,4}|[a-z]{3,9})[-/.\s]+(?P<b>\d\d?|[a-z]{3,9})[-/.,\s]+(?P<c>\d{1,4}) )
    (?: (?P<gap>t|[\s,_]+|(?<=^(?:1\d|20)\d{6})) (?P<hour>\d\d?)
        (?: (?P<mark>[:-]|(?<=\d\d)) (?P<minute>\d\d|(?<=:)\d)
            (?: (?P=mark) (?P<second>\d\d?) (?:[.,](?P<fraction>\d*))? )? )?
        \s* (?P<half>[ap]m)?
        \s* (?:z|utc|gmt)? \s* (?:(?P<sign>[+-])(?P<zone>[01]?\d)(?::?(?P<zone_minute>[0-5]\d))?)?
    )?""",
    re.VERBOSE | re.ASCII,
)
_YEAR_FIRST = re.compile(r"(?P<year>(?:1\d|20)\d\d)(?:[-/](?P<month>\d\d?))?", re.ASCII)
_MONTH_FIRST = re.compile(r"(?P<month>\d\d?|[a-z]{3,9})[-/\s]+(?P<year>(?:1\d|20)\d\d)", re.ASCII)
_ISO = np.frombuffer(b"0000-00-00T00:00:00", "u1")[:, None]
_ISO_SLACK = np.where(ord("0") == _ISO, 9, 0).astype("u1")


class Times(NamedTuple):
    """Times, and the span in which each truly lies: a date alone stands for its whole day."""

    value: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray

    @classmethod
    def exact(cls, value: np.ndarray) -> "Times":
        return cls(value, value, value)

    @property
    def are_exact(self) -> bool:
        return self.earliest is self.latest or bool((self.earliest == self.latest).all())

    def later_by(self, milliseconds: np.ndarray) -> "Times":
        return Times(*(times + milliseconds for times in self))


def _month_starts(months: np.ndarray) -> np.ndarray:
    """The first day of each month, both counted from 1970."""
    return months.astype("M8[M]").astype("M8[D]").astype(np.int64)


def from_parts(
    parts: np.ndarray, where: Where, known: np.ndarray | None = None, *, last_hour: int = 24
) -> Times:
    """Times from six rows of integers: year, month, day, hour, minute and millisecond.

    `known` says how many of the six each time really has; by default all.
    """
    year, month, day, hour, minute, millisecond = parts
    if not year.size:
        return Times.exact(np.zeros(0, np.int64))

    def stamp(row: int) -> str:
        date_and_clock = "{:04}-{:02}-{:02} {:02}:{:02}".format(*parts[:5, row])
        return f"{date_and_clock}:{millisecond[row] / 1000:06.3f}"

    def cause(row: int) -> str:
        return f"{stamp(row)} is not a valid date and time"

    # Catalogs round up to second 60, minute 60 and hour 24 so often that it needs no note.
    low = np.array([[1], [1], [1], [0], [0], [0]], parts.dtype)
    high = np.array([[9999], [12], [31], [24], [60], [60_999]], parts.dtype)
    unusual = np.zeros(len(year), bool)
    if (parts.min(axis=1) < low[:, 0]).any() or (parts.max(axis=1) > high[:, 0]).any():
        unusual[:] = ((parts < low) | (parts > high)).any(axis=0)
        low[5], high[3:, 0] = -59_999, (last_hour, 119, 119_999)
        refuse(((parts < low) | (parts > high)).T, where, cause)
    months = (year - 1970) * 12 + month - 1
    first = months.min()
    starts = _month_starts(np.arange(first, months.max() + 2))
    since_first = (months - first).astype(np.intp)
    beyond = day > np.diff(starts).take(since_first)
    if beyond.any():
        julian = beyond & (month == 2) & (day == 29) & (year % 100 == 0) & (year <= 1800)
        refuse(beyond & ~julian, where, cause)
        row = int(julian.argmax())
        warn(
            f"{where(row)}: 29 February {year[row]} exists only in the Julian calendar, and is "
            f"read as 1 March ({counted(julian.sum(), 'such time')}); no other date is converted"
        )
    days = starts.take(since_first) + (day - 1)
    times = days * DAY + ((hour * 60 + minute) * 60_000 + millisecond)
    if unusual.any():
        row = int(unusual.argmax())
        warn(
            f"{where(row)}: {stamp(row)} has too many seconds, minutes or hours, and is carried "
            f"over to {np.datetime64(int(times[row]), 'ms')} "
            f"({counted(unusual.sum(), 'such time')})"
        )
    if known is None or (known == 6).all():
        return Times.exact(times)
    next_year = _month_starts(months + 12) * DAY
    next_month = _month_starts(months + 1) * DAY
    ends = [next_year, next_month, times + DAY, times + 3_600_000, times + 60_000, times]
    return Times(times, times, np.choose(known - 1, ends))


def from_decimal_years(years: np.ndarray, where: Where) -> Times:
    """Times such as 2019.51, each as exact as the column's last decimal allows."""
    refuse(~((years >= 1) & (years < 9999)), where, "the year is missing or out of range")
    whole = np.floor(years).astype(np.int64)
    start, end = (_month_starts((year - 1970) * 12) * DAY for year in (whole, whole + 1))
    times = start + np.round((years - whole) * (end - start)).astype(np.int64)
    for decimals in range(1, 8):
        if np.allclose(years, years.round(decimals), rtol=0, atol=1e-10):
            slack = round(366 * DAY * 10.0**-decimals / 2)
            return Times(times, times - slack, times + slack)
    return Times.exact(times)


def parse_times(
    texts: np.ndarray, where: Where, day_first: bool | None = None, *, has_option: bool = True
) -> Times:
    """Times from an array of bytes. Digits below the millisecond are cut off.

    `has_option` says whether the user can state the order of day and month.
    """
    parts, plain = np.empty((6, len(texts)), np.int32), np.empty(len(texts), bool)
    for start in range(0, len(texts), _BLOCK):
        block = slice(start, start + _BLOCK)
        parts[:, block], plain[block] = _iso_parts(texts[block])
    others = np.flatnonzero(~plain)
    if not others.size:
        return from_parts(parts, where)
    offsets = np.zeros(len(texts), np.int64)
    unordered = np.zeros(len(texts), bool)
    known = np.full(len(texts), 6)

    def shown(row: int) -> str:
        return repr(texts[row].decode(errors="replace"))

    for row in others.tolist():
        spelled = _spelled_parts(texts[row].decode(errors="replace").strip().lower())
        if spelled is None:
            raise InputError(
                f"{where(row)}: {shown(row)} is not a time; write it like 2019-07-06T03:19:53, "
                "with a four-digit year, in UTC or with an offset such as +09:00"
            )
        parts[:, row], known[row], offsets[row], unordered[row] = spelled
    if day_first is None:
        day_first = bool((unordered & (parts[1] > 12)).any())
        if not day_first and not (unordered & (parts[2] > 12)).any():
            remedy = f"pass {keyword('day_first', True)} or {keyword('day_first', False)}"
            remedy = remedy if has_option else "write the year first, as in 2019-07-06"
            refuse(
                unordered & (parts[1] != parts[2]),
                where,
                lambda row: f"{shown(row)} may have the day or the month first; {remedy}",
            )
    if day_first:
        parts[1:3, unordered] = parts[2:0:-1, unordered]
    return from_parts(parts, where, known).later_by(-offsets)


def _iso_parts(texts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The parts of each time, and whether it is plain ISO 8601 in UTC so that they hold.

    NumPy's own parser is not used: it takes "2019", "now" and "" for times.
    """
    texts = np.ascontiguousarray(texts, f"S{max(texts.itemsize, 28)}")
    # A row for each place in the text, so that every step below takes all the times at once.
    chars = texts.view("u1").reshape(-1, texts.itemsize)[:, :28].T.copy()
    chars[10, chars[10] == ord(" ")] = ord("T")
    tail = chars[19:]
    plain = tail[-1] == 0
    tail[:-1][(tail[:-1] == ord("Z")) & (tail[1:] == 0)] = 0
    # Less the pattern's own characters, a digit leaves its value and a separator leaves 0.
    head, fraction = chars[:19] - _ISO, tail[1:] - np.uint8(ord("0"))
    fraction *= tail[1:] != 0
    plain &= (head <= _ISO_SLACK).all(axis=0) & (fraction <= 9).all(axis=0)
    plain &= (tail[0] == ord(".")) | (tail[0] == 0)
    parts = np.zeros((6, len(texts)), np.int32)
    fields = head[:4], head[5:7], head[8:10], head[11:13], head[14:16], (*head[17:], *fraction[:3])
    for part, digits in zip(parts, fields, strict=True):
        for digit in digits:
            part *= 10
            part += digit
    return parts, plain


def _spelled_parts(text: str) -> tuple[list[int], int, int, bool] | None:
    """The parts, how many are known, the zone's offset, and whether day and month may swap."""
    match = _TIME.fullmatch(text)
    if match is None:
        return _year_or_month(text)
    a, b, c = match.group("y", "m", "d") if match["y"] else match.group("a", "b", "c")
    year_first = len(a) == 4 and a.isdigit()
    if year_first:
        year, month, day = a, b, c
    elif b.isalpha():
        day, month, year = a, b, c
    else:
        month, day, year = a, b, c
    if len(year) != 4 or not day.isdigit() or not (month.isdigit() or month in _MONTHS):
        return None
    clock = match.group("hour", "minute", "second")
    hour, minute, second = (int(part or 0) for part in clock)
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if match["half"] == "pm" else 0)
    if match["mark"] == "-" and match["sign"] == "-":
        return None  # in 11-57-34-14 the last number is a fraction or a zone
    if match["mark"] == "" and len(match["second"] or "00") == 1:
        return None  # 10506 has lost a leading zero
    if match["hour"] and not match["minute"] and not (match["gap"] == "t" or match["half"]):
        return None  # a lone number after a date need not be the hour
    millisecond = 1000 * second + int((match["fraction"] or "")[:3].ljust(3, "0"))
    zone = int(match["zone"] or 0) * 60 + int(match["zone_minute"] or 0)
    offset = zone * (-60_000 if match["sign"] == "-" else 60_000)
    parts = [int(year), _MONTHS.get(month) or int(month), int(day), hour, minute, millisecond]
    return parts, 6 - clock.count(None), offset, not year_first and month.isdigit()


def _year_or_month(text: str) -> tuple[list[int], int, int, bool] | None:
    match = _YEAR_FIRST.fullmatch(text) or _MONTH_FIRST.fullmatch(text)
    if match is None:
        return None
    month = match["month"] or "1"
    if not (month.isdigit() or month in _MONTHS):
        return None
    parts = [int(match["year"]), _MONTHS.get(month) or int(month), 1, 0, 0, 0]
    return parts, 2 if match["month"] else 1, 0, False


def instants(
    texts: Sequence[str],
    where: Where,
    *,
    coarse: bool = False,
    day_first: bool | None = None,
    has_option: bool = False,
) -> np.ndarray:
    """Times that users state, such as a window's start. With `coarse`, a month is its first day."""
    times, others = np.zeros(len(texts), np.int64), []
    for row, text in enumerate(texts):
        try:
            # A few ISO forms, such as a lone hour, are too doubtful only in a list of events.
            times[row] = milliseconds(datetime.fromisoformat(text))
        except ValueError:
            others.append(row)
    if not others:
        return times
    spelled = np.array([texts[row].encode(errors="replace") for row in others])
    with collected_warnings() as overflows:
        parsed = parse_times(
            spelled, lambda row: where(others[row]), day_first, has_option=has_option
        )
    if overflows:
        raise InputError(f"{overflows[0]}, which is not a valid time")
    refuse(
        (parsed.latest - parsed.earliest > DAY) & (not coarse),
        lambda row: where(others[row]),
        lambda row: f"{texts[others[row]]!r} is not a time; write it like 2019-07-06T03:19:53",
    )
    times[others] = parsed.value
    return times


def milliseconds(moment: datetime) -> int:
    """Since 1970. A time with no zone is UTC, whatever the machine's zone."""
    moment = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return (moment - _EPOCH) // timedelta(milliseconds=1)


def to_epoch(time: Time, name: str = "a start or end time") -> int | None:
    if time is None:
        return None
    if type(time) is datetime:
        return milliseconds(time)
    return int(instants([str(time)], lambda _: name)[0])


def to_datetime(epoch: int | None) -> datetime | None:
    return None if epoch is None else _EPOCH + timedelta(milliseconds=int(epoch))


def as_datetime(value: object, name: str) -> datetime | None:
    """A time given as an option or stated in a file, as a datetime in UTC."""
    if isinstance(value, datetime):
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)
    if not isinstance(value, str | date | np.datetime64 | None):
        raise InputError(f"{name} must be a datetime or a string, not {value!r}")
    return to_datetime(to_epoch(None if value is None else str(value), name))
