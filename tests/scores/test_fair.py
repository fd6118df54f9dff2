"""Fair scores are unbiased for the model behind a catalog forecast, whatever its size."""

from itertools import product

import numpy as np
import pytest

import csep_scores as cs

from support import catalog, gridded, simulated

# A model that gives 0, 1 or 3 events in the first cell, with these probabilities.
LAW = {0: 0.5, 1: 0.3, 3: 0.2}
MEAN, CHANCE = 0.9, 0.5


def events(count):
    return [(0.5, 0.5)] * count


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize(
    ("score", "models_own"), [(cs.quadratic_score, (MEAN - 2) ** 2), (cs.brier_score, CHANCE**2)]
)
def test_the_mean_over_all_possible_forecasts_is_the_models_own_score(score, models_own, size):
    means = {True: 0.0, False: 0.0}
    for counts, fair in product(product(LAW, repeat=size), means):
        forecast = simulated([events(count) for count in counts])
        chance = np.prod([LAW[count] for count in counts])
        means[fair] += chance * score(forecast, catalog(events(2)), fair=fair).score
    assert means[True] == pytest.approx(models_own)
    assert means[False] > models_own + 0.05


def test_it_changes_nothing_on_a_grid_and_needs_two_catalogs():
    grid, observed = gridded([1, 2, 3, 4]), catalog(events(1))
    assert cs.brier_score(grid, observed, fair=True).score == cs.brier_score(grid, observed).score
    assert cs.quadratic_score(simulated([events(1)]), observed, fair=True).status == "not-valid"


@pytest.fixture(scope="module")
def few_and_many():
    truth = gridded([6, 3, 2, 1], days=(0, 12))
    pair = [cs.simulate_catalogs(truth, size, seed=size) for size in (20, 2000)]
    pair[0].name, pair[1].name = "few", "many"
    return pair, next(cs.simulate_catalogs(truth, 1, seed=0))


@pytest.mark.parametrize("score", ["quadratic_score", "brier_score"])
def test_comparisons_are_fair_by_default(few_and_many, score):
    pair, observed = few_and_many
    days = [cs.split_windows(forecast, "2D") for forecast in pair]
    for fair, options in (True, {}), (False, {"fair": False}):
        few, many = (cs.evaluate(score, each, observed, fair=fair).score for each in days)
        result = cs.diebold_mariano_test(*days, observed, score=score, **options)
        assert result.observed_statistic == pytest.approx(many - few)
        table = cs.rank_forecasts(days, observed, score=score, seed=0, **options).table
        assert table.loc["few", "score"] == pytest.approx(few)


def test_a_log_based_score_warns_of_unequal_sizes_with_or_without_a_floor(few_and_many):
    pair, observed = few_and_many
    for options in {}, {"rate_floor": 1e-6}:
        with pytest.warns(cs.AssumptionWarning, match="many has 2,000 and few has 20"):
            cs.information_gain(*pair, observed, **options)


@pytest.mark.parametrize("score", ["poisson_score", "dawid_sebastiani_score"])
def test_it_warns_too_if_the_models_windows_differ(few_and_many, score):
    pair, observed = few_and_many
    few, many = (cs.split_windows(forecast, "2D") for forecast in pair)
    with pytest.warns(cs.AssumptionWarning, match="many has 2,000 and few has 20"):
        cs.rank_forecasts([few[1:], many], observed, score=score, marginal="number", seed=0)


def test_a_floor_is_not_offered_as_the_cure_for_a_catalog_forecast():
    observed = catalog([(1.5, 1.5)])
    with pytest.warns(cs.InfiniteScoreWarning):
        reasons = [
            cs.poisson_score(forecast, observed).reason
            for forecast in (simulated([events(1)] * 2), gridded([1, 1, 1, 0]))
        ]
    assert ["rate_floor" in reason for reason in reasons] == [False, True]
