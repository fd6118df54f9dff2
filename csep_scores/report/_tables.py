"""Tables of text, for the page and the terminal alike."""

import re
from dataclasses import dataclass, field

import numpy as np

from csep_scores._core.wording import counted, joined
from csep_scores.report import _names as names
from csep_scores.report._pairwise import Lead, Pairwise
from csep_scores.results import ComparisonResult, ExperimentResults, Result, VerdictResult
from csep_scores.verdicts.grades import TESTED, Grade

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
class PageTable:
    """
    Attributes:
        columns: A column's look holds for its cells too. A narrow screen leaves out the "minor".
    """

    columns: list[Cell]
    rows: list[list[Cell]]
    notes: list[str] = field(default_factory=list)


_LEADER, _NO_PVALUE = Cell("", 0), Cell("", np.nan)


def text_column(name: str) -> Cell:
    return Cell(name, look="name" if name in ("Model", "Other") else "")


def number_column(name: str, *, minor: bool = False, detail: str = "") -> Cell:
    return Cell(name, look="number minor" if minor else "number", detail=detail)


def number_cell(value: float, digits: int = 3) -> Cell:
    return Cell(names.number_text(value, digits), value)


def count_cell(count: float) -> Cell:
    return Cell("-" if np.isnan(count) else f"{count:,.0f}", count)


def pvalue_cell(value: float) -> Cell:
    return Cell(names.pvalue(value), value)


def look_of(grade: Grade) -> str:
    return grade.split()[-1] if grade in TESTED else "untested"


def grade_cell(grade: Grade, text: str | None = None) -> Cell:
    order = TESTED.index(grade) if grade in TESTED else np.nan
    return Cell(text or grade.label, order, f"grade {look_of(grade)}")


def interval_text(lower: float, upper: float, digits: int = 2) -> str:
    if not np.isfinite([lower, upper]).all():
        return "-" if np.isnan(lower) else "unbounded"
    return f"{names.number_text(lower, digits)} to {names.number_text(upper, digits)}"


def _consistency_cell(results: ExperimentResults, model: str) -> Cell:
    verdict = results.consistency.get(model)
    if verdict is None or verdict.status == "not-valid":
        return Cell("-", np.nan)
    text = f"no ({', '.join(verdict.findings)})" if verdict.rejected else "yes"
    if verdict.too_few_for_place and not verdict.rejected:
        text = "yes (place untested)" if verdict.passed else "untested"
    return Cell(text, verdict.pvalue, hint=verdict.verdict)


def _verdict_cell(lead: Lead | None) -> Cell:
    if lead is None:
        return Cell("", -1)
    is_clear = lead.grade in TESTED and lead.grade != Grade.UNCLEAR
    return grade_cell(lead.grade, f"leader is {lead.grade}" if is_clear else None)


def _have_factors(leads: list[Lead | None]) -> bool:
    known = [lead for lead in leads if lead and lead.windows and np.isfinite(lead.total)]
    return bool(known) and all(np.isfinite(lead.log_factor) for lead in known)


def _conditional_cell(lead: Lead | None, *, as_factor: bool) -> Cell:
    if lead is None or not lead.is_conditional:
        return _verdict_cell(lead)
    if as_factor:
        lower, upper = lead.log_factor_interval
        return Cell(f"{names.factor(lower)} to {names.factor(upper)}", lower)
    return Cell(interval_text(*lead.conditional_interval), lead.conditional_interval[0])


def _gain_column(leads: list[Lead | None]) -> tuple[Cell, list[Cell], list[str]]:
    """The heading, cells and notes of the leader's gains: as factors, if all of them have one."""
    if _have_factors(leads):
        known = [lead for lead in leads if lead and lead.windows and np.isfinite(lead.total)]
        cells = [Cell(names.factor(x.log_factor), x.log_factor) if x else _LEADER for x in leads]
        tested = dict.fromkeys(
            lead.score for lead in known if not (lead.tests_probability or lead.is_conditional)
        )
        heading = number_column(
            "Leader's probability gain", detail="over this model, per earthquake"
        )
        return heading, cells, [f"The verdicts use the {joined(list(tested))}."] * bool(tested)
    measures = {lead.measure for lead in leads if lead and lead.windows} or {"gain"}
    mixed = len(measures) > 1
    cells = [
        Cell(names.number_text(x.gain[0], 2), x.gain[0], detail=x.measure * mixed) if x else _LEADER
        for x in leads
    ]
    return number_column("Leader's gain", detail="" if mixed else min(measures)), cells, []


def _coverage_column(pairwise: Pairwise, models: list[str]) -> tuple[list[Cell], list[list[Cell]]]:
    """Its heading and its cells, each in a list that is empty if all have all the time."""
    shares = pairwise.ranking.table.get("coverage")
    if shares is None or (shares > 1 - 1e-9).all():
        return [], []
    # One missing day of a year must not round to 100%.
    cells = [Cell(f"{np.floor(100 * share + 1e-6):.0f}%", share) for share in shares[models]]
    return [number_column("Coverage", minor=True)], [cells]


