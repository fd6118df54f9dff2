"""What evaluate, rank and report print and write."""

import html
import os
import shlex

import numpy as np
import pandas as pd
import pytest

import csep_scores as cs
from csep_scores.cli import main

import experiments as ex
from support import write_catalogs, write_dat


@pytest.fixture
def table(tmp_path):
    rng = np.random.default_rng(0)
    shared = rng.exponential(size=200)
    scores = {f"m{i}": shared + 0.1 * i + rng.normal(0, 0.1, 200) for i in range(12)}
    frame = pd.DataFrame(scores, pd.date_range("2020-01-01", periods=200, name="date"))
    frame.iloc[:50, 1] = np.nan
    frame.rename(columns={"m2": "=m2\x1b[2J"}).to_csv(tmp_path / "scores.csv")
    return tmp_path / "scores.csv"


def rank(table, *flags):
    return main(["rank", str(table), "--out", str(table.parent / "out"), *map(str, flags)])


def test_rank_writes_what_the_function_gives(table, capsys):
    assert rank(table, "--benchmark", "m11", "--block-length", 10, "--figures", "pdf") == 0
    out, printed = table.parent / "out", capsys.readouterr().out
    direct = cs.rank_scores(table, block_length=10, seed=0)
    pd.testing.assert_frame_equal(cs.load_result(out / "results/ranking.json").pairs, direct.pairs)
    listed = pd.read_csv(out / "ranking.csv")
    assert list(listed["score"]) == pytest.approx(list(direct.table["score"]))
    assert listed["model"][2].startswith("'=m2")
    assert list(pd.read_csv(out / "pairs.csv")["gain"]) == pytest.approx(list(direct.pairs["gain"]))
    assert (out / "figures/overlap.pdf").read_bytes().startswith(b"%PDF")

    page = (out / "report.html").read_text("utf-8")
    assert ex.rows_of(ex.part(page, "gains"))[0][3] == f"{direct.gains.loc['m0', 'm11']:.2f}"
    assert "information gain" not in page.lower()
    assert " ".join(printed.split()).startswith(ex.answer_of(page).removeprefix("The answer "))
    assert len(printed.splitlines()) <= 24
    assert "\x1b" not in printed
    assert main(["report", str(out), "--full"]) == 0
    assert (out / "report.html").read_text("utf-8") == page
    assert len(capsys.readouterr().out.splitlines()) > len(direct.pairs)


def test_rank_needs_the_catalog_for_the_top_grade(table, tmp_path, capsys):
    assert rank(table) == 0
    assert "may be a single sequence. Give them with --catalog" in " ".join(
        capsys.readouterr().out.split()
    )
    events = [(7 * (day % 25), 0, 4.0, day + 0.5) for day in range(0, 200, 3)]
    assert rank(table, "--catalog", write_catalogs(tmp_path / "events.csv", [events])) == 0
    assert "leader is better" in capsys.readouterr().out
    assert rank(table, "--catalog", tmp_path / "events.csv", "--missing-events", "1e6") == 0
    assert "with 1,000,000 more earthquakes" in " ".join(capsys.readouterr().out.split())
    assert "67 earthquakes" in (tmp_path / "out/report.html").read_text("utf-8")


def test_rank_by_event_with_its_own_sequences(tmp_path):
    rng = np.random.default_rng(0)
    events = [(*rng.random(2), 3.0, day) for day in range(40)]
    gains = pd.DataFrame({"a": rng.normal(1, 1, 40), "b": rng.normal(0, 1, 40)})
    gains.assign(cluster=np.arange(40) // 4).to_csv(tmp_path / "table.csv", index=False)
    listed = write_catalogs(tmp_path / "events.csv", [events])
    assert rank(tmp_path / "table.csv", "--events", listed, "--sequences", "cluster") == 0
    ranking = cs.load_result(tmp_path / "out/results/ranking.json")
    assert (ranking.units, ranking.n_units) == ("sequences", 10)
    text = ex.answer_of((tmp_path / "out/report.html").read_text("utf-8"))
    factor = np.exp((gains.a - gains.b).mean())
    assert f"per earthquake was {factor:.2g} times as high under a as under b" in text


def test_a_table_by_event_can_be_compared_in_groups(tmp_path):
    rng = np.random.default_rng(0)
    events = [(5.0 * (day % 30), 0.5, 3.0, day) for day in range(60)]
    scores = pd.DataFrame({"a": rng.normal(1, 1, 60), "b": rng.normal(0, 1, 60)})
    scores.to_csv(tmp_path / "table.csv", index=False)
    listed = write_catalogs(tmp_path / "events.csv", [events])
    assert rank(tmp_path / "table.csv", "--events", listed, "--units", "groups") == 0
    ranking = cs.load_result(tmp_path / "out/results/ranking.json")
    assert 6 <= ranking.n_units <= 60
    assert ranking.gains.loc["a", "b"] == pytest.approx((scores.a - scores.b).sum())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--benchmark", "x"], "not among the models"),
        (["--time", "when"], "--time when is not among the columns"),
        (["--sequences", "cluster"], "--sequences must name one of the columns"),
        (["--units", "sequences"], "needs a table with a row per event"),
    ],
)
def test_a_mistake_in_rank_gives_one_line(table, capsys, flags, message):
    assert rank(table, *flags) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_rank_does_not_replace_an_evaluation(table, capsys):
    (table.parent / "out").mkdir()
    (table.parent / "out/results.csv").write_text("kept")
    assert rank(table) == 2
    assert "holds the results of an evaluation" in capsys.readouterr().err


def test_the_next_day_table(real_data, tmp_path):
    assert main(["rank", str(real_data / "next_day/scores.csv"), "--out", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Gains over HKJ" in page
    rows = [row[:4] for row in ex.rows_of(ex.part(page, "pairs").partition("<details>")[2])]
    assert ["ETAS", "HKJ", "3,987", "652.09"] in rows
    assert ["ETASv1", "ETAS", "2,187", "142.89"] in rows


def test_the_page_of_a_command_names_flags_and_repeats_it(tmp_path, capsys):
    deep = [(0.5, 0.5 + day % 2, 5.5, day, 9000) for day in range(6)]
    observed = write_catalogs(tmp_path / "my events.csv", [deep])
    files = [write_dat(tmp_path / f"{name}.dat", [name, 1, 1, 1]) for name in (2, 3)]
    arguments = ["evaluate", *files, "--catalog", observed, "--out", tmp_path / "out"]
    arguments = [*map(str, arguments), "--num-simulations", "99", "--quiet"]
    assert main(arguments) == 0
    printed, page = capsys.readouterr(), (tmp_path / "out/report.html").read_text("utf-8")
    note = printed.err.strip().removeprefix("csep-scores: note: ")
    assert "--depth-unit" in note
    assert note in ex.text_of(ex.part(page, "inputs"))
    assert "give --variance or --earlier-catalog" in page
    assert "variance=" not in page
    command = html.unescape(page.partition('<pre id="command">')[2].partition("</pre>")[0])
    words = [word.strip('"') for word in shlex.split(command, posix=os.name == "posix")]
    assert words == ["csep-scores", *arguments]
    assert " ".join(printed.out.split()).startswith(ex.answer_of(page).removeprefix("The answer "))
    assert len(printed.out.splitlines()) <= 24
    assert main(["report", str(tmp_path / "out")]) == 0
    assert (tmp_path / "out/report.html").read_text("utf-8") == page
