"""Sign flips and the two-way fit, each against a slow and obvious version."""

from itertools import product

import numpy as np
import pytest
import scipy.stats

from csep_scores.comparisons._ranking_tables import adjusted_means, linked_sets
from csep_scores.stats.sign_flips import Contrast, flip_tests, units_needed


def flip(gains, total=None, *, num_simulations=9999, **options):
    total = gains.sum() if total is None else total
    contrast = Contrast(gains, total, np.count_nonzero(gains), **options)
    return flip_tests([contrast], alpha=0.05, num_simulations=num_simulations, seed=0)[0]


GAINS = np.random.default_rng(1).normal(0.8, 1, 11)


def test_the_pvalue_is_scipys():
    theirs = scipy.stats.permutation_test([GAINS], np.sum, permutation_type="samples").pvalue
    assert flip(GAINS).pvalue == pytest.approx(theirs)
    assert flip(GAINS, num_simulations=1000).pvalue == pytest.approx(theirs, abs=0.015)


def test_the_robust_pvalue_is_that_of_the_lowered_gains():
    deductions = np.linspace(0.1, 0.3, len(GAINS))
    for gains in GAINS, -GAINS:
        test = flip(gains, deductions=deductions)
        assert test.pvalue < test.robust_pvalue == flip(GAINS - deductions).pvalue
    assert flip(GAINS, deductions=1e3 * deductions).robust_pvalue == flip(GAINS).robust_pvalue == 1


@pytest.mark.parametrize("num_simulations", [9999, 499])
@pytest.mark.parametrize("least_error", [0.0, 9.0])
def test_the_interval_over_sequences_inverts_the_test(num_simulations, least_error):
    options = {"num_simulations": num_simulations, "least_error": least_error}
    for end, outward in zip(flip(GAINS, 3.0, **options).interval, (-1e-6, 1e-6), strict=True):
        assert flip(GAINS, 3.0 - (end + outward), **options).pvalue <= 0.05
        assert flip(GAINS, 3.0 - (end - outward), **options).pvalue > 0.05


@pytest.mark.parametrize("num_simulations", [9999, 499])
def test_the_interval_over_groups_inverts_the_test(num_simulations):
    lengths = np.arange(5.0, 16)
    options = {"num_simulations": num_simulations, "lengths": lengths}
    for end, outward in zip(flip(GAINS, **options).interval, (-1e-6, 1e-6), strict=True):
        assert flip(GAINS - (end + outward) * lengths / lengths.sum(), **options).pvalue <= 0.05
        assert flip(GAINS - (end - outward) * lengths / lengths.sum(), **options).pvalue > 0.05


@pytest.mark.parametrize("size", range(8))
def test_no_total_however_large_is_rejected_by_too_few_units(size):
    test = flip(np.ones(size), 1e6)
    assert test.pvalue == min(1, 2.0 ** (1 - size))
    assert (test.pvalue <= 0.05) == (size >= units_needed(0.05)) == np.isfinite(test.interval).all()


def test_the_correction_is_westfall_and_youngs():
    rng = np.random.default_rng(2)
    gains = rng.normal(size=10) + rng.normal([[0], [0.5], [1], [1.5]], 0.7, (4, 10))
    sums = np.abs(np.array(list(product([1, -1], repeat=10))) @ gains.T)
    pvalues = (sums[None] >= sums[:, None] - 1e-9).mean(axis=1)
    # Equal p-values go by the studentised sums.
    extremeness = pvalues - 1e-6 * sums / np.linalg.norm(gains, axis=1)
    expected, left, highest = np.empty(4), list(np.argsort(extremeness[0])), 0
    while left:
        least = extremeness[:, left].min(axis=1)
        highest = max(highest, np.mean(least <= extremeness[0, left[0]] + 1e-12))
        expected[left.pop(0)] = highest
    contrasts = [Contrast(row, row.sum(), 10) for row in gains]
    tests = flip_tests(contrasts, alpha=0.05, num_simulations=9999, seed=0)
    assert [test.uncorrected_pvalue for test in tests] == pytest.approx(pvalues[0])
    assert [test.pvalue for test in tests] == pytest.approx(expected)
    assert (expected > pvalues[0]).any()


def test_copies_of_one_pair_cost_nothing():
    contrasts = [Contrast(GAINS, GAINS.sum(), len(GAINS))] * 20
    test = flip_tests(contrasts, alpha=0.05, num_simulations=9999, seed=0)[7]
    assert test.pvalue == flip(GAINS).pvalue
    assert test.interval == pytest.approx(flip(GAINS).interval)


def test_adjusted_means_are_those_of_a_regression_on_models_and_windows():
    rng = np.random.default_rng(3)
    scores, present = rng.normal(size=(4, 30)), rng.random((4, 30)) < 0.6
    present[0, ~present.any(axis=0)] = True
    model, window = np.nonzero(present)
    design = np.hstack([np.eye(4)[model], np.eye(30)[window]])
    effects = np.linalg.lstsq(design, scores[present], rcond=None)[0]
    assert adjusted_means(scores, present) == pytest.approx(effects[:4] + effects[4:].mean())


def test_the_largest_linked_set_comes_first():
    present = np.array([[1, 0, 0], [0, 1, 0], [0, 1, 1], [0, 0, 1]], bool)
    assert linked_sets(present).tolist() == [1, 0, 0, 0]
