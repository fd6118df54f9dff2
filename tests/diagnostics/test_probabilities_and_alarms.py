"""Probability and alarm forecasts, against scikit-learn and against the grids that imply them."""

import itertools

import numpy as np
import pytest
from sklearn import metrics

import csep_scores as cs

from support import catalog, catalog_of, day, gridded, lattice, region, simulated

CELLS = lattice(12, 10, size=3.0)
REGION = region(CELLS, size=3.0)


def on_cells(values, window=0, kind=cs.ProbabilityForecast, name="p", cells=REGION):
    period = {"start_time": day(window), "end_time": day(window + 1)}
    return kind(values, region=cells, min_magnitude=5, name=name, **period)


@pytest.fixture(scope="module")
def world():
    """Three days of probabilities with many ties, the active cells, and their catalog."""
    rng = np.random.default_rng(0)
    chances = (rng.beta(0.5, 3, (3, len(CELLS))).round(1)).clip(0.01, 0.99)
    active = rng.random(chances.shape) < chances
    events = [(*np.add(CELLS[c], 1.5), 5.5, window + 0.5) for window, c in np.argwhere(active)]
    return chances, active, catalog(events + events[:9])


def series(values, **options):
    return [on_cells(row, window, **options) for window, row in enumerate(values)]


def test_scikit_learn_agrees(world):
    chances, active, events = world
    truth, stated, forecasts = active.ravel(), chances.ravel(), series(chances)
    for score, peer in (
        (cs.brier_score, metrics.brier_score_loss),
        (cs.interval_score, metrics.log_loss),
    ):
        assert score(forecasts, events).score / len(CELLS) == pytest.approx(peer(truth, stated))
    roc = cs.roc_diagram({"p": forecasts}, events)
    assert roc.auc["p"] == pytest.approx(metrics.roc_auc_score(truth, stated))
    assert roc.average_precision["p"] == pytest.approx(
        metrics.average_precision_score(truth, stated)
    )
    corners = np.column_stack(metrics.roc_curve(truth, stated, drop_intermediate=False)[:2])
    ours = np.column_stack([roc.false_alarm_rates["p"], roc.hit_rates["p"]])
    assert {*map(tuple, ours.round(9))} <= {*map(tuple, corners.round(9))}
    assert metrics.auc(*ours.T) == pytest.approx(roc.auc["p"])
    points = np.column_stack(metrics.precision_recall_curve(truth, stated)[:2]).round(9)
    assert {*zip(roc.precision["p"].round(9), roc.recall["p"].round(9), strict=True)} <= {
        *map(tuple, points)
    }


@pytest.mark.parametrize("score", [cs.brier_score, cs.interval_score])
def test_the_binary_scores_are_proper(score):
    truth, cells = np.array([0.1, 0.7]), region([(0, 0), (1, 0)])

    def expected(stated):
        forecast, total = on_cells(stated, cells=cells), 0
        for active in itertools.product([0, 1], repeat=2):
            events = catalog([(x + 0.5, 0.5) for x in np.flatnonzero(active)])
            total += np.prod(np.where(active, truth, 1 - truth)) * score(forecast, events).score
        return total

    assert expected(truth) < min(
        expected(truth + step) for step in 0.03 * np.r_[np.eye(2), -np.eye(2)]
    )


def test_alarms_have_only_their_order(world):
    chances, _, events = world
    alarms = series(100 * np.log(chances), kind=cs.AlarmForecast)
    for diagram, measure in (cs.roc_diagram, "auc"), (cs.molchan_diagram, "area_skill"):
        both = getattr(diagram({"a": alarms, "p": series(chances)}, events), measure)
        assert both["a"] == pytest.approx(both["p"])
    for refused in cs.brier_score, cs.poisson_score:
        with pytest.raises(cs.InputError, match="alarm"):
            refused(alarms, events)
    with pytest.raises(cs.InputError, match="probability"):
        cs.poisson_score(series(chances), events)


