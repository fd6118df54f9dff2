"""Comparisons of catalog forecasts by their default score, from magnitude 3."""

import numpy as np
from scipy.optimize import brentq

import csep_scores as cs
from benchmarks.etas_world import MIN_MAGNITUDE, YEAR, to_catalog
from benchmarks.levels_once import DAYS, outcome, scaled

SIZES = 100, 10_000
SIZE_OF_TIED = 200


def made_once(world, replicates, seed=15):
    """One model's 100 and 10,000 catalogs of a year, and tied pairs for five years."""
    for number, quakes in enumerate(world.truths(replicates, YEAR, seed)):
        history, rng = _history(quakes, 0), np.random.default_rng([seed, number, 1])
        pair = [world.catalog_forecast(history, 0, YEAR, size, rng) for size in SIZES]
        for threshold in 3.0, 4.5:
            observed = to_catalog(world.area.targets(quakes, threshold))
            result = cs.compare(*pair, observed, magnitude_range=(threshold, None), seed=number)
            yield f"100/10,000 catalogs, M{threshold:g}", outcome(result, "")
    pairs = _tied_maps(world)
    for number, quakes in enumerate(world.truths(replicates, DAYS, seed)):
        observed, rng = (
            to_catalog(world.area.targets(quakes)),
            np.random.default_rng([seed, number, 2]),
        )
        for name, grids in pairs.items():
            pair = [cs.simulate_catalogs(grid, SIZE_OF_TIED, seed=rng) for grid in grids]
            yield name, outcome(cs.compare(*pair, observed, seed=number), name)
        # The last of these is the uniform map, which is far from the truth.
        result = cs.compare(pair[1], grids[1], observed, seed=number)
        yield "a uniform map/its catalogs", outcome(result, "")


def _history(quakes, end):
    return to_catalog(
        quakes.take((quakes.day < end) & ((quakes.day > -YEAR) | (quakes.magnitude >= 5)))
    )


def _tied_maps(world):
    """Gridded forecasts whose catalogs have equal expected smoothed Poisson scores."""
    mean, truth = (world.mean_map(DAYS, seed=seed) for seed in (0, 1))

    def grid(cells):
        return world.area.forecast(cells, 0, DAYS, [MIN_MAGNITUDE], "model")

    def gain(first, second):
        # The score by its formula, with a Gaussian filter for its smoothing.
        one, other, true = (world.area.smoothed(each, 1) for each in (first, second, truth))
        offset = (one + other).mean() / 4
        return np.sum((true + offset) * np.log((one + offset) / (other + offset)) - one + other)

    def power(exponent):
        return scaled(mean**exponent, mean)

    sharp = brentq(lambda exponent: gain(power(0.5), power(exponent)), 1, 9)
    close = brentq(lambda exponent: gain(power(0.8), power(exponent)), 1, 9)
    low = brentq(lambda factor: gain(1.5 * mean, factor * mean), 0.01, 1)
    pairs = {
        "smooth/sharp": (power(0.5), power(sharp)),
        "close": (power(0.8), power(close)),
        "high/low": (1.5 * mean, low * mean),
        "+true/uniform": (mean, power(0)),
    }
    return {name: [*map(grid, maps)] for name, maps in pairs.items()}


def daily(world, replicates, seed=16):
    """The true model, simulated anew for each day of a year."""
    backgrounds = cs.split_windows(world.background(0, YEAR), "1D")
    static = cs.split_windows(world.forecast(world.mean_map(YEAR), 0, YEAR), "1D")
    for number, quakes in enumerate(world.truths(replicates, YEAR, seed)):
        history, rng = _history(quakes, YEAR), np.random.default_rng([seed, number, 1])
        few, many = (
            [
                cs.simulate_etas(day, size, parameters=world.model, history=history, seed=rng)
                for day in backgrounds
            ]
            for size in SIZES
        )
        observed = to_catalog(world.area.targets(quakes))
        pairs = {"100/10,000 catalogs": (few, many), "+100 catalogs/static": (few, static)}
        for name, pair in pairs.items():
            yield name, outcome(cs.compare(*pair, observed, seed=number), name)
