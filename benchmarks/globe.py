"""The globe at 0.1 degree with 31 magnitude bins (1.6 GB of simulated rates) and 1,000 events.

    python -m benchmarks.globe [--full] [CELL_SIZE]

The bound is one `rates.sum()`. pyCSEP is timed on cells of 1 degree and 10 simulations, and scaled
by the numbers of bins and simulations. --full adds `evaluate` on files of text, which take 20 GB of
disk.
"""

import os
import sys
import tempfile
import time
from datetime import datetime

import h5py
import numpy as np
from csep.core import poisson_evaluations as theirs
from csep.core.forecasts import GriddedForecast
from csep.core.regions import global_region

import csep_scores as cs
from benchmarks.measure import apart, header, line

MAGNITUDES = np.arange(5.95, 9, 0.1).round(2)
START, END = datetime(2020, 1, 1), datetime(2025, 1, 1)
EVENTS, SIMULATIONS = 1000, 1000


def cpu_seconds(function):
    start = time.process_time()
    function()
    return time.process_time() - start


def forecast_on(region, sharpness=8):
    """Belts of high rates around the globe, with Gutenberg-Richter magnitudes."""
    longitude, latitude = np.radians(region.bounds[:, :2].T + region.dh / 2)
    belts = np.cos(5 * latitude + 2 * np.sin(3 * longitude))
    by_cell, by_magnitude = np.exp(sharpness * belts) * np.cos(latitude), 10**-MAGNITUDES
    rates = np.outer(by_cell * EVENTS / by_cell.sum(), by_magnitude / by_magnitude.sum())
    return GriddedForecast(START, END, data=rates, region=region, magnitudes=MAGNITUDES, name="m")


def observed(forecast):
    return next(cs.simulate_catalogs(forecast, 1, seed=0))


def ours(size):
    times = {"The region": cpu_seconds(lambda: cs.io.load_region("global", cell_size=size))}
    forecast = forecast_on(cs.io.load_region("global", cell_size=size))
    bound = min(cpu_seconds(forecast._data.sum) for _ in range(3))
    times["`simulate_catalogs`, 1,000"] = cpu_seconds(lambda: cs.simulate_catalogs(forecast))
    pair, tests = (forecast, observed(forecast)), cs.poisson_evaluations
    jobs = {
        "Poisson score": lambda: cs.poisson_score(*pair),
        "Interval score": lambda: cs.interval_score(*pair),
        "CL-test": lambda: tests.conditional_likelihood_test(*pair, SIMULATIONS, seed=1),
        "L-test": lambda: tests.likelihood_test(*pair, SIMULATIONS, seed=1),
        "S-test": lambda: tests.spatial_test(*pair, SIMULATIONS, seed=1),
        "Sequence N-test": lambda: cs.sequence_number_test(*pair, seed=1),
        "Sequence S-test": lambda: cs.sequence_spatial_test(*pair, seed=1),
    }
    return times | {title: cpu_seconds(job) for title, job in jobs.items()}, bound


def pycsep(size):
    more_bins = size**-2
    times = {"The region": cpu_seconds(lambda: global_region(1)) * more_bins}
    forecast = forecast_on(cs.io.load_region("global"))
    catalog = observed(forecast)
    tests = {"CL-test": theirs.conditional_likelihood_test, "L-test": theirs.likelihood_test}
    for title, test in tests.items():
        few, more = (cpu_seconds(lambda t=test, n=n: t(forecast, catalog, n)) for n in (1, 11))
        times[title] = (more - few) / 10 * SIMULATIONS * more_bins
    return times


def write_hdf5(path, forecast):
    corners = forecast.region.bounds[:, [0, 1, 0, 3, 2, 3, 2, 1]].reshape(-1, 4, 2)
    with h5py.File(path, "w") as file:
        file["rates"], file["magnitudes"], file["bboxes"] = forecast._data, MAGNITUDES, corners


