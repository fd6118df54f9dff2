import numpy as np
import pytest
import scipy.stats
from csep.core import poisson_evaluations
from csep.core.forecasts import GriddedForecast
from csep.core.regions import global_region
from numpy.testing import assert_allclose
from scipy.spatial import KDTree, SphericalVoronoi

import csep_scores as cs
from csep_scores._sphere.geometry import to_space

from support import at_most, catalog, gridded, lattice, simulated

CELLS = lattice(8, 8, 0.5, 10, 40)
RATES = 1 + np.add.outer(np.arange(8), np.arange(8)).ravel() / 7
TRUTH = gridded(RATES, CELLS, size=0.5, name="truth", days=(0, 10))
# Its western quarter has three times the events that TRUTH expects there.
PLANTED = gridded(
    RATES * np.where(np.arange(64) < 16, 3, 1), CELLS, size=0.5, name="planted", days=(0, 10)
)


def draws(forecast, size, seed=0):
    return list(cs.simulate_catalogs(forecast, size, seed=seed))


def test_pixel_residuals_follow_their_law_and_find_the_planted_error():
    results = [cs.pixel_residuals(TRUTH, events) for events in draws(TRUTH, 300)]
    pearson = np.array([result.pearson for result in results])
    assert (pearson.mean(), pearson.var()) == pytest.approx((0, 1), abs=0.04)
    assert 0.01 < np.mean([result.pvalues <= 0.05 for result in results]) <= 0.05
    (events,) = draws(PLANTED, 1)
    result = cs.pixel_residuals(TRUTH, events)
    assert_allclose(result.raw, events.spatial_counts() - RATES)
    assert_allclose(result.at_least, scipy.stats.poisson.sf(events.spatial_counts() - 1, RATES))
    assert result.pearson[:16].mean() > 1.5 > 3 * abs(result.pearson[16:].mean())


def test_a_catalog_forecasts_residuals_use_its_own_spread():
    result = cs.pixel_residuals(
        simulated([[(0.5, 0.5)] * 10] + [[]] * 9), catalog([(0.5, 0.5)] * 10)
    )
    assert (result.pearson[0], result.at_least[0]) == pytest.approx((3, 0.1))


def test_deviances_add_up_to_the_difference_of_log_likelihoods():
    (events,) = draws(PLANTED, 1)
    first, second = (
        poisson_evaluations.likelihood_test(f, events, 1).observed_statistic
        for f in (PLANTED, TRUTH)
    )
    for pair in (PLANTED, TRUTH), [cs.split_windows(f, "3D") for f in (PLANTED, TRUTH)]:
        pixels, tiles = cs.deviance_residuals(*pair, events), cs.voronoi_deviances(*pair, events)
        assert (pixels.residuals.sum(), tiles.residuals.sum()) == pytest.approx(
            (first - second,) * 2
        )
    assert_allclose(pixels.residuals[16:], 0, atol=1e-12)
    assert tiles.residuals[tiles.sites[:, 0] < 11].sum() > 0.9 * tiles.total


@pytest.mark.parametrize(
    "points",
    [
        [(11, 41)],
        [(11, 41), (11, 41), (13, 43)],
        [(10.2, 41), (11, 41), (12, 41), (13.9, 41)],
        [(11, 41), (11, 43), (13, 41), (13, 43), (10, 40)],
        [(12, 42), (12.0001, 42), (12, 42.0001), (11.9999, 41.9999)],
    ],
)
def test_voronoi_masses_equal_a_nearest_neighbour_sum(points):
    result = cs.voronoi_residuals(TRUTH, catalog(points))
    nodes = (np.array(CELLS)[:, None] + np.array(lattice(50, 50, 0.01)) + 0.005).reshape(-1, 2)
    weights = np.cos(np.radians(nodes[:, 1])).reshape(64, -1)
    weights *= (RATES / weights.sum(axis=1))[:, None]
    nearest = KDTree(to_space(*result.sites.T)).query(to_space(*nodes.T))[1]
    assert_allclose(
        result.expected, np.bincount(nearest, weights.ravel(), len(result.sites)), 0.003, 1e-3
    )
    assert result.expected.sum() == pytest.approx(RATES.sum(), rel=1e-9)
    assert (result.observed.sum(), len(result.sites)) == (len(points), len(set(points)))


