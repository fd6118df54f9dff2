"""Tables of text, for the page and the terminal alike."""

import re
from dataclasses import dataclass, field

import numpy as np

from csep_scores._core.grades import TESTED, Grade
from csep_scores._core.wording import counted
from csep_scores.report import _names as names
from csep_scores.report._pairwise import Lead, Pairwise
from csep_scores.results import ComparisonResult, ExperimentResults, Result, VerdictResult

_MOST_ANSWER_ROWS = 6


@dataclass(frozen=True)
class Cell:
    """
    Attributes:
        order: What a column sorts by, if not by its text. NaN comes last.
        look: The page's class for it.
        hint: What a pointer over it shows.
        detail: A second, smaller line.
    """

    text: str
    order: float | None = None
    look: str = ""
    hint: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Table:
    """
    Attributes:
        columns: A column's look holds for its cells too. A narrow screen leaves out the "minor".
    """

    columns: list[Cell]
    rows: list[list[Cell]]
    notes: list[str] = field(default_factory=list)


def text_column(name: str) -> Cell:
    return Cell(name, look="name" if name in ("Model", "Other") else "")


def number_column(name: str, *, minor: bool = False, detail: str = "") -> Cell:
    return Cell(name, look="number minor" if minor else "number", detail=detail)


def number_cell(value: float, digits: int = 3) -> Cell:
    return Cell(names.number(value, digits), value)


def count_cell(count: float) -> Cell:
    return Cell("-" if np.isnan(count) else f"{count:,.0f}", count)


def pvalue_cell(value: float) -> Cell:
    return Cell(names.pvalue(value), value)


def look_of(grade: Grade) -> str:
    return grade.split()[-1] if grade in TESTED else "untested"


def grade_cell(grade: Grade, text: str | None = None) -> Cell:
    order = TESTED.index(grade) if grade in TESTED else np.nan
    return Cell(text or grade, order, f"grade {look_of(grade)}")


def interval_text(lower: float, upper: float, digits: int = 2) -> str:
    if not np.isfinite([lower, upper]).all():
        return "-" if np.isnan(lower) else "unbounded"
    return f"{names.number(lower, digits)} to {names.number(upper, digits)}"


def _consistency_cell(results: ExperimentResults, model: str) -> Cell:
    verdict = results.consistency.get(model)
    if verdict is None or verdict.status == "not-valid":
        return Cell("-", np.nan)
    text = f"no: {', '.join(verdict.findings)}" if verdict.rejected else "yes"
    return Cell(text, verdict.pvalue, hint=verdict.verdict)


def _against_leader(lead: Lead | None, *, with_measure: bool) -> list[Cell]:
    if lead is None:
        return [Cell("", 0), Cell("", -1), Cell("", np.nan), Cell("", np.nan)]
    gain, verdict = lead.gain[0], f"leader is {lead.grade}"
    return [
        Cell(names.number(gain, 2), gain, detail=lead.measure if with_measure else ""),
        grade_cell(
            lead.grade, verdict if lead.grade in TESTED and lead.grade != Grade.UNCLEAR else None
        ),
        pvalue_cell(lead.pvalue),
        pvalue_cell(lead.robust_pvalue),
    ]


def answer_table(results: ExperimentResults, pairwise: Pairwise | None) -> Table | None:
    """The leader against the next few models, and against the benchmark."""
    if pairwise is None or len(pairwise.order) == 1 or not pairwise.finite:
        return None
    shown = pairwise.order
    if len(shown) > _MOST_ANSWER_ROWS + 2:
        wanted = [*shown[:_MOST_ANSWER_ROWS], results.settings.get("benchmark")]
        shown = [model for model in shown if model in wanted]
    leads = {lead.other: lead for lead in pairwise.leads_of(pairwise.leader) if lead.other in shown}
    measures = {lead.measure for lead in leads.values() if lead.windows} or {"gain"}
    mixed, tested = len(measures) > 1, bool(results.consistency)
    columns = [
        number_column("Rank"),
        text_column("Model"),
        number_column("Leader's gain", detail="" if mixed else min(measures)),
        text_column("Verdict"),
        number_column("p", minor=True),
        number_column("Robust p", minor=True),
    ]
    if tested:
        columns.append(Cell("Consistent", look="minor"))
    rows = []
    for model in shown:
        lead = leads.get(model)
        apart = lead is not None and lead.grade == Grade.NOT_LINKED
        rank = count_cell(np.nan if apart else pairwise.ranking.table.loc[model, "rank"])
        row = [rank, Cell(model), *_against_leader(lead, with_measure=mixed)]
        rows.append([*row, _consistency_cell(results, model)] if tested else row)
    more = len(pairwise.order) - len(shown)
    return Table(columns, rows, [f"{more} more models follow."] if more else [])


