"""Estimators, scores and simulators for plain point patterns.

A planar pattern is an (n, 2) array; one in time is an increasing array. Lower scores are better.
"""

from csep_scores.point_process._clustered import (
    simulate_hawkes,
    simulate_log_gaussian_cox,
    simulate_matern_cluster,
    simulate_thomas,
)
from csep_scores.point_process._conditional import Hawkes
from csep_scores.point_process._empty_space import empty_space_error, empty_space_function
from csep_scores.point_process._estimators import (
    Summary,
    empty_space_score,
    k_function_score,
    kernel_intensity_score,
    summary_statistic_score,
)
from csep_scores.point_process._intensity import intensity_score, poisson_process_score
from csep_scores.point_process._interaction import (
    hyvarinen_score,
    janossy_log_score,
    product_density_score,
    second_order_score,
)
from csep_scores.point_process._kernel import kernel_intensity
from csep_scores.point_process._plane import Window
from csep_scores.point_process._poisson import conditional_likelihood_test, simulate_poisson
from csep_scores.point_process._repulsive import simulate_determinantal, simulate_strauss
from csep_scores.point_process._ripley import k_function
from csep_scores.point_process._temporal import (
    conditional_intensity_score,
    interval_score,
    marked_score,
    stepwise_score,
)

__all__ = [
    "Hawkes",
    "Summary",
    "Window",
    "conditional_intensity_score",
    "conditional_likelihood_test",
    "empty_space_error",
    "empty_space_function",
    "empty_space_score",
    "hyvarinen_score",
    "intensity_score",
    "interval_score",
    "janossy_log_score",
    "k_function",
    "k_function_score",
    "kernel_intensity",
    "kernel_intensity_score",
    "marked_score",
    "poisson_process_score",
    "product_density_score",
    "second_order_score",
    "simulate_determinantal",
    "simulate_hawkes",
    "simulate_log_gaussian_cox",
    "simulate_matern_cluster",
    "simulate_poisson",
    "simulate_strauss",
    "simulate_thomas",
    "stepwise_score",
    "summary_statistic_score",
]
