"""The ETAS simulator against the laws that define it."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pyproj
import pytest
from csep.core.catalogs import CSEPCatalog
from csep.core.forecasts import GriddedForecast
from scipy import integrate, stats

import csep_scores as cs

from support import events_of, squares, tiles

DAY = 86_400_000


START = datetime(2020, 1, 1, tzinfo=UTC)


def background(total, days, region=None):
    region = region or squares(np.array([[10.0, 60, 11, 61], [11, 60, 12, 61]]))
    return GriddedForecast(
        START,
        START + timedelta(days=days),
        data=np.full((region.num_nodes, 1), total / region.num_nodes),
        region=region,
        magnitudes=np.array([3.0]),
    )


def mainshock(magnitude, *, days_before=1.0, longitude=11.0, latitude=60.5):
    time = round(START.timestamp() * 1000) - int(days_before * DAY)
    return CSEPCatalog(data=[("1", time, latitude, longitude, 10, magnitude)])


def test_the_mean_count_solves_the_renewal_equation():
    model = cs.ETAS(branching_ratio=0.7, productivity_exponent=1.0, omori_p=1.3, omori_c=0.5)
    # m(t), the mean size after t days of an event's family, is 1 + n * integral of m(t - s) dF(s).
    times = np.linspace(0, 50, 2001)
    steps = 0.7 * -np.diff((1 + times / 0.5) ** -0.3)
    family = np.ones(len(times))
    for i in range(1, len(times)):
        middles = (family[1:i] + family[: i - 1])[::-1] / 2
        known = 1 + steps[0] * family[i - 1] / 2 + steps[1:i] @ middles
        family[i] = known / (1 - steps[0] / 2)
    expected = 20 * integrate.trapezoid(family, times) / 50
    forecast = cs.simulate_etas(
        background(20, 50), 10_000, parameters=model, keep_outside=True, seed=1
    )
    counts = np.bincount(events_of(forecast).catalog)
    assert counts.mean() == pytest.approx(expected, abs=4 * stats.sem(counts))
    assert counts.var() > 3 * counts.mean()


@pytest.mark.parametrize("exponent", [0.0, 2.1, np.log(10), 2.6])
def test_productivity_averages_to_the_branching_ratio(exponent):
    model = cs.ETAS(productivity_exponent=exponent)
    law = stats.truncexpon(4.5 * np.log(10), loc=3, scale=1 / np.log(10))
    assert law.expect(lambda m: model.productivity(m, min_magnitude=3)) == pytest.approx(0.8)


def test_direct_aftershocks_follow_their_three_laws():
    # So weak that hardly any aftershock has its own, after a mainshock far above the others.
    model = cs.ETAS(branching_ratio=1e-4, max_magnitude=5, b_value=1.2, omori_p=1.2)
    forecast = cs.simulate_etas(
        background(0, 100), 1000, parameters=model, history=mainshock(9), keep_outside=True, seed=2
    )
    events = events_of(forecast)

    def omori(t):
        return 1 - (1 + t / 0.01) ** -0.2

    share = omori(101) - omori(1)
    expected = 1000 * model.productivity(9, min_magnitude=3) * share
    assert len(events) == pytest.approx(expected, abs=4 * expected**0.5)
    assert expected > 1000
    delays = 1 + (events.origin_time - round(START.timestamp() * 1000)) / DAY
    assert stats.kstest((omori(delays) - omori(1)) / share, "uniform").pvalue > 0.001
    beta = 1.2 * np.log(10)
    assert stats.kstest(events.magnitude, stats.truncexpon(2 * beta, 3, 1 / beta).cdf).pvalue > 1e-3
    source = np.full(len(events), 11.0), np.full(len(events), 60.5)
    bearing, _, metres = pyproj.Geod(a=6371e3, f=0).inv(*source, events.longitude, events.latitude)
    within = 1 - (1 + (metres / 1000 / (0.5 * 10**2.4)) ** 2) ** -0.5
    assert stats.kstest(within, "uniform").pvalue > 0.001
    assert stats.kstest(bearing, stats.uniform(-180, 360).cdf).pvalue > 0.001


def test_events_outside_the_region_trigger_but_are_not_returned():
    outside = mainshock(7, longitude=9.9)
    forecast = cs.simulate_etas(background(0, 10), 20, history=outside, seed=3)
    events = events_of(forecast)
    assert len(events) > 100
    assert events.longitude.min() >= 10


@pytest.mark.parametrize(
    "region",
    [
        squares(np.array([[179.0, 0, 180, 1], [-180, 0, -179, 1]])),
        squares(np.array([[179.0, 0, 180, 1], [180, 0, 181, 1]])),
        tiles(np.array(["1202", "12030", "12031"])),
    ],
)
def test_pycsep_can_bin_the_catalogs_on_any_region(region):
    catalog = next(cs.simulate_etas(background(200, 100, region), 1, seed=4))
    assert (np.diff(catalog.get_epoch_times()) >= 0).all()
    assert catalog.spatial_counts().sum() == catalog.event_count > 200
    assert catalog.spatial_counts().min() > 30


def test_only_the_past_and_the_seed_matter():
    past = mainshock(6)
    both = CSEPCatalog(data=np.append(past.catalog, mainshock(7, days_before=-1).catalog))
    first, second = (
        events_of(cs.simulate_etas(background(1, 5), 50, history=history, seed=5))
        for history in (past, both)
    )
    np.testing.assert_array_equal(first.origin_time, second.origin_time)


def test_what_cannot_be_simulated_is_refused():
    with pytest.raises(cs.InputError, match="supercritical"):
        cs.ETAS(branching_ratio=1)
    with pytest.raises(cs.InputError, match="omori_p must be above 1"):
        cs.ETAS(omori_p=1)
    with pytest.raises(cs.InputError, match="limit of 50,000,000 events"):
        cs.simulate_etas(background(1, 5), history=mainshock(15))
    with pytest.raises(cs.InputError, match="max_magnitude"):
        cs.simulate_etas(background(1, 5), parameters=cs.ETAS(max_magnitude=3))
    with pytest.warns(cs.InputWarning, match="1 of the history's 1 events trigger nothing"):
        cs.simulate_etas(background(1, 5), history=mainshock(2), seed=1)
