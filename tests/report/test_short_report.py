"""A report says each thing once, under names that can be read."""

import re

import numpy as np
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
        ("etas_italy_2020-2025_final step_italy_2020-2025_final", "etas step"),
        ("lab_forecast_M4.95_final lab_forecast_M4.5_final", "forecast_M4.95 forecast_M4.5"),
        ("lab_run_2020-01-01_final lab_run_2020-02-01_final", "run_2020-01-01 run_2020-02-01"),
        ("et_al.hkj.aftershock-fromXML et_al.hkj-fromXML", "hkj.aftershock hkj"),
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
    assert "laboratory" not in page.partition('id="models"')[0].partition("<main>")[2]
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


@pytest.mark.parametrize(("b_value", "is_doubted"), [(1.0, False), (1.3, True)])
def test_a_b_value_that_the_m_test_misses_is_named(tmp_path, b_value, is_doubted):
    toy, edges = cs.datasets.toy_forecast(), np.arange(4, 7.01, 0.2)

    def forecast(b):
        shares = -np.diff(np.append(10 ** (-b * (edges - 4)), 0))
        rates = np.outer(np.full(len(toy.data), 300 / len(toy.data)), shares)
        period = toy.start_time, toy.end_time
        return type(toy)(*period, data=rates, region=toy.region, magnitudes=edges, name="mine")

    catalog = next(cs.simulate_catalogs(forecast(b_value), 1, seed=1))
    results = cs.run_experiment(forecast(1.0), catalog, out=tmp_path)
    assert not results.consistency["mine"].rejected
    page = (tmp_path / "report.html").read_text("utf-8")
    assert ("mine may have the wrong b-value (1.00, against 1." in page) == is_doubted
