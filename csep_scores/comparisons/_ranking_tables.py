"""From the evidence on many models to their order, and to what can be told apart."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from csep_scores import stats
from csep_scores._core.errors import InputError
from csep_scores._core.wording import agreeing, counted, not_enough_data, some_of
from csep_scores.comparisons._looks import evidence_over_time
from csep_scores.comparisons._unit_tables import (
    decided_by,
    deciding_units,
    lack_of,
    note_on,
    unit_table,
)
from csep_scores.comparisons.evidence import Evidence, VerdictOptions
from csep_scores.engine.inputs import Fields
from csep_scores.stats.differences import default_block_length
from csep_scores.stats.sign_flips import FlipTest, units_needed
from csep_scores.verdicts.grades import MAY_BE_ONE_SEQUENCE, PHRASES, Grade, Stress
from csep_scores.verdicts.pairs import Pair
from csep_scores.verdicts.scored import Scored


def linked_sets(present: np.ndarray) -> np.ndarray:
    """For each row of (models, windows), the set of models that shared windows link it with.

    The sets are numbered from 0: first the one with most models, then with most windows.
    """
    count, labels = connected_components(present.astype(float) @ present.T > 0, directed=False)
    windows = [np.count_nonzero(present[labels == label].any(axis=0)) for label in range(count)]
    order = np.lexsort((-np.array(windows), -np.bincount(labels)))
    return np.argsort(order)[labels]


def adjusted_means(scores: np.ndarray, present: np.ndarray) -> np.ndarray:
    """Each linked model's mean score had it been live in all windows, by least squares.

    A score is taken as a model's effect plus a window's. The models' effects then depend only on
    differences within windows, so what all models lose in a large sequence cancels.
    """
    live = present.any(axis=0)
    scores, present = np.where(present, scores, 0)[:, live], present[:, live]
    if present.all():
        return scores.mean(axis=1)
    shares = present / present.sum(axis=0)
    window_means = (shares * scores).sum(axis=0)
    normal_matrix = np.diag(present.sum(axis=1)) - shares @ present.T
    # Only differences are determined. Adding one everywhere makes the effects sum to zero.
    effects = np.linalg.solve(normal_matrix + 1, (present * (scores - window_means)).sum(axis=1))
    return effects + np.mean(window_means - effects @ shares)


_NO_TEST = {
    **dict.fromkeys(["gain", "lower", "upper"], np.nan),
    **dict.fromkeys(["pvalue", "robust_pvalue", "uncorrected_pvalue"], np.nan),
    "units": "",
    "n_units": 0,
}
_CONDITIONAL = "conditional_lower", "conditional_upper", "information_lower", "information_upper"
_MOST_NAMES = 6

TestedPairs = dict[tuple[int, int], tuple[Pair, FlipTest]]


@dataclass(frozen=True)
class _Order:
    """Models from best to worst, within each set that shared windows link.

    Attributes:
        linked_set: From 0; -1 for a model whose score is not finite, which comes last.
    """

    models: list[Scored]
    means: np.ndarray
    linked_set: np.ndarray

    @classmethod
    def of(cls, evidence: Evidence) -> "_Order":
        models = evidence.models
        scores = np.array([model.scores for model in models])
        present = np.array([model.present for model in models])
        if len(models) > 1 and present.sum(axis=0).max() < 2:
            raise InputError(
                f"no two of {_listed([model.name for model in models])} share a window, so "
                "they cannot be ranked; windows are shared if they start and end at the same times"
            )
        with np.errstate(invalid="ignore"):
            means = np.array([model.scores[model.present].mean() for model in models])
        finite = np.isfinite(means)
        linked_set = np.full(len(models), -1)
        if finite.any():
            linked_set[finite] = linked_sets(present[finite])
        for number in range(linked_set.max() + 1):
            members = linked_set == number
            means[members] = adjusted_means(scores[members], present[members])
        order = np.lexsort((means, linked_set, ~finite))
        if evidence.by_pair:
            order = np.concatenate(
                [
                    _unbeaten_first(evidence, list(order[linked_set[order] == number]))
                    for number in dict.fromkeys(linked_set[order])
                ]
            )
        return cls([models[index] for index in order], means[order], linked_set[order])

    def ranks(self) -> np.ndarray:
        """Within each linked set. Scores that are not finite come after all others."""
        means = pd.Series(self.means).groupby(self.linked_set).transform(np.sort)
        means = means.groupby(self.linked_set)
        ranks = means.rank(method="min", na_option="bottom").to_numpy(int)
        return np.where(self.linked_set < 0, ranks + np.count_nonzero(self.linked_set >= 0), ranks)


def _window_gains(evidence: Evidence, first: int, second: int) -> np.ndarray:
    """NaN where either has no forecast, or both an infinite score."""
    own, other = evidence.sides(first, second)
    with np.errstate(invalid="ignore"):
        return other.scores - own.scores


def _total_gain(evidence: Evidence, first: int, second: int) -> float:
    own, other = evidence.sides(first, second)
    with np.errstate(invalid="ignore"):
        return float(_window_gains(evidence, first, second)[own.present & other.present].sum())


def _unbeaten_first(evidence: Evidence, waiting: list[int]) -> list[int]:
    """The order, changed as little as possible so that each model beats all after it.

    If A beats B, B beats C and C beats A, as gains by different scores allow, they keep their
    order.
    """
    beaten_by = {i: {j for j in waiting if _total_gain(evidence, j, i) > 0} for i in waiting}
    order = []
    while waiting:
        order.append(next((i for i in waiting if beaten_by[i].isdisjoint(waiting)), waiting[0]))
        waiting.remove(order[-1])
    return order


def _listed(names: list[str]) -> str:
    return some_of(names, _MOST_NAMES)


def _pair_table(
    order: _Order, evidence: Evidence, tested: TestedPairs, alpha: float
) -> pd.DataFrame:
    rows = []
    for first, second in combinations(range(len(order.models)), 2):
        shared = np.logical_and(*(side.present for side in evidence.sides(first, second)))
        row = {
            "model": order.models[first].name,
            "other": order.models[second].name,
            "windows": int(shared.sum()),
            "events": int(evidence.timeline.event_counts[shared].sum()),
            "score": evidence.sides(first, second)[0].score,
            **Stress()._asdict(),
        }
        if (first, second) in tested:
            pair, test = tested[first, second]
            grade = pair.grade(test, alpha)
            row |= {
                "gain": pair.contrast.total,
                "lower": test.interval[0],
                "upper": test.interval[1],
                "pvalue": test.pvalue,
                "robust_pvalue": test.robust_pvalue,
                "uncorrected_pvalue": test.uncorrected_pvalue,
                "units": pair.units.name,
                "n_units": pair.n_units,
                "information_gain": pair.information_gain,
                "grade": grade if pair.contrast.total > 0 else grade.reversed,
                **pair.stress._asdict(),
            }
            ends = *pair.conditional_interval(alpha), *pair.information_interval(alpha)
            row |= zip(_CONDITIONAL, ends, strict=True)
        elif shared.any():
            row |= {
                **_NO_TEST,
                "gain": _total_gain(evidence, first, second),
                "grade": Grade.NOT_VALID,
            }
        elif order.linked_set[second] < 0:
            row |= {**_NO_TEST, "grade": Grade.NOT_VALID}
        elif order.linked_set[first] == order.linked_set[second]:
            row |= {**_NO_TEST, "grade": Grade.LINKED_INDIRECTLY}
        else:
            row |= {**_NO_TEST, "grade": Grade.NOT_LINKED}
        rows.append(row | {"grade": str(row["grade"])})
    columns = ["model", "other", "windows", "events", *_NO_TEST, "grade"]
    columns += ["score", "information_gain", *Stress._fields, *_CONDITIONAL]
    return pd.DataFrame(rows, columns=columns)


def _square(pairs: pd.DataFrame, column: str, size: int, *, below: float = 1) -> np.ndarray:
    """A column of the pairs as a matrix. Below the diagonal it is multiplied by `below`."""
    matrix = np.full((size, size), np.nan)
    first, second = np.triu_indices(size, 1)
    matrix[first, second] = pairs[column].to_numpy(float)
    matrix[second, first] = below * matrix[first, second]
    return matrix


def _set_pvalues(pvalues: np.ndarray, gains: np.ndarray, finite: np.ndarray) -> np.ndarray:
    """For each model, the strongest evidence that any other beats it.

    Gains by different scores, or in different windows, may form a cycle. If every model is beaten,
    those with the weakest evidence against them may still be the best.
    """
    least = np.where(finite, np.where((gains < 0) & (pvalues >= 0), pvalues, 1).min(axis=1), np.nan)
    return np.where(least == least[finite].max(initial=0), 1.0, least)


def _own_intervals(order: _Order, evidence: Evidence, settings: VerdictOptions) -> np.ndarray:
    """The block bootstrap's interval of each mean score, if all have the same windows."""
    size = len(evidence.timeline)
    block_length = settings.block_length or default_block_length(size, evidence.timeline.horizon)
    intervals = np.full((len(order.models), 2), np.nan)
    if settings.monitoring or not evidence.is_a_time_series:
        return intervals
    if size < 2 * block_length or not all(model.present.all() for model in order.models):
        return intervals
    for index, model in enumerate(order.models):
        if model.finite:
            intervals[index] = stats.bootstrap_mean(
                model.scores,
                block_length=block_length,
                alpha=settings.alpha,
                num_simulations=settings.num_simulations,
                seed=settings.seed,
            ).interval
    return intervals


