"""The t-test on the means of consecutive groups of windows."""

import numpy as np
import pytest
import scipy.stats

from csep_scores import InputError, stats


def by_groups(differences, **options):
    return stats.diebold_mariano(
        np.zeros(len(differences)), differences, method="groups", **options
    )


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize(
    ("size", "options", "groups"),
    [(80, {}, 8), (80, {"groups": 5}, 5), (5, {}, 5), (12, {"horizon": 3}, 4)],
)
def test_equal_groups_give_scipys_t_test(size, options, groups, alternative):
    differences = np.random.default_rng(1).normal(0.3, 1, size)
    means = differences.reshape(groups, -1).mean(axis=1)
    result = by_groups(differences, alternative=alternative, alpha=0.1, **options)
    expected = scipy.stats.ttest_1samp(means, 0, alternative=alternative)
    assert (result.statistic, result.pvalue) == pytest.approx(tuple(expected))
    interval = scipy.stats.ttest_1samp(means, 0).confidence_interval(0.9)
    assert result.interval == pytest.approx(tuple(interval))


def test_unequal_groups_are_weighted_least_squares_about_the_overall_mean():
    differences = np.random.default_rng(2).normal(0.3, 1, 11)
    lengths = np.array([2, 2, 2, 1, 1, 1, 1, 1])
    means = np.add.reduceat(differences, np.cumsum(lengths) - lengths) / lengths
    root = np.sqrt(lengths)
    (fitted,), (residual,), *_ = np.linalg.lstsq(root[:, None], root * means, rcond=None)
    result = by_groups(differences)
    assert result.difference == pytest.approx(differences.mean())
    assert result.statistic == pytest.approx(fitted / np.sqrt(residual / 7 / 11))
    assert by_groups(differences + 5).interval == pytest.approx(np.add(result.interval, 5))


def test_groups_that_cannot_be_tested_say_why():
    assert "at least 2 windows" in by_groups([1.0]).reason
    assert "at least 6 windows" in by_groups([1.0, 2, 3, 5], horizon=3).reason
    alike = by_groups([0.1, 0.7] * 8)
    assert "do not vary" in alike.reason
    assert np.isnan(alike.pvalue)
    assert alike.difference == pytest.approx(0.4)


def test_groups_are_never_ignored():
    with pytest.raises(InputError, match='needs method="groups"'):
        stats.diebold_mariano([1, 2, 3], [2, 2, 5], groups=4)
    with pytest.raises(InputError, match="at least 2"):
        by_groups([1, 2, 3], groups=1)
