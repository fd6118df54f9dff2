"""Statistics that set magnitude histograms (rows) against that of all simulated events."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import special

# Of the histograms, the union, and the number of events that they are scaled to.
Statistic: TypeAlias = Callable[[np.ndarray, np.ndarray, float], np.ndarray]


def histogram_distance(histograms: np.ndarray, union: np.ndarray, size: float) -> np.ndarray:
    """The squared distance in log10(count + 1), with all histograms scaled to `size` events."""
    scaled = histograms * (size / histograms.sum(axis=1, keepdims=True))
    gaps = np.log1p(scaled) - np.log1p(union * (size / union.sum()))
    return np.einsum("ij,ij->i", gaps, gaps) / np.log(10) ** 2


def _peak_log_likelihood(counts: np.ndarray) -> np.ndarray:
    """The multinomial log-likelihood of counts under their own proportions."""
    total = counts.sum(axis=-1)
    terms = counts * np.log(counts / total[..., None]) - special.gammaln(counts + 1)
    return special.gammaln(total + 1) + terms.sum(axis=-1)


def multinomial_statistic(histograms: np.ndarray, union: np.ndarray, size: float) -> np.ndarray:
    """pyCSEP's MLL statistic, for histograms of `size` events."""
    own, pooled = histograms + 1.0, union + union.sum() / size
    apart = _peak_log_likelihood(own) + _peak_log_likelihood(pooled)
    return 2 * (_peak_log_likelihood(own + pooled) - apart)


def permuted(pooled: np.ndarray, size: int, rows: int, rng: np.random.Generator) -> np.ndarray:
    """(rows, bins): histograms of `size` events drawn from the pooled ones without replacement."""
    # Drawing event by event is the cheaper while the events are few.
    if size <= 4 * len(pooled) and pooled.sum() <= 100 * rows:
        return rng.multivariate_hypergeometric(pooled, size, rows, method="count")
    return rng.multivariate_hypergeometric(pooled, size, rows)
