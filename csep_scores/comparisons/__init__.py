"""Which forecast is better: tests of two forecasts of either type, and rankings of many."""

from csep_scores.comparisons._anytime import anytime_valid_test
from csep_scores.comparisons._events import paired_t_test, w_test
from csep_scores.comparisons._power import power
from csep_scores.comparisons._ranking import rank_forecasts
from csep_scores.comparisons._ratio import ratio_test
from csep_scores.comparisons._windows import (
    bootstrap_interval,
    diebold_mariano_test,
    information_gain,
    permutation_test,
)

__all__ = [
    "anytime_valid_test",
    "bootstrap_interval",
    "diebold_mariano_test",
    "information_gain",
    "paired_t_test",
    "permutation_test",
    "power",
    "rank_forecasts",
    "ratio_test",
    "w_test",
]
