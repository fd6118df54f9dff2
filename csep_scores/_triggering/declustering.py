"""Stochastic declustering (Zhuang et al., 2002), with ETAS kernels of a few fixed shapes.

Only the kernels' amplitudes are fitted. The likelihood is concave in those, so that a dozen events
are as safe to fit as a hundred thousand.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from csep_scores._simulation.etas import ETAS, aftershock_density, zone_width
from csep_scores._triggering.history import History

_STEPS = 100
_CLOSE_ENOUGH = 0.01


def usual_model(min_magnitude: float) -> ETAS:
    """Triggering as it is in many catalogs. An M6 has an aftershock zone 10 km wide."""
    return ETAS(
        productivity_exponent=1.6,
        omori_p=1.05,
        max_magnitude=min_magnitude + 5,
        distance_km=10 * 10 ** (0.35 * (min_magnitude - 6)),
        distance_growth=0.35,
    )


def _shapes(min_magnitude: float) -> list[ETAS]:
    """Slow and quick decay, of narrow and wide zones, after small and mainly after large events."""
    usual = usual_model(min_magnitude)
    return [
        replace(
            usual, omori_p=p, distance_km=factor * usual.distance_km, productivity_exponent=alpha
        )
        for p, factor, alpha in product((1.05, 1.4), (0.7, 3), (1.15, 2.3))
    ]


@dataclass(frozen=True, eq=False)
class Kernels:
    """Tables of (shapes, targets): rates per day and km2, if each shape gave one event in all.

    Attributes:
        densities: From all parents.
        from_earlier: The part of that from parents before each target's `since`.
    """

    densities: np.ndarray
    from_earlier: np.ndarray

    @classmethod
    def of(cls, history: History, since: np.ndarray | None = None) -> "Kernels":
        """`since` has a day for each target; by default the first of the history's spans."""
        lowest, quakes, size = history.min_magnitude, history.quakes, len(history.targets)
        since = np.full(size, history.spans[0, 0]) if since is None else since
        shapes = _shapes(lowest)
        scaled = [
            history.productivity(shape) / (history.aftershocks_expected(shape) or np.inf)
            for shape in shapes
        ]
        # Two sums for each target: of its later parents, and of its earlier ones.
        tables = np.zeros((len(shapes), size, 2))
        for child, parent, days, km_squared, weight in history.pairs(usual_model(lowest)):
            entry = 2 * child.astype(int) + (quakes.day[parent] < since[child])
            magnitude = quakes.magnitude[parent].astype(np.float32)
            for table, shape, counts in zip(tables, shapes, scaled, strict=True):
                width = zone_width(shape, magnitude, float(lowest))
                rates = weight * aftershock_density(shape, days, km_squared, width) * counts[parent]
                table += np.bincount(entry, rates, 2 * size).reshape(size, 2)
        return cls(tables.sum(axis=2), tables[..., 1])


def fitted_counts(densities: np.ndarray) -> np.ndarray:
    """How many events each source explains, by the EM algorithm.

    `densities` is a table of (sources, events), like `Kernels.densities`.
    """
    counts = np.full(len(densities), densities.shape[1] / len(densities))
    for _ in range(_STEPS):
        factors = densities @ (1 / (counts @ densities))
        counts *= factors
        # By concavity, the log-likelihood cannot rise by more than this.
        if counts.sum() * (factors.max() - 1) < _CLOSE_ENOUGH:
            break
    return counts
