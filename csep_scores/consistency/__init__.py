"""Consistency tests that hold however earthquakes cluster, and one verdict for a forecast."""

from typing import TYPE_CHECKING

from csep_scores._core.lazy import on_first_use
from csep_scores.consistency._number import sequence_number_test
from csep_scores.consistency._overall import can_give_a_verdict as can_give_a_verdict
from csep_scores.consistency._overall import overall_verdict
from csep_scores.consistency._places import sequence_spatial_test

if TYPE_CHECKING:
    from csep_scores.counts import coverage_test
else:
    __getattr__ = on_first_use("csep_scores.counts", "coverage_test")

__all__ = ["coverage_test", "overall_verdict", "sequence_number_test", "sequence_spatial_test"]
