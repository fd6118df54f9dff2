"""What the consistency tests say of a smoothed and a uniform map, on five years at a time.

    python -m benchmarks.real_consistency CATALOG --magnitude 3 --years 1989 2018 [--cell 0.1]
        [--maps FOLDER]

The maps are those of `benchmarks.real_catalogs`, made from earlier events alone. They state no
magnitudes, so the verdict is on number and place.
"""

from pathlib import Path

import matplotlib.pyplot as plt

import csep_scores as cs
from benchmarks.measure import header, line
from benchmarks.real_catalogs import Study, study_parser


def tested(forecast, catalog):
    return [
        cs.poisson_evaluations.number_test(forecast, catalog),
        cs.poisson_evaluations.spatial_test(forecast, catalog, seed=0),
        cs.sequence_number_test(forecast, catalog, seed=0),
        cs.sequence_spatial_test(forecast, catalog, seed=0),
    ]


def main():
    parser = study_parser(__doc__)
    parser.add_argument("--maps", type=Path, help="a folder for the maps of the failing areas")
    given = parser.parse_args()
    study = Study.of(given.catalog, given.magnitude, given.cell)
    first, last = given.years
    header("From", "Map", "Expected", "Events", "N", "S", "Sequence N", "Sequence S", "Verdict")
    for year in range(first, last - 3, 5):
        *forecasts, catalog = study.block(year)
        for forecast in forecasts:
            results = tested(forecast, catalog)
            scan, pvalues = results[-1], (result.pvalue for result in results)
            verdict = cs.overall_verdict(results).verdict
            line(year, forecast.name, scan.expected, scan.n_observed, *pvalues, verdict)
            if given.maps:
                given.maps.mkdir(parents=True, exist_ok=True)
                scan.plot().figure.savefig(given.maps / f"{year}_{forecast.name}.png")
                plt.close()


if __name__ == "__main__":
    main()
