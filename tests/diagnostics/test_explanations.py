"""The gain's parts, the data beside a forecast, and the sensitivity of a comparison."""

import math
from functools import reduce

import markupsafe
import numpy as np
import pytest
from scipy import stats

import csep_scores as cs
from benchmarks import levels_b_value as b_world
from csep_scores.experiment.models import Reader
from csep_scores.stats.b_values import bin_excess, binned_b_value, excess_pvalue

from support import catalog, day, gridded, input_warnings, lattice, region, simulated

EDGES, CELLS = (5.0, 5.5, 6.0), lattice(6, 6)


def rates(seed, total=60):
    drawn = np.random.default_rng(seed).gamma(2, size=(36, 3)) * [1, 0.3, 0.1]
    return total * drawn / drawn.sum()


def forecast(values, name="A", days=(0, 3000)):
    return gridded(values, CELLS, EDGES, name=name, days=days)


def events_from(values, seed, days=(0, 3000)):
    rng = np.random.default_rng(seed)
    cell, size = np.divmod(np.repeat(np.arange(values.size), rng.poisson(values.ravel())), 3)
    places = np.array(CELLS)[cell] + rng.uniform(0.01, 0.99, (len(cell), 2))
    magnitudes = np.array(EDGES)[size] + rng.integers(0, 5, len(cell)) / 10
    rows = zip(*places.T, magnitudes.round(1), rng.uniform(*days, len(cell)), strict=True)
    return sorted(rows, key=lambda row: row[3])


def obvious_parts(first, second, events):
    number = len(events) * math.log(first.sum() / second.sum()) - first.sum() + second.sum()
    place = magnitude = 0
    for x, y, size, _ in events:
        cell, column = CELLS.index((int(x), int(y))), int((size - 5) / 0.5)
        for own, sign in (first, 1), (second, -1):
            place += sign * math.log(own[cell].sum() / own.sum())
            magnitude += sign * math.log(own[cell, column] / own[cell].sum())
    return [number, place, magnitude]


def test_each_part_in_each_window_is_the_obvious_one_and_they_add_up_to_the_gain():
    windows = [(0, 1000), (1000, 3000)]
    firsts, seconds = [rates(1, 20), rates(2, 50)], [rates(3, 35), rates(4, 30)]
    events = [events_from(own, 5, days) for own, days in zip(firsts, windows, strict=True)]
    pair = [
        [forecast(own, name, days) for own, days in zip(model, windows, strict=True)]
        for model, name in ((firsts, "A"), (seconds, "B"))
    ]
    observed = catalog(events[0] + events[1])
    result = cs.gain_by_component(*pair, observed)
    expected = np.array([*map(obvious_parts, firsts, seconds, events)])
    parts = ["number", "place", "magnitude"]
    assert result.table[parts].to_numpy() == pytest.approx(expected)
    assert result.over_time[parts].iloc[-1].tolist() == pytest.approx(expected.sum(axis=0))
    scores = [2 * cs.poisson_score(model, observed).observed_statistic for model in pair]
    assert result.number + result.place + result.magnitude == pytest.approx(scores[1] - scores[0])
    assert result.total == pytest.approx(scores[1] - scores[0])


@pytest.mark.parametrize(("n_catalogs", "is_limited"), [(2, True), (200, False)])
def test_few_catalogs_limit_the_gain(n_catalogs, is_limited):
    model = simulated([[(0.5, 0.5, 5.1)]] * n_catalogs, days=(0, 1))
    result = cs.gain_by_component(
        model, gridded([0.25] * 4, days=(0, 1)), catalog([(0.5, 0.5, 5.1)])
    )
    assert (result.number, result.place) == pytest.approx((0, math.log(4)))
    assert result.is_limited_by_catalogs == is_limited


def test_the_b_value_is_that_of_tinti_and_mulargia():
    counts = np.random.default_rng(0).poisson(300 * 10 ** (-0.11 * np.arange(150)))
    lower = 4 + 0.1 * np.arange(150)
    b, error = binned_b_value(lower, np.append(lower[1:], np.inf), counts)
    mean_excess = np.average(lower - 4, weights=counts)
    assert b == pytest.approx(math.log10(1 + 0.1 / mean_excess) / 0.1, rel=1e-5)
    assert error == pytest.approx(b / math.sqrt(counts.sum()), rel=0.01)


