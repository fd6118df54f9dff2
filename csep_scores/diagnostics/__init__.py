"""Where a forecast fails: residuals, functional summaries and calibration."""

from typing import TYPE_CHECKING

from csep_scores._core.lazy import on_first_use
from csep_scores.diagnostics._against_data import cumulative_counts, magnitude_frequency
from csep_scores.diagnostics._calibration import FEWEST_FOR_PIT as FEWEST_FOR_PIT
from csep_scores.diagnostics._calibration import (
    murphy_diagram,
    pit_histogram,
    reliability_diagram,
    score_decomposition,
)
from csep_scores.diagnostics._components import gain_by_component
from csep_scores.diagnostics._cumulative import cumulative_score_differences
from csep_scores.diagnostics._k_function import weighted_k_function
from csep_scores.diagnostics._molchan import molchan_diagram
from csep_scores.diagnostics._pixels import deviance_residuals, expected_events, pixel_residuals
from csep_scores.diagnostics._roc import roc_diagram
from csep_scores.diagnostics._times import time_rescaled_residuals
from csep_scores.diagnostics._transformed import (
    super_thinned_residuals,
    superposed_residuals,
    thinned_residuals,
)
from csep_scores.diagnostics._voronoi import voronoi_deviances, voronoi_residuals

if TYPE_CHECKING:
    from csep_scores.counts import range_diagram
else:
    __getattr__ = on_first_use("csep_scores.counts", "range_diagram")

__all__ = [
    "cumulative_counts",
    "cumulative_score_differences",
    "deviance_residuals",
    "expected_events",
    "gain_by_component",
    "magnitude_frequency",
    "molchan_diagram",
    "murphy_diagram",
    "pit_histogram",
    "pixel_residuals",
    "range_diagram",
    "reliability_diagram",
    "roc_diagram",
    "score_decomposition",
    "super_thinned_residuals",
    "superposed_residuals",
    "thinned_residuals",
    "time_rescaled_residuals",
    "voronoi_deviances",
    "voronoi_residuals",
    "weighted_k_function",
]
