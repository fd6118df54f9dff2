"""The counts that a fitted ETAS model expects in a window, with all generations of aftershocks.

The mean is linear in the aftershocks, so it needs no simulation. In time, each generation is the
last one delayed by Omori's law. In space, it is the last one widened by the kernel of a typical
parent.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from csep_scores._core.cells import EARTH_RADIUS_KM
from csep_scores._simulation.etas import ETAS, Quakes, share_later_than, zone_width
from csep_scores._sphere.geometry import geometry_of, to_degrees
from csep_scores.baselines._fit import Fit
from csep_scores.baselines._smoothing import KERNEL_EXPONENT, even_shares
from csep_scores.baselines._spreading import Spreading

# Shares of a span of time, dense at both ends, where Omori's law changes fastest.
_EDGES = np.concatenate([[0], expit(np.linspace(-22, 22, 441)), [1]])
_MIDDLES = (_EDGES[1:] + _EDGES[:-1]) / 2
_DELAYS = np.append(0, np.geomspace(1e-7, 1e6, 261))
_MOST_GENERATIONS = 2000


class Descendants(NamedTuple):
    """The expected number of later generations within a window, for each event of the first.

    Attributes:
        of_background: By generation, for an event at a random time.
        of_aftershocks: In all, for a direct aftershock of an event `_DELAYS` before the window.
    """

    of_background: np.ndarray
    of_aftershocks: np.ndarray


@lru_cache(64)
def descendants(model: ETAS, days: float) -> Descendants:
    left = days * _MIDDLES
    # For a parent with so many days left: its children's share in each part of that time.
    children = -np.diff(share_later_than(model, np.outer(left, _EDGES))) * model.branching_ratio
    their_time = np.log(np.outer(left, _MIDDLES[::-1]))
    generation, by_generation = np.ones(len(left)), list[np.ndarray]()
    while len(by_generation) < _MOST_GENERATIONS and generation.max() > 1e-6:
        generation = (children * np.interp(their_time, np.log(left), generation)).sum(axis=1)
        by_generation.append(generation)
    in_parts = -np.diff(share_later_than(model, _DELAYS[:, None] + days * _EDGES))
    of_aftershocks = in_parts @ np.sum(by_generation, axis=0)[::-1] / in_parts.sum(axis=1)
    return Descendants(np.array(by_generation) @ np.diff(_EDGES), of_aftershocks)


class Expectation:
    """`quakes` are those of the fit and any later ones, in time order."""

    def __init__(self, fit: Fit, quakes: Quakes) -> None:
        history, model = fit.history, fit.model
        self.model, self.days, lowest = model, quakes.day, history.min_magnitude
        self.productivity = model.productivity(quakes.magnitude, min_magnitude=lowest)
        self.spreading = spreading = Spreading(history.grid, quakes.longitude, quakes.latitude)
        widths = zone_width(model, quakes.magnitude, lowest)
        self.mixtures = spreading.mixtures(widths, model.distance_exponent)

        per_day, smoothed = fit.background_events / history.days, fit.smoothed
        self.even_per_day = per_day * smoothed.uniform_share * even_shares(history)
        # The aftershocks of that even part stay even, but some leave the region.
        even_places = to_degrees(geometry_of(history.grid).lattice)
        self.kept = Spreading(history.grid, *even_places).shares_kept()
        widths, weights = np.ones(len(self.days)), np.zeros(len(self.days))
        widths[history.targets], weights[history.targets] = smoothed.widths, smoothed.weights
        self.per_day = per_day * weights[:, None] * spreading.mixtures(widths, KERNEL_EXPONENT)

        # A typical parent's magnitude is weighted by its frequency and by its productivity.
        magnitudes = lowest + (model.max_magnitude - lowest) * (np.arange(100) + 0.5) / 100
        weights = model.productivity(magnitudes, min_magnitude=lowest)
        weights *= 10 ** (-model.b_value * (magnitudes - lowest))
        narrowing = np.cos(np.radians(history.quakes.latitude[history.targets])).mean()
        widths = zone_width(model, magnitudes, lowest) / (EARTH_RADIUS_KM * narrowing)
        steps = spreading.mixtures_in_radians(widths, model.distance_exponent)
        self.widening = spreading.widening(np.average(steps, axis=0, weights=weights))

    def by_cell(self, start: float, end: float) -> np.ndarray:
        """The expected events between two days, given those before the first."""
        model, days = self.model, end - start
        later = descendants(model, round(days, 9))
        # The sum over the generations of each one's size times its widening.
        widened = np.zeros_like(self.widening)
        for size in later.of_background[::-1]:
            widened = self.widening @ (size * np.eye(len(widened)) + widened)

        before = slice(0, np.searchsorted(self.days, start))
        delay = start - self.days[before]
        share = share_later_than(model, delay) - share_later_than(model, delay + days)
        direct = (self.productivity[before] * share)[:, None] * self.mixtures[before]
        background = days * self.per_day[before]
        # Direct aftershocks come early in the window, and so have more descendants within it.
        earliness = np.interp(delay, _DELAYS, later.of_aftershocks) / later.of_background.sum()
        offspring = (background + earliness[:, None] * direct) @ widened
        mixtures = np.zeros_like(self.mixtures)
        mixtures[before] = background + direct + offspring
        even = days * self.even_per_day * (1 + widened[0] @ self.kept)
        return self.spreading.by_cell(mixtures) + even
