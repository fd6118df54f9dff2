"""Heinrich's study (simulation, both estimators, all scores) against R's spatstat.

python -m benchmarks.heinrich
"""

import subprocess
from pathlib import Path

import numpy as np

from benchmarks.measure import header, line, seconds
from benchmarks.papers.heinrich import summary_scores


def main():
    script = Path(__file__).with_suffix(".R")
    theirs, *means = map(float, subprocess.check_output(["Rscript", script], text=True).split())
    ours, kernel = seconds(summary_scores, 3), summary_scores()["kernel"].mean(axis=2)
    gap = np.abs(kernel.ravel() / means[:25] - 1).max()
    header(
        "spatstat (s)",
        "Ours (s)",
        "Ratio",
        "Largest gap in a mean kernel score",
        "Time at 10 x patterns",
    )
    line(
        theirs,
        ours,
        theirs / ours,
        f"{gap:.0%}",
        f"{seconds(lambda: summary_scores(10)) / ours:.0f} x",
    )


if __name__ == "__main__":
    main()
