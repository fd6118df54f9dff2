"""The evidence where one score judges all models."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from csep_scores._core.statements import EXPECTED_COUNTS
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.comparisons._timeline import (
    ModelSummaries,
    Windows,
    binary_bins,
    bins_of,
    model_steps,
)
from csep_scores.comparisons.evidence import Gathered, Scoring
from csep_scores.engine.inputs import Inputs
from csep_scores.engine.steps import Steps, all_of
from csep_scores.results import ScoreResult
from csep_scores.scores.selection import fair_scores


class ModelWithScore(NamedTuple):
    summaries: ModelSummaries
    score: ScoreResult


def with_scores(models: Sequence[ForecastSeries], scoring: Scoring) -> Steps[list[ModelWithScore]]:
    """Each model's score, beside its expected counts and its rates at the events."""
    are_binary = any(EXPECTED_COUNTS not in model.states for model in models)
    scores = fair_scores(models, scoring.catalog, scoring.score, scoring.options, scoring.seed)
    parts = []
    for model, score in zip(models, scores, strict=True):
        # A score's own inputs have the cells and magnitudes that its options selected.
        own = next(score.passes(), None)
        inputs = own.inputs if own else Inputs(model, scoring.catalog, marginal="number")
        bins = (
            binary_bins(own) if are_binary else bins_of(model, scoring.score, scoring.options, own)
        )
        parts.append(Steps(ModelWithScore, model_steps(inputs, bins), score))
    return all_of(parts)


def by_one_score(models: Sequence[ForecastSeries], scoring: Scoring) -> Steps[Gathered]:
    def conclude(every: list[ModelWithScore]) -> Gathered:
        windows = Windows([each.summaries.inputs for each in every], scoring.sequences)
        scored = [windows.scored(each.summaries, each.score) for each in every]
        return Gathered(replace(windows.evidence, models=scored), [each.score for each in every])

    return Steps(conclude, with_scores(models, scoring))
