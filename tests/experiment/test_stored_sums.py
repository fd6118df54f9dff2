"""Maps are stored by blocks of windows, and are right whatever changes between runs."""

import os
import pickle
import sqlite3
import zlib
from contextlib import closing

import numpy as np
import pytest

import csep_scores as cs
from csep_scores.consistency.combining import PooledTest
from csep_scores.experiment import run_experiment

from support import catalog, gridded, lattice

CELLS = lattice(20, 20)
TEMPLATE = gridded(np.ones(400), CELLS)


def forecast(day, seed=0):
    rates = np.random.default_rng([day, seed]).random((400, 1)) / 400
    one = gridded([1] * 4, days=(day, day + 1))
    one._data, one.region = rates, TEMPLATE.region
    return one


@pytest.fixture
def check(tmp_path, read):
    """Runs the days, checks their map, and returns how many of them were read."""

    def run(days):
        read.clear()
        options = {"tests": [], "scores": [], "diagnostics": ["expected_events"], "report": False}
        results = run_experiment({"m": days}, catalog([(0.5, 0.5)]), out=tmp_path, **options)
        expected = results.diagnostics["m"]["expected_events"].expected
        assert expected == pytest.approx(sum(day.data for day in days).ravel(), rel=1e-12)
        return len(read)

    return run


def test_adding_changing_and_removing_days(check, tmp_path):
    days = [forecast(day) for day in range(120)]
    assert check(days[:-1]) == 119
    assert check(days) == 1
    assert check(days) == 0
    days[60] = forecast(60, seed=1)
    assert 1 < check(days) <= 64
    assert check(days[:30] + days[31:]) <= 64
    assert check(days) == 1
    (tmp_path / "cache/summaries.sqlite").write_bytes(b"torn" * 1000)
    assert check(days) == 120
    assert check(days) == 0
    stored = sum(path.stat().st_size for path in (tmp_path / "cache").rglob("*.*"))
    assert stored < 120 * 400 * 8 / 4


class RunsCode:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_a_cache_from_someone_else_runs_no_code(check, tmp_path):
    days = [forecast(day) for day in range(3)]
    check(days)
    planted = zlib.compress(pickle.dumps(RunsCode(tmp_path / "ran")))
    with closing(sqlite3.connect(tmp_path / "cache/summaries.sqlite")) as database, database:
        database.execute("UPDATE summaries SET value = ?", [planted])
    assert check(days) == 3
    assert not (tmp_path / "ran").exists()


def test_a_pooled_test_goes_on_from_where_it_was_stored(tmp_path, monkeypatch):
    days = [forecast(day) for day in range(200)]
    observed = catalog([(0.5, 0.5, 5.5, day + 0.5) for day in range(0, 200, 7)])
    pooled, add = [], PooledTest.add
    monkeypatch.setattr(PooledTest, "add", lambda self, new: pooled.append(new) or add(self, new))

    def run(days, out="out", **options):
        pooled.clear()
        options |= {"tests": ["likelihood_test"], "scores": [], "num_simulations": 99}
        results = run_experiment({"m": days}, observed, out=tmp_path / out, report=False, **options)
        return results.table.to_csv(), results.tests["m"]["likelihood_test"].to_dict()

    run(days[:140])
    for length in 141, 200:
        resumed = run(days[:length])
        assert len(pooled) <= 64 + length - 140
        assert resumed == run(days[:length], f"fresh {length}")
    days[3] = forecast(3, seed=1)
    assert run(days) == run(days, "changed")
    assert run(days, seed=5) == run(days, "other seed", seed=5)


def test_each_pair_sums_the_windows_that_it_shares(tmp_path):
    models = {"all": [forecast(day) for day in range(9)]}
    models |= {"early": [forecast(day, 1) for day in range(6)]}
    models |= {"late": [forecast(day, 2) for day in range(4, 9)]}
    observed = catalog([(0.5, 0.5, 5.5, 4.5)])
    options = {"tests": [], "diagnostics": ["deviance_residuals"], "report": False}
    for _ in range(2):
        results = run_experiment(models, observed, out=tmp_path, **options)
        for name, shared in ("early", slice(6)), ("late", slice(4, 9)):
            direct = cs.deviance_residuals(models[name], models["all"][shared], observed)
            found = results.diagnostics[name]["deviance_residuals"]
            assert found.residuals == pytest.approx(direct.residuals)
