"""The simulated tests of the Helmstetter forecast against pyCSEP's.

    python -m benchmarks.gridded [--full]

31 simulated events and 100,000 simulations. pyCSEP's slowest tests are timed on fewer
simulations and scaled, unless --full is given, which takes about an hour.
"""

import importlib
import sys

import numpy as np
from csep.core.forecasts import GriddedForecast

import csep_scores as cs
from benchmarks.measure import apart, header, line, seconds
from csep_scores._core.regions import cartesian_region

SIMULATIONS = 100_000
TESTS = {
    "L": ("poisson", "likelihood_test", 5000),
    "CL": ("poisson", "conditional_likelihood_test", 5000),
    "S": ("poisson", "spatial_test", SIMULATIONS),
    "M": ("poisson", "magnitude_test", SIMULATIONS),
    "binary CL": ("binomial", "binary_conditional_likelihood_test", 200),
    "Brier": ("brier", "brier_score_test", 500),
}


def inputs(events=31, copies=1):
    forecast = cs.datasets.helmstetter()
    if copies > 1:
        bounds = np.vstack(
            [forecast.region.bounds + np.array([13, 0, 13, 0]) * k for k in range(copies)]
        )
        rates = np.tile(forecast.data / copies, (copies, 1))
        forecast = GriddedForecast(
            data=rates, region=cartesian_region(bounds), magnitudes=forecast.magnitudes
        )
    catalog = next(
        c
        for c in cs.simulate_catalogs(forecast.scale(events / 31), 2000, seed=0)
        if c.event_count == events
    )
    return forecast, catalog


def ours(events, copies, simulations, workers=None):
    forecast, catalog = inputs(events, copies)
    options = {"num_simulations": simulations, "seed": 1, "workers": workers}
    return {
        label: seconds(lambda name=name: cs.evaluate(name, forecast, catalog, **options), 7)
        for label, (_, name, _) in TESTS.items()
    }


def pycsep(full):
    forecast, catalog = inputs()
    times = {}
    for label, (module, name, sample) in TESTS.items():
        test = getattr(importlib.import_module(f"csep.core.{module}_evaluations"), name)
        size = SIMULATIONS if full else sample
        times[label] = (
            seconds(lambda t=test, n=size: t(forecast, catalog, n, seed=1)) * SIMULATIONS / size
        )
    return times


def main():
    theirs, _ = apart(pycsep, "--full" in sys.argv)
    base, peak = apart(ours, 31, 1, SIMULATIONS)
    alone, _ = apart(ours, 31, 1, SIMULATIONS, 1)
    larger = [
        apart(ours, *size)
        for size in ((31, 1, 10 * SIMULATIONS), (310, 1, SIMULATIONS), (31, 10, SIMULATIONS))
    ]
    header(
        "Test",
        "pyCSEP (s)",
        "Ours (s)",
        "Ratio",
        "On one thread",
        "Time at 10 x simulations",
        "10 x events",
        "10 x cells",
    )
    for label, time in base.items():
        growth = [f"{times[label] / time:.1f} x" for times, _ in larger]
        line(
            label, theirs[label], time, theirs[label] / time, theirs[label] / alone[label], *growth
        )
    line("Peak memory (MB)", "", peak, "", "", *(memory for _, memory in larger))


if __name__ == "__main__":
    main()
