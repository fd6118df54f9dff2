"""Statistical tests and calibration diagnostics on arrays."""

from csep_scores.stats._anytime import AnytimeResult, anytime_comparison
from csep_scores.stats._bootstrap import BootstrapResult, bootstrap_mean
from csep_scores.stats._calibration import CountPairs
from csep_scores.stats._confidence_set import model_confidence_set
from csep_scores.stats._paired import diebold_mariano, sign_flip_test, signed_rank_test
from csep_scores.stats.differences import PairedResult
from csep_scores.stats.monte_carlo import MonteCarloResult, monte_carlo_test
from csep_scores.stats.ranked_pairs import Decomposition

__all__ = [
    "AnytimeResult",
    "BootstrapResult",
    "CountPairs",
    "Decomposition",
    "MonteCarloResult",
    "PairedResult",
    "anytime_comparison",
    "bootstrap_mean",
    "diebold_mariano",
    "model_confidence_set",
    "monte_carlo_test",
    "sign_flip_test",
    "signed_rank_test",
]
