import inspect

import numpy as np
import pytest
import scipy.stats
from csep.core import (
    binomial_evaluations,
    brier_evaluations,
    catalog_evaluations,
    poisson_evaluations,
)
from numpy.testing import assert_allclose, assert_array_equal

import csep_scores as cs
from csep_scores import binomial_evaluations as binomial
from csep_scores import brier_evaluations as brier
from csep_scores import poisson_evaluations as poisson

from support import at_most, catalog, catalog_of, gridded, lattice

SIMULATED = {
    poisson.likelihood_test: poisson_evaluations.likelihood_test,
    poisson.conditional_likelihood_test: poisson_evaluations.conditional_likelihood_test,
    poisson.spatial_test: poisson_evaluations.spatial_test,
    poisson.magnitude_test: poisson_evaluations.magnitude_test,
    binomial.binary_spatial_test: binomial_evaluations.binary_spatial_test,
    binomial.binary_conditional_likelihood_test: (
        binomial_evaluations.binary_conditional_likelihood_test
    ),
    brier.brier_score_test: brier_evaluations.brier_score_test,
}
CELLS, EDGES = lattice(6, 6), [5, 6, 7]
RATES = np.outer(np.random.default_rng(0).lognormal(-1.7, 1.4, 36), [0.7, 0.2, 0.1])
FORECAST = gridded(RATES, CELLS, EDGES)
OBSERVED = catalog_of(np.random.default_rng(1).poisson(RATES), FORECAST)
each_test = pytest.mark.parametrize("test", SIMULATED, ids=lambda test: test.__name__)


@pytest.mark.parametrize(
    "theirs", [poisson_evaluations, catalog_evaluations, binomial_evaluations, brier_evaluations]
)
def test_every_pycsep_test_is_here_with_its_arguments(theirs):
    ours = getattr(cs, theirs.__name__.split(".")[-1])
    names = [n for n in vars(theirs) if n.endswith("_test") and not n.startswith(("_", "matrix"))]
    assert names
    for name in names:
        mine, peer = (
            inspect.signature(getattr(m, name)).parameters.values() for m in (ours, theirs)
        )
        positional = [(p.name, p.default) for p in mine if p.kind != p.KEYWORD_ONLY]
        optional = {"variance": None}
        assert positional == [(p.name, optional.get(p.name, p.default)) for p in peer]


@each_test
def test_statistics_and_quantiles_equal_pycseps(test):
    ours, theirs = test(FORECAST, OBSERVED, 40_000, 1), SIMULATED[test](FORECAST, OBSERVED, 3000, 1)
    assert (ours.name, ours.min_mw, ours.sim_name) == (theirs.name, theirs.min_mw, theirs.sim_name)
    assert ours.observed_statistic == pytest.approx(theirs.observed_statistic, abs=1e-9)
    assert ours.quantile == pytest.approx(theirs.quantile, abs=0.03)
    samples = (np.round(result.test_distribution, 9) for result in (ours, theirs))
    assert scipy.stats.ks_2samp(*samples).pvalue > 1e-3


@pytest.mark.parametrize("test", [*list(SIMULATED)[1:4], brier.brier_score_test])
def test_given_random_numbers_give_pycseps_simulations(test):
    events = (
        np.count_nonzero(OBSERVED.spatial_magnitude_counts())
        if test is brier.brier_score_test
        else OBSERVED.event_count
    )
    numbers = np.random.default_rng(2).random((30, events))
    ours, theirs = (
        f(FORECAST, OBSERVED, 30, random_numbers=numbers) for f in (test, SIMULATED[test])
    )
    assert_allclose(ours.test_distribution, theirs.test_distribution, atol=1e-9)
    with pytest.raises(cs.InputError, match="random_numbers"):
        test(FORECAST, OBSERVED, 31, random_numbers=numbers)


def test_number_tests_and_cell_likelihoods_equal_pycseps():
    assert_allclose(
        poisson.number_test(FORECAST, OBSERVED).quantile,
        poisson_evaluations.number_test(FORECAST, OBSERVED).quantile,
    )
    ours, theirs = (
        m.negative_binomial_number_test(FORECAST, OBSERVED, 90)
        for m in (binomial, binomial_evaluations)
    )
    assert_allclose(ours.quantile, theirs.quantile)
    for name in "poisson_spatial_likelihood", "binary_spatial_likelihood":
        assert_allclose(
            *(getattr(m, name)(FORECAST, OBSERVED) for m in (poisson, poisson_evaluations))
        )


@each_test
@pytest.mark.parametrize("rates", [RATES, np.full((36, 3), 0.03)], ids=["uneven", "all ties"])
def test_size_under_the_true_model(test, rates):
    forecast, rng = gridded(rates, CELLS, EDGES), np.random.default_rng(3)
    observed = (catalog_of(rng.poisson(rates), forecast) for _ in range(2000))
    rejected = [test(forecast, events, 199, rng).rejected for events in observed]
    assert np.mean(rejected) <= at_most(0.05, 2000)


@pytest.mark.parametrize("mean", [0.3, 12])
def test_size_of_the_number_tests_exactly(mean):
    forecast, n = gridded([mean / 4] * 4), np.arange(120)
    catalogs = [catalog([(0.5, 0.5)] * count) for count in n]
    rejected = [poisson.number_test(forecast, events).rejected for events in catalogs]
    assert 0 < scipy.stats.poisson.pmf(n, mean) @ rejected <= 0.05
    rejected = [
        binomial.negative_binomial_number_test(forecast, c, 3 * mean).rejected for c in catalogs
    ]
    assert 0 < scipy.stats.nbinom.pmf(n, mean / 2, 1 / 3) @ rejected <= 0.05