def parts_table(results: ExperimentResults) -> Table | None:
    """Mean log-likelihoods per event, and how each model stands to the leader of each part."""
    if not results.parts or results.ranking is None:
        return None
    order = list(results.ranking.table.index)
    columns, by_column = [text_column("Model")], [[*map(Cell, order)]]
    for part, ranking in {"total": results.ranking, **results.parts}.items():
        pairwise, sign = Pairwise(ranking, None), -1 if ranking.options["log_likelihood"] else 1
        grades = {lead.other: lead.grade.reversed for lead in pairwise.leads_of(pairwise.leader)}
        columns += [number_column(part.capitalize()), text_column("To the first")]
        by_column.append([number_cell(sign * ranking.table.loc[m, "score"], 4) for m in order])
        by_column.append(
            [grade_cell(grades[m]) if m in grades else Cell("first", -1) for m in order]
        )
    note = "Mean log-likelihoods per earthquake; higher is better. Each part is tested on its own."
    return Table(columns, [list(row) for row in zip(*by_column, strict=True)], [note])


def _score_cells(values: list[float], *, best_marked: bool) -> list[Cell]:
    """With as many digits as it takes to tell most of them apart."""
    distinct = {float(f"{value:.9g}") for value in values}
    digits = next(
        (n for n in range(4, 9) if len({f"{v:.{n}g}" for v in distinct}) > 0.7 * len(distinct)), 9
    )
    best = min(filter(np.isfinite, values), default=np.nan) if best_marked else np.nan
    return [
        Cell(names.number(value, digits), value, "best" if np.isclose(value, best, 1e-9, 0) else "")
        for value in values
    ]


def ranking_table(pairwise: Pairwise, scores: Table | None = None) -> Table:
    """With the table of all `scores`, if given, in place of those that the models are ranked by."""
    columns, by_column = [text_column("Model")], [[*map(Cell, pairwise.order)]]
    for ranking in filter(None, [pairwise.ranking, pairwise.gridded]):
        table, name = (
            ranking.table[["rank", "score"]].reindex(pairwise.order).astype(float),
            names.score_name(ranking),
        )
        columns.append(number_column("Rank", detail=f"by the {name}" if scores else ""))
        # Models that no window links are ranked apart, and their means are on another footing.
        table.loc[pairwise.unlinked(), ["rank", "score"]] = np.nan
        by_column.append([*map(count_cell, table["rank"])])
        if scores is None:
            columns.append(number_column(names.capitalised(name)))
            by_column.append(_score_cells(list(table["score"]), best_marked=False))
    windows, notes = pairwise.ranking.table.get("windows"), []
    if windows is not None and windows.nunique() > 1:
        columns.append(number_column(f"{pairwise.row.capitalize()}s"))
        by_column.append([*map(count_cell, windows)])
    if any(lead.windows < len(pairwise.ranking.windows) for lead in pairwise.leads()):
        notes.append(
            "The means are adjusted for the windows that a model lacks, so that none is punished "
            "for having been live during a large sequence."
        )
    if pairwise.unlinked():
        notes.append("A model that no window links with the leader has no place on this scale.")
    if pairwise.leads() and pairwise.leads()[0].grade != Grade.NOT_TESTED:
        best = pairwise.may_be_best()
        columns.append(text_column("May be the best"))
        by_column.append([Cell("yes" if model in best else "no") for model in pairwise.order])
    rows = [list(row) for row in zip(*by_column, strict=True)]
    if scores is None:
        return Table(columns, rows, notes)
    by_model = {row[0].text: row[1:] for row in scores.rows}
    rows = [row + by_model.get(row[0].text, []) for row in rows]
    return Table(columns + scores.columns[1:], rows, notes + scores.notes)


