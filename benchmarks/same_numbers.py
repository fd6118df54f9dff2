"""Whether two checkouts give the same seeded results and the same results.csv.

    python -m benchmarks.same_numbers write before.json     # with the earlier checkout installed
    python -m benchmarks.same_numbers write after.json
    python -m benchmarks.same_numbers compare before.json after.json

It runs every registered evaluation on simulated forecasts of each type, whole and in windows, and
then four experiments. The comparison lists each value of the first file that has changed.
"""

import json
import sys
import tempfile
import warnings
from datetime import datetime, timedelta

import numpy as np
from csep.core.forecasts import GriddedForecast
from csep.core.regions import CartesianGrid2D

import csep_scores as cs

START = datetime(2020, 1, 1)
REQUIRED = {
    "negative_binomial_number_test": [4000.0],
    "summary_statistic_score": [lambda catalog: catalog.event_count],
}
VARIANTS = [
    {},
    {"marginal": "space", "rate_floor": 1e-3},
    {"magnitude_range": (5.5, None)},
]


def gridded(name, seed, days=(0, 24)):
    origins = np.array([(x, y) for x in range(5) for y in range(4)], float)
    rates = np.outer(np.random.default_rng(seed).lognormal(0.5, 0.7, 20), [0.7, 0.2, 0.1])
    return GriddedForecast(
        *(START + timedelta(day) for day in days),
        data=rates * (days[1] - days[0]) / 24,
        region=CartesianGrid2D.from_origins(origins, dh=1.0),
        magnitudes=np.array([5.0, 5.5, 6.0]),
        name=name,
    )


def models(name, seed):
    grid = gridded(name, seed)
    catalogs = cs.simulate_catalogs(grid, 400, seed=seed)
    daily = [gridded(name, seed + day, (day, day + 4)) for day in range(0, 24, 4)]
    return {
        "grid": grid,
        "split grid": cs.split_windows(grid, "1D"),
        "overlapping": cs.split_windows(grid, "3D", step="1D"),
        "updated grid": daily,
        "catalogs": catalogs,
        "split catalogs": cs.split_windows(catalogs, "6D"),
        "updated catalogs": [cs.simulate_catalogs(each, 300, seed=seed) for each in daily],
        "mixture": cs.PoissonMixture([grid, gridded(name, seed + 1)], name=name),
        "counts": issued(name, seed),
    }


def issued(name, seed):
    """Count forecasts for twelve areas, with simulated counts."""
    rng, forecasts = np.random.default_rng(seed), []
    for index, (x, y) in enumerate(np.ndindex(4, 3)):
        ends = [START + timedelta(days) for days in (6, 24)]
        counts = [rng.poisson(rng.gamma(4, mean / 4, 200)) for mean in (0.5, 2)]
        table = {"start": START, "end": ends, "min_magnitude": 5.0, "counts": counts}
        box = x, y, x + 1, y + 1
        forecasts.append(cs.CountForecast(table, name=name, box=box, sequence=f"area {index}"))
    return forecasts


def outcome(function, *inputs, **options):
    try:
        saved = function(*inputs, **options).to_dict()
    except cs.InputError as error:
        return str(error)
    del saved["csep_scores"]["versions"]
    return saved


def evaluations(first, second, observed):
    for form in first:
        for name in cs.available(first[form]):
            entry = cs.registry.lookup(name, first[form])
            inputs = [first[form], *[second[form]] * entry.needs_benchmark, observed]
            inputs += REQUIRED.get(name, [])
            fixed = {k: v for k, v in (("seed", 3), ("num_simulations", 60)) if entry.accepts(k)}
            passes_on = entry.accepts("score") and name != "score_decomposition"
            for variant in VARIANTS:
                if passes_on or all(map(entry.accepts, variant)):
                    key = f"{name}, {form}, {variant}"
                    yield key, outcome(cs.evaluate, name, *inputs, **fixed, **variant)
        pair = {"A": first[form], "B": second[form]}
        yield f"ranking, {form}", outcome(cs.rank_forecasts, pair, observed, seed=1)
        yield f"interval, {form}", outcome(cs.bootstrap_interval, first[form], observed, seed=1)
    options = {"windows": [3, 9], "num_experiments": 10, "seed": 1}
    yield "power", outcome(cs.power, first["grid"], second["grid"], **options)


def experiments(first, second, observed):
    runs = {
        "one window": ([first["grid"], second["catalogs"]], {}),
        "split": ([first["grid"], second["grid"]], {"window": "1D", "max_magnitude": 6.0}),
        "updated": ([first["updated catalogs"], second["updated grid"]], {}),
        "counts": ([first["counts"], second["counts"]], {}),
    }
    for name, (pair, options) in runs.items():
        with tempfile.TemporaryDirectory() as out:
            results = cs.experiment.run_experiment(
                pair, observed, out=out, num_simulations=3000, report=False, **options
            )
        for row in results.table.to_dict("records"):
            yield (
                f"{name}, {row['model']}, {row['evaluation']}, {row['scope']}, {row['start']}",
                row,
            )


def differences(before, after, path=""):
    if isinstance(before, dict) and isinstance(after, dict):
        for key, value in before.items():
            yield from differences(value, after.get(key, "absent"), f"{path} / {key}")
    elif isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        found = (
            d for old, new in zip(before, after, strict=True) for d in differences(old, new, path)
        )
        yield from [first] if (first := next(found, None)) else []
    elif isinstance(before, float) and isinstance(after, int | float):
        if not np.isclose(before, after, rtol=1e-10, atol=1e-12, equal_nan=True):
            yield f"{path}: {before} is now {after}"
    elif before != after:
        yield f"{path}: {str(before)[:100]} is now {str(after)[:100]}"


def main(command, *paths):
    if command == "write":
        warnings.simplefilter("ignore")
        first, second = models("A", 1), models("B", 100)
        observed = next(cs.simulate_catalogs(first["grid"], 1, seed=7))
        values = dict(
            [*evaluations(first, second, observed), *experiments(first, second, observed)]
        )
        with open(paths[0], "w") as file:
            json.dump(values, file)
        return 0
    with open(paths[0]) as first, open(paths[1]) as second:
        before, after = json.load(first), json.load(second)
    changed = list(differences(before, after))
    print(*changed, f"{len(changed)} values differ in {len(before)} results and rows", sep="\n")
    return 1 if changed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