@each_test
def test_only_the_two_sided_test_rejects_a_forecast_that_is_too_uniform(test):
    truth = np.outer(np.exp(-np.arange(400) / 40), np.exp(-np.arange(12.0))) * 1.5
    flat = truth**0.35 * truth.sum() / (truth**0.35).sum()
    forecast, rng = gridded(flat, lattice(20, 20), 5 + np.arange(12) / 4), np.random.default_rng(4)
    if test is poisson.magnitude_test:
        # Given their number, counts per magnitude are likeliest when they match the forecast.
        counts = np.zeros(truth.shape, int)
        counts[0] = np.rint(flat.sum(axis=0))
        observed = [catalog_of(counts, forecast)]
    else:
        # Strong enough to show through the L-test's noise from the number of events.
        truth = flat**2.5 * flat.sum() / (flat**2.5).sum()
        observed = [catalog_of(rng.poisson(truth), forecast) for _ in range(30)]
    two, one = (
        np.mean([test(forecast, events, 500, 1, alternative=side).rejected for events in observed])
        for side in ("two-sided", "less")
    )
    assert one <= 0.05 < 0.5 < two


def test_a_true_uniform_forecast_with_quantile_one_passes():
    result = poisson.spatial_test(
        gridded([1] * 4), catalog([(0.5, 0.5), (0.5, 1.5), (1.5, 0.5)]), seed=0
    )
    assert (result.quantile, result.rejected) == (1, False)
    assert result.pvalue == pytest.approx(2 * 24 / 64, abs=0.1)


@pytest.mark.parametrize("test", [test for test in SIMULATED if test is not poisson.magnitude_test])
@pytest.mark.parametrize("rates", [[0, 0.2, 0.3, 0.5], [1, 0, 0, 0], [0, 0, 0, 0]])
def test_an_event_where_the_rate_is_zero_is_rejected(test, rates):
    with pytest.warns(cs.InfiniteScoreWarning, match="rate is zero"):
        result = test(gridded(rates), catalog([(0.5, 0.5), (0.5, 1.5)]), 10, seed=0)
    assert (result.rejected, result.status) == (True, "impossible")
    assert result.observed_statistic == -np.inf or test is brier.brier_score_test


@each_test
def test_no_events_and_seeds(test):
    result = test(FORECAST, catalog(), seed=0)
    undefined = test in (poisson.spatial_test, poisson.magnitude_test)
    assert (result.status == "not-valid") == np.isnan(result.pvalue) == undefined
    first = test(FORECAST, OBSERVED, 30_000, workers=1)
    assert_array_equal(
        first.test_distribution,
        test(FORECAST, OBSERVED, 30_000, first.seed, workers=3).test_distribution,
    )
    assert first.seed != test(FORECAST, OBSERVED, 1).seed


def test_far_tails_and_bad_options(capsys):
    result = poisson.number_test(gridded([0.25] * 4), catalog([(0.5, 0.5)] * 25))
    assert result.quantile[0] == pytest.approx(2.5e-26, rel=0.02, abs=0)
    assert result.verdict == "rejected: more events than forecast"
    with pytest.raises(cs.InputError, match="variance must exceed its mean"):
        binomial.negative_binomial_number_test(gridded([1] * 4), catalog(), 4)
    for options in (
        {"alpha": 5},
        {"alternative": "both"},
        {"num_simulations": 0},
        {"num_simulations": 10**12},
        {"seed": -1},
    ):
        with pytest.raises(cs.InputError, match=next(iter(options))):
            poisson.spatial_test(FORECAST, OBSERVED, **options)
    poisson.spatial_test(FORECAST, OBSERVED, verbose=True)
    assert "1000/1000" in capsys.readouterr().err


def test_windows_merge_to_the_whole_forecast_and_must_not_overlap():
    forecast = gridded(RATES, CELLS, EDGES, days=(0, 3))
    whole, split = (
        poisson.likelihood_test(f, OBSERVED, seed=1)
        for f in (forecast, cs.split_windows(forecast, "1D"))
    )
    assert split.observed_statistic == pytest.approx(whole.observed_statistic)
    with pytest.raises(cs.InputError, match="overlap"):
        poisson.number_test(cs.split_windows(forecast, "2D", step="1D"), OBSERVED)


def test_combined_tests_keep_their_size_and_gain_power():
    rng = np.random.default_rng(5)
    windows = [gridded(RATES / 4, CELLS, EDGES, days=(d, d + 1)) for d in range(6)]

    def rate(truth, trials):
        outcomes = []
        for _ in range(trials):
            observed = [catalog_of(rng.poisson(truth), w, d + 0.5) for d, w in enumerate(windows)]
            tests = [
                poisson.spatial_test(w, c, 300, rng) for w, c in zip(windows, observed, strict=True)
            ]
            outcomes.append((cs.combine_tests(tests, seed=rng).rejected, tests[0].rejected))
        return np.mean(outcomes, axis=0)

    assert rate(RATES / 4, 400)[0] <= at_most(0.05, 400)
    combined, single = rate((RATES + RATES.mean(axis=0)) / 8, 40)
    assert combined > single + 0.2


def test_combined_tests_count_the_events_left_out():
    windows = [gridded([1] * 4, days=(d, d + 1)) for d in range(2)]
    observed = [catalog([(0.5, 0.5, 5.5, d), (0.5, 0.5, 4.0, d)]) for d in range(2)]
    with pytest.warns(cs.ExcludedEventsWarning):
        combined = cs.combine_tests(map(poisson.number_test, windows, observed))
    assert (combined.n_observed, combined.n_excluded) == (2, 2)
