"""Proper scores of the counts in a forecast's bins."""

from functools import partial
from typing import Unpack

import numpy as np

from csep_scores import rules
from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import check_probability
from csep_scores._core.statements import ANY_EVENT, COUNT_LAW, EXPECTED_COUNTS, POISSON_COUNTS
from csep_scores._forecasts.series import Forecasts, ForecastSeries
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import Steps
from csep_scores.results import ScoreResult
from csep_scores.rules.laws import CountLaw, ParametricLaw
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


@evaluation("score", EXPECTED_COUNTS, r"\sum (x - y \ln x)", _BREHMER)
def poisson_score(
    forecast: Forecasts, observed_catalog: Catalogs, **options: Unpack[BinOptions]
) -> Steps[ScoreResult]:
    """The Poisson score: the negative Poisson log-likelihood, up to a constant.

    It is the sum over bins of ``x - y ln x``, where x is the expected and y the observed count
    (Brehmer et al., 2021, eq. 18). It judges only the expected counts, and ranks them correctly
    even when earthquakes cluster. An event in a bin of rate zero makes it infinite.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    See Also:
        `information_gain` is the difference of two Poisson scores, and `compare` tests it.
        `quadratic_score` is always finite.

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

    It is the sum over bins of ``(x - y) ** 2``, where x is the expected and y the observed count.
    It is always finite. The bins with the highest rates count most.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    See Also:
        `poisson_score` gives more weight to quiet bins. `murphy_diagram` shows whether the choice
        of score matters.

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


@evaluation("score", ANY_EVENT, r"-\sum ([y>0] \ln p + [y=0] \ln(1-p))", _BREHMER)
def interval_score(
    forecast: Forecasts, observed_catalog: Catalogs, **options: Unpack[BinOptions]
) -> Steps[ScoreResult]:
    """The log score of each bin's probability of at least one event.

    If that probability is p, a bin scores ``-ln p`` if it holds an event and ``-ln(1 - p)`` if not
    (Brehmer et al., 2021, eq. 16). With ``marginal="number"`` and a list of windows it is their
    score for intervals of time, hence the name. In machine learning it is called the log loss.

    The package scoringrules, like Gneiting and Raftery (2007), uses the name "interval score" for
    another score. That one is `prediction_interval_score` here.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    See Also:
        `brier_score` judges the same probabilities, and is always finite.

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
            if isinstance(law, ParametricLaw):  # which can spare the other bins
                chances = law.take(hit).probability_of_any()
            else:
                chances = law.probability_of_any()[hit]
            scores[hit] = rules.binary_log_score(1, chances)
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

    If that probability is p, a bin scores ``(1 - p) ** 2`` if it holds an event and ``p ** 2`` if
    not. A gridded forecast that expects x events has ``p = 1 - exp(-x)``. For a catalog forecast, p
    is the share of its catalogs with an event in the bin.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    See Also:
        `interval_score` is the log score of the same probabilities. `reliability_diagram` shows
        whether they are calibrated.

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
    """The negative log-probability of each bin's observed count.

    It is the sum over bins of ``-ln P(Y = y)``, where y is the observed count. For a catalog
    forecast it is infinite if, in some bin, none of the catalogs has exactly that count.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    See Also:
        `crps` also judges the whole distribution, and is always finite. `poisson_score` judges only
        the mean.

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
    """The continuous ranked probability score (CRPS) of each bin's count.

    It is the sum over bins of ``E|X - y| - E|X - X'| / 2``, where y is the observed count, and X
    and X' are independent counts from the forecast. It judges the whole distribution, has the unit
    of a count, and is always finite. For a catalog forecast it is estimated without bias (Ferro,
    2014).

    A gridded forecast's counts are taken to be Poisson. Where earthquakes cluster, this score then
    favours gridded forecasts that expect too few events.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    See Also:
        `log_score` also judges the whole distribution. `pinball_score` judges one quantile.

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

    It is the sum over bins of ``(y - x) ** 2 / v + ln v``, where x is the forecast's mean, v its
    variance and y the observed count. If a bin's variance is zero, the score is infinite when y
    differs from x, and otherwise not valid.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    See Also:
        `crps` judges the whole distribution, and `quadratic_score` only the mean.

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

    It is the sum over bins of ``|median - y|``, where y is the observed count. The median of most
    small bins is 0, so use it with large bins, such as ``marginal="number"``.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    See Also:
        `pinball_score` judges any other quantile, and `quadratic_score` the mean.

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

    With the quantile q and the observed count y, a bin scores ``level * (y - q)`` if y is above q,
    and ``(1 - level) * (q - y)`` otherwise.

    Args:
        level: The probability that defines the quantile, such as 0.9 for the 90th percentile.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    See Also:
        `prediction_interval_score` judges two quantiles together, and `crps` all of them.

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
    """The width of each bin's prediction interval, plus a penalty for a miss.

    With the central interval from l to u, a bin scores ``u - l``, plus ``2 / alpha`` times the
    distance by which the observed count lies outside it.

    Gneiting and Raftery (2007) and the package scoringrules call this the interval score. Here
    `interval_score` is another score, that of Brehmer et al. (2021).

    Args:
        alpha: One minus the interval's coverage: 0.05 for a 95% interval.

    Returns:
        A `ScoreResult`: summed over bins, averaged over windows, and lower is better.

    See Also:
        `pinball_score` judges one quantile. `coverage_test` asks whether the ranges of a count
        forecast miss too often.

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
