"""One self-contained HTML page for an experiment."""

import base64
import hashlib
import math
from functools import cache
from importlib.resources import files
from pathlib import Path

import jinja2

from csep_scores._core.files import StrPath, write_atomically
from csep_scores._core.wording import counted, some_of
from csep_scores.plots.explanation_charts import change_name, component_chart
from csep_scores.report import _consistency as consistency
from csep_scores.report import _grids as grids
from csep_scores.report import _names as names
from csep_scores.report import _tables as tables
from csep_scores.report._answer import answer_of
from csep_scores.report._diagrams import CAPTIONS, Diagram, diagrams_of
from csep_scores.report._explanations import (
    against_data,
    lead_in_parts,
    models_not_beside,
    sensitivities,
    sensitivity_axis,
)
from csep_scores.report._gains import gains_of
from csep_scores.report._looks import evidence_chart
from csep_scores.report._maps import atlas_of, is_map
from csep_scores.report._methods import methods_of, versions_of
from csep_scores.report._pairwise import Pairwise, models_in_order
from csep_scores.report._ranges import ranges_of
from csep_scores.report._short_names import with_short_names
from csep_scores.report._svg import line_path
from csep_scores.report._terms import TermLinks
from csep_scores.report._time import gains_over_time, overlap_of
from csep_scores.results import ExperimentResults
from csep_scores.verdicts.grades import TESTED, Grade


@jinja2.pass_context
def _linked(context: jinja2.runtime.Context, text: str) -> str:
    return context["links"].linked(text)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("csep_scores.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(names=names, tables=tables, grids=grids, captions=CAPTIONS)
    environment.globals.update(
        counted=counted,
        line_path=line_path,
        tested_grades=TESTED,
        grade_of=Grade,
        consistency=consistency,
        some_of=some_of,
        sensitivity_axis=sensitivity_axis,
        change_name=change_name,
    )
    environment.filters.update(linked=_linked)
    environment.tests.update(finite=math.isfinite, nan=math.isnan)
    return environment


def _diagrams(results: ExperimentResults, order: list[str]) -> dict[str, list[Diagram]]:
    """By model, and under "" those of all models. The gain over time has its own section."""
    usual = not any(
        result.evaluation == "cumulative_score_differences"
        for own in results.diagnostics.values()
        for result in own.values()
    )
    return {
        model: [
            diagram
            for result in own
            if not is_map(result) and not (usual and getattr(result, "figure", "") == "cumulative")
            for diagram in diagrams_of(result, order, results.settings["alpha"])
        ]
        for model, own in {**results.maps, "": results.diagrams}.items()
    }


def write_report(results: ExperimentResults, path: StrPath) -> Path:
    """Write an experiment's report: one HTML file that needs no network.

    Its one script sorts tables and opens folds; the page can be read without it.

    Args:
        results: From `run_experiment` or `load_results`.
        path: The file to write.

    Returns:
        That path.

    Example:
        >>> import csep_scores as cs, tempfile
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> with tempfile.TemporaryDirectory() as out:
        ...     results = cs.experiment.run_experiment(forecast, catalog, out=out, report=False)
        ...     page = cs.report.write_report(results, f"{out}/toy.html").read_text("utf-8")
        >>> "toy is the only model" in page
        True
    """
    results = with_short_names(results)
    pairwise = Pairwise.of(results)
    order, gains = models_in_order(results, pairwise), gains_of(results, pairwise)
    script = (files("csep_scores.report") / "templates/report.js").read_text("utf-8")
    links, lead = TermLinks(), lead_in_parts(results, pairwise)
    page = _environment().get_template("report.html")
    text = page.render(
        results=results,
        settings=results.settings,
        pairwise=pairwise,
        order=order,
        answer=answer_of(results, pairwise),
        gains=gains,
        over_time=gains_over_time(results, pairwise, gains) if pairwise and gains else [],
        evidence=evidence_chart(results, pairwise),
        against_data=against_data(results, order),
        not_beside=models_not_beside(results, order),
        lead=lead,
        components=lead and component_chart(lead.result, reverse=lead.is_reversed),
        sensitivities=sensitivities(results, order),
        overlap=overlap_of(results, pairwise),
        ranges=ranges_of(results, order),
        atlas=atlas_of(results, order),
        diagrams=_diagrams(results, order),
        methods=methods_of(results, pairwise),
        links=links,
        versions=versions_of(results),
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return write_atomically(path, text)
