"""The forecast protocol: a type of forecast says what it states, and evaluations ask for that.

A forecast is any object with a `name`, a pyCSEP `region` with magnitudes, a `start_time` and an
`end_time`. Its `ForecastType` turns it into a `BinnedForecast`, which is all that evaluations see.
"""

import copy
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, ClassVar, Literal, TypeAlias

import cloudpickle
import numpy as np

from csep_scores._core.errors import InputError
from csep_scores._core.events import Cut
from csep_scores._core.grid import Binned, Grid, grid_of_region
from csep_scores._core.periods import Period
from csep_scores._core.regions import Region
from csep_scores._core.statements import EXPECTED_COUNTS, RANDOM_CATALOGS, STATEMENTS
from csep_scores.rules.laws import CountLaw

WHAT_APPLIES = "csep_scores.available(forecast) lists the evaluations that apply"

# An object of any class that has a `ForecastType`.
Forecast: TypeAlias = Any
# From a window's index and its number of catalogs, to the order in which they join the others'.
Pairing: TypeAlias = Callable[[int, int], np.ndarray]


class BinnedForecast:
    """One window's forecast on a grid. A subclass overrides what its type states.

    Arrays are flat, with one value for each bin of the marginal, and 0 in bins that are left out.

    Attributes:
        catalogs: The simulated events, if the forecast is a fixed set of catalogs.
        has_marginals: Whether its bins can be added up.
        by_stage: Its simulated events by why they are left out, as `simulated_left_out` takes them.
    """

    grid: Grid
    has_marginals = True
    catalogs: Binned | None = None
    by_stage: np.ndarray | None = None

    @property
    def n_catalogs(self) -> int | None:
        return None if self.catalogs is None else self.catalogs.events.n_catalogs

    def expected(self, marginal: str) -> np.ndarray:
        raise not_stated(EXPECTED_COUNTS)

    def law(self, marginal: str, floor: float = 0.0) -> CountLaw:
        """The distribution of each bin's count, with a mean of at least `floor`."""
        return CountLaw(np.maximum(self.expected(marginal), floor))

    def order(self) -> np.ndarray:
        """A number per cell that rises with the chance of an event; by default its rate."""
        return self.expected("space")

    def sample(self, period: Period, size: int | None, rng: np.random.Generator) -> Binned:
        """This many random catalogs; by default the forecast's own, or 1,000."""
        raise not_stated(RANDOM_CATALOGS)

    def alternatives(self, marginal: str) -> tuple[np.ndarray, np.ndarray]:
        """Rows of expected counts of which one is true, and the probability of each."""
        return self.expected(marginal)[None], np.ones(1)

    @classmethod
    def merged(cls, parts: Iterable[tuple[range, Any]], pairing: Pairing) -> "BinnedForecast":
        """Many windows as one, from each binned forecast and the windows that it is for."""
        raise InputError("the windows of this type of forecast cannot be merged")


@dataclass(frozen=True)
class BinChange:
    """A move to other bins, or a cut.

    Attributes:
        grid: The new bins.
        region: Their pyCSEP region; None keeps the forecast's own.
        of_rates: From the old table of cells by magnitudes to the new.
        of_events: Drops the simulated events that no longer count, if any.
        keeps_origin: Whether windows that were cut from one forecast still count as such.
        how: Whether whole bins are selected or joined, the rates are scaled, or the cells change.
    """

    grid: Grid
    region: Region | None
    of_rates: Callable[[np.ndarray], np.ndarray]
    of_events: Cut | None = None
    keeps_origin: bool = False
    how: Literal["selected", "scaled", "regridded"] = "selected"


