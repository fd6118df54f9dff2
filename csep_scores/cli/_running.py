"""An experiment as the commands run it, with its report, figures and the terminal's text."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from csep_scores._catalogs.observed import Catalog
from csep_scores._core.errors import printable
from csep_scores._core.files import as_path
from csep_scores._core.memory import reuse_freed_memory
from csep_scores._core.progress import showing_progress
from csep_scores._core.wording import counted, joined
from csep_scores._settings.commands import OutputFlags
from csep_scores.cli._messages import reason_in_flags, say
from csep_scores.cli._reading import FlagValues
from csep_scores.engine.inputs import Fields
from csep_scores.experiment.models import GivenModels
from csep_scores.experiment.output import REPORT, write_results
from csep_scores.experiment.runner import evaluated, recorded_run
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.report.figures import save_figures
from csep_scores.report.latex import save_tables
from csep_scores.report.page import write_report
from csep_scores.report.terminal import summary_of
from csep_scores.results import ExperimentResults

_ROWS_IN_EXCEL = 1_048_576


def reword_in_flags(results: ExperimentResults) -> None:
    """Make the results' notes name the command's flags, and not the functions' keywords."""
    results.notes = [*map(reason_in_flags, results.notes)]
    groups = results.scores, results.tests, results.comparisons
    shown = [result for group in groups for own in group.values() for result in own.values()]
    shown += [result for own in results.maps.values() for result in own]
    for result in filter(None, [*shown, *results.diagrams, results.ranking]):
        result.reason = reason_in_flags(result.reason)


def _advice_for_excel(results: ExperimentResults) -> str:
    """Excel would garble these names, or drop these rows, if the CSV file were double-clicked.

    A byte-order mark would cure the first, but other programs read it as part of the header.
    """
    if len(results.table) >= _ROWS_IN_EXCEL:
        return "\nresults.csv has more rows than Excel can show; read it with pandas or R."
    if not "".join(results.models.index).isascii():
        return "\nThe CSV files are UTF-8. In Excel, open them with Data > From Text/CSV."
    return ""


def take_output_flags(options: FlagValues) -> OutputFlags:
    return OutputFlags(**{flag.name: options.pop(flag.name) for flag in fields(OutputFlags)})


def draw(results: ExperimentResults, folder: Path, output: OutputFlags, *, report: bool) -> None:
    if report:
        write_report(results, folder / REPORT)
    if output.figures:
        save_figures(results, folder / "figures", format=output.figures)
    if output.tables:
        save_tables(results, folder / "tables")


def present(
    results: ExperimentResults,
    out: str,
    written: list[str],
    output: OutputFlags,
    *,
    report: bool,
    said: tuple[str, ...] = (),
) -> None:
    """`written` names the files besides those drawn, and `said` the notes printed so far."""
    written = ["report.html"] * report + written + ["figures/"] * bool(output.figures)
    written += ["tables/"] * bool(output.tables)
    unsaid = replace(results, notes=[note for note in results.notes if note not in said])
    closing = f"Wrote {joined(written)} in {printable(out)}"
    if results.reused:
        closing += f" (reused the cached results of {counted(results.reused, 'forecast')})"
    if any(name.endswith(".csv") for name in written):
        closing += _advice_for_excel(results)
    print(f"{summary_of(unsaid, full=output.full)}\n\n{closing}")


def run_and_print(
    models: GivenModels,
    catalog: Catalog,
    *,
    command_line: str,
    about: str | None = None,
    reading_notes: Sequence[str] = (),
    files: Mapping[str, str] | None = None,
    config: Fields | None = None,
    **options: Any,
) -> int:
    """Return the exit status. `options` are those of `run_experiment`.

    Args:
        about: A paragraph for the top of the report.
        reading_notes: What reading the catalog and the region has printed.
        files: By setting, those that have been read, and are given only as their content.
        config: The settings for run.toml.
    """
    reuse_freed_memory()
    output = take_output_flags(options)
    settings = ExperimentSettings(**options)
    out, report = str(settings.out), settings.report
    with recorded_run(models, settings, files or {}, config) as (folder, record):
        results = evaluated(models, catalog, settings, record, drawn=report or bool(output.figures))
        results.notes = [*reading_notes, *results.notes, *folder.notes]
        results.settings |= {"command": command_line, "about": about}
        with folder.replacing() as new, showing_progress(settings.verbose):
            write_results(results, new, baselines=settings.save_baselines)
            record.write(new)
            reword_in_flags(results)
            draw(results, new, output, report=report)
    written = ["results.csv", *["results/"] * as_path(out).joinpath("results").is_dir()]
    said = tuple(results.notes[: len(reading_notes)])
    written += [] if results.counts is None else ["counts.csv"]
    written += ["baselines/"] * settings.save_baselines
    present(results, out, written, output, report=report, said=said)
    for failure in results.failures:
        say(f"not evaluated: {failure}")
    return 1 if results.failures else 0