def test_voronoi_tiles_of_the_globe_equal_scipys():
    grid = global_region(10.0)
    forecast = GriddedForecast(
        data=grid.get_cell_area()[:, None] / 1e7, region=grid, magnitudes=np.array([5.0])
    )
    result = cs.voronoi_residuals(forecast, draws(forecast, 1)[0])
    areas = SphericalVoronoi(to_space(*result.sites.T) / 6371).calculate_areas()
    assert_allclose(result.expected, areas * 6371**2 / 1e7, rtol=1e-3)
    assert result.expected.sum() == pytest.approx(forecast.event_count, rel=1e-8)
    assert not result.on_boundary.any()


def test_voronoi_residuals_follow_the_gamma_law_and_find_the_planted_error():
    results = [cs.voronoi_residuals(TRUTH, events) for events in draws(TRUTH, 20)]
    # Choosing by `on_boundary` would favour small tiles, so the choice is by the site.
    inner = np.concatenate(
        [r.quantiles[np.abs(r.sites - [12, 42]).max(axis=1) < 1.4] for r in results]
    )
    assert scipy.stats.kstest(inner, "uniform").statistic < 0.05
    result = cs.voronoi_residuals(TRUTH, draws(PLANTED, 1)[0])
    assert np.median(result.quantiles[result.sites[:, 0] < 11]) < 0.1
    assert cs.voronoi_residuals(TRUTH, catalog()).status == "not-valid"


@pytest.mark.parametrize(
    "method", [cs.thinned_residuals, cs.superposed_residuals, cs.super_thinned_residuals]
)
def test_homogenised_residuals_are_poisson_and_find_the_planted_error(method):
    rng = np.random.default_rng(1)
    results = [method(TRUTH, events, seed=rng) for events in draws(TRUTH, 200)]
    assert scipy.stats.kstest([result.pvalue for result in results], "uniform").pvalue > 1e-3
    expected = results[0].expected_points
    assert np.mean([len(r.points) for r in results]) == pytest.approx(
        expected, abs=4 * (expected / 200) ** 0.5
    )
    windows = cs.split_windows(TRUTH, "5D")
    assert np.mean([method(windows, c, seed=rng).pvalue <= 0.05 for c in draws(PLANTED, 20)]) > 0.5


def test_rescaled_times_are_unit_poisson_and_find_a_planted_burst():
    windows = [gridded([rate] * 4, days=(d, d + 1)) for d, rate in enumerate([12, 2, 5])]
    observed = zip(*(draws(window, 500, seed) for seed, window in enumerate(windows)), strict=True)
    results = [cs.time_rescaled_residuals(windows, catalogs) for catalogs in observed]
    for pvalues in [r.pvalue for r in results], [r.trend_pvalue for r in results]:
        assert 0.02 < np.mean(np.array(pvalues) <= 0.05) <= at_most(0.05, 500)
    rng = np.random.default_rng(2)
    bursts = [[(0.5, 0.5, 5.5, t) for t in rng.beta(1, 6, rng.poisson(60))] for _ in range(101)]
    assert (
        cs.time_rescaled_residuals(gridded([15] * 4, days=(0, 1)), catalog(bursts[0])).pvalue < 1e-3
    )
    assert (
        cs.time_rescaled_residuals(simulated(bursts[1:], days=(0, 1)), catalog(bursts[0])).pvalue
        > 0.01
    )


def test_the_weighted_k_function_is_pi_r_squared_and_finds_clusters():
    sparse = gridded(RATES / 4, CELLS, size=0.5)
    results = [
        cs.weighted_k_function(sparse, c, num_simulations=39, seed=s)
        for s, c in enumerate(draws(sparse, 300, 999))
    ]
    assert_allclose(
        np.mean([r.k for r in results], axis=0)[8:], np.pi * results[0].radii[8:] ** 2, rtol=0.08
    )
    assert 0.01 < np.mean([result.pvalue <= 0.05 for result in results]) <= at_most(0.05, 300)
    rng = np.random.default_rng(3)
    points = np.repeat(rng.uniform([10.5, 40.5], [13.5, 43.5], (8, 2)), 4, axis=0)
    result = cs.weighted_k_function(sparse, catalog(points + rng.normal(0, 0.03, (32, 2))), seed=0)
    assert result.pvalue < 0.01
    assert result.k[3] > result.upper[3]
