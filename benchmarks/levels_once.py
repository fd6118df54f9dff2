"""Comparisons of forecasts that are made once, for five years of a simulated world."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import csep_scores as cs
from benchmarks.etas_world import SMALL, START, THRESHOLDS, YEAR, to_catalog
from csep_scores._simulation import etas

DAYS = 5 * YEAR
IN_TABLES = "mirror", "smooth/sharp", "close", "high/low", "shifted/low", "holes", "+true/uniform"


def outcome(result, name):
    """Whether a comparison, or a ranking of "first" and "second", is clear and is "better"."""
    if isinstance(result, cs.RankingResult):
        grade, first_wins = result.pairs["grade"][0], result.table.index[0] == "first"
    else:
        grade, first_wins = result.grade, result.gain > 0
    counts = first_wins or not name.startswith("+")
    return counts and grade in ("ahead", "better"), counts and grade == "better"


def ranked_table(log_rates, totals, events, observed, seed):
    """From two forecasts' log rates at the events and their daily totals, as a table by day."""
    day = events.day.astype(int)
    scores = {
        name: total - np.bincount(day, logs, len(total))
        for name, logs, total in zip(("first", "second"), log_rates, totals, strict=True)
    }
    table = pd.DataFrame(scores, pd.date_range(START, periods=len(totals[0])))
    return cs.rank_scores(table, catalog=observed, seed=seed)


def scaled(cells, like):
    return cells * like.sum() / cells.sum()


def tied(loss, first, family, limits):
    """The first forecast, and the member of a family that is expected to score the same."""
    return first, family(brentq(lambda value: loss(first, family(value)), *limits))


def tied_maps(world, threshold):
    """Unlike maps with equal expected Poisson scores."""
    # The tie is found on a second estimate of the mean, or sharp maps would gain from its noise.
    mean, truth = (world.mean_map(DAYS, threshold, seed) for seed in (0, 1))
    noise, area = world.noisy_map(99), world.area

    def loss(first, second):
        return np.sum(second - first - truth * np.log(second / first))

    def power(exponent):
        return scaled(mean**exponent, mean)

    def with_holes(depth):
        return np.where(mean <= np.quantile(mean, 0.1), mean * np.exp(-depth), mean)

    blurred = scaled(area.smoothed(mean, 2), mean)
    shifted = np.roll(mean.reshape(area.shape), 1, axis=0).ravel()
    pairs = {
        "smooth/sharp": tied(loss, power(0.5), power, (1, 9)),
        "close": tied(loss, power(0.8), power, (1, 9)),
        "high/low": tied(loss, 1.5 * mean, lambda factor: factor * mean, (0.01, 1)),
        "blurred/noisy": tied(loss, blurred, lambda a: scaled(mean * noise**a, mean), (0, 9)),
        "shifted/low": tied(loss, shifted, lambda factor: factor * mean, (0.001, 1)),
    }
    smooth = power(0 if area == SMALL else 0.8)
    if loss(smooth, with_holes(600)) > 0:
        pairs["holes"] = tied(loss, smooth, with_holes, (0, 600))
    worse = {"uniform": power(0), "uniform x 5": 5 * power(0), "true x 3": 3 * mean}
    return pairs | {f"+true/{name}": (mean, rival) for name, rival in worse.items()}


def experiments(world, replicates, thresholds, seed):
    """Each replicate's number, threshold, events and pairs of maps."""
    pairs = {threshold: tied_maps(world, threshold) for threshold in thresholds}
    for number, quakes in enumerate(world.truths(replicates, DAYS, seed)):
        for threshold in thresholds:
            mean = world.mean_map(DAYS, threshold)
            noisy = scaled(mean * world.noisy_map([seed, number]), mean)
            events = world.area.targets(quakes, threshold, end=DAYS)
            mirror = noisy, world.area.mirrored(noisy)
            yield number, threshold, events, {"mirror": mirror, **pairs[threshold]}


def forecasts(world, replicates, seed=11):
    for number, threshold, events, pairs in experiments(world, replicates, THRESHOLDS, seed):
        observed = to_catalog(events)
        for name, maps in pairs.items():
            pair = [world.area.forecast(cells, 0, DAYS, [threshold], name) for cells in maps]
            result = cs.compare(*pair, observed, seed=number)
            yield f"{name}, M{threshold:g}", outcome(result, name)
            if name in ("mirror", "smooth/sharp", "high/low") and threshold == THRESHOLDS[0]:
                yield f"{name}, T-test", [cs.paired_t_test(*pair, observed).rejected]
                months = [cs.split_windows(each, "25D") for each in pair]
                classical = cs.diebold_mariano_test(*months, observed)
                yield f"{name}, Diebold-Mariano", [classical.rejected]
            if name == "+true/uniform":
                lower, upper = result.gain_interval
                gain = maps[0] @ np.log(maps[0] / maps[1])
                yield f"its interval covers, M{threshold:g}", [lower <= gain <= upper]


def tables(world, replicates, seed=12):
    """Some of the same pairs as tables of daily scores, with the catalog."""
    for number, _, events, pairs in experiments(world, replicates, THRESHOLDS[:1], seed):
        cell, observed = world.area.cell_of(events), to_catalog(events)
        for name in filter(pairs.__contains__, IN_TABLES):
            maps = pairs[name]
            logs = [np.log(cells[cell] / DAYS) for cells in maps]
            totals = [np.full(DAYS, cells.sum() / DAYS) for cells in maps]
            yield name, outcome(ranked_table(logs, totals, events, observed, number), name)


def with_a_long_swarm(world, threshold, rng, size=90):
    """Independent events, of which two thirds lie within some 10 km of one random place."""
    mean, area, in_swarm = world.mean_map(DAYS), world.area, 2 * size // 3
    places = area.centres[rng.choice(len(mean), size, p=mean / mean.sum())]
    places += area.cell * rng.uniform(-0.5, 0.5, places.shape)
    places[:in_swarm] = places[0] + rng.normal(0, 0.05, (in_swarm, 2))
    magnitudes = etas.gutenberg_richter(threshold, 7.5, 1.0, rng.random(size))
    quakes = etas.Quakes(rng.uniform(0, DAYS, size), *places.T, magnitudes, np.zeros(size, int))
    return area.targets(quakes.take(np.argsort(quakes.day)), threshold)


def long_swarm(world, replicates, seed=17):
    """Mirror pairs, where one swarm goes on evenly through all five years."""
    mean = world.mean_map(DAYS)
    for number in range(replicates):
        for threshold in THRESHOLDS:
            events = with_a_long_swarm(world, threshold, np.random.default_rng([seed, number, 1]))
            noisy = scaled(mean * world.noisy_map([seed, number]), np.ones(len(events.day)))
            pair = [
                world.area.forecast(cells, 0, DAYS, [threshold], "model")
                for cells in (noisy, world.area.mirrored(noisy))
            ]
            result = cs.compare(*pair, to_catalog(events), seed=number)
            yield f"mirror, M{threshold:g}", outcome(result, "mirror")
