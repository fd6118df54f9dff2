"""Forecast periods in UTC milliseconds: start <= t < end."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from csep_scores._core.errors import InputError, warn
from csep_scores._core.times import Time, to_datetime, to_epoch
from csep_scores._core.wording import counted

Duration = str | timedelta | None

MAX_WINDOWS = 100_000
_UNITS = {
    **dict.fromkeys(["s", "sec", "second"], "seconds"),
    **dict.fromkeys(["min", "minute"], "minutes"),
    **dict.fromkeys(["h", "hour"], "hours"),
    **dict.fromkeys(["d", "day"], "days"),
    **dict.fromkeys(["w", "week"], "weeks"),
    **dict.fromkeys(["mo", "month"], "months"),
    **dict.fromkeys(["y", "yr", "year"], "years"),
}


# Every result lists its windows as text, so an experiment converts the same times again and again.
@lru_cache(2**14)
def _texts_of(period: "Period") -> tuple[str, str]:
    return _text_of(period.start), _text_of(period.end)


def _text_of(epoch: int | None) -> str:
    moment = to_datetime(epoch)
    return "" if moment is None else moment.replace(tzinfo=None).isoformat()


@lru_cache(2**14)
def _epoch_of(text: str) -> int | None:
    return to_epoch(text or None)


@lru_cache(1024)
def _mixed_seed(*parts: int) -> int:
    return int(np.random.SeedSequence(parts).generate_state(1)[0])


class Period(NamedTuple):
    """Either end may be open."""

    start: int | None = None
    end: int | None = None

    @classmethod
    def between(cls, start: Time, end: Time) -> "Period":
        period = cls(to_epoch(start), to_epoch(end))
        if period.length is not None and period.length <= 0:
            raise InputError(f"a period must end after it starts, and {period} does not")
        return period

    @classmethod
    def lasting(cls, start: int, length: str | timedelta) -> "Period":
        moment: Any = to_datetime(start)
        try:
            return cls.between(moment, moment + to_offset(length))
        except InputError:
            raise
        except (OverflowError, ValueError):
            raise InputError(f"a window of {length} would end after the year 9999") from None

    @classmethod
    def of(cls, forecast: Any) -> "Period":
        start, end = forecast.start_time, forecast.end_time
        both_datetimes = type(start) is type(end) is datetime
        return _period_between(start, end) if both_datetimes else cls.between(start, end)

    @classmethod
    def from_texts(cls, start: str, end: str) -> "Period":
        """The reverse of `texts`."""
        return cls(_epoch_of(start), _epoch_of(end))

    @property
    def length(self) -> int | None:
        return None if self.start is None or self.end is None else self.end - self.start

    @property
    def limits(self) -> tuple[float, float]:
        return (
            -np.inf if self.start is None else self.start,
            np.inf if self.end is None else self.end,
        )

    @property
    def datetimes(self) -> tuple[datetime | None, datetime | None]:
        return to_datetime(self.start), to_datetime(self.end)

    @property
    def texts(self) -> tuple[str, str]:
        return _texts_of(self)

    def seed(self, seed: int) -> int:
        """This window's own seed: the same for all models, whichever other windows there are."""
        return _mixed_seed(seed, *((end or 0) % 2**64 for end in self))

    def rows(self, times: np.ndarray) -> slice:
        """The part of sorted times that lies within."""
        first = 0 if self.start is None else np.searchsorted(times, self.start)
        return slice(first, len(times) if self.end is None else np.searchsorted(times, self.end))

    def holds(self, times: np.ndarray) -> np.ndarray:
        start, end = self.limits
        return (times >= start) & (times < end)

    def covers(self, other: "Period") -> bool:
        (start, end), (first, last) = self.limits, other.limits
        return start <= first and last <= end

    def overlaps(self, other: "Period") -> bool:
        (start, end), (first, last) = self.limits, other.limits
        return start < last and first < end

    def __str__(self) -> str:
        return " to ".join(text.removesuffix("T00:00:00") or "any time" for text in self.texts)


_period_between = lru_cache(2**14)(Period.between)


def limits_of(periods: Sequence[Period]) -> np.ndarray:
    """Each period's start and end as a row, infinite where open."""
    ends = np.fromiter(chain.from_iterable(periods), float, 2 * len(periods)).reshape(-1, 2)
    return np.where(np.isnan(ends), [-np.inf, np.inf], ends)


def day_text(epoch: float) -> str:
    """The date alone."""
    return Period(round(epoch)).texts[0][:10]


def span(periods: Sequence[Period]) -> Period:
    starts, ends = [period.start for period in periods], [period.end for period in periods]
    start = None if None in starts else min(starts)  # type: ignore[type-var]
    return Period(start, None if None in ends else max(ends))  # type: ignore[type-var]


def periods_within(periods: Iterable[Period], whole: Period) -> list[Period]:
    """Those that lie wholly within, in time order. There must be some."""
    everything = set(periods)
    inside = set(filter(whole.covers, everything))
    if not inside:
        raise InputError(f"no forecast window lies within {whole}")
    across = [*filter(whole.overlaps, everything - inside)]
    if across:
        first = min(across, key=lambda period: period.limits)
        warn(
            f"left out {counted(len(across), 'window')} only partly within the period ({whole}), "
            f"such as {first}",
            ignored=True,
        )
    return in_time_order(inside)


