"""How often the consistency tests fail a true forecast, and a misplaced one.

Usage: python -m benchmarks.levels_tests [PART ...], of made_once, every_catalog, updated,
misplaced, clustered and gridded. It prints the figures behind docs/consistency_levels.md.
"""

import sys
from collections import defaultdict

import numpy as np
from scipy.special import gammaln, xlogy

import csep_scores as cs
from benchmarks import etas_world
from benchmarks.catalog_arrays import DRAWS, SUMMED, TESTS, Table, Trial, pvalue
from benchmarks.etas_world import MIN_MAGNITUDE, THRESHOLDS, WORLDS, YEAR
from csep_scores._simulation import etas
from csep_scores._simulation.catalogs import spontaneous
from csep_scores.consistency.window_sums import StatisticSums

ALPHA = 0.05
MONTH = 30
SIZES = (100, 1000, 10_000)
GRIDDED = {
    "L": cs.poisson_evaluations.likelihood_test,
    "CL": cs.poisson_evaluations.conditional_likelihood_test,
    "S": cs.poisson_evaluations.spatial_test,
    "M": cs.poisson_evaluations.magnitude_test,
    "binary S": cs.binomial_evaluations.binary_spatial_test,
    "binary CL": cs.binomial_evaluations.binary_conditional_likelihood_test,
    "Brier": cs.brier_evaluations.brier_score_test,
}


def spontaneous_events(world, n_catalogs, days, rng):
    rates = np.outer(etas_world.fault_map(), world.magnitude_shares()) * world.yearly_background
    return spontaneous(
        world.model, world.area.grid, rates * days / YEAR, n_catalogs, days=days, rng=rng
    )


def made_once_catalogs(world, truth, n_catalogs, days, rng):
    """The true model's catalogs, given the history before day 0."""
    options = {"days": days, "min_magnitude": MIN_MAGNITUDE, "rng": rng}
    history = truth.take(truth.day < 0)
    triggered = etas.triggered_by_history(world.model, history, n_catalogs, **options)
    first = etas.all_quakes([spontaneous_events(world, n_catalogs, days, rng), triggered])
    return etas.with_aftershocks(world.model, first, **options)


def updated_catalogs(world, truth, n_catalogs, days, rng):
    """The true model's catalogs for each day, given all that happened before its midnight."""
    model = world.model
    # Each parent carries, in place of a catalog, the first day whose forecast knows of it.
    known = truth._replace(catalog=np.floor(truth.day).astype(int) + 1)
    counts = rng.poisson(n_catalogs * etas._expected(model, known, days, MIN_MAGNITUDE))
    parents = known.take(np.repeat(np.arange(len(counts)), counts))
    children = etas._one_aftershock_each(model, parents, days, MIN_MAGNITUDE, rng)
    children = children.take(children.day >= children.catalog)
    first = etas.all_quakes([spontaneous_events(world, n_catalogs, days, rng), children])
    day = first.day.astype(int)
    labels = day * n_catalogs + rng.integers(n_catalogs, size=len(day))
    first = first._replace(day=first.day - day, catalog=labels)
    quakes = etas.with_aftershocks(model, first, days=1, min_magnitude=MIN_MAGNITUDE, rng=rng)
    day, catalog = np.divmod(quakes.catalog, n_catalogs)
    return quakes._replace(day=day + quakes.day, catalog=catalog)


def with_observation(simulated, observed, n_catalogs):
    observed = observed._replace(catalog=np.full(len(observed.cell), n_catalogs))
    return Table(*map(np.concatenate, zip(simulated, observed, strict=True)))


def cut_trials(year, size, threshold):
    """One window of 30 days, 30 daily windows, and 365."""
    month = year.days(0, MONTH)
    for table, windows in (month.as_one_window(), 1), (month, MONTH), (year, YEAR):
        yield Trial(table, windows, size, threshold)


