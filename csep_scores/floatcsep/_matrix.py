"""The plot of every model against every other."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from csep_scores.plots import style
from csep_scores.results import DiagnosticResult


def draw_comparison_matrix(results: Sequence[DiagnosticResult], *, ax: Axes | None = None) -> Axes:
    """Each model's gains over all the others, from one table of gains per model."""
    ax = style.axes(ax)
    gains = np.array([result.data["table"]["gain"] for result in results], float)
    top = np.abs(gains[np.isfinite(gains)]).max(initial=0) or 1.0
    image = ax.imshow(gains.clip(-top, top), cmap="RdBu", vmin=-1.8 * top, vmax=1.8 * top)
    for (row, column), gain in np.ndenumerate(gains):
        star = "*" if results[row].data["table"]["significant"].iloc[column] else ""
        label = "-" if np.isnan(gain) else f"{gain:.2g}{star}".replace("inf", "\N{INFINITY}")
        ax.text(column, row, label, ha="center", va="center")
    ax.set_xticks(
        range(gains.shape[1]),
        map(style.text, results[0].data["table"].index),
        rotation=45,
        ha="right",
    )
    ax.set_yticks(range(len(results)), [style.names(result)[0] for result in results])
    ax.figure.colorbar(image, ax=ax, label=results[0].data["unit"], shrink=0.8)
    ax.set_title(f"{style.text(results[0].name)}: row against column\n*: significant", size=11)
    return ax
