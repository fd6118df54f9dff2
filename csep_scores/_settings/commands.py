"""The flags that only the command line has: those of evaluate, of rank and of inspect."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from csep_scores._settings.declaration import REQUIRED, setting
from csep_scores._settings.experiment import MAIN, RUNNING
from csep_scores._settings.reading import OF_SCORES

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


@dataclass(kw_only=True)
class EvaluateFlags:
    catalog: str = setting(
        REQUIRED, MAIN, metavar="FILE", is_usual=True, help="The catalog of observed earthquakes."
    )
    scheduler: str | None = setting(
        None,
        RUNNING,
        metavar="ADDRESS",
        help="Run on the Dask cluster with this scheduler, in place of `workers`.",
    )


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


# The settings of an experiment that inspect takes, and what they mean for one file.
INSPECTED = {
    "start": "The start of the forecast's period, in place of any that the file states.",
    "end": "The end of the forecast's period.",
    "window": "The length of the windows, for a table of probabilities or alarms.",
    "min_magnitude": "The smallest target magnitude, for a table of probabilities or alarms.",
    "rate_floor": "Raise a grid's negative rates to X.",
    "region": "The cells of a catalog forecast: a region's name, or a file.",
    "magnitudes": "The magnitude bins of a catalog forecast.",
    "n_cat": "The number of catalogs in a catalog forecast, empty ones included.",
}
