"""The Gutenberg-Richter law of earlier events, and the shares that it gives a grid's bins."""

from typing import NamedTuple

import numpy as np

from csep_scores._core.errors import InputError
from csep_scores._core.grid import Grid
from csep_scores._core.rounding import rounding_step

_FEWEST_TO_COMPARE = 50


class BValue(NamedTuple):
    value: float
    error: float


def b_value_of(magnitudes: np.ndarray) -> BValue:
    """By maximum likelihood for rounded magnitudes: log10(1 + step / (mean - lowest)) / step."""
    step, excess = rounding_step(magnitudes), magnitudes.mean() - magnitudes.min()
    if excess < 1e-6:
        raise InputError(
            f"all {len(magnitudes):,} events have the magnitude {magnitudes[0]:g}, so they give no "
            "b-value"
        )
    value = float(np.log1p(step / excess) / step / np.log(10))
    return BValue(value, value / np.sqrt(len(magnitudes)))


def _starts_higher(magnitudes: np.ndarray, min_magnitude: float) -> bool:
    """Of n events, the smallest lies 6 / n above the threshold once in a million times."""
    return magnitudes.min() - min_magnitude > rounding_step(magnitudes) + 6 / len(magnitudes)


def incompleteness(magnitudes: np.ndarray, min_magnitude: float) -> str:
    """A note if the catalog seems to miss events near the lowest magnitude; else nothing."""
    lowest = magnitudes.min()
    if _starts_higher(magnitudes, min_magnitude):
        return f"the catalog has no event from magnitude {min_magnitude:g} to {lowest:.3g}"
    larger = magnitudes[magnitudes >= lowest + 0.5 - 1e-6]
    if len(larger) < _FEWEST_TO_COMPARE or not np.ptp(larger):
        return ""
    of_all, of_larger = b_value_of(magnitudes), b_value_of(larger)
    if of_larger.value - of_all.value < max(0.15, 3 * of_larger.error):
        return ""
    return (
        f"the catalog may miss events near magnitude {min_magnitude:g}: the b-value is "
        f"{of_all.value:.2f} from there, and {of_larger.value:.2f} from half a unit higher"
    )


def bin_shares(grid: Grid, magnitudes: np.ndarray, min_magnitude: float) -> np.ndarray:
    """For each magnitude bin, its events per event like these, which are from `min_magnitude` up.

    Of magnitudes that are rounded to 0.1, the limits 4.45 and 4.5 select the same events.
    """
    step = rounding_step(magnitudes)
    lowest = magnitudes.min() if _starts_higher(magnitudes, min_magnitude) else min_magnitude
    edges = np.concatenate([[lowest], grid.magnitudes, [grid.max_magnitude]])
    edges = step * np.ceil(edges / step - 1e-3)
    shares = -np.diff(10 ** (-b_value_of(magnitudes).value * (edges[1:] - edges[0])))
    # A bin between two steps gets no event while the catalog is rounded so, but that may change.
    return np.maximum(shares, 1e-6 * np.cumsum(shares[::-1])[::-1])
