"""Times in any ordinary spelling, to milliseconds since 1970-01-01 UTC."""

import re
from datetime import date, datetime, timedelta, timezone

import numpy as np

from csep_scores._core.errors import InputError
from csep_scores._core.tables.source import Where, refuse

TIME_LENGTH = 40
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone(timedelta(0)))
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
    (?: (?:t|[\s,_]+) (?P<hour>\d\d?) (?P<mark>[:-]|(?<=\d\d)) (?P<minute>\d\d|(?<=:)\d)
        (?: (?P=mark) (?P<second>\d\d?) (?:[.,](?P<fraction>\d*))? )?
        \s* (?P<half>[ap]m)?
        \s* (?:z|utc|gmt)? \s* (?:(?P<sign>[+-])(?P<zone>[01]?\d)(?::?(?P<zone_minute>[0-5]\d))?)?
    )?""",
    re.VERBOSE | re.ASCII,
)
_ISO = np.frombuffer(b"0000-00-00T00:00:00", "u1")[:, None]
_ISO_SLACK = np.where(ord("0") == _ISO, 9, 0).astype("u1")


def from_parts(parts: np.ndarray, where: Where) -> np.ndarray:
    """Times from six rows of integers: year, month, day, hour, minute and millisecond."""
    year, month, day, hour, minute, millisecond = parts
    if not year.size:
        return np.zeros(0, np.int64)

    def cause(row: int) -> str:
        stamp = "{:04}-{:02}-{:02} {:02}:{:02}".format(*parts[:5, row])
        return f"{stamp}:{millisecond[row] / 1000:06.3f} is not a date and time that exists"

    # Catalogs do round up to second 60, minute 60 and hour 24; those carry over.
    low = np.array([[1], [1], [1], [0], [0], [0]], parts.dtype)
    high = np.array([[9999], [12], [31], [24], [60], [60_999]], parts.dtype)
    refuse(((parts < low) | (parts > high)).T, where, cause)
    months = (year - 1970) * 12 + month - 1
    first = months.min()
    starts = np.arange(first, months.max() + 2).astype("M8[M]").astype("M8[D]").astype(np.int64)
    months -= first
    refuse(day > np.diff(starts).take(months), where, cause)
    return (starts.take(months) + day - 1) * 86_400_000 + (
        (hour * 60 + minute) * 60_000 + millisecond
    )


def parse_times(texts: np.ndarray, where: Where, day_first: bool | None = None) -> np.ndarray:
    """Times from an array of bytes. Digits below the millisecond are cut off."""
    parts, plain = _iso_parts(texts)
    others = np.flatnonzero(~plain)
    if not others.size:
        return from_parts(parts, where)
    offsets = np.zeros(len(texts), np.int64)
    unordered = np.zeros(len(texts), bool)

    def shown(row: int) -> str:
        return repr(texts[row].decode(errors="replace"))

    for row in others.tolist():
        spelled = _spelled_parts(texts[row].decode(errors="replace").strip().lower())
        if spelled is None:
            raise InputError(
                f"{where(row)}: {shown(row)} is not a time; write it like 2019-07-06T03:19:53, "
                "with a four-digit year, in UTC or with an offset such as +09:00"
            )
        parts[:, row], offsets[row], unordered[row] = spelled
    if day_first is None:
        day_first = bool((unordered & (parts[1] > 12)).any())
        if not day_first and not (unordered & (parts[2] > 12)).any():
            refuse(
                unordered & (parts[1] != parts[2]),
                where,
                lambda row: (
                    f"{shown(row)} may have the day or the month first; "
                    "pass day_first=True or day_first=False"
                ),
            )
    if day_first:
        parts[1:3, unordered] = parts[2:0:-1, unordered]
    return from_parts(parts, where) - offsets


def _iso_parts(texts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The parts of each time, and whether it is plain ISO 8601 in UTC so that they hold.

    NumPy's own parser is not used: it takes "2019", "now" and "" for times.
    """
    texts = np.ascontiguousarray(texts, f"S{max(texts.itemsize, 28)}")
    chars = texts.view("u1").reshape(-1, texts.itemsize)[:, :28].T.copy()
    chars[10, chars[10] == ord(" ")] = ord("T")
    tail = chars[19:]
    plain = tail[-1] == 0
    tail[:-1][(tail[:-1] == ord("Z")) & (tail[1:] == 0)] = 0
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


def _spelled_parts(text: str) -> tuple[list[int], int, bool] | None:
    """The parts, the zone's offset, and whether month and day may be the other way round."""
    match = _TIME.fullmatch(text)
    if match is None:
        return None
    a, b, c = match.group("y", "m", "d") if match["y"] else match.group("a", "b", "c")
    year_first = len(a) == 4 and a.isdigit()
    year, month, day = (a, b, c) if year_first else (c, b, a) if b.isalpha() else (c, a, b)
    if len(year) != 4 or not day.isdigit() or not (month.isdigit() or month in _MONTHS):
        return None
    hour, minute, second, zone, zone_minute = (
        int(match[name] or 0) for name in ("hour", "minute", "second", "zone", "zone_minute")
    )
    if match["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (match["half"] == "pm")
    if match["mark"] == "-" and match["sign"] == "-":
        return None  # in 11-57-34-14 the last number is a fraction or a zone
    millisecond = 1000 * second + int((match["fraction"] or "")[:3].ljust(3, "0"))
    offset = (zone * 60 + zone_minute) * (-60_000 if match["sign"] == "-" else 60_000)
    parts = [int(year), _MONTHS.get(month) or int(month), int(day), hour, minute, millisecond]
    return parts, offset, not year_first and month.isdigit()


def as_datetime(value: object, name: str) -> datetime | None:
    """A time given as an option or stated in a file, as a datetime in UTC."""
    if value is None:
        return None
    if isinstance(value, datetime):
        if value.tzinfo is None:
            return value.replace(tzinfo=_EPOCH.tzinfo)
        return value.astimezone(_EPOCH.tzinfo)
    if not isinstance(value, str | date | np.datetime64):
        raise InputError(f"{name} must be a datetime or a string, not {value!r}")
    epoch = parse_times(np.array([str(value).encode()]), lambda _: name)
    return _EPOCH + timedelta(milliseconds=int(epoch[0]))
