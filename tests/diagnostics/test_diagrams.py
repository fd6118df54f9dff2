import csep.plots
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import trapezoid

import csep_scores as cs

from support import catalog, catalog_of, gridded, lattice, simulated

CELLS = lattice(8, 8)
RATES = np.random.default_rng(0).lognormal(-1, 1.2, 64).round(1) + 0.05
TRUTH = gridded(RATES, CELLS, name="truth", days=(0, 1))
FLAT = gridded(np.full(64, RATES.mean()), CELLS, name="flat", days=(0, 1))
DAYS = list(cs.simulate_catalogs(TRUTH, 60, seed=1))


def test_the_molchan_curve_is_pycseps():
    events = catalog_of(DAYS[0].spatial_counts().astype(int), TRUTH)
    alarms, misses = (
        csep.plots.plot_Molchan_diagram(TRUTH, events, show=False).lines[0].get_xydata().T
    )
    result = cs.molchan_diagram([TRUTH, FLAT], events)
    assert_allclose(
        np.interp(alarms[1:], result.alarms["truth"], result.misses["truth"]), misses[1:], atol=1e-9
    )
    assert result.area_skill == pytest.approx({"truth": 1 - trapezoid(misses, alarms), "flat": 0.5})


def test_the_benchmark_is_the_diagonal():
    models = {"truth": [TRUTH] * 60, "flat": [FLAT] * 60}
    relative = cs.molchan_diagram(models, DAYS, benchmark=[TRUTH] * 60, count="events").area_skill
    assert relative == pytest.approx({"truth": 0.5, "flat": 0.5}, abs=0.02)
    plain, by_flat = (
        cs.molchan_diagram(models, DAYS, benchmark=b).area_skill for b in (None, [FLAT] * 60)
    )
    assert by_flat == pytest.approx(plain)
    assert cs.molchan_diagram(TRUTH, catalog()).status == "not-valid"


def test_murphy_areas_and_the_decomposition_agree_with_the_score():
    models = {"truth": [TRUTH] * 60, "flat": [FLAT] * 60}
    logs = np.linspace(-20, 4, 100_000)
    murphy = cs.murphy_diagram(models, DAYS, thresholds=np.exp(logs))
    table = cs.score_decomposition(models, DAYS).table
    counts = np.array([events.spatial_counts() for events in DAYS])
    perfect = cs.rules.poisson_score(counts, counts).sum() / 60
    for name, windows in models.items():
        score = cs.poisson_score(windows, DAYS).score
        assert trapezoid(murphy.curves[name], logs) == pytest.approx(score - perfect, rel=1e-3)
        assert murphy.areas[name] == pytest.approx(score - perfect)
        assert table.loc[name] @ np.array([0, 1, -1, 1]) == pytest.approx(score)
    assert table.loc["flat", "discrimination"] == pytest.approx(0, abs=1e-9)
    reliability = cs.reliability_diagram(models["truth"], DAYS, seed=0)
    assert 64 * reliability.observed_statistic == pytest.approx(
        table.loc["truth", "miscalibration"]
    )


@pytest.mark.parametrize("name", ["murphy_diagram", "reliability_diagram", "score_decomposition"])
def test_an_event_at_a_zero_rate_shows_in_the_status(name):
    result = cs.evaluate(name, gridded([0, 1, 2, 3]), catalog([(0.5, 0.5), (1.5, 1.5)]))
    assert (result.status, result.observed_statistic) == ("infinite", np.inf)
    assert result.plot().has_data()


@pytest.mark.parametrize("as_catalogs", [False, True])
def test_reliability_bands_hold_the_truth_and_not_a_biased_forecast(as_catalogs):
    def outside(forecast, days):
        forecast = cs.simulate_catalogs(forecast, 2000, seed=2) if as_catalogs else forecast
        result = cs.reliability_diagram([forecast] * 20, days, seed=0)
        return np.mean((result.recalibrated < result.lower) | (result.recalibrated > result.upper))

    pool = list(cs.simulate_catalogs(TRUTH, 300, seed=3))
    assert 0.02 < np.mean([outside(TRUTH, pool[i : i + 20]) for i in range(0, 300, 20)]) < 0.17
    assert outside(gridded(RATES * 2, CELLS), pool[:20]) > 0.7


def test_the_pit_is_flat_for_the_truth_and_u_shaped_when_counts_vary_more():
    assert cs.pit_histogram([TRUTH] * 60, DAYS, marginal="space", seed=0).pvalue > 0.01
    rng = np.random.default_rng(4)
    bursts = [catalog_of(rng.poisson(RATES * rng.gamma(2, 0.5)), TRUTH) for _ in range(400)]
    result = cs.pit_histogram([TRUTH] * 100, bursts[:100], seed=0)
    assert min(result.counts[[0, -1]]) > result.counts[1:-1].max()
    own = cs.simulate_catalogs(simulated(bursts[100:], TRUTH.region))
    assert cs.pit_histogram([own] * 100, bursts[:100], seed=0).pvalue > 0.01


def test_cumulative_differences():
    result = cs.cumulative_score_differences([TRUTH] * 60, [FLAT] * 60, DAYS, score="brier_score")
    first, second = (cs.brier_score([forecast] * 60, DAYS).per_window for forecast in (TRUTH, FLAT))
    assert_allclose(result.cumulative, np.cumsum(second - first))
