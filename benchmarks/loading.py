"""How much faster files load than with pyCSEP. Run: python -m benchmarks.loading"""

import tempfile
import time
from functools import partial

import csep
import numpy as np
from csep.core import regions
from csep.utils import datasets

from benchmarks.measure import header, line
from csep_scores._core import regions as _regions
from csep_scores.io import _region_files, load_catalog, load_forecast, load_region

GRID = datasets.helmstetter_aftershock_fname
SIMULATIONS = datasets.ucerf3_ascii_format_landers_fname
OBSERVED = datasets.comcat_example_catalog_fname
CASES = {
    "Helmstetter .dat": (lambda: csep.load_gridded_forecast(GRID), lambda: load_forecast(GRID)),
    "RELM region": (regions.california_relm_region, lambda: load_region("california")),
    "Landers, 10,000 catalogs": (
        lambda: list(csep.load_catalog_forecast(SIMULATIONS)),
        lambda: load_forecast(SIMULATIONS),
    ),
    "Ridgecrest, 829 events": (lambda: csep.load_catalog(OBSERVED), lambda: load_catalog(OBSERVED)),
}


def best_time(load, repeats=3):
    """The least of a few times, each with no region remembered from before."""
    times = []
    for _ in range(repeats):
        _regions._cartesian.cache_clear()
        _region_files._shipped.cache_clear()
        start = time.perf_counter()
        load()
        times.append(time.perf_counter() - start)
    return min(times)


def main():
    with tempfile.TemporaryDirectory() as folder:
        larger = f"{folder}/larger.dat"
        rows = np.loadtxt(GRID)
        copies = [rows + 13 * k * (np.arange(10) < 2) for k in range(10)]
        np.savetxt(larger, np.vstack(copies), "%.7g")
        tenfold = partial(csep.load_gridded_forecast, larger), partial(load_forecast, larger)
        compare(CASES | {"The .dat at 10 x cells": tenfold})


def compare(cases):
    header("File", "pyCSEP (s)", "Ours (s)", "Ratio")
    for name, loaders in cases.items():
        theirs, ours = map(best_time, loaders)
        line(name, theirs, ours, theirs / ours)


if __name__ == "__main__":
    main()
