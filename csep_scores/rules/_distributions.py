"""The log score and the CRPS of each count distribution."""

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._core import checks as check
from csep_scores._core.errors import InputError
from csep_scores._core.numerics.laws import (
    CountLaw,
    Empirical,
    MixedPoisson,
    NegativeBinomial,
    Poisson,
)


def _flat(observed: ArrayLike, *parameters: np.ndarray) -> list[np.ndarray]:
    """The observations in their broadcast shape, then each parameter flattened."""
    counts, *rest = np.broadcast_arrays(check.counts("observed", observed), *parameters)
    return [counts, *(parameter.ravel() for parameter in rest)]


def _flat_members(observed: ArrayLike, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if members.ndim == 0 or members.shape[-1] == 0:
        raise InputError("there must be at least one member, on the last axis")
    counts, members = np.broadcast_arrays(check.counts("observed", observed)[..., None], members)
    return counts[..., 0], members.reshape(-1, members.shape[-1])


def _poisson(observed: ArrayLike, rate: ArrayLike) -> tuple[np.ndarray, CountLaw]:
    counts, rates = _flat(observed, check.non_negative("rate", rate))
    return counts, Poisson(rates)


def _negative_binomial(
    observed: ArrayLike, mean: ArrayLike, variance: ArrayLike
) -> tuple[np.ndarray, CountLaw]:
    counts, means, variances = _flat(
        observed, check.non_negative("mean", mean), check.finite("variance", variance)
    )
    if (variances < means).any():
        raise InputError("a negative binomial's variance cannot be below its mean")
    return counts, NegativeBinomial.from_variance(means, variances)


def _mixture(observed: ArrayLike, rates: ArrayLike) -> tuple[np.ndarray, CountLaw]:
    counts, members = _flat_members(observed, check.non_negative("rates", rates))
    return counts, MixedPoisson(members)


def _crps(counts: np.ndarray, law: CountLaw) -> np.ndarray:
    return law.crps(counts.ravel()).reshape(counts.shape)[()]


def _log_score(counts: np.ndarray, law: CountLaw) -> np.ndarray:
    return (0.0 - law.log_pmf(counts.ravel())).reshape(counts.shape)[()]


def crps_poisson(observed: ArrayLike, rate: ArrayLike) -> np.ndarray:
    r"""The continuous ranked probability score of a Poisson forecast.

    .. math:: \sum_{k \ge 0} (F(k) - [y \le k])^2

    Args:
        observed: Counts y.
        rate: The means of the distributions F.

    Example:
        >>> from csep_scores import rules
        >>> print(rules.crps_poisson(200, 150.0).round(4))
        43.0933
    """
    return _crps(*_poisson(observed, rate))


def crps_negative_binomial(observed: ArrayLike, mean: ArrayLike, variance: ArrayLike) -> np.ndarray:
    """The CRPS of a negative binomial forecast; a variance equal to the mean is Poisson's."""
    return _crps(*_negative_binomial(observed, mean, variance))


def crps_poisson_mixture(observed: ArrayLike, rates: ArrayLike) -> np.ndarray:
    """The CRPS of an equal mixture of Poisson laws, with posterior samples on the last axis.

    This scores the mixture itself. The mean of the members' scores is larger, and improper.
    """
    return _crps(*_mixture(observed, rates))


def log_score_poisson(observed: ArrayLike, rate: ArrayLike) -> np.ndarray:
    r"""The log score :math:`-\ln P(Y = y)` of a Poisson forecast.

    Example:
        >>> from csep_scores import rules
        >>> print(rules.log_score_poisson(200, 150.0).round(4))
        11.1049
    """
    return _log_score(*_poisson(observed, rate))


def log_score_negative_binomial(
    observed: ArrayLike, mean: ArrayLike, variance: ArrayLike
) -> np.ndarray:
    """The log score of a negative binomial forecast."""
    return _log_score(*_negative_binomial(observed, mean, variance))


def log_score_poisson_mixture(observed: ArrayLike, rates: ArrayLike) -> np.ndarray:
    """The log score of an equal mixture of Poisson laws, with the rates on the last axis."""
    return _log_score(*_mixture(observed, rates))


def log_score_ensemble(observed: ArrayLike, members: ArrayLike) -> np.ndarray:
    """The log score of simulated counts, on the last axis; infinite where none equals y."""
    counts, simulated = _flat_members(observed, check.counts("members", members))
    bins, member = np.nonzero(simulated)
    return _log_score(counts, Empirical(bins, simulated[bins, member], *simulated.shape))
