"""The diagnostics that are line charts. Each takes a result, and any order of its models."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import scipy.stats
from csep.models import EvaluationResult

from csep_scores.plots import style
from csep_scores.plots.charts import Axis, Chart, Line, band, lines_of
from csep_scores.plots.explanation_charts import component_chart, counts_chart, magnitude_chart
from csep_scores.plots.range_charts import chosen_range_chart

Order = Sequence[str] | None
_WIDEST_RATIO = 1e9
_ENDS = np.array([0.0, 1.0])


def _observed(x: np.ndarray, y: np.ndarray, result: EvaluationResult) -> Line:
    tested = "" if result.pvalue is None else f" (p = {result.pvalue:.2g})"
    return Line(x, y, f"Observed{tested}", "black", width=2)


def _murphy(result: EvaluationResult, order: Order) -> Chart:
    x = Axis.logarithmic("Threshold (expected events per bin)", *result.thresholds[[0, -1]])
    scores = np.append(list(result.curves.values()), 0)
    y = Axis.linear("Elementary score per window (lower is better)", scores)
    curves = {model: (result.thresholds, curve) for model, curve in result.curves.items()}
    return Chart(result.name, x, y, lines_of(curves, order))


def _with_numbers(lines: list[Line], name: str, numbers: dict[str, float]) -> list[Line]:
    """In the legend, for each model that has an entry of its own."""
    return [
        replace(line, detail=f"({name} {numbers[line.hint]:.2f})")
        if line.label == line.hint
        else line
        for line in lines
    ]


def _roc(result: EvaluationResult, order: Order, *, precision: bool = False) -> Chart:
    hits = "Share of active cells under alarm"
    if precision:
        # Each precision holds for the cells that its threshold adds, as in the average.
        steps = {
            m: (np.append(0, np.repeat(result.recall[m], 2)[:-1]), np.repeat(values, 2))
            for m, values in result.precision.items()
        }
        lines = _with_numbers(lines_of(steps, order), "average", result.average_precision)
        chance = Line(_ENDS, np.full(2, result.active_share), "No skill")
        x = Axis.linear(f"Recall: {hits.lower()}", _ENDS, margin=0.01)
        y = Axis.linear("Precision: share of alarms with an event", _ENDS, margin=0.01)
        return Chart("Precision and recall", x, y, [*lines, chance])
    curves = {m: (rates, result.hit_rates[m]) for m, rates in result.false_alarm_rates.items()}
    lines = _with_numbers(lines_of(curves, order), "area", result.auc)
    x, y = (
        Axis.linear(text, _ENDS, margin=0.01) for text in ("Share of quiet cells under alarm", hits)
    )
    return Chart(result.name, x, y, [*lines, Line(_ENDS, _ENDS, "No skill")])


def _molchan(result: EvaluationResult, order: Order, *, log: bool = False) -> Chart:
    share = "cells" if result.benchmark is None else "the benchmark's expected events"
    label, diagonal = f"Share of {share} under alarm", np.append(0, np.geomspace(1e-4, 1, 200))
    least = min(alarms[alarms > 0].min(initial=1e-4) for alarms in result.alarms.values())
    x = Axis.logarithmic(label, least, 1) if log else Axis.linear(label, _ENDS, margin=0.01)
    y = Axis.linear("Share of targets missed", _ENDS, margin=0.01)
    curves = {m: (result.alarms[m], result.misses[m]) for m in result.alarms}
    lines = _with_numbers(lines_of(curves, order), "area skill", result.area_skill)
    return Chart(
        result.name, x, y, [*lines, Line(diagonal, 1 - diagonal, result.benchmark or "No skill")]
    )


def _reliability(result: EvaluationResult, order: Order) -> Chart:
    rates, observed = result.rates, result.recalibrated
    top = max(rates.max(), observed.max()) or 1.0
    low = max(rates[rates > 0].min(initial=top), top / _WIDEST_RATIO)
    labels = "Expected events per bin", "Mean observed events"
    if result.of_probabilities:
        labels = "Forecast probability", "Share with an event"
    x = Axis.logarithmic(labels[0], low, top)
    y = Axis.logarithmic(f"{labels[1]} (0 is drawn on the edge)", low, top)
    if result.options.get("per") == "count":
        x, y = (Axis.linear(label, _ENDS, margin=0.01) for label in labels)
    ends = np.array([x.low, x.high])
    # A forecast of one rate has a curve of one point, which is drawn as a short dash.
    if len(rates) == 1:
        rates, observed = rates * np.array([0.85, 1.15]), np.repeat(observed, 2)
    lines = [_observed(rates, observed, result), Line(ends, ends, "Calibrated")]
    if result.lower is not None:
        lines.append(band(rates, result.lower, result.upper, "Pointwise band"))
    return Chart(result.name, x, y, lines)


def _pit(result: EvaluationResult, order: Order) -> Chart:
    counts = result.counts
    lower, upper = scipy.stats.binom.interval(0.95, counts.sum(), 1 / len(counts))
    steps = _observed(np.repeat(result.edges, 2)[1:-1], np.repeat(counts, 2), result)
    x = Axis.linear("Probability integral transform", _ENDS, margin=0)
    if result.pvalue is None:
        flat = Line(_ENDS, np.full(2, counts.mean()), "Calibrated")
        return Chart(result.name, x, Axis.linear("Counts", np.append(counts, 0)), [steps, flat])
    y = Axis.linear("Bins and windows", np.append(counts, [0, upper]))
    return Chart(result.name, x, y, [steps, band(_ENDS, lower, upper, "95% range of each bar")])


def _k_function(result: EvaluationResult, order: Order) -> Chart:
    r, keys = result.radii, ("lower", "median", "upper", "k")
    lower, median, upper, own = curves = np.sqrt([result.data[k] / np.pi for k in keys]) - r
    lines = [
        _observed(r, own, result),
        Line(r, median, "Median of the simulations", style.BLUE, (7, 3), width=2),
        band(r, lower, upper, f"{100 * (1 - result.options['alpha']):g}% of the simulations"),
    ]
    y = Axis.linear("L(r) - r (km; higher is more clustered)", curves)
    return Chart(result.name, Axis.linear("Distance r (km)", r), y, lines)


def _rescaled_times(result: EvaluationResult, order: Order) -> Chart:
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
    "roc": _roc,
    "ranges": chosen_range_chart,
    "reliability": _reliability,
    "pit": _pit,
    "k": _k_function,
    "times": _rescaled_times,
    "components": component_chart,
    "magnitude frequency": lambda result, order: magnitude_chart([result], order),
    "cumulative counts": lambda result, order: counts_chart([result], order),
}


def has_figure(result: EvaluationResult) -> bool:
    undefined = result.status == "not-valid" and result.figure in ("times", "points")
    return bool(result.data) and not undefined
