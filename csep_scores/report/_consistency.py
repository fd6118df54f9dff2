"""Each model's overall verdict, and how its single windows fare, as tables and charts."""

import re
from dataclasses import replace

import numpy as np
from scipy.stats import binom

from csep_scores._core.wording import counted, joined, notes_of
from csep_scores.plots.charts import Axis, Chart, Line, lines_of
from csep_scores.report import _names as names
from csep_scores.report._tables import (
    Cell,
    PageTable,
    count_cell,
    number_cell,
    number_column,
    pvalue_cell,
    text_column,
)
from csep_scores.results import (
    ConsistencyResult,
    ExperimentResults,
    OverallResult,
    SequenceSpatialResult,
)

ASPECTS = "number", "place", "magnitude"
_NUMBER = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?)")


def by_fault(results: ExperimentResults, order: list[str]) -> dict[str, list[str]]:
    """The rejected models, by what is wrong with them."""
    alike = dict[tuple[str, ...], list[str]]()
    for model in filter(results.consistency.__contains__, order):
        if findings := results.consistency[model].findings.values():
            alike.setdefault(tuple(text.partition(" (")[0] for text in findings), []).append(model)
    by_text = {}
    for models in alike.values():
        texts = zip(
            *(results.consistency[model].findings.values() for model in models), strict=True
        )
        by_text[", and ".join(map(_with_ranges, texts))] = models
    return by_text


def _with_ranges(texts: tuple[str, ...]) -> str:
    """One text for several that differ in their numbers, as in "0.2 to 0.4, against 9"."""
    pieces = [_NUMBER.split(text) for text in texts]
    if any(own[::2] != pieces[0][::2] for own in pieces):
        return texts[0].partition(" (")[0]
    merged = []
    for index, same in enumerate(zip(*pieces, strict=True)):
        ordered = sorted(same, key=lambda x: float(x.replace(",", ""))) if index % 2 else same
        merged.append(" to ".join(dict.fromkeys([ordered[0], ordered[-1]])))
    return "".join(merged)


def doubtful_area(results: ExperimentResults, model: str) -> str:
    """For a consistent model, an area that fails the spatial test before the correction."""
    verdict, scan = results.consistency[model], results.tests[model].get("sequence_spatial_test")
    if not isinstance(scan, SequenceSpatialResult) or verdict.tests.get("place") != scan.name:
        return ""
    if verdict.rejected or not scan.rejected or scan.areas.empty:
        return ""
    return (
        f"may be too low {scan.areas['where'].iloc[0]} ({names.stated_pvalue(scan.pvalue)} alone, "
        f"but {names.pvalue(verdict.pvalues['place'])} after correcting for several tests)"
    )


def _verdict_cell(verdict: OverallResult, doubt: str) -> Cell:
    if verdict.rejected:
        text = names.capitalised("; ".join(verdict.findings.values()))
    elif verdict.status != "normal":
        text = "No verdict"
    elif verdict.too_few_for_place:
        text = names.capitalised(verdict.verdict)
    else:
        text = f"Consistent in {joined(verdict.passed)}"
    look = "rejected" if verdict.rejected else ""
    return Cell(
        text, verdict.pvalue, look, detail=names.capitalised(notes_of(doubt, verdict.reason))
    )


def verdicts_table(results: ExperimentResults, order: list[str]) -> PageTable | None:
    rows = [
        [
            Cell(model),
            number_cell(round(results.models.loc[model, "expected"], 9)),
            count_cell(results.models.loc[model, "observed"]),
            *(pvalue_cell(verdict.pvalues.get(aspect, np.nan)) for aspect in ASPECTS),
            _verdict_cell(verdict, doubtful_area(results, model)),
        ]
        for model in order
        if (verdict := results.consistency.get(model))
    ]
    counts = [number_column(name, minor=True) for name in ("Expected", "Observed")]
    counts += [number_column(aspect.capitalize(), minor=True, detail="p") for aspect in ASPECTS]
    return (
        PageTable([text_column("Model"), *counts, text_column("Verdict")], rows) if rows else None
    )


def _by_window(results: ExperimentResults, model: str) -> dict[str, ConsistencyResult]:
    own = results.tests.get(model, {})
    return {label: own[label] for label in names.in_usual_order(list(own)) if own[label].n_tested}


def _pass_cell(test: ConsistencyResult | None) -> Cell:
    if test is None:
        return Cell("", np.nan)
    failed = round((1 - test.pass_rate) * test.n_tested)
    is_low = binom.sf(failed - 1, test.n_tested, test.alpha) <= test.alpha
    hint = f"{failed:,} of {counted(test.n_tested, 'window')} failed"
    return Cell(f"{test.pass_rate:.1%}", test.pass_rate, "low" if is_low else "", hint)


def pass_rates_table(results: ExperimentResults, order: list[str]) -> PageTable | None:
    """By model and test: the share of windows that pass, marked if chance cannot explain it."""
    by_model = {model: own for model in order if (own := _by_window(results, model))}
    tests = {label: test for own in by_model.values() for label, test in own.items()}
    labels = names.in_usual_order(list(tests))
    columns = [Cell(names.test_name(label, tests[label])[0], look="mark") for label in labels]
    rows = [
        [Cell(model), *(_pass_cell(own.get(label)) for label in labels)]
        for model, own in by_model.items()
    ]
    return PageTable([text_column("Model"), *columns], rows) if rows else None


def calibration_chart(results: ExperimentResults, model: str) -> Chart | None:
    tests = {
        names.test_name(label, test)[0]: test for label, test in _by_window(results, model).items()
    }
    curves = {
        name: (np.linspace(0, 1, len(curve)), curve)
        for name, test in tests.items()
        if (curve := test.calibration_curve) is not None
    }
    if not curves:
        return None
    ends = np.array([0.0, 1.0])
    x = Axis.linear("Quantile of the observation", ends, margin=0.01)
    y = Axis.linear("Share of windows at or below it", ends, margin=0.01)
    lines = [
        replace(line, detail=f"({names.stated_pvalue(tests[line.hint].calibration_pvalue)})")
        for line in lines_of(curves)
    ]
    lines.append(Line(ends, ends, "Calibrated"))
    return Chart("Quantiles of the windows' tests", x, y, lines)


def levels_in_words(results: ExperimentResults) -> str:
    """The experiment's level, and that of each test which was given its own."""
    alpha = results.settings["alpha"]
    own = {
        f"{names.test_name(label, test)[0]} at {test.alpha:g}": None
        for tests in results.tests.values()
        for label, test in tests.items()
        if test.alpha != alpha
    }
    return f"{alpha:g} ({joined(list(own))})" if own else f"{alpha:g}"
