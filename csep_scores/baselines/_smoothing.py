"""A map of the background events, by adaptive kernels (Helmstetter et al., 2007)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from csep_scores._sphere.geometry import to_space
from csep_scores._triggering.history import History
from csep_scores.baselines._spreading import Spreading

KERNEL_EXPONENT = 1.5
_NARROWEST_KM = 0.5
_NEIGHBOURS = 1, 2, 4, 8, 16, 32, 64
_UNIFORM_SHARES = np.array([0.01, 0.03, 0.1, 0.3, 0.6, 1.0])
_PARTS = 5


@dataclass(frozen=True, eq=False)
class SmoothedMap:
    """
    Attributes:
        shares: Each cell's.
        held_out: The density per km2 at each target, in the map of the other parts of the time.
        neighbours: A kernel is as wide as the distance to this neighbour among background events.
        uniform_share: The share of the map that is spread evenly.
        widths: The kernels', in km.
        weights: The kernels', scaled so that they give the rest of `shares`.
    """

    shares: np.ndarray
    held_out: np.ndarray
    neighbours: int
    uniform_share: float
    widths: np.ndarray
    weights: np.ndarray


def even_shares(history: History) -> np.ndarray:
    return history.grid.cells.areas * history.grid.in_use("space") / history.area


class SmoothedSeismicity:
    def __init__(self, history: History) -> None:
        self.history, self._targets = history, history.quakes.take(history.targets)
        self._points = to_space(self._targets.longitude, self._targets.latitude)

    @cached_property
    def _spreading(self) -> Spreading:
        return Spreading(self.history.grid, self._targets.longitude, self._targets.latitude)

    def uniform(self) -> SmoothedMap:
        history, ones = self.history, np.ones(len(self._points))
        return SmoothedMap(even_shares(history), ones / history.area, 0, 1.0, ones, 0 * ones)

    def _held_out(self, mixtures: np.ndarray, part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sum of the kernels by cell, and at each target the density of the other parts."""
        cell, total, at_targets, totals = self.history.cell, np.zeros(1), [], []
        for number in range(_PARTS):
            by_cell = self._spreading.by_cell(mixtures * (part == number)[:, None])
            total = total + by_cell
            at_targets.append(by_cell[cell] * (part != number))
            totals.append(by_cell.sum() * (part != number))
        shares = np.sum(at_targets, axis=0) / np.maximum(np.sum(totals, axis=0), 1e-300)
        return total, shares / self.history.grid.cells.areas[cell]

    def of(self, is_background: np.ndarray) -> SmoothedMap:
        """From each target's probability of being a background event.

        The time is cut into parts. The bandwidth and the uniform share are those by which the other
        parts best predict each part's background events.
        """
        reached = np.cumsum(is_background)
        part = (
            ((reached - is_background / 2) / reached[-1] * _PARTS).astype(int).clip(0, _PARTS - 1)
        )
        # Each event is taken as often as it is a background event, without random numbers.
        is_kept = np.diff(np.floor(reached + 0.5), prepend=0) > 0
        tree, best, best_likelihood = KDTree(self._points[is_kept]), self.uniform(), -np.inf
        even = _UNIFORM_SHARES[:, None]
        for neighbours in (each for each in _NEIGHBOURS if each < tree.n):
            distances = tree.query(self._points, [neighbours, neighbours + 1])[0]
            widths = np.maximum(np.where(is_kept, *distances.T[::-1]), _NARROWEST_KM)
            mixtures = self._spreading.mixtures(widths, KERNEL_EXPONENT)
            total, held_out = self._held_out(is_background[:, None] * mixtures, part)
            densities = (1 - even) * held_out + even / self.history.area
            likelihoods = np.log(densities) @ is_background
            if likelihoods.max() < best_likelihood:
                break
            chosen, best_likelihood = likelihoods.argmax(), likelihoods.max()
            share = float(_UNIFORM_SHARES[chosen])
            scale = (1 - share) / total.sum()
            shares = scale * total + share * even_shares(self.history)
            weights = scale * is_background
            best = SmoothedMap(shares, densities[chosen], neighbours, share, widths, weights)
        return best
