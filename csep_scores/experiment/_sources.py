"""Where a window's forecast comes from, if not from a file, and the window as it is evaluated."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from csep_scores._core.errors import InputError
from csep_scores._core.files import digest, file_state
from csep_scores._core.grid import Grid, check_same_bins
from csep_scores._core.periods import Period
from csep_scores._forecasts.protocol import Forecast, grid_of, type_of
from csep_scores._forecasts.series import ForecastSeries, Source
from csep_scores.data.targets import Targets
from csep_scores.experiment._rebinning import Rebinning
from csep_scores.io._hdf5_days import StoredDay


@dataclass(frozen=True)
class ObjectSource:
    """A forecast in memory, which is sent to the worker.

    Attributes:
        leader: An earlier window with the very same rates, if it follows one.
    """

    forecast: Forecast
    leader: "ObjectSource | None" = None

    def __str__(self) -> str:
        return f"the forecast for {Period.of(self.forecast)}"

    @classmethod
    def of(cls, forecast: Forecast) -> "ObjectSource":
        return cls(type_of(forecast).portable(forecast))

    @classmethod
    def each(cls, windows: Iterable[Forecast]) -> list["ObjectSource"]:
        sources: list[ObjectSource] = []
        for forecast in windows:
            if sources and type_of(forecast).is_repeat(forecast, sources[-1].forecast):
                sources.append(cls(forecast, sources[-1].leader or sources[-1]))
            else:
                sources.append(cls.of(forecast))
        return sources

    def load(self, name: str, period: Period) -> Forecast:
        forecast = copy.copy(self.forecast)
        forecast.name = name
        return forecast

    def identity(self) -> object:
        return (self.leader or self)._identity

    @cached_property
    def _identity(self) -> object:
        return digest(*type_of(self.forecast).content(self.forecast))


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
    source: Source
    rebinning: Rebinning | None
    targets: Targets
    grid: Grid

    def read(self) -> Forecast:
        forecast = self.source.load(self.name, self.period)
        names = "the first window", str(self.source)
        if self.rebinning is not None:
            check_same_bins(self.rebinning.before, grid_of(forecast), names)
            forecast = self.rebinning.apply(forecast)
        forecast = self.targets.apply(forecast)
        check_same_bins(self.grid, grid_of(forecast), names)
        return forecast

    @property
    def repeats(self) -> bool:
        """Whether it reads the same rates as the window before it, cut in the same way."""
        follows = isinstance(self.source, ObjectSource) and self.source.leader is not None
        return follows and self.targets.completeness is None

    def identity(self) -> object:
        """Changes whenever the forecast does. The grid enters through the jobs."""
        return self._with(self.source.identity())

    def stamp(self) -> object:
        """For a day of an HDF5 archive, whose identity takes reading: changes with its file."""
        if not isinstance(self.source, StoredDay):
            return None
        return self._with((self.source, file_state(self.source.path)))

    def _with(self, source: object) -> object:
        return self.name, source, self.rebinning is not None, self.targets
