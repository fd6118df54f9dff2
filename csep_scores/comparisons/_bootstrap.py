"""The confidence interval of one forecast's mean score."""

from dataclasses import replace

import numpy as np

from csep_scores import stats
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import check_count, check_probability, each_warning_once
from csep_scores._core.numerics.blocks import default_block_length
from csep_scores._core.observed import Catalogs
from csep_scores._core.parallel import Seed, resolve_seed
from csep_scores._core.series import Forecasts
from csep_scores.engine.scoring import Score, in_time_order, score_steps
from csep_scores.results import ScoreResult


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


@documented
def bootstrap_interval(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    score: Score = "poisson_score",
    block_length: int | None = None,
    alpha: float = 0.05,
    num_simulations: int = 9999,
    seed: Seed = None,
    **score_options: object,
) -> ScoreResult:
    """A mean score over windows with its `confidence_interval`, by the block bootstrap.

    Blocks are as long as the cube root of the number of windows, and longer if windows overlap;
    ``block_length=1`` is for independent windows. Two forecasts' intervals may overlap although
    one is clearly better: compare them with `diebold_mariano_test`.
    """
    check_probability("alpha", alpha)
    seed = resolve_seed(seed)
    with each_warning_once():
        result = score_steps(forecast, observed_catalog, score, score_options, seed).run()
    return with_interval(result, block_length, alpha, num_simulations, seed)
