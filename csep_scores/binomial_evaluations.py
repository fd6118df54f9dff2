"""Tests that allow for clustering: a drop-in for `csep.core.binomial_evaluations`.

The binary tests ask only whether a bin is active, that is, holds an event.
"""

import numpy as np
from csep.core.catalogs import AbstractBaseCatalog
from csep.core.exceptions import CSEPCatalogException as CSEPCatalogException
from csep.models import EvaluationResult as EvaluationResult
from numpy.typing import ArrayLike

from csep_scores import rules
from csep_scores._catalogs.observed import Catalog, Catalogs
from csep_scores._core import keys
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import InputError, check_probability
from csep_scores._core.parallel import Seed
from csep_scores._core.statements import POISSON_BRANCHES, POISSON_COUNTS
from csep_scores._forecasts.series import Forecasts
from csep_scores.comparisons.paired import critical_value
from csep_scores.comparisons.per_event import binary_paired_t_test
from csep_scores.consistency.gridded_tests import GriddedTrial, SimulationOptions
from csep_scores.consistency.past_counts import negative_binomial_steps
from csep_scores.consistency.pvalues import BINS, FEWER_OR_MORE, SPACE, Test
from csep_scores.engine.inputs import Inputs
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import Steps
from csep_scores.results import ConsistencyResult

__all__ = [
    "binary_conditional_likelihood_test",
    "binary_joint_log_likelihood_ndarray",
    "binary_paired_t_test",
    "binary_spatial_test",
    "matrix_binary_t_test",
    "negative_binomial_number_test",
]

_BINARY = r"\sum ([y>0] \ln p + [y=0] \ln(1-p))"
_BAYONA = "Bayona et al. (2022)"


@evaluation("consistency", POISSON_COUNTS, r"N = \sum y", "pyCSEP (Savran et al., 2022)")
def negative_binomial_number_test(
    gridded_forecast: Forecasts,
    observed_catalog: Catalogs,
    variance: float | None = None,
    *,
    earlier_catalog: Catalog | None = None,
    alternative: str = "two-sided",
    alpha: float = 0.05,
) -> Steps[ConsistencyResult]:
    """N-test with a negative binomial distribution, which allows for some clustering.

    The distribution's mean is the forecast's total. Give either its variance or an earlier catalog.

    Args:
        variance: The variance of the number of events, which must exceed the forecast's total.
        earlier_catalog: A catalog to estimate the variance from. It must be complete in the
            forecast's bins from its first event to its last. It is cut into at least five
            consecutive periods as long as the forecast's, and the variance is that of their counts.
            Events from the forecast's start on are not used, so it may be the observed catalog. If
            the variance does not exceed the forecast's total, the Poisson distribution is used.
            `reason` says what was found.
        alternative: "two-sided", "less" (too few events were observed) or "greater" (too many).

    Returns:
        A `ConsistencyResult`, whose `quantile` is (P(N >= n), P(N <= n)).

    See Also:
        `sequence_number_test` needs no variance, and keeps its level when sequences are large.

    Example:
        >>> from csep_scores import binomial_evaluations as binomial, datasets
        >>> forecast, catalog = datasets.toy_forecast(), datasets.toy_catalog()
        >>> binomial.negative_binomial_number_test(forecast, catalog, variance=20).verdict
        'consistent'
    """
    test = Test(keys.NEGATIVE_BINOMIAL_N, "NBD N-Test", FEWER_OR_MORE, alternative, alpha)
    inputs = Inputs(gridded_forecast, observed_catalog, marginal="number", needs=POISSON_COUNTS)
    return negative_binomial_steps(test, inputs, variance, earlier_catalog)


@documented
def binary_joint_log_likelihood_ndarray(forecast: ArrayLike, catalog: ArrayLike) -> float:
    """The binary log-likelihood of an array of counts under an array of rates.

    Args:
        forecast: The expected count of each bin.
        catalog: The observed count of each bin.

    Returns:
        The sum of ln(1 - exp(-x)) over the active bins, and of -x over the others.

    See Also:
        `interval_score` is its negative, for forecasts and catalogs.

    References:
        Bayona et al. (2022).

    Example:
        >>> from csep_scores import binomial_evaluations as binomial
        >>> round(binomial.binary_joint_log_likelihood_ndarray([1.0, 0.5], [3, 0]), 4)
        -0.9587
    """
    return -float(rules.interval_score(np.ravel(catalog), np.ravel(forecast)).sum())


