"""What a worker does: read some windows' forecasts, and make their summaries."""

from collections.abc import Callable
from dataclasses import dataclass, replace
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
    """

    reader: Reader
    benchmark: Reader | None
    observed: dict[Period, Events]
    catalog_name: str | None
    jobs: list[Job]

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

    def outcomes(self, read: Callable[[Reader], Forecast]) -> list[Outcome]:
        """The outcome of each window. An error in one window does not stop the others."""
        try:
            with collected_warnings() as caught:
                pair = read(self.reader), self.benchmark and read(self.benchmark)
                grids = {job.grid.key: job.grid for job in self.jobs}
                windows = {key: self._windows(grid, *pair) for key, grid in grids.items()}
                summaries = [self._summaries(job, windows[job.grid.key]) for job in self.jobs]
        except Exception as error:
            if len(self.observed) == 1:
                return [self.failed(cause_of(error))]
            alone = (replace(self, observed={p: events}) for p, events in self.observed.items())
            return [outcome for request in alone for outcome in request.outcomes(read)]
        notes = {str(note): note for note in caught if type(note) is InputWarning}
        return [Outcome(list(self.observed), summaries, list(notes.values()))]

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


def run_task(
    requests: list[Request], max_threads: int | None, flags: Flags | None
) -> list[list[Outcome]]:
    """Consecutive requests for one window, such as a model's and a pair's, share their reading."""
    outcomes = []
    with threads(max_threads), naming_flags(flags):
        for _, together in groupby(requests, lambda request: request.reader.period):
            forecasts: dict[str, Forecast] = {}

            def read(reader: Reader, known: dict[str, Forecast] = forecasts) -> Forecast:
                if reader.name not in known:
                    known[reader.name] = reader.read()
                return known[reader.name]

            outcomes += [request.outcomes(read) for request in together]
    return outcomes
