"""A report's tables, Methods and references as LaTeX and BibTeX, for a paper."""

import re
import unicodedata
from pathlib import Path

from pylatexenc.latexencode import RULE_DICT, UnicodeToLatexConversionRule, UnicodeToLatexEncoder

from csep_scores._core.files import StrPath, write_atomically
from csep_scores._core.references import Reference
from csep_scores.plots.explanation_charts import is_perturbed
from csep_scores.report._consistency import verdicts_table
from csep_scores.report._explanations import sensitivities, sensitivity_table
from csep_scores.report._grids import tests_grid
from csep_scores.report._methods import methods_of
from csep_scores.report._names import capitalised, score_name
from csep_scores.report._pairwise import Pairwise, models_in_order
from csep_scores.report._short_names import with_short_names
from csep_scores.report._tables import Cell, PageTable, answer_table
from csep_scores.results import ExperimentResults, SensitivityResult

_START = r"(?P<author>.+?) \((?P<year>\d{4})\)\. (?P<title>.+?[.?]) "
_ARTICLE = re.compile(_START + r"(?P<journal>[^.?]+) (?P<volume>\d+), (?P<pages>[\d-]+)\.")
_OTHER = re.compile(_START + r"(?P<rest>.+)\.")
# A column with longer text than this is broken into lines.
_MOST_LETTERS = 40
_PREAMBLE = "% Needs \\usepackage{booktabs,graphicx} and \\usepackage[T1]{fontenc}.\n"
_NEEDS_UNICODE = "% A name has letters that need XeLaTeX or LuaLaTeX, and a font with them.\n"
# The marks of the tests, in commands that need no package.
_MARKS = {"✓": r"$\surd$", "✕": r"$\times$", "▲": r"$\bigtriangleup$", "▼": r"$\bigtriangledown$"}
_ENCODER = UnicodeToLatexEncoder(
    conversion_rules=[
        UnicodeToLatexConversionRule(RULE_DICT, {ord(mark): tex for mark, tex in _MARKS.items()}),
        # Its commands for Cyrillic need a font encoding of their own.
        UnicodeToLatexConversionRule(RULE_DICT, {code: chr(code) for code in range(0x400, 0x530)}),
        "defaults",
    ],
    unknown_char_warning=False,
)


def _escaped(text: str) -> str:
    """Letters that LaTeX has no command for are kept, for XeLaTeX or LuaLaTeX."""
    plain = str(_ENCODER.unicode_to_latex(" ".join(text.split())))
    return re.sub(r"-(?=-)", "-{}", plain)


def _row(cells: list[Cell], *, is_heading: bool = False) -> str:
    texts = []
    for cell in cells:
        # A mark stands before its p-value, and a remark after its sentence.
        between = ". " if len(cell.text) > _MOST_LETTERS / 2 else " "
        text = _escaped(between.join(filter(None, [cell.text, cell.detail])))
        text = re.sub(r"(?<!\S)-(?=\d)", "$-$", text) if cell.order is not None else text
        if is_heading and cell.detail:
            side = "c" if "mark" in cell.look else "r"
            text = rf"\shortstack[{side}]{{{_escaped(cell.text)}\\{{}}{_escaped(cell.detail)}}}"
        texts.append(text)
    # The braces keep a name that starts with [ or * from the line break before it.
    return "{}" + " & ".join(texts) + r" \\"


def _alignment(heading: Cell, cells: tuple[Cell, ...]) -> str:
    if max(len(cell.text) for cell in cells) > _MOST_LETTERS:
        return "p{5.5cm}"
    return {"number": "r", "mark": "c"}.get(heading.look.partition(" ")[0], "l")


def _booktabs(name: str, caption: str, table: PageTable) -> str:
    alignment = "".join(map(_alignment, table.columns, zip(*table.rows, strict=True)))
    # What follows a semicolon in a note refers to the page.
    notes = [f"{note.partition(';')[0].removesuffix('.')}." for note in table.notes]
    lines = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{_escaped(' '.join([caption, *notes]))}}}\label{{tab:{name}}}",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        _row(table.columns, is_heading=True),
        r"\midrule",
        *map(_row, table.rows),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\end{table}",
    ]
    text = "\n".join(lines) + "\n"
    return _PREAMBLE + _NEEDS_UNICODE * (not text.isascii()) + text


