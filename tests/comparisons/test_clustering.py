"""Small versions of the benchmarks of levels and power, and single great sequences."""

import copy
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest

import csep_scores as cs
from benchmarks import levels, levels_once, levels_updated
from benchmarks.etas_world import TYPICAL, YEAR, to_catalog
from benchmarks.real_catalogs import Study, first_day

from support import START, at_most, catalog, input_warnings

LARGE = TYPICAL.in_california()


def test_in_a_region_of_real_size_the_level_holds_and_the_truth_is_found():
    outcomes, size = defaultdict(list), 80
    for number, _, events, pairs in levels_once.experiments(LARGE, size, (3.0,), seed=5):
        observed = to_catalog(events)
        for name in "mirror", "close", "high/low", "+true/uniform":
            pair = [LARGE.area.forecast(m, 0, levels_once.DAYS, [3.0], name) for m in pairs[name]]
            result = cs.compare(*pair, observed, num_simulations=199, seed=number)
            outcomes[name].append(levels_once.outcome(result, name))
            if name == "mirror":
                with input_warnings():
                    outcomes["T-test"].append([cs.paired_t_test(*pair, observed).rejected] * 2)
    clear, better = ({k: np.mean(v, axis=0)[i] for k, v in outcomes.items()} for i in (0, 1))
    assert clear["mirror"] <= at_most(0.05, size) < min(clear["T-test"], clear["close"])
    assert max(better["close"], better["high/low"]) <= at_most(0.05, size)
    assert better["+true/uniform"] > 0.75


def test_a_table_of_fixed_maps_parts_its_sequences_day_by_day():
    """Twelve lone events on consecutive days, which groups of ten days would mix."""
    days = np.arange(100, 112)
    events = catalog([(10.0 * (day - 100), 0, 4, day + 0.5) for day in days])
    table = pd.DataFrame({"A": 0.1, "B": 0.11}, pd.date_range(START, periods=YEAR))
    table.iloc[days] += [2.0, 3.0]
    assert cs.rank_scores(table, catalog=events, seed=0).n_units == 12
    table["A"] += np.linspace(0, 0.01, YEAR)
    assert cs.rank_scores(table, catalog=events, seed=0).n_units == 2


def test_a_table_of_mostly_busy_windows_cannot_show_that_a_map_beats_an_updated_forecast():
    days = np.flatnonzero(np.arange(YEAR) % 3)
    events = catalog([(day % 36 * 10.0, day // 36 * 6.0, 4, day + 0.5) for day in days])
    table = pd.DataFrame({"A": 1.0, "B": 1.1}, pd.date_range(START, periods=YEAR))
    table.iloc[days] += [2.0, 3.0]
    assert cs.rank_scores(table, catalog=events, seed=0).pairs["grade"][0] == "better"
    table["B"] += np.linspace(0, 0.1, YEAR)
    ranking = cs.rank_scores(table, catalog=events, seed=0)
    assert ranking.pairs["grade"][0] == "ahead"
    assert "too few windows are empty" in ranking.reason


@pytest.mark.parametrize("part", ["once", "once-tables", "updated", "catalogs-once"])
def test_the_benchmark_runs_and_finds_the_truth(part):
    shares = levels.shares(part, "giants", 2)
    assert next(share for row, share in shares.items() if row.startswith("+"))[0] > 0


def test_staggered_models_are_put_in_order():
    """Each is ETAS times a random map, the more uneven the later in the alphabet."""
    spans = {"a": (0.3, 0, 500), "b": (0.9, 100, 600), "c": (1.4, 300, 730), "d": (2.0, 0, 400)}
    found, by_means = [], []
    for number, quakes in enumerate(TYPICAL.truths(12, 2 * YEAR, 4)):
        maps, events = TYPICAL.daily_maps(quakes, 2 * YEAR), TYPICAL.area.targets(quakes)
        day, cell, scores = events.day.astype(int), TYPICAL.area.cell_of(events), {}
        for name, (spread, start, end) in spans.items():
            rates = levels_updated.reshaped(maps * TYPICAL.noisy_map(number, spread), maps)
            daily = rates.sum(axis=1) - np.bincount(day, np.log(rates[day, cell]), len(rates))
            scores[name] = pd.Series(daily)[start:end]
        table = pd.DataFrame(scores)
        found.append(list(cs.rank_scores(table, num_simulations=999).table.index) == [*spans])
        by_means.append(list(table.mean().sort_values().index) == [*spans])
    assert np.mean(by_means) < 0.5 < 0.7 < np.mean(found)


@pytest.mark.parametrize("window", ["1D", "3h"])
@pytest.mark.parametrize("drift", [0, 1e-3, 0.5])
def test_ridgecrest_gives_no_verdict_with_any_drift(window, drift):
    models = cs.datasets.ridgecrest_forecasts(window=window, n_cat=8, seed=0)
    drifting = [
        copy.copy(each).scale(1 + drift * index)
        for index, each in enumerate(models["Helmstetter aftershock"])
    ]
    for model in drifting, models["ETAS"]:
        with pytest.warns(cs.ExcludedEventsWarning):
            result = cs.compare(model, models["uniform"], cs.datasets.ridgecrest())
        assert (result.grade, result.n_units, result.leader) == ("too few units", 1, None)
    assert "ETAS beat uniform in this period, by " in result.verdict
    assert "not enough independent earthquake sequences for a test: 1," in result.verdict


@pytest.mark.parametrize("day", [69, 70])
def test_the_first_month_of_tohoku_gives_no_verdict(real_data, day):
    study = Study.of(real_data / "catalogs" / "japan.csv.gz", 4.5, 0.5)
    start = first_day(2011) + day
    smoothed = study.forecast(31 * study.smoothed(start), start, start + 31, "map")
    observed = to_catalog(study.between(start, start + 31))
    maps = study.smoothed(start) + study.aftershocks(start, start + 31)
    daily = [study.forecast(m, start + i, start + i + 1, "ETAS") for i, m in enumerate(maps)]
    for pair in (
        (smoothed, cs.uniform_forecast(smoothed)),
        (daily, cs.split_windows(smoothed, "1D")),
    ):
        assert cs.compare(*pair, observed).grade == "too few units"


@pytest.mark.parametrize("part", ["grid", "catalogs"])
def test_daily_etas_is_better_than_a_map_in_southern_california(real_data, part):
    study = Study.of(real_data / "catalogs" / "southern_california.csv.gz", 3.0, 0.1)
    assert cs.compare(*study.year(2003, part), seed=0).preferred == "ETAS"
