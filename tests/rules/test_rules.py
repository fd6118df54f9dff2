from decimal import Decimal, getcontext

import numpy as np
import pytest
import scipy.stats
import scoringrules
from numpy.testing import assert_allclose

from csep_scores import InputError, rules
from csep_scores.rules.laws import Empirical, MixedPoisson, NegativeBinomial, Poisson


def crps_by_summing(observed, survival, top):
    k = np.arange(top)
    tail = survival(k)
    return np.sum(np.where(k < observed, 1 - tail, tail) ** 2)


def nbinom(mean, variance):
    return scipy.stats.nbinom(mean**2 / (variance - mean), mean / variance)


def test_large_counts_where_scoringrules_overflows():
    assert rules.crps_poisson(200, 150.0) == pytest.approx(43.0933, abs=5e-5)
    assert rules.log_score_poisson(200, 150.0) == pytest.approx(11.1049, abs=5e-5)


def test_against_scoringrules():
    rng = np.random.default_rng(0)
    y, rate, members = rng.poisson(4, 50), rng.uniform(0.1, 9, 50), rng.normal(4, 2, (50, 9))
    assert_allclose(rules.crps_poisson(y, rate), scoringrules.crps_poisson(y, rate), 1e-9)
    assert_allclose(rules.log_score_poisson(y, rate), scoringrules.logs_poisson(y, rate), 1e-9)
    fair = scoringrules.crps_ensemble(y, members, estimator="fair")
    assert_allclose(rules.crps_ensemble(y, members), fair, atol=1e-12)
    assert_allclose(
        rules.pinball_score(y, rate, level=0.2), scoringrules.quantile_score(y, rate, 0.2)
    )
    interval = scoringrules.interval_score(y, rate, rate + 2, 0.1)
    assert_allclose(rules.prediction_interval_score(y, rate, rate + 2, alpha=0.1), interval)
    assert_allclose(
        rules.brier_score(y, rate / 9), scoringrules.brier_score(1.0 * (y > 0), rate / 9)
    )


@pytest.mark.parametrize("rate", [1e-20, 1e-9, 9e-4, 1.1e-3, 0.3, 7, 150, 1e4, 1e6])
def test_poisson_and_mixture_crps_from_tiny_to_huge_rates(rate):
    top = int(1.3 * rate + 20 * rate**0.5 + 60)
    members = rate * np.array([0.8, 1.0, 1.3])
    for y in {0, 1, int(rate), int(rate + 3 * rate**0.5)}:
        expected = crps_by_summing(y, scipy.stats.poisson(rate).sf, top)
        assert rules.crps_poisson(y, rate) == pytest.approx(expected, rel=1e-7, abs=0)
    y = int(rate)
    expected = crps_by_summing(
        y, lambda k: scipy.stats.poisson.sf(k[:, None], members).mean(1), top
    )
    assert rules.crps_poisson_mixture(y, members) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("mean", "variance"),
    [(1e-20, 3e-20), (1e-6, 2e-5), (0.1, 9), (3, 3.01), (20, 400), (500, 1e5), (1e6, 4e6)],
)
def test_negative_binomial(mean, variance):
    law = nbinom(mean, variance)
    top = int(mean + 15 * variance**0.5 + 60 * variance / mean)
    for y in {0, 2, int(mean)}:
        expected = crps_by_summing(y, law.sf, top)
        assert rules.crps_negative_binomial(y, mean, variance) == pytest.approx(expected, 1e-7, 0)
        score = rules.log_score_negative_binomial(y, mean, variance)
        assert score == pytest.approx(-law.logpmf(y), 1e-7, 1e-12)


def test_negative_binomial_tends_to_poisson():
    y, rate = np.array([0, 2, 3, 1_000_500]), np.array([1e-20, 1e-20, 2.0, 1e6])
    assert_allclose(rules.crps_negative_binomial(y, rate, rate), rules.crps_poisson(y, rate), 1e-6)
    assert_allclose(
        rules.log_score_negative_binomial(y, rate, rate), rules.log_score_poisson(y, rate), 1e-6
    )


@pytest.mark.parametrize("rate", [1e-20, 1e-8, 0.5, 50.0, 1e6])
def test_binary_and_mixture_log_scores_keep_their_digits(rate):
    getcontext().prec = 80
    none = (-Decimal(rate)).exp()
    assert rules.interval_score(0, rate) == rate
    assert rules.interval_score(2, rate) == pytest.approx(float(-(1 - none).ln()), 1e-12, 1e-20)
    mixed = -((none + (-2 * Decimal(rate)).exp()) / 2).ln()
    assert rules.log_score_poisson_mixture(0, [rate, 2 * rate]) == pytest.approx(
        float(mixed), 1e-12, 0
    )


def test_a_mixture_is_not_the_mean_of_its_members():
    rates = np.array([1.0, 9.0])
    mass = scipy.stats.poisson.pmf(4, rates).mean()
    assert rules.log_score_poisson_mixture(4, rates) == pytest.approx(-np.log(mass))
    assert rules.crps_poisson_mixture(4, rates) < rules.crps_poisson(4, rates).mean() - 1


