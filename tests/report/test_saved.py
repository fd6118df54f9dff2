"""Results read back, and the figures as files."""

import json
import re
import shutil
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import csep_scores as cs
from csep_scores.cli import main

import experiments as ex


@pytest.fixture
def folder(three, tmp_path):
    return shutil.copytree(three[1], tmp_path / "copy", ignore=shutil.ignore_patterns("cache"))


@pytest.mark.parametrize("case", ["three", "staggered"])
def test_saved_results_give_the_same_page(request, case, tmp_path):
    results, out = request.getfixturevalue(case)
    loaded = cs.experiment.load_results(out)
    assert ex.page_of(loaded, tmp_path) == (out / "report.html").read_text("utf-8")
    pd.testing.assert_frame_equal(loaded.table, results.table)
    pd.testing.assert_frame_equal(loaded.models, results.models)


def tables_in(section):
    return re.findall("<table.*?</table>", section, re.DOTALL)


def test_a_folder_of_the_first_release(three, folder, capsys):
    """It has no index and no figures, and its ranking has no pairs or grades."""
    for name in "experiment.json", "figures.npz":
        (folder / name).unlink()
    (folder / "report.html").write_text("the old page")
    ranking = cs.load_result(folder / "results/ranking.json")
    columns = ["rank", "score", "lower", "upper", "pvalue_vs_best", "set_pvalue", "in_set"]
    ranking.data = {"table": ranking.table[columns], "pairwise": ranking.pairwise}
    cs.save_result(ranking, folder / "results/ranking.json")
    for _ in range(2):
        assert main(["report", str(folder)]) == 0
    assert (folder / "report-original.html").read_text("utf-8") == "the old page"
    assert "hold no verdict" in " ".join(capsys.readouterr().out.split())
    page, original = ((out / "report.html").read_text("utf-8") for out in (folder, three[1]))
    assert "better than" not in ex.answer_of(page)
    without_charts = ex.part(page, "tests").partition("</h2>")[2]
    assert "<table" in without_charts
    assert tables_in(ex.part(original, "tests")) == tables_in(without_charts)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("experiment.json", "{", "experiment.json is damaged"),
        ("experiment.json", json.dumps({"format_version": 99}), "upgrade"),
        ("figures.npz", "PK", "does not hold a report's figures"),
        ("results.csv", "a,b\n1,2\n", "not an experiment's table"),
        ("results/ranking.json", None, "ranking.json is missing"),
    ],
)
def test_a_damaged_folder_gives_one_line(folder, capsys, name, content, message):
    (folder / name).unlink()
    if content:
        (folder / name).write_text(content)
    assert main(["report", str(folder)]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_a_folder_without_results(tmp_path):
    with pytest.raises(cs.InputError, match="holds no results"):
        cs.experiment.load_results(tmp_path)


def test_figures_keep_names_as_text_and_stay_in_their_folder(three, tmp_path):
    results = cs.experiment.load_results(three[1])
    results.tests, results.diagrams = {}, []
    results.maps = {ex.ODD_NAMES[1]: results.maps[ex.ODD_NAMES[1]][:1]}
    paths = cs.report.save_figures(results, tmp_path / "figures", format="svg")
    assert sorted(paths) == sorted((tmp_path / "figures").rglob("*.svg"))
    assert [path.stem for path in paths[:3]] == ["gains", "gain_over_time", "pairs"]
    assert paths[3].parent.name == "expected_events"
    texts = {text.strip() for text in ElementTree.parse(paths[0]).getroot().itertext()}
    assert set(ex.ODD_NAMES[1:]) <= texts


def test_the_curves_end_at_the_gains(three, tmp_path):
    """In one window too, where they are put together from the sequences."""
    from csep_scores.report._gains import gains_of
    from csep_scores.report._pairwise import Pairwise
    from csep_scores.report._time import gains_over_time

    models = {"a": ex.model(ex.TRUE_RATES), "b": ex.model(2 * ex.noisy(1))}
    for results in three[0], ex.run(models, tmp_path, tests=[], report=False):
        pairwise = Pairwise.of(results)
        (chart,) = gains_over_time(results, pairwise, gains_of(results, pairwise))
        ends = {line.label: line.y[-1] for line in chart.lines}
        gains = {model: own["compare"].gain for model, own in results.comparisons.items()}
        assert ends == pytest.approx(gains)
        assert all(line.y[0] == 0 and (np.diff(line.x) >= 0).all() for line in chart.lines)
        assert chart.marks
