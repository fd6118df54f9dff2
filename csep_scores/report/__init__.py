"""The HTML report of an experiment."""

from csep_scores.report.page import write_report

__all__ = ["write_report"]
