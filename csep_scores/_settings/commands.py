"""The flags that only the command line has: those of evaluate, of rank and of inspect."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from csep_scores._settings.declaration import REQUIRED, Setting, declared, setting
from csep_scores._settings.experiment import MAIN, RUNNING, Settings
from csep_scores._settings.reading import OF_SCORES, READING

COMPARING, OUTPUT = "comparing", "output"


@dataclass(kw_only=True)
class OutputFlags:
    full: bool = setting(False, OUTPUT, help="Print all tables, not just the answer.")
    figures: str | None = setting(
        None,
        OUTPUT,
        choices=("pdf", "svg"),
        help="Also save each figure as a file, in DIR/figures.",
    )
    tables: str | None = setting(
        None,
        OUTPUT,
        choices=("latex",),
        help="Also save the tables, the Methods and their references for a paper, in DIR/tables.",
    )


@dataclass(kw_only=True)
class EvaluateFlags:
    catalog: str = setting(
        REQUIRED,
        MAIN,
        metavar="FILE",
        is_usual=True,
        is_path=True,
        help="The catalog of observed earthquakes.",
    )
    scheduler: str | None = setting(
        None,
        RUNNING,
        metavar="ADDRESS",
        is_saved=False,
        help="Run on the Dask cluster with this scheduler, in place of `workers`.",
    )
    config: str | None = setting(
        None,
        MAIN,
        metavar="FILE",
        is_usual=True,
        is_saved=False,
        help="Take the models and the settings from this TOML file, such as a run's run.toml. "
        "Flags "
        "override it.",
    )


def _of_evaluate() -> dict[str, Setting]:
    groups = [each.group for each in declared(Settings).values()]
    own = sorted(
        (declared(EvaluateFlags) | declared(Settings)).items(),
        key=lambda item: groups.index(item[1].group),
    )
    reading = {name: each for name, each in READING.items() if each.reads.keys() != {"scores"}}
    return dict(own) | declared(OutputFlags) | reading


# All that evaluate takes, and so all that a file of settings may hold.
OF_EVALUATE = _of_evaluate()


@dataclass(kw_only=True)
class RankFlags:
    """All but `benchmark` go to `rank_scores`."""

    catalog: str | None = setting(
        None,
        MAIN,
        metavar="FILE",
        help="The catalog of the events that were scored; without it, no model can be called "
        '"better".',
    )
    benchmark: str | None = setting(
        None,
        MAIN,
        metavar="NAME",
        help="Show the gains over this model; by default the leader, or a model that covers more "
        "time.",
    )
    log_likelihood: bool | None = setting(
        None,
        OF_SCORES,
        help="Whether higher values are better; by default only in a table with a row per event.",
    )
    models: Sequence[str] | None = setting(
        None,
        OF_SCORES,
        metavar="A,B",
        help="The models to rank: their columns, or their names in a table with a row per score.",
    )
    time: str | None = setting(
        None,
        OF_SCORES,
        metavar="COLUMN",
        help="The column that names the windows, if its name is unusual.",
    )
    model: str | None = setting(
        None,
        OF_SCORES,
        metavar="COLUMN",
        help="In a table with a row per score, the column of model names, if its name is unusual.",
    )
    value: str | None = setting(
        None,
        OF_SCORES,
        metavar="COLUMN",
        help="The column of scores, in a table with a row per score or in each model's file; by "
        "default LL, TLL and SLL.",
    )
    events: str | None = setting(
        None,
        OF_SCORES,
        metavar="FILE",
        help="A catalog with one event for each row of the table, in the same order.",
    )
    units: str = setting(
        "auto",
        COMPARING,
        choices=("auto", "sequences", "groups"),
        help="What the test counts as one independent observation: the events of a sequence, or a "
        "group of rows.",
    )
    sequences: str | None = setting(
        None,
        COMPARING,
        metavar="COLUMN",
        help="A column with your own label for each event's sequence.",
    )
    block_length: int | None = setting(
        None,
        COMPARING,
        metavar="N",
        help="Treat N consecutive rows as one independent observation; give 1 if all rows are "
        "independent.",
    )
    missing_events: float | None = setting(
        None,
        COMPARING,
        metavar="N",
        help="How many further earthquakes the stress test allows for; by default that follows "
        "from the catalog.",
    )
    num_simulations: int = setting(
        9999, COMPARING, metavar="N", help="The number of random sign patterns in each test."
    )


@dataclass(kw_only=True)
class InspectFlags:
    kind: str | None = setting(
        None,
        "the file",
        choices=("catalog", "forecast", "region"),
        help="What the file holds; by default that is told from its content.",
    )
    config: str | None = setting(
        None,
        "the file",
        metavar="FILE",
        help="Check a model's file or folder against the experiment in this TOML file. Flags "
        "override it.",
    )


# The settings of an experiment that inspect takes, and what they mean for one file.
INSPECTED = {
    "start": "The start of the forecast's period, in place of any that the file states. For a "
    "folder, that of the experiment.",
    "end": "The end of that period.",
    "window": "The length of the windows, for a folder, or a table of probabilities or alarms.",
    "step": "For a folder, the time from one window's start to the next.",
    "pattern": "How a folder's files are named, as for evaluate.",
    "as_of": "For a folder, the windows that have started by this time are due; by default now.",
    "min_magnitude": "The smallest target magnitude, for a table of probabilities or alarms.",
    "rate_floor": "Raise a grid's negative rates to X.",
    "region": "The cells of a catalog forecast, or those that a folder must have: a region's "
    "name, or a file.",
    "magnitudes": "The magnitude bins of a catalog forecast, or those that a folder must have.",
    "n_cat": "The number of catalogs in a catalog forecast, empty ones included.",
}
