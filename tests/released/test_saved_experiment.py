"""The folders that releases wrote for an experiment.

That of 39b5ec0 has two gridded models and a catalog forecast. That of 2ad6531 has an updated
forecast and two fixed maps.
"""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import csep_scores as cs

import experiments as ex


@pytest.fixture(params=["39b5ec0", "2ad6531"])
def folder(request, tmp_path):
    shutil.unpack_archive(Path(__file__).parent / f"experiment_{request.param}.zip", tmp_path)
    return tmp_path


def test_every_saved_field_opens_unchanged(folder):
    paths = list((folder / "results").rglob("*.json"))
    assert len(paths) > 20
    for path in paths:
        stored = json.loads(path.read_text("utf-8"))["csep_scores"]["fields"]
        again = json.loads(
            b"".join(cs.results._encoding.strict_json(cs.load_result(path).to_dict()))
        )
        assert {name: again["csep_scores"]["fields"][name] for name in stored} == stored


def test_a_new_table_starts_with_the_released_columns(folder):
    forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
    cs.experiment.run_experiment(forecast, catalog, out=folder / "new", tests=[], report=False)
    old, new = (list(pd.read_csv(each / "results.csv")) for each in (folder, folder / "new"))
    assert new[: len(old)] == old


@pytest.mark.parametrize("folder", ["2ad6531"], indirect=True)
def test_verdicts_over_groups_of_windows_are_drawn_as_they_were_saved(folder):
    results = cs.experiment.load_results(folder)
    page = ex.page_of(results, folder)
    assert "updated is ahead in this period" in ex.answer_of(page)
    assert "9 groups of windows" in ex.part(page, "gains")
    assert "flat is ahead" in repr(results.comparisons["high"]["compare"])


@pytest.mark.parametrize("folder", ["39b5ec0"], indirect=True)
def test_its_report_is_drawn_with_the_saved_verdicts(folder):
    results = cs.experiment.load_results(folder)
    page = ex.page_of(results, folder)
    said = ex.answer_of(page)
    assert re.search(r"holed is better than sims \(.*\)\. It is worse than rough", said)
    assert "earlier release" in ex.part(page, "methods")
    assert ex.part(page, "time").count("<figure>") == 2
    assert "data:image" in ex.part(page, "maps")
    assert "is better" in repr(results.comparisons["rough"]["compare"])
