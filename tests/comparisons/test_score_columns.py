"""Which columns of a table of scores are models, and which direction is better."""

import numpy as np
import pandas as pd
import pytest

import csep_scores as cs
from csep_scores.cli import main

ROWS = 12
rng = np.random.default_rng(0)
SHARED = 1 + 3 * rng.random(ROWS)
DATES = pd.date_range("2021-01-01", periods=ROWS, freq="9D")
# Lower is better, and etas is best.
SCORES = {"etas": SHARED, "step": SHARED + 0.5 + 0.1 * rng.random(ROWS)}
EVENTS = {
    "time": DATES,
    "latitude": 45 + rng.random(ROWS),
    "longitude": 10 + rng.random(ROWS),
    "magnitude": 3 + rng.random(ROWS),
}
LIKELIHOODS = {name: -values for name, values in SCORES.items()}


def ranked(table, **options):
    table = pd.DataFrame(table) if isinstance(table, dict) else table
    return list(cs.rank_scores(table, num_simulations=99, seed=0, **options).table.index)


def long(value="score", names=("etas", "step")):
    parts = [
        pd.DataFrame({"date": DATES, "model": name, value: scores})
        for name, scores in zip(names, SCORES.values(), strict=True)
    ]
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("n_events", rng.integers(0, 2, ROWS)),
        ("Observed", np.zeros(ROWS)),
        ("index", np.arange(ROWS)),
        ("window_id", np.arange(ROWS)),
        ("max_mag", rng.random(ROWS)),
        ("Lat", rng.random(ROWS)),
    ],
)
def test_counts_and_coordinates_are_not_ranked(name, values):
    table = {"date": DATES, name: values, **SCORES}
    with pytest.warns(cs.InputWarning, match=f"'{name}' cannot be scores"):
        assert ranked(table) == ["etas", "step"]
    assert set(ranked(table, models=[name, "step"])) == {name, "step"}


@pytest.mark.parametrize("values", [rng.integers(0, 3, ROWS), np.arange(ROWS) / 7])
def test_a_column_that_only_looks_odd_is_asked_about(values):
    table = {"date": DATES, "sismi": values, **SCORES}
    with pytest.raises(cs.InputError, match=r"'sismi' a model.*models=\['etas', 'step'\]"):
        ranked(table)
    assert ranked(table, models=["etas", "step"]) == ["etas", "step"]


def test_a_reference_of_zeros_and_a_model_named_like_a_date():
    assert ranked({"date": DATES, "reference": 0.0, "a": -SHARED, "b": 1 - SHARED})[0] == "a"
    table = {"date": DATES, "week": SHARED + 9, **SCORES}
    assert ranked(table, models=["week", "etas"]) == ["etas", "week"]


@pytest.mark.parametrize("name", ["ML", "Z", "Mw", "ET"])
def test_a_model_named_like_a_quantity_of_the_events(name):
    table = {**EVENTS, **LIKELIHOODS, name: 0.2 - SHARED}
    assert ranked(table) == [name, "etas", "step"]


def test_quantities_of_the_events_are_no_models():
    extra = {"ML": EVENTS["magnitude"] - 0.2, "z": 20 * rng.random(ROWS)}
    assert ranked({**EVENTS, **extra, **LIKELIHOODS}) == ["etas", "step"]
    with pytest.warns(cs.InputWarning, match="'x' cannot be scores"):
        assert ranked({**EVENTS, "x": 78 * EVENTS["longitude"], **LIKELIHOODS}) == ["etas", "step"]
    with pytest.raises(cs.InputError, match="is the column 'Z' a model"):
        ranked({**EVENTS, "Z": SHARED + 1, **SCORES}, log_likelihood=False)


@pytest.mark.parametrize(
    "table",
    [
        long("information_gain"),
        long("IGPE"),
        long("skill_score"),
        {"date": DATES, "etas_LogLik": SHARED, "step_LogLik": SHARED + 1},
        {**EVENTS, "etas_nll": SHARED, "poisson_nll": SHARED + 1},
        {**EVENTS, "loss (etas)": SHARED, "loss (step)": SHARED + 1},
    ],
)
def test_a_name_that_speaks_against_the_usual_direction(table):
    with pytest.raises(cs.InputError, match="is higher better in the column"):
        ranked(table)
    assert ranked(table, log_likelihood=True) == ranked(table, log_likelihood=False)[::-1]


