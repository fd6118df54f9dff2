"""All that evaluates count forecasts, which have no bins and each have windows of their own.

Importing this enters their scores, test and diagrams in the registry. Comparisons and experiments
come here by `HOOK` alone.
"""

# The versions for forecasts with bins are entered first, and so are the usual ones.
from csep_scores import diagnostics, scores  # noqa: F401
from csep_scores.comparisons.hook import Hook
from csep_scores.counts._coverage import coverage_test as coverage_test
from csep_scores.counts._diagrams import range_diagram as range_diagram
from csep_scores.counts._evidence import gathered_counts
from csep_scores.counts._experiment import experiment_of_counts
from csep_scores.counts._inputs import CountOptions as CountOptions
from csep_scores.counts._scores import count_table as count_table
from csep_scores.counts._scores import quantile_score as quantile_score

HOOK = Hook(gathered_counts, experiment_of_counts)
