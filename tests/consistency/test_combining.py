"""One verdict from many windows."""

import pickle
import zlib
from dataclasses import replace

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import csep_scores as cs
from csep_scores import catalog_evaluations as catalogs
from csep_scores import poisson_evaluations as poisson
from csep_scores.consistency._catalog_statistics import condensed
from csep_scores.consistency.combining import PooledTest
from csep_scores.consistency.window_sums import abridged

from support import catalog, gridded, lattice, simulated

pytestmark = pytest.mark.filterwarnings("ignore::csep_scores.InputWarning")
EVENTS = catalog([(0.5, 0.5, 5.5, day) for day in (0.5, 1.5, 2.2, 2.4)])


def number_tests(*periods):
    return [poisson.number_test(gridded([b - a] * 4, days=(a, b)), EVENTS) for a, b in periods]


@pytest.mark.parametrize("periods", [[(0, 2), (0, 3), (0, 1)], [(2, 3), (1, 3), (0, 3)]])
def test_of_nested_windows_the_longest_is_used(periods):
    combined, (longest,) = cs.combine_tests(number_tests(*periods)), number_tests((0, 3))
    assert (combined.pvalue, combined.n_observed) == (longest.pvalue, 4)
    assert combined.reason.startswith("left out 2 windows nested in a longer one")


def test_of_overlapping_windows_a_disjoint_subset_is_used():
    combined = cs.combine_tests(number_tests((0, 2), (1, 3), (2, 4)))
    assert combined.quantile == number_tests((0, 4))[0].quantile
    assert combined.reason == "left out 1 window overlapping an earlier one"


def test_negative_binomial_laws_add_up():
    test = cs.binomial_evaluations.negative_binomial_number_test
    results = [test(gridded([1] * 4, days=(day, day + 1)), EVENTS, 12) for day in range(3)]
    exact = scipy.stats.nbinom(6, 1 / 3).cdf(4)
    assert cs.combine_tests(results, seed=0).tails[0] == pytest.approx(exact, abs=0.012)


def test_windows_cut_from_one_forecast_are_summed_catalog_by_catalog():
    whole = [[(0.5, 0.5, 5.5, day + 0.5) for day in range(3)] * n for n in [0, 2] * 50]
    forecast = simulated(whole, days=(0, 3))
    tests = [catalogs.number_test(day, EVENTS) for day in cs.split_windows(forecast, "1D")]
    combined, at_once = cs.combine_tests(tests), catalogs.number_test(forecast, EVENTS)
    assert_array_equal(combined.test_distribution, at_once.test_distribution)
    assert combined.pvalue == at_once.pvalue
    apart = cs.combine_tests([replace(test, origin="") for test in tests], seed=0)
    assert {2, 4} < set(apart.test_distribution)


def test_the_pl_tests_of_empty_windows_count():
    def days(events):
        some = [[(0.5, 0.5, 5.5, day + 0.5) for day in range(30)] * (j % 2) for j in range(40)]
        windows = [simulated(some, days=(day, day + 1)) for day in range(30)]
        return [catalogs.pseudolikelihood_test(window, events) for window in windows]

    tests = days(catalog([(0.5, 0.5, 5.5, day + 0.5) for day in range(0, 30, 2)]))
    assert [test.status for test in tests[:2]] == ["normal", "not-valid"]
    combined = cs.combine_tests(tests, seed=0)
    assert combined.observed_statistic == pytest.approx(15 * np.log(0.5) - 30 * 0.5)
    assert combined.pvalue > 0.5
    assert combined.quantile[1] == pytest.approx(combined.tails[0], abs=1e-3)
    assert cs.combine_tests(days(catalog()), seed=0).rejected


def test_windows_with_one_seed_share_their_error():
    result = poisson.likelihood_test(gridded([1] * 4), EVENTS, 100, seed=1)
    own_seeds = [replace(result, seed=seed) for seed in range(100)]
    shared, apart = (
        cs.combine_tests(tests, seed=0).test_distribution.var()
        for tests in ([result] * 100, own_seeds)
    )
    assert shared / apart == pytest.approx(2, abs=0.1)