def _verdict(names: list[str], pairs: pd.DataFrame, finite: np.ndarray, alpha: float) -> str:
    """How the first model stands to all others."""
    if not finite.any():
        return "No model has a finite score."
    own = pairs[pairs["model"] == names[0]]
    few = own["grade"] == Grade.TOO_FEW_UNITS
    no_lead = few & (own["gain"] <= 0)
    if finite.sum() == 1:
        return f"{names[0]} is the only model{' with a finite score' if len(own) else ''}."
    parts = []
    for grade, phrase in PHRASES.items():
        if others := list(own["other"][(own["grade"] == grade) & ~no_lead]):
            parts.append(phrase.format(_listed(others)))
        if grade == Grade.AHEAD and others:
            closest = own[own["grade"] == grade].sort_values("break_even_events").iloc[0]
            if stress := Stress(*closest[list(Stress._fields)]).in_words(closest.other, grade):
                parts[-1] += f", but {stress}"
        if grade == Grade.TOO_FEW_UNITS and others:
            most = own[few].sort_values("n_units").iloc[-1]
            parts[-1] += f", since {not_enough_data(most.n_units, most.units, units_needed(alpha))}"
        if grade == Grade.TOO_FEW_UNITS and no_lead.any():
            unbeaten = _listed(list(own["other"][no_lead]))
            parts.append(
                f"did not beat {unbeaten} in the windows that they share, which are too few for a "
                "test"
            )
    return " It ".join(f"{part}." for part in [f"{names[0]} scores best", *parts])


