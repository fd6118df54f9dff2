"""The names that `import csep_scores` offers. Importing this registers our evaluations."""

from typing import TYPE_CHECKING

from csep_scores import (
    baselines,
    binomial_evaluations,
    brier_evaluations,
    catalog_evaluations,
    comparisons,
    consistency,
    data,
    diagnostics,
    poisson_evaluations,
    scores,
)
from csep_scores._core.errors import (
    ExcludedEventsWarning,
    InfiniteScoreWarning,
    InputError,
    InputWarning,
)
from csep_scores._core.lazy import on_first_use
from csep_scores._ensembles.ensemble import ensemble
from csep_scores.baselines import *  # noqa: F403
from csep_scores.comparisons import *  # noqa: F403
from csep_scores.consistency import *  # noqa: F403
from csep_scores.consistency.combining import combine_tests
from csep_scores.data import *  # noqa: F403
from csep_scores.diagnostics import *  # noqa: F403
from csep_scores.engine.assumptions import AssumptionWarning
from csep_scores.io import load_catalog, load_forecast
from csep_scores.registry import available, evaluate, register
from csep_scores.results import (
    AnytimeComparisonResult,
    ComparisonResult,
    ConsistencyResult,
    DiagnosticResult,
    GainResult,
    RankingResult,
    Result,
    ScoreResult,
    VerdictResult,
    load_result,
    save_result,
)
from csep_scores.scores import *  # noqa: F403

if TYPE_CHECKING:
    from csep_scores.experiment import run_experiment
else:
    __getattr__ = on_first_use("csep_scores.experiment", "run_experiment")

__all__ = [
    "AnytimeComparisonResult",
    "AssumptionWarning",
    "ComparisonResult",
    "ConsistencyResult",
    "DiagnosticResult",
    "ExcludedEventsWarning",
    "GainResult",
    "InfiniteScoreWarning",
    "InputError",
    "InputWarning",
    "RankingResult",
    "Result",
    "ScoreResult",
    "VerdictResult",
    "available",
    "binomial_evaluations",
    "brier_evaluations",
    "catalog_evaluations",
    "combine_tests",
    "ensemble",
    "evaluate",
    "load_catalog",
    "load_forecast",
    "load_result",
    "poisson_evaluations",
    "register",
    "run_experiment",
    "save_result",
]
# What these six export is at the top level too, but for the types of keyword options.
__all__ += [
    name
    for module in (baselines, comparisons, consistency, data, diagnostics, scores)
    for name in module.__all__
    if not name.endswith("Options")
]
