"""Verdicts on probabilities, alarms and hazard models.

The simulated histories themselves are the truth, so that tied forecasts are known exactly.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.stats import rankdata

import csep_scores as cs
from benchmarks.etas_world import THRESHOLDS, YEAR, time_of, to_catalog
from benchmarks.levels_once import outcome, tied

DAYS, MONTH = 1800, 30


def forecasts_of(world, maps, threshold, kind=cs.ProbabilityForecast):
    """The rows of `maps` are for windows that divide the period."""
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


def probabilities(world, replicates, seed=31):
    histories, area, months = list(world.truths(replicates, DAYS, seed)), world.area, DAYS // MONTH
    for threshold in THRESHOLDS:
        listed = [area.targets(quakes, threshold, end=DAYS) for quakes in histories]
        ending, mean = f", M{threshold:g}", world.mean_map(DAYS, threshold)
        for windows, kind in (1, "once"), (months, "monthly"):
            true = np.mean([counts_by_cell(world, e, windows) > 0 for e in listed], axis=(0, 1))

            def series(cells, kind=cs.ProbabilityForecast, threshold=threshold, windows=windows):
                return forecasts_of(
                    world, np.broadcast_to(cells, (windows, len(area.centres))), threshold, kind
                )

            pairs = {
                n: [*map(series, p)] for n, p in tied_probabilities(world, threshold, true).items()
            }
            # Any fixed order has no skill against the true probabilities.
            no_skill, benchmark = series(mean, cs.AlarmForecast), series(true)
            blurred, noisy = (
                series(x, cs.AlarmForecast) for x in tied_orders(world, threshold, true)
            )
            for number, events in enumerate(listed):
                observed, noise = to_catalog(events), world.noisy_map([seed, number])
                rates = np.broadcast_to(mean / windows / 2, (windows, len(mean))).copy()
                # The monthly forecasts also expect half of the last month's events again.
                for row, last in zip(
                    rates[1:], counts_by_cell(world, events, windows), strict=False
                ):
                    row += area.smoothed(last / 2, 0.7)
                mirror = [
                    series(-np.expm1(-(rates * each).clip(max=7)))
                    for each in (noise, area.mirrored(noise))
                ]
                for name, pair in {"mirror": mirror, **pairs}.items():
                    result = cs.compare(*pair, observed, seed=number)
                    yield f"{name}, {kind}{ending}", outcome(result, name)
                roc = cs.roc_diagram([mirror[0]], observed, benchmark=mirror[1], seed=number)
                yield f"ROC, mirror, {kind}{ending}", is_clear(roc)
                roc = cs.roc_diagram([blurred], observed, benchmark=noisy, seed=number)
                yield f"ROC, blurred/noisy, {kind}{ending}", is_clear(roc)
                molchan = cs.molchan_diagram([no_skill], observed, benchmark=benchmark, seed=number)
                yield f"Molchan, no skill, {kind}{ending}", is_clear(molchan)
                if windows == 1:
                    roc = cs.roc_diagram([no_skill], observed, seed=number)
                    yield f"+ROC, good/random{ending}", is_clear(roc)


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