def _notes(
    order: _Order,
    evidence: Evidence,
    pairs: pd.DataFrame,
    tested: TestedPairs,
    intervals: np.ndarray,
    settings: VerdictOptions,
) -> list[str]:
    notes = []
    few = pairs["grade"] == Grade.TOO_FEW_UNITS
    same = pairs["gain"] == 0
    if len(tested) == 1:
        notes.append(note_on(evidence, next(iter(tested.values()))[0], settings.alpha))
    elif few.any():
        notes.append(
            f"{few.sum()} of the {len(pairs)} pairs cannot be tested, for lack of independent data"
        )
    if len(tested) > 1:
        notes += dict.fromkeys(lack_of(evidence, pair) for pair, _ in tested.values())
    if evidence.by_pair and (pairs["gain"][pairs["grade"] != Grade.NOT_VALID] < 0).any():
        notes.append(
            "the pairs' gains form a cycle (A beats B, B beats C, and C beats A), so no order "
            "agrees with all of them"
        )
    if unbounded := np.count_nonzero(np.isinf(pairs["upper"].to_numpy(float)) & ~few & ~same):
        notes.append(
            f"for {counted(unbounded, 'pair')} there is not enough data for an interval that is "
            "corrected for so many pairs"
        )
    if len(tested) > settings.alpha * settings.num_simulations:
        notes.append(
            f"with {len(tested)} pairs, a higher num_simulations may reveal more differences"
        )
    if indirect := np.count_nonzero(pairs["grade"] == Grade.LINKED_INDIRECTLY):
        notes.append(
            f"{counted(indirect, 'pair')} of models {agreeing(indirect, 'shares', 'share')} no "
            "window, and can be compared only through other models"
        )
    for number in range(1, order.linked_set.max() + 1):
        apart = [order.models[i].name for i in np.flatnonzero(order.linked_set == number)]
        notes.append(
            f"no shared window links {_listed(apart)} with the other models, so the two sets are "
            "ranked separately"
        )
    if np.isfinite(intervals).any():
        notes.append(
            "the columns lower and upper are valid only if the windows are nearly independent; "
            "compare models by difference_lower and difference_upper"
        )
    return notes


