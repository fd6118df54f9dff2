"""`compare`: its units, its numbers and its words."""

import csep.plots
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import csep_scores as cs

from support import catalog, gridded, lattice

# Cells of five degrees, so that events at the centres of different cells are never one sequence.
CELLS = lattice(4, 3, size=5.0)
CENTRES = np.array(CELLS) + 2.5
DAYS = (0, 40)


def forecast(rates, name, days=DAYS):
    return gridded(rates, CELLS, size=5.0, name=name, days=days)


RATES = np.r_[np.linspace(1.5, 2.4, 10), 0.5, 0.5]
A, B = forecast(RATES, "A"), forecast(np.full(12, RATES.mean()), "B")
# One event in each of ten cells, and three aftershocks of the last.
HIT = [*range(10), 9, 9, 9]
EVENTS = [(*CENTRES[cell], 6.5 if row == 9 else 5.5, 3 * row + 0.5) for row, cell in enumerate(HIT)]
OBSERVED = catalog(EVENTS)


def updated(model, seed):
    rng = np.random.default_rng(seed)
    return [
        forecast(model.data[:, 0] / 40 * rng.uniform(0.99, 1.01, 12), model.name, (day, day + 1))
        for day in range(40)
    ]


def test_one_window_is_compared_over_its_sequences():
    result = cs.compare(A, B, OBSERVED)
    gains = np.bincount(HIT, np.log(RATES / RATES.mean())[HIT])
    assert (result.units, result.n_units) == ("sequences", 10)
    assert result.unit_gains == pytest.approx(gains)
    assert result.gain == pytest.approx(cs.information_gain(A, B, OBSERVED).total)
    assert result.observed_statistic == result.gain_per_earthquake == result.gain / 13
    assert result.pvalue == pytest.approx(cs.stats.sign_flip_test(0 * gains, gains).pvalue)
    top = result.deciding.iloc[0]
    assert (top["magnitude"], top["events"], top["longitude"]) == (6.5, 4, CENTRES[9, 0])
    assert top["share"] == pytest.approx(gains[9] / gains.sum())
    assert (
        "the sequence of the M6.5 earthquake of 2020-01-28 at 2.5 N, 17.5 E (4 events)"
        in result.decided_by
    )


def test_only_the_top_grade_prefers_a_forecast():
    level = cs.compare(A, B, OBSERVED, alpha=0.01)
    assert (level.grade, level.leader, level.verdict) == ("no clear difference", None, level.grade)
    ahead = cs.compare(B, A, OBSERVED, alpha=0.08)
    assert (ahead.grade, ahead.leader, ahead.preferred) == ("ahead", "A", None)
    assert "the lead over B fails a stress test with 13 more earthquakes" in ahead.verdict
    better = cs.compare(B, A, OBSERVED, alpha=ahead.robust_pvalue)
    assert (better.grade, better.preferred, better.verdict) == ("better", "A", "A is better")


@pytest.mark.parametrize("length", ["1D", "7D"])
def test_the_length_of_the_windows_does_not_matter(length):
    whole = cs.compare(A, B, OBSERVED)
    split = cs.compare(*(cs.split_windows(f, length)[::-1] for f in (A, B)), OBSERVED)
    assert split.pvalue == whole.pvalue
    assert split.robust_pvalue == pytest.approx(whole.robust_pvalue, rel=1e-12)
    assert split.gain_interval == pytest.approx(whole.gain_interval)
    assert split.reversal == pytest.approx(whole.reversal)


def test_the_order_of_the_cells_does_not_matter():
    other = forecast(RATES**0.3, "B")
    turned = gridded((RATES**0.3)[::-1], CELLS[::-1], size=5.0, name="B", days=DAYS)
    assert cs.compare(A, turned, OBSERVED).reversal == pytest.approx(
        cs.compare(A, other, OBSERVED).reversal
    )


def test_an_event_in_overlapping_windows_is_in_one_sequence():
    result = cs.compare(*(cs.split_windows(f, "10D", step="2D") for f in (A, B)), OBSERVED)
    assert (result.n_units, result.unit_table["events"].sum()) == (10, 13)
    assert result.unit_gains.sum() == pytest.approx(result.gain)


