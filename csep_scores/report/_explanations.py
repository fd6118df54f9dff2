"""What explains the outcome: the data beside the models, the gain's parts, and its sensitivity."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from csep_scores.plots.charts import Axis, Chart
from csep_scores.plots.explanation_charts import change_name, counts_chart, magnitude_chart
from csep_scores.report import _tables as tables
from csep_scores.report._pairwise import Pairwise
from csep_scores.report._tables import Cell, PageTable
from csep_scores.results import (
    ComponentGainResult,
    CumulativeCountsResult,
    ExperimentResults,
    MagnitudeFrequencyResult,
    SensitivityResult,
)
from csep_scores.verdicts.grades import Grade

_Kind = TypeVar("_Kind")


def _of_kind(results: ExperimentResults, order: list[str], kind: type[_Kind]) -> list[_Kind]:
    return [each for m in order for each in results.maps.get(m, []) if isinstance(each, kind)]


def against_data(results: ExperimentResults, order: list[str]) -> dict[str, Chart]:
    """By file name. Each chart has the models that were tested against the same events."""
    charts, apart = {}, models_not_beside(results, order)
    shown = [model for model in order if model not in apart]
    if counts := _of_kind(results, shown, CumulativeCountsResult):
        charts["cumulative_counts"] = counts_chart(counts, order)
    if sizes := _of_kind(results, shown, MagnitudeFrequencyResult):
        charts["magnitude_frequency"] = magnitude_chart(sizes, order)
    return charts


def models_not_beside(results: ExperimentResults, order: list[str]) -> list[str]:
    """Those whose windows hold other events than most models' do."""
    events = {
        model: (
            *(x.event_times.tobytes() for x in _of_kind(results, [model], CumulativeCountsResult)),
            *(
                tuple(x.table["observed"])
                for x in _of_kind(results, [model], MagnitudeFrequencyResult)
            ),
        )
        for model in order
    }
    usual = max(filter(None, events.values()), key=list(events.values()).count, default=())
    return [model for model, own in events.items() if own and own != usual]


@dataclass(frozen=True)
class LeadInParts:
    """The leader's Poisson gain over the `other` model, by component."""

    other: str
    parts: dict[str, float]
    result: ComponentGainResult
    # Whether the result is that of the other model over the leader.
    is_reversed: bool


def lead_in_parts(results: ExperimentResults, pairwise: Pairwise | None) -> LeadInParts | None:
    """Over the benchmark or, if that leads, over the runner-up; None unless it is a finite gain."""
    if pairwise is None or len(pairwise.order) < 2:
        return None
    benchmark = str(results.settings.get("benchmark"))
    is_benchmark = pairwise.leader == benchmark
    model, sign = (pairwise.order[1], -1) if is_benchmark else (pairwise.leader, 1)
    for result in results.maps.get(model, []):
        if isinstance(result, ComponentGainResult) and 0 < sign * result.total < np.inf:
            parts = {name: sign * result.data[name] for name in ("number", "place", "magnitude")}
            return LeadInParts(model if is_benchmark else benchmark, parts, result, is_benchmark)
    return None


def sensitivities(results: ExperimentResults, order: list[str]) -> list[SensitivityResult]:
    found = (results.diagnostics.get(model, {}).get("sensitivity") for model in order)
    return [each for each in found if isinstance(each, SensitivityResult)]


def sensitivity_axis(found: list[SensitivityResult]) -> Axis:
    """One for all models."""
    ends = [each.table[["gain_per_earthquake", "lower", "upper"]].to_numpy(float) for each in found]
    return Axis.linear("Gain per earthquake", np.append(np.concatenate(ends), 0))


def sensitivity_table(found: list[SensitivityResult]) -> PageTable:
    columns = [*map(tables.text_column, ("Model", "Change"))]
    columns += map(tables.number_column, ("Events", "Gain per earthquake", "Interval", "p"))
    rows = [
        [
            Cell(result.sim_name[0]),
            Cell(change_name(change)),
            tables.count_cell(row.events),
            tables.number_cell(row.gain_per_earthquake),
            Cell(tables.interval_text(row.lower, row.upper), row.lower),
            tables.pvalue_cell(row.pvalue),
            Cell(Grade(row.grade).label),
        ]
        for result in found
        for change, row in result.table.iterrows()
    ]
    return PageTable([*columns, tables.text_column("Verdict")], rows)
