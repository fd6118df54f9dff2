"""Counts, probabilities, alarms and a file for each model, from the command line."""

import numpy as np
import pandas as pd
import pytest
from issued import true_events, write_events, write_model

import csep_scores as cs
from csep_scores.cli import main

from support import day, write_catalogs, write_dat

pytestmark = pytest.mark.filterwarnings("ignore::csep_scores.InputWarning")


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        assert main([*line.split(), "--out", "out"]) == status, capsys.readouterr().err
        return " ".join("".join(capsys.readouterr()).split())

    return run


@pytest.fixture
def _aftershocks(tmp_path):
    write_events(tmp_path / "events.csv", true_events(20, np.random.default_rng(0)))
    for name, factor in ("generic", 6), ("bayesian", 1):
        write_model(tmp_path / name, 20, factor)


@pytest.mark.usefixtures("_aftershocks")
def test_aftershock_forecasts_need_no_more_flags(command, tmp_path):
    said = command(
        "evaluate generic/ bayesian/ --catalog events.csv --end 2020-01-09 --figures svg"
    )
    assert "bayesian is the best model" in said
    assert "The ranges of generic miss too often" in said
    results, page = (
        cs.experiment.load_results("out"),
        (tmp_path / "out/report.html").read_text("utf-8"),
    )
    forecasts, events = cs.io.load_count_forecasts("bayesian"), cs.io.load_catalog("events.csv")
    own = results.counts.query("model == 'bayesian'").drop(columns="model").reset_index(drop=True)
    pd.testing.assert_frame_equal(own, cs.count_table(forecasts, events), check_dtype=False)
    assert (
        results.scores["bayesian"]["brier_score"].score == cs.brier_score(forecasts, events).score
    )
    alone = cs.compare(forecasts, cs.io.load_count_forecasts("generic"), events, seed=0)
    assert results.comparisons["bayesian"]["compare"].robust_pvalue == alone.robust_pvalue
    inside = own.query("window == '1 week' and min_magnitude == 4")["inside"].sum()
    assert f">{inside} of 20" in page.partition('id="coverage-by-window"')[2]
    assert len(list((tmp_path / "out/figures/ranges").iterdir())) == 4
    assert main(["report", "out"]) == 0
    assert (tmp_path / "out/report.html").read_text("utf-8") == page


@pytest.mark.usefixtures("_aftershocks")
def test_one_sequence_gets_a_description(command):
    said = command(
        "evaluate a=generic/0.json b=bayesian/0.json --catalog events.csv --end 2020-01-03"
    )
    assert "not enough data to tell" in said
    assert "of 2 counts" in said
    assert "not enough data for a test of that: only 1 sequence" in said


@pytest.mark.usefixtures("_aftershocks")
@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ("--window 1D", "--window does not apply"),
        ("--scores poisson_score", "forecasts, not count"),
        ("--scores crps", "crps needs simulated counts"),
        ("--option brier_score.level=1", "or has no option level"),
        ("--end 2019-01-01", "no window of generic lies within"),
        ("grid.dat", "generic is a count forecast, and grid is not"),
    ],
)
def test_what_does_not_apply_to_counts(command, tmp_path, more, cause):
    write_dat(tmp_path / "grid.dat", [1] * 4)
    assert cause in command(f"evaluate generic {more} --catalog events.csv", 2)


@pytest.mark.usefixtures("_aftershocks")
@pytest.mark.parametrize(
    "text",
    [
        "start,window,magnitude,probability\n2020-01-01,7D,5,1.5\n",
        "start,window,magnitude,probability\n2030-01-01,7D,5,0.5\n",
        '{"forecast": [',
    ],
    ids=["bad value", "no window", "cut off"],
)
def test_one_bad_file_of_counts_is_one_failure(command, tmp_path, text):
    (tmp_path / "bad.csv").write_text(text)
    line = "evaluate bad.csv generic bayesian --catalog events.csv --end 2020-01-09 --no-report"
    assert "not evaluated: bad: " in command(line, 1)
    results = cs.experiment.load_results("out")
    assert list(results.ranking.table.index) == ["bayesian", "generic"]
    assert (len(results.failures), list(results.comparisons)) == (1, ["bayesian"])


