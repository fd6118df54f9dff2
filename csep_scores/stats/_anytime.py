"""E-values and confidence sequences for bounded score differences (Choe and Ramdas, 2024)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from csep_scores._core.errors import InputError, check_probability
from csep_scores._core.numerics.paired import score_differences

# The summed squared deviation, in units of the bound, at which the sequence is tightest.
_TUNING = 10.0


@dataclass(frozen=True)
class AnytimeResult:
    """The state of a comparison after each window. Positive differences favour the first.

    Attributes:
        mean: The mean score difference so far.
        lower: The confidence sequence's lower end.
        upper: Its upper end.
        log_e_first: The log e-value against "the first is no better on average so far".
        log_e_second: The log e-value against "the second is no better on average so far".
    """

    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    log_e_first: np.ndarray
    log_e_second: np.ndarray


def _log_integral(a: np.ndarray, z: np.ndarray) -> np.ndarray:
    """ln of the integral of u ** (a - 1) exp(z (1 - u)) from 0 to 1."""
    logs, low = np.empty(len(a)), z < a
    logs[low] = np.log(special.hyp1f1(1, a[low] + 1, z[low]) / a[low])
    a, z = a[~low], z[~low]
    logs[~low] = special.gammaln(a) + np.log(special.gammainc(a, z)) + z - a * np.log(z)
    return logs


def _log_e_value(total: np.ndarray, spread: np.ndarray, prior: float) -> np.ndarray:
    """The gamma-exponential mixture of Howard et al. (2021), for increments of range 2."""
    shape, start = (spread + prior) / 4, np.array([prior / 4])
    return _log_integral(shape, shape + total / 2) - _log_integral(start, start)


def anytime_comparison(
    scores: ArrayLike, benchmark_scores: ArrayLike, *, bound: float, alpha: float = 0.05
) -> AnytimeResult:
    """A comparison that may be looked at after every window, and stopped at any time.

    Its subject is the average, over the windows so far, of the score difference that was to be
    expected before each. With probability 1 - alpha the sequence covers that average at all
    times at once. Nothing is assumed about dependence or stationarity.

    Args:
        scores: One score per window, in time order. Windows must not overlap.
        benchmark_scores: The benchmark's scores.
        bound: The most by which two scores can differ, known beforehand.
        alpha: The chance that the sequence ever misses.
    """
    check_probability("alpha", alpha)
    differences, _ = score_differences(scores, benchmark_scores)
    if not 0 < bound < np.inf:
        raise InputError(f"bound must be positive and finite, not {bound}")
    beyond = np.flatnonzero(np.abs(differences) > bound * (1 + 1e-9))
    if len(beyond):
        raise InputError(
            f"the scores of window {beyond[0]} differ by {abs(differences[beyond[0]]):g}, "
            f"more than the bound {bound:g}"
        )
    steps, count = differences / bound, np.arange(1, len(differences) + 1)
    total = np.cumsum(steps)
    spread = np.cumsum((steps - np.append(0, (total / count)[:-1])) ** 2)
    level = np.log(2 / alpha)
    prior = _TUNING / (2 * level + np.log1p(2 * level))
    low, high = np.zeros(len(count)), 2.0 * count
    for _ in range(50):
        middle = (low + high) / 2
        over = _log_e_value(middle, spread, prior) >= level
        low, high = np.where(over, low, middle), np.where(over, middle, high)
    lower, upper = (bound * np.clip((total + side * high) / count, -1, 1) for side in (-1, 1))
    first, second = (_log_e_value(side * total, spread, prior) for side in (1, -1))
    return AnytimeResult(bound * total / count, lower, upper, first, second)
