"""A testing centre's day: pending windows, missing forecasts, the record and the submissions."""

import hashlib
import json
import shutil
import tomllib
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from issued import one_count

import csep_scores as cs
from csep_scores.cli import main

from support import SQUARE, catalog, day, gridded, write_catalogs, write_dat

RATES = {"west": [0.6, 0.6, 0.1, 0.1], "east": [0.1, 0.1, 0.6, 0.6], "flat": [0.35] * 4}
QUICK = "--quiet --no-report --num-simulations 19 --tests number_test,sequence_number_test"
CONFIG = """\
catalog = "events.csv"
out = "results"
start = 2020-01-01
benchmark = "flat"
report = false
verbose = false
num_simulations = 19
tests = ["number_test", "sequence_number_test"]

[models]
west = "models/west"
east = "models/east"
flat = "models/flat"
"""


@pytest.fixture(autouse=True)
def _centre(tmp_path, monkeypatch):
    (tmp_path / "centre").mkdir()
    monkeypatch.chdir(tmp_path / "centre")
    Path("centre.toml").write_text(CONFIG)


def file_of(model, number):
    return Path(f"models/{model}/{model}_{day(number):%Y-%m-%d}_{day(number + 1):%Y-%m-%d}.dat")


def submit(model, *numbers, rates=None):
    for number in numbers:
        file_of(model, number).parent.mkdir(parents=True, exist_ok=True)
        write_dat(file_of(model, number), rates or RATES[model])


def observe(events):
    """From (longitude, magnitude, day)."""
    rows = [f"{day(when):%Y-%m-%dT%H:%M:%S},0.5,{x},10,{size}" for x, size, when in events]
    Path("events.csv").write_text("\n".join(["time,lat,lon,depth,mag", *rows, ""]))


def run(line, status=0):
    assert main(line.split()) == status
    return cs.experiment.load_results("results") if status < 2 and "inspect" not in line else None


def as_of(number, more="", status=0):
    return run(f"evaluate --config centre.toml --as-of {day(number):%Y-%m-%dT%H:%M} {more}", status)


def a_week():
    for model in RATES:
        submit(model, *range(7))
    observe(
        [(0.5, 5.5, 0.5), (0.5, 5.2, 2.5), *[(1.5, 5.1 + n / 10, 4.1 + n / 10) for n in range(6)]]
    )


def manifest():
    return json.loads(Path("results/manifest.json").read_text())


def numbers_in(folder):
    files = [*Path(folder).glob("results/**/*.json"), Path(folder, "results.csv")]
    return {file.relative_to(folder): file.read_bytes() for file in files}


@pytest.mark.slow
def test_a_month():
    """Each day's results are those of a fresh run, and a moved copy repeats them."""
    rng, found = np.random.default_rng(0), {}
    events = [(rng.choice([0.5, 0.5, 1.5]), 5.1 + n % 9 / 10, 0.3 + 0.7 * n) for n in range(42)]
    for today in range(31):
        for model in RATES:
            if (model, today) != ("east", 9):
                submit(model, today)
        if today == 13:
            submit("east", 9)
        if today == 17:
            submit("west", 3, rates=[0.9, 0.9, 0.01, 0.01])
        if today == 21:
            events[2] = (events[2][0], 4.9, events[2][2])
        if today == 25:
            del events[5]
        observe([event for event in events if event[2] < today])
        options = "--missing benchmark --monitoring --waiting-period 1D"
        results = as_of(today, options)
        assert results.settings["windows"] == max(today - 1, 0)
        if changes := [note for note in results.notes if "since the run before" in note]:
            found[today] = changes[0]
        as_of(today, f"{options} --out ../fresh{today}")
        assert numbers_in("results") == numbers_in(f"../fresh{today}")
    assert list(found) == [13, 17, 21, 25]
    assert "east for 2020-01-10 to 2020-01-11 was added late" in found[13]
    assert "west for 2020-01-04 to 2020-01-05 was replaced" in found[17]
    assert "M5.3 earthquake of 2020-01-02 at 0.5 N, 0.5 E was revised to M4.9" in found[21]
    assert "M5.6 earthquake of 2020-01-04" in found[25]
    assert "was deleted" in found[25]
    assert len(manifest()["history"]) == 31
    assert [time[:10] for time, _ in results.changes if "since" in _] == [
        f"2020-01-{n + 1}" for n in found
    ]

    shutil.copytree(".", "../copy")
    shutil.rmtree("models")
    assert main(["evaluate", "--config", "../copy/results/run.toml", "--recompute"]) == 0
    assert numbers_in("../copy/results") == numbers_in("results")
    assert Path("../copy/results/run.toml").read_text() == Path("results/run.toml").read_text()


