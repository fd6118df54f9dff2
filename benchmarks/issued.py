"""Ten thousand aftershock forecasts in the USGS's layout, from the files to the report.

    python -m benchmarks.issued

Two models have ten forecasts for each of 500 simulated sequences, with four windows, five
magnitudes and 197 fractiles. The peer does no more than parse the files with `json`.
"""

import contextlib
import io
import json
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.stats

from benchmarks.measure import apart, header, line, seconds
from csep_scores.cli import main

DAY, START, SEQUENCES = 86_400_000, 1_577_836_800_000, 500
ISSUED, LENGTHS, MAGNITUDES = 0.1 * 2.0 ** np.arange(10), (1, 7, 30, 365), (3, 4, 5, 6, 7)
LEVELS = np.arange(2, 199) / 200


def bins_of(start, days, factor):
    means = [factor * 30 * np.log1p(days / start) * 10.0 ** (3 - m) for m in MAGNITUDES]
    laws = [scipy.stats.nbinom(2, 2 / (2 + mean)) for mean in means]
    fractiles = [law.ppf(LEVELS).astype(int).tolist() for law in laws]
    return [
        {"magnitude": m, "probability": round(law.sf(0), 4), "fractileValues": own}
        | {"p95minimum": own[3], "p95maximum": own[-4]}
        for m, law, own in zip(MAGNITUDES, laws, fractiles, strict=True)
    ]


def write_inputs(folder):
    rng, events = np.random.default_rng(0), []
    factors = {"true": 1, "high": 2}
    bins = {
        (n, t, d): bins_of(t, d, f) for n, f in factors.items() for t in ISSUED for d in LENGTHS
    }
    for number in range(SEQUENCES):
        east, north, origin = 7 * (number % 50) - 170, 7 * (number // 50), START + 5 * number * DAY
        size = rng.poisson(rng.gamma(2, 0.5) * 30 * np.log(5000))
        times = pd.to_datetime(origin + (0.1 * 5000 ** rng.random(size) * DAY).round(), unit="ms")
        magnitudes = (3 + rng.exponential(1 / np.log(10), size)).clip(max=7.5).round(2)
        events.append(pd.DataFrame({"time": times, "lon": east, "lat": north, "mag": magnitudes}))
        area = {"regionCenterLon": east, "regionCenterLat": north, "regionRadius": 100}
        for name, start in ((name, start) for name in factors for start in ISSUED):
            begins = origin + round(start * DAY)
            windows = [
                {"timeStart": begins, "timeEnd": begins + d * DAY, "bins": bins[name, start, d]}
                for d in LENGTHS
            ]
            document = {"creationTime": begins, "model": {"parameters": {"magMain": 8, **area}}}
            document |= {"fractileProbabilities": LEVELS.tolist(), "forecast": windows}
            (folder / name).mkdir(exist_ok=True)
            (folder / name / f"{number}_{begins}.json").write_text(json.dumps(document))
    pd.concat(events).to_csv(folder / "events.csv", index=False)


def evaluate(folder):
    command = ["evaluate", "true", "high", "--catalog=events.csv", "--out=out", "--quiet"]
    with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()):
        taken = seconds(lambda: main(command))
    assert (folder / "out/report.html").exists()
    return taken


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        write_inputs(Path(name))
        paths = list(Path(name).glob("*/*.json"))
        parsing = seconds(lambda: all(json.loads(path.read_bytes()) for path in paths))
        ours, peak = apart(evaluate, Path(name))
    header("Forecasts", "`json` alone (s)", "`evaluate` (s)", "Ratio", "Peak (MB)")
    line(f"{len(paths):,}", parsing, ours, ours / parsing, peak)
