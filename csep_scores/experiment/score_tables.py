"""A ranking of a table of scores, as an experiment with a folder and a report."""

from pathlib import Path

import numpy as np
import pandas as pd

from csep_scores._core.errors import InputError
from csep_scores._core.periods import span
from csep_scores._core.wording import joined
from csep_scores.experiment._rows import tidy_table
from csep_scores.experiment.output import TABLE, write_csv, write_results
from csep_scores.results import ExperimentResults, RankingResult
from csep_scores.scores.selection import periods_of


def check_folder(out: Path) -> None:
    if (out / TABLE).exists():
        raise InputError(
            f"{out} holds the results of an evaluation, which a ranking would replace; choose "
            "another folder"
        )


def _how_it_was_read(ranking: RankingResult) -> str:
    options = ranking.options
    models, better = joined(options["models"]), "higher" if options["log_likelihood"] else "lower"
    text = f"the models are the columns {models}; {better} is better"
    if options["value"]:
        text = f"the models are {models}; {better} is better in the column {options['value']}"
    if options["unused_columns"]:
        text += f". Not used: {joined(options['unused_columns'])}"
    return text


def as_experiment(ranking: RankingResult, source: str, benchmark: str | None) -> ExperimentResults:
    table, options = ranking.table, ranking.options
    if benchmark is not None and benchmark not in table.index:
        listed = ", ".join(table.index)
        raise InputError(f"the benchmark {benchmark!r} is not among the models: {listed}")
    observed = table["windows"] if options["per"] == "event" else ranking.n_observed or np.nan
    models = {"source": source, "type": "scores", "windows": table["windows"]}
    models |= {"catalogs": np.nan, "expected": np.nan, "observed": observed}
    whole = span(periods_of(ranking))
    settings = {
        "table": source,
        "period": "no dates" if whole.length is None else str(whole),
        "windows": len(ranking.windows),
        "values": "log-likelihoods" if options["log_likelihood"] else "scores; lower is better",
        "benchmark": benchmark,
        **{key: options[key] for key in ("alpha", "units", "block_length", "num_simulations")},
        "monitoring": options["monitoring"] or None,
        "seed": ranking.seed,
    }
    return ExperimentResults(
        models=pd.DataFrame(models),
        scores={},
        tests={},
        comparisons={},
        ranking=ranking,
        table=tidy_table([]),
        failures=[],
        notes=[_how_it_was_read(ranking)],
        settings=settings,
    )


def write_ranking(results: ExperimentResults, out: Path) -> None:
    assert results.ranking is not None
    write_results(results, out)
    for part, ranking in {"": results.ranking, **results.parts}.items():
        ending = f"{part and '_'}{part}.csv"
        write_csv(ranking.table.reset_index(), ("model",), out / f"ranking{ending}")
        write_csv(ranking.pairs, ("model", "other"), out / f"pairs{ending}")
