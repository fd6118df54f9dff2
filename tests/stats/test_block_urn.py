"""The sampler for very many bins, against the rates and against the sampler with tables."""

import tracemalloc

import numpy as np
import pytest
from csep.core.forecasts import GriddedForecast
from scipy import stats

import csep_scores as cs
from csep_scores._simulation import block_urn
from csep_scores._simulation.block_urn import BlockUrn
from csep_scores._simulation.urn import draw_distinct
from csep_scores.consistency.gridded_tests import shared_catalog
from csep_scores.engine.inputs import Inputs

TESTS = [
    cs.poisson_evaluations.likelihood_test,
    cs.poisson_evaluations.conditional_likelihood_test,
    cs.poisson_evaluations.spatial_test,
    cs.binomial_evaluations.binary_conditional_likelihood_test,
    cs.brier_evaluations.brier_score_test,
]


@pytest.mark.parametrize("size", [16, 50, 1001])
@pytest.mark.parametrize("left_out", [[], [1, 14, -1]])
def test_draws_follow_the_rates(size, left_out):
    rng = np.random.default_rng(size)
    rates = rng.uniform(0.2, 3, size)
    rates[::3] = rates[16:32] = 0
    urn = BlockUrn(rates.copy()).without(np.array(left_out, int) % size, 1)
    rates[left_out] = 0
    bins = urn.draw(200_000, rng)
    counts, used = np.bincount(bins, minlength=size), rates > 0
    assert not counts[~used].any()
    assert stats.chisquare(counts[used], rates[used] / rates.sum() * len(bins)).pvalue > 0.001
    # The draws are searched for in order, but must not come out in it.
    assert abs(np.corrcoef(bins[1:], bins[:-1])[0, 1]) < 0.01


def test_rates_near_the_smallest_float_never_give_an_empty_bin():
    rates = np.zeros(40)
    rates[[3, 20]] = 5e-324
    assert set(BlockUrn(rates).draw(1000, np.random.default_rng(0))) == {3, 20}


def test_distinct_bins_where_one_holds_nearly_all_the_rate():
    rates = np.full(400, 1e-30)
    rates[77] = 1
    drawn = draw_distinct(rates, BlockUrn(rates), 500, 2, np.random.default_rng(0))
    assert ((drawn == 77).sum(axis=1) == 1).all()
    assert stats.kstest(drawn[drawn != 77] / 400, "uniform").pvalue > 0.001


@pytest.fixture(scope="module")
def globe():
    region, magnitudes = cs.io.load_region("global", cell_size=2), np.arange(5, 9, 0.1)
    rates = np.random.default_rng(0).lognormal(0, 2, (region.num_nodes, len(magnitudes)))
    rates[::5] = 0
    forecast = GriddedForecast(data=rates * 20 / rates.sum(), region=region, magnitudes=magnitudes)
    return forecast, next(cs.simulate_catalogs(forecast, 1, seed=0))


@pytest.mark.parametrize("test", TESTS)
def test_the_tests_agree_with_either_sampler_and_copy_no_rates(globe, monkeypatch, test):
    usual = test(*globe, 2000, seed=1)
    monkeypatch.setattr(block_urn, "TOO_MANY_FOR_TABLES", 1000)
    blocks = test(*globe, 2000, seed=1)
    assert blocks.observed_statistic == usual.observed_statistic
    assert list(blocks.test_distribution) != list(usual.test_distribution)
    assert stats.ks_2samp(blocks.test_distribution, usual.test_distribution).pvalue > 0.001
    tracemalloc.start()
    test(*globe, 20, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < globe[0].data.nbytes / 4


def test_a_quiet_day_has_its_known_law(globe):
    """With one event, the CL statistic is the logarithm of a rate that is drawn by its size."""
    forecast, catalog = globe
    one = cs.io.load_catalog(catalog.to_dataframe().head(1))
    simulated = TESTS[1](forecast, one, 10_000, seed=2).test_distribution
    rates = np.sort(forecast.data[forecast.data > 0])
    law = np.log(rates) - rates.sum(), np.cumsum(rates) / rates.sum()
    assert stats.kstest(simulated, lambda x: np.interp(x, *law)).pvalue > 0.001


def test_a_shared_catalog_changes_no_result(globe):
    forecast, catalog = globe
    case = Inputs(forecast, catalog).window(0)
    other = cs.uniform_forecast(forecast)
    for model, test in zip([forecast, forecast, forecast, other], TESTS, strict=False):
        shared, alone = (test(model, own, 50, seed=1) for own in (shared_catalog(case), catalog))
        assert shared.observed_statistic == alone.observed_statistic
        assert list(shared.test_distribution) == list(alone.test_distribution)