def made_once(world, replicates=1000, sizes=SIZES, seed=1):
    """P-values by (threshold, catalogs, windows, test), for one forecast cut into windows.

    The statistics treat all catalogs alike, so one simulation serves many replicates: one catalog
    after another is the observed one, and the rest are its forecast.
    """
    rng, found = np.random.default_rng(seed), defaultdict(list)
    for size in sizes:
        each = min(replicates, max(100, size // 5))
        for truth in world.truths(replicates // each, 0, seed * size):
            year = Table.of(made_once_catalogs(world, truth, size + 1, YEAR, rng))
            for threshold in THRESHOLDS:
                for trial in cut_trials(year.above(threshold), size + 1, threshold):
                    pvalues = {}
                    for test in SUMMED:
                        sums = trial.sums(test)
                        pvalues[test] = pvalue(sums, sums[:each])
                    if trial.n_windows == 1:
                        pvalues["M"] = [trial.single_magnitude_pvalue(j) for j in range(each)]
                    both = np.array([trial.resampled_pvalues(j, rng) for j in range(each)])
                    pvalues["resampled M"], pvalues["MLL"] = both.T
                    for test, values in pvalues.items():
                        found[threshold, size, trial.n_windows, test].extend(values)
    return found


def every_catalog(world, size=10_000, seed=6):
    """The tests that need no draws, with every one of the catalogs in turn as the observed one."""
    (truth,) = world.truths(1, 0, seed)
    year = Table.of(made_once_catalogs(world, truth, size + 1, YEAR, np.random.default_rng(seed)))
    found = {}
    for threshold in THRESHOLDS:
        for trial in cut_trials(year.above(threshold), size + 1, threshold):
            for test in "N", "S", "PL":
                sums = trial.sums(test)
                found[threshold, size, trial.n_windows, test] = pvalue(sums, sums)
    return found


def updated(world, years=((100, 1000), (1000, 750)), seed=2):
    """The same for forecasts made anew each day, from so many catalogs in so many years.

    Each year gives one replicate of 365 windows, and as many of 30 as make 1,000 in all.
    """
    rng, found = np.random.default_rng(seed), defaultdict(list)
    for size, count in years:
        months = min(12, -(-1000 // count))
        for truth in world.truths(count, YEAR, seed * size + 1):
            simulated = Table.of(updated_catalogs(world, truth, size, YEAR, rng))
            table = with_observation(simulated, Table.of(truth.take(truth.day >= 0)), size)
            for threshold in THRESHOLDS:
                year = table.above(threshold)
                parts = [(year.days(MONTH * month, MONTH), MONTH) for month in range(months)]
                for part, windows in (*parts, (year, YEAR)):
                    trial = Trial(part, windows, size + 1, threshold)
                    pvalues = [trial.drawn_pvalue(test, rng) for test in SUMMED]
                    pvalues += trial.resampled_pvalues(size, rng)
                    # Combined, the plain M-test of updated forecasts is the resampled one.
                    pvalues[TESTS.index("M")] = pvalues[TESTS.index("resampled M")]
                    for test, value in zip(TESTS, pvalues, strict=True):
                        found[threshold, size, windows, test].append(value)
    return found


def misplaced(world, replicates=200, sizes=(100, 1000), seed=3):
    """P-values when the observed events lie half a degree east of where the forecast has them.

    The key 0 for windows is one window of 30 days that is among the busiest 5%.
    """
    rng, found = np.random.default_rng(seed), defaultdict(list)
    (truth,) = world.truths(1, 0, seed)
    others = Table.of(made_once_catalogs(world, truth, 20 * replicates, MONTH, rng))
    busiest = np.argsort(np.bincount(others.catalog))[-replicates:]
    years = Table.of(made_once_catalogs(world, truth, replicates, YEAR, rng))
    for size in sizes:
        year = Table.of(made_once_catalogs(world, truth, size, YEAR, rng))
        month = year.days(0, MONTH)
        for index in range(replicates):
            observed = years.take(years.catalog == index)
            cases = {
                0: (month, others.take(others.catalog == busiest[index])),
                1: (month, observed.days(0, MONTH)),
                MONTH: (month, observed.days(0, MONTH)),
            }
            if size == sizes[0]:
                cases[YEAR] = year, observed
            for windows, (forecast, events) in cases.items():
                moved = events._replace(cell=(events.cell + 5 * etas_world.SMALL.shape[1]) % 400)
                table = with_observation(forecast, moved, size)
                table = table if windows > 1 else table.as_one_window()
                trial = Trial(table, max(windows, 1), size + 1, MIN_MAGNITUDE)
                for test in "S", "PL":
                    sums = trial.sums(test)
                    found[MIN_MAGNITUDE, size, windows, test].append(pvalue(sums, sums[-1]))
    return found


def catalog_with(counts, forecast):
    """Events at the centres of a forecast's bins."""
    bins = np.repeat(np.arange(counts.size), counts.ravel())
    cell, magnitude = np.divmod(bins, len(forecast.magnitudes))
    place, zeros = etas_world.SMALL.centres[cell].T, np.zeros(len(bins), int)
    quakes = etas.Quakes(zeros + 0.5, *place, forecast.magnitudes[magnitude] + 0.1, zeros)
    return etas_world.to_catalog(quakes)


def gridded_statistics(counts, rates):
    """pyCSEP's statistics of windows of counts, and the numbers that each is conditional on."""
    sizes = counts.sum(axis=(1, 2))

    def poisson(counts, rates):
        counts, rates = counts.reshape(len(counts), -1), rates.ravel()
        window, bins = np.nonzero(counts)
        own = counts[window, bins]
        return np.bincount(window, own * np.log(rates[bins]) - gammaln(own + 1), len(counts))

    def normalised(counts, rates):
        return poisson(counts, rates / rates.sum()) + xlogy(sizes, sizes) - sizes, sizes

    def over_active(counts, empty, gains):
        active = counts.reshape(len(counts), -1) > 0
        return empty + active @ gains.ravel(), active.sum(axis=1)

    joint, chance = poisson(counts, rates) - rates.sum(), -np.expm1(-rates)
    cells, cell_rates = counts.sum(axis=2), rates.sum(axis=1)
    return {
        "L": (joint, np.zeros_like(sizes)),
        "CL": (joint, sizes),
        "S": normalised(cells, cell_rates),
        "M": normalised(counts.sum(axis=1), rates.sum(axis=0)),
        "binary S": over_active(cells, -rates.sum(), np.log(np.expm1(cell_rates))),
        "binary CL": over_active(counts, -rates.sum(), np.log(np.expm1(rates))),
        "Brier": over_active(counts, -2 * np.mean(chance**2), (4 * chance - 2) / rates.size),
    }


def gridded(world, settings=((1, YEAR, 1000), (YEAR, MONTH, 200)), seed=4):
    """Combined gridded tests of Poisson counts, for (days in a window, windows, replicates).

    All windows' tests have one seed and 1,000 simulations, which is the hardest case. Windows
    with as many events then have the same simulations. Every twentieth replicate takes a new seed.
    """
    rng, found = np.random.default_rng(seed), defaultdict(list)
    for days, windows, replicates in settings:
        forecast = world.forecast(world.mean_map(days), 0, days)
        rates = forecast.data
        for replicate in range(replicates):
            if replicate % 20 == 0:
                simulated = {}
            sizes = rng.poisson(rates.sum(), windows)
            bins = rng.choice(rates.size, sizes.sum(), p=rates.ravel() / rates.sum())
            keys = np.repeat(np.arange(windows), sizes) * rates.size + bins
            counts = np.bincount(keys, minlength=windows * rates.size).reshape(-1, *rates.shape)
            for test, (statistics, conditions) in gridded_statistics(counts, rates).items():
                sums = StatisticSums(rng, DRAWS)
                # A conditional test of no event has one value, which adds nothing.
                for window in np.flatnonzero((conditions > 0) | (test == "L")):
                    key = test, conditions[window]
                    if key not in simulated:
                        catalog = catalog_with(counts[window], forecast)
                        result = GRIDDED[test](forecast, catalog, 1000, replicate // 20)
                        simulated[key] = result.test_distribution
                    values = np.append(simulated[key], statistics[window])
                    sums.add_values(values, seed=0)
                reference = sums.reference()
                setting = MIN_MAGNITUDE, f"{days} d", windows, test
                found[setting].append(pvalue(reference, reference[-1]))
    return found


def clustered(world, replicates=400, seed=5):
    """The gridded tests of one year, when the forecast is the true mean of clustered events."""
    rng, found = np.random.default_rng(seed), defaultdict(list)
    forecasts = {m: world.forecast(world.mean_map(YEAR, m), 0, YEAR, m) for m in THRESHOLDS}
    for truth in world.truths(replicates, YEAR, seed):
        # The first half of the burn-in is too quiet.
        earlier = etas_world.to_catalog(truth.take(truth.day >= -11 * YEAR))
        for threshold, forecast in forecasts.items():
            observed = etas_world.to_catalog(world.area.targets(truth, threshold))
            results = {
                "N": cs.poisson_evaluations.number_test(forecast, observed),
                "NB N": cs.binomial_evaluations.negative_binomial_number_test(
                    forecast, observed, earlier_catalog=earlier
                ),
            }
            for test in "S", "binary S", "CL", "binary CL":
                results[test] = GRIDDED[test](forecast, observed, DRAWS, rng, workers=1)
            for test, result in results.items():
                found[threshold, "none", 1, test].append(result.pvalue)
    return found


def rejected(pvalues):
    """The percentage of all replicates. One in which the test is not valid is no failure."""
    return 100 * np.mean(np.asarray(pvalues) <= ALPHA + 1e-12)


def print_rows(world, found):
    rows = defaultdict(dict)
    for (*setting, test), pvalues in found.items():
        rows[(*setting, len(pvalues))][test] = rejected(pvalues)
    for index, (setting, rates) in enumerate(sorted(rows.items())):
        if not index:
            print("| World | M | Catalogs | Windows | Replicates |", " | ".join(rates), "|")
        cells = [world.name, *map(str, setting), *(f"{rate:.1f}" for rate in rates.values())]
        print("|", " | ".join(cells), "|", flush=True)


def main(names=()):
    worlds = {
        made_once: WORLDS,
        every_catalog: WORLDS,
        updated: [etas_world.TYPICAL, etas_world.SWARMS],
        misplaced: WORLDS,
        clustered: WORLDS,
        gridded: [etas_world.POISSON],
    }
    parts = {part.__name__: part for part in worlds}
    for name in names or parts:
        print(f"\n{name}")
        for world in worlds[parts[name]]:
            print_rows(world, parts[name](world))


if __name__ == "__main__":
    main(sys.argv[1:])
