"""The evidence that a forecast is too low, whatever the sizes of the sequences.

Let an area expect L events, and let sequence k have n_k events in it. If sequences arise
independently of each other, then for every t >= 0

    E(t) = exp(-t L) * product over k of (1 + t n_k)

has a mean of 1. To join sequences only lowers it. The statistic is the largest ln E(t). For
independent events, where every n_k is 1, that is Poisson's log-likelihood ratio.
"""

import numpy as np

_MOST_STEPS = 100


def best_t(sizes: np.ndarray, expected: float) -> float:
    """The t of the largest E(t), at which the sum of n / (1 + t n) is L; 0 with no excess."""
    t = 0.0
    for _ in range(_MOST_STEPS):
        terms = sizes / (1 + t * sizes)
        total = terms.sum()
        if total <= expected * (1 + 1e-12):
            break
        # Newton's step for 1 / total, which is concave in t, so that no step overshoots.
        t += (total / expected - 1) / np.sum((terms / total) ** 2) / total
    return t


def log_ratio(sizes: np.ndarray, expected: float) -> float:
    """The largest ln E(t), for sequences of these sizes."""
    t = best_t(sizes, expected)
    return float(np.log1p(t * sizes).sum() - t * expected)


def poisson_log_ratio(counts: np.ndarray | float, expected: np.ndarray | float) -> np.ndarray:
    """The same for so many independent events. No other sizes with that sum give more."""
    counts = np.maximum(counts, expected)
    return counts * np.log(counts / expected) - (counts - expected)
