"""`csep-scores rank`: a ranking and its report from a table of scores."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from csep_scores._core.errors import InputError, collected_warnings
from csep_scores.cli._printing import add_output_flags, present, reword_in_flags
from csep_scores.cli._reading import read_catalog

if TYPE_CHECKING:
    import pandas as pd


def add_rank(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "table",
        metavar="TABLE",
        help="a CSV file: a row per window or event and a column per model, or a row per score",
    )
    add("--catalog", metavar="FILE", help='the events that were scored, which "better" needs')
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    add(
        "--benchmark",
        metavar="NAME",
        help="show the gains over this model (default: the leader, or one that covers more time)",
    )

    add = parser.add_argument_group("reading the table").add_argument
    add(
        "--log-likelihood",
        action=argparse.BooleanOptionalAction,
        help="whether higher is better (default: only in a table by event)",
    )
    add("--time", metavar="COLUMN", help="the windows, if their column has no usual name")
    add("--model", metavar="COLUMN", help="the same for the models of a long table")
    add("--value", metavar="COLUMN", help="the same for its scores")
    add("--events", metavar="FILE", help="a catalog with one event for each row, in their order")

    add = parser.add_argument_group("comparing").add_argument
    add("--alpha", type=float, default=0.05, help="the level of the tests (default: 0.05)")
    add(
        "--units",
        choices=("auto", "sequences", "groups"),
        default="auto",
        help="the sequences' events, or groups of rows (default: as suits the table)",
    )
    add("--sequences", metavar="COLUMN", help="your own label for each event's sequence")
    add("--block-length", type=int, metavar="N", help="rows to a unit; 1 if they are independent")
    add("--num-simulations", type=int, default=9999, metavar="N", help="(default: 9999)")
    add("--seed", type=int, default=0, help="(default: 0)")

    group = parser.add_argument_group("output")
    group.add_argument("--no-report", dest="report", action="store_false", help="skip report.html")
    add_output_flags(group)


def _without_labels(path: str, column: str) -> tuple["pd.DataFrame", list[str]]:
    """The table less its column of sequences, and that column."""
    from csep_scores._tables.table import read_frame

    table = read_frame(path).reset_index(drop=True)
    names = list(table.columns)
    if names.count(column) != 1:
        raise InputError(f"--sequences must name one of the columns {', '.join(names)}")
    labels = table.pop(column).str.strip()
    if (labels == "").any():
        raise InputError(f"row {(labels == '').argmax() + 1} has no label in {column!r}")
    return table, list(labels)


def rank(
    table: str,
    *,
    command_line: str,
    out: str,
    benchmark: str | None,
    report: bool,
    figures: str | None,
    full: bool,
    **options: Any,
) -> int:
    from csep_scores.comparisons import rank_scores
    from csep_scores.experiment.score_tables import as_experiment, check_folder, write_ranking

    check_folder(Path(out))
    scores, said = table, list[str]()
    catalog = options["catalog"]
    for key in "catalog", "events":
        if options[key] is not None:
            options[key] = read_catalog(options[key], {}, said)
    if catalog is not None and options["sequences"] is not None:
        raise InputError("--sequences names a column of a table by event, which needs no --catalog")
    if options["sequences"] is not None:
        scores, options["sequences"] = _without_labels(table, options["sequences"])
    with collected_warnings() as caught:
        results = as_experiment(rank_scores(scores, **options), table, benchmark)
    results.notes = [*said, *dict.fromkeys(map(str, caught))]
    if catalog is not None:
        results.settings["catalog"] = catalog
    results.settings["command"] = command_line
    write_ranking(results, Path(out), with_report=report)

    reword_in_flags(results)
    written = ["ranking.csv", "pairs.csv", "results/ranking.json"]
    present(results, out, written, report=report, figures=figures, full=full, said=tuple(said))
    return 0
