"""Simulated worlds with aftershock sequences, in which the truth is known.

A world is an ETAS model in a square area, whose eastern half is the mirror image of its western.
Whatever holds for a map therefore holds for its mirror image. Days count from `START`, after 20
years of burn-in.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache, cached_property

import numpy as np
from csep.core.forecasts import GriddedForecast
from scipy.ndimage import gaussian_filter

import csep_scores as cs
from csep_scores._core.events import Events
from csep_scores._core.grid import grid_of_region
from csep_scores._core.regions import cartesian_region
from csep_scores._core.times import DAY, to_epoch
from csep_scores._simulation import etas
from csep_scores._simulation.catalogs import spontaneous

START = datetime(2020, 1, 1, tzinfo=UTC)
YEAR = 365
BURN_IN = 20 * YEAR
KM_PER_DEGREE = 111.19
MIN_MAGNITUDE = 3.0
THRESHOLDS = (3.0, 4.5)
EDGES = np.arange(MIN_MAGNITUDE, 7.1, 0.5)


@dataclass(frozen=True)
class Area:
    """Columns by rows of cells, each `cell` degrees wide. A map lists them column by column."""

    west: float
    south: float
    shape: tuple[int, int]
    cell: float

    @cached_property
    def centres(self):
        return (np.argwhere(np.ones(self.shape)) + 0.5) * self.cell + [self.west, self.south]

    @cached_property
    def bounds(self):
        return np.round(np.hstack([self.centres - self.cell / 2, self.centres + self.cell / 2]), 6)

    @cached_property
    def grid(self):
        return grid_of_region(cartesian_region(self.bounds), EDGES)

    def cell_of(self, quakes):
        return self.grid.cells.locate(quakes.longitude, quakes.latitude)

    def targets(self, quakes, threshold=MIN_MAGNITUDE, start=0.0, end=np.inf):
        """The events that a forecast for these magnitudes and days is about."""
        quakes = quakes.take((quakes.day >= start) & (quakes.day < end))
        quakes = quakes.take(quakes.magnitude >= threshold)
        return quakes.take(self.cell_of(quakes) >= 0)

    def mirrored(self, cells):
        """A map, on the last axis, with east and west exchanged."""
        return cells.reshape(*cells.shape[:-1], *self.shape)[..., ::-1, :].reshape(cells.shape)

    def smoothed(self, cells, sigma):
        """By a Gaussian of so many cells."""
        return gaussian_filter(cells.reshape(self.shape), sigma).ravel()

    def forecast(self, rates, start, end, edges, name):
        """A gridded forecast for these days, from rates as (cells, magnitudes)."""
        edges = tuple(edges)
        return GriddedForecast(
            time_of(start),
            time_of(end),
            data=rates.reshape(len(rates), -1),
            region=_region(self, edges),
            magnitudes=np.array(edges),
            name=name,
        )

    def daily_aftershocks(self, model, past, days, min_magnitude=MIN_MAGNITUDE):
        """As (days, cells): the direct aftershocks expected from all before each midnight."""
        return self.window_aftershocks(model, past, np.arange(days + 1), min_magnitude)

    def window_aftershocks(self, model, past, edges, min_magnitude=MIN_MAGNITUDE):
        """The same for the windows between these days, from all before each window."""
        delay = edges[:, None] - past.day
        later = etas.share_later_than(model, delay)
        in_day = np.where(delay[:-1] > 0, later[:-1] - later[1:], 0)
        counts = in_day * model.productivity(past.magnitude, min_magnitude=min_magnitude)
        height = KM_PER_DEGREE * self.cell
        narrowing = np.cos(np.radians(self.centres[:, 1]))
        east = KM_PER_DEGREE * narrowing * (self.centres[:, 0] - past.longitude[:, None])
        north = KM_PER_DEGREE * (self.centres[:, 1] - past.latitude[:, None])
        # Widened by half a cell, so that the density at a cell's centre stands for the cell.
        width = etas.zone_width(model, past.magnitude, min_magnitude)[:, None]
        width_squared = width**2 + (height / 2) ** 2
        exponent = model.distance_exponent
        density = (1 + (east**2 + north**2) / width_squared) ** -exponent
        in_cell = density * (exponent - 1) / (np.pi * width_squared) * height**2 * narrowing
        return counts @ in_cell


@cache
def _region(area, edges):
    return cartesian_region(area.bounds, magnitudes=np.array(edges))


SMALL = Area(0.0, -1.0, (20, 20), 0.1)
MIDDLING = Area(0.0, -4.0, (40, 40), 0.2)
CALIFORNIA = Area(-125.6, 30.8, (65, 65), 0.2)


@cache
def fault_map(width=0.12, area=SMALL):
    """Each cell's share of the spontaneous events, on faults of this width in the small area.

    A larger square has the same map, enlarged.
    """
    longitude, latitude = area.centres.T / -area.south
    off_fault = longitude - (0.55 + 0.3 * latitude)
    fault = np.exp(-0.5 * (off_fault / width) ** 2)
    both = fault + area.mirrored(fault) + 0.05
    return both / both.sum()


@cache
def california_map():
    """The same for the large area: Helmstetter's map of mainshocks, and its mirror image."""
    forecast = cs.datasets.helmstetter(aftershocks=False)
    cell = CALIFORNIA.grid.cells.locate(*forecast.region.midpoints().T)
    rates = np.bincount(cell, forecast.spatial_counts(), len(CALIFORNIA.centres))
    both = rates + CALIFORNIA.mirrored(rates) + 0.02 * rates.mean()
    return both / both.sum()


