"""Targets, different grids and ensembles in an experiment."""

import weakref

import numpy as np
import pandas as pd
import pytest

import csep_scores as cs
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.cli import main
from csep_scores.experiment import run_experiment

import support
from support import catalog, day, gridded, lattice, simulated, write_catalogs, write_dat

pytestmark = pytest.mark.filterwarnings("ignore::csep_scores.InputWarning")
SCORE = "quadratic_score:space-magnitude"
QUICK = {"scores": [SCORE], "tests": ["number_test"], "comparisons": [], "report": False}
PERIOD = {"start": day(0), "end": day(2)}


def run(folder, models, events, **options):
    return run_experiment(models, events, out=folder / "out", **QUICK | options)


def by_window(results, name):
    return results.scores[name][SCORE].per_window


def evaluate(folder, *arguments):
    quick = f"--scores {SCORE} --tests number_test --comparisons , --no-report".split()
    files = "--catalog", folder / "observed.csv", "--out", folder / "out"
    return main(["evaluate", *map(str, (*arguments, *files)), *quick])


def opened(archive):
    grid = cs.io.load_archive(archive / "grid")
    return {"grid": grid, "sharp": cs.io.load_archive(archive / "sharp", region=grid[0].region)}


def test_targets_are_those_of_the_function_and_later_rows_spoil_no_stored_day(archive):
    table = pd.DataFrame({"start": [day(0.5), day(1.25)], "mc": [5.5, 4.0]})
    models, events = opened(archive), cs.io.load_catalog(archive / "observed.csv")
    paths = [archive / name for name in models]
    for options in {"min_magnitude": 6}, {"completeness": table}:
        results = run(archive, paths, events, **options)
        cut, kept = cs.select_targets(models, events, **options)
        assert results.models["observed"].tolist() == [kept.event_count] * 2
        assert kept.event_count < events.event_count
        for name, model in cut.items():
            direct = cs.quadratic_score(model, kept, fair=name == "sharp")
            assert by_window(results, name) == pytest.approx(direct.per_window)
    assert any("that was incomplete at the time" in note for note in results.notes)
    table.loc[2] = day(4.5), 5.5
    table.to_csv(archive / "mc.csv", index=False)
    assert run(archive, paths, events, completeness=archive / "mc.csv").reused == 8


def test_split_catalogs_are_tested_as_the_forecast_that_they_were(tmp_path):
    swarm = [(0.5, 0.5, 5.5, d + 0.5) for d in range(4)]
    whole, events = simulated([swarm] * 10 + [[]] * 10, days=(0, 4)), catalog(swarm)
    split = run(tmp_path, {"S": cs.split_windows(whole, "1D")}, events).tests["S"]["number_test"]
    assert split.quantile == run(tmp_path, whole, events).tests["S"]["number_test"].quantile
    assert split.quantile[0] == 0.5


def test_any_lazy_sequence_stays_lazy(tmp_path):
    periods = ForecastSeries.of([gridded([1] * 4, days=(d, d + 1)) for d in range(12)]).periods
    alive, most = weakref.WeakSet(), []

    def read(index):
        alive.add(forecast := gridded([index + 1] * 4, days=(index, index + 1)))
        most.append(len(alive))
        return forecast

    for workers in None, 2:
        series = ForecastSeries("m", periods, read)
        results = run(tmp_path / str(workers), series, catalog(), workers=workers)
        assert by_window(results, "m") == pytest.approx(4 * np.arange(1, 13) ** 2)
    assert max(most) < 6


def test_regrid_sums_into_the_common_cells_and_says_what_it_did(archive, capsys):
    fine = lattice(6, 4, 0.5)
    (archive / "fine").mkdir()
    for index, path in enumerate(sorted((archive / "grid").iterdir())):
        rates = np.outer(np.full(24, index + 1), [0.4, 0.1, 0.05, 0.05])
        write_dat(archive / "fine" / path.name, rates, fine, [4, 5, 6, 7], 0.5)
    models = [archive / name for name in ("grid", "fine", "sharp")]
    assert evaluate(archive, *models) == 2
    assert "--regrid brings" in capsys.readouterr().err
    assert evaluate(archive, *models, "--regrid", "--workers", "2") == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert printed.count(" is regridded from ") == 1
    assert "fine is regridded from 24 cells and 4 magnitude bins from M4 to 4 cells" in printed
    assert "hold 22.22% of the events it expects in its first window" in printed
    summed = [gridded([0.4 * (d + 1)] * 8, magnitudes=[5, 6], days=(d, d + 1)) for d in range(5)]
    expected = cs.quadratic_score(summed, cs.io.load_catalog(archive / "observed.csv"))
    saved = cs.load_result(archive / "out/results/fine/quadratic_score.space-magnitude.json")
    assert saved.per_window == pytest.approx(expected.per_window)


