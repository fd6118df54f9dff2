"""`find_sequences`, against a slow version, simulated aftershocks and real catalogs."""

import numpy as np
import pandas as pd
import pyproj
import pytest

import csep_scores as cs
from benchmarks.etas_world import MIN_MAGNITUDE, TYPICAL, to_catalog
from csep_scores._catalogs import declustering
from csep_scores._catalogs.declustering import gardner_knopoff_days, gardner_knopoff_km
from csep_scores._simulation import etas

from support import catalog


def test_the_windows_are_near_the_published_table():
    # Gardner and Knopoff (1974), table 1.
    magnitudes = np.array([3.0, 5.0, 6.0, 7.0, 8.0])
    assert gardner_knopoff_km(magnitudes) == pytest.approx([22.5, 40, 54, 70, 94], rel=0.02)
    assert gardner_knopoff_days(magnitudes) == pytest.approx([11.5, 155, 510, 915, 985], rel=0.08)


def slow_search(longitude, latitude, magnitude, day, implied, stands_in):
    sphere, size = pyproj.Geod(a=6371e3, f=0), len(day)
    mainshock = np.full(size, -1)
    for main in sorted(range(size), key=lambda event: (-implied[event], day[event])):
        if mainshock[main] < 0:
            centre = np.full(size, longitude[main]), np.full(size, latitude[main])
            km, days = sphere.inv(*centre, longitude, latitude)[2] / 1000, day - day[main]
            within = km <= gardner_knopoff_km(implied[main])
            near = within & (abs(days) <= gardner_knopoff_days(implied[main]))
            m = np.where(within | stands_in[main], implied[main], magnitude[main])
            days = np.where((days < 0) & stands_in[main], day - day.min(), days)
            linked = days / 365.25 * km**1.6 * 10 ** -np.minimum(m, 8.3) <= 0.0004
            linked &= (days >= 0) & (within | (km <= np.minimum(10 ** (m / 2) / 2, 2500)))
            mainshock[(near | linked) & (mainshock < 0)] = main
    return mainshock


def slow_sequences(longitude, latitude, magnitude, day):
    events, stands_in = (longitude, latitude, magnitude, day), np.zeros(len(day), bool)
    first, implied = slow_search(*events, magnitude, stands_in), magnitude.copy()
    for main in set(first):
        members = sorted(magnitude[first == main])
        if len(members) >= 10 and members[-10] + 2 > magnitude[main]:
            implied[main] = members[-10] + 2
            own = day[first == main] - day.min()
            is_early = np.mean(own <= np.ptp(day) / 10) >= 0.05
            stands_in[main] = is_early and own.min() < min(day[main] - day.min(), 1)
    return slow_search(*events, implied, stands_in), first


@pytest.mark.parametrize("swarm_starts", [0.0, 0.3])
@pytest.mark.parametrize(("west", "width", "south"), [(10, 2, 40), (179, 2, -20), (0, 360, 88)])
def test_sequences_on_the_sphere_and_in_any_order(west, width, south, swarm_starts):
    rng = np.random.default_rng(0)
    shares = rng.random((3, 600))
    # A swarm, which has no large mainshock.
    shares[:, :40] = 0.3 + 0.002 * shares[:, :40] / [[width], [1], [1]]
    shares[2, :40] += swarm_starts - 0.3
    events = np.array(
        [
            (west + width * shares[0] + 180) % 360 - 180,
            south + 2 * shares[1],
            np.round(3 + rng.exponential(0.43, 600), 1),
            np.round(3000 * shares[2], 4),
        ]
    )
    sequence = cs.find_sequences(catalog(events.T))
    slow, at_first = slow_sequences(*events)
    assert 50 < sequence.max() < 550
    assert (slow != at_first).any() or south == 88
    np.testing.assert_array_equal(pd.factorize(sequence)[0], pd.factorize(slow)[0])
    assert pd.Series(events[2]).groupby(sequence).max().is_monotonic_decreasing
    order = rng.permutation(600)
    np.testing.assert_array_equal(cs.find_sequences(catalog(events.T[order])), sequence[order])


