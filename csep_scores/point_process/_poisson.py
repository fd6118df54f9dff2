"""Independent points: the Poisson process, and its conditional likelihood test."""

import numpy as np
from numpy.typing import ArrayLike

from csep_scores import stats
from csep_scores._core.errors import InputError, check_choice, check_count
from csep_scores._core.parallel import Seed, batches, resolve_seed, simulation_count, substream
from csep_scores.point_process._plane import (
    Intensity,
    Window,
    checked_pattern,
    intensity_at,
    log_sum,
)

MAX_POINTS = 50_000_000


class Thinning:
    """An intensity with a bound above it: the given one, or one found on a lattice."""

    def __init__(self, intensity: Intensity, window: Window, bound: float | None) -> None:
        self.intensity, self.window = intensity, window
        if bound is None:
            highest = intensity_at(intensity, window._sites(np.linspace(0, 1, 65))).max(initial=0)
            bound = float(highest) * (1.1 if callable(intensity) else 1)
        self.bound = bound

    def keep(self, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """From points at the bound's rate, those at the intensity's within the window."""
        points = points[self.window.contains(points)]
        values = intensity_at(self.intensity, points)
        if (values > self.bound).any():
            raise InputError(f"the intensity reaches {values.max():g}; give a bound= above it")
        return points[rng.random(len(points)) * self.bound < values]

    def poisson(self, rng: np.random.Generator) -> np.ndarray:
        count = rng.poisson(within_limit(self.bound * self.window.sides.prod()))
        return self.keep(uniform(self.window, count, rng), rng)

    def exactly(self, count: int, rng: np.random.Generator) -> np.ndarray:
        parts, found, tried = [np.empty((0, 2))], 0, 0
        while found < count:
            size = int(min((count - found) * (tried + 2) / (found + 1) * 1.1 + 64, 2**22))
            parts.append(self.keep(uniform(self.window, size, rng), rng))
            found, tried = found + len(parts[-1]), tried + size
            if not found and tried > 2**24:
                raise InputError(
                    "the intensity is zero nearly everywhere, so no point can be drawn"
                )
        return np.vstack(parts)[:count]


def within_limit(points: float, most: int = MAX_POINTS) -> float:
    if not 0 <= points <= most:
        raise InputError(f"this needs {points:,.0f} points, and the limit is {most:,}")
    return points


def uniform(window: Window, count: int, rng: np.random.Generator) -> np.ndarray:
    """Points in the window's bounding box."""
    return window.corner + window.sides * rng.random((count, 2))


def simulate_poisson(
    intensity: Intensity,
    window: Window,
    size: int = 1,
    *,
    bound: float | None = None,
    seed: Seed = None,
) -> list[np.ndarray]:
    """Patterns of a Poisson process.

    Args:
        intensity: A number or a vectorised ``intensity(x, y)``.
        window: Where to simulate.
        size: The number of patterns.
        bound: A number that the intensity never exceeds. Give it if there are narrow peaks.
        seed: An int or a NumPy Generator.

    Example:
        >>> simulate_poisson(0, Window.rectangle(0, 1, 0, 1), seed=1)[0].shape
        (0, 2)
    """
    thinning, rng = Thinning(intensity, window, bound), substream(resolve_seed(seed))
    return [thinning.poisson(rng) for _ in range(check_count("size", size))]


def conditional_likelihood_test(
    observed: ArrayLike,
    intensity: Intensity,
    window: Window,
    *,
    alternative: str = "two-sided",
    num_simulations: int = 1000,
    bound: float | None = None,
    seed: Seed = None,
) -> stats.MonteCarloResult:
    """The unbinned likelihood test, given the number of points (Heinrich et al., 2019, section 7).

    The statistic is the sum of the log intensities at the points. `alternative` is "two-sided" or
    "less". Other arguments as for `simulate_poisson`.
    """
    check_choice("alternative", alternative, ("two-sided", "less"))
    points, rng = checked_pattern(observed, window), substream(resolve_seed(seed))
    thinning, count = Thinning(intensity, window, bound), len(points)
    simulated = np.empty(simulation_count(num_simulations, each=count))
    for part in batches(len(simulated), 2**18 // max(count, 1)):
        rows = len(simulated[part])
        values = intensity_at(intensity, thinning.exactly(rows * count, rng))
        simulated[part] = np.log(values).reshape(rows, count).sum(axis=1)
    statistic = log_sum(intensity_at(intensity, points))
    return stats.monte_carlo_test(statistic, simulated, alternative=alternative, scale=count)
