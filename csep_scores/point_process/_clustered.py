"""Simulators of clustered processes. `size`, `bound` and `seed` are as in `simulate_poisson`."""

from collections.abc import Callable

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from csep_scores._core import checks as check
from csep_scores._core.errors import InputError, check_count
from csep_scores._core.parallel import Seed, resolve_seed, substream
from csep_scores.point_process._conditional import Hawkes
from csep_scores.point_process._plane import Intensity, Window
from csep_scores.point_process._poisson import Thinning, within_limit


def _clusters(
    parents: Intensity,
    offspring: float,
    reach: float,
    scatter: Callable[[int, np.random.Generator], np.ndarray],
    window: Window,
    size: int,
    bound: float | None,
    seed: Seed,
) -> list[np.ndarray]:
    check.non_negative("the mean offspring and the clusters' scale", [offspring, reach])
    (west, south), (east, north) = window.corner - reach, window.corner + window.sides + reach
    thinning = Thinning(parents, Window.rectangle(west, east, south, north), bound)
    within_limit(thinning.bound * thinning.window.area * offspring)
    rng, patterns = substream(resolve_seed(seed)), []
    for _ in range(check_count("size", size)):
        centres = thinning.poisson(rng)
        points = np.repeat(centres, rng.poisson(offspring, len(centres)), axis=0)
        points += scatter(len(points), rng)
        patterns.append(points[window.contains(points)])
    return patterns


def simulate_thomas(
    parent_intensity: Intensity,
    window: Window,
    size: int = 1,
    *,
    mean_offspring: float,
    scale: float,
    bound: float | None = None,
    seed: Seed = None,
) -> list[np.ndarray]:
    """Poisson clusters scattered by a Gaussian of standard deviation `scale` about unseen parents.

    Parents are also drawn around the window, so their intensity must be defined there.
    """

    def scatter(count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.normal(0, scale, (count, 2))

    return _clusters(
        parent_intensity, mean_offspring, 5 * scale, scatter, window, size, bound, seed
    )


def simulate_matern_cluster(
    parent_intensity: Intensity,
    window: Window,
    size: int = 1,
    *,
    mean_offspring: float,
    radius: float,
    bound: float | None = None,
    seed: Seed = None,
) -> list[np.ndarray]:
    """As `simulate_thomas`, with each cluster uniform in a disc."""

    def scatter(count: int, rng: np.random.Generator) -> np.ndarray:
        offsets = radius * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
        return np.column_stack([offsets.real, offsets.imag])

    return _clusters(parent_intensity, mean_offspring, radius, scatter, window, size, bound, seed)


def _embedded_spectrum(
    covariance: Callable[[np.ndarray], ArrayLike], step: np.ndarray, pixels: int
) -> np.ndarray:
    """The eigenvalues of the covariance on a torus large enough to keep them positive."""
    side = 2 * pixels
    while side <= 4096:
        lags = np.minimum(np.arange(side), side - np.arange(side))
        values = check.finite(
            "covariance", covariance(np.hypot(step[0] * lags[:, None], step[1] * lags))
        )
        spectrum = scipy.fft.fft2(values).real
        if -spectrum[spectrum < 0].sum() <= 1e-4 * spectrum.sum():
            return np.maximum(spectrum, 0)
        side *= 2
    raise InputError(
        "the covariance is not positive definite, or reaches too far for so many pixels"
    )


def simulate_log_gaussian_cox(
    intensity: Intensity,
    window: Window,
    size: int = 1,
    *,
    covariance: Callable[[np.ndarray], ArrayLike],
    pixels: int = 128,
    bound: float | None = None,
    seed: Seed = None,
) -> list[np.ndarray]:
    """Poisson points whose rate is `intensity` times a log-Gaussian field of mean 1.

    `covariance` is the Gaussian field's, as a function of distance. The field is constant within
    each of `pixels` by `pixels` cells, so a smooth one needs fewer.
    """
    pixels, size = check_count("pixels", pixels, most=2048), check_count("size", size)
    thinning, step = Thinning(intensity, window, bound), window.sides / pixels
    spectrum = _embedded_spectrum(covariance, step, pixels)
    amplitudes, rng = np.sqrt(spectrum / spectrum.size), substream(resolve_seed(seed))
    patterns: list[np.ndarray] = []
    while len(patterns) < size:
        noise = rng.standard_normal((*spectrum.shape, 2)).view(complex)[..., 0]
        fields = scipy.fft.fft2(amplitudes * noise)[:pixels, :pixels]
        for field in fields.real, fields.imag:
            reach = np.cumsum(np.exp(field - spectrum.mean() / 2))
            count = rng.poisson(within_limit(thinning.bound * step.prod() * reach[-1]))
            cells = np.column_stack(
                np.divmod(np.searchsorted(reach, rng.random(count) * reach[-1]), pixels)
            )
            patterns.append(
                thinning.keep(window.corner + step * (cells + rng.random((count, 2))), rng)
            )
    return patterns[:size]


def simulate_hawkes(
    process: Hawkes, end: float, size: int = 1, *, seed: Seed = None
) -> list[np.ndarray]:
    """The times of a Hawkes process from 0, where it has no history, to `end`."""
    longest = min(float(check.non_negative("end", end)), process.reach)
    offspring = float(process.integral(np.array([longest]))[0])
    rng, series = substream(resolve_seed(seed)), []
    for _ in range(check_count("size", size)):
        generations = [rng.uniform(0, end, rng.poisson(within_limit(process.background * end)))]
        while len(generations[-1]):
            within_limit(sum(map(len, generations)) * max(offspring, 1))
            parents = np.repeat(generations[-1], rng.poisson(offspring, len(generations[-1])))
            # Each lag inverts the triggering function's integral, by bisection.
            levels, lags = rng.random(len(parents)) * offspring, np.zeros(len(parents))
            for half in longest / 2.0 ** np.arange(1, 41):
                lags += half * (process.integral(lags + half) < levels)
            generations.append((parents + lags)[parents + lags < end])
        series.append(np.sort(np.concatenate(generations)))
    return series
