"""The Gutenberg-Richter law of earlier events, and the shares that it gives a grid's bins."""

from typing import NamedTuple

import numpy as np

from csep_scores._core.errors import InputError
from csep_scores._core.grid import Grid

_STEPS = 0.5, 0.25, 0.2, 0.1, 0.05, 0.01
_FEWEST_TO_COMPARE = 50


class BValue(NamedTuple):
    value: float
    error: float


def _rounding_step(magnitudes: np.ndarray) -> float:
    """The coarsest usual step of which nearly all magnitudes are multiples; else a tiny one."""
    for step in _STEPS:
        steps = magnitudes / step
        if np.mean(np.abs(steps - steps.round()) < 1e-3) > 0.9:
            return step
    return 1e-6


def b_value_of(magnitudes: np.ndarray) -> BValue:
    """By maximum likelihood for rounded magnitudes: log10(1 + step / (mean - lowest)) / step."""
    step, excess = _rounding_step(magnitudes), magnitudes.mean() - magnitudes.min()
    if excess < 1e-6:
        raise InputError(
            f"all {len(magnitudes):,} events have the magnitude {magnitudes[0]:g}, so they give no "
            "b-value"
        )
    value = float(np.log1p(step / excess) / step / np.log(10))
    return BValue(value, value / np.sqrt(len(magnitudes)))


def incompleteness(magnitudes: np.ndarray, min_magnitude: float) -> str:
    """A note if the catalog seems to miss events near the lowest magnitude; else nothing."""
    lowest, step = magnitudes.min(), _rounding_step(magnitudes)
    larger = magnitudes[magnitudes >= lowest + 0.5 - 1e-6]
    # Of n events, the smallest lies this far above the threshold once in a million times.
    if lowest - min_magnitude > step + 6 / len(magnitudes):
        return f"the catalog has no event from magnitude {min_magnitude:g} to {lowest:.3g}"
    if len(larger) < _FEWEST_TO_COMPARE or not np.ptp(larger):
        return ""
    of_all, of_larger = b_value_of(magnitudes), b_value_of(larger)
    if of_larger.value - of_all.value < max(0.15, 3 * of_larger.error):
        return ""
    return (
        f"the catalog may miss events near magnitude {min_magnitude:g}: the b-value is "
        f"{of_all.value:.2f} from there, and {of_larger.value:.2f} from half a unit higher"
    )


def bin_shares(grid: Grid, min_magnitude: float, b_value: float) -> np.ndarray:
    """For each magnitude bin, its events per event of `min_magnitude` or more."""
    edges = np.append(grid.magnitudes, grid.max_magnitude)
    return -np.diff(10 ** (-b_value * (edges - min_magnitude)))
