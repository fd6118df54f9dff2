import numpy as np
import pytest
import scipy.stats

import csep_scores as cs

from support import gridded, lattice

RNG = np.random.default_rng(0)
CELLS = lattice(5, 5)
RATES = RNG.lognormal(0, 1, 25)
A = gridded(RATES, CELLS, name="A", days=(0, 20))
B = gridded(RATES * RNG.lognormal(0, 0.8, 25), CELLS, name="B", days=(0, 20))
OBSERVED = next(cs.simulate_catalogs(A, 1, seed=1))
DAYS = [cs.split_windows(forecast, "1D") for forecast in (A, B)]


def test_a_bootstrap_interval_is_about_students_for_independent_windows():
    result = cs.bootstrap_interval(DAYS[0], OBSERVED, block_length=1, seed=0)
    low, high = scipy.stats.ttest_1samp(result.per_window, 0).confidence_interval()
    assert result.confidence_interval == pytest.approx((low, high), abs=0.1 * (high - low))
    assert cs.bootstrap_interval(A, OBSERVED).status == "not-valid"
    assert "too narrow" in result.reason


def test_ranking():
    truth = gridded(RATES * 10, CELLS, days=(0, 40))
    models = {
        "far": RATES[::-1],
        "true": RATES,
        "near": RATES * 1.01,
        "zero": RATES * (RATES.max() > RATES),
    }
    models = {
        name: cs.split_windows(gridded(10 * r, CELLS, days=(0, 40)), "1D")
        for name, r in models.items()
    }
    observed = next(cs.simulate_catalogs(truth, 1, seed=3))
    with pytest.warns(cs.InfiniteScoreWarning):
        ranking = cs.rank_forecasts(models, observed, block_length=1, seed=0)
    assert list(ranking.table.index[2:]) == ["far", "zero"]
    assert ranking.table.index[0] in ranking.confidence_set
    assert not {"far", "zero"} & set(ranking.confidence_set)
    alone = cs.compare(models["far"], models["true"], observed, block_length=1, seed=0)
    assert alone.pvalue <= ranking.pairwise.loc["far", "true"] <= 3 * alone.pvalue
    assert (ranking.table["lower"] < ranking.table["score"])[:3].all()
    assert models["far"][0].name == "A"
