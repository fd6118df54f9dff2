"""Line charts, described once. Matplotlib draws them here, and the report's page as SVG."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, date2num, num2date
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from csep_scores.plots import style

OTHERS = "#b4b4b4"
_MOST_STYLED = 6
# How a time is written, by the days between ticks.
_DATE_PATTERNS = {360: "%Y", 27: "%b %Y", 0.99: "%d %b", 0: "%H:%M"}
_RAISED = str.maketrans(
    "-0123456789", "\u207b\u2070\xb9\xb2\xb3\u2074\u2075\u2076\u2077\u2078\u2079"
)


Curve = tuple[np.ndarray, np.ndarray]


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
    is_time: bool = False
    # Whether its values mean nothing without the ticks' texts.
    has_own_ticks: bool = False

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
        return cls(f"Time (UTC), from {start:%Y-%m-%d}", low, high, ticks, is_time=True)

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
    detail: str = ""
    opacity: float = 0.35


def lines_of(curves: Mapping[str, Curve], order: Sequence[str] | None = None) -> list[Line]:
    """Lines differ in their dashes too, so that colour is never the only cue.

    With the `order` of an experiment's models, the best few have a style of their own, the same in
    every chart, and the rest are grey.
    """
    styled = list(curves) if order is None else order[:_MOST_STYLED]
    styles = dict(zip(styled, style.looks(), strict=False))
    lines = [Line(*curves[m], m, *styles[m], width=2, hint=m) for m in styles if m in curves]
    rest = [model for model in curves if model not in styles]
    label = f"{len(rest)} others" if len(rest) > 1 else "".join(rest)
    return lines + [Line(*curves[model], label, OTHERS, hint=model) for model in rest]


def colours_of(models: Sequence[str], order: Sequence[str] | None) -> dict[str, str]:
    """Those of their lines."""
    no_curve = np.empty(0), np.empty(0)
    return {line.hint: line.colour for line in lines_of(dict.fromkeys(models, no_curve), order)}


def band(x: np.ndarray, lower: ArrayLike, upper: ArrayLike, label: str) -> Line:
    below, above = (np.broadcast_to(np.asarray(limit), x.shape) for limit in (lower, upper))
    return Line(np.append(x, x[::-1]), np.append(below, above[::-1]), label, style.SKY, filled=True)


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

    @property
    def legend(self) -> list[Line]:
        return list({line.label: line for line in self.lines if line.label}.values())


def draw_chart(chart: Chart, ax: Axes) -> Axes:
    """With Matplotlib. On a logarithmic axis, zero is drawn on the edge."""
    handles: dict[str, Artist] = {}
    for index, line in enumerate(chart.lines):
        x, y = (
            np.maximum(v, a.low) if a.log else v for v, a in ((line.x, chart.x), (line.y, chart.y))
        )
        look: dict[str, Any] = {
            "color": line.colour,
            "label": f"{style.text(line.label)} {line.detail}".rstrip(),
            "zorder": 2 - index / 1e3,
        }
        if line.filled:
            handles[look["label"]] = ax.fill(x, y, alpha=line.opacity, linewidth=0, **look)[0]
            continue
        dashes = (0, line.dashes) if line.dashes else "-"
        handles[look["label"]] = ax.plot(x, y, ls=dashes, lw=0.75 * line.width, **look)[0]
    notes = []
    for number, (start, end, text) in enumerate(chart.marks, 1):
        ax.axvspan(start, end, color=style.GREY, alpha=0.25, linewidth=1)
        ax.text(start, 1.01, str(number), transform=ax.get_xaxis_transform(), ha="center", size=8)
        notes.append(f"{number}: {text.partition(': ')[0]}")
    if notes:
        ax.annotate(
            "\n".join(notes), (0, 0), (0, -42), "axes fraction", "offset points", va="top", size=8
        )
    for name, axis in ("x", chart.x), ("y", chart.y):
        ax.set(
            **{
                f"{name}scale": "log" if axis.log else "linear",
                f"{name}label": style.wrapped(axis.label, 60 if name == "x" else 48),
            }
        )
        ax.set(**{f"{name}lim": (axis.low, axis.high)})
        if axis.has_own_ticks:
            getattr(ax, f"set_{name}ticks")(list(axis.ticks), list(axis.ticks.values()))
    if chart.x.is_time:
        style.date_axis(ax)
    ax.set_title(style.wrapped(style.text(chart.title, 130)), size=11, pad=14 if notes else None)
    ax.grid(alpha=0.3)
    style.legend(ax, {label: artist for label, artist in handles.items() if label})
    return ax
