"""The steps from forecasts of any type, and of any periods, to the evidence for a verdict."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, permutations

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._catalogs.observed import Catalogs, Observations, observed_catalogs
from csep_scores._core.errors import (
    ExcludedEventsWarning,
    InputError,
    collected_warnings,
    pass_on,
    warn,
)
from csep_scores._core.grid import check_same_bins, exclusion_message
from csep_scores._core.statements import AREA_COUNTS, EXPECTED_COUNTS
from csep_scores._forecasts.series import ForecastSeries, judging_windows
from csep_scores.comparisons._area_counts import gathered_counts
from csep_scores.comparisons._evidence import Evidence
from csep_scores.comparisons._timeline import (
    ModelSummaries,
    ScoreOptions,
    Windows,
    binary_bins,
    bins_of,
    model_steps,
)
from csep_scores.engine.inputs import Inputs, on_one_threshold, side_by_side
from csep_scores.engine.registry import describe
from csep_scores.engine.steps import Steps, Summaries
from csep_scores.results import ScoreResult
from csep_scores.scores.selection import Score, chosen_score, fair_scores
from csep_scores.scores.smoothed_poisson import PAIR_SCORE, PairScore, marginal_for
from csep_scores.verdicts.scored import Scored

Gathered = tuple[Evidence, list[ScoreResult]]


def _listed(*items: object) -> list:
    return list(items)


def _own_scores(
    models: Sequence[ForecastSeries],
    catalog: Catalogs,
    score: Score,
    options: ScoreOptions,
    seed: int,
) -> Steps[list[tuple[ModelSummaries, ScoreResult]]]:
    parts, are_binary = [], any(EXPECTED_COUNTS not in model.states for model in models)
    for model, steps in zip(
        models, fair_scores(models, catalog, score, options, seed), strict=True
    ):
        # A score's own inputs have the cells and magnitudes that its options selected.
        first_pass = next(steps.passes(), None)
        inputs = first_pass.inputs if first_pass else Inputs(model, catalog, marginal="number")
        bins = binary_bins(first_pass) if are_binary else bins_of(model, score, options, first_pass)
        parts.append(Steps(_listed, model_steps(inputs, bins), steps))
    return Steps(_listed, *parts)


def _by_one_score(
    scored: list[tuple[ModelSummaries, ScoreResult]], sequences: ArrayLike | None
) -> Gathered:
    windows = Windows([model.inputs for model, _ in scored], sequences)
    models = [windows.scored(*each) for each in scored]
    return replace(windows.evidence, models=models), [result for _, result in scored]


def _in_shared_windows(first: ForecastSeries, second: ForecastSeries) -> list[ForecastSeries]:
    if first.periods == second.periods:
        return [first, second]
    shared = sorted(set(first.periods) & set(second.periods))
    indices = ({p: i for i, p in enumerate(each.periods)} for each in (first, second))
    return [
        model.select([index[period] for period in shared])
        for model, index in zip((first, second), indices, strict=True)
    ]


def _by_pair(
    models: Sequence[ForecastSeries],
    catalog: Catalogs,
    score: Score,
    options: ScoreOptions,
    sequences: ArrayLike | None,
    seed: int,
) -> Steps[Gathered]:
    """The evidence where some or all pairs are compared by the smoothed Poisson score."""
    paired = {}
    for first, second in combinations(range(len(models)), 2):
        pair = _in_shared_windows(models[first], models[second])
        if len(pair[0]) and chosen_score(score, pair) == PAIR_SCORE:
            paired[first, second] = PairScore(pair, catalog, options)
    alone = [i for i, model in enumerate(models) if chosen_score(score, [model]) != PAIR_SCORE]
    alone = alone if len(alone) > 1 else []

    def conclude(
        known: list[ModelSummaries],
        summaries: list[Summaries],
        own: list[tuple[ModelSummaries, ScoreResult]],
    ) -> Gathered:
        windows = Windows([model.inputs for model in known], sequences)
        unscored = [*map(windows.unscored, known)]
        scored = dict(zip(alone, (windows.scored(*each) for each in own), strict=True))
        sides = {(i, j): [scored[i], scored[j]] for i, j in combinations(alone, 2)}
        for (pair, judge), each in zip(paired.items(), summaries, strict=True):
            sides[pair] = [
                windows.scored_in_pair(unscored[pair[s]], s, judge, each) for s in (0, 1)
            ]
        if len(models) == 2 and paired and models[0].periods == models[1].periods:
            results = [paired[0, 1].result(side, summaries[0]) for side in (0, 1)]
            return replace(windows.evidence, models=sides[0, 1]), results
        infinite = {i: r.reason for i, (_, r) in zip(alone, own, strict=True) if np.isinf(r.score)}
        evidence = replace(windows.evidence, models=unscored)
        return by_mean_loss(evidence, sides, known, infinite, options)

    selection = {key: options.get(key) for key in ("region", "magnitude_range")}
    known = []
    for model in models:
        inputs = Inputs(model, catalog, marginal="number", **selection)  # type: ignore[arg-type]
        known.append(model_steps(inputs, bins_of(model, PAIR_SCORE, options)))
    gridded = [models[index] for index in alone]
    return Steps(
        conclude,
        Steps(_listed, *known),
        Steps(_listed, *(judge.each_window for judge in paired.values())),
        _own_scores(gridded, catalog, "poisson_score", options, seed) if alone else Steps(list),
    )


def _in_judging_windows(models: Sequence[ForecastSeries], gathered: Gathered) -> Gathered:
    """The evidence, with each pair limited to the windows of `judging_windows`."""
    evidence, results = gathered
    by_pair = dict(evidence.by_pair)
    for first, second in permutations([i for i, each in enumerate(models) if each.tiling], 2):
        own, other = evidence.sides(first, second)
        judged = set(judging_windows(models[first], models[second]))
        present = np.array([period in judged for period in evidence.periods])
        own = replace(own, present=present, scores=np.where(present, own.scores, np.nan))
        by_pair[evidence.models[first], evidence.models[second]] = own, other
    return replace(evidence, by_pair=by_pair), results


def _steps(
    models: Sequence[ForecastSeries],
    catalog: Catalogs,
    score: Score,
    options: ScoreOptions,
    sequences: ArrayLike | None,
    seed: int,
) -> Steps[Gathered]:
    chosen = chosen_score(score, models)
    if chosen == PAIR_SCORE:
        if len(models) > 1:
            return _by_pair(models, catalog, score, options, sequences, seed)
        # A lone model has no other to gain over.
        chosen = "quadratic_score"
        options = {**options, "marginal": marginal_for(models[0].grid, options)}
    scored = _own_scores(models, catalog, chosen, options, seed)
    return Steps(partial(_by_one_score, sequences=sequences), scored)


def gathering(
    models: Sequence[ForecastSeries],
    catalog: Catalogs,
    *,
    score: Score,
    score_options: ScoreOptions,
    sequences: ArrayLike | None,
    seed: int,
    same_windows: bool = True,
) -> Steps[Gathered]:
    """The evidence, and each model's score on its own windows."""
    catalog = observed_catalogs(catalog)
    if any(AREA_COUNTS in model.states for model in models):
        if sequences is not None:
            raise InputError(
                "count forecasts take no sequences=; set their attribute `sequence` instead"
            )
        counts = partial(gathered_counts, models, catalog, score, score_options)
        return Steps(partial(counts, same_counts=same_windows))
    if same_windows:
        steps = _steps(side_by_side(models), catalog, score, score_options, sequences, seed)
        return Steps(partial(_in_judging_windows, models), steps)
    if isinstance(catalog, list):
        raise InputError("models whose windows differ need one observed catalog, not a list")
    models = on_one_threshold(models)
    for model in models[1:]:
        check_same_bins(models[0].grid, model.grid, (models[0].label(), model.label()))
    with collected_warnings() as caught:
        steps = _steps(models, catalog, score, score_options, sequences, seed)
    # An event is left out only if all models leave it out.
    for warning in caught:
        if not isinstance(warning, ExcludedEventsWarning):
            pass_on(warning)
    periods = sorted({period for model in models for period in model.periods})
    observed = Observations(catalog, periods, next(steps.passes()).inputs.grid)
    if observed.excluded:
        warn(exclusion_message(observed.counted, observed.excluded), ExcludedEventsWarning)
    return Steps(partial(_in_judging_windows, models), steps)


def by_mean_loss(
    evidence: Evidence,
    sides: Mapping[tuple[int, int], Sequence[Scored]],
    known: Sequence[ModelSummaries],
    infinite: Mapping[int, str],
    options: ScoreOptions,
) -> tuple[Evidence, list[ScoreResult]]:
    """Score each model by its mean loss to all others, where no one score suits all pairs.

    If one score did suit all pairs, this would differ from it only by a term that all models share.
    Models whose Poisson score is `infinite` come last, as they do among gridded forecasts.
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
            losses[index], reasons[index] = (
                np.nan,
                ("this forecast, or the one it is compared with, has too few catalogs"),
            )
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
