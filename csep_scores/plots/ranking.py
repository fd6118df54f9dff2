"""The plot of a ranking."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from csep_scores.plots import style
from csep_scores.plots._scores import draw_rows, score_label
from csep_scores.verdicts.grades import Grade

if TYPE_CHECKING:
    from csep_scores.results import RankingResult

# Each grade's colour, marker and filling: no two differ in colour alone.
_LOOKS = {
    Grade.FIRST: (style.BLUE, "*", True),
    Grade.BETTER: (style.BLUE, "D", True),
    Grade.AHEAD: (style.BLUE, "D", False),
    Grade.UNCLEAR: (style.GREY, "o", True),
    Grade.BEHIND: (style.ORANGE, "s", False),
    Grade.WORSE: (style.VERMILION, "s", True),
    Grade.TOO_FEW_UNITS: (style.GREY, "o", False),
    Grade.LINKED_INDIRECTLY: (style.GREY, "x", False),
    Grade.NOT_TESTED: (style.GREY, "+", True),
}


def _draw_mean_scores(result: RankingResult, ax: Axes) -> Axes:
    """For a ranking that was saved without its differences."""
    table = result.table
    intervals = table[["lower", "upper"]].to_numpy()
    draw_rows(ax, [*map(style.text, table.index)], table["score"], intervals, list(table["in_set"]))
    ax.set_xlabel(score_label(str(result.name).removeprefix("Ranking by ")))
    level = f"{100 * (1 - result.options['alpha']):g}%"
    ax.set_title(f"{style.text(result.name)}\n{level} intervals; filled: may be the best", size=11)
    return ax


class GradedRow(NamedTuple):
    model: str
    value: float
    lower: float
    upper: float
    grade: Grade


def draw_graded_rows(ax: Axes, rows: Sequence[GradedRow], *, with_key: bool) -> None:
    """Each model's value with its interval, marked by its grade."""
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    marks = {}
    for place, row in enumerate(rows):
        if row.grade in (Grade.NOT_VALID, Grade.NO_FINITE_SCORE):
            style.mark_beyond(ax, row.value, place)
        elif np.isnan(row.value):
            ax.text(0.5, place, row.grade.label, transform=ax.get_yaxis_transform(), va="center")
        else:
            colour, marker, filled = _LOOKS[row.grade]
            if np.isinf([row.lower, row.upper]).any():
                ax.axhline(place, color=colour, linewidth=1, linestyle=":")
            elif row.grade != Grade.FIRST:
                ax.plot([row.lower, row.upper], [place, place], color=colour, marker="|")
            face, size = colour if filled else "white", 11 if row.grade == Grade.FIRST else 6
            (marks[row.grade],) = ax.plot(row.value, place, marker, c=colour, mfc=face, ms=size)
    style.label_rows(ax, (style.text(row.model) for row in rows))
    ax.margins(x=0.08)
    ax.grid(axis="x", alpha=0.3)
    if with_key and (grades := [grade for grade in _LOOKS if grade in marks]):
        handles = [marks[grade] for grade in grades]
        labels = [grade.label for grade in grades]
        ax.legend(handles, labels, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))


def draw_ranking(result: RankingResult, ax: Axes | None) -> Axes:
    """Each model's difference from the first."""
    conditional = result._conditional_table()
    table = result.table if conditional is None else conditional
    ax = style.axes(ax, (6.8, 2.3 + 0.3 * len(table)))
    if "grade" not in table:
        return _draw_mean_scores(result, ax)
    rows = []
    for model in table.itertuples():
        grade = Grade(model.grade)
        value = {
            Grade.NOT_VALID: model.score,
            Grade.LINKED_INDIRECTLY: model.score - table["score"].iloc[0],
        }.get(grade, model.difference)
        interval = model.difference_lower, model.difference_upper
        rows.append(GradedRow(model.Index, value, *interval, grade))
    draw_graded_rows(ax, rows, with_key=conditional is None)
    per = result.options.get("per", "window")
    ax.set_xlabel(f"Score per {per}, minus the first model's (lower is better)")
    level = f"{100 * (1 - result.options['alpha']):g}%"
    scope = (
        "corrected for the number of pairs" if conditional is None else "for these sequences only"
    )
    ax.set_title(f"{style.text(result.name)}\n{level} intervals, {scope}", size=11)
    return ax
