"""Squared errors without what a catalog forecast loses by having few catalogs (Ferro, 2014)."""

import numpy as np

from csep_scores import rules
from csep_scores.rules.laws import CountLaw


class Undefined(Exception):
    """Raised by a rule, with the reason, when a window has no score."""


def _variance_of_mean(variance: np.ndarray, size: int) -> np.ndarray:
    """What having only `size` catalogs adds to a squared error, from their own variance."""
    if size < 2:
        raise Undefined("a fair score needs at least two simulated catalogs")
    return variance / (size - 1)


def quadratic_scores(counts: np.ndarray, law: CountLaw, *, fair: bool) -> np.ndarray:
    scores = rules.quadratic_score(counts, law.mean)
    if fair and law.size:
        scores -= _variance_of_mean(law.variance, law.size)
    return scores


def brier_scores(counts: np.ndarray, law: CountLaw, *, fair: bool) -> np.ndarray:
    chance = law.probability_of_any()
    scores = rules.brier_score(counts, chance)
    if fair and law.size:
        scores -= _variance_of_mean(chance * (1 - chance), law.size)
    return scores
