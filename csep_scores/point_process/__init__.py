"""Estimators and scores for planar point patterns, given as (n, 2) arrays."""

from csep_scores.point_process._intensity import intensity_score, poisson_process_score
from csep_scores.point_process._kernel import kernel_intensity_score
from csep_scores.point_process._ripley import k_function
from csep_scores.point_process._window import Window

__all__ = [
    "Window",
    "intensity_score",
    "k_function",
    "kernel_intensity_score",
    "poisson_process_score",
]
