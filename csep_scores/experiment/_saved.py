"""An experiment's results, read back from its folder."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from csep_scores._core.errors import InputError
from csep_scores._core.files import StrPath, as_path
from csep_scores._core.periods import Period
from csep_scores.experiment import output
from csep_scores.experiment._drawn import unpacked
from csep_scores.experiment._rows import Row, tidy_table
from csep_scores.experiment.folder import one_run
from csep_scores.results import ExperimentResults, load_result

_GROUP_OF_KIND = {"score": "scores", "consistency": "tests", "comparison": "comparisons"}
_FIRST_RELEASE = (
    "these results were saved without maps, notes or verdicts that allow for "
    "aftershock sequences; evaluate again to get those"
)


def _as_given(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and output.as_text(cell[1:]) == cell else cell


def _table(path: Path) -> pd.DataFrame:
    """Text stays text, so that a model called "NA" or "007" keeps its name."""
    types = {name: kind for name, kind in Row.__annotations__.items() if kind is str}
    empty = {name: [""] for name, kind in Row.__annotations__.items() if kind is float}
    try:
        table = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=empty)
        # Earlier releases wrote fewer columns.
        added = {name: value for name, value in Row._field_defaults.items() if name not in table}
        table = table.assign(**added)[list(Row._fields)]
    except (ValueError, KeyError) as error:
        raise InputError(f"{path} is not an experiment's table: {error}") from None
    for column in output.TEXT_COLUMNS:
        table[column] = table[column].map({x: _as_given(x) for x in table[column].unique()})
    return table


def _counts(path: Path) -> pd.DataFrame:
    texts = dict.fromkeys(output.COUNTS_TEXT, _as_given)
    try:
        table = pd.read_csv(path, converters=texts)
        for column in "issued", "start", "end":
            table[column] = pd.to_datetime(table[column], format="ISO8601").astype("M8[ms]")
        return table.astype({"inside": "boolean" if table["inside"].isna().any() else bool})
    except (ValueError, KeyError) as error:
        raise InputError(f"{path} is not an experiment's table of counts: {error}") from None


def _from_index(folder: Path) -> ExperimentResults:
    index = json.loads((folder / output.INDEX).read_bytes())
    if index["format_version"] > output.INDEX_VERSION:
        raise InputError(f"{folder} was written by a later release: upgrade csep_scores")
    groups = {
        group: {
            model: {label: load_result(folder / output.file_of(model, label)) for label in labels}
            for model, labels in index[group].items()
        }
        for group in output.GROUPS
    }
    rankings = {key: load_result(folder / output.file_of("", key)) for key in index["rankings"]}
    drawn = unpacked(folder / output.FIGURES) if index["has_figures"] else {}
    models = pd.DataFrame.from_dict(index["models"], orient="index")
    models["observed"] = pd.to_numeric(models["observed"])
    return ExperimentResults(
        models=models.astype({"catalogs": float, "expected": float}),
        scores=groups["scores"],
        tests=groups["tests"],
        consistency={
            model: load_result(folder / output.file_of(model, output.OVERALL))
            for model in index.get("consistency", [])
        },
        comparisons=groups["comparisons"],
        diagnostics=groups["diagnostics"],
        ranking=rankings.get("ranking"),
        gridded_ranking=rankings.get("gridded_ranking"),
        table=_table(folder / output.TABLE) if index["has_table"] else tidy_table([]),
        failures=index["failures"],
        notes=index["notes"],
        settings=index["settings"],
        diagrams=drawn.pop("", []),
        maps=drawn,
        parts={
            part: load_result(folder / output.file_of("", f"ranking:{part}"))
            for part in index.get("parts", [])
        },
        pending={model: [*map(tuple, own)] for model, own in index.get("pending", {}).items()},
        changes=[*map(tuple, index.get("changes", []))],
        counts=_counts(folder / output.COUNTS) if index.get("has_counts") else None,
    )


def _from_table(folder: Path) -> ExperimentResults:
    """The first release wrote no index, but its table names every result."""
    table = _table(folder / output.TABLE)
    overall = table[(table["scope"] == "overall") & table["kind"].isin(_GROUP_OF_KIND)]
    if overall.empty:
        raise InputError(f"{folder / output.TABLE} lists no results")
    results = ExperimentResults(
        models=pd.DataFrame(),
        scores={},
        tests={},
        comparisons={},
        ranking=None,
        table=table,
        failures=[],
        notes=[_FIRST_RELEASE],
        settings={},
    )
    if (ranking := folder / output.file_of("", "ranking")).is_file():
        results.ranking = load_result(ranking)
    models: dict[str, dict] = {}
    settings = {"benchmark": next(filter(None, overall["benchmark"]), None)}
    for row in overall.itertuples():
        result = load_result(folder / output.file_of(row.model, row.evaluation))
        if row.evaluation == output.OVERALL:
            results.consistency[row.model] = result
            continue
        group = getattr(results, _GROUP_OF_KIND[row.kind])
        group.setdefault(row.model, {})[row.evaluation] = result
        if row.kind == "consistency" and row.evaluation != "sequence_spatial_test":
            settings |= {"alpha": result.alpha, "alternative": result.alternative}
        known = models.setdefault(row.model, {"windows": 0})
        if row.kind != "comparison" and len(result.windows) > known["windows"]:
            kind = "catalog" if result.n_catalogs else "gridded"
            known |= {"source": "", "type": kind, "windows": len(result.windows)}
            known |= {"catalogs": result.n_catalogs or np.nan, "expected": np.nan}
            known["observed"] = result.n_observed
        if row.evaluation == "sequence_number_test":
            known["expected"] = result.expected
    windows = table.loc[table["scope"] == "window", ["start", "end"]].drop_duplicates()
    whole = Period.from_texts(table["start"].min(), table["end"].max())
    results.models = pd.DataFrame.from_dict(models, orient="index")
    results.settings = {
        "period": str(whole) if whole.length else "all times",
        "windows": max(len(windows), 1),
        "alpha": results.ranking.options["alpha"] if results.ranking else 0.05,
        **settings,
    }
    return results


def load_results(folder: StrPath) -> ExperimentResults:
    """Read back what `run_experiment`, `csep-scores evaluate` or `csep-scores rank` wrote.

    Args:
        folder: The folder that they wrote. If it has no experiment.json, the scores, tests,
            comparisons and ranking are read, but no maps or notes.

    Returns:
        The `ExperimentResults`. A map of over 300,000 cells holds only what the report shows.

    Example:
        >>> import csep_scores as cs, tempfile
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> with tempfile.TemporaryDirectory() as out:
        ...     _ = cs.experiment.run_experiment(forecast, catalog, out=out, report=False)
        ...     cs.experiment.load_results(out).tests["toy"]["number_test"].verdict
        'consistent'
    """
    with one_run(as_path(folder)):
        return _read(as_path(folder))


def _read(folder: Path) -> ExperimentResults:
    if not (folder / output.INDEX).is_file() and not (folder / output.TABLE).is_file():
        raise InputError(f"{folder} holds no results: neither {output.INDEX} nor {output.TABLE}")
    try:
        return _from_index(folder) if (folder / output.INDEX).is_file() else _from_table(folder)
    except FileNotFoundError as error:
        raise InputError(f"{error.filename} is missing from the saved results") from None
    except (json.JSONDecodeError, UnicodeDecodeError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"{folder / output.INDEX} is damaged: {error!r}") from None
