"""The answer as a terminal shows it."""

import textwrap
from functools import partial

from csep_scores._core.wording import counted, for_terminal, some_of
from csep_scores.report import _names as names
from csep_scores.report._answer import answer_of
from csep_scores.report._consistency import by_fault
from csep_scores.report._diagrams import diagrams_of
from csep_scores.report._explanations import sensitivities
from csep_scores.report._pairwise import Pairwise, models_in_order
from csep_scores.report._short_names import with_short_names
from csep_scores.report._tables import (
    Cell,
    PageTable,
    answer_table,
    pairs_table,
    parts_table,
    ranking_table,
)
from csep_scores.results import ExperimentResults

_WIDTH = 100
_LONGEST_CELL = 28
_MOST_NOTES = 5
_MOST_FAULTS = 4


def _table_lines(table: PageTable, *, whole: bool) -> list[str]:
    """What would be a cell's second line becomes a footnote."""
    details = dict.fromkeys(c.detail for row in [table.columns, *table.rows] for c in row)
    details.pop("", None)
    stars = {detail: "*" * (index + 1) for index, detail in enumerate(details)}

    def text(cell: Cell) -> str:
        shown = cell.text if whole else names.shortened(cell.text, _LONGEST_CELL)
        return shown + stars.get(cell.detail, "")

    rows = [[*map(text, row)] for row in [table.columns, *table.rows]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    fits = [str.rjust if "number" in column.look else str.ljust for column in table.columns]
    lines = [
        "  ".join(fit(cell, width) for fit, cell, width in zip(fits, row, widths, strict=True))
        for row in rows
    ]
    footnotes = [f"{mark} {detail}." for detail, mark in stars.items()]
    return [*map(str.rstrip, lines), *textwrap.wrap("  ".join(footnotes + table.notes), _WIDTH)]


def _faults(results: ExperimentResults, order: list[str], answer: str) -> list[str]:
    """What is wrong with the first few rejected models, where the answer had no room for it."""
    texts = [
        f"{'Each of ' * (len(models) > 1)}{some_of(models, 4)} {findings}."
        for findings, models in by_fault(results, order).items()
        if f" {findings}." not in answer
    ]
    wrap = partial(textwrap.wrap, width=_WIDTH, subsequent_indent="  ", max_lines=2)
    return [line for text in texts[:_MOST_FAULTS] for line in wrap(text, placeholder=" ...")]


def _notes(notes: list[str]) -> list[str]:
    lines = [f"Note: {note}" for note in notes[:_MOST_NOTES]]
    if more := notes[_MOST_NOTES:]:
        lines.append(f"For {counted(len(more), 'more note')}, see the report or use --full.")
    return lines


def summary_of(results: ExperimentResults, *, full: bool = False) -> str:
    """The answer and its table, on one screen; with `full`, all other tables after them."""
    results = results if full else with_short_names(results)
    pairwise = Pairwise.of(results)
    answer = answer_of(results, pairwise)
    texts = [answer.alert, answer.headline, " ".join(answer.paragraphs)]
    blocks = [[line for text in texts for line in textwrap.wrap(text, _WIDTH)]]
    if table := answer_table(results, pairwise):
        blocks.append(_table_lines(table, whole=False))
    for result in sensitivities(results, models_in_order(results, pairwise))[:1]:
        blocks.append(textwrap.wrap(f"Sensitivity: {result.verdict}", _WIDTH))
    if table := parts_table(results):
        blocks.append(_table_lines(table, whole=False))
    for result in results.diagnostics.get("", {}).values():
        if result.evaluation in ("roc_diagram", "molchan_diagram") and (
            full or (results.models["type"] == "alarm").any()
        ):
            for each in diagrams_of(result, [], results.settings["alpha"]):
                blocks += (
                    [[each.title, *_table_lines(each.table, whole=full)]] if each.table else []
                )
    if not full:
        order = models_in_order(results, pairwise)
        told = " ".join(answer.paragraphs)
        blocks.append(_faults(results, order, told) + _notes(results.notes))
    else:
        if pairwise and len(pairwise.order) > 1:
            blocks.append(["Ranking", *_table_lines(ranking_table(pairwise), whole=True)])
            blocks.append(["Pairs", *_table_lines(pairs_table(pairwise), whole=True)])
        blocks.append(repr(results).split("\n"))
    return "\n\n".join("\n".join(map(for_terminal, block)) for block in blocks if block)