@pytest.mark.parametrize("level", [0.025, 0.3, 0.5, 0.975])
def test_quantiles(level):
    means = np.array([0, 1e-20, 0.03, 0.7, 12, 1e6])
    assert_allclose(Poisson(means).quantile(level), scipy.stats.poisson.ppf(level, means))
    assert_allclose(
        MixedPoisson(np.c_[means, means]).quantile(level), Poisson(means).quantile(level)
    )
    positive = means[2:]
    expected = nbinom(positive, positive + 0.5 * positive**2).ppf(level)
    assert_allclose(NegativeBinomial(positive, 0.5).quantile(level), expected)


def test_the_sparse_empirical_law_equals_dense_formulas():
    rng = np.random.default_rng(1)
    counts = rng.poisson(rng.choice([0, 0.1, 1, 6], (40, 1)), (40, 20))
    y, where = rng.poisson(1, 40), np.nonzero(counts)
    law = Empirical(where[0], counts[where], 40, 20)
    assert_allclose(law.variance, counts.var(axis=1))
    assert_allclose(law.crps(y), rules.crps_ensemble(y, counts), atol=1e-12)
    assert_allclose(np.exp(-rules.log_score_ensemble(y, counts)), (counts == y[:, None]).mean(1))
    for level in 0.05, 0.5, 0.7, 0.99:
        assert_allclose(law.quantile(level), np.quantile(counts, level, 1, method="inverted_cdf"))


SCORES = {
    "poisson": rules.poisson_score,
    "quadratic": rules.quadratic_score,
    "interval": rules.interval_score,
    "brier": lambda y, x: rules.brier_score(y, -np.expm1(-x)),
    "multiclass": lambda y, x: rules.multiclass_brier_score(
        np.minimum(y, 2), np.diff([0, *scipy.stats.poisson.cdf([0, 1], x), 1])
    ),
    "log": rules.log_score_poisson,
    "crps": rules.crps_poisson,
    "dawid-sebastiani": lambda y, x: rules.dawid_sebastiani_score(y, x, x),
    "absolute": lambda y, x: rules.absolute_error(y, scipy.stats.poisson.median(x)),
    "pinball": lambda y, x: rules.pinball_score(y, scipy.stats.poisson.ppf(0.8, x), level=0.8),
    "prediction interval": lambda y, x: rules.prediction_interval_score(
        y, *scipy.stats.poisson.interval(0.8, x), alpha=0.2
    ),
    "elementary": lambda y, x: rules.elementary_score(y, x, 2.5),
}


@pytest.mark.parametrize("name", SCORES)
def test_propriety(name):
    y, rng, gaps = np.arange(80), np.random.default_rng(2), []
    for truth, other in rng.uniform(0.2, 6, (40, 2)):
        mass = scipy.stats.poisson.pmf(y, truth)
        gaps.append(mass @ (SCORES[name](y, other) - SCORES[name](y, truth)))
    assert min(gaps) > -1e-12
    assert max(gaps) > 0.01


@pytest.mark.parametrize("kind", ["crps", "log_score"])
def test_propriety_of_overdispersed_laws(kind):
    y = np.arange(300)
    negative, mixture = (
        getattr(rules, f"{kind}_{law}") for law in ("negative_binomial", "poisson_mixture")
    )
    mass = nbinom(4, 12).pmf(y)
    for other in (4, 6), (4, 30), (3, 12):
        assert mass @ negative(y, 4, 12) < mass @ negative(y, *other)
    mass = scipy.stats.poisson.pmf(y[:, None], [1, 7]).mean(axis=1)
    for other in [4, 4], [0.5, 9], [2, 7]:
        assert mass @ mixture(y, [1, 7]) < mass @ mixture(y, other)


def test_the_fair_crps_does_not_depend_on_the_ensemble_size():
    members = np.random.default_rng(3).poisson(3, (200_000, 2))
    assert rules.crps_ensemble(5, members).mean() == pytest.approx(
        rules.crps_poisson(5, 3), abs=0.01
    )


def test_information_gain_is_a_log_likelihood_ratio():
    expected = scipy.stats.poisson.logpmf(3, 2.0) - scipy.stats.poisson.logpmf(3, 0.5)
    assert rules.information_gain(3, 2.0, 0.5) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: rules.poisson_score([1, 1], [1, np.nan]), "index 1"),
        (lambda: rules.crps_poisson(1.5, 1), "whole"),
        (lambda: rules.crps_poisson(1, -1), "at least 0"),
        (lambda: rules.crps_ensemble(1, [1]), "two members"),
        (lambda: rules.brier_score(1, 1.2), "between 0 and 1"),
        (lambda: rules.crps_negative_binomial(1, 2, 1), "variance"),
        (lambda: rules.multiclass_brier_score(0, [0.5, 0.4]), "add up"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()
