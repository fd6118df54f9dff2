"""A ranking of many forecasts, with what can and cannot be told apart."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.parallel import Seed, resolve_seed
from csep_scores._forecasts.series import Models, named_models
from csep_scores.comparisons._gathering import gathering
from csep_scores.comparisons._ranking_tables import ranking_fields
from csep_scores.comparisons.evidence import Gathered, Scoring, VerdictOptions
from csep_scores.comparisons.paired import shared_fields
from csep_scores.engine.registry import runs_steps
from csep_scores.engine.steps import Steps
from csep_scores.results import RankingResult
from csep_scores.scores.selection import Score


def _ranking(gathered: Gathered, settings: VerdictOptions) -> RankingResult:
    evidence, results = gathered
    first = results[0]
    fields = shared_fields(first)
    fields["n_catalogs"] = min(filter(None, (r.n_catalogs for r in results)), default=None)
    if not all(model.present.all() for model in evidence.models):
        fields |= evidence.description()
        fields["n_excluded"] = first.n_observed + first.n_excluded - fields["n_observed"]
    notes = [f"{r.sim_name}: {r.reason}" for r in results if not np.isfinite(r.score)]
    return RankingResult(
        name=f"Ranking by {first.name}",
        evaluation="rank_forecasts",
        options={**first.options, "score": first.evaluation, **settings.options(evidence)},
        **fields | ranking_fields(evidence, settings, notes=notes),
    )


@runs_steps
def rank_forecasts(
    forecasts: Models,
    observed_catalog: Catalogs,
    *,
    score: Score = "auto",
    alpha: float = 0.05,
    units: str = "auto",
    sequences: ArrayLike | None = None,
    block_length: int | None = None,
    missing_events: float | None = None,
    monitoring: bool = False,
    num_simulations: int = 9999,
    seed: Seed = None,
    **score_options: object,
) -> Steps[RankingResult]:
    """Rank forecasts by their mean score, and say which differences are clear.

    Each pair is compared as in `compare`. The p-values are corrected for the number of pairs by the
    step-down max-T method (Westfall and Young, 1993), with the same random signs for all pairs.

    The models need not cover the same time. Each pair is then compared on the windows that both
    have. The order comes from a least-squares fit of ``score = model's term + window's term``, so
    that no model is penalised for having run during a large sequence.

    If there is a catalog forecast among the models, no single score suits all pairs. Each pair then
    has the score that `compare` chooses for it, and the models are ordered by their gains.

    Args:
        forecasts: A dict by name, or a list, of models; each is one forecast or one per window.
        alpha: The probability of a false difference between any two equally good models.
        score: The name of a score, or a function of (forecast, catalog). "auto" chooses for each
            pair as `compare` does.
        units: "sequences" to add up the gains by earthquake sequence, or "groups" to add them up by
            groups of windows. "auto" chooses as `compare` does.
        sequences: Your own label for each observed event; see `compare`.
        block_length: Treat this many consecutive windows as one independent observation, in the
            tests and in the bootstrap; 1 if the windows are independent.
        missing_events: Your own allowance for the stress test: how many earthquakes in large
            sequences the period may have lacked. By default it follows from the catalog.
        num_simulations: The number of random sign patterns, and of bootstrap resamples.

    Returns:
        A `RankingResult`: the `table` from best to worst, the `verdict` in words, the
        `confidence_set` of models that may be the best, and all `pairs`.

    See Also:
        `compare` explains the grades. `rank_scores` starts from a table of scores.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> ranking = cs.rank_forecasts([forecast, cs.uniform_forecast(forecast)], catalog, seed=1)
        >>> ranking.table["grade"].to_dict()
        {'toy': 'first', 'uniform': 'too few units'}
    """
    settings = VerdictOptions(
        alpha, units, block_length, num_simulations, resolve_seed(seed), missing_events, monitoring
    )
    models = named_models(forecasts, observed_catalog)
    scoring = Scoring(observed_catalog, score, score_options, sequences, settings.seed)
    evidence = gathering(models, scoring, same_windows=False)
    return Steps(partial(_ranking, settings=settings), evidence)
