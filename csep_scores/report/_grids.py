"""The two grids: models by tests, and models by models."""

from csep_scores.consistency.combining import OVER_ALL_WINDOWS
from csep_scores.report import _names as names
from csep_scores.report._pairwise import Lead, Pairwise
from csep_scores.report._tables import Cell, PageTable, look_of, text_column
from csep_scores.results import ConsistencyResult, ExperimentResults

LOW, HIGH = "\N{BLACK DOWN-POINTING TRIANGLE}", "\N{BLACK UP-POINTING TRIANGLE}"
# Beyond so many models, the matrix has no room for the gains.
MOST_WITH_GAINS = 10


def _direction(test: ConsistencyResult) -> tuple[str, str]:
    """A failed test's mark, and the page's class for it."""
    if test.status != "normal":
        return "\N{MULTIPLICATION X}", "impossible"
    return (HIGH, "high") if test._in_upper_tail else (LOW, "low")


def _test_cell(test: ConsistencyResult | None) -> Cell:
    if test is None:
        return Cell("", float("nan"))
    if test.status == "not-valid":
        return Cell("?", float("nan"), "untested", test.reason)
    mark, look = _direction(test) if test.rejected else ("\N{CHECK MARK}", "passed")
    return Cell(mark, test.pvalue, look, test.verdict, names.pvalue(test.pvalue))


def _meaning(test: ConsistencyResult) -> tuple[str, str] | None:
    """A mark that needs explaining, and its explanation."""
    if test.status == "not-valid":
        return "?", 'the test could not be made; "Each model" gives the reason'
    return (_direction(test)[0], test.verdict.partition(": ")[2]) if test.rejected else None


def tests_grid(results: ExperimentResults, order: list[str]) -> PageTable | None:
    """The p-values, but for the sequence tests', which stand with the verdicts.

    Its notes say what each mark means for each test that some model fails.
    """
    by_model = {
        model: {
            label: t
            for label, t in results.tests.get(model, {}).items()
            if label not in OVER_ALL_WINDOWS
        }
        for model in order
    }
    models = [model for model in order if by_model[model]]
    tests = {label: test for model in models for label, test in by_model[model].items()}
    if not tests:
        return None
    tests = {label: tests[label] for label in names.in_usual_order(list(tests))}
    columns = [text_column("Model")]
    meanings: dict[tuple[str, str], dict[str, None]] = {}
    for label, sample in tests.items():
        name, subject = names.test_name(label, sample)
        columns.append(Cell(name, look="mark", detail=subject))
        for model in models:
            test = results.tests[model].get(label)
            if test is not None and (meaning := _meaning(test)):
                meanings.setdefault(meaning, {})[name] = None
    rows = [
        [Cell(model), *(_test_cell(results.tests[model].get(label)) for label in tests)]
        for model in models
    ]
    notes = [f"{mark} {', '.join(own)}: {text}" for (mark, text), own in meanings.items()]
    return PageTable(columns, rows, notes)


def _pair_cell(lead: Lead, *, with_gain: bool) -> Cell:
    hint = f"{lead.model} against {lead.other}: {lead.grade.label}"
    if lead.windows:
        hint += f"; total gain {names.total(lead.total)}, p {names.pvalue(lead.pvalue)}"
    gain = names.number_text(lead.gain[0], 2) if with_gain and lead.windows else ""
    look = look_of(lead.grade) if lead.windows else "unlinked"
    return Cell(lead.grade.symbol, look=look, hint=hint, detail=gain)


def pairs_grid(pairwise: Pairwise) -> PageTable | None:
    """How the row's model stands to the column's. It takes three models, and some grades."""
    order = pairwise.order
    if len(order) < 3 or pairwise.is_conditional:
        return None
    measures = {lead.measure for lead in pairwise.leads() if lead.windows}
    with_gain = len(order) <= MOST_WITH_GAINS and len(measures) == 1
    columns = [Cell(str(i + 1), look="mark", hint=model) for i, model in enumerate(order)]
    rows = []
    for index, model in enumerate(order):
        cells = [_pair_cell(lead, with_gain=with_gain) for lead in pairwise.leads_of(model)]
        cells.insert(index, Cell("", look="self"))
        rows.append([Cell(f"{index + 1}. {model}", hint=model), *cells])
    notes = [f"The numbers are the {min(measures)}."] if with_gain else []
    return PageTable([text_column("Model"), *columns], rows, notes)
