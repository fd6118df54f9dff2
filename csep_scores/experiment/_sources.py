"""Where a window's forecast comes from, if not from a file, and the window as it is evaluated."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from csep_scores._core.errors import InputError, collected_warnings
from csep_scores._core.files import sha256_of
from csep_scores._core.grid import Grid, check_same_bins
from csep_scores._core.periods import Period
from csep_scores._core.regions import cartesian_region, quadtree_region
from csep_scores._forecasts.gridded import gridded
from csep_scores._forecasts.protocol import (
    BinChange,
    Forecast,
    copy_with,
    equal_windows,
    grid_of,
    type_of,
)
from csep_scores._forecasts.series import ForecastSeries, WindowSource, issued_rates
from csep_scores.data import common_region
from csep_scores.data.regridding import regridded
from csep_scores.data.targets import Targets


@dataclass(frozen=True)
class Rebinning:
    """From one grid to another. It holds no pyCSEP region, which is slow to send to a worker.

    Attributes:
        quadkeys: Of the new cells, if they are tiles.
    """

    before: Grid
    after: Grid
    quadkeys: tuple[str, ...] | None

    @classmethod
    def between(cls, given: Forecast, moved: Forecast) -> "Rebinning":
        keys = getattr(moved.region, "quadkeys", None)
        return cls(grid_of(given), grid_of(moved), None if keys is None else tuple(keys))

    def apply(self, forecast: Forecast) -> Forecast:
        if self.quadkeys is None:
            region = cartesian_region(self.after.cells.bounds)
        else:
            region = quadtree_region(self.quadkeys)
        # What this does is told once for the model, and not for each window.
        with collected_warnings():
            if (self.before.cells.find(self.after.cells) < 0).any():
                forecast = regridded(forecast, region, whole=True)
            empty = gridded(forecast, self.after, np.zeros(self.after.shape), region=region)
            return common_region(empty, forecast)[1]


@dataclass(frozen=True)
class ObjectSource:
    """A forecast in memory, which is sent to the worker.

    Attributes:
        first: Of consecutive windows with the very same rates, the first, which stands for all.
    """

    forecast: Forecast
    first: "ObjectSource | None" = None

    def __str__(self) -> str:
        return f"the forecast for {Period.of(self.forecast)}"

    @classmethod
    def of(cls, forecast: Forecast) -> "ObjectSource":
        return cls(type_of(forecast).portable(forecast))

    @classmethod
    def each(cls, windows: Iterable[Forecast]) -> list["ObjectSource"]:
        sources = []
        for _, equal in equal_windows(windows):
            first = cls.of(equal[0])
            sources += [cls(forecast, first) for forecast in equal] if len(equal) > 1 else [first]
        return sources

    def load(self, name: str, period: Period) -> Forecast:
        forecast = copy.copy(self.forecast)
        forecast.name = name
        return forecast

    def identity(self) -> object:
        return (self.first or self)._identity

    @cached_property
    def _identity(self) -> object:
        return sha256_of(*type_of(self.forecast).content(self.forecast))


@dataclass(frozen=True)
class SeriesSource:
    """A window of a sequence that makes its forecasts on demand, which only this process can."""

    series: ForecastSeries
    index: int

    def __str__(self) -> str:
        return f"the forecast for {self.series.periods[self.index]}"

    def _made(self) -> ObjectSource:
        return ObjectSource.of(self.series[self.index])

    def __reduce__(self) -> tuple[object, ...]:
        return ObjectSource, (self._made().forecast,)

    def load(self, name: str, period: Period) -> Forecast:
        return self._made().load(name, period)

    def identity(self) -> object:
        try:
            return self._made().identity()
        except InputError as error:
            return str(error)  # the task reports it


@dataclass(frozen=True)
class Reader:
    """One window of one model as it is evaluated. It is small enough to send to a worker."""

    name: str
    period: Period
    source: WindowSource
    rebinning: Rebinning | None
    targets: Targets
    grid: Grid
    scale: float = 1.0

    def read(self) -> Forecast:
        forecast = self.source.load(self.name, self.period)
        names = "the first window", str(self.source)
        remedy = "all the windows of one model need the same bins"
        if self.rebinning is not None:
            check_same_bins(self.rebinning.before, grid_of(forecast), names, remedy=remedy)
            forecast = self.rebinning.apply(forecast)
        forecast = self.targets.apply(forecast)
        check_same_bins(self.grid, grid_of(forecast), names, remedy=remedy)
        if self.scale != 1:
            times = partial(np.multiply, self.scale)
            change = BinChange(grid_of(forecast), None, times, keeps_origin=True, how="scaled")
            issued = issued_rates(forecast, change.grid)
            forecast = copy_with(type_of(forecast).changed(forecast, change), _issued_rates=issued)
        return forecast

    @property
    def shared_rates(self) -> int | None:
        """Equal for windows that read the same rates and cut them alike; else None."""
        if not isinstance(self.source, ObjectSource) or self.targets.completeness is not None:
            return None
        return id(self.source.first) if self.source.first else None

    def identity(self) -> object:
        """Changes whenever the forecast does. The grid enters through the jobs."""
        return (
            self.name,
            self.source.identity(),
            self.rebinning is not None,
            self.targets,
            self.scale,
        )
