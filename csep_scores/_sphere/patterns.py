"""Summary statistics of many patterns on a sphere at once.

Points are (n, 3) coordinates from the centre; `pattern` numbers the pattern of each, in order.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from csep_scores._core.parallel import batches, thread_map
from csep_scores.rules.fair_crps import crps_influence, crps_of_errors, jackknife_error

# Kernel centres are rounded to this share of the bandwidth, so that clusters share their kernels.
_CENTRE_STEP = 1 / 32
_REACH = 6
_BLOCK_VALUES = 2**20
_JACKKNIFE_VALUES = 2**21


def compact_blocks(nodes: np.ndarray, size: int) -> list[np.ndarray]:
    """The nodes' rows in blocks of at most `size` neighbours, by halving along the widest axis."""
    blocks = []
    waiting = [np.arange(len(nodes))]
    while waiting:
        rows = waiting.pop()
        if len(rows) <= size:
            blocks.append(rows)
        else:
            widest = nodes[rows, np.ptp(nodes[rows], axis=0).argmax()]
            waiting += np.array_split(rows[np.argsort(widest, kind="stable")], 2)
    return blocks


def _distinct_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows, and which of them each row is; np.unique is slow along an axis."""
    order = np.lexsort(rows.T)
    ranked = rows[order]
    fresh = np.ones(len(rows), bool)
    fresh[1:] = np.diff(ranked, axis=0).any(axis=1)
    which = np.empty(len(rows), int)
    which[order] = np.cumsum(fresh) - 1
    return ranked[fresh], which


class Smoother:
    """Gaussian kernels of chord length about a set of points, on the nodes of a quadrature.

    `mass` is each point's kernel integrated over the region, which is its edge correction.
    """

    def __init__(
        self,
        points: np.ndarray,
        nodes: np.ndarray,
        areas: np.ndarray,
        bandwidth: float,
        *,
        patterns: int = 1,
    ) -> None:
        self.areas = areas
        self._nodes = nodes / bandwidth
        self._radius = np.linalg.norm(self._nodes[0])
        steps = np.rint(points / (bandwidth * _CENTRE_STEP)).astype(np.int64)
        distinct_steps, self.centre_of = _distinct_rows(steps)
        centres = distinct_steps * _CENTRE_STEP
        lengths = np.linalg.norm(centres, axis=1, keepdims=True)
        self._centres = centres * (self._radius / lengths)
        size = int(np.clip(_BLOCK_VALUES // max(patterns, len(centres), 1), 16, 256))
        self.blocks = compact_blocks(nodes, size)
        self._mass = np.zeros(len(centres))
        for near, part in thread_map(self._block_mass, self.blocks):
            self._mass[near] += part

    @property
    def mass(self) -> np.ndarray:
        return self._mass[self.centre_of]

    def _kernel(self, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The centres within reach of a block of nodes, and their kernels there."""
        middle = self._nodes[block].mean(axis=0)
        nodes = self._nodes[block] - middle
        reach = _REACH + np.linalg.norm(nodes, axis=1).max()
        closeness = np.einsum("ij,j->i", self._centres, 2 * middle)
        near = np.flatnonzero(closeness >= self._radius**2 + middle @ middle - reach**2)
        centres = self._centres[near] - middle
        # Minus half the squared distance is one product of five-vectors. Single precision holds
        # it to 1e-5 as long as the block is compact.
        precision = np.float32 if reach < 20 else np.float64
        left = np.column_stack([centres, -np.sum(centres**2, axis=1) / 2, np.ones(len(near))])
        right = np.vstack([nodes.T, np.ones(len(block)), -np.sum(nodes**2, axis=1) / 2])
        left, right = left.astype(precision), right.astype(precision)
        kernel = np.empty((len(near), len(block)), np.float32)
        # Small products stay in the cache, and BLAS starts no threads of its own for them.
        for rows in batches(len(near), 2**15 // len(block)):
            exponent = np.maximum(left[rows] @ right, -40)
            np.exp(exponent, out=kernel[rows], casting="same_kind")
        return near, kernel

    def _block_mass(self, block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        near, kernel = self._kernel(block)
        return near, np.einsum("ij,j->i", kernel, self.areas[block].astype(np.float32))

    def weights(self, pattern: np.ndarray, size: int) -> scipy.sparse.csc_array:
        """(patterns, centres): the edge-corrected weight of each pattern's points."""
        values = (1 / self.mass).astype(np.float32)
        shape = size, len(self._centres)
        return scipy.sparse.csc_array((values, (pattern, self.centre_of)), shape=shape)

    def intensities(self, weights: scipy.sparse.csc_array, block: np.ndarray) -> np.ndarray:
        """(patterns, nodes of the block)."""
        near, kernel = self._kernel(block)
        if len(near) < weights.shape[1]:
            weights = weights[:, near]
        return weights @ kernel


def _representatives(importance: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A systematic sample in proportion to importance, with the weights that undo it."""
    if count >= len(importance) or not importance.any():
        return np.arange(len(importance)), np.ones(len(importance))
    cumulative = np.cumsum(importance, dtype=float)
    chosen = np.searchsorted(cumulative, (np.arange(count) + 0.5) / count * cumulative[-1])
    return chosen, cumulative[-1] / count / importance[chosen]


def kernel_crps(smoother: Smoother, pattern: np.ndarray, size: int) -> tuple[np.ndarray, float]:
    """The fair CRPS of the intensity times each node's area, and the error of their sum.

    Patterns 0 to size - 1 are simulated, and pattern `size` is the observed one.
    """
    weights = smoother.weights(pattern, size + 1)
    share = _JACKKNIFE_VALUES / (size * len(smoother.areas))

    def score(block: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        fields, areas = smoother.intensities(weights, block), smoother.areas[block]
        errors = np.empty((len(block), size), np.float32)
        for rows in batches(size, 512):
            np.subtract(fields[rows].T, fields[size, :, None], out=errors[:, rows])
        # The jackknife needs ranks, which cost several sorts; a sample of the nodes does for it.
        chosen, factor = _representatives(
            np.einsum("ij->j", fields) * areas, int(np.ceil(share * len(block)))
        )
        influence = crps_influence(errors[chosen], areas[chosen] * factor)
        return crps_of_errors(errors) * areas, influence

    scores, influence = np.empty(len(smoother.areas)), np.zeros(size)
    parts = thread_map(score, smoother.blocks)
    for block, (values, change) in zip(smoother.blocks, parts, strict=True):
        scores[block] = values
        influence += change
    return scores, jackknife_error(influence)


@dataclass(frozen=True)
class Patterns:
    """`size` patterns on a sphere of this radius."""

    points: np.ndarray
    pattern: np.ndarray
    size: int
    radius: float

    def arc(self, chord: np.ndarray) -> np.ndarray:
        """The distance along the surface between the ends of a chord."""
        return 2 * self.radius * np.arcsin(np.minimum(chord / (2 * self.radius), 1))

    def pairs(self) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """Each pair within a pattern once, in batches: both rows and the squared chord."""
        # The number of points that follow each in its own pattern.
        later = np.searchsorted(self.pattern, self.pattern, side="right") - 1
        later -= np.arange(len(later))
        cuts = np.flatnonzero(np.diff(np.cumsum(later) // _BLOCK_VALUES)) + 1
        axes = np.ascontiguousarray(self.points.T)
        for rows in np.split(np.arange(len(later)), cuts):
            first = np.repeat(rows, later[rows])
            offset = np.repeat(np.cumsum(later[rows]) - later[rows], later[rows])
            second = first + 1 + np.arange(len(first)) - offset
            yield first, second, sum((axis[first] - axis[second]) ** 2 for axis in axes)

    def intensity_at_points(self, mass: np.ndarray, bandwidth: float) -> np.ndarray:
        """The kernel estimate of each pattern at its own points, themselves included."""
        intensity = 1 / mass
        for first, second, squared in self.pairs():
            kernel = np.exp(-squared / (2 * bandwidth**2))
            intensity += np.bincount(first, kernel / mass[second], len(mass))
            intensity += np.bincount(second, kernel / mass[first], len(mass))
        return intensity

    def k_functions(
        self, radii: np.ndarray, intensity: np.ndarray, overlap: tuple[np.ndarray, np.ndarray]
    ) -> np.ndarray:
        """(patterns, radii): sums over pairs closer than r of 1 / (intensities x overlap)."""
        rings = np.zeros(self.size * len(radii))
        for first, second, squared in self.pairs():
            close = np.flatnonzero(squared < radii[-1] ** 2)
            distance = self.arc(np.sqrt(squared[close]))
            ring = np.searchsorted(radii, distance, side="right")
            within = ring < len(radii)
            close, distance, ring = close[within], distance[within], ring[within]
            if len(close):
                first, second = first[close], second[close]
                weight = 2 / (intensity[first] * intensity[second] * np.interp(distance, *overlap))
                keys = self.pattern[first] * len(radii) + ring
                sums = np.bincount(keys - keys.min(), weight)
                rings[keys.min() : keys.min() + len(sums)] += sums
        return np.cumsum(rings.reshape(self.size, -1), axis=1)

    def empty_space(self, radii: np.ndarray, sites: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """(patterns, radii): the share of each radius's counted sites that are near a point."""
        shares = np.zeros((self.size, len(radii)))
        least_cosine = np.cos(radii / self.radius) * self.radius**2
        starts = np.flatnonzero(np.diff(self.pattern, prepend=-1))
        if not len(starts):
            return shares
        cuts = np.flatnonzero(np.diff(starts * len(sites) // (4 * _BLOCK_VALUES))) + 1
        for group in np.split(starts, cuts):
            stop = np.searchsorted(self.pattern, self.pattern[group[-1]], side="right")
            products = self.points[group[0] : stop] @ sites.T
            nearest = np.maximum.reduceat(products, group - group[0], axis=0)
            for ring, limit in enumerate(least_cosine):
                hits = np.count_nonzero((nearest >= limit) & counted[ring], axis=1)
                shares[self.pattern[group], ring] = hits / max(counted[ring].sum(), 1)
        return shares
