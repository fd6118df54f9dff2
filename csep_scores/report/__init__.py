"""The HTML report of an experiment, and its figures as files."""

from csep_scores.report.figures import save_figures
from csep_scores.report.page import write_report

__all__ = ["save_figures", "write_report"]
