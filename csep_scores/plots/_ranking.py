"""The plot of a ranking."""

from typing import Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from csep_scores.plots import style
from csep_scores.plots._scores import draw_rows, score_label

# Each grade's colour, marker and filling: no two differ in colour alone.
_LOOKS = {
    "first": (style.BLUE, "*", True),
    "better": (style.BLUE, "D", True),
    "ahead": (style.BLUE, "D", False),
    "no clear difference": (style.BLUE, "o", True),
    "behind": (style.ORANGE, "s", False),
    "worse": (style.VERMILION, "s", True),
    "too few units": (style.GREY, "o", False),
    "linked only through others": (style.GREY, "x", False),
}


class Ranking(Protocol):
    """What is drawn of a `RankingResult`."""

    name: str | None
    options: dict
    table: pd.DataFrame


def _mark(ax: Axes, difference: float, row: int, grade: str) -> Line2D:
    colour, marker, filled = _LOOKS[grade]
    face, size = colour if filled else "white", 11 if grade == "first" else 6
    return ax.plot(difference, row, marker, color=colour, mfc=face, ms=size)[0]


def _draw_mean_scores(result: Ranking, ax: Axes) -> Axes:
    """For a ranking that was saved without its differences."""
    table = result.table
    intervals = table[["lower", "upper"]].to_numpy()
    draw_rows(ax, [*map(style.text, table.index)], table["score"], intervals, list(table["in_set"]))
    ax.set_xlabel(score_label(str(result.name).removeprefix("Ranking by ")))
    level = f"{100 * (1 - result.options['alpha']):g}%"
    ax.set_title(f"{style.text(result.name)}\n{level} intervals; filled: may be the best", size=11)
    return ax


def draw_ranking(result: Ranking, ax: Axes | None) -> Axes:
    """Each model's difference from the first, with its interval and its grade."""
    table = result.table
    ax = style.axes(ax, (6.8, 2.3 + 0.3 * len(table)))
    if "grade" not in table:
        return _draw_mean_scores(result, ax)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    marks = {}
    for row, model in enumerate(table.itertuples()):
        if model.grade == "not valid":
            style.mark_beyond(ax, model.score, row)
        elif model.grade == "not linked":
            ax.text(0.5, row, "not linked", transform=ax.get_yaxis_transform(), va="center")
        elif model.grade == "linked only through others":
            marks[model.grade] = _mark(ax, model.score - table["score"].iloc[0], row, model.grade)
        else:
            ends, colour = [model.difference_lower, model.difference_upper], _LOOKS[model.grade][0]
            if not np.isfinite(ends).all():
                ax.axhline(row, color=colour, linewidth=1, linestyle=":")
            elif row:
                ax.plot(ends, [row, row], color=colour, marker="|")
            marks[model.grade] = _mark(ax, model.difference, row, model.grade)
    ax.set_yticks(range(len(table)), [*map(style.text, table.index)])
    ax.set_ylim(len(table) - 0.5, -0.5)
    ax.margins(x=0.08)
    ax.grid(axis="x", alpha=0.3)
    per = result.options.get("per", "window")
    ax.set_xlabel(f"Score per {per}, less the first model's (lower is better)")
    level = f"{100 * (1 - result.options['alpha']):g}%"
    ax.set_title(f"{style.text(result.name)}\n{level} intervals, for all models at once", size=11)
    if grades := [grade for grade in _LOOKS if grade in marks]:
        handles = [marks[grade] for grade in grades]
        ax.legend(handles, grades, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    return ax
