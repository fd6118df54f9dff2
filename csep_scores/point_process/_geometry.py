"""Measures of a domain: its lattices, distances from its boundary, and overlaps with itself."""

from functools import lru_cache

import numpy as np
import shapely
import shapely.affinity
from scipy.special import roots_legendre

from csep_scores.point_process._plane import Window


def overlaps(domain: Window, shifts: np.ndarray) -> np.ndarray:
    """The area that the domain shares with each of its translates."""
    if domain.is_rectangle:
        return np.prod(np.maximum(domain.sides - np.abs(shifts), 0), axis=1)
    moved = (shapely.affinity.translate(domain.polygon, *shift) for shift in shifts)
    return np.array([domain.polygon.intersection(other).area for other in moved])


def lattice(domain: Window, shares: np.ndarray) -> np.ndarray:
    """The lattice at these shares of the bounding box's sides, where it lies in the domain."""
    x, y = np.meshgrid(shares, shares)
    sites = domain.corner + domain.sides * np.column_stack([x.ravel(), y.ravel()])
    return sites[domain.contains(sites)]


def boundary_distances(domain: Window, points: np.ndarray) -> np.ndarray:
    return shapely.distance(domain.polygon.boundary, shapely.points(points))


@lru_cache(64)
def pair_quadrature(domain: Window) -> tuple[np.ndarray, np.ndarray]:
    """Radii and weights that integrate a function of distance over all pairs of places."""
    nodes, weights = roots_legendre(256)
    u = (nodes + 1) / 2
    # The square crowds the nodes at short distances, where interaction happens.
    radii = np.hypot(*domain.sides) * u**2
    n_angles = 512 if domain.is_rectangle else 32
    angles = (np.arange(n_angles) + 0.5) * np.pi / n_angles
    shifts = radii[:, None, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    shared = overlaps(domain, shifts.reshape(-1, 2)).reshape(len(radii), n_angles)
    measure = weights * u * radii * shared.mean(axis=1)
    return radii, measure * domain.area**2 / measure.sum()
