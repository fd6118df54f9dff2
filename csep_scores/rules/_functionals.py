"""Scores of a mean, a probability or a quantile. They hold whatever the counts' distribution."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from csep_scores._core import checks as check
from csep_scores._core.errors import InputError, check_probability


def poisson_score(observed: ArrayLike, rate: ArrayLike) -> np.ndarray:
    r"""The Poisson bin score :math:`x - y \ln x` (Brehmer et al., 2021, eq. 19).

    It is strictly consistent for the mean, whether or not the counts are Poisson.

    Args:
        observed: Counts y.
        rate: Expected counts x.

    Example:
        >>> from csep_scores import rules
        >>> rules.poisson_score([0, 2, 0, 1], [0.5, 1.0, 0.0, 0.0])
        array([0.5, 1. , 0. , inf])
    """
    rates = check.non_negative("rate", rate)
    return rates - special.xlogy(check.non_negative("observed", observed), rates)


def quadratic_score(observed: ArrayLike, mean: ArrayLike) -> np.ndarray:
    """The squared error of the mean."""
    return (check.finite("mean", mean) - check.finite("observed", observed)) ** 2


def elementary_score(observed: ArrayLike, rate: ArrayLike, threshold: ArrayLike) -> np.ndarray:
    """The elementary score of a mean, :math:`(y-t)_+ - (x-t)_+ - (y-x)[t<x]`.

    Every consistent score of the mean is a mixture of these over the threshold t (Ehm et al.,
    2016).
    """
    y, x = check.finite("observed", observed), check.finite("rate", rate)
    t = check.finite("threshold", threshold)
    return np.where(t < x, np.maximum(t - y, 0), np.maximum(y - t, 0))[()]


def binary_log_score(observed: ArrayLike, probability: ArrayLike) -> np.ndarray:
    r"""The log score of the probability p of at least one event (Brehmer et al., 2021, eq. 17).

    .. math:: -[y > 0] \ln p - [y = 0] \ln(1 - p)
    """
    happened = check.non_negative("observed", observed) > 0
    p = check.probabilities("probability", probability)
    return 0.0 - special.xlogy(happened, p) - special.xlog1py(~happened, -p)


def interval_score(observed: ArrayLike, rate: ArrayLike) -> np.ndarray:
    """`binary_log_score` of p = 1 - exp(-rate), accurate also where p rounds to 1."""
    rates = check.non_negative("rate", rate)
    happened = check.non_negative("observed", observed) > 0
    return np.where(happened, binary_log_score(1, -np.expm1(-rates)), rates)[()]


def brier_score(observed: ArrayLike, probability: ArrayLike) -> np.ndarray:
    """The Brier score :math:`(p - [y > 0])^2` of the probability of at least one event."""
    happened = check.non_negative("observed", observed) > 0
    return (check.probabilities("probability", probability) - happened) ** 2


def multiclass_brier_score(observed: ArrayLike, probabilities: ArrayLike) -> np.ndarray:
    r"""The Brier score :math:`\sum_k (p_k - [y = k])^2` of several classes.

    Args:
        observed: The class that occurred, counted from 0.
        probabilities: The classes' probabilities, on the last axis.
    """
    p = np.atleast_1d(check.probabilities("probabilities", probabilities))
    classes = check.counts("observed", observed)
    if not np.allclose(p.sum(axis=-1), 1, rtol=0, atol=1e-6):
        raise InputError("the probabilities of the classes must add up to 1")
    if (classes >= p.shape[-1]).any():
        raise InputError(f"observed classes must run from 0 to {p.shape[-1] - 1}")
    return ((p - (classes[..., None] == np.arange(p.shape[-1]))) ** 2).sum(axis=-1)


def dawid_sebastiani_score(observed: ArrayLike, mean: ArrayLike, variance: ArrayLike) -> np.ndarray:
    r"""The score :math:`(y - \mu)^2 / \sigma^2 + \ln \sigma^2` of Dawid and Sebastiani (1999).

    With no variance it takes its limit: minus infinity where y is the mean, else infinity.
    """
    squares = quadratic_score(observed, mean)
    variances = check.non_negative("variance", variance)
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = squares / variances + np.log(variances)
    return np.where(variances > 0, scores, np.where(squares > 0, np.inf, -np.inf))[()]


def absolute_error(observed: ArrayLike, median: ArrayLike) -> np.ndarray:
    """The absolute error. It is consistent for the median, and not for the mean."""
    return np.abs(check.finite("median", median) - check.finite("observed", observed))


def pinball_score(observed: ArrayLike, quantile: ArrayLike, *, level: float) -> np.ndarray:
    r"""The score :math:`([y < q] - \tau)(q - y)` of the quantile q at level :math:`\tau`."""
    check_probability("level", level)
    excess = check.finite("quantile", quantile) - check.finite("observed", observed)
    return np.maximum((1 - level) * excess, -level * excess)


def prediction_interval_score(
    observed: ArrayLike, lower: ArrayLike, upper: ArrayLike, *, alpha: float
) -> np.ndarray:
    r"""The score of a central prediction interval (Gneiting and Raftery, 2007).

    .. math:: (u - l) + \frac2\alpha (l - y)_+ + \frac2\alpha (y - u)_+

    Args:
        observed: Observations y.
        lower: The quantiles l at level alpha / 2.
        upper: The quantiles u at level 1 - alpha / 2.
        alpha: One minus the interval's coverage.
    """
    check_probability("alpha", alpha)
    if (np.asarray(lower) > np.asarray(upper)).any():
        raise InputError("an interval's lower end cannot lie above its upper end")
    low = pinball_score(observed, lower, level=alpha / 2)
    return 2 / alpha * (low + pinball_score(observed, upper, level=1 - alpha / 2))


def information_gain(observed: ArrayLike, rate: ArrayLike, benchmark_rate: ArrayLike) -> np.ndarray:
    """The Poisson log-likelihood of `rate` less the benchmark's, in nats; higher is better."""
    first, second = poisson_score(observed, rate), poisson_score(observed, benchmark_rate)
    if (np.isinf(first) & np.isinf(second)).any():
        raise InputError("the gain is not defined where an event fell and both rates are zero")
    return second - first