@pytest.mark.usefixtures("_aftershocks")
def test_counts_take_the_options_of_compare(command):
    line = "evaluate generic bayesian --catalog events.csv --end 2020-01-09 --no-report"
    command(f"{line} --option compare.missing_events=1e6")
    results = cs.experiment.load_results("out")
    pair = [cs.io.load_count_forecasts(name) for name in ("bayesian", "generic")]
    own = cs.compare(*pair, cs.load_catalog("events.csv"), missing_events=1e6, seed=0)
    verdict = results.comparisons["bayesian"]["compare"]
    assert (verdict.grade, verdict.reversal) == (own.grade, own.reversal)
    assert results.ranking.pairs["grade"].tolist() == [own.grade] == ["ahead"]


@pytest.fixture
def cells(tmp_path):
    rng = np.random.default_rng(1)
    keys = [1.5 + 3 * np.arange(6), 1.5 + 3 * np.arange(15), [day(10 * each) for each in range(12)]]
    table = pd.MultiIndex.from_product(keys, names=["lon", "lat", "start"]).to_frame(index=False)
    table = table.assign(flat=0.12, forest=np.where(table["lon"] < 3, 0.6, 0.02))
    table["y"] = 1 * (rng.random(len(table)) < table["forest"])
    table.to_csv(tmp_path / "cells.csv", index=False)
    events = [(r.lon, r.lat, 5.5, (r.start - day(0)).days + 1) for r in table.itertuples() if r.y]
    write_events(tmp_path / "events.csv", events)
    return table


CELLS = "evaluate cells.csv --catalog events.csv --min-magnitude 5 --window 10D --forecast-format"


def test_a_table_of_probabilities(command, tmp_path, cells):
    assert "forest is the best model" in command(f"{CELLS} probabilities")
    results = cs.experiment.load_results("out")
    loss = -np.log(np.where(cells["y"], cells["forest"], 1 - cells["forest"])).sum() / 12
    assert results.ranking.table.loc["forest", "score"] == pytest.approx(loss)
    assert results.diagnostics[""]["roc_diagram"].benchmark == "flat"
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert all(title in page for title in ("Precision and recall", "Area skill, against flat"))


@pytest.mark.usefixtures("cells")
def test_alarms_get_no_ranking(command):
    said = command(f"{CELLS} alarms --no-report")
    assert "forest has the largest area under the ROC curve" in said
    assert "forest does clearly better than flat" in said
    assert "Average precision" in said
    results = cs.experiment.load_results("out")
    rows = results.table.query("evaluation == 'roc_diagram'").set_index("model")
    assert rows.loc["flat", "statistic"] == 0.5
    assert rows.loc["forest", "pvalue"] < 0.05
    assert results.ranking is None
    assert "an ensemble is a mean of rates" in command(f"{CELLS} probabilities --ensemble equal", 2)


def test_a_folder_with_a_table_for_each_window(command, tmp_path, cells):
    (tmp_path / "net").mkdir()
    for index, (start, rows) in enumerate(cells.groupby("start")):
        rows = rows.sample(frac=1, random_state=index).assign(
            probability=rows["forest"], magnitude_min=5
        )
        path = tmp_path / f"net/net_{start:%Y-%m-%d}_{day(10 * index + 10):%Y-%m-%d}.csv"
        rows[["lon", "lat", "probability", "magnitude_min"]].to_csv(path, index=False)
    command("evaluate net --catalog events.csv --no-report")
    score = cs.experiment.load_results("out").scores["net"]["brier_score"].score
    assert score == pytest.approx(np.sum((cells["forest"] - cells["y"]) ** 2) / 12)
    one = f"evaluate {path} --catalog events.csv --start 2020-01-01 --end 2020-04-30 --window 10D"
    assert "it is for the one window" in command(one, 2)


