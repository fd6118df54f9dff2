"""An experiment's JSON results and its table, as files."""

import json
from contextlib import suppress
from pathlib import Path

from csep_scores._core.files import file_name, write_atomically
from csep_scores.results import ExperimentResults, Result, save_result


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return (
        f"'{cell}" if cell.lstrip().startswith(tuple("=+-@")) or cell[:1] in ("\t", "\r") else cell
    )


def _json_files(results: ExperimentResults) -> dict[str, Result]:
    rankings = {"ranking": results.ranking, "gridded_ranking": results.gridded_ranking}
    files: dict[str, Result] = {f"results/{k}.json": v for k, v in rankings.items() if v}
    for group in results.scores, results.tests, results.comparisons, results.diagnostics:
        for model, own in group.items():
            folder = f"results/{file_name(model)}" if model else "results"
            for label, result in own.items():
                files[f"{folder}/{file_name(label.replace(':', '.').lower())}.json"] = result
    return files


def write_results(results: ExperimentResults, out: Path, *, with_report: bool) -> None:
    """Write the files, and remove those of an earlier run that this one does not replace."""
    files, manifest = _json_files(results), out / "cache" / "written.json"
    current = [*files, "report.html"] if with_report else list(files)
    earlier = []
    with suppress(OSError, ValueError):
        earlier = json.loads(manifest.read_text())
    for name in set(earlier) - set(current):
        if (out / name).resolve().is_relative_to(out.resolve()):
            (out / name).unlink(missing_ok=True)
    write_atomically(manifest, json.dumps(current))
    for name, saved in files.items():
        save_result(saved, out / name)
    table = results.table.copy()
    for column in "model", "benchmark", "evaluation", "verdict", "note":
        table[column] = table[column].map(_as_text)
    write_atomically(out / "results.csv", table.to_csv(index=False, lineterminator="\r\n"))
