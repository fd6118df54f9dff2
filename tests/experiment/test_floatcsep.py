"""The real floatCSEP, run as its users run it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from csep.models import EvaluationResult

import csep_scores as cs
from csep_scores.experiment import run_experiment

from support import SQUARE, catalog, gridded, write_catalogs, write_dat

pytestmark = pytest.mark.filterwarnings("ignore")
EXAMPLE = Path(__file__).parents[2] / "tutorials" / "floatcsep"
TAG = "!!python/name:csep_scores.floatcsep."


@pytest.fixture(autouse=True)
def _needs_floatcsep():
    try:
        pytest.importorskip("floatcsep")
    except OSError as error:
        pytest.skip(f"floatCSEP lacks a system library: {error}")


def floatcsep(folder, *arguments):
    command = [Path(sys.executable).with_name("floatcsep"), *arguments]
    environment = os.environ | {"MPLBACKEND": "Agg", "TZ": "UTC"}
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr[-3000:]


def saved(folder, test, model):
    paths = sorted(folder.glob(f"results/20*/evaluations/{test}_{model}.json"))
    return [json.loads(path.read_text("utf-8")) for path in paths]


@pytest.mark.slow
def test_the_example_runs_and_reproduces(tmp_path):
    folder = shutil.copytree(
        EXAMPLE, tmp_path / "example", ignore=shutil.ignore_patterns("results")
    )
    subprocess.run([sys.executable, "simulate.py"], cwd=folder, check=True)
    floatcsep(folder, "run", "config.yml")
    report = (folder / "results/report.md").read_text("utf-8")
    figures = list(folder.glob("results/2020-01-06_2020-01-07/figures/*.png"))
    assert len(figures) == 8
    assert all(figure.stem.split()[0] in report for figure in figures)

    ours = run_experiment(
        [folder / "models" / name for name in ("flat.dat", "sharp", "blurred")],
        folder / "catalog.csv",
        out=tmp_path / "ours",
        forecast_period="1Y",
        report=False,
    )
    for model in "sharp", "blurred", "flat":
        scores = [result["observed_statistic"] for result in saved(folder, "Score", model)]
        assert scores == pytest.approx(ours.scores[model]["poisson_score:space"].per_window)
    (result,) = saved(folder, "Verdict", "sharp")
    expected = ours.comparisons["sharp"]["compare"]
    assert result["sim_name"] == ["sharp", "flat"]
    assert result["test_distribution"] == pytest.approx(expected.test_distribution)
    verdict = cs.load_result(next(folder.glob("results/20*/evaluations/Verdict_sharp.json")))
    assert (verdict.grade, verdict.pvalue) == (expected.grade, expected.pvalue)
    assert verdict.options["score"] == expected.options["score"] == "smoothed_poisson_score"
    assert verdict.gain == pytest.approx(expected.gain)
    assert "sharp beat flat in this period" in verdict.verdict

    floatcsep(folder, "reproduce", "results/repr_config.yml")
    verdicts = (folder / "results/reproduced/reproducibility_report.md").read_text("utf-8")
    assert "True" in verdicts
    assert "False" not in verdicts


@pytest.mark.slow
def test_kaikoura_gives_equal_numbers_both_ways(real_data, tmp_path):
    source = real_data / "kaikoura"
    shutil.copytree(source / "etas", tmp_path / "etas/forecasts", copy_function=shutil.copyfile)
    shutil.copyfile(source / "catalog.json", tmp_path / "catalog.json")
    labels = {
        "number_test": "",
        "spatial_test": "",
        "resampled_magnitude_test": "",
        "pseudolikelihood_test": "",
        "brier_score": "",
        "crps:space": ", marginal: space",
    }
    tests = "".join(
        f"  - {label.replace(':', '-')}:\n      func: {TAG}{label.split(':')[0]}\n"
        f"      func_kwargs: {{n_cat: 100{options}}}\n"
        f"      plot_func: {TAG}plot_{'tests' if label.endswith('test') else 'scores'}\n"
        for label, options in labels.items()
    )
    (tmp_path / "config.yml").write_text(
        "name: Kaikoura\ncatalog: catalog.json\n"
        "time_config: {start_date: 2016-11-14T00:00:00, end_date: 2016-11-21T00:00:00,\n"
        "  horizon: 1days, exp_class: td}\n"
        "region_config: {region: nz_csep_region, mag_min: 3.6, mag_max: 8.0, mag_bin: 0.1}\n"
        "postprocess: {plot_forecasts: false, plot_catalog: false}\n"
        f"models:\n  - etas: {{path: etas, class: td}}\ntests:\n{tests}"
    )
    floatcsep(tmp_path, "run", "config.yml")
    options = [
        "--region",
        "new-zealand",
        "--magnitudes",
        "3.6",
        "8.0",
        "0.1",
        "--n-cat",
        "100",
        "--no-report",
    ]
    command = [
        sys.executable,
        "-m",
        "csep_scores",
        "evaluate",
        source / "etas",
        "--catalog",
        source / "catalog.json",
    ]
    subprocess.run(
        [*command, *options, "--out", tmp_path / "ours"], check=True, capture_output=True
    )
    table = pd.read_csv(tmp_path / "ours/results.csv").query("scope == 'window'")
    from csep_scores.floatcsep._evaluations import restored

    for label in labels:
        theirs = [
            restored(cs.Result.from_dict(r | {"csep_scores": None}))
            for r in saved(tmp_path, label.replace(":", "-"), "etas")
        ]
        ours = table[table["evaluation"] == label]
        assert len(theirs) == 7
        np.testing.assert_allclose([r.observed_statistic for r in theirs], ours["statistic"], 1e-12)
        np.testing.assert_allclose(
            [getattr(r, "pvalue", np.nan) for r in theirs], ours["pvalue"], 1e-12
        )


def test_every_evaluation_is_entered_and_other_tables_are_refused(monkeypatch):
    from floatcsep.evaluation import Evaluation

    from csep_scores.floatcsep import _host

    of_counts_alone = {"coverage_test", "quantile_score", "range_diagram"}
    assert set(cs.available()) - set(Evaluation._TYPES) == of_counts_alone
    monkeypatch.setattr(Evaluation, "_PLOTS", [])
    with pytest.raises(ImportError, match=r"floatcsep==0\.5\.2"):
        _host.check_version()


def test_cumulative_windows_count_each_event_once_and_pycseps_plot_options_pass(tmp_path):
    write_dat(tmp_path / "good.dat", 366 * np.array([8, 2, 2, 2]))
    write_dat(tmp_path / "flat.dat", 366 * np.array([3.5] * 4))
    truth = gridded(4 * np.array([8, 2, 2, 2]), days=(0, 4))
    observed = next(cs.simulate_catalogs(truth, 1, seed=0))
    days = (observed.get_epoch_times() - observed.get_epoch_times().min() + 1000) / 86_400_000
    places = zip(observed.get_longitudes(), observed.get_latitudes(), days * 0.99, strict=True)
    write_catalogs(tmp_path / "events.csv", [[(x, y, 5.5, day) for x, y, day in places]])
    np.savetxt(tmp_path / "region.txt", SQUARE, fmt="%g")
    (tmp_path / "config.yml").write_text(
        "name: Growing\ncatalog: events.csv\n"
        "time_config: {start_date: 2020-01-01T00:00:00, end_date: 2020-01-05T00:00:00,\n"
        "  horizon: 1days, growth: cumulative}\n"
        "region_config: {region: region.txt, magnitudes: [5.0], mag_min: 5.0, mag_max: 7.0}\n"
        "postprocess: {plot_forecasts: false, plot_catalog: false}\n"
        "models:\n  - good: {path: good.dat}\n  - flat: {path: flat.dat}\ntests:\n"
        f"  - N:\n      func: {TAG}sequential_number_test\n      plot_func: {TAG}plot_tests\n"
        "      plot_kwargs: {one_sided_lower: True, title_fontsize: 9}\n"
        f"  - Count:\n      func: {TAG}sequence_number_test\n      plot_func: {TAG}plot_tests\n"
        f"  - Where:\n      func: {TAG}sequential_sequence_spatial_test\n"
        f"      plot_func: {TAG}plot_each\n"
        f"  - Gain:\n      func: {TAG}sequential_information_gain\n      ref_model: flat\n"
        f"      plot_func: {TAG}plot_scores\n"
    )
    floatcsep(tmp_path, "run", "config.yml")
    assert (tmp_path / "results/report.md").exists()
    (number,), (gain,) = saved(tmp_path, "N", "good"), saved(tmp_path, "Gain", "good")
    assert number["observed_statistic"] == observed.event_count
    assert number["test_distribution"][1] == pytest.approx(56, rel=0.01)
    counts, (where,) = saved(tmp_path, "Count", "flat"), saved(tmp_path, "Where", "flat")
    assert counts[-1]["observed_statistic"] == observed.event_count
    assert where["csep_scores"]["fields"]["expected"] == pytest.approx(56, rel=0.01)
    fields = gain["csep_scores"]["fields"]
    whole = cs.information_gain(truth, gridded([14] * 4, days=(0, 4)), observed)
    assert (fields["n_observed"], fields["total"]) == (whole.n_observed, pytest.approx(whole.total))


@pytest.mark.parametrize(
    ("name", "plot"),
    [
        ("number_test", "plot_tests"),
        ("poisson_score", "plot_scores"),
        ("compare", "plot_comparisons"),
        ("pixel_residuals", "plot_each"),
    ],
)
def test_a_pending_window_has_no_verdict(name, plot):
    from csep_scores import floatcsep as ours

    tomorrow = [gridded([50] * 4, name=each, days=(90_000, 90_001)) for each in "ab"]
    result = getattr(ours, name)(*tomorrow[: 1 + (name == "compare")], catalog())
    assert (result.status, getattr(result, "rejected", False)) == ("not-valid", False)
    assert "pending" in result.reason
    assert getattr(ours, plot)([EvaluationResult.from_dict(result.to_dict())]).figure


def test_a_sequence_leaves_out_its_pending_windows():
    from csep_scores import floatcsep as ours

    days = [gridded([1] * 4, days=(n, n + 1)) for n in range(4)]
    catalogs = [catalog([(0.5, 0.5, 5.5, n + 0.5)]) for n in range(4)]
    result = ours.sequential_number_test(
        days, catalogs, as_of="2020-01-04T12:00", waiting_period="1D"
    )
    assert (len(result.windows), result.observed_statistic) == (2, 2)
    assert "2 windows left out" in result.reason
