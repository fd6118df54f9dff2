"""Probability forecasts: each cell's chance of at least one event, and no more."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._core import checks
from csep_scores._core.errors import InputError
from csep_scores._core.grid import Grid
from csep_scores._core.periods import Period
from csep_scores._core.regions import Region
from csep_scores._core.statements import ANY_EVENT
from csep_scores._core.times import Time
from csep_scores._forecasts.alarm import AlarmType, OnCells, Ordered
from csep_scores._forecasts.protocol import BinnedForecast, label
from csep_scores.rules.laws import AnyEvent, CountLaw, bounded


class ProbabilityForecast(OnCells):
    """Each cell's probability of at least one event, as a classifier gives it.

    It states no number of events, so it is judged by the binary scores: `interval_score`, which is
    the log loss, and `brier_score`. A gridded or a catalog forecast is compared with it by the
    probability that it implies.

    Args:
        probabilities: One from 0 to 1 for each cell, in the order of ``region.midpoints()``. They
            are kept as `values`.
        region: A pyCSEP region, as `io.load_region` gives.
        min_magnitude: The events of this magnitude or more are the targets.
        start_time: The start of the window, UTC.
        end_time: The end of the window, UTC.
        name: The model's name.

    Example:
        >>> import csep_scores as cs
        >>> region, catalog = cs.datasets.toy_forecast().region, cs.datasets.toy_catalog()
        >>> forecast = cs.ProbabilityForecast([0.5] * 4, region=region, min_magnitude=5)
        >>> cs.brier_score(forecast, catalog).score
        1.0
    """

    def __init__(
        self,
        probabilities: ArrayLike,
        *,
        region: Region,
        min_magnitude: float,
        start_time: Time = None,
        end_time: Time = None,
        name: str | None = None,
    ) -> None:
        period = Period.between(start_time, end_time)
        super().__init__(probabilities, region, min_magnitude, period, name)

    @property
    def probabilities(self) -> np.ndarray:
        """The same as `values`."""
        return self.values

    def _checked(self, values: np.ndarray) -> np.ndarray:
        return checks.probabilities(f"the probabilities of {label(self)}", values)


class Probabilities(Ordered):
    def law(self, marginal: str, floor: float = 0.0) -> CountLaw:
        if "space" not in marginal:
            raise InputError(
                "a forecast of probabilities by cell cannot be scored with the marginal "
                f"{marginal!r}"
            )
        return AnyEvent(bounded(self.values, floor))


class ProbabilityType(AlarmType):
    name = "probability"
    forecast_class = ProbabilityForecast
    states: ClassVar = {ANY_EVENT}

    def binned(self, forecast: OnCells, grid: Grid) -> BinnedForecast:
        return Probabilities(grid, forecast._on(grid))
