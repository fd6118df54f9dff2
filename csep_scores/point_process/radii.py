"""The radii at which a summary function is evaluated, and the weights that integrate it."""

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._core.errors import InputError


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
