"""Where a window's forecast comes from: a file that a worker reads, or an object sent to it."""

import copy
import hashlib
import os
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from csep.core.forecasts import CatalogForecast

from csep_scores import io
from csep_scores._core.catalogs import simulated_events
from csep_scores._core.cells import bin_of
from csep_scores._core.derived import expected_rates, gridded, simulated
from csep_scores._core.events import COLUMNS, EventLoader, Events
from csep_scores._core.forecasts import Forecast, PoissonMixture, Rates, arrays_of, grid_of
from csep_scores._core.grid import Grid
from csep_scores._core.periods import Period


def digest(*parts: Any) -> str:
    hashed = hashlib.sha256()
    for part in parts:
        content = (
            np.ascontiguousarray(part).tobytes()
            if isinstance(part, np.ndarray)
            else repr(part).encode()
        )
        hashed.update(len(content).to_bytes(8, "little") + content)
    return hashed.hexdigest()


def events_digest(events: Events) -> str:
    return digest(*(getattr(events, name) for name in COLUMNS), events.catalog, events.n_catalogs)


def file_state(path: Any) -> tuple[int, ...] | None:
    """Changes with the file. The change time cannot be set back, unlike the modification time."""
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(path):
        return None
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def grid_digest(grid: Grid) -> str:
    return digest(grid.cells.bounds, *grid.key[1:])


@dataclass(frozen=True)
class Cuts:
    """Limits that a forecast cannot state, applied alike to observed and simulated events."""

    min_depth: float | None = None
    max_depth: float | None = None
    max_magnitude: float | None = None

    def keeps(self, events: Events) -> np.ndarray:
        """An event of unknown depth stays."""
        out = np.zeros(len(events), bool)
        if self.min_depth is not None:
            out |= events.depth < self.min_depth
        if self.max_depth is not None:
            out |= events.depth > self.max_depth
        if self.max_magnitude is not None:
            out |= bin_of(events.magnitude, np.array([self.max_magnitude])) == 0
        return ~out

    def apply(self, forecast: Forecast) -> Forecast:
        if self == Cuts():
            return forecast
        if isinstance(forecast, PoissonMixture):
            return PoissonMixture(map(self.apply, forecast.members), name=forecast.name)
        if isinstance(forecast, CatalogForecast):
            events, region = simulated_events(forecast), copy.copy(forecast.region)
            if self.max_magnitude is not None and getattr(region, "magnitudes", None) is not None:
                edges = grid_of(forecast).magnitudes
                region.magnitudes = edges[edges < self.max_magnitude - 1e-6]
            return simulated(forecast, EventLoader(events.take(self.keeps(events))), region=region)
        grid, rates = expected_rates(forecast)
        below = slice(grid.edge_index(self.max_magnitude))
        active = None if grid.active is None else grid.active[:, below]
        cut = replace(grid, magnitudes=grid.magnitudes[below], active=active)
        return gridded(forecast, cut, rates[:, below])


@lru_cache(2)
def _region_file(path: Any, state: Any, anchor: str | None, cell_size: float | None) -> Any:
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
        if state := file_state(region := options.get("region")):
            options["region"] = _region_file(
                region, state, options.get("anchor"), options.get("cell_size")
            )
        return io.load_forecast(self.path, name=name, start_time=start, end_time=end, **options)

    def identity(self) -> Any:
        # The region enters a task's key through its grid.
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

    def identity(self) -> Any:
        if isinstance(self.forecast, CatalogForecast):
            return events_digest(self.forecast.loader.events)
        rates = arrays_of(self.forecast, grid_of(self.forecast))
        assert isinstance(rates, Rates)
        return digest(rates.members, grid_digest(rates.grid))


Source = FileSource | ObjectSource