def test_magnitudes_are_merged_also_if_the_threshold_changes():
    def result(edges, magnitude):
        grid = gridded(np.tile(10.0 ** (6 - np.array(edges)), (4, 1)), magnitudes=edges)
        forecast = cs.simulate_catalogs(grid, 50, seed=0)
        return catalogs.resampled_magnitude_test(forecast, catalog([(0.5, 0.5, magnitude)]), seed=0)

    large, small = ([result([6, 7], m), result([5, 6, 7], m - 1)] * 5 for m in (7.1, 6.1))
    assert not any(test.rejected for test in large)
    assert (
        cs.combine_tests(large, seed=0).verdict
        == "rejected: the magnitudes do not fit the forecast"
    )
    assert not cs.combine_tests(small, seed=0).rejected


def test_a_condensed_sample_keeps_its_mean_its_spread_and_the_observed_rank():
    sample = np.append(-np.random.default_rng(0).lognormal(size=3000), np.zeros(7000))
    observed = np.sort(sample)[700]
    values, counts = condensed(sample, observed, 160)
    kept = np.repeat(values, counts)
    assert len(values) <= 160
    assert (np.sum(kept < observed), np.sum(kept == observed), np.sum(kept == 0)) == (700, 1, 7000)
    assert_allclose([kept.mean(), kept.std()], [sample.mean(), sample.std()], rtol=2e-3)


def test_a_quiet_days_tests_are_stored_small_and_combine_alike():
    rates = np.random.default_rng(0).lognormal(-9, 1, (400, 5))
    forecast = gridded(rates, lattice(20, 20), np.arange(5, 10), days=(5, 6))
    names = ["likelihood", "conditional_likelihood", "spatial", "magnitude"]
    names += ["binary_spatial", "binary_conditional_likelihood"]
    results = [cs.evaluate(f"{n}_test", forecast, EVENTS, num_simulations=10_000) for n in names]
    results.append(poisson.number_test(forecast, EVENTS))
    stored = pickle.dumps([*map(abridged, results)])
    assert len(zlib.compress(stored)) < 10_000
    for result, kept in zip(results, pickle.loads(stored), strict=True):
        pooled = PooledTest(0)
        for _ in range(3):
            pooled.add(kept)
        assert repr(pooled.result()) == repr(cs.combine_tests([result] * 3, seed=0))


def test_the_calibration_of_cut_windows_allows_for_their_dependence():
    def calibration(events, **changes):
        busy = [(0.5, 0.5, 5.5, day + 0.5) for day in range(20)]
        days = cs.split_windows(simulated([busy, [], [], []] * 10, days=(0, 20)), "1D")
        tests = [catalogs.number_test(day, catalog(busy * events)) for day in days]
        return catalogs.calibration_test([replace(test, **changes) for test in tests])

    assert calibration(1).pvalue == pytest.approx(11 / 41)
    assert calibration(1, origin="").pvalue < 1e-6
    assert calibration(2).verdict == "rejected: the quantiles are too high"


def test_only_one_tests_results_are_combined():
    with pytest.raises(cs.InputError, match="cannot be combined"):
        cs.combine_tests([*number_tests((0, 1)), poisson.spatial_test(gridded([1] * 4), EVENTS)])
    with pytest.raises(cs.InputError, match="not the Poisson score"):
        cs.combine_tests([cs.poisson_score(gridded([1] * 4), EVENTS)])


def test_windows_with_no_event_pass_no_conditional_test():
    forecast = gridded([1, 1, 1, 1e-4])
    windows = [catalog([(1.5, 1.5)] * 2), *[catalog()] * 9]
    for test in (
        cs.poisson_evaluations.conditional_likelihood_test,
        cs.poisson_evaluations.spatial_test,
        cs.binomial_evaluations.binary_spatial_test,
    ):
        results = [test(forecast, events, seed=1) for events in windows]
        combined = cs.combine_tests(results, seed=1)
        assert (combined.n_tested, combined.pass_rate) == (1, 0)
        assert combined.calibration_pvalue < 0.01
    numbers = [cs.poisson_evaluations.number_test(forecast, events) for events in windows]
    assert cs.combine_tests(numbers).n_tested == 10
