"""What the page says, against what the functions give."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import poisson

import csep_scores as cs

import experiments as ex
from support import catalog

QUICK = {"report": False, "tests": []}


def answer(models, folder, **options):
    results = ex.run(models, folder, **QUICK | options)
    return results, ex.answer_of(ex.page_of(results, folder)).removeprefix("The answer ")


def test_the_two_verdicts_on_the_relm_events(real_data, helmstetter, tmp_path):
    models = {"aftershock": helmstetter[0], "mainshock": helmstetter[1]}
    models["uniform"] = cs.uniform_forecast(helmstetter[0])
    _, text = answer(models, tmp_path, events=real_data / "relm/observed.csv")
    assert "aftershock is better than uniform (robust p = " in text
    assert re.search(r"no clear difference from mainshock \(p = .*\), which may also be the", text)
    assert "1.064 times as high under aftershock as under mainshock" in text
    assert "information gain 0.062" in text
    assert "M7.2 earthquake of 2010-04-04 at 32.3 N, 115.3 W" in text
    assert "Not all scores agree on the leader" in text
    assert "is the best model" not in text


def test_a_clear_winner_with_its_gain(tmp_path):
    models = {"true": ex.model(ex.TRUE_RATES), "wild": ex.model(ex.noisy(2.5, 2))}
    results, text = answer(models, tmp_path)
    direct = cs.compare(models["true"], models["wild"], ex.observed(), seed=0)
    assert direct.grade == "better"
    assert text.startswith("true is the best model.")
    # The definition: the ratio of the two likelihoods of all counts, to the power 1 / N.
    seen, region = ex.observed(), models["true"].region
    cell = region.get_index_of(seen.get_longitudes(), seen.get_latitudes())
    counts = np.bincount(cell, minlength=len(ex.CELLS))[:, np.newaxis]
    true, wild = (poisson.logpmf(counts, model.data).sum() for model in models.values())
    factor = np.exp((true - wild) / counts.sum())
    assert f"per earthquake was {factor:.2g} times as high under true as under wild" in text
    lower, upper = np.exp(direct.test_distribution)
    assert f"95% interval {lower:.2g} to {upper:.2g}" in text
    # Whatever the classical tests find, the answer stays.
    for test in results.comparisons["wild"].values():
        if test.evaluation != "compare":
            test.preferred, test.pvalue = "wild", 1e-9
    assert ex.answer_of(ex.page_of(results, tmp_path)).endswith(text)


def test_one_sequence_gets_an_answer_for_itself(tmp_path):
    events = catalog([(-121.5, 33.5, 6.0, 1), *[(-121.5, 33.5, 3.5, 1.1)] * 40])
    models = {"true": ex.model(ex.TRUE_RATES), "wild": ex.model(ex.noisy(2.5, 2))}
    results, text = answer(models | {"high": ex.model(9 * ex.TRUE_RATES)}, tmp_path, events=events)
    result = results.comparisons["wild"]["compare"]
    assert (result.n_units, result.grade) == (1, "too few units")
    assert text.startswith("true clearly did best in this sequence.")
    said = re.search(r"as under wild \(95% interval (\S+) to (\S+), for this sequence only", text)
    factors = np.exp(np.negative(result.conditional_interval))[::-1]
    assert [float(end.replace(",", "")) for end in said.groups()] == pytest.approx(
        factors, rel=0.05
    )
    assert "takes at least 6 independent sequences, and the period has 1." in text
    page = ex.page_of(results, tmp_path)
    for name in "answer", "gains", "pairs":
        shown = ex.text_of(ex.part(page, name))
        assert "for this sequence only" in shown
        assert not re.search(r"not enough data|unbounded|\?", shown)


def test_one_sequence_may_not_tell_two_models_apart(tmp_path):
    events = catalog([(-121.5, 33.5, 6.0, 1), (-121.5, 33.5, 3.5, 1.1)])
    rates = 2.1 * ex.TRUE_RATES / ex.model(ex.TRUE_RATES).data.sum()
    _, text = answer({"a": ex.model(rates), "b": ex.model(1.5 * rates)}, tmp_path, events=events)
    assert text.startswith("a did best in this sequence, but not clearly.")


def test_the_answer_says_what_would_undo_a_lead(tmp_path):
    models = {"true": ex.model(ex.TRUE_RATES), "high": ex.model(4 * ex.TRUE_RATES)}
    results, text = answer(models, tmp_path, options={"compare.missing_events": 900})
    result = results.comparisons["high"]["compare"]
    assert result.signed_grade == "behind"
    assert f"assumes, {np.ceil(result.break_even_events):.0f} would undo it altogether" in text
    assert "The lead over high fails a stress test with 900 more earthquakes;" in text
    assert "for 900 further earthquakes" in ex.part(ex.page_of(results, tmp_path), "methods")


def test_a_catalog_model_does_not_change_the_verdict_between_gridded_ones(tmp_path):
    # The hole costs almost nothing by the quadratic score, and much by the Poisson score.
    holed = np.where(ex.TRUE_RATES < 0.02, 1e-30, ex.TRUE_RATES)
    gridded = {"holed": ex.model(holed), "rough": ex.model(ex.noisy(0.8, 3))}
    pairs, text = {}, ""
    for case, more in {"alone": {}, "mixed": {"sims": ex.catalog_model(ex.noisy(2, 5))}}.items():
        results, text = answer(gridded | more, tmp_path / case)
        gains = ex.part(ex.page_of(results, tmp_path), "gains")
        (table,) = [each for each in gains.split("<table")[1:] if "Information gain" in each]
        pairs[case] = ex.rows_of(table)
    assert list(results.ranking.table.index[:2]) == ["rough", "holed"]
    assert pairs["alone"] == pairs["mixed"]
    assert "times as high under rough as under holed" in text
    assert "Smoothed Poisson score gain per earthquake" in gains
    # The last score is the gridded models' alone, so none is marked as its best.
    assert not re.search(r'best"[^<]*</td></tr>', ex.part(ex.page_of(results, tmp_path), "scores"))
    rows = ex.rows_of(ex.part(ex.page_of(results, tmp_path), "pairs").partition("<details>")[2])
    (row,) = [row for row in rows if row[:2] == ["rough", "holed"]]
    assert row[3] == f"{results.gridded_ranking.gains.loc['rough', 'holed']:,.2f} Poisson score"


def test_a_catalog_models_lead_is_also_given_as_an_information_gain(tmp_path):
    models = {"sims": ex.catalog_model(ex.TRUE_RATES), "wild": ex.model(ex.noisy(2.5, 2))}
    _, text = answer(models, tmp_path, comparisons=[])
    gain = cs.information_gain(*models.values(), ex.observed(), marginal="space").per_earthquake
    assert "The test uses the smoothed Poisson score by cell, by which sims gains" in text
    assert f"{np.exp(gain):.2g} times as high under sims as under wild" in text
    assert f"(information gain by cell {gain:.2g})" in text


def test_the_log_loss_is_not_called_a_probability_per_earthquake(tmp_path):
    """It counts active cells, so its gain per earthquake is not the information gain."""
    models = {"true": ex.model(ex.TRUE_RATES), "wild": ex.model(ex.noisy(2.5, 2))}
    _, text = answer(models, tmp_path, scores=["interval_score"])
    gain = cs.information_gain(*models.values(), ex.observed()).per_earthquake
    assert f"(information gain {gain:.2g})" in text
    assert "there is just one. To test the lead, split the period with --window." in text


def test_an_information_gain_against_the_leader_is_said_to_be_so(tmp_path):
    models = {"sims": ex.catalog_model(ex.TRUE_RATES), "wild": ex.model(ex.noisy(2.5, 2))}
    results, _ = answer(models, tmp_path, comparisons=[])
    results.ranking.pairs["information_gain"] = -np.log(1.25)
    text = ex.answer_of(ex.page_of(results, tmp_path))
    assert "points the other way: it was 1.25 times as high under wild." in text


def test_the_models_that_other_scores_prefer_keep_their_names(tmp_path):
    models = {
        "true": ex.model(ex.TRUE_RATES),
        "ETAS and STEP": ex.model(ex.noisy(2.5, 2)),
        "wild": ex.model(ex.noisy(2.5, 3)),
    }
    results, _ = answer(models, tmp_path)
    results.scores["ETAS and STEP"]["quadratic_score"].score = 0.0
    results.scores["wild"]["brier_score"].score = 0.0
    assert "2 of them prefer ETAS and STEP or wild." in ex.answer_of(ex.page_of(results, tmp_path))


def test_an_area_that_fails_only_before_the_correction_is_named(tmp_path):
    holed = np.where(ex.TRUE_RATES > 0.05, ex.TRUE_RATES / 50, ex.TRUE_RATES)
    results, _ = answer({"holed": ex.model(holed)}, tmp_path, tests=None)
    scan, verdict = results.tests["holed"]["sequence_spatial_test"], results.consistency["holed"]
    scan.pvalue, verdict.pvalue, verdict.pvalues["place"], verdict.findings = 0.03, 0.075, 0.075, {}
    text = ex.answer_of(ex.page_of(results, tmp_path))
    assert f"holed may be too low {scan.areas['where'].iloc[0]} (p = 0.03" in text
    assert "but 0.075 after correcting for several tests" in text


@pytest.mark.parametrize(
    ("days", "noted"), [((0, 60), []), ((30, 60), ["first"]), ((20, 45), ["first", "last"])]
)
def test_a_catalog_that_covers_only_a_part_of_the_period(tmp_path, days, noted):
    events = catalog([(-121.5, 33.5, 3.1, day + 0.5) for day in range(*days)])
    results, _ = answer({"a": ex.model(ex.TRUE_RATES)}, tmp_path, events=events)
    assert re.findall(r"the catalog's (\w+) event is on", " ".join(results.notes)) == noted


def test_the_answer_rests_on_the_overall_verdicts_and_not_on_classical_tests(three, tmp_path):
    results = three[0]
    tests = {
        model: {label: replace(test, status="normal", pvalue=0.001) for label, test in own.items()}
        for model, own in results.tests.items()
    }
    passing = {m: replace(v, pvalue=0.5, findings={}) for m, v in results.consistency.items()}
    text = ex.answer_of(ex.page_of(replace(results, tests=tests, consistency=passing), tmp_path))
    assert "Every model is consistent with what happened" in text
    text = ex.answer_of(ex.page_of(replace(results, tests=tests, consistency={}), tmp_path))
    assert "There is no overall verdict on consistency; at least one classical test rejects" in text


@pytest.mark.parametrize(
    ("scale", "events", "opening"),
    [
        (1, catalog([(0, 0)]), "No observed event is left"),
        (0, None, "No expected event is left"),
        (0, catalog([(0, 0)]), "No observed and no expected event is left"),
    ],
)
def test_having_no_events_is_said_first(tmp_path, scale, events, opening):
    models = {"a": ex.model(scale * ex.TRUE_RATES), "b": ex.model(scale * ex.noisy(1))}
    _, text = answer(models, tmp_path, events=events, report=True, tests=None)
    assert "clustering" not in text
    assert text.startswith(opening)
    assert "is the best" not in text


def test_an_infinite_score_and_a_failure_are_in_the_answer(tmp_path):
    models = {"a": ex.model(ex.TRUE_RATES), "b": ex.model(ex.noisy(1))}
    models["holed"] = ex.model(np.where(ex.TRUE_RATES < 0.02, 0, ex.TRUE_RATES))
    models["broken"] = tmp_path / "broken.dat"
    models["broken"].write_text("no forecast\n")
    _, text = answer(models, tmp_path, benchmark="holed", report=True)
    assert "The Poisson score is infinite or undefined for holed." in text
    assert "incomplete" in text
    assert "broken" in ex.part((tmp_path / "report.html").read_text("utf-8"), "failures")


def test_unequal_periods(staggered):
    page = (staggered[1] / "report.html").read_text("utf-8")
    assert "no window with c, and is compared only through other models" in ex.answer_of(page)
    assert "cannot be compared with d" in ex.answer_of(page)
    overlap = {row[0]: row[1:] for row in ex.rows_of(ex.part(page, "overlap"))}
    assert overlap["a"] == [
        "Compared with c only through other models. Cannot be compared with d.",
        "2",
    ]
    # From day 10 to day 40 of 70.
    assert 'd="M142.9 0H571.4V1H142.9z"' in ex.part(page, "overlap")
    assert "mean scores cannot be compared" in ex.part(page, "scores")
    assert ex.rows_of(ex.part(page, "scores"))[-1][:3] == ["d", "-", "-"]


def test_models_that_share_no_window(tmp_path):
    spans = {"a": (0, 20), "b": (20, 40)}
    models = {name: ex.in_windows(ex.TRUE_RATES, *span, 10) for name, span in spans.items()}
    _, text = answer(models, tmp_path)
    assert text == "No two models share a window, so they cannot be compared."
    assert "Cannot be compared with b" in ex.part(
        (tmp_path / "page.html").read_text("utf-8"), "overlap"
    )


def test_the_answer_is_short_whatever_the_names(tmp_path):
    wordy = "a b c d e f g h i j k l m n o p q r s t u v w x y z {}".format
    models = {wordy(i): ex.model(ex.noisy(0.2 * i, i)) for i in range(9)}
    models[wordy("holed")] = ex.model(np.where(ex.TRUE_RATES < 0.02, 0, ex.TRUE_RATES))
    models[wordy("empty")] = ex.model(0 * ex.TRUE_RATES)
    options = {"tests": ["spatial_test"], "comparisons": []}
    _, text = answer(models, tmp_path, **options)
    assert 100 < len(text.split()) <= 148
    assert "may also be the best" in text


def test_the_grid_shows_the_direction_of_each_failure(tmp_path):
    models = {"low": ex.model(ex.TRUE_RATES / 3), "high": ex.model(ex.TRUE_RATES * 3)}
    results, _ = answer(models, tmp_path, tests=["number_test"])
    grid = ex.part(ex.page_of(results, tmp_path), "tests")
    assert dict(ex.rows_of(grid)) == {"low": "▲ <0.001", "high": "▼ <0.001"}
    assert "▲ N: more events than forecast" in grid
    assert "▼ N: fewer events than forecast" in grid


def test_names_are_for_readers_and_a_caption_stands_once(three):
    page = (three[1] / "report.html").read_text("utf-8")
    text = ex.text_of(page.partition("<main>")[2].partition('<section id="inputs">')[0])
    assert not re.search(r"_test|(?<!csep)_score|\(s\)|\bnan\b|\bNone\b", text)
    captions = [ex.text_of(c) for c in re.findall('<p class="hint">(.*?)</p>', page, re.DOTALL)]
    captions = [caption for caption in captions if not caption.startswith("Source")]
    assert len(captions) == len(set(captions))
    assert "90%" not in text
    reason = three[0].comparisons[ex.ODD_NAMES[1]]["paired_t_test"].reason
    assert "T-test" in text
    assert reason.partition("; use")[0] in text


def test_few_events_are_not_called_consistent_in_place(tmp_path):
    models, events = {"true": ex.model(ex.TRUE_RATES, (0, 6))}, ex.observed((0, 6))
    results, text = answer(models, tmp_path, events=events, tests=None)
    assert "true is consistent with what happened in number." in text
    assert "There are too few independent events to test the places." in text
    assert "Consistent in number; too few independent" in ex.page_of(results, tmp_path)
