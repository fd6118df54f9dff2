"""Which events count, where the forecasts alone do not say."""

import copy
from dataclasses import dataclass, replace

import numpy as np
from csep.core.catalogs import AbstractBaseCatalog
from csep.core.forecasts import CatalogForecast

from csep_scores._core.catalogs import simulated_events
from csep_scores._core.cells import bin_of
from csep_scores._core.derived import expected_rates, gridded, simulated
from csep_scores._core.events import EventLoader, Events
from csep_scores._core.forecasts import Forecast, PoissonMixture, grid_of
from csep_scores._core.observed import ObservedCatalog


@dataclass(frozen=True, kw_only=True)
class Targets:
    """Limits that a forecast cannot state, applied alike to observed and simulated events."""

    min_depth: float | None = None
    max_depth: float | None = None
    max_magnitude: float | None = None

    def keeps(self, events: Events) -> np.ndarray:
        """An event of unknown depth stays."""
        out = np.zeros(len(events), bool)
        if self.min_depth is not None:
            out |= events.depth < self.min_depth
        if self.max_depth is not None:
            out |= events.depth > self.max_depth
        if self.max_magnitude is not None:
            out |= bin_of(events.magnitude, np.array([self.max_magnitude])) == 0
        return ~out

    def observed(self, catalog: AbstractBaseCatalog) -> ObservedCatalog:
        read = ObservedCatalog.of(catalog)
        if self == Targets():
            return read
        cuts = {"beyond the depth or magnitude limits": ~self.keeps(read.events)}
        return ObservedCatalog(read.catalog, read.events, cuts)

    def apply(self, forecast: Forecast) -> Forecast:
        if self == Targets():
            return forecast
        if isinstance(forecast, PoissonMixture):
            return PoissonMixture(map(self.apply, forecast.members), name=forecast.name)
        if isinstance(forecast, CatalogForecast):
            events, region = simulated_events(forecast), copy.copy(forecast.region)
            if self.max_magnitude is not None and getattr(region, "magnitudes", None) is not None:
                edges = grid_of(forecast).magnitudes
                region.magnitudes = edges[edges < self.max_magnitude - 1e-6]
            return simulated(forecast, EventLoader(events.take(self.keeps(events))), region=region)
        grid, rates = expected_rates(forecast)
        below = slice(grid.edge_index(self.max_magnitude))
        active = None if grid.active is None else grid.active[:, below]
        cut = replace(grid, magnitudes=grid.magnitudes[below], active=active)
        return gridded(forecast, cut, rates[:, below])
