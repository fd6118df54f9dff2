import multiprocessing
import os
import signal
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import numpy as np
import pandas as pd
import pytest

import csep_scores as cs
from csep_scores.experiment import run_experiment
from csep_scores.experiment._sources import Reader

from support import catalog, day, gridded, simulated, write_catalogs, write_dat

MODELS = "grid", "sharp", "flat"
# So many simulations of each window that there is time to kill a run. These two are of no window.
QUICK = {f"sequence_{aspect}_test.num_simulations": 300 for aspect in ("number", "spatial")}
SLOW = {"num_simulations": 400_000, "options": QUICK}


def run(archive, out="out", models=MODELS, **options):
    options = {"num_simulations": 300, "report": False, "n_cat": 60} | options
    return run_experiment(
        [archive / name for name in models], archive / "observed.csv", out=archive / out, **options
    )


def windows_of(archive, name):
    like = cs.io.load_forecast(next((archive / "grid").iterdir()))
    return [
        cs.io.load_forecast(
            path, name=name, region=like.region, n_cat=60, start_time=day(i), end_time=day(i + 1)
        )
        for i, path in enumerate(sorted((archive / name).iterdir()))
    ]


def outputs(folder):
    files = [folder / "results.csv", *sorted((folder / "results").rglob("*.json"))]
    return {path.relative_to(folder): path.read_bytes() for path in files}


def test_the_numbers_are_those_of_the_functions(archive):
    results, observed = run(archive, report=True), cs.io.load_catalog(archive / "observed.csv")
    grid, sharp = windows_of(archive, "grid"), windows_of(archive, "sharp")
    assert not results.failures
    saved = cs.load_result(archive / "out/results/sharp/crps.space.json")
    assert saved.per_window == pytest.approx(cs.crps(sharp, observed, marginal="space").per_window)
    direct = {
        "diebold_mariano_test:brier_score": cs.diebold_mariano_test(
            sharp, grid, observed, score="brier_score"
        ),
        "paired_t_test": cs.paired_t_test(sharp, grid, observed),
        "w_test": cs.w_test(sharp, grid, observed),
    }
    for label, expected in direct.items():
        result = results.comparisons["sharp"][label]
        assert (result.observed_statistic, result.pvalue) == pytest.approx(
            (expected.observed_statistic, expected.pvalue)
        )
    assert results.tests["grid"]["number_test"].pvalue == pytest.approx(
        cs.poisson_evaluations.number_test(grid, observed).pvalue
    )
    assert results.maps["sharp"][2].residuals == pytest.approx(
        cs.deviance_residuals(sharp, grid, observed).residuals
    )
    exact = cs.score_decomposition(grid, observed).table.loc["grid"]
    diagrams = {each.figure: each for each in results.diagrams}
    assert list(diagrams["decomposition"].table.loc["grid"]) == pytest.approx(list(exact), abs=0.01)
    assert diagrams["molchan"].area_skill["grid"] == pytest.approx(
        cs.molchan_diagram(grid, observed).area_skill["grid"]
    )
    table = pd.read_csv(archive / "out/results.csv").query(
        "model == 'sharp' and evaluation == 'crps:space'"
    )
    assert list(table["statistic"]) == pytest.approx([saved.score, *saved.per_window])


def test_only_what_changed_is_computed_again(archive):
    assert run(archive, end=day(4)).reused == 0
    assert run(archive).reused == 12
    assert run(archive).reused == 15
    path = sorted((archive / "flat").iterdir())[2]
    status, text = path.stat(), path.read_text("utf-8")
    path.write_text(text.replace("\n0.", "\n1.", 9))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert run(archive).reused == 14
    with (archive / "observed.csv").open("a") as file:
        file.write("0.5,0.5,5.5,2020-01-02T10:00:00.000000,10,0,\n")
    assert run(archive).reused == 12
    in_cache(
        archive / "out",
        "UPDATE summaries SET value = substr(value, 1, 40) WHERE model LIKE '%flat%'",
    )
    assert run(archive).reused == 10
    run(archive, "fresh")
    assert outputs(archive / "out") == outputs(archive / "fresh")
    for option in (
        {"alpha": 0.1},
        {"seed": 1},
        {"max_depth": 30},
        {"n_cat": 61},
        {"scores": ["crps"]},
    ):
        run(archive)
        assert run(archive, **option).reused == 0
    assert not (archive / "out/results/flat/brier_score.json").exists()


def test_a_resumed_run_reads_no_window_again(archive, monkeypatch):
    # Days that repeat one forecast count as made once, which must not cost a second reading.
    first, *others = sorted((archive / "sharp").iterdir())
    for index, path in enumerate(others, 1):
        path.write_text(first.read_text("utf-8").replace("2020-01-01", f"{day(index):%Y-%m-%d}"))
    options = {"models": ["sharp"], "report": True, "forecast_period": "5Y"}
    options["models"].append(write_dat(archive / "long.dat", np.arange(8) + 1, magnitudes=[5, 6]))
    assert run(archive, **options).comparisons["long"]["compare"].units == "sequences"
    periods, read = set(), Reader.read
    monkeypatch.setattr(Reader, "read", lambda self: periods.add(self.period) or read(self))
    run(archive, **options)
    assert len(periods) <= 1


