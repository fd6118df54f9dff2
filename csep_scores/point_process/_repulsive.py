"""Simulators of processes whose points repel. `size` and `seed` are as in `simulate_poisson`."""

import numpy as np

from csep_scores._core.errors import InputError, check_count
from csep_scores._core.parallel import Seed, resolve_seed, substream
from csep_scores.point_process._plane import Intensity, Window
from csep_scores.point_process._poisson import Thinning, uniform, within_limit

MAX_INTERACTING_POINTS = 5000


def simulate_strauss(
    beta: float,
    window: Window,
    size: int = 1,
    *,
    gamma: float,
    radius: float,
    sweeps: int = 20,
    seed: Seed = None,
) -> list[np.ndarray]:
    """Patterns of density proportional to beta ** points times gamma ** pairs within the radius.

    Each is the end of its own birth-and-death chain of `sweeps` times beta times the area steps.
    Strong repulsion at a high beta needs more sweeps.
    """
    if not (0 < beta < np.inf and 0 <= gamma <= 1 and radius >= 0):
        raise InputError("the Strauss process needs beta > 0, gamma from 0 to 1 and radius >= 0")
    size, mean, rng = (
        check_count("size", size),
        beta * window.sides.prod(),
        substream(resolve_seed(seed)),
    )
    within_limit(mean, MAX_INTERACTING_POINTS)
    # All chains step together. A chain's points start its row, and the rest is far away.
    points = np.full((size, int(mean + 10 * np.sqrt(mean) + 20)), np.inf + 0j)
    counts, chains = np.zeros(size, int), np.arange(size)
    for _ in range(check_count("sweeps", sweeps) * int(mean + 10)):
        fresh, (coin, pick, luck) = uniform(window, size, rng), rng.random((3, size))
        birth, slot = coin < 0.5, (pick * counts).astype(int)
        dying = ~birth & (counts > 0)
        places = np.where(dying, points[chains, slot], fresh.view(complex)[:, 0])
        gaps = points[:, : counts.max()] - places[:, None]
        weight = mean * gamma ** ((gaps.real**2 + gaps.imag**2 <= radius**2).sum(axis=1) - dying)
        born = np.flatnonzero(birth & window.contains(fresh) & (luck * (counts + 1) < weight))
        dead = np.flatnonzero(dying & (luck * weight < counts))
        points[born, counts[born]] = places[born]
        counts[born] += 1
        counts[dead] -= 1
        points[dead, slot[dead]] = points[dead, counts[dead]]
        points[dead, counts[dead]] = np.inf
    return [
        np.column_stack([row[:n].real, row[:n].imag]) for row, n in zip(points, counts, strict=True)
    ]


def _projection_points(waves: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The points on the unit torus of the projection process of these Fourier modes."""
    size, found = len(waves), 0
    points, basis = np.empty((size, 2)), np.zeros((size, size), complex)
    while found < size:
        candidates, luck = rng.random((min(6 * size, 2000), 2)), rng.random(min(6 * size, 2000))
        features = np.exp(2j * np.pi * (candidates @ waves.T)) / np.sqrt(size)
        # A candidate is accepted with the share of its features that the points so far leave over.
        left = 1 - (np.abs(features @ basis[:found].conj().T) ** 2).sum(axis=1)
        while found < size and (luck < left).any():
            index = int(np.argmax(luck < left))
            fresh = features[index] - (basis[:found].conj() @ features[index]) @ basis[:found]
            points[found], basis[found] = candidates[index], fresh / np.linalg.norm(fresh)
            candidates, luck, features, left = (
                a[index + 1 :] for a in (candidates, luck, features, left)
            )
            left = left - np.abs(features @ basis[found].conj()) ** 2
            found += 1
    return points


def simulate_determinantal(
    intensity: Intensity,
    window: Window,
    size: int = 1,
    *,
    scale: float,
    bound: float | None = None,
    seed: Seed = None,
) -> list[np.ndarray]:
    """The Gaussian determinantal process, of pair correlation 1 - exp(-2 (r / scale) ** 2).

    It exists while the intensity is at most 1 / (pi scale ** 2). It is drawn on a torus a little
    larger than the window (Lavancier et al., 2015), and thinned if the intensity varies.
    """
    thinning, rng = Thinning(intensity, window, bound), substream(resolve_seed(seed))
    peak = thinning.bound * np.pi * scale**2
    if not (scale > 0 and peak <= 1):
        raise InputError(
            f"no such process has the intensity {thinning.bound:g} and the scale {scale}"
        )
    sides = window.sides + 2 * scale
    within_limit(thinning.bound * sides.prod(), MAX_INTERACTING_POINTS)
    orders = np.ceil(1.3 * sides / scale).astype(int)
    if orders.prod() > 2_000_000:
        raise InputError(f"the scale {scale} is too small for this window; use simulate_poisson")
    waves = np.stack(np.meshgrid(*(np.arange(-k, k + 1) for k in orders)), -1).reshape(-1, 2)
    chances = peak * np.exp(-((np.pi * scale * waves / sides) ** 2).sum(axis=1))
    return [
        thinning.keep(
            window.corner
            + sides * _projection_points(waves[rng.random(len(waves)) < chances], rng),
            rng,
        )
        for _ in range(check_count("size", size))
    ]
