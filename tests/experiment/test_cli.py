import re

import pandas as pd
import pytest

import csep_scores as cs
from csep_scores.cli import main

NAMES = ["=1+1", "../<script>alert(1)</script>", "_$x^{$ 地震"]


def evaluate(archive, *arguments):
    return main(
        [
            "evaluate",
            "--catalog",
            str(archive / "observed.csv"),
            "--out",
            str(archive / "out"),
            *map(str, arguments),
        ]
    )


def test_the_demo(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path)]) == 0
    printed, page = capsys.readouterr(), (tmp_path / "report.html").read_text("utf-8")
    said = " ".join(printed.out.split())
    assert re.search(r"ETAS expects too few events \(\d+, against 447 observed\)", said)
    assert '<section id="answer">' in page
    for text in printed.err, page:
        assert "not fitted to this week" in " ".join(text.split())
    ranking = cs.load_result(tmp_path / "results/ranking.json")
    assert (ranking.table.index[0], len(ranking.confidence_set), ranking.n_units) == ("ETAS", 4, 1)
    assert said.startswith("ETAS clearly did best in this sequence.")
    assert re.search(r"95% interval [\d,]+ to [\d,]+, for this sequence only", said)
    assert re.search(r"probability per earthquake was [\d.]+ times as high under ETAS", said)
    assert len(cs.load_result(tmp_path / "results/uniform/poisson_score.json").per_window) == 7


def test_list_shows_the_registry(capsys):
    assert main(["list"]) == 0
    assert set(cs.available()) <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.dat"], "absent.dat: no such file"),
        (["{}/grid", "--benchmark", "b"], "not among the models: grid"),
        (["{}/grid", "{}/grid"], "two models are called 'grid'"),
        (["{}/grid", "--start", "01/02/2020"], "write the year first"),
        (["{}/grid", "--start", "2020-02-01", "--end", "2020-01-01"], "must end after"),
        (["{}/grid", "--scores", "best"], "no evaluation is called 'best'"),
        (["{}/grid", "--tests", "crps"], "crps is a score"),
        (["{}/grid", "--alpha", "5"], "alpha"),
        (["{}/grid", "--num-simulations", "99999999999"], "limit"),
        (
            ["{}/grid/grid_2020-01-01_2020-01-02.dat", "--window", "1D"],
            "--window needs --start and --end",
        ),
        (
            ["{}/grid", "{}/sharp", "--region", "italy", "--magnitudes", "5", "6", "1"],
            "different cells",
        ),
        (["{}/sharp", "--magnitudes", "5", "6", "0.3"], "--magnitudes"),
    ],
)
def test_a_mistake_gives_one_line(archive, capsys, arguments, message):
    assert evaluate(archive, *(argument.format(archive) for argument in arguments)) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_missing_window_sets_the_exit_status(archive, capsys):
    sorted((archive / "grid").iterdir())[2].unlink()
    assert evaluate(archive, archive / "grid", "--no-report", "--quiet") == 1
    assert "no forecast for 2020-01-03 to 2020-01-04" in capsys.readouterr().err


@pytest.fixture
def oddly_named(archive):
    models = [
        f"{name}={archive / folder}"
        for name, folder in zip(NAMES, ["grid", "sharp", "flat"], strict=True)
    ]
    assert evaluate(archive, *models, "--n-cat", "60", "--no-report") == 0
    return archive / "out"


def test_names_stay_text_in_files(oddly_named):
    assert set(pd.read_csv(oddly_named / "results.csv")["model"]) == {"'=1+1", *NAMES[1:]}
    files = list((oddly_named / "results").glob("*/brier_score.json"))
    assert {cs.load_result(path).sim_name for path in files} == set(NAMES)
