"""How often a gridded forecast with b = 1 fails in magnitude, without and with the b-value's test.

    python -m benchmarks.levels_b_value

The magnitudes are simulated, and independent. At the overall level 0.05 they are tested at 0.01.
"""

import warnings
from datetime import datetime

import numpy as np
from csep.core.forecasts import GriddedForecast
from csep.core.regions import CartesianGrid2D

import csep_scores as cs
from benchmarks.measure import header, line

REGION = CartesianGrid2D.from_origins(np.array([[0.0, 0], [0, 1], [1, 0], [1, 1]]), dh=1.0)
B_VALUES = 0.6, 0.8, 1.0, 1.2, 1.4


def forecast_of(b_value, events, edges):
    shares = -np.diff(np.append(10 ** (-b_value * (edges - edges[0])), 0))
    rates, period = np.outer([events / 4] * 4, shares), (datetime(2000, 1, 1), datetime(2005, 1, 1))
    return GriddedForecast(*period, data=rates, region=REGION, magnitudes=edges, name="b")


def failures(b_value, events, edges, size):
    forecast, failed = forecast_of(1, events, edges), []
    catalogs = list(cs.simulate_catalogs(forecast_of(b_value, events, edges), size, seed=7))
    others = cs.sequence_number_test, cs.sequence_spatial_test
    # These two only give the test of magnitudes its share of the level.
    given = [test(forecast, catalogs[0], seed=1) for test in others]
    for seed, catalog in enumerate(catalogs):
        tests = [*given, cs.poisson_evaluations.magnitude_test(forecast, catalog, 2000, seed=seed)]
        both = tests, [*tests, cs.magnitude_frequency(forecast, catalog)]
        failed.append(["magnitude" in cs.overall_verdict(each).findings for each in both])
    return "{:.1%}, {:.1%}".format(*np.mean(failed, axis=0))


def main():
    warnings.simplefilter("ignore")
    header("Events", "Bins", *(f"True b = {b_value}" for b_value in B_VALUES))
    for events, width in (10, 0.1), (10, 1), (100, 0.1), (100, 1), (1000, 0.1):
        edges = np.arange(4, 8.01, width)
        cells = (failures(b, events, edges, 2000 if b == 1 else 300) for b in B_VALUES)
        line(events, str(width), *cells)


if __name__ == "__main__":
    main()
