"""`csep-scores report`: the report again, from saved results."""

import argparse
from pathlib import Path

from csep_scores.cli._messages import say
from csep_scores.cli._printing import add_output_flags, present, reword_in_flags


def add_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the --out of evaluate, rank or demo")
    add_output_flags(parser)


def _keep_original(folder: Path) -> None:
    """A folder without an index has its maps and notes in the report alone."""
    page, kept = folder / "report.html", folder / "report-original.html"
    redrawn = page.is_file() and b'<nav aria-label="Contents">' in page.read_bytes()
    if page.is_file() and not (redrawn or kept.exists() or (folder / "experiment.json").exists()):
        page.rename(kept)
        say(f"note: the old report has maps that cannot be redrawn, and is kept as {kept.name}")


def report(folder: str, *, full: bool, figures: str | None) -> int:
    from csep_scores.experiment import load_results

    results = load_results(folder)
    _keep_original(Path(folder))
    if results.settings.get("command"):
        reword_in_flags(results)
    present(results, folder, [], report=True, figures=figures, full=full)
    return 0
