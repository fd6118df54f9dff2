"""An experiment whose models have bins: open, arrange, plan, summarise and conclude."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from csep_scores._catalogs.observed import ObservedCatalog, within
from csep_scores._core.errors import InputError
from csep_scores._core.files import digest
from csep_scores._core.grid import Grid
from csep_scores._core.periods import Period, span
from csep_scores._core.wording import joined
from csep_scores._forecasts.protocol import FORECAST_TYPES
from csep_scores._settings.declaration import check_applies
from csep_scores.engine.inputs import Fields
from csep_scores.engine.steps import EachWindow, Summaries
from csep_scores.experiment._baselines import baseline_models, chosen_baselines
from csep_scores.experiment._bins import share_bins
from csep_scores.experiment._conclusions import Conclusions
from csep_scores.experiment._context import RunState, observed_of
from csep_scores.experiment._ensemble import ENSEMBLE, add_ensemble, chosen_weights
from csep_scores.experiment._execution import Execution
from csep_scores.experiment._missing import add_coverage, note_stand_ins, stand_in
from csep_scores.experiment._model_files import ReadModel
from csep_scores.experiment._notes import note_few_catalogs, note_idle_for_tests, note_windows
from csep_scores.experiment._plan import Plan
from csep_scores.experiment._pool import pool_for
from csep_scores.experiment._schedule import arrange_windows
from csep_scores.experiment._suite import has_magnitudes
from csep_scores.experiment.models import Model, open_models
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.results import ExperimentResults


def _arranged(
    run: RunState, settings: ExperimentSettings
) -> tuple[list[Model], list[Period], ObservedCatalog]:
    """The models on the same bins, the windows, and the catalog cut as the models are."""
    catalog, targets = run.catalog, settings.targets_for(run.catalog)
    models = open_models(run.models, settings, targets, run.failures)
    stated = set().union(*(model.states for model in models))
    if settings.baselines:
        stated |= FORECAST_TYPES["gridded"].states
    types = joined(sorted({model.forecast_type for model in models}))
    check_applies(
        settings, stated, types, are_all_known=len(models) == len(run.models) and not run.unread
    )
    run.record.forecasts = run.checksums.of_models(
        {
            model.name: {
                p: s
                for p, s in model.sources.items()
                if not model.is_series or settings.period.covers(p)
            }
            for model in models
        }
    )
    moves = share_bins(models, settings)
    windows = arrange_windows(models, settings, run.clock, run.failures)
    run.pending = {model.name: model.pending for model in models}
    for move in moves:
        move.explain(catalog)
    grid = models[0].grid
    if windows:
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
        stand_in(execution.models, settings)
        plan = Plan(models, execution.observed, settings)


def _by_model(option: object) -> object:
    if not isinstance(option, Mapping):
        return option
    return ", ".join(f"{value} for {name or 'the others'}" for name, value in option.items())


def _sizes_text(sizes: np.ndarray) -> str:
    return " to ".join(dict.fromkeys(f"{size:.4g}" for size in (sizes.min(), sizes.max())))


def _bins_in_words(grid: Grid) -> dict[str, str]:
    words = {}
    if not grid.lacks("space") and (in_use := grid.in_use("space")).any():
        west, south, east, north = grid.cells.bounds.T
        words["extent"] = (
            f"longitudes {west[in_use].min():g} to {east[in_use].max():g} and latitudes "
            f"{south[in_use].min():g} to {north[in_use].max():g}"
        )
        sides = (pd.unique((high - low)[in_use]) for low, high in ((west, east), (south, north)))
        words["cell size"] = f"{_sizes_text(np.concatenate([*sides]))}\N{DEGREE SIGN}"
    if has_magnitudes(grid):
        edges = grid.magnitudes[grid.in_use("magnitude")]
        words["magnitude bins"] = (
            f"{_sizes_text(np.diff(edges))} wide, with lower edges from {edges[0]:g} to "
            f"{edges[-1]:g}"
        )
    return words


def _described(settings: ExperimentSettings, plan: Plan, windows: list[Period]) -> Fields:
    """The settings as the results and the report list them."""
    grid = plan.grid
    return {
        "period": str(span(windows)),
        "windows": len(windows),
        "cells": None if grid.lacks("space") else int(grid.in_use("space").sum()),
        **_bins_in_words(grid),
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


def results_with_bins(run: RunState, *, drawn: bool) -> ExperimentResults:
    settings, failures = run.settings, run.failures
    if settings.pattern is None and any(
        isinstance(each, ReadModel) for each in run.models.values()
    ):
        settings = replace(settings, window=None)  # it gave the length of a table's windows
    with pool_for(settings) as pool:
        baselines, earlier = chosen_baselines(settings, run.models), None
        members = chosen_weights(settings, [*run.models, *baselines])
        models, windows, observed = _arranged(run, settings)
        run.check_benchmark(*baselines, *[ENSEMBLE] * bool(members))
        if not windows:
            return run.nothing_yet(
                {model.name: (model.origin, model.forecast_type) for model in models}
            )
        smoothed = [name for name, kind in baselines.items() if kind == "smoothed"]
        usual = [*smoothed, *baselines, models[0].name][0]
        settings = replace(settings, benchmark=settings.benchmark or usual)
        if settings.earlier_catalog is not None:
            earlier = observed_of(settings.earlier_catalog)
            earlier = settings.targets_for(earlier).observed(earlier, models[0].grid)
            settings.earlier_catalog = earlier
        if baselines:
            gaps = windows if settings.missing == "benchmark" else []
            lowest = settings.baseline_magnitude
            models += baseline_models(baselines, models, observed, earlier, lowest, gaps)

        execution = Execution({model.name: model for model in models}, observed, pool, run.store)
        stand_in(execution.models, settings)
        weights = add_ensemble(members, execution, settings.marginal, failures) if members else None
        models = list(execution.models.values())
        plan, summaries = _summarise(models, settings, execution, failures)
    note_stand_ins(models, settings.benchmark)
    note_windows(plan, observed, windows)
    note_idle_for_tests(plan, settings)
    note_few_catalogs(plan, settings)
    results = Conclusions(plan, summaries, failures).results(
        models,
        _described(settings, plan, windows),
        asked_for=settings.diagnostics is not None,
        drawn=drawn,
    )
    for ranking in filter(None, [results.ranking, results.gridded_ranking]):
        add_coverage(ranking, execution.models, windows, observed)
    if weights is not None:
        results.diagnostics.setdefault(ENSEMBLE, {})["weights"] = weights
        results.diagrams.append(weights)
    if baselines:
        results.settings["baselines"] = ", ".join(baselines)
        results.baselines = {name: execution.models[name].as_issued() for name in baselines}
    results.reused = execution.reused
    run.record.evaluated = span(windows)
    run.record.counted = observed.in_bins(plan.grid) & within(observed.events, [span(windows)])
    run.record.targets = digest(plan.grid.digest, settings.described_targets())
    return results
