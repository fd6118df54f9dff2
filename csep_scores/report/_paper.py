"""Matplotlib's drawings of what the page draws itself, for PDF and SVG."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import BinaryIO

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from csep_scores.plots import style
from csep_scores.report._charts import Axis, Chart
from csep_scores.report._gains import Panel
from csep_scores.report._grids import SYMBOLS, symbol_of
from csep_scores.report._pairwise import Pairwise
from csep_scores.report._time import Overlap

# The page's colours for the grades, from "better" to "worse".
_SHADES = style.BLUE, "#b9dcf0", "#eeeeee", "#f8d3b4", "#b84f00"
_DATE_KEY = {"svg": "Date", "pdf": "CreationDate"}


@contextmanager
def drawing(size: tuple[float, float], file: BinaryIO, format: str) -> Iterator[Axes]:
    """Axes that are saved to the file afterwards. Text stays text, so that it can be edited."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rc("svg", fonttype="none", hashsalt="csep_scores")
        matplotlib.rc("pdf", fonttype=42)
        matplotlib.rc("text", usetex=False)
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not|constrained_layout")
        figure = Figure(size, layout="constrained")
        yield figure.subplots()
        figure.savefig(file, format=format, dpi=200, metadata={_DATE_KEY[format]: None})


def _along_x(ax: Axes, axis: Axis) -> None:
    ax.set_xticks(list(axis.ticks), list(axis.ticks.values()))
    ax.set(xlim=(axis.low, axis.high), xlabel=axis.label)


def _by_row(ax: Axes, models: list[str]) -> None:
    ax.set_yticks(range(len(models)), [*map(style.text, models)])
    ax.set_ylim(len(models) - 0.5, -0.5)


def draw_gains(panel: Panel, reference: str, alpha: float, ax: Axes) -> None:
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    for row, lead in enumerate(panel.leads):
        gain, lower, upper = lead.gain
        colours = dict.fromkeys(["better", "ahead"], style.BLUE)
        colours |= dict.fromkeys(["behind", "worse"], style.VERMILION)
        colour = colours.get(lead.grade, style.GREY)
        if np.isfinite([lower, upper]).all():
            ax.plot([lower, upper], [row, row], color=colour, marker="|")
        elif not np.isnan(lower):
            ax.axhline(row, color=colour, linewidth=1, linestyle=":")
        face = colour if lead.grade in ("better", "worse") else "white"
        ax.plot(gain, row, "o", color=colour, mfc=face)
        ax.text(1.02, row, lead.grade, transform=ax.get_yaxis_transform(), va="center", size=9)
    _along_x(ax, panel.axis)
    _by_row(ax, [lead.model for lead in panel.leads])
    level = f"{100 * (1 - alpha):g}%"
    ax.set_title(f"Gain over {style.text(reference)}, with {level} intervals", size=11)


def draw_over_time(chart: Chart, ax: Axes) -> None:
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    handles = {}
    for line in reversed(chart.lines):
        dashes = (0, line.dashes) if line.dashes else "-"
        (handles[style.text(line.label)],) = ax.plot(
            line.x, line.y, color=line.colour, linestyle=dashes, linewidth=0.7 * line.width
        )
    for start, end, text in chart.marks:
        ax.axvspan(start, end, color=style.GREY, alpha=0.25, linewidth=1)
        what, edge = f" {text.partition(',')[0].partition(':')[0]} ", ax.get_xaxis_transform()
        x, side = (end, "left") if chart.x.share(start) < 0.5 else (start, "right")
        ax.text(x, 1, what, transform=edge, rotation=90, ha=side, va="top", size=7)
    _along_x(ax, chart.x)
    ax.set_ylabel(chart.y.label)
    ax.set_title(style.text(chart.title), size=11)
    labels = list(reversed(handles))
    lines = [handles[label] for label in labels]
    ax.legend(lines, labels, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))


def draw_pairs(pairwise: Pairwise, ax: Axes) -> None:
    order, grades = pairwise.order, list(SYMBOLS)
    shades = np.full((len(order), len(order)), np.nan)
    for row, model in enumerate(order):
        for lead in pairwise.leads_of(model):
            column = order.index(lead.other)
            shades[row, column] = grades.index(lead.grade) if lead.grade in grades else np.nan
            ink = "white" if lead.grade in ("better", "worse") else "black"
            ax.text(column, row, symbol_of(lead.grade), ha="center", va="center", c=ink, size=8)
    steps, colours = np.arange(len(order)), ListedColormap(list(_SHADES))
    ax.pcolormesh(steps, steps, shades, cmap=colours, vmin=-0.5, vmax=4.5, edgecolors="white")
    ax.set_xticks(steps, [str(step + 1) for step in steps], size=8)
    _by_row(ax, [f"{index + 1}. {model}" for index, model in enumerate(order)])
    ax.set_title("How the row's model stands to the column's", size=11)
    handles = [Patch(color=shade) for shade in _SHADES]
    if any(symbol_of(lead.grade) == "?" for lead in pairwise.leads()):
        handles, grades = [*handles, Patch(color="white")], [*grades, "?: no verdict"]
    ax.legend(handles, grades, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))


def draw_overlap(overlap: Overlap, ax: Axes) -> None:
    for row, presence in enumerate(overlap.models):
        spans = [(start, end - start) for start, end in presence.runs]
        ax.broken_barh(spans, (row - 0.3, 0.6), color=style.BLUE, linewidth=0)
    _along_x(ax, overlap.axis)
    _by_row(ax, [presence.model for presence in overlap.models])
    ax.set_title("The windows of each model", size=11)
