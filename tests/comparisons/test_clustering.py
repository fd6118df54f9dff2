"""The level of the comparisons on clustered catalogs: windows drawn from the Landers forecast."""

import numpy as np
import pytest

import csep_scores as cs
from benchmarks.levels import clustered_rejections, equally_good_pair, window_tables


def test_diebold_mariano_keeps_its_level_where_the_t_test_does_not(landers):
    pair = equally_good_pair(landers, np.random.default_rng(0))
    scores, _ = window_tables(landers, pair)
    assert scores[0].mean() == pytest.approx(scores[1].mean(), abs=1e-9)
    rates = clustered_rejections(landers, pair, 4000, np.random.default_rng(1))
    assert 0.04 <= rates["Diebold-Mariano"] <= 0.07
    assert rates["T-test"] > 0.15


def test_the_shortcut_of_that_study_equals_the_public_functions(landers):
    pair = equally_good_pair(landers, np.random.default_rng(0))
    scores, events = window_tables(landers, pair)
    loader, chosen = landers.loader.events, np.arange(50)
    catalogs = [loader.take(loader.catalog == index).to_catalog() for index in chosen]
    with pytest.warns(cs.ExcludedEventsWarning):
        whole = cs.diebold_mariano_test([pair[0]] * 50, [pair[1]] * 50, catalogs)
    assert whole.statistic == pytest.approx(cs.stats.diebold_mariano(*scores[:, chosen]).statistic)
    assert whole.n_observed == sum(len(events[index]) for index in chosen)
