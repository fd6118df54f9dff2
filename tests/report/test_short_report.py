"""A report says each thing once, under names that can be read."""

import re

import pytest

import csep_scores as cs
from csep_scores.cli import main
from csep_scores.report import _consistency
from csep_scores.report._short_names import distinctive_parts
from csep_scores.results import ConsistencyResult

from support import write_dat


@pytest.mark.parametrize(
    ("names", "short"),
    [
        ("etas_italy_2020-2025_final step_italy_2020-2025_final", "etas_italy step_italy"),
        ("lab_forecast_M4.95_final lab_forecast_M4.5_final", "M4.95_final M4.5_final"),
        ("lab_run_2020-01-01_final lab_run_2020-02-01_final", "2020-01-01_final 2020-02-01_final"),
        ("et_al.hkj.aftershock-fromXML et_al.hkj-fromXML", "hkj.aftershock-fromXML hkj-fromXML"),
        ("lab_no_background lab_uniform_background", "no_background uniform_background"),
        ("a_b_declustered_x a_b_non_declustered_x", "b_declustered b_non_declustered"),
        ("lab_run_1 lab_run_2", "run_1 run_2"),
        ("one_model another_forecast", "one_model another_forecast"),
    ],
)
def test_what_tells_names_apart(names, short):
    assert distinctive_parts(names.split()) == short.split()


def test_long_file_names_are_shortened_where_they_are_shown(tmp_path, capsys):
    events, out = tmp_path / "events.csv", tmp_path / "out"
    rows = [f"{2001 + n}-06-01T12:00:00,{0.5 + n % 2},0.5,10,5.2" for n in range(14)]
    events.write_text("\n".join(["time,lat,lon,depth,mag", *rows]))
    names = [f"our_laboratory_{word}_central_italy_final" for word in ("smooth", "rough", "high")]
    files = [
        write_dat(tmp_path / f"{name}.dat", rates)
        for name, rates in zip(names, ([3.5] * 4, [90, 90, 60, 60], [75] * 4), strict=True)
    ]
    period = "--start", "2001-01-01", "--end", "2015-01-01"
    flags = ["--catalog", events, *period, "--figures", "svg", "--tables", "latex", "--out", out]
    assert main(["evaluate", *map(str, [*files, *flags])]) == 0
    answer = " ".join(capsys.readouterr().out.partition("Note:")[0].split())
    assert "laboratory" not in answer
    assert answer.count("expects too many events") == 1
    page = (out / "report.html").read_text("utf-8")
    assert "smooth" in page.partition('id="answer"')[2].partition("</section>")[0]
    assert "laboratory" not in page.partition('id="models"')[0].partition('id="gains"')[2]
    assert f"rough_central for {names[1]}" in page.partition('id="methods"')[2]
    assert all(f"Source: {file}" in page for file in files)
    for shown in "tables/ranking.tex", "figures/gains.svg", "figures/cumulative_counts.svg":
        assert re.findall("rough|laboratory", (out / shown).read_text("utf-8")) == ["rough"]
    assert (out / "figures" / "cumulative_counts" / f"{names[0]}.svg").exists()
    assert list(cs.experiment.load_results(out).models.index) == names


@pytest.mark.parametrize(("passed", "look"), [(100, ""), (91, ""), (90, "low")])
def test_a_pass_rate_is_marked_if_chance_cannot_explain_it(passed, look):
    """At 5%, ten or more of a hundred fail with probability 0.028, and nine or more with 0.063."""
    test = ConsistencyResult(n_tested=100, pass_rate=passed / 100, calibration_pvalue=1e-9)
    assert _consistency._pass_cell(test).look == look


def test_models_that_fail_alike_share_their_numbers_as_a_range():
    texts = tuple(f"too many ({count}, against 9 observed)" for count in ("1,200", "95.5", "300"))
    assert _consistency._with_ranges(texts) == "too many (95.5 to 1,200, against 9 observed)"
    assert _consistency._with_ranges((texts[0], "too many")) == "too many"
