"""A setting is declared once, and its keyword, its flag and its refusal follow from that."""

import inspect
import subprocess
import sys

import numpy as np
import pytest
from issued import one_count

import csep_scores as cs
from csep_scores._settings.declaration import WITH_CELLS, declared
from csep_scores._settings.experiment import Settings
from csep_scores.cli import main
from csep_scores.cli._flags import flag_of

from support import catalog, gridded, simulated

SETTINGS = declared(Settings)
EVENTS = catalog([(0.5, 0.5)])


def help_text(flag, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    with pytest.raises(SystemExit) as stop:
        main(["evaluate", flag])
    assert stop.value.code == 0
    return capsys.readouterr().out


def test_the_short_help(capsys, monkeypatch):
    lines = help_text("--help", capsys, monkeypatch).splitlines()
    assert len(lines) <= 60
    assert 10 <= sum(line.startswith("  --") for line in lines) <= 15
    assert "example:" in lines
    assert "--help-all" in lines[-1]


def test_each_setting_is_a_keyword_and_a_flag(capsys, monkeypatch):
    text, parameters = (
        help_text("--help-all", capsys, monkeypatch),
        inspect.signature(cs.run_experiment).parameters,
    )
    assert list(parameters) == ["models", "catalog", *SETTINGS]
    for name, setting in SETTINGS.items():
        assert f"{name}: {setting.help.split()[0]}" in cs.run_experiment.__doc__
        assert setting.flag == "" or f"\n  {flag_of(setting)}" in text
    assert "`" not in text


def test_the_help_imports_nothing_heavy():
    script = "import sys, csep_scores.cli as c; c.build_parser(); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


def test_an_empty_list_asks_for_nothing(tmp_path):
    assert not cs.run_experiment(probabilities(), EVENTS, out=tmp_path, tests=[]).failures


def test_weights_as_an_array(tmp_path):
    models = {"a": gridded([1] * 4), "b": gridded([2] * 4)}
    settings = {"ensemble": np.array([0.5, 0.5]), "ensemble_of": ["a", "b"], "report": False}
    results = cs.run_experiment(models, EVENTS, out=tmp_path, tests=[], **settings)
    assert results.models.loc["ensemble", "expected"] == 6


def test_settings_of_tests_that_are_not_run(tmp_path):
    settings = {"variance": 9.0, "earlier_catalog": EVENTS, "report": False}
    tests = ["number_test", "pseudolikelihood_test"]
    notes = cs.run_experiment(gridded([1] * 4), EVENTS, out=tmp_path, tests=tests, **settings).notes
    assert [note.split()[0] for note in notes] == ["variance=", "earlier_catalog=", tests[1]]


def test_an_unknown_keyword(tmp_path):
    with pytest.raises(TypeError, match=r"run_experiment\(\) .* 'windows'"):
        cs.run_experiment(gridded([1] * 4), EVENTS, out=tmp_path, windows="1D")


ONLY_FOR_CELLS = {
    name: True if each.type == "bool" else ["x"] if each.type.startswith("Sequence") else 1
    for name, each in SETTINGS.items()
    if each.applies_to == WITH_CELLS and not (each.is_harmless or each.choices)
}


@pytest.mark.parametrize(
    ("name", "value"), [*ONLY_FOR_CELLS.items(), ("alternative", "less"), ("missing", "skip")]
)
def test_what_count_forecasts_cannot_use(tmp_path, name, value):
    with pytest.raises(cs.InputError, match=f"{name}= does not apply to count forecasts"):
        cs.run_experiment(one_count(probability=0.5), EVENTS, out=tmp_path, **{name: value})


def probabilities():
    grid = gridded([1] * 4, days=(0, 1))
    period = {"start_time": grid.start_time, "end_time": grid.end_time}
    return cs.ProbabilityForecast([0.5] * 4, region=grid.region, min_magnitude=5, **period)


@pytest.mark.parametrize(
    ("model", "setting"),
    [
        (gridded([1] * 4), {"magnitude_tolerance": 0.05}),
        (simulated([[(0.5, 0.5)], []]), {"variance": 9.0}),
        (probabilities(), {"tests": ["number_test"]}),
        (probabilities(), {"alternative": "less"}),
        (probabilities(), {"magnitudes": [6.0]}),
        (probabilities(), {"forecast_period": "5Y"}),
        (probabilities(), {"earlier_catalog": EVENTS}),
    ],
)
def test_what_other_forecasts_cannot_use(tmp_path, model, setting):
    with pytest.raises(cs.InputError, match=f"{next(iter(setting))}= does not apply"):
        cs.run_experiment(model, EVENTS, out=tmp_path, **setting)


def test_a_harmless_setting_gets_a_note(tmp_path):
    settings = {"workers": 2, "wait_for_workers": 5, "report": False}
    results = cs.run_experiment(one_count(probability=0.5), EVENTS, out=tmp_path, **settings)
    idle = [note.partition("=")[0] for note in results.notes if note.endswith("has no effect")]
    assert idle == ["workers", "wait_for_workers"]


def test_one_name_is_no_list(tmp_path):
    with pytest.raises(cs.InputError, match="scores takes a list of names"):
        cs.run_experiment(gridded([1] * 4), EVENTS, out=tmp_path, scores="crps")
