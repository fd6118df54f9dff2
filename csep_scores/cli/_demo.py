"""`csep-scores demo`: a small experiment on real events that needs no files and no network."""

import sys
import textwrap
from typing import Any

from csep_scores import datasets
from csep_scores.cli._running import run_and_print

DESCRIPTION = (
    "Does a generic ETAS model forecast the week after the 2019 Ridgecrest earthquake better than "
    "long-term forecasts do? ETAS is 1,000 catalogs, simulated each day from the real events "
    "before that day, with default parameters that were not fitted to this week. The others are "
    "the five-year forecasts of Helmstetter et al. (2007), extended to magnitude 2.95, and a "
    "uniform one. This is one sequence, chosen after the fact: it cannot show how the models do "
    "in other sequences or in quiet times."
)


def demo(*, seed: int, **options: Any) -> int:
    if options["verbose"]:
        print(textwrap.fill(DESCRIPTION, 100), end="\n\n", file=sys.stderr)
    return run_and_print(
        datasets.ridgecrest_forecasts(seed=seed),
        datasets.ridgecrest(mainshocks=True),
        benchmark="Helmstetter aftershock",
        # The network missed small events in the first hours after the mainshock.
        completeness="helmstetter",
        mainshock_magnitude=6.0,
        seed=seed,
        about=DESCRIPTION,
        **options,
    )
