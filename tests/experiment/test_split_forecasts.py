"""Windows with the very same rates share their work, and give what separate windows give."""

import numpy as np
import pandas as pd
import pytest

import csep_scores as cs
from csep_scores.experiment import run_experiment

from support import catalog, gridded

RATES = {"a": [9, 3, 2, 1], "b": [4, 4, 4, 4]}
OBSERVED = catalog([(0.5, 0.5, 5.5, 3.5), (1.5, 0.5, 5.5, 17.2), (0.5, 0.5, 5.5, 17.6)])


def split(name):
    return cs.split_windows(gridded(RATES[name], name=name, days=(0, 30)), "1D")


def with_own_rates(days):
    for day in days:
        day._data = day._data.copy()
    return days


def test_days_with_the_same_rates_are_summarised_together(tmp_path, read):
    def run(out, change):
        read.clear()
        models = {name: change(split(name)) for name in RATES}
        return run_experiment(models, OBSERVED, out=tmp_path / out, num_simulations=99)

    apart = run("apart", with_own_rates)
    assert len(read) == 2 * (30 + 1)
    shared = run("shared", list)
    # For each model: the whole period, and the days of each block of the cache.
    assert len(read) <= 2 * (1 + 2)
    pd.testing.assert_frame_equal(shared.table, apart.table, rtol=1e-12)
    for name in RATES:
        assert shared.maps[name][0].expected == pytest.approx(RATES[name])
    assert run("shared", list).reused == 2 * (30 + 1)
    assert not read


@pytest.mark.usefixtures("_own_registry")
def test_a_score_that_may_look_at_the_time_gets_every_day(
    tmp_path,
):
    @cs.register(kind="score")
    def day_of_month(forecast, observed_catalog):
        return forecast.start_time.day

    options = {"scores": ["poisson_score", "day_of_month"], "tests": [], "report": False}
    results = run_experiment({"a": split("a")}, OBSERVED, out=tmp_path, **options)
    assert results.scores["a"]["day_of_month"].per_window.tolist() == list(range(1, 31))


def test_a_completeness_cuts_each_quiet_day_by_its_own_share(tmp_path):
    days = cs.split_windows(gridded([[2, 1]] * 4, magnitudes=(5, 6), days=(0, 10)), "1D")
    table = pd.DataFrame({"start": ["2020-01-05T18:00", "2020-01-07T06:00"], "mc": [6.0, 5.0]})
    options = {"scores": ["poisson_score"], "tests": [], "report": False, "completeness": table}
    results = run_experiment({"a": days}, catalog([(0.5, 0.5, 6.5, 0.5)]), out=tmp_path, **options)
    quiet_days = results.scores["a"]["poisson_score"].per_window[3:8]
    assert quiet_days == pytest.approx(0.4 + 0.8 * np.array([1, 0.75, 0, 0.75, 1]))


def test_merged_windows_are_the_sum_of_their_rates():
    days = [*split("a")[:10], *split("b")[10:12], *split("a")[12:]]
    result = cs.poisson_evaluations.number_test(days, OBSERVED)
    assert result.test_distribution[1] == pytest.approx((28 * 15 + 2 * 16) / 30)
