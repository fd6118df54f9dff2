"""The scores that a count forecast's statements support. Each is a mean over its counts."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.checks import checked_floor
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import InfiniteScoreWarning, InputError, each_warning_once, warn
from csep_scores._core.parallel import batches
from csep_scores._core.statements import AREA_COUNTS
from csep_scores._core.wording import counted, keyword
from csep_scores._forecasts.count_statements import Histogram, Statements
from csep_scores._forecasts.series import Forecasts
from csep_scores.counts._inputs import CountInputs, CountOptions, count_inputs, on_common_levels
from csep_scores.engine.inputs import Fields
from csep_scores.engine.registry import describe, evaluation
from csep_scores.results import ScoreResult
from csep_scores.rules.laws import bounded

OF_LOG_COUNTS = "quantile_score:log"
_GNEITING = "Gneiting and Raftery (2007)"


def _of_histograms(
    score: Callable[[Histogram, float], float], rows: Statements, observed: np.ndarray
) -> np.ndarray:
    pairs = zip(rows.histograms, observed.tolist(), strict=True)
    return np.array([np.nan if each is None else score(each, count) for each, count in pairs])


def _brier(
    rows: Statements, observed: np.ndarray, *, rate_floor: float | None = None, fair: bool = False
) -> np.ndarray:
    probability = bounded(rows["probability"], checked_floor(rate_floor))
    scores = (probability - (observed > 0)) ** 2
    for row in np.flatnonzero(rows.histograms) if fair else ():
        others = rows.histograms[row].size - 1 or np.nan
        scores[row] -= probability[row] * (1 - probability[row]) / others
    return scores


def _binary_log(
    rows: Statements, observed: np.ndarray, *, rate_floor: float | None = None
) -> np.ndarray:
    probability = bounded(rows["probability"], checked_floor(rate_floor))
    with np.errstate(divide="ignore"):
        return 0.0 - np.where(observed > 0, np.log(probability), np.log1p(-probability))


def _range(rows: Statements, observed: np.ndarray, *, alpha: float = 0.05) -> np.ndarray:
    lower, upper = rows["lower"], rows["upper"]
    if alpha != 0.05:
        lower, upper = rows.at_levels(_levels([alpha / 2, 1 - alpha / 2])).quantiles.T.astype(float)
    missed = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return upper - lower + 2 / alpha * missed


def _levels(given: ArrayLike) -> np.ndarray:
    levels = np.unique(np.round(np.asarray(given, float), 9))
    if not (levels.size and ((levels > 0) & (levels < 1)).all()):
        raise InputError(f"the levels of quantiles must lie between 0 and 1, not {given!r}")
    return levels


def _quantiles(
    rows: Statements,
    observed: np.ndarray,
    *,
    levels: ArrayLike | None = None,
    log_scale: bool = False,
) -> np.ndarray:
    rows = rows if levels is None else rows.at_levels(_levels(levels))
    scale, scores = np.log1p if log_scale else np.asarray, np.empty(len(rows))
    for part in batches(len(rows), 512):
        excess = scale(rows.quantiles[part].astype(float)) - scale(observed[part, None])
        losses, n_stated = excess * ((excess > 0) - rows.levels), (excess == excess).sum(axis=1)
        is_enough = n_stated == len(rows.levels) if levels is not None else n_stated > 0
        scores[part] = 2 * np.nansum(losses, axis=1) / np.where(is_enough, n_stated, np.nan)
    return scores


def _log(rows: Statements, observed: np.ndarray, *, rate_floor: float | None = None) -> np.ndarray:
    shares = _of_histograms(
        lambda h, n: h.simulations[h.counts == n].sum() / h.size, rows, observed
    )
    with np.errstate(divide="ignore"):
        return 0.0 - np.log(bounded(shares, checked_floor(rate_floor)))


class CountScore(NamedTuple):
    """`rule` gives each count's score from the statements and the counts; NaN if unstated."""

    name: str
    needs: str
    rule: Callable[..., np.ndarray]


COUNT_SCORES = {
    "brier_score": CountScore("Brier score", "a probability", _brier),
    "interval_score": CountScore("Binary log score", "a probability", _binary_log),
    "prediction_interval_score": CountScore(
        "Prediction-interval score", "a range of that coverage", _range
    ),
    "quantile_score": CountScore("Quantile score", "quantiles at those levels", _quantiles),
    "crps": CountScore("CRPS", "simulated counts", partial(_of_histograms, Histogram.crps)),
    "log_score": CountScore(
        "Log score", "simulated counts (interval_score is the log score of a probability)", _log
    ),
}


def usual_scores(models: Sequence[CountInputs]) -> list[str]:
    """The labels of the default scores. The first is the one for "auto".

    That is the quantile score of log counts if every count has quantiles. On the plain scale the
    one sequence with most events would decide.
    """
    has_quantiles = all((~np.isnan(each.rows.quantiles)).any(axis=1).all() for each in models)
    labels = [OF_LOG_COUNTS, "prediction_interval_score", "crps", "brier_score", "interval_score"]
    return labels if has_quantiles else list(dict.fromkeys(["brier_score", *labels]))


