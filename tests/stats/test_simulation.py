import math
from itertools import permutations

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose
from scipy.special import gammaln
from scipy.stats.sampling import DiscreteAliasUrn

from csep_scores._simulation import urn
from csep_scores._simulation.statistics import (
    Run,
    _sorted_poisson_numbers,
    simulate_sums,
    sum_over_events,
)
from csep_scores._simulation.urn import Urn, alias_weights, draw_distinct


@pytest.mark.parametrize("bins", [5, 40_000])
def test_the_urn_draws_in_proportion_also_below_one_slot(bins):
    rng = np.random.default_rng(0)
    rates = rng.lognormal(0, 2, bins) * (np.arange(bins) != 3)
    counts = np.bincount(Urn(rates, 4e6).draw(4_000_000, rng), minlength=bins)
    groups = np.array_split(np.argsort(rates)[1:], min(bins - 1, 50))
    expected = [rates[group].sum() / rates.sum() * 4e6 for group in groups]
    assert counts[3] == 0
    assert scipy.stats.chisquare([counts[group].sum() for group in groups], expected).pvalue > 1e-3


def zoned_rates(seed):
    """Simulated: 8,993 cells in 36 zones of one rate each, by 41 magnitude bins."""
    rng = np.random.default_rng(seed)
    cells = rng.lognormal(0, 2, 36)[rng.integers(36, size=8993)]
    return np.outer(cells, 10 ** (-0.1 * np.arange(41))).ravel()


@pytest.mark.parametrize("seed", range(4))
def test_many_equal_rates_give_no_round_off_warning_and_the_right_chances(monkeypatch, seed):
    given = []

    def alias_urn(weights, random_state):
        given.append(weights)
        return DiscreteAliasUrn(weights, random_state=random_state)

    monkeypatch.setattr(urn, "DiscreteAliasUrn", alias_urn)
    rates = zoned_rates(seed)
    sampler = Urn(rates, 1e7)  # A warning would be an error.
    (weights,) = given
    table, is_left = sampler._table, sampler._table == sampler._no_bin
    chances = np.bincount(table[~is_left], minlength=len(rates)) / len(table)
    chances[sampler._rest] += np.mean(is_left) * weights / math.fsum(weights)
    assert_allclose(chances, rates / rates.sum(), rtol=1e-12, atol=1e-15)

    counts = np.bincount(sampler.draw(4_000_000, np.random.default_rng(1)), minlength=len(rates))
    for order in np.arange(len(rates)), np.argsort(rates):
        group = np.minimum(np.cumsum(rates[order]) / rates.sum() * 1000, 999).astype(int)
        expected = np.bincount(group, rates[order]) / rates.sum() * counts.sum()
        assert scipy.stats.chisquare(np.bincount(group, counts[order]), expected).pvalue > 1e-3


def test_weights_that_round_harmlessly_keep_their_seeded_draws():
    weights = np.random.default_rng(0).random(300_000)
    assert alias_weights(weights) is weights


def test_event_lists_give_the_dense_likelihood():
    rng = np.random.default_rng(1)
    bins, logs = rng.integers(6, size=(200, 9)), rng.normal(size=6)
    counts = np.array([np.bincount(row, minlength=6) for row in bins])
    dense = counts @ logs - gammaln(counts + 1).sum(axis=1)
    assert_allclose(sum_over_events(bins, logs, factorials=True), dense)


@pytest.mark.parametrize("total", [0.5, 8, 40, 500])
@pytest.mark.parametrize("conditional", [False, True])
def test_every_path_simulates_the_dense_distribution(total, conditional):
    rng = np.random.default_rng(2)
    rates = rng.dirichlet(np.ones(30)) * total
    events = int(np.ceil(total)) if conditional else None
    counts = (
        rng.multinomial(events, rates / total, 20_000)
        if events
        else rng.poisson(rates, (20_000, 30))
    )
    dense = counts @ np.log(rates) - gammaln(counts + 1).sum(axis=1)
    ours = simulate_sums(rates, np.log(rates), events, Run(20_000, 1), factorials=True)
    assert scipy.stats.ks_2samp(ours.round(8), dense.round(8)).pvalue > 1e-3
    assert abs(np.corrcoef(ours[1:], ours[:-1])[0, 1]) < 0.03


@pytest.mark.parametrize("bins", [6, 30])
def test_distinct_bins_follow_successive_sampling(bins):
    rates = np.append(20.0, np.linspace(0.05, 1, bins - 1))
    share, inclusion = rates / rates.sum(), np.zeros(bins)
    for order in permutations(range(bins), 3):
        p = share[list(order)]
        inclusion[list(order)] += p.prod() / (1 - p[0]) / (1 - p[0] - p[1])
    drawn = draw_distinct(rates, Urn(rates, 1), 100_000, 3, np.random.default_rng(3))
    assert (np.diff(np.sort(drawn), axis=1) > 0).all()
    assert_allclose(np.bincount(drawn.ravel()) / 100_000, inclusion, atol=0.006)


def test_distinct_bins_end_when_a_few_hold_all_the_rate():
    rates = np.append([1, 1e-10], np.full(200, 1e-20))
    drawn = np.sort(draw_distinct(rates, Urn(rates, 1), 2000, 3, np.random.default_rng(4)))
    assert (drawn[:, :2] == [0, 1]).all()
    assert scipy.stats.chisquare(np.bincount(drawn[:, 2])[2:]).pvalue > 1e-3


@pytest.mark.parametrize("events", [30, None])
def test_many_draws_from_many_bins_have_the_right_mean_and_variance(events):
    """The likely bins are then put first, and their values must follow them."""
    rng = np.random.default_rng(0)
    rates = rng.lognormal(0, 3, 100_000) * rng.integers(2, size=100_000)
    rates, values = 30 * rates / rates.sum(), rng.normal(size=100_000) + np.log1p(rates)
    sums = simulate_sums(rates, values, events, Run(50_000, 1), factorials=False)
    mean = rates @ values
    variance = rates @ values**2 - (0 if events is None else mean**2 / 30)
    assert abs(sums.mean() - mean) < 4 * np.sqrt(variance / 50_000)
    assert sums.var() == pytest.approx(variance, rel=0.03)
    assert abs(np.corrcoef(sums, np.arange(50_000))[0, 1]) < 0.02


@pytest.mark.parametrize("mean", [1e-9, 0.15, 3.0, 35.0, 1e4, 1e9])
def test_the_sizes_of_catalogs_are_poisson(mean):
    sizes = _sorted_poisson_numbers(mean, 400_000, np.random.default_rng(0))
    assert len(sizes) == 400_000
    assert (np.diff(sizes) >= 0).all()
    law = scipy.stats.poisson(mean)
    for number in np.unique(law.ppf([1e-4, 0.01, 0.3, 0.5, 0.9, 0.9999])):
        found = int((sizes <= number).sum())
        assert scipy.stats.binomtest(found, len(sizes), law.cdf(number)).pvalue > 1e-3


def test_catalogs_of_poisson_size_come_in_no_order():
    sizes = simulate_sums(np.full(50, 0.2), np.ones(50), None, Run(5000, 1), factorials=False)
    assert abs(scipy.stats.pearsonr(sizes, np.arange(5000)).statistic) < 0.05
