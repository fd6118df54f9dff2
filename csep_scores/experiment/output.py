"""An experiment's results as files."""

import json
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from csep_scores._core.files import file_name, write_atomically
from csep_scores._core.progress import progress_bar
from csep_scores.experiment._drawn import is_large_map, packed, thinned
from csep_scores.io import save_forecast
from csep_scores.results import DiagnosticResult, ExperimentResults, Result, save_result

INDEX, FIGURES, TABLE = "experiment.json", "figures.npz", "results.csv"
REPORT = "report.html"
MANIFEST, CONFIG, EVENTS = "manifest.json", "run.toml", "evaluated_events.csv"
COUNTS, COUNTS_TEXT = "counts.csv", ("model", "sequence", "window")
INDEX_VERSION = 1
GROUPS = "scores", "tests", "comparisons", "diagnostics"
OVERALL = "overall_verdict"
RANKINGS = "ranking", "gridded_ranking"
TEXT_COLUMNS = "model", "benchmark", "evaluation", "verdict", "note"
_NEEDS_QUOTES = re.compile('[",\r\n]')


def as_text(cell: str) -> str:
    """Put a quote before text that a spreadsheet would run as a formula. It can be undone."""
    bare = cell.lstrip("'")
    is_formula = bare.lstrip().startswith(tuple("=+-@")) or bare[:1] in ("\t", "\r")
    return f"'{cell}" if is_formula else cell


def _cells(column: pd.Series, is_text: bool) -> list[str]:
    """Each distinct value is written once, which for many windows is faster than `to_csv`."""
    codes, values = pd.factorize(column)
    cells = [as_text(str(value)) if is_text else str(value) for value in values.tolist()]
    cells = ['"' + c.replace('"', '""') + '"' if _NEEDS_QUOTES.search(c) else c for c in cells]
    return np.array([*cells, ""], object)[codes].tolist()


def write_csv(table: pd.DataFrame, text_columns: tuple[str, ...], path: Path) -> None:
    columns = [[name, *_cells(table[name], name in text_columns)] for name in table]
    write_atomically(path, "\r\n".join([*map(",".join, zip(*columns, strict=True)), ""]))


def file_of(model: str, label: str) -> str:
    folder = f"results/{file_name(model)}" if model else "results"
    return f"{folder}/{file_name(label.replace(':', '.').lower())}.json"


def _json_files(results: ExperimentResults) -> dict[str, Result]:
    files = {file_of("", key): getattr(results, key) for key in RANKINGS if getattr(results, key)}
    files |= {file_of("", f"ranking:{part}"): each for part, each in results.parts.items()}
    for group in GROUPS:
        for model, own in getattr(results, group).items():
            files |= {file_of(model, label): result for label, result in own.items()}
    return files | {file_of(model, OVERALL): each for model, each in results.consistency.items()}


def plain_value(value: object) -> object:
    """A setting as JSON can hold it."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not np.isfinite(value):
        return None
    return value if value is None or isinstance(value, str | int | float) else str(value)


def _index(results: ExperimentResults) -> str:
    """The content of experiment.json: the list of the other files, and all that they lack."""
    models = results.models.to_dict("index")
    index = {
        "format_version": INDEX_VERSION,
        "settings": {key: plain_value(value) for key, value in results.settings.items()},
        "models": {
            name: {k: plain_value(v) for k, v in row.items()} for name, row in models.items()
        },
        "notes": results.notes,
        "failures": results.failures,
        "rankings": [key for key in RANKINGS if getattr(results, key)],
        "consistency": list(results.consistency),
        "has_table": not results.table.empty,
        "has_figures": bool(results.maps or results.diagrams),
    }
    index |= {key: getattr(results, key) for key in ("pending", "changes") if getattr(results, key)}
    if results.counts is not None:
        index["has_counts"] = True
    if results.parts:
        index["parts"] = list(results.parts)
    for group in GROUPS:
        index[group] = {model: list(own) for model, own in getattr(results, group).items()}
    return json.dumps(index, indent=1)


def _figures(results: ExperimentResults) -> bytes:
    """All large maps are cut to one view, which is the report's."""
    drawn = {**results.maps, "": results.diagrams}
    drawn = {m: [r for r in own if isinstance(r, DiagnosticResult)] for m, own in drawn.items()}
    large = [each.data["events"] for own in drawn.values() for each in own if is_large_map(each)]
    events = np.concatenate(large) if large else None
    return packed({model: [thinned(each, events) for each in own] for model, own in drawn.items()})


def write_results(results: ExperimentResults, out: Path, *, baselines: bool = False) -> None:
    for name, forecasts in results.baselines.items() if baselines else ():
        ending = "" if isinstance(forecasts, Sequence) else ".dat"
        save_forecast(forecasts, out / "baselines" / f"{name}{ending}")
    files = _json_files(results)
    with progress_bar("writing", len(files), " files") as bar:
        for name, result in files.items():
            saved = thinned(result) if isinstance(result, DiagnosticResult) else result
            save_result(saved, out / name)
            bar.update()
    if not results.table.empty or results.scores or results.pending:
        write_csv(results.table, TEXT_COLUMNS, out / TABLE)
    if results.counts is not None:
        write_csv(results.counts, COUNTS_TEXT, out / COUNTS)
    if results.maps or results.diagrams:
        write_atomically(out / FIGURES, _figures(results))
    write_atomically(out / INDEX, _index(results))
