"""What a comparison claims: for these sequences, across them, and beyond them."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import csep_scores as cs
from benchmarks import levels_conditional
from benchmarks.etas_world import TYPICAL
from benchmarks.real_catalogs import Study

from support import START, catalog, gridded, lattice

DAYS = 1800


class Independent:
    """Events with no aftershocks, from a rough map of 20 by 20 cells."""

    def __init__(self, size, cell, seed=0):
        rng, self.cell, self.cells = np.random.default_rng(seed), cell, lattice(20, 20, size=cell)
        shares = rng.lognormal(0, 0.6, 400)
        self.mean = size * shares / shares.sum()
        self.hit = rng.choice(400, size, p=self.mean / size)
        places = np.array(self.cells)[self.hit] + rng.uniform(0.01, 0.99, (size, 2)) * cell
        magnitudes, days = 3 + rng.exponential(0.434, size), rng.uniform(0, DAYS, size)
        self.events = np.column_stack([places, magnitudes, days])

    def forecast(self, rates, name="model", days=(0, DAYS)):
        return gridded(rates, self.cells, (3.0,), self.cell, name, days)

    def compared(self, first, second, events=None):
        pair = self.forecast(first, "first"), self.forecast(second, "second")
        return cs.compare(*pair, catalog(self.events if events is None else events), seed=0)


@pytest.mark.parametrize("cell", [0.1, 2.0])
def test_with_many_independent_events_the_truth_is_better(cell):
    world = Independent(1000, cell)
    truth, uniform = world.mean, np.full(400, 2.5)
    for first, second in (truth, 3 * truth), (truth, uniform), ((truth + uniform) / 2, uniform):
        result = world.compared(first, second)
        assert result.signed_grade == "better"
        # In the small region the windows join many events by chance.
        assert (result.n_units < 600) == (cell == 0.1)
        assert result.missing_events < (300 if cell == 0.1 else 100)


@pytest.mark.parametrize("is_updated", [False, True])
def test_one_small_aftershock_hardly_changes_the_stress_test(is_updated):
    world = Independent(460, 4.0)
    worst = np.argmin(world.mean[world.hit])
    aftershock = [*world.events[worst, :2], 3.0, world.events[worst, 3] + 0.1]
    pair = [world.forecast(rates) for rates in (world.mean, np.full(400, 460 / 400))]
    if is_updated:
        halves = (0.49, (0, 900)), (0.51, (900, DAYS))
        pair = [[world.forecast(x * f.data, days=days) for x, days in halves] for f in pair]
    before, after = (
        cs.compare(*pair, catalog(events), sequences=[*range(460), worst][: len(events)], seed=0)
        for events in (world.events, [*world.events, aftershock])
    )
    assert before.grade == after.grade == "better"
    assert after.reversal < 1.2 * before.reversal


def test_seventy_years_tell_a_map_from_five_times_itself(real_data):
    study = Study.of(real_data / "catalogs" / "california.csv.gz", 3.95, 0.1)
    result = cs.compare(*study.too_high(1949, 2018, 5), seed=0)
    assert result.signed_grade == "better"
    assert result.largest_sequence < result.missing_events < result.break_even_events


def test_a_refreshed_map_keeps_the_frozen_maps_verdict(real_data):
    study = Study.of(real_data / "catalogs" / "southern_california.csv.gz", 3, 0.1)
    frozen, refreshed = (cs.compare(*f(2014), seed=0) for f in (study.block, study.refreshed))
    assert (refreshed.units, refreshed.n_units) == ("sequences", frozen.n_units)
    assert refreshed.grade == frozen.grade == "better"


def test_the_sequences_of_an_updated_forecast_share_its_expected_counts():
    rng, size = np.random.default_rng(1), 60
    world = Independent(40, 4.0)
    edges = np.cumsum(np.append(0, rng.choice([20, 40], size)))
    world.events[:, 3] *= edges[-1] / DAYS
    window, lengths = np.searchsorted(edges, world.events[:, 3]) - 1, np.diff(edges)
    own = np.outer(lengths * rng.lognormal(0, 1, size), world.mean / DAYS)
    other = np.outer(lengths, np.full(400, 0.1 / DAYS))
    pair = [
        [world.forecast(rates[w], days=edges[w : w + 2].tolist()) for w in range(size)]
        for rates in (own, other)
    ]
    labels = np.arange(40) // 2
    result = cs.compare(*pair, catalog(world.events), sequences=labels, seed=0)

    lag = np.arange(size)[:, None] - window
    weights = 10 ** world.events[:, 2] * np.where(lag > 0, 1 / lag.clip(1), 0.001 / (1 + abs(lag)))
    activity, expected = weights.sum(axis=1), (other - own).sum(axis=1)
    usual = np.median((expected / lengths)[activity <= np.quantile(activity, 0.25)])
    shares = (expected - usual * lengths) @ (weights / activity[:, None])
    gains = np.bincount(labels, np.log(own / other)[window, world.hit] + shares)
    table = result.unit_table.set_index(result.unit_table["label"].astype(int)).sort_index()
    assert table["gain"].to_numpy() == pytest.approx(gains)
    assert result.gain == pytest.approx(gains.sum() + usual * edges[-1])
    assert list(table["windows"]) == [len(set(window[labels == each])) for each in range(20)]


def test_a_sequence_that_is_under_way_throughout_bears_all_the_expected_counts():
    world = Independent(8, 4.0)
    decaying = [world.forecast(world.mean / (1 + d), days=(d, d + 1)) for d in range(20)]
    fixed = cs.split_windows(world.forecast(world.mean, days=(0, 20)), "1D")
    others = [(*event[:3], 1.5 + 2 * row) for row, event in enumerate(world.events)]
    unshared = []
    for first_day in 0, 3:
        own = [(1.0, 1.0, 4.0, days) for days in np.arange(first_day + 0.1, 20, 0.2)]
        labels = [*range(8), *[8] * len(own)]
        result = cs.compare(decaying, fixed, catalog(others + own), sequences=labels)
        unshared.append(result.gain - result.unit_gains.sum())
    assert unshared[0] == pytest.approx(0, abs=1e-9)
    assert unshared[1] < -1


def test_the_signed_grade_is_the_first_forecasts():
    world = Independent(300, 2.0)
    one, other = (
        world.compared(world.mean, 5 * world.mean),
        world.compared(5 * world.mean, world.mean),
    )
    assert (one.grade, other.grade) == ("better", "better")
    assert (one.signed_grade, other.signed_grade) == ("better", "worse")
    few = world.compared(5 * world.mean, world.mean, world.events[:3])
    assert few.signed_grade == "too few units"


def test_a_lead_that_fails_the_stress_test_says_what_would_undo_it():
    world = Independent(300, 2.0)
    models = world.forecast(world.mean, "A"), world.forecast(3 * world.mean, "B")
    options = {"missing_events": 2000, "seed": 0}
    result = cs.compare(*models, catalog(world.events), **options)
    said = (
        "in this period, but the lead over B fails a stress test with 2,000 more earthquakes; at "
        f"the cost that this test assumes, {np.ceil(result.break_even_events):.0f} would undo it "
        f"altogether, and the largest sequence had {result.largest_sequence}"
    )
    assert result.verdict == f"A is ahead {said}"
    ranking = cs.rank_forecasts(models, catalog(world.events), **options)
    assert ranking.verdict == f"A scores best. It is ahead of B {said}."
    even = cs.compare(*models, catalog(world.events), missing_events=result.break_even_events)
    assert even.reversal == pytest.approx(even.gain)


def test_a_table_without_its_catalog_may_be_one_sequence():
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"A": rng.random(365), "B": 1.1}, pd.date_range(START, periods=365))
    ranking = cs.rank_scores(table, seed=0)
    assert ranking.verdict.endswith("all of this may be a single sequence.")
    assert "just a single sequence" in ranking.reason
    assert np.isnan(ranking.pairs[["conditional_lower", "missing_events"]]).all(axis=None)
    assert "sequence" not in cs.rank_scores(table, block_length=1, seed=0).verdict


@pytest.mark.parametrize("step", [None, "600D"])
def test_the_conditional_interval_follows_its_formula(step):
    world = Independent(50, 2.0)
    world.events[:, 3] = 600 + world.events[:, 3] / 3
    pair = [world.forecast(rates) for rates in (world.mean, np.full(400, 0.2))]
    gains, without_events, times = np.log(world.mean / 0.2)[world.hit], 80 - 50, 1
    if step:
        # Every event lies in both windows.
        pair = [cs.split_windows(each, "1200D", step=step) for each in pair]
        without_events, times = 30 * 4 / 3, 2
    result = cs.compare(*pair, catalog(world.events), sequences=np.zeros(50), alpha=0.1)
    margin = 1.644854 * np.sqrt(gains @ gains) / 50
    gain = (gains.sum() + without_events / times) / 50
    assert result.conditional_interval == pytest.approx((gain - margin, gain + margin))
    assert result.information_interval == pytest.approx(result.conditional_interval)
    assert result.grade == "too few units"
    assert f"(90% interval {gain - margin:.3g} to {gain + margin:.3g}, for this sequence only)" in (
        result.verdict
    )
    assert "inf " not in repr(result)


def test_the_conditional_interval_needs_events_and_their_gains():
    world = Independent(50, 2.0)
    pair = [world.forecast(rates) for rates in (world.mean, np.full(400, 0.2))]
    assert np.isnan(cs.compare(*pair, catalog()).conditional_interval).all()
    by_window = cs.compare(*pair, catalog(world.events), score="crps")
    assert np.isnan(by_window.conditional_interval).all()


def test_the_conditional_interval_allows_for_differences_where_no_event_fell():
    world = Independent(50, 2.0)
    holed = np.where(np.isin(np.arange(400), world.hit), 1.001, 0.5) * world.mean
    result = world.compared(holed, world.mean)
    error = np.sqrt((holed - world.mean) @ np.minimum(np.log(holed / world.mean), 0))
    assert np.ptp(result.conditional_interval) == pytest.approx(2 * 1.959964 * error / 50)
    assert result.information_interval == result.conditional_interval
    split = [cs.split_windows(world.forecast(rates), "200D") for rates in (holed, world.mean)]
    by_groups = cs.compare(*split, catalog(world.events), units="groups", seed=0)
    assert by_groups.conditional_interval == pytest.approx(result.conditional_interval)


@pytest.mark.parametrize("score", ["poisson_score", "quadratic_score"])
def test_an_updated_forecast_does_not_clearly_win_by_ruling_out_a_few_cells(score):
    world = Independent(50, 2.0)
    holed = world.mean.copy()
    holed[np.setdiff1d(np.arange(400), world.hit)[:8]] *= 0.001
    pair = [
        [world.forecast(x * rates, days=days) for x, days in ((0.4, (0, 900)), (0.6, (900, DAYS)))]
        for rates in (holed, world.mean)
    ]
    result = cs.compare(*pair, catalog(world.events), score=score, seed=0)
    gain, margin = (world.mean - holed).sum() / 50, np.log(40) / 50
    assert 0 < gain < margin
    assert result.information_interval == pytest.approx((gain - margin, gain + margin))


def test_a_ranking_of_one_sequence_shows_its_conditional_intervals():
    world = Independent(50, 2.0)
    models = [world.forecast(x * world.mean, f"times {x}") for x in (1, 3, 9)]
    ranking = cs.rank_forecasts(models, catalog(world.events), sequences=np.zeros(50))
    ends = 50 * np.array(cs.compare(*models[::2], catalog(world.events)).conditional_interval)
    assert repr(ranking).split()[-2:] == [f"{end:.4g}" for end in ends]
    ax = ranking.plot()
    assert "for these sequences only" in ax.get_title()
    assert any(np.array_equal(np.round(line.get_xdata(), 6), ends.round(6)) for line in ax.lines)
    plt.close("all")


def test_the_conditional_interval_covers_in_one_sequence():
    covered = [each for _, (each,) in levels_conditional.one_sequence(TYPICAL, 120)]
    assert 0.89 <= np.mean(covered) < 1


def test_a_rankings_intervals_agree_with_its_grades():
    rng, moved = np.random.default_rng(0), 0
    for number in range(60):
        size = rng.choice([9, 12, 40])
        table = pd.DataFrame(rng.normal([0, 0.7, 1.5, 3], 1, (size, 4)), columns=[*"ABCD"]) + 9
        pairs = cs.rank_scores(table, block_length=1, num_simulations=2999, seed=number).pairs
        clear = pairs["grade"].isin(["better", "ahead"])
        assert list(pairs["lower"] > 0) == list(clear)
        moved += (clear & (pairs["uncorrected_pvalue"] > 0.05 / 3)).sum()
    assert moved > 5