def answer_table(
    results: ExperimentResults, pairwise: Pairwise | None, most_rows: int | None = _MOST_ANSWER_ROWS
) -> PageTable | None:
    """The leader against the next few models, and against the benchmark."""
    if pairwise is None or len(pairwise.order) == 1 or not pairwise.finite:
        return None
    shown = pairwise.order
    if most_rows is not None and len(shown) > most_rows + 2:
        wanted = [*shown[:most_rows], results.settings.get("benchmark")]
        shown = [model for model in shown if model in wanted]
    leads = [None, *(pairwise.lead(pairwise.leader, model) for model in shown[1:])]
    ranks = pairwise.ranking.table["rank"].drop(pairwise.unlinked()).reindex(shown)
    heading, gains, notes = _gain_column(leads)
    columns = [number_column("Rank"), text_column("Model"), heading]
    by_column = [[*map(count_cell, ranks)], [*map(Cell, shown)], gains]
    if pairwise.is_conditional:
        level = f"{100 * (1 - results.settings['alpha']):g}% interval"
        columns.append(number_column(level, detail=pairwise.leads()[0].scope))
        by_column.append([_conditional_cell(x, as_factor=_have_factors(leads)) for x in leads])
    else:
        columns.append(text_column("Verdict"))
        by_column.append([*map(_verdict_cell, leads)])
    # The p-values of leads that could not be tested would only mislead.
    if any(lead and lead.grade in TESTED for lead in leads):
        for name, key in ("p", "pvalue"), ("Robust p", "robust_pvalue"):
            columns.append(number_column(name, minor=True))
            by_column.append([pvalue_cell(getattr(x, key)) if x else _NO_PVALUE for x in leads])
    headings, cells = _coverage_column(pairwise, shown)
    columns, by_column = columns + headings, by_column + cells
    if results.consistency:
        columns.append(Cell("Consistent", look="minor"))
        by_column.append([_consistency_cell(results, model) for model in shown])
    if more := len(pairwise.order) - len(shown):
        notes.append(f"The full ranking has {counted(more, 'more model')}.")
    return PageTable(columns, [list(row) for row in zip(*by_column, strict=True)], notes)


def parts_table(results: ExperimentResults) -> PageTable | None:
    """Mean log-likelihoods per event, and how each model stands to the leader of each part."""
    if not results.parts or results.ranking is None:
        return None
    order = list(results.ranking.table.index)
    columns, by_column = [text_column("Model")], [[*map(Cell, order)]]
    for part, ranking in {"total": results.ranking, **results.parts}.items():
        pairwise, sign = Pairwise(ranking, None), -1 if ranking.options["log_likelihood"] else 1
        grades = {lead.other: lead.grade.reversed for lead in pairwise.leads_of(pairwise.leader)}
        columns += [number_column(part.capitalize()), text_column("Against the leader")]
        by_column.append([number_cell(sign * ranking.table.loc[m, "score"], 4) for m in order])
        by_column.append(
            [grade_cell(grades[m]) if m in grades else Cell("first", -1) for m in order]
        )
    note = "Mean log-likelihoods per earthquake; higher is better. Each part is tested on its own."
    return PageTable(columns, [list(row) for row in zip(*by_column, strict=True)], [note])


def _score_cells(values: list[float], *, best_marked: bool) -> list[Cell]:
    """With as many digits as it takes to tell most of them apart."""
    distinct = {float(f"{value:.9g}") for value in values}
    digits = next(
        (n for n in range(4, 9) if len({f"{v:.{n}g}" for v in distinct}) > 0.7 * len(distinct)), 9
    )
    best = min(filter(np.isfinite, values), default=np.nan) if best_marked else np.nan
    return [
        Cell(
            names.number_text(value, digits),
            value,
            "best" if np.isclose(value, best, 1e-9, 0) else "",
        )
        for value in values
    ]


def ranking_table(pairwise: Pairwise, scores: PageTable | None = None) -> PageTable:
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
    headings, cells = _coverage_column(pairwise, pairwise.order)
    columns, by_column = columns + headings, by_column + cells
    notes += ["Coverage is the share of the time for which a model has its own forecasts."] * bool(
        cells
    )
    if any(lead.windows < len(pairwise.ranking.windows) for lead in pairwise.leads()):
        notes.append(
            "The means are adjusted for the windows that a model lacks, so that no model is "
            "penalised for having run during a large sequence."
        )
    if pairwise.unlinked():
        notes.append("A model has no rank here if no shared window links it with the leader.")
    is_tested = pairwise.leads() and pairwise.leads()[0].grade != Grade.NOT_TESTED
    if is_tested and not pairwise.is_conditional:
        best = pairwise.may_be_best()
        columns.append(text_column("May be the best"))
        by_column.append([Cell("yes" if model in best else "no") for model in pairwise.order])
    rows = [list(row) for row in zip(*by_column, strict=True)]
    if scores is None:
        return PageTable(columns, rows, notes)
    by_model = {row[0].text: row[1:] for row in scores.rows}
    rows = [row + by_model.get(row[0].text, []) for row in rows]
    return PageTable(columns + scores.columns[1:], rows, notes + scores.notes)


