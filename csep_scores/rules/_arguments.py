"""The arguments that the scores on arrays share, for their docstrings."""

from csep_scores._core.docstrings import documented_with

documented = documented_with(
    {
        "observed": "Observed counts y.",
        "rate": "Expected counts x.",
        "rates": "Samples of the expected count, such as posterior ones, on the last axis.",
        "mean": "The forecast means.",
        "variance": "The forecast variances.",
        "probability": "The probabilities p of at least one event.",
    }
)
