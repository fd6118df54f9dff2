"""Ripley's K-function."""

import numpy as np
import shapely.affinity
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from csep_scores._errors import InputError
from csep_scores.point_process._window import Intensity, Window, checked_pattern, intensity_at


def k_function(
    pattern: ArrayLike, window: Window, r: ArrayLike, *, intensity: Intensity | None = None
) -> np.ndarray:
    r"""The K-function with the translation correction (Baddeley et al., 2000), not renormalised.

    .. math:: \sum_{i \ne j} \frac{1(|x_i - x_j| \le r)}
        {\lambda_i \lambda_j |W \cap (W + x_i - x_j)|}

    Args:
        pattern: An (n, 2) array. Fewer than two points give zero.
        window: Where it was observed.
        r: The radii.
        intensity: A number, one value per point or a vectorised ``intensity(x, y)``. By default
            the product of two intensities is n (n - 1) over the squared area.

    Example:
        >>> k_function([[0, 0], [0.5, 0]], Window.rectangle(0, 1, 0, 1), [0.1, 0.6])
        array([0., 2.])
    """
    points, radii = checked_pattern(pattern, window), np.asarray(r, float)
    if not radii.size or not (np.isfinite(radii) & (radii >= 0)).all():
        raise InputError("r must hold at least one radius, all finite and not negative")
    if intensity is None:
        intensity = np.sqrt(len(points) * (len(points) - 1)) / window.area
    rates = intensity_at(intensity, points)
    # The margin leaves pairs at exactly the largest radius to the comparison below.
    i, j = KDTree(points).query_pairs(radii.max() * (1 + 1e-9), output_type="ndarray").T
    shifts = points[i] - points[j]
    distances = np.hypot(*shifts.T)
    order = np.argsort(distances)[: np.count_nonzero(distances <= radii.max())]
    divisors = (rates[i] * rates[j])[order] * _overlaps(window, shifts[order])
    if not divisors.all():
        raise InputError("a pair within r has zero intensity or spans the whole window")
    totals = np.concatenate([[0], np.cumsum(2 / divisors)])
    return totals[np.searchsorted(distances[order], radii, side="right")]


def _overlaps(window: Window, shifts: np.ndarray) -> np.ndarray:
    if window.is_rectangle:
        return np.prod(window.sides - np.abs(shifts), axis=1)
    moved = (shapely.affinity.translate(window.polygon, *shift) for shift in shifts)
    return np.array([window.polygon.intersection(other).area for other in moved])
