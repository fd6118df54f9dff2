"""A Poisson mixture with weights."""

import numpy as np
import pytest
from scipy import stats

import csep_scores as cs
from csep_scores.experiment import run_experiment

from support import catalog, catalog_of, gridded, region

RATES = np.array([[0.001, 2, 90, 0], [0.02, 6, 120, 1], [0.5, 0.1, 70, 3]])
COUNTS = np.array([0, 4, 100, 1])


def members(rates=RATES, days=(0, 2)):
    return [gridded(row, days=days) for row in rates]


@pytest.mark.parametrize("weights", [[0.7, 0.1, 0.2], [0, 0.25, 0.75]])
def test_against_the_sums_over_all_counts(weights):
    mixture, k = cs.PoissonMixture(members(), weights=weights), np.arange(400)[:, None]
    observed = catalog_of(COUNTS, mixture.members[0])
    pmf = sum(w * stats.poisson.pmf(k, row) for w, row in zip(weights, RATES, strict=True))
    cdf, mean = pmf.cumsum(axis=0), (k * pmf).sum(axis=0)
    variance = ((k - mean) ** 2 * pmf).sum(axis=0)
    expected = {
        cs.log_score: -np.log(pmf[COUNTS, range(4)]),
        cs.crps: (cdf - (k >= COUNTS)) ** 2,
        cs.quadratic_score: (mean - COUNTS) ** 2,
        cs.absolute_error: np.abs((cdf < 0.5).sum(axis=0) - COUNTS),
        cs.brier_score: (1 - pmf[0] - (COUNTS > 0)) ** 2,
        cs.dawid_sebastiani_score: (mean - COUNTS) ** 2 / variance + np.log(variance),
    }
    for score, values in expected.items():
        assert score(mixture, observed).score == pytest.approx(values.sum(), rel=1e-9)


def test_weights_are_repeated_members_in_every_score_and_transform():
    weighted = cs.PoissonMixture(members(), weights=[3, 1, 0])
    repeated = cs.PoissonMixture(members(RATES[[0, 0, 0, 1]]))
    observed = catalog_of(COUNTS, weighted.members[0])
    changes = [
        lambda mixture: mixture,
        lambda mixture: cs.split_windows(mixture, "1D"),
        lambda mixture: cs.regrid(mixture, region([(0, 0)], size=2.0)),
        lambda mixture: cs.common_region(mixture, gridded([1] * 4))[0],
        lambda mixture: cs.select_targets(mixture, observed, max_magnitude=np.inf)[0],
        cs.uniform_forecast,
    ]
    for change in changes:
        for score in cs.poisson_score, cs.log_score, cs.crps, cs.prediction_interval_score:
            ours, theirs = (score(change(each), observed).score for each in (weighted, repeated))
            assert ours == pytest.approx(theirs)
    for forecasts in [weighted, repeated], [changes[1](weighted), changes[1](repeated)]:
        ours, theirs = (cs.pixel_residuals(each, observed) for each in forecasts)
        assert ours.expected == pytest.approx(theirs.expected)


def test_equal_weights_change_no_number():
    plain, equal = cs.PoissonMixture(members()), cs.PoissonMixture(members(), weights=[0.1] * 3)
    observed = catalog_of(COUNTS, plain.members[0])
    assert cs.crps(plain, observed).score == cs.crps(equal, observed).score
    one, other = (cs.simulate_catalogs(each, 20, seed=1) for each in (plain, equal))
    assert [c.event_count for c in one] == [c.event_count for c in other]


def test_simulations_draw_members_by_weight():
    mixture = cs.PoissonMixture(members([[0] * 4, [5] * 4]), weights=[0.9, 0.1])
    empty = [each.event_count == 0 for each in cs.simulate_catalogs(mixture, 1000, seed=0)]
    assert np.mean(empty) == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / 1000))


def test_other_weights_are_not_taken_from_the_stored_results(tmp_path):
    for weights in [1, 2, 3], [3, 2, 1]:
        mixture = cs.PoissonMixture(members(), weights=weights, name="m")
        results = run_experiment(mixture, catalog(), out=tmp_path, tests=[], report=False)
        assert results.models["expected"]["m"] == pytest.approx(mixture.weights @ RATES.sum(axis=1))


def test_bad_weights():
    for weights, message in ([1, 1], "3 members need 3"), ([1, np.nan, 1], "finite"):
        with pytest.raises(cs.InputError, match=message):
            cs.PoissonMixture(members(), weights=weights)
    windows = [cs.PoissonMixture(members(days=(d, d + 1)), weights=[1, 1, d]) for d in (0, 2)]
    with pytest.raises(cs.InputError, match="the same weights"):
        cs.pixel_residuals(windows, catalog())
