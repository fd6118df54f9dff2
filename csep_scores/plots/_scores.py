"""Scores side by side and over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from csep.models import EvaluationResult
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from csep_scores._core.docstrings import documented
from csep_scores.plots import style

_UNITS = {
    "Poisson score": "nats",
    "Log score": "nats",
    "Interval score": "nats",
    "Information gain": "nats",
    "Quadratic score": "squared events",
    "CRPS": "events",
    "Absolute error": "events",
    "Pinball score": "events",
    "Prediction-interval score": "events",
    "Kernel intensity score": "events",
    "K-function score": "cubic km",
    "Empty-space score": "km",
    "Cumulative count score": "event-days",
}


def score_label(name: object) -> str:
    unit = f"{_UNITS[name]} per window" if name in _UNITS else "per window"
    better = "higher" if name == "Information gain" else "lower"
    return f"{style.text(name)} ({unit}; {better} is better)"


def draw_rows(
    ax: Axes, labels: Sequence[str], values: Any, intervals: Any, filled: Sequence[bool]
) -> None:
    for row, (value, (low, high)) in enumerate(zip(values, intervals, strict=True)):
        if not np.isfinite(value):
            style.mark_beyond(ax, value, row)
            continue
        ax.plot([low, high], [row, row], color=style.BLUE, marker="|")
        ax.plot(value, row, "o", color=style.BLUE, mfc=style.BLUE if filled[row] else "white")
    style.label_rows(ax, labels)
    ax.margins(x=0.12)
    ax.grid(axis="x", alpha=0.3)


@documented
def plot_scores(results: Sequence[EvaluationResult], *, ax: Axes | None = None) -> Axes:
    """One score of several forecasts, with its interval or two standard errors if it has them.

    Args:
        results: The same score of each forecast.

    Returns:
        The axes.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> both = forecast, cs.uniform_forecast(forecast)
        >>> cs.plots.plot_scores([cs.poisson_score(each, catalog) for each in both]).get_xlabel()
        'Poisson score (nats per window; lower is better)'
    """
    ax, intervals = style.axes(ax, style.rows_size(len(results))), []
    values = np.array([result.observed_statistic for result in results], float)
    for value, result in zip(values, results, strict=True):
        margin = 2 * (getattr(result, "standard_error", None) or np.nan)
        intervals.append(
            getattr(result, "confidence_interval", None) or (value - margin, value + margin)
        )
    draw_rows(
        ax,
        [style.model_names(result)[0] for result in results],
        values,
        intervals,
        [True] * len(values),
    )
    ax.set_xlabel(score_label(results[0].name))
    style.title(ax, results[0], named=False)
    return ax


def draw_series(ax: Axes, series: Sequence[tuple[str, Sequence[Sequence[str]], ArrayLike]]) -> None:
    """Lines over time, each from its label, its windows and a value for each of those."""
    for (label, windows, given), look in zip(series, style.line_styles(len(series)), strict=True):
        values = np.asarray(given, float)
        x = style.window_axis(ax, windows, len(values))
        order = np.argsort(x)
        finite = np.where(np.isfinite(values), values, np.nan)
        ax.plot(x[order], finite[order], marker="." if len(x) < 60 else "", label=label, **look)
        for edge, sign, marker in (0.98, 1, "^"), (0.02, -1, "v"):
            beyond = x[values == sign * np.inf]
            if len(beyond):
                ax.plot(
                    beyond,
                    np.full(len(beyond), edge),
                    marker,
                    color=look["color"],
                    transform=ax.get_xaxis_transform(),
                    label=f"{label}: {'+' if sign > 0 else '-'}\N{INFINITY}",
                )
    ax.grid(alpha=0.3)
    style.legend(ax)


@documented
def plot_window_scores(results: Sequence[EvaluationResult], *, ax: Axes | None = None) -> Axes:
    """One score of several forecasts, window by window.

    Args:
        results: The same score of each forecast, over many windows.

    Returns:
        The axes.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> daily = cs.poisson_score(cs.split_windows(forecast, "1D"), catalog)
        >>> cs.plots.plot_window_scores([daily]).get_xlabel()
        'End of window (UTC)'
    """
    ax = style.axes(ax)
    draw_series(
        ax,
        [
            (style.model_names(r)[0], getattr(r, "windows", []), r.test_distribution)
            for r in results
        ],
    )
    ax.set_ylabel(score_label(results[0].name).replace(" (", "\n("))
    style.title(ax, results[0], named=False)
    return ax


@documented
def plot_cumulative(results: Sequence[EvaluationResult], *, ax: Axes | None = None) -> Axes:
    """Results of `cumulative_score_differences` against one benchmark, on one plot.

    Args:
        results: One for each forecast.

    Returns:
        The axes.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> daily = [cs.split_windows(f, "1D") for f in (forecast, cs.uniform_forecast(forecast))]
        >>> gain = cs.cumulative_score_differences(*daily, catalog)
        >>> cs.plots.plot_cumulative([gain]).get_xlabel()
        'End of window (UTC)'
    """
    ax = style.axes(ax)
    series = []
    for result in results:
        windows, values = result.windows, result.cumulative
        if all(windows[0]) and windows[0] != windows[-1]:
            windows, values = [("", windows[0][0]), *windows], np.append(0, values)
        series.append((style.model_names(result)[0], windows, values))
    draw_series(ax, series)
    ax.axhline(0, color=style.GREY, linewidth=0.8)
    score = results[0].name.removeprefix("Cumulative ").removesuffix(" gain")
    unit = f" ({_UNITS[score]})" if score in _UNITS else ""
    ax.set_ylabel(f"Summed gain over\n{style.model_names(results[0])[1]}{unit}")
    style.title(ax, results[0], named=False)
    return ax
