"""The Methods paragraph describes the run at hand, and every linked term is explained."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from issued import true_events, write_events, write_model

import csep_scores as cs
from csep_scores.cli import main
from csep_scores.report._terms import TERMS, TermLinks

import experiments as ex
from support import catalog

GRIDS = {"a": ex.model(ex.TRUE_RATES), "b": ex.model(ex.noisy(2.5, 2))}


def methods_in(folder):
    """The text, after a check that it lists the works that it cites and no others."""
    section = ex.part((folder / "report.html").read_text("utf-8"), "methods")
    assert "<details>" in section
    text = ex.text_of(" ".join(re.findall("<p>(.*?)</p>", section, re.DOTALL)))
    cited = re.findall(r"(\w+)(?: et al\.| and [A-Z]\w+)?(?:, | \()(\d{4})\)", text)
    listed = re.findall(r"<li>(\w+),.*?\((\d{4})\)", section)
    assert set(cited) == set(listed)
    return text


def test_two_gridded_forecasts(tmp_path):
    ex.run(GRIDS, tmp_path, seed=7, alpha=0.1)
    text = methods_in(tmp_path)
    count = ex.observed().event_count
    assert f"in 1 time window and 30 cells, against {count} observed earthquakes" in text
    for fact in "the Poisson score", "Gardner and Knopoff", "sign-flip", "sequence S-test":
        assert fact in text
    assert "at most 0.1," in text
    assert f"csep_scores {cs.__version__}" in text
    assert text.endswith("random seed 7.")
    # One pair needs no correction, and neither model has catalogs.
    assert not re.search("Westfall|smoothed|catalog N-test|left out", text)


def test_a_catalog_forecast_among_them(tmp_path):
    ex.run(GRIDS | {"c": ex.catalog_model(ex.noisy(1))}, tmp_path, max_depth=30, rate_floor=1e-9)
    text = methods_in(tmp_path)
    assert "Pairs with a catalog forecast were compared by the smoothed Poisson score" in text
    assert "The other pairs were compared by the Poisson score" in text
    assert "Westfall and Young" in text
    assert "deeper than 30 km were left out" in text
    assert "at least 1e-09, except in any smoothed Poisson score" in text
    assert "Pairs of gridded models were corrected among themselves only" in text


def test_what_was_done_to_the_forecasts_is_said(tmp_path):
    models = {"a": ex.in_windows(ex.TRUE_RATES, 0, 60), "b": ex.in_windows(ex.noisy(2), 20, 60)}
    ex.run(models, tmp_path, scale={"b": 2}, ensemble="equal", tests=["number_test"])
    text = methods_in(tmp_path)
    assert "multiplied by a factor (2 for b)" in text
    assert "expected counts of a and b; its weights were equal" in text
    assert "only in the windows that both models have" in text
    assert "by the Poisson N-Test, with no correction" in text


def test_one_sequence_is_not_called_significant(tmp_path):
    events = catalog([(-121.5, 33.5, 6.0, 1), *[(-121.5, 33.5, 3.5, 1.1)] * 40])
    ex.run(GRIDS, tmp_path, events, tests=[])
    text = methods_in(tmp_path)
    assert "no claim about other sequences" in text
    assert "holds for the observed sequences only" in text
    assert not re.search('"better"|consistency', text)


def test_a_table_of_scores_claims_no_score_and_no_declustering(tmp_path):
    scores = np.random.default_rng(0).normal(size=(200, 2))
    days = pd.date_range("2020-01-01", periods=200, name="date")
    pd.DataFrame(scores, days, ["a", "b"]).to_csv(tmp_path / "scores.csv")
    assert main(["rank", str(tmp_path / "scores.csv"), "--out", str(tmp_path / "out")]) == 0
    text = methods_in(tmp_path / "out")
    assert text.startswith("We ranked 2 models (a and b) by their scores for 200 windows")
    assert not re.search('Poisson|Gardner|"better"', text)


def test_count_forecasts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_events(tmp_path / "events.csv", true_events(20, np.random.default_rng(0)))
    for name, factor in ("generic", 6), ("bayesian", 1):
        write_model(tmp_path / name, 20, factor)
    flags = "--catalog events.csv --end 2020-01-09 --out out"
    assert main(["evaluate", "generic", "bayesian", *flags.split()]) == 0
    text = methods_in(tmp_path / "out")
    assert "in 20 sequences" in text
    assert "one more sequence in the other model's favour" in text
    assert not re.search("Poisson|Gardner", text)


def test_every_link_in_a_page_has_its_explanation(three):
    page = (three[1] / "report.html").read_text("utf-8")
    linked = set(re.findall('<a class="term" href="#([^"]*)"', page))
    assert {"term-probability-gain", "term-sequence", "term-consistent"} <= linked
    assert linked == set(re.findall('id="([^"]*)"', ex.part(page, "terms")))


@pytest.mark.parametrize("name", ["<b>gain</b>", "a & b p", '"><img src=x> window'])
def test_linking_terms_leaves_a_users_text_as_text(name):
    markup = str(TermLinks().linked(name))
    assert set(re.findall(r"</?(\w+)", markup)) == {"a"}
    assert ex.text_of(markup) == name


def test_the_glossary_has_the_reports_explanations():
    glossary = (Path(__file__).parents[2] / "docs/glossary.md").read_text("utf-8")
    assert [t.name for t in TERMS if f"| {t.name} | {t.explanation} |" not in glossary] == []
