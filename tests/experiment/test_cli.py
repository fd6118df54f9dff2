import base64
import os
import re
import shutil
import subprocess
from xml.etree import ElementTree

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
    assert "rejected: more events than forecast" in capsys.readouterr().out
    page = (tmp_path / "report.html").read_text()
    headings = re.findall(r"<h2>(.*?)</h2>", page)
    assert headings == [
        "The answer",
        "Ranking",
        "Tests",
        "Maps and calibration",
        "Diagrams",
        "Inputs",
    ]
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert len(cs.load_result(tmp_path / "results/uniform/poisson_score.json").per_window) == 7


def test_list_shows_the_registry(capsys):
    assert main(["list"]) == 0
    assert set(cs.available()) <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.dat"], "absent.dat: no such file"),
        (["{}/grid", "--benchmark", "b"], "none of the models: grid"),
        (["{}/grid", "{}/grid"], "two models are called 'grid'"),
        (["{}/grid", "--start", "01/02/2020"], "no time like"),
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
    assert evaluate(archive, *models, "--n-cat", "60") == 0
    return archive / "out"


def test_names_stay_text_in_files_and_figures(oddly_named):
    assert set(pd.read_csv(oddly_named / "results.csv")["model"]) == {"'=1+1", *NAMES[1:]}
    files = list((oddly_named / "results").glob("*/brier_score.json"))
    assert {cs.load_result(path).sim_name for path in files} == set(NAMES)
    first = re.search(r"base64,([^\"]+)", (oddly_named / "report.html").read_text())[1]
    labels = {text.strip() for text in ElementTree.fromstring(base64.b64decode(first)).itertext()}
    assert set(NAMES) <= labels


def test_the_report_opens_in_chromium(oddly_named, tmp_path):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("Chromium is not installed")
    # The copy may run one script, which counts what the browser has made of the page.
    page = re.sub(r"<meta http-equiv[^>]*>", "", (oddly_named / "report.html").read_text())
    probe = (
        "[...document.images].filter(i => i.naturalWidth).length + ' ' + document.scripts.length"
    )
    copy = tmp_path / "probe.html"
    copy.write_text(f"{page}<script>onload = () => document.title = {probe}</script>")
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--dump-dom",
    ]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [browser, *flags, f"--user-data-dir={tmp_path / 'profile'}", copy.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert page.count("<img") > 15
    assert f"<title>{page.count('<img')} 1</title>" in dom
    assert "&lt;script&gt;alert(1)" in dom
