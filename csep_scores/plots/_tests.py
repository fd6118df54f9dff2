"""Tests and comparisons, drawn by pyCSEP and then coloured by our verdicts."""

import textwrap
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import csep.plots
import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from csep_scores._core import style

_QUIET: dict[str, Any] = {"legend": False, "tight_layout": False, "grid": False}


def _statistic_label(result: Any) -> str:
    name = str(result.name)
    if "N-Test" in name:
        return "Number of events"
    likelihood = name.startswith(("Poisson", "Binary")) or name[-6:] in ("S-Test", "L-Test")
    return "Log-likelihood (nats)" if likelihood else "Test statistic (no unit)"


def _stand_in(result: Any, sample: np.ndarray) -> SimpleNamespace:
    """What pyCSEP can draw: finite values, and names that are not mathtext."""
    value = float(result.observed_statistic)
    return SimpleNamespace(
        name="",
        sim_name=style.names(result)[0],
        quantile=result.quantile,
        test_distribution=sample,
        observed_statistic=value if np.isfinite(value) else float(np.median(sample)),
    )


def _sample(result: Any) -> np.ndarray:
    sample = np.asarray(result.test_distribution, float)
    return sample[np.isfinite(sample)]


def plot_test(result: Any, *, ax: Axes | None = None) -> Axes:
    """A consistency test's distribution, its rejection region and the observed value."""
    ax, sample = style.axes(ax), _sample(result)
    if not len(sample):
        return style.notice(ax, result)
    if result.named_type == "CalibrationTestResult":
        csep.plots.plot_calibration_test(
            result, label=style.names(result)[0], ax=ax, color=style.BLUE, tight_layout=False
        )
    else:
        low, high = np.quantile(sample, [0.001, 0.999])
        whole = np.all(sample % 1 == 0)
        step = max(1, np.ceil((high - low) / 60)) if whole else (high - low) / 40 or 1
        bins = np.arange(np.floor(low) - 0.5 if whole else low - step / 2, high + step, step)
        csep.plots.plot_test_distribution(
            _stand_in(result, sample), bins, None, False, ax=ax, color=style.SKY, **_QUIET
        )
        share = result.alpha / 2 if result.alternative == "two-sided" else result.alpha
        upper_only = (result.alternative == "greater") != (result.classical_tail == "upper")
        left, right = ax.get_xlim()
        inner = np.quantile(sample, [share, 1 - share]) + whole * np.array([-0.5, 0.5])
        spans = (left, inner[0]), (inner[1], right)
        for index, span in enumerate(
            spans if result.alternative == "two-sided" else [spans[upper_only]]
        ):
            ax.axvspan(
                *span, color=style.ORANGE, alpha=0.2, lw=0, label=None if index else "Outer tail"
            )
        if np.isinf(result.observed_statistic):
            ax.lines[-1].remove()
            style.mark_beyond(ax, result.observed_statistic, ax.get_ylim()[1] / 2)
        ax.set(xlim=(left, right), xlabel=_statistic_label(result), ylabel="Catalogs")
        style.legend(ax)
    ax.set_title(
        f"{style.text(result.name)}: {style.names(result)[0]}\n"
        + textwrap.fill(f"{result.verdict} (p = {result.pvalue:.2g})", 55),
        size=11,
    )
    return ax


