"""Statistical tests on arrays of scores and statistics."""

from csep_scores.stats._bootstrap import BootstrapResult, bootstrap_mean
from csep_scores.stats._monte_carlo import MonteCarloResult, monte_carlo_test
from csep_scores.stats._paired import (
    PairedResult,
    diebold_mariano,
    sign_flip_test,
    signed_rank_test,
)

__all__ = [
    "BootstrapResult",
    "MonteCarloResult",
    "PairedResult",
    "bootstrap_mean",
    "diebold_mariano",
    "monte_carlo_test",
    "sign_flip_test",
    "signed_rank_test",
]
