"""A small version of the papers' studies; `python -m benchmarks.papers` is the whole."""

import numpy as np
import pytest

from benchmarks.papers import brehmer, heinrich, printed
from benchmarks.papers.studies import STUDIES


@pytest.mark.parametrize("key", [(2, "Poisson"), (3, "Thomas"), (5, "Cox"), (6, "Poisson")])
def test_brehmers_tables(key):
    ours, theirs = STUDIES[key](share=0.2), printed.BREHMER[key]
    # Four standard errors of the gap between our 100 experiments and their 500.
    share = np.clip((ours + theirs) / 2, 0.02, 0.98)
    assert not (
        np.abs(ours - theirs) > 4 * np.sqrt(share * (1 - share) * (1 / 100 + 1 / 500))
    ).any()


def test_binned_and_interval_scores_converge_and_find_the_truth():
    errors = np.abs(brehmer.binning_error("Poisson", 0.2))
    assert errors[:, -1].max() < 0.05 < errors[:, 0].min()
    exact, binary, gaps = brehmer.hawkes_scores(0, 0.04)
    assert exact.mean(axis=1).argmin() == binary.mean(axis=1).argmin() == 0
    assert abs(gaps[0, -1]) < abs(gaps[0, 0]) / 4


def test_heinrichs_scores_see_what_their_estimators_see():
    scores = heinrich.summary_scores()
    kernel, k = (heinrich.significance(scores[name]) for name in ("kernel", "K"))
    assert np.nanmax(kernel[:2, [2, 4]]) < 0.001
    assert np.nanmax(k[3]) < 0.001


def test_only_two_sided_tests_reject_heinrichs_too_uniform_forecasts():
    for table in heinrich.binned_tests(0.5), heinrich.unbinned_tests(0.2):
        quantile, one_sided, two_sided = table[3].T
        assert quantile[0] > quantile[3] + 0.2
        assert one_sided[0] < 0.02
        assert two_sided[0] > two_sided[3]
