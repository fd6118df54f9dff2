"""The diagnostics that are line charts. Each takes a result, and any order of its models."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.stats

from csep_scores.plots import style
from csep_scores.plots.charts import Axis, Chart, Line, band, lines_of

Order = Sequence[str] | None
_WIDEST_RATIO = 1e9
_ENDS = np.array([0.0, 1.0])


def _observed(x: np.ndarray, y: np.ndarray, result: Any) -> Line:
    tested = "" if result.pvalue is None else f" (p = {result.pvalue:.2g})"
    return Line(x, y, f"Observed{tested}", style.VERMILION, width=2)


def _murphy(result: Any, order: Order) -> Chart:
    x = Axis.logarithmic("Threshold (expected events per bin)", *result.thresholds[[0, -1]])
    scores = np.append(list(result.curves.values()), 0)
    y = Axis.linear("Elementary score per window (lower is better)", scores)
    curves = {model: (result.thresholds, curve) for model, curve in result.curves.items()}
    return Chart(result.name, x, y, lines_of(curves, order))


def _molchan(result: Any, order: Order, *, log: bool = False) -> Chart:
    share = "cells" if result.benchmark is None else "the benchmark's expected events"
    label, diagonal = f"Share of {share} under alarm", np.append(0, np.geomspace(1e-4, 1, 200))
    least = min(alarms[alarms > 0].min(initial=1e-4) for alarms in result.alarms.values())
    x = Axis.logarithmic(label, least, 1) if log else Axis.linear(label, _ENDS, margin=0.01)
    y = Axis.linear("Share of targets missed", _ENDS, margin=0.01)
    lines = lines_of({m: (result.alarms[m], result.misses[m]) for m in result.alarms}, order)
    for index, line in enumerate(lines):
        if line.label == line.hint:
            skill = f"(area skill {result.area_skill[line.hint]:.2f})"
            lines[index] = replace(line, detail=skill)
    return Chart(
        result.name, x, y, [*lines, Line(diagonal, 1 - diagonal, result.benchmark or "No skill")]
    )


def _reliability(result: Any, order: Order) -> Chart:
    rates, observed = result.rates, result.recalibrated
    top = max(rates.max(), observed.max()) or 1.0
    low = max(rates[rates > 0].min(initial=top), top / _WIDEST_RATIO)
    x = Axis.logarithmic("Expected events per bin", low, top)
    y = Axis.logarithmic("Mean observed events (0 on the edge)", low, top)
    ends = np.array([x.low, x.high])
    # A forecast of one rate has a curve of one point, which is drawn as a short dash.
    if len(rates) == 1:
        rates, observed = rates * np.array([0.85, 1.15]), np.repeat(observed, 2)
    lines = [_observed(rates, observed, result), Line(ends, ends, "Calibrated")]
    if result.lower is not None:
        lines.append(band(rates, result.lower, result.upper, "Pointwise band"))
    return Chart(result.name, x, y, lines)


def _pit(result: Any, order: Order) -> Chart:
    counts = result.counts
    lower, upper = scipy.stats.binom.interval(0.95, counts.sum(), 1 / len(counts))
    steps = _observed(np.repeat(result.edges, 2)[1:-1], np.repeat(counts, 2), result)
    x = Axis.linear("Probability integral transform", _ENDS, margin=0)
    y = Axis.linear("Bins and windows", np.append(counts, [0, upper]))
    return Chart(result.name, x, y, [steps, band(_ENDS, lower, upper, "95% range of each bar")])


def _k_function(result: Any, order: Order) -> Chart:
    r, keys = result.radii, ("lower", "median", "upper", "k")
    lower, median, upper, own = curves = np.sqrt([result.data[k] / np.pi for k in keys]) - r
    lines = [
        _observed(r, own, result),
        Line(r, median, "Median of the simulations", style.BLUE, (7, 3), width=2),
        band(r, lower, upper, f"{100 * (1 - result.options['alpha']):g}% of the simulations"),
    ]
    y = Axis.linear("L(r) - r (km; higher is more clustered)", curves)
    return Chart(result.name, Axis.linear("Distance r (km)", r), y, lines)


def _rescaled_times(result: Any, order: Order) -> Chart:
    total, count = result.expected_events, len(result.times)
    expected = np.linspace(0, total, 200)[1:]
    lower, upper = scipy.stats.poisson.interval(0.95, expected)
    steps = np.repeat(np.r_[0, result.times, total], 2)[1:-1], np.repeat(np.arange(count + 1), 2)
    lines = [
        _observed(*steps, result),
        Line(total * _ENDS, total * _ENDS, "Expected"),
        band(expected, lower, upper, "95% range"),
    ]
    x = Axis.linear("Rescaled time (events expected so far)", total * _ENDS)
    return Chart(
        result.name, x, Axis.linear("Events observed so far", np.r_[0, count, upper]), lines
    )


# By the result's `figure`.
CHARTS: dict[str, Callable[..., Chart]] = {
    "murphy": _murphy,
    "molchan": _molchan,
    "reliability": _reliability,
    "pit": _pit,
    "k": _k_function,
    "times": _rescaled_times,
}


def has_figure(result: Any) -> bool:
    undefined = result.status == "not-valid" and result.figure in ("times", "points")
    return bool(result.data) and not undefined
