"""The HTML report of an experiment, and its figures and tables as files."""

from csep_scores.report.figures import save_figures
from csep_scores.report.latex import save_tables
from csep_scores.report.page import write_report

__all__ = ["save_figures", "save_tables", "write_report"]
