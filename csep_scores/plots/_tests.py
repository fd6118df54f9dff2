"""Consistency tests, drawn from the very values that their verdicts come from."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.stats
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from csep_scores._core import keys
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import InputError
from csep_scores.plots import style
from csep_scores.rules.laws import NamedLaw

if TYPE_CHECKING:
    from csep_scores.results import ConsistencyResult

_MARKERS = {True: ("X", style.VERMILION), False: ("s", style.BLUE)}


_OF_NUMBER = keys.POISSON_N, keys.NEGATIVE_BINOMIAL_N, keys.CATALOG_N, keys.SEQUENCE_N
_LABELS = dict.fromkeys(_OF_NUMBER, "Number of events") | {
    keys.COVERAGE: "Counts outside their range",
    keys.SEQUENCE_S: "Largest log-likelihood ratio of any area (nats)",
}
_WITH_NO_UNIT = "", keys.BRIER, keys.CALIBRATION, keys.CATALOG_M, keys.RESAMPLED_M, keys.MLL_M


def _statistic_label(result: ConsistencyResult) -> str:
    if (key := keys.key_of(result)) in _LABELS:
        return _LABELS[key]
    label = "Test statistic (no unit)" if key in _WITH_NO_UNIT else "Log-likelihood (nats)"
    return f"{label} of the exact test" if result.by_reference else label


def _values(result: ConsistencyResult) -> tuple[np.ndarray, float]:
    """The simulated values, in order, and the observed one."""
    if result.status == "not-valid":
        return np.empty(0), np.nan
    if result.by_reference and result.reference is not None:
        simulated, observed = result.reference[:-1], result.reference[-1]
    else:
        simulated, observed = np.asarray(result.test_distribution, float), result.observed_statistic
    return np.sort(simulated[np.isfinite(simulated)]), float(observed)


def _tails_tested(result: ConsistencyResult) -> str:
    if result.alternative == "two-sided":
        return "both"
    return "upper" if result.alternative == "greater" else result.classical_tail


def _level(result: ConsistencyResult, percentile: float | None) -> float:
    if percentile is not None and not 0 < percentile < 100:
        raise InputError(f"percentile must lie between 0 and 100, not {percentile!r}")
    return result.alpha if percentile is None else 1 - percentile / 100


def _passing_range(result: ConsistencyResult, tails: str, level: float) -> tuple[float, float]:
    """The least and the greatest value that the test passes; infinite where it passes all."""
    share = level / 2 if tails == "both" else level
    if isinstance(result.test_distribution, NamedLaw):
        low, high = result.test_distribution.quantiles(np.array([share, 1 - share]))
    else:
        values = np.concatenate([[-np.inf], _values(result)[0], [np.inf]])
        # The observation counts as one of the values in its tail.
        beyond = int(share * (len(values) - 1) + 1e-9)
        low, high = values[beyond], values[-1 - beyond]
    return -np.inf if tails == "upper" else low, np.inf if tails == "lower" else high


def _usual_bins(simulated: np.ndarray) -> list[float]:
    low, high = np.quantile(simulated, [0.001, 0.999])
    if np.all(simulated % 1 == 0):
        step = max(1, np.ceil((high - low) / 60))
        return list(np.arange(np.floor(low) - 0.5, high + step, step))
    step = (high - low) / 40 or 1
    return list(np.arange(low - step / 2, high + step, step))


def _draw_distribution(
    ax: Axes, result: ConsistencyResult, bins: int | str | Sequence[float] | None, level: float
) -> None:
    simulated, observed = _values(result)
    bins = _usual_bins(simulated) if bins is None else bins
    ax.hist(simulated, bins, color=style.SKY, label="Simulated")
    if np.isfinite(observed):
        ax.axvline(observed, color="black", linestyle="--", label="Observed")
    else:
        style.mark_beyond(ax, observed, ax.get_ylim()[1] / 2)
    low, high = _passing_range(result, _tails_tested(result), level)
    if np.all(simulated % 1 == 0):
        low, high = low - 0.5, high + 0.5
    left, right = ax.get_xlim()
    label = f"Rejected at {100 * level:.3g}%"
    for start, end in (left, low), (high, right):
        if start < end:
            ax.axvspan(start, end, color=style.ORANGE, alpha=0.2, linewidth=0, label=label)
            label = ""
    ax.set(xlim=(left, right), xlabel=_statistic_label(result), ylabel="Catalogs")


def _draw_calibration(ax: Axes, result: ConsistencyResult, level: float) -> None:
    """The test passes if no bar lies wholly beyond the limits."""
    quantiles = np.asarray(result.test_distribution, float)
    ranges = np.column_stack([quantiles, quantiles]) if result.ranges is None else result.ranges
    size, both = len(ranges), result.alternative == "two-sided"
    if result.by_reference:
        limit = min(_passing_range(result, "upper", level)[1], 1.0)
    else:
        limit = (scipy.stats.kstwo if both else scipy.stats.ksone).isf(level, size)
    least, greatest = np.sort(ranges, axis=0).T
    share = (np.arange(size) + 0.5) / size
    ax.hlines(share, least, greatest, color=style.SKY, label="Range allowed by ties")
    ax.plot((least + greatest) / 2, share, ".", color=style.BLUE, label="Quantiles")
    ax.plot([0, 1], [0, 1], color="black", linewidth=0.8)
    offset, label = limit - 0.5 / size, f"Limit at {100 * level:.3g}%"
    ax.plot([0, 1], [offset, 1 + offset], ":", color="black", label=label)
    if both:
        ax.plot([0, 1], [-offset, 1 - offset], ":", color="black")
    ax.set(xlim=(-0.02, 1.02), ylim=(0, 1), xlabel="Quantile", ylabel="Share of the results")


@documented
def plot_test(
    result: ConsistencyResult,
    *,
    ax: Axes | None = None,
    bins: int | str | Sequence[float] | None = None,
    percentile: float | None = None,
) -> Axes:
    """A consistency test's distribution, its rejection region and the observed value.

    Where the p-value comes from an exact test, so do the values that are drawn.

    Args:
        result: A `ConsistencyResult`.
        bins: The bins of the histogram, as Matplotlib takes them.
        percentile: The coverage of the range that is not shaded; by default the test's own.

    Returns:
        The axes.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.plots.plot_test(cs.poisson_evaluations.number_test(forecast, catalog)).get_xlabel()
        'Number of events'
    """
    ax, level = style.axes(ax), _level(result, percentile)
    if not len(_values(result)[0]):
        return style.notice(ax, result)
    if result.named_type == "CalibrationTestResult":
        _draw_calibration(ax, result, level)
    else:
        _draw_distribution(ax, result, bins, level)
    style.legend(ax)
    verdict = textwrap.fill(f"{result.verdict} (p = {result.pvalue:.2g})", 55)
    ax.set_title(f"{style.text(result.name)}: {style.model_names(result)[0]}\n{verdict}", size=11)
    return ax


def _draw_row(
    ax: Axes, row: int, result: ConsistencyResult, tails: str, level: float, normalize: bool
) -> None:
    simulated, observed = _values(result)
    shift = observed if normalize and np.isfinite(observed) else 0.0
    if len(simulated) and (np.isfinite(observed) or not normalize):
        low, high = _passing_range(result, tails, level)
        ends = np.clip([low, high], simulated[0], simulated[-1]) - shift
        ax.plot(ends, [row, row], color="black", linewidth=1)
        ax.plot(ends[0], row, "|" if np.isfinite(low) else "<", color="black", ms=6)
        ax.plot(ends[1], row, "|" if np.isfinite(high) else ">", color="black", ms=6)
    if np.isfinite(observed):
        marker, colour = _MARKERS[result.rejected]
        ax.plot(observed - shift, row, marker, color=colour, ms=7, zorder=3)
    else:
        style.mark_beyond(ax, observed, row)


@documented
def plot_tests(
    results: Sequence[ConsistencyResult],
    *,
    ax: Axes | None = None,
    one_sided_lower: bool = False,
    normalize: bool = False,
    percentile: float | None = None,
) -> Axes:
    """One consistency test of several forecasts: the range that passes, and the observation.

    An arrow ends a range that is open. The markers show the results' verdicts, whatever range is
    asked for: for a one-sided verdict, give the test ``alternative="less"``.

    Args:
        results: One test's results, one per forecast.
        one_sided_lower: Draw the range that leaves out the lower tail alone, as pyCSEP can, and
            not that of each result's own `alternative`.
        normalize: Take the observed value from each row, so that the observations line up.
        percentile: The coverage of the ranges; by default the tests' own.

    Returns:
        The axes.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> models = forecast, cs.uniform_forecast(forecast)
        >>> tests = [cs.poisson_evaluations.spatial_test(each, catalog, seed=1) for each in models]
        >>> ax = cs.plots.plot_tests(tests, one_sided_lower=True)
        >>> [label.get_text() for label in ax.get_yticklabels()]
        ['uniform', 'toy']
    """
    if not results:
        raise InputError("there are no results to plot")
    ax, first = style.axes(ax, style.rows_size(len(results) + 1)), results[0]
    valid = [result for result in results if result.status != "not-valid"]
    if not valid:
        return style.notice(ax, first)
    rows = list(reversed(results))
    for row, result in enumerate(rows):
        tails = "lower" if one_sided_lower else _tails_tested(result)
        _draw_row(ax, row, result, tails, _level(result, percentile), normalize)
    ax.set_yticks(range(len(rows)), [style.model_names(result)[0] for result in rows])
    ax.set_ylim(-0.5, len(rows) - 0.5)
    central = tails == "both"
    coverage = f"{'central' if central else 'one-sided'} {100 * (1 - _level(first, percentile)):g}%"
    sides = " (two-sided)" if first.alternative == "two-sided" and not central else ""
    handles = [Line2D([], [], marker=m, color=colour, ls="") for m, colour in _MARKERS.values()]
    ax.legend(
        [*handles, Line2D([], [], color="black")],
        [f"rejected{sides}", f"consistent{sides}", coverage],
        fontsize=8,
        loc="upper left",
        bbox_to_anchor=(1, 1),
    )
    ax.set_xlabel(_statistic_label(valid[0]) + (", minus the observed value" if normalize else ""))
    ax.set_title(", ".join(dict.fromkeys(style.text(result.name) for result in results)), size=11)
    return ax


@documented
def plot_overall(result: Any, *, ax: Axes | None = None) -> Axes:
    """An overall verdict: the corrected p-value of number, place and magnitude.

    Args:
        result: From `overall_verdict`.

    Returns:
        The axes.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> verdict = cs.overall_verdict([cs.sequence_number_test(forecast, catalog, seed=1)])
        >>> cs.plots.plot_overall(verdict).get_xlabel()
        'Corrected p-value'
    """
    ax = style.axes(ax, style.rows_size(4))
    if not result.pvalues:
        return style.notice(ax, result)
    least = min(result.alpha / 10, *filter(None, result.pvalues.values()), 1) / 2
    ax.axvspan(least / 2, result.alpha, color=style.ORANGE, alpha=0.2, linewidth=0)
    for row, pvalue in enumerate(result.pvalues.values()):
        marker, colour = _MARKERS[pvalue <= result.alpha]
        ax.plot(max(pvalue, least), row, marker if pvalue else "<", color=colour, ms=7)
    style.label_rows(ax, result.pvalues)
    ax.set(xscale="log", xlim=(least / 2, 1.3), xlabel="Corrected p-value")
    ax.set_title(f"{style.model_names(result)[0]}\n{textwrap.fill(result.verdict, 60)}", size=11)
    return ax