def time_of(day):
    return START + timedelta(days=float(day))


def to_catalog(quakes):
    """One simulated catalog as pyCSEP's."""
    times = to_epoch(START) + np.floor(quakes.day * DAY).astype(np.int64)
    depths = np.full(len(times), np.nan)
    events = Events(
        quakes.longitude, quakes.latitude, quakes.magnitude, times, depths, quakes.catalog
    )
    return events.to_catalog(name="simulated")


@dataclass(frozen=True)
class World:
    """An ETAS model, and the number of spontaneous events of magnitude 3 or more in a year."""

    name: str
    model: cs.ETAS
    yearly_background: float
    fault_width: float = 0.12
    area: Area = SMALL

    def in_california(self):
        """The same model in an area 13 degrees wide, with about 1,100 events in five years."""
        share = 1 - self.model.branching_ratio * (1 - etas.share_later_than(self.model, BURN_IN))
        return replace(self, yearly_background=round(220 * share), area=CALIFORNIA)

    def noisy_map(self, seed, spread=0.5):
        """Factors with a mean of 1 that spoil a map.

        They vary from cell to cell in the small area, and smoothly over 200 km in the larger ones.
        """
        field = np.random.default_rng(seed).normal(size=len(self.area.centres))
        if self.area != SMALL:
            field = self.area.smoothed(field, 2 / self.area.cell)
            field /= field.std()
        return np.exp(spread * field - spread**2 / 2)

    def magnitude_shares(self, threshold=MIN_MAGNITUDE):
        """The share of all events in each magnitude bin from the threshold up."""
        above = 10 ** (-self.model.b_value * np.append(EDGES, self.model.max_magnitude))
        return (-np.diff(above) / (above[0] - above[-1]))[threshold <= EDGES]

    def forecast(self, cells, start, end, threshold=MIN_MAGNITUDE, name="forecast"):
        """A gridded forecast from the expected counts of each cell at the threshold or above."""
        shares = self.magnitude_shares(threshold)
        rates = np.outer(cells, shares / shares.sum())
        return self.area.forecast(rates, start, end, EDGES[threshold <= EDGES], name)

    def background_map(self, days):
        in_california = self.area == CALIFORNIA
        shares = california_map() if in_california else fault_map(self.fault_width, self.area)
        return shares * self.yearly_background * days / YEAR

    def background(self, start, end):
        """The spontaneous events of these days, as `cs.simulate_etas` takes them."""
        return self.forecast(self.background_map(end - start), start, end, name=self.name)

    def _simulate(self, n_catalogs, days, rng, families=False):
        days += BURN_IN
        rates = np.outer(self.background_map(days), self.magnitude_shares())
        first = spontaneous(self.model, self.area.grid, rates, n_catalogs, days=days, rng=rng)
        if families:
            first = first._replace(catalog=np.arange(len(first.day)))
        quakes = etas.with_aftershocks(
            self.model, first, days=days, min_magnitude=MIN_MAGNITUDE, rng=rng
        )
        return quakes._replace(day=quakes.day - BURN_IN)

    def truths(self, count, days, seed, families=False):
        """Independent histories in time order, with their burn-in and their events outside.

        With `families`, the column `catalog` numbers each event's spontaneous ancestor.
        """
        for number in range(count):
            quakes = self._simulate(1, days, np.random.default_rng([seed, number]), families)
            yield quakes.take(np.argsort(quakes.day))

    def mean_map(self, days, threshold=MIN_MAGNITUDE, seed=0):
        """The true expected count of each cell in the first days, whatever the burn-in held."""
        return _mean_map(self, days, seed) * self.magnitude_shares(threshold).sum()

    def daily_maps(self, quakes, days):
        return self.window_maps(quakes, np.arange(days + 1))

    def window_maps(self, quakes, edges):
        """ETAS forecasts as (windows, cells), from the last year's events and all larger ones."""
        is_parent = (quakes.day < edges[-1]) & ((quakes.day > -YEAR) | (quakes.magnitude >= 5))
        aftershocks = self.area.window_aftershocks(self.model, quakes.take(is_parent), edges)
        return np.diff(edges)[:, None] * self.background_map(1) + aftershocks

    def catalog_forecast(self, history, start, end, n_catalogs, seed):
        """The true model's catalogs for these days, given a pyCSEP catalog of the past."""
        return cs.simulate_etas(
            self.background(start, end),
            n_catalogs,
            parameters=self.model,
            history=history,
            seed=seed,
        )


