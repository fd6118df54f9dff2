import numpy as np
import pytest
import scipy.stats
from arch.bootstrap import MCS
from numpy.testing import assert_allclose

from csep_scores import InputError, stats
from csep_scores.stats import _paired

from support import at_most


@pytest.mark.parametrize(
    ("horizon", "statistic", "pvalue"),
    [
        (1, 2.742383195733, 0.009163069029),
        (2, 1.635841466184, 0.109919154932),
        (4, 1.128924988395, 0.265826012166),
    ],
)
def test_diebold_mariano_equals_r(horizon, statistic, pvalue):
    t = np.arange(1, 41)
    first, second = 2 + np.sin(t / 3) + np.cos(t * t) / 2, 2.4 + np.cos(t / 5)
    result = stats.diebold_mariano(first, second, horizon=horizon)
    assert (result.statistic, result.pvalue) == pytest.approx((statistic, pvalue), abs=1e-11)
    greater = stats.diebold_mariano(first, second, horizon=horizon, alternative="greater")
    assert greater.pvalue == pytest.approx(pvalue / 2, abs=1e-11)


def test_the_normal_method_is_the_plain_z_test():
    d = np.random.default_rng(0).normal(0.3, 1, 30)
    result = stats.diebold_mariano(np.zeros(30), d, method="normal")
    assert result.statistic == pytest.approx(d.mean() / d.std() * 30**0.5)
    assert result.pvalue == pytest.approx(2 * scipy.stats.norm.sf(abs(result.statistic)))


def test_a_negative_variance_falls_back_and_says_so():
    result = stats.diebold_mariano(np.zeros(20), np.tile([2.0, -1.0], 10), horizon=2)
    assert 0 < result.pvalue < 1
    assert "Bartlett" in result.reason


@pytest.mark.parametrize(
    ("a", "b"), [([1], [2]), ([1, 2, 3], [1, 2, 3]), ([0.1, 0.2, 0.7], [1.1, 1.2, 1.7])]
)
def test_no_variance_is_no_test(a, b):
    result = stats.diebold_mariano(a, b)
    assert np.isnan(result.pvalue)
    assert result.reason


def test_lags_restore_the_level_of_overlapping_windows():
    noise = np.random.default_rng(1).normal(size=(2000, 302))
    series = noise[:, 2:] + noise[:, 1:-1] + noise[:, :-2]
    rates = [
        np.mean([stats.diebold_mariano(d, 0 * d, horizon=h).pvalue <= 0.05 for d in series])
        for h in (1, 3)
    ]
    assert rates[0] > 0.2
    assert rates[1] < at_most(0.05, 2000)


def test_sign_flips_equal_scipy_and_the_interval_inverts_the_test():
    d = np.random.default_rng(2).normal(0.5, 1, 11)
    result = stats.sign_flip_test(np.zeros(11), d)
    exact = scipy.stats.permutation_test((d,), np.mean, permutation_type="samples")
    assert result.pvalue == pytest.approx(exact.pvalue)
    for end, inward in zip(result.interval, (1e-9, -1e-9), strict=True):
        assert stats.sign_flip_test(np.full(11, end + inward), d).pvalue > 0.05
        assert stats.sign_flip_test(np.full(11, end - inward), d).pvalue <= 0.05


@pytest.mark.parametrize("test", ["sign flip", "signed rank"])
def test_size_under_symmetry_with_ties(test):
    rng = np.random.default_rng(3)
    pvalues = [
        stats.sign_flip_test(0 * d, d, num_simulations=199, seed=rng).pvalue
        if test == "sign flip"
        else stats.signed_rank_test(0 * d, d).pvalue
        for d in rng.integers(-3, 4, (2000, 16))
    ]
    assert 0.02 < np.mean(np.array(pvalues) <= 0.05) < at_most(0.05, 2000)


def test_signed_ranks_equal_scipy():
    rng = np.random.default_rng(4)
    for d, method in (rng.normal(0.5, 1, 12), "exact"), (rng.normal(0.2, 1, 90).round(1), "approx"):
        expected = scipy.stats.wilcoxon(d, method=method).pvalue
        assert stats.signed_rank_test(0 * d, d).pvalue == pytest.approx(expected)
    tied = np.array([1.0, 1, -1, 2, 2, 3, 3, -4, 5])
    signed = np.sign(tied) * scipy.stats.rankdata(np.abs(tied))
    expected = scipy.stats.permutation_test((signed,), np.sum, permutation_type="samples").pvalue
    assert stats.signed_rank_test(0 * tied, tied).pvalue == pytest.approx(expected)