def test_tomorrows_forecast_is_pending(capsys):
    today = (datetime.now(UTC) - day(0)).days
    submit("west", *range(today - 3, today + 2))
    observe([(0.5, 5.5, today - 2.5)])
    results = run(f"evaluate models/west --catalog events.csv --out results {QUICK}")
    assert results.models["windows"].tolist() == [3]
    assert [start[:10] for start, _ in results.pending["west"]] == [
        f"{day(today + n):%Y-%m-%d}" for n in (0, 1)
    ]
    assert "pending, and not evaluated: 2 windows of west" in capsys.readouterr().out
    waited = run(
        f"evaluate models/west --catalog events.csv --out results {QUICK} --waiting-period 2D"
    )
    assert (waited.models["windows"].tolist(), len(waited.pending["west"])) == ([1], 4)


def test_a_simulated_future_ends_with_its_last_event():
    days = [gridded([1] * 4, days=(n, n + 1)) for n in range(40_000, 40_003)]
    results = cs.run_experiment(
        {"a": days}, catalog([(0.5, 0.5, 5.5, 40_002.5)]), out="o", tests=[], report=False
    )
    assert (results.models["windows"].tolist(), len(results.pending["a"])) == ([2], 1)


@pytest.mark.parametrize(("days", "is_noted"), [(7, False), (20, True)])
def test_a_catalog_that_stops_is_noted_only_if_the_forecasts_go_on(days, is_noted):
    for model in RATES:
        submit(model, *range(days))
    observe([(0.5, 5.5, 0.1 + n / 5) for n in range(35)])
    notes = as_of(40, "--missing benchmark").notes
    assert any("last event is on" in note for note in notes) == is_noted


def test_all_pending_is_no_failure_and_has_a_report(capsys):
    a_week()
    results = as_of(0.5, "--report")
    assert "Wrote report.html and results.csv in" in capsys.readouterr().out
    assert (results.failures, len(results.pending["west"]), len(results.table)) == ([], 7, 0)
    assert "Nothing can be evaluated yet" in Path("results/report.html").read_text("utf-8")
    assert len(manifest()["forecasts"]["west"]) == 7
    assert main(["report", "results"]) == 0


@pytest.mark.parametrize(
    ("more", "days"), [("", 2.5), ("--window 1D", 2), ("--waiting-period 1D", 1.5)]
)
def test_a_forecast_that_was_made_once_is_judged_on_what_has_elapsed(more, days):
    a_week()
    write_dat(Path("once.dat"), [10, 10, 10, 10])
    line = f"evaluate once.dat --catalog events.csv --out results {QUICK} --start 2020-01-01"
    for period in (
        "--end 2020-01-11",
        "--end 2020-01-21 --forecast-period 10D",
        "--forecast-period 10D",
    ):
        if not (more.startswith("--window") and "--end" not in period):
            results = run(f"{line} {period} --as-of 2020-01-03T12:00 {more}")
            assert results.models["expected"].item() == pytest.approx(4 * days)
            assert results.models["observed"].item() == 1


