"""The papers' figures, drawn from our results."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks.papers import brehmer, heinrich
from csep_scores.plots.style import line_styles


def _panels(rows, columns):
    figure = Figure((4.4 * columns, 3.2 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False)


def _lines(ax, x, curves, labels, title, marker="", **settings):
    for curve, label, look in zip(curves, labels, line_styles(len(labels)), strict=True):
        ax.plot(x, curve, marker=marker, label=label, **look)
    ax.set(title=title, **settings)
    ax.legend(fontsize=7)


def _by_truth(ax, table, names, title):
    _lines(ax, names, table.T, names, title, "o", xlabel="True model")
    ax.plot(names, np.diag(table), "o", ms=13, mfc="none", mec="black")


def heinrich_scores(results):
    figure, axes = _panels(4, 2)
    for ax, (name, scores) in zip(axes[0], results["figure 2"].items(), strict=True):
        _by_truth(ax, scores.mean(axis=2), heinrich.MODELS, f"Figure 2: mean {name} score")
    rng = np.random.default_rng(0)
    for row, size in zip(axes[1:], [1, 50, 500], strict=True):
        for ax, (name, scores) in zip(row, results["figure 4"].items(), strict=True):
            means = scores[:, rng.integers(scores.shape[1], size=(1000, size))].mean(axis=2)
            ax.boxplot((means if size > 1 else scores).T, showfliers=False)
            title = f"Figure 4: {name} score" + f", means of {size}" * (size > 1)
            ax.set(title=title, xlabel="Forecast (1 is true)")
    return figure


def heinrich_tests(results):
    figure, axes = _panels(2, 3)
    for row, key, letter, number in zip(axes, ["binned", "unbinned"], "FG", [8, 9], strict=True):
        titles = (
            f"Figure {number}: mean quantile",
            f"Figure {number}: one-sided rejections",
            "Figure 10: two-sided rejections",
        )
        for index, (ax, title) in enumerate(zip(row, titles, strict=True)):
            _by_truth(ax, results[key][..., index], [f"{letter}{k}" for k in "1234"], title)
    return figure


def brehmer_figures(results):
    figure, axes = _panels(4, 2)
    for ax, process in zip(axes[0], ["Poisson", "Cox"], strict=True):
        labels, settings = (
            [f"f{k}" for k in range(6)],
            {"xlabel": "Bins per side", "ylabel": "Binned less unbinned score"},
        )
        _lines(
            ax,
            brehmer.BINS,
            results["binning", process],
            labels,
            f"Figure 4: {process}",
            **settings,
        )
    for column, truth in enumerate([0, 2]):
        *scores, errors = results["hawkes", truth]
        others, labels = [k for k in range(5) if k != truth], [f"f{k}" for k in range(1, 6)]
        for ax, own, name in zip(axes[1:3, column], scores, ["log", "interval"], strict=True):
            ax.boxplot((own[others] - own[truth]).T, showfliers=False)
            ax.axhline(0, color="grey", linewidth=0.8)
            ax.set_yscale("symlog", linthresh=0.1)
            ax.set(
                title=f"Figure 9: {name} score, f{truth + 1} true",
                ylabel="Excess score per unit time",
                xticklabels=[labels[k] for k in others],
            )
        settings = {"xlabel": "Intervals", "ylabel": "Interval less log score"}
        _lines(
            axes[3, column],
            brehmer.INTERVALS,
            errors,
            labels,
            f"Figure 10: f{truth + 1} true",
            "o",
            **settings,
        )
    return figure
