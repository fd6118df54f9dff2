"""What a worker does: read some windows' forecasts, and make their summaries."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import groupby
from typing import NamedTuple

import cloudpickle
import numpy as np

from csep_scores._core.errors import InputError, InputWarning, collected_warnings
from csep_scores._core.events import Events
from csep_scores._core.grid import Binned, Grid, stacked
from csep_scores._core.parallel import threads
from csep_scores._core.periods import Period, span
from csep_scores._core.wording import Flags, naming_flags
from csep_scores._forecasts.protocol import BinnedForecast, Forecast, binned_forecast, with_period
from csep_scores.engine.inputs import WindowData
from csep_scores.engine.steps import Kept, Summarise, Summed, WindowSummary, summarised
from csep_scores.experiment._sources import Reader
from csep_scores.io.hdf5_days import files_kept_open
from csep_scores.results import Result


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


class JobSummaries(NamedTuple):
    by_window: list[WindowSummary]
    sums: dict[str, Summed]


class Outcome(NamedTuple):
    """For windows of a request: each job's summaries and any warnings, or why there are none."""

    periods: list[Period]
    summaries: list[JobSummaries]
    notes: list[InputWarning]
    failure: str = ""


@dataclass(frozen=True)
class Request:
    """The jobs for one window of a model, or for several windows with the same rates.

    Attributes:
        reader: Of the first window.
        benchmark: It is there if the jobs need both forecasts at once.
        observed: The events of each window.
        is_small: Whether many such forecasts may be held at once.
    """

    reader: Reader
    benchmark: Reader | None
    observed: dict[Period, Events]
    catalog_name: str | None
    jobs: list[Job]
    is_small: bool

    def _windows(self, grid: Grid, forecast: Forecast, benchmark: Forecast) -> list[WindowData]:
        binned = binned_forecast(forecast, grid)
        other = None if benchmark is None else binned_forecast(benchmark, grid)
        return [
            WindowData(
                binned,
                grid.bin(events)[0],
                period,
                benchmark=other,
                given=with_period(forecast, period) if self.reader.shared_rates else forecast,
                catalog_name=self.catalog_name,
                index=None,
            )
            for period, events in self.observed.items()
        ]

    def _summaries(self, job: Job, windows: list[WindowData]) -> JobSummaries:
        def equal() -> tuple[BinnedForecast, Binned, np.ndarray]:
            observed = [window.observed for window in windows]
            return windows[0].forecast, stacked(observed, 1), np.array([*map(len, observed)])

        made, are_equal = JobSummaries([], {}), self.reader.shared_rates and not self.benchmark
        for many in summarised(job.summarise.function, windows, equal if are_equal else None):
            lists = {}
            for name, values in many.items():
                if name in job.left_out:
                    continue
                if isinstance(values, Summed):
                    made.sums[name] = made.sums[name] + values if name in made.sums else values
                else:
                    lists[name] = map(_storable, values)
            made.by_window.extend(
                dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)
            )
        return made

    def failed(self, cause: str) -> Outcome:
        periods, source = list(self.observed), str(self.reader.source)
        if self.reader.shared_rates:
            source = f"the forecast for {span(periods)}"
        return Outcome(periods, [], [], cause if source in cause else f"{source}: {cause}")


def _storable(value: Kept) -> Kept:
    """The value with a plug-in's own result class replaced, since the parent may not know it."""
    if isinstance(value, Result) and not type(value).__module__.startswith("csep_scores."):
        return Result.from_dict(value.to_dict())
    return value


def cause_of(error: Exception) -> str:
    return str(error) if isinstance(error, InputError | OSError) else repr(error)


@dataclass
class _Work:
    """A request under way. After an error it does no more, and the others go on."""

    request: Request
    windows: dict[object, list[WindowData]] = field(default_factory=dict)
    summaries: list[JobSummaries] = field(default_factory=list)
    notes: dict[str, InputWarning] = field(default_factory=dict)
    failure: str = ""

    def _attempt(self, step: Callable[[], object]) -> None:
        try:
            with collected_warnings() as caught:
                step()
        except Exception as error:
            self.failure = cause_of(error)
        else:
            self.notes |= {str(note): note for note in caught if type(note) is InputWarning}

    def start(self, read: Callable[[Reader], Forecast]) -> None:
        def bin_forecasts() -> None:
            request = self.request
            pair = read(request.reader), request.benchmark and read(request.benchmark)
            grids = {job.grid.key: job.grid for job in request.jobs}
            self.windows = {key: request._windows(grid, *pair) for key, grid in grids.items()}

        self._attempt(bin_forecasts)

    def do_next_job(self) -> None:
        if not self.failure and len(self.summaries) < len(self.request.jobs):
            job = self.request.jobs[len(self.summaries)]
            windows = self.windows[job.grid.key]
            self._attempt(lambda: self.summaries.append(self.request._summaries(job, windows)))

    def outcomes(self, read: Callable[[Reader], Forecast]) -> list[Outcome]:
        request = self.request
        if not self.failure:
            return [Outcome(list(request.observed), self.summaries, list(self.notes.values()))]
        if len(request.observed) == 1:
            return [request.failed(self.failure)]
        alone = [replace(request, observed={p: events}) for p, events in request.observed.items()]
        return [outcome for each in alone for outcome in _in_step([each], read)[0]]


def _in_step(requests: list[Request], read: Callable[[Reader], Forecast]) -> list[list[Outcome]]:
    """Job by job: for small windows Python is nearly twice as fast if it repeats the same code."""
    works = [*map(_Work, requests)]
    for work in works:
        work.start(read)
    for _ in range(max(len(request.jobs) for request in requests)):
        for work in works:
            work.do_next_job()
    return [work.outcomes(read) for work in works]


def run_task(
    requests: list[Request], max_threads: int | None, flags: Flags | None
) -> list[list[Outcome]]:
    """Consecutive requests for one window, such as a model's and a pair's, share their reading."""
    outcomes = []
    with threads(max_threads), naming_flags(flags), files_kept_open():
        for _, together in groupby(requests, lambda each: each.is_small or each.reader.period):
            forecasts: dict[tuple[str, Period], Forecast] = {}

            def read(
                reader: Reader, known: dict[tuple[str, Period], Forecast] = forecasts
            ) -> Forecast:
                if (place := (reader.name, reader.period)) not in known:
                    known[place] = reader.read()
                return known[place]

            listed = list(together)
            for some in [listed] if listed[0].is_small else ([each] for each in listed):
                outcomes += _in_step(some, read)
    return outcomes
