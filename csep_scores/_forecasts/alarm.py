"""Alarm forecasts: a number for each cell, of which only the order means anything."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._core import checks
from csep_scores._core.cells import cells_of
from csep_scores._core.errors import InputError
from csep_scores._core.grid import Grid
from csep_scores._core.periods import Period
from csep_scores._core.regions import Region, own_copy
from csep_scores._core.statements import ORDER
from csep_scores._core.times import Time
from csep_scores._forecasts.protocol import BinChange, BinnedForecast, ForecastType, grid_of, label


class OnCells:
    """One value for each cell of a region, about the events from one magnitude up."""

    def __init__(
        self,
        values: ArrayLike,
        region: Region,
        min_magnitude: float,
        period: Period,
        name: str | None,
    ) -> None:
        cells_of(region)
        if np.ndim(min_magnitude) or isinstance(min_magnitude, str | None):
            raise InputError(f"min_magnitude must be one number, not {min_magnitude!r}")
        self.name, self.region = name, own_copy(region, [min_magnitude])
        vars(self.region).pop("closed_bin", None)
        self.start_time, self.end_time = period.datetimes
        try:
            self.values: np.ndarray = np.ma.asarray(values, float).filled(np.nan).copy()
        except (TypeError, ValueError):
            raise InputError(f"the values of {label(self)} must be numbers") from None
        self._on(grid_of(self))

    @property
    def min_magnitude(self) -> float:
        """The events of this magnitude or more are the targets."""
        return float(self.region.magnitudes[0])

    def _checked(self, values: np.ndarray) -> np.ndarray:
        return checks.finite(f"the values of {label(self)}", values)

    def _on(self, grid: Grid) -> np.ndarray:
        """The values in the order of a grid, and 0 in the cells that it leaves out."""
        own, values = grid_of(self), np.asarray(self.values, float)
        if values.shape not in (own.shape, own.shape[:1]):
            raise InputError(
                f"{label(self)} has values of the shape {values.shape}, but needs one value for "
                f"each of its {own.shape[0]} cells, in the order of region.midpoints()"
            )
        return self._checked(own.table_on(grid, values.reshape(own.shape))[:, 0])

    def __repr__(self) -> str:
        about = f"{len(self.values):,} cells, M{self.min_magnitude:g} or more, {Period.of(self)}"
        return f"<{type(self).__name__} {self.name or 'with no name'}: {about}>"


class AlarmForecast(OnCells):
    """Numbers of any size that only order the cells: the higher, the sooner a cell is under alarm.

    It is judged by `roc_diagram` and `molchan_diagram`. No proper score applies. Over several
    windows one threshold serves all, so the numbers must be on one scale.

    Args:
        values: A finite number for each cell, in the order of ``region.midpoints()``.
        region: A pyCSEP region, as `io.load_region` gives.
        min_magnitude: The events of this magnitude or more are the targets.
        start_time: The start of the window, UTC.
        end_time: The end of the window, UTC.
        name: The model's name.

    Example:
        >>> import csep_scores as cs
        >>> region, catalog = cs.datasets.toy_forecast().region, cs.datasets.toy_catalog()
        >>> alarms = cs.AlarmForecast([3, -1, 0, 2], region=region, min_magnitude=5, name="a")
        >>> cs.available(alarms)
        ['molchan_diagram', 'roc_diagram']
    """

    def __init__(
        self,
        values: ArrayLike,
        *,
        region: Region,
        min_magnitude: float,
        start_time: Time = None,
        end_time: Time = None,
        name: str | None = None,
    ) -> None:
        super().__init__(values, region, min_magnitude, Period.between(start_time, end_time), name)


@dataclass(frozen=True, eq=False)
class Ordered(BinnedForecast):
    grid: Grid
    values: np.ndarray
    has_marginals = False

    def order(self) -> np.ndarray:
        return self.values


class AlarmType(ForecastType):
    name = "alarm"
    forecast_class: ClassVar[type] = AlarmForecast
    states: ClassVar = {ORDER}

    def binned(self, forecast: OnCells, grid: Grid) -> BinnedForecast:
        return Ordered(grid, forecast._on(grid))

    def content(self, forecast: OnCells) -> tuple[object, ...]:
        grid = self.grid(forecast)
        return self.name, forecast._on(grid), grid.digest

    def changed(self, forecast: OnCells, change: BinChange) -> OnCells:
        """Only cells can be left out. Other changes would need a distribution of the counts."""
        own, new = self.grid(forecast), change.grid
        has_its_cells = (own.cells.find(new.cells)[new.in_use("space")] >= 0).all()
        if change.how == "scaled" or not has_its_cells:
            raise InputError(
                f"{label(forecast)} has no rates, so it cannot be moved to other cells or cut by "
                "a completeness magnitude"
            )
        region = own_copy(change.region or forecast.region, own.magnitudes)
        return self.copy(forecast, values=forecast._on(new), region=region)