def plot_tests(results: Sequence[Any], *, ax: Axes | None = None) -> Axes:
    """One consistency test of several forecasts: the central range of each, and the observation."""
    ax, first = style.axes(ax, style.rows_size(len(results) + 1)), results[0]
    samples = [_sample(result) for result in results]
    filler = next((sample[:1] for sample in samples if len(sample)), None)
    if filler is None:
        return style.notice(ax, first)
    stand_ins = [
        _stand_in(r, s if len(s) else filler) for r, s in zip(results, samples, strict=True)
    ]
    # pyCSEP sets limits from the values, which must therefore differ.
    values = np.concatenate([[*s.test_distribution, s.observed_statistic] for s in stand_ins])
    if np.ptp(np.quantile(values, [0.1, 0.9])) == 0:
        stand_ins[0].test_distribution = values[len(values) // 2] + np.array([-1e-9, 1e-9])
    start, alpha = len(ax.lines), getattr(first, "alpha", 0.05)
    csep.plots.plot_consistency_test(stand_ins, percentile=100 * (1 - alpha), ax=ax, **_QUIET)
    for line in ax.lines[start:]:
        if line.get_marker() in ("o", "s"):
            line.remove()
    looks = {True: ("X", style.VERMILION), False: ("s", style.BLUE)}
    for row, result in enumerate(reversed(results)):
        if np.isfinite(result.observed_statistic):
            marker, colour = looks[result.rejected]
            ax.plot(result.observed_statistic, row, marker, color=colour, ms=7, zorder=3)
        else:
            style.mark_beyond(ax, result.observed_statistic, row)
    handles = [Line2D([], [], marker=m, color=c, ls="") for m, c in looks.values()]
    ax.legend(
        [*handles, Line2D([], [], color="black")],
        ["not passed", "consistent", f"central {100 * (1 - alpha):g}%"],
        fontsize=8,
        loc="upper left",
        bbox_to_anchor=(1, 1),
    )
    ax.set_xlabel(_statistic_label(first), size=10)
    ax.tick_params(labelsize=10)
    ax.set_title(", ".join(dict.fromkeys(style.text(result.name) for result in results)), size=11)
    return ax


def plot_comparisons(results: Sequence[Any], *, ax: Axes | None = None) -> Axes:
    """Comparisons with one benchmark: each forecast's gain with its confidence interval."""
    ax, stand_ins = style.axes(ax), []
    for result in results:
        value = float(result.observed_statistic)
        ends = (
            (value, value)
            if isinstance(result.test_distribution, str)
            else result.test_distribution
        )
        ends = (
            np.where(np.isfinite(ends), ends, value) if np.isfinite(value) else np.full(2, np.nan)
        )
        stand_ins.append(
            SimpleNamespace(
                name="",
                sim_name=style.names(result),
                observed_statistic=value if np.isfinite(value) else np.nan,
                test_distribution=(min(ends[0], value), max(ends[1], value)),
            )
        )
    start = len(ax.containers)
    csep.plots.plot_comparison_test(stand_ins, ax=ax, hbars=False, **_QUIET)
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
        elif (
            not isinstance(result.test_distribution, str)
            and np.isinf(result.test_distribution).any()
        ):
            ax.axvline(index, color=colour, linewidth=1, linestyle=":")
    ax.tick_params(axis="x", labelrotation=0 if len(results) < 4 else 60, labelsize=10)
    unit = style.text(results[0].unit.split(",")[0])
    ax.set_ylabel(unit[0].upper() + unit[1:], size=10)
    benchmark = style.names(results[0])[1]
    ax.set_title(f"{style.text(results[0].name)} against {benchmark}\nfilled: significant", size=11)
    return ax


def plot_confidence_sequence(result: Any, *, ax: Axes | None = None) -> Axes:
    """An anytime-valid comparison after each window."""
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


def plot_comparison_matrix(results: Sequence[Any], *, ax: Axes | None = None) -> Axes:
    """Each model's gains over all the others, from one table of gains per model."""
    ax = style.axes(ax)
    gains = np.array([result.table["gain"] for result in results], float)
    top = np.abs(gains[np.isfinite(gains)]).max(initial=0) or 1.0
    image = ax.imshow(gains.clip(-top, top), cmap="RdBu", vmin=-1.8 * top, vmax=1.8 * top)
    for (row, column), gain in np.ndenumerate(gains):
        star = "*" * bool(results[row].table["significant"].iloc[column])
        label = "-" if np.isnan(gain) else f"{gain:.2g}{star}".replace("inf", "\N{INFINITY}")
        ax.text(column, row, label, ha="center", va="center")
    ax.set_xticks(
        range(gains.shape[1]), map(style.text, results[0].table.index), rotation=45, ha="right"
    )
    ax.set_yticks(range(len(results)), [style.names(result)[0] for result in results])
    ax.figure.colorbar(image, ax=ax, label=results[0].unit, shrink=0.8)
    ax.set_title(f"{style.text(results[0].name)}: row against column\n*: significant", size=11)
    return ax
