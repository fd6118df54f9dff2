"""The Brier test, two-sided: a drop-in for `csep.core.brier_evaluations`."""

import numpy as np
from csep.core.exceptions import CSEPCatalogException as CSEPCatalogException
from csep.models import EvaluationResult as EvaluationResult
from numpy.typing import ArrayLike

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core import keys
from csep_scores._core.parallel import Seed, batches
from csep_scores._core.statements import POISSON_BRANCHES
from csep_scores._forecasts.series import Forecasts
from csep_scores.consistency.gridded_tests import GriddedTrial, SimulationOptions
from csep_scores.consistency.pvalues import BINS, Test
from csep_scores.engine.registry import evaluation
from csep_scores.results import ConsistencyResult

__all__ = ["brier_score_test"]


@evaluation(
    "consistency",
    POISSON_BRANCHES,
    r"-\tfrac2n \sum (p - [y>0])^2",
    "Brier (1950); pyCSEP (Savran et al., 2022)",
)
def brier_score_test(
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
    """Brier test: the Brier score of the active bins, given their number.

    As in pyCSEP the statistic is `brier_score` times -2 over the number of bins, so that higher
    is better.

    Args:
        random_numbers: Uniform numbers to use instead of drawing any: a row per simulation and a
            column per active bin.

    Returns:
        A `ConsistencyResult`, whose `quantile` is the share of the simulations with a statistic
        at most the observed one.

    See Also:
        `brier_score` ranks forecasts. `overall_verdict` allows for aftershock sequences.

    Example:
        >>> from csep_scores import datasets, brier_evaluations
        >>> forecast, catalog = datasets.toy_forecast(), datasets.toy_catalog()
        >>> brier_evaluations.brier_score_test(forecast, catalog, seed=1).verdict
        'consistent'
    """
    test = Test(keys.BRIER, "Brier score-Test", BINS, alternative, alpha)
    settings = SimulationOptions(num_simulations, seed, random_numbers, verbose, workers)
    trial = GriddedTrial(gridded_forecast, observed_catalog, "space-magnitude")
    weight, pieces = -2 / trial.n_bins, batches(len(trial.rates), 2**16)
    empty = weight * sum(float(np.sum(np.expm1(-trial.rates[bins]) ** 2)) for bins in pieces)

    def gain(rates: np.ndarray) -> np.ndarray:
        return weight * (1 + 2 * np.expm1(-rates))

    return trial.active_bins(test, settings, empty=empty, gain=gain)
