"""The evidence for a verdict on count forecasts.

A window of its timeline is one count, and its units are earthquake sequences.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from csep_scores._core.errors import InputError, warn
from csep_scores._core.periods import Period
from csep_scores._core.wording import joined
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.comparisons.evidence import Evidence, Gathered, Scoring
from csep_scores.counts._inputs import CountInputs, CountOptions, count_inputs, in_common
from csep_scores.counts._scores import (
    COUNT_SCORES,
    OF_LOG_COUNTS,
    result_of,
    stated_parts,
    usual_scores,
)
from csep_scores.engine.inputs import Fields
from csep_scores.scores.selection import fair_by_default, score_entry
from csep_scores.verdicts import handicaps
from csep_scores.verdicts.gains import Gains
from csep_scores.verdicts.grades import Stress
from csep_scores.verdicts.pairs import Handicap, Pair, pair_with
from csep_scores.verdicts.scored import Allowance, Scored, Timeline
from csep_scores.verdicts.units import UnitChoice, units_of_windows


def _spread(values: np.ndarray, places: np.ndarray, size: int) -> np.ndarray:
    spread = np.full((*values.shape[:-1], size), np.nan)
    spread[..., places] = values
    return spread


def _likely_counts(inputs: CountInputs) -> np.ndarray:
    """The least and the greatest count within the central 95%, as far as that is stated."""
    rows = inputs.rows
    chance, quantiles = rows["probability"], rows.quantiles
    lower = np.where(np.isnan(rows["lower"]), np.fmin.reduce(quantiles, 1), rows["lower"])
    upper = np.where(np.isnan(rows["upper"]), np.fmax.reduce(quantiles, 1), rows["upper"])
    return np.where(np.isnan(lower), [chance > 0.975, chance > 0.025], [lower, upper])


class _Stated(NamedTuple):
    """One model's counts, their `places` on the timeline, and the rule that scores them."""

    inputs: CountInputs
    places: np.ndarray
    rule: Callable[..., np.ndarray]

    def scores_if(self, counts: np.ndarray) -> np.ndarray:
        """Its scores, had these counts been observed."""
        return _spread(self.rule(self.inputs.rows, counts[self.places]), self.places, len(counts))


@dataclass(frozen=True, eq=False, kw_only=True)
class CountEvidence(Evidence):
    """
    Attributes:
        sequence: That of each count, as an index into `labels`.
    """

    sequence: np.ndarray
    allowance: Allowance
    stated: Mapping[Scored, _Stated]

    def pair(self, gains: Gains, choice: UnitChoice, missing_events: float | None) -> Pair:
        if choice.asked == "groups" or choice.block_length is not None:
            raise InputError(
                "count forecasts are always compared sequence by sequence; set their attribute "
                "`sequence` to choose the sequences"
            )
        why = "all the windows and magnitudes of one sequence count together"
        units = replace(units_of_windows(gains, self.sequence, why, family=0), name="sequences")
        winner, loser = self.stated[gains.winner], self.stated[gains.loser]
        ends = np.nan_to_num(
            _spread(_likely_counts(loser.inputs), loser.places, len(self.sequence))
        )
        with np.errstate(invalid="ignore"):
            losses = np.array([winner.scores_if(end) - loser.scores_if(end) for end in ends])
        allowance = self.allowance.unless_given(missing_events)
        costs = handicaps.of_counts(losses, gains.shared, self.sequence, allowance)
        stress = Stress(missing_events=allowance.missing)
        return pair_with(gains, units, Handicap(costs, stress=stress))

    def unit_labels(self, pair: Pair) -> np.ndarray | None:
        return self.labels

    @property
    def is_a_time_series(self) -> bool:
        return False


def _gathered(
    models: Sequence[CountInputs], score: str, options: Fields, same_counts: bool
) -> Gathered:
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
    used, sequence = np.unique(
        np.concatenate([p.sequence for p, _ in parts])[first], return_inverse=True
    )
    stated, rule = {}, partial(COUNT_SCORES[score].rule, **options)
    for name, (inputs, scores) in zip(names, parts, strict=True):
        places = np.searchsorted(targets, inputs.target)
        spread = _spread(scores, places, len(targets))
        stated[Scored(name, spread, ~np.isnan(spread), score=score)] = _Stated(inputs, places, rule)
    evidence = CountEvidence(
        models=list(stated),
        timeline=Timeline(np.ones(len(targets)), 0),
        periods=[*map(Period, starts.tolist(), ends.tolist())],
        labels=np.array(models[0].sequence_names, object)[used],
        sequence=sequence,
        allowance=models[0].allowance,
        stated=stated,
    )
    return Gathered(evidence, [result_of(*part, score, options) for part in parts])


def gathered_counts(
    models: Sequence[ForecastSeries], scoring: Scoring, same_counts: bool
) -> Gathered:
    """With `same_counts`, only those that all models have are scored."""
    if scoring.sequences is not None:
        raise InputError(
            "count forecasts take no sequences=; set their attribute `sequence` instead"
        )
    options: Fields = dict(scoring.options)
    scope = {key: options.pop(key) for key in CountOptions.__annotations__ if key in options}
    inputs = count_inputs(models, scoring.catalog, **scope)
    score = usual_scores(inputs)[0] if scoring.score == "auto" else scoring.score
    if score == OF_LOG_COUNTS:
        score, options = "quantile_score", {"log_scale": True} | options
    entry = score_entry(score, models[0])
    if entry.name not in COUNT_SCORES:
        raise InputError(f"count forecasts are compared by one of {', '.join(COUNT_SCORES)}")
    if unknown := [key for key in options if not entry.accepts(key)]:
        raise InputError(f"{entry.name} has no option {unknown[0]} for count forecasts")
    options = fair_by_default(entry, models[0], options)
    gathered = _gathered(inputs, entry.name, options, same_counts)
    for result in gathered.scores:
        result.options |= {
            key: str(value) if key in ("since", "until") else value
            for key, value in scope.items()
            if value is not None
        }
    return gathered
