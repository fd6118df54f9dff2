"""Colours, axes and labels that all plots share."""

import re
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import cycle, islice
from typing import Any, BinaryIO

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
from csep.models import EvaluationResult
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = [
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#E69F00",
    "#CC79A7",
    "#56B4E9",
]
GREY = "#666666"


def axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    return plt.subplots(figsize=size, layout="constrained")[1] if ax is None else ax


def rows_size(rows: int) -> tuple[float, float]:
    return 6.8, 1.5 + 0.42 * rows


def text(value: object, most: int = 60) -> str:
    """A user's name as literal text: no mathtext, and no underscore that hides it in a legend."""
    plain = re.sub(r"[\x00-\x1f\x7f\ud800-\udfff]", " ", str("unnamed" if value is None else value))
    plain = plain if len(plain) <= most else f"{plain[: most - 22]}...{plain[-19:]}"
    return re.sub("^_", " _", plain).replace("$", r"\$")


def wrapped(label: str, width: int = 60) -> str:
    """In lines that fit a figure of the usual size."""
    return textwrap.fill(label, width, break_long_words=False)


def model_names(result: EvaluationResult) -> list[str]:
    both = isinstance(result.sim_name, tuple | list)
    return [text(name) for name in (result.sim_name if both else [result.sim_name])]


def title(ax: Axes, result: EvaluationResult, *, named: bool = True) -> None:
    ax.set_title(
        text(result.name) + (f"\n{' against '.join(model_names(result))}" if named else ""), size=11
    )


def looks() -> Iterator[tuple[str, tuple[int, ...]]]:
    """A colour and dashes for each line, so that colour is never the only cue."""
    colours = BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "black"
    return zip(cycle(colours), cycle([(), (7, 3), (2, 2), (8, 2, 2, 2)]))


def line_styles(count: int) -> list[dict[str, Any]]:
    """The same as Matplotlib's keywords."""
    return [{"color": c, "ls": (0, d) if d else "-"} for c, d in islice(looks(), count)]


def legend(ax: Axes, handles: Mapping[Any, Artist] | None = None) -> None:
    """Of these artists by their labels, or else of all that have one."""
    artists, labels = ax.get_legend_handles_labels()
    if handles is not None:
        artists, labels = list(handles.values()), list(handles)
    beside: dict[str, Any] = (
        {"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(labels) > 6 else {}
    )
    ax.legend(artists, labels, fontsize=8, **beside)


def date_axis(ax: Axes) -> None:
    locator = AutoDateLocator()
    ax.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))


def label_rows(ax: Axes, labels: Iterable[str]) -> None:
    """Name the rows at 0, 1, 2 and so on, from the top."""
    listed = list(labels)
    ax.set_yticks(range(len(listed)), listed)
    ax.set_ylim(len(listed) - 0.5, -0.5)


def notice(ax: Axes, result: EvaluationResult) -> Axes:
    """In place of a plot that has nothing to show: why."""
    reason = str(getattr(result, "reason", "") or result.status).replace("$", r"\$")
    ax.text(0.5, 0.5, reason, ha="center", va="center", wrap=True, transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    title(ax, result)
    return ax


def mark_beyond(ax: Axes, value: float, position: Any, *, along: str = "x") -> None:
    """Show an infinite value at the edge of its axis, and an undefined one in words."""
    edge = 0.7 if np.isnan(value) else 0.98 if value > 0 else 0.02
    word = "not valid" if np.isnan(value) else "+\N{INFINITY}" if value > 0 else "-\N{INFINITY}"
    at = 0 if np.isnan(value) else -1 if value > 0 else 1
    if along == "x":
        where, transform = (edge, position), ax.get_yaxis_transform()
        marker, offset = ">" if value > 0 else "<", (16 * at, 0)
    else:
        where, transform = (position, edge), ax.get_xaxis_transform()
        marker, offset = "^" if value > 0 else "v", (0, 12 * at)
    if at:
        ax.plot(*where, marker, color=VERMILION, transform=transform, clip_on=False)
    ax.annotate(
        word, where, offset, transform, "offset points", ha="center", va="center", color=VERMILION
    )


def window_axis(ax: Axes, windows: Sequence[Sequence[str]], count: int) -> np.ndarray:
    """The windows' end times as the x axis, or their numbers where times do not tell them apart."""
    ends = [end for _, end in windows]
    if len(set(ends)) != count or not all(ends):
        ax.set_xlabel("Window")
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        return np.arange(1, count + 1)
    date_axis(ax)
    ax.set_xlabel("End of window (UTC)")
    return np.array(ends, "datetime64[ms]")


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
        # The page grows to hold any label that the layout could not fit.
        metadata = {_DATE_KEY[format]: None}
        figure.savefig(file, format=format, dpi=200, metadata=metadata, bbox_inches="tight")