def test_two_spellings_of_one_model():
    table = long()
    table.loc[3, "model"] = "etas "
    assert ranked(table) == ["etas", "step"]
    table.loc[3, "model"] = "ETAS"
    with pytest.raises(cs.InputError, match="the table, row 4: is 'ETAS' the model 'etas'"):
        ranked(table)
    assert ranked(long(names=("etas", "ETAS"))) == ["etas", "ETAS"]
    assert ranked(long(), models=["step"]) == ["step"]


CLEAN = pd.DataFrame({"date": DATES, **SCORES}).to_csv(
    index=False, lineterminator="\n", float_format="%.4f"
)


@pytest.mark.parametrize(
    "text",
    [
        "# Poisson scores\n" + CLEAN,
        "Poisson scores, 2021\nof two models\n\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "Scores of two models\n" + CLEAN.replace(",", "  "),
        ",,\n" + CLEAN.replace("\n", ",\r\n"),
    ],
)
def test_a_table_may_be_saved_like_a_catalog(tmp_path, text):
    (tmp_path / "clean").write_text(CLEAN)
    (tmp_path / "other").write_text(text)
    clean, other = (cs.rank_scores(tmp_path / name, seed=0).table for name in ("clean", "other"))
    pd.testing.assert_frame_equal(clean, other)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2022-01-01,1,2,3", "4 fields where 3"),
        ("2022-01-01,1,two", "'two' in column step is not a number"),
        ("2021-01-01,1,2", "these dates are in the table more than once"),
        ("soon,1,2", "'soon' is not a time"),
    ],
)
def test_a_bad_row_is_named_by_its_line(tmp_path, row, cause):
    (tmp_path / "table").write_text(f"# scores\n{CLEAN}{row}\n")
    with pytest.raises(cs.InputError, match=f"table, line {ROWS + 3}.*{cause}"):
        ranked(tmp_path / "table")


def test_the_command_says_how_it_read_the_table(tmp_path, capsys):
    table = {"date": DATES, "k": np.arange(ROWS) % 5, **SCORES}
    pd.DataFrame(table).to_csv(tmp_path / "table.csv", index=False)
    command = ["rank", str(tmp_path / "table.csv"), "--out", str(tmp_path), "--no-report"]
    assert main(command) == 2
    assert "--models" in capsys.readouterr().err
    assert main([*command, "--models", "etas,step"]) == 0
    said = "the models are the columns etas and step; lower is better. Not used: k"
    assert said in capsys.readouterr().out


@pytest.mark.parametrize("spelling", ["etas.", "\uff45tas", "'etas'"])
def test_a_stray_spelling_is_asked_about_and_models_settles_it(spelling):
    table = long()
    table.loc[0, "model"] = spelling
    with pytest.raises(cs.InputError, match="name both in models="):
        ranked(table)
    assert len(ranked(table, models=[spelling, "etas", "step"])) == 3