def test_the_counts_and_the_band_by_magnitude_and_through_time():
    events = events_from(rates(1), 2)
    table = cs.magnitude_frequency(forecast(rates(1)), catalog(events)).table
    expected = [rates(1)[:, first:].sum() for first in range(3)]
    assert table["observed"].tolist() == [sum(e[2] >= edge for e in events) for edge in EDGES]
    assert table["expected"].tolist() == pytest.approx(expected)
    assert table["upper"].tolist() == stats.poisson.ppf(0.975, expected).tolist()
    halfway = cs.cumulative_counts(forecast(rates(1)), catalog(events)).table.iloc[50]
    assert halfway["time"] == f"{day(1500):%Y-%m-%dT%H:%M:%S}"
    assert halfway["observed"] == sum(each[3] < 1500 for each in events)
    assert [halfway["expected"], halfway["lower"]] == pytest.approx(
        [30, stats.poisson.ppf(0.025, 30)]
    )


def test_the_band_of_catalogs_is_their_quantiles():
    catalogs = [[(0.5, 0.5, 5.1)] * size for size in range(100)]
    model = simulated(catalogs, region(magnitudes=EDGES), days=(0, 1))
    for diagnostic, row in (cs.cumulative_counts, -1), (cs.magnitude_frequency, 0):
        table = diagnostic(model, catalog([(0.5, 0.5, 5.1)])).table
        assert table[["expected", "lower", "upper"]].iloc[row].tolist() == [49.5, 2, 97]


@pytest.mark.parametrize(("b", "side"), [(1.6, "few"), (0.5, "many")])
def test_a_failure_in_magnitude_has_a_direction_and_both_b_values(b, side, tmp_path):
    def law(b):
        return np.tile(-np.diff([*10 ** (-b * np.array([0, 0.5, 1])), 0]), (36, 1)) * 12

    observed = catalog(events_from(law(1), 1))
    results = cs.run_experiment(
        {"A": forecast(law(b))}, observed, out=tmp_path, num_simulations=199, verbose=False
    )
    finding = results.consistency["A"].findings["magnitude"]
    assert f"too {side} large events" in finding
    assert f"b-value {b:.2f}, against" in finding


@pytest.fixture
def pair():
    return forecast(rates(1, 200)), forecast(rates(2, 150), "B")


def test_each_row_is_a_comparison_and_no_error_changes_nothing(pair):
    observed = catalog(events_from(rates(1, 200), 3))
    errors = {"magnitude_error": 0, "location_error_km": 0}
    table = cs.sensitivity(*pair, observed, num_catalogs=2, seed=1, **errors).table
    for change, options in ("none", {}), ("from M5.5", {"magnitude_range": (5.5, None)}):
        with input_warnings():
            usual = cs.compare(*pair, observed, seed=1, **options)
        assert table.loc[
            change, ["gain_per_earthquake", "pvalue", "robust_pvalue"]
        ].tolist() == pytest.approx([usual.gain_per_earthquake, usual.pvalue, usual.robust_pvalue])
    numbers = table.loc[:, "events":"robust_pvalue"]
    assert numbers.iloc[-1].tolist() == pytest.approx(numbers.iloc[0].tolist())
    assert table["grade"].iloc[-1] == table["grade"].iloc[0]