def stated_part(inputs: CountInputs, score: str, options: Fields) -> tuple[CountInputs, np.ndarray]:
    """The counts that state what the score needs, and their scores."""
    title, needs, rule = COUNT_SCORES[score]
    scores, name = rule(inputs.rows, inputs.observed, **options), inputs.name or "the forecast"
    if any(
        each is not None and each.size == 1 for each in inputs.rows.histograms[np.isnan(scores)]
    ):
        needs = "two simulated counts or more for each window and magnitude"
    if not (stated := ~np.isnan(scores)).any():
        raise InputError(f"{score} needs {needs}, which {name} does not state")
    if not stated.all():
        warn(
            f"{title}: {(~stated).sum()} of the {len(scores)} counts of {name} lack {needs}, and "
            "are left out",
            ignored=True,
        )
    return inputs.take(stated), scores[stated]


def stated_parts(
    models: Sequence[CountInputs], score: str, options: Fields
) -> list[tuple[CountInputs, np.ndarray]]:
    """Of models that are set side by side, and so at the same levels of quantiles."""
    if score == "quantile_score" and options.get("levels") is None:
        models = on_common_levels(models)
    return [stated_part(each, score, options) for each in models]


def result_of(inputs: CountInputs, scores: np.ndarray, score: str, options: Fields) -> ScoreResult:
    name, reason = COUNT_SCORES[score].name + " of log counts" * options.get("log_scale", False), ""
    if (impossible := np.flatnonzero(np.isinf(scores))).size:
        row = impossible[0]
        reason = (
            f"the observed outcome had probability zero in {counted(len(impossible), 'count')}, "
            f"first in {inputs.periods[row]} from magnitude "
            f"{inputs.rows['min_magnitude'][row]:g}, with "
            f"{counted(inputs.observed[row], 'event')}. If probabilities were rounded to 0 or 1, "
            "rate_floor= bounds them; brier_score is always finite"
        )
        warn(f"{name} is infinite: {reason}", InfiniteScoreWarning)
    described = {key: describe(value) for key, value in options.items()} | {"per": "count"}
    return ScoreResult.from_windows(
        scores,
        name=name,
        evaluation=score,
        reason=reason,
        options=described,
        **inputs.description(),
    )


def _scored(
    score: str, forecast: Forecasts, catalog: Catalogs, scope: CountOptions, **options: object
) -> ScoreResult:
    (inputs,) = count_inputs([forecast], catalog, **scope)
    return result_of(*stated_part(inputs, score, options), score, options)


@evaluation("score", AREA_COUNTS, r"(p - [y>0])^2", "Brier (1950)")
def brier_score(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    rate_floor: float | None = None,
    fair: bool = False,
    **options: Unpack[CountOptions],
) -> ScoreResult:
    """The squared error of each count's probability of one event or more.

    See Also:
        `interval_score` is the log score of the same probabilities.
    """
    return _scored(
        "brier_score", forecast, observed_catalog, options, rate_floor=rate_floor, fair=fair
    )


@evaluation("score", AREA_COUNTS, r"-[y>0] \ln p - [y=0] \ln(1-p)", _GNEITING)
def interval_score(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    rate_floor: float | None = None,
    **options: Unpack[CountOptions],
) -> ScoreResult:
    """The binary log score of each count's probability of one event or more.

    The package scoringrules uses this name for the score that is `prediction_interval_score` here.

    See Also:
        `brier_score` is always finite.
    """
    return _scored("interval_score", forecast, observed_catalog, options, rate_floor=rate_floor)


@evaluation(
    "score", AREA_COUNTS, r"u - l + \tfrac2\alpha (l - y)_+ + \tfrac2\alpha (y - u)_+", _GNEITING
)
def prediction_interval_score(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    alpha: float = 0.05,
    **options: Unpack[CountOptions],
) -> ScoreResult:
    """The width of each count's range, plus a penalty for missing.

    See Also:
        `coverage_test` asks whether the ranges miss too often.
    """
    return _scored("prediction_interval_score", forecast, observed_catalog, options, alpha=alpha)


@evaluation("score", AREA_COUNTS, r"E|X - y| - \tfrac12 E|X - X'|", _GNEITING)
def crps(
    forecast: Forecasts, observed_catalog: Catalogs, **options: Unpack[CountOptions]
) -> ScoreResult:
    """The fair continuous ranked probability score of simulated counts.

    See Also:
        `quantile_score` needs only quantiles.
    """
    return _scored("crps", forecast, observed_catalog, options)


