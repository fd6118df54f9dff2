"""Timing and memory, and the table that the benchmarks print."""

import multiprocessing
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np


def seconds(function, repeats=1):
    """The median time of a call."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def _with_peak(function, arguments):
    import resource  # Windows has none, and its tests import the benchmarks

    warnings.simplefilter("ignore")
    # A spawned process would go on spawning; a user's starts workers in the platform's way.
    multiprocessing.set_start_method(None, force=True)
    value = function(*arguments)
    with open("/proc/self/status") as status:
        own = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    return value, max(own, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) / 1024


def apart(function, *arguments):
    """A function's value from a fresh process, and that process's peak memory in MB (Linux)."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, arguments).result()


def line(*cells):
    texts = [
        f"{cell:,.0f}"
        if isinstance(cell, float) and cell >= 100
        else f"{cell:.3g}"
        if isinstance(cell, float)
        else str(cell)
        for cell in cells
    ]
    print(f"| {' | '.join(texts)} |", flush=True)


def header(*cells):
    print()
    line(*cells)
    line(*["---"] * len(cells))
