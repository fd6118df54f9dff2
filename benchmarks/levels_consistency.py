"""How often the sequence tests and the overall verdict reject a true mean, and a wrong one.

They are parts of `benchmarks.levels`. Run alone, this checks the identity behind them:

    python -m benchmarks.levels_consistency
"""

import numpy as np

import csep_scores as cs
from benchmarks.etas_world import GIANTS, THRESHOLDS, WORLDS, YEAR, to_catalog
from benchmarks.levels_once import DAYS, scaled
from benchmarks.levels_updated import with_a_large_event
from benchmarks.measure import header, line
from csep_scores._forecasts.protocol import expected_rates

poisson = cs.poisson_evaluations


def _with_and_without(world, quakes, threshold, days):
    """The catalog of these days after 20 earlier years, and alone."""
    return {
        "with earlier events": to_catalog(world.area.targets(quakes, threshold, -np.inf, days)),
        "without": to_catalog(world.area.targets(quakes, threshold, 0, days)),
    }


def _verdicts(title, forecast, catalogs, seed, magnitudes=None):
    """`magnitudes` is a magnitude test that has been run."""
    alone = catalogs["without"]
    number = cs.sequence_number_test(forecast, alone, seed=seed)
    magnitudes = magnitudes or poisson.magnitude_test(forecast, alone, seed=seed)
    yield title.format("number"), [number.rejected]
    for name, catalog in catalogs.items():
        place = cs.sequence_spatial_test(forecast, catalog, seed=seed)
        overall = cs.overall_verdict([number, place, magnitudes])
        yield title.format(f"place, {name}"), [place.rejected]
        yield title.format(f"overall, {name}"), [overall.rejected]


def _wrong_numbers(world, mean, threshold, observed, seed):
    """With the classical test and, if there are no clusters, with each event as a sequence."""
    factors = {"a third of the mean": 1 / 3, "five times the mean": 5}
    if is_poisson := not world.model.branching_ratio:
        factors |= {"two thirds of the mean": 1 / 1.5, "1.5 times the mean": 1.5}
    for name, factor in factors.items():
        pair = world.forecast(factor * mean, 0, DAYS, threshold), observed
        yield f"+{name}, M{threshold:g}", [cs.sequence_number_test(*pair, seed=seed).rejected]
        if is_poisson:
            labels = np.arange(observed.event_count)
            alone = cs.sequence_number_test(*pair, seed=seed, sequences=labels)
            yield f"+{name}, M{threshold:g}, each event a sequence", [alone.rejected]
            yield f"+{name}, M{threshold:g}, classical", [poisson.number_test(*pair).rejected]


def made_once(world, replicates, seed=21):
    """Five years, and their first year alone."""
    for number, quakes in enumerate(world.truths(replicates, DAYS, seed)):
        for threshold in THRESHOLDS:
            for days, period in (YEAR, "one year"), (DAYS, "five years"):
                mean = world.mean_map(days, threshold)
                forecast = world.forecast(mean, 0, days, threshold)
                catalogs = _with_and_without(world, quakes, threshold, days)
                yield from _verdicts(f"{period}: {{}}, M{threshold:g}", forecast, catalogs, number)
            observed = catalogs["without"]
            yield f"Poisson N, M{threshold:g}", [poisson.number_test(forecast, observed).rejected]
            classical = poisson.spatial_test(forecast, observed, seed=number)
            yield f"Poisson S, M{threshold:g}", [classical.rejected]
            yield from _wrong_numbers(world, mean, threshold, observed, number)


def wrong_maps(world, replicates, seed=25):
    """Five years. The last case has the first dozen events from magnitude 4.5."""
    for number, quakes in enumerate(world.truths(replicates, DAYS, seed)):
        cases = {f"M{threshold:g}": (threshold, DAYS) for threshold in THRESHOLDS}
        large = world.area.targets(quakes, THRESHOLDS[1]).day
        cases["a dozen events"] = THRESHOLDS[1], large[12] if len(large) > 12 else DAYS
        for case, (threshold, days) in cases.items():
            mean = world.mean_map(DAYS, threshold) * days / DAYS
            maps = {"uniform": np.ones(len(mean)), "the mean squared": mean**2}
            for name, catalog in _with_and_without(world, quakes, threshold, days).items():
                for kind, cells in maps.items():
                    forecast = world.forecast(scaled(cells, mean), 0, days, threshold)
                    result = cs.sequence_spatial_test(forecast, catalog, seed=number)
                    yield f"+{kind}, {name}, {case}", [result.rejected]


