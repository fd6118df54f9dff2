"""Maps are stored by blocks of windows, and are right whatever changes between runs."""

import numpy as np
import pytest

import csep_scores as cs
from csep_scores.experiment import _tasks, run_experiment

from support import catalog, gridded, lattice

CELLS = lattice(20, 20)
TEMPLATE = gridded(np.ones(400), CELLS)


def forecast(day, seed=0):
    rates = np.random.default_rng([day, seed]).random((400, 1)) / 400
    one = gridded([1] * 4, days=(day, day + 1))
    one._data, one.region = rates, TEMPLATE.region
    return one


@pytest.fixture
def check(tmp_path, monkeypatch):
    """Runs the days, checks their map, and returns how many of them were read."""
    read, record = [], _tasks.Task.record

    def counted(task, key):
        read.append(task.period)
        return record(task, key)

    monkeypatch.setattr(_tasks.Task, "record", counted)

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
    for path in tmp_path.rglob("*.sums"):
        path.write_bytes(b"torn")
    assert check(days) == 120
    stored = sum(path.stat().st_size for path in (tmp_path / "cache").rglob("*.*"))
    assert stored < 120 * 400 * 8 / 4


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