@pytest.mark.parametrize("events", [[], EVENTS[:5]])
def test_unequal_totals_alone_never_decide(events):
    result = cs.compare(A, forecast(100 * RATES, "B"), catalog(events))
    assert result.pvalue >= 1 / 16
    assert (result.grade, result.gain_interval) == ("too few units", (-np.inf, np.inf))
    assert result.verdict.startswith("no verdict: A beat B in this period, by ")
    assert "not enough independent earthquake sequences" in result.verdict
    assert result.verdict.endswith("at least 6 are needed")
    daily = cs.compare(updated(A, 0), updated(forecast(100 * RATES, "B"), 1), catalog(events))
    assert daily.grade == "too few units"


def test_no_events_are_too_few_even_if_the_scores_are_equal():
    assert cs.compare(A, B, catalog()).grade == "too few units"


def test_a_gain_from_empty_cells_alone_does_not_decide():
    # All ten sequences favour A a little. But had one event fallen in the last cell, B would lead.
    other = np.r_[0.999 * RATES[:11], 3.0]
    result = cs.compare(forecast(np.r_[RATES[:11], 0.01], "A"), forecast(other, "B"), OBSERVED)
    assert (result.unit_gains > 0).all()
    assert result.grade == "no clear difference"
    assert "where no event fell" in result.reason


def test_rounding_is_no_difference():
    result = cs.compare(A, forecast(RATES * (1 + 1e-15), "B"), OBSERVED)
    assert (result.pvalue, result.grade) == (1, "no clear difference")


def test_groups_of_windows_are_for_other_scores_or_on_request():
    first, second = updated(A, 0), cs.split_windows(B, "1D")
    result = cs.compare(first, second, OBSERVED, units="groups")
    daily = cs.information_gain(first, second, OBSERVED).per_window
    assert (result.units, result.units_reason) == ("groups of windows", "as requested")
    # Of the 24 groups, those with no event join the one before. The last four events are one unit.
    group = np.arange(40) * 24 // 40
    starts = np.searchsorted(group, group[:30:3])
    assert result.unit_gains == pytest.approx(np.add.reduceat(daily, starts))
    blocks = cs.compare(first, second, OBSERVED, block_length=5)
    peer = cs.permutation_test(first, second, OBSERVED, block_length=5)
    assert blocks.pvalue == pytest.approx(peer.pvalue)
    assert np.divide(blocks.gain_interval, 40) == pytest.approx(peer.test_distribution)
    usual = cs.compare(first, second, OBSERVED)
    assert (usual.units, usual.n_units) == ("sequences", 10)
    assert usual.units_reason == "A is updated over time"
    assert cs.compare(first, second, OBSERVED, block_length=1).units == "windows"
    assert cs.compare(cs.split_windows(A, "1D"), second, OBSERVED, score="crps").n_units == 10
    assert cs.compare(A, B, OBSERVED, score="crps").grade == "too few units"
    with pytest.raises(cs.InputError, match="does not split by event"):
        cs.compare(A, B, OBSERVED, score="crps", units="sequences")


def test_a_sequence_is_one_unit_also_if_another_interrupts_it():
    days = {0: range(20), 11: [10.6, 10.7, 10.8], 2: [30]}
    events = [(*CENTRES[cell], 5.0, day + 0.1) for cell, own in days.items() for day in own]
    labels = [cell for cell, own in days.items() for _ in own]
    result = cs.compare(
        updated(A, 0), updated(B, 1), catalog(events), sequences=labels, units="groups"
    )
    assert list(result.unit_table["windows"]) == [28, 2, 10]
    assert result.unit_gains.sum() == pytest.approx(result.gain)


@pytest.mark.parametrize("pair", [(A, B), (updated(A, 0), updated(B, 1))])
def test_the_verdicts_sequences_are_those_of_find_sequences(pair):
    observed = next(cs.simulate_etas(A, 1, seed=2))
    labels = [f"sequence {9 - number}" for number in cs.find_sequences(observed)]
    found, given = (cs.compare(*pair, observed, sequences=s, seed=0) for s in (None, labels))
    assert (found.pvalue, found.robust_pvalue) == (given.pvalue, given.robust_pvalue)
    assert found.unit_gains == pytest.approx(given.unit_gains)


