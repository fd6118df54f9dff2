"""Scores of a forecast intensity function."""

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.special import roots_legendre

from csep_scores._errors import InfiniteScoreWarning, InputError, warn
from csep_scores.point_process._window import Intensity, Window, checked_pattern, intensity_at


def poisson_process_score(observed: ArrayLike, intensity: Intensity, window: Window) -> float:
    r"""The log score of a Poisson process (Brehmer et al., 2021, equation 20).

    .. math:: \int_W \lambda - \sum_i \ln \lambda(y_i)

    Args:
        observed: An (n, 2) array.
        intensity: A number or a vectorised ``intensity(x, y)``.
        window: Where the pattern was observed.

    Example:
        >>> round(poisson_process_score([[1, 1]], 1, Window.rectangle(0, 2, 0, 2)), 6)
        4.0
    """
    return _integral(intensity, window) - _log_sum(checked_pattern(observed, window), intensity)


def intensity_score(
    observed: ArrayLike, intensity: Intensity, window: Window, *, c: float
) -> float:
    r"""The score of an intensity's shape and total (Brehmer et al., 2021, example 3.9).

    .. math:: -\sum_i \ln \lambda(y_i) + n \ln \Lambda + c (\Lambda - n)^2,
        \quad \Lambda = \int_W \lambda

    Args:
        observed: An (n, 2) array.
        intensity: A number or a vectorised ``intensity(x, y)``.
        window: Where the pattern was observed.
        c: The positive weight of the error in the total.

    Example:
        >>> round(intensity_score([[0, 0]], 3, Window.rectangle(0, 1, 0, 1), c=0.5), 6)
        2.0
    """
    if not 0 < c < np.inf:
        raise InputError(f"c must be positive and finite, not {c!r}")
    points, total = checked_pattern(observed, window), _integral(intensity, window)
    log_sum = _log_sum(points, intensity)
    if total == 0 and len(points) and np.isfinite(log_sum):
        raise InputError("the intensity is positive at the points but integrates to zero")
    shape = len(points) * np.log(total or 1) - log_sum
    return float(shape + c * (total - len(points)) ** 2)


def _log_sum(points: np.ndarray, intensity: Intensity) -> float:
    values = intensity_at(intensity, points)
    if not values.all():
        warn("the intensity is zero at an observed point", InfiniteScoreWarning)
        return -np.inf
    return float(np.log(values).sum())


def _integral(intensity: Intensity, window: Window) -> float:
    """Gauss-Legendre on the unit square, collapsed onto each triangle of the window."""
    if not callable(intensity) and np.ndim(intensity):
        raise InputError("the intensity must be a number or a function of x and y")
    nodes, weights = roots_legendre(128)
    u, v = (axis.reshape(-1, 1) for axis in np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2))
    shares = np.outer(weights, weights).ravel() * u.ravel() / 2
    total = 0.0
    for triangle in shapely.constrained_delaunay_triangles(window.polygon).geoms:
        a, b, c = shapely.get_coordinates(triangle)[:3]
        total += triangle.area * shares @ intensity_at(intensity, a + u * (b - a + v * (c - b)))
    return float(total)