def test_neighbours_do_not_chain_along_a_fault():
    # Each event is well within the window of the one before it.
    events = [(0.1 * step, 0, 3.5, step) for step in range(100)]
    assert np.bincount(cs.find_sequences(catalog(events))).max() <= 3


@pytest.mark.parametrize("with_mainshock", [True, False])
def test_the_aftershocks_of_a_large_event_stay_together(with_mainshock):
    large = etas.Quakes(*(np.array([value]) for value in (0.0, -118.0, 35.0, 7.3, 0)))
    shares = []
    for seed in range(10):
        quakes = etas.with_aftershocks(
            TYPICAL.model,
            large,
            days=30,
            min_magnitude=MIN_MAGNITUDE,
            rng=np.random.default_rng(seed),
        )
        kept = quakes.take(slice(0 if with_mainshock else 1, None))
        shares.append(np.mean(cs.find_sequences(to_catalog(kept)) == 0))
    assert np.mean(shares) > 0.9


@pytest.mark.parametrize("earlier", [[], [(14.0, 42.0, 3.5, -200)]])
def test_a_rich_sequence_does_not_take_another_one_far_away(earlier):
    # As in northern Italy in 2012 and 2013: ten events from M5 imply an M7, but there was none.
    rich = [(11.2, 44.9, 5.9, 0), *((11.2 - i / 50, 44.9, 5.0, 1 + i) for i in range(10))]
    later = [(10.1, 44.15, 5.1 - i / 10, 397 + i) for i in range(4)]
    found = cs.find_sequences(catalog(rich + later + earlier))
    assert found[:15].tolist() == [0] * 11 + [1] * 4


def test_a_foreshock_on_the_first_day_does_not_move_a_sequence_to_the_start():
    late = [(0, 0, 4.0, 0), (0, 0, 6.5, 200), *((0, i / 50, 5.4, 201 + i) for i in range(20))]
    others = [(2 + day / 50, 0, 4.0, day) for day in range(5, 50, 10)]
    assert (cs.find_sequences(catalog(late + others))[22:] > 0).all()


def test_a_mainshock_in_a_dense_field_looks_at_few_events(monkeypatch):
    looked_at, near = [], declustering._Neighbours.near

    def counting(*arguments):
        looked_at.append(len(found := near(*arguments)))
        return found

    monkeypatch.setattr(declustering._Neighbours, "near", counting)
    rng, size = np.random.default_rng(0), 3000
    places, magnitudes = rng.uniform(0, 0.05, (2, size)), rng.exponential(0.43, size).clip(max=3)
    declustering.sequences_of(*places, rng.uniform(0, 7000, size), magnitudes - 1)
    assert len(looked_at) > size / 2
    assert sum(looked_at) < 20 * size


def test_odd_catalogs():
    assert cs.find_sequences(catalog()).tolist() == []
    events = [(np.nan, 0, 5, 0), (0, 0, 4, 1), (0, 0, np.nan, 2), (0, 0, 6, 3), (90, 0, 5, 4)]
    assert cs.find_sequences(catalog(events)).tolist() == [2, 0, 3, 0, 1]
    times = ["2021-01-01", "2020-01-02", "2020-01-01"]
    frame = pd.DataFrame({"time": times, "lon": [50, 0, 0], "lat": 10.0, "mag": [4.0, 4.0, 5.0]})
    assert cs.find_sequences(frame).tolist() == [1, 0, 0]


def test_japan(real_data):
    events = pd.read_csv(real_data / "catalogs" / "japan.csv.gz")

    def sequences(start, end):
        return cs.find_sequences(events[events["time"].between(start, end)])

    assert sequences("2011-03-11", "2011-04-11").max() == 0
    assert sequences("2011-03-12", "2011-04-12").max() == 0
    assert sequences("2009", "2014").max() > 100
    kumamoto = events["time"].str.startswith("2016-04-15") & (events["magnitude"] >= 7)
    assert cs.find_sequences(events)[kumamoto].item() > 0
    for year in 1990, 1995, 2000, 2005, 2015:
        found = sequences(str(year), str(year + 5))
        assert np.bincount(found).max() < len(found) / 2
