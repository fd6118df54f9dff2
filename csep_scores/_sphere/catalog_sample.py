"""Simulated catalogs and the observed one together, as patterns on the Earth."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._core.cells import EARTH_RADIUS_KM
from csep_scores._core.errors import InputError
from csep_scores._core.events import Events, concatenate
from csep_scores._core.grid import Binned, Grid
from csep_scores._core.periods import Period
from csep_scores._sphere.geometry import RegionGeometry, geometry_of, to_space
from csep_scores._sphere.patterns import Patterns
from csep_scores.point_process.radii import trapezoid_weights

HALF_CIRCUMFERENCE = np.pi * EARTH_RADIUS_KM


@dataclass(frozen=True)
class CatalogSample:
    """Simulated catalogs and, last, the observed one, with their events in catalog order."""

    events: Events
    cell: np.ndarray
    grid: Grid
    period: Period

    @classmethod
    def of(cls, simulated: Binned, observed: Binned, grid: Grid, period: Period) -> "CatalogSample":
        size = simulated.events.n_catalogs
        last = replace(observed.events, catalog=np.full(len(observed), size))
        events = concatenate([simulated.events, last], size + 1)
        order = np.lexsort((events.origin_time, events.catalog))
        return cls(
            events.take(order), np.append(simulated.cell, observed.cell)[order], grid, period
        )

    @property
    def geometry(self) -> RegionGeometry:
        return geometry_of(self.grid)

    @property
    def patterns(self) -> Patterns:
        points = to_space(self.events.longitude, self.events.latitude)
        return Patterns(points, self.events.catalog, self.events.n_catalogs, EARTH_RADIUS_KM)

    def histograms(self, bins: np.ndarray, n_bins: int) -> np.ndarray:
        size = self.events.n_catalogs
        keys = self.events.catalog * n_bins + bins
        return np.bincount(keys, minlength=size * n_bins).reshape(size, n_bins)


def radii_and_weights(
    radii: ArrayLike | None, geometry: RegionGeometry
) -> tuple[np.ndarray, np.ndarray]:
    """The radii, and their weights in the trapezoid rule for a curve that starts at (0, 0)."""
    if radii is None:
        radii = np.linspace(0, geometry.side / 4, 33)[1:]
    values = np.atleast_1d(np.asarray(radii, float))
    values = values[1:] if values.ndim == 1 and len(values) > 1 and values[0] == 0 else values
    steps = np.diff(values, prepend=0)
    if values.ndim != 1 or not (
        len(steps) and (steps > 0).all() and values[-1] <= HALF_CIRCUMFERENCE
    ):
        raise InputError("radii must be increasing distances from 0 to 20,000 km")
    return values, trapezoid_weights(np.append(0, values))[1:]
