"""The diagnostics that are not maps: the usual ones as charts, and any other by its own plot."""

import base64
import io
from dataclasses import dataclass, field

from csep_scores.plots.charts import Chart
from csep_scores.plots.diagram_charts import CHARTS, has_figure
from csep_scores.plots.style import drawing
from csep_scores.report._tables import (
    Cell,
    Table,
    interval_text,
    number_cell,
    number_column,
    pvalue_cell,
    text_column,
)
from csep_scores.results import DiagnosticResult

CAPTIONS = {
    "reliability": "Reliability: above the diagonal, cells had more events than forecast; below "
    "it, fewer. Zero is drawn on the lower edge. The band is for each rate taken alone, and for "
    "independent events: most whole curves of a true forecast leave it somewhere.",
    "count reliability": "Reliability: above the diagonal, one event or more came more often than "
    "forecast; below it, less often.",
    "pit": "PIT histogram: flat is good. A U means that the numbers of events vary more than "
    "forecast, and a slope that they are biased.",
    "murphy": "Lower is better. A model that is lowest at every threshold wins by any consistent "
    "score of the expected counts per cell.",
    "decomposition": "Miscalibration is what relabelling the rates would save. Discrimination is "
    "what the model gains by sorting active from quiet cells.",
    "molchan": "The nearer the lower left corner, the fewer alarms are needed to catch the cells "
    "that had events.",
    "roc": "The nearer the upper left corner, the better a model sorts active from quiet cells. "
    "The curve ignores the size of the probabilities, so it does not replace a proper score.",
    "precision": "Of the cells under alarm, how many had an event. Where events are rare, this "
    "shows the false alarms that the ROC curve hides.",
    "roc table": "The gain is in area, over the benchmark or else over a random order. Its "
    "interval and p-value count earthquake sequences, and are corrected for the number of models.",
    "molchan table": "An area skill of 0.5 is no skill beyond the diagonal. The probability gain "
    "is the share of targets caught, over the share under alarm.",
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
    table: Table | None = None
    image: str = ""
    facts: list[tuple[str, str]] = field(default_factory=list)


def _decomposition(result: DiagnosticResult, order: list[str]) -> Table:
    table, parts = result.data["table"], ["score", "miscalibration", "discrimination"]
    rows = [
        [Cell(model), *(number_cell(table.loc[model, part], 4) for part in parts)]
        for model in order
        if model in table.index
    ]
    columns = [number_column(part.capitalize(), minor=part == "score") for part in parts]
    return Table([text_column("Model"), *columns], rows)


def _image(result: DiagnosticResult) -> str:
    buffer = io.BytesIO()
    with drawing((5.6, 4.6), buffer, "svg") as ax:
        result.plot(ax=ax)
    return f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _skill_table(result: DiagnosticResult, alpha: float) -> Table:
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
    return Table(columns, [list(row) for row in zip(*by_column, strict=True)])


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
