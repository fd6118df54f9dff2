"""The observation window, and the checks of what lies in it."""

from collections.abc import Callable

import numpy as np
import shapely
from numpy.typing import ArrayLike

from csep_scores._errors import InputError

Intensity = ArrayLike | Callable[[np.ndarray, np.ndarray], ArrayLike]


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
        self.is_rectangle = bool(polygon.equals(polygon.envelope))

    @classmethod
    def rectangle(cls, x0: float, x1: float, y0: float, y1: float) -> "Window":
        """The rectangle [x0, x1] by [y0, y1]."""
        if not (np.isfinite([x0, x1, y0, y1]).all() and x0 < x1 and y0 < y1):
            raise InputError("a rectangle needs finite bounds with x0 < x1 and y0 < y1")
        return cls(shapely.box(x0, y0, x1, y1))


def checked_pattern(pattern: ArrayLike, window: Window) -> np.ndarray:
    points = np.asarray(pattern, float)
    if points.shape == (0,):
        points = points.reshape(0, 2)
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError("a pattern must be an (n, 2) array of finite coordinates")
    outside = np.count_nonzero(~shapely.intersects_xy(window.polygon, *points.T))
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
