"""The Murphy diagram and the score decomposition at the size of Italy's operational forecasts.

    python -m benchmarks.calibration

The rates and events are simulated: 8,993 cells by 5,514 windows. Ten times that needs 10 GB.
"""

import subprocess
import sys
import tempfile
from datetime import datetime, timedelta

import numpy as np
from csep.core import poisson_evaluations
from csep.core.catalogs import CSEPCatalog
from csep.core.forecasts import GriddedForecast

import csep_scores as cs
from benchmarks.gridded import inputs
from benchmarks.measure import apart, header, line, seconds

CELLS = 8993


def simulated(windows):
    rng = np.random.default_rng(0)
    rates = rng.lognormal(-11, 1.5, (windows, CELLS))
    return rng.poisson(rates).astype(np.int32), rates


def on_arrays(windows):
    counts, rates = simulated(windows)

    def run():
        pairs = cs.stats.CountPairs(counts, rates)
        return pairs.murphy(np.geomspace(1e-9, 1, 500)), pairs.decompose()

    return seconds(lambda: np.sort(rates, axis=None), 3), seconds(run, 3)


def on_forecasts(windows):
    counts, rates = simulated(windows)
    region, start = cs.io.load_region("italy"), datetime(2005, 1, 1)
    days = [start + timedelta(days=day) for day in range(windows + 1)]
    forecasts = [
        GriddedForecast(
            *days[day : day + 2], data=row[:, None], region=region, magnitudes=np.array([4.0])
        )
        for day, row in enumerate(rates)
    ]
    first = (start - datetime(1970, 1, 1)) // timedelta(milliseconds=1)
    events = [
        ("", first + day * 86_400_000, *(region.bounds[cell, 1::-1] + 0.05), 10, 4.5)
        for day, cell in np.argwhere(counts)
    ]
    catalog = CSEPCatalog(data=events)
    both = seconds(
        lambda: [f(forecasts, catalog) for f in (cs.murphy_diagram, cs.score_decomposition)], 3
    )
    return seconds(lambda: np.sort(rates, axis=None), 3), both


def against_peer(windows):
    from model_diagnostics.scoring import SquaredError, decompose

    # Its Poisson deviance refuses the zeros that recalibration gives on sparse counts.
    counts, rates = (array.ravel() for array in simulated(windows))
    peer = seconds(lambda: decompose(counts, rates, scoring_function=SquaredError()))
    return peer, seconds(lambda: cs.stats.CountPairs(counts, rates).decompose(score="quadratic"), 3)


def demo():
    forecast, catalog = inputs()
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "csep_scores", "demo", "--out", out]
        own = seconds(lambda: subprocess.run(command, check=True, capture_output=True))
    return seconds(lambda: poisson_evaluations.likelihood_test(forecast, catalog, 30_000)), own


def main():
    header("Job", "Peer", "Peer (s)", "Ours (s)", "Ours / peer", "Peak (MB)")
    for label, peer, job in (
        ("Murphy and decomposition, on arrays", "one `numpy.sort`", (on_arrays, 5514)),
        ("The same, 10 x windows", "one `numpy.sort`", (on_arrays, 55_140)),
        ("The same, on 5,514 forecast objects", "one `numpy.sort`", (on_forecasts, 5514)),
        (
            "Decomposition of the quadratic score, 551 windows",
            "`model-diagnostics`",
            (against_peer, 551),
        ),
        (
            "`csep-scores demo`, with start-up and report",
            "pyCSEP's L-test, 30,000 simulations",
            (demo,),
        ),
    ):
        (theirs, ours), peak = apart(*job)
        line(label, peer, theirs, ours, ours / theirs, peak)


if __name__ == "__main__":
    main()
