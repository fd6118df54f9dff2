"""The notebooks as they are stored, which is how a git host shows them. `make docs` runs them."""

import json
import re
from pathlib import Path

import pytest

FOLDER = Path(__file__).parents[1] / "tutorials"
NOTEBOOKS = sorted(FOLDER.glob("*.ipynb"))
OF_A_MACHINE = re.compile(
    r"(?<![\w.<])/(home|Users|root|tmp|var|usr|opt|work)\b|\b[A-Z]:\\|site-packages|ipykernel_"
    r"|\.py:\d|\btmp\w{8}\b| at 0x|https?://"
)
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def cells(path, kind):
    notebook = json.loads(path.read_text("utf-8"))
    return [cell for cell in notebook["cells"] if cell["cell_type"] == kind]


def outputs(path):
    return [output for cell in cells(path, "code") for output in cell["outputs"]]


def test_the_set_is_small():
    assert 1 <= len(NOTEBOOKS) <= 11
    assert sum(path.stat().st_size for path in NOTEBOOKS) < 3_000_000


@each_notebook
def test_it_is_stored_with_the_outputs_of_one_clean_run(path):
    counts = [cell["execution_count"] for cell in cells(path, "code")]
    assert counts == list(range(1, len(counts) + 1)), "run `make tutorials`"
    assert any("image/png" in output.get("data", {}) for output in outputs(path))
    for output in outputs(path):
        assert output["output_type"] != "error"
        assert output.get("name") != "stderr"


@each_notebook
def test_no_output_names_a_machine(path):
    for output in outputs(path):
        shown = output.get("data") or {"text/plain": output["text"]}
        for kind, lines in shown.items():
            if kind != "image/png":
                assert not OF_A_MACHINE.search("".join(lines))


@each_notebook
def test_its_links_lead_to_files(path):
    text = "".join(line for cell in cells(path, "markdown") for line in cell["source"])
    for target in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (FOLDER / target).exists(), target