def test_the_hodges_lehmann_interval(monkeypatch):
    d = np.random.default_rng(5).normal(1, 1, 14)
    low, _ = stats.signed_rank_test(0 * d, d).interval
    assert stats.signed_rank_test(0 * d + low - 1e-9, d).pvalue <= 0.05
    assert stats.signed_rank_test(0 * d + low + 1e-9, d).pvalue > 0.05
    d = np.random.default_rng(5).normal(1, 1, 101)
    listed = stats.signed_rank_test(0 * d, d)
    monkeypatch.setattr(_paired, "_MOST_WALSH_AVERAGES", 0)
    searched = stats.signed_rank_test(0 * d, d)
    assert_allclose(
        [searched.difference, *searched.interval], [listed.difference, *listed.interval]
    )


def test_blocks_restore_the_bootstraps_coverage():
    rng = np.random.default_rng(6)
    noise = rng.normal(size=(500, 402))
    series = noise[:, 2:] + noise[:, 1:-1] + noise[:, :-2]

    def coverage(block_length):
        options = {"block_length": block_length, "num_simulations": 299, "seed": rng}
        intervals = np.array([stats.bootstrap_mean(d, **options).interval for d in series])
        return np.mean((intervals[:, 0] < 0) & (intervals[:, 1] > 0))

    assert coverage(1) < 0.82
    assert coverage(16) > 1 - at_most(0.05, 500)


@pytest.mark.parametrize(("method", "theirs"), [("range", "R"), ("max", "max")])
def test_the_model_confidence_set_equals_arch(method, theirs):
    rng = np.random.default_rng(7)
    scores = rng.normal([0, 0.05, 0.15, 0.25, 0.6], 1, (200, 5)) + rng.normal(size=(200, 1))
    peer = MCS(scores, 0.05, 20_000, 5, theirs, "circular", seed=1)
    peer.compute()
    ours = stats.model_confidence_set(
        scores, method=method, block_length=5, num_simulations=20_000, seed=1
    )
    assert_allclose(ours, peer.pvalues.sort_index()["Pvalue"], atol=0.02)


def test_the_model_confidence_set_keeps_twins():
    scores = np.random.default_rng(8).normal(size=(60, 1)) + np.array([0, 0, 1])
    assert_allclose(stats.model_confidence_set(scores, seed=1), [1, 1, 1e-4])


def test_monitoring_every_window_keeps_the_error_rate():
    rng, anytime, repeated = np.random.default_rng(9), 0, 0
    for _ in range(300):
        # The variance depends on the past, as after a mainshock.
        signs = rng.choice([-1.0, 1.0], 400)
        d = signs * np.where(np.append(0, signs[:-1]) > 0, 1, 0.3)
        path = stats.anytime_comparison(0 * d, d, bound=1)
        anytime += ((path.lower > 0) | (path.upper < 0)).any()
        repeated += (np.abs(np.cumsum(d)) > 1.96 * np.sqrt(np.cumsum(d**2)))[20:].any()
    assert anytime / 300 <= 0.05
    assert repeated / 300 > 0.25


def test_the_e_value_equals_its_mixture_integral_and_grows_under_a_real_difference():
    d = np.random.default_rng(10).uniform(-0.6, 1, 300)
    path = stats.anytime_comparison(0 * d, d, bound=1)
    spread = np.sum((d - np.append(0, np.cumsum(d)[:-1] / np.arange(1, 300))) ** 2)
    shape = 10 / (2 * np.log(40) + np.log1p(2 * np.log(40))) / 4
    prior = scipy.stats.gamma(shape, scale=1 / shape)
    kept = prior.ppf(np.linspace(0, 1, 200_001)[1::2] * prior.cdf(1))
    bets, cost = (1 - kept) / 2, (-np.log(kept) - 1 + kept) / 4
    for sign, ours in (1, path.log_e_first), (-1, path.log_e_second):
        assert ours[-1] == pytest.approx(
            np.log(np.exp(sign * bets * d.sum() - cost * spread).mean()), abs=1e-3
        )
    assert 0 < path.lower[-1] < 0.2 < path.upper[-1]
    with pytest.raises(InputError, match="bound"):
        stats.anytime_comparison(0 * d, d, bound=0.5)


def test_ties_count_in_both_tails():
    result = stats.monte_carlo_test(0.1 + 0.2, [0.3] * 9 + [1.0] * 10)
    assert (result.lower, result.upper, result.quantile) == (0.5, 1.0, 9 / 19)


def test_signed_ranks_tie_what_differs_by_rounding_alone():
    differences = np.repeat([0.3, -0.3, 0.7], [9, 14, 12])
    benchmark = np.random.default_rng(0).uniform(1, 5, len(differences))
    exact = stats.signed_rank_test(differences, np.zeros(len(differences)))
    assert stats.signed_rank_test(benchmark + differences, benchmark).pvalue == exact.pvalue
