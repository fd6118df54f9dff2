"""What the consistency tests say of the baselines, and how those rank, five years at a time.

    python -m benchmarks.real_consistency CATALOG --magnitude 3 --years 1989 2018 [--cell 0.1]
        [--maps FOLDER]

The baselines have one magnitude bin, so the verdict is on number and place; their b-value is tested
apart. The gains are per earthquake, in weekly windows.
"""

import copy
import warnings
from itertools import pairwise
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from csep.core.forecasts import GriddedForecast

import csep_scores as cs
from benchmarks.etas_world import to_catalog
from benchmarks.measure import header, line
from benchmarks.real_catalogs import Study, study_parser


def tested(forecast, catalog):
    return [
        cs.poisson_evaluations.spatial_test(forecast, catalog, seed=0),
        cs.sequence_number_test(forecast, catalog, seed=0),
        cs.sequence_spatial_test(forecast, catalog, seed=0),
    ]


def gains_of_baselines(study, year, window):
    """Of ETAS over the smoothed map, and of that over the uniform one."""
    like, catalog = cs.split_windows(study.block(year)[0], window), to_catalog(study.quakes)
    models = [cs.baseline(kind, like, catalog) for kind in ("etas", "smoothed", "uniform")]
    return [cs.compare(*pair, catalog, seed=0) for pair in pairwise(models)]


def fails_in_magnitude(study, year, lowest):
    """The baselines' b-value in bins of 0.1: by the M-test alone, and with the test of b."""
    like, catalog = study.block(year)[0], to_catalog(study.quakes)
    edges = lowest + np.arange(41) / 10
    rates, period = np.ones((len(like.data), len(edges))), (like.start_time, like.end_time)
    like = GriddedForecast(*period, data=rates, region=copy.copy(like.region), magnitudes=edges)
    forecast = cs.baseline("uniform", like, catalog)
    tests = [
        *tested(forecast, catalog),
        cs.poisson_evaluations.magnitude_test(forecast, catalog, seed=0),
    ]
    sizes = cs.magnitude_frequency(forecast, catalog)
    failed = ("magnitude" in cs.overall_verdict(each).findings for each in (tests, [*tests, sizes]))
    return sizes.b_forecast, sizes.b_observed, *failed


def main():
    parser = study_parser(__doc__)
    parser.add_argument("--maps", type=Path, help="a folder for the maps of the failing areas")
    given = parser.parse_args()
    warnings.simplefilter("ignore")
    study = Study.of(given.catalog, given.magnitude, given.cell)
    catalog, years = to_catalog(study.quakes), range(given.years[0], given.years[1] - 3, 5)
    columns = "S", "Sequence N", "Sequence S", "Without earlier events", "Overall", "Verdict"
    header("From", "Map", *columns)
    for year in years:
        like, _, alone = study.block(year)
        for kind in "smoothed", "uniform":
            forecast = cs.baseline(kind, like, catalog)
            results = tested(forecast, catalog)
            cautious = cs.sequence_spatial_test(forecast, alone, seed=0)
            overall = cs.overall_verdict(results)
            line(
                year,
                kind,
                *(each.pvalue for each in (*results, cautious, overall)),
                overall.verdict,
            )
            if given.maps:
                given.maps.mkdir(parents=True, exist_ok=True)
                results[-1].plot().figure.savefig(given.maps / f"{year}_{kind}.png")
                plt.close()
    header("From", "b-value before", "Observed", "Fails the M-test", "With the test of b")
    for year in years:
        line(year, *fails_in_magnitude(study, year, given.magnitude))
    header("From", "ETAS over smoothed", "Grade", "Smoothed over uniform", "Grade")
    for year in years:
        gains = gains_of_baselines(study, year, "7D")
        line(year, *(x for each in gains for x in (each.gain_per_earthquake, each.signed_grade)))


if __name__ == "__main__":
    main()