def horizon_of(periods: Sequence[Period]) -> int:
    """One more than the greatest lag at which two windows overlap.

    Windows with no times, or all with the same times, are independent replicates.
    """
    limits = limits_of(periods)
    if np.isinf(limits).any() or (limits == limits[0]).all():
        return 1
    starts, ends = limits[np.lexsort(limits.T[::-1])].T
    return int((np.searchsorted(starts, ends) - np.arange(len(starts))).max())


def to_offset(duration: str | timedelta) -> timedelta | pd.DateOffset:
    """A duration as something to add to a datetime; months and years follow the calendar."""
    if isinstance(duration, timedelta):
        if duration < timedelta(milliseconds=1):
            raise InputError(f"a duration must be positive, not {duration}")
        return duration
    match = re.fullmatch(r"(\d+\.?\d*)?\s*([a-z]+?)s?", str(duration).strip().lower())
    if match and match[2] in _UNITS and not str(duration).lower().endswith("ms"):
        amount, unit = float(match[1] or 1), _UNITS[match[2]]
        if unit not in ("months", "years"):
            return to_offset(timedelta(**{unit: amount}))
        if amount >= 1 and amount.is_integer():
            return pd.DateOffset(**{unit: int(amount)})
    raise InputError(f"{duration!r} is not a duration; write it like 30min, 12h, 1D, 2W, 3mo or 5Y")


def split_period(
    period: Period, length: str | timedelta, step: str | timedelta | None = None
) -> list[Period]:
    """Windows that start a step apart and cover the period; the last may be shorter."""
    start, end = period.datetimes
    if start is None or end is None:
        raise InputError("only a forecast with a start and an end time can be split into windows")
    size = to_offset(length)
    stride = size if step is None else to_offset(step)
    if (end - start) / ((start + stride) - start) > MAX_WINDOWS:
        raise InputError(f"the number of windows would exceed the limit of {MAX_WINDOWS:,}")
    windows: list[Period] = []
    while (opens := start + stride * len(windows)) < end:
        # Counted from the start, so that a short month does not shift all later windows.
        closes = start + stride * (len(windows) + 1) if step is None else opens + size
        windows.append(Period.between(opens, min(closes, end)))
        if closes >= end:
            break
    return windows


def is_nested(periods: Sequence[Period]) -> bool:
    """Whether several windows start together and grow, as floatCSEP's cumulative ones do."""
    timed = all(period.length for period in periods)
    return timed and len({period.start for period in periods}) == 1 < len(set(periods))


def disjoint(periods: Sequence[Period]) -> list[int]:
    """The indices of windows that hold no time twice: the earliest, and of those the longest."""
    if horizon_of(periods) == 1:
        return list(range(len(periods)))
    limits = [period.limits for period in periods]
    chosen: list[int] = []
    for index in sorted(range(len(limits)), key=lambda i: (limits[i][0], -limits[i][1])):
        if not chosen or limits[index][0] >= limits[chosen[-1]][1]:
            chosen.append(index)
    return sorted(chosen)


def new_shares(periods: Sequence[Period]) -> np.ndarray:
    """The share of each window that no earlier one holds. Of nested ones the longest is first."""
    shares = np.ones(len(periods))
    if horizon_of(periods) > 1:
        starts, ends = limits_of(periods).T
        order = np.lexsort((-ends, starts))
        starts, ends = starts[order], ends[order]
        reached = np.maximum.accumulate(np.append(-np.inf, ends))[:-1]
        shares[order] = np.maximum(ends - np.maximum(starts, reached), 0) / (ends - starts)
    return shares


def even_times(periods: Sequence[Period], steps: int) -> np.ndarray | None:
    """From the first start to the last end; None unless the windows have times of their own."""
    limits = limits_of(periods)
    if not np.isfinite(limits).all() or (len(set(periods)) == 1 < len(periods)):
        return None
    return np.linspace(limits.min(), limits.max(), steps + 1).astype(np.int64)


def accrued(periods: Sequence[Period], amounts: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The sum up to each time, where each window's amount builds up evenly within it."""
    starts, ends = limits_of(periods).T
    elapsed = (times[:, None] - starts) / np.maximum(ends - starts, 1)
    return np.where(times[:, None] >= ends, 1, elapsed.clip(0)) @ amounts


def time_within(periods: Sequence[Period]) -> float:
    """The milliseconds that lie in any of these windows."""
    distinct = list(set(periods))
    return (
        float(new_shares(distinct) @ [each.length or 0 for each in distinct]) if distinct else 0.0
    )


def in_time_order(periods: Iterable[Period]) -> list[Period]:
    return sorted(periods, key=lambda period: period.limits)


def time_order(periods: Sequence[Period]) -> list[int]:
    """The indices that put the windows in time order; their own order if any has no times."""
    timed = all(period.length is not None for period in periods)
    return sorted(range(len(periods)), key=periods.__getitem__ if timed else None)


def are_timed(periods: Sequence[Period]) -> bool:
    """Whether their times tell the windows apart."""
    return all(period.length for period in periods) and len(set(periods)) == len(periods)
