"""A ranking of many forecasts, with what can and cannot be told apart."""

from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from csep_scores import stats
from csep_scores._core.errors import check_count, check_probability
from csep_scores._core.numerics.blocks import default_block_length
from csep_scores._core.observed import Catalogs
from csep_scores._core.parallel import Seed, resolve_seed
from csep_scores._core.series import Models, named_models
from csep_scores.comparisons._bootstrap import with_interval
from csep_scores.engine.catalogue import runs_steps
from csep_scores.engine.paired import shared_fields
from csep_scores.engine.scoring import Score, in_time_order, scores_of
from csep_scores.engine.steps import Steps
from csep_scores.results import RankingResult, ScoreResult
from csep_scores.stats._confidence_set import holm

# With fewer windows the bootstrap drops the best model from the set far too often.
FEWEST_FOR_SET = 20


def ranking_of(
    *scored: ScoreResult,
    alpha: float,
    seed: int,
    block_length: int | None = None,
    num_simulations: int = 9999,
) -> RankingResult:
    results = [scored[i] for i in np.argsort([r.score for r in scored], kind="stable")]
    names = pd.Index([str(result.sim_name) for result in results], name="model")
    scores, horizon = in_time_order(results)
    size, finite = scores.shape[1], np.flatnonzero(np.isfinite(scores).all(axis=1))
    if block_length is None:
        block_length = default_block_length(size, horizon)
    block_length = check_count("block_length", block_length)

    pairs = list(combinations(finite, 2))
    tests = [stats.diebold_mariano(scores[i], scores[j], horizon=horizon) for i, j in pairs]
    pairwise = np.full((len(names), len(names)), np.nan)
    for (i, j), pvalue in zip(pairs, holm(np.array([test.pvalue for test in tests])), strict=True):
        pairwise[i, j] = pairwise[j, i] = pvalue

    notes = [f"{r.sim_name}: {r.reason}" for r in results if not np.isfinite(r.score)]
    set_pvalues = np.full(len(names), np.nan)
    if len(finite) and size >= max(FEWEST_FOR_SET, 2 * block_length):
        set_pvalues[finite] = stats.model_confidence_set(
            scores[finite].T, block_length=block_length, num_simulations=num_simulations, seed=seed
        )
    else:
        notes.append(f"{size} window(s) are too few to narrow the confidence set")
    in_set = np.isin(np.arange(len(names)), finite) & ~(set_pvalues <= alpha)

    intervals = [with_interval(r, block_length, alpha, num_simulations, seed) for r in results]
    lower, upper = np.array([result.confidence_interval for result in intervals]).T
    means = pd.Series([result.score for result in results])
    columns = {
        "rank": means.rank(method="min", na_option="bottom").to_numpy(int),
        "score": means.to_numpy(),
        "lower": lower,
        "upper": upper,
        "pvalue_vs_best": pairwise[0],
        "set_pvalue": set_pvalues,
        "in_set": in_set,
    }
    options = {"score": results[0].evaluation, "alpha": alpha, "block_length": block_length}
    return RankingResult(
        name=f"Ranking by {results[0].name}",
        evaluation="rank_forecasts",
        observed_statistic=results[0].score,
        reason="; ".join(notes),
        options={**results[0].options, **options, "horizon": horizon},
        table=pd.DataFrame(columns, index=names),
        pairwise=pd.DataFrame(pairwise, index=names, columns=list(names)),
        confidence_set=list(names[in_set]),
        **shared_fields(results[0]) | {"sim_name": ", ".join(names), "seed": seed},
    )


@runs_steps
def rank_forecasts(
    forecasts: Models,
    observed_catalog: Catalogs,
    *,
    score: Score = "poisson_score",
    alpha: float = 0.05,
    block_length: int | None = None,
    num_simulations: int = 9999,
    seed: Seed = None,
    **score_options: object,
) -> Steps[RankingResult]:
    """Rank forecasts by their mean score, and say which differences are significant.

    Args:
        forecasts: A dict by name, or a list, of models; each is one forecast or one per window.
        observed_catalog: One catalog, or one per window.
        score: The name of a score, or a function of (forecast, catalog).
        alpha: The level of the intervals and of the confidence set.
        block_length: Of the bootstrap; see `bootstrap_interval`.
        num_simulations: The number of resamples.
        seed: An int or a NumPy Generator.
        **score_options: Passed to the score.

    Returns:
        `table`, a DataFrame from best to worst; `pairwise`, the Diebold-Mariano p-values with
        Holm's correction for all pairs; and `confidence_set`, the models that may be the best
        (Hansen, Lunde and Nason, 2011). With fewer than 20 windows that set keeps every model
        whose score is finite.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> days = [cs.split_windows(f, "1D") for f in (forecast, cs.uniform_forecast(forecast))]
        >>> cs.rank_forecasts(days, catalog, seed=1).table["rank"].to_dict()
        {'toy': 1, 'uniform': 2}
    """
    check_probability("alpha", alpha)
    seed, models = resolve_seed(seed), named_models(forecasts, observed_catalog)
    conclude = partial(
        ranking_of,
        alpha=alpha,
        seed=seed,
        block_length=block_length,
        num_simulations=num_simulations,
    )
    return Steps(conclude, *scores_of(models, observed_catalog, score, score_options, seed))
