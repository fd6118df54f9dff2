"""Seeds and threads: work is cut into fixed batches, so the thread count changes no result."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import TypeVar

import numpy as np

from csep_scores._core.context import holding
from csep_scores._core.errors import InputError, check_count

Seed = int | np.random.Generator | None
MAX_SIMULATIONS = 10_000_000
MAX_DRAWS = 1e11

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")
# Memory bandwidth, not cores, bounds these kernels beyond a few threads.
_default_threads: ContextVar[int] = ContextVar("default_threads", default=4)


def resolve_seed(seed: Seed) -> int:
    """An int that reproduces the run, so that a result can record it."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**53))
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed must be an int of at least 0 or a NumPy Generator, not {seed!r}")
    return int(seed)


def substream(seed: int, *key: int) -> np.random.Generator:
    """One of the independent streams of a seed."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def thread_count(workers: int | None = None) -> int:
    if workers is not None:
        return check_count("workers", workers)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _default_threads.get())


def threads(workers: int | None) -> AbstractContextManager[object]:
    """Limit the threads of all that runs within; None changes nothing."""
    return holding(_default_threads, thread_count(workers))


def thread_map(
    function: Callable[[_Item], _Value], items: Sequence[_Item], workers: int | None = None
) -> Iterator[_Value]:
    """Results in the order of the items, with only a few held at a time."""
    count = min(thread_count(workers), len(items))
    if count <= 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(count) as pool:
        running: deque[Future[_Value]] = deque()
        for item in items:
            running.append(pool.submit(function, item))
            if len(running) > 2 * count:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def batches(total: int, size: int) -> list[slice]:
    size = max(1, size)
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def simulation_count(num_simulations: int, *, each: float = 1) -> int:
    """The checked number of simulations, each of which takes about this many random draws."""
    count = check_count("num_simulations", num_simulations, most=MAX_SIMULATIONS)
    if count * each > MAX_DRAWS:
        raise InputError(
            f"{count:,} simulations of {each:,.0f} draws each exceed the limit of "
            f"{MAX_DRAWS:.0e} draws; lower num_simulations, or check the scale of the rates"
        )
    return count
