"""Refusing work that cannot fit in this computer's memory, before it starts."""

import contextlib
import gc
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from csep_scores._core.errors import InputError

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


def _limit_files() -> list[Path]:
    """The files with the memory limits of this process's cgroup and its parents."""
    groups = [Path("/")]
    with contextlib.suppress(OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                groups += [Path(group), *Path(group).parents]
    names = "{}/memory.max", "memory/{}/memory.limit_in_bytes"
    return [_CGROUPS / name.format(f".{group}") for group in groups for name in names]


@cache
def installed_memory() -> float:
    """In bytes, or the limit of a container or a batch job. Infinite where nothing says."""
    limits = [float("inf")]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with contextlib.suppress(ImportError):
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    for path in _limit_files():
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(path.read_text()))
    return min(limit for limit in limits if limit > 0)


def require_memory(size: float, what: str, remedy: str) -> None:
    """Raise if `what` takes more bytes than there are."""
    if size > installed_memory():
        raise InputError(
            f"{what} would take about {size / 1e9:,.1f} GB of memory, and this computer has "
            f"{installed_memory() / 1e9:,.1f} GB; {remedy}"
        )


@contextlib.contextmanager
def few_collections() -> Iterator[None]:
    """Python's search for garbage goes through millions of small results again and again."""
    usual = gc.get_threshold()
    gc.set_threshold(usual[0] and max(usual[0], 200_000), *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


def reuse_freed_memory() -> None:
    """Make glibc keep freed memory, which saves thousands of page faults per window.

    glibc returns freed memory to the system beyond twice the largest block that it has seen freed.
    The effect is permanent, so this is only for our own worker processes.
    """
    np.empty(30_000_000, np.uint8)
