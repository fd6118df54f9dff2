import numpy as np
import pytest
import scipy.stats
from csep.core import catalog_evaluations as theirs
from numpy.testing import assert_allclose, assert_array_equal

import csep_scores as cs
from csep_scores import catalog_evaluations as ours

from support import at_most, catalog, catalog_of, gridded, lattice, simulated

RATES = np.outer([3, 1, 1, 0.5, 2, 0.5], [0.6, 0.25, 0.1, 0.05])
GRID = gridded(RATES, lattice(3, 2), [5, 5.5, 6, 6.5])
NAMES = [name for name in ours.__all__ if name != "calibration_test"]


def clustered(rng, size, rates=RATES):
    return [catalog_of(rng.poisson(rates * rng.gamma(2, 0.5)), GRID) for _ in range(size)]


def forecast_of(catalogs):
    return simulated(catalogs, GRID.region, n_cat=len(catalogs))


@pytest.fixture(scope="module")
def catalogs():
    return clustered(np.random.default_rng(0), 1500)


@pytest.mark.parametrize("name", NAMES)
def test_results_equal_pycseps(catalogs, name):
    observed = catalog_of(np.random.default_rng(1).poisson(RATES * 1.5), GRID)
    options = {"seed": 1} if name.startswith(("resampled", "MLL")) else {}
    mine, peer = (
        getattr(m, name)(forecast_of(catalogs), observed, **options) for m in (ours, theirs)
    )
    assert mine.observed_statistic == pytest.approx(peer.observed_statistic, abs=1e-9)
    if options:
        samples = (np.round(result.test_distribution, 6) for result in (mine, peer))
        assert scipy.stats.ks_2samp(*samples).pvalue > 1e-3
    else:
        assert_allclose(mine.test_distribution, peer.test_distribution, atol=1e-9)
        assert_allclose(mine.quantile, peer.quantile, atol=0.003)


@pytest.mark.parametrize("name", NAMES)
def test_size_under_the_true_model(name):
    rng = np.random.default_rng(2)
    forecast = cs.simulate_catalogs(forecast_of(clustered(rng, 4000)), 4000)
    options = {"seed": rng, "num_simulations": 199} if name.startswith(("resampled", "MLL")) else {}
    rejected = [getattr(ours, name)(forecast, c, **options).rejected for c in clustered(rng, 2000)]
    assert 0.005 < np.mean(rejected) <= at_most(0.05, 2000)


def test_a_forecast_that_is_too_uniform_in_space():
    rng = np.random.default_rng(3)
    flat = np.sqrt(RATES.sum(axis=1, keepdims=True)) * RATES[0] * 4
    forecast = cs.simulate_catalogs(gridded(flat, lattice(3, 2), GRID.magnitudes), 2000, seed=rng)
    observed = catalog_of(rng.poisson(RATES * 30), GRID)
    assert (
        ours.spatial_test(forecast, observed).verdict
        == "rejected: the forecast is too uniform in space"
    )
    assert not ours.spatial_test(forecast, observed, alternative="less").rejected


@pytest.mark.parametrize("test", [ours.magnitude_test, ours.resampled_magnitude_test])
def test_the_one_sided_magnitude_tests_reject_large_distances(catalogs, test):
    wrong, right = (
        catalog_of(np.rint(r).astype(int), GRID) for r in (4 * RATES[:, ::-1], 4 * RATES)
    )
    assert (
        test(forecast_of(catalogs), wrong, alternative="less").verdict
        == "rejected: the magnitudes do not fit the forecast"
    )
    assert test(forecast_of(catalogs), right, alternative="less").pvalue > 0.5


def test_only_the_resampled_test_survives_a_wrong_number_of_events():
    rng = np.random.default_rng(4)
    shares = 10 ** -np.arange(0, 2, 0.1) / (10 ** -np.arange(0, 2, 0.1)).sum()
    grid = gridded(200 * shares, [(0, 0)], np.round(np.arange(5, 7, 0.1), 1))
    forecast = cs.simulate_catalogs(grid, 500, seed=rng)
    observed = [catalog_of(rng.multinomial(20, shares), grid) for _ in range(40)]
    assert all(ours.magnitude_test(forecast, events).rejected for events in observed)
    assert sum(ours.resampled_magnitude_test(forecast, c, seed=rng).rejected for c in observed) <= 6


