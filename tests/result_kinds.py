"""One result of every evaluation and status. Run with a folder, it saves a sample of each kind."""

import sys
from functools import cache

import csep_scores as cs

from support import catalog, gridded, input_warnings

NAME = r"_a <b>&$x_{$ é"


@cache
def one_of_each():
    forecast, events = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
    forecast.name = NAME
    days, flat = (cs.split_windows(f, "1D") for f in (forecast, cs.uniform_forecast(forecast)))
    catalogs = cs.simulate_catalogs(forecast, 30, seed=0)
    extra = {
        "negative_binomial_number_test": [9.0],
        "summary_statistic_score": [lambda c: c.event_count],
    }
    zero, hit = gridded([0, 1, 1, 1], name="zero", days=(0, 1)), catalog([(0.5, 0.5), (1.5, 0.5)])
    ones, results = gridded([1] * 4, days=(0, 1)), {}
    week = {"start": "2020-01-01", "end": "2020-01-08", "min_magnitude": [5, 6]}
    simulated = week | {"counts": [[0, 1, 3, 3, 7], [0, 0, 0, 1, 2]]}
    counts = cs.CountForecast(simulated, name=NAME, circle=(1, 1, 200))
    with input_warnings():
        for entry in cs.registry.evaluations():
            subject = days if "gridded" in entry.forecast_types else catalogs
            subject = counts if entry.forecast_types == ("count",) else subject
            inputs = [flat] * entry.needs_benchmark + [events, *extra.get(entry.name, [])]
            options = {k: v for k, v in (("seed", 0), ("num_simulations", 40)) if entry.accepts(k)}
            results[f"{entry.name}-{entry.forecast_types[0]}"] = entry.function(
                subject, *inputs, **options
            )
        numbers = [cs.poisson_evaluations.number_test(window, events) for window in days]
        return results | {
            "w-drop-in": cs.poisson_evaluations.w_test(days, flat, events),
            "calibration": cs.catalog_evaluations.calibration_test(numbers),
            "combined": cs.combine_tests(numbers, seed=0),
            "overall": cs.overall_verdict([results["sequence_spatial_test-gridded"]]),
            "not-valid-areas": cs.sequence_spatial_test(ones, catalog(), seed=0),
            "infinite-areas": cs.sequence_spatial_test(zero, hit, num_simulations=40, seed=0),
            "interval": cs.bootstrap_interval(days, events, seed=0),
            "ranking": cs.rank_forecasts([days, flat], events, seed=0),
            "power": cs.power(days[0], flat[0], windows=[2, 4], num_experiments=5, seed=0),
            "infinite-score": cs.poisson_score(zero, hit),
            "infinite-windows": cs.poisson_score([zero, ones], [hit, hit]),
            "infinite-test": cs.poisson_evaluations.spatial_test(zero, hit, 20, 0),
            "infinite-comparison": cs.paired_t_test(zero, ones, hit),
            "infinite-ranking": cs.rank_forecasts([zero, ones], hit, seed=0),
            "infinite-decomposition": cs.score_decomposition([zero, ones], hit),
            "infinite-map": cs.deviance_residuals(zero, ones, hit),
            "infinite-pixels": cs.pixel_residuals(zero, hit),
            "not-valid-test": cs.catalog_evaluations.spatial_test(catalogs, catalog()),
            "not-valid-comparison": cs.paired_t_test(zero, ones, catalog()),
            "not-valid-map": cs.voronoi_residuals(ones, catalog()),
        }


SAMPLES = [
    "kernel_intensity_score-gridded",
    "information_gain-gridded",
    "number_test-gridded",
    "pseudolikelihood_test-catalog",
    "ratio_test-gridded",
    "w-drop-in",
    "anytime_valid_test-gridded",
    "ranking",
    "voronoi_residuals-gridded",
    "infinite-score",
    "not-valid-test",
]

if __name__ == "__main__":
    for key in SAMPLES:
        cs.save_result(one_of_each()[key], f"{sys.argv[1]}/{key}.json")
