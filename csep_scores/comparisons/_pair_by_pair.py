"""The evidence where each pair of models has a score of its own.

A pair with a catalog forecast has the smoothed Poisson score, which is made from both models at
once. Two gridded forecasts keep the Poisson score. No score then belongs to a model alone, so the
models are ordered by their mean loss to the others.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from csep_scores._forecasts.series import ForecastSeries
from csep_scores.comparisons._one_score import ModelWithScore, with_scores
from csep_scores.comparisons._timeline import ModelSummaries, Windows, bins_of, model_steps
from csep_scores.comparisons.evidence import Evidence, Gathered, ScoreOptions, Scoring
from csep_scores.engine.inputs import Inputs
from csep_scores.engine.registry import describe
from csep_scores.engine.steps import Steps, Summaries, all_of
from csep_scores.results import ScoreResult
from csep_scores.scores.selection import chosen_score
from csep_scores.scores.smoothed_poisson import PAIR_SCORE, PairScore
from csep_scores.verdicts.scored import Scored

# By the indices of two models, both of them as that pair's score sees them.
_Sides = dict[tuple[int, int], list[Scored]]


def _in_shared_windows(first: ForecastSeries, second: ForecastSeries) -> list[ForecastSeries]:
    if first.periods == second.periods:
        return [first, second]
    shared = sorted(set(first.periods) & set(second.periods))
    indices = ({p: i for i, p in enumerate(each.periods)} for each in (first, second))
    return [
        model.select([index[period] for period in shared])
        for model, index in zip((first, second), indices, strict=True)
    ]


def _smoothed_scores(
    models: Sequence[ForecastSeries], scoring: Scoring
) -> dict[tuple[int, int], PairScore]:
    """For each pair that needs that score, and shares a window."""
    scores = {}
    for first, second in combinations(range(len(models)), 2):
        pair = _in_shared_windows(models[first], models[second])
        if len(pair[0]) and chosen_score(scoring.score, pair) == PAIR_SCORE:
            scores[first, second] = PairScore(pair, scoring.catalog, scoring.options)
    return scores


def _summaries(model: ForecastSeries, scoring: Scoring) -> Steps[ModelSummaries]:
    selection = {key: scoring.options.get(key) for key in ("region", "magnitude_range")}
    inputs = Inputs(model, scoring.catalog, marginal="number", **selection)  # type: ignore[arg-type]
    return model_steps(inputs, bins_of(model, PAIR_SCORE, scoring.options))


def pair_by_pair(models: Sequence[ForecastSeries], scoring: Scoring) -> Steps[Gathered]:
    smoothed = _smoothed_scores(models, scoring)
    gridded = [
        i for i, own in enumerate(models) if chosen_score(scoring.score, [own]) != PAIR_SCORE
    ]
    gridded = gridded if len(gridded) > 1 else []

    def conclude(
        every: list[ModelSummaries], of_pairs: list[Summaries], of_gridded: list[ModelWithScore]
    ) -> Gathered:
        windows = Windows([model.inputs for model in every], scoring.sequences)
        unscored = [*map(windows.unscored, every)]
        poisson = dict(zip(gridded, of_gridded, strict=True))
        scored = {index: windows.scored(*each) for index, each in poisson.items()}
        sides: _Sides = {(i, j): [scored[i], scored[j]] for i, j in combinations(gridded, 2)}
        for (pair, score), summaries in zip(smoothed.items(), of_pairs, strict=True):
            sides[pair] = [
                windows.scored_in_pair(unscored[index], side, score, summaries)
                for side, index in enumerate(pair)
            ]
        if len(models) == 2 and smoothed and models[0].periods == models[1].periods:
            # With one pair, its score is each model's own.
            results = [smoothed[0, 1].result(side, of_pairs[0]) for side in (0, 1)]
            return Gathered(replace(windows.evidence, models=sides[0, 1]), results)
        infinite = {i: own.score.reason for i, own in poisson.items() if np.isinf(own.score.score)}
        evidence = replace(windows.evidence, models=unscored)
        return _by_mean_loss(evidence, sides, every, infinite, scoring.options)

    by_poisson = replace(scoring, score="poisson_score")
    return Steps(
        conclude,
        all_of(_summaries(model, scoring) for model in models),
        all_of(score.each_window for score in smoothed.values()),
        with_scores([models[i] for i in gridded], by_poisson) if gridded else all_of([]),
    )


def _mean_losses(
    present: np.ndarray, sides: _Sides, infinite: Mapping[int, str]
) -> tuple[np.ndarray, dict[int, str]]:
    """Models by windows: the mean of its score less each other's, with its own 0 among them.

    If one score did suit all pairs, this would differ from it only by a term that all models share.
    Models whose Poisson score is `infinite` come last, as they do among gridded forecasts. The
    second value says why a model has no finite loss.
    """
    losses, n_terms = np.where(present, 0.0, np.nan), present.astype(int)
    reasons, in_undefined_pair = dict(infinite), set[int]()
    for pair, (first, second) in sides.items():
        if not infinite.keys().isdisjoint(pair):
            continue
        if first.finite and second.finite:
            shared = first.present & second.present
            loss = np.where(shared, first.scores - second.scores, 0)
            losses[list(pair)] += [loss, -loss]
            n_terms[list(pair)] += shared
        else:
            in_undefined_pair.update(pair)
    for index in in_undefined_pair:
        if n_terms[index].max() == 1:
            losses[index] = np.nan
            reasons[index] = "this forecast, or the one it is compared with, has too few catalogs"
    for index in infinite:
        losses[index, present[index]] = np.inf
    return losses / np.maximum(n_terms, 1), reasons


def _by_mean_loss(
    evidence: Evidence,
    sides: _Sides,
    every: Sequence[ModelSummaries],
    infinite: Mapping[int, str],
    options: ScoreOptions,
) -> Gathered:
    present = np.array([model.present for model in evidence.models])
    losses, reasons = _mean_losses(present, sides, infinite)
    models = [replace(own, scores=loss) for own, loss in zip(evidence.models, losses, strict=True)]
    by_pair = {}
    for (first_index, second_index), (first, second) in sides.items():
        by_pair[models[first_index], models[second_index]] = first, second
        by_pair[models[second_index], models[first_index]] = second, first
    results = [
        ScoreResult.from_windows(
            model.scores[model.present],
            name="Mean loss to the other models",
            evaluation="auto",
            reason=reasons.get(index, ""),
            options={key: describe(value) for key, value in options.items()},
            **every[index].inputs.description(),
        )
        for index, model in enumerate(models)
    ]
    return Gathered(replace(evidence, models=models, by_pair=by_pair), results)
