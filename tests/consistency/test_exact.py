"""The exact tests of catalog forecasts, and the rates that a user sets on one."""

import copy
from dataclasses import replace

import numpy as np
import pytest
import scipy.stats
from csep.core import catalog_evaluations as theirs
from numpy.testing import assert_allclose

import csep_scores as cs
from csep_scores import catalog_evaluations as ours

from support import catalog, catalog_of, gridded, lattice, simulated

pytestmark = pytest.mark.filterwarnings("ignore::csep_scores.InfiniteScoreWarning")
RATES = np.outer(np.geomspace(1, 0.002, 12), [0.7, 0.2, 0.1])
GRID = gridded(RATES, lattice(4, 3), [5, 5.5, 6])
COUNTS = np.random.default_rng(0).poisson(RATES * np.geomspace(0.1, 5, 40)[:, None, None])
LIKELIHOODS = ["spatial_test", "pseudolikelihood_test"]


def forecast_of(counts, **options):
    catalogs = [catalog_of(each, GRID) for each in counts]
    return simulated(catalogs, GRID.region, n_cat=len(counts), **options)


def test_the_references_are_each_catalog_judged_by_the_others():
    cells, spatial, pseudo = COUNTS.sum(axis=2), [], []
    for index, own in enumerate(cells):
        others = np.delete(cells, index, axis=0)
        smoothed = others.sum(axis=0) + 0.5
        logs = np.repeat(np.log(smoothed / smoothed.sum()), own)
        spatial.append(logs.mean() if own.any() else np.nan)
        pseudo.append(own @ np.log(smoothed / len(others)) - others.sum() / len(others))
    inputs = forecast_of(COUNTS[:-1]), catalog_of(COUNTS[-1], GRID)
    assert_allclose(ours.spatial_test(*inputs).reference, spatial)
    result = ours.pseudolikelihood_test(*inputs, alternative="less")
    assert_allclose(result.reference, pseudo)
    assert result.pvalue == np.mean(np.array(pseudo) <= pseudo[-1])


@pytest.mark.parametrize("name", [*LIKELIHOODS, "magnitude_test"])
def test_any_catalog_as_the_observation_gives_the_same_reference(name):
    def reference(index):
        order = np.roll(np.arange(len(COUNTS)), -index - 1)
        result = getattr(ours, name)(
            forecast_of(COUNTS[order[:-1]]), catalog_of(COUNTS[index], GRID)
        )
        return np.roll(result.reference, index + 1)

    assert_allclose(reference(30), reference(39))


def test_a_large_misplaced_sequence_does_not_vouch_for_itself():
    forecast = simulated([[(0.5, 0.5), (0.5, 1.5)]] * 99)
    result = ours.spatial_test(forecast, catalog([(1.5, 1.5)] * 1000))
    assert result.verdict == "rejected: the events cluster, or fell where the forecast is low"


def test_a_result_saved_without_a_pvalue_still_reads_and_combines():
    new = ours.spatial_test(simulated([[(0.5, 0.5)]] * 9), catalog([(0.5, 0.5), (1.5, 1.5)]))
    old = replace(new, pvalue=0.0, reference=None, by_reference=False)
    combined = cs.combine_tests([old, old])
    assert old.verdict[:10] == combined.verdict[:10] == "not passed"
    assert "test those windows again" in combined.reason


@pytest.mark.parametrize("test", [ours.resampled_magnitude_test, ours.MLL_magnitude_test])
def test_few_simulated_magnitudes_give_a_permutation_test(test):
    forecast = simulated([[(0.5, 0.5, 5.2)] * 3, []], GRID.region)
    result = test(forecast, catalog([(0.5, 0.5, m) for m in (5.7, 5.7, 6.2)]), num_simulations=9999)
    assert min(result.quantile) == 0
    # One of the 20 splits of the six magnitudes is the observed one.
    chance = scipy.stats.multivariate_hypergeom.pmf([0, 2, 1], [3, 2, 1], 3)
    assert min(result.tails) >= chance - 0.01
    if test is ours.resampled_magnitude_test:
        assert result.tails[1] == pytest.approx(chance, abs=0.01)


@pytest.mark.parametrize("name", [*LIKELIHOODS, "magnitude_test"])
def test_rates_that_the_user_set_are_used_as_pycsep_does(name):
    forecast, observed = forecast_of(COUNTS[:-1]), catalog_of(COUNTS[-1], GRID)
    plain = getattr(ours, name)(forecast, observed)
    smoothed = copy.copy(forecast.get_expected_rates())
    smoothed._data = smoothed.data + 1 / 39
    forecast.expected_rates = smoothed
    mine, peer = (getattr(module, name)(forecast, observed) for module in (ours, theirs))
    assert mine.observed_statistic == pytest.approx(peer.observed_statistic)
    assert mine.observed_statistic != pytest.approx(plain.observed_statistic)
    assert_allclose(mine.test_distribution, peer.test_distribution)
    assert "expected_rates" in mine.reason
    assert mine.tails[0] == pytest.approx(mine.quantile[1], abs=0.03)


@pytest.mark.parametrize("name", LIKELIHOODS)
@pytest.mark.filterwarnings("ignore:.* simulated events of:csep_scores.ExcludedEventsWarning")
def test_rates_that_pycsep_left_behind_change_nothing(name):
    late = [catalog_of(each, GRID, days=0.5 + index % 2) for index, each in enumerate(COUNTS[:-1])]
    forecast = simulated(late, GRID.region, n_cat=len(late), days=(0, 1))
    observed = catalog_of(COUNTS[-1], GRID)
    before = getattr(ours, name)(forecast, observed)
    forecast.get_expected_rates()
    after = getattr(ours, name)(forecast, observed)
    assert repr(after) == repr(before)
    assert_allclose(after.reference, before.reference)


def test_rates_on_other_bins_are_refused():
    forecast = forecast_of(COUNTS, expected_rates=gridded([1] * 4))
    with pytest.raises(cs.InputError, match="expected_rates of S"):
        ours.spatial_test(forecast, catalog([(0.5, 0.5)]))


def test_the_calibration_test_does_not_inherit_the_bias_of_few_catalogs():
    rng, grid = np.random.default_rng(0), gridded(np.full(100, 0.2), lattice(10, 10))
    results = []
    for _ in range(30):
        forecast = cs.simulate_catalogs(grid, 20, seed=rng)
        results.append(ours.spatial_test(forecast, catalog_of(rng.poisson(grid.data), grid)))
    calibration = ours.calibration_test(results)
    assert calibration.quantile < 1e-4
    assert not calibration.rejected
