"""Gridded forecasts: a rate for each bin, whose count is Poisson unless it has a dispersion.

With the attribute `dispersion` (alpha), a cell's rates are multiplied by a gamma variable of mean 1
and variance alpha, the same at all times. Cells are independent. So a count with the mean x is
negative binomial, with the variance x + alpha x^2.
"""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import ClassVar

import numpy as np
from csep.core.forecasts import GriddedForecast

from csep_scores._core.checks import are_rates, non_negative
from csep_scores._core.errors import InputError, warn
from csep_scores._core.grid import Binned, Grid
from csep_scores._core.parallel import simulation_count
from csep_scores._core.periods import Period
from csep_scores._core.pycsep_private import scale_of, scaled_rates, stored_rates
from csep_scores._core.regions import Region
from csep_scores._core.statements import COUNT_LAW, EXPECTED_COUNTS, POISSON_COUNTS, RANDOM_CATALOGS
from csep_scores._forecasts.protocol import (
    BinChange,
    BinnedForecast,
    Forecast,
    ForecastType,
    Pairing,
    expected_rates,
    grid_of,
    label,
    with_period,
)
from csep_scores._simulation.catalogs import poisson_catalogs
from csep_scores.rules.laws import CountLaw, MixedPoisson, NegativeBinomial, Poisson


@dataclass(frozen=True, eq=False)
class Rates(BinnedForecast):
    """Expected counts as (members, cells, magnitudes); a gridded forecast has one member.

    `weights` are the members' probabilities; None if they are equal.
    """

    grid: Grid
    members: np.ndarray
    weights: np.ndarray | None = None
    dispersion: np.ndarray | None = None
    _sums: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    def expected(self, marginal: str) -> np.ndarray:
        """Read-only, since all summaries, and all windows with these rates, share the sums."""
        if marginal not in self._sums:
            is_mixture = len(self.members) > 1
            mean = np.average(self.members, 0, self.weights) if is_mixture else self.members[0]
            self._sums[marginal] = self.grid.collapse(mean, marginal)
            self._sums[marginal].flags.writeable = False
        return self._sums[marginal]

    def law(self, marginal: str, floor: float = 0.0) -> CountLaw:
        if len(self.members) == 1:
            rates = self.expected(marginal)
            rates = np.maximum(rates, floor) if floor else rates
            if self.dispersion is None:
                return Poisson(rates)
            return NegativeBinomial(rates, self._dispersion_of(self.dispersion, marginal))
        samples = np.column_stack([self.grid.collapse(m, marginal) for m in self.members])
        if self.weights is None:
            return MixedPoisson(np.maximum(samples, floor))
        possible = self.weights > 0
        return MixedPoisson(np.maximum(samples[:, possible], floor), self.weights[possible])

    def _dispersion_of(self, by_bin: np.ndarray, marginal: str) -> np.ndarray:
        """A sum over cells is taken as negative binomial, with the sum's mean and variance."""
        if marginal == "space-magnitude":
            return by_bin.ravel()
        spread, mean = np.sqrt(by_bin) * self.members[0], self.expected(marginal)
        if marginal != "magnitude":
            spread = spread.sum(axis=1, keepdims=True)
        deviation = spread.ravel() if marginal == "space" else np.linalg.norm(spread, axis=0)
        return (deviation / np.where(mean > 0, mean, 1)) ** 2

    def alternatives(self, marginal: str) -> tuple[np.ndarray, np.ndarray]:
        members = np.array([self.grid.collapse(member, marginal) for member in self.members])
        weights = np.ones(len(members)) if self.weights is None else self.weights
        return members, weights / weights.sum()

    def sample(self, period: Period, size: int | None, rng: np.random.Generator) -> Binned:
        size = simulation_count(1000 if size is None else size)
        if self.dispersion is not None:
            warn("catalogs are simulated with Poisson counts, without the forecast's dispersion")
        return poisson_catalogs(self.grid, self.members, self.weights, period, size, rng)

    @classmethod
    def merged(cls, parts: Iterable[tuple[range, "Rates"]], pairing: Pairing) -> "Rates":
        """Rates add up. Member j of each window must be one and the same."""
        total = None
        for windows, rates in parts:
            members = rates.members if len(windows) == 1 else len(windows) * rates.members
            if total is not None:
                weights = [None if r.weights is None else list(r.weights) for r in (total, rates)]
                if len(total.members) != len(members) or weights[0] != weights[1]:
                    raise InputError(
                        "mixtures can only be merged if they have equally many members, with the "
                        "same weights"
                    )
                if not np.array_equal(total.dispersion, rates.dispersion):  # type: ignore[arg-type]
                    raise InputError("windows can only be merged if they have the same dispersion")
                members = total.members + members
            total = replace(rates, members=members)
        assert total is not None
        return total