def test_remarks_are_passed_over_and_a_spreadsheets_dates_are_named():
    remarks = ["checked", "", "M5.2 near the coast"] * (ROWS // 3)
    result = cs.rank_scores(pd.DataFrame({"date": DATES, **SCORES, "Remarks": remarks}))
    assert result.options["unused_columns"] == ["Remarks"]
    with pytest.warns(cs.InputWarning, match="spreadsheet's dates"):
        assert ranked({"date": 44206 + np.arange(ROWS), **SCORES}) == ["etas", "step"]


@pytest.mark.parametrize(
    "name",
    [
        "n_expected",
        "b_value",
        "etas_se",
        "lat_center",
        "etas_SE",
        "se_etas",
        "etas sd",
        "expected_count",
    ],
)
def test_other_quantities_are_not_ranked(name):
    with pytest.warns(cs.InputWarning, match=f"'{name}' cannot be scores"):
        assert ranked({"date": DATES, name: SHARED / 9, **SCORES}) == ["etas", "step"]


def test_a_column_that_goes_its_own_way_is_asked_about_if_it_would_win():
    with pytest.raises(cs.InputError, match=r"'q' a model. It does not rise.*\['etas', 'step'\]"):
        ranked({"date": DATES, "q": 0.25, **SCORES})
    assert ranked({**EVENTS, "uniform": -9.5, **LIKELIHOODS})[-1] == "uniform"


def test_directions_in_labels_and_directions_that_differ():
    with pytest.raises(cs.InputError, match=r"is higher better.*information_gain"):
        ranked(long("value").assign(metric="information_gain"))
    with pytest.raises(cs.InputError, match="higher is better for 'a_ll' and lower for 'b_nll'"):
        ranked({"date": DATES, "a_ll": -SHARED, "b_nll": SHARED}, log_likelihood=True)


def test_windows_that_repeat_one_place_are_not_taken_for_events():
    table = {"date": DATES, "lat": 45.0, "lon": 10.0, "mag": 4.0, **SCORES}
    with pytest.raises(cs.InputError, match="every row has the same place"):
        ranked(table)
    assert ranked(table, time="date", models=list(SCORES)) == ["etas", "step"]


@pytest.mark.parametrize(
    "times",
    [
        {"year": DATES.year, "month": DATES.month, "day": DATES.day, "hour": 6},
        {"date": DATES.strftime("%Y-%m-%d"), "time": "06:00"},
        {"date": DATES.strftime("%Y%m%d").astype(int), "hour": 6, "minute": 0},
    ],
)
def test_a_time_in_several_columns(times):
    windows = cs.rank_scores(pd.DataFrame({**times, **SCORES})).windows
    assert windows[1] == ("2021-01-10T06:00:00", "2021-01-19T06:00:00")


@pytest.mark.parametrize("name", ["Expected", "weights", "week"])
@pytest.mark.parametrize("by_event", [False, True])
def test_a_winning_model_with_a_doubtful_name(name, by_event):
    rows, sign = ({**EVENTS, **LIKELIHOODS}, -1) if by_event else ({"date": DATES, **SCORES}, 1)
    with pytest.warns(cs.InputWarning, match=f"'{name}' rises and falls.*is ranked"):
        assert ranked({**rows, name: sign * (SHARED - 0.3)}) == [name, "etas", "step"]
    for values in SHARED / 2, SHARED / 5, SHARED[::-1] - 0.3:
        with pytest.raises(cs.InputError, match=f"is the column '{name}' a model"):
            ranked({**rows, name: sign * values})
    with pytest.warns(cs.InputWarning, match=f"'{name}' cannot be scores"):
        assert ranked({**rows, name: SHARED[::-1] / 20}) == ["etas", "step"]


@pytest.mark.parametrize("name", ["MC", "etas_var", "etas_hi"])
def test_scores_under_the_name_of_another_quantity_are_asked_about(name):
    with pytest.raises(cs.InputError, match=f"is the column '{name}' a model"):
        ranked({"date": DATES, **SCORES, name: SHARED - 0.2})


def test_the_ends_of_an_interval_are_no_models():
    with pytest.warns(cs.InputWarning, match="'etas_lo' and 'etas_hi' cannot be scores"):
        ranked({"date": DATES, **SCORES, "etas_lo": SHARED - 0.2, "etas_hi": SHARED + 0.2})


def test_a_winner_that_is_too_good_gets_a_note():
    with pytest.warns(cs.InputWarning, match="'spread' is ranked as a model.*only 25%"):
        ranked({"date": DATES, **SCORES, "spread": SHARED / 4})


def test_events_under_unknown_names_are_not_taken_for_windows():
    table = pd.DataFrame({**EVENTS, **LIKELIHOODS})
    table = table.rename(columns={"longitude": "hypo_lon", "latitude": "hypo_lat"})
    with pytest.raises(cs.InputError, match="an event at hypo_lon and hypo_lat"):
        ranked(table, models=list(SCORES))
    assert ranked(table, columns={"longitude": "hypo_lon", "latitude": "hypo_lat"})[0] == "etas"


def test_a_model_that_is_called_forecast():
    assert ranked({"date": DATES, "forecast": SHARED - 0.3, "etas": SHARED}) == ["forecast", "etas"]


def own_table(gain, rows=slice(None)):
    return pd.DataFrame({**EVENTS, "TLL": gain - SHARED, "SLL": -SHARED})[rows]


@pytest.mark.filterwarnings("ignore::csep_scores.InputWarning")
def test_an_impossible_first_event_is_no_training_row():
    tables = {"a": own_table(0), "b": own_table(0.2)}
    tables["b"].loc[2, "SLL"] = -np.inf
    for table in tables.values():
        table["LL"] = table["TLL"] + table["SLL"]
        table.loc[:1, ["LL", "TLL", "SLL"]] = -np.inf, -np.inf, np.nan
    scores = cs.rank_scores(tables, num_simulations=9).table["score"]
    assert scores.to_dict() == {"a": pytest.approx(2 * SHARED[2:].mean()), "b": np.inf}


@pytest.mark.parametrize("order", ["early late both", "late both early"])
def test_the_order_of_the_models_tables_does_not_matter(order):
    rows = {"early": (0.1, slice(4)), "late": (0.2, slice(8, None)), "both": (0, slice(None))}
    tables = {name: own_table(*rows[name]) for name in order.split()}
    assert list(cs.rank_scores(tables, value="TLL").table.index) == ["late", "early", "both"]
