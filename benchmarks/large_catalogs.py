"""A catalog forecast of 20 million simulated events from magnitude 2.5, of which 0.4% count.

    python -m benchmarks.large_catalogs [--full] [MILLIONS]

Each job starts from the unread file and ends with the N, S and M tests. The bound is pandas'
`read_csv` of the same file in pieces, or a plain read of the binary one. pyCSEP is timed on a
hundredth of the catalogs, and scaled. --full adds gzipped files, and ten times the events through
a gzipped file.
"""

import gzip
import os
import shutil
import sys
import tempfile
import time

import csep
import numpy as np
import pandas as pd
from csep.core import catalog_evaluations as theirs
from csep.core.catalogs import UCERF3Catalog

import csep_scores as cs
from benchmarks.measure import apart, header, line
from csep_scores._core.events import Events

PER_CATALOG = 2000
# The events of so many catalogs are drawn, and then repeated under other numbers.
DISTINCT = 100
MAGNITUDES = np.arange(4.95, 9, 0.1).round(2)
START, END = "2020-01-01", "2021-01-01"
TESTS = ("number_test", "spatial_test", "magnitude_test")


def region():
    return cs.io.load_region("california", magnitudes=MAGNITUDES)


def drawn(rng, size, lowest=2.5):
    corners = region().bounds[rng.integers(2000, 2100, size=size), :2]
    longitude, latitude = (corners + rng.uniform(0.001, 0.099, (size, 2))).round(4).T
    magnitude = (lowest + rng.exponential(1 / np.log(10), size)).round(3)
    times = np.datetime64(START, "ms").astype(int) + rng.integers(365 * 86_400_000, size=size)
    depth = rng.uniform(0, 20, size).round(2)
    return Events(longitude, latitude, magnitude, np.sort(times), depth, np.zeros(size, int))


def write_csv(file, catalogs):
    rng, texts = np.random.default_rng(0), []
    for _ in range(DISTINCT):
        events = drawn(rng, PER_CATALOG)
        times = events.origin_time.astype("M8[ms]").astype("M8[us]").astype(str)
        columns = events.longitude, events.latitude, events.magnitude, times, events.depth
        rows = zip(*(column.tolist() for column in columns), strict=True)
        texts.append("".join(",".join(map(str, row)) + ",ID,\n" for row in rows).encode())
    file.write(b"lon,lat,mag,time_string,depth,catalog_id,event_id\n")
    for number in range(catalogs):
        file.write(texts[number % DISTINCT].replace(b"ID", b"%d" % number))


def write_ucerf3(file, catalogs):
    rng, blocks = np.random.default_rng(0), []
    for _ in range(DISTINCT):
        events = drawn(rng, PER_CATALOG)
        records = np.zeros(PER_CATALOG, UCERF3Catalog._get_catalog_dtype(2))
        for name in ("longitude", "latitude", "magnitude", "origin_time", "depth"):
            records[name] = getattr(events, name)
        blocks.append(b"\0\2" + PER_CATALOG.to_bytes(4, "big") + records.tobytes())
    file.write(catalogs.to_bytes(4, "big"))
    for number in range(catalogs):
        file.write(blocks[number % DISTINCT])


def written(folder, name, catalogs):
    path = f"{folder}/{name}"
    write = write_csv if ".csv" in name else write_ucerf3
    with gzip.open(path, "wb", 1) if name.endswith(".gz") else open(path, "wb") as file:
        write(file, catalogs)
    return path


def observed():
    return drawn(np.random.default_rng(1), 7, lowest=4.95).to_catalog(region=region())


def bare(path):
    if ".csv" in path:
        for _ in pd.read_csv(path, chunksize=2**17):
            pass
        return
    with gzip.open(path) if path.endswith(".gz") else open(path, "rb") as file:
        while file.read(2**23):
            pass


def _pycsep_object(path, **options):
    kind = "ascii" if ".csv" in path else "ucerf3"
    return csep.load_catalog_forecast(path, type=kind, region=region(), **options)


def _test(forecast):
    for name in TESTS:
        getattr(cs.catalog_evaluations, name)(forecast, observed())


def from_load_forecast(path):
    _test(cs.io.load_forecast(path, region=region()))


def from_pycsep_object(path):
    _test(_pycsep_object(path))


def evaluate(path):
    with tempfile.TemporaryDirectory() as out:
        options = {"start": START, "end": END, "region": region(), "magnitudes": MAGNITUDES}
        results = cs.experiment.run_experiment(path, observed(), out=out, **options)
    assert not results.failures, results.failures


def pycsep(path):
    forecast = _pycsep_object(path, filters=["magnitude >= 4.95"], apply_filters=True)
    for name in TESTS:
        getattr(theirs, name)(forecast, observed(), verbose=False)


def cpu_seconds(job, path):
    _ = cs.io.load_forecast, cs.catalog_evaluations.number_test  # imports are no part of a job
    start = time.process_time()
    job(path)
    return time.process_time() - start


def main():
    sizes = [float(argument) for argument in sys.argv[1:] if argument != "--full"]
    catalogs = round((sizes[0] if sizes else 20) * 1e6 / PER_CATALOG)
    files = [("f.csv", catalogs), ("f.bin", catalogs)]
    if "--full" in sys.argv:
        files += [("f.csv.gz", catalogs), ("f.bin.gz", catalogs), ("f.csv.gz", 10 * catalogs)]
    header("File", "Events", "GB", "Job", "CPU (s)", "Over the bound", "pyCSEP (s)", "Peak (MB)")
    for name, size in files:
        folder = tempfile.mkdtemp()
        try:
            jobs, peer = {"`load_forecast`": from_load_forecast}, ""
            if not name.endswith(".gz"):
                jobs["pyCSEP's object"] = from_pycsep_object
                peer = 100 * cpu_seconds(pycsep, written(folder, name, size // 100))
            if name == "f.csv":
                jobs["`evaluate`, with its report"] = evaluate
            path = written(folder, name, size)
            facts = name[1:], f"{size * PER_CATALOG:,}", os.path.getsize(path) / 1e9
            bound = cpu_seconds(bare, path)
            for title, job in jobs.items():
                taken, peak = apart(cpu_seconds, job, path)
                line(*facts, title, taken, taken / bound, "" if job is evaluate else peer, peak)
        finally:
            shutil.rmtree(folder)


if __name__ == "__main__":
    main()
