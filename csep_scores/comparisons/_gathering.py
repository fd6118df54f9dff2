"""From forecasts and a catalog to the evidence that a verdict rests on.

`compare` and `rank_forecasts` both start at `gathering`, which takes three steps:

1. It lines the models up, in the same windows or each in its own.
2. It has them scored: all by one score (`_one_score.py`), or each pair by its own
   (`_pair_by_pair.py`).
3. It takes out the windows that would count a time twice.

No forecast is scored here. Each function returns `Steps`, which its caller or an experiment runs.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import permutations

import numpy as np

from csep_scores._catalogs.observed import Observations, observed_catalogs
from csep_scores._core.errors import (
    ExcludedEventsWarning,
    InputError,
    collected_warnings,
    pass_on,
    warn,
)
from csep_scores._core.grid import check_same_bins, exclusion_message
from csep_scores._forecasts.series import ForecastSeries, judging_windows
from csep_scores.comparisons._one_score import by_one_score
from csep_scores.comparisons._pair_by_pair import pair_by_pair
from csep_scores.comparisons._timeline import differ_in_windows
from csep_scores.comparisons.evidence import Gathered, Scoring
from csep_scores.comparisons.hook import hook_for
from csep_scores.engine.inputs import on_one_threshold, side_by_side
from csep_scores.engine.steps import Steps
from csep_scores.scores.selection import chosen_score
from csep_scores.scores.smoothed_poisson import PAIR_SCORE, marginal_for


def gathering(
    models: Sequence[ForecastSeries], scoring: Scoring, *, same_windows: bool
) -> Steps[Gathered]:
    """Without `same_windows` the models may cover different times, as in a ranking."""
    scoring = replace(scoring, catalog=observed_catalogs(scoring.catalog))
    if hook := hook_for(models):
        return Steps(partial(hook.gathered, models, scoring, same_windows))
    if same_windows or not differ_in_windows(models):
        scored = _scored(side_by_side(models), scoring)
    else:
        scored = _scored_in_own_windows(models, scoring)
    return Steps(partial(_each_time_once, models), scored)


def _scored(models: Sequence[ForecastSeries], scoring: Scoring) -> Steps[Gathered]:
    score = chosen_score(scoring.score, models)
    if score != PAIR_SCORE:
        return by_one_score(models, replace(scoring, score=score))
    if len(models) > 1:
        return pair_by_pair(models, scoring)
    # A lone catalog forecast has no other to be smoothed with.
    options = {**scoring.options, "marginal": marginal_for(models[0].grid, scoring.options)}
    return by_one_score(models, replace(scoring, score="quadratic_score", options=options))


def _scored_in_own_windows(models: Sequence[ForecastSeries], scoring: Scoring) -> Steps[Gathered]:
    if isinstance(scoring.catalog, list):
        raise InputError("models whose windows differ need one observed catalog, not a list")
    models = on_one_threshold(models)
    for model in models[1:]:
        check_same_bins(models[0].grid, model.grid, (models[0].label(), model.label()))
    with collected_warnings() as caught:
        scored = _scored(models, scoring)
    # Each model warns of the events outside its own windows. Only those outside all are left out.
    for warning in caught:
        if not isinstance(warning, ExcludedEventsWarning):
            pass_on(warning)
    periods = sorted({period for model in models for period in model.periods})
    grid = next(scored.passes()).inputs.grid  # with any cells and magnitudes that the options chose
    observed = Observations(scoring.catalog, periods, grid)
    if observed.excluded:
        warn(exclusion_message(observed.counted, observed.excluded), ExcludedEventsWarning)
    return scored


def _each_time_once(models: Sequence[ForecastSeries], gathered: Gathered) -> Gathered:
    """An experiment may cut fixed maps into overlapping windows, to match an updated model.

    Two such maps are compared with each other only in their `tiling`, which has no overlap.
    """
    evidence = gathered.evidence
    by_pair = dict(evidence.by_pair)
    for first, second in permutations([i for i, each in enumerate(models) if each.tiling], 2):
        own, other = evidence.sides(first, second)
        judged = set(judging_windows(models[first], models[second]))
        present = np.array([period in judged for period in evidence.periods])
        # A pair is compared where both are present, so it is enough to change one of them.
        own = replace(own, present=present, scores=np.where(present, own.scores, np.nan))
        by_pair[evidence.models[first], evidence.models[second]] = own, other
    return Gathered(replace(evidence, by_pair=by_pair), gathered.scores)
