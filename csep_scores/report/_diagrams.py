"""The diagnostics that are not maps: the usual ones as charts, and any other by its own plot."""

import base64
import io
from dataclasses import dataclass, field

import numpy as np
import scipy.stats

from csep_scores.plots import style
from csep_scores.report._charts import Axis, Chart, Line, lines_of
from csep_scores.report._paper import drawing
from csep_scores.report._tables import Cell, Table, number_cell, number_column, text_column
from csep_scores.results import DiagnosticResult

CAPTIONS = {
    "reliability": "Reliability: above the diagonal, cells had more events than forecast; below "
    "it, fewer. Zero is drawn on the lower edge. The band is for each rate taken alone, and for "
    "independent events: most whole curves of a true forecast leave it somewhere.",
    "pit": "PIT histogram: flat is good. A U means that the numbers of events vary more than "
    "forecast, and a slope that they are biased.",
    "murphy": "Lower is better. A model that is lowest at every threshold wins by any consistent "
    "score of the expected counts per cell.",
    "decomposition": "Miscalibration is what relabelling the rates would save. Discrimination is "
    "what the model gains by sorting active from quiet cells.",
    "molchan": "The nearer the lower left corner, the fewer alarms are needed to catch the cells "
    "that had events.",
}
_WIDEST_RATIO = 1e9


@dataclass(frozen=True)
class Diagram:
    """One of `chart`, `table` and `image` shows the result; `facts` where it has no plot."""

    title: str
    kind: str
    note: str = ""
    chart: Chart | None = None
    table: Table | None = None
    image: str = ""
    facts: list[tuple[str, str]] = field(default_factory=list)


def _murphy(result: DiagnosticResult, order: list[str]) -> Chart:
    thresholds, curves = result.data["thresholds"], result.data["curves"]
    x = Axis.logarithmic("Threshold (expected events per cell)", *thresholds[[0, -1]])
    y = Axis.linear("Elementary score per window", np.append(list(curves.values()), 0))
    lines = lines_of({model: (thresholds, curve) for model, curve in curves.items()}, order)
    return Chart(str(result.name), x, y, lines)


def _molchan(result: DiagnosticResult, order: list[str]) -> Chart:
    alarms, misses, ends = result.data["alarms"], result.data["misses"], np.array([0.0, 1.0])
    share = "expected events" if result.data.get("benchmark") else "cells"
    x = Axis.linear(f"Share of {share} under alarm", ends, margin=0.01)
    y = Axis.linear("Share of targets missed", ends, margin=0.01)
    lines = lines_of({model: (alarms[model], misses[model]) for model in alarms}, order)
    return Chart(str(result.name), x, y, [*lines, Line(ends, 1 - ends, "No skill")])


def _band(x: np.ndarray, lower: np.ndarray, upper: np.ndarray, label: str) -> Line:
    around = np.append(x, x[::-1]), np.append(lower, upper[::-1])
    return Line(*around, label, style.SKY, filled=True)


def _reliability(result: DiagnosticResult, order: list[str]) -> Chart:
    rates, observed = result.data["rates"], result.data["recalibrated"]
    top = max(rates.max(), observed.max()) or 1.0
    low = max(rates[rates > 0].min(initial=top), top / _WIDEST_RATIO)
    x = Axis.logarithmic("Expected events per cell", low, top)
    y = Axis.logarithmic("Mean observed events", low, top)
    ends = np.array([x.low, x.high])
    # A forecast of one rate has a curve of one point, which is drawn as a short dash.
    if len(rates) == 1:
        rates, observed = rates * np.array([0.85, 1.15]), np.repeat(observed, 2)
    lines = [Line(rates, observed, "Observed", style.VERMILION, width=2)]
    lines.append(Line(ends, ends, "Calibrated"))
    if "lower" in result.data:
        limits = (np.broadcast_to(result.data[key], rates.shape) for key in ("lower", "upper"))
        lines.append(_band(rates, next(limits), next(limits), "Pointwise band"))
    return Chart(str(result.name), x, y, lines)


def _pit(result: DiagnosticResult, order: list[str]) -> Chart:
    counts, edges, ends = result.data["counts"], result.data["edges"], np.array([0.0, 1.0])
    lower, upper = scipy.stats.binom.interval(0.95, counts.sum(), 1 / len(counts))
    steps = np.repeat(edges, 2)[1:-1], np.repeat(counts, 2)
    lines = [
        Line(*steps, f"Observed (p = {result.pvalue:.2g})", style.VERMILION, width=2),
        _band(ends, np.full(2, lower), np.full(2, upper), "95% range of each bar"),
    ]
    x = Axis.linear("Probability integral transform", ends, margin=0)
    return Chart(str(result.name), x, Axis.linear("Count", np.append(counts, [0, upper])), lines)


def _decomposition(result: DiagnosticResult, order: list[str]) -> Table:
    table, parts = result.data["table"], ["score", "miscalibration", "discrimination"]
    rows = [
        [Cell(model), *(number_cell(table.loc[model, part], 4) for part in parts)]
        for model in order
        if model in table.index
    ]
    columns = [number_column(part.capitalize(), minor=part == "score") for part in parts]
    return Table([text_column("Model"), *columns], rows)


_CHARTS = {"murphy": _murphy, "molchan": _molchan, "reliability": _reliability, "pit": _pit}


def _image(result: DiagnosticResult) -> str:
    buffer = io.BytesIO()
    with drawing((5.6, 4.6), buffer, "svg") as ax:
        result.plot(ax=ax)
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def diagram_of(result: DiagnosticResult, order: list[str]) -> Diagram:
    """`order` is that of the models, the best first."""
    title, kind = str(result.name).replace("_", " "), getattr(result, "figure", "")
    if not kind or not result.data:
        return Diagram(title, "", facts=result._summary()[1])
    if kind in _CHARTS:
        return Diagram(title, kind, result.reason, chart=_CHARTS[kind](result, order))
    if kind == "decomposition":
        return Diagram(title, kind, result.reason, table=_decomposition(result, order))
    return Diagram(title, kind, result.reason, image=_image(result))
