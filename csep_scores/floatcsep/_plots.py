"""Our plots in the form that floatCSEP calls: a result per model in, the current figure out."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import csep.plots
import matplotlib.pyplot as plt
import numpy as np
from csep.models import EvaluationResult
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from csep_scores import plots
from csep_scores._core.docstrings import documented_with
from csep_scores._core.errors import warn
from csep_scores.floatcsep._evaluations import restored
from csep_scores.plots import style
from csep_scores.plots.style import rows_size
from csep_scores.results import DiagnosticResult, Result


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
    ax.set_yticks(range(len(results)), [style.model_names(result)[0] for result in results])
    ax.figure.colorbar(image, ax=ax, label=results[0].data["unit"], shrink=0.8)
    ax.set_title(f"{style.text(results[0].name)}: row against column\n*: significant", size=11)
    return ax


Results: TypeAlias = EvaluationResult | Sequence[EvaluationResult]
Arguments = Mapping[str, Any] | None

_LABELS = "title", "xlabel", "ylabel", "xlim", "ylim"
_documented = documented_with(
    {
        "results": "One result per model, as floatCSEP has reloaded them.",
        "plot_args": "Any of title, xlabel, ylabel, xlim, ylim and figsize.",
        "plot_kwargs": "Any of the keys of `plot_args`, and the plot's own options. An unknown "
        "one gives a warning.",
    }
)


def _figure(size: tuple[float, float], settings: Mapping[str, Any]) -> Figure:
    # floatCSEP closes no figure, so each of ours takes the place of the last.
    plt.close("csep_scores")
    return plt.figure("csep_scores", settings.get("figsize") or size, layout="constrained")


def _labelled(ax: Axes, settings: Mapping[str, Any]) -> Axes:
    ax.set(**{key: value for key, value in settings.items() if key in _LABELS})
    return ax


def _drawn(
    draw: Callable[..., Axes],
    results: list[Result],
    size: tuple[float, float],
    plot_args: Arguments,
    plot_kwargs: Mapping[str, object],
) -> Axes:
    """Draw the plot. Options that were meant for pyCSEP's plots must not end a finished run."""
    settings = {**(plot_args or {}), **plot_kwargs}
    takes = inspect.signature(draw).parameters
    options = {key: value for key, value in settings.items() if key in takes and key != "ax"}
    if unused := sorted(plot_kwargs.keys() - options.keys() - {*_LABELS, "figsize"}):
        warn(f"{draw.__name__} ignores the plot_kwargs {', '.join(unused)}")
    return _labelled(draw(results, ax=_figure(size, settings).subplots(), **options), settings)


def _ours(results: Results) -> list[Result]:
    """Without the benchmark's comparison with itself, unless that is all there is."""
    listed = [restored(each) for each in (results if isinstance(results, Sequence) else [results])]
    paired = [each for each in listed if isinstance(each.sim_name, tuple | list)]
    return [r for r in listed if r not in paired or r.sim_name[0] != r.sim_name[1]] or listed


@_documented
def plot_scores(results: Results, plot_args: Arguments = None, **plot_kwargs: object) -> Axes:
    """Each model's score; over time for a sequential evaluation."""
    ours = _ours(results)
    if len(ours[0].test_distribution) > 1:
        return _drawn(plots.plot_window_scores, ours, (6.8, 4.2), plot_args, plot_kwargs)
    return _drawn(plots.plot_scores, ours, rows_size(len(ours)), plot_args, plot_kwargs)


@_documented
def plot_tests(results: Results, plot_args: Arguments = None, **plot_kwargs: object) -> Axes:
    """Each model's consistency test, with its verdict."""
    ours = _ours(results)
    draw = plots.plot_tests if isinstance(ours[0], Result) else csep.plots.plot_consistency_test
    return _drawn(draw, ours, rows_size(len(ours)), plot_args, plot_kwargs)


@_documented
def plot_comparisons(results: Results, plot_args: Arguments = None, **plot_kwargs: object) -> Axes:
    """Each model's gain over the reference model, with its interval."""
    ours = _ours(results)
    draw = (
        plots.plot_comparisons if isinstance(ours[0], Result) else csep.plots.plot_comparison_test
    )
    return _drawn(draw, ours, (6.4, 4.2), plot_args, plot_kwargs)


@_documented
def plot_comparison_matrix(
    results: Results, plot_args: Arguments = None, **plot_kwargs: object
) -> Axes:
    """The results of `comparison_matrix`."""
    ours = _ours(results)
    side = 4 + 0.4 * len(ours)
    return _drawn(draw_comparison_matrix, ours, (side + 1.2, side), plot_args, plot_kwargs)


@_documented
def plot_each(results: Results, plot_args: Arguments = None, **options: Any) -> Axes:
    """Each model's own ``result.plot(**options)``, side by side: for maps and other diagnostics."""
    ours = _ours(results)
    settings = {**(plot_args or {}), **options}
    own = {key: value for key, value in options.items() if key not in (*_LABELS, "figsize")}
    columns = min(len(ours), 2)
    rows = math.ceil(len(ours) / columns)
    figure = _figure((5.8 * columns, 4.8 * rows), settings)
    for index, result in enumerate(ours):
        ax = _labelled(result.plot(figure.add_subplot(rows, columns, index + 1), **own), settings)
    return ax
