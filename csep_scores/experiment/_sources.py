"""Where a window's forecast comes from: a file that a worker reads, or an object sent to it."""

import copy
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from csep.core.forecasts import CatalogForecast

from csep_scores import io
from csep_scores._core.catalogs import simulated_events
from csep_scores._core.derived import simulated
from csep_scores._core.events import EventLoader
from csep_scores._core.forecasts import Forecast, Rates, arrays_of, grid_of
from csep_scores._core.grid import Grid, check_same_bins
from csep_scores._core.periods import Period
from csep_scores.experiment._fingerprints import digest, events_digest, file_state, grid_digest
from csep_scores.experiment._targets import Targets


@lru_cache(2)
def _region_file(path: str, state: object, anchor: str | None, cell_size: float | None) -> object:
    """Read once per process and state of the file, not once per window."""
    return io.load_region(path, anchor=anchor, cell_size=cell_size)


@dataclass(frozen=True)
class FileSource:
    path: Path
    options: dict[str, Any] = field(default_factory=dict)

    def __str__(self) -> str:
        return str(self.path)

    def load(self, name: str, period: Period) -> Forecast:
        (start, end), options = period.datetimes, dict(self.options)
        if state := file_state(region := options.get("region", "")):
            options["region"] = _region_file(
                region, state, options.get("anchor"), options.get("cell_size")
            )
        return io.load_forecast(self.path, name=name, start_time=start, end_time=end, **options)

    def identity(self) -> object:
        # The region enters through the jobs' grids.
        options = {key: value for key, value in self.options.items() if key != "region"}
        return self.path.name, file_state(self.path), options


@dataclass(frozen=True)
class ObjectSource:
    forecast: Forecast

    def __str__(self) -> str:
        return f"the forecast for {Period.of(self.forecast)}"

    @classmethod
    def of(cls, forecast: Forecast) -> "ObjectSource":
        if isinstance(forecast, CatalogForecast):
            forecast = simulated(forecast, EventLoader(simulated_events(forecast)))
            # pyCSEP's generator cannot be sent to a worker, and we read the loader's columns.
            forecast.catalogs = None
        return cls(forecast)

    def load(self, name: str, period: Period) -> Forecast:
        forecast = copy.copy(self.forecast)
        forecast.name = name
        return forecast

    def identity(self) -> object:
        if isinstance(self.forecast, CatalogForecast):
            return events_digest(self.forecast.loader.events)
        rates = arrays_of(self.forecast, grid_of(self.forecast))
        assert isinstance(rates, Rates)
        return digest(rates.members, grid_digest(rates.grid))


Source = FileSource | ObjectSource


@dataclass(frozen=True)
class Reader:
    """One window of one model as it is evaluated. It is small enough to send to a worker."""

    name: str
    period: Period
    source: Source
    targets: Targets
    grid: Grid

    def read(self) -> Forecast:
        forecast = self.targets.apply(self.source.load(self.name, self.period))
        check_same_bins(self.grid, grid_of(forecast), ("the first window", str(self.source)))
        return forecast

    def identity(self) -> object:
        """Changes whenever the forecast does. The grid enters through the jobs."""
        return self.name, self.source.identity(), self.targets