class GriddedType(ForecastType):
    name = "gridded"
    forecast_class = GriddedForecast
    states: ClassVar = {EXPECTED_COUNTS, COUNT_LAW, RANDOM_CATALOGS, POISSON_COUNTS}

    def grid(self, forecast: GriddedForecast) -> Grid:
        grid = super().grid(forecast)
        if np.ma.is_masked(stored_rates(forecast)):
            return grid.masked(~np.ma.getmaskarray(_table(forecast, grid)))
        return grid

    def binned(self, forecast: GriddedForecast, grid: Grid) -> Rates:
        dispersion = dispersion_of(forecast)
        if dispersion is not None:
            dispersion = grid_of(forecast).table_on(grid, dispersion)
        return Rates(grid, rates_on(forecast, grid)[None], dispersion=dispersion)

    def from_binned(self, like: GriddedForecast, binned: Rates, period: Period) -> GriddedForecast:
        merged = gridded(like, binned.grid, binned.members[0], dispersion=binned.dispersion)
        return with_period(merged, period)

    def content(self, forecast: GriddedForecast) -> tuple[object, ...]:
        grid = self.grid(forecast)
        return rates_on(forecast, grid), grid.digest, dispersion_of(forecast)

    def size_in_bytes(self, forecast: GriddedForecast) -> int:
        return 8 * np.size(stored_rates(forecast))  # type: ignore[arg-type]

    def origin(self, forecast: GriddedForecast) -> object:
        # A window that its user has scaled since is a new forecast. `np.all` is slow on one number.
        unscaled = scale_of(forecast) == 1
        return getattr(forecast, "_origin", None) if unscaled is True or np.all(unscaled) else None

    def is_repeat(self, forecast: GriddedForecast, earlier: Forecast) -> bool:
        """True only for the very same array, so the answer cannot be wrong."""
        return (
            type(forecast) is type(earlier) is GriddedForecast
            and stored_rates(forecast) is stored_rates(earlier)
            and scale_of(forecast) is scale_of(earlier)
            and forecast.region is earlier.region
            and vars(forecast).get("dispersion") is vars(earlier).get("dispersion")
        )

    def split(self, forecast: GriddedForecast, periods: Sequence[Period]) -> list[GriddedForecast]:
        """The rates are shared out in proportion to time."""
        grid, rates = expected_rates(forecast)
        whole, origin = Period.of(forecast).length, object()
        # Windows of one length share one array: years of daily windows cost no memory.
        like = partial(gridded, forecast, grid, dispersion=dispersion_of(forecast))
        share = cache(lambda length: like(rates * (length / whole)))
        return [self.copy(with_period(share(p.length), p), _origin=origin) for p in periods]

    def changed(self, forecast: GriddedForecast, change: BinChange) -> GriddedForecast:
        given, dispersion = expected_rates(forecast)[1], dispersion_of(forecast)
        rates = change.of_rates(given)
        if dispersion is not None and change.how == "regridded":
            warn(
                f"the dispersion of {label(forecast)} applies only to its own cells, so counts in "
                "the new cells are Poisson"
            )
            dispersion = None
        elif dispersion is not None:
            spread = change.of_rates(np.sqrt(dispersion) * given)
            dispersion = (spread / np.where(rates > 0, rates, 1)) ** 2
        changed = gridded(forecast, change.grid, rates, region=change.region, dispersion=dispersion)
        return self.copy(changed, _origin=self.origin(forecast) if change.keeps_origin else None)


def gridded(
    like: Forecast,
    grid: Grid,
    rates: np.ndarray,
    *,
    region: Region | None = None,
    name: str | None = None,
    dispersion: np.ndarray | None = None,
) -> GriddedForecast:
    """A gridded forecast that takes from `like` whatever is not given."""
    if grid.active is not None and grid.masks_single_bins:
        rates = np.ma.masked_array(np.where(grid.active, rates, 0), ~grid.active)
    # The constructor writes the magnitudes onto the region, so it gets a copy.
    region = copy.copy(like.region if region is None else region)
    if grid.active is not None and not np.ma.isMaskedArray(rates):
        region.poly_mask = grid.in_use("space").astype(float)
    if grid.closed_bin or hasattr(region, "closed_bin"):
        region.closed_bin = grid.closed_bin
    start, end = Period.of(like).datetimes
    forecast = GriddedForecast(
        start,
        end,
        data=rates,
        region=region,
        magnitudes=grid.magnitudes.copy(),
        name=name or like.name,
    )
    if dispersion is not None:
        forecast.dispersion = dispersion
    return forecast


def dispersion_of(forecast: Forecast) -> np.ndarray | None:
    """As a table of cells by magnitudes; None if all counts are Poisson."""
    stated = getattr(forecast, "dispersion", None)
    if stated is None:
        return None
    shape, name = grid_of(forecast).shape, f"the dispersion of {label(forecast)}"
    values = non_negative(name, stated)
    if values.shape not in ((), shape[:1], shape):
        raise InputError(f"{name} must be one number, or one for each cell or bin")
    by_bin = np.broadcast_to(values[:, None] if values.ndim == 1 else values, shape)
    return by_bin if values.any() else None


def _table(forecast: GriddedForecast, grid: Grid) -> np.ndarray:
    if stored_rates(forecast) is None:
        raise InputError(f"{label(forecast)} has no rates")
    table = np.asanyarray(scaled_rates(forecast), float)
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


def rates_on(forecast: GriddedForecast, grid: Grid) -> np.ndarray:
    """The rates in the order of `grid`, zero in the bins that it leaves out."""
    own = grid_of(forecast)
    rates = own.table_on(grid, np.ma.getdata(_table(forecast, own)))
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
