"""What explains the outcome: the data beside the models, the gain's parts, and its sensitivity."""

from dataclasses import dataclass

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


def against_data(results: ExperimentResults, order: list[str]) -> dict[str, Chart]:
    """By file name. Each chart has the models that were tested against the first one's events."""
    drawn = [result for model in order for result in results.maps.get(model, [])]
    charts = {}
    if counts := [each for each in drawn if isinstance(each, CumulativeCountsResult)]:
        first = counts[0].event_times
        counts = [each for each in counts if np.array_equal(each.event_times, first)]
        charts["cumulative_counts"] = counts_chart(counts, order)
    if sizes := [each for each in drawn if isinstance(each, MagnitudeFrequencyResult)]:
        observed = sizes[0].table["observed"]
        sizes = [each for each in sizes if each.table["observed"].equals(observed)]
        charts["magnitude_frequency"] = magnitude_chart(sizes, order)
    return charts


@dataclass(frozen=True)
class LeadInParts:
    """The leader's Poisson gain over the `other` model, by component."""

    other: str
    parts: dict[str, float]
    result: ComponentGainResult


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
            return LeadInParts(model if is_benchmark else benchmark, parts, result)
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
