"""Magnitudes that a catalog has rounded."""

import numpy as np

from csep_scores._core.cells import as_typed

_STEPS = 0.5, 0.25, 0.2, 0.1, 0.05, 0.01
# Fewer events show neither the step nor its effect.
_FEWEST = 30


def rounding_step(magnitudes: np.ndarray) -> float:
    """The coarsest usual step of which nearly all magnitudes are multiples; else a tiny one."""
    for step in _STEPS:
        steps = magnitudes / step
        if np.mean(np.abs(steps - steps.round()) < 1e-3) > 0.9:
            return step
    return 1e-6


def half_bin_hint(magnitudes: np.ndarray, lowest_edge: float | None) -> str:
    """Why a forecast may seem too low, if its bins start at a value that events are rounded to."""
    if lowest_edge is None or len(magnitudes) < _FEWEST:
        return ""
    magnitudes = as_typed(magnitudes)
    step, on_edge = rounding_step(magnitudes), np.abs(magnitudes - lowest_edge) < 1e-6
    if step < 0.05 or not 0 < on_edge.mean() < 0.8:
        return ""
    return (
        f"the observed magnitudes are rounded to {step:g}, and the bins start at {lowest_edge:g}, "
        f"so events from {lowest_edge - step / 2:g} count. A forecast of exact magnitudes lacks "
        f"that half bin, which adds {10 ** (step / 2) - 1:.0%} to the events if the b-value is 1"
    )