def test_as_of_needs_a_period(capsys):
    a_week()
    write_dat(Path("once.dat"), [1] * 4)
    run("evaluate once.dat --catalog events.csv --out results --as-of 2020-01-03", 2)
    assert "--as-of needs the period of once" in capsys.readouterr().err


def test_counts_can_be_pending():
    issued = [one_count(n, n + 1, probability=0.5) for n in range(3)]
    events = catalog([(0.5, 0.5, 5.5, 0.5)])
    results = cs.run_experiment({"a": issued}, events, out="o", as_of=day(2.5), report=False)
    assert (len(results.counts), len(results.pending["a"])) == (2, 1)
    assert not cs.run_experiment({"a": issued}, events, out="o", as_of=day(0.5)).failures


def test_withholding_a_bad_day(capsys):
    a_week()
    whole = as_of(7)
    assert whole.ranking.table.index[-1] == "west"
    file_of("west", 4).unlink()
    gap = as_of(7, status=1)
    assert gap.ranking.table.index[0] == "west"
    capsys.readouterr()
    skipped = as_of(7, "--missing skip")
    said = " ".join(capsys.readouterr().out.split())
    assert "west has no forecast for 14% of the time, which holds 75% of the events" in said
    assert skipped.ranking.table.loc[
        "west", ["coverage", "event_coverage"]
    ].tolist() == pytest.approx([6 / 7, 0.25])

    filled = as_of(7, "--missing benchmark")
    submit("west", 4, rates=RATES["flat"])
    by_hand = as_of(7)
    assert filled.ranking.table["score"].to_dict() == by_hand.ranking.table["score"].to_dict()
    assert filled.ranking.table.loc["west", "coverage"] == pytest.approx(6 / 7)
    assert len(filled.tests["west"]["number_test"].windows) == 6
    row = filled.table.query(
        "model == 'west' and scope == 'window' and start == '2020-01-05T00:00:00'"
    )
    assert set(row["kind"]) == {"score"}
    assert set(row["note"]) == {"the benchmark's forecast stands in"}


@pytest.mark.parametrize("number", [0, 3, 6])
@pytest.mark.parametrize("is_damaged", [False, True])
def test_the_benchmark_stands_in_anywhere(number, is_damaged):
    a_week()
    file_of("west", number).write_text("damaged") if is_damaged else file_of(
        "west", number
    ).unlink()
    results = as_of(7, "--missing benchmark", status=int(is_damaged))
    scores = results.ranking.window_scores
    assert scores["west"][number] == scores["flat"][number]
    assert scores["west"].notna().all()


def test_a_baseline_stands_in_for_catalogs():
    a_week()
    observe([(0.5 + n % 2, 5.1 + n % 7 / 10, n - 40) for n in range(47)])
    for number in 0, 1, 3:
        path = file_of("sims", number).with_suffix(".csv")
        path.parent.mkdir(exist_ok=True)
        write_catalogs(path, [[(0.5 + n % 2, 0.5, 5.5, number + 0.5)] for n in range(20)])
    bins = f"--region {file_of('flat', 0)} --magnitudes 5 5 1 --n-cat 20"
    line = f"evaluate models/sims --catalog events.csv --out results {bins} --num-simulations 19"
    results = run(f"{line} --baselines uniform --missing benchmark")
    assert results.ranking.table["windows"].tolist() == [4, 4]
    assert results.ranking.window_gains is None or results.ranking.window_gains[0, 2] == 0
    assert len(results.tests["sims"]["number_test"].windows) == 3


def test_hindsight_is_named_with_the_verdicts_that_it_changed():
    a_week()
    as_of(7)
    submit("west", 4, rates=[0.01, 0.01, 3, 3])
    notes = as_of(7).notes
    assert "1 past forecast changed since the run before: west for 2020-01-05" in notes[0]
    assert "the leader is now west, and was east" in notes[1]
    later = as_of(7, "--report")
    assert not [note for note in later.notes if "changed" in note]
    assert "was replaced" in Path("results/report.html").read_text("utf-8")
    (change,) = manifest()["history"][1]["forecasts"]
    assert (
        change["after"]
        == hashlib.sha256(file_of("west", 4).read_bytes()).hexdigest()
        != change["before"]
    )


