"""Poisson mixtures: several gridded forecasts, of which one is true."""

import copy
from collections.abc import Iterable, Sequence
from typing import ClassVar

import numpy as np
from csep.core.forecasts import GriddedForecast
from numpy.typing import ArrayLike

from csep_scores._core.checks import checked_weights
from csep_scores._core.errors import InputError, each_warning_once, warn
from csep_scores._core.grid import Grid, check_same_bins
from csep_scores._core.periods import Period
from csep_scores._core.statements import (
    ALTERNATIVE_RATES,
    COUNT_LAW,
    EXPECTED_COUNTS,
    RANDOM_CATALOGS,
)
from csep_scores._forecasts.gridded import Rates, dispersion_of, gridded, rates_on
from csep_scores._forecasts.protocol import (
    BinChange,
    ForecastType,
    copy_with,
    cut_to_periods,
    grid_of,
    type_of,
    with_period,
)


class PoissonMixture:
    """One forecast made of posterior samples of the rates.

    Each bin's count is Poisson given a sample, and one sample is right for all bins. Scores
    are those of this mixture, never the mean of the members' scores.

    Args:
        members: Gridded forecasts with the same bins and period.
        name: The forecast's name.
        weights: How likely each member is; by default all equally. They are divided by their sum.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> samples = [cs.datasets.toy_forecast().scale(factor) for factor in (0.5, 1.5)]
        >>> round(cs.crps(cs.PoissonMixture(samples), catalog, marginal="number").score, 3)
        0.875
    """

    def __init__(
        self,
        members: Iterable[GriddedForecast],
        *,
        name: str | None = None,
        weights: ArrayLike | None = None,
    ) -> None:
        self.members = list(members)
        if not self.members or not all(isinstance(m, GriddedForecast) for m in self.members):
            raise InputError("a Poisson mixture needs at least one member, each a GriddedForecast")
        first = self.members[0]
        for number, member in enumerate(self.members):
            check_same_bins(grid_of(first), grid_of(member), ("member 0", f"member {number}"))
            if Period.of(member) != Period.of(first):
                raise InputError(
                    f"member {number} is for {Period.of(member)}, which differs from the period "
                    "of member 0"
                )
        if any(dispersion_of(member) is not None for member in self.members):
            warn("the members of a Poisson mixture are Poisson, so their dispersion is not used")
        self.name = name or "Poisson mixture"
        self._weights = None
        if weights is not None:
            if isinstance(members, set | frozenset):
                raise InputError("a set has no order, so members with weights must be a list")
            shares = checked_weights(weights, len(self.members))
            self._weights = shares if np.ptp(shares) else None
        self.region, self.start_time, self.end_time = first.region, first.start_time, first.end_time

    @property
    def weights(self) -> np.ndarray:
        """Each member's probability."""
        size = len(self.members)
        return np.full(size, 1 / size) if self._weights is None else self._weights.copy()


class MixtureType(ForecastType):
    name = "mixture"
    forecast_class = PoissonMixture
    states: ClassVar = {EXPECTED_COUNTS, COUNT_LAW, RANDOM_CATALOGS, ALTERNATIVE_RATES}

    def grid(self, forecast: PoissonMixture) -> Grid:
        return grid_of(forecast.members[0])

    def binned(self, forecast: PoissonMixture, grid: Grid) -> Rates:
        grid.require_room(3 * len(forecast.members), "space-magnitude", "this Poisson mixture")
        members = np.stack([rates_on(member, grid) for member in forecast.members])
        return Rates(grid, members, forecast._weights)

    def from_binned(self, like: PoissonMixture, binned: Rates, period: Period) -> PoissonMixture:
        members = (gridded(like, binned.grid, rates) for rates in binned.members)
        return _with_members(like, [with_period(member, period) for member in members])

    def copy(self, forecast: PoissonMixture, **attributes: object) -> PoissonMixture:
        if times := {key: attributes[key] for key in attributes if key.endswith("_time")}:
            attributes["members"] = [copy_with(member, **times) for member in forecast.members]
        return super().copy(forecast, **attributes)

    def content(self, forecast: PoissonMixture) -> tuple[object, ...]:
        grid = self.grid(forecast)
        return self.binned(forecast, grid).members, forecast.weights, grid.digest

    def origin(self, forecast: PoissonMixture) -> object:
        origins = tuple(type_of(member).origin(member) for member in forecast.members)
        return None if None in origins else (origins, forecast.weights.tobytes())

    def split(self, forecast: PoissonMixture, periods: Sequence[Period]) -> list[PoissonMixture]:
        windows = zip(*(cut_to_periods(each, periods) for each in forecast.members), strict=True)
        return [_with_members(forecast, list(members)) for members in windows]

    def changed(self, forecast: PoissonMixture, change: BinChange) -> PoissonMixture:
        with each_warning_once():
            members = [type_of(member).changed(member, change) for member in forecast.members]
        return _with_members(forecast, members)


def _with_members(mixture: PoissonMixture, members: list[GriddedForecast]) -> PoissonMixture:
    """The mixture, with its name and weights, after the same change to each member."""
    changed, first = copy.copy(mixture), members[0]
    changed.members, changed.region = members, first.region
    changed.start_time, changed.end_time = first.start_time, first.end_time
    return changed
