"""Comparisons that take the time window as their unit, and so allow for clustering within it."""

import numpy as np

from csep_scores import stats
from csep_scores._core.errors import check_choice
from csep_scores._core.numerics.blocks import default_block_length
from csep_scores._core.observed import Catalogs
from csep_scores._core.parallel import Seed, resolve_seed
from csep_scores._core.series import Forecasts
from csep_scores.engine.catalogue import ANY_TYPE, register
from csep_scores.engine.paired import (
    check_settings,
    comparison,
    critical_value,
    nothing_to_test,
    pair_fields,
)
from csep_scores.engine.scoring import Score, in_time_order, scores_of
from csep_scores.engine.steps import Steps
from csep_scores.results import ComparisonResult, ScoreResult


@register(
    kind="comparison",
    forecast_types=ANY_TYPE,
    formula=r"\bar d / \sqrt{(\gamma_0 + 2 \sum_{k<h} \gamma_k) / n}",
    reference="Diebold and Mariano (1995)",
    wrap=True,
)
def diebold_mariano_test(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    score: Score = "poisson_score",
    horizon: int | None = None,
    method: str = "harvey",
    alternative: str = "two-sided",
    alpha: float = 0.05,
    seed: Seed = None,
    **score_options: object,
) -> Steps[ComparisonResult]:
    """Whether one forecast's mean score over many windows is lower than another's.

    `observed_statistic` is the benchmark's mean score less the forecast's.

    Args:
        forecast: One forecast per time window; `split_windows` makes them from a long one.
        benchmark_forecast: The same windows and bins, from forecasts of either type.
        observed_catalog: One catalog, which is cut by the forecasts' times, or one per window.
        score: The name of a score, or a function of (forecast, catalog).
        horizon: One more than the number of lags in the variance. By default, as many as the
            windows overlap. Raise it if score differences stay correlated for longer.
        method: "harvey" or "normal"; see `stats.diebold_mariano`.
        alternative: "two-sided", "greater" (the forecast is better) or "less".
        alpha: The level.
        seed: For a score that simulates.
        **score_options: Passed to the score, such as ``marginal="space"``.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> days = [cs.split_windows(f, "1D") for f in (forecast, cs.uniform_forecast(forecast))]
        >>> cs.diebold_mariano_test(*days, catalog, score="brier_score").verdict
        'no clear difference'
    """
    check_settings(alternative, alpha)
    check_choice("method", method, ("harvey", "normal"))

    def conclude(first: ScoreResult, second: ScoreResult) -> ComparisonResult:
        scores, overlap = in_time_order([first, second])
        lags = overlap if horizon is None else horizon
        outcome = nothing_to_test(first, second) or stats.diebold_mariano(
            *scores, horizon=lags, method=method, alternative=alternative, alpha=alpha
        )
        return comparison(
            "Diebold-Mariano Test",
            outcome,
            alternative=alternative,
            alpha=alpha,
            critical=critical_value(alpha, scores.shape[1] - 1 if method == "harvey" else np.inf),
            unit=f"{first.name} gain per window",
            **pair_fields(first, second, horizon=lags, method=method),
        )

    pair = scores_of([forecast, benchmark_forecast], observed_catalog, score, score_options, seed)
    return Steps(conclude, *pair)


@register(
    kind="comparison",
    forecast_types=ANY_TYPE,
    formula=r"\bar d",
    reference="Good (2013)",
    wrap=True,
)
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

    It needs no large sample, but takes the differences to be independent and symmetric if the
    forecasts are equally good. Sequences that span windows break that; `compare` allows for them.

    Args:
        block_length: So many consecutive windows share a sign: by default one, or a long block if
            the windows overlap.
        num_simulations: The number of random sign patterns; all are used if there are no more.

    Returns:
        A `ComparisonResult`, whose `observed_statistic` is the mean gain per window.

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
        scores, horizon = in_time_order([first, second])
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
        return comparison(
            "Permutation Test",
            outcome,
            alternative=alternative,
            alpha=alpha,
            unit=f"{first.name} gain per window",
            **pair_fields(first, second, block_length=block) | {"seed": run_seed},
        )

    models = [forecast, benchmark_forecast]
    return Steps(conclude, *scores_of(models, observed_catalog, score, score_options, run_seed))