def as_text(rates):
    """The bytes of each rate, with three digits. NumPy's own writer would take many minutes."""
    power = 2 - np.floor(np.log10(rates)).astype(int)
    digits = (rates * 10.0**power).astype(int).clip(100, 999)
    text = np.tile(np.frombuffer(b"000e-00", "u1"), (*rates.shape, 1))
    for place, value in enumerate([digits // 100, digits // 10, digits]):
        text[..., place] += (value % 10).astype("u1")
    text[..., 5:] += np.stack(np.divmod(power, 10), axis=-1).astype("u1")
    return text


def cells_as_text(forecast, before, after):
    """Each cell's edges and its rates, with one text before each rate and one after."""
    edges = forecast.region.bounds[:, [0, 2, 1, 3]]
    around = [np.array(texts, "S").view("u1").reshape(len(texts), -1) for texts in (before, after)]
    for start in range(0, len(edges), 10_000):
        rates = as_text(forecast._data[start : start + 10_000])
        left, right = (np.broadcast_to(part, (len(rates), *part.shape)) for part in around)
        rows = np.concatenate([left, rates, right], axis=2)
        for cell, row in zip(edges[start : start + 10_000].tolist(), rows, strict=True):
            yield tuple(cell), row.tobytes().replace(b"\0", b"")


def write_csv(path, forecast):
    """A cell a row."""
    names = ["lon_min", "lon_max", "lat_min", "lat_max", *map(str, MAGNITUDES)]
    size = len(MAGNITUDES)
    with open(path, "wb") as file:
        file.write(",".join(names).encode() + b"\n")
        for cell, rates in cells_as_text(forecast, [","] * size, [""] * (size - 1) + ["\n"]):
            file.write(b"%g,%g,%g,%g" % cell + rates)


def write_dat(path, forecast):
    """A bin a row."""
    bins = [f"CELL 0 70 {low:.2f} {low + 0.1:.2f} " for low in MAGNITUDES]
    with open(path, "wb") as file:
        for cell, rows in cells_as_text(forecast, bins, [" 1\n"] * len(bins)):
            file.write(rows.replace(b"CELL", b"%g %g %g %g" % cell))


WRITERS = {"h5": write_hdf5, "csv": write_csv, "dat": write_dat}


def write_models(folder, size, suffix):
    region, paths = cs.io.load_region("global", cell_size=size), []
    for name, sharpness in ("smooth", 6), ("sharp", 8):
        paths.append(f"{folder}/{name}.{suffix}")
        forecast = forecast_on(region, sharpness)
        WRITERS[suffix](paths[-1], forecast)
    catalog = observed(forecast)
    catalog.region = None
    return paths, catalog


def evaluate(paths, catalog, out):
    start, cpu = time.perf_counter(), time.process_time()
    results = cs.experiment.run_experiment(paths, catalog, out=out, start=START, end=END)
    assert not results.failures, results.failures
    return time.perf_counter() - start, time.process_time() - cpu


def main():
    sizes = [float(argument) for argument in sys.argv[1:] if argument != "--full"]
    size = sizes[0] if sizes else 0.1
    (times, bound), peak = apart(ours, size)
    peer, _ = apart(pycsep, size)
    header("Job", "CPU (s)", "Over one `rates.sum()`", "pyCSEP, scaled (s)")
    for title, taken in times.items():
        line(title, taken, taken / bound, peer.get(title, ""))
    line("Peak memory of all these (MB)", peak, "", "")
    header("`evaluate` with its report, two models", "GB each", "Time (s)", "CPU (s)", "Peak (MB)")
    for suffix in WRITERS if "--full" in sys.argv else ["h5"]:
        with tempfile.TemporaryDirectory() as folder:
            (paths, catalog), _ = apart(write_models, folder, size, suffix)
            taken, peak = apart(evaluate, paths, catalog, f"{folder}/out")
            line(f"From .{suffix} files", os.path.getsize(paths[0]) / 1e9, *taken, peak)


if __name__ == "__main__":
    main()
