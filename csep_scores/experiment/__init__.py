"""Many evaluations of many models, streamed window by window and resumable."""

from csep_scores.experiment._run import run_experiment
from csep_scores.experiment._saved import load_results
from csep_scores.results import ExperimentResults

__all__ = ["ExperimentResults", "load_results", "run_experiment"]
