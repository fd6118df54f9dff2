"""The weighted K-function (Bray and Schoenberg, 2013)."""

import numpy as np
from numpy.typing import ArrayLike

from csep_scores import stats
from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.checks import checked_floor
from csep_scores._core.errors import check_probability
from csep_scores._core.parallel import Seed, resolve_seed, substream
from csep_scores._core.statements import EXPECTED_COUNTS, RANDOM_CATALOGS
from csep_scores._forecasts.series import Forecasts
from csep_scores._sphere.catalog_sample import CatalogSample, radii_and_weights
from csep_scores.engine.inputs import Inputs
from csep_scores.engine.map_data import BRAY
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import Steps
from csep_scores.results import WeightedKResult


def _largest_deviation_test(curves: np.ndarray) -> stats.MonteCarloResult:
    """The observed curve comes last. It is standardised with the others, which keeps this exact."""
    roots = np.sqrt(curves)
    spread = roots.std(axis=0)
    deviation = (np.abs(roots - roots.mean(axis=0)) / np.where(spread, spread, 1)).max(axis=1)
    return stats.monte_carlo_test(deviation[-1], deviation[:-1], alternative="greater")


@evaluation(
    "diagnostic",
    (EXPECTED_COUNTS, RANDOM_CATALOGS),
    r"\sum_{i \ne j} [d_{ij} < r] / (\lambda_i \lambda_j |W|)",
    BRAY,
)
def weighted_k_function(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    radii: ArrayLike | None = None,
    rate_floor: float | None = None,
    alpha: float = 0.05,
    num_simulations: int = 999,
    seed: Seed = None,
) -> Steps[WeightedKResult]:
    """Whether the events cluster as much as the forecast's own catalogs do.

    The function counts the pairs of events within a distance r. Each pair is divided by the
    forecast's intensities at both events, so that a true Poisson forecast gives about
    ``pi * r ** 2``. All windows are merged into one.

    Args:
        radii: Increasing distances in km; by default 32, up to a quarter of the square root of
            the region's area.
        alpha: One minus the coverage of the pointwise envelope.

    Returns:
        A `WeightedKResult`: the observed function, the simulations' envelope, and the `pvalue` of
        the largest deviation over all radii.

    See Also:
        `k_function_score` ranks forecasts by their clustering.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.weighted_k_function(forecast, catalog, seed=1).pvalue > 0.05
        True
    """
    check_probability("alpha", alpha)
    floor, run_seed = checked_floor(rate_floor), resolve_seed(seed)
    inputs = Inputs(forecast, observed_catalog, marginal="space")

    def conclude() -> WeightedKResult:
        window = inputs.merged(run_seed)
        fields = inputs.description() | {"seed": run_seed, "name": "Weighted K-function"}
        rates = np.maximum(window.forecast.expected("space"), floor)
        barren = window.observed.cell[rates[window.observed.cell] == 0]
        if len(barren):
            where = window.grid.describe(barren[0], "space")
            reason = (
                f"an event fell where the rate is zero, in {where}; rate_floor= makes it finite"
            )
            return WeightedKResult(status="infinite", reason=reason, pvalue=0.0, **fields)
        simulated = window.forecast.sample(window.period, num_simulations, substream(run_seed))
        catalogs = CatalogSample.of(simulated, window.observed, window.grid, window.period)
        distances, _ = radii_and_weights(radii, catalogs.geometry)
        density = (rates / window.grid.cells.areas)[catalogs.cell]
        overlap = catalogs.geometry.overlap(distances[-1])
        curves = catalogs.patterns.k_functions(distances, density, overlap)
        lower, median, upper = np.quantile(curves[:-1], [alpha / 2, 0.5, 1 - alpha / 2], axis=0)
        test = _largest_deviation_test(curves)
        return WeightedKResult(
            observed_statistic=test.statistic,
            pvalue=test.pvalue,
            radii=distances,
            k=curves[-1],
            lower=lower,
            median=median,
            upper=upper,
            **fields,
        )

    return Steps(conclude)
