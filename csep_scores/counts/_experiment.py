"""An experiment with count forecasts. The events are counted once, with no workers or cache."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd

from csep_scores._catalogs.observed import ObservedCatalog
from csep_scores._core.errors import InputError, collected_warnings, warn
from csep_scores._core.grid import grid_of_region
from csep_scores._core.periods import span
from csep_scores._forecasts.series import ForecastSeries
from csep_scores._settings.experiment import Settings
from csep_scores.comparisons import rank_forecasts
from csep_scores.counts._diagrams import together
from csep_scores.counts._inputs import (
    Counted,
    CountInputs,
    CountOptions,
    NotStatedError,
    count_inputs,
    in_common,
)
from csep_scores.counts._scores import COUNT_SCORES, result_of, stated_parts, table_of, usual_scores
from csep_scores.data.targets import Targets
from csep_scores.diagnostics import FEWEST_FOR_PIT
from csep_scores.engine.inputs import Fields
from csep_scores.engine.registry import steps_of
from csep_scores.results import ExperimentResults, ScoreResult
from csep_scores.scores.choices import Choice, Chooser
from csep_scores.scores.selection import fair_by_default


def _counted(
    series: Sequence[ForecastSeries],
    catalog: ObservedCatalog,
    settings: Settings,
    failures: list[str],
) -> list[Counted]:
    """The models whose events can be counted. Each other is a failure."""
    count = partial(
        count_inputs,
        catalog=catalog,
        since=settings.start,
        until=settings.end,
        min_magnitude=settings.min_magnitude,
        magnitude_tolerance=settings.magnitude_tolerance,
    )
    try:
        return [*map(Counted, series, count(series))]
    except InputError:
        sound = []
        for model in series:
            try:
                with collected_warnings():
                    count([model])
                sound.append(model)
            except InputError as error:
                failures.append(f"{model.name}: {error}")
        if not sound:
            raise
    return [*map(Counted, sound, count(sound))]


def _supported_scores(models: Sequence[CountInputs]) -> list[str]:
    def is_supported(label: str) -> bool:
        rule = COUNT_SCORES[label.partition(":")[0]].rule
        return all((~np.isnan(rule(each.rows, each.observed))).any() for each in models)

    if not (labels := [*filter(is_supported, usual_scores(models))]):
        raise InputError(
            "no score applies to all models: some state only ranges, and others only probabilities"
        )
    return labels


def _scores(
    models: Sequence[Counted], catalog: ObservedCatalog, choices: Sequence[Choice]
) -> dict[str, dict[str, ScoreResult]]:
    """Each over the counts for which all models state what it needs, if there are any."""
    scores: dict[str, dict[str, ScoreResult]] = {str(each.name): {} for each in models}
    for choice in choices:
        name, options = choice.entry.name, fair_by_default(choice.entry, models[0], choice.options)
        if name not in COUNT_SCORES:
            raise InputError(f"count forecasts are scored by {', '.join(COUNT_SCORES)}; not {name}")
        scope: Fields = {key: options.pop(key, None) for key in CountOptions.__annotations__}
        parts = stated_parts(count_inputs(models, catalog, **scope), name, options)
        shared = in_common([each for each, _ in parts])
        for (each, own), kept in zip(parts, shared, strict=True):
            kept = kept if kept.any() else ~kept
            result = result_of(each.take(kept), own[kept], name, options)
            scores[str(each.name)][choice.label] = result
    return scores


def _results(choices: Sequence[Choice], *inputs: object) -> dict:
    """Of those evaluations that the forecast's statements support."""
    results = {}
    for choice in choices:
        with suppress(NotStatedError):
            results[choice.label] = steps_of(choice.entry, *inputs, **choice.options).run()
    return results


def _overview(models: Sequence[CountInputs]) -> pd.DataFrame:
    unknown = {"catalogs": np.nan, "expected": np.nan}
    rows = {
        each.name: {"type": "count", "windows": len(each), **unknown, "observed": each.n_events}
        for each in models
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def _described(models: Sequence[CountInputs], settings: Settings) -> Fields:
    targets, sequences = (
        np.unique(np.concatenate([getattr(each, key) for each in models]))
        for key in ("target", "sequence")
    )
    own = "min_depth max_depth min_magnitude magnitude_tolerance rate_floor alpha"
    return {
        "period": str(span([period for each in models for period in each.periods])),
        "windows": len(targets),
        "sequences": len(sequences),
        "benchmark": settings.benchmark or models[0].name,
        **{key: getattr(settings, key) for key in (*own.split(), "num_simulations", "seed")},
    }


def experiment_of_counts(
    series: Sequence[ForecastSeries],
    catalog: ObservedCatalog,
    chooser: Chooser,
    failures: list[str],
) -> ExperimentResults:
    settings = chooser.settings
    depths = Targets(min_depth=settings.min_depth, max_depth=settings.max_depth)
    catalog = depths.observed(catalog, grid_of_region(None, None))
    models = _counted(series, catalog, settings, failures)
    inputs, by_name = [each.inputs for each in models], {str(each.name): each for each in models}
    labels = settings.scores or _supported_scores(inputs)
    choose = partial(chooser.choose, model=models[0], score=labels[0])
    scores = _scores(models, catalog, [choose(label, "score") for label in labels])
    figures = [
        "reliability_diagram",
        *["pit_histogram"] * (min(map(len, inputs)) >= FEWEST_FOR_PIT),
    ]
    diagrams = [choose(label, "diagnostic") for label in figures]
    tests, comparisons = [choose("coverage_test", "consistency")], [choose("compare", "comparison")]
    for_ranking: Fields = chooser.ranking_options(labels[0], models[0])
    chooser.check_all_used()

    described = _described(inputs, settings)
    if (shared := in_common(inputs)[0].sum()) < described["windows"]:
        warn(
            f"only {shared:,} of the {described['windows']:,} counts are forecast by every model, "
            "with the same area, window and magnitudes; each pair is compared in the counts that "
            "it shares"
        )
    benchmark = by_name.get(described["benchmark"])
    # The scores have given these warnings.
    with collected_warnings():
        compared = {
            name: _results(comparisons, model, benchmark, catalog)
            for name, model in by_name.items()
            if benchmark and model is not benchmark
            if in_common([model.inputs, benchmark.inputs])[0].any()
        }
        can_rank = len(models) == 1 or sum(map(len, inputs)) > described["windows"]
        ranking = rank_forecasts(by_name, catalog, **for_ranking) if can_rank else None
        tables = [table_of(each, settings.rate_floor) for each in inputs]
    return ExperimentResults(
        models=_overview(inputs),
        scores=scores,
        tests={name: _results(tests, model, catalog) for name, model in by_name.items()},
        comparisons=compared,
        ranking=ranking,
        table=pd.DataFrame(),
        failures=failures,
        notes=[],
        settings=described,
        maps={name: [*_results(diagrams, own, catalog).values()] for name, own in by_name.items()},
        counts=together(inputs, tables),
    )
