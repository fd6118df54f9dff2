"""No name means two things, and the usual ones come first."""

import ast
import re
from collections import defaultdict
from pathlib import Path

from released.surface import python_surface

import csep_scores as cs

# Each module of a kind has these, with one meaning.
BY_CONVENTION = {"FORMATS", "documented"}


def test_a_shared_name_is_defined_once():
    homes = defaultdict(set)
    for path in Path(cs.__file__).parent.rglob("*.py"):
        for node in ast.parse(path.read_text("utf-8")).body:
            target = getattr(node, "targets", [getattr(node, "target", node)])[0]
            name = getattr(target, "id", getattr(target, "name", "_"))
            if not name.startswith("_"):
                homes[name].add(path)
    # A public name may have a version for each type of forecast, and one for arrays.
    public = {path.rpartition(".")[2] for path in python_surface()}
    repeated = {name for name, paths in homes.items() if len(paths) > 1}
    assert sorted(repeated - public - BY_CONVENTION) == []
    assert not [name for name in repeated if re.match("[A-Z][a-z]", name)]


def test_the_ten_names_come_first():
    page = (Path(__file__).parents[1] / "docs/api.md").read_text("utf-8")
    names = re.findall(r"^\| \[`(\w+)`\]", page, re.MULTILINE)
    assert names == re.findall(r"^    (\w+)  ", cs.__doc__, re.MULTILINE)[:10]
    assert len(names) == 10
    assert set(names) <= set(cs.__all__)
    assert cs.run_experiment is cs.experiment.run_experiment
    assert (cs.load_catalog, cs.load_forecast) == (cs.io.load_catalog, cs.io.load_forecast)
