"""An experiment from start to end: open, plan, summarise, conclude and write."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from csep_scores import io
from csep_scores._catalogs.observed import Catalog, Observations, ObservedCatalog
from csep_scores._core.errors import (
    ExcludedEventsWarning,
    InfiniteScoreWarning,
    InputError,
    InputWarning,
    collected_warnings,
    warn,
)
from csep_scores._core.files import StrPath
from csep_scores._core.grid import exclusion_message
from csep_scores._core.periods import Period, day_text, span
from csep_scores._core.progress import showing_progress
from csep_scores._core.rounding import half_bin_hint
from csep_scores._core.wording import joined, keyword
from csep_scores._forecasts.protocol import FORECAST_TYPES
from csep_scores._settings.declaration import check_applies
from csep_scores.engine.inputs import Fields
from csep_scores.engine.steps import EachWindow, Summaries
from csep_scores.experiment._baselines import baseline_models, chosen_baselines
from csep_scores.experiment._bins import share_bins
from csep_scores.experiment._conclusions import Conclusions
from csep_scores.experiment._ensemble import ENSEMBLE, add_ensemble, chosen_weights
from csep_scores.experiment._execution import Execution
from csep_scores.experiment._model_files import GivenModel, ReadModel, with_models_of_files
from csep_scores.experiment._plan import Plan
from csep_scores.experiment._pool import pool_for
from csep_scores.experiment._schedule import arrange_windows
from csep_scores.experiment._store import opened_store
from csep_scores.experiment._unbinned import results_without_bins, without_bins
from csep_scores.experiment.folder import OutputFolder, claimed
from csep_scores.experiment.models import GivenModels, Model, by_name, open_models
from csep_scores.experiment.output import INDEX, REPORT, TABLE, write_results
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.report import write_report
from csep_scores.results import ExperimentResults

_FEWEST_EVENTS_TO_SHOW_A_PERIOD = 20
_MOST_NOTES = 12


def _notes(caught: list[InputWarning]) -> list[str]:
    """The most important first, and without those that each result repeats."""
    repeated = InfiniteScoreWarning, ExcludedEventsWarning
    kept = [each for each in caught if not (each._on_result or isinstance(each, repeated))]
    kept = list({str(each): each for each in kept}.values())
    others = [each for each in kept if not each._about_model]
    hidden = others[_MOST_NOTES // 2 : -_MOST_NOTES // 2]
    shown = [each for each in kept if each not in hidden]
    shown.sort(key=lambda each: (not each._ignored, not each._about_model))
    return [*map(str, shown), *[f"({len(hidden)} more notes are not shown)"] * bool(hidden)]


def _read(catalog: Catalog | StrPath) -> ObservedCatalog:
    is_file = isinstance(catalog, str | os.PathLike)
    return ObservedCatalog.of(io.load_catalog(str(catalog)) if is_file else catalog)


def _check_benchmark(settings: ExperimentSettings, names: list[str]) -> None:
    """`names` are those of all models, also of any that cannot be read."""
    if (name := settings.benchmark) is not None and name not in names:
        raise InputError(f"the benchmark {name!r} is not among the models: {', '.join(names)}")


def _arranged(
    named: dict[str, GivenModel],
    catalog: ObservedCatalog,
    settings: ExperimentSettings,
    failures: list[str],
) -> tuple[list[Model], list[Period], ObservedCatalog]:
    """The models on the same bins, the windows, and the catalog cut as the models are."""
    targets = settings.targets_for(catalog)
    models = open_models(named, settings, targets, failures)
    stated = set().union(*(model.states for model in models))
    # A baseline is a gridded forecast, and so might be a model that cannot be read.
    if settings.baselines or len(models) < len(named):
        stated |= FORECAST_TYPES["gridded"].states
    check_applies(settings, stated, joined(sorted({model.forecast_type for model in models})))
    moves = share_bins(models, settings)
    windows = arrange_windows(models, settings, failures)
    for move in moves:
        move.explain(catalog)
    grid = models[0].grid
    targets.explain([model.states for model in models], windows, grid)
    return models, windows, targets.observed(catalog, grid)


def _summarise(
    models: list[Model], settings: ExperimentSettings, execution: Execution, failures: list[str]
) -> tuple[Plan, dict[EachWindow, Summaries]]:
    """A window that fails is taken out, and the rest are planned again from what is stored."""
    plan = Plan(models, execution.observed, settings)
    plan.check_options()
    while True:
        summaries = execution.summarise(plan.passes())
        if not execution.failures:
            return plan, summaries
        failures += execution.drop_failed()
        if not any(model.sources for model in models):
            raise InputError(f"no window could be evaluated; the first cause: {failures[0]}")
        plan = Plan(models, execution.observed, settings)


def _note_coverage(plan: Plan, observed: ObservedCatalog, windows: list[Period]) -> None:
    if not plan.common:
        warn(
            "there is no window for which all models have a forecast, so each model's mean scores "
            "are for its own windows and cannot be compared; each pair is compared in the windows "
            "that it shares"
        )
    elif any(len(series) > len(plan.common) for series in plan.series.values()):
        warn(
            f"the table of scores uses the {len(plan.common)} of {len(windows)} windows that all "
            "models have; each pair is compared in all the windows that it shares"
        )
    _note_short_catalog(observed, windows)
    events = Observations(observed, plan.any_model, plan.grid)
    if events.excluded:
        warn(exclusion_message(events.counted, events.excluded), ignored=True)
    if hint := half_bin_hint(events.stacked.events.magnitude, plan.grid.min_magnitude):
        warn(hint)


def _note_short_catalog(observed: ObservedCatalog, windows: list[Period]) -> None:
    """A catalog does not state its period, so only a long silence at either end can show it."""
    times, period = observed.events.origin_time, span(windows)
    if len(times) < _FEWEST_EVENTS_TO_SHOW_A_PERIOD:
        return
    # Among n independent events, a pause of twice the longest has a chance of about 2 / n ** 2.
    long_pause = 2 * np.diff(times).max()
    for limit, which, verb, time, sign in (
        (period.start, "first", "starts", times[0], 1),
        (period.end, "last", "ends", times[-1], -1),
    ):
        if limit is not None and sign * (time - limit) > long_pause:
            warn(
                f"the catalog's {which} event is on {day_text(int(time))}, far from "
                f"where the period {verb} ({period}). If the catalog {verb} there, every forecast "
                "will seem too high",
                ignored=True,
            )


def _note_levels(plan: Plan, settings: ExperimentSettings) -> None:
    if (own := settings.options.get("compare.alpha", settings.alpha)) != settings.alpha:
        warn(
            f"compare.alpha={own} applies only to the comparisons with the benchmark; the answer "
            f"and the ranking use the significance level {settings.alpha:g}, which "
            f"{keyword('alpha')} sets"
        )
    # The least p-value of a test on J catalogs is 1 / (J + 1) for each side.
    fewest = (2 if settings.alternative == "two-sided" else 1) / settings.alpha - 1
    for name, inputs in plan.inputs.items():
        if plan.tests[name] and len(inputs) == 1 and (inputs.n_catalogs or fewest) < fewest:
            warn(
                f"{name} has only {inputs.n_catalogs} catalogs, which is too few for any catalog "
                f"test to reject it at {settings.alpha:g}",
                about_model=True,
            )


def _by_model(option: object) -> object:
    if not isinstance(option, Mapping):
        return option
    return ", ".join(f"{value} for {name or 'the others'}" for name, value in option.items())


def _described(settings: ExperimentSettings, plan: Plan, windows: list[Period]) -> Fields:
    """The settings as the results and the report list them."""
    grid = plan.grid
    return {
        "period": str(span(windows)),
        "windows": len(windows),
        "cells": None if grid.lacks("space") else int(grid.in_use("space").sum()),
        "lowest magnitude": grid.min_magnitude,
        "forecast period": _by_model(settings.forecast_period),
        **({} if settings.scale is None else {"scale": _by_model(settings.scale)}),
        "benchmark": settings.benchmark,
        **settings.described_targets(),
        "marginal": plan.marginal,
        "rate_floor": settings.rate_floor,
        "alpha": settings.alpha,
        "alternative": settings.alternative,
        "num_simulations": settings.num_simulations,
        "seed": settings.seed,
    }


def _results_of_bins(
    named: dict[str, GivenModel],
    unread: list[str],
    catalog: ObservedCatalog,
    settings: ExperimentSettings,
    failures: list[str],
    *,
    drawn: bool,
) -> ExperimentResults:
    if settings.pattern is None and any(isinstance(each, ReadModel) for each in named.values()):
        settings = replace(settings, window=None)  # it gave the length of a table's windows
    cached_in = settings.out if settings.cache else None
    with pool_for(settings) as pool, opened_store(cached_in, anew=settings.recompute) as store:
        baselines, earlier = chosen_baselines(settings, named), None
        members = chosen_weights(settings, [*named, *baselines])
        models, windows, observed = _arranged(named, catalog, settings, failures)
        _check_benchmark(settings, [*named, *unread, *baselines, *[ENSEMBLE] * bool(members)])
        smoothed = [name for name, kind in baselines.items() if kind == "smoothed"]
        usual = [*smoothed, *baselines, models[0].name][0]
        settings = replace(settings, benchmark=settings.benchmark or usual)
        if settings.earlier_catalog is not None:
            earlier = _read(settings.earlier_catalog)
            earlier = settings.targets_for(earlier).observed(earlier, models[0].grid)
            settings.earlier_catalog = earlier
        if baselines:
            lowest = settings.baseline_magnitude
            models += baseline_models(baselines, models, observed, earlier, lowest)

        execution = Execution({model.name: model for model in models}, observed, pool, store)
        weights = add_ensemble(members, execution, settings.marginal, failures) if members else None
        models = list(execution.models.values())
        plan, summaries = _summarise(models, settings, execution, failures)
        _note_coverage(plan, observed, windows)
        _note_levels(plan, settings)
        results = Conclusions(plan, summaries, failures).results(
            models,
            _described(settings, plan, windows),
            asked_for=settings.diagnostics is not None,
            drawn=drawn,
        )
        if weights is not None:
            results.diagnostics.setdefault(ENSEMBLE, {})["weights"] = weights
            results.diagrams.append(weights)
        if baselines:
            results.settings["baselines"] = ", ".join(baselines)
            results.baselines = {name: execution.models[name].as_issued() for name in baselines}
        results.reused = execution.reused
    return results


def evaluated(
    given: GivenModels, catalog: Catalog | StrPath, settings: ExperimentSettings, *, drawn: bool
) -> ExperimentResults:
    """The results, not yet written; with the usual maps and diagrams if they are to be `drawn`."""
    with collected_warnings() as caught, showing_progress(settings.verbose):
        failures = list[str]()
        named, unread = with_models_of_files(by_name(given), settings, failures)
        observed = _read(catalog)
        if unbinned := without_bins(named):
            _check_benchmark(settings, [*named, *unread])
            results = results_without_bins(unbinned, named, observed, settings, failures)
        else:
            results = _results_of_bins(named, unread, observed, settings, failures, drawn=drawn)
        source = str(catalog) if isinstance(catalog, str | os.PathLike) else None
        results.settings = {"catalog": source or observed.name, **results.settings}
        results.notes = _notes(caught)
    return results


@contextmanager
def folder_for(
    given: GivenModels, settings: ExperimentSettings, *other_inputs: object
) -> Iterator[OutputFolder]:
    """The run's folder. A file that is in the way is refused now, and not after hours of work."""
    models = list(by_name(given).values())
    sources = [source for each in models for source in getattr(each, "sources", None) or ()]
    inputs = [*models, *(getattr(source, "path", None) for source in sources), *other_inputs]
    inputs += [settings.region, settings.completeness, settings.earlier_catalog]
    with claimed(settings.out, inputs) as folder:
        folder.check_free([INDEX, TABLE, *[REPORT] * settings.report])
        yield folder


def run(
    given: GivenModels, catalog: Catalog | StrPath, settings: ExperimentSettings
) -> ExperimentResults:
    with folder_for(given, settings, catalog) as folder:
        results = evaluated(given, catalog, settings, drawn=settings.report)
        results.notes += folder.notes
        with folder.replacing() as new, showing_progress(settings.verbose):
            write_results(results, new, baselines=settings.save_baselines)
            if settings.report:
                write_report(results, new / REPORT)
    return results
