"""For a monitored experiment: the evidence for each lead, as it grew."""

import numpy as np
import pandas as pd

from csep_scores.plots import style
from csep_scores.plots.charts import Axis, Chart, Curve, Line, as_days, lines_of, power_of_ten
from csep_scores.report._gains import verdict_on
from csep_scores.report._pairwise import Pairwise
from csep_scores.results import ExperimentResults

# Lines leave the chart beyond so many powers of ten, or they would hide the threshold.
_MOST_DECADES = 6


def _curve(table: pd.DataFrame) -> Curve:
    decades = np.clip(table["log_evidence"] / np.log(10), 0, _MOST_DECADES)
    return as_days(list(table["time"])), (np.sign(table["gain"]) * decades).to_numpy()


def evidence_chart(results: ExperimentResults, pairwise: Pairwise | None) -> Chart | None:
    """Of each model against the benchmark, or else of the leader against the runner-up."""
    if pairwise is None:
        return None
    verdicts = {model: verdict_on(results, model) for model in pairwise.order}
    tables = {model: own.evidence_over_time for model, own in verdicts.items() if own}
    other = results.settings.get("benchmark")
    if not tables:
        tables, other = (
            {pairwise.leader: pairwise.ranking.evidence_over_time},
            pairwise.ranking.runner_up,
        )
    if not (
        curves := {model: _curve(table) for model, table in tables.items() if table is not None}
    ):
        return None
    times, values = (np.concatenate(each) for each in zip(*curves.values(), strict=True))
    needed = -np.log10(results.settings["alpha"])
    low, high = min(values.min(), -needed) - 0.3, max(values.max(), needed) + 0.3
    ticks = {
        float(n): power_of_ten(abs(n))
        for n in range(-_MOST_DECADES, _MOST_DECADES + 1, 2)
        if low < n < high
    }
    y = Axis(
        "Evidence: for the model above, against it below", low, high, ticks, has_own_ticks=True
    )
    ends, label = np.array([times.min(), times.max()]), f"Significant from {10**needed:.3g}"
    thresholds = [
        Line(ends, np.full(2, side * needed), label, style.GREY, (2, 2)) for side in (1, -1)
    ]
    lines = lines_of(curves, pairwise.order) + thresholds
    return Chart(f"Evidence for a difference from {other}", Axis.of_time(times), y, lines)