def test_molchan_against_a_reference_follows_a_slow_formula(world):
    chances, active, events = world
    order = np.random.default_rng(1).normal(size=chances.shape)
    alarms, reference = series(order, kind=cs.AlarmForecast, name="a"), series(chances)
    result = cs.molchan_diagram({"a": alarms}, events, benchmark=reference)
    below = [
        chances[order < each].sum() + chances[order == each].sum() / 2 for each in order[active]
    ]
    assert result.area_skill["a"] == pytest.approx(np.mean(below) / chances.sum())
    row = result.table.loc["a"]
    assert row["lower"] < 0.5 < row["upper"]
    raised = result.alarms["a"] > 0
    gain = (1 - result.misses["a"][raised]) / result.alarms["a"][raised]
    assert result.probability_gain["a"][raised] == pytest.approx(gain)
    assert "area_skill" in repr(result)


def test_the_roc_test_counts_sequences(world):
    chances, _, events = world
    result = cs.roc_diagram({"p": series(chances)}, events)
    assert result.table.loc["p", "pvalue"] < 0.01
    one = cs.roc_diagram({"p": series(chances)}, events, sequences=np.zeros(events.event_count))
    assert (one.n_sequences, one.table.loc["p", "pvalue"]) == (1, 1)
    itself = cs.roc_diagram(
        {"p": series(chances)}, events, benchmark=series(chances / 10, name="q")
    )
    assert itself.table.loc["p", ["gain", "pvalue"]].tolist() == [0, 1]


def test_a_grid_is_compared_by_the_probability_that_it_implies():
    rates = np.array([[0.9, 1.0, 0.2], [0.5, 0.1, 0.1], [3.0, 0.3, 0.0], [0.1, 0.02, 0.01]])
    grid = gridded(rates, magnitudes=(4.0, 5.0, 6.0), days=(0, 1))
    events, stated = catalog_of([[0, 2, 1], [1, 0, 0], [0, 0, 0], [0, 0, 0]], grid), np.full(4, 0.3)
    with pytest.warns(cs.InputWarning):
        verdict = cs.compare(on_cells(stated, cells=region()), grid, events, seed=0)
    implied = 1 - np.exp(-rates[:, 1:].sum(axis=1))
    own, other = (metrics.log_loss([1, 0, 0, 0], p, normalize=False) for p in (stated, implied))
    assert verdict.gain == pytest.approx(other - own)


def test_catalogs_are_compared_by_their_share_with_an_event():
    catalogs = simulated([[(0.5, 0.5)] * 3, [(0.5, 0.5), (1.5, 0.5)], [], []], days=(0, 1))
    verdict = cs.compare(
        on_cells([0.3] * 4, cells=region()), catalogs, catalog([(0.5, 0.5)]), seed=0
    )
    shares = np.array([0.5, 0, 0.25, 0])
    fair = np.sum((shares - [1, 0, 0, 0]) ** 2 - shares * (1 - shares) / 3)
    assert verdict.gain == pytest.approx(fair - (0.49 + 3 * 0.09))


@pytest.mark.parametrize("values", [[0.1] * 3, [0.1, 0.2, 1.2, 0], [0.1, np.nan, 0, 0], ["a"] * 4])
def test_bad_probabilities(values):
    with pytest.raises(cs.InputError, match=r"of p\b|p has"):
        on_cells(values, cells=region())


def test_a_grid_measures_the_alarms_by_its_active_cells(world):
    chances, _, events = world
    grids = [
        gridded(-np.log1p(-row), CELLS, size=3.0, days=(i, i + 1)) for i, row in enumerate(chances)
    ]
    alarms = {"a": series(-chances, kind=cs.AlarmForecast)}
    by_rates, by_chances = (
        cs.molchan_diagram(alarms, events, benchmark=b) for b in (grids, series(chances))
    )
    np.testing.assert_allclose(by_rates.table, by_chances.table)
    untested = cs.molchan_diagram({"g": grids}, events, benchmark=grids)
    assert np.isnan(untested.table.loc["g", "pvalue"])
    assert "count='events'" in untested.reason
