"""How often comparisons and tests are wrong on simulated earthquakes: the tables of docs/levels.md.

    python -m benchmarks.levels [REPLICATES]

Cells are percentages at alpha 0.05, for magnitudes from 3 / from 4.5.
"""

import sys

from benchmarks import levels_once, levels_tests, levels_updated
from benchmarks.etas_world import GIANTS, POISSON, SWARMS, THRESHOLDS, TYPICAL, WIDE
from benchmarks.measure import header, line

WORLDS = TYPICAL, SWARMS, WIDE, GIANTS, POISSON


def show(title, study, replicates, worlds=WORLDS):
    """A row per pair and method, and a column per world."""
    studies = [study(world, replicates) for world in worlds]
    header(title, "Method", *(world.name for world in worlds))
    rows = dict.fromkeys((pair, method) for method, pair, _ in studies[0])
    pairs = list(dict.fromkeys(pair for pair, _ in rows))
    for pair, method in sorted(rows, key=lambda row: pairs.index(row[0])):
        cells = [
            " / ".join(f"{100 * shares[method, pair, threshold]:.1f}" for threshold in THRESHOLDS)
            for shares in studies
        ]
        line(pair, method, *cells)


def comparisons(replicates=1000):
    show("Made once", levels_once.study, replicates)
    show("More mirror pairs", levels_once.mirrors, 5 * replicates, [SWARMS])
    show("Catalog forecasts", levels_once.catalog_sizes, replicates // 5, [TYPICAL])
    show("Updated daily", levels_updated.study, replicates)
    show("Unequal periods", levels_updated.staggered, replicates, [TYPICAL])
    header("25 models", "Correction", "Dropped from the set")
    for key, dropped in levels_updated.many_models(TYPICAL, max(replicates // 10, 1)).items():
        line(*key, dropped)


def main():
    comparisons(*map(int, sys.argv[1:]))
    levels_tests.main()


if __name__ == "__main__":
    main()
