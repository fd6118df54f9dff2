"""Any score as a series over windows, for one forecast or for several that must match."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from csep_scores import registry
from csep_scores._core.door import Catalogs, Forecasts, all_aligned
from csep_scores._core.errors import InputError
from csep_scores._core.parallel import Seed, resolve_seed
from csep_scores._core.periods import Period, horizon_of
from csep_scores.results import Result, ScoreResult

Score = str | Callable[..., Any]


def score_all(
    forecasts: Sequence[Forecasts],
    catalog: Catalogs,
    score: Score,
    options: dict[str, Any],
    seed: Seed = None,
) -> list[ScoreResult]:
    """One score of forecasts with the same windows and bins, on common random numbers."""
    seed = resolve_seed(seed)
    return [_score(series, catalog, score, options, seed) for series in all_aligned(forecasts)]


def _score(
    forecast: Forecasts, catalog: Catalogs, score: Score, options: dict[str, Any], seed: int
) -> ScoreResult:
    if not isinstance(score, str):
        known = (entry.name for entry in registry.evaluations() if entry.function is score)
        score = next(known, score)
    function = registry.lookup(score, forecast).function if isinstance(score, str) else score
    if not callable(function):
        raise InputError(f"score must be a score's name or a function, not {score!r}")
    if "seed" in inspect.signature(function).parameters:
        options = {**options, "seed": seed}
    if not isinstance(score, str):
        name = getattr(score, "__name__", "score")
        return registry._score_each_window(score, name, forecast, catalog, **options)
    if registry.lookup(score, forecast).kind != "score":
        scores = ", ".join(registry.available(forecast, kind="score"))
        raise InputError(f"{score} is not a score; the scores are {scores}")
    return registry.evaluate(score, forecast, catalog, **options)


def periods_of(result: Result) -> list[Period]:
    return [Period.between(start or None, end or None) for start, end in result.windows]


def in_time_order(results: Sequence[ScoreResult]) -> tuple[np.ndarray, int]:
    """Scores as (forecasts, windows) in time order, and the horizon of those windows."""
    periods = periods_of(results[0])
    scores = np.array([result.per_window for result in results])
    if not periods or any(period.length is None for period in periods):
        return scores, 1
    order = sorted(range(len(periods)), key=periods.__getitem__)
    return scores[:, order], horizon_of(periods)
