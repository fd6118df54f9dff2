"""A simulated year of daily catalog forecasts: two models of 10,000 catalogs each.

    python -m benchmarks.year [DAYS]

Each day's file holds the events of the Landers forecast's first month (about 60,000), moved into
that day and shuffled among the catalogs. The files need 8 MB of temporary space per day. pyCSEP is
timed on three days of one model, and scaled.
"""

import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import csep
import numpy as np
import pandas as pd
from csep.core import catalog_evaluations

import csep_scores as cs
from benchmarks.measure import apart, header, line, seconds

START = datetime(2020, 1, 1)
MAGNITUDES = np.round(4.95 + 0.1 * np.arange(41), 2)
TESTS = "number_test", "spatial_test", "resampled_magnitude_test", "pseudolikelihood_test"
SAMPLE = 3


def file_of(folder, model, day):
    return (
        folder / model / f"{model}_{START + timedelta(day):%F}_{START + timedelta(day + 1):%F}.csv"
    )


def write_inputs(folder, days):
    events, rng = (
        cs.simulate_catalogs(cs.datasets.landers(), 10_000).loader.held[1],
        np.random.default_rng(0),
    )
    since = (events.origin_time - events.origin_time.min()) // 30
    table = pd.DataFrame(
        {
            "lon": events.longitude,
            "lat": events.latitude,
            "mag": events.magnitude,
            "time_string": np.datetime_as_string(np.datetime64(START, "ms") + since),
            "depth": events.depth,
            "catalog_id": events.catalog,
            "event_id": "",
        }
    )
    observed = []
    for model in "ab":
        (folder / model).mkdir()
        own = table.assign(catalog_id=rng.permutation(10_000)[table["catalog_id"]])
        own = own if model == "a" else own.sample(frac=0.98, random_state=0)
        text = own.sort_values("catalog_id", kind="stable").to_csv(index=False)
        for day in range(days):
            date = f"{START + timedelta(day):%F}"
            file_of(folder, model, day).write_text(text.replace(f"{START:%F}", date))
            if model == "a":
                chosen = table[table["catalog_id"] == rng.integers(10_000)]
                observed.append(
                    chosen.assign(
                        time_string=chosen["time_string"].str.replace(f"{START:%F}", date)
                    )
                )
    pd.concat(observed).assign(catalog_id=0).to_csv(folder / "observed.csv", index=False)


def ours(folder, out, workers, end=None):
    options = {"region": "california", "magnitudes": MAGNITUDES, "n_cat": 10_000, "end": end}
    return seconds(
        lambda: cs.experiment.run_experiment(
            [folder / "a", folder / "b"],
            folder / "observed.csv",
            out=folder / out,
            workers=workers,
            **options,
        )
    )


def pycsep(folder):
    region = cs.io.load_region("california", magnitudes=MAGNITUDES)
    catalog = csep.load_catalog(str(folder / "observed.csv"), region=region)
    dates = catalog.get_epoch_times() // 86_400_000 - (START - datetime(1970, 1, 1)).days

    def run():
        for day in np.unique(dates)[:SAMPLE].tolist():
            observed = type(catalog)(data=catalog.data[dates == day], region=region)
            forecast = csep.load_catalog_forecast(str(file_of(folder, "a", day)), region=region)
            for name in TESTS:
                getattr(catalog_evaluations, name)(forecast, observed)

    return seconds(run) / SAMPLE


def main():
    days = int(sys.argv[1]) if len(sys.argv) > 1 else 365
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_inputs(folder, days + 1)
        per_day = 2 * apart(pycsep, folder)[0]
        header("Run", "Days", "Time (s)", "Ratio", "Peak of any process (MB)")
        line("pyCSEP, the four tests alone (scaled)", days, per_day * days, "", "")
        times = {}
        for label, workers, length in (
            ("One worker", 1, days // 10),
            ("One worker", 1, days),
            ("Two workers", 2, days),
        ):
            out, end = f"{workers}-{length}", START + timedelta(length)
            times[workers], peak = apart(ours, folder, out, workers, end)
            line(label, length, times[workers], per_day * length / times[workers], peak)
        time, peak = apart(ours, folder, out, 1)
        line("One more day, with the report anew", days + 1, time, "", peak)
        print(f"\nTwo workers are {times[1] / times[2]:.2f} times as fast as one.")


if __name__ == "__main__":
    main()
