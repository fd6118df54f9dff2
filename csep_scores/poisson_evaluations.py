"""pyCSEP's tests of gridded forecasts, two-sided: a drop-in for `csep.core.poisson_evaluations`.

Given a sequence of forecasts, a consistency test adds up their rates and their events.
"""

from dataclasses import replace

import numpy as np
from csep.core.exceptions import CSEPCatalogException as CSEPCatalogException
from csep.models import EvaluationResult as EvaluationResult
from csep.utils.stats import (
    poisson_joint_log_likelihood_ndarray as poisson_joint_log_likelihood_ndarray,
)
from numpy.typing import ArrayLike

from csep_scores import rules
from csep_scores._catalogs.observed import Catalogs
from csep_scores._core import keys
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import InputError
from csep_scores._core.parallel import Seed
from csep_scores._core.statements import POISSON_BRANCHES
from csep_scores._forecasts.series import Forecasts
from csep_scores.comparisons.per_event import paired_t_test
from csep_scores.comparisons.per_event import w_test as _w_test
from csep_scores.consistency.gridded_tests import GriddedTrial, SimulationOptions
from csep_scores.consistency.pvalues import BINS, FEWER_OR_MORE, LIKELIHOOD, SPACE, Test
from csep_scores.engine.registry import evaluation
from csep_scores.results import ComparisonResult, ConsistencyResult

__all__ = [
    "binary_spatial_likelihood",
    "conditional_likelihood_test",
    "likelihood_test",
    "magnitude_test",
    "number_test",
    "paired_t_test",
    "poisson_spatial_likelihood",
    "spatial_test",
    "w_test",
]

_LOG_LIKELIHOOD = r"\sum (y \ln x - x - \ln y!)"
_SCALED = r"\sum (y \ln \tilde x - \tilde x - \ln y!),\ \tilde x = x N / \sum x"
_MAGNITUDES = (
    "the observed magnitudes have an unusually low likelihood",
    ("the observed magnitudes have an unusually high likelihood"),
)


@evaluation("consistency", POISSON_BRANCHES, r"N = \sum y", "Zechar et al. (2010)")
def number_test(
    gridded_forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
) -> ConsistencyResult:
    """N-test: the number of events, against a Poisson distribution.

    The distribution is negative binomial for a grid with a `dispersion`, and the weighted mean of
    the members' distributions for a `PoissonMixture`. Aftershocks make a true forecast fail this
    test often.

    Args:
        alternative: "two-sided", "less" (too few events were observed) or "greater" (too many).

    Returns:
        A `ConsistencyResult`, whose `quantile` is (P(N >= n), P(N <= n)).

    See Also:
        `sequence_number_test` allows for aftershocks.

    Example:
        >>> from csep_scores import datasets, poisson_evaluations as poisson
        >>> poisson.number_test(datasets.toy_forecast(), datasets.toy_catalog())
        Poisson N-Test: toy
          statistic  4
          quantile   0.734974, 0.440493
          p-value    0.881 (two-sided, alpha 0.05)
          verdict    consistent
          events     4
    """
    test = Test(keys.POISSON_N, "Poisson N-Test", FEWER_OR_MORE, alternative, alpha)
    return GriddedTrial(gridded_forecast, observed_catalog, "number").number(test)


