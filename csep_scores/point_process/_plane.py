"""The polygon in which patterns are observed, and the checks of what lies in it.

Its public name is `Window`, as in spatial statistics. Private code calls one a `domain`, since
everywhere else in the package a window is a span of time.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.special import roots_legendre

from csep_scores._core.errors import InfiniteScoreWarning, InputError, warn
from csep_scores.point_process._arguments import documented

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

    Attributes:
        polygon: That polygon.
        area: Its area.
        corner: The least x and y of its bounding box.
        sides: The width and height of that box.
        is_rectangle: Whether it fills the box.

    Example:
        >>> from csep_scores import point_process as pp
        >>> import shapely
        >>> pp.Window(shapely.Polygon([(0, 0), (2, 0), (0, 3)])).area
        3.0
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
    @documented
    def rectangle(cls, x0: float, x1: float, y0: float, y1: float) -> "Window":
        """The rectangle [x0, x1] by [y0, y1].

        Args:
            x0: The least x.
            x1: The greatest x.
            y0: The least y.
            y1: The greatest y.

        Returns:
            A `Window`.

        Example:
            >>> from csep_scores import point_process as pp
            >>> pp.Window.rectangle(0, 2, 0, 3).area
            6.0
        """
        if not (np.isfinite([x0, x1, y0, y1]).all() and x0 < x1 and y0 < y1):
            raise InputError("a rectangle needs finite bounds with x0 < x1 and y0 < y1")
        return cls(shapely.box(x0, y0, x1, y1))

    @documented
    def contains(self, points: ArrayLike) -> np.ndarray:
        """Which points lie in the window or on its boundary.

        Args:
            points: An (n, 2) array.

        Returns:
            One boolean per point.

        Example:
            >>> from csep_scores import point_process as pp
            >>> square = pp.Window.rectangle(0, 1, 0, 1)
            >>> square.contains([[0.5, 1.0], [2.0, 0.5]])
            array([ True, False])
        """
        points = np.asarray(points)
        if self.is_rectangle:
            within = (points >= self.corner) & (points <= self._far_corner)
            return within[:, 0] & within[:, 1]
        return shapely.intersects_xy(self.polygon, *points.T)

    @documented
    def integrate(self, intensity: Intensity) -> float:
        """The integral of an intensity over the window.

        It uses 128 by 128 Gauss-Legendre nodes on each triangle of the window, so peaks narrower
        than a hundredth of the window are not resolved.

        Returns:
            The expected number of points.

        Example:
            >>> from csep_scores import point_process as pp
            >>> square = pp.Window.rectangle(0, 1, 0, 1)
            >>> round(square.integrate(lambda x, y: 10 * x), 6)
            5.0
        """
        if not callable(intensity) and np.ndim(intensity):
            raise InputError("the intensity must be a number or a function of x and y")
        u, v, shares = _triangle_rule()
        total = 0.0
        for triangle in shapely.constrained_delaunay_triangles(self.polygon).geoms:
            a, b, c = shapely.get_coordinates(triangle)[:3]
            nodes = a + u * (b - a + v * (c - b))
            total += triangle.area * shares @ intensity_at(intensity, nodes)
        return float(total)


def as_pattern(pattern: ArrayLike) -> np.ndarray:
    points = np.asarray(pattern, float)
    if points.shape == (0,):
        points = points.reshape(0, 2)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError("a pattern must be an (n, 2) array of finite coordinates")
    return points


def checked_pattern(pattern: ArrayLike, domain: Window) -> np.ndarray:
    points = as_pattern(pattern)
    outside = np.count_nonzero(~domain.contains(points))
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


def log_sum(values: np.ndarray) -> float:
    """The sum of the logs of a forecast's values at the observed points."""
    if not values.all():
        warn("the forecast is zero at an observed point", InfiniteScoreWarning)
        return -np.inf
    return float(np.log(values).sum())
