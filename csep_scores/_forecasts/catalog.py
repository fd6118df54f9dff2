"""Catalog forecasts: a fixed set of simulated catalogs."""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Self
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse
from csep.core.forecasts import CatalogForecast

from csep_scores._catalogs.simulated import held_events, loader_of, share_events
from csep_scores._catalogs.streaming import EventLoader, Scope, joined_loader, loaders_by_period
from csep_scores._core.errors import ExcludedEventsWarning, warn
from csep_scores._core.events import Events
from csep_scores._core.grid import STAGES, Binned, Grid, simulated_left_out, stacked
from csep_scores._core.parallel import simulation_count
from csep_scores._core.periods import Period, span
from csep_scores._core.regions import Region
from csep_scores._core.statements import COUNT_LAW, EXPECTED_COUNTS, OWN_CATALOGS, RANDOM_CATALOGS
from csep_scores._forecasts.protocol import (
    BinChange,
    BinnedForecast,
    Forecast,
    ForecastType,
    Pairing,
    grid_of,
    label,
)
from csep_scores.rules.laws import CountLaw, Empirical


@dataclass(frozen=True, eq=False)
class Simulations(BinnedForecast):
    """The simulated events that lie in the grid and the period."""

    grid: Grid
    catalogs: Binned
    by_stage: np.ndarray | None = None
    _matrices: dict[str, scipy.sparse.csr_array] = field(default_factory=dict, repr=False)

    @property
    def size(self) -> int:
        return self.catalogs.events.n_catalogs

    @cached_property
    def event_counts(self) -> np.ndarray:
        return np.bincount(self.catalogs.events.catalog, minlength=self.size)

    def counts(self, marginal: str) -> scipy.sparse.csr_array:
        """Catalogs by bins."""
        if marginal not in self._matrices:
            where = self.catalogs.events.catalog, self.grid.index(self.catalogs, marginal)
            shape = self.size, self.grid.size(marginal)
            ones = np.ones(len(self.catalogs))
            self._matrices[marginal] = scipy.sparse.csr_array((ones, where), shape=shape)
        return self._matrices[marginal]

    def expected(self, marginal: str) -> np.ndarray:
        return self.grid.count(self.catalogs, marginal) / self.size

    def law(self, marginal: str, floor: float = 0.0) -> CountLaw:
        self.grid.require_room(7, marginal, "scoring a catalog forecast")
        counts = self.counts(marginal)
        return Empirical(counts.indices, counts.data, counts.shape[1], self.size, floor)

    def sample(self, period: Period, size: int | None, rng: np.random.Generator) -> Binned:
        """A random subset of the forecast's catalogs."""
        if size is None or (size := simulation_count(size)) >= self.size:
            return self.catalogs
        return self.catalogs.renumbered(rng.permutation(self.size), size)

    @classmethod
    def merged(cls, parts: Iterable[tuple[range, "Simulations"]], pairing: Pairing) -> Self:
        """The catalogs are joined end to end. There are as many as the fewest in any window."""
        paired = []
        for windows, part in parts:
            paired.append(part.catalogs.renumbered(pairing(windows[0], part.size), part.size))
        size = min(each.events.n_catalogs for each in paired)
        kept = [each.renumbered(np.arange(each.events.n_catalogs), size) for each in paired]
        return cls(part.grid, stacked(kept, size))


_binned: WeakKeyDictionary[Events, tuple[object, Simulations]] = WeakKeyDictionary()