def test_mainshocks_are_compared_with_rates_that_are_scaled_to_them(pair):
    mainshocks = [(n % 6 + 0.5, n // 6 + 0.5, 5.6, 80 * n + 1) for n in range(36)]
    aftershocks = [(x, y, 5.0, when + 0.01) for x, y, _, when in mainshocks[:12]]
    table = cs.sensitivity(*pair, catalog(mainshocks + aftershocks), seed=1).table
    gain = sum(obvious_parts(0.75 * rates(1, 200), 0.75 * rates(2, 150), mainshocks))
    assert table.loc["mainshocks alone", ["events", "gain"]].tolist() == pytest.approx([36, gain])


@pytest.mark.parametrize(
    ("event", "error", "share"),
    [
        ((3.5, 3.5, 4.9), {"magnitude_error": 0.2}, stats.norm.sf(0.25)),
        ((3.5, 3.5, 5.0), {"magnitude_error": 0.2}, stats.norm.cdf(0.25)),
        ((3.5, -0.1, 5.2), {"location_error_km": 11.12}, stats.norm.sf(1)),
        ((3.5, 0.1, 5.2), {"location_error_km": 11.12}, stats.norm.cdf(1)),
    ],
)
def test_perturbed_events_cross_the_limits_from_either_side(pair, event, error, share):
    safe = [(1.5, 1.5, 6 + n % 10 / 10, 2.5 * n + 1) for n in range(500)]
    observed = catalog([(*event, 2.5 * n) for n in range(1000)] + safe)
    with input_warnings():
        result = cs.sensitivity(*pair, observed, thresholds=[], num_catalogs=9, seed=1, **error)
    assert result.table["events"].iloc[-1] == pytest.approx(500 + 1000 * share, abs=25)


def test_an_experiment_reads_no_window_again_for_its_sensitivity(tmp_path, monkeypatch):
    reads, read = [], Reader.read
    monkeypatch.setattr(Reader, "read", lambda self: reads.append(self.name) or read(self))
    series = [forecast(rates(1, 10), days=(200 * n, 200 * n + 200)) for n in range(10)]
    models = {"B": forecast(rates(2, 100), "B", (0, 2000)), "A": series}
    observed = catalog(events := events_from(rates(1, 100), 3, (0, 2000)))
    quick = {"workers": 1, "verbose": False, "tests": ["number_test"]}
    cs.run_experiment(models, observed, out=tmp_path / "plain", **quick)
    n_reads = reads.count("A")
    cs.run_experiment(models, observed, out=tmp_path / "more", magnitude_error=0.1, **quick)
    assert reads.count("A") == 2 * n_reads > 0
    saved = cs.experiment.load_results(tmp_path / "more").diagnostics["A"]["sensitivity"]
    assert len(saved.table) == 5
    page = (tmp_path / "more/report.html").read_text("utf-8")
    assert markupsafe.escape(saved.verdict) in page
    largest = np.argmax(obvious_parts(rates(1, 100), rates(2, 100), events))
    assert f"over B is largest by {('number', 'place', 'magnitude')[largest]}." in page
    assert "measured 1°, and lay within longitudes 0 to 6 and latitudes 0 to 6." in page
    assert "bins were 0.5 wide, with lower edges from 5 to 6." in page


def test_the_sensitivity_of_a_catalog_forecast_starts_from_its_comparison(pair):
    model = cs.simulate_catalogs(pair[0], 50, seed=0)
    observed, errors = catalog(events_from(rates(1, 200), 3)), {"magnitude_error": 0}
    with input_warnings():
        table = cs.sensitivity(model, pair[1], observed, num_catalogs=2, seed=1, **errors).table
        usual = cs.compare(model, pair[1], observed, seed=1)
    for row in 0, -1:
        assert table[["gain", "pvalue", "robust_pvalue"]].iloc[row].tolist() == pytest.approx(
            [usual.gain, usual.pvalue, usual.robust_pvalue]
        )


def test_the_test_of_the_b_value_against_the_exact_distribution():
    """Of the sum of the bin numbers of 30 events in two cells with other b-values."""
    rates = np.repeat([10 ** (-0.1 * b * np.arange(30)) for b in (0.8, 1.3)], 15, axis=0)
    exact = reduce(np.convolve, rates / rates.sum(axis=1, keepdims=True))
    for total in 65, 80, 110, 160, 190:
        bins = np.diff(np.linspace(0, total, 31).round()).astype(int)
        tails = exact[: total + 1].sum(), exact[total:].sum()
        assert excess_pvalue(*bin_excess(rates, bins)) == pytest.approx(2 * min(tails), rel=0.1)


@pytest.mark.parametrize(("stated", "fails"), [(1.2, False), (0.8, True)])
def test_far_too_many_large_events_fail_although_the_m_test_passes(tmp_path, stated, fails):
    edges = np.arange(4, 7.01, 0.1)
    catalog = next(cs.simulate_catalogs(b_world.forecast_of(1.2, 150, edges), 1, seed=1))
    forecast = b_world.forecast_of(stated, 150, edges)
    results = cs.run_experiment(forecast, catalog, out=tmp_path, report=False)
    assert results.tests["b"]["magnitude_test"].pvalue > 0.01
    finding = results.consistency["b"].findings.get("magnitude", "")
    assert finding.startswith("expects too many large events") == fails
