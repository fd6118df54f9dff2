"""Comparisons that hold however often one looks."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import csep_scores as cs
from csep_scores.stats.repeated_looks import at_every_look, critical_z, log_evidence
from csep_scores.stats.sign_flips import Contrast, FlipTest

from support import catalog, gridded, lattice

CELLS = lattice(20, 20, 3.0)
SHAPE = np.repeat([3.0, 1.0], 200) / 800
NO_FLOOR = FlipTest(0.0, 0.0, (np.inf, -np.inf), 0.0)


def world(n_events, seed=0):
    rng = np.random.default_rng(seed)
    places = np.array(CELLS)[rng.choice(400, n_events, p=SHAPE)] + rng.uniform(0, 3, (n_events, 2))
    events = catalog([(*place, 5.1, rng.uniform(0, 3650)) for place in places])
    maps = {"true": SHAPE, "flat": np.full(400, 1 / 400), "reversed": SHAPE[::-1]}
    return [
        gridded(n_events * m, CELLS, size=3.0, name=n, days=(0, 3650)) for n, m in maps.items()
    ], events


@pytest.mark.parametrize(("z", "n"), [(0.0, 5), (2.5, 40), (4.0, 300)])
def test_the_evidence_is_a_mixture_of_likelihood_ratios(z, n):
    def ratio(mean):
        return np.exp(mean * z * np.sqrt(n) - n * mean**2 / 2) * stats.norm.pdf(
            mean, scale=10**-0.5
        )

    mixture = integrate.quad(ratio, -3, 3, points=[0, z / np.sqrt(n)])[0]
    assert log_evidence(z, n) == pytest.approx(np.log(mixture))
    assert log_evidence(critical_z(n, 0.05), n) == pytest.approx(np.log(20))


@pytest.mark.parametrize("draw", ["standard_normal", "standard_cauchy"])
def test_its_level_at_a_look_after_every_unit(draw):
    gains = getattr(np.random.default_rng(1), draw)((2000, 300))
    z = np.abs(gains.cumsum(axis=1)) / np.sqrt((gains**2).cumsum(axis=1))
    assert (z >= [critical_z(n, 0.05) for n in range(1, 301)]).any(axis=1).mean() <= 0.05
    assert (z >= 1.96).any(axis=1).mean() > 0.1


def test_the_interval_ends_where_the_pvalue_is_alpha():
    gains = np.random.default_rng(2).normal(0.5, 1, 80)
    test = at_every_look(Contrast(gains, gains.sum(), 80), NO_FLOOR, 0.05, 3)
    at_the_end = at_every_look(
        Contrast(gains, gains.sum() - test.interval[0], 80), NO_FLOOR, 0.05, 3
    )
    assert at_the_end.pvalue == pytest.approx(0.05)
    assert at_the_end.uncorrected_pvalue == pytest.approx(0.05 / 3)


@pytest.mark.parametrize(("n_events", "is_clear"), [(40, False), (400, True)])
def test_compare(n_events, is_clear):
    (true, flat, _), events = world(n_events)
    once, always = (
        cs.compare(true, flat, events, seed=1, monitoring=each) for each in (False, True)
    )
    evidence = log_evidence(once.gain / np.linalg.norm(once.unit_gains), once.n_units)
    assert always.pvalue == pytest.approx(max(min(np.exp(-evidence), 1), once.pvalue))
    assert (always.leader == "true") == is_clear == (always.gain_interval[0] > 0)
    assert always.robust_pvalue >= max(always.pvalue, once.robust_pvalue)
    assert np.ptp(always.conditional_interval) > 1.5 * np.ptp(once.conditional_interval)
    assert once.evidence_over_time is None
    assert always.evidence_over_time.iloc[-1, 1:].tolist() == pytest.approx([once.gain, evidence])


def test_the_evidence_over_time_is_that_of_earlier_looks(tmp_path):
    (true, flat, _), events = world(400)
    result = cs.compare(true, flat, events, seed=1, monitoring=True)
    halves = [cs.split_windows(each, "1825D")[0] for each in (true, flat)]
    with pytest.warns(cs.ExcludedEventsWarning):
        earlier = cs.compare(*halves, events, seed=1, monitoring=True).evidence_over_time.iloc[-1]
    middle = result.evidence_over_time.set_index("time").loc[earlier["time"]]
    assert middle.tolist() == pytest.approx(earlier[1:].tolist())
    cs.save_result(result, tmp_path / "a.json")
    pd.testing.assert_frame_equal(
        cs.load_result(tmp_path / "a.json").evidence_over_time,
        result.evidence_over_time,
        check_dtype=False,
    )


def test_a_ranking_is_corrected_for_its_pairs():
    models, events = world(150)
    ranking = cs.rank_forecasts(models, events, seed=1, monitoring=True)
    alone = cs.compare(*models[:2], events, seed=1, monitoring=True)
    assert ranking.pairs["pvalue"][0] == pytest.approx(min(3 * alone.pvalue, 1))
    assert ((ranking.pairs["lower"] > 0) == (ranking.pairs["pvalue"] <= 0.05)).all()


def test_a_table_of_scores():
    gains = np.random.default_rng(3).normal(0.4, 1, 200)
    table = pd.DataFrame({"a": 5 - gains, "b": 5.0}, pd.date_range("2020", periods=200))
    ranking = cs.rank_scores(table, block_length=1, models=["a", "b"], monitoring=True, seed=1)
    evidence = log_evidence(gains.sum() / np.linalg.norm(gains), 200)
    assert ranking.evidence_over_time["log_evidence"].iloc[-1] == pytest.approx(evidence)
    assert ranking.pairs["grade"].tolist() == ["better"]
