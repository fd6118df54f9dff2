"""The Gaussian kernel estimate of the intensity, edge-corrected at the data points."""

from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from csep_scores._core.errors import InputError
from csep_scores._core.parallel import batches
from csep_scores.point_process._plane import Window, checked_pattern

MAX_PIXELS = 4_000_000


class Pixels:
    """A window's bounding box in pixels of an eighth of the bandwidth, clipped to the window."""

    def __init__(self, window: Window, bandwidth: float | None) -> None:
        self.width = window.sides.min() / 8 if bandwidth is None else bandwidth
        if not 0 < self.width < np.inf:
            raise InputError(f"bandwidth must be positive and finite, not {bandwidth}")
        counts = np.maximum(
            np.ceil(8 * window.sides / self.width), 32 if window.is_rectangle else 128
        )
        if counts.prod() > MAX_PIXELS:
            raise InputError(f"the bandwidth {self.width:g} needs more than {MAX_PIXELS:,} pixels")
        ends = zip(window.corner, window.corner + window.sides, counts.astype(int) + 1, strict=True)
        self._x, self._y = (np.linspace(*end) for end in ends)
        self._cover = np.ones(counts.astype(int))
        if not window.is_rectangle:
            boxes = shapely.box(self._x[:-1, None], self._y[:-1], self._x[1:, None], self._y[1:])
            self._cover = shapely.area(shapely.intersection(boxes, window.polygon)) / shapely.area(
                boxes
            )

    def _spread(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each point's kernel mass by column and by row of pixels, and within the window."""
        across = np.diff(ndtr((self._x - points[:, :1]) / self.width))
        up = np.diff(ndtr((self._y - points[:, 1:]) / self.width))
        return across, up, ((across @ self._cover) * up).sum(axis=1)

    def masses(self, points: np.ndarray) -> np.ndarray:
        """The estimate's integral over each pixel's part of the window."""
        across, up, inside = self._spread(points)
        return ((across / inside[:, None]).T @ up * self._cover).ravel()

    def intensity(self, points: np.ndarray, at: np.ndarray) -> np.ndarray:
        weights = 1 / (2 * np.pi * self.width**2 * self._spread(points)[2])
        values = np.empty(len(at))
        for part in batches(len(at), 2**20 // max(len(points), 1)):
            values[part] = (
                np.exp(cdist(at[part], points, "sqeuclidean") / (-2 * self.width**2)) @ weights
            )
        return values


pixels_of = lru_cache(4)(Pixels)


def kernel_intensity(
    pattern: ArrayLike, window: Window, at: ArrayLike, *, bandwidth: float | None = None
) -> np.ndarray:
    """The kernel estimate of a pattern's intensity (Heinrich et al., 2019, example 3.2).

    Each point's Gaussian kernel is scaled to integrate to one over the window, as with
    spatstat's ``diggle=TRUE``.

    Args:
        pattern: An (n, 2) array.
        window: Where it was observed.
        at: The (m, 2) places at which to estimate.
        bandwidth: The kernel's standard deviation; by default an eighth of the shorter side of
            the window's bounding box.
    """
    return pixels_of(window, bandwidth).intensity(
        checked_pattern(pattern, window), checked_pattern(at, window)
    )
