"""Comparisons of gridded forecasts that are updated every day, from magnitude 3."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import brentq

import csep_scores as cs
from benchmarks.etas_world import MIN_MAGNITUDE, YEAR, to_catalog
from benchmarks.levels_once import outcome, ranked_table, scaled
from csep_scores._simulation import etas

EXPONENTS = np.array([0.5, 1.0, 1.2, 1.4, 1.7, 2.1, 2.6])
DAYS_AFTER = 7, 30, YEAR


def reshaped(maps, like):
    """The maps with the daily totals of others."""
    return maps * (like.sum(axis=1) / maps.sum(axis=1))[:, None]


def mirror_pair(world, maps, seed):
    noise = world.noisy_map(seed)
    return reshaped(maps * noise, maps), reshaped(maps * world.area.mirrored(noise), maps)


def mirror_pairs(world, maps, seed):
    """With equal totals each day, and with totals that differ wherever a sequence is going on."""
    noise = world.noisy_map(seed)
    unequal = maps * noise, maps * world.area.mirrored(noise)
    return {"mirror": mirror_pair(world, maps, seed), "mirror of unequal totals": unequal}


def by_day(world, maps):
    return [
        world.area.forecast(cells, day, day + 1, [MIN_MAGNITUDE], "model")
        for day, cells in enumerate(maps)
    ]


def _years(world, replicates, seed):
    for quakes in world.truths(replicates, YEAR, seed):
        events = world.area.targets(quakes, end=YEAR)
        yield (
            events,
            (events.day.astype(int), world.area.cell_of(events)),
            world.daily_maps(quakes, YEAR),
        )


def _ties(world, replicates, seed, static):
    """The exponent and the factors of ETAS that make pairs tie, on average over all the years."""
    log_likelihoods, count, total, of_static = np.zeros(len(EXPONENTS)), 0, 0.0, 0.0
    for events, bins, maps in _years(world, replicates, seed):
        count, total = count + len(events.day), total + maps.sum()
        of_static += np.log(static[bins]).sum() - static.sum()
        for index, exponent in enumerate(EXPONENTS):
            sharpened = reshaped(maps.astype("f4") ** np.float32(exponent), maps)
            log_likelihoods[index] += np.log(sharpened[bins]).sum() - maps.sum()

    def times(factor):
        return log_likelihoods[1] + count * np.log(factor) - total * (factor - 1)

    right, curve = count / total, CubicSpline(EXPONENTS, log_likelihoods)
    ties = {
        "sharp": brentq(lambda exponent: curve(exponent) - curve(0.5), 1, EXPONENTS[-1]),
        "high": 1.5 * right,
        "low": brentq(lambda factor: times(factor) - times(1.5 * right), right / 100, right),
    }
    if times(right) > of_static:
        ties["excess"] = brentq(lambda factor: times(factor) - of_static, right, 100 * right)
    return ties


def daily(world, replicates, seed=13):
    """One year, as forecasts and as a table of scores with the catalog."""
    static = np.tile(world.mean_map(YEAR) / YEAR, (YEAR, 1))
    ties = _ties(world, replicates, seed, static)
    for number, (events, bins, maps) in enumerate(_years(world, replicates, seed)):
        pairs = {
            **mirror_pairs(world, maps, [seed, number]),
            "smooth/sharp": [reshaped(maps**power, maps) for power in (0.5, ties["sharp"])],
            "high/low": (ties["high"] * maps, ties["low"] * maps),
            "+ETAS/static": (maps, static),
        }
        if "excess" in ties:
            pairs["static/ETAS too high"] = static, ties["excess"] * maps
        observed = to_catalog(events)
        for name, pair in pairs.items():
            result = cs.compare(*(by_day(world, each) for each in pair), observed, seed=number)
            yield name, outcome(result, name)
            logs, totals = [np.log(m[bins]) for m in pair], [m.sum(axis=1) for m in pair]
            ranking = ranked_table(logs, totals, events, observed, number)
            yield f"{name}, as a table", outcome(ranking, name)


def with_a_large_event(world, replicates, seed):
    """Histories of a year, with an M7 at a random place just before the start."""
    mean = world.mean_map(YEAR)
    for number, quakes in enumerate(world.truths(replicates, YEAR, seed)):
        rng = np.random.default_rng([seed, number, 1])
        place = world.area.centres[rng.choice(len(mean), p=mean / mean.sum())]
        large = etas.Quakes(*(np.array([value]) for value in (-0.001, *place, 7.0, 0)))
        sequence = etas.with_aftershocks(
            world.model, large, days=YEAR, min_magnitude=MIN_MAGNITUDE, rng=rng
        )
        yield etas.all_quakes([quakes, sequence])


def after_a_large_event(world, replicates, seed=14):
    """Mirror pairs from just after an M7, which the observed catalog does not hold."""
    mean = world.mean_map(YEAR)
    for number, quakes in enumerate(with_a_large_event(world, replicates, seed)):
        mirrors = mirror_pairs(world, world.daily_maps(quakes, YEAR), [seed, number])
        updated = {name: [by_day(world, maps) for maps in pair] for name, pair in mirrors.items()}
        noisy = scaled(mean * world.noisy_map([seed, number]), mean)
        for days in DAYS_AFTER:
            observed = to_catalog(world.area.targets(quakes, end=days))
            once = [
                world.area.forecast(cells * days / YEAR, 0, days, [MIN_MAGNITUDE], "model")
                for cells in (noisy, world.area.mirrored(noisy))
            ]
            pairs = {f"{name}, updated": [u[:days] for u in pair] for name, pair in updated.items()}
            for name, models in {"mirror, made once": once, **pairs}.items():
                result = cs.compare(*models, observed, seed=number)
                yield f"{name}, {days} days", outcome(result, "mirror")
