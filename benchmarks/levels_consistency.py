"""How often the sequence tests and the overall verdict reject a true mean, and a wrong one.

They are parts of `benchmarks.levels`. Run alone, this checks the identity behind them:

    python -m benchmarks.levels_consistency
"""

import numpy as np

import csep_scores as cs
from benchmarks.etas_world import GIANTS, THRESHOLDS, WORLDS, YEAR, to_catalog
from benchmarks.levels_once import DAYS, scaled
from benchmarks.measure import header, line

poisson = cs.poisson_evaluations


def _verdicts(title, forecast, observed, seed, magnitudes=None):
    """`magnitudes` is a magnitude test that has been run."""
    tests = {
        "number": cs.sequence_number_test(forecast, observed, seed=seed),
        "place": cs.sequence_spatial_test(forecast, observed, seed=seed),
        "magnitude": magnitudes or poisson.magnitude_test(forecast, observed, seed=seed),
    }
    for aspect, result in (tests | {"overall": cs.overall_verdict(tests.values())}).items():
        yield title.format(aspect), [result.rejected]


def _wrong_means(world, mean, threshold, observed, seed):
    """With the classical test and, if there are no clusters, with each event as a sequence."""
    numbers = cs.sequence_number_test, poisson.number_test
    places = cs.sequence_spatial_test, poisson.spatial_test
    cases = {
        "a third of the mean: number": (mean / 3, numbers),
        "five times the mean: number": (5 * mean, numbers),
        "uniform: place": (scaled(np.ones(len(mean)), mean), places),
        "too sharp: place": (scaled(mean**2, mean), places),
    }
    if is_poisson := not world.model.branching_ratio:
        cases["two thirds of the mean: number"] = mean / 1.5, numbers
        cases["1.5 times the mean: number"] = 1.5 * mean, numbers
    for name, (cells, (test, classical)) in cases.items():
        pair = world.forecast(cells, 0, DAYS, threshold), observed
        yield f"+{name}, M{threshold:g}", [test(*pair, seed=seed).rejected]
        if is_poisson:
            alone = test(*pair, seed=seed, sequences=np.arange(observed.event_count))
            yield f"+{name}, M{threshold:g}, each event a sequence", [alone.rejected]
            options = {"seed": seed} if classical is poisson.spatial_test else {}
            yield f"+{name}, M{threshold:g}, classical", [classical(*pair, **options).rejected]


def made_once(world, replicates, seed=21):
    """Five years, and their first year alone."""
    for number, quakes in enumerate(world.truths(replicates, DAYS, seed)):
        for threshold in THRESHOLDS:
            mean = world.mean_map(DAYS, threshold)
            for days, period in (YEAR, "one year"), (DAYS, "five years"):
                forecast = world.forecast(world.mean_map(days, threshold), 0, days, threshold)
                observed = to_catalog(world.area.targets(quakes, threshold, end=days))
                yield from _verdicts(f"{period}: {{}}, M{threshold:g}", forecast, observed, number)
            yield f"Poisson N, M{threshold:g}", [poisson.number_test(forecast, observed).rejected]
            classical = poisson.spatial_test(forecast, observed, seed=number)
            yield f"Poisson S, M{threshold:g}", [classical.rejected]
            yield from _wrong_means(world, mean, threshold, observed, number)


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
        yield from _verdicts("daily: {}", days, to_catalog(events), number, magnitudes)


def of_catalogs(world, replicates, seed=24):
    """The true model's catalogs for one year, from the events before it."""
    catalog_tests = cs.catalog_evaluations
    for number, quakes in enumerate(world.truths(replicates, YEAR, seed)):
        history = to_catalog(quakes.take(quakes.day < 0))
        observed = to_catalog(world.area.targets(quakes, end=YEAR))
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
