"""Count forecasts: how often their ranges held, and each range against what happened."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from csep_scores._core.wording import counted, joined
from csep_scores.plots.charts import Chart
from csep_scores.plots.range_charts import by_length_and_magnitude, coverage_table, range_chart
from csep_scores.report._tables import (
    Cell,
    PageTable,
    count_cell,
    number_column,
    pvalue_cell,
    text_column,
)
from csep_scores.results import ExperimentResults

_MOST_CHARTS = 20
_MOST_FORECASTS = 120
_MOST_ROWS, _MOST_COLUMNS = 8, 10
_PLACES = ["counts", "inside", "below", "above"]


def _ranged(results: ExperimentResults) -> pd.DataFrame | None:
    if results.counts is None or results.counts["lower"].isna().all():
        return None
    return results.counts.dropna(subset="lower")


def _totals(coverage: pd.DataFrame, order: list[str]) -> pd.DataFrame:
    totals = coverage.groupby("model")[_PLACES].sum()
    return totals.loc[[model for model in order if model in totals.index]]


def coverage_in_words(
    results: ExperimentResults, order: list[str], few: Callable[[list[str]], str], most: int
) -> str:
    """`few` names some models, and the counts are told for the `most` first."""
    if (counts := _ranged(results)) is None:
        return ""
    totals = _totals(coverage_table(counts), order)
    held = [
        f"{row.inside:,} of {row.counts:,}{' counts' * (index == 0)} for {few([row.Index])}"
        for index, row in enumerate(totals.head(max(most, 1)).itertuples())
    ]
    tests = {model: results.tests[model]["coverage_test"] for model in totals.index}
    if failing := [model for model, test in tests.items() if test.rejected]:
        verdict = f"The ranges of {few(failing)} miss too often."
    elif all(test.status == "not-valid" for test in tests.values()):
        sequences = counted(results.settings["sequences"], "sequence")
        verdict = f"There is not enough data for a test of that: only {sequences}."
    else:
        verdict = "No model's ranges miss significantly more often than they should."
    return f"The observed number lay inside the 95% range in {joined(held)}. {verdict}"


@dataclass(frozen=True)
class Ranges:
    """
    Attributes:
        overall: A row for each model.
        by_window: A row for each model and window length, and a column for each magnitude.
        left_out: What the tables and charts do not show, in words.
    """

    overall: PageTable
    by_window: PageTable
    charts: list[Chart]
    left_out: list[str]


def _overall(results: ExperimentResults, totals: pd.DataFrame) -> PageTable:
    rows = []
    for model, (size, inside, below, above) in totals.iterrows():
        test = results.tests[model]["coverage_test"]
        verdict = "Misses too often" if test.rejected else "Consistent"
        verdict = "Too few sequences to test" if test.status == "not-valid" else verdict
        rows.append(
            [
                Cell(model),
                count_cell(size),
                Cell(f"{inside / size:.1%}", inside / size),
                *map(count_cell, (below, above)),
                pvalue_cell(test.pvalue),
                Cell(verdict, test.pvalue, "rejected" if test.rejected else ""),
            ]
        )
    columns = [number_column("Counts", minor=True), number_column("In range")]
    columns += [number_column(name, minor=True) for name in ("Below range", "Above range", "p")]
    return PageTable([text_column("Model"), *columns, text_column("Verdict")], rows)


def _coverage_cell(size: float, inside: float, below: float, above: float) -> Cell:
    if np.isnan(size):
        return Cell("", np.nan)
    sides = [f"{n:,.0f} {side}" for n, side in ((below, "below"), (above, "above")) if n]
    look = "" if inside >= 0.8 * size else "low" if below >= above else "high"
    detail = f"({', '.join(sides)})" if sides else ""
    return Cell(f"{inside:,.0f} of {size:,.0f}", inside / size, look, detail=detail)


def _commonest(counts: pd.DataFrame, column: str, most: int) -> list[str]:
    """In the order of the rows."""
    kept = counts[column].value_counts().index[:most]
    return [value for value in counts[column].unique() if value in kept]


def _by_window(
    coverage: pd.DataFrame, order: list[str], windows: list[str], magnitudes: list[str]
) -> PageTable:
    table, rows = coverage.set_index(["model", "window", "magnitudes"])[_PLACES], list[list[Cell]]()
    for window in windows:
        for model in order:
            own = table.reindex([(model, window, each) for each in magnitudes])
            if own.notna().any(axis=None):
                cells = [_coverage_cell(*row) for row in own.to_numpy(float)]
                rows.append([Cell(window, len(rows), "unbroken"), Cell(model), *cells])
    columns = [Cell(name, look="mark") for name in magnitudes]
    return PageTable([text_column("Window"), text_column("Model"), *columns], rows)


def _drawn(counts: pd.DataFrame) -> pd.DataFrame:
    """The sequences with most events, as far as a chart has room; of a long one, its start."""
    starts = counts.groupby("sequence")["start"]
    busiest = counts.groupby("sequence")["observed"].max().sort_values(ascending=False).index
    fitting = (starts.nunique()[busiest].cumsum() <= _MOST_FORECASTS).sum()
    is_early = starts.rank(method="dense") <= 4 * _MOST_FORECASTS
    return counts[counts["sequence"].isin(busiest[: max(fitting, 1)]) & is_early]


def ranges_of(results: ExperimentResults, order: list[str]) -> Ranges | None:
    if (counts := _ranged(results)) is None:
        return None
    counts, coverage = by_length_and_magnitude(counts), coverage_table(counts)
    windows = _commonest(counts, "window", _MOST_ROWS)
    by_magnitude = counts.sort_values(["min_magnitude", "max_magnitude"])
    magnitudes = _commonest(by_magnitude, "magnitudes", _MOST_COLUMNS)
    drawn, left_out = _drawn(counts), []
    kinds = [own for _, own in drawn.groupby(["min_magnitude", "length", "magnitudes", "window"])]
    # A range of 0 to 0 that held has nothing to show.
    kinds = [own for own in kinds if own[["upper", "observed"]].any(axis=None)]
    if len(drawn) < len(counts):
        left_out.append("The charts show only the sequences with the most events.")
    is_cut = len(windows) * len(magnitudes) < counts[["window", "magnitudes"]].nunique().prod()
    if is_cut or len(kinds) > _MOST_CHARTS:
        left_out.append("Some window lengths and magnitudes are not shown.")
    return Ranges(
        _overall(results, _totals(coverage, order)),
        _by_window(coverage, order, windows, magnitudes),
        [range_chart(own, order) for own in kinds[:_MOST_CHARTS]],
        left_out,
    )
