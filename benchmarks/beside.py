"""This checkout beside another, such as the last release, in turns and on the same inputs.

    python -m benchmarks.beside OTHER [tests] [demo] [italy] [murphy] [bin] [globe] [archive]

All of them take about 20 minutes.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import archive, calibration, globe, gridded, large_catalogs
from benchmarks.measure import apart, header, line, seconds

HERE = Path(__file__).parents[1]


def in_checkout(checkout, function, *arguments):
    """As `apart`, with that checkout's package and these benchmarks."""
    with tempfile.TemporaryDirectory() as first:
        os.symlink(Path(checkout, "csep_scores").resolve(), Path(first, "csep_scores"))
        sys.path.insert(0, first)  # a spawned process starts with this path
        try:
            return apart(function, *arguments)
        finally:
            sys.path.remove(first)


def in_turns(other, turns, function, arguments=lambda name: ()):
    """For the other checkout and for this one: the medians of the value and of the peak memory."""
    runs = [
        [
            np.append(*in_checkout(checkout, function, *arguments(f"{side}{turn}")))
            for side, checkout in (("other", other), ("this", HERE))
        ]
        for turn in range(turns)
    ]
    return np.median(runs, axis=0)


def show(title, times, peaks=("", "")):
    line(title, *times, times[1] / times[0], *peaks)


def four_tests(workers):
    return list(gridded.ours(31, 1, gridded.SIMULATIONS, workers).values())[:4]


def of_tests(other, folder):
    for workers, threads in (2, "two threads"), (1, "one thread"):
        times = in_turns(other, 3, four_tests, lambda _, workers=workers: (workers,)).T
        for name, pair in zip(("L", "CL", "S", "M"), times, strict=False):
            show(f"{name}-test, {threads}", pair)


def demo(out):
    command = [sys.executable, "-m", "csep_scores", "demo", "--out", out]
    return seconds(
        lambda: subprocess.run(command, check=True, capture_output=True, cwd=sys.path[0])
    )


def of_demo(other, folder):
    show("The demo", *in_turns(other, 3, demo, lambda name: (folder / name,)).T)


def of_italy(other, folder):
    models, _, catalog = archive.nineteen_models(folder)
    catalog.region = None
    runs = in_turns(other, 3, archive.evaluate, lambda name: (models, catalog, folder / name, {}))
    show("Nineteen models", *runs.T)


def of_murphy(other, folder):
    _, times, peaks = in_turns(other, 1, calibration.on_forecasts, lambda _: (5514,)).T
    show("Murphy and decomposition, on forecast objects", times, peaks)


def of_bin(other, folder):
    given = large_catalogs.from_load_forecast, large_catalogs.written(folder, "f.bin", 10_000)
    show("A .bin forecast", *in_turns(other, 3, large_catalogs.cpu_seconds, lambda _: given).T)


def of_globe(other, folder):
    given, _ = apart(globe.write_models, folder, 0.1, "h5")
    times, _, peaks = in_turns(other, 1, globe.evaluate, lambda name: (*given, folder / name)).T
    show("Two globes", times, peaks)


def of_archive(other, folder):
    models, catalog, add_a_day = archive.staggered_models(folder, 2000)
    catalog.region, options = None, {"benchmark": "model10", "workers": 2}

    def arguments(name):
        return models, catalog, folder / name, options

    show("50,000 forecasts", *in_turns(other, 1, archive.evaluate, arguments).T)
    add_a_day()
    show("One more day", *in_turns(other, 1, archive.evaluate, arguments).T)


def main():
    other, *chosen = sys.argv[1:]
    jobs = of_tests, of_demo, of_italy, of_murphy, of_bin, of_globe, of_archive
    by_name = {job.__name__.removeprefix("of_"): job for job in jobs}
    header("Job", "The other (s)", "This (s)", "Ratio", "The other's peak (MB)", "This one's")
    for name in chosen or by_name:
        with tempfile.TemporaryDirectory() as folder:
            by_name[name](other, Path(folder))


if __name__ == "__main__":
    main()
