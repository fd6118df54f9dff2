"""How a comparison unfolds in time."""

import numpy as np

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.parallel import Seed
from csep_scores._core.statements import ORDER, SCORABLE
from csep_scores._forecasts.series import Forecasts
from csep_scores.comparisons.paired import nothing_to_test, pair_fields
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import Steps
from csep_scores.results import CumulativeResult, ScoreResult
from csep_scores.scores.selection import Score, scores_in_time_order, scores_of


def _conclude(first: ScoreResult, second: ScoreResult) -> CumulativeResult:
    scores, _ = scores_in_time_order([first, second])
    with np.errstate(invalid="ignore"):
        cumulative = np.cumsum(scores[1] - scores[0])
    fields = pair_fields(first, second) | {"windows": sorted(first.windows)}
    if fault := nothing_to_test(first, second):
        status = "not-valid" if np.isnan(cumulative[-1]) else "infinite"
        fields |= {"status": status, "reason": fault.reason}
    return CumulativeResult(
        name=f"Cumulative {first.name} gain",
        observed_statistic=float(cumulative[-1]),
        total=float(cumulative[-1]),
        cumulative=cumulative,
        **fields,
    )


@evaluation("diagnostic", (SCORABLE, ORDER), r"\sum_{s \le t} d_s", "Brehmer et al. (2025)")
def cumulative_score_differences(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    score: Score = "poisson_score",
    seed: Seed = None,
    **score_options: object,
) -> Steps[CumulativeResult]:
    """The benchmark's score minus the forecast's, summed up to each window.

    The curve rises while the forecast does better, and shows whether one sequence made all the
    difference.

    Returns:
        A `CumulativeResult`.

    See Also:
        `compare` tests the total. `deviance_residuals` shows where it was gained.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> halves = [cs.split_windows(f, "5D") for f in (forecast, cs.uniform_forecast(forecast))]
        >>> cs.cumulative_score_differences(*halves, catalog).cumulative.round(2)
        array([1.39, 1.86])
    """
    pair = scores_of([forecast, benchmark_forecast], observed_catalog, score, score_options, seed)
    return Steps(_conclude, *pair)
