"""Many evaluations of many models: the function behind `csep-scores evaluate`."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from csep_scores import io
from csep_scores._core.catalogs import observed_events
from csep_scores._core.checks import checked_floor
from csep_scores._core.errors import (
    InfiniteScoreWarning,
    InputError,
    InputWarning,
    check_choice,
    check_count,
    check_probability,
    collected_warnings,
    warn,
)
from csep_scores._core.files import StrPath
from csep_scores._core.forecasts import type_of
from csep_scores._core.grid import MARGINALS
from csep_scores._core.parallel import Seed, resolve_seed, simulation_count
from csep_scores._core.periods import Period, span
from csep_scores.experiment import _suite as suite
from csep_scores.experiment._execution import executor_for, records
from csep_scores.experiment._models import Duration, arrange_windows, open_models, shared_grid
from csep_scores.experiment._output import write_results
from csep_scores.experiment._sources import Cuts
from csep_scores.experiment._study import Study
from csep_scores.report._page import write_page
from csep_scores.results import ExperimentResults

_MOST_NOTES = 12


def _with_progress(outcomes: Iterable[Any], total: int) -> Iterable[Any]:
    return tqdm(outcomes, total=total, unit=" windows", delay=1, leave=False)


def _notes(caught: list[InputWarning]) -> list[str]:
    notes = list(dict.fromkeys(str(w) for w in caught if not isinstance(w, InfiniteScoreWarning)))
    if (extra := len(notes) - _MOST_NOTES) > 0:
        notes[_MOST_NOTES // 2 : -_MOST_NOTES // 2] = [f"({extra} more notes are not shown)"]
    return notes


def run_experiment(
    models: Any,
    catalog: Any,
    *,
    out: StrPath,
    start: datetime | str | None = None,
    end: datetime | str | None = None,
    window: Duration = None,
    step: Duration = None,
    forecast_period: Duration = None,
    benchmark: str | None = None,
    region: Any = None,
    magnitudes: ArrayLike | None = None,
    n_cat: int | None = None,
    min_depth: float | None = None,
    max_depth: float | None = None,
    max_magnitude: float | None = None,
    scores: Sequence[str] | None = None,
    tests: Sequence[str] | None = None,
    marginal: str | None = None,
    rate_floor: float | None = None,
    alpha: float = 0.05,
    num_simulations: int = 10_000,
    seed: Seed = 0,
    workers: int | None = None,
    executor: Any = None,
    report: bool = True,
    verbose: bool = False,
    read_options: dict[str, Any] | None = None,
) -> ExperimentResults:
    """Score, test and compare models, and write JSON results, a tidy CSV and a report.

    Each window's results are kept in `out`, so that a later run computes only what is new or has
    changed. A file that cannot be read, or a missing window, is listed in `failures` while the
    rest finish.

    Args:
        models: A list, or a dict by name. Each is a forecast file, a folder with one file per
            window, a forecast, or a list of forecasts.
        catalog: The observed catalog, or its file.
        out: The folder for the results.
        start: The start of the experiment, UTC. With no times, all is taken as it is.
        end: Its end.
        window: Split the period into windows of this length, such as "1D".
        step: The time between the windows' starts, if not their length.
        forecast_period: The time that the rates of a single gridded forecast are for, such as
            "5Y". By default its own period if it states one, or else `start` to `end`.
        benchmark: The name of the model to compare with; by default the first.
        region: The cells of catalog forecast files: whatever `io.load_region` takes, or a pyCSEP
            region. By default those of a gridded model, if there is one.
        magnitudes: Their magnitude edges.
        n_cat: Their number of catalogs, which a file does not show if its last ones are empty.
        min_depth: Leave out observed and simulated events above this depth, in km.
        max_depth: And those below this depth.
        max_magnitude: And those of at least this magnitude, with a gridded forecast's bins.
        scores: Names, each with an optional marginal, as in "crps:number". The first ranks.
        tests: Names of consistency tests; each model gets those that apply to it.
        marginal: The bins of the T and W tests and of scores that name none; by default the finest.
        rate_floor: See `BinOptions`.
        alpha: The level of all tests.
        num_simulations: For each simulated test in each window.
        seed: An int or a NumPy Generator.
        workers: Worker processes, each on one core. By default this process does the work.
        executor: A `concurrent.futures.Executor` or a Dask `Client` to use instead. Its workers
            must see the files at the same paths.
        report: Whether to write report.html.
        verbose: Show progress on standard error.
        read_options: Further options of `io.load_forecast`, for all forecast files.
    """
    check_probability("alpha", alpha)
    checked_floor(rate_floor)
    seed, whole, out = resolve_seed(seed), Period.between(start, end), Path(out)
    processes = 1 if workers is None else check_count("workers", workers, most=1024)
    edges = None if magnitudes is None else np.asarray(magnitudes, float).tolist()
    if isinstance(region, str | os.PathLike) and os.path.exists(region):
        region = os.path.abspath(region)
    reading = {**(read_options or {}), "region": region, "magnitudes": edges, "n_cat": n_cat}
    cuts, failures = Cuts(min_depth, max_depth, max_magnitude), list[str]()

    with collected_warnings() as caught, executor_for(processes, executor) as (pool, ahead):
        source = str(catalog) if isinstance(catalog, str | os.PathLike) else None
        catalog = io.load_catalog(source) if source else catalog
        opened = open_models(models, reading, failures)
        names = [model.name for model in opened]
        benchmark = names[0] if benchmark is None else benchmark
        if benchmark not in names and not any(f.startswith(f"{benchmark}: ") for f in failures):
            raise InputError(
                f"the benchmark {benchmark!r} is none of the models: {', '.join(names)}"
            )
        grid = shared_grid(opened, cuts)
        windows = arrange_windows(opened, whole, window, step, forecast_period)
        if missing := grid.lacks("space-magnitude"):
            warn(f"the forecasts have no {missing}, so less is run: give region= and magnitudes=")
        marginal = marginal or suite.finest_marginal(grid)
        check_choice("marginal", marginal, MARGINALS)
        grid.require(marginal, names[0])
        if scores is None:
            simulated = any(type_of(model.sample) == "catalog" for model in opened)
            one_file = len(windows) == 1 and not any(model.is_series for model in opened)
            scores = suite.default_scores(grid, simulated=simulated, one_window=one_file)
        scoring = {"marginal": marginal, "rate_floor": rate_floor}
        testing = {"alpha": alpha, "num_simulations": simulation_count(num_simulations)}
        study = Study(
            models=opened,
            windows=windows,
            events=observed_events(catalog),
            catalog_name=catalog.name,
            grid=grid,
            cuts=cuts,
            steps={
                model.name: (
                    suite.score_steps(scores, model.sample, scoring),
                    suite.test_steps(tests, model.sample, grid, testing),
                )
                for model in opened
            },
            benchmark=benchmark,
            alpha=alpha,
            seed=seed,
            failures=failures,
            **scoring,  # type: ignore[arg-type]
        )
        (out / "cache").mkdir(parents=True, exist_ok=True)
        tasks = study.tasks(alone=workers is None and executor is None)
        outcomes = records(tasks, out / "cache", pool, ahead)
        study.collect(_with_progress(outcomes, study.size()) if verbose else outcomes)
        settings = {
            "catalog": source or catalog.name,
            "period": str(span(windows)),
            "windows": len(windows),
            "cells": None if grid.lacks("space") else int(grid.in_use("space").sum()),
            "lowest magnitude": grid.min_magnitude,
            "forecast period": forecast_period,
            "benchmark": benchmark,
            **asdict(cuts),
            **scoring,
            **testing,
            "seed": seed,
        }
        results = study.results(settings, figures=report)
        results.notes, results.reused = _notes(caught), study.reused
        write_results(results, out, ["report.html"] * report)
        if report:
            # Matplotlib's settings are global, so figures go to no executor that may use threads.
            own_pool = pool is not None and executor is None
            write_page(results, out / "report.html", pool.map if own_pool else map)
    return results
