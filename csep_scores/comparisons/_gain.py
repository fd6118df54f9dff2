"""The information gain over a benchmark."""

from functools import partial

import numpy as np

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import check_choice
from csep_scores._core.statements import EXPECTED_COUNTS
from csep_scores._core.times import DAY
from csep_scores._forecasts.series import Forecasts
from csep_scores.comparisons.paired import nothing_to_test, pair_fields
from csep_scores.engine.inputs import side_by_side, without_overlap
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import Steps
from csep_scores.results import GainResult, ScoreResult
from csep_scores.scores.selection import periods_of, scores_of


def _conclude(
    order: np.ndarray, overlap: str, first: ScoreResult, second: ScoreResult
) -> GainResult:
    """`order` has the benchmark's number of each of the forecast's cells."""
    per_cell = None
    with np.errstate(invalid="ignore"):
        gains = second.per_window - first.per_window
        total = float(gains.sum())
        if first.per_cell is not None and second.per_cell is not None:
            per_cell = np.where(order >= 0, second.per_cell[order], 0) - first.per_cell
    days = sum(period.length or np.nan for period in periods_of(first)) / DAY
    notes = [overlap] if overlap else []
    if not first.n_observed:
        notes.append("no event was observed, so there is no gain per earthquake")
    if np.isnan(days):
        notes.append("the forecasts have no period, so there is no gain per day")
    fault = nothing_to_test(first, second)
    return GainResult.from_windows(
        gains,
        name="Information gain",
        per_cell=per_cell,
        total=total,
        per_earthquake=total / (first.n_observed or np.nan),
        per_day=total / days,
        reason=fault.reason if fault else "; ".join(notes),
        **pair_fields(first, second),
    )


@evaluation(
    "comparison", EXPECTED_COUNTS, r"\sum y \ln(x / x') - (x - x')", "Brehmer et al. (2021)"
)
def information_gain(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    score: str = "poisson_score",
    **score_options: object,
) -> Steps[GainResult]:
    """The log-likelihood gained over a benchmark: in total, per earthquake and per day.

    The gain is the sum over bins of ``y ln(x / x') - (x - x')``, where x is the forecast's expected
    count, x' the benchmark's and y the observed count. The exponential of the gain per earthquake
    is the probability gain. If windows overlap, only a set that does not overlap is used; of nested
    windows, the longest.

    Args:
        score: "poisson_score", whose gain per earthquake is the T-test's, "log_score", or
            "interval_score", whose gain per day with ``marginal="number"`` is eq. 13 of Brehmer
            et al. (2021).

    Returns:
        A `GainResult`, in nats; higher is better.

    See Also:
        `compare` tests whether the gain is more than chance. `deviance_residuals` maps it.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> gain = cs.information_gain(forecast, cs.uniform_forecast(forecast), catalog)
        >>> round(gain.per_earthquake, 3)
        0.464
    """
    check_choice("score", score, ("poisson_score", "log_score", "interval_score"))
    models = side_by_side([forecast, benchmark_forecast])
    models, observed_catalog, overlap = without_overlap(models, observed_catalog)
    order = models[1].grid.cells.find(models[0].grid.cells)
    pair = scores_of(models, observed_catalog, score, score_options)
    return Steps(partial(_conclude, order, overlap), *pair)
