"""The power of the verdicts on count forecasts, on the sequences of a real catalog.

    python -m benchmarks.real_aftershocks CATALOG MAINSHOCK_MAGNITUDE

Each forecast is for the week and the month from one day after a large event, within 100 km. The
first half of those events is for training. "generic" gives their counts, and "updated" those of the
third that had the most similar first day. "poisson" has the generic mean and a Poisson range.
"""

import sys
import warnings

import numpy as np
import pandas as pd
import scipy.stats

import csep_scores as cs
from benchmarks.measure import header, line


def forecast_for(event, lowest, days, **stated):
    start, end = (event.time + pd.to_timedelta(each, "D") for each in days)
    table = {"start": start, "end": end, "min_magnitude": lowest, **stated}
    circle = event.longitude, event.latitude, 100
    return cs.CountForecast(table, circle=circle, mainshock_magnitude=event.magnitude)


def main(path, least):
    catalog = cs.io.load_catalog(path)
    events = catalog.to_dataframe()
    events["time"], lowest = (
        pd.to_datetime(events["origin_time"], unit="ms"),
        events.magnitude.min(),
    )
    in_time = events["time"] < events["time"].max() - pd.Timedelta(days=31)
    large = list(events[(events["magnitude"] >= float(least)) & in_time].itertuples())
    windows = [0.001, 1, 1], [1, 8, 31]
    tables = (cs.count_table(forecast_for(e, lowest, windows, median=0), catalog) for e in large)
    counts, half = np.array([table["observed"] for table in tables]), len(large) // 2
    train, days, models = counts[:half], (1, [8, 31]), {"poisson": [], "generic": [], "updated": []}
    lower, upper = scipy.stats.poisson.interval(0.95, train[:, 1:].mean(axis=0))
    for event, first_day in zip(large[half:], counts[half:, 0], strict=True):
        similar = np.argsort(np.abs(np.log1p(train[:, 0]) - np.log1p(first_day)))[: half // 3]
        models["poisson"].append(forecast_for(event, lowest, days, lower=lower, upper=upper))
        for name, rows in ("generic", train), ("updated", train[similar]):
            models[name].append(forecast_for(event, lowest, days, counts=list(rows[:, 1:].T)))
    header("Question", "Sequences", "Verdict", "p")
    for first, second in ("updated", "generic"), ("generic", "poisson"):
        result = cs.compare(models[first], models[second], catalog, seed=0)
        grade = f"{result.grade}, gain {result.gain:.3g}"
        line(f"{first} against {second}", result.n_units, grade, result.pvalue)
    for name, forecasts in models.items():
        test = cs.coverage_test(forecasts, catalog, seed=0)
        line(
            f"coverage of {name}",
            "",
            f"{test.verdict.partition(':')[0]}; {test.reason}",
            test.pvalue,
        )


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        main(*sys.argv[1:])
