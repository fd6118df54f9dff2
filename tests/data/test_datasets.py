"""The demo's inputs."""

import numpy as np
import pytest

import csep_scores as cs


def forecasts():
    return cs.datasets.ridgecrest_forecasts(n_cat=20, seed=1)


@pytest.fixture(scope="module")
def models():
    return forecasts()


def test_the_mainshocks_precede_the_week(models):
    week, whole = cs.datasets.ridgecrest(), cs.datasets.ridgecrest(mainshocks=True)
    assert np.array_equal(whole.data[2:], week.data)
    assert whole.get_magnitudes()[:2] == pytest.approx([6.4, 7.1])
    assert whole.get_datetimes()[1] < models["ETAS"][0].start_time < week.get_datetimes()[0]


def test_the_long_term_forecast_is_helmstetters_share_of_these_cells_and_days(models):
    five_years, day = cs.datasets.helmstetter(), models["Helmstetter aftershock"][0]
    cells = five_years.region.get_index_of(*day.region.midpoints().T)
    # Two magnitudes lower, a b-value of 1 gives a hundred times as many events.
    assert day.spatial_counts() == pytest.approx(100 * five_years.spatial_counts()[cells] / 1826)


def test_a_days_etas_forecast_knows_nothing_of_that_day_or_later(models, monkeypatch):
    catalog = cs.datasets.ridgecrest(mainshocks=True)
    third_day = 1000 * models["ETAS"][2].start_time.timestamp()
    catalog.data["magnitude"][catalog.get_epoch_times() >= third_day] += 0.5
    monkeypatch.setattr(cs.datasets, "ridgecrest", lambda mainshocks: catalog)
    same = [
        np.array_equal(before.get_event_counts(), after.get_event_counts())
        for before, after in zip(models["ETAS"], forecasts()["ETAS"], strict=True)
    ]
    assert same == [True] * 3 + [False] * 4
