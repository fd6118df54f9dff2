"""Plots of results. Each takes `ax=` and returns the axes; `result.plot()` picks the right one."""

from csep_scores.plots._comparisons import plot_comparisons, plot_confidence_sequence
from csep_scores.plots._diagrams import plot_diagnostic
from csep_scores.plots._scores import plot_cumulative, plot_scores, plot_window_scores
from csep_scores.plots._tests import plot_overall, plot_test, plot_tests
from csep_scores.plots._verdict import plot_verdict

__all__ = [
    "plot_comparisons",
    "plot_confidence_sequence",
    "plot_cumulative",
    "plot_diagnostic",
    "plot_overall",
    "plot_scores",
    "plot_test",
    "plot_tests",
    "plot_verdict",
    "plot_window_scores",
]