def test_one_more_day_does_not_recompute_a_long_term_forecast(archive):
    write_dat(archive / "long.dat", np.arange(8) + 0.7, magnitudes=[5, 6])
    options = {"models": ["long.dat", "sharp"], "forecast_period": "5Y"}
    run(archive, end=day(3), **options)
    assert run(archive, **options).reused == 6


def test_corrupt_and_missing_windows_are_named_and_the_rest_finish(archive):
    files = sorted((archive / "sharp").iterdir())
    files[0].write_text(files[0].read_text("utf-8") + "1,oops,5,2020-01-01T00:00:00,1,59,\n")
    files[3].unlink()
    results = run(archive, report=True)
    assert len(results.failures) == 2
    assert any(files[0].name in failure for failure in results.failures)
    assert any("2020-01-04 to 2020-01-05" in failure for failure in results.failures)
    assert list(results.models["windows"]) == [5, 3, 5]
    assert {len(own["crps:space"].per_window) for own in results.scores.values()} == {3}
    alone = run(archive, "alone", ["sharp"], end=day(6))
    assert sum("no forecast" in failure for failure in alone.failures) == 1
    assert "sharp has forecasts for 2020-01-01 to 2020-01-06 only" in alone.notes
    assert len(results.comparisons["flat"]["paired_t_test"].windows) == 5


@pytest.fixture(params=["fork", "spawn"])
def _start_method(request):
    if request.param not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this platform cannot {request.param}")
    earlier = multiprocessing.get_start_method(allow_none=True)
    multiprocessing.set_start_method(request.param, force=True)
    yield
    multiprocessing.set_start_method(earlier, force=True)


@pytest.mark.usefixtures("_start_method")
def test_workers_resume_and_name_a_corrupt_window(archive):
    broken = sorted((archive / "sharp").iterdir())[1]
    broken.write_text(broken.read_text("utf-8") + "1,oops,5,2020-01-01T00:00:00,1,59,\n")
    assert run(archive, end=day(3)).reused == 0
    results = run(archive, workers=2)
    assert (results.reused, [broken.name in each for each in results.failures]) == (8, [True])
    run(archive, "fresh")
    assert outputs(archive / "out") == outputs(archive / "fresh")


@pytest.mark.usefixtures("_start_method")
def test_all_ways_of_running_give_identical_files(archive):
    run(archive, "serial", report=True)
    run(archive, "processes", workers=2, report=True)
    assert (
        len({(archive / out / "report.html").read_text("utf-8") for out in ("serial", "processes")})
        == 1
    )
    with ThreadPoolExecutor(2) as pool:
        run(archive, "threads", executor=pool)
    assert (
        outputs(archive / "serial")
        == outputs(archive / "processes")
        == outputs(archive / "threads")
    )


def command(archive, out, *extra):
    models = [str(archive / name) for name in MODELS]
    options = [
        "--n-cat",
        "60",
        "--num-simulations",
        "400000",
        *(f"--option={key}={value}" for key, value in QUICK.items()),
        "--no-report",
        "--out",
        str(archive / out),
    ]
    return [
        sys.executable,
        "-m",
        "csep_scores",
        "evaluate",
        *models,
        "--catalog",
        str(archive / "observed.csv"),
        *options,
        *extra,
    ]


def in_cache(folder, query):
    with closing(sqlite3.connect(folder / "cache/summaries.sqlite")) as database, database:
        return database.execute(query).fetchall()


def wait_until_some_are_stored(process, folder):
    while True:
        assert process.poll() is None
        with suppress(sqlite3.OperationalError):
            if in_cache(folder, "SELECT 1 FROM summaries"):
                return
        time.sleep(0.01)


def test_a_killed_run_resumes(archive):
    with subprocess.Popen(command(archive, "out"), stdout=subprocess.DEVNULL) as process:
        wait_until_some_are_stored(process, archive / "out")
        process.kill()
    assert 0 < run(archive, **SLOW).reused < 15
    run(archive, "fresh", **SLOW)
    assert outputs(archive / "out") == outputs(archive / "fresh")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.slow
def test_dask_gives_the_same_results_although_a_worker_is_killed(archive):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        with subprocess.Popen(
            command(archive, "dask", "--scheduler", cluster.scheduler_address),
            stdout=subprocess.DEVNULL,
        ) as process:
            wait_until_some_are_stored(process, archive / "dask")
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
            assert not (archive / "dask/results.csv").exists()
        assert process.returncode == 0
        run(archive, "client", executor=client)
    run(archive, "quick")
    assert outputs(archive / "quick") == outputs(archive / "client")
    run(archive, "serial", **SLOW)
    assert outputs(archive / "serial") == outputs(archive / "dask")