class CatalogType(ForecastType):
    name = "catalog"
    forecast_class = CatalogForecast
    states: ClassVar = {EXPECTED_COUNTS, COUNT_LAW, RANDOM_CATALOGS, OWN_CATALOGS}

    def grid(self, forecast: CatalogForecast) -> Grid:
        grid, in_use = super().grid(forecast), getattr(forecast.region, "bins_in_use", None)
        return grid.masked(in_use) if np.shape(in_use) == grid.shape else grid  # type: ignore[arg-type]

    def binned(self, forecast: CatalogForecast, grid: Grid) -> Simulations:
        (events, unheld), period = held_events(forecast, grid), Period.of(forecast)
        key, simulations = _binned.get(events, (None, None))
        if simulations is None or key != (grid.key, period):
            binned, stages = grid.bin(events.take(period.holds(events.origin_time)))
            by_stage = np.bincount(stages, minlength=len(STAGES) + 1)
            by_stage[0] = len(events) - len(stages)
            simulations = Simulations(grid, binned, np.insert(by_stage, -1, unheld))
            _binned[events] = (grid.key, period), simulations
        return simulations

    def from_binned(self, like: Forecast, binned: Simulations, period: Period) -> CatalogForecast:
        return simulated(like, EventLoader.of(binned.catalogs.events), period=period)

    def copy(self, forecast: CatalogForecast, **attributes: object) -> CatalogForecast:
        other = super().copy(forecast, **attributes)
        share_events(forecast, other)
        return other

    def portable(self, forecast: CatalogForecast) -> CatalogForecast:
        forecast = simulated(forecast, loader_of(forecast))
        # pyCSEP's generator cannot be sent to a worker, and we read the loader's columns.
        forecast.catalogs = None
        return forecast

    def content(self, forecast: CatalogForecast) -> tuple[object, ...]:
        events = forecast.loader.holding(Scope.of(self.grid(forecast)))[1]
        return *events.content, self.origin(forecast)

    def origin(self, forecast: CatalogForecast) -> object:
        return getattr(forecast.loader, "origin", None)

    def split(self, forecast: CatalogForecast, periods: Sequence[Period]) -> list[CatalogForecast]:
        """The simulated events go to their windows."""
        loaders = loaders_by_period(loader_of(forecast), periods, Scope.of(self.grid(forecast)))
        pairs = zip(loaders, periods, strict=True)
        if (by_stage := outside_windows(forecast, periods))[0]:
            warn(simulated_left_out(label(forecast), by_stage), ExcludedEventsWarning)
        return [simulated(forecast, loader, period=period) for loader, period in pairs]

    def joined(self, windows: Sequence[Forecast], grid: Grid, period: Period) -> CatalogForecast:
        """Events outside the bins are kept too."""
        loader = joined_loader([*map(loader_of, windows)], Scope.of(grid))
        return simulated(windows[0], loader, period=period)

    def changed(self, forecast: CatalogForecast, change: BinChange) -> CatalogForecast:
        """Simulated events keep their places, so no uniform rate within cells is assumed."""
        grid, region = change.grid, copy.copy(change.region or forecast.region)
        # A region masks only whole cells, so single bins are masked by an attribute of our own.
        if region is not None:
            region.bins_in_use = grid.active if grid.masks_single_bins else None
        if not grid.lacks("magnitude"):
            region.magnitudes, region.num_mag_bins = grid.magnitudes.copy(), len(grid.magnitudes)
            region.closed_bin = grid.closed_bin
        return simulated(forecast, loader_of(forecast, change.of_events), region=region)


def outside_windows(forecast: CatalogForecast, periods: Sequence[Period]) -> np.ndarray:
    """A `by_stage` of the events that are lost when the forecast is cut to these windows."""
    events, unheld = held_events(forecast, grid_of(forecast))
    by_stage = np.zeros(len(STAGES) + 2, int)
    by_stage[0] = np.count_nonzero(~span(periods).holds(events.origin_time))
    by_stage[-2:] = unheld, len(events) - by_stage[0]
    return by_stage


def simulated(
    like: Forecast,
    loader: EventLoader,
    *,
    period: Period | None = None,
    region: Region | None = None,
) -> CatalogForecast:
    start, end = (period or Period.of(like)).datetimes
    return CatalogForecast(
        loader=loader,
        n_cat=loader.n_catalogs,
        name=like.name,
        region=like.region if region is None else region,
        start_time=start,
        end_time=end,
    )
