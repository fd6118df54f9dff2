"""Statistical tests and calibration diagnostics on arrays."""

from csep_scores._core.numerics.calibration import Decomposition
from csep_scores._core.numerics.monte_carlo import MonteCarloResult, monte_carlo_test
from csep_scores._core.numerics.paired import PairedResult
from csep_scores.stats._anytime import AnytimeResult, anytime_comparison
from csep_scores.stats._bootstrap import BootstrapResult, bootstrap_mean
from csep_scores.stats._calibration import CountPairs
from csep_scores.stats._confidence_set import model_confidence_set
from csep_scores.stats._paired import diebold_mariano, sign_flip_test, signed_rank_test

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
