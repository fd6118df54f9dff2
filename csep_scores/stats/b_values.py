"""The b-value of counts in magnitude bins, and a test of it."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.stats import pearson3

_LIMITS = 0.05, 5.0


def _log_shares(b: float, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    beta = b * np.log(10)
    logs = -beta * (lower - lower[0]) + np.log1p(-np.exp(-beta * (upper - lower)))
    return logs - np.logaddexp.reduce(logs)


def binned_b_value(lower: np.ndarray, upper: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    """By maximum likelihood, with its standard error; NaN if the counts do not fix it.

    The bins may differ in width, and the last may reach to infinity.
    """
    if len(counts) < 2 or not counts.any():
        return np.nan, np.nan
    shares = counts / counts.sum()
    fit = minimize_scalar(
        lambda b: -shares @ _log_shares(b, lower, upper), bounds=_LIMITS, options={"xatol": 1e-7}
    )
    if min(abs(fit.x - limit) for limit in _LIMITS) < 1e-4:
        return np.nan, np.nan
    slope = (
        _log_shares(fit.x + 1e-5, lower, upper) - _log_shares(fit.x - 1e-5, lower, upper)
    ) / 2e-5
    information = counts.sum() * np.exp(_log_shares(fit.x, lower, upper)) @ slope**2
    return float(fit.x), float(information**-0.5)


def bin_excess(rates: np.ndarray, bins: np.ndarray) -> np.ndarray:
    """The sum of the events' bin numbers less its mean, its variance and its third cumulant.

    `rates` has a row for each event: its cell's, by magnitude. An event without any is left out.
    """
    possible = rates.any(axis=1)
    rates, bins, numbers = rates[possible], bins[possible], np.arange(rates.shape[1])
    shares = rates / rates.sum(axis=1, keepdims=True)
    means = shares @ numbers
    gaps = numbers - means[:, None]
    return np.array([np.sum(bins - means), np.sum(shares * gaps**2), np.sum(shares * gaps**3)])


def excess_pvalue(excess: float, variance: float, third: float) -> float:
    """Two-sided, from the gamma distribution with these cumulants; NaN if nothing can vary."""
    if not variance > 1e-12:
        return np.nan
    law = pearson3(third / variance**1.5, scale=np.sqrt(variance))
    # The sum is a whole number, so each tail takes half a step more.
    return float(min(1, 2 * min(law.cdf(excess + 0.5), law.sf(excess - 0.5))))
