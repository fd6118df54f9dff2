"""Residuals that are homogeneous Poisson if the forecast is the events' intensity.

After Bray and Schoenberg (2013), sections 6.1 and 6.2. Each window is transformed by its own
forecast. Clustering within a window counts as misfit, unless the mean rate predicts it.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from csep_scores import stats
from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import InputError
from csep_scores._core.parallel import Seed, resolve_seed, substream
from csep_scores._core.statements import EXPECTED_COUNTS
from csep_scores._forecasts.series import Forecasts
from csep_scores._sphere.geometry import RegionGeometry, geometry_of, points_in, to_space
from csep_scores._sphere.patterns import compact_blocks
from csep_scores.engine.inputs import Inputs
from csep_scores.engine.map_data import BRAY, poisson_caveat, positions, rings_of
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import Steps
from csep_scores.results import ResidualPointsResult

MAX_RESIDUAL_POINTS = 10_000_000


def _quadrat_test(
    geometry: RegionGeometry, cells: np.ndarray, density: float, rng: np.random.Generator
) -> stats.MonteCarloResult:
    """The Poisson deviance of the counts in up to 64 compact groups of cells."""
    centres = to_space(*((geometry.bounds[:, :2] + geometry.bounds[:, 2:]) / 2).T)
    groups = np.clip(density * geometry.area / 5, 2, 64)
    blocks = compact_blocks(centres, int(np.ceil(len(centres) / groups)))
    per_cell = np.bincount(cells, minlength=len(geometry.cells))[geometry.index]
    expected = density * np.array([geometry.areas[block].sum() for block in blocks])
    observed = np.array([per_cell[block].sum() for block in blocks])
    counts = np.vstack([observed, rng.poisson(expected, (9999, len(blocks)))])
    deviance = 2 * special.kl_div(counts, expected).sum(axis=1)
    return stats.monte_carlo_test(deviance[0], deviance[1:], alternative="greater")


# The target density of a window, from the forecast's density in the cells in use.
_Target = Callable[[np.ndarray, RegionGeometry], float]


def _homogenised(
    name: str, target: _Target, inputs: Inputs, seed: Seed
) -> Steps[ResidualPointsResult]:
    inputs.require_disjoint()
    return Steps(partial(_thin_and_add, name, target, inputs, resolve_seed(seed)))


def _thin_and_add(name: str, target: _Target, inputs: Inputs, seed: int) -> ResidualPointsResult:
    """Thin where the forecast exceeds the target density, and add points where it falls short."""
    grid, geometry = inputs.grid, geometry_of(inputs.grid)
    rng, total, points, cells, added = substream(seed), 0.0, [], [], []
    for window in inputs:
        density = window.forecast.expected("space") / grid.cells.areas
        level = target(density[geometry.index], geometry)
        total += level
        if total * geometry.area > MAX_RESIDUAL_POINTS:
            raise InputError(
                f"this would make more than {MAX_RESIDUAL_POINTS:,} points; use "
                "super_thinned_residuals with fewer expected_points"
            )
        observed = window.observed
        kept = rng.random(len(observed)) * density[observed.cell] < level
        shortfall = np.maximum(level - density[geometry.index], 0) * geometry.areas
        new = np.repeat(geometry.index, rng.poisson(shortfall))
        points.append(
            positions(grid, observed.events.longitude[kept], observed.events.latitude[kept])
        )
        points.append(np.column_stack(points_in(grid.cells.bounds[new], rng.random((len(new), 2)))))
        cells += [observed.cell[kept], new]
        added.append(np.repeat([False, True], [kept.sum(), len(new)]))
    fields = poisson_caveat(inputs) | {"seed": seed}
    if total > 0:
        test = _quadrat_test(geometry, np.concatenate(cells), total, rng)
        fields |= {"pvalue": test.pvalue, "observed_statistic": test.statistic}
    else:
        reason = "the target rate is zero, so no point is left; try super_thinned_residuals"
        fields |= {"pvalue": np.nan, "status": "not-valid", "reason": reason}
    return ResidualPointsResult(
        name=name,
        expected_points=total * geometry.area,
        points=np.vstack(points),
        simulated=np.concatenate(added),
        outline=rings_of(geometry.outline),
        **fields,
    )


@evaluation(
    "diagnostic", EXPECTED_COUNTS, r"\text{keep } k / \lambda,\ \text{add } k - \lambda", BRAY
)
def super_thinned_residuals(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    expected_points: float | None = None,
    seed: Seed = None,
) -> Steps[ResidualPointsResult]:
    """Events thinned where the forecast is high, with simulated points added where it is low.

    Let k be the target intensity and lambda the forecast's. An event is kept with the probability
    ``min(1, k / lambda)``, and Poisson points are added at the rate ``max(0, k - lambda)``. If the
    forecast is true, the result is uniform. Gaps show where the forecast is too high, and clusters
    where it is too low.

    Args:
        expected_points: How many points to expect in all; by default as many as the forecast
            expects events.

    Returns:
        A `ResidualPointsResult`, with the `pvalue` of a quadrat test that they are homogeneous.

    See Also:
        `thinned_residuals` only removes events, and `superposed_residuals` only adds points.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> round(cs.super_thinned_residuals(forecast, catalog, seed=1).expected_points, 6)
        5.0
    """
    if expected_points is not None and not expected_points > 0:
        raise InputError(f"expected_points must be positive, not {expected_points}")
    inputs = Inputs(forecast, observed_catalog, marginal="space")

    def target(density: np.ndarray, geometry: RegionGeometry) -> float:
        own = density @ geometry.areas if expected_points is None else expected_points / len(inputs)
        return float(own) / geometry.area

    return _homogenised("Super-thinned residuals", target, inputs, seed)


@evaluation("diagnostic", EXPECTED_COUNTS, r"\text{keep } \min\lambda / \lambda", BRAY)
def thinned_residuals(
    forecast: Forecasts, observed_catalog: Catalogs, *, seed: Seed = None
) -> Steps[ResidualPointsResult]:
    """Events thinned to the forecast's lowest intensity.

    An event is kept with the probability ``min(lambda) / lambda``, where lambda is the forecast's
    intensity. Few events are left if the intensity varies much.

    Returns:
        A `ResidualPointsResult`, with the `pvalue` of a quadrat test that they are homogeneous.

    See Also:
        `super_thinned_residuals` keeps more of them.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> round(cs.thinned_residuals(forecast, catalog, seed=1).expected_points)
        2
    """
    inputs = Inputs(forecast, observed_catalog, marginal="space")
    return _homogenised("Thinned residuals", lambda density, _: density.min(), inputs, seed)


@evaluation("diagnostic", EXPECTED_COUNTS, r"\text{add } \max\lambda - \lambda", BRAY)
def superposed_residuals(
    forecast: Forecasts, observed_catalog: Catalogs, *, seed: Seed = None
) -> Steps[ResidualPointsResult]:
    """Events with simulated points added up to the forecast's highest intensity.

    Poisson points are added at the rate ``max(lambda) - lambda``, where lambda is the forecast's
    intensity. They outnumber the events by far if the intensity varies much.

    Returns:
        A `ResidualPointsResult`, with the `pvalue` of a quadrat test that they are homogeneous.

    See Also:
        `super_thinned_residuals` adds fewer points.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> round(cs.superposed_residuals(forecast, catalog, seed=1).expected_points)
        10
    """
    inputs = Inputs(forecast, observed_catalog, marginal="space")
    return _homogenised("Superposed residuals", lambda density, _: density.max(), inputs, seed)
