"""Proper scores on arrays.

Each takes the observation first, broadcasts its arguments and returns one score per element.
Lower is better, except for `information_gain`. Ensemble members go on the last axis.
As in NumPy, arguments are paired by position, those of pandas too.
"""

from csep_scores.rules._distributions import (
    crps_negative_binomial,
    crps_poisson,
    crps_poisson_mixture,
    log_score_ensemble,
    log_score_negative_binomial,
    log_score_poisson,
    log_score_poisson_mixture,
)
from csep_scores.rules._functionals import (
    absolute_error,
    binary_log_score,
    brier_score,
    dawid_sebastiani_score,
    elementary_score,
    information_gain,
    interval_score,
    multiclass_brier_score,
    pinball_score,
    poisson_score,
    prediction_interval_score,
    quadratic_score,
)
from csep_scores.rules.fair_crps import crps_ensemble

__all__ = [
    "absolute_error",
    "binary_log_score",
    "brier_score",
    "crps_ensemble",
    "crps_negative_binomial",
    "crps_poisson",
    "crps_poisson_mixture",
    "dawid_sebastiani_score",
    "elementary_score",
    "information_gain",
    "interval_score",
    "log_score_ensemble",
    "log_score_negative_binomial",
    "log_score_poisson",
    "log_score_poisson_mixture",
    "multiclass_brier_score",
    "pinball_score",
    "poisson_score",
    "prediction_interval_score",
    "quadratic_score",
]