def _bibtex(reference: Reference) -> str:
    """An article, or else a `misc` with the rest of the citation as it stands."""
    article = _ARTICLE.fullmatch(reference.text)
    citation = article or _OTHER.fullmatch(reference.text)
    assert citation is not None, reference.text
    authors = citation["author"].replace(" et al.", " and others")
    fields = {
        "author": _escaped(re.sub(r"(?<=\.), ", " and ", authors)),
        "title": f"{{{_escaped(citation['title'].removesuffix('.'))}}}",
        "year": citation["year"],
    }
    if article:
        fields |= {"journal": _escaped(article["journal"]), "volume": article["volume"]}
        fields["pages"] = article["pages"].replace("-", "--")
    else:
        fields["note"] = _escaped(citation["rest"])
    if reference.doi:
        fields["doi"] = reference.doi
    surname = unicodedata.normalize("NFKD", re.split("[ ,]", authors)[0]).encode("ascii", "ignore")
    body = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items())
    return f"@{'article' if article else 'misc'}{{{surname.decode()}{citation['year']},\n{body}}}\n"


def _about(result: SensitivityResult) -> str:
    perturbed = [
        f"Each model's last row has the medians of {x}."
        for x in result.table.index
        if is_perturbed(x)
    ]
    return " ".join(
        [
            f"The comparisons with {result.sim_name[1]} by the {score_name(result)} under changes "
            f"to the data, with {100 * (1 - result.options['alpha']):g}% intervals. Each pair is "
            "tested alone.",
            *perturbed,
            *[f"{capitalised(result.reason)}."] * bool(result.reason),
        ]
    )


def save_tables(results: ExperimentResults, folder: StrPath) -> list[Path]:
    """Save an experiment's tables as LaTeX, with its Methods and their references as BibTeX.

    The files are ranking.tex, consistency.tex, tests.tex, sensitivity.tex, methods.tex and
    references.bib, as far as the experiment has them. The tables need the packages booktabs and
    graphicx.

    Args:
        results: From `run_experiment` or `load_results`.
        folder: The folder to write to, which is created if necessary.

    Returns:
        The files.

    Example:
        >>> import csep_scores as cs, tempfile
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> with tempfile.TemporaryDirectory() as out:
        ...     results = cs.run_experiment(forecast, catalog, out=out, report=False)
        ...     paths = cs.report.save_tables(results, out)
        >>> [path.name for path in paths]
        ['consistency.tex', 'tests.tex', 'methods.tex', 'references.bib']
    """
    results = with_short_names(results)
    pairwise = Pairwise.of(results)
    order, methods = models_in_order(results, pairwise), methods_of(results, pairwise)
    found = sensitivities(results, order)
    is_tested = pairwise is not None and not pairwise.is_conditional
    tables = {
        "ranking": (
            "The models in order, each against the leader."
            + " The p-values are corrected for the number of pairs." * is_tested,
            answer_table(results, pairwise, most_rows=None),
        ),
        "consistency": (
            "Each model's consistency with the data. The p-values are corrected for making "
            "several tests.",
            verdicts_table(results, order),
        ),
        "tests": (
            "The p-values of the classical tests, with no correction.",
            tests_grid(results, order) if results.counts is None else None,
        ),
        "sensitivity": (
            _about(found[0]) if found else "",
            sensitivity_table(found) if found else None,
        ),
    }
    texts = {
        f"{name}.tex": _booktabs(name, caption, table)
        for name, (caption, table) in tables.items()
        if table
    }
    texts["methods.tex"] = "\n\n".join(map(_escaped, methods.paragraphs)) + "\n"
    texts["references.bib"] = "\n".join(map(_bibtex, methods.references))
    return [write_atomically(Path(folder, name), text) for name, text in texts.items()]