class ForecastType:
    """How to handle one class of forecasts. To define a subclass is to register it.

    A subclass must give the first three attributes and `binned`. The rest is optional.

    Attributes:
        name: As `available` and the report call it.
        states: Which of `STATEMENTS` its binned forecasts give.
        evaluated_in: If it has no bins, the module whose `HOOK` evaluates it.
    """

    name: ClassVar[str]
    forecast_class: ClassVar[type]
    states: ClassVar[set[str]]
    evaluated_in: ClassVar[str] = ""

    def __init_subclass__(cls) -> None:
        cls.states = cls.states.union(*(STATEMENTS[each] for each in cls.states))
        FORECAST_TYPES[cls.name] = cls()

    def binned(self, forecast: Forecast, grid: Grid) -> BinnedForecast:
        """`grid` is the forecast's own, a part of it, or one with its cells in another order."""
        raise NotImplementedError

    def grid(self, forecast: Forecast) -> Grid:
        return grid_of_region(forecast.region, getattr(forecast.region, "magnitudes", None))

    def copy(self, forecast: Forecast, **attributes: object) -> Forecast:
        """A shallow copy with other attributes."""
        other = copy.copy(forecast)
        vars(other).update(attributes)
        return other

    def portable(self, forecast: Forecast) -> Forecast:
        """The same forecast in a form that can be sent to a worker."""
        return forecast

    def content(self, forecast: Forecast) -> tuple[object, ...]:
        """Arrays and plain values that change whenever a portable forecast does."""
        return (cloudpickle.dumps(forecast),)

    def windows(self, forecast: Forecast) -> list[Period]:
        """The spans of time that one forecast speaks of."""
        return [Period.of(forecast)]

    def which(self, forecast: Forecast) -> str:
        """What tells it from its model's other forecasts for the same period, if any."""
        return ""

    def size_in_bytes(self, forecast: Forecast) -> int:
        """The size of the forecast's arrays, if they can be large enough to matter."""
        return 0

    def origin(self, forecast: Forecast) -> object:
        """What the windows that were cut from one forecast have in common; else None."""
        return None

    def is_repeat(self, forecast: Forecast, earlier: Forecast) -> bool:
        """A cheap check that the forecast is the same as an earlier window's."""
        return False

    def split(self, forecast: Forecast, periods: Sequence[Period]) -> list[Forecast]:
        raise self._cannot("split into windows")

    def joined(self, windows: Sequence[Forecast], grid: Grid, period: Period) -> Forecast:
        """The reverse of `split`."""
        parts = ((own, self.binned(equal[0], grid)) for own, equal in equal_windows(windows))
        return self.from_binned(windows[0], merged(parts, lambda _, size: np.arange(size)), period)

    def from_binned(self, like: Forecast, binned: Any, period: Period) -> Forecast:
        """The reverse of `binned`, for windows that were merged."""
        raise self._cannot("made from merged windows")

    def changed(self, forecast: Forecast, change: BinChange) -> Forecast:
        raise self._cannot("cut, or moved to other bins")

    def _cannot(self, what: str) -> InputError:
        return InputError(f"{self.name} forecasts cannot be {what}")


FORECAST_TYPES: dict[str, ForecastType] = {}


def not_stated(statement: str) -> InputError:
    return InputError(
        f"this evaluation needs {statement}, which the forecast lacks; {WHAT_APPLIES}"
    )


def type_of(forecast: object) -> ForecastType:
    for forecast_type in FORECAST_TYPES.values():
        if isinstance(forecast, forecast_type.forecast_class):
            return forecast_type
    raise InputError(
        "a forecast must be a GriddedForecast or a CatalogForecast, or one of csep_scores' own "
        f"classes, not {type(forecast).__name__}; csep_scores.io.load_forecast reads a file"
    )


def types_that_state(*statements: str) -> tuple[str, ...]:
    return tuple(
        name for name, each in FORECAST_TYPES.items() if each.states.issuperset(statements)
    )


def label(forecast: Forecast, otherwise: str = "the forecast") -> str:
    return str(forecast.name or otherwise)


def grid_of(forecast: Forecast) -> Grid:
    return type_of(forecast).grid(forecast)


def binned_forecast(forecast: Forecast, grid: Grid | None = None) -> BinnedForecast:
    """On this grid, or on its own."""
    return type_of(forecast).binned(forecast, grid or grid_of(forecast))


def expected_rates(forecast: Forecast) -> tuple[Grid, np.ndarray]:
    """Its own grid, and its expected counts as a table of cells by magnitudes."""
    grid = grid_of(forecast)
    grid.require("space-magnitude", label(forecast))
    grid.require_room(4, "space-magnitude", f"making a forecast from {label(forecast)}")
    return grid, binned_forecast(forecast, grid).expected("space-magnitude").reshape(grid.shape)


def copy_with(forecast: Forecast, **attributes: object) -> Forecast:
    return type_of(forecast).copy(forecast, **attributes)


def with_period(forecast: Forecast, period: Period) -> Forecast:
    """The same rates, or the same catalogs, for another period."""
    if Period.of(forecast) == period:
        return forecast
    start, end = period.datetimes
    return copy_with(forecast, start_time=start, end_time=end)


def cut_to_periods(forecast: Forecast, periods: Sequence[Period]) -> list[Forecast]:
    return type_of(forecast).split(forecast, periods)


def equal_windows(forecasts: Iterable[Forecast]) -> Iterator[tuple[range, list[Forecast]]]:
    """Consecutive windows with the very same rates, as a split forecast has, and their indices.

    Each forecast is read once, and only these and the next forecast are held.
    """
    start, equal = 0, list[Forecast]()
    for index, forecast in enumerate(forecasts):
        if equal and not type_of(forecast).is_repeat(forecast, equal[0]):
            yield range(start, index), equal
            start, equal = index, []
        equal.append(forecast)
    yield range(start, start + len(equal)), equal


def merged(parts: Iterator[tuple[range, BinnedForecast]], pairing: Pairing) -> BinnedForecast:
    first = next(parts)
    return first[1].merged(chain([first], parts), pairing)
