"""Experiments of the size of California's next-day archive and of Italy's, on simulated forecasts.

    python -m benchmarks.archive day       # one day of 391,782 bins, against h5py's read
    python -m benchmarks.archive split     # five years in daily windows, against one window
    python -m benchmarks.archive italy     # 19 models of 8,993 cells and 41 bins, with the report
    python -m benchmarks.archive whole     # 25 models and 50,000 forecasts, on a coarse grid

pyCSEP is timed on a part of each job, with few simulations, and scaled.
"""

import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import csep
import h5py
import numpy as np
from csep.core import poisson_evaluations as theirs
from csep.core.forecasts import GriddedForecast
from csep.utils.stats import poisson_joint_log_likelihood_ndarray
from scipy.ndimage import gaussian_filter1d

import csep_scores as cs
from benchmarks.measure import apart, header, line, seconds

START = datetime(2010, 1, 1)
EDGES = np.round(3.95 + 0.1 * np.arange(51), 2)
EVENTS_PER_DAY = 0.15
SIMULATIONS = 10_000


def smooth_rates(cells, edges, total, seed):
    """One patchy map for all seeds, with each seed's own errors, and Gutenberg-Richter's law."""
    common, own = (np.random.default_rng(each).normal(size=cells) for each in (0, seed + 1))
    by_cell = np.exp(gaussian_filter1d(5 * common + 1.5 * own, 3))
    rates = np.outer(by_cell, 10 ** (edges[0] - edges))
    return rates * total / rates.sum()


def as_forecast(region, edges, rates, days, name=None):
    end = START + timedelta(days)
    return GriddedForecast(START, end, data=rates, region=region, magnitudes=edges, name=name)


def dat_table(region, edges):
    """The columns of a .dat file, with the rates still to be filled in."""
    west, south, east, north = np.repeat(region.bounds, len(edges), axis=0).T
    low = np.tile(edges, len(region.bounds))
    ones = np.ones(len(low))
    return np.column_stack(
        [west, east, south, north, 0 * ones, 30 * ones, low, low + 0.1, ones, ones]
    )


def write_archive(path, region, edges, days, seed, chunks=True):
    table = dat_table(region, edges).astype(np.float32)
    rates = smooth_rates(len(region.bounds), edges, EVENTS_PER_DAY, seed)
    with h5py.File(path, "a") as file:
        for day in days:
            date, rng = START + timedelta(day), np.random.default_rng([seed, day])
            table[:, 8] = (rates * rng.lognormal(0, 0.2, (len(rates), 1))).ravel()
            name = f"{date.year}/{date.month}/M_{date.month}_{date.day}_{date.year}-fromXML_dat"
            file.create_dataset(name, data=table, chunks=chunks, compression=1)


def observed(region, edges, days):
    rates = smooth_rates(len(region.bounds), edges, EVENTS_PER_DAY * days, 99)
    return next(cs.simulate_catalogs(as_forecast(region, edges, rates, days), 1, seed=0))


