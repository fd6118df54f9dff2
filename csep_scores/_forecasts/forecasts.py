"""Each type of forecast as checked arrays on its grid."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse
from csep.core.forecasts import CatalogForecast, GriddedForecast
from numpy.typing import ArrayLike

from csep_scores._catalogs.simulated import copy_with, simulated_events
from csep_scores._core.checks import are_rates, checked_weights
from csep_scores._core.errors import InputError
from csep_scores._core.events import Events
from csep_scores._core.grid import Binned, Grid, check_same_bins, grid_of_region
from csep_scores._core.periods import Period
from csep_scores.rules.laws import CountLaw, Empirical, MixedPoisson, Poisson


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
                raise InputError(f"member {number} is for {Period.of(member)}, unlike member 0")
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


Forecast: TypeAlias = GriddedForecast | CatalogForecast | PoissonMixture
FORECAST_TYPES = {"gridded": GriddedForecast, "catalog": CatalogForecast, "mixture": PoissonMixture}


def type_of(forecast: object) -> str:
    if isinstance(forecast, GriddedForecast):
        return "gridded"
    if isinstance(forecast, CatalogForecast):
        return "catalog"
    if isinstance(forecast, PoissonMixture):
        return "mixture"
    raise InputError(
        f"a forecast must be a GriddedForecast or a CatalogForecast, not {type(forecast).__name__}"
    )


def with_members(mixture: PoissonMixture, members: Iterable[GriddedForecast]) -> PoissonMixture:
    """The mixture, with its name and weights, after the same change to each member."""
    listed = list(members)
    shared = {name: getattr(listed[0], name) for name in ("region", "start_time", "end_time")}
    return copy_with(mixture, members=listed, **shared)


def with_period(forecast: Forecast, period: Period) -> Forecast:
    """The same rates, or the same catalogs, for another period."""
    if Period.of(forecast) == period:
        return forecast
    times: dict[str, object] = dict(zip(("start_time", "end_time"), period.datetimes, strict=True))
    if isinstance(forecast, PoissonMixture):
        times["members"] = [with_period(member, period) for member in forecast.members]
    return copy_with(forecast, **times)


def label(forecast: Forecast, otherwise: str = "the forecast") -> str:
    return str(forecast.name or otherwise)


@dataclass(frozen=True, eq=False)
class Rates:
    """Expected counts as (members, cells, magnitudes); a gridded forecast has one member.

    `weights` are the members' probabilities; None if they are equal.
    """

    grid: Grid
    members: np.ndarray
    weights: np.ndarray | None = None
    _sums: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    def expected(self, marginal: str) -> np.ndarray:
        """Read-only, since all summaries, and all windows with these rates, share the sums."""
        if marginal not in self._sums:
            is_mixture = len(self.members) > 1
            mean = np.average(self.members, 0, self.weights) if is_mixture else self.members[0]
            self._sums[marginal] = self.grid.collapse(mean, marginal)
            self._sums[marginal].flags.writeable = False
        return self._sums[marginal]

    def times(self, windows: int) -> "Rates":
        """Over so many windows with these rates."""
        return self if windows == 1 else replace(self, members=windows * self.members)

    def plus(self, other: "Rates") -> "Rates":
        """Over two windows, in which member j is one and the same."""
        weights = [None if r.weights is None else r.weights.tolist() for r in (self, other)]
        if len(self.members) != len(other.members) or weights[0] != weights[1]:
            raise InputError(
                "mixtures can only be merged if they have equally many members, with the same "
                "weights"
            )
        return replace(self, members=self.members + other.members)

    def law(self, marginal: str, floor: float = 0.0) -> CountLaw:
        if len(self.members) == 1:
            rates = self.expected(marginal)
            return Poisson(np.maximum(rates, floor) if floor else rates)
        samples = np.column_stack([self.grid.collapse(m, marginal) for m in self.members])
        if self.weights is None:
            return MixedPoisson(np.maximum(samples, floor))
        possible = self.weights > 0
        return MixedPoisson(np.maximum(samples[:, possible], floor), self.weights[possible])


@dataclass(frozen=True, eq=False)
class Simulations:
    """The simulated events that lie in the grid and the period."""

    grid: Grid
    binned: Binned
    _matrices: dict[str, scipy.sparse.csr_array] = field(default_factory=dict, repr=False)

    @property
    def size(self) -> int:
        return self.binned.events.n_catalogs

    @cached_property
    def event_counts(self) -> np.ndarray:
        return np.bincount(self.binned.events.catalog, minlength=self.size)

    def counts(self, marginal: str) -> scipy.sparse.csr_array:
        """Catalogs by bins."""
        if marginal not in self._matrices:
            where = self.binned.events.catalog, self.grid.index(self.binned, marginal)
            shape = self.size, self.grid.size(marginal)
            ones = np.ones(len(self.binned))
            self._matrices[marginal] = scipy.sparse.csr_array((ones, where), shape=shape)
        return self._matrices[marginal]

    def expected(self, marginal: str) -> np.ndarray:
        return self.grid.count(self.binned, marginal) / self.size

    def law(self, marginal: str, floor: float = 0.0) -> CountLaw:
        self.grid.require_room(7, marginal, "scoring a catalog forecast")
        counts = self.counts(marginal)
        return Empirical(counts.indices, counts.data, counts.shape[1], self.size, floor)


Arrays = Rates | Simulations
_binned: WeakKeyDictionary[Events, tuple[object, Simulations]] = WeakKeyDictionary()


def grid_of(forecast: Forecast) -> Grid:
    if isinstance(forecast, PoissonMixture):
        return grid_of(forecast.members[0])
    grid = grid_of_region(forecast.region, getattr(forecast.region, "magnitudes", None))
    if isinstance(forecast, GriddedForecast) and np.ma.is_masked(forecast._data):
        return grid.masked(~np.ma.getmaskarray(_table(forecast, grid)))
    return grid


def is_unscaled(forecast: GriddedForecast) -> bool:
    """Whether `data`, which pyCSEP makes anew on every use, would be a mere copy of `_data`."""
    scale = forecast._scale
    return type(forecast).data is GriddedForecast.data and np.isscalar(scale) and scale == 1


def _table(forecast: GriddedForecast, grid: Grid) -> np.ndarray:
    if forecast._data is None:
        raise InputError(f"{label(forecast)} has no rates")
    table = np.asanyarray(forecast._data if is_unscaled(forecast) else forecast.data, float)
    if table.ndim == 1 and grid.shape[1] == 1:
        table = table[:, None]
    if table.shape == grid.shape:
        return table
    cells, magnitudes = grid.shape
    if table.ndim != 2:
        raise InputError(
            f"{label(forecast)} has rates of shape {table.shape}; they must be a table of its "
            f"{cells} cells by its {magnitudes} magnitude bins"
        )
    if len(table) != cells:
        swapped = " (is the table transposed?)" if table.T.shape == grid.shape else ""
        raise InputError(
            f"{label(forecast)} has rates for {len(table)} cells, but its region has {cells} "
            f"cells{swapped}"
        )
    raise InputError(
        f"{label(forecast)} has rates for {table.shape[1]} magnitude bins, but its region has "
        f"{magnitudes} (pyCSEP keeps the magnitudes on the region, so forecasts that share a "
        "region object share their magnitudes)"
    )


def _rates(forecast: GriddedForecast, grid: Grid) -> np.ndarray:
    """The rates in the order of `grid`, zero in the bins that it leaves out."""
    own = grid_of(forecast)
    rates = np.ma.getdata(_table(forecast, own))
    if own.cells is not grid.cells:
        rates = rates[own.cells.find(grid.cells)]
    if grid.active is not None:
        rates = np.where(grid.active, rates, 0.0)
    if not are_rates(rates):
        bad = np.flatnonzero(~((rates >= 0) & (rates < np.inf)))
        raise InputError(
            f"{label(forecast)} has the rate {rates.flat[bad[0]]:g} in "
            f"{grid.describe(bad[0], 'space-magnitude')}; rates must be finite and at least 0"
            + (f" ({len(bad)} are not)" if len(bad) > 1 else "")
        )
    # These may be the user's own rates.
    view = rates.view()
    view.flags.writeable = False
    return view


def arrays_of(forecast: Forecast, grid: Grid) -> Arrays:
    """A forecast on its own grid, on a part of it, or on one with its cells in another order."""
    if isinstance(forecast, GriddedForecast):
        return Rates(grid, _rates(forecast, grid)[None])
    if isinstance(forecast, PoissonMixture):
        grid.require_room(3 * len(forecast.members), "space-magnitude", "this Poisson mixture")
        members = np.stack([_rates(member, grid) for member in forecast.members])
        return Rates(grid, members, forecast._weights)
    events, period = simulated_events(forecast, grid), Period.of(forecast)
    key, simulations = _binned.get(events, (None, None))
    if simulations is None or key != (grid.key, period):
        binned, _ = grid.bin(events.take(period.holds(events.origin_time)))
        simulations = Simulations(grid, binned)
        _binned[events] = (grid.key, period), simulations
    return simulations


def renumbered(binned: Binned, catalog: np.ndarray, size: int) -> Binned:
    """The same events in other catalogs; those whose new number is not below `size` go."""
    events = replace(binned.events, catalog=catalog, n_catalogs=size)
    return replace(binned, events=events).take(np.flatnonzero(catalog < size))
