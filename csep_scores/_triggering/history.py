"""The earthquakes that are to be explained, and all those that may have triggered them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from csep_scores._core.cells import EARTH_RADIUS_KM, ON_EDGE, as_typed
from csep_scores._core.events import Events
from csep_scores._core.grid import Grid
from csep_scores._core.parallel import batches
from csep_scores._core.times import DAY
from csep_scores._simulation.etas import ETAS, Quakes, moved, share_later_than, zone_width
from csep_scores._triggering.pairs import Pairs, pairs_of

# Rings around an event, and the number of points on each that are looked up in the region.
_RING_EDGES_KM = 2.0 ** np.arange(-2, 15)
_BEARINGS = 12
_NEARBY_KM = 100.0


def _in_time_order(events: Events, origin: int) -> Quakes:
    """With days that count from `origin`. The order of a file does not matter.

    Events that share a midnight are known only by their date. They are spread over that day, the
    largest first, since at no delay at all they would trigger each other without limit.
    """
    events = events.take(
        np.lexsort((events.longitude, events.latitude, -events.magnitude, events.origin_time))
    )
    time = events.origin_time
    first, end = np.searchsorted(time, time), np.searchsorted(time, time, side="right")
    in_the_day = (np.arange(len(time)) - first) / (end - first) * (time % DAY == 0)
    day = (time - origin) / DAY + in_the_day
    quakes = Quakes(day, events.longitude, events.latitude, events.magnitude, events.catalog)
    return quakes.take(np.argsort(day, kind="stable"))


def nearby_quakes(events: Events, grid: Grid, origin: int, min_magnitude: float) -> Quakes:
    """The events that can trigger others in the region, in time order."""
    is_large = as_typed(events.magnitude) >= min_magnitude - ON_EDGE
    events = events.take(is_large & np.isfinite(events.longitude + events.latitude))
    west, south, east, north = grid.cells.extent
    beyond_east = grid.cells.wrap(events.longitude) - east
    across = np.minimum(beyond_east, west + 360 - east - beyond_east).clip(0)
    along = np.maximum(south - events.latitude, events.latitude - north).clip(0)
    km = np.radians(np.hypot(across * np.cos(np.radians(events.latitude)), along)) * EARTH_RADIUS_KM
    # An M7 reaches 100 km farther than a small event, and an M9 1,000 km.
    is_near = km <= _NEARBY_KM + 10 ** (events.magnitude / 2 - 1.5)
    return _in_time_order(events.take(is_near), origin)


def cells_in_use(grid: Grid, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """Each point's cell; -1 outside the region and in masked cells."""
    cell = grid.cells.locate(longitude, latitude)
    return cell if grid.active is None else np.where(grid.active[cell].any(axis=1), cell, -1)


def rings_inside(grid: Grid, quakes: Quakes) -> np.ndarray:
    """As (events, rings): the share of each ring around an event that lies in the region."""
    km = _RING_EDGES_KM[:, None] / np.sqrt(2)
    turns = (np.arange(_BEARINGS) + np.arange(len(km))[:, None] * 0.618034) / _BEARINGS
    shares = np.empty((len(quakes.day), len(km)))
    for rows in batches(len(shares), 1000):
        centres = quakes.longitude[rows, None, None], quakes.latitude[rows, None, None]
        longitude, latitude = moved(*centres, km, 2 * np.pi * turns)
        cell = cells_in_use(grid, longitude.ravel(), latitude.ravel())
        shares[rows] = (cell >= 0).reshape(longitude.shape).mean(axis=2)
    return shares


@dataclass(frozen=True, eq=False)
class History:
    """
    Attributes:
        quakes: All events that trigger, in time order.
        targets: The rows of those that are to be explained.
        spans: Rows of a first and a last day: the times in which targets were counted.
        min_magnitude: That of the targets, to which a model's parameters refer.
    """

    grid: Grid
    quakes: Quakes
    targets: np.ndarray
    spans: np.ndarray
    min_magnitude: float

    @property
    def days(self) -> float:
        return float(np.diff(self.spans).sum())

    @cached_property
    def cell(self) -> np.ndarray:
        """Each target's."""
        targets = self.quakes.take(self.targets)
        return self.grid.cells.locate(targets.longitude, targets.latitude)

    @cached_property
    def area(self) -> float:
        """The region's, in km2."""
        return float(self.grid.cells.areas.sum(where=self.grid.in_use("space")))

    @cached_property
    def _rings_inside(self) -> np.ndarray:
        return rings_inside(self.grid, self.quakes)

    def pairs(self, model: ETAS) -> Iterator[Pairs]:
        least_rate = 0.1 * len(self.targets) / self.area / self.days
        lowest = self.min_magnitude
        return pairs_of(
            self.quakes, self.targets, model, min_magnitude=lowest, least_rate=least_rate
        )

    def productivity(self, model: ETAS) -> np.ndarray:
        """Each event's direct aftershocks, over all time and space."""
        return model.productivity(self.quakes.magnitude, min_magnitude=self.min_magnitude)

    def aftershocks_expected(self, model: ETAS) -> float:
        """The direct aftershocks of all events, within the spans and the region."""
        shares = self.share_in_time(model) * self.share_in_region(model)
        return float(self.productivity(model) @ shares)

    def share_in_time(self, model: ETAS) -> np.ndarray:
        """For each event, the share of its direct aftershocks that come within the spans."""
        day, share = self.quakes.day, np.zeros(len(self.quakes.day))
        for first, last in self.spans:
            share += share_later_than(model, first - day) - share_later_than(model, last - day)
        return share

    def share_in_region(self, model: ETAS) -> np.ndarray:
        """For each event, the share of its direct aftershocks that fall within the region."""
        width = zone_width(model, self.quakes.magnitude, self.min_magnitude)[:, None]
        farther = (1 + (_RING_EDGES_KM / width) ** 2) ** (1 - model.distance_exponent)
        return np.einsum("ij,ij->i", -np.diff(farther, prepend=1), self._rings_inside)
