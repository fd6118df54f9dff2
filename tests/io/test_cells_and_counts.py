"""Nothing in a table of cells or of counts is moved, dropped or misread without a word."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from issued import usgs_document

import csep_scores as cs
from csep_scores.cli import main

from support import catalog, input_warnings, lattice, region

PAIR = region([(10, 40), (10.1, 40)], size=0.1)
WEEK = {"min_magnitude": 4, "window": "7D"}
QUICK = "--catalog events.csv --out out --quiet --no-report --num-simulations 9"
BY_CELL = f"--forecast-format probabilities --min-magnitude 4 {QUICK}"


@pytest.fixture(autouse=True)
def _events(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("events.csv").write_text("time,lat,lon,mag\n2020-01-02,40.05,10.05,4.3\n")


def saved(text, name="t.csv", encoding="utf-8"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text, encoding)
    return name


def pair(header, first, second, **options):
    text = f"{header},start\n{first},2020-01-01\n{second},2020-01-01\n"
    (model,) = cs.io.load_probability_forecasts(saved(text), **WEEK | options).values()
    return model[0].values.tolist()


def evaluate(line):
    return main(f"evaluate {line}".split())


@pytest.mark.parametrize(
    "names", ["lon_center,lat_center", "centre_lon,centre_lat", "cell_lon,cell_lat"]
)
def test_places_under_other_names_decide_the_cell(names):
    rows = "10.15,40.05,0.1", "10.05,40.05,0.9"
    assert pair(f"{names},A", *rows, region=PAIR, models=["A"]) == [0.9, 0.1]


@pytest.mark.filterwarnings("ignore::csep_scores.InputWarning")
def test_an_unused_column_that_orders_the_cells_is_asked_about():
    options = {"region": PAIR, "models": ["A"]}
    with pytest.raises(cs.InputError, match=r"'grid_id' number the cells.*'cell': 'grid_id'"):
        pair("grid_id,A", "1,0.1", "0,0.9", **options)
    assert pair("grid_id,A", "1,0.1", "0,0.9", columns={"cell": "grid_id"}, **options) == [0.9, 0.1]
    assert pair("grid_id,A", "7,0.1", "8,0.9", **options) == [0.1, 0.9]
    with pytest.raises(cs.InputError, match="are 'x' and 'y' the cells' places"):
        pair("x,y,A", "10.15,40.05,0.1", "10.05,40.05,0.9", **options)


@pytest.mark.parametrize("name", ["timezone", "mask", "mag_max", "hour"])
def test_choosing_the_models_hides_no_column(name):
    with pytest.warns(cs.InputWarning, match=f"'{name}' is not used"):
        pair(f"{name},A", "1,0.1", "1,0.9", region=PAIR, models=["A"])


def test_a_tables_own_cells_are_not_moved():
    assert pair("lon,lat,A", "10.1,40,0.1", "10,40,0.9", region=PAIR) == [0.9, 0.1]
    for table in (
        ("lon,lat,A", "10.09,40.09,0.1", "10.19,40.09,0.9"),
        ("west,east,south,north,A", "10.04,10.14,40,40.1,0.1", "10.14,10.24,40,40.1,0.9"),
        ("west,east,south,north,A", "10,10.05,40,40.05,0.1", "10.1,10.15,40,40.05,0.9"),
    ):
        with pytest.raises(cs.InputError, match="line 2: the table's cells are not the region's"):
            pair(*table, region=PAIR)


def test_points_that_are_stated_to_be_centres_are_no_corners():
    rows = "10,40,0.1", "10.1,40,0.9"
    with pytest.raises(cs.InputError, match="the table's cells are not the region's"):
        pair("lon_center,lat_center,A", *rows, region=PAIR)
    with pytest.warns(cs.InputWarning, match="is the origin of a cell.*anchor='midpoint'"):
        pair("lon,lat,A", *rows, region=PAIR, anchor="midpoint")
    assert pair("lon_min,lat_min,A", *rows[::-1], region=PAIR) == [0.1, 0.9]


def test_rows_that_were_sorted_get_a_note():
    table = pd.DataFrame({"A": [0.2, 0.1]}).sort_values("A")
    for given in table, saved(table.to_csv()):
        with pytest.warns(cs.InputWarning, match="taken to be in the order of the region"):
            cs.io.load_probability_forecasts(given, min_magnitude=4, region=PAIR)


def window_files(*shifts):
    for week, shift in enumerate(shifts):
        rows = (
            "".join(f"{x + shift:.2f},40.05,0.5,4\n" for x in (10.05, 10.15)) if shift < 1 else ""
        )
        days = (f"2020-01-{7 * week + day:02}" for day in (1, 8))
        saved(rows and f"lon,lat,probability,magnitude_min\n{rows}", f"m/m_{'_'.join(days)}.csv")


def test_a_folders_tables_must_have_the_same_cells(capsys):
    window_files(0, 0.04)
    assert evaluate(f"m {QUICK}") != 0
    assert "cells" in capsys.readouterr().err


@pytest.mark.parametrize("shifts", [(9, 0, 0), (0, 9, 0)])
def test_an_empty_table_in_a_folder_is_one_failure(shifts):
    window_files(*shifts)
    assert evaluate(f"m {QUICK}") == 1
    results = cs.experiment.load_results("out")
    assert ["the file is empty" in failure for failure in results.failures] == [True]
    assert results.models.loc["m", "windows"] == 2


def test_an_empty_file_among_counts_is_one_failure():
    saved("", "m/a.json")
    saved(json.dumps(usgs_document()), "m/b.json")
    assert evaluate(f"m {QUICK}") == 1
    assert len(cs.experiment.load_results("out").failures) == 1
    with pytest.raises(cs.InputError, match=r"a\.json: the file is empty"):
        cs.io.load_count_forecasts("m")


def test_points_that_may_be_corners():
    rows = "20.0,40.0,0.1", "20.1,40.0,0.9"
    with pytest.warns(cs.InputWarning, match="whole multiples of 0.1 degrees.*anchor='origin'"):
        pair("lon,lat,A", *rows)
    pair("lon,lat,A", *rows, anchor="midpoint")
    pair("lon_center,lat_center,A", *rows)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("Probability (%)", (0.5, 90)),
        ("A_pct", (0.5, 90)),
        ("A (M4+) (%)", (0.5, 90)),
        ("top 5% of A", (0.005, 0.9)),
        ("A", ("0.5%", "90 %")),
        ("A [%]", (0.5, "90%")),
    ],
)
def test_percentages(name, values):
    rows = (f"{x},40.05,{value}" for x, value in zip((10.05, 10.15), values, strict=True))
    assert pair(f"lon,lat,{name}", *rows) == [0.005, 0.9]


def test_a_name_that_only_hints_at_percentages():
    with pytest.warns(cs.InputWarning, match="'pct_a' is read as percentages"):
        assert pair("lon,lat,pct_a", "10.05,40.05,0.5", "10.15,40.05,90") == [0.005, 0.9]


def test_a_side_after_an_ordinal_sign_for_degrees():
    rows = "10.05,40.05,0.1", "10.15,40.05,0.9"
    west = region([(-10.2, 40), (-10.1, 40)], size=0.1)
    assert pair("lon (ºW),lat,A", *rows, region=west) == [0.9, 0.1]


@pytest.mark.parametrize("name", ["Expected", "weights", "truth"])
def test_a_model_with_a_doubtful_name(name):
    table = pd.DataFrame({"lon": [0.5, 1.5], "lat": 0.5, "A": [0.3, 0.2], name: [0.1, 0.8]})
    assert list(cs.io.load_probability_forecasts(table, min_magnitude=4)) == ["A", name]
    with pytest.warns(cs.InputWarning, match=f"'{name}' cannot be probabilities"):
        assert list(
            cs.io.load_probability_forecasts(table.assign(**{name: [2, 3]}), min_magnitude=4)
        ) == ["A"]


def test_a_sparse_table_is_refused_in_little_memory():
    size = 5000
    places = np.array(lattice(100, 50)) + 0.5
    starts = pd.date_range("2015", periods=size, freq="h")
    table = pd.DataFrame({"lon": places[:, 0], "lat": places[:, 1], "start": starts, "A": 0.3})
    tracemalloc.start()
    with pytest.raises(cs.InputError, match="lacks"):
        cs.io.load_probability_forecasts(table, **WEEK)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size**2


def both_cells(*rests):
    return "".join(f"{x},40.05,{rest}\n" for rest in rests for x in (10.05, 10.15))


COUNTS = "start,window,magnitude,probability\n"
ACROSS = "".join(f"{x},{y},2020-01-01,0.1\n" for x in (179.5, -179.5) for y in (0.5, 1.5))
APART = "2020-01-01,2020-01-08,0.1", "2020-01-20,2020-01-27,0.1", "2020-03-01,2020-03-08,0.1"


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        (f"Aftershock forecast\n{COUNTS}2020-01-01,7D,4,0.5\n", QUICK),
        (f"{COUNTS}2020-01-01,7D,4.000e+00,5.000e-01\n", QUICK),
        (
            f"model,{COUNTS}null,2020-01-01,7D,4,0.5\nb,2020-01-01,7D,4,0.9\n",
            f"--benchmark null {QUICK}",
        ),
        ("lon,lat,start,A,rate\n" + both_cells("2020-01-01,0.1,0.2"), f"--window 7D {BY_CELL}"),
        (
            "lon,lat,start,1,2\n" + both_cells("2020-01-01,0.1,0.2"),
            f"--window 7D --models 1,2 {BY_CELL}",
        ),
        ("lon,lat,start,end,A\n" + both_cells(*APART), BY_CELL),
        (f"lon,lat,start,A\n{ACROSS}", f"--window 7D {BY_CELL}"),
        ("lon,lat,date,time,A\n" + both_cells("2020-01-01,12:00,0.1"), f"--window 7D {BY_CELL}"),
    ],
)
def test_ordinary_tables(text, flags):
    assert evaluate(f"{saved(text)} {flags}") == 0


def test_a_week_that_is_missing_among_weeks_is_a_failure():
    weeks = (f"2020-01-{day:02},0.1" for day in (1, 8, 22, 29))
    assert (
        evaluate(f"{saved('lon,lat,start,A' + chr(10) + both_cells(*weeks))} --window 7D {BY_CELL}")
        == 1
    )


@pytest.mark.parametrize(
    ("text", "flags", "cause"),
    [
        (f"{COUNTS}2020-01-01,10000 years,4,0.5\n", "", "line 2: a window of 10000 years"),
        (f"{COUNTS}2020-01-01,99999999999D,4,0.5\n", "", "after the year 9999"),
        ("start,window,magnitude,count\n2020-01-01,7D,4,3\n", "", "two simulated counts or more"),
        (f"{COUNTS}2020-01-01,7D,4,0.5\n", "--forecast-depth-unit m", "does not apply"),
        (f"{COUNTS}2020-01-01,7D,4,0.5\n", "--group a", "--group does not apply"),
        (f"{COUNTS}2020-01-01,7D,4,0.5\n", "--swap-forecast-latlon", "it has no places"),
        ("time,probability\n2020-01-01,0.5\n", "", "needs a column of magnitudes"),
        ("Mag,Mean,2.5 %ile,97.5 %ile\n4.0,31.5,12,70\n", "", "windows' ends or lengths"),
        (",Average number of M5.0-5.9,Range* of M5.0-5.9\nweek,2,0-8\n", "", "a row of its own"),
        ("lon,lat,total_rate\n20.05,40.05,0.1\n", "", "A grid of rates needs the edges"),
        ("lon,lat,mag,rate\n20.05,40.05,5,0.1\n", "", "A grid of rates needs the edges"),
        (
            "lon_min,lon_max,lat_min,lat_max,rate M=5.0,rate M=5.1,dispersion\n0,1,0,1,2,1,0\n",
            "",
            "name it by the bin's lower edge",
        ),
    ],
)
def test_the_message_names_the_cause(text, flags, cause, capsys):
    assert evaluate(f"{saved(text)} {flags} {QUICK}") == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    "text",
    [
        "start;window;magnitude;probability;lower;upper\n2020-01-01;7D;3,5;0,99;0;1.250\n",
        "start;window;magnitude;count;simulations\n2020-01-01;7D;3;0;9.000\n2020-01-01;7D;3;1;950\n",
    ],
)
def test_a_point_between_thousands(text):
    with pytest.raises(cs.InputError, match=r"line 2: .*thousands"):
        cs.io.load_count_forecasts(saved(text))


def test_whole_numbers_with_three_decimals():
    text = "start,window,magnitude,count,simulations\n2020-01-01,7D,3,1.000,9.000\n"
    assert cs.io.load_count_forecasts(saved(text))[0].table["mean"][0] == 1


def test_labels_in_a_code_page():
    rows = "".join(f"{name},2020-01-01,7D,4,0.5\n" for name in ("Чуя", "Уда"))
    path = saved(f"sequence,{COUNTS}{rows}", encoding="cp1251")
    with pytest.raises(cs.InputError, match=r"line 2: .*'sequence' is not UTF-8.*encoding="):
        cs.io.load_count_forecasts(path)
    assert {f.sequence for f in cs.io.load_count_forecasts(path, encoding="cp1251")} == {
        "Чуя",
        "Уда",
    }


def test_units_in_a_header_of_counts():
    text = "start,window (days),magnitude,probability (%),lon,lat,radius (mi)\n"
    text += "2020-01-01,7,4,5,1,2,10\n"
    (forecast,) = cs.io.load_count_forecasts(saved(text))
    assert forecast.circle == pytest.approx((1, 2, 16.09344))
    assert (forecast.end_time.day, forecast.table["probability"][0]) == (8, 0.05)


@pytest.mark.parametrize(
    ("name", "cell", "km"),
    [
        ("r", "10 mi", 16.09344),
        ("r", "1°", 111.12),
        ("r (deg)", "50 km", 50),
        ("r_mi", 10, 16.09344),
    ],
)
def test_the_unit_of_a_radius(name, cell, km):
    path = saved(f"lon,lat,{name},{COUNTS}1,2,{cell},2020-01-01,7D,4,0.5\n")
    (forecast,) = cs.io.load_count_forecasts(path, columns={"radius": name})
    assert forecast.circle[2] == pytest.approx(km)


def test_another_probability_or_range_is_not_taken_for_ours():
    path = saved("start,window,magnitude,P(0),range (68%)\n2020-01-01,7D,4,0.2,0-3\n")
    with input_warnings() as notes:
        (forecast,) = cs.io.load_count_forecasts(path, columns={"range": "range (68%)"})
    assert "probability" not in forecast.table
    assert "'(68%)' in the name" in str(notes[0])


@pytest.mark.parametrize(
    ("name", "start"), [("start (UTC+13)", "2020-03-01"), ("start", "2020-03-01T00:00+13:00")]
)
def test_a_month_is_that_of_the_starts_zone(name, start):
    counts = saved(f"{name},window,magnitude,probability\n{start},one month,4,0.5\n")
    assert str(cs.io.load_count_forecasts(counts)[0].end_time) == "2020-03-31 11:00:00+00:00"
    cells = saved(f"lon,lat,{name},A\n" + both_cells(f"{start},0.1"))
    models = cs.io.load_probability_forecasts(cells, min_magnitude=4, window="1mo")
    assert str(models["A"][0].end_time) == "2020-03-31 11:00:00+00:00"


@pytest.mark.filterwarnings("ignore::csep_scores.InputWarning")
def test_a_threshold_in_single_precision():
    table = {"start": "2020-01-01", "end": "2020-01-08", "probability": 0.5}
    table["min_magnitude"] = np.float32([4.3])
    events = catalog([(1, 1, 4.3), (1, 1, 4.2)])
    for forecast in cs.CountForecast(table), cs.io.load_count_forecasts(pd.DataFrame(table)):
        assert cs.count_table(forecast, events)["observed"][0] == 1


@pytest.mark.parametrize(
    ("rows", "notes"),
    [
        (["2020-01-01,2020-01-07,5,9", "2020-01-08,2020-01-14,5,9"], 1),
        (["2020-01-01,2020-01-08,5,5.9", "2020-01-01,2020-01-08,6,6.9"], 1),
        (
            ["2020-01-01,2020-01-08,5,6", "2020-01-01,2020-01-08,6,7", "2020-01-08,2020-01-15,5,6"],
            0,
        ),
        (
            ["2020-01-01,2020-01-08,5,9", "2020-01-02,2020-01-09,5,9", "2020-01-09,2020-01-16,5,9"],
            0,
        ),
    ],
)
def test_events_between_two_rows(rows, notes):
    text = "start,end,magnitude,max_magnitude,probability\n" + "".join(f"{r},0.5\n" for r in rows)
    with input_warnings() as caught:
        cs.io.load_count_forecasts(saved(text))
    assert ["between them" in str(note) for note in caught] == [True] * notes


def test_a_downloaded_product_of_the_usgs():
    saved(json.dumps(usgs_document(regionType="polygon")), "product/forecast.json")
    saved('{"ForecastData": 1}', "product/forecast_data.json")
    saved("<contents/>", "product/contents.xml")
    with input_warnings() as notes:
        (forecast,) = cs.io.load_count_forecasts("product", circle=(1, 2, 30))
    assert forecast.circle == (1, 2, 30)
    assert "skipped 2 files" in str(notes[0])
    assert "not in the stated polygon" in str(notes[1])
    with pytest.raises(cs.InputError, match=r"'polygon'.*circle="):
        cs.io.load_count_forecasts("product/forecast.json")


@pytest.mark.filterwarnings("ignore::csep_scores.InputWarning")
def test_above_the_mainshock_is_larger_than_it():
    path = saved(json.dumps(usgs_document()), "forecast.json")
    (forecast,) = cs.io.load_count_forecasts(path, above_mainshock=True)
    events = catalog([(*forecast.circle[:2], magnitude, 0.5) for magnitude in (6.5, 6.51)])
    table = cs.count_table(forecast, events)
    assert set(table["observed"][table["min_magnitude"] > 6.4]) == {1}
