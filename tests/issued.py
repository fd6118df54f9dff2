"""Aftershock forecasts in the USGS's layout, and simulated sequences for them."""

import json

import numpy as np
import scipy.stats

import csep_scores as cs

from support import catalog, day

LEVELS = [round(level / 40, 3) for level in range(1, 40)]
WINDOWS = {"1 Day": 1, "1 Week": 7}


def milliseconds(days):
    return round(day(days).timestamp() * 1000)


def law_of(mean):
    """Poisson counts whose rate has a gamma law of shape 2."""
    return scipy.stats.nbinom(2, 2 / (2 + mean))


def mean_count(days, magnitude):
    return 8 * days**0.5 * 10 ** (3 - magnitude)


def usgs_document(*, start=0.0, east=0.0, factor=1.0, **parameters):
    def bin_of(days, magnitude):
        law = law_of(factor * mean_count(days, magnitude))
        fractiles = law.ppf(LEVELS).astype(int).tolist()
        return {
            "magnitude": magnitude,
            "p95minimum": fractiles[0],
            "p95maximum": fractiles[-1],
            "probability": round(law.sf(0), 4),
            "median": fractiles[19],
            "fractileValues": fractiles,
        }

    area = {"regionCenterLat": 0.0, "regionCenterLon": east, "regionRadius": 100.0}
    own = {"magMain": 6.5, "Mcat": 2.5, "regionType": "circle", **area, **parameters}
    return {
        "creationTime": milliseconds(start) - 1000,
        "model": {"parameters": {key: value for key, value in own.items() if value is not None}},
        "fractileProbabilities": LEVELS,
        "forecast": [
            {
                "timeStart": milliseconds(start),
                "timeEnd": milliseconds(start + days),
                "label": label,
                "bins": [bin_of(days, magnitude) for magnitude in (3.0, 4.0)],
                "aboveMainshockMag": {"magnitude": 6.5, "probability": 0.01},
            }
            for label, days in WINDOWS.items()
        ],
    }


def write_model(folder, sequences, factor=1.0):
    folder.mkdir()
    for index in range(sequences):
        document = usgs_document(east=10.0 * index, factor=factor)
        (folder / f"{index}.json").write_text(json.dumps(document))
    return folder


def true_events(sequences, rng):
    """As (longitude, latitude, magnitude, day), with small events at both ends of the period."""
    events = [(-90.0, 0.0, 3.0, -1.0), (-90.0, 0.0, 3.0, 9.0)]
    for index in range(sequences):
        size = rng.poisson(rng.gamma(2, 0.5) * mean_count(7, 3))
        magnitudes, days = 3 + rng.exponential(1 / np.log(10), size), 7 * rng.random(size) ** 2
        events += [(10.0 * index, 0.0, min(m, 6), t) for m, t in zip(magnitudes, days, strict=True)]
    return sorted(events, key=lambda event: event[3])


def true_catalog(sequences, seed=0):
    return catalog(true_events(sequences, np.random.default_rng(seed)))


def write_events(path, events):
    rows = [f"{day(t).isoformat()},{x},{y},{m:.3f},10" for x, y, m, t in events]
    path.write_text("\n".join(["time,lon,lat,mag,depth", *rows, ""]))
    return path


def one_count(start=0, end=1, magnitude=5, options=None, **stated):
    table = {"start": day(start), "end": day(end), "min_magnitude": magnitude, **stated}
    return cs.CountForecast(table, **{"circle": (0, 0, 100)} | (options or {}))
