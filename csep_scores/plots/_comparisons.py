"""Comparisons, drawn by pyCSEP and then coloured by our verdicts."""

from __future__ import annotations

from collections.abc import Sequence
from types import SimpleNamespace
from typing import TYPE_CHECKING

import csep.plots
import numpy as np
from matplotlib.axes import Axes

from csep_scores._core.docstrings import documented
from csep_scores.plots import style

if TYPE_CHECKING:
    from csep_scores.results import AnytimeComparisonResult, ComparisonResult


def _interval(result: ComparisonResult) -> tuple[float, float]:
    """The result's interval, which pyCSEP's W-test does not have."""
    if isinstance(result.test_distribution, str):
        return result.observed_statistic, result.observed_statistic
    return result.test_distribution


def _stand_in(result: ComparisonResult) -> SimpleNamespace:
    """What pyCSEP can draw: no infinities, and names that are not mathtext."""
    value = result.observed_statistic if np.isfinite(result.observed_statistic) else np.nan
    low, high = (end if np.isfinite(end) else value for end in _interval(result))
    return SimpleNamespace(
        name="",
        sim_name=style.model_names(result),
        observed_statistic=value,
        test_distribution=(min(value, low), max(value, high)),
    )


@documented
def plot_comparisons(results: Sequence[ComparisonResult], *, ax: Axes | None = None) -> Axes:
    """Comparisons with one benchmark: each forecast's gain with its confidence interval.

    Args:
        results: One comparison's results, one per forecast.

    Returns:
        The axes. A marker is filled where one of the two is significantly better.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> result = cs.paired_t_test(forecast, cs.uniform_forecast(forecast), catalog)
        >>> cs.plots.plot_comparisons([result]).get_ylabel()
        'Information gain per earthquake'
    """
    ax, stand_ins = style.axes(ax), [_stand_in(result) for result in results]
    start = len(ax.containers)
    csep.plots.plot_comparison_test(
        stand_ins, ax=ax, hbars=False, legend=False, tight_layout=False, grid=False
    )
    markers = [line for line in ax.lines if line.get_marker() == "o"][-len(results) :]
    for index, (result, bar) in enumerate(zip(results, ax.containers[start:], strict=True)):
        decided = result.preferred is not None
        colour = (
            (style.BLUE if result.statistic > 0 else style.VERMILION) if decided else style.GREY
        )
        for artist in bar.get_children():
            artist.set(color=colour)
        markers[index].set(mec=colour, mfc=colour if decided else "white", ms=7)
        if not np.isfinite(result.observed_statistic):
            style.mark_beyond(ax, result.observed_statistic, index, along="y")
        elif result.status == "not-valid":
            style.mark_beyond(ax, np.nan, index, along="y")
        elif not np.isfinite(_interval(result)).all():
            ax.axvline(index, color=colour, linewidth=1, linestyle=":")
    ax.tick_params(axis="x", labelrotation=0 if len(results) < 4 else 60, labelsize=10)
    unit = style.text(results[0].unit.split(",")[0])
    ax.set_ylabel(unit[0].upper() + unit[1:], size=10)
    benchmark = style.model_names(results[0])[1]
    ax.set_title(f"{style.text(results[0].name)} against {benchmark}\nfilled: significant", size=11)
    return ax


@documented
def plot_confidence_sequence(result: AnytimeComparisonResult, *, ax: Axes | None = None) -> Axes:
    """An anytime-valid comparison after each window.

    Args:
        result: The result of `anytime_valid_test`.

    Returns:
        The axes, with the mean gain so far and its confidence sequence.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> models = (cs.split_windows(f, "1D") for f in (forecast, cs.uniform_forecast(forecast)))
        >>> result = cs.anytime_valid_test(*models, catalog)
        >>> cs.plots.plot_confidence_sequence(result).get_xlabel()
        'End of window (UTC)'
    """
    ax = style.axes(ax)
    x = style.window_axis(ax, result.windows, len(result.mean))
    level = f"{100 * (1 - result.alpha):g}% confidence sequence"
    ax.fill_between(x, result.lower, result.upper, color=style.SKY, alpha=0.5, lw=0, label=level)
    ax.plot(x, result.mean, color=style.BLUE, label="Mean so far")
    ax.axhline(0, color="black", linewidth=0.8)
    ax.set_ylabel(result.unit.replace(", ", ",\n"))
    style.legend(ax)
    style.title(ax, result)
    return ax