def scores_table(results: ExperimentResults, order: list[str]) -> PageTable | None:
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
        notes.append(
            f"The scores are for the {counted(len(windows[0]), row)} that all models share."
        )
    if any(np.isinf(cell.order or 0) for column in by_column for cell in column):
        notes.append(
            "An infinite score means that the forecast gave probability zero to something that "
            "happened."
        )
    if (results.models["type"] == "catalog").any():
        notes.append(
            "The plain Poisson score penalises a catalog forecast for having few catalogs."
        )
    return PageTable(columns, [list(row) for row in zip(*by_column, strict=True)], notes)


def own_scores_table(results: ExperimentResults, model: str) -> PageTable:
    rows = [
        [Cell(names.capitalised(names.score_name(s))), number_cell(s.score, 6), Cell(s.reason)]
        for s in results.scores.get(model, {}).values()
    ]
    return PageTable([text_column("Score"), number_column("Mean"), text_column("Note")], rows)


def own_tests_table(results: ExperimentResults, model: str) -> PageTable:
    verdict = results.consistency.get(model)
    used = verdict.tests.values() if verdict else ()
    columns = [text_column("Test"), number_column("Statistic", minor=True), number_column("p")]
    rows = [
        [
            Cell(
                names.test_name(label, test)[0],
                look="unbroken",
                detail="in the overall verdict" * (test.name in used),
            ),
            number_cell(test.observed_statistic, 4),
            pvalue_cell(test.pvalue),
            Cell(test.verdict, detail=test.reason),
        ]
        for label, test in results.tests.get(model, {}).items()
    ]
    return PageTable([*columns, text_column("Verdict")], rows)


def _comparison_name(result: Result) -> Cell:
    score = str(result.options.get("score", ""))
    return Cell(names.comparison_name(result), detail=score and names.by_the_score(result))


def classical_table(results: ExperimentResults, model: str) -> PageTable:
    """A model's comparisons with the benchmark, but for the one that the gains show."""
    columns = [text_column("Test"), number_column("Gain", minor=True), number_column("p")]
    rows = []
    for label, result in results.comparisons.get(model, {}).items():
        if label == "compare" and isinstance(result, VerdictResult):
            continue
        tested, statistic = isinstance(result, ComparisonResult), result.observed_statistic
        reason = result.reason.replace(
            "use `compare` for a verdict", "see the Gains section for the verdict"
        )
        rows.append(
            [
                _comparison_name(result),
                number_cell(statistic if isinstance(statistic, float | int) else np.nan),
                pvalue_cell(result.pvalue if tested else np.nan),
                Cell(result.verdict if tested else "", detail=reason),
            ]
        )
    return PageTable([*columns, text_column("Its finding")], rows)


def _conditional_pairs_table(pairwise: Pairwise) -> PageTable:
    leads = pairwise.leads()
    columns = [text_column("Model"), text_column("Other"), number_column("Total gain", minor=True)]
    columns += [number_column("Gain", detail="per earthquake")]
    columns += [number_column("Interval", detail=leads[0].scope), text_column("Score")]
    rows = [
        [
            Cell(lead.model),
            Cell(lead.other),
            Cell(names.total(lead.total), lead.total),
            number_cell(lead.gain[0], 2),
            _conditional_cell(lead, as_factor=False),
            Cell(lead.score),
        ]
        for lead in leads
    ]
    return PageTable(columns, rows)


def pairs_table(pairwise: Pairwise) -> PageTable:
    if pairwise.is_conditional:
        return _conditional_pairs_table(pairwise)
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
    return PageTable(columns, rows)


def ranking_notes(pairwise: Pairwise | None) -> list[str]:
    """The ranking's notes, without those about columns that the page does not show."""
    reason = re.sub(
        r"(; )?the columns lower and upper .*", "", pairwise.ranking.reason if pairwise else ""
    )
    if pairwise and pairwise.is_conditional:
        # The answer has said so.
        reason = re.sub(r"(; )?\d+ of the \d+ pairs cannot be tested[^;]*", "", reason).lstrip("; ")
    reason = reason.replace("higher num_simulations", "higher number of simulations")
    return [f"The ranking: {reason}"] if reason else []
