"""The classical comparisons that take the time window as their unit."""

import numpy as np

from csep_scores import stats
from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import check_choice
from csep_scores._core.parallel import Seed, resolve_seed
from csep_scores._core.statements import ORDER, SCORABLE
from csep_scores._forecasts.series import Forecasts
from csep_scores.comparisons.paired import (
    check_settings,
    comparison,
    critical_value,
    nothing_to_test,
    pair_fields,
)
from csep_scores.engine.assumptions import dependent_windows, with_doubts
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import Steps
from csep_scores.results import ComparisonResult, ScoreResult
from csep_scores.scores.selection import Score, scores_in_time_order, scores_of
from csep_scores.stats.differences import default_block_length


def _checked(result: ComparisonResult, scores: np.ndarray, lag: int) -> ComparisonResult:
    """`lag` is the distance from which the test takes two windows to be independent."""
    if result.status != "normal" or not np.ptp(scores[1] - scores[0]):
        return result
    return with_doubts(result, dependent_windows(scores[1] - scores[0], lag))


@evaluation(
    "comparison",
    (SCORABLE, ORDER),
    r"\bar d / \sqrt{(\gamma_0 + 2 \sum_{k<h} \gamma_k) / n}",
    "Diebold and Mariano (1995)",
)
def diebold_mariano_test(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    score: Score = "poisson_score",
    horizon: int | None = None,
    method: str = "harvey",
    groups: int | None = None,
    alternative: str = "two-sided",
    alpha: float = 0.05,
    seed: Seed = None,
    **score_options: object,
) -> Steps[ComparisonResult]:
    """Whether one forecast's mean score over many windows is lower than another's.

    The statistic is the mean score difference over its standard error. The test assumes that the
    differences of windows that do not overlap are uncorrelated. That fails when aftershock
    sequences span several windows, and the test then finds false differences. It warns if it
    detects such dependence.

    Args:
        forecast: One forecast per time window; `split_windows` makes them from a long one.
        horizon: The variance includes the autocovariances at lags below this number. By default it
            is the number of consecutive windows that overlap.
        method: "harvey" or "normal", as in `stats.diebold_mariano`; or "groups", the t-test on the
            means of a few consecutive groups of windows (Ibragimov and Müller, 2010).
        groups: The number of groups for ``method="groups"``; by default 8.
        seed: An int or a NumPy Generator, for a score that uses simulations.

    Returns:
        A `ComparisonResult`, whose `observed_statistic` is the benchmark's mean score minus the
        forecast's.

    See Also:
        `compare` allows for aftershock sequences; take the verdict from it.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> days = [cs.split_windows(f, "1D") for f in (forecast, cs.uniform_forecast(forecast))]
        >>> cs.diebold_mariano_test(*days, catalog, score="brier_score").verdict
        'no clear difference'
    """
    check_settings(alternative, alpha)
    check_choice("method", method, ("harvey", "normal", "groups"))

    def conclude(first: ScoreResult, second: ScoreResult) -> ComparisonResult:
        scores, overlap = scores_in_time_order([first, second])
        lags = overlap if horizon is None else horizon
        outcome = nothing_to_test(first, second) or stats.diebold_mariano(
            *scores,
            horizon=lags,
            method=method,
            groups=groups,
            alternative=alternative,
            alpha=alpha,
        )
        size = scores.shape[1]
        units = min(groups or 8, max(size // lags, 1)) if method == "groups" else size
        result = comparison(
            "Diebold-Mariano Test",
            outcome,
            alternative=alternative,
            alpha=alpha,
            critical=critical_value(alpha, np.inf if method == "normal" else units - 1),
            unit=f"{first.name} gain per window",
            **pair_fields(first, second, horizon=lags, method=method),
        )
        return _checked(result, scores, lag=max(lags, size // units))

    pair = scores_of([forecast, benchmark_forecast], observed_catalog, score, score_options, seed)
    return Steps(conclude, *pair)


@evaluation("comparison", (SCORABLE, ORDER), r"\bar d", "Good (2013)")
def permutation_test(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    score: Score = "poisson_score",
    block_length: int | None = None,
    alternative: str = "two-sided",
    alpha: float = 0.05,
    num_simulations: int = 9999,
    seed: Seed = None,
    **score_options: object,
) -> Steps[ComparisonResult]:
    """The sign-flip test of the windows' score differences.

    With the differences d, the p-value is the share of random signs for which
    ``|sum(+-d)| >= |sum(d)|``. The test needs no large sample. It assumes that the differences are
    independent, and symmetric about zero if the forecasts are equally good. That fails when
    aftershock sequences span several windows.

    Args:
        block_length: The number of consecutive windows that share one sign. By default it is 1, or
            a long block if the windows overlap.
        num_simulations: The number of random sign patterns. If there are no more possible patterns
            than this, all are used.

    Returns:
        A `ComparisonResult`, whose `observed_statistic` is the mean gain per window.

    See Also:
        `compare` is the same test with one sign for each sequence; take the verdict from it.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> days = [cs.split_windows(f, "1D") for f in (forecast, cs.uniform_forecast(forecast))]
        >>> cs.permutation_test(*days, catalog, seed=1).verdict
        'no clear difference'
    """
    check_settings(alternative, alpha)
    run_seed = resolve_seed(seed)

    def conclude(first: ScoreResult, second: ScoreResult) -> ComparisonResult:
        scores, horizon = scores_in_time_order([first, second])
        usual = 1 if horizon == 1 else default_block_length(scores.shape[1], horizon)
        block = usual if block_length is None else block_length
        outcome = nothing_to_test(first, second) or stats.sign_flip_test(
            *scores,
            block_length=block,
            alternative=alternative,
            alpha=alpha,
            num_simulations=num_simulations,
            seed=run_seed,
        )
        result = comparison(
            "Permutation Test",
            outcome,
            alternative=alternative,
            alpha=alpha,
            unit=f"{first.name} gain per window",
            **pair_fields(first, second, block_length=block) | {"seed": run_seed},
        )
        return _checked(result, scores, lag=max(block, horizon))

    models = [forecast, benchmark_forecast]
    return Steps(conclude, *scores_of(models, observed_catalog, score, score_options, run_seed))
