"""Small versions of benchmarks/levels.py, and that its arrays stand for the public functions."""

import numpy as np
import pytest

import csep_scores as cs
from benchmarks import etas_world, levels_once, levels_updated
from benchmarks.etas_world import TYPICAL, YEAR, noisy_map
from benchmarks.levels_arrays import Experiment, beaten
from csep_scores._core.errors import collected_warnings

from support import at_most

DAYS = 5 * YEAR
MEAN = 630 * etas_world.fault_map()


def public_inputs(maps, experiment, threshold):
    forecasts = [
        TYPICAL.forecast(cells, 0, experiment.days, threshold, name=f"model {number}")
        for number, cells in enumerate(maps)
    ]
    return forecasts, etas_world.to_catalog(experiment.quakes)


def same(result, outcome):
    contrast, test = outcome
    assert (result.pvalue, result.robust_pvalue) == pytest.approx((test.pvalue, test.robust_pvalue))
    assert result.gain_interval == pytest.approx(test.interval)
    assert result.reversal == pytest.approx(contrast.reversal)


@pytest.mark.parametrize("threshold", etas_world.THRESHOLDS)
def test_the_arrays_give_what_the_public_functions_do(threshold):
    quakes = next(TYPICAL.truths(1, DAYS, 0))
    experiment = Experiment(TYPICAL, quakes, DAYS, threshold, seed=7, signs=9999)
    share = TYPICAL.magnitude_shares(threshold).sum()
    maps = [share * MEAN * noisy_map(seed, spread=1) for seed in range(3)]
    forecasts, observed = public_inputs(maps, experiment, threshold)
    split = [cs.split_windows(forecast, "25D") for forecast in forecasts[:2]]
    for pair in forecasts[:2], split:
        same(cs.compare(*pair, observed, seed=7), experiment.once(maps[:2])[0, 1])
    quadratic = cs.compare(*forecasts[:2], observed, score="quadratic_score", seed=7)
    same(quadratic, experiment.once(maps[:2], "quadratic")[0, 1])
    same(cs.compare(*split, observed, score="brier_score"), experiment.brier(maps[:2], 73)[0, 1])

    ranking, tests = cs.rank_forecasts(forecasts, observed, seed=7), experiment.once(maps)
    for (first, second), (_, test) in tests.items():
        assert ranking.pairwise.loc[f"model {first}", f"model {second}"] == test.pvalue
    assert set(ranking.confidence_set) == {f"model {n}" for n in {0, 1, 2} - beaten(tests)}

    with collected_warnings():
        t_test = cs.paired_t_test(*forecasts[:2], observed)
        classical = cs.diebold_mariano_test(*split, observed)
    assert t_test.pvalue == pytest.approx(experiment.t_test(maps[:2]))
    assert classical.pvalue == pytest.approx(experiment.diebold_mariano(maps[:2], 73))


def test_so_do_those_of_updated_forecasts():
    quakes = next(TYPICAL.truths(1, 60, 1))
    experiment = Experiment(TYPICAL, quakes, 60, 3.0, signs=9999)
    maps = levels_updated.daily_maps(TYPICAL, quakes, 60)
    pair = maps, maps * noisy_map(0)
    series = [[TYPICAL.forecast(m[day], day, day + 1) for day in range(60)] for m in pair]
    result = cs.compare(*series, etas_world.to_catalog(experiment.quakes))
    same(result, experiment.updated([experiment.daily(m) for m in pair])[0, 1])


@pytest.fixture(scope="module")
def experiments():
    truths = enumerate(TYPICAL.truths(150, DAYS, 5))
    return [Experiment(TYPICAL, quakes, DAYS, 3.0, seed=n, signs=199) for n, quakes in truths]


def test_mirror_images_are_rarely_told_apart_but_by_the_classical_tests(experiments):
    pvalues = []
    for experiment in experiments:
        pair = levels_once.mirror_pair(MEAN, experiment.seed)
        classical = experiment.t_test(pair), experiment.diebold_mariano(pair, DAYS)
        pvalues.append([experiment.once(pair)[0, 1][1].pvalue, *classical])
    ours, *classical = np.mean(np.array(pvalues) <= 0.05, axis=0)
    assert ours <= at_most(0.05, 150) < min(classical)


def test_the_robust_grade_holds_for_unlike_pairs_and_still_finds_the_truth(experiments):
    mean = TYPICAL.mean_map(DAYS)
    pairs = levels_once.equal_pairs(mean) | {"true/uniform": (mean, np.full(400, mean.mean()))}
    better = {
        name: np.mean([e.once(pairs[name])[0, 1][1].robust_pvalue <= 0.05 for e in experiments])
        for name in ("smooth/sharp", "high/low", "close", "true/uniform")
    }
    assert better.pop("true/uniform") > 0.58
    assert max(better.values()) <= at_most(0.05, 150)


def test_staggered_models_are_put_in_order():
    shares = levels_updated.staggered(TYPICAL, 12)
    assert shares["order found", "staggered", 3.0] > 0.7
    assert shares["order found by mean scores", "staggered", 3.0] < 0.5
    assert shares["equal told apart", "staggered", 3.0] <= at_most(0.05, 12)
