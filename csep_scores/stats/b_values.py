"""The b-value of counts in magnitude bins."""

import numpy as np
from scipy.optimize import minimize_scalar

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
