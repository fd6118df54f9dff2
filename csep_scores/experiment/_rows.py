"""The rows of results.csv."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from csep_scores.engine.inputs import Inputs
from csep_scores.results import (
    ComparisonResult,
    ConsistencyResult,
    DiagnosticResult,
    OverallResult,
    Result,
    ScoreResult,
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


def figures_of_score(score: float, reason: str) -> Figures:
    status = "not-valid" if np.isnan(score) else "infinite" if np.isinf(score) else "normal"
    return Figures("score", float(score), np.nan, "", status, reason)


def overall_row(model: str, label: str, result: Result) -> Row:
    starts, ends = zip(*result.windows or [("", "")], strict=True)
    return Row(
        model=model,
        benchmark=result.sim_name[1] if isinstance(result.sim_name, tuple) else "",
        scope="overall",
        start=min(starts),
        end=max(ends),
        evaluation=label,
        n_observed=result.n_observed,
        n_excluded=result.n_excluded,
        **figures_of(result)._asdict(),
    )


def window_rows(inputs: Inputs, by_label: Mapping[str, list[Figures]]) -> Iterator[Row]:
    """One model's rows, window after window."""
    (catalog,) = inputs.observed.catalogs
    counted = catalog.binned(inputs.grid)[0].events.origin_time
    present = catalog.events.origin_time[catalog.kept]
    for index, period in enumerate(inputs.periods):
        n_observed, n_present = (len(times[period.rows(times)]) for times in (counted, present))
        where = str(inputs.name), "", "window", *period.texts
        for label, figures in by_label.items():
            kind, statistic, pvalue, verdict, status, note = figures[index]
            counts = n_observed, n_present - n_observed
            yield Row(*where, kind, label, statistic, pvalue, verdict, status, *counts, note)


def tidy_table(rows: Iterable[Row]) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=Row._fields)
