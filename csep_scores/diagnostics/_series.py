"""How a comparison unfolds in time."""

from typing import Any

import numpy as np

from csep_scores._core.door import Catalogs, Forecasts
from csep_scores._core.parallel import Seed
from csep_scores.comparisons._series import Score, in_time_order, score_all
from csep_scores.comparisons._windows import nothing_to_test, pair_fields
from csep_scores.registry import _builtin
from csep_scores.results import DiagnosticResult, ScoreResult


def cumulative_result(first: ScoreResult, second: ScoreResult) -> DiagnosticResult:
    scores, _ = in_time_order([first, second])
    with np.errstate(invalid="ignore"):
        cumulative = np.cumsum(scores[1] - scores[0])
    fields = pair_fields(first, second) | {"windows": sorted(first.windows)}
    if fault := nothing_to_test(first, second):
        status = "not-valid" if np.isnan(cumulative[-1]) else "infinite"
        fields |= {"status": status, "reason": fault.reason}
    return DiagnosticResult(
        name=f"Cumulative {first.name} gain",
        figure="cumulative",
        observed_statistic=float(cumulative[-1]),
        data={"total": float(cumulative[-1]), "cumulative": cumulative},
        **fields,
    )


@_builtin("diagnostic", formula=r"\sum_{s \le t} d_s", reference="Brehmer et al. (2025)")
def cumulative_score_differences(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    score: Score = "poisson_score",
    seed: Seed = None,
    **score_options: Any,
) -> DiagnosticResult:
    """The benchmark's score less the forecast's, summed up to each window.

    `cumulative` rises while the forecast does better, and shows whether one sequence made all the
    difference. Arguments as for `diebold_mariano_test`.
    """
    pair = score_all([forecast, benchmark_forecast], observed_catalog, score, score_options, seed)
    return cumulative_result(*pair)
