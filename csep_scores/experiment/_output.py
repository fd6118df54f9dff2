"""An experiment's JSON results and its tidy table."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from csep_scores._core.files import file_name, write_atomically
from csep_scores.results import ExperimentResults, Result, save_result

_COLUMNS = [
    "model",
    "benchmark",
    "scope",
    "start",
    "end",
    "kind",
    "evaluation",
    "statistic",
    "pvalue",
    "verdict",
    "status",
    "n_observed",
    "n_excluded",
    "note",
]


def row(model: str, label: str, result: Result, scope: str) -> tuple[Any, ...]:
    starts, ends = zip(*result.windows, strict=True)
    return (
        model,
        result.sim_name[1] if isinstance(result.sim_name, tuple) else "",
        scope,
        min(starts),
        max(ends),
        result._kind,
        label,
        float(result.observed_statistic),
        getattr(result, "pvalue", float("nan")),
        getattr(result, "verdict", ""),
        result.status,
        result.n_observed,
        result.n_excluded,
        result.reason,
    )


def tidy_table(
    window_rows: list[tuple[Any, ...]], *groups: dict[str, dict[str, Any]]
) -> pd.DataFrame:
    overall = [
        row(model, label, result, "overall")
        for group in groups
        for model, own in group.items()
        for label, result in own.items()
    ]
    return pd.DataFrame(overall + window_rows, columns=_COLUMNS)


def _as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return (
        f"'{cell}" if cell.lstrip().startswith(tuple("=+-@")) or cell[:1] in ("\t", "\r") else cell
    )


def write_results(results: ExperimentResults, out: Path, also: list[str]) -> None:
    """Write the files, and remove those of an earlier run that this one does not replace."""
    files: dict[str, Result] = {"results/ranking.json": results.ranking} if results.ranking else {}
    for group in results.scores, results.tests, results.comparisons:
        for model, own in group.items():
            for label, result in own.items():
                files[
                    f"results/{file_name(model)}/{file_name(label.replace(':', '.').lower())}.json"
                ] = result
    manifest, current = out / "cache" / "written.json", [*files, *also]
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