@pytest.mark.parametrize(
    "options",
    [
        {"score": "quadratic_score"},
        {"score": "quadratic_score", "marginal": "number"},
        {"score": "quadratic_score", "rate_floor": 0.6},
        {"score": "poisson_score", "rate_floor": 0.6, "region": np.arange(12) < 11},
    ],
)
@pytest.mark.filterwarnings("ignore:.* simulated events of:csep_scores.ExcludedEventsWarning")
def test_the_units_hold_all_of_the_gain_that_depends_on_the_events(options):
    catalogs = cs.simulate_catalogs(A, 20, seed=0)
    result, without = (
        cs.compare(catalogs, B, events, **options) for events in (OBSERVED, catalog())
    )
    assert result.unit_gains.sum() == pytest.approx(result.gain - without.gain)
    assert result.n_units == 10
    assert result.pvalue <= result.robust_pvalue <= 1


def test_sequences_do_not_span_replicates():
    first, second = (forecast(f.data, f.name, None) for f in (A, B))
    assert cs.compare([first] * 3, [second] * 3, [OBSERVED] * 3, seed=0).n_units == 30
    labels = [["x"] * 13] * 3
    assert cs.compare([first] * 3, [second] * 3, [OBSERVED] * 3, sequences=labels).n_units == 3
    assert cs.compare([first] * 3, [second] * 3, [OBSERVED] * 3, units="groups").units == "windows"


def test_labels_follow_the_order_of_the_catalog():
    events = [(50.0, 50.0, 5.5, 1), *EVENTS[::-1]]
    labels = [None, *(f"cell {cell // 2}" for cell in HIT[::-1])]
    with pytest.warns(cs.ExcludedEventsWarning):
        result = cs.compare(A, B, catalog(events), sequences=labels)
    assert list(result.unit_table["label"]) == [f"cell {number}" for number in range(5)]
    gains = np.log(RATES / RATES.mean())[HIT]
    assert result.unit_gains == pytest.approx(np.bincount(np.array(HIT) // 2, gains))
    with pytest.raises(cs.InputError, match="each of the 13 events"):
        cs.compare(A, B, OBSERVED, sequences=labels)
    with pytest.raises(cs.InputError, match="lacks the labels of 1 evaluated event"):
        cs.compare(A, B, OBSERVED, sequences=labels[:13])


def test_an_infinite_score_has_no_grade():
    with pytest.warns(cs.InfiniteScoreWarning):
        result = cs.compare(A, forecast(np.r_[0, RATES[1:]], "B"), OBSERVED)
    assert (result.status, result.grade, result.preferred) == ("infinite", "not valid", None)
    assert "probability zero" in result.plot().texts[0].get_text()
    plt.close("all")


def test_the_result_is_saved_whole_and_pycsep_draws_it(tmp_path):
    result = cs.compare(A, B, OBSERVED)
    cs.save_result(result, tmp_path / "result.json")
    loaded = cs.load_result(tmp_path / "result.json")
    assert isinstance(loaded, cs.VerdictResult)
    assert repr(loaded) == repr(result)
    pd.testing.assert_frame_equal(loaded.deciding, result.deciding)
    assert loaded.plot().get_title() == result.plot().get_title()
    ax = csep.plots.plot_comparison_test([loaded], show=False)
    assert result.gain_per_earthquake in [line.get_ydata()[0] for line in ax.lines]
    plt.close("all")


def test_the_relm_experiment(real_data):
    observed = cs.io.load_catalog(real_data / "relm" / "observed.csv")
    aftershock, mainshock = cs.datasets.helmstetter(), cs.datasets.helmstetter(aftershocks=False)
    uniform = cs.compare(aftershock, cs.uniform_forecast(aftershock), observed)
    assert (uniform.n_units, uniform.grade, round(uniform.pvalue, 3)) == (12, "better", 0.004)
    assert "M7.2 earthquake of 2010-04-04 at 32.3 N, 115.3 W (17 events)" in uniform.decided_by
    level = cs.compare(aftershock, mainshock, observed)
    assert (level.grade, round(level.pvalue, 2)) == ("no clear difference", 1.0)
