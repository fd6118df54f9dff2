"""Simulated worlds with aftershock sequences, in which the truth is known.

Two faults, each the mirror image of the other, lie on 20 x 20 cells of 0.1 degree. Whatever holds
for a map therefore holds for its mirror image. Days count from `START`, after 20 years of burn-in.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
from csep.core.forecasts import GriddedForecast

import csep_scores as cs
from csep_scores._core.etas_catalogs import spontaneous
from csep_scores._core.events import Events
from csep_scores._core.grid import grid_of_region
from csep_scores._core.numerics import etas
from csep_scores._core.periods import DAY, to_epoch
from csep_scores._core.regions import cartesian_region

START = datetime(2020, 1, 1, tzinfo=UTC)
YEAR = 365
BURN_IN = 20 * YEAR
SIDE, CELL = 20, 0.1
KM_PER_DEGREE = 111.19
MIN_MAGNITUDE = 3.0
THRESHOLDS = (3.0, 4.5)
EDGES = np.arange(MIN_MAGNITUDE, 7.1, 0.5)

_CORNERS = np.array([(x, y) for x in range(SIDE) for y in range(SIDE)]) * CELL - [0, 1]
BOUNDS = np.round(np.hstack([_CORNERS, _CORNERS + CELL]), 6)
CENTRES = _CORNERS + CELL / 2
GRID = grid_of_region(cartesian_region(BOUNDS), EDGES)


def mirrored(cells):
    """A map, on the last axis, with east and west exchanged."""
    square = cells.reshape(*cells.shape[:-1], SIDE, SIDE)
    return square[..., ::-1, :].reshape(cells.shape)


@cache
def fault_map(width=0.12):
    """Each cell's share of the spontaneous events, for faults of this width in degrees."""
    longitude, latitude = CENTRES.T
    off_fault = longitude - (0.55 + 0.3 * latitude)
    fault = np.exp(-0.5 * (off_fault / width) ** 2)
    both = fault + mirrored(fault) + 0.05
    return both / both.sum()


FAULTS = fault_map()


def noisy_map(seed, spread=0.5):
    """Factors with a mean of 1 that spoil a map, cell by cell."""
    return np.random.default_rng(seed).lognormal(-(spread**2) / 2, spread, SIDE**2)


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


def cell_of(quakes):
    return GRID.cells.locate(quakes.longitude, quakes.latitude)


def targets(quakes, threshold=MIN_MAGNITUDE, start=0.0, end=np.inf):
    """The events that a forecast for these magnitudes and days is about."""
    quakes = quakes.take((quakes.day >= start) & (quakes.day < end))
    quakes = quakes.take(quakes.magnitude >= threshold)
    return quakes.take(cell_of(quakes) >= 0)


@cache
def _region(threshold):
    return cartesian_region(BOUNDS, magnitudes=EDGES[threshold <= EDGES])


@dataclass(frozen=True)
class World:
    """An ETAS model, and the number of spontaneous events of magnitude 3 or more in a year."""

    name: str
    model: cs.ETAS
    yearly_background: float
    fault_width: float = 0.12

    def magnitude_shares(self, threshold=MIN_MAGNITUDE):
        """The share of all events in each magnitude bin from the threshold up."""
        above = 10 ** (-self.model.b_value * np.append(EDGES, self.model.max_magnitude))
        return (-np.diff(above) / (above[0] - above[-1]))[threshold <= EDGES]

    def forecast(self, cells, start, end, threshold=MIN_MAGNITUDE, name="forecast"):
        """A gridded forecast from the expected counts of each cell at the threshold or above."""
        shares = self.magnitude_shares(threshold)
        return GriddedForecast(
            time_of(start),
            time_of(end),
            data=np.outer(cells, shares / shares.sum()),
            region=_region(threshold),
            magnitudes=EDGES[threshold <= EDGES],
            name=name,
        )

    def _background_map(self, days):
        return fault_map(self.fault_width) * self.yearly_background * days / YEAR

    def background(self, start, end):
        """The spontaneous events of these days, as `cs.simulate_etas` takes them."""
        return self.forecast(self._background_map(end - start), start, end, name=self.name)

    def _simulate(self, n_catalogs, days, rng):
        days += BURN_IN
        rates = np.outer(self._background_map(days), self.magnitude_shares())
        first = spontaneous(self.model, GRID, rates, n_catalogs, days=days, rng=rng)
        quakes = etas.with_aftershocks(
            self.model, first, days=days, min_magnitude=MIN_MAGNITUDE, rng=rng
        )
        return quakes._replace(day=quakes.day - BURN_IN)

    def truths(self, count, days, seed):
        """Independent histories in time order, with their burn-in and their events outside."""
        for number in range(count):
            quakes = self._simulate(1, days, np.random.default_rng([seed, number]))
            yield quakes.take(np.argsort(quakes.day))

    def mean_map(self, days, threshold=MIN_MAGNITUDE):
        """The true expected count of each cell in the first days, whatever the burn-in held."""
        return _mean_map(self, days) * self.magnitude_shares(threshold).sum()

    def daily_maps(self, quakes, days, threshold=MIN_MAGNITUDE):
        """Forecasts updated each midnight, as (days, cells): background and direct aftershocks."""
        past = quakes.take(quakes.day < days)
        delay = np.arange(days + 1)[:, None] - past.day
        later = etas.share_later_than(self.model, delay)
        in_day = np.where(delay[:-1] > 0, later[:-1] - later[1:], 0)
        counts = in_day * self.model.productivity(past.magnitude, min_magnitude=MIN_MAGNITUDE)
        east = KM_PER_DEGREE * (CENTRES[:, 0] - past.longitude[:, None])
        north = KM_PER_DEGREE * (CENTRES[:, 1] - past.latitude[:, None])
        # Widened by half a cell, so that the density at a cell's centre stands for the cell.
        width = etas.zone_width(self.model, past.magnitude, MIN_MAGNITUDE)[:, None]
        width_squared = width**2 + (KM_PER_DEGREE * CELL / 2) ** 2
        exponent = self.model.distance_exponent
        density = (1 + (east**2 + north**2) / width_squared) ** -exponent
        in_cell = density * (exponent - 1) / (np.pi * width_squared) * (KM_PER_DEGREE * CELL) ** 2
        maps = self._background_map(1) + counts @ in_cell
        return maps * self.magnitude_shares(threshold).sum()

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
def _mean_map(world, days, events=1_500_000):
    # The mean is linear in the aftershocks. So it stays the same if all events are equally
    # productive and magnitudes are weighted by productivity, and then no rare event sways it.
    model = world.model
    if model.branching_ratio == 0:
        return world._background_map(days)
    b_value = model.b_value - model.productivity_exponent / np.log(10)
    even = replace(world, model=replace(model, productivity_exponent=0, b_value=b_value))
    catalogs = int(events / world._background_map(days + BURN_IN).sum()) + 1
    counts = np.zeros(SIDE**2)
    for seed in range(4):
        quakes = targets(even._simulate(catalogs // 4 + 1, days, np.random.default_rng(seed)))
        counts += np.bincount(cell_of(quakes), minlength=SIDE**2) / (catalogs // 4 + 1) / 4
    return (counts + mirrored(counts)) / 2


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
# The hardest case: on narrow faults, a typical period has far fewer events than the mean.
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
