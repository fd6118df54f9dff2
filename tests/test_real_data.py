"""Known answers for real forecasts: pyCSEP's, and the quantiles of Zechar et al. (2013)."""

import csep
import pytest
from csep.utils import datasets

import csep_scores as cs
from csep_scores import catalog_evaluations, poisson_evaluations

SCORES = {
    "poisson_score": (216.646858, 203.746937),
    "quadratic_score": (40.854128, 24.096828),
    "interval_score": (200.537696, 203.692109),
    "brier_score": (27.009919, 24.088442),
}
TESTS = {
    "likelihood_test": ((-219.824912, 0.806), (-203.746937, 0.906)),
    "conditional_likelihood_test": ((-219.824912, 0.699), (-203.746937, 0.017)),
    "spatial_test": ((-149.871400, 0.415), (-134.972764, 0.046)),
    "magnitude_test": ((-26.277322, 0.345), (-27.836512, 0.063)),
}


@pytest.mark.parametrize(("column", "folder"), [(0, "relm"), (1, "california")])
def test_helmstetter(real_data, column, folder):
    forecast = csep.load_gridded_forecast(datasets.helmstetter_aftershock_fname)
    mainshock = cs.io.load_forecast(datasets.helmstetter_mainshock_fname)
    observed = csep.load_catalog(str(real_data / folder / "observed.csv"))
    for name, values in SCORES.items():
        assert cs.evaluate(name, forecast, observed).score == pytest.approx(
            values[column], abs=1e-6
        )
    assert cs.poisson_score(mainshock, observed).score == pytest.approx(
        (218.575866, 201.410053)[column], abs=1e-6
    )
    quantiles = ((0.79256, 0.26114), (0.98222, 0.02799))[column]
    assert poisson_evaluations.number_test(forecast, observed).quantile == pytest.approx(
        quantiles, abs=1e-5
    )
    for name, values in TESTS.items():
        result = cs.evaluate(name, forecast, observed, num_simulations=400_000, seed=0)
        assert result.observed_statistic == pytest.approx(values[column][0], abs=1e-6)
        # The known quantiles are good to 0.006, and ours to three of their own standard errors.
        own_error = 3 * (result.quantile * (1 - result.quantile) / 400_000) ** 0.5
        assert result.quantile == pytest.approx(values[column][1], abs=0.006 + own_error)
    with pytest.warns(cs.AssumptionWarning, match="events cluster.*unequal totals"):
        t = poisson_evaluations.paired_t_test(forecast, mainshock, observed)
    expected = ((0.062226, 5.800761), (-0.097370, -6.730946))[column]
    assert (t.observed_statistic, t.quantile[0]) == pytest.approx(expected, abs=1e-6)
    with pytest.warns(cs.AssumptionWarning):
        w = poisson_evaluations.w_test(forecast, mainshock, observed)
    assert w.observed_statistic == pytest.approx((-3.939473, -4.285714)[column], abs=1e-6)
    assert w.quantile == w.pvalue == pytest.approx((8.166e-05, 1.822e-05)[column], rel=1e-3)


@pytest.mark.filterwarnings("ignore:.* simulated events of:csep_scores.ExcludedEventsWarning")
def test_landers(real_data, landers):
    forecast = csep.load_catalog_forecast(
        datasets.ucerf3_ascii_format_landers_fname,
        region=landers.region,
        start_time=landers.start_time,
        end_time=landers.end_time,
    )
    observed = csep.load_catalog(str(real_data / "landers" / "catalog.json"))
    for name, statistic, quantiles in (
        ("number_test", 19, (0.0805, 0.9316)),
        ("magnitude_test", 0.867480, (0.66261, 0.33739)),
        ("spatial_test", -5.884960, (0.63705, 0.36295)),
        ("pseudolikelihood_test", -83.916732, (0.9831, 0.0169)),
    ):
        result = getattr(catalog_evaluations, name)(forecast, observed)
        assert result.observed_statistic == pytest.approx(statistic, abs=1e-6)
        assert result.quantile == pytest.approx(quantiles, abs=1e-5)
    assert catalog_evaluations.number_test(forecast, observed).test_distribution.mean() == 5.9332
    assert cs.crps(forecast, observed, marginal="number").score == pytest.approx(
        10.046496, abs=1e-6
    )
    with pytest.warns(cs.InfiniteScoreWarning, match="2 more bins"):
        assert cs.poisson_score(forecast, observed).status == "infinite"
    assert cs.poisson_score(forecast, observed, marginal="space").score == pytest.approx(
        83.916732, abs=1e-6
    )
