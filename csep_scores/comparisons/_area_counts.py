"""The evidence for a verdict on count forecasts, whose units are earthquake sequences."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import InputError, warn
from csep_scores._core.periods import Period
from csep_scores._core.wording import joined
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.comparisons._evidence import Evidence
from csep_scores.engine.area_counts import CountInputs, CountOptions, count_inputs, in_common
from csep_scores.engine.inputs import Fields
from csep_scores.results import ScoreResult
from csep_scores.scores.area_counts import (
    COUNT_SCORES,
    OF_LOG_COUNTS,
    chosen_count_score,
    result_of,
    stated_parts,
)
from csep_scores.scores.selection import Score, score_entry
from csep_scores.verdicts.scored import Scored, Timeline


def _spread(values: np.ndarray, places: np.ndarray, size: int) -> np.ndarray:
    spread = np.full((*values.shape[:-1], size), np.nan)
    spread[..., places] = values
    return spread


def _scores_if(
    rule: Callable[..., np.ndarray], inputs: CountInputs, places: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    return _spread(rule(inputs.rows, counts[places]), places, len(counts))


def _likely_counts(inputs: CountInputs) -> np.ndarray:
    """The least and the greatest count within the central 95%, as far as that is stated."""
    rows = inputs.rows
    chance, quantiles = rows["probability"], rows.quantiles
    lower = np.where(np.isnan(rows["lower"]), np.fmin.reduce(quantiles, 1), rows["lower"])
    upper = np.where(np.isnan(rows["upper"]), np.fmax.reduce(quantiles, 1), rows["upper"])
    return np.where(np.isnan(lower), [chance > 0.975, chance > 0.025], [lower, upper])


def evidence_of(
    models: Sequence[CountInputs], score: str, options: Fields, *, same_counts: bool
) -> tuple[Evidence, list[ScoreResult]]:
    """With `same_counts`, only those that all models have are scored."""
    parts = stated_parts(models, score, options)
    names, shared = [str(each.name) for each in models], in_common([each for each, _ in parts])
    models_by_target = np.bincount(np.concatenate([each.target for each, _ in parts]))
    if len(parts) > 1 and models_by_target.max() == 1:
        raise InputError(
            f"{joined(names)} share no count with exactly the same area, window and magnitudes; "
            "look at their attributes `circle`, `box` and `table` to see what differs"
        )
    if same_counts and not all(kept.all() for kept in shared):
        sizes = joined([f"{len(kept):,}" for kept in shared])
        warn(
            f"{joined(names)} are compared in the {shared[0].sum():,} counts that they share, of "
            f"{sizes}",
            ignored=True,
        )
        parts = [
            (each.take(kept), own[kept]) for (each, own), kept in zip(parts, shared, strict=True)
        ]
    targets, first = np.unique(np.concatenate([p.target for p, _ in parts]), return_index=True)
    starts, ends = (
        np.concatenate([p.rows[key] for p, _ in parts])[first] for key in ("start", "end")
    )
    used, units = np.unique(
        np.concatenate([p.sequence for p, _ in parts])[first], return_inverse=True
    )
    scored, rule = [], partial(COUNT_SCORES[score].rule, **options)
    for name, (inputs, scores) in zip(names, parts, strict=True):
        places = np.searchsorted(targets, inputs.target)
        spread = _spread(scores, places, len(targets))
        likely = _spread(_likely_counts(inputs), places, len(targets))
        scores_if = partial(_scores_if, rule, inputs, places)
        scored.append(
            Scored(
                name,
                spread,
                ~np.isnan(spread),
                score=score,
                likely_counts=likely,
                scores_if=scores_if,
            )
        )
    periods = [*map(Period, starts.tolist(), ends.tolist())]
    labels = np.array(models[0].sequence_names, object)[used]
    evidence = Evidence(
        scored,
        Timeline(np.ones(len(targets)), 0, units=units, allowance=models[0].allowance),
        periods,
        None,
        labels,
    )
    return evidence, [result_of(*part, score, options) for part in parts]


def gathered_counts(
    models: Sequence[ForecastSeries],
    catalog: Catalogs,
    score: Score,
    given: Mapping[str, Any],
    *,
    same_counts: bool,
) -> tuple[Evidence, list[ScoreResult]]:
    scope = {key: given[key] for key in given if key in CountOptions.__annotations__}
    inputs = count_inputs(models, catalog, **scope)
    name = str(score) if score in ("auto", OF_LOG_COUNTS) else score_entry(score, models[0]).name
    name, options = chosen_count_score(name, inputs)
    if name not in COUNT_SCORES:
        raise InputError(f"count forecasts are compared by one of {', '.join(COUNT_SCORES)}")
    for key in given.keys() - scope.keys():
        if not score_entry(name, models[0]).accepts(key):
            raise InputError(f"{name} has no option {key} for count forecasts")
        options[key] = given[key]
    evidence, results = evidence_of(inputs, name, options, same_counts=same_counts)
    for result in results:
        result.options |= {
            key: str(value) if key in ("since", "until") else value
            for key, value in scope.items()
            if value is not None
        }
    return evidence, results