def test_what_is_no_change_to_the_past():
    a_week()
    as_of(3)
    submit("west", 5, rates=[1, 1, 1, 1])  # before its window
    submit("west", 1)  # the same bytes
    file_of("east", 1).rename(file_of("east", 1).with_name("renamed_2020-01-02_2020-01-03.dat"))
    Path("events.csv").write_text(
        Path("events.csv").read_text() + "2020-01-04T12:00:00,0.5,0.5,10,6\n"
    )
    assert not as_of(4).changes
    assert not as_of(4, "--start 2020-01-03").changes
    assert not as_of(4).changes


def test_added_time_without_monitoring_gets_a_note():
    a_week()

    def is_noted(results):
        return any("--monitoring allows for that" in note for note in results.notes)

    assert [is_noted(as_of(*each)) for each in [(3,), (3,), (4,), (5, "--monitoring")]] == [
        False,
        False,
        True,
        False,
    ]


def test_the_manifest_has_every_checksum():
    a_week()
    as_of(3)
    saved = manifest()
    entries = [
        saved["inputs"]["catalog"],
        *(each for own in saved["forecasts"].values() for each in own),
    ]
    assert len(entries) == 22
    for entry in entries:
        assert (
            entry["sha256"]
            == hashlib.sha256(Path("results", entry["file"]).read_bytes()).hexdigest()
        )
    assert saved["settings"] == tomllib.loads(Path("results/run.toml").read_text())
    assert saved["versions"]["csep_scores"] == cs.__version__
    assert abs(datetime.fromisoformat(saved["time"] + "Z") - datetime.now(UTC)) < timedelta(
        minutes=5
    )


def test_an_unchanged_file_is_not_hashed_again(monkeypatch):
    a_week()
    as_of(7)
    hashed, file_digest = [], hashlib.file_digest
    monkeypatch.setattr(
        hashlib, "file_digest", lambda f, how: hashed.append(f.name) or file_digest(f, how)
    )
    submit("west", 7)
    as_of(7)
    assert [Path(name).name for name in hashed] == [file_of("west", 7).name]


def test_a_damaged_manifest_is_not_replaced(capsys):
    a_week()
    as_of(7)
    Path("results/manifest.json").write_text(
        damaged := Path("results/manifest.json").read_text()[:200]
    )
    as_of(7, status=2)
    assert "its history would be lost" in capsys.readouterr().err
    assert Path("results/manifest.json").read_text() == damaged


def test_a_table_may_grow_but_not_change_its_past():
    observe([(0.5, 5.5, 0.5)])
    line = "evaluate p.csv --forecast-format probabilities --min-magnitude 5 --window 1D"
    line += " --catalog events.csv --out results --quiet --no-report"
    for last, first, n_changes in (2, 0.5, 0), (3, 0.5, 0), (3, 0.9, 1):
        rows = [
            f"{x + 0.5},{y + 0.5},{day(n):%Y-%m-%d},{0.5 if n else first}"
            for n in range(last)
            for x, y in SQUARE
        ]
        Path("p.csv").write_text("\n".join(["lon,lat,start,a", *rows]))
        assert len(run(f"{line} --as-of {day(last - 1):%Y-%m-%d}").changes) == n_changes
    assert list(manifest()["inputs"]["tables"]) == ["../p.csv"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('benchmrak = "a"', "no setting 'benchmrak'; is it benchmark?"),
        ('alpha = "high"', "alpha: argument --alpha: invalid float value"),
        ('regrid = "yes"', "regrid: it takes true or false"),
        ("window = [1, 2]", "window: it takes one value"),
        ('missing = "zero"', "invalid choice: 'zero'"),
        ("as_of = ", "is not TOML"),
    ],
)
def test_a_faulty_file_of_settings(line, cause, capsys):
    Path("centre.toml").write_text(f"{line}\n{CONFIG}")
    as_of(7, status=2)
    assert cause in capsys.readouterr().err


