import numpy as np
import pytest
import scipy.stats
from csep.core.forecasts import GriddedForecast

import csep_scores as cs
from csep_scores import rules
from csep_scores.scores import binwise as _binwise

from support import catalog, catalog_of, gridded, simulated

RATES = np.array([[0.5, 0.1], [2.0, 0.3], [1.0, 0.2], [6.0, 0.9]])
COUNTS = np.array([[0, 1], [3, 0], [0, 0], [4, 1]])
AXES = {"space-magnitude": (), "space": (-1,), "magnitude": (-2,), "number": (-2, -1)}
FORECAST = gridded(RATES, magnitudes=[5, 6])
OBSERVED = catalog_of(COUNTS, FORECAST)


def by_definition(y, mean, variance, pmf, quantile, crps):
    p = 1 - pmf(0 * y)
    low, high = quantile(0.025), quantile(0.975)
    return {
        "poisson_score": mean - y * np.log(mean),
        "quadratic_score": (mean - y) ** 2,
        "interval_score": -np.log(np.where(y > 0, p, 1 - p)),
        "brier_score": (p - (y > 0)) ** 2,
        "log_score": -np.log(pmf(y)),
        "crps": crps,
        "dawid_sebastiani_score": (y - mean) ** 2 / variance + np.log(variance),
        "absolute_error": np.abs(quantile(0.5) - y),
        "pinball_score": np.abs(quantile(0.5) - y) / 2,
        "prediction_interval_score": high - low + 40 * ((low - y).clip(0) + (y - high).clip(0)),
    }


@pytest.mark.parametrize("marginal", AXES)
@pytest.mark.parametrize("law", ["poisson", "dispersion", "mixture", "catalogs"])
def test_every_score_equals_its_definition(law, marginal):
    y, x = (np.ravel(a.sum(axis=AXES[marginal])) for a in (COUNTS, RATES))
    forecast, options, k = FORECAST, {"marginal": marginal}, np.arange(400)[:, None]
    if law == "poisson":
        masses = scipy.stats.poisson.pmf(k, x)
    elif law == "dispersion":
        masses, options["dispersion"] = scipy.stats.nbinom.pmf(k, 2, 2 / (2 + x)), 0.5
    elif law == "mixture":
        forecast = cs.PoissonMixture(gridded(RATES * f, magnitudes=[5, 6]) for f in (0.3, 2))
        masses = (scipy.stats.poisson.pmf(k, 0.3 * x) + scipy.stats.poisson.pmf(k, 2 * x)) / 2
    else:
        draws = np.random.default_rng(0).negative_binomial(1, 1 / (1 + RATES), (301, 4, 2))
        forecast = simulated([catalog_of(draw, FORECAST) for draw in draws], FORECAST.region)
        members = draws.sum(axis=AXES[marginal]).reshape(301, -1)
        masses = (members[:, None] == k).mean(axis=0)
    mean, cdf = (k * masses).sum(axis=0), masses.cumsum(axis=0)
    expected = by_definition(
        y,
        mean,
        ((k - mean) ** 2 * masses).sum(axis=0),
        lambda counts: masses[counts, np.arange(len(y))],
        lambda level: (cdf < level).sum(axis=0),
        rules.crps_ensemble(y, members.T) if law == "catalogs" else ((cdf - (y <= k)) ** 2).sum(0),
    )
    for name, values in expected.items():
        result = cs.evaluate(name, forecast, OBSERVED, **options)
        assert result.score == pytest.approx(values.sum(), rel=1e-9, abs=1e-12), name
        if "space" in marginal:
            assert result.per_cell == pytest.approx(values.reshape(4, -1).sum(axis=1)), name


def test_a_variance_names_the_negative_binomial():
    result = cs.log_score(FORECAST, OBSERVED, marginal="number", variance=44)
    assert result.score == pytest.approx(-scipy.stats.nbinom.logpmf(9, 11 / 3, 1 / 4))
    with pytest.raises(cs.InputError, match="must exceed its mean"):
        cs.log_score(FORECAST, OBSERVED, marginal="number", variance=10)


def test_a_set_of_forecasts_is_a_mixture():
    members = [gridded(RATES * f, magnitudes=[5, 6]) for f in (0.3, 2)]
    assert cs.crps(set(members), OBSERVED).score == pytest.approx(
        cs.crps(cs.PoissonMixture(members), OBSERVED).score
    )


def test_a_catalog_forecasts_probability_is_its_share_of_catalogs():
    forecast = simulated([[(0.5, 0.5)] * 10] + [[]] * 9)
    assert cs.brier_score(forecast, catalog()).score == pytest.approx(0.1**2)


@pytest.mark.parametrize(
    "name", ["poisson_score", "interval_score", "log_score", "dawid_sebastiani_score"]
)
@pytest.mark.parametrize("forecast", [gridded([0, 0, 1, 1]), simulated([[(1.5, 0.5)], []])])
def test_a_zero_rate_is_infinite_and_says_what_to_do(name, forecast):
    events = catalog([(0.5, 1.5)])
    remedy = "rate_floor=.*marginal=" if isinstance(forecast, GriddedForecast) else "crps"
    with pytest.warns(cs.InfiniteScoreWarning, match=rf"cell 1 \(.*{remedy}"):
        result = cs.evaluate(name, forecast, events)
    assert (result.score, result.status) == (np.inf, "infinite")
    for remedy in {"rate_floor": 1e-4}, {"marginal": "number"}:
        assert cs.evaluate(name, forecast, events, **remedy).status == "normal"


def test_scores_that_are_not_defined_say_why():
    for result in (
        cs.crps(simulated([[]]), catalog()),
        cs.dawid_sebastiani_score(gridded([0, 1, 1, 1]), catalog()),
        cs.kernel_intensity_score(simulated([[]]), catalog()),
    ):
        assert (result.status, np.isnan(result.score), bool(result.reason)) == (
            "not-valid",
            True,
            True,
        )


def test_an_unknown_option_is_refused():
    with pytest.raises(TypeError, match="margnal"):
        cs.crps(FORECAST, OBSERVED, margnal="space")
    with pytest.raises(cs.InputError, match="'space'"):
        cs.crps(FORECAST, OBSERVED, marginal="spatial")


@pytest.mark.parametrize("name", cs.available(gridded([1] * 4), kind="score")[:10])
@pytest.mark.parametrize(
    "options", [{}, {"marginal": "space", "dispersion": 0.5}, {"magnitude_range": (6, None)}]
)
@pytest.mark.filterwarnings("ignore::csep_scores.ExcludedEventsWarning")
def test_shared_rates_and_small_pieces_change_no_score(name, options, monkeypatch):
    whole = gridded(9 * np.arange(1, 9), magnitudes=[5, 6], days=(0, 9))
    observed = next(cs.simulate_catalogs(whole, 1, seed=0))
    windows = cs.split_windows(whole, "2D", step="1D")
    alone = [cs.evaluate(name, window, observed, **options) for window in windows]
    monkeypatch.setattr(_binwise, "_BINS_AT_ONCE", 3)
    together = cs.evaluate(name, windows, observed, **options)
    assert together.per_window == pytest.approx([each.score for each in alone])
    assert together.per_cell == pytest.approx(np.mean([each.per_cell for each in alone], axis=0))
