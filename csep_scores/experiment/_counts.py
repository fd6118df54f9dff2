"""An experiment with count forecasts. They have no bins, and are counted all at once."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from csep_scores._catalogs.observed import ObservedCatalog
from csep_scores._core.errors import InputError, collected_warnings, warn
from csep_scores._core.grid import grid_of_region
from csep_scores._core.periods import span
from csep_scores._forecasts.count import CountForecast
from csep_scores._forecasts.series import ForecastSeries
from csep_scores._settings.declaration import check_applies
from csep_scores.comparisons.area_counts import compared, ranked
from csep_scores.consistency.coverage import coverage_of
from csep_scores.data.targets import Targets
from csep_scores.diagnostics.area_counts import pit_of, reliability_of, together
from csep_scores.engine import registry
from csep_scores.engine.area_counts import CountInputs, count_inputs, in_common
from csep_scores.engine.inputs import Fields
from csep_scores.experiment._model_files import GivenModel
from csep_scores.experiment._rows import overall_row, tidy_table
from csep_scores.experiment._suite import FEWEST_FOR_PIT
from csep_scores.experiment.models import origin_of
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.results import ExperimentResults, Result, ScoreResult
from csep_scores.scores.area_counts import (
    COUNT_SCORES,
    OF_LOG_COUNTS,
    chosen_count_score,
    result_of,
    stated_parts,
    table_of,
)

_USUAL_SCORES = OF_LOG_COUNTS, "prediction_interval_score", "crps", "brier_score", "interval_score"


def count_models(named: Mapping[str, GivenModel]) -> list[ForecastSeries]:
    """All models if they are count forecasts, and none if none is."""
    firsts = {n: m[0] if isinstance(m, list | tuple) and m else m for n, m in named.items()}
    counts = [name for name, first in firsts.items() if isinstance(first, CountForecast)]
    if counts and (others := [name for name in named if name not in counts]):
        raise InputError(
            f"{counts[0]} is a count forecast, and {others[0]} is not. In Python, "
            "CountForecast.from_catalogs converts a catalog forecast"
        )
    return [ForecastSeries.of(named[name]).renamed(name) for name in counts]


def _score_options(label: str, settings: ExperimentSettings, model: ForecastSeries) -> Fields:
    name, options = chosen_count_score(label, [])
    if name not in COUNT_SCORES or label == "auto":
        known = ", ".join([OF_LOG_COUNTS, *COUNT_SCORES])
        raise InputError(f"the scores of count forecasts are {known}; not {label!r}")
    own = registry.lookup(name, model).function.__kwdefaults__ or {}
    if "rate_floor" in own and settings.rate_floor is not None:
        options["rate_floor"] = settings.rate_floor
    for dotted, value in settings.options.items():
        owner, _, key = dotted.rpartition(".")
        if owner in (name, label):
            if key not in own:
                raise InputError(f"{name} has no option {key} for count forecasts")
            options[key] = value
    return options


def _usual_scores(models: Sequence[CountInputs]) -> list[str]:
    """Those that every model supports, with that of `compare` first."""

    def applies(label: str) -> bool:
        rule = COUNT_SCORES[label.partition(":")[0]].rule
        return all((~np.isnan(rule(each.rows, each.observed))).any() for each in models)

    first = OF_LOG_COUNTS if chosen_count_score("auto", models)[1].get("log_scale") else None
    labels = [*filter(applies, dict.fromkeys([first or "brier_score", *_USUAL_SCORES]))]
    if not labels:
        raise InputError(
            "no score applies to all models: some state only ranges, and others only probabilities"
        )
    return labels


def _scores(
    models: Sequence[CountInputs], chosen: Mapping[str, Fields]
) -> dict[str, dict[str, ScoreResult]]:
    """Each over the counts for which all models state what it needs, if there are any."""
    scores: dict[str, dict[str, ScoreResult]] = {str(each.name): {} for each in models}
    for label, options in chosen.items():
        name = label.partition(":")[0]
        parts = stated_parts(models, name, options)
        shared = in_common([each for each, _ in parts])
        for (each, own), kept in zip(parts, shared, strict=True):
            kept = kept if kept.any() else ~kept
            scores[str(each.name)][label] = result_of(each.take(kept), own[kept], name, options)
    return scores


def _where_stated(
    inputs: CountInputs, evaluations: Mapping[str, Callable[[CountInputs], Result]]
) -> dict:
    """A forecast gets those evaluations that its statements support."""
    results = {}
    for label, evaluate in evaluations.items():
        with suppress(InputError):
            results[label] = evaluate(inputs)
    return results


def _comparisons(
    models: Sequence[CountInputs], score: str, options: Fields, settings: ExperimentSettings
) -> dict:
    benchmark = next(each for each in models if each.name == settings.benchmark)
    compare = partial(compared, score=score, options=options, alpha=settings.alpha)
    return {
        str(each.name): {"compare": compare([each, benchmark], seed=settings.seed)}
        for each in models
        if each is not benchmark and in_common([each, benchmark])[0].any()
    }


def _overview(models: Sequence[CountInputs], named: Mapping[str, GivenModel]) -> pd.DataFrame:
    rows = {
        each.name: {"source": origin_of(named[str(each.name)]), "type": "count"}
        | {"windows": len(each), "catalogs": np.nan, "expected": np.nan, "observed": each.n_events}
        for each in models
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def _described(models: Sequence[CountInputs], settings: ExperimentSettings) -> Fields:
    targets, sequences = (
        np.unique(np.concatenate([getattr(each, key) for each in models]))
        for key in ("target", "sequence")
    )
    own = "benchmark min_depth max_depth min_magnitude magnitude_tolerance rate_floor alpha"
    return {
        "period": str(span([period for each in models for period in each.periods])),
        "windows": len(targets),
        "sequences": len(sequences),
        **{key: getattr(settings, key) for key in (*own.split(), "num_simulations", "seed")},
    }


def results_of_counts(
    series: Sequence[ForecastSeries],
    named: Mapping[str, GivenModel],
    catalog: ObservedCatalog,
    settings: ExperimentSettings,
) -> ExperimentResults:
    """The settings must name the benchmark."""
    check_applies(settings, series[0].states, "count")
    depths = Targets(min_depth=settings.min_depth, max_depth=settings.max_depth)
    models = count_inputs(
        series,
        depths.observed(catalog, grid_of_region(None, None)),
        since=settings.start,
        until=settings.end,
        min_magnitude=settings.min_magnitude,
        magnitude_tolerance=settings.magnitude_tolerance,
    )
    labels = settings.scores or _usual_scores(models)
    chosen = {label: _score_options(label, settings, series[0]) for label in labels}
    for dotted in settings.options:
        if dotted.rpartition(".")[0] not in {*labels, *(x.partition(":")[0] for x in labels)}:
            raise InputError(f"the option {dotted} has no effect: none of the scores takes it")
    scores, described = _scores(models, chosen), _described(models, settings)
    if (shared := in_common(models)[0].sum()) < described["windows"]:
        warn(
            f"only {shared:,} of the {described['windows']:,} counts are forecast by every model, "
            "with the same area, window and magnitudes; each pair is compared in the counts that "
            "it shares"
        )
    score, options = labels[0].partition(":")[0], chosen[labels[0]]
    alpha, seed, ranking = settings.alpha, settings.seed, None
    # The scores have given these warnings.
    with collected_warnings():
        comparisons = _comparisons(models, score, options, settings)
        if len(models) == 1 or sum(map(len, models)) > described["windows"]:
            ranking = ranked(models, score, options, alpha=alpha, seed=seed)
        tables = [table_of(each, settings.rate_floor) for each in models]
    test = partial(coverage_of, alpha=alpha, num_simulations=settings.num_simulations, seed=seed)
    tests = {str(each.name): _where_stated(each, {"coverage_test": test}) for each in models}
    figures = {"reliability_diagram": reliability_of}
    if min(map(len, models)) >= FEWEST_FOR_PIT:
        figures["pit_histogram"] = partial(pit_of, bins=10, seed=seed)
    rows = [
        overall_row(model, label, result)
        for group in (scores, tests, comparisons)
        for model, own in group.items()
        for label, result in own.items()
    ]
    return ExperimentResults(
        models=_overview(models, named),
        scores=scores,
        tests=tests,
        comparisons=comparisons,
        ranking=ranking,
        table=tidy_table(rows),
        failures=[],
        notes=[],
        settings=described,
        maps={str(each.name): [*_where_stated(each, figures).values()] for each in models},
        counts=together(models, tables),
    )
