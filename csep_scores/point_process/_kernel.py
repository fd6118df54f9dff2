"""The score of the kernel estimate of the intensity."""

from collections.abc import Iterable

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.special import ndtr

from csep_scores._errors import InputError
from csep_scores.point_process._window import Window, checked_pattern
from csep_scores.rules._ensemble import crps_of_errors

_PIXELS = 128


def kernel_intensity_score(
    observed: ArrayLike,
    simulations: Iterable[ArrayLike],
    window: Window,
    *,
    bandwidth: float | None = None,
) -> float:
    """The fair CRPS of the kernel intensity estimate, integrated over the window.

    The Gaussian kernel is edge-corrected at the data point (Heinrich et al., 2019, example 3.2).
    The integral is a sum over 128 by 128 pixels, clipped to the window.

    Args:
        observed: An (n, 2) array.
        simulations: At least two patterns drawn from the forecast.
        window: Where all were observed.
        bandwidth: The kernel's standard deviation, no less than a pixel's longer side. By
            default an eighth of the shorter side of the window's bounding box.

    Example:
        >>> round(kernel_intensity_score([[0.5, 0.5]], [[], []], Window.rectangle(0, 1, 0, 1)), 3)
        1.0
    """
    width = window.sides.min() / 8 if bandwidth is None else bandwidth
    least = window.sides.max() / _PIXELS
    if not least <= width < np.inf:
        raise InputError(f"bandwidth must be finite and at least a pixel ({least:g}), not {width}")
    x, y = np.linspace(window.corner, window.corner + window.sides, _PIXELS + 1).T
    pixels = shapely.box(x[:-1, None], y[:-1], x[1:, None], y[1:])
    cover = shapely.area(shapely.intersection(pixels, window.polygon)) / shapely.area(pixels)

    def masses(pattern: ArrayLike) -> np.ndarray:
        points = checked_pattern(pattern, window)
        across = np.diff(ndtr((x - points[:, :1]) / width))
        up = np.diff(ndtr((y - points[:, 1:]) / width))
        inside = ((across @ cover) * up).sum(axis=1, keepdims=True)
        return ((across / inside).T @ up * cover).ravel()

    target = masses(observed)
    errors = np.array([masses(pattern) - target for pattern in simulations])
    return float(crps_of_errors(errors.reshape(-1, target.size).T).sum())
