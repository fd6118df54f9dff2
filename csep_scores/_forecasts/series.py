"""One model's forecasts, window by window, and models set side by side."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from collections.abc import Set as AbstractSet
from functools import cached_property
from typing import Protocol, TypeAlias, overload

import numpy as np

from csep_scores._core.errors import InputError
from csep_scores._core.grid import Grid
from csep_scores._core.periods import Period, periods_within, span
from csep_scores._core.times import Time
from csep_scores._forecasts.gridded import dispersion_of
from csep_scores._forecasts.mixture import PoissonMixture
from csep_scores._forecasts.protocol import (
    FORECAST_TYPES,
    Forecast,
    ForecastType,
    binned_forecast,
    copy_with,
    grid_of,
    type_of,
    with_period,
)

Forecasts: TypeAlias = Forecast | Sequence[Forecast] | AbstractSet[Forecast]
Models: TypeAlias = Forecasts | Sequence[Forecasts] | Mapping[str, Forecasts]


class WindowSource(Protocol):
    """Where one window's forecast comes from. It can be sent to another process."""

    def load(self, name: str, period: Period) -> Forecast: ...

    def identity(self) -> object:
        """Something whose `repr` changes whenever the forecast does."""


def issued_rates(forecast: Forecast, grid: Grid) -> np.ndarray:
    """Expected counts by cell, as they were before a completeness cut or an ensemble's weights.

    Those two change a forecast from window to window, although its model was never updated.
    """
    earlier = getattr(forecast, "_issued_rates", None)
    if earlier is not None:
        return earlier
    return binned_forecast(forecast, grid).order()


class ForecastSeries(Sequence[Forecast]):
    """A sequence of forecasts that reads each only when it is asked for.

    Args:
        name: The model's name.
        periods: The windows.
        read: Gives the forecast of a window, by its index.
        cut_from_one: Whether the windows are parts of one forecast, and so of the same catalogs.

    Attributes:
        sources: For forecasts in files, where each window's lies; else None.
        tiling: If its windows overlap only to match those of other models, the ones that hold each
            time once.
    """

    def __init__(
        self,
        name: str | None,
        periods: Sequence[Period],
        read: Callable[[int], Forecast],
        *,
        cut_from_one: bool = False,
    ) -> None:
        self.name, self.periods, self.cut_from_one = name, list(periods), cut_from_one
        self.sources: list[WindowSource] | None = None
        self.tiling: set[Period] | None = None
        self._read = read
        self._held: list[Forecast] | None = None

    @classmethod
    def from_sources(cls, name: str, sources: Mapping[Period, WindowSource]) -> "ForecastSeries":
        periods, listed = list(sources), list(sources.values())
        series = cls(name, periods, lambda index: listed[index].load(name, periods[index]))
        series.sources = listed
        return series

    @classmethod
    def of(cls, forecasts: Forecasts) -> "ForecastSeries":
        """From what a user passes. A set has no order, so it is a set of posterior samples."""
        if isinstance(forecasts, ForecastSeries) and len(forecasts):
            return forecasts
        if isinstance(forecasts, set | frozenset):
            forecasts = PoissonMixture(forecasts)
        many = isinstance(forecasts, Sequence | np.ndarray) and not isinstance(forecasts, str)
        listed: list[Forecast] = list(forecasts) if many else [forecasts]  # type: ignore[arg-type]
        if not listed:
            raise InputError("the sequence of forecasts is empty")
        origins = {type_of(each).origin(each) for each in listed}
        one_origin = len(origins) == 1 and None not in origins
        periods = list(map(Period.of, listed))
        series = cls(listed[0].name, periods, listed.__getitem__, cut_from_one=one_origin)
        series._held = listed
        return series

    def __len__(self) -> int:
        return len(self.periods)

    def __iter__(self) -> Iterator[Forecast]:
        return iter(self._held or map(self.__getitem__, range(len(self))))

    @overload
    def __getitem__(self, index: int) -> Forecast: ...

    @overload
    def __getitem__(self, index: slice) -> "ForecastSeries": ...

    def __getitem__(self, index: int | slice) -> "Forecast | ForecastSeries":
        if isinstance(index, slice):
            return self.select(range(len(self))[index])
        return self._take(range(len(self))[index])

    def _take(self, index: int) -> Forecast:
        """A forecast that the caller may change without changing the series."""
        first = vars(self).pop("_first", None) if index == 0 else None
        return self._read(index) if first is None else first

    @cached_property
    def _first(self) -> Forecast:
        """The first forecast, kept after its bins were looked at so that it is read once."""
        return self._read(0)

    def __repr__(self) -> str:
        return f"<{len(self)} forecasts of {self.name}, read on demand>"

    @cached_property
    def grid(self) -> Grid:
        """The bins of the first window, which all others must have too."""
        return grid_of(self._first)

    @cached_property
    def forecast_type(self) -> str:
        """The name of the first window's type, such as "gridded"."""
        return type_of(self._first).name

    @cached_property
    def is_dispersed(self) -> bool:
        """Whether the first window is a grid with negative binomial counts."""
        return dispersion_of(self._first) is not None

    @property
    def states(self) -> set[str]:
        return FORECAST_TYPES[self.forecast_type].states

    def joined(self) -> Forecast:
        """Consecutive windows as one forecast."""
        return FORECAST_TYPES[self.forecast_type].joined(self, self.grid, span(self.periods))

    def label(self, otherwise: str = "the forecast") -> str:
        return str(self.name or otherwise)

    def _derived(
        self, name: str | None, periods: Sequence[Period], read: Callable[[int], Forecast]
    ) -> "ForecastSeries":
        series = ForecastSeries(name, periods, read, cut_from_one=self.cut_from_one)
        series.sources = self.sources
        # What is known is handed on, but no file is read to know it.
        for known in vars(self).keys() & {"grid", "forecast_type", "is_dispersed"}:
            setattr(series, known, getattr(self, known))
        return series

    def changed(self, change: Callable[[Forecast], Forecast]) -> "ForecastSeries":
        """Each window's forecast after a change, which is made when it is read."""
        return ForecastSeries(
            self.name, self.periods, lambda i: change(self[i]), cut_from_one=self.cut_from_one
        )

    def select(self, indices: Sequence[int]) -> "ForecastSeries":
        periods = [self.periods[index] for index in indices]
        series = self._derived(self.name, periods, lambda index: self[indices[index]])
        if self.sources is not None:
            series.sources = [self.sources[index] for index in indices]
        return series

    def between(self, start: Time = None, end: Time = None) -> "ForecastSeries":
        """Those of its windows that lie wholly within this period."""
        return self.during(periods_within(self.periods, Period.between(start, end)))

    def during(self, periods: Sequence[Period]) -> "ForecastSeries":
        """Those of its windows that are among these."""
        wanted = set(periods)
        indices = [index for index, period in enumerate(self.periods) if period in wanted]
        return self if len(indices) == len(self) else self.select(indices)

    def renamed(self, name: str) -> "ForecastSeries":
        if name == self.name:
            return self
        return self._derived(name, self.periods, lambda index: copy_with(self[index], name=name))

    def with_periods(self, periods: list[Period]) -> "ForecastSeries":
        if periods == self.periods:
            return self
        return self._derived(self.name, periods, lambda i: with_period(self[i], periods[i]))