@evaluation("consistency", POISSON_BRANCHES, _LOG_LIKELIHOOD, "Schorlemmer et al. (2007)")
def likelihood_test(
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
    """L-test: the joint log-likelihood of the counts in all bins.

    The statistic is the sum over bins of ``y ln x - x - ln y!``, where x is the expected and y the
    observed count. The classical one-sided test passes forecasts that are too uniform (Heinrich et
    al., 2019), so the default is two-sided. The test assumes independent events.

    Returns:
        A `ConsistencyResult`, whose `quantile` is the share of the simulations with a statistic
        at most the observed one.

    See Also:
        `poisson_evaluations.conditional_likelihood_test` does not depend on the number of events.
        `overall_verdict` allows for aftershocks.

    Example:
        >>> from csep_scores import datasets, poisson_evaluations as poisson
        >>> forecast, catalog = datasets.toy_forecast(), datasets.toy_catalog()
        >>> poisson.likelihood_test(forecast, catalog, seed=1).verdict
        'consistent'
    """
    test = Test(keys.POISSON_L, "Poisson L-Test", LIKELIHOOD, alternative, alpha)
    settings = SimulationOptions(num_simulations, seed, random_numbers, verbose, workers)
    trial = GriddedTrial(gridded_forecast, observed_catalog, "space-magnitude")
    return trial.poisson(test, settings, conditional=False)


@evaluation("consistency", POISSON_BRANCHES, _LOG_LIKELIHOOD, "Werner et al. (2011)")
def conditional_likelihood_test(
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
    """CL-test: the joint log-likelihood, given the observed number of events.

    The statistic is the sum over bins of ``y ln x - x - ln y!``, where x is the expected and y the
    observed count. Every simulated catalog has the observed number of events. The test assumes
    independent events.

    Returns:
        A `ConsistencyResult`, whose `quantile` is the share of the simulations with a statistic
        at most the observed one.

    See Also:
        `overall_verdict` allows for aftershocks.

    Example:
        >>> from csep_scores import datasets, poisson_evaluations as poisson
        >>> forecast, catalog = datasets.toy_forecast(), datasets.toy_catalog()
        >>> poisson.conditional_likelihood_test(forecast, catalog, seed=1).verdict
        'consistent'
    """
    test = Test(keys.POISSON_CL, "Poisson CL-Test", BINS, alternative, alpha)
    settings = SimulationOptions(num_simulations, seed, random_numbers, verbose, workers)
    trial = GriddedTrial(gridded_forecast, observed_catalog, "space-magnitude")
    return trial.poisson(test, settings, conditional=True)


@evaluation("consistency", POISSON_BRANCHES, _SCALED, "Zechar et al. (2010)")
def spatial_test(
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
    """S-test: the log-likelihood of the counts per cell, given their number.

    The statistic is the sum over cells of ``y ln x - x - ln y!``, where y is the observed count and
    x the expected count, scaled so that the totals agree. Aftershocks make a true forecast fail
    this test often.

    Returns:
        A `ConsistencyResult`, whose `quantile` is the share of the simulations with a statistic
        at most the observed one. It is "not-valid" if no event was observed.

    See Also:
        `sequence_spatial_test` allows for aftershocks, and says where the forecast fails.

    Example:
        >>> from csep_scores import datasets, poisson_evaluations as poisson
        >>> forecast, catalog = datasets.toy_forecast(), datasets.toy_catalog()
        >>> poisson.spatial_test(forecast, catalog, seed=1).verdict
        'consistent'
    """
    test = Test(keys.POISSON_S, "Poisson S-Test", SPACE, alternative, alpha)
    settings = SimulationOptions(num_simulations, seed, random_numbers, verbose, workers)
    trial = GriddedTrial(gridded_forecast, observed_catalog, "space")
    return trial.poisson(test, settings, conditional=True, normalised=True)


@evaluation("consistency", POISSON_BRANCHES, _SCALED, "Zechar et al. (2010)")
def magnitude_test(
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
    """M-test: the log-likelihood of the counts per magnitude bin, given their number.

    The statistic is the sum over magnitude bins of ``y ln x - x - ln y!``, where y is the observed
    count and x the expected count, scaled so that the totals agree. The catalog must be complete.

    Returns:
        A `ConsistencyResult`, whose `quantile` is the share of the simulations with a statistic
        at most the observed one. It is "not-valid" if no event was observed.

    See Also:
        `select_targets` leaves out the times when it is not. `overall_verdict` combines this test
        with those of number and place.

    Example:
        >>> from csep_scores import datasets, poisson_evaluations as poisson
        >>> forecast, catalog = datasets.toy_forecast(), datasets.toy_catalog()
        >>> poisson.magnitude_test(forecast, catalog, seed=1).verdict
        'consistent'
    """
    test = Test(keys.POISSON_M, "Poisson M-Test", _MAGNITUDES, alternative, alpha)
    settings = SimulationOptions(num_simulations, seed, random_numbers, verbose, workers)
    trial = GriddedTrial(gridded_forecast, observed_catalog, "magnitude")
    return trial.poisson(test, settings, conditional=True, normalised=True)


@documented
def w_test(
    gridded_forecast1: Forecasts,
    gridded_forecast2: Forecasts,
    observed_catalog: Catalogs,
    scale: bool = False,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
) -> ComparisonResult:
    """W-test: Wilcoxon's signed-rank test of the gains per earthquake, with pyCSEP's fields.

    It assumes that the earthquakes are independent.

    Args:
        gridded_forecast1: A forecast, or a sequence of them, one per time window.
        gridded_forecast2: The benchmark, for the same windows and bins.
        scale: Divide the rates by the period's length in days, as pyCSEP does.

    Returns:
        A `ComparisonResult`. `observed_statistic` is pyCSEP's z, which is never positive, and
        `quantile` its normal p-value. `statistic` has the sign, and `pvalue` is exact for few
        events.

    See Also:
        `compare` allows for aftershocks; take the verdict from it. `comparisons.w_test` gives the
        size of the gain.

    References:
        Rhoades et al. (2011)

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.poisson_evaluations.w_test(forecast, cs.uniform_forecast(forecast), catalog).verdict
        'no clear difference'
    """
    forecasts = gridded_forecast1, gridded_forecast2
    result = _w_test(*forecasts, observed_catalog, scale, alternative=alternative, alpha=alpha)
    z = -abs(result.statistic)
    return replace(result, observed_statistic=z, test_distribution="normal", unit="z")


def _normalised_cells(forecast: Forecasts, catalog: Catalogs) -> tuple[np.ndarray, np.ndarray]:
    trial = GriddedTrial(forecast, catalog, "space")
    if trial.total == 0:
        raise InputError("a forecast of no events cannot be scaled to the observed number")
    counts = np.bincount(trial.events, minlength=len(trial.rates))
    return counts, trial.rates * len(trial.events) / trial.total


@documented
def poisson_spatial_likelihood(forecast: Forecasts, catalog: Catalogs) -> np.ndarray:
    """Each cell's Poisson log-likelihood, with the rates scaled to the observed number.

    It is ``y ln x - x - ln y!``, for the scaled rate x and the observed count y.

    Args:
        forecast: A gridded forecast, or a sequence of them, one per time window.
        catalog: The observed catalog, or one per window.

    Returns:
        A value for each cell, in the order of the forecast's region.

    See Also:
        `poisson_evaluations.spatial_test` tests the sum.

    References:
        Zechar et al. (2010).

    Example:
        >>> from csep_scores import datasets, poisson_evaluations as poisson
        >>> forecast, catalog = datasets.toy_forecast(), datasets.toy_catalog()
        >>> poisson.poisson_spatial_likelihood(forecast, catalog).shape
        (4,)
    """
    return -rules.log_score_poisson(*_normalised_cells(forecast, catalog))


@documented
def binary_spatial_likelihood(forecast: Forecasts, catalog: Catalogs) -> np.ndarray:
    """Each cell's binary log-likelihood, with the rates scaled to the observed number.

    For the scaled rate x, it is ``ln(1 - exp(-x))`` if the cell holds an event, and ``-x`` if not.

    Args:
        forecast: A gridded forecast, or a sequence of them, one per time window.
        catalog: The observed catalog, or one per window.

    Returns:
        A value for each cell, in the order of the forecast's region.

    See Also:
        `binomial_evaluations.binary_spatial_test` tests the sum.

    References:
        Bayona et al. (2022).

    Example:
        >>> from csep_scores import datasets, poisson_evaluations as poisson
        >>> forecast, catalog = datasets.toy_forecast(), datasets.toy_catalog()
        >>> poisson.binary_spatial_likelihood(forecast, catalog).shape
        (4,)
    """
    return -rules.interval_score(*_normalised_cells(forecast, catalog))
