"""Scores and completeness are read in every form that a catalog is, and so are their times."""

import gzip
import importlib
import sys

import pytest

import csep_scores as cs

from support import catalog, gridded

FORMS = {
    "plain": lambda text: text.encode(),
    "comments": lambda text: f"# saved by hand, 2020\n\n{text}# the end\n".encode(),
    "commented header": lambda text: f"# {text}".encode(),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ",").encode(),
    "tabs in UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "blanks": lambda text: text.replace(",", "  ").encode(),
    "gzip, with old line ends": lambda text: gzip.compress(text.replace("\n", "\r").encode()),
    "slashes in dates": lambda text: text.replace("-", "/").encode(),
}
each_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)


@each_form
def test_a_table_of_scores(tmp_path, form):
    (tmp_path / "t").write_bytes(form("date,a,b\n2020-01-01,1.5,2.25\n2020-01-02,0.5,3.25\n"))
    ranking = cs.rank_scores(tmp_path / "t")
    assert ranking.table["score"].to_dict() == {"a": 1.0, "b": 2.75}
    assert ranking.windows[1] == ("2020-01-02T00:00:00", "2020-01-03T00:00:00")


@each_form
def test_a_table_of_completeness(tmp_path, form):
    (tmp_path / "t").write_bytes(form("start,end,mc\n2020-01-01,2020-01-02,5.5\n"))
    forecast = gridded([1] * 8, magnitudes=[5, 6], days=(0, 4))
    cut, _ = cs.select_targets(forecast, catalog([]), completeness=tmp_path / "t")
    assert cut.data.sum(axis=0).tolist() == [3, 4]


def test_a_row_that_is_longer_than_the_header_is_refused(tmp_path):
    (tmp_path / "t").write_text("a,b\n1,2\n7,1,2\n")
    with pytest.raises(cs.InputError, match="t, line 3: 3 fields where 2"):
        cs.rank_scores(tmp_path / "t")


@pytest.mark.parametrize("text", ["2020-01-02 03", "2020/01/02 03:00", "2 Jan 2020 12:00+09"])
def test_every_option_takes_the_same_times(tmp_path, text):
    (tmp_path / "g.dat").write_text("0 1 0 1 0 30 5 6 1 1\n")
    loaded = cs.io.load_forecast(tmp_path / "g.dat", start_time=text)
    assert loaded.start_time.isoformat() == "2020-01-02T03:00:00+00:00"
    options = {"out": tmp_path, "end": "2020-01-03", "tests": [], "report": False}
    results = cs.experiment.run_experiment(loaded, catalog([]), start=text, **options)
    assert results.settings["period"].startswith("2020-01-02T03:00:00")


NEW_FORMAT = """
import numpy as np
from csep_scores._catalogs.event_table import Rows
from csep_scores.io._format_table import OBSERVED, Format

def read(file):
    values = np.array([line.split()[1:] for line in file.source.data.splitlines()], float)
    roles = "longitude", "latitude", "depth", "magnitude", "time_in_s"
    return Rows(dict(zip(roles, values.T)), lambda row: file.source.at(row + 1))

FORMATS = [Format("quake", OBSERVED, "text", read, lambda f: f.source.data.startswith(b"QUAKE"))]
"""


def test_a_new_format_is_one_file(tmp_path, monkeypatch, request):
    package = importlib.import_module("csep_scores.io._formats")
    listed = cs.io._format_table._all_formats
    (tmp_path / "quake.py").write_text(NEW_FORMAT)
    monkeypatch.setattr(package, "__path__", [*package.__path__, str(tmp_path)])
    request.addfinalizer(lambda: (listed.cache_clear(), sys.modules.pop(package.quake.__name__)))
    listed.cache_clear()
    (tmp_path / "events").write_text("QUAKE 1 2 3 4.5 86400\nQUAKE 1 95 3 4.5 0\n")
    with pytest.raises(cs.InputError, match="events, line 2: latitude 95"):
        cs.io.load_catalog(tmp_path / "events")
    (tmp_path / "events").write_text("QUAKE 1 2 3 4.5 86400\n")
    facts = cs.io.describe_file(tmp_path / "events")
    assert (facts["format"], facts["magnitude"]) == ("quake", "4.5 to 4.5")
    assert facts["time"].startswith("1970-01-02")
