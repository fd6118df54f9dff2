"""How often `conditional_interval` covers the gain that could be expected given the past.

That gain is the integral of an event's gain over the true conditional intensity, plus the
difference of the expected totals. The intensity is the background and the direct aftershocks of
all that happened. It is found by drawing those aftershocks again, many times.
"""

import numpy as np

import csep_scores as cs
from benchmarks.etas_world import MIN_MAGNITUDE, YEAR, to_catalog
from benchmarks.levels_once import DAYS, scaled, tied_maps
from benchmarks.levels_updated import by_day, with_a_large_event
from csep_scores._simulation import etas

DRAWS = 200
PAIRS = "+true/uniform", "high/low", "holes"
# The last leaves only a few events.
THRESHOLDS = 3.0, 4.5, 5.5


def intensity(world, quakes, days, windows, rng):
    """Its integral over (windows, cells), for events from the lowest magnitude."""
    history, size = quakes.take(quakes.day < days), len(world.area.centres)
    again = etas.triggered_by_history(
        world.model, history, DRAWS, days=days, min_magnitude=MIN_MAGNITUDE, rng=rng
    )
    again = world.area.targets(again)
    bins = (again.day * windows // days).astype(int) * size + world.area.cell_of(again)
    triggered = np.bincount(bins, minlength=windows * size).reshape(windows, size) / DRAWS
    return world.background_map(days / windows) + triggered


def covers(result, first, second, true):
    """Nothing if there was no event, and so no interval."""
    if not result.n_observed:
        return []
    target = np.sum(true * np.log(first / second) - first + second) / result.n_observed
    lower, upper = result.conditional_interval
    return [lower <= target <= upper]


def made_once(world, replicates, seed=18):
    pairs = {threshold: tied_maps(world, threshold) for threshold in THRESHOLDS}
    for number, quakes in enumerate(world.truths(replicates, DAYS, seed)):
        true = intensity(world, quakes, DAYS, 1, np.random.default_rng([seed, number, 1]))
        for threshold in THRESHOLDS:
            mean, share = world.mean_map(DAYS, threshold), world.magnitude_shares(threshold).sum()
            noisy = scaled(mean * world.noisy_map([seed, number]), mean)
            own = {name: maps for name, maps in pairs[threshold].items() if name in PAIRS}
            observed = to_catalog(world.area.targets(quakes, threshold, end=DAYS))
            for name, maps in {"mirror": (noisy, world.area.mirrored(noisy)), **own}.items():
                pair = [world.area.forecast(cells, 0, DAYS, [threshold], name) for cells in maps]
                result = cs.compare(*pair, observed, num_simulations=19, seed=0)
                if covered := covers(result, *maps, share * true):
                    yield f"{name.lstrip('+')}, M{threshold:g}", covered


def one_sequence(world, replicates, seed=19, days=7):
    """A daily ETAS against the true map, in the week after an M7."""
    static = np.tile(world.mean_map(YEAR) / YEAR, (days, 1))
    for number, quakes in enumerate(with_a_large_event(world, replicates, seed)):
        true = intensity(world, quakes, days, days, np.random.default_rng([seed, number, 2]))
        maps = world.daily_maps(quakes, days), static
        observed = to_catalog(world.area.targets(quakes, end=days))
        result = cs.compare(*(by_day(world, each) for each in maps), observed, seed=0)
        yield "ETAS/map, the week after an M7", covers(result, *maps, true)


def coverage(world, replicates):
    yield from made_once(world, replicates)
    if world.model.branching_ratio:
        yield from one_sequence(world, replicates)
