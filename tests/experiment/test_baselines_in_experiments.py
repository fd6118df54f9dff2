"""Baselines as further models of an experiment, from Python and from the command line."""

import re

import numpy as np
import pandas as pd
import pytest

import csep_scores as cs
from benchmarks.etas_world import SMALL, SWARMS, time_of, to_catalog
from csep_scores.cli import main
from csep_scores.report._methods import methods_of

from support import input_warnings

KINDS = ["uniform", "smoothed", "etas"]
QUICK = {"tests": [], "comparisons": ["compare"], "report": False}


@pytest.fixture(scope="module")
def quakes():
    return SMALL.targets(next(SWARMS.truths(1, 365, 3)), start=-2500)


def mine(days=365):
    return SWARMS.forecast(6 * SWARMS.background_map(days), 0, days, name="mine")


def run(models, quakes, out, **options):
    options = {"baselines": KINDS} | QUICK | options
    return cs.experiment.run_experiment(models, to_catalog(quakes), out=out, **options)


@pytest.mark.parametrize("options", [{}, {"window": "73D"}, {"window": "146D", "step": "73D"}])
def test_they_score_as_in_python(options, quakes, tmp_path):
    results, catalog = run([mine()], quakes, tmp_path, **options), to_catalog(quakes)
    like = (
        cs.split_windows(mine(), options["window"], step=options.get("step")) if options else mine()
    )
    assert (results.failures, results.settings["benchmark"]) == ([], "smoothed")
    with input_warnings():
        for kind in KINDS:
            alone = cs.poisson_score(cs.baseline(kind, like, catalog), catalog)
            assert results.scores[kind]["poisson_score"].score == pytest.approx(alone.score)


def test_a_window_is_computed_again_only_if_an_earlier_event_changes(quakes, tmp_path):
    options = {
        "window": "73D",
        "baselines": ["etas"],
        "scores": ["poisson_score"],
        "comparisons": [],
    }
    first = run([mine()], quakes, tmp_path, **options)
    assert (first.reused, run([mine()], quakes, tmp_path, **options).reused) == (0, 10)
    changed = quakes.take(np.arange(len(quakes.day)) != np.searchsorted(quakes.day, 200))
    again, fresh = (run([mine()], changed, tmp_path / out, **options) for out in ("", "new"))
    pd.testing.assert_frame_equal(again.table, fresh.table)
    assert not again.table.equals(first.table)


def test_an_earlier_catalog_serves_the_baselines_and_the_test_of_place(quakes, tmp_path):
    options = {"tests": ["sequence_spatial_test"], "num_simulations": 200, "window": "183D"}
    whole = run([mine()], quakes, tmp_path / "a", **options)
    earlier = to_catalog(quakes.take(quakes.day < 100))
    later = quakes.take(quakes.day >= 0)
    apart = run([mine()], later, tmp_path / "b", earlier_catalog=earlier, workers=2, **options)
    pd.testing.assert_frame_equal(
        *(each.table.drop(columns="n_excluded") for each in (whole, apart))
    )
    assert apart.tests["mine"]["sequence_spatial_test"].earlier_years > 6


def test_limits_and_names(quakes, tmp_path):
    limits = {"min_magnitude": 3.5, "max_magnitude": 5.0, "baseline_magnitude": 3.0}
    results = run({"etas": mine()}, quakes, tmp_path, **limits)
    assert list(results.models.index) == ["etas", "uniform", "smoothed", "etas-baseline"]
    uniform = cs.baseline("uniform", mine(), to_catalog(quakes)).magnitude_counts()
    assert results.models.loc["uniform", "expected"] == pytest.approx(uniform[1:4].sum())
    with pytest.raises(cs.InputError, match="save_baselines= needs baselines="):
        run([mine()], quakes, tmp_path, baselines=None, save_baselines=True)


def test_one_command_gives_the_whole_answer(quakes, tmp_path, capsys):
    times = [time_of(day).isoformat() for day in quakes.day]
    columns = {"lon": quakes.longitude, "lat": quakes.latitude, "mag": quakes.magnitude}
    pd.DataFrame({"time": times, **columns}).to_csv(tmp_path / "events.csv", index=False)
    cs.io.save_forecast(mine(), tmp_path / "mine.dat")
    files = [tmp_path / "mine.dat", "--catalog", tmp_path / "events.csv", "--out", tmp_path / "out"]
    flags = "--start 2020-01-01 --end 2020-12-31 --window 73D --baselines uniform,smoothed,etas"
    flags += " --save-baselines --num-simulations 200"
    assert main(["evaluate", *map(str, files), *flags.split()]) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert said.startswith("etas ")
    assert re.search(
        r"mine is [a-z ]+ (smoothed|uniform),? and [a-z ]*(smoothed|uniform)\.", said
    ), said
    results = cs.experiment.load_results(tmp_path / "out")
    methods = methods_of(results, None)
    with input_warnings():
        period = {"min_magnitude": 3, "end": time_of(0)}
        fit = cs.fit_etas(to_catalog(quakes), region=mine().region, **period)
    assert (
        f"p = {fit.parameters.omori_p:.2f}, c = {fit.parameters.omori_c:.2g} days" in methods.text
    )
    assert any("Zhuang" in str(reference) for reference in methods.references)
    saved = cs.io.load_archive(tmp_path / "out/baselines/etas")
    total = sum(window.event_count for window in saved)
    assert results.models.loc["etas", "expected"] == pytest.approx(total)
    assert (tmp_path / "out/baselines/smoothed.dat").is_file()
