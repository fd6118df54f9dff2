"""One model in one window: the unit of work, of storage and of failure."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import cloudpickle

from csep_scores._core.errors import InputError, InputWarning, collected_warnings
from csep_scores._core.events import Events
from csep_scores._core.files import digest, package_versions
from csep_scores._core.grid import Grid
from csep_scores._core.parallel import threads
from csep_scores._core.periods import Period
from csep_scores._forecasts.protocol import Forecast, binned_forecast
from csep_scores.engine.inputs import WindowData
from csep_scores.engine.steps import Summarise, Summary, summary_of
from csep_scores.experiment._records import Record
from csep_scores.experiment._sources import Reader


class Portable:
    """A function that reaches any worker, also if it was written in a notebook or a script."""

    def __init__(self, function: Summarise) -> None:
        self.function = function

    @cached_property
    def _pickled(self) -> bytes:
        return cloudpickle.dumps(self.function)

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickled, (self._pickled,)


@lru_cache(256)
def _unpickled(content: bytes) -> Portable:
    return Portable(cloudpickle.loads(content))


@dataclass(frozen=True)
class Job:
    """One summary to make on one grid. `key` tells it from others; `left_out` is not stored."""

    key: str
    summarise: Portable
    grid: Grid
    left_out: frozenset[str]
    timeless: bool


@dataclass(frozen=True)
class Task:
    """`benchmark` is there if the jobs need both forecasts at once. `alone` allows threads."""

    reader: Reader
    benchmark: Reader | None
    period: Period
    observed: Events
    catalog_name: str | None
    jobs: list[Job]
    alone: bool

    def key(self) -> str:
        """A digest of all that the summaries depend on, apart from their jobs."""
        benchmark = None if self.benchmark is None else self.benchmark.identity()
        return self._digest((self.reader.identity(), benchmark))

    def stamp(self) -> str:
        """While this stays the same, so does the key. Empty if the key is no dearer to find."""
        stamp = None if self.benchmark else self.reader.stamp()
        return "" if stamp is None else self._digest(stamp)

    def _digest(self, forecasts: object) -> str:
        observed = self.catalog_name, digest(*self.observed.content)
        return digest(self.period, forecasts, observed, package_versions())[:16]

    def likeness(self) -> str | None:
        """Equal for windows of a split forecast that have no event, and so the same summaries."""
        is_quiet = self.reader.repeats and self.benchmark is None and not len(self.observed)
        if is_quiet and all(job.timeless for job in self.jobs):
            return digest(self.reader.identity(), [job.key for job in self.jobs])
        return None

    def _window(self, grid: Grid, forecast: Forecast, benchmark: Forecast | None) -> WindowData:
        return WindowData(
            binned_forecast(forecast, grid),
            grid.bin(self.observed)[0],
            self.period,
            benchmark=None if benchmark is None else binned_forecast(benchmark, grid),
            given=forecast,
            catalog_name=self.catalog_name,
            index=None,
        )

    def record(self, key: str) -> Record:
        summaries: dict[str, Summary] = {}
        with collected_warnings() as caught:
            forecast = self.reader.read()
            benchmark = None if self.benchmark is None else self.benchmark.read()
            windows: dict[object, WindowData] = {}
            for job in self.jobs:
                if job.grid.key not in windows:
                    windows[job.grid.key] = self._window(job.grid, forecast, benchmark)
                summary = summary_of(windows[job.grid.key], job.summarise.function)
                summaries[job.key] = {k: v for k, v in summary.items() if k not in job.left_out}
        notes = [str(warning) for warning in caught if type(warning) is InputWarning]
        return Record(key, summaries, list(dict.fromkeys(notes)))


def cause_of(error: Exception) -> str:
    return str(error) if isinstance(error, InputError | OSError) else repr(error)


def run_task(task: Task, key: str) -> bytes | str:
    """The record, or why there is none. One bad file must not end the other windows."""
    try:
        with threads(None if task.alone else 1):
            return task.record(key).to_bytes()
    except Exception as error:
        cause, source = cause_of(error), str(task.reader.source)
        return cause if source in cause else f"{source}: {cause}"
