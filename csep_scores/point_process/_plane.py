"""The observation window, and the checks of what lies in it."""

from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
import shapely
import shapely.affinity
from numpy.typing import ArrayLike
from scipy.special import roots_legendre

from csep_scores._core.errors import InfiniteScoreWarning, InputError, warn

Intensity = ArrayLike | Callable[[np.ndarray, np.ndarray], ArrayLike]


@cache
def _triangle_rule() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Gauss-Legendre nodes u and v on the unit square, and their weights once it is collapsed."""
    nodes, weights = roots_legendre(128)
    u, v = (axis.reshape(-1, 1) for axis in np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2))
    return u, v, np.outer(weights, weights).ravel() * u.ravel() / 2


class Window:
    """The part of the plane in which patterns are observed, boundary included.

    Args:
        polygon: A valid Shapely polygon or multipolygon.

    Example:
        >>> Window.rectangle(0, 2, 0, 3).area
        6.0
    """

    def __init__(self, polygon: shapely.Polygon | shapely.MultiPolygon) -> None:
        if not isinstance(polygon, shapely.Polygon | shapely.MultiPolygon):
            raise InputError(f"a window needs a Shapely polygon, not {type(polygon).__name__}")
        if polygon.is_empty or not polygon.is_valid:
            raise InputError("the window's polygon is empty or not valid")
        self.polygon = polygon
        self.area = float(polygon.area)
        self.corner = np.array(polygon.bounds[:2])
        self.sides = np.array(polygon.bounds[2:]) - self.corner
        self._far_corner = np.array(polygon.bounds[2:])
        self.is_rectangle = bool(polygon.equals(polygon.envelope))

    @classmethod
    def rectangle(cls, x0: float, x1: float, y0: float, y1: float) -> "Window":
        """The rectangle [x0, x1] by [y0, y1]."""
        if not (np.isfinite([x0, x1, y0, y1]).all() and x0 < x1 and y0 < y1):
            raise InputError("a rectangle needs finite bounds with x0 < x1 and y0 < y1")
        return cls(shapely.box(x0, y0, x1, y1))

    def contains(self, points: np.ndarray) -> np.ndarray:
        """Which rows of an (n, 2) array lie in the window."""
        if self.is_rectangle:
            within = (points >= self.corner) & (points <= self._far_corner)
            return within[:, 0] & within[:, 1]
        return shapely.intersects_xy(self.polygon, *points.T)

    def integrate(self, intensity: Intensity) -> float:
        """The integral of a number or a vectorised ``intensity(x, y)`` over the window.

        It uses 128 by 128 Gauss-Legendre nodes on each triangle of the window, so peaks narrower
        than a hundredth of the window are not resolved.
        """
        if not callable(intensity) and np.ndim(intensity):
            raise InputError("the intensity must be a number or a function of x and y")
        (u, v, shares), total = _triangle_rule(), 0.0
        for triangle in shapely.constrained_delaunay_triangles(self.polygon).geoms:
            a, b, c = shapely.get_coordinates(triangle)[:3]
            total += triangle.area * shares @ intensity_at(intensity, a + u * (b - a + v * (c - b)))
        return float(total)

    def _overlaps(self, shifts: np.ndarray) -> np.ndarray:
        """The area that the window shares with each of its translates."""
        if self.is_rectangle:
            return np.prod(np.maximum(self.sides - np.abs(shifts), 0), axis=1)
        moved = (shapely.affinity.translate(self.polygon, *shift) for shift in shifts)
        return np.array([self.polygon.intersection(other).area for other in moved])

    def _sites(self, steps: np.ndarray) -> np.ndarray:
        """The lattice at these shares of the bounding box's sides, where it lies in the window."""
        sites = self.corner + self.sides * np.stack(np.meshgrid(steps, steps), -1).reshape(-1, 2)
        return sites[self.contains(sites)]

    def _depths(self, points: np.ndarray) -> np.ndarray:
        """Each point's distance from the boundary."""
        return shapely.distance(self.polygon.boundary, shapely.points(points))

    @cached_property
    def _pair_distances(self) -> tuple[np.ndarray, np.ndarray]:
        """Nodes and weights that integrate a function of distance over all pairs of places."""
        nodes, weights = roots_legendre(256)
        # The square crowds the nodes at short distances, where interaction happens.
        u, diameter = (nodes + 1) / 2, np.hypot(*self.sides)
        radii, count = diameter * u**2, 512 if self.is_rectangle else 32
        angles = (np.arange(count) + 0.5) * np.pi / count
        shifts = radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        overlaps = self._overlaps(shifts.reshape(-1, 2)).reshape(len(radii), count).mean(axis=1)
        measure = weights * u * radii * overlaps
        return radii, measure * self.area**2 / measure.sum()


def as_pattern(pattern: ArrayLike) -> np.ndarray:
    points = np.asarray(pattern, float)
    if points.shape == (0,):
        points = points.reshape(0, 2)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError("a pattern must be an (n, 2) array of finite coordinates")
    return points


def checked_pattern(pattern: ArrayLike, window: Window) -> np.ndarray:
    points = as_pattern(pattern)
    outside = np.count_nonzero(~window.contains(points))
    if outside:
        raise InputError(f"{outside} of {len(points)} points lie outside the window")
    return points


def intensity_at(intensity: Intensity, points: np.ndarray) -> np.ndarray:
    values = np.asarray(intensity(*points.T) if callable(intensity) else intensity, float)
    if values.shape not in ((), (len(points),)):
        raise InputError(f"the intensity has shape {values.shape} for {len(points)} points")
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError("the intensity must be finite and not negative")
    return np.broadcast_to(values, len(points))


def checked_radii(r: ArrayLike) -> np.ndarray:
    radii = np.asarray(r, float)
    if not radii.size or not (np.isfinite(radii) & (radii >= 0)).all():
        raise InputError("r must hold at least one radius, all finite and not negative")
    return radii


def trapezoid_weights(r: ArrayLike) -> np.ndarray:
    steps = np.diff(np.ravel(checked_radii(r)))
    if not len(steps) or (steps <= 0).any():
        raise InputError("r must hold at least two radii, in increasing order")
    return (np.append(0, steps) + np.append(steps, 0)) / 2


def log_sum(values: np.ndarray) -> float:
    """The sum of the logs of a forecast's values at the observed points."""
    if not values.all():
        warn("the forecast is zero at an observed point", InfiniteScoreWarning)
        return -np.inf
    return float(np.log(values).sum())