@pytest.mark.parametrize("name", ["spatial_test", "pseudolikelihood_test"])
def test_events_in_cells_never_simulated_are_reported_and_judged(name):
    catalogs = [[(0.5, 0.5)], [(0.5, 0.5), (0.5, 1.5)], []]
    few, many = simulated(catalogs, n_cat=3), simulated(catalogs * 100)
    observed = catalog([(0.5, 0.5), (1.5, 1.5)], region=few.region)
    for events in catalog([(1.5, 1.5)]), observed:
        with pytest.warns(cs.InfiniteScoreWarning, match="cell 3"):
            result, sure = (getattr(ours, name)(forecast, events) for forecast in (few, many))
        assert (result.status, result.verdict) == ("undersampled", "consistent")
        assert (sure.status, sure.verdict[:8]) == ("undersampled", "rejected")
    peer = getattr(theirs, name)(few, observed)
    assert_allclose(
        [result.observed_statistic, *result.quantile], [peer.observed_statistic, *peer.quantile]
    )


def test_a_forecast_of_no_event_fails_the_pl_test_and_gives_the_s_test_nothing():
    forecast, observed = simulated([[]] * 99), catalog([(0.5, 0.5)])
    with pytest.warns(cs.InfiniteScoreWarning):
        assert ours.pseudolikelihood_test(forecast, observed).pvalue == pytest.approx(0.02)
    with pytest.warns(cs.InfiniteScoreWarning, match="only 0 catalog"):
        assert ours.spatial_test(forecast, observed).pvalue == 1


@pytest.mark.parametrize("name", sorted(set(NAMES) - {"number_test"}))
def test_no_observed_event_has_one_convention(catalogs, name):
    result = getattr(ours, name)(forecast_of(catalogs[:9]), catalog())
    assert (result.status, result.reason, result.rejected) == (
        "not-valid",
        "no event was observed",
        False,
    )
    assert np.isnan([result.observed_statistic, result.pvalue, *result.quantile]).all()


@pytest.mark.parametrize("test", [ours.resampled_magnitude_test, ours.MLL_magnitude_test])
def test_seed_zero_is_a_seed(catalogs, test):
    runs = [
        test(forecast_of(catalogs[:50]), catalogs[60], seed=s).test_distribution for s in (0, 0, 1)
    ]
    assert_array_equal(runs[0], runs[1])
    assert not np.array_equal(runs[0], runs[2])


@pytest.mark.filterwarnings("ignore:.* simulated events of:csep_scores.ExcludedEventsWarning")
def test_windows_of_one_forecast_stay_whole_and_others_are_paired_at_random():
    both = [[(0.5, 0.5, 5.5, t) for t in (0.5, 1.5)] * n for n in [0] * 50 + [5] * 50]
    windows = cs.split_windows(simulated(both, days=(0, 2)), "1D")
    assert set(ours.number_test(windows, catalog()).test_distribution) == {0, 10}
    apart = [simulated(both, days=(d, d + 1)) for d in (0, 1)]
    assert set(ours.number_test(apart, catalog()).test_distribution) == {0, 5, 10}


@pytest.mark.parametrize("delta_1", [False, True])
def test_calibration_equals_pycseps_and_allows_for_ties(delta_1):
    rng = np.random.default_rng(5)
    forecast = gridded([0.2] * 4)
    by_count = [
        cs.poisson_evaluations.number_test(forecast, catalog([(0.5, 0.5)] * n)) for n in range(12)
    ]
    series = [[by_count[n] for n in rng.poisson(0.8, 30)] for _ in range(2000)]
    mine, peer = (module.calibration_test(series[0], delta_1) for module in (ours, theirs))
    assert (mine.observed_statistic, mine.quantile) == pytest.approx(
        (peer.observed_statistic, peer.quantile)
    )
    results = [
        ours.calibration_test(results, delta_1) for results in series[: 200 if delta_1 else None]
    ]
    assert np.mean([result.quantile <= 0.05 for result in results]) > 0.9
    assert np.mean([result.rejected for result in results]) <= 0.05
    assert ours.calibration_test([by_count[n] for n in rng.poisson(2.5, 30)], delta_1).rejected
