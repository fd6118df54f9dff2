"""How often a verdict is wrong on simulated earthquakes, through the public functions.

    python -m benchmarks.levels [--replicates 500] [--workers 2] [--worlds NAME ...] [PART ...]

Cells are the percentages of experiments that are clear / "better" at alpha 0.05, with the default
options. Where the pair is tied, both are errors. A pair marked + is power, and counts only if its
first forecast wins. For the consistency tests, cells are the percentages that are rejected,
and for intervals those that cover.
It prints the figures behind docs/levels.md and docs/consistency_levels.md.
"""

import argparse
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks import (
    levels_catalogs,
    levels_conditional,
    levels_consistency,
    levels_counts,
    levels_monitoring,
    levels_once,
    levels_probabilities,
    levels_updated,
)
from benchmarks.etas_world import GIANTS, HEAVY, POISSON, SWARMS, TYPICAL, WIDE
from benchmarks.measure import header, line

WORLDS = {world.name: world for world in (TYPICAL, SWARMS, WIDE, GIANTS, HEAVY, POISSON)}
WORLDS |= {f"large {world.name}": world.in_california() for world in (TYPICAL, WIDE, GIANTS, HEAVY)}
CLUSTERED = [name for name in WORLDS if name not in ("Poisson", "large giants", "large heavy")]
# Each part, and the worlds that it is run in unless others are named.
PARTS = {
    "once": (levels_once.forecasts, WORLDS),
    "long-swarm": (levels_once.long_swarm, ("large typical",)),
    "once-tables": (levels_once.tables, CLUSTERED),
    "updated": (levels_updated.daily, CLUSTERED),
    "after-M7": (levels_updated.after_a_large_event, ("typical", "large typical")),
    "catalogs-once": (levels_catalogs.made_once, ("typical", "large typical")),
    "catalogs-daily": (levels_catalogs.daily, ("typical",)),
    "monitoring": (levels_monitoring.mirrors, ("typical", "Poisson", "large typical")),
    "monitoring-power": (levels_monitoring.power, [name for name in WORLDS if "large" in name]),
    "conditional": (levels_conditional.coverage, WORLDS),
    "consistency": (levels_consistency.made_once, WORLDS),
    "wrong-maps": (levels_consistency.wrong_maps, WORLDS),
    "consistency-after-M7": (levels_consistency.after_a_large_event, ("typical", "large wide")),
    "consistency-updated": (levels_consistency.updated, ("typical", "giants", "large typical")),
    "consistency-catalogs": (levels_consistency.of_catalogs, ("typical", "large typical")),
    "aftershocks": (levels_counts.aftershocks, ("typical", "swarms")),
    "weekly-counts": (levels_counts.weekly, ("typical", "swarms", "large typical", "large wide")),
    "probabilities": (levels_probabilities.probabilities, ("typical", "swarms", "large typical")),
    "areas": (levels_probabilities.areas, ("typical", "swarms", "large wide", "large giants")),
    "hazard-models": (levels_probabilities.hazard_models, ("typical", "large typical")),
}


def shares(part, world, replicates):
    """By row: the shares of experiments that are clear, and that are "better"."""
    outcomes = defaultdict(list)
    with warnings.catch_warnings(action="ignore"):
        for row, outcome in PARTS[part][0](WORLDS[world], replicates):
            outcomes[row].append(outcome)
    return {row: np.mean(each, axis=0) for row, each in outcomes.items()}


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--worlds", nargs="+", choices=WORLDS)
    given = parser.parse_args()
    with ProcessPoolExecutor(given.workers) as pool:
        started = {
            part: {
                world: pool.submit(shares, part, world, given.replicates)
                for world in given.worlds or PARTS[part][1]
            }
            for part in given.parts or PARTS
        }
        for part, futures in started.items():
            columns = [future.result() for future in futures.values()]
            header(part, *futures)
            for row in dict.fromkeys(row for column in columns for row in column):
                cells = (column.get(row, []) for column in columns)
                line(row, *(" / ".join(f"{100 * x:.1f}" for x in cell) for cell in cells))


if __name__ == "__main__":
    main()
