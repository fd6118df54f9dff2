"""Proper scores of the counts in a forecast's bins."""

from functools import partial
from typing import Unpack

import numpy as np

from csep_scores import rules
from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import check_probability
from csep_scores._forecasts.protocol import ANY_EVENT, COUNT_LAW, EXPECTED_COUNTS, POISSON_COUNTS
from csep_scores._forecasts.series import Forecasts, ForecastSeries
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import Steps
from csep_scores.results import ScoreResult
from csep_scores.rules.laws import CountLaw
from csep_scores.scores.binwise import (
    BinOptions,
    Undefined,
    binwise_score,
    brier_scores,
    quadratic_scores,
)

_BREHMER = "Brehmer et al. (2021)"
_GNEITING = "Gneiting and Raftery (2007)"


def _minus_log(rates: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return -np.log(rates)


@evaluation("score", EXPECTED_COUNTS, r"\sum x - y \ln x", _BREHMER)
def poisson_score(
    forecast: Forecasts, observed_catalog: Catalogs, **options: Unpack[BinOptions]
) -> Steps[ScoreResult]:
    """The Poisson bin score of the expected counts.

    The sum of x - y ln x over bins, with x the expected and y the observed count (Brehmer et al.,
    2021, eq. 18). It ranks forecasts of the mean soundly even when earthquakes cluster.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> round(cs.poisson_score(forecast, catalog).score, 4)
        4.8698
    """

    def rule(counts: np.ndarray, law: CountLaw) -> np.ndarray:
        scores, hit = law.mean.copy(), np.flatnonzero(counts > 0)
        scores[hit] = rules.poisson_score(counts[hit], law.mean[hit])
        return scores

    return binwise_score(
        "Poisson score", rule, forecast, observed_catalog, per_event=_minus_log, **options
    )


@evaluation("score", EXPECTED_COUNTS, r"\sum (x - y)^2", _BREHMER)
def quadratic_score(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    fair: bool = False,
    **options: Unpack[BinOptions],
) -> Steps[ScoreResult]:
    """The squared error of the expected counts.

    It is always finite, and weighs bins of high rate most.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> round(cs.quadratic_score(forecast, catalog, marginal="space").score, 4)
        1.5
    """
    rule = partial(quadratic_scores, fair=fair)
    return binwise_score(
        "Quadratic score", rule, forecast, observed_catalog, per_event=lambda x: -2 * x, **options
    )


@evaluation("score", ANY_EVENT, r"-\sum [y>0] \ln p + [y=0] \ln(1-p)", _BREHMER)
def interval_score(
    forecast: Forecasts, observed_catalog: Catalogs, **options: Unpack[BinOptions]
) -> Steps[ScoreResult]:
    """The binary log score of each bin's probability of at least one event.

    This is eq. 16 of Brehmer et al. (2021); with ``marginal="number"`` and a sequence of windows
    it is their temporal score, per window. It has nothing to do with `prediction_interval_score`.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> round(cs.interval_score(forecast, catalog).score, 4)
        3.7419
    """

    def rule(counts: np.ndarray, law: CountLaw) -> np.ndarray:
        # The law's own ln P(0) stays accurate where 1 - p rounds to zero.
        scores, hit = 0.0 - law.log_pmf(np.zeros_like(counts)), np.flatnonzero(counts > 0)
        if len(hit):
            scores[hit] = rules.binary_log_score(1, law.probability_of_any()[hit])
        return scores

    return binwise_score("Interval score", rule, forecast, observed_catalog, **options)


@evaluation("score", ANY_EVENT, r"\sum (p - [y>0])^2", "Brier (1950)")
def brier_score(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    fair: bool = False,
    **options: Unpack[BinOptions],
) -> Steps[ScoreResult]:
    """The squared error of each bin's probability of at least one event.

    The probability is 1 - exp(-x) on a grid, and the share of catalogs with an event for a
    catalog forecast.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> round(cs.brier_score(forecast, catalog).score, 4)
        1.2869
    """
    rule = partial(brier_scores, fair=fair)
    return binwise_score("Brier score", rule, forecast, observed_catalog, **options)


@evaluation("score", COUNT_LAW, r"-\sum \ln P(Y = y)", _GNEITING)
def log_score(
    forecast: Forecasts, observed_catalog: Catalogs, **options: Unpack[BinOptions]
) -> Steps[ScoreResult]:
    """Minus the log-probability of each bin's observed count.

    A catalog forecast scores infinity where none of its catalogs has exactly that count; `crps`
    does not.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> round(cs.log_score(forecast, catalog).score, 4)
        5.5629
    """

    def rule(counts: np.ndarray, law: CountLaw) -> np.ndarray:
        return 0.0 - law.log_pmf(counts)

    # Of Poisson counts, it differs from the Poisson score only by what all forecasts share.
    forecast = ForecastSeries.of(forecast)
    dispersed = options.get("dispersion") is not None or options.get("variance") is not None
    is_poisson = POISSON_COUNTS in forecast.states and not (dispersed or forecast.is_dispersed)
    per_event = _minus_log if is_poisson else None
    return binwise_score(
        "Log score", rule, forecast, observed_catalog, per_event=per_event, **options
    )


@evaluation("score", COUNT_LAW, r"\sum E|X - y| - \tfrac12 E|X - X'|", _GNEITING)
def crps(
    forecast: Forecasts, observed_catalog: Catalogs, **options: Unpack[BinOptions]
) -> Steps[ScoreResult]:
    """The continuous ranked probability score of each bin's count.

    It judges the whole distribution, in events, and is always finite. A catalog forecast gets the
    fair estimator. A gridded forecast is read as a Poisson law, so where events cluster this
    score prefers too low a mean.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> round(cs.crps(forecast, catalog, marginal="number").score, 4)
        0.6282
    """

    def rule(counts: np.ndarray, law: CountLaw) -> np.ndarray:
        if law.size == 1:
            raise Undefined("the fair CRPS needs at least two simulated catalogs")
        return law.crps(counts)

    return binwise_score("CRPS", rule, forecast, observed_catalog, **options)


@evaluation(
    "score", COUNT_LAW, r"\sum (y - x)^2 / \sigma^2 + \ln \sigma^2", "Dawid and Sebastiani (1999)"
)
def dawid_sebastiani_score(
    forecast: Forecasts, observed_catalog: Catalogs, **options: Unpack[BinOptions]
) -> Steps[ScoreResult]:
    """The score of the mean and the variance of each bin's count.

    A bin with no variance makes it infinite if the count there is wrong, and not valid
    otherwise.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> round(cs.dawid_sebastiani_score(forecast, catalog, marginal="number").score, 4)
        1.8094
    """

    def rule(counts: np.ndarray, law: CountLaw) -> np.ndarray:
        return rules.dawid_sebastiani_score(counts, law.mean, law.variance)

    return binwise_score("Dawid-Sebastiani score", rule, forecast, observed_catalog, **options)


@evaluation("score", COUNT_LAW, r"\sum |q_{1/2} - y|", _GNEITING)
def absolute_error(
    forecast: Forecasts, observed_catalog: Catalogs, **options: Unpack[BinOptions]
) -> Steps[ScoreResult]:
    """The absolute error of each bin's median count.

    The median of most bins is 0, so this suits coarse marginals.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.absolute_error(forecast, catalog, marginal="number").score
        1.0
    """

    def rule(counts: np.ndarray, law: CountLaw) -> np.ndarray:
        return rules.absolute_error(counts, law.quantile(0.5))

    return binwise_score("Absolute error", rule, forecast, observed_catalog, **options)


@evaluation("score", COUNT_LAW, r"\sum ([y < q_\tau] - \tau)(q_\tau - y)", _GNEITING)
def pinball_score(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    level: float = 0.5,
    **options: Unpack[BinOptions],
) -> Steps[ScoreResult]:
    """The score of one quantile of each bin's count.

    A count above the quantile costs `level` per event, and one below it 1 - `level`.

    Args:
        level: The quantile's probability.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> round(cs.pinball_score(forecast, catalog, level=0.9, marginal="number").score, 4)
        0.4
    """
    check_probability("level", level)

    def rule(counts: np.ndarray, law: CountLaw) -> np.ndarray:
        return rules.pinball_score(counts, law.quantile(level), level=level)

    return binwise_score("Pinball score", rule, forecast, observed_catalog, **options)


@evaluation(
    "score", COUNT_LAW, r"\sum u - l + \tfrac2\alpha (l - y)_+ + \tfrac2\alpha (y - u)_+", _GNEITING
)
def prediction_interval_score(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    alpha: float = 0.05,
    **options: Unpack[BinOptions],
) -> Steps[ScoreResult]:
    """The width of each bin's central prediction interval, plus a penalty for missing.

    Gneiting and Raftery (2007) call this the interval score; here that name is Brehmer's binary
    score.

    Args:
        alpha: One minus the interval's coverage.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> round(cs.prediction_interval_score(forecast, catalog, marginal="number").score, 4)
        9.0
    """
    check_probability("alpha", alpha)

    def rule(counts: np.ndarray, law: CountLaw) -> np.ndarray:
        lower, upper = law.quantile(alpha / 2), law.quantile(1 - alpha / 2)
        return rules.prediction_interval_score(counts, lower, upper, alpha=alpha)

    return binwise_score("Prediction-interval score", rule, forecast, observed_catalog, **options)
