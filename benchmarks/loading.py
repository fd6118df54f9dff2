"""How much faster files load than with pyCSEP. Run: python -m benchmarks.loading"""

import time

import csep
from csep.core import regions
from csep.utils import datasets

from csep_scores.io import _region_files, _regions, load_catalog, load_forecast, load_region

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
    print(f"{'':26}{'pyCSEP':>10}{'csep_scores':>13}{'ratio':>8}")
    for name, loaders in CASES.items():
        theirs, ours = map(best_time, loaders)
        print(f"{name:26}{theirs:>9.3f}s{ours:>12.3f}s{theirs / ours:>8.1f}", flush=True)


if __name__ == "__main__":
    main()
