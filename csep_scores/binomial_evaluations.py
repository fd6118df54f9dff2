"""Tests that allow for clustering: a drop-in for `csep.core.binomial_evaluations`.

The binary tests ask only whether a bin is active, that is, holds an event. Their arguments are
those of `poisson_evaluations.likelihood_test`.
"""

import numpy as np
from numpy.typing import ArrayLike

from csep_scores import rules
from csep_scores._core.errors import InputError
from csep_scores._core.numerics.laws import NamedLaw
from csep_scores._core.observed import Catalog, Catalogs
from csep_scores._core.parallel import Seed
from csep_scores._core.series import Forecasts
from csep_scores.engine.catalogue import register
from csep_scores.engine.gridded_tests import GriddedTrial, Settings
from csep_scores.engine.past_counts import law_from_the_past
from csep_scores.engine.per_event import binary_paired_t_test
from csep_scores.engine.verdicts import BINS, NUMBER, SPACE, Test
from csep_scores.results import ConsistencyResult

__all__ = [
    "binary_conditional_likelihood_test",
    "binary_joint_log_likelihood_ndarray",
    "binary_paired_t_test",
    "binary_spatial_test",
    "negative_binomial_number_test",
]

_BINARY = r"\sum [y>0] \ln p + [y=0] \ln(1-p)"
_BAYONA = "Bayona et al. (2022)"


@register(
    kind="consistency",
    forecast_types=("gridded",),
    formula=r"\sum y",
    reference="pyCSEP",
    wrap=True,
)
def negative_binomial_number_test(
    gridded_forecast: Forecasts,
    observed_catalog: Catalogs,
    variance: float | None = None,
    *,
    earlier_catalog: Catalog | None = None,
    alternative: str = "two-sided",
    alpha: float = 0.05,
) -> ConsistencyResult:
    """N-test against a negative binomial law, which allows for clustering.

    The law's mean is the forecast's total. Give either its variance or an earlier catalog.

    Args:
        variance: The variance of the number of events, which must exceed the forecast's total.
        earlier_catalog: A catalog that is complete in the forecast's bins from its first event to
            its last. The variance is that of its counts in those bins, in consecutive periods as
            long as the forecast's, of which there must be at least five. Events from the
            forecast's start on are not used, so it may be the observed catalog. If the variance
            does not exceed the forecast's total, the law is Poisson. `reason` says what was found.
        alternative: "two-sided", "less" (too few events were observed) or "greater" (too many).
        alpha: The level of the test.

    Returns:
        A `ConsistencyResult`, whose `quantile` is (P(N >= n), P(N <= n)).

    Example:
        >>> from csep_scores import binomial_evaluations as binomial, datasets
        >>> forecast, catalog = datasets.toy_forecast(), datasets.toy_catalog()
        >>> binomial.negative_binomial_number_test(forecast, catalog, variance=20).verdict
        'consistent'
    """
    test = Test("NBD N-Test", NUMBER, alternative, alpha)
    if (variance is None) == (earlier_catalog is None):
        raise InputError("the negative binomial N-test needs either variance= or earlier_catalog=")
    trial = GriddedTrial(gridded_forecast, observed_catalog, "number")
    if variance is None:
        law, note = law_from_the_past(trial.inputs, trial.total, earlier_catalog)
        return test.exact(len(trial.events), law, {"reason": note} | trial.fields)
    if not trial.total < variance < np.inf:
        raise InputError(
            f"a negative binomial's variance must exceed its mean, but the variance is "
            f"{variance:g} and the forecast's mean is {trial.total:g}"
        )
    law = NamedLaw(("negative_binomial", trial.total, float(variance)))
    return test.exact(len(trial.events), law, trial.fields)


def binary_joint_log_likelihood_ndarray(forecast: ArrayLike, catalog: ArrayLike) -> float:
    """The binary log-likelihood of an array of counts under an array of rates."""
    return -float(rules.interval_score(np.ravel(catalog), np.ravel(forecast)).sum())


def _binary_likelihood(trial: GriddedTrial, test: Test, settings: Settings) -> ConsistencyResult:
    log_odds = trial.rates - rules.interval_score(1, trial.rates)
    return trial.active_bins(test, settings, empty=-trial.total, gains=log_odds)


@register(
    kind="consistency", forecast_types=("gridded",), formula=_BINARY, reference=_BAYONA, wrap=True
)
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
    """Binary S-test: the log-likelihood of which cells are active, given their number."""
    test = Test("Binary S-Test", SPACE, alternative, alpha)
    settings = Settings(num_simulations, seed, random_numbers, verbose, workers)
    trial = GriddedTrial(gridded_forecast, observed_catalog, "space")
    return _binary_likelihood(trial, test, settings)


@register(
    kind="consistency", forecast_types=("gridded",), formula=_BINARY, reference=_BAYONA, wrap=True
)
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
    """Binary CL-test: the log-likelihood of which bins are active, given their number."""
    test = Test("Binary CL-Test", BINS, alternative, alpha)
    settings = Settings(num_simulations, seed, random_numbers, verbose, workers)
    trial = GriddedTrial(gridded_forecast, observed_catalog, "space-magnitude")
    return _binary_likelihood(trial, test, settings)