def scores_table(results: ExperimentResults, order: list[str]) -> Table | None:
    """All scores side by side, if all are over the same windows."""
    models = [model for model in order if results.scores.get(model)]
    every = {label: s for model in models for label, s in results.scores[model].items()}
    windows = [next(iter(results.scores[model].values())).windows for model in models]
    if not models or any(each != windows[0] for each in windows):
        return None
    columns, by_column = [text_column("Model")], [[*map(Cell, models)]]
    for label, sample in every.items():
        own = [results.scores[model].get(label) for model in models]
        columns.append(number_column(names.capitalised(names.score_name(sample))))
        values = [np.nan if each is None else each.score for each in own]
        contested = len(models) > 1 and all(each is not None for each in own)
        by_column.append(_score_cells(values, best_marked=contested))
    notes = []
    if len(windows[0]) < results.settings["windows"]:
        row = "window" if results.counts is None else "count"
        notes.append(f"They are over the {counted(len(windows[0]), row)} that all share.")
    if any(np.isinf(cell.order or 0) for column in by_column for cell in column):
        notes.append("An infinite score means that something happened that was given no chance.")
    if (results.models["type"] == "catalog").any():
        notes.append("The Poisson score is unfair to a catalog forecast, the more so the fewer "
                     "its catalogs.")  # fmt: skip
    return Table(columns, [list(row) for row in zip(*by_column, strict=True)], notes)


def own_scores_table(results: ExperimentResults, model: str) -> Table:
    rows = [
        [Cell(names.capitalised(names.score_name(s))), number_cell(s.score, 6), Cell(s.reason)]
        for s in results.scores.get(model, {}).values()
    ]
    return Table([text_column("Score"), number_column("Mean"), text_column("Note")], rows)


def own_tests_table(results: ExperimentResults, model: str) -> Table:
    columns = [text_column("Test"), number_column("Statistic", minor=True), number_column("p")]
    rows = [
        [
            Cell(names.test_name(label, test)[0], look="unbroken"),
            number_cell(test.observed_statistic, 4),
            pvalue_cell(test.pvalue),
            Cell(test.verdict, detail=test.reason),
        ]
        for label, test in results.tests.get(model, {}).items()
    ]
    return Table([*columns, text_column("Verdict")], rows)


def _comparison_name(result: Result) -> Cell:
    score = str(result.options.get("score", ""))
    return Cell(names.comparison_name(result), detail=score and names.score_label(result))


def classical_table(results: ExperimentResults, model: str) -> Table:
    """A model's comparisons with the benchmark, but for the one that the gains show."""
    columns = [text_column("Test"), number_column("Gain", minor=True), number_column("p")]
    rows = []
    for label, result in results.comparisons.get(model, {}).items():
        if label == "compare" and isinstance(result, VerdictResult):
            continue
        tested, statistic = isinstance(result, ComparisonResult), result.observed_statistic
        reason = result.reason.replace("use `compare` for a verdict", "the gains give the verdict")
        rows.append(
            [
                _comparison_name(result),
                number_cell(statistic if isinstance(statistic, float | int) else np.nan),
                pvalue_cell(result.pvalue if tested else np.nan),
                Cell(result.verdict if tested else "", detail=reason),
            ]
        )
    return Table([*columns, text_column("Its finding")], rows)


def pairs_table(pairwise: Pairwise) -> Table:
    mixed = len({lead.score for lead in pairwise.leads() if lead.windows}) > 1
    columns = [
        text_column("Model"),
        text_column("Other"),
        number_column(f"Shared {pairwise.row}s", minor=True),
        number_column("Total gain"),
        number_column("Interval", minor=True),
        number_column("p", minor=True),
        number_column("Robust p", minor=True),
        text_column("Verdict"),
    ]
    rows = [
        [
            Cell(lead.model),
            Cell(lead.other),
            count_cell(lead.windows),
            Cell(names.total(lead.total), lead.total, detail=lead.score if mixed else ""),
            Cell(interval_text(*lead.interval, 3), lead.interval[0]),
            pvalue_cell(lead.pvalue),
            pvalue_cell(lead.robust_pvalue),
            grade_cell(lead.grade),
        ]
        for lead in pairwise.leads()
    ]
    return Table(columns, rows)


def ranking_notes(pairwise: Pairwise | None) -> list[str]:
    """What the ranking says of itself, less what is about columns that the page does not show."""
    reason = re.sub(
        r"(; )?lower and upper hold only.*", "", pairwise.ranking.reason if pairwise else ""
    )
    reason = reason.replace("num_simulations", "number of simulations").replace(
        "pair(s)", "of the pairs"
    )
    return [f"The ranking: {reason}"] if reason else []