def test_probabilities_beside_a_grid(command, tmp_path, cells):
    origins = (cells[["lon", "lat"]].drop_duplicates() - 1.5).to_numpy()
    write_dat(tmp_path / "grid.dat", np.full((90, 2), 0.6), origins, (5.0, 6.0), 3.0)
    period = "--start 2020-01-01 --end 2020-04-30 --models forest --no-report"
    command(f"{CELLS} probabilities {period}".replace("cells.csv", "cells.csv grid.dat"))
    chance = 1 - np.exp(-0.1)
    loss = -np.log(np.where(cells["y"], chance, 1 - chance)).sum() / 12
    assert cs.experiment.load_results("out").ranking.table.loc["grid", "score"] == pytest.approx(
        loss
    )


def test_day_numbers_name_the_windows(tmp_path):
    for number in 7, 10:
        write_catalogs(tmp_path / f"CSEP_day_{number}.csv", [[(0.5, 0.5, 5.5, number + 0.5)]])
    archive = cs.io.load_archive(tmp_path, pattern="CSEP_day_{day}.csv", start_time=day(0))
    assert [(each.start_time, each.end_time) for each in archive] == [
        (day(7), day(8)),
        (day(10), day(11)),
    ]


@pytest.fixture
def likelihoods(tmp_path):
    """As in EarthquakeNPP. "neural" is better in time and worse in space, and starts later."""
    rng, size, tables = np.random.default_rng(2), 200, {}
    events = {"id": range(size), "time": pd.date_range("2000", periods=size, freq="40D")}
    events |= {"longitude": rng.uniform(-170, 170, size), "latitude": rng.uniform(-60, 60, size)}
    events |= {"magnitude": 3.0, "x": rng.normal(size=size), "y": 1.0, "mc_current": 2.5}
    for name, first, in_time, in_space in ("etas", 20, 0, 0), ("neural", 30, 1, -0.4):
        table = pd.DataFrame(events).assign(TLL=rng.normal(in_time, 0.3, size))
        table["SLL"] = rng.normal(in_space - 9, 0.3, size)
        table["LL"] = table["TLL"] + table["SLL"]
        table.loc[: first - 1, ["LL", "TLL", "SLL"]] = -np.inf, -np.inf, np.nan
        (tmp_path / name).mkdir()
        table.to_csv(tmp_path / name / "augmented_catalog.csv", index=False)
        tables[name] = table
    return tables


def test_a_file_for_each_model(command, tmp_path, likelihoods):
    said = command("rank etas/augmented_catalog.csv neural/augmented_catalog.csv")
    assert "etas: the first 20 of 200 rows" in said
    results = cs.experiment.load_results("out")
    rankings = {"LL": results.ranking, "TLL": results.parts["temporal"]}
    for column, ranking in (rankings | {"SLL": results.parts["spatial"]}).items():
        gain = (likelihoods["neural"][column] - likelihoods["etas"][column])[30:].sum()
        assert ranking.table.index[0] == ("etas" if column == "SLL" else "neural")
        assert ranking.pairs.loc[0, ["gain", "windows"]].tolist() == pytest.approx([abs(gain), 170])
    assert "In time and in space" in (tmp_path / "out/report.html").read_text("utf-8")
    command("rank a=etas/augmented_catalog.csv b=neural/augmented_catalog.csv --value SLL")
    assert list(cs.experiment.load_results("out").ranking.table.index) == ["a", "b"]
    assert "is the only model" in command("rank etas/augmented_catalog.csv")


def test_the_events_are_matched_and_checked(likelihoods):
    etas, neural = likelihoods.values()
    expected = cs.rank_scores(likelihoods, seed=0).pairs["gain"][0]
    shuffled = neural.sample(frac=1, random_state=0).round({"LL": 9, "latitude": 3})
    found = cs.rank_scores({"neural": shuffled, "etas": etas}, seed=0).pairs["gain"][0]
    assert found == pytest.approx(expected)
    for other in neural.drop(index=100), neural.assign(magnitude=3.0 + (neural["id"] == 100)):
        with pytest.raises(cs.InputError, match="same events as etas, first at 2010-12-14"):
            cs.rank_scores({"etas": etas, "neural": other})
    with pytest.raises(cs.InputError, match="row 101: LL is missing within the test period"):
        cs.rank_scores({"etas": etas, "neural": neural.assign(LL=neural["LL"].drop(index=100))})
    neural.loc[197:, "LL"] = -np.inf
    assert cs.rank_scores(likelihoods, seed=0).table.loc["neural", "score"] == np.inf
