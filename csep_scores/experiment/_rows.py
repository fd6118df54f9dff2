"""The rows of results.csv."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from csep_scores._core.periods import Period, limits_of
from csep_scores.engine.inputs import Inputs
from csep_scores.results import (
    ComparisonResult,
    ConsistencyResult,
    DiagnosticResult,
    OverallResult,
    Result,
    ScoreResult,
    VerdictResult,
)


class Figures(NamedTuple):
    """What a row says of a result, or of one of its windows."""

    kind: str
    statistic: float
    pvalue: float
    verdict: str
    status: str
    note: str


class Row(NamedTuple):
    model: str
    benchmark: str
    scope: str
    start: str
    end: str
    kind: str
    evaluation: str
    statistic: float
    pvalue: float
    verdict: str
    status: str
    n_observed: int
    n_excluded: int
    note: str
    grade: str = ""
    robust_pvalue: float = np.nan
    lower: float = np.nan
    upper: float = np.nan


def _kind_of(result: Result) -> str:
    if isinstance(result, ComparisonResult) or isinstance(result.sim_name, tuple):
        return "diagnostic" if isinstance(result, DiagnosticResult) else "comparison"
    if isinstance(result, ScoreResult):
        return "score"
    return "consistency" if isinstance(result, ConsistencyResult | OverallResult) else "diagnostic"


def figures_of(result: Result) -> Figures:
    pvalue = getattr(result, "pvalue", None)
    statistic = result.observed_statistic
    if isinstance(result, ConsistencyResult) and result.status == "not-valid":
        # The result itself may hold the number that pyCSEP's plots need.
        statistic = np.nan
    return Figures(
        kind=_kind_of(result),
        statistic=float(statistic) if np.isscalar(statistic) else np.nan,  # type: ignore[arg-type]
        pvalue=np.nan if pvalue is None else pvalue,
        verdict=getattr(result, "verdict", ""),
        status=result.status,
        note=result.reason,
    )


def figures_of_scores(scores: np.ndarray, reasons: Sequence[str]) -> list[tuple]:
    """The `Figures` of each window."""
    statuses = np.select([np.isnan(scores), np.isinf(scores)], ["not-valid", "infinite"], "normal")
    listed = zip(scores.tolist(), statuses.tolist(), reasons, strict=True)
    return [("score", score, np.nan, "", status, reason) for score, status, reason in listed]


def overall_row(model: str, label: str, result: Result) -> Row:
    windows, interval = result.windows or [("", "")], result.test_distribution
    has_interval = (
        isinstance(result, ComparisonResult) and isinstance(interval, tuple) and len(interval) == 2
    )
    lower, upper = map(float, interval if has_interval else (np.nan, np.nan))
    return Row(
        model=model,
        benchmark=result.sim_name[1] if isinstance(result.sim_name, tuple) else "",
        scope="overall",
        start=min(windows)[0],
        end=max(end for _, end in windows),
        evaluation=label,
        n_observed=result.n_observed,
        n_excluded=result.n_excluded,
        **figures_of(result)._asdict(),
        grade=result.signed_grade if isinstance(result, VerdictResult) else "",
        robust_pvalue=result.robust_pvalue if isinstance(result, VerdictResult) else np.nan,
        lower=lower,
        upper=upper,
    )


def rows_by_model(label: str, result: DiagnosticResult) -> list[Row]:
    """Of a ROC or a Molchan diagram: each model's area, and its p-value against the benchmark."""
    whole, table = overall_row("", label, result), result.data["table"]
    benchmark = result.data["benchmark"] or ""
    return [
        whole._replace(model=model, benchmark=benchmark, statistic=area, pvalue=pvalue)
        for model, area, pvalue in zip(table.index, table.iloc[:, 0], table["pvalue"], strict=True)
    ]


def window_rows(inputs: Inputs, by_label: Mapping[str, Mapping[Period, tuple]]) -> Iterator[tuple]:
    """One model's, window after window. They are many, and so plain tuples in a `Row`'s order."""
    (catalog,), limits = inputs.observed.catalogs, limits_of(inputs.periods)
    times = catalog.binned(inputs.grid)[0].events.origin_time, catalog.events.origin_time
    counted, present = (np.diff(np.searchsorted(each, limits)).ravel().tolist() for each in times)
    blank = tuple(Row._field_defaults.values())
    for index, period in enumerate(inputs.periods):
        where = str(inputs.name), "", "window", *period.texts
        counts = counted[index], present[index] - counted[index]
        for label, figures in by_label.items():
            if period in figures:
                kind, statistic, pvalue, verdict, status, note = figures[period]
                yield (
                    *where,
                    kind,
                    label,
                    statistic,
                    pvalue,
                    verdict,
                    status,
                    *counts,
                    note,
                    *blank,
                )


def tidy_table(rows: Iterable[tuple]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=Row._fields)
