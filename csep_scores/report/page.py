"""One self-contained HTML page for an experiment."""

import base64
import io
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from csep_scores import plots
from csep_scores._core.files import StrPath, write_atomically
from csep_scores._core.style import rows_size
from csep_scores._core.versions import package_versions
from csep_scores.report._answer import answer_of
from csep_scores.report._names import number
from csep_scores.report._standing import Standing
from csep_scores.results import DiagnosticResult, ExperimentResults

_READING = {
    "ranking": "Further left is better. Intervals may overlap although a difference is clear, "
    "since all forecasts share the same good and bad windows.",
    "tests": "The bar is what the forecast's own catalogs give. A marker far outside it, on "
    "either side, fails.",
    "expected": "Where the forecast expected events, over all windows. Circles are the events.",
    "voronoi": "Each tile is the area nearest to one event. Blue: the forecast is too low there; "
    "red: too high. The p-values take events as independent, so aftershock clusters show blue.",
    "deviances": "Blue cells favour this forecast, red cells the benchmark.",
    "reliability": "Above the diagonal, cells had more events than forecast; below it, fewer. The "
    "band holds 90% of a true Poisson forecast's curves at each rate taken alone; most whole "
    "curves leave it somewhere.",
    "pit": "Flat is good. A U means that the numbers of events vary more than forecast, and a "
    "slope that they are biased.",
    "cumulative": "A line rises while its forecast beats the benchmark. One jump means that one "
    "sequence decided the comparison.",
    "murphy": "Lower is better. A forecast that is lowest at every threshold wins under any "
    "consistent score of the expected counts per cell.",
    "decomposition": "Right: the rates are mislabelled. Up: the forecast sorts active from quiet "
    "cells well. The best forecast is up and to the left.",
    "molchan": "The nearer the lower left corner, the fewer alarms are needed to catch the cells "
    "that had events.",
}


@dataclass(frozen=True)
class _Picture:
    source: str
    title: str
    reading: str


# What to draw: a function of `ax`, its title, the key of its reading, and its size.
_Job = tuple[Callable[..., Any], Any, str, tuple[float, float]]


def _picture(job: _Job) -> _Picture:
    draw, title, kind, size = job
    # Text stays text in the figures, so the browser's fonts draw what Matplotlib's lack.
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "csep_scores", "text.usetex": False}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not|constrained_layout")
        figure, buffer = Figure(size, layout="constrained"), io.BytesIO()
        draw(ax=figure.subplots())
        figure.savefig(buffer, format="svg", dpi=130, metadata={"Date": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(buffer.getvalue()).decode()}"
    return _Picture(source, str(title), _READING.get(kind, ""))


def _diagnostics(results: Sequence[DiagnosticResult]) -> list[_Job]:
    return [(each.plot, each.name, getattr(each, "figure", ""), (5.6, 4.6)) for each in results]


def _pictures(results: ExperimentResults, mapper: Callable[..., Any]) -> dict[str, Any]:
    by_test: dict[Any, list[Any]] = {}
    for tests in results.tests.values():
        for test in tests.values():
            by_test.setdefault(test.name, []).append(test)
    cumulative = [each for each in results.diagrams if each.figure == "cumulative"]
    ranking: list[_Job] = []
    if results.ranking and len(results.ranking.table) > 1:
        size = rows_size(len(results.ranking.table))
        ranking.append((results.ranking.plot, results.ranking.name, "ranking", size))
    for name in dict.fromkeys(each.name for each in cumulative):
        draw = partial(plots.plot_cumulative, [each for each in cumulative if each.name == name])
        ranking.append((draw, name, "cumulative", (6.8, 3.6)))
    tests_jobs = [
        (partial(plots.plot_tests, tests), name, "tests", rows_size(len(tests)))
        for name, tests in by_test.items()
    ]
    diagrams = [each for each in results.diagrams if each.figure != "cumulative"]
    return {
        "maps": {model: mapper(_picture, _diagnostics(own)) for model, own in results.maps.items()},
        "diagrams": mapper(_picture, _diagnostics(diagrams)) if diagrams else [],
        "ranking": mapper(_picture, ranking),
        "tests": mapper(_picture, tests_jobs),
    }


def write_report(results: ExperimentResults, path: StrPath) -> Path:
    """Write an experiment's report: one HTML file that needs no network and runs no script."""
    return write_page(results, path, map)


def write_page(results: ExperimentResults, path: StrPath, mapper: Callable[..., Any]) -> Path:
    """`mapper` may be a process pool's `map`, which draws the figures side by side."""
    pictures = _pictures(results, mapper)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("csep_scores", "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = number
    page = environment.get_template("report.html").render(
        results=results,
        answer=answer_of(results, Standing.of(results)),
        tables=results._sections(),
        pictures=pictures,
        versions=package_versions(),
    )
    return write_atomically(path, page)
