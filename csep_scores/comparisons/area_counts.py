"""Verdicts on count forecasts whose events have been counted, as an experiment has them."""

from collections.abc import Sequence

from csep_scores.comparisons._area_counts import evidence_of
from csep_scores.comparisons._compare import verdict_of
from csep_scores.comparisons._evidence import VerdictOptions
from csep_scores.comparisons._ranking import ranking_of
from csep_scores.engine.area_counts import CountInputs
from csep_scores.engine.inputs import Fields
from csep_scores.results import RankingResult, VerdictResult


def ranked(
    models: Sequence[CountInputs],
    score: str,
    options: Fields,
    *,
    alpha: float,
    seed: int,
) -> RankingResult:
    """As `rank_forecasts` with its defaults."""
    gathered = evidence_of(models, score, options, same_counts=False)
    return ranking_of(gathered, VerdictOptions(alpha, "auto", None, 9999, seed))


def compared(
    pair: Sequence[CountInputs], score: str, options: Fields, *, alpha: float, seed: int
) -> VerdictResult:
    """As `compare` with its defaults."""
    gathered = evidence_of(pair, score, options, same_counts=True)
    result = verdict_of(gathered, VerdictOptions(alpha, "auto", None, 9999, seed))
    result.evaluation = "compare"
    return result
