"""Small line charts that the page draws itself, which is fast and keeps text legible on a phone."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import shapely
from matplotlib.dates import AutoDateLocator, date2num, num2date
from matplotlib.ticker import MaxNLocator

from csep_scores.plots import style

# The side of the square that paths are drawn in, and that the browser stretches.
SIDE = 1000
OTHERS = "#b4b4b4"
_COLOURS = style.BLUE, style.VERMILION, style.GREEN, style.ORANGE, style.PURPLE, style.SKY
_DASHES = (), (7, 3), (2, 2), (8, 2, 2, 2), (), (7, 3)
# How a time is written, by the days between ticks.
_DATE_PATTERNS = {360: "%Y", 27: "%b %Y", 0.99: "%d %b", 0: "%H:%M"}
_RAISED = str.maketrans(
    "-0123456789", "\u207b\u2070\xb9\xb2\xb3\u2074\u2075\u2076\u2077\u2078\u2079"
)


def power_of_ten(exponent: int) -> str:
    if -2 <= exponent <= 3:
        return f"{10.0**exponent:g}"
    return "10" + str(exponent).translate(_RAISED)


def as_days(times: Sequence[str]) -> np.ndarray:
    """UTC text as Matplotlib's dates."""
    return date2num(np.array(times, "datetime64[s]"))


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    ticks: dict[float, str]
    log: bool = False

    @classmethod
    def linear(cls, label: str, values: np.ndarray, *, margin: float = 0.05) -> Self:
        finite = values[np.isfinite(values)]
        low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
        if low == high:
            low, high = low - 1, high + 1
        low, high = low - margin * (high - low), high + margin * (high - low)
        steps = np.array(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
        slack = 1e-9 * (high - low)
        steps = np.where(np.abs(steps) < slack, 0, steps)
        ticks = {x: f"{x:,.10g}" for x in steps if low - slack <= x <= high + slack}
        return cls(label, low, high, ticks)

    @classmethod
    def logarithmic(cls, label: str, low: float, high: float) -> Self:
        first, last = int(np.floor(np.log10(low))), int(np.ceil(np.log10(high)))
        last = max(last, first + 1)
        exponents = range(last, first - 1, -((last - first) // 5 + 1))
        ticks = {10.0**exponent: power_of_ten(exponent) for exponent in exponents}
        return cls(label, 10.0**first, 10.0**last, ticks, log=True)

    @classmethod
    def of_time(cls, days: np.ndarray) -> Self:
        low, high = days.min(), max(days.max(), days.min() + 1e-3)
        start, end = (np.datetime64(round(86400 * day), "s").item() for day in (low, high))
        steps = AutoDateLocator(minticks=3, maxticks=7).tick_values(start, end)
        spacing = np.diff(steps).max(initial=0)
        pattern = next(pattern for days, pattern in _DATE_PATTERNS.items() if spacing >= days)
        ticks = {day: f"{num2date(day):{pattern}}" for day in steps if low <= day <= high}
        return cls(f"Time (UTC), from {start:%Y-%m-%d}", low, high, ticks)

    def share(self, values: np.ndarray | float) -> np.ndarray:
        """How far along the axis the values lie, from 0 to 1; those beyond stay at its ends."""
        low, high, inside = self.low, self.high, np.clip(values, self.low, self.high)
        if self.log:
            low, high, inside = np.log(low), np.log(high), np.log(inside)
        return np.asarray((inside - low) / (high - low))

    def percent(self, value: float) -> str:
        return f"{100 * self.share(value):.2f}%"


@dataclass(frozen=True)
class Line:
    """A `filled` line is the outline of a band. Lines with one `label` share a legend's entry."""

    x: np.ndarray
    y: np.ndarray
    label: str = ""
    colour: str = style.GREY
    dashes: tuple[int, ...] = ()
    width: float = 1.0
    filled: bool = False
    hint: str = ""


def lines_of(curves: dict[str, tuple[np.ndarray, np.ndarray]], order: list[str]) -> list[Line]:
    """The best few models have a style of their own, the same in every chart; the rest are grey."""
    styles = dict(zip(order, zip(_COLOURS, _DASHES, strict=True), strict=False))
    lines = [Line(*curves[m], m, *styles[m], width=2, hint=m) for m in styles if m in curves]
    rest = [model for model in curves if model not in styles]
    label = f"{len(rest)} others" if len(rest) > 1 else "".join(rest)
    return lines + [Line(*curves[model], label, OTHERS, hint=model) for model in rest]


def path_through(points: np.ndarray) -> str:
    """SVG path data, without the points that make no visible difference. NaN lifts the pen."""
    known = ~np.isnan(points).any(axis=1)
    known &= np.append(known[1:], False) | np.append(False, known[:-1])
    if not known.any():
        return ""
    part = np.unique(np.cumsum(~known)[known], return_inverse=True)[1]
    lines = shapely.linestrings(points[known], indices=part)
    parts = []
    for line in np.atleast_1d(shapely.simplify(lines, 0.7, preserve_topology=False)):
        corners = np.round(shapely.get_coordinates(line)).astype(int)
        if len(corners) and np.ptp(corners, axis=0).any():
            parts.append("M" + " ".join(map(str, corners.ravel().tolist())))
    return "".join(parts)


@dataclass(frozen=True)
class Chart:
    """
    Attributes:
        marks: Numbered stretches of the x axis, each with its start, its end and what it is.
    """

    title: str
    x: Axis
    y: Axis
    lines: list[Line]
    marks: list[tuple[float, float, str]] = field(default_factory=list)

    def path(self, line: Line) -> str:
        shares = np.column_stack([self.x.share(line.x), 1 - self.y.share(line.y)])
        return path_through(SIDE * shares)

    @property
    def legend(self) -> list[Line]:
        return list({line.label: line for line in self.lines if line.label}.values())
