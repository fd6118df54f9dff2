"""Refusing work that cannot fit in this computer's memory, before it starts."""

import contextlib
import os
from functools import cache
from pathlib import Path

import numpy as np

from csep_scores._core.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def installed_memory() -> float:
    """In bytes, or a container's limit if that is less. Infinite where the system does not say."""
    limits = [float("inf")]
    with contextlib.suppress(AttributeError, OSError, ValueError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)


def require_memory(size: float, what: str, remedy: str) -> None:
    """Raise if `what` takes more bytes than there are."""
    if size > installed_memory():
        raise InputError(
            f"{what} would take about {size / 1e9:,.1f} GB of memory, and this computer has "
            f"{installed_memory() / 1e9:,.1f} GB; {remedy}"
        )


def reuse_freed_memory() -> None:
    """Spare each window thousands of page faults, where the allocator is glibc's.

    That hands freed memory back to the system beyond twice the largest block it has seen freed.
    The effect lasts, so this is only for processes of our own.
    """
    np.empty(30_000_000, np.uint8)