def size_in_kb(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1000


def read_all(path):
    with h5py.File(path) as file:
        names = []
        file.visit(names.append)
        for name in names:
            if isinstance(file[name], h5py.Dataset):
                file[name][()]


def pycseps_tests(forecast, catalog, few=100):
    """The time of its N, L, CL, S and M tests with our default number of simulations."""
    tests = [theirs.likelihood_test, theirs.conditional_likelihood_test]
    tests += [theirs.spatial_test, theirs.magnitude_test]

    def run(size):
        theirs.number_test(forecast, catalog)
        for test in tests:
            test(forecast, catalog, size, verbose=False)

    once, more = seconds(lambda: run(1)), seconds(lambda: run(1 + few))
    return once + (more - once) * SIMULATIONS / few


def one_day(folder, chunks, few, many):
    """The difference of two runs leaves out what a run costs once."""
    region, path = cs.io.load_region("california"), folder / "model.hdf5"
    write_archive(path, region, EDGES, range(many), 0, chunks)
    catalog = observed(region, EDGES, many)

    def run(days, out):
        options = {"out": folder / out, "end": START + timedelta(days), "workers": 1}
        return seconds(lambda: cs.experiment.run_experiment(path, catalog, report=False, **options))

    run(2, "warm")
    ours = (run(many, "many") - run(few, "few")) / (many - few)
    peer = seconds(lambda: read_all(path), 3) / many
    cache = size_in_kb(folder / "many" / "cache") / many
    return 1000 * peer, 1000 * ours, ours / peer, cache


def day(folder, few=10, many=138):
    header("Chunks", "h5py (ms)", "Ours (ms)", "Ratio", "Cache per day (kB)")
    for name, chunks in ("h5py's default", True), ("Whole rows", (8192, 10)):
        (folder / name).mkdir()
        line(name, *one_day(folder / name, chunks, few, many))
    region = cs.io.load_region("california")
    forecast = as_forecast(region, EDGES, smooth_rates(len(region.bounds), EDGES, 0.15, 0), 1)
    catalog = observed(region, EDGES, 7)
    print(f"\npyCSEP's five tests of a day take {pycseps_tests(forecast, catalog):.3g} s.")


def pycseps_likelihood(window, catalog):
    """Its nearest thing to the Poisson score."""
    limits = [f"origin_time >= {window.start_time.timestamp() * 1000}"]
    limits += [f"origin_time < {window.end_time.timestamp() * 1000}"]
    counts = catalog.filter(limits, in_place=False).spatial_magnitude_counts().ravel()
    rates, hit = window.data.ravel(), np.flatnonzero(counts)
    logs = np.log(rates[hit]) * counts[hit]
    return poisson_joint_log_likelihood_ndarray(logs, counts[hit], rates.sum())


def split(folder):
    forecast = cs.datasets.helmstetter()
    days = cs.split_windows(forecast, "1D")
    catalog = next(cs.simulate_catalogs(forecast, 1, seed=0))
    header("Score", "One window (ms)", f"{len(days):,} windows (ms)", "Ratio")
    for score in cs.poisson_score, cs.interval_score:
        one, many = (seconds(lambda s=score, f=f: s(f, catalog), 101) for f in (forecast, days))
        line(score.__name__, 1000 * one, 1000 * many, many / one)
    one = seconds(lambda: pycseps_likelihood(forecast, catalog), 21)
    many = seconds(lambda: [pycseps_likelihood(window, catalog) for window in days])
    line("pyCSEP's log-likelihood", 1000 * one, 1000 * many, many / one)
    models = [forecast, cs.datasets.helmstetter(aftershocks=False)]
    one, many = (
        evaluate(models, catalog, folder / str(window), {"window": window})
        for window in (None, "1D")
    )
    line("`evaluate` with its report, two models", 1000 * one, 1000 * many, many / one)


def evaluate(models, catalog, out, options):
    return seconds(lambda: cs.experiment.run_experiment(models, catalog, out=out, **options))


def nineteen_models(folder):
    """Their files, the true forecast, and a catalog from it."""
    region, edges = cs.io.load_region("italy"), EDGES[10:]
    table, models = dat_table(region, edges), []
    rows = [" ".join(f"{value:g}" for value in row[:8]) for row in table.tolist()]
    for seed in range(19):
        rates = smooth_rates(len(region.bounds), edges, 12, seed).ravel().tolist()
        models.append(folder / f"model{seed}.dat")
        models[-1].write_text("".join(map("{} {:.6e} 1\n".format, rows, rates)))
    truth = as_forecast(region, edges, smooth_rates(len(region.bounds), edges, 25, 99), 1826)
    return models, truth, next(cs.simulate_catalogs(truth, 1, seed=0))


def italy(folder):
    models, truth, catalog = nineteen_models(folder)
    header("Run", "Time (s)", "Peak (MB)")
    for name, options in ("With the report", {}), ("Without it", {"report": False}):
        runs = [apart(evaluate, models, catalog, folder / f"{name}{n}", options) for n in range(3)]
        line(name, *np.median(runs, axis=0))
    loading = seconds(lambda: csep.load_gridded_forecast(str(models[0])))
    line("pyCSEP, loading and five tests", 19 * (loading + pycseps_tests(truth, catalog)), "")


def on_dask(models, catalog, out, options):
    from distributed import Client, LocalCluster

    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **settings) as cluster, Client(cluster) as client:
        return evaluate(models, catalog, out, options | {"executor": client})


def staggered_models(folder, length):
    """Their files, the catalog, and a function that adds a day to the last five.

    Each model is live for `length` days of twice as many.
    """
    from csep.core.regions import CartesianGrid2D

    origins = np.array([(x, y) for x in range(-125, -113) for y in range(32, 42)], float)
    region, edges = CartesianGrid2D.from_origins(origins, dh=1.0), EDGES[:3]
    models = [folder / f"model{seed}.hdf5" for seed in range(25)]
    for seed, path in enumerate(models):
        first = min(seed, 20) * length // 20
        write_archive(path, region, edges, range(first, first + length), seed)

    def add_a_day():
        for seed in range(20, 25):
            write_archive(models[seed], region, edges, [2 * length], seed)

    return models, observed(region, edges, 2 * length + 1), add_a_day


def whole(folder, length=2000):
    (models, catalog, add_a_day), options = (
        staggered_models(folder, length),
        {"benchmark": "model10"},
    )
    header("Run", "Time (s)", "Peak of any process (MB)", "Cache (MB)")

    def report(name, run, out, **more):
        time, peak = apart(run, models, catalog, folder / out, options | more)
        line(name, time, peak, size_in_kb(folder / out / "cache") / 1000)

    report("Two workers", evaluate, "workers", workers=2)
    report("Dask, two workers", on_dask, "dask")
    add_a_day()
    report("One more day", evaluate, "workers", workers=2)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        parts = {"day": day, "split": split, "italy": italy, "whole": whole}
        parts[sys.argv[1]](Path(name), *map(int, sys.argv[2:]))
