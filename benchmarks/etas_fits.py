"""How well `fit_etas` fits.

python -m benchmarks.etas_fits coverage [--replicates 100]
python -m benchmarks.etas_fits published SOUTHERN_CALIFORNIA_CATALOG
"""

import argparse
import warnings
from dataclasses import fields

import numpy as np
import pandas as pd

import csep_scores as cs
from benchmarks.etas_world import GIANTS, SWARMS, TYPICAL, WIDE, YEAR, Area, time_of, to_catalog
from benchmarks.measure import header, line

NAMES = [field.name for field in fields(cs.ETAS) if field.name != "max_magnitude"]
# By the code of Mizrahi and co-authors, in the repository of the EarthquakeNPP benchmark
# (output_data_SCEDC_30). It has exp(a m) / (r^2 + D exp(gamma m))^(1 + rho), and Omori's law has
# an exponential taper.
A, LOG10_D, GAMMA, RHO = 1.4963, -0.2908, 0.7332, 0.5991
PUBLISHED = {
    "productivity_exponent": A - GAMMA * RHO,
    "omori_p": 0.9814,
    "omori_c": 10**-2.7091,
    "distance_km": 10 ** (LOG10_D / 2),
    "distance_growth": GAMMA / 2 / np.log(10),
    "distance_exponent": 1 + RHO,
    "b_value": 2.3669 / np.log(10),
    "background events": 1080.9,
}


def fit_in(world, quakes, start, end):
    with warnings.catch_warnings(action="ignore"):
        return cs.fit_etas(
            to_catalog(quakes),
            region=world.background(0, 1).region,
            min_magnitude=3,
            start=time_of(start),
            end=time_of(end),
            max_magnitude=world.model.max_magnitude,
        )


def errors_in_sigmas(world, replicates, years=20, seed=31):
    """As (histories, parameters): the estimate less the truth, over its standard error."""
    rows = []
    for quakes in world.truths(replicates, years * YEAR, seed):
        table = fit_in(world, quakes, 0, years * YEAR).table.loc[NAMES]
        truth = [getattr(world.model, name) for name in NAMES]
        rows.append((table["value"] - truth) / table["standard_error"])
    return np.array(rows)


def against_the_published(path):
    """Southern California from magnitude 3 in 1985 to 2013, with a uniform background."""
    region = Area(-122, 32, (80, 50), 0.1).forecast(np.ones(4000), 0, 1, [3], "").region
    period = {"start": "1985-01-01", "end": "2014-01-01"}
    with warnings.catch_warnings(action="ignore"):
        catalog = cs.io.load_catalog(path)
        # The published fit rounds the magnitudes to 0.1.
        catalog.catalog["magnitude"] = np.floor(catalog.get_magnitudes() * 10 + 0.5) / 10
        fit = cs.fit_etas(catalog, region=region, min_magnitude=3, background="uniform", **period)
    ours = {**fit.table["value"], "background events": fit.background.event_count}
    return pd.DataFrame({"ours": ours, "published": PUBLISHED})


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=["coverage", "published"])
    parser.add_argument("catalog", nargs="?")
    parser.add_argument("--replicates", type=int, default=100)
    given = parser.parse_args()
    if given.part == "published":
        print(against_the_published(given.catalog).to_string(float_format="{:.4g}".format))
    else:
        header("World", *NAMES)
        worlds = {world.name: world for world in (TYPICAL, SWARMS, WIDE, GIANTS)}
        for name, world in (worlds | {"large typical": TYPICAL.in_california()}).items():
            errors = errors_in_sigmas(world, given.replicates)
            covered = 100 * np.mean(np.abs(errors) < 1.96, axis=0)
            biases = np.median(errors, axis=0)
            line(name, *(f"{a:.0f} ({b:+.1f})" for a, b in zip(covered, biases, strict=True)))


if __name__ == "__main__":
    main()
