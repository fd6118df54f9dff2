"""Worker processes as macOS and Windows start them, and Dask clusters that go wrong."""

import subprocess
import sys
import textwrap
import threading

import pytest

import csep_scores as cs
from csep_scores.experiment import _pool, run_experiment

from support import catalog, gridded

SCRIPT = """
import multiprocessing, sys
import csep_scores as cs

multiprocessing.set_start_method("spawn", force=True)
POWER = 3

def work():
    @cs.register(kind="score")
    def miss(forecast, observed_catalog):
        return abs(forecast.event_count - observed_catalog.event_count) ** POWER

    results = cs.experiment.run_experiment(
        cs.datasets.toy_forecast(), cs.datasets.toy_catalog(), out=sys.argv[1], window="5D",
        scores=["miss"], tests=[], workers=2, report=False,
    )
    print(results.failures, results.scores["toy"]["miss"].per_window)
"""


def test_a_score_from_a_notebook_reaches_spawned_workers(tmp_path):
    # Code given with -c has no file for a worker to import, just like a notebook's.
    command = [sys.executable, "-c", SCRIPT + "work()", tmp_path]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.stdout.strip() == "[] [0.125 0.125]", run.stderr


def test_a_script_with_no_guard_is_told_so(tmp_path):
    (tmp_path / "script.py").write_text(textwrap.dedent(SCRIPT) + "work()")
    command = [sys.executable, tmp_path / "script.py", tmp_path / "out"]
    run = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert 'if __name__ == "__main__"' in run.stderr.strip().splitlines()[-1]


@pytest.fixture
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False}
    options["protocol"] = "tcp"
    with (
        distributed.LocalCluster(n_workers=0, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield cluster, client


def run(out, **options):
    # Days with the same rates would share one task.
    forecast = {"m": [gridded([day + 1] * 4, days=(day, day + 1)) for day in range(40)]}
    options |= {"tests": [], "report": False}
    events = catalog([(0.5, 0.5, 5.5, day + 0.5) for day in range(40)])
    return run_experiment(forecast, events, out=out, **options)


@pytest.mark.filterwarnings("ignore")
def test_a_cluster_with_no_workers_is_named(cluster, tmp_path):
    with pytest.raises(cs.InputError, match=r"no workers for 1 seconds.*wait_for_workers"):
        run(tmp_path, executor=cluster[1], wait_for_workers=1)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("which", [0, 1], ids=["cluster", "client"])
def test_a_cluster_that_closes_is_named_and_the_run_resumes(cluster, tmp_path, monkeypatch, which):
    cluster[0].scale(1)
    submit, submitted = _pool._DaskPool.submit, []

    def close_midway(pool, task):
        submitted.append(task)
        if len(submitted) == 19:
            closing = threading.Thread(target=cluster[which].close)
            closing.start()
            closing.join()
        return submit(pool, task)

    monkeypatch.setattr(_pool._DaskPool, "submit", close_midway)
    with pytest.raises(cs.InputError, match=r"has closed.*run again"):
        run(tmp_path, executor=cluster[1])
    assert 0 < run(tmp_path).reused < 40