@evaluation("score", AREA_COUNTS, r"-\ln P(Y = y)", _GNEITING)
def log_score(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    rate_floor: float | None = None,
    **options: Unpack[CountOptions],
) -> ScoreResult:
    """Minus the logarithm of the share of simulations that gave the observed count.

    See Also:
        `crps` is always finite.
    """
    return _scored("log_score", forecast, observed_catalog, options, rate_floor=rate_floor)


@evaluation(
    "score", AREA_COUNTS, r"2\operatorname{mean}_\tau ([y < q_\tau] - \tau)(q_\tau - y)", _GNEITING
)
def quantile_score(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    levels: ArrayLike | None = None,
    log_scale: bool = False,
    **options: Unpack[CountOptions],
) -> ScoreResult:
    """Twice the mean pinball score of a count forecast's quantiles.

    With many evenly spaced levels it approaches the CRPS. Scores at different levels cannot be
    compared, so `compare` and the rankings use the levels that all models state.

    Args:
        forecast: A `CountForecast`, or a list of them.
        observed_catalog: A pyCSEP catalog, a DataFrame or an ObsPy `Catalog`.
        levels: The probabilities of the quantiles to score. By default all that the forecast
            states: its fractiles, its median, and the ends of its range as 0.025 and 0.975. For
            simulated counts they are 0.01, 0.015, ..., 0.99.
        log_scale: Score ln(1 + count) instead of the count. The score stays proper, and an error of
            a factor of two then costs about the same at 10 events as at 1,000.

    Returns:
        A `ScoreResult`. Its `per_window` has a score for each row of `count_table`.

    See Also:
        `pinball_score` gives the formula for one quantile. `count_table` lists every count with its
        scores.

    Example:
        >>> import csep_scores as cs
        >>> stated = {"start": "2020-01-01", "end": "2020-01-08", "min_magnitude": 5, "median": 1}
        >>> forecast = cs.CountForecast(stated, circle=(1, 1, 200))
        >>> cs.quantile_score(forecast, cs.datasets.toy_catalog(), until="2020-01-08").score
        2.0
    """
    return _scored(
        "quantile_score", forecast, observed_catalog, options, levels=levels, log_scale=log_scale
    )


def table_of(inputs: CountInputs, rate_floor: float | None) -> pd.DataFrame:
    table = inputs.table()
    for score, (_, _, rule) in COUNT_SCORES.items():
        options = {"rate_floor": rate_floor} if rule in (_brier, _binary_log, _log) else {}
        if not np.isnan(scores := rule(inputs.rows, inputs.observed, **options)).all():
            table["binary_log_score" if score == "interval_score" else score] = scores
    if "quantile_score" in table:
        table[OF_LOG_COUNTS] = _quantiles(inputs.rows, inputs.observed, log_scale=True)
    if infinite := np.isinf(table.filter(like="log_score")).any(axis=1).sum():
        warn(
            f"in {counted(infinite, 'count')}, {inputs.name or 'the forecast'} gave probability "
            f"zero to what happened, so a log score is infinite; {keyword('rate_floor')} bounds "
            "probabilities that were rounded to 0 or 1",
            InfiniteScoreWarning,
        )
    return table


@documented
def count_table(
    forecasts: Forecasts,
    observed_catalog: Catalogs,
    *,
    rate_floor: float | None = None,
    **options: Unpack[CountOptions],
) -> pd.DataFrame:
    """A table of what count forecasts stated, what happened, and the scores.

    If a forecast for one window and magnitude was issued twice, the later one is used.

    Args:
        forecasts: One model's `CountForecast`, or a list of them.
        observed_catalog: A pyCSEP catalog, a DataFrame or an ObsPy `Catalog`.
        rate_floor: Keep the probabilities about this far from 0 and 1, in case they were rounded to
            those values.

    Returns:
        A row for each window and magnitude, in time order: `sequence`, `issued`, `start` and `end`
        in UTC, the `window` as its length in words, `min_magnitude`, `max_magnitude`, `observed`,
        `probability`, `lower`, `upper` and `inside`. Then those of `brier_score`,
        `binary_log_score`, `prediction_interval_score`, `quantile_score`, `crps` and `log_score`
        that the statements support, and `quantile_score:log` with `log_scale`.

    See Also:
        `range_diagram` draws the ranges, and `coverage_test` tests them.

    Example:
        >>> import csep_scores as cs
        >>> week = {"start": "2020-01-01", "end": "2020-01-08", "min_magnitude": [5, 6]}
        >>> stated = {"probability": [0.9, 0.2], "lower": [0, 0], "upper": [9, 2]}
        >>> forecast = cs.CountForecast(week | stated, circle=(1, 1, 200))
        >>> table = cs.count_table(forecast, cs.datasets.toy_catalog(), until="2020-01-08")
        >>> table[["min_magnitude", "observed", "inside", "brier_score"]]
           min_magnitude  observed  inside  brier_score
        0            5.0         3    True         0.01
        1            6.0         0    True         0.04
    """
    with each_warning_once():
        return table_of(count_inputs([forecasts], observed_catalog, **options)[0], rate_floor)
