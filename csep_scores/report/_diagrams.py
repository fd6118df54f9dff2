"""The diagnostics that are not maps: the usual ones as charts, and any other by its own plot."""

import base64
import io
from dataclasses import dataclass, field

from csep_scores.plots.charts import Chart
from csep_scores.plots.diagram_charts import CHARTS, has_figure
from csep_scores.plots.style import drawing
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


def diagram_of(result: DiagnosticResult, order: list[str]) -> Diagram:
    """`order` is that of the models, the best first."""
    title, kind = str(result.name).replace("_", " "), getattr(result, "figure", "")
    if not kind or not has_figure(result):
        return Diagram(title, "", facts=result._summary()[1])
    if kind in CHARTS:
        return Diagram(title, kind, result.reason, chart=CHARTS[kind](result, order))
    if kind == "decomposition":
        return Diagram(title, kind, result.reason, table=_decomposition(result, order))
    return Diagram(title, kind, result.reason, image=_image(result))