def updated(world, replicates, seed=22):
    """A daily ETAS for one year, with the magnitudes tested day by day as in an experiment.

    The maps hold the direct aftershocks of earlier days. One factor adds each day's own, so that
    the number is right on average; it is the true conditional mean only nearly.
    """
    counts = [
        (len(world.area.targets(quakes, end=YEAR).day), world.daily_maps(quakes, YEAR).sum())
        for quakes in world.truths(replicates, YEAR, seed)
    ]
    factor = np.divide(*np.sum(counts, axis=0))
    for number, quakes in enumerate(world.truths(replicates, YEAR, seed)):
        maps, events = factor * world.daily_maps(quakes, YEAR), world.area.targets(quakes, end=YEAR)
        days = [world.forecast(cells, day, day + 1) for day, cells in enumerate(maps)]
        by_day = [
            poisson.magnitude_test(
                days[day], to_catalog(events.take(events.day.astype(int) == day)), seed=int(day)
            )
            for day in np.unique(events.day.astype(int))
        ]
        magnitudes = cs.combine_tests(by_day, seed=number)
        catalogs = _with_and_without(world, quakes, THRESHOLDS[0], YEAR)
        yield from _verdicts("daily: {}", days, catalogs, number, magnitudes)


def after_a_large_event(world, replicates, seed=26, each=10):
    """The true mean from just after an M7, of 1,000 catalogs. Each history serves `each` times."""
    for number, quakes in enumerate(with_a_large_event(world, -(-replicates // each), seed)):
        past = quakes.take(quakes.day < 0)
        history, earlier = to_catalog(past), to_catalog(world.area.targets(past, start=-np.inf))
        for days in 30, YEAR:
            catalogs = world.catalog_forecast(history, 0, days, 1000, 2 * number)
            mean = np.maximum(expected_rates(catalogs)[1].sum(axis=1), world.background_map(days))
            forecast = world.forecast(mean, 0, days)
            for observed in world.catalog_forecast(history, 0, days, each, 2 * number + 1):
                for name, before in ("with earlier events", earlier), ("without", None):
                    options = {"earlier_catalog": before, "seed": number}
                    result = cs.sequence_spatial_test(forecast, observed, **options)
                    yield f"{days} days: place, {name}", [result.rejected]


def of_catalogs(world, replicates, seed=24):
    """The true model's catalogs for one year, from the events before it."""
    catalog_tests = cs.catalog_evaluations
    for number, quakes in enumerate(world.truths(replicates, YEAR, seed)):
        history = to_catalog(quakes.take(quakes.day < 0))
        observed = to_catalog(world.area.targets(quakes, start=-np.inf, end=YEAR))
        for size in 20, 100:
            pair = world.catalog_forecast(history, 0, YEAR, size, number), observed
            by_sequences = {
                "number": cs.sequence_number_test(*pair, seed=number),
                "place": cs.sequence_spatial_test(*pair, seed=number),
            }
            own = [catalog_tests.number_test(*pair), catalog_tests.spatial_test(*pair)]
            own.append(catalog_tests.resampled_magnitude_test(*pair, seed=number))
            verdict = cs.overall_verdict([*by_sequences.values(), *own])
            for aspect, result in (by_sequences | {"overall": verdict}).items():
                yield f"{size} catalogs: {aspect}", [result.rejected]


def identity(world, replicates, threshold, t, seed=23):
    """Values of exp(-t L) * product of (1 + t n) in the western half, which has a mean of 1.

    The columns take n from the true families, from `find_sequences`, and from single events.
    """
    west = world.area.centres[:, 0] < world.area.centres[:, 0].mean()
    expected, values = world.mean_map(DAYS, threshold)[west].sum(), []
    for quakes in world.truths(replicates, DAYS, seed, families=True):
        events = world.area.targets(quakes, threshold, end=DAYS)
        inside = west[world.area.cell_of(events)]
        found = cs.find_sequences(to_catalog(events._replace(catalog=0 * events.catalog)))
        groupings = events.catalog, found, np.arange(len(found))
        logs = [np.log1p(t * np.bincount(labels[inside])).sum() for labels in groupings]
        values.append(np.exp(np.array(logs) - t * expected))
    return np.array(values)


def main():
    header("World", "Magnitude", "t", "Families", "Standard error", "Found", "Single events")
    for world in *WORLDS, GIANTS, WORLDS[0].in_california():
        for threshold, t in (3.0, 0.004), (4.5, 0.1):
            values = identity(world, 1000, threshold, t)
            families, *others = values.mean(axis=0)
            error = values[:, 0].std() / np.sqrt(len(values))
            name = world.name if world in (*WORLDS, GIANTS) else f"large {world.name}"
            line(name, threshold, t, families, error, *others)


if __name__ == "__main__":
    main()