@documented
def matrix_binary_t_test(
    target_event_rates1: ArrayLike,
    target_event_rates2: ArrayLike,
    n_obs: float,
    n_f1: float,
    n_f2: float,
    catalog: AbstractBaseCatalog,
    alpha: float = 0.05,
) -> dict[str, float]:
    """`binary_paired_t_test` on arrays of rates.

    Args:
        target_event_rates1: The first forecast's rate in each active bin.
        target_event_rates2: The second forecast's rate in each active bin.
        n_obs: The number of observed events. As in pyCSEP, it does not enter the test.
        n_f1: The first forecast's total expected number of events.
        n_f2: The second forecast's total expected number of events.
        catalog: The observed pyCSEP catalog, whose region says how many bins are active.

    Returns:
        A dict of "information_gain" per active bin, its interval from "ig_lower" to "ig_upper",
        "t_statistic" and "t_critical". Values that need more active bins are NaN.

    See Also:
        `compare` allows for sequences that cover several bins.

    References:
        Bayona et al. (2022)

    Example:
        >>> from csep_scores import binomial_evaluations as binomial, datasets
        >>> catalog = datasets.toy_catalog()
        >>> catalog.region = datasets.toy_forecast().region
        >>> active = int((catalog.spatial_magnitude_counts() > 0).sum())
        >>> first, second = [0.4, *[0.2] * (active - 1)], [0.1] * active
        >>> test = binomial.matrix_binary_t_test(first, second, 4, 5.0, 5.0, catalog)
        >>> test["ig_lower"] < test["information_gain"] < test["ig_upper"]
        True
    """
    check_probability("alpha", alpha)
    first, second = np.ravel(target_event_rates1), np.ravel(target_event_rates2)
    if len(first) != len(second):
        raise InputError(f"one forecast has {len(first)} rates and the other {len(second)}")
    active = np.float64(np.count_nonzero(catalog.spatial_magnitude_counts()))
    critical = critical_value(alpha, active - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = np.log(first) - np.log(second)
        gain = (ratios.sum() - (n_f1 - n_f2)) / active
        variance = (np.sum(ratios**2) - ratios.sum() ** 2 / active) / (active - 1)
        error = np.sqrt(variance / active)
        return {
            "t_statistic": float(gain / error),
            "t_critical": critical,
            "information_gain": float(gain),
            "ig_lower": float(gain - critical * error),
            "ig_upper": float(gain + critical * error),
        }


def _log_odds(rates: np.ndarray) -> np.ndarray:
    return rates - rules.interval_score(1, rates)


def _binary_likelihood(
    trial: GriddedTrial, test: Test, settings: SimulationOptions
) -> ConsistencyResult:
    return trial.active_bins(test, settings, empty=-trial.total, gain=_log_odds)


@evaluation("consistency", POISSON_BRANCHES, _BINARY, _BAYONA)
def binary_spatial_test(
    gridded_forecast: Forecasts,
    observed_catalog: Catalogs,
    num_simulations: int = 1000,
    seed: Seed = None,
    random_numbers: ArrayLike | None = None,
    verbose: bool = False,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
    workers: int | None = None,
) -> ConsistencyResult:
    """Binary S-test: the log-likelihood of which cells are active, given their number.

    With ``p = 1 - exp(-x)`` for the expected count x, a cell adds ``ln p`` if it holds an event,
    and ``ln(1 - p)`` if not.

    Args:
        random_numbers: Uniform numbers to use instead of drawing any: a row per simulation and a
            column per active cell.

    Returns:
        A `ConsistencyResult`, whose `quantile` is the share of the simulations with a statistic
        at most the observed one.

    See Also:
        `sequence_spatial_test` also allows for sequences that cover several cells.

    Example:
        >>> from csep_scores import datasets, binomial_evaluations as binomial
        >>> forecast, catalog = datasets.toy_forecast(), datasets.toy_catalog()
        >>> binomial.binary_spatial_test(forecast, catalog, seed=1).verdict
        'consistent'
    """
    test = Test(keys.BINARY_S, "Binary S-Test", SPACE, alternative, alpha)
    settings = SimulationOptions(num_simulations, seed, random_numbers, verbose, workers)
    trial = GriddedTrial(gridded_forecast, observed_catalog, "space")
    return _binary_likelihood(trial, test, settings)


@evaluation("consistency", POISSON_BRANCHES, _BINARY, _BAYONA)
def binary_conditional_likelihood_test(
    gridded_forecast: Forecasts,
    observed_catalog: Catalogs,
    num_simulations: int = 1000,
    seed: Seed = None,
    random_numbers: ArrayLike | None = None,
    verbose: bool = False,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
    workers: int | None = None,
) -> ConsistencyResult:
    """Binary CL-test: the log-likelihood of which bins are active, given their number.

    With ``p = 1 - exp(-x)`` for the rate x, a bin adds ``ln p`` if it holds an event, and
    ``ln(1 - p)`` if not.

    Args:
        random_numbers: Uniform numbers to use instead of drawing any: a row per simulation and a
            column per active bin.

    Returns:
        A `ConsistencyResult`, whose `quantile` is the share of the simulations with a statistic
        at most the observed one.

    See Also:
        `binomial_evaluations.binary_spatial_test` ignores the magnitudes. `overall_verdict` allows
        for aftershock sequences.

    Example:
        >>> from csep_scores import datasets, binomial_evaluations as binomial
        >>> forecast, catalog = datasets.toy_forecast(), datasets.toy_catalog()
        >>> binomial.binary_conditional_likelihood_test(forecast, catalog, seed=1).verdict
        'consistent'
    """
    test = Test(keys.BINARY_CL, "Binary CL-Test", BINS, alternative, alpha)
    settings = SimulationOptions(num_simulations, seed, random_numbers, verbose, workers)
    trial = GriddedTrial(gridded_forecast, observed_catalog, "space-magnitude")
    return _binary_likelihood(trial, test, settings)
