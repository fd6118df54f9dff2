"""Any score, by name or as a function, for one model or for several that must match."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from csep_scores._catalogs.observed import Catalogs, observed_catalogs
from csep_scores._core.errors import InputError
from csep_scores._core.parallel import Seed, resolve_seed
from csep_scores._core.periods import Period, horizon_of, time_order
from csep_scores._core.statements import (
    ANY_EVENT,
    AREA_COUNTS,
    EXPECTED_COUNTS,
    OWN_CATALOGS,
    SCORABLE,
)
from csep_scores._forecasts.protocol import FORECAST_TYPES
from csep_scores._forecasts.series import Forecasts, ForecastSeries
from csep_scores.engine.assumptions import warn_of_unequal_catalogs
from csep_scores.engine.inputs import side_by_side
from csep_scores.engine.registry import Evaluation, evaluations, lookup, steps_of
from csep_scores.engine.steps import Steps
from csep_scores.results import Result, ScoreResult
from csep_scores.scores.smoothed_poisson import PAIR_SCORE, PairScore

Score = str | Callable[..., object]
_LOG_BASED = ("poisson_score", "log_score", "interval_score", "dawid_sebastiani_score")


def chosen_score(score: Score, models: Sequence[ForecastSeries]) -> Score:
    """The score itself or, for "auto", the one that suits what these models state.

    The Poisson score is the usual one in seismology. But neither it nor the binary log score can be
    estimated without bias from a finite number of catalogs.
    """
    if score == "poisson_score" and any(
        ANY_EVENT in model.states and EXPECTED_COUNTS not in model.states for model in models
    ):
        raise InputError(
            "the Poisson score needs expected counts, which a probability forecast does not state; "
            "pass score='interval_score' or score='brier_score'"
        )
    if not isinstance(score, str) or score != "auto":
        return score
    simulated = any(OWN_CATALOGS in model.states for model in models)
    if all(EXPECTED_COUNTS in model.states for model in models):
        return PAIR_SCORE if simulated else "poisson_score"
    if unscored := [model for model in models if SCORABLE not in model.states]:
        raise InputError(
            f"{unscored[0].label()} only orders the cells, so no proper score can judge it; see "
            "roc_diagram and molchan_diagram"
        )
    return "brier_score" if simulated else "interval_score"


def score_entry(score: Score, forecast: Forecasts) -> Evaluation:
    """The registered score for this forecast, or an entry for a function that is not."""
    if not isinstance(score, str):
        score = next((entry.name for entry in evaluations() if entry.function is score), score)
    if callable(score):
        name = getattr(score, "__name__", "score")
        return Evaluation(
            name=name,
            function=score,
            kind="score",
            forecast_types=tuple(FORECAST_TYPES),
            windows=False,
            formula="",
            reference="",
        )
    if not isinstance(score, str):
        raise InputError(f"score must be a score's name or a function, not {score!r}")
    if score in ("auto", PAIR_SCORE):
        raise InputError(f"score={score!r} exists only for a pair of forecasts, as in compare")
    entry = lookup(score, forecast)
    if entry.kind != "score":
        names = dict.fromkeys(each.name for each in evaluations() if each.kind == "score")
        raise InputError(f"{score} is not a score; the scores are {', '.join(names)}")
    return entry


def fair_by_default(
    entry: Evaluation, forecast: ForecastSeries, options: Mapping[str, object]
) -> dict[str, object]:
    """The options for a score that sets this model beside others."""
    if entry.accepts("fair") and forecast.states & {OWN_CATALOGS, AREA_COUNTS}:
        return {"fair": True, **options}
    return dict(options)


def score_steps(
    forecast: Forecasts, catalog: Catalogs, score: Score, options: Mapping[str, object], seed: int
) -> Steps[ScoreResult]:
    entry = score_entry(score, forecast)
    seeded = {"seed": seed} if entry.accepts("seed") else {}
    return steps_of(entry, forecast, catalog, **options, **seeded)


def scores_of(
    models: Sequence[Forecasts],
    catalog: Catalogs,
    score: Score,
    options: Mapping[str, object],
    seed: Seed = None,
) -> list[Steps[ScoreResult]]:
    """One score of models with the same windows and bins, on common random numbers.

    It is fair to catalog forecasts where it can be, and warns where it cannot.
    """
    seed, catalog = resolve_seed(seed), observed_catalogs(catalog)
    series = side_by_side(models)
    score = chosen_score(score, series)
    if score == PAIR_SCORE:
        return PairScore(series, catalog, options).results()
    return fair_scores(series, catalog, score, options, seed)


def fair_scores(
    models: Sequence[ForecastSeries],
    catalog: Catalogs,
    score: Score,
    options: Mapping[str, object],
    seed: int,
) -> list[Steps[ScoreResult]]:
    """As `scores_of`, but each model keeps its own windows."""
    every = []
    for model in models:
        entry = score_entry(score, model)
        every.append(
            score_steps(model, catalog, score, fair_by_default(entry, model, options), seed)
        )
    if entry.name not in _LOG_BASED:
        return every
    inputs = [each.inputs for steps in every for each in steps.passes()]

    def checked(result: ScoreResult) -> ScoreResult:
        warn_of_unequal_catalogs(f"the {result.name}", inputs)
        return result

    return [Steps(checked, every[0]), *every[1:]]


def periods_of(result: Result) -> list[Period]:
    return [Period.from_texts(*window) for window in result.windows]


def scores_in_time_order(results: Sequence[ScoreResult]) -> tuple[np.ndarray, int]:
    """Scores as (models, windows) in time order, and the horizon of those windows."""
    periods = periods_of(results[0])
    scores = np.array([result.per_window for result in results])
    return (scores[:, time_order(periods)], horizon_of(periods)) if periods else (scores, 1)
