"""Results: pyCSEP's `EvaluationResult` with more fields, saved and loaded whole."""

from csep_scores.results._base import Result, load_result, save_result
from csep_scores.results._comparison import AnytimeComparisonResult, ComparisonResult
from csep_scores.results._consistency import ConsistencyResult
from csep_scores.results._diagnostic import DiagnosticResult
from csep_scores.results._experiment import ExperimentResults
from csep_scores.results._score import GainResult, ScoreResult

__all__ = [
    "AnytimeComparisonResult",
    "ComparisonResult",
    "ConsistencyResult",
    "DiagnosticResult",
    "ExperimentResults",
    "GainResult",
    "Result",
    "ScoreResult",
    "load_result",
    "save_result",
]
