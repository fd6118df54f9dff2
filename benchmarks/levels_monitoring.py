"""Comparisons that are made again and again as a period goes by, from magnitude 3."""

from functools import partial
from itertools import pairwise

import numpy as np

import csep_scores as cs
from benchmarks.etas_world import MIN_MAGNITUDE, YEAR, to_catalog
from benchmarks.levels_once import DAYS, outcome, scaled
from benchmarks.levels_updated import mirror_pairs

SCHEDULES = {
    "weekly for a year": np.arange(0, YEAR, 7),
    "monthly for five years": np.linspace(0, DAYS, 61).round().astype(int),
}


def _first_clear(pair_until, events, edges, name, seed):
    """The first look at which the pair is clear, with monitoring and without; None if never."""
    first = None
    for look in range(1, len(edges)):
        observed = to_catalog(events.take(events.day < edges[look]))
        compare = partial(cs.compare, *pair_until(look), observed, seed=seed)
        # A monitored comparison is clear only if a single look is.
        if first is None and outcome(compare(), name)[0]:
            first = look
        if first is not None and outcome(compare(monitoring=True), name)[0]:
            return look, first
    return None, first


def _elapsed(world, maps, edges, look):
    days = int(edges[look])
    return [world.area.forecast(x * days / DAYS, 0, days, [MIN_MAGNITUDE], "model") for x in maps]


def _by_window(world, maps, edges):
    windows = zip(maps, pairwise(edges.tolist()), strict=True)
    return [world.area.forecast(x, *ends, [MIN_MAGNITUDE], "model") for x, ends in windows]


def mirrors(world, replicates, seed=41):
    """The cells are the histories in which the pair is ever clear, with monitoring / without.

    The updated forecasts are ETAS, renewed at each look, times a random map and its mirror image.
    """
    mean = world.mean_map(DAYS)
    for number, quakes in enumerate(world.truths(replicates, DAYS, seed)):
        events = world.area.targets(quakes, end=DAYS)
        noisy = scaled(mean * world.noisy_map([seed, number]), mean)
        for schedule, edges in SCHEDULES.items():
            pair = mirror_pairs(world, world.window_maps(quakes, edges), [seed, number])
            updated = [_by_window(world, maps, edges) for maps in pair["mirror of unequal totals"]]
            kinds = {
                "made once": partial(_elapsed, world, (noisy, world.area.mirrored(noisy)), edges),
                "updated": lambda look, updated=updated: [model[:look] for model in updated],
            }
            for kind, until in kinds.items():
                looks = _first_clear(until, events, edges, "mirror", number)
                yield f"{kind}, {schedule}", [look is not None for look in looks]


def power(world, replicates, seed=42):
    """The true map against a uniform one, looked at monthly."""
    mean, edges = world.mean_map(DAYS), SCHEDULES["monthly for five years"]
    until = partial(_elapsed, world, (mean, scaled(np.ones(len(mean)), mean)), edges)
    for number, quakes in enumerate(world.truths(replicates, DAYS, seed)):
        events = world.area.targets(quakes, end=DAYS)
        look = _first_clear(until, events, edges, "+", number)[0] or np.inf
        for months in 3, 6, 12, 24, 60:
            observed = to_catalog(events.take(events.day < edges[months]))
            single = outcome(cs.compare(*until(months), observed, seed=number), "+")[0]
            yield f"monitored up to / one look at {months} months", [look <= months, single]
