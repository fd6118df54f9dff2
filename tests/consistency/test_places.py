"""The test of place: its declustering, its use of earlier events, and its power."""

import numpy as np
import pytest
import scipy.stats

import csep_scores as cs
from benchmarks import levels_consistency
from benchmarks.etas_world import SMALL, SWARMS, TYPICAL, WIDE, Area, to_catalog
from benchmarks.real_catalogs import Study
from csep_scores._simulation import etas
from csep_scores.consistency._background import overdispersion

from support import at_most, input_warnings

DAYS = 1825


def place_test(forecast, quakes, **options):
    with input_warnings():
        options = {"seed": 0, "num_simulations": 199} | options
        return cs.sequence_spatial_test(forecast, to_catalog(quakes), **options)


def independent(longitude, latitude, rng, days=DAYS):
    size = len(longitude)
    magnitudes, times = 3 + rng.exponential(0.43, size), np.sort(rng.uniform(0, days, size))
    return etas.Quakes(times, longitude, latitude, magnitudes, np.zeros(size, int))


def uniform(area=SMALL, days=DAYS, total=600):
    return area.forecast(
        np.full(len(area.centres), total / len(area.centres)), 0, days, [3], "flat"
    )


@pytest.fixture(scope="module")
def quakes():
    return SMALL.targets(next(TYPICAL.truths(1, DAYS, 0)), start=-np.inf)


def test_the_statistic_is_the_binomial_ratio_of_the_background_events(quakes):
    """Of two equal cells, the squares are each cell alone."""
    halves = Area(0.0, -0.5, (2, 1), 1.0)
    quakes = halves.targets(quakes, start=-np.inf)
    quakes = quakes.take((quakes.longitude < 1) | (np.arange(len(quakes.day)) % 10 == 0))
    result = place_test(uniform(halves), quakes)
    share, background = result.areas.loc[1, "background_share"], result.background_events
    ratio = background * scipy.stats.entropy([share, 1 - share], [0.5, 0.5])
    factor = overdispersion(
        background, 1 - background / result.n_observed, DAYS / 365.25, result.earlier_years
    )
    assert result.observed_statistic == pytest.approx(ratio / factor - np.log(2) / 2)
    assert result.independent_events == pytest.approx(background / factor)
    assert share > 0.75


@pytest.mark.parametrize("world", [TYPICAL, SWARMS, WIDE])
def test_the_background_events_are_about_those_of_the_simulation_whatever_the_map(world):
    quakes = next(world.truths(1, DAYS, 0, families=True))
    spontaneous = quakes.day[np.unique(quakes.catalog, return_index=True)[1]]
    for forecast in world.background(0, DAYS), uniform():
        found = place_test(forecast, quakes._replace(catalog=0 * quakes.catalog)).background_events
        assert found == pytest.approx(np.sum(spontaneous >= 0), rel=0.2)


@pytest.mark.parametrize(("size", "earlier_days"), [(100, 0), (600, 0), (600, 3650), (3000, 0)])
def test_triggering_does_not_explain_away_a_fault_of_independent_events(size, earlier_days):
    rng, total = np.random.default_rng(0), round(size * (1 + earlier_days / DAYS))
    along = rng.uniform(0.05, 1.95, total)
    quakes = independent(along, along - 1 + rng.normal(0, 0.02, total), rng, DAYS + earlier_days)
    result = place_test(uniform(), quakes._replace(day=quakes.day - earlier_days))
    assert result.rejected
    assert result.background_events > 0.7 * size


def test_the_overdispersion_is_the_manuals():
    assert overdispersion(200, 0.5, 5, 8.2) == pytest.approx(1 + 100 * (0.002 + 0.04 / 10))
    assert overdispersion(600, 0, 1, 0) == 1


@pytest.mark.parametrize("world", [TYPICAL, WIDE])
def test_with_earlier_events_a_uniform_map_fails_and_the_true_mean_passes(world):
    truth, size = world.forecast(world.mean_map(DAYS), 0, DAYS), 15
    histories = [SMALL.targets(each, start=-np.inf) for each in world.truths(size, DAYS, 41)]
    false, power = (
        np.mean([place_test(forecast, each).rejected for each in histories])
        for forecast in (truth, uniform())
    )
    assert false <= at_most(0.05, size) < 0.8 <= power


@pytest.mark.parametrize("days", [30, DAYS])
def test_a_map_that_peaks_in_the_opposite_corner_fails_without_earlier_events(days):
    field, rng = Area(6.5, 53.1, (20, 20), 0.02), np.random.default_rng(0)
    rates = np.exp(-((field.centres - [6.84, 53.44]) ** 2).sum(axis=1) / 0.02) + 1e-3
    forecast = field.forecast(600 * rates / rates.sum(), 0, days, [3], "corner")
    quakes = independent(*rng.normal([[6.58], [53.18]], 0.03, (2, 600)), rng, days)
    result = place_test(forecast, quakes)
    assert result.rejected
    assert (
        result.areas.loc[1, "background_share"] > 0.5 > 0.02 > result.areas.loc[1, "forecast_share"]
    )


