"""Proper scores of pyCSEP forecasts. Lower is better."""

from typing import TYPE_CHECKING

from csep_scores._core.lazy import on_first_use
from csep_scores.scores._counts import (
    absolute_error,
    brier_score,
    crps,
    dawid_sebastiani_score,
    interval_score,
    log_score,
    pinball_score,
    poisson_score,
    prediction_interval_score,
    quadratic_score,
)
from csep_scores.scores._estimators import (
    cumulative_count_score,
    empty_space_score,
    k_function_score,
    kernel_intensity_score,
    magnitude_frequency_score,
    summary_statistic_score,
)
from csep_scores.scores._simulated import SummaryOptions
from csep_scores.scores.binwise import BinOptions

if TYPE_CHECKING:
    from csep_scores.counts import CountOptions, count_table, quantile_score
else:
    __getattr__ = on_first_use(
        "csep_scores.counts", "CountOptions", "count_table", "quantile_score"
    )

__all__ = [
    "BinOptions",
    "CountOptions",
    "SummaryOptions",
    "absolute_error",
    "brier_score",
    "count_table",
    "crps",
    "cumulative_count_score",
    "dawid_sebastiani_score",
    "empty_space_score",
    "interval_score",
    "k_function_score",
    "kernel_intensity_score",
    "log_score",
    "magnitude_frequency_score",
    "pinball_score",
    "poisson_score",
    "prediction_interval_score",
    "quadratic_score",
    "quantile_score",
    "summary_statistic_score",
]
