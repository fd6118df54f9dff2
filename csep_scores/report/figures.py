"""A report's figures as files, for a paper."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from csep_scores import plots
from csep_scores._core.errors import check_choice
from csep_scores._core.files import StrPath, file_name, write_atomically
from csep_scores.plots.style import rows_size
from csep_scores.report import _paper as paper
from csep_scores.report._gains import gains_of
from csep_scores.report._maps import is_map, maps_by_kind
from csep_scores.report._pairwise import Pairwise, models_in_order
from csep_scores.report._time import gains_over_time, overlap_of
from csep_scores.results import ConsistencyResult, DiagnosticResult, ExperimentResults

_SIZE = 6.4, 5.2

# A figure's name, its size in inches, and a function of `ax` that draws it.
_Job = tuple[str, tuple[float, float], Callable[..., object]]


def _comparisons(results: ExperimentResults, pairwise: Pairwise | None) -> Iterator[_Job]:
    if pairwise and (gains := gains_of(results, pairwise)):
        for panel in gains.panels:
            draw = partial(paper.draw_gains, panel, gains.reference, results.settings["alpha"])
            yield "gains", (6.8, 1.2 + 0.3 * len(panel.leads)), draw
        for chart in gains_over_time(results, pairwise, gains):
            yield "gain_over_time", (7.5, 3.8), partial(paper.draw_over_time, chart)
    if pairwise and len(pairwise.order) > 2:
        side = 1.5 + 0.25 * len(pairwise.order)
        yield "pairs", (side + 3.5, side), partial(paper.draw_pairs, pairwise)
    if overlap := overlap_of(results, pairwise):
        size = 7.5, 1.2 + 0.25 * len(overlap.models)
        yield "overlap", size, partial(paper.draw_overlap, overlap)


def _tests(results: ExperimentResults, order: list[str]) -> Iterator[_Job]:
    """Gridded and catalog forecasts have tests of one label, but not of one statistic."""
    by_test: dict[tuple[str, object], list[ConsistencyResult]] = {}
    for model in order:
        for label, test in results.tests.get(model, {}).items():
            if test.status != "not-valid":
                by_test.setdefault((label, test.name), []).append(test)
    for (label, _), tests in by_test.items():
        yield file_name(label.lower()), rows_size(len(tests)), partial(plots.plot_tests, tests)


def _name_of(result: DiagnosticResult, model: str = "") -> str:
    name = file_name((result.evaluation or str(result.name)).lower())
    return f"{name}/{file_name(model)}" if model else name


def _diagnostics(results: ExperimentResults, order: list[str]) -> Iterator[_Job]:
    for maps in maps_by_kind(results, order):
        for model, result in maps.items():
            draw = partial(result.plot, zoom=True, together_with=list(maps.values()))
            yield _name_of(result, model), _SIZE, draw
    for model, own in {**results.maps, "": results.diagrams}.items():
        for result in own:
            if getattr(result, "figure", "") not in ("", "cumulative") and not is_map(result):
                yield _name_of(result, model), _SIZE, result.plot


def save_figures(results: ExperimentResults, folder: StrPath, *, format: str = "pdf") -> list[Path]:
    """Save each figure of an experiment's report as a file of its own.

    Args:
        results: From `run_experiment` or `load_results`.
        folder: It is made if need be. Figures of single models go into a folder for each kind.
        format: "pdf" or "svg". Text stays text in both.

    Returns:
        The files.

    Example:
        >>> import csep_scores as cs, tempfile
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> with tempfile.TemporaryDirectory() as out:
        ...     models = [forecast, cs.uniform_forecast(forecast)]
        ...     quick = {"tests": ["number_test"], "report": False}
        ...     results = cs.experiment.run_experiment(models, catalog, out=out, **quick)
        ...     paths = cs.report.save_figures(results, out, format="svg")
        >>> [path.name for path in paths]
        ['gains.svg', 'gain_over_time.svg', 'number_test.svg']
    """
    check_choice("format", format, ("pdf", "svg"))
    pairwise, paths, taken = Pairwise.of(results), [], list[str]()
    order = models_in_order(results, pairwise)
    jobs = [*_comparisons(results, pairwise), *_tests(results, order)]
    for name, size, draw in [*jobs, *_diagnostics(results, order)]:
        buffer = io.BytesIO()
        with paper.drawing(size, buffer, format) as ax:
            draw(ax=ax)
        taken.append(name)
        again = f"_{taken.count(name)}" if taken.count(name) > 1 else ""
        paths.append(write_atomically(Path(folder, f"{name}{again}.{format}"), buffer.getvalue()))
    return paths
