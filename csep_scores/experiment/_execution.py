"""Running tasks here, in a pool or on Dask, and keeping their records on disk."""

import multiprocessing
import os
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from csep_scores._core.errors import InputError
from csep_scores._core.files import file_name, write_atomically
from csep_scores.experiment._tasks import Record, Task, run_task


def _end_with_parent() -> None:
    """Workers of a killed run would otherwise wait for tasks for ever."""

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def executor_for(workers: int, executor: Any) -> Iterator[tuple[Any, int]]:
    """The executor, or None for this process, and how many tasks to keep in flight."""
    if executor is not None:
        threads = sum(executor.nthreads().values()) if hasattr(executor, "nthreads") else 16
        yield executor, 4 * max(threads, 4)
    elif workers == 1:
        yield None, 0
    else:
        pool = ProcessPoolExecutor(workers, initializer=_end_with_parent)
        try:
            yield pool, 4 * workers
        finally:
            pool.shutdown(cancel_futures=True)


def _path(folder: Path, task: Task) -> Path:
    window = "_".join(text.replace(":", "-") or "open" for text in task.period.texts)
    return folder / file_name(task.model) / f"{window}.record"


def _stored(path: Path, key: str) -> Record | None:
    try:
        record = Record.from_bytes(path.read_bytes())
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return record if record.key == key else None


def records(
    tasks: Iterable[Task], folder: Path, executor: Any, ahead: int
) -> Iterator[tuple[Task, Record | str, bool]]:
    """Each task in order, with its record or its failure, and whether that came from disk."""
    waiting: deque[tuple[Task, Any]] = deque()

    def finish(task: Task, work: Any) -> tuple[Task, Record | str, bool]:
        if isinstance(work, Record):
            return task, work, True
        try:
            outcome = work if isinstance(work, bytes | str) else work.result()
        except BrokenExecutor:
            raise
        except Exception as error:
            # Dask gives up on a task that keeps killing its workers.
            outcome = f"{task.source}: {error!r}"
        if isinstance(outcome, str):
            return task, outcome, False
        write_atomically(_path(folder, task), outcome)
        return task, Record.from_bytes(outcome), False

    try:
        for task in tasks:
            key = task.key()
            work: Any = _stored(_path(folder, task), key)
            if work is None:
                work = (
                    run_task(task, key)
                    if executor is None
                    else executor.submit(run_task, task, key)
                )
            waiting.append((task, work))
            if len(waiting) > ahead:
                yield finish(*waiting.popleft())
        while waiting:
            yield finish(*waiting.popleft())
    except BrokenExecutor:
        raise InputError(
            "a worker process died, perhaps out of memory; run again to resume"
        ) from None