def test_an_old_aftershock_zone_is_no_fault_of_the_map():
    rng = np.random.default_rng(0)
    old = etas.Quakes(*(np.array([value]) for value in (-30.0, 0.5, 0.5, 7.5, 0)))
    zone = etas.with_aftershocks(TYPICAL.model, old, days=DAYS, min_magnitude=3, rng=rng)
    even = independent(*rng.uniform([[0], [-1]], [[2], [1]], (2, 750)), rng, 3 * DAYS)
    quakes = etas.all_quakes([zone, even._replace(day=even.day - 2 * DAYS)])
    later = quakes.take(quakes.day >= 0)
    known, unknown = place_test(uniform(), quakes), place_test(uniform(), later)
    with input_warnings():
        assert cs.poisson_evaluations.spatial_test(uniform(), to_catalog(later), seed=0).rejected
    assert (known.verdict, known.reason, unknown.rejected) == ("consistent", "", False)
    assert known.background_events == pytest.approx(250, rel=0.15)
    assert (known.earlier_years, unknown.earlier_years) == pytest.approx((10, 0), abs=0.1)
    assert "earlier_catalog= would make it much stronger" in unknown.reason
    assert known.independent_events > 2 * unknown.independent_events


def test_a_true_forecast_from_just_after_a_large_event_passes():
    rejected = [each[0] for _, each in levels_consistency.after_a_large_event(TYPICAL, 6, each=3)]
    assert np.mean(rejected) <= at_most(0.05, 24)


def test_earlier_events_may_come_apart_and_later_ones_are_not_used(quakes):
    whole = place_test(uniform(days=1000), quakes)
    period = SMALL.targets(quakes, end=1000)
    backwards = period.take(slice(None, None, -1))
    apart = place_test(uniform(days=1000), backwards, earlier_catalog=to_catalog(quakes))
    assert (apart.observed_statistic, apart.pvalue) == (whole.observed_statistic, whole.pvalue)
    assert apart.observed_statistic > place_test(uniform(days=1000), period).observed_statistic


def test_an_earlier_catalog_that_ends_early_or_lacks_the_small_events_counts_for_little(quakes):
    period = SMALL.targets(quakes)
    for is_kept, most in (quakes.day < -1000, 0), (quakes.magnitude > 5, 2):
        result = place_test(uniform(), period, earlier_catalog=to_catalog(quakes.take(is_kept)))
        assert result.earlier_years <= most


def test_the_number_of_events_is_not_judged(quakes):
    low, high = (place_test(uniform(total=total), quakes) for total in (6, 60_000))
    assert low.observed_statistic == pytest.approx(high.observed_statistic)
    assert not place_test(TYPICAL.forecast(TYPICAL.mean_map(DAYS) / 10, 0, DAYS), quakes).rejected


def test_each_area_holds_more_of_the_background_than_of_the_forecast():
    rng = np.random.default_rng(0)
    spots = [rng.normal([[x], [y]], 0.05, (2, 40)) for x, y in [(0.3, 0.7), (1.7, -0.7)]]
    places = np.hstack([*spots, rng.uniform([[0], [-1]], [[2], [1]], (2, 100))])
    quakes = independent(*rng.permutation(places, axis=1), rng)
    areas = place_test(uniform(), quakes).areas.sort_values("longitude")
    assert areas[["longitude", "latitude"]].to_numpy() == pytest.approx(
        np.array([[0.3, 0.7], [1.7, -0.7]]), abs=0.05
    )
    assert (areas["background_share"] > 5 * areas["forecast_share"]).all()


def test_few_events_are_said_to_be_too_few(quakes):
    forecast = TYPICAL.forecast(TYPICAL.mean_map(365) / 12, 0, 30)
    with input_warnings():
        tests = (
            cs.sequence_number_test,
            cs.sequence_spatial_test,
            cs.poisson_evaluations.magnitude_test,
        )
        results = [test(forecast, to_catalog(quakes), seed=0) for test in tests]
    too_few = "too few independent events to test the places"
    assert cs.overall_verdict(results).verdict == f"consistent in number and magnitude; {too_few}"
    assert cs.overall_verdict(results[1:2]).verdict == results[1].verdict == too_few


def test_a_uniform_map_of_southern_california_fails_and_the_baseline_passes(real_data):
    study = Study.of(real_data / "catalogs/southern_california.csv.gz", 3, 0.1)
    like = study.block(2014)[0]
    maps = [cs.baseline(kind, like, to_catalog(study.quakes)) for kind in ("uniform", "smoothed")]
    assert [place_test(each, study.quakes).rejected for each in maps] == [True, False]
