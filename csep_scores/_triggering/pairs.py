"""The pairs of an earthquake and a possible parent, in far fewer than N ** 2 / 2 rows.

The events before a child are cut into blocks that double in size with their age, and each block is
halved again and again by place. A group that could add much to the child's rate is halved further.
For any other group one member stands, drawn in proportion to its strength, and counted so often
that the sum over the pairs is an unbiased estimate of the sum over all parents, for any kernel.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from csep_scores._core.parallel import batches
from csep_scores._simulation.etas import ETAS, Quakes, aftershock_density, zone_width
from csep_scores._sphere.geometry import to_space

# The most that one group could add to a child's rate, as a share of that rate.
_TOLERANCE = 0.25
_PAIRS_AT_ONCE = 2**18
_GOLDEN_RATIO = 0.6180339887498949


class Pairs(NamedTuple):
    """`child` counts among the children, and `parent` among all events.

    The pair stands for `weight` pairs.
    """

    child: np.ndarray
    parent: np.ndarray
    days: np.ndarray
    km_squared: np.ndarray
    weight: np.ndarray


class _Groups(NamedTuple):
    """Runs of 2 ** depth events: the corners of their boxes, and the days of their last events."""

    low: np.ndarray
    high: np.ndarray
    last_day: np.ndarray

    def merged(self) -> "_Groups":
        size = len(self.low) // 2 * 2
        joins = np.minimum, np.maximum, np.maximum
        return _Groups(*(f(v[:size:2], v[1:size:2]) for f, v in zip(joins, self, strict=True)))


def _blocks_before(rows: np.ndarray, level: int) -> tuple[np.ndarray, np.ndarray]:
    """Children and their one or two blocks of 2 ** level events. All levels cover each row once."""
    own = (rows + 1) >> level
    first, second = np.flatnonzero(own >= 2), np.flatnonzero((own >= 3) & (own % 2 == 1))
    return np.append(first, second), np.append(own[first] - 2, own[second] - 3)


class _Search:
    """`rate` is a lower limit of each child's rate, which rises as its parents are found."""

    def __init__(
        self, quakes: Quakes, children: np.ndarray, model: ETAS, lowest: float, least_rate: float
    ) -> None:
        self.quakes, self.children, self.model = quakes, children, model
        self.place = to_space(quakes.longitude, quakes.latitude)
        self.rank_by_place = np.argsort(KDTree(self.place, leafsize=1).indices)
        self.productivity = model.productivity(quakes.magnitude, min_magnitude=lowest)
        self.width = zone_width(model, quakes.magnitude, lowest)
        # From afar, an event acts like so many of the lowest magnitude and a productivity of 1.
        widening = (self.width / model.distance_km) ** (2 * model.distance_exponent - 2)
        self.strength = self.productivity * widening
        self.rate = np.full(len(children), least_rate)

    def _pairs(self, child: np.ndarray, parent: np.ndarray, weight: np.ndarray) -> Pairs:
        row = self.children[child]
        offsets = self.place[row] - self.place[parent]
        days = self.quakes.day[row] - self.quakes.day[parent]
        km_squared = np.einsum("ij,ij->i", offsets, offsets)
        density = aftershock_density(self.model, days, km_squared, self.width[parent])
        self.rate += np.bincount(
            child, weight * self.productivity[parent] * density, len(self.rate)
        )
        floats = (column.astype(np.float32) for column in (days, km_squared, weight))
        return Pairs(child.astype(np.int32), parent.astype(np.int32), *floats)

    def _densest(self, child: np.ndarray, group: np.ndarray, groups: _Groups) -> np.ndarray:
        row = self.children[child]
        place = self.place[row]
        gap = place - place.clip(groups.low[group], groups.high[group])
        days = self.quakes.day[row] - groups.last_day[group]
        km_squared = np.einsum("ij,ij->i", gap, gap)
        return aftershock_density(self.model, days, km_squared, self.model.distance_km)

    def in_blocks(self, level: int) -> Iterator[Pairs]:
        child, group = _blocks_before(self.children, level)
        order = np.lexsort((self.rank_by_place, np.arange(len(self.place)) >> level))
        reached = np.append(0, np.cumsum(self.strength[order]))
        by_depth = [_Groups(self.place[order], self.place[order], self.quakes.day[order])]
        for _ in range(level):
            by_depth.append(by_depth[-1].merged())
        for depth in range(level, 0, -1):
            first, end = group << depth, (group + 1) << depth
            strength = reached[end] - reached[first]
            at_most = strength * self._densest(child, group, by_depth[depth])
            is_slight = at_most <= _TOLERANCE * self.rate[child]
            first, end, strength = first[is_slight], end[is_slight], strength[is_slight]
            evenly = (child[is_slight] + group[is_slight]) * _GOLDEN_RATIO % 1
            drawn = np.searchsorted(reached, reached[first] + evenly * strength, side="right") - 1
            parent = order[drawn.clip(first, end - 1)]
            yield self._pairs(child[is_slight], parent, strength / self.strength[parent])
            child = child[~is_slight].repeat(2)
            group = (2 * group[~is_slight, None] + [0, 1]).ravel()
        yield self._pairs(child, order[group], np.ones(len(child)))


def pairs_of(
    quakes: Quakes, children: np.ndarray, model: ETAS, *, min_magnitude: float, least_rate: float
) -> Iterator[Pairs]:
    """In batches, for these rows of events in time order. They best suit kernels like `model`.

    `least_rate`, per day and km2, is a rate of background events beside which errors are judged.
    """
    search = _Search(quakes, children, model, min_magnitude, least_rate)
    for level in range(len(quakes.day).bit_length()):
        columns = [np.concatenate(each) for each in zip(*search.in_blocks(level), strict=True)]
        for rows in batches(len(columns[0]), _PAIRS_AT_ONCE):
            yield Pairs(*(column[rows] for column in columns))
