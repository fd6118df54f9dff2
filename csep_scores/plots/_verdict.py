"""The plot of a comparison over sequences or groups of windows."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from csep_scores._core.docstrings import documented
from csep_scores._core.wording import counted
from csep_scores.plots import style
from csep_scores.verdicts.grades import Grade

if TYPE_CHECKING:
    from csep_scores.results import VerdictResult

_MOST_LABELS = 3


def _positions(result: VerdictResult, ax: Axes) -> np.ndarray:
    """Each unit's time as the x axis, or its number where times do not tell the units apart."""
    table = result.unit_table
    replicates = len(result.windows) > 1 and len(set(result.windows)) == 1
    if replicates or not (table["start"].astype(bool) & table["end"].astype(bool)).all():
        ax.set_xlabel("Unit")
        ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        return np.arange(1, len(table) + 1)
    style.date_axis(ax)
    if "time" in table and table["time"].astype(bool).all():
        ax.set_xlabel("Time of the largest event (UTC)")
        return np.array(list(table["time"]), "datetime64[s]")
    ax.set_xlabel("Middle of the group of windows (UTC)")
    start, end = (np.array(list(table[key]), "datetime64[s]") for key in ("start", "end"))
    return start + (end - start) // 2


@documented
def plot_verdict(result: VerdictResult, *, ax: Axes | None = None) -> Axes:
    """The gain in each unit of a comparison, with the units that decided it marked.

    Args:
        result: From `compare`.

    Returns:
        The axes.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> result = cs.compare(forecast, cs.uniform_forecast(forecast), catalog)
        >>> cs.plots.plot_verdict(result).get_ylabel()
        'Gain in each of 2 sequences'
    """
    ax, table = style.axes(ax, (7.2, 4.6)), result.unit_table
    if table.empty:
        return style.notice(ax, result)
    positions, gains = _positions(result, ax), table["gain"].to_numpy()
    sizes = table["events" if "events" in table else "windows"].to_numpy()
    areas = 12 + 150 * np.sqrt(sizes / max(sizes.max(), 20))
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    sides = (gains >= 0, style.BLUE, "^"), (gains < 0, style.VERMILION, "v")
    for name, (rows, colour, marker) in zip(style.model_names(result), sides, strict=True):
        ax.vlines(positions[rows], 0, gains[rows], color=colour, linewidth=0.8)
        ax.scatter(positions[rows], gains[rows], areas[rows], colour, marker=marker, linewidths=0)
        ax.plot([], [], marker, color=colour, label=f"favours {name}")
    rest = result.gain - gains.sum()
    if abs(rest) > 0.01 * np.abs(gains).sum():
        ax.plot([], [], " ", label=f"the expected counts add a further {rest:+.3g}")
    for row, unit in result.deciding.head(_MOST_LABELS).iterrows():
        if unit.get("events"):
            on_the_left = positions[row] - positions.min() < positions.max() - positions[row]
            events = f", {unit['events']} events" if unit["events"] > 1 else ""
            ax.annotate(
                f"M{unit['magnitude']:.1f}{events}",
                (positions[row], gains[row]),
                (9 if on_the_left else -9, 0),
                textcoords="offset points",
                ha="left" if on_the_left else "right",
                va="center",
                size=8,
            )
    ax.margins(0.06, 0.12)
    if len(table) == 1 and positions.dtype.kind == "M":
        # Matplotlib would set years around a single date.
        ax.set_xlim(*positions[0] + np.array([-3, 3], "timedelta64[D]"))
    ax.set_ylabel(
        f"Gain in {'each of ' * (result.n_units > 1)}{counted(result.n_units, result.units)}"
    )
    ax.legend(fontsize=8)
    lower, upper = result.gain_interval
    figures = (
        f"total gain {result.gain:.3g} ({lower:.3g} to {upper:.3g}), "
        f"p = {result.pvalue:.2g}, robust p = {result.robust_pvalue:.2g}"
    )
    if result.grade == Grade.TOO_FEW_UNITS:
        figures = f"total gain {result.gain:.3g}"
    verdict = textwrap.fill(result.verdict, 70).replace("$", r"\$")
    ax.set_title(f"{verdict}\n{figures}", size=10)
    return ax
