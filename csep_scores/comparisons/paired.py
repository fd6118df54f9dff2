"""From a paired test on arrays to the result of a comparison."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import scipy.stats

from csep_scores._core.errors import check_choice, check_probability
from csep_scores.engine.inputs import Fields
from csep_scores.engine.steps import Summaries
from csep_scores.results import ComparisonResult, Result, ScoreResult
from csep_scores.stats.differences import PairedResult, undefined
from csep_scores.stats.monte_carlo import ALTERNATIVES


def check_settings(alternative: str, alpha: float) -> None:
    check_choice("alternative", alternative, ALTERNATIVES)
    check_probability("alpha", alpha)


def names_of(sim_name: Sequence[str | None]) -> tuple[str, str]:
    return str(sim_name[0] or "forecast"), str(sim_name[1] or "benchmark")


def shared_fields(first: Result, second: Result | None = None) -> Fields:
    """What a result made from one or two scores takes over from them."""
    keys = "obs_name", "obs_catalog_repr", "min_mw", "n_observed", "n_excluded", "windows", "seed"
    return {
        "sim_name": first.sim_name if second is None else (first.sim_name, second.sim_name),
        "n_catalogs": first.n_catalogs or (None if second is None else second.n_catalogs),
        **{key: getattr(first, key) for key in keys},
    }


def pair_fields(first: ScoreResult, second: ScoreResult, **options: object) -> Fields:
    """`shared_fields`, with the score and its options."""
    return {
        **shared_fields(first, second),
        "options": {**first.options, "score": first.evaluation, **options},
    }


def described_pair(first: Summaries, second: Summaries) -> Fields:
    """What a result takes from the inputs of a forecast and its benchmark."""
    return first.description() | {"sim_name": (first.inputs.name, second.inputs.name)}


def non_finite(
    first: np.ndarray, second: np.ndarray, names: tuple[str, str], causes: Sequence[str]
) -> PairedResult | None:
    """The outcome when a score is infinite or undefined, so that there is nothing to test."""
    bad = [not np.isfinite(scores).all() for scores in (first, second)]
    if not any(bad):
        return None
    reason = "; ".join(f"{n}: {why}" for n, why, b in zip(names, causes, bad, strict=True) if b)
    with np.errstate(invalid="ignore"):
        return undefined(reason, second.mean() - first.mean())


def nothing_to_test(first: ScoreResult, second: ScoreResult) -> PairedResult | None:
    names = names_of((first.sim_name, second.sim_name))
    return non_finite(first.per_window, second.per_window, names, (first.reason, second.reason))


def critical_value(alpha: float, degrees: float) -> float:
    return float(scipy.stats.t.isf(alpha / 2, degrees)) if degrees > 0 else np.nan


def comparison(
    name: str,
    outcome: PairedResult,
    *,
    alternative: str,
    alpha: float,
    critical: float = np.nan,
    **fields: Any,
) -> ComparisonResult:
    status, preferred, difference = "normal", None, outcome.difference
    if np.isinf(difference):
        status = "infinite"
    elif np.isnan(outcome.pvalue):
        status = "not-valid"
    elif outcome.pvalue <= alpha:
        first_wins = (
            outcome.statistic > 0 if alternative == "two-sided" else alternative == "greater"
        )
        preferred = names_of(fields["sim_name"])[0 if first_wins else 1]
    return ComparisonResult(
        name=name,
        observed_statistic=difference,
        test_distribution=outcome.interval,
        quantile=(outcome.statistic, critical, alpha),
        statistic=outcome.statistic,
        pvalue=outcome.pvalue,
        alternative=alternative,
        alpha=alpha,
        preferred=preferred,
        status=status,
        reason=outcome.reason,
        **fields,
    )
