"""Where tasks run: in this process, in a pool of processes, or on the user's executor."""

import multiprocessing
import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

from csep_scores._core.errors import InputError
from csep_scores._core.memory import reuse_freed_memory
from csep_scores._core.wording import current_flags, keyword
from csep_scores.experiment._tasks import Outcome, Request, run_task
from csep_scores.experiment.settings import ExperimentSettings

_RESUME = "run again to resume"

# For each request of a task.
Outcomes = list[list[Outcome]]


def _start_worker() -> None:
    """Make a worker exit when its parent is killed, and not wait for tasks for ever."""

    def watch() -> None:
        multiprocessing.parent_process().join()  # type: ignore[union-attr]
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    reuse_freed_memory()


def _start_method() -> str:
    """The multiprocessing start method, found without fixing it for the process."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    return chosen or multiprocessing.get_all_start_methods()[0]


class Pool:
    """Runs each task at once, in this process. `ahead` is how many may be in flight."""

    ahead = 0
    max_threads: int | None = 1

    def submit(self, task: list[Request]) -> Future[Outcomes]:
        done: Future[Outcomes] = Future()
        done.set_result(run_task(task, self.max_threads, current_flags()))
        return done

    def outcomes(self, task: list[Request], future: Future[Outcomes]) -> Outcomes:
        return future.result()


@dataclass
class _ExecutorPool(Pool):
    executor: Executor
    ahead: int
    _any_finished: bool = False

    def _broken(self) -> InputError:
        if self._any_finished or _start_method() == "fork":
            return InputError(f"a worker process died, perhaps out of memory; {_RESUME}")
        return InputError(
            "a worker process died before it finished any work. On this system each worker "
            "imports the main script again, so a script must start its work under `if __name__ == "
            '"__main__":`. If yours does, memory may have run out'
        )

    def submit(self, task: list[Request]) -> Future[Outcomes]:
        try:
            return self.executor.submit(run_task, task, self.max_threads, current_flags())
        except BrokenExecutor:
            raise self._broken() from None

    def outcomes(self, task: list[Request], future: Future[Outcomes]) -> Outcomes:
        try:
            outcome = future.result()
        except BrokenExecutor:
            raise self._broken() from None
        except Exception as error:
            return [[request.failed(repr(error))] for request in task]
        self._any_finished = True
        return outcome


class _DaskPool(Pool):
    """Polls the Dask client, which would wait for ever if it had no workers."""

    def __init__(self, client: Executor, patience: float) -> None:
        self._client, self._patience = client, patience
        self._last_seen = time.monotonic()
        self.ahead = 4 * max(self._threads(), 4)

    def _threads(self) -> int:
        gone = InputError(f"the Dask cluster has closed, or cannot be reached; {_RESUME}")
        if getattr(self._client, "status", "running") != "running":
            raise gone
        try:
            return sum(self._client.nthreads().values())  # type: ignore[attr-defined]
        except (OSError, RuntimeError, TypeError):
            raise gone from None

    def submit(self, task: list[Request]) -> Future[Outcomes]:
        try:
            return self._client.submit(
                run_task, task, self.max_threads, current_flags(), pure=False
            )  # type: ignore[call-arg]
        except Exception:
            self._threads()
            raise

    def outcomes(self, task: list[Request], future: Future[Outcomes]) -> Outcomes:
        while True:
            try:
                outcome = future.result(timeout=2)
                self._last_seen = time.monotonic()
                return outcome
            except TimeoutError:
                self._require_workers()
            except CancelledError:
                raise InputError(
                    f"the Dask cluster has closed, or cancelled the work; {_RESUME}"
                ) from None
            except Exception as error:
                # A cluster that still answers has given up on a task that kills its workers.
                self._threads()
                return [[request.failed(repr(error))] for request in task]

    def _require_workers(self) -> None:
        if self._threads():
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > self._patience:
            raise InputError(
                f"the Dask cluster has had no workers for {self._patience:g} seconds; start "
                f"some or raise {keyword('wait_for_workers')}, and {_RESUME}"
            )


@contextmanager
def pool_for(settings: ExperimentSettings) -> Iterator[Pool]:
    processes = settings.processes
    if settings.executor is not None and hasattr(settings.executor, "nthreads"):
        yield _DaskPool(settings.executor, settings.wait_for_workers)
    elif settings.executor is not None:
        yield _ExecutorPool(settings.executor, 64)
    elif processes == 1:
        pool = Pool()
        pool.max_threads = settings.workers
        yield pool
    else:
        chosen = multiprocessing.get_start_method(allow_none=True)
        context = multiprocessing.get_context(_start_method())
        executor = ProcessPoolExecutor(processes, context, initializer=_start_worker)
        try:
            yield _ExecutorPool(executor, 4 * processes)
        finally:
            executor.shutdown(cancel_futures=True)
            # Spawning fixes the method for the whole program, which may still want to choose it.
            multiprocessing.set_start_method(chosen, force=True)
