"""The diagnostics that are not maps: the usual ones as charts, and any other by its own plot."""

import base64
import io
from dataclasses import dataclass, field

from csep_scores.plots.charts import Chart
from csep_scores.plots.diagram_charts import CHARTS, has_figure
from csep_scores.plots.style import drawing
from csep_scores.report._tables import (
    Cell,
    PageTable,
    interval_text,
    number_cell,
    number_column,
    pvalue_cell,
    text_column,
)
from csep_scores.results import DiagnosticResult

CAPTIONS = {
    "reliability": "Reliability diagram: where the curve lies above the diagonal, cells had more "
    "events than forecast; below it, fewer. A mean of zero is drawn on the lower edge. The band "
    "shows where a true forecast's curve would usually lie at each single rate, if events were "
    "independent. Most true forecasts leave it somewhere.",
    "count reliability": "Reliability diagram: where the curve lies above the diagonal, at least "
    "one event occurred more often than forecast; below it, less often.",
    "pit": "PIT (probability integral transform) histogram: it is flat for a true forecast. A U "
    "shape means that the numbers of events vary more than forecast, and a slope that the "
    "forecast is biased.",
    "murphy": "Each curve shows a model's loss if one had to decide whether a cell's count will "
    "exceed a threshold. Lower is better. A model whose curve is lowest everywhere wins by every "
    "proper score of the expected counts per cell.",
    "decomposition": "This score judges the counts by cell, so it differs from the ranking's "
    "where that tells magnitudes apart. It is miscalibration minus discrimination, plus a "
    "constant. "
    "Miscalibration is how much the score would improve if the rates were adjusted without "
    "changing their order; lower is better. Discrimination is the skill in telling active cells "
    "from quiet ones; higher is better.",
    "molchan": "Alarms are raised in the cells with the highest forecast first. The nearer a "
    "curve comes to the lower left corner, the fewer alarms it takes to catch the cells that had "
    "events.",
    "roc": "The nearer a curve comes to the upper left corner, the better the model tells active "
    "cells from quiet ones. The curve depends only on the order of the probabilities, so it does "
    "not replace a proper score.",
    "precision": "Precision is the share of the cells under alarm that had an event. Where events "
    "are rare, it shows the false alarms that the ROC curve hides.",
    "roc table": "The last columns show how much larger the area is than the benchmark's, or than "
    "that of a random order. The interval and the p-value treat each earthquake sequence as one "
    "observation, and are corrected for the number of models.",
    "molchan table": "The area skill is the area above the Molchan curve; 0.5 means no skill. "
    "Here the probability gain is the share of targets caught, divided by the share under alarm.",
}
_HEADINGS = {
    "auc": "Area",
    "average_precision": "Average precision",
    "gain": "Gain",
    "area_skill": "Area skill",
    "pvalue": "p",
}


@dataclass(frozen=True)
class Diagram:
    """One of `chart`, `table` and `image` shows the result; `facts` where it has no plot."""

    title: str
    kind: str
    note: str = ""
    chart: Chart | None = None
    table: PageTable | None = None
    image: str = ""
    facts: list[tuple[str, str]] = field(default_factory=list)


def _decomposition(result: DiagnosticResult, order: list[str]) -> PageTable:
    table, parts = result.data["table"], ["score", "miscalibration", "discrimination"]
    rows = [
        [Cell(model), *(number_cell(table.loc[model, part], 4) for part in parts)]
        for model in order
        if model in table.index
    ]
    columns = [number_column(part.capitalize(), minor=part == "score") for part in parts]
    return PageTable([text_column("Model"), *columns], rows)


def _image(result: DiagnosticResult) -> str:
    buffer = io.BytesIO()
    with drawing((5.6, 4.6), buffer, "svg") as ax:
        result.plot(ax=ax)
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _skill_table(result: DiagnosticResult, alpha: float) -> PageTable:
    table = result.data["table"]
    columns, by_column = [text_column("Model")], [[*map(Cell, table.index)]]
    for name in table.columns.drop("upper"):
        if name == "lower":
            columns.append(number_column(f"{100 * (1 - alpha):g}% interval", minor=True))
            ends = table[["lower", "upper"]].to_numpy()
            by_column.append([Cell(interval_text(low, high), low) for low, high in ends])
        else:
            columns.append(number_column(_HEADINGS.get(name, f"Probability {name}")))
            by_column.append([*map(pvalue_cell if name == "pvalue" else number_cell, table[name])])
    return PageTable(columns, [list(row) for row in zip(*by_column, strict=True)])


def diagrams_of(result: DiagnosticResult, order: list[str], alpha: float) -> list[Diagram]:
    """`order` is that of the models, the best first."""
    diagrams = [_diagram(result, order)]
    if (kind := diagrams[0].kind) == "roc":
        chart = CHARTS[kind](result, order, precision=True)
        diagrams.append(Diagram(chart.title, "precision", chart=chart))
    if kind in ("roc", "molchan") and "table" in result.data and not result.options.get("rounded"):
        over = f", against {result.data['benchmark']}" if result.data["benchmark"] else ""
        over = over or ", against a random order"
        title = f"{'Area under the ROC curve' if kind == 'roc' else 'Area skill'}{over}"
        diagrams.append(Diagram(title, f"{kind} table", table=_skill_table(result, alpha)))
    return diagrams


def _diagram(result: DiagnosticResult, order: list[str]) -> Diagram:
    title, kind = str(result.name).replace("_", " "), getattr(result, "figure", "")
    if not kind or not has_figure(result):
        return Diagram(title, "", facts=result._summary()[1])
    if kind in CHARTS:
        return Diagram(title, kind, result.reason, chart=CHARTS[kind](result, order))
    if kind == "decomposition":
        return Diagram(title, kind, result.reason, table=_decomposition(result, order))
    return Diagram(title, kind, result.reason, image=_image(result))
