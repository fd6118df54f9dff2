"""The empty-space function and its squared-error score (Heinrich et al., 2019, example 3.1)."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from csep_scores import rules
from csep_scores._core.errors import InputError
from csep_scores.point_process._plane import (
    Window,
    checked_pattern,
    checked_radii,
    trapezoid_weights,
)


@lru_cache(4)
def _lattice(window: Window) -> tuple[np.ndarray, np.ndarray]:
    sites = window._sites((np.arange(64) + 0.5) / 64)
    return sites, window._depths(sites)


def empty_space_function(pattern: ArrayLike, window: Window, r: ArrayLike) -> np.ndarray:
    """The share of places within r of a point, among those at least r inside the window.

    The places are a lattice of 64 by 64. The estimate is unbiased for a stationary process.
    """
    points, radii = checked_pattern(pattern, window), checked_radii(r)[..., None]
    sites, depths = _lattice(window)
    if radii.max() > depths.max(initial=-1):
        raise InputError(f"no place lies {radii.max():g} inside the window; use smaller radii")
    counted = depths >= radii
    return (counted & (KDTree(points).query(sites)[0] <= radii)).sum(-1) / counted.sum(-1)


def empty_space_error(
    observed: ArrayLike,
    forecast: ArrayLike | Callable[[np.ndarray], ArrayLike],
    window: Window,
    r: ArrayLike,
) -> float:
    r"""The score :math:`\int (\hat F(r) - F(r))^2 dr`, proper for stationary processes.

    Args:
        observed: An (n, 2) array.
        forecast: The forecast's empty-space function F, or its values at r.
        window: Where the pattern was observed.
        r: Increasing radii, for the trapezoid rule.
    """
    stated = forecast(checked_radii(r)) if callable(forecast) else forecast
    return float(
        rules.quadratic_score(empty_space_function(observed, window, r), stated)
        @ trapezoid_weights(r)
    )