def _check_same_length(first: ForecastSeries, second: ForecastSeries) -> None:
    if len(first) == len(second):
        return
    names = first.label(), second.label("the benchmark")
    if len(first) > len(second):
        longer, shorter, lacking = first, second, names[1]
    else:
        longer, shorter, lacking = second, first, names[0]
    present = set(shorter.periods)
    missing = [period for period in longer.periods if period.length and period not in present]
    which = f"the window {missing[0]}" if missing else f"window {len(shorter)}"
    raise InputError(
        f"{names[0]} has {len(first)} windows and {names[1]} has {len(second)}: "
        f"{lacking} lacks {which}"
    )


def _joint_period(mine: Period, theirs: Period) -> Period | None:
    """The times that either states; None if the two contradict each other."""
    ends = [{own, other} - {None} for own, other in zip(mine, theirs, strict=True)]
    if any(len(stated) > 1 for stated in ends):
        return None
    return Period(*(stated.pop() if stated else None for stated in ends))


def aligned(models: Sequence[Forecasts]) -> list[ForecastSeries]:
    """The models, if they have the same windows. A time that only one states applies to all."""
    first, *others = map(ForecastSeries.of, models)
    periods = list(first.periods)
    for other in others:
        _check_same_length(first, other)
        if other.periods == periods:
            continue
        for index, (mine, theirs) in enumerate(zip(periods, other.periods, strict=True)):
            joint = _joint_period(mine, theirs)
            if joint is None:
                raise InputError(
                    f"window {index} does not match: {first.label()} is for {mine}, "
                    f"{other.label('the benchmark')} for {theirs}"
                )
            periods[index] = joint
    return [series.with_periods(periods) for series in (first, *others)]


def _listed_models(forecasts: Models, one_catalog: bool) -> list[ForecastSeries]:
    """A flat list holds several models if they share one period, and else one model's windows."""
    if isinstance(forecasts, list | tuple) and any(
        isinstance(item, list | tuple | ForecastSeries) for item in forecasts
    ):
        return [ForecastSeries.of(item) for item in forecasts]
    series = ForecastSeries.of(forecasts)
    if one_catalog and len(set(series.periods)) == 1:
        return [ForecastSeries.of(forecast) for forecast in series]
    return [series]


def named_models(forecasts: Models, catalog: object) -> list[ForecastSeries]:
    """Models with distinct names, from a mapping or a list; or one, from its windows."""
    if isinstance(forecasts, Mapping):
        names = [str(name) for name in forecasts]
        models = [ForecastSeries.of(model) for model in forecasts.values()]
    else:
        models = _listed_models(forecasts, one_catalog=not isinstance(catalog, Sequence))
        names = [model.label(f"forecast {index + 1}") for index, model in enumerate(models)]
    if not names or len(set(names)) < len(names):
        raise InputError(f"the forecasts need distinct names, not {names}; pass a dict by name")
    return [model.renamed(name) for name, model in zip(names, models, strict=True)]


def judging_windows(first: ForecastSeries, second: ForecastSeries) -> list[Period]:
    """The windows in which a pair is compared: those that both have.

    Two single forecasts skip the overlapping windows that they have only to match other models.
    """
    shared = set(second.periods)
    if first.tiling and second.tiling:
        shared &= first.tiling
    return [period for period in first.periods if period in shared]


def types_in(given: object) -> Iterator[ForecastType]:
    """The types of the forecasts in whatever a user passes. A series is known by its first."""
    if isinstance(given, ForecastSeries):
        yield from [FORECAST_TYPES[given.forecast_type]] if len(given) else []
    elif isinstance(given, Mapping | list | tuple):
        items = given.values() if isinstance(given, Mapping) else given
        nested = Mapping | list | tuple | ForecastSeries
        for item in {id(x) if isinstance(x, nested) else type(x): x for x in items}.values():
            yield from types_in(item)
    else:
        yield from (t for t in FORECAST_TYPES.values() if isinstance(given, t.forecast_class))
