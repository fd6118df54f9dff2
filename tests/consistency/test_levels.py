"""Small versions of benchmarks/levels_tests.py, and that its arrays stand for the functions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import csep_scores as cs
from benchmarks import etas_world, levels_tests
from benchmarks.catalog_arrays import Table, Trial, pvalue
from benchmarks.etas_world import POISSON, SWARMS, TYPICAL
from csep_scores import catalog_evaluations as catalogs

from support import at_most, simulated

pytestmark = pytest.mark.filterwarnings("ignore::csep_scores.InputWarning")
SIZE, DAYS = 40, 8
FUNCTIONS = {
    "N": catalogs.number_test,
    "S": catalogs.spatial_test,
    "PL": catalogs.pseudolikelihood_test,
    "M": catalogs.magnitude_test,
}


@pytest.fixture(scope="module")
def both_ways():
    """One forecast and its observed catalog, as pyCSEP's objects and as a table."""
    (truth,) = SWARMS.truths(1, 0, 0)
    quakes = levels_tests.made_once_catalogs(
        SWARMS, truth, SIZE + 1, DAYS, np.random.default_rng(0)
    )
    # The busiest catalog is the observed one, and comes last.
    order = np.argsort(np.argsort(np.bincount(quakes.catalog, minlength=SIZE + 1)))
    quakes = quakes._replace(catalog=order[quakes.catalog])
    *others, observed = (
        etas_world.to_catalog(quakes.take(quakes.catalog == j)) for j in range(SIZE + 1)
    )
    forecast = simulated(others, SWARMS.background(0, DAYS).region, days=(0, DAYS))
    return forecast, observed, Table.of(quakes)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_arrays_give_the_functions_pvalues(both_ways, name):
    (forecast, observed, table), test = both_ways, FUNCTIONS[name]
    whole, daily = Trial(table.as_one_window(), 1, SIZE + 1, 3), Trial(table, DAYS, SIZE + 1, 3)
    sums = whole.sums(name)
    single = whole.single_magnitude_pvalue(SIZE) if name == "M" else pvalue(sums, sums[-1])
    assert test(forecast, observed).pvalue == pytest.approx(single)
    results = [test(day, observed) for day in cs.split_windows(forecast, "1D")]
    combined, sums = cs.combine_tests(results), daily.sums(name)
    assert_allclose(
        combined.test_distribution if name == "N" else combined.reference[:-1], sums[:-1]
    )
    assert combined.pvalue == pytest.approx(pvalue(sums, sums[-1]))
    for result in results:
        result.origin = ""
    drawn = daily.drawn_pvalue(name, np.random.default_rng(0), 20_000)
    assert cs.combine_tests(results, seed=0).pvalue == pytest.approx(drawn, abs=0.03)


def test_the_arrays_give_the_resampled_tests_pvalues(both_ways):
    forecast, observed, table = both_ways
    rng, days = np.random.default_rng(0), cs.split_windows(forecast, "1D")
    whole = Trial(table.as_one_window(), 1, SIZE + 1, 3).resampled_pvalues(SIZE, rng, 20_000)
    daily = Trial(table, DAYS, SIZE + 1, 3).resampled_pvalues(SIZE, rng, 20_000)
    for index, test in enumerate([catalogs.resampled_magnitude_test, catalogs.MLL_magnitude_test]):
        single = test(forecast, observed, seed=0, num_simulations=20_000)
        assert single.pvalue == pytest.approx(whole[index], abs=0.03)
        combined = cs.combine_tests([test(day, observed, seed=0) for day in days], seed=0)
        assert combined.pvalue == pytest.approx(daily[index], abs=0.07)


def test_the_plain_magnitude_tests_of_updated_forecasts_combine_as_the_resampled_do(both_ways):
    forecast, observed, _ = both_ways
    days = [cs.simulate_catalogs(day, SIZE, seed=0) for day in cs.split_windows(forecast, "1D")]
    plain = [catalogs.magnitude_test(day, observed) for day in days]
    resampled = [catalogs.resampled_magnitude_test(day, observed, seed=0) for day in days]
    assert cs.combine_tests(plain, seed=0).pvalue == cs.combine_tests(resampled, seed=0).pvalue


def test_the_arrays_give_the_gridded_statistics():
    forecast = POISSON.forecast(POISSON.mean_map(365), 0, 365)
    counts = np.random.default_rng(0).poisson(forecast.data)
    observed = levels_tests.catalog_with(counts, forecast)
    for name, (value, _) in levels_tests.gridded_statistics(counts[None], forecast.data).items():
        result = levels_tests.GRIDDED[name](forecast, observed, 1)
        assert result.observed_statistic == pytest.approx(value[0], rel=1e-10)


def test_updated_catalogs_are_those_of_the_simulator():
    (truth,) = TYPICAL.truths(1, 30, 0)
    large = truth.take(slice(1))._replace(
        day=np.array([0.9]), longitude=np.ones(1), latitude=np.zeros(1), magnitude=np.array([6.5])
    )
    table = Table.of(
        levels_tests.updated_catalogs(TYPICAL, large, 2000, 3, np.random.default_rng(0))
    )
    for day in range(3):
        past = etas_world.to_catalog(large.take(large.day < day))
        forecast = TYPICAL.catalog_forecast(past, day, day + 1, 2000, 0)
        theirs = catalogs.number_test(forecast, past).test_distribution
        ours = np.bincount(table.days(day, 1).catalog, minlength=2000)
        assert ours.clip(max=200).mean() == pytest.approx(theirs.clip(max=200).mean(), 0.05, 0.1)


@pytest.mark.parametrize(
    "simulate",
    [
        lambda: levels_tests.made_once(TYPICAL, 100, sizes=[100]),
        lambda: levels_tests.updated(SWARMS, [(100, 9)]),
        lambda: levels_tests.gridded(POISSON, [(1, 30, 100)]),
    ],
    ids=["made once", "updated", "gridded"],
)
def test_a_true_forecast_passes(simulate):
    found = simulate()
    for setting, pvalues in found.items():
        if len(pvalues) >= 100:
            assert levels_tests.rejected(pvalues) <= 100 * at_most(0.05, len(pvalues)), setting
    assert levels_tests.rejected(np.concatenate(list(found.values()))) > 0.5


def test_a_misplaced_forecast_fails():
    found = levels_tests.misplaced(POISSON, 20, sizes=[100])
    assert levels_tests.rejected(found[3.0, 100, 365, "S"]) >= 70
