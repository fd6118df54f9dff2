"""A report's figures as files, for a paper."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from csep_scores import plots
from csep_scores._core.errors import check_choice
from csep_scores._core.files import StrPath, file_name, write_atomically
from csep_scores.engine.inputs import Fields
from csep_scores.plots import style
from csep_scores.plots.charts import draw_chart
from csep_scores.plots.diagram_charts import CHARTS
from csep_scores.plots.explanation_charts import draw_sensitivity
from csep_scores.plots.ranking import GradedRow, draw_graded_rows
from csep_scores.plots.style import drawing, rows_size
from csep_scores.report._explanations import against_data, sensitivities
from csep_scores.report._gains import Panel, gains_of
from csep_scores.report._grids import pairs_grid
from csep_scores.report._looks import evidence_chart
from csep_scores.report._maps import is_map, maps_by_kind
from csep_scores.report._pairwise import Pairwise, models_in_order
from csep_scores.report._ranges import ranges_of
from csep_scores.report._short_names import with_short_names
from csep_scores.report._tables import PageTable
from csep_scores.report._time import Overlap, gains_over_time, overlap_of
from csep_scores.results import ConsistencyResult, DiagnosticResult, ExperimentResults
from csep_scores.verdicts.grades import TESTED, Grade

# The page's colours for the grades, from "better" to "worse".
_SHADES = style.BLUE, "#b9dcf0", "#eeeeee", "#f8d3b4", "#b84f00"


def _draw_gains(panel: Panel, reference: str, alpha: float, ax: Axes) -> None:
    rows = [GradedRow(lead.model, *lead.gain, lead.grade) for lead in panel.leads]
    draw_graded_rows(ax, rows, with_key=not all(lead.is_conditional for lead in panel.leads))
    ax.set_xlabel(panel.axis.label)
    level = f"{100 * (1 - alpha):g}%"
    conditional = [lead for lead in panel.leads if lead.is_conditional]
    scope = f"\n{conditional[0].scope}" if conditional else ""
    if 0 < len(conditional) < len(panel.leads):
        scope += ", where there is not enough data"
    ax.set_title(f"Gain over {style.text(reference)}, with {level} intervals{scope}", size=11)


def _draw_pairs(pairwise: Pairwise, grid: PageTable, ax: Axes) -> None:
    order, grades = pairwise.order, list[str](TESTED)
    shades = np.full((len(order), len(order)), np.nan)
    for row, model in enumerate(order):
        for lead in pairwise.leads_of(model):
            column = order.index(lead.other)
            shades[row, column] = grades.index(lead.grade) if lead.grade in grades else np.nan
            ink = "white" if lead.grade in (Grade.BETTER, Grade.WORSE) else "black"
            cell = grid.rows[row][1 + column]
            text = f"{cell.text}\n{cell.detail}".strip()
            ax.text(column, row, text, ha="center", va="center", c=ink, size=8)
    steps, colours = np.arange(len(order)), ListedColormap(list(_SHADES))
    ax.pcolormesh(steps, steps, shades, cmap=colours, vmin=-0.5, vmax=4.5, edgecolors="white")
    ax.set_xticks(steps, [str(step + 1) for step in steps], size=8)
    style.label_rows(ax, [style.text(f"{index + 1}. {model}") for index, model in enumerate(order)])
    ax.set_title("The row's model against the column's", size=11)
    ax.set_xlabel(" ".join(grid.notes), size=9)
    handles = [Patch(color=shade) for shade in _SHADES]
    if any(lead.grade.symbol == "?" for lead in pairwise.leads()):
        handles, grades = [*handles, Patch(color="white")], [*grades, "?: no verdict"]
    ax.legend(handles, grades, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))


def _draw_overlap(overlap: Overlap, ax: Axes) -> None:
    for row, presence in enumerate(overlap.models):
        spans = [(start, end - start) for start, end in presence.runs]
        ax.broken_barh(spans, (row - 0.3, 0.6), color=style.BLUE, linewidth=0)
    ax.set_xticks(list(overlap.axis.ticks), list(overlap.axis.ticks.values()))
    ax.set(xlim=(overlap.axis.low, overlap.axis.high), xlabel=overlap.axis.label)
    style.label_rows(ax, [style.text(presence.model) for presence in overlap.models])
    ax.set_title("The windows of each model", size=11)


_SIZE = 6.4, 5.2
_USUAL_NAME = 20

# A figure's name, its size in inches, and a function of `ax` that draws it.
_Job = tuple[str, tuple[float, float], Callable[..., object]]


def _comparisons(results: ExperimentResults, pairwise: Pairwise | None) -> Iterator[_Job]:
    if pairwise and (gains := gains_of(results, pairwise)):
        for panel in gains.panels:
            draw = partial(_draw_gains, panel, gains.reference, gains.alpha)
            yield "gains", (6.8, 1.2 + 0.3 * len(panel.leads)), draw
        for chart in gains_over_time(results, pairwise, gains):
            yield "gain_over_time", (7.5, 3.8), partial(draw_chart, chart)
    if evidence := evidence_chart(results, pairwise):
        yield "evidence_over_time", (7.5, 3.8), partial(draw_chart, evidence)
    if pairwise and (grid := pairs_grid(pairwise)):
        side = 1.5 + len(pairwise.order) * (0.6 if grid.notes else 0.25)  # room for the gains
        yield "pairs", (side + 3.5, side), partial(_draw_pairs, pairwise, grid)
    if overlap := overlap_of(results, pairwise):
        size = 7.5, 1.2 + 0.25 * len(overlap.models)
        yield "overlap", size, partial(_draw_overlap, overlap)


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


def _diagnostics(
    results: ExperimentResults, order: list[str], full_names: dict[str, str]
) -> Iterator[_Job]:
    """A model's files keep its full name."""
    for name, chart in against_data(results, order).items():
        yield name, (7.5, 4.2), partial(draw_chart, chart)
    if found := sensitivities(results, order):
        height = 1.4 + 0.3 * sum(len(each.table) for each in found)
        yield "sensitivity", (7.5, height), partial(draw_sensitivity, found)
    for maps in maps_by_kind(results, order):
        for model, result in maps.items():
            draw = partial(result.plot, zoom=True, together_with=list(maps.values()))
            yield _name_of(result, full_names.get(model, "")), _SIZE, draw
    for model, own in {**results.maps, "": results.diagrams}.items():
        for result in own:
            if getattr(result, "figure", "") not in ("", "cumulative") and not is_map(result):
                has_models = result.figure in CHARTS or result.figure == "decomposition"
                colours: Fields = {"order": order} if has_models else {}
                yield (
                    _name_of(result, full_names.get(model, "")),
                    _SIZE,
                    partial(result.plot, **colours),
                )
            if getattr(result, "figure", "") == "roc":
                yield "precision_recall", _SIZE, partial(result.plot, precision=True, order=order)
    for chart in ranges.charts if (ranges := ranges_of(results, order)) else ():
        yield f"ranges/{file_name(chart.title)}", (7.5, 3.8), partial(draw_chart, chart)


def save_figures(results: ExperimentResults, folder: StrPath, *, format: str = "pdf") -> list[Path]:
    """Save each figure of an experiment's report as a file of its own.

    Args:
        results: From `run_experiment` or `load_results`.
        folder: The folder to write to, which is created if necessary. Figures of single models go
            into a subfolder for each kind of figure.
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
    shown = with_short_names(results)
    full_names = dict(zip(shown.models.index, results.models.index, strict=True))
    pairwise, paths, taken = Pairwise.of(shown), [], list[str]()
    order = models_in_order(shown, pairwise)
    jobs = [*_comparisons(shown, pairwise), *_tests(shown, order)]
    # In inches: long names in a legend or on an axis would squeeze the plot.
    for_names = 0.07 * max(0, *(len(style.text(model)) - _USUAL_NAME for model in order))
    for name, size, draw in [*jobs, *_diagnostics(shown, order, full_names)]:
        buffer = io.BytesIO()
        with drawing((size[0] + for_names, size[1]), buffer, format) as ax:
            draw(ax=ax)
        taken.append(name)
        again = f"_{taken.count(name)}" if taken.count(name) > 1 else ""
        paths.append(write_atomically(Path(folder, f"{name}{again}.{format}"), buffer.getvalue()))
    return paths
