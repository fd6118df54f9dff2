import numpy as np
import pytest
from model_diagnostics.scoring import PoissonDeviance, SquaredError, decompose
from numpy.testing import assert_allclose
from scipy.integrate import trapezoid
from sklearn.isotonic import IsotonicRegression

from csep_scores import InputError, rules, stats


@pytest.fixture
def sample():
    rng = np.random.default_rng(0)
    rates = rng.lognormal(-2, 1.5, 5000).round(2) + 0.01
    return rng.poisson(0.2 + 0.7 * rates), rates


def test_the_murphy_curve_is_the_mean_elementary_score(sample):
    y, x = sample
    t = np.array([0, 0.01, 0.05, 0.3, 1, 2, 2.5, 100])[:, None]
    printed = np.maximum(y - t, 0) - np.maximum(x - t, 0) - (y - x) * (t < x)
    assert_allclose(rules.elementary_score(y, x, t), printed, atol=1e-12)
    assert_allclose(stats.CountPairs(y, x).murphy(t.ravel()), printed.mean(axis=1), atol=1e-12)


def test_its_area_is_the_poisson_score_less_a_perfect_forecasts(sample):
    y, x = sample
    logs = np.linspace(-25, 5, 400_000)
    area = trapezoid(stats.CountPairs(y, x).murphy(np.exp(logs)), logs)
    assert area == pytest.approx(
        (rules.poisson_score(y, x) - rules.poisson_score(y, y)).mean(), 1e-4
    )


def test_the_decomposition_equals_model_diagnostics(sample):
    pairs = stats.CountPairs(*sample)
    # Their Poisson deviance is twice our score, up to a term that the forecast does not touch.
    for score, theirs, factor in (
        ("poisson", PoissonDeviance(), 2),
        ("quadratic", SquaredError(), 1),
    ):
        ours = pairs.decompose(score=score)
        peer = decompose(*sample, scoring_function=theirs).row(0, named=True)
        perfect = rules.poisson_score(sample[0], sample[0]).mean() * (score == "poisson")
        assert factor * ours.miscalibration == pytest.approx(peer["miscalibration"], 1e-9)
        assert factor * ours.discrimination == pytest.approx(peer["discrimination"], 1e-9)
        assert factor * (ours.uncertainty - perfect) == pytest.approx(peer["uncertainty"], 1e-9)
        assert factor * (ours.score - perfect) == pytest.approx(peer["score"], 1e-9)


def test_the_curve_is_isotonic_regression_with_ties_and_zeros(sample):
    y, x = sample[0], sample[1] - 0.01
    expected = IsotonicRegression().fit_transform(x, y)
    pairs = stats.CountPairs(y, x)
    assert_allclose(pairs.recalibrated(x), expected)
    assert pairs.decompose().miscalibration == np.inf
    assert np.isfinite(pairs.decompose().discrimination)


def test_no_events_and_bad_rates():
    parts = stats.CountPairs([0, 0], [0.0, 0.5]).decompose()
    assert (parts.score, parts.miscalibration, parts.discrimination) == (0.25, 0.25, 0)
    with pytest.raises(InputError, match="finite"):
        stats.CountPairs([0, 0], [np.nan, 0.5])