def test_regrid_between_tiles_and_squares_counts_the_lost_events(tmp_path):
    squares = gridded(np.ones(80), lattice(10, 8, 10.0, -5.0, -5.0), size=10.0, name="squares")
    tiles = cs.regrid(squares, support.tiles(["122", "123", "120"]))
    events = catalog([(10, 10), (50, 10), (-1, -1)])
    results = run(tmp_path, {"tiles": tiles, "squares": squares}, events, regrid=True, **PERIOD)
    assert by_window(results, "tiles") == pytest.approx(by_window(results, "squares"))
    (note,) = (note for note in results.notes if note.startswith("squares is regridded"))
    assert "2 of the 3 events observed" in note
    assert "assumes a uniform rate" in note


def test_options_for_catalog_files_with_only_gridded_models(tmp_path, capsys):
    file = write_dat(tmp_path / "a.dat", np.ones(16), magnitudes=[4, 5, 6, 7])
    write_catalogs(tmp_path / "observed.csv", [[(0.5, 0.5, 4.5, 0), (0.5, 0.5, 7.5, 0)]])
    saved = tmp_path / "out/results/a/quadratic_score.space-magnitude.json"
    assert evaluate(tmp_path, file, "--magnitudes", 5, 6, 1) == 0
    assert cs.load_result(saved).score == 4 * 1 + 3 * 4 + 1
    assert evaluate(tmp_path, file, "--magnitudes", 4, 6, 1, "--max-magnitude", 7) == 0
    assert cs.load_result(saved).score == 11
    assert evaluate(tmp_path, file, "--magnitudes", 4, 7, 0.5) == 2
    assert "can merge the bins of the gridded forecast a" in capsys.readouterr().err
    idle = "--region", "italy", "--n-cat", 5, "--pattern", "%Y", "--regrid", "--max-depth", 30
    assert evaluate(tmp_path, file, "--magnitudes", 4, 7, 1, *idle) == 0
    printed = " ".join(capsys.readouterr().out.split())
    for flag in "--region", "--n-cat", "--pattern", "--regrid":
        assert f"{flag} has no effect" in printed
    assert "remove observed events but leave its rates unchanged" in printed


def test_an_ensemble_is_the_functions_with_workers_and_the_cache(archive):
    models, events = opened(archive), cs.io.load_catalog(archive / "observed.csv")
    sorted((archive / "sharp").iterdir())[2].write_text("broken")
    members = {"grid": models["grid"], "sharp": models["sharp"].select([0, 1, 3, 4])}
    direct = cs.ensemble(members, events)
    options = {"ensemble": "fitted", "ensemble_of": list(models), "benchmark": "ensemble"}
    paths = [archive / name for name in ("grid", "sharp", "flat")]
    results = run(archive, paths, events, workers=2, **options)
    assert len(results.failures) == 1
    assert results.diagnostics["ensemble"]["weights"].to_frame().equals(direct.weights)
    expected = cs.quadratic_score(direct, events).per_window[[0, 1, 3, 4]]
    assert by_window(results, "ensemble") == pytest.approx(expected)
    assert run(archive, paths, events, **options).reused == 5 + 4 + 5 + 5


def test_an_ensemble_on_the_command_line(archive, capsys):
    models = archive / "grid", archive / "sharp", archive / "flat"
    assert evaluate(archive, *models, "--ensemble", "grid=3,flat=1") == 0
    saved = cs.load_result(archive / "out/results/ensemble/weights.json")
    assert saved.to_frame().iloc[-1].to_dict() == {"grid": 0.75, "flat": 0.25}
    for wrong, message in {
        "--ensemble grid=1,x=1": "'x' is not among the models",
        "--ensemble-of grid,flat": "needs --ensemble",
        "--ensemble equal --ensemble-of grid": "at least two models",
    }.items():
        assert evaluate(archive, *models, *wrong.split()) == 2
        assert message in capsys.readouterr().err


def test_forecasts_made_once_stay_so_through_cuts_and_in_an_ensemble(tmp_path):
    models = {
        "file": gridded([4, 3, 2, 1], days=(0, 4)),
        "split": cs.split_windows(gridded([1, 2, 3, 4], days=(0, 4)), "1D"),
    }
    events = catalog([(0.5, 0.5, 5.5, 0.2), (1.5, 1.5, 5.5, 1.2), (1.5, 0.5, 5.5, 3.5)])
    table = pd.DataFrame({"start": [day(1)], "end": [day(1.5)], "mc": [6.0]})
    options = {"completeness": table, "ensemble": "fitted", "comparisons": ["compare"]}
    results = run(tmp_path, models, events, **options)
    assert not results.failures
    assert results.models["expected"].tolist() == pytest.approx([8.75] * 3)
    assert [len(own["number_test"].windows) for own in results.tests.values()] == [1] * 3
    assert {own["compare"].units for own in results.comparisons.values()} == {"sequences"}
