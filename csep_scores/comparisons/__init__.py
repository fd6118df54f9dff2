"""Which forecast is better: tests of two forecasts of either type, and rankings of many."""

# Importing the scores enters them, so that a comparison can name one.
from csep_scores import scores  # noqa: F401
from csep_scores.comparisons._anytime import anytime_valid_test
from csep_scores.comparisons._bootstrap import bootstrap_interval
from csep_scores.comparisons._compare import compare
from csep_scores.comparisons._gain import information_gain
from csep_scores.comparisons._power import power
from csep_scores.comparisons._ranking import rank_forecasts
from csep_scores.comparisons._ratio import ratio_test
from csep_scores.comparisons._score_ranking import rank_scores
from csep_scores.comparisons._sensitivity import sensitivity
from csep_scores.comparisons._windows import diebold_mariano_test, permutation_test
from csep_scores.comparisons.per_event import paired_t_test, w_test

__all__ = [
    "anytime_valid_test",
    "bootstrap_interval",
    "compare",
    "diebold_mariano_test",
    "information_gain",
    "paired_t_test",
    "permutation_test",
    "power",
    "rank_forecasts",
    "rank_scores",
    "ratio_test",
    "sensitivity",
    "w_test",
]
