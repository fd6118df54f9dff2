"""Our evaluations in the forms that floatCSEP calls."""

import copy
import json
import re
from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from csep.core.forecasts import CatalogForecast

from csep_scores import registry
from csep_scores._catalogs.observed import Catalog
from csep_scores._core.errors import InputError
from csep_scores._core.periods import Duration, Period, is_nested
from csep_scores._core.times import Time
from csep_scores._core.wording import counted, notes_of
from csep_scores._forecasts.protocol import Forecast, cut_to_periods
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.consistency.combining import OVER_ALL_WINDOWS, combine_tests
from csep_scores.consistency.pvalues import drawable
from csep_scores.experiment.pending import Clock
from csep_scores.results import (
    ComparisonResult,
    ConsistencyResult,
    DiagnosticResult,
    Result,
    ScoreResult,
)
from csep_scores.scores.selection import fair_by_default

# floatCSEP reloads only pyCSEP's fields, so ours travel behind this mark in `obs_catalog_repr`.
_MARK = "\ncsep_scores:"
_OVER_WINDOWS = {
    "diebold_mariano_test",
    "permutation_test",
    "anytime_valid_test",
    "cumulative_score_differences",
}


def _packed(result: Any) -> Any:
    if not isinstance(result, Result):
        return result
    if not len(result.test_distribution):
        # `floatcsep reproduce` reads the first value of every distribution.
        result.test_distribution = (np.nan,)
    result.obs_catalog_repr += _MARK + json.dumps(result.to_dict()["csep_scores"])
    return result


def restored(result: Any) -> Any:
    """Our result again, from what floatCSEP reloaded. Another result is returned as it is."""
    text, marked, ours = str(result.obs_catalog_repr).partition(_MARK)
    if not marked:
        return result
    return Result.from_dict(
        {**result.to_dict(), "obs_catalog_repr": text, "csep_scores": json.loads(ours)}
    )


def _repaired(forecast: Forecast, n_cat: int | None) -> Forecast:
    if isinstance(forecast, Sequence):
        return [_repaired(each, n_cat) for each in forecast]
    if not isinstance(forecast, CatalogForecast):
        return forecast
    forecast = copy.copy(forecast)
    forecast.n_cat = n_cat or forecast.n_cat
    if hasattr(forecast.name, "polygons"):
        # For a sequence of windows, floatCSEP passes the region in the place of the name.
        stem = Path(forecast.filename).name
        forecast.region, forecast.name = forecast.name, re.split(r"_\d{4}-\d\d-\d\d_", stem)[0]
    return forecast


def _run(name: str, *inputs: Any, n_cat: int | None = None, seed: int = 0, **options: Any) -> Any:
    """With the defaults and the seeds of `run_experiment`, so that both give the same numbers."""
    *forecasts, catalog = inputs
    forecast, *benchmark = _repaired(forecasts, n_cat)
    entry = registry.lookup(name, forecast)
    if entry.accepts("seed"):
        options["seed"] = seed if isinstance(forecast, list) else Period.of(forecast).seed(seed)
    if entry.kind == "consistency" and entry.accepts("num_simulations"):
        options.setdefault("num_simulations", 10_000)
    if entry.kind == "score":
        options = fair_by_default(entry, ForecastSeries.of(forecast), options)
    return registry.evaluate(name, forecast, *benchmark, catalog, **options)


def _unnested(inputs: Sequence[Any], *, in_increments: bool) -> Sequence[Any]:
    """Of floatCSEP's cumulative windows only the longest, which contains all the others."""
    *models, catalogs = inputs
    periods = [Period.of(forecast) for forecast in models[0]]
    if not is_nested(periods):
        return inputs
    longest = max(range(len(periods)), key=periods.__getitem__)
    if not in_increments:
        return [[each[longest]] for each in inputs]
    edges = [periods[0].start, *sorted({period.limits[1] for period in periods})]
    increments = [Period(*map(int, pair)) for pair in pairwise(edges)]  # type: ignore[arg-type]
    return [*(cut_to_periods(model[longest], increments) for model in models), catalogs[longest]]


def _over_windows(entry: registry.Evaluation, *inputs: Any, **options: Any) -> Any:
    is_test = entry.kind == "consistency"
    repaired = _repaired(inputs[:-1], options.get("n_cat"))
    *models, catalogs = _unnested([*repaired, inputs[-1]], in_increments=not is_test)
    if not is_test or entry.name in OVER_ALL_WINDOWS:
        return _run(entry.name, *models, catalogs, **options)
    tests = [_run(entry.name, *each, **options) for each in zip(*models, catalogs, strict=True)]
    return tests[0] if len(tests) == 1 else combine_tests(tests, seed=options.get("seed", 0))


