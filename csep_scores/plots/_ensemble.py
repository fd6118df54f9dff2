"""An ensemble's weights over time."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from csep_scores.plots import style

if TYPE_CHECKING:
    from csep_scores.results import EnsembleWeightsResult

_COLOURS = style.BLUE, style.ORANGE, style.GREEN, style.VERMILION, style.SKY, style.PURPLE
_LOOKS = list(product(["", "//", "..", "xx", "\\\\"], _COLOURS))


def draw_weights(result: EnsembleWeightsResult, ax: Axes | None) -> Axes:
    """Stacked bands, blank where the ensemble has no forecast."""
    ax = style.axes(ax)
    if all(all(window) for window in result.windows):
        starts, ends = np.array(result.windows, "datetime64[ms]").T
        # Of overlapping windows, each is drawn until the next begins.
        ends = np.minimum(ends, np.append(starts[1:], ends[-1]))
        style.date_axis(ax)
        ax.set_xlabel("Time (UTC)")
    else:
        starts, ends = np.array([0]), np.array([1])
        ax.set_xticks([])
    times = np.column_stack([starts, starts, ends, ends]).ravel()
    # Each window rises from zero and falls back, so that a gap between two stays empty.
    heights = np.kron(np.nan_to_num(result.weights).T, [0, 1, 1, 0])
    bands = ax.stackplot(times, heights, linewidth=0)
    for index, band in enumerate(bands):
        hatch, colour = _LOOKS[index % len(_LOOKS)]
        band.set(facecolor=colour, hatch=hatch, edgecolor="white")
    names = [style.text(model) for model in result.models]
    ax.legend(bands[::-1], names[::-1], fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))
    ax.set(xlim=(starts[0], ends[-1]), ylim=(0, 1), ylabel="Weight")
    how = "fitted on earlier windows" if result.method == "fitted" else result.method
    ax.set_title(f"Weights of {style.text(result.sim_name)}\n{how}", size=11)
    return ax
