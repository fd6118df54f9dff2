"""Comparisons that take the time window as their unit, and so allow for clustering within it."""

from dataclasses import replace
from typing import Any

import numpy as np

from csep_scores import stats
from csep_scores._core.door import Catalogs, Forecasts, as_list
from csep_scores._core.errors import check_choice, check_count, check_probability, each_warning_once
from csep_scores._core.forecasts import grid_of
from csep_scores._core.parallel import Seed, resolve_seed
from csep_scores._core.periods import DAY
from csep_scores.comparisons._outcomes import (
    check_settings,
    comparison,
    critical_value,
    names_of,
    non_finite,
    shared_fields,
)
from csep_scores.comparisons._series import Score, in_time_order, periods_of, score_all
from csep_scores.registry import _builtin
from csep_scores.results import ComparisonResult, GainResult, ScoreResult
from csep_scores.stats._bootstrap import default_block_length


def nothing_to_test(first: ScoreResult, second: ScoreResult) -> stats.PairedResult | None:
    names = names_of((first.sim_name, second.sim_name))
    return non_finite(first.per_window, second.per_window, names, (first.reason, second.reason))


def pair_fields(first: ScoreResult, second: ScoreResult, **options: Any) -> dict[str, Any]:
    return {
        **shared_fields(first, second),
        "options": {**first.options, "score": first.evaluation, **options},
    }


def diebold_mariano_of(
    first: ScoreResult,
    second: ScoreResult,
    *,
    horizon: int | None = None,
    method: str = "harvey",
    alternative: str = "two-sided",
    alpha: float = 0.05,
) -> ComparisonResult:
    scores, overlap = in_time_order([first, second])
    horizon = overlap if horizon is None else horizon
    outcome = nothing_to_test(first, second) or stats.diebold_mariano(
        *scores, horizon=horizon, method=method, alternative=alternative, alpha=alpha
    )
    return comparison(
        "Diebold-Mariano Test",
        outcome,
        alternative=alternative,
        alpha=alpha,
        critical=critical_value(alpha, scores.shape[1] - 1 if method == "harvey" else np.inf),
        unit=f"{first.name} gain per window",
        evaluation="diebold_mariano_test",
        **pair_fields(first, second, horizon=horizon, method=method),
    )


@_builtin(
    "comparison",
    formula=r"\bar d / \sqrt{(\gamma_0 + 2 \sum_{k<h} \gamma_k) / n}",
    reference="Diebold and Mariano (1995)",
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
    **score_options: Any,
) -> ComparisonResult:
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
    pair = score_all([forecast, benchmark_forecast], observed_catalog, score, score_options, seed)
    return diebold_mariano_of(
        *pair, horizon=horizon, method=method, alternative=alternative, alpha=alpha
    )


@_builtin("comparison", formula=r"\bar d", reference="Good (2013)")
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
    **score_options: Any,
) -> ComparisonResult:
    """The sign-flip test of the windows' score differences.

    It needs no large sample, but takes the differences to be symmetric if the forecasts are
    equally good. `block_length` consecutive windows share a sign: by default one, or a long block
    if the windows overlap. Other arguments as for `diebold_mariano_test`.
    """
    check_settings(alternative, alpha)
    seed = resolve_seed(seed)
    pair = score_all([forecast, benchmark_forecast], observed_catalog, score, score_options, seed)
    scores, horizon = in_time_order(pair)
    if block_length is None:
        block_length = 1 if horizon == 1 else default_block_length(scores.shape[1], horizon)
    outcome = nothing_to_test(*pair) or stats.sign_flip_test(
        *scores,
        block_length=block_length,
        alternative=alternative,
        alpha=alpha,
        num_simulations=num_simulations,
        seed=seed,
    )
    return comparison(
        "Permutation Test",
        outcome,
        alternative=alternative,
        alpha=alpha,
        unit=f"{pair[0].name} gain per window",
        **pair_fields(*pair, block_length=block_length) | {"seed": seed},
    )


@_builtin("comparison", formula=r"\sum y \ln(x / x') - (x - x')", reference="Brehmer et al. (2021)")
def information_gain(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    score: str = "poisson_score",
    **score_options: Any,
) -> GainResult:
    """The log-likelihood gained over a benchmark: in total, per earthquake and per day.

    Higher is better. `score` is "poisson_score", whose gain per earthquake is the T-test's,
    "log_score", or "interval_score", whose gain per day with ``marginal="number"`` is eq. 13 of
    Brehmer et al. (2021). Other arguments as for `diebold_mariano_test`.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> gain = cs.information_gain(forecast, cs.uniform_forecast(forecast), catalog)
        >>> round(gain.per_earthquake, 3)
        0.464
    """
    check_choice("score", score, ("poisson_score", "log_score", "interval_score"))
    first, second = score_all(
        [forecast, benchmark_forecast], observed_catalog, score, score_options
    )
    with np.errstate(invalid="ignore"):
        gains = second.per_window - first.per_window
        cells = None
        if first.per_cell is not None and second.per_cell is not None:
            own, other = (grid_of(as_list(f)[0]).cells for f in (forecast, benchmark_forecast))
            order = other.find(own)
            cells = np.where(order >= 0, second.per_cell[order], 0) - first.per_cell
        total = float(gains.sum())
    lengths = [period.length or np.nan for period in periods_of(first)]
    fault = nothing_to_test(first, second)
    notes = {
        "no event was observed, so there is no gain per earthquake": not first.n_observed,
        "the forecasts have no period, so there is no gain per day": np.isnan(sum(lengths)),
    }
    return GainResult.from_windows(
        gains,
        name="Information gain",
        per_cell=cells,
        total=total,
        per_earthquake=total / (first.n_observed or np.nan),
        per_day=total / (sum(lengths) / DAY),
        reason=fault.reason if fault else "; ".join(note for note in notes if notes[note]),
        **pair_fields(first, second),
    )


def with_interval(
    result: ScoreResult, block_length: int | None, alpha: float, num_simulations: int, seed: int
) -> ScoreResult:
    (scores,), horizon = in_time_order([result])
    if block_length is None:
        block_length = default_block_length(len(scores), horizon)
    options = {**result.options, "block_length": check_count("block_length", block_length)}
    options |= {"alpha": alpha, "bootstrap_simulations": num_simulations}
    result = replace(result, confidence_interval=(np.nan, np.nan), options=options, seed=seed)
    if result.status != "normal":
        return result
    if len(scores) < 2 * block_length:
        reason = f"an interval needs at least {2 * block_length} windows, not {len(scores)}"
        return replace(result, status="not-valid", reason=reason)
    bootstrap = stats.bootstrap_mean(
        scores, block_length=block_length, alpha=alpha, num_simulations=num_simulations, seed=seed
    )
    return replace(result, confidence_interval=bootstrap.interval)


def bootstrap_interval(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    score: Score = "poisson_score",
    block_length: int | None = None,
    alpha: float = 0.05,
    num_simulations: int = 9999,
    seed: Seed = None,
    **score_options: Any,
) -> ScoreResult:
    """A mean score over windows with its `confidence_interval`, by the block bootstrap.

    Blocks are as long as the cube root of the number of windows, and longer if windows overlap;
    ``block_length=1`` is for independent windows. Two forecasts' intervals may overlap although
    one is clearly better: compare them with `diebold_mariano_test`.
    """
    check_probability("alpha", alpha)
    seed = resolve_seed(seed)
    with each_warning_once():
        (result,) = score_all([forecast], observed_catalog, score, score_options, seed)
    return with_interval(result, block_length, alpha, num_simulations, seed)
