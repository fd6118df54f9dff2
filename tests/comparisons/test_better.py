"""The rule for "better": its formula, and what must hold of it on random experiments."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import csep_scores as cs

from support import START, catalog, gridded, lattice

CELLS = lattice(5, 4, size=5.0)
CENTRES = np.array(CELLS) + 2.5
DAYS = 60
GRADES = ["no clear difference", "ahead", "better"]
KINDS = "once", "updated", "table"


def forecast(rates, name, days=(0, DAYS)):
    return gridded(rates, CELLS, size=5.0, name=name, days=days)


class Experiment:
    """Twelve labelled sequences, and two forecasts as (days, cells) of which the first leads."""

    def __init__(self, kind, seed):
        self.kind, self.rng = kind, np.random.default_rng(seed)
        shares = self.rng.dirichlet(np.full(len(CELLS), 0.7))
        self.labels = np.repeat(np.arange(12), self.rng.geometric(0.4, 12))
        self.cell = self.rng.choice(len(CELLS), 12, p=shares)[self.labels]
        self.day = 5 * self.labels + self.rng.integers(2, size=len(self.labels))
        rival = shares ** self.rng.uniform(-0.3, 0.6)
        totals = len(self.labels) / DAYS * self.rng.uniform(0.7, 1.5, 2)
        self.rates = [
            np.tile(total * each / each.sum(), (DAYS, 1))
            for total, each in zip(totals, (shares, rival), strict=True)
        ]
        if kind != "once":
            rise = self.rng.choice([0.001, 0.3])
            np.add.at(self.rates[0], (self.day + 1, self.cell), rise)
        if self.gains().sum() < self.rates[0].sum() - self.rates[1].sum():
            self.rates.reverse()

    def gains(self):
        return np.log(self.rates[0] / self.rates[1])[self.day, self.cell]

    def compared(self, *, swapped=False):
        """The grade, the leader, both p-values, the total gain of "A" and its interval."""
        observed = catalog(
            [(*CENTRES[c], 5.5, d + 0.5) for c, d in zip(self.cell, self.day, strict=True)]
        )
        models = dict(zip("AB", self.rates, strict=True))
        order = "BA" if swapped else "AB"
        if self.kind == "table":
            scores = {
                name: models[name].sum(axis=1)
                - np.bincount(self.day, np.log(models[name][self.day, self.cell]), DAYS)
                for name in order
            }
            table = pd.DataFrame(scores, pd.date_range(START, periods=DAYS))
            ranking = cs.rank_scores(table, catalog=observed, sequences=self.labels, seed=0)
            return ranking.pairs.iloc[0]
        if self.kind == "once":
            pair = [forecast(models[name].sum(axis=0), name) for name in order]
        else:
            pair = [[forecast(models[n][d], n, (d, d + 1)) for d in range(DAYS)] for n in order]
        return cs.compare(*pair, observed, sequences=self.labels, seed=0)

    def raise_a_gain(self):
        """Move an event to a cell that suits the winner more."""
        event = self.rng.integers(len(self.cell))
        by_cell = np.log(self.rates[0] / self.rates[1])[self.day[event]]
        self.cell[event] = self.rng.choice(np.flatnonzero(by_cell >= by_cell[self.cell[event]]))


@pytest.mark.parametrize("kind", KINDS)
def test_raising_the_winners_gain_never_lowers_its_grade(kind):
    seen = set()
    for seed in range(12):
        experiment = Experiment(kind, seed)
        before = experiment.compared()
        for _ in range(5):
            experiment.raise_a_gain()
            after = experiment.compared()
            assert after.pvalue <= before.pvalue + 1e-12
            assert after.pvalue <= after.robust_pvalue <= before.robust_pvalue + 1e-12
            assert GRADES.index(after.grade) >= GRADES.index(before.grade)
            seen.add(after.grade)
            before = after
    assert seen == set(GRADES)


def test_nor_does_any_rise_in_a_table_by_event():
    rng, seen = np.random.default_rng(0), set()
    for _ in range(15):
        labels = np.repeat(np.arange(11), rng.geometric(0.3, 11))
        events = catalog([(0, 0, 5, day) for day in range(len(labels))])
        table = pd.DataFrame({"A": rng.normal(0.4, 1, len(labels)), "B": 0.0})
        table["A"] *= np.sign(table["A"].sum())
        robust = 1.0
        for _ in range(6):
            pair = cs.rank_scores(table, events=events, sequences=labels, seed=0).pairs.iloc[0]
            assert pair.robust_pvalue <= robust + 1e-12
            robust = pair.robust_pvalue
            seen.add(pair.grade)
            table.loc[rng.integers(len(labels)), "A"] += rng.lognormal(0, 2.5)
    assert seen == set(GRADES)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_swapping_the_models_mirrors_the_result(kind, seed):
    one, other = (Experiment(kind, seed).compared(swapped=swapped) for swapped in (False, True))
    if kind == "table":
        pd.testing.assert_series_equal(one, other)
        return
    for field in "grade", "leader", "preferred", "pvalue", "robust_pvalue", "reversal":
        assert getattr(one, field) == pytest.approx(getattr(other, field))
    assert one.gain_interval == pytest.approx([-end for end in other.gain_interval[::-1]])
    assert one.unit_gains == pytest.approx(-other.unit_gains)
    assert one.information_gain == pytest.approx(-other.information_gain)


@pytest.mark.parametrize("seed", range(8))
def test_the_robust_pvalue_follows_the_manuals_formula(seed):
    experiment = Experiment("once", seed)
    if seed % 2:
        experiment.rates = [rates / 3 for rates in experiment.rates]
    result, labels = experiment.compared(), experiment.labels
    sign = np.sign(result.gain)
    winner, loser = [rates.sum(axis=0) for rates in experiment.rates][:: int(sign)]
    sizes = np.bincount(labels)
    gains, by_cell = sign * experiment.gains(), np.log(winner / loser)
    # All events of a sequence are in one cell, so its aftershocks gain what its first event does.
    of_aftershocks = np.repeat(np.bincount(labels, gains) / sizes, sizes - 1)
    q = sorted([*of_aftershocks, *[0] * 10])[int(np.ceil((len(of_aftershocks) + 10) / 4)) - 1]
    b = (winner.sum() - loser.sum()) / np.mean([winner.sum(), loser.sum()])
    even = (winner - loser) / by_cell
    d = np.sqrt(np.average(np.minimum(by_cell - b, 0) ** 2, weights=even))
    c = result.missing_events / len(gains) * max(0, d / 3 - b, -q)
    assert result.reversal == pytest.approx(c * len(gains))

    lowered, total = np.bincount(labels, gains - c), max(abs(result.gain) - c * len(gains), 0)
    sums = np.array(list(product([1, -1], repeat=12))) @ lowered
    flips = np.mean(np.abs(sums) >= min(total, np.abs(lowered).sum()) - 1e-9)
    error = np.sqrt((winner - loser) @ np.minimum(by_cell, 0))
    normal = 2 * scipy.stats.norm.sf(total / error)
    assert result.robust_pvalue == pytest.approx(max(flips, normal, result.pvalue))


def test_a_bad_forecast_does_not_escape_by_expecting_too_many_events():
    truth = cs.datasets.helmstetter(aftershocks=False)
    observed = next(cs.simulate_catalogs(truth.scale(3), 1, seed=0))
    for factor in 1, 5, 10, 100:
        rival = cs.uniform_forecast(truth).scale(factor)
        assert cs.compare(truth, rival, observed, seed=0).preferred == truth.name
