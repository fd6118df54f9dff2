"""An experiment as the commands run it."""

from collections.abc import Sequence
from pathlib import Path

from csep_scores._catalogs.observed import Catalog
from csep_scores._core.memory import reuse_freed_memory
from csep_scores._core.progress import showing_progress
from csep_scores.cli._messages import say
from csep_scores.cli._printing import present, reword_in_flags
from csep_scores.experiment.models import GivenModels
from csep_scores.experiment.output import write_results
from csep_scores.experiment.runner import evaluated
from csep_scores.experiment.settings import ExperimentSettings


def run_and_print(
    models: GivenModels,
    catalog: Catalog,
    *,
    command_line: str,
    full: bool,
    figures: str | None,
    about: str | None = None,
    catalog_file: str | None = None,
    reading_notes: Sequence[str] = (),
    **options: object,
) -> int:
    """Return the exit status. `options` are those of `run_experiment`.

    Args:
        about: A paragraph for the top of the report.
        reading_notes: What reading the catalog and the region has printed.
    """
    reuse_freed_memory()
    settings = ExperimentSettings.from_options(options)
    out, report = str(settings.running.out), settings.running.report
    results = evaluated(models, catalog, settings, drawn=report or figures is not None)
    results.notes = [*reading_notes, *results.notes]
    results.settings |= {"command": command_line, "about": about}
    results.settings["catalog"] = catalog_file or results.settings["catalog"]
    with showing_progress(settings.running.verbose):
        write_results(results, Path(out), with_report=report)

    reword_in_flags(results)
    written, said = ["results.csv", "results/"], tuple(results.notes[: len(reading_notes)])
    present(results, out, written, report=report, figures=figures, full=full, said=said)
    for failure in results.failures:
        say(f"not evaluated: {failure}")
    return 1 if results.failures else 0