def _not_yet(result: Result, reason: str) -> Result:
    """A result of the same kind with no number or verdict, which floatCSEP can save and plot."""
    kept = "name", "sim_name", "obs_name", "min_mw", "evaluation", "windows", "options"
    fields = {
        key: getattr(result, key) for key in (*kept, "key", "alpha", "unit") if key in vars(result)
    }
    fields |= {"status": "not-valid", "reason": reason}
    if isinstance(result, ConsistencyResult):
        return drawable(ConsistencyResult(quantile=np.nan, **fields))
    if isinstance(result, ComparisonResult):
        return ComparisonResult(test_distribution=(np.nan, np.nan), quantile=np.nan, **fields)
    if isinstance(result, ScoreResult):
        return ScoreResult(score=np.nan, per_window=np.full(len(result.windows), np.nan), **fields)
    return DiagnosticResult(**{key: fields[key] for key in (*kept, "status", "reason")})


def _when_ended(
    evaluate: Callable[..., Any],
    *inputs: Any,
    as_of: Time = None,
    waiting_period: Duration = None,
    **options: object,
) -> Any:
    """Evaluate the windows that have ended. With none, the result is not valid."""
    is_sequence = isinstance(inputs[0], Sequence)
    forecasts, catalogs = (each if is_sequence else [each] for each in (inputs[0], inputs[-1]))
    last = max(
        (each.get_epoch_times().max() for each in catalogs if each.event_count), default=None
    )
    clock = Clock.of(as_of, waiting_period, last)
    ended = [not clock.is_pending(Period.of(each)) for each in forecasts]
    note = f"{counted(ended.count(False), 'window')} left out. A window is pending if "
    note += clock.why_pending()
    if not any(ended):
        result = evaluate(*inputs, **options)
        return _not_yet(result, note) if isinstance(result, Result) else result
    if all(ended):
        return evaluate(*inputs, **options)
    result = evaluate(*([*compress(each, ended)] for each in inputs), **options)
    if isinstance(result, Result):
        result.reason = notes_of(result.reason, note)
    return result


def registrations_of(entry: registry.Evaluation) -> dict[str, tuple[str, Callable[..., Any]]]:
    """By name: floatCSEP's type of evaluation, and the function that it will call."""

    def plain(*inputs: Any, **options: Any) -> Any:
        return _packed(_when_ended(partial(_run, entry.name), *inputs, **options))

    def sequential(*inputs: Any, **options: Any) -> Any:
        return _packed(_when_ended(partial(_over_windows, entry), *inputs, **options))

    if entry.forecast_types == ("count",):
        return {}  # floatCSEP has no such forecasts
    if entry.name in _OVER_WINDOWS:
        return {entry.name: ("sequential_comparative", sequential)}
    types = (
        ("comparative", "sequential_comparative")
        if entry.needs_benchmark
        else ("consistency", "sequential")
    )
    return {entry.name: (types[0], plain), f"sequential_{entry.name}": (types[1], sequential)}


def comparison_matrix(
    forecast: Forecast,
    benchmark_forecasts: Sequence[Forecast],
    catalog: Catalog,
    *,
    test: str = "paired_t_test",
    **options: Any,
) -> Any:
    """One model against every model in the last window: floatCSEP's batch type."""
    if registry.lookup(test).kind != "comparison" or test == "information_gain":
        raise InputError(
            f"test must be a comparison, such as paired_t_test or w_test, not {test!r}"
        )
    results = [
        _when_ended(partial(_run, test), forecast, other, catalog, **options)
        for other in benchmark_forecasts
    ]
    table = pd.DataFrame(
        [(r.observed_statistic, r.pvalue, r.preferred is not None) for r in results],
        columns=["gain", "pvalue", "significant"],
        index=pd.Index([str(r.sim_name[1]) for r in results], name="benchmark"),
    )
    return _packed(
        DiagnosticResult(
            name=results[0].name,
            sim_name=forecast.name,
            obs_name=catalog.name,
            observed_statistic=tuple(table["gain"]),
            options=results[0].options,
            data={"table": table, "unit": results[0].unit},
        )
    )