def test_the_machines_time_zone_changes_nothing(archive):
    arguments = command(archive, "abroad", "--num-simulations", "300", "--start", "2020-01-01")
    subprocess.run(arguments, check=True, capture_output=True, env=os.environ | {"TZ": "NZST-12"})
    run(archive)
    assert (archive / "out/results.csv").read_bytes() == (
        archive / "abroad/results.csv"
    ).read_bytes()


def test_windows_shorter_than_a_day(tmp_path):
    stamps = "2020-01-01T00-00-00", "2020-01-01T06:00:00", "2020-01-01T12", "2020-01-02"
    for index in range(3):
        write_catalogs(
            tmp_path / "m" / f"m_{stamps[index]}_{stamps[index + 1]}.csv",
            [[(0.5, 0.5, 5, 0.3)], [(0.5, 0.5, 5, 0.3)]],
        )
    results = run_experiment(tmp_path / "m", catalog([(0.5, 0.5, 5, 0.6)]), out=tmp_path / "out")
    assert list(results.scores["m"]["crps:number"].per_window) == [0, 1, 1]
    assert not results.failures


def test_depth_and_magnitude_limits_cut_observed_and_simulated_events_alike(tmp_path):
    events = [(0.5, 0.5, 5.5, 0.5, 10), (0.5, 0.5, 6.0, 0.5, 10), (0.5, 0.5, 5.5, 0.5, 50)]
    grid = gridded([1, 5] * 4, magnitudes=[5, 6])
    models = {"own": simulated([events] * 2, grid.region), "grid": grid}
    results = run_experiment(
        models, catalog(events), out=tmp_path, max_depth=30, max_magnitude=6, report=False
    )
    assert results.models[["expected", "observed"]].to_numpy().tolist() == [[1, 1], [4, 1]]
    assert results.scores["own"]["crps:number"].n_excluded == 2


def test_a_gridded_files_period(tmp_path):
    path = write_dat(tmp_path / "a.dat", [10] * 4)
    events = catalog([(0.5, 0.5, 5.5, 0.5), (0.5, 0.5, 5.5, 900)])

    def totals(**options):
        results = run_experiment(path, events, out=tmp_path / "out", report=False, **options)
        test = results.tests["a"]["number_test"]
        return test.test_distribution[1], test.observed_statistic

    assert totals() == (40, 2)
    assert totals(start=day(0), end=day(4)) == (40, 1)
    assert totals(start=day(0), end=day(4), forecast_period="10D", window="1D") == pytest.approx(
        (16, 1)
    )


def test_kaikoura_runs_with_pycseps_numbers(real_data, tmp_path):
    import csep
    from csep.core import catalog_evaluations

    folder, edges = real_data / "kaikoura", np.round(np.arange(3.6, 8.05, 0.1), 1)
    results = run_experiment(
        folder / "etas",
        folder / "catalog.json",
        out=tmp_path,
        region="new-zealand",
        magnitudes=edges,
        n_cat=100,
    )
    region = csep.core.regions.nz_csep_region(magnitudes=edges)
    filters = [
        "datetime >= 2016-11-14 00:00:00",
        "datetime < 2016-11-15 00:00:00",
        "magnitude >= 3.6",
    ]
    observed = (
        csep.load_catalog(str(folder / "catalog.json")).filter(filters).filter_spatial(region)
    )
    options = {"region": region, "filters": filters, "filter_spatial": True, "apply_filters": True}
    forecast = csep.load_catalog_forecast(str(min((folder / "etas").iterdir())), **options)
    first_day = results.table.query("scope == 'window'").groupby("evaluation")["statistic"].first()
    for name in "number_test", "spatial_test", "pseudolikelihood_test":
        assert first_day[name] == pytest.approx(
            getattr(catalog_evaluations, name)(forecast, observed).observed_statistic
        )


def test_an_infinite_score_is_explained_and_a_forecast_of_nothing_gets_a_report(tmp_path):
    models = [gridded([1] * 4, name="some"), gridded([0] * 4, name="none")]
    results = run_experiment(models, catalog([(0.5, 1.5)]), out=tmp_path, num_simulations=99)
    (note,) = results.notes
    assert note.startswith("the poisson_score of none is infinite")
    assert "latitude 1 to 2" in note
    assert note in (tmp_path / "report.html").read_text("utf-8")


def test_a_run_leaves_the_process_as_it_found_it(tmp_path):
    """Spawning, as on macOS and Windows, would fix the start method."""
    script = (
        "import multiprocessing, sys, threading, csep_scores as cs\n"
        "multiprocessing.get_all_start_methods = lambda: ['spawn']\n"
        "toy = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()\n"
        "for workers in None, 2:\n"
        "    cs.experiment.run_experiment(*toy, out=f'{sys.argv[1]}/{workers}', report=False,\n"
        "        num_simulations=99, verbose=True, workers=workers)\n"
        "assert threading.active_count() == 1\n"
        "multiprocessing.set_start_method('spawn')"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