def test_flags_override_the_file_and_everything_survives_in_run_toml():
    a_week()
    more = "alpha = 0.2\nmonitoring = true\nscale = 2\noptions.compare.missing_events = 5"
    more += '\ncolumns = {magnitude = "mag"}'
    Path("centre.toml").write_text(f"{more}\n{CONFIG}")
    flags = "--alpha 0.1 --no-monitoring --scale west=3 --option compare.units=sequences"
    flags += " --ensemble west=1,east=3"
    first = as_of(7, flags)
    options = first.comparisons["west"]["compare"].options
    assert [options[key] for key in ("alpha", "monitoring", "missing_events", "units")] == [
        0.1,
        False,
        5,
        "sequences",
    ]
    assert first.models["expected"][["west", "east"]].tolist() == pytest.approx([29.4, 19.6])
    before = numbers_in("results"), Path("results/run.toml").read_text()
    run("evaluate --config results/run.toml --recompute")
    assert (numbers_in("results"), Path("results/run.toml").read_text()) == before


def test_a_call_in_python_can_be_repeated_by_the_command():
    a_week()
    settings = {
        "start": day(0),
        "as_of": day(5),
        "waiting_period": timedelta(hours=12),
        "magnitudes": [5.0],
    }
    cs.run_experiment(
        ["models/west", Path("models/east")],
        "events.csv",
        out="results",
        tests=[],
        report=False,
        **settings,
    )
    before = numbers_in("results")
    run("evaluate --config results/run.toml --recompute")
    assert numbers_in("results") == before


def test_the_new_columns():
    a_week()
    results = as_of(7)
    table = pd.read_csv("results/results.csv")
    assert list(table)[-4:] == ["grade", "robust_pvalue", "lower", "upper"]
    rows = table.query("scope == 'overall' and model == 'west'").set_index("evaluation")
    verdict, classical = (
        results.comparisons["west"][name] for name in ("compare", "paired_t_test")
    )
    assert rows.loc["compare", "grade"] == verdict.signed_grade
    assert rows.loc["compare", "robust_pvalue"] == verdict.robust_pvalue
    assert rows.loc["paired_t_test", ["lower", "upper"]].tolist() == pytest.approx(
        classical.test_distribution
    )
    assert table.query("kind != 'comparison'").iloc[:, -4:].isna().all(axis=None)


SPEC = "--start 2020-01-01 --end 2020-01-08 --window 1D --magnitudes 5 5 1 --region region.dat"


@pytest.mark.parametrize("experiment", ["--config centre.toml --as-of 2020-01-07", SPEC])
@pytest.mark.parametrize(
    ("change", "status", "said"),
    [
        (lambda: None, 0, "it can be evaluated"),
        (lambda: file_of("new", 3).unlink(), 1, "it lacks 1 window: 2020-01-04 to 2020-01-05"),
        (lambda: file_of("new", 6).unlink(), 1, "it lacks 1 window: 2020-01-07 to 2020-01-08"),
        (lambda: submit("new", -1, rates=[1] * 4), 0, "outside the period"),
        (lambda: file_of("new", 5).write_text("0 1 0 1 0 30 5 6 -1 1"), 1, "new_2020-01-06"),
        (
            lambda: [
                f.write_text(f.read_text().split("\n", 1)[1]) for f in Path("models/new").iterdir()
            ],
            1,
            "it lacks 1 cell of the region",
        ),
        (
            lambda: [
                f.write_text(f.read_text() + "\n7 8 0 1 0 30 5 6 1 1")
                for f in Path("models/new").iterdir()
            ],
            1,
            "1 cell outside the region",
        ),
    ],
)
def test_a_submission(experiment, change, status, said, capsys):
    a_week()
    write_dat(Path("region.dat"), [1] * 4)
    submit("new", *range(7), rates=[1] * 4)
    change()
    run(f"inspect models/new {experiment}", status)
    assert said in capsys.readouterr().out


