"""Our plots in the form that floatCSEP calls: a result per model in, the current figure out."""

from collections.abc import Sequence
from typing import Any

import csep.plots
import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from csep_scores import plots
from csep_scores._core.style import rows_size
from csep_scores.floatcsep._evaluations import unpacked
from csep_scores.plots._tests import plot_comparison_matrix as _plot_matrix
from csep_scores.results import Result

Arguments = dict[str, Any] | None


def _figure(size: tuple[float, float], plot_args: Arguments) -> Figure:
    # floatCSEP closes no figure, so each of ours takes the place of the last.
    plt.close("csep_scores")
    return plt.figure("csep_scores", (plot_args or {}).get("figsize", size), layout="constrained")


def _labelled(ax: Axes, plot_args: Arguments) -> Axes:
    keys = "title", "xlabel", "ylabel", "xlim", "ylim"
    ax.set(**{key: value for key, value in (plot_args or {}).items() if key in keys})
    return ax


def _ours(results: Any) -> list[Any]:
    """Without the benchmark's comparison with itself, unless that is all there is."""
    listed = [unpacked(each) for each in (results if isinstance(results, Sequence) else [results])]
    paired = [each for each in listed if isinstance(each.sim_name, tuple | list)]
    return [r for r in listed if r not in paired or r.sim_name[0] != r.sim_name[1]] or listed


def plot_scores(results: Any, plot_args: Arguments = None) -> Axes:
    """Each model's score; over time for a sequential evaluation."""
    results = _ours(results)
    if len(results[0].test_distribution) > 1:
        ax = plots.plot_window_scores(results, ax=_figure((6.8, 4.2), plot_args).subplots())
    else:
        ax = plots.plot_scores(results, ax=_figure(rows_size(len(results)), plot_args).subplots())
    return _labelled(ax, plot_args)


def plot_tests(results: Any, plot_args: Arguments = None) -> Axes:
    """Each model's consistency test, with its verdict."""
    results = _ours(results)
    draw = plots.plot_tests if isinstance(results[0], Result) else csep.plots.plot_consistency_test
    return _labelled(
        draw(results, ax=_figure(rows_size(len(results)), plot_args).subplots()), plot_args
    )


def plot_comparisons(results: Any, plot_args: Arguments = None) -> Axes:
    """Each model's gain over the reference model, with its interval."""
    results = _ours(results)
    draw = (
        plots.plot_comparisons
        if isinstance(results[0], Result)
        else csep.plots.plot_comparison_test
    )
    return _labelled(draw(results, ax=_figure((6.4, 4.2), plot_args).subplots()), plot_args)


def plot_comparison_matrix(results: Any, plot_args: Arguments = None) -> Axes:
    """The results of `comparison_matrix`."""
    side = 4 + 0.4 * len(results)
    ax = _plot_matrix(_ours(results), ax=_figure((side + 1.2, side), plot_args).subplots())
    return _labelled(ax, plot_args)


def plot_each(results: Any, plot_args: Arguments = None, **options: Any) -> Axes:
    """Each model's own ``result.plot()``, side by side: for maps and other diagnostics."""
    results = _ours(results)
    columns = min(len(results), 2)
    rows = -(-len(results) // columns)
    figure = _figure((5.8 * columns, 4.8 * rows), plot_args)
    for index, result in enumerate(results):
        ax = _labelled(
            result.plot(figure.add_subplot(rows, columns, index + 1), **options), plot_args
        )
    return ax