@cache
def _mean_map(world, days, seed, events=1_500_000):
    # The mean is linear in the aftershocks. So it stays the same if all events are equally
    # productive and magnitudes are weighted by productivity, and then no rare event sways it.
    model, area = world.model, world.area
    if model.branching_ratio == 0:
        return world.background_map(days)
    b_value = model.b_value - model.productivity_exponent / np.log(10)
    even = replace(world, model=replace(model, productivity_exponent=0, b_value=b_value))
    catalogs = int(events / world.background_map(days + BURN_IN).sum()) // 4 + 1
    counts = np.zeros(len(area.centres))
    for part in range(4):
        quakes = area.targets(
            even._simulate(catalogs, days, np.random.default_rng(4 * seed + part))
        )
        counts += np.bincount(area.cell_of(quakes), minlength=len(counts)) / catalogs / 4
    return np.maximum((counts + area.mirrored(counts)) / 2, world.background_map(days))


# Rare large events carry most aftershocks, which go on for years.
TYPICAL = World("typical", cs.ETAS(), 58)
# Small events trigger much: many compact swarms, which soon end.
SWARMS = World(
    "swarms",
    cs.ETAS(
        branching_ratio=0.85,
        productivity_exponent=1.2,
        omori_p=1.3,
        omori_c=0.02,
        max_magnitude=7.2,
        distance_km=1.0,
        distance_growth=0.25,
        distance_exponent=1.8,
    ),
    30,
)
# More large events, whose aftershocks come early and spread widely.
WIDE = World(
    "wide",
    cs.ETAS(
        branching_ratio=0.6,
        productivity_exponent=1.9,
        omori_p=1.2,
        omori_c=0.005,
        b_value=0.9,
        max_magnitude=8.0,
        distance_km=1.5,
        distance_growth=0.4,
        distance_exponent=1.4,
    ),
    100,
)
POISSON = World("Poisson", cs.ETAS(branching_ratio=0), 127)
WORLDS = (TYPICAL, SWARMS, WIDE, POISSON)
# On narrow faults, a typical period has far fewer events than the mean.
GIANTS = World(
    "giants",
    cs.ETAS(
        branching_ratio=0.85,
        productivity_exponent=2.2,
        omori_p=1.17,
        omori_c=0.02,
        b_value=1.05,
        max_magnitude=7.6,
        distance_km=0.4,
        distance_growth=0.45,
        distance_exponent=2.2,
    ),
    42,
    fault_width=0.06,
)
# The hardest case: most of the mean lies in sequences that come once in a century.
HEAVY = World(
    "heavy",
    cs.ETAS(branching_ratio=0.85, productivity_exponent=2.2, omori_p=1.3, max_magnitude=7.8),
    80,
    fault_width=0.03,
    area=MIDDLING,
)