def ranking_fields(evidence: Evidence, settings: VerdictOptions, *, notes: list[str]) -> Fields:
    """The fields of a `RankingResult` that do not depend on where the scores came from."""
    order = _Order.of(evidence)
    evidence = replace(evidence, models=order.models)
    names, alpha = [model.name for model in order.models], settings.alpha
    size, finite = len(names), order.linked_set >= 0
    present = np.array([model.present for model in order.models], float)
    overlap = (present @ present.T).astype(int)
    testable = [
        pair
        for pair in combinations(range(finite.sum()), 2)
        if overlap[pair] and all(side.finite for side in evidence.sides(*pair))
    ]
    tested = dict(zip(testable, evidence.tested(testable, settings), strict=True))

    pairs = _pair_table(order, evidence, tested, alpha)
    gains = _square(pairs, "gain", size, below=-1)
    pvalues, robust = _square(pairs, "pvalue", size), _square(pairs, "robust_pvalue", size)
    set_pvalues = _set_pvalues(pvalues, gains, finite)
    in_robust_set = _set_pvalues(robust, gains, finite) > alpha
    intervals = _own_intervals(order, evidence, settings)
    with_best = pairs.iloc[: size - 1]

    def per_window(column: str) -> list[float]:
        values = with_best[column] / with_best["windows"].where(with_best["windows"] > 0)
        return [0.0 if finite[0] else np.nan, *values]

    index = pd.Index(names, name="model")
    table = pd.DataFrame(
        {
            "rank": order.ranks(),
            "score": order.means,
            "lower": intervals[:, 0],
            "upper": intervals[:, 1],
            "pvalue_vs_best": pvalues[0],
            "set_pvalue": set_pvalues,
            "in_set": set_pvalues > alpha,
            "difference": per_window("gain"),
            "difference_lower": per_window("lower"),
            "difference_upper": per_window("upper"),
            "robust_pvalue_vs_best": robust[0],
            "grade": [
                (Grade.FIRST if finite[0] else Grade.NOT_VALID).value,
                *(Grade(grade).reversed.value for grade in with_best["grade"]),
            ],
            "windows": overlap.diagonal(),
            "coverage": [evidence.time_covered(model.present) for model in order.models],
            "event_coverage": [evidence.events_covered(model.present) for model in order.models],
        },
        index=index,
    )
    fields: Fields = {
        "observed_statistic": float(order.means[0]),
        "sim_name": ", ".join(names),
        "seed": settings.seed,
        "reason": "; ".join(
            filter(None, notes + _notes(order, evidence, pairs, tested, intervals, settings))
        ),
        "table": table,
        "windows": [period.texts for period in evidence.periods],
        "window_scores": pd.DataFrame({model.name: model.scores for model in order.models}),
        "pairs": pairs,
        "confidence_set": list(index[table["in_set"]]),
        "robust_confidence_set": list(index[in_robust_set]),
        "verdict": _verdict(names, pairs, finite, alpha),
    }
    untestable = any(pair.contrast.deductions is None for pair, _ in tested.values())
    if evidence.events is None and untestable and (pairs["grade"] == Grade.AHEAD).any():
        fields["verdict"] += f" {MAY_BE_ONE_SEQUENCE}."
    matrices = {"pairwise": pvalues, "robust_pairwise": robust, "gains": gains, "overlap": overlap}
    for key, matrix in matrices.items():
        fields[key] = pd.DataFrame(matrix, index=index, columns=names)
    if evidence.by_pair:
        by_pair = [_window_gains(evidence, *pair) for pair in combinations(range(size), 2)]
        fields["window_gains"] = np.array(by_pair)
    if testable and testable[0][0] == 0:
        pair, _ = tested[testable[0]]
        deciding = deciding_units(unit_table(evidence, pair))
        fields |= {
            "runner_up": names[testable[0][1]],
            "units": pair.units.name,
            "units_reason": pair.units.why,
            "n_units": pair.n_units,
            "deciding": deciding,
            "decided_by": decided_by(deciding, pair),
        }
        if settings.monitoring:
            fields["evidence_over_time"] = evidence_over_time(evidence, pair)
    return fields
