import json
from dataclasses import fields
from pathlib import Path

import csep
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from csep.models import EvaluationResult
from result_kinds import NAME, SAMPLES, one_of_each

import csep_scores as cs

each_result = pytest.mark.parametrize("key", one_of_each())


def assert_same(first, second):
    if isinstance(first, pd.DataFrame):
        pd.testing.assert_frame_equal(first, second)
    elif isinstance(first, dict):
        assert first.keys() == second.keys()
        for key in first:
            assert_same(first[key], second[key])
    else:
        assert isinstance(first, np.ndarray) == isinstance(second, np.ndarray)
        assert isinstance(first, tuple) == isinstance(second, tuple)
        np.testing.assert_equal(first, second)


@each_result
def test_saving_restores_everything_in_strict_json(key, tmp_path):
    result, path = one_of_each()[key], tmp_path / "result.json"
    cs.save_result(result, path)
    json.loads(path.read_text("utf-8"), parse_constant=pytest.fail)
    loaded = cs.load_result(path)
    assert type(loaded) is type(result)
    for field in fields(result):
        assert_same(getattr(result, field.name), getattr(loaded, field.name))
    assert repr(loaded) == repr(result)
    plain = csep.load_evaluation_result(str(path))
    assert plain.name == result.name
    assert plain.observed_statistic == result.observed_statistic or np.isnan(
        result.observed_statistic
    )
    csep.write_json(result, str(path))
    assert_same(cs.load_result(path).test_distribution, result.test_distribution)


@each_result
def test_every_result_draws_on_given_axes_with_names_as_text(key):
    result = one_of_each()[key]
    figure, ax = plt.subplots()
    assert isinstance(result, EvaluationResult)
    assert result.plot(ax=ax) is ax
    figure.canvas.draw()
    assert ax.get_title()
    assert ax.get_xlabel() or ax.get_ylabel() or result.status == "not-valid"
    assert NAME not in result._repr_html_()
    if key.startswith("infinite"):
        assert any("\N{INFINITY}" in text.get_text() for text in figure.findobj(plt.Text))


@pytest.mark.parametrize("key", SAMPLES)
def test_results_of_format_1_still_open(key):
    path = Path(__file__).parent / "format_1" / f"{key}.json"
    loaded, stored = cs.load_result(path), json.loads(path.read_text("utf-8"))
    assert type(loaded) is type(one_of_each()[key])
    assert loaded.status == stored["status"]
    saved_again = json.loads(b"".join(cs.results._encoding.strict_json(loaded.to_dict())))
    for name, value in stored["csep_scores"]["fields"].items():
        assert saved_again["csep_scores"]["fields"][name] == value
    assert loaded.plot().get_title()


def test_files_that_are_not_ours(tmp_path):
    assert cs.load_result(csep.utils.datasets.l_test_examples[0]).name == "Poisson L-Test"
    path, saved = tmp_path / "result.json", one_of_each()["infinite-score"].to_dict()
    saved["csep_scores"]["format_version"] = 99
    for text, message in (
        ("{", "not a saved result"),
        ("{}", "lacks the key"),
        (json.dumps(saved), "upgrade"),
    ):
        path.write_text(text)
        with pytest.raises(cs.InputError, match=f"result.json.*{message}"):
            cs.load_result(path)
