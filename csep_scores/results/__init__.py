"""Results: pyCSEP's `EvaluationResult` with more fields, saved and loaded whole."""

from csep_scores.results._base import Result, load_result, save_result
from csep_scores.results._comparison import AnytimeComparisonResult, ComparisonResult, VerdictResult
from csep_scores.results._consistency import ConsistencyResult
from csep_scores.results._consistency import class_named as class_named
from csep_scores.results._diagnostic import DiagnosticResult
from csep_scores.results._diagrams import (
    CumulativeResult,
    DecompositionResult,
    EnsembleWeightsResult,
    MolchanResult,
    MurphyResult,
    PITResult,
    PowerResult,
    RangeResult,
    ReliabilityResult,
    ROCResult,
    WeightedKResult,
)
from csep_scores.results._experiment import ExperimentResults
from csep_scores.results._explanations import (
    ComponentGainResult,
    CumulativeCountsResult,
    MagnitudeFrequencyResult,
    SensitivityResult,
)
from csep_scores.results._ranking import RankingResult
from csep_scores.results._residuals import (
    DevianceResult,
    ExpectedEventsResult,
    PixelResidualResult,
    RescaledTimesResult,
    ResidualPointsResult,
    VoronoiDevianceResult,
    VoronoiResidualResult,
)
from csep_scores.results._score import GainResult, ScoreResult
from csep_scores.results._sequence_tests import (
    OverallResult,
    SequenceNumberResult,
    SequenceSpatialResult,
)

__all__ = [
    "AnytimeComparisonResult",
    "ComparisonResult",
    "ComponentGainResult",
    "ConsistencyResult",
    "CumulativeCountsResult",
    "CumulativeResult",
    "DecompositionResult",
    "DevianceResult",
    "DiagnosticResult",
    "EnsembleWeightsResult",
    "ExpectedEventsResult",
    "ExperimentResults",
    "GainResult",
    "MagnitudeFrequencyResult",
    "MolchanResult",
    "MurphyResult",
    "OverallResult",
    "PITResult",
    "PixelResidualResult",
    "PowerResult",
    "ROCResult",
    "RangeResult",
    "RankingResult",
    "ReliabilityResult",
    "RescaledTimesResult",
    "ResidualPointsResult",
    "Result",
    "ScoreResult",
    "SensitivityResult",
    "SequenceNumberResult",
    "SequenceSpatialResult",
    "VerdictResult",
    "VoronoiDevianceResult",
    "VoronoiResidualResult",
    "WeightedKResult",
    "load_result",
    "save_result",
]
