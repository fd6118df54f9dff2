"""One score for each model of a ranking whose pairs are judged by different scores."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from csep_scores.comparisons._contrasts import Scored
from csep_scores.comparisons._evidence import Evidence
from csep_scores.comparisons._timeline import Model, Options
from csep_scores.engine.registry import describe
from csep_scores.results import ScoreResult


def by_mean_loss(
    evidence: Evidence,
    sides: Mapping[tuple[int, int], Sequence[Scored]],
    known: Sequence[Model],
    infinite: Mapping[int, str],
    options: Options,
) -> tuple[Evidence, list[ScoreResult]]:
    """Where no one score suits all pairs, a model's score in a window is its mean loss to all.

    If one score did suit them, this would differ from it only by what all models share. Models
    whose Poisson score is `infinite`, each for its reason, come last as they do among grids.
    """
    present = np.array([model.present for model in evidence.models])
    losses, rivals = np.where(present, 0.0, np.nan), present.astype(int)
    reasons, undefined = dict(infinite), set[int]()
    for pair, (first, second) in sides.items():
        if first.finite and second.finite and infinite.keys().isdisjoint(pair):
            shared = first.present & second.present
            loss = np.where(shared, first.scores - second.scores, 0)
            losses[list(pair)] += [loss, -loss]
            rivals[list(pair)] += shared
        elif infinite.keys().isdisjoint(pair):
            undefined.update(pair)
    for index in undefined:
        if rivals[index].max() == 1:
            losses[index], reasons[index] = np.nan, "it, or its rival, has too few catalogs"
    for index in infinite:
        losses[index, present[index]] = np.inf
    models = [
        replace(model, scores=loss / np.maximum(count, 1))
        for model, loss, count in zip(evidence.models, losses, rivals, strict=True)
    ]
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
            **known[index].inputs.description(),
        )
        for index, model in enumerate(models)
    ]
    return replace(evidence, models=models, by_pair=by_pair), results