def test_a_submission_with_other_magnitudes_or_times(capsys):
    a_week()
    run("inspect models/west --magnitudes 4 5 1", 1)
    assert "lacks 1 edge of the magnitude bins, such as 4" in capsys.readouterr().out
    run("inspect models/west --start 2020-01-01T06:00 --end 2020-01-07 --window 1D", 1)
    assert "whose times are not the experiment's" in capsys.readouterr().out


@pytest.mark.parametrize(
    "between", ["--start 2020-01-06", "--as-of 2020-01-02", "east=models/east flat=models/flat"]
)
def test_a_run_in_between_hides_no_replaced_forecast(between):
    a_week()
    as_of(7)
    submit("west", 4, rates=RATES["east"])
    as_of(7, between)
    as_of(7)
    found = [each for run in manifest()["history"] for each in run["forecasts"]]
    assert [(each["of"][:19], each["how"]) for each in found] == [
        ("west for 2020-01-05", "replaced")
    ]
    assert not manifest()["out_of_sight"]


def test_overlapping_windows_that_are_withheld_lower_the_coverage():
    a_week()
    shutil.rmtree("models")
    for model, rates in RATES.items():
        Path("models", model).mkdir(parents=True)
        for n in {0, 1, 2, 3, 4, 5} - ({3, 4} if model == "west" else set()):
            write_dat(Path(f"models/{model}/m_{day(n):%Y-%m-%d}_{day(n + 3):%Y-%m-%d}.dat"), rates)
    table = as_of(8, "--missing skip").ranking.table
    # The windows hold 2, 1, 7, 6, 6 and 0 events.
    assert table.loc["west", ["coverage", "event_coverage"]].tolist() == pytest.approx(
        [4 / 6, 10 / 22]
    )
    assert table.loc["east", ["coverage", "event_coverage"]].tolist() == [1, 1]


def test_an_open_experiment_with_one_long_benchmark(capsys):
    a_week()
    write_dat(Path("flat.dat"), RATES["flat"])
    for number in range(3, 7):
        file_of("west", number).unlink()
    models = "west=models/west flat=flat.dat --missing benchmark"
    as_of(7, models, status=2)
    assert "give --forecast-period or --end" in capsys.readouterr().err
    table = as_of(7, f"{models} --forecast-period 1D").ranking.table
    assert table.loc["west", "coverage"] == pytest.approx(3 / 7)


def test_a_file_that_is_still_being_uploaded_is_no_forecast():
    a_week()
    file_of("west", 6).rename(f"{file_of('west', 6)}.part")
    as_of(7)
    assert len(manifest()["forecasts"]["west"]) == 6


@pytest.mark.parametrize(
    ("flags", "status"),
    [
        ("--window 1D", 0),
        ("--window 2D", 1),
        ("--window 1D --start 2020-01-01 --as-of 2020-02-01", 1),
        ("--region none.txt", 2),
        ("--start 2020-02-01 --end 2020-01-01", 2),
    ],
)
def test_a_submission_against_flags(flags, status):
    a_week()
    run(f"inspect models/west {flags}", status)


def test_a_submission_that_shares_no_window():
    a_week()
    Path("slow").mkdir()
    write_dat(Path("slow/slow_2020-01-01_2020-01-03.dat"), RATES["west"])
    run("inspect slow --config centre.toml", 1)


def test_a_name_in_a_table_of_settings_stays_whole():
    a_week()
    named = CONFIG.replace("west =", '"=w" =').replace("[models]", 'scale = {"=w" = 2}\n[models]')
    Path("centre.toml").write_text(named)
    assert as_of(7).models.loc["=w", "expected"] == pytest.approx(2 * 7 * sum(RATES["west"]))
