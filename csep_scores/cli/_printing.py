"""What the commands that give an answer share: the report, the figures and the terminal's text."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from csep_scores._core.errors import printable
from csep_scores._core.wording import joined
from csep_scores.cli._messages import reason_in_flags

if TYPE_CHECKING:
    from csep_scores.results import ExperimentResults


def add_output_flags(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--full", action="store_true", help="print all tables, not just the answer")
    add("--figures", choices=("pdf", "svg"), help="save each figure too, in DIR/figures")


def reword_in_flags(results: "ExperimentResults") -> None:
    """Let all that a reader sees name the flags, and not the keywords of the functions."""
    results.notes = [*map(reason_in_flags, results.notes)]
    groups = results.scores, results.tests, results.comparisons
    shown = [result for group in groups for own in group.values() for result in own.values()]
    shown += [result for own in results.maps.values() for result in own]
    for result in filter(None, [*shown, *results.diagrams, results.ranking]):
        result.reason = reason_in_flags(result.reason)


def present(
    results: "ExperimentResults",
    out: str,
    written: list[str],
    *,
    report: bool,
    figures: str | None,
    full: bool,
    said: tuple[str, ...] = (),
) -> None:
    """`written` names the files that are in `out` already, and `said` the notes printed so far."""
    from csep_scores.report import save_figures, write_report
    from csep_scores.report.terminal import summary_of

    if report:
        write_report(results, Path(out, "report.html"))
        written = ["report.html", *written]
    if figures:
        save_figures(results, Path(out, "figures"), format=figures)
        written = [*written, "figures/"]
    unsaid = replace(results, notes=[note for note in results.notes if note not in said])
    reused = f" ({results.reused} stored results were still valid)" if results.reused else ""
    print(f"{summary_of(unsaid, full=full)}\n\nWrote {joined(written)} in {printable(out)}{reused}")
