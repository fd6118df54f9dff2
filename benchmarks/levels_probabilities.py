"""Verdicts on probabilities, alarms and hazard models.

The simulated histories themselves are the truth, so that tied forecasts are known exactly.
"""

from functools import partial

import numpy as np
from scipy.optimize import minimize
from scipy.stats import rankdata

import csep_scores as cs
from benchmarks.etas_world import THRESHOLDS, YEAR, time_of, to_catalog
from benchmarks.levels_once import outcome, tied

DAYS, MONTH = 1800, 30


def forecasts_of(world, threshold, windows, maps, kind=cs.ProbabilityForecast):
    """For windows that divide the period, from one map or from a row for each."""
    maps = np.broadcast_to(maps, (windows, len(world.area.centres)))
    edges = np.linspace(0, DAYS, len(maps) + 1)
    region = world.area.forecast(maps[0] * 0, 0, 1, [threshold], "").region
    options = {"region": region, "min_magnitude": threshold}
    return [
        kind(cells, start_time=time_of(start), end_time=time_of(end), **options)
        for cells, start, end in zip(maps, edges, edges[1:], strict=False)
    ]


def counts_by_cell(world, events, windows):
    size = len(world.area.centres)
    bins = (events.day * windows // DAYS).astype(int) * size + world.area.cell_of(events)
    return np.bincount(bins, minlength=windows * size).reshape(windows, size)


def tied_probabilities(world, threshold, true):
    mean = world.mean_map(DAYS, threshold)

    def chance(factor=1.0, exponent=1.0):
        rates = mean**exponent / np.sum(mean**exponent) * true.sum()
        return -np.expm1(-(factor * rates).clip(1e-9, 7))

    def score(stated):
        return -np.sum(true * np.log(stated) + (1 - true) * np.log1p(-stated))

    def loss(first, second):
        return score(second) - score(first)

    factor, power = minimize(lambda x: score(chance(*x)), [1, 1], method="Nelder-Mead").x
    smooth, high = chance(factor, 0.6 * power), chance(1.7 * factor, power)
    return {
        "smooth/sharp": tied(loss, smooth, lambda x: chance(factor, x), (power, 9)),
        "high/low": tied(loss, high, lambda x: chance(x, power), (0.01, factor)),
        "+good/uniform": (chance(factor, power), chance(1, 0)),
    }


def tied_orders(world, threshold, true):
    """A blurred and a noisy map, in which the active cells have the same expected rank."""
    mean, noise = world.mean_map(DAYS, threshold), world.noisy_map(99)

    def loss(first, second):
        return true @ (rankdata(first) - rankdata(second))

    return tied(loss, world.area.smoothed(mean, 3), lambda power: mean * noise**power, (0, 40))


def is_clear(result):
    return [result.status == "normal" and result.table["pvalue"].iloc[0] <= 0.05]


def experiments(world, replicates, seed):
    """For each threshold and number of windows: the true probabilities, a function that makes a
    model of maps, and each replicate's catalog and mirror pair.
    """
    histories, area = list(world.truths(replicates, DAYS, seed)), world.area

    def replicates_of(listed, mean, windows, series):
        for number, events in enumerate(listed):
            noise = world.noisy_map([seed, number])
            rates = np.tile(mean / windows / 2, (windows, 1))
            # The monthly forecasts also expect half of the last month's events again.
            for row, last in zip(rates[1:], counts_by_cell(world, events, windows), strict=False):
                row += area.smoothed(last / 2, 0.7)
            maps = [(rates * each).clip(max=7) for each in (noise, area.mirrored(noise))]
            yield number, to_catalog(events), [series(-np.expm1(-each)) for each in maps]

    for threshold in THRESHOLDS:
        listed = [area.targets(quakes, threshold, end=DAYS) for quakes in histories]
        for windows, kind in (1, "once"), (DAYS // MONTH, "monthly"):
            true = np.mean([counts_by_cell(world, e, windows) > 0 for e in listed], axis=(0, 1))
            series = partial(forecasts_of, world, threshold, windows)
            each = replicates_of(listed, world.mean_map(DAYS, threshold), windows, series)
            yield f"{kind}, M{threshold:g}", threshold, true, series, each


def probabilities(world, replicates, seed=31):
    for ending, threshold, true, series, each in experiments(world, replicates, seed):
        maps = tied_probabilities(world, threshold, true)
        pairs = {name: [*map(series, pair)] for name, pair in maps.items()}
        for number, observed, mirror in each:
            for name, pair in {"mirror": mirror, **pairs}.items():
                yield f"{name}, {ending}", outcome(cs.compare(*pair, observed, seed=number), name)


def areas(world, replicates, seed=31):
    """No fixed order has skill over the true probabilities."""
    for ending, threshold, true, series, each in experiments(world, replicates, seed):
        orders = world.mean_map(DAYS, threshold), *tied_orders(world, threshold, true)
        good, blurred, noisy = (series(order, cs.AlarmForecast) for order in orders)
        truth = series(true)
        for _, observed, mirror in each:
            results = {
                "ROC, mirror": cs.roc_diagram(mirror[:1], observed, benchmark=mirror[1]),
                "ROC, blurred/noisy": cs.roc_diagram([blurred], observed, benchmark=noisy),
                "Molchan, no skill": cs.molchan_diagram([good], observed, benchmark=truth),
            }
            if len(truth) == 1:
                results["+ROC, good/random"] = cs.roc_diagram([good], observed)
            for name, result in results.items():
                yield f"{name}, {ending}", is_clear(result)


def hazard_models(world, replicates, seed=32):
    """The overall verdict on a logic tree around the true rates, and on a dispersed grid."""
    threshold, days = THRESHOLDS[1], 5 * YEAR
    mean = world.mean_map(days, threshold)
    branches = [world.forecast(factor * mean, 0, days, threshold) for factor in (0.5, 1, 1.5)]
    dispersed = world.forecast(mean, 0, days, threshold)
    dispersed.dispersion = np.full(len(mean), 0.5)
    models = {
        "logic tree": cs.PoissonMixture(branches, weights=[0.25, 0.5, 0.25]),
        "dispersion": dispersed,
    }
    tests = cs.sequence_number_test, cs.sequence_spatial_test, cs.poisson_evaluations.magnitude_test
    for number, quakes in enumerate(world.truths(replicates, days, seed)):
        observed = to_catalog(world.area.targets(quakes, threshold, end=days))
        for name, model in models.items():
            results = [test(model, observed, seed=number, num_simulations=999) for test in tests]
            yield name, [cs.overall_verdict(results).rejected]
