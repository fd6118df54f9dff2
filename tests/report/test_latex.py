"""Tables and references for a paper."""

import shutil
import subprocess

import pytest

import csep_scores as cs
from csep_scores._core.references import REFERENCES
from csep_scores.cli import main
from csep_scores.report.latex import _bibtex

from support import write_dat

NAMES = "[a_1] 5% & $x", r"*b #2 {~^\}--é"
DOCUMENT = r"""\documentclass{article}\usepackage[T1]{fontenc}\usepackage{booktabs,graphicx}
\begin{document}\input{methods}\input{ranking}\input{consistency}\input{tests}\input{sensitivity}
\nocite{*}\bibliographystyle{plain}\bibliography{references}\end{document}"""


@pytest.fixture
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_dat(tmp_path / "a.dat", [6, 6, 1, 1])
    write_dat(tmp_path / "b.dat", [3.5] * 4)
    rows = [f"{2001 + n}-06-01T12:00:00,{0.5 + n % 2},0.5,10,5.2" for n in range(14)]
    (tmp_path / "events.csv").write_text("\n".join(["time,lat,lon,depth,mag", *rows]))
    flags = "--catalog events.csv --start 2001-01-01 --end 2015-01-01 --out out --quiet "
    flags += "--num-simulations 19 --no-report --sensitivity --tables latex"
    assert main(["evaluate", f"{NAMES[0]}=a.dat", f"{NAMES[1]}=b.dat", *flags.split()]) == 0
    return tmp_path / "out/tables"


def test_the_tables_have_the_names_as_text_and_the_results_numbers(tables):
    result = cs.experiment.load_results(tables.parent).diagnostics[NAMES[1]]["sensitivity"]
    gain = -result.table.loc["none", "gain_per_earthquake"]
    assert f"unchanged & 14 & $-${gain:.3f} &" in (tables / "sensitivity.tex").read_text("utf-8")
    assert r"[a\_1] 5\% \& \$x" in (tables / "ranking.tex").read_text("utf-8")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_they_compile(tables):
    (tables / "paper.tex").write_text(DOCUMENT)
    (tables / "references.bib").write_text("\n".join(map(_bibtex, REFERENCES.values())), "utf-8")
    latex = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper"]
    for command in latex, ["bibtex", "paper"], latex:
        done = subprocess.run(command, cwd=tables, capture_output=True, check=False)
        assert done.returncode == 0, done.stdout[-1000:]
    assert (tables / "paper.bbl").read_text("utf-8").count(r"\bibitem") == len(REFERENCES)


def test_an_article_as_bibtex():
    entry = _bibtex(REFERENCES["Zechar et al. (2010)"])
    assert entry.startswith("@article{Zechar2010,")
    assert "author = {Zechar, J. D. and Gerstenberger, M. C. and Rhoades, D. A.}" in entry
    assert "volume = {100},\n  pages = {1184--1195}" in entry
