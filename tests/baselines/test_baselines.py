"""The three baselines: what they learn, that they never see the future, and their mean."""

import csep
import numpy as np
import pytest
from csep.core.forecasts import GriddedForecast

import csep_scores as cs
from benchmarks import real_consistency
from benchmarks.etas_world import EDGES, POISSON, SMALL, SWARMS, Area, time_of, to_catalog
from benchmarks.real_catalogs import Study
from csep_scores._core.periods import Period
from csep_scores._forecasts.protocol import expected_rates, grid_of
from csep_scores._simulation.etas import Quakes, all_quakes

from support import input_warnings, tiles

KINDS = "uniform", "smoothed", "etas"
YEAR = SWARMS.background(0, 365)


@pytest.fixture(scope="module")
def quakes():
    every = next(SWARMS.truths(1, 365, 3))
    return every.take(every.day > -3650)


def rates_of(kind, like, quakes, **options):
    with input_warnings():
        return np.array(
            [each.data for each in cs.baseline(kind, like, to_catalog(quakes), **options)]
        )


@pytest.mark.parametrize("kind", KINDS[:2])
def test_the_total_and_the_b_value_are_those_of_the_earlier_events(kind, quakes):
    past = SMALL.targets(quakes, start=-np.inf, end=0)
    forecast = cs.baseline(kind, SWARMS.forecast(np.ones(400), 0, 365), to_catalog(quakes))
    assert (forecast.name, forecast.start_time, forecast.end_time) == (
        kind,
        time_of(0),
        time_of(365),
    )
    assert forecast.event_count == pytest.approx(len(past.day) / 10, rel=0.01)
    counts, b_value = forecast.magnitude_counts(), np.log10(np.e) / (past.magnitude.mean() - 3)
    assert counts[1:-1] / counts[:-2] == pytest.approx(10 ** (-b_value / 2), rel=0.01)
    is_even = np.ptp(forecast.spatial_counts() / SMALL.grid.cells.areas) < 1e-12
    assert is_even == (kind == "uniform")


def test_of_rounded_magnitudes_equal_limits_give_equal_rates():
    quakes = next(POISSON.truths(1, 1, 0))
    rounded = quakes._replace(magnitude=np.floor(quakes.magnitude * 10) / 10)
    exact, coarse = (rates_of("uniform", [YEAR], q)[0].sum(axis=0) for q in (quakes, rounded))
    assert coarse[:3] == pytest.approx(exact[:3], rel=0.03)
    like = [SMALL.forecast(np.ones(400), 0, 365, [3.45], "")]
    for lowest in 2.0, 2.95, 3.0:
        total = rates_of("uniform", like, rounded, min_magnitude=lowest).sum()
        assert total == pytest.approx(coarse[1:].sum())


def test_dates_without_times_still_give_a_forecast_of_aftershocks(quakes):
    day = np.ceil(quakes.day[quakes.magnitude.argmax()])
    quakes, like = quakes._replace(day=quakes.day - day), [SWARMS.background(0, 1)]
    quakes = all_quakes([quakes, quakes._replace(day=quakes.day - 3650, latitude=-quakes.latitude)])
    exact, dated = (
        rates_of("etas", like, q).sum() for q in (quakes, quakes._replace(day=np.floor(quakes.day)))
    )
    assert 0.5 < dated / exact < 2


def test_aftershocks_leave_a_small_field():
    field = Area(6.5, 53.1, (15, 15), 0.02)
    model = cs.ETAS(productivity_exponent=1, omori_p=1.3, distance_km=5, distance_growth=0.1)
    background = field.forecast(np.full(225, 4.0), -5475, 0, [3], "even")
    catalog = next(cs.simulate_etas(background, 1, parameters=model, seed=0))
    with input_warnings():
        baseline = cs.baseline("etas", field.forecast(np.ones(225), 0, 365, [3], ""), catalog)
        fit = cs.fit_etas(catalog, region=background.region, min_magnitude=3, end=time_of(0))
    year = fit.background_between(time_of(0), time_of(365))
    simulated = cs.simulate_etas(year, 2000, parameters=fit.parameters, history=catalog, seed=0)
    assert baseline.event_count == pytest.approx(expected_rates(simulated)[1].sum(), rel=0.05)


def test_smaller_events_may_teach(quakes):
    like = [SWARMS.forecast(np.ones(400), 0, 365, threshold=4.0)]
    taught = rates_of("smoothed", like, quakes, min_magnitude=3)
    assert taught == pytest.approx(rates_of("smoothed", [YEAR], quakes)[..., 2:])


def test_an_old_aftershock_zone_does_not_dominate_the_map():
    quakes, rng = next(POISSON.truths(1, 1, 0)), np.random.default_rng(0)
    size, zone = 3000, np.hypot(*(SMALL.centres - [1, -0.8]).T) < 0.2
    days = np.append(0, 10 ** rng.uniform(-2, 2.5, size - 1)) - 1000
    places = rng.normal([[1], [-0.8]], 0.05, (2, size))
    magnitudes = np.append(7, 3 + rng.exponential(0.43, size - 1))
    both = all_quakes([quakes, Quakes(days, *places, magnitudes, np.zeros(size, int))])
    shares = rates_of("smoothed", [YEAR], both)[0].sum(axis=1)
    assert shares[zone].sum() / shares.sum() < 0.03
    assert np.corrcoef(shares, POISSON.background_map(1))[0, 1] > 0.9


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(3))
def test_no_baseline_sees_the_future(kind, seed, quakes):
    """All events from a window's start on are replaced, by larger ones in a wider area."""
    rng, windows = np.random.default_rng(seed), cs.split_windows(YEAR, "73D")
    window, size = 2 * seed, 50
    days = np.append(0, rng.uniform(0, 400, size - 1)) + 73 * window
    places = rng.uniform([[-1], [-2]], [[3], [2]], (2, size))
    future = Quakes(days, *places, rng.uniform(3, 8.5, size), np.zeros(size, int))
    quakes = quakes.take(quakes.day > -1500)
    changed = all_quakes([quakes.take(quakes.day < 73 * window), future])
    before, after = (rates_of(kind, windows, each) for each in (quakes, changed))
    is_same = (before == after).all(axis=(1, 2))
    assert list(is_same) == [kind != "etas" or index <= window for index in range(5)]


@pytest.mark.parametrize("days", [1, 100])
def test_the_etas_baseline_is_the_mean_of_its_simulations(days, quakes):
    large = Quakes(*(np.array([value]) for value in (-0.1, 0.72, 0.33, 6.5, 0)))
    catalog = to_catalog(all_quakes([quakes.take(quakes.day < 0), large]))
    like = SWARMS.background(0, days)
    with input_warnings():
        ours = cs.baseline("etas", like, catalog).spatial_counts()
        fit = cs.fit_etas(catalog, region=like.region, min_magnitude=3, end=time_of(0))
        options = {"parameters": fit.parameters, "history": catalog, "seed": 0}
        background = fit.background_between(time_of(0), time_of(days))
        simulated = cs.simulate_etas(background, 20_000 if days == 1 else 5000, **options)
    mean = expected_rates(simulated)[1][:, 0]
    assert ours.sum() == pytest.approx(mean.sum(), rel=0.03)
    assert np.abs(ours - mean).sum() < 0.08 * mean.sum()


@pytest.mark.parametrize("kind", KINDS)
def test_the_mask_and_the_bins_of_any_type_are_taken(kind, quakes):
    west, catalog = SMALL.centres[:, 0] < 1, to_catalog(quakes)
    masked = SWARMS.background(0, 365)
    masked._data = np.ma.array(masked._data, mask=np.repeat(~west[:, None], len(EDGES), axis=1))
    period = {"start_time": time_of(0), "end_time": time_of(365)}
    chances = cs.ProbabilityForecast([0.1] * 400, region=YEAR.region, min_magnitude=3.5, **period)
    keys = [f"1222222{a}{b}" for a in "02" for b in "0123"]
    tiled = cs.ProbabilityForecast([0.5] * 8, region=tiles(keys), min_magnitude=3, **period)
    with input_warnings():
        for like in masked, chances, tiled, cs.simulate_catalogs(YEAR, 20, seed=0):
            baseline = cs.baseline(kind, like, catalog)
            assert np.isfinite(cs.compare(like, baseline, catalog, seed=0).gain_per_earthquake)
        assert not cs.baseline(kind, masked, catalog).data[~west].any()


def test_what_cannot_be_learnt_is_refused_with_its_cause(quakes):
    last = SMALL.targets(quakes, start=-np.inf, end=0).take(slice(-7, None))
    with pytest.raises(cs.InputError, match=r"at least 10 events .* before 2020-01-01, .* has 7$"):
        cs.baseline("smoothed", YEAR, to_catalog(last))
    with pytest.raises(cs.InputError, match=r"at least 50 .* has 0$"):
        cs.baseline("etas", YEAR, to_catalog(SMALL.targets(quakes)))
    with pytest.raises(cs.InputError, match="one of 'uniform', 'smoothed', 'etas', not 'ETAS'"):
        cs.baseline("ETAS", YEAR, to_catalog(quakes))
    with pytest.warns(cs.InputWarning, match="the last event before 2020-01-01 is on 2017"):
        cs.baseline("uniform", YEAR, to_catalog(quakes.take(quakes.day < -800)))
    historical = all_quakes([quakes, last.take([0])._replace(day=np.array([-30_000.0]))])
    with pytest.warns(cs.InputWarning, match="the first half of that time holds only 1"):
        cs.baseline("uniform", YEAR, to_catalog(historical))
    with input_warnings() as caught:
        cs.baseline(
            "etas",
            cs.split_windows(SWARMS.background(0, 800), "100D"),
            to_catalog(quakes.take(quakes.day < 0)),
        )
    assert str(caught[-1]).endswith("the etas baseline is not updated")


def test_saved_baselines_are_read_back_by_us_and_by_pycsep(quakes, tmp_path):
    with input_warnings():
        windows = cs.baseline(
            "etas", cs.split_windows(SWARMS.background(0, 1), "12h"), to_catalog(quakes)
        )
    folder = cs.io.save_forecast(windows, tmp_path / "etas")
    for saved, loaded in zip(windows, cs.io.load_archive(folder), strict=True):
        assert (saved.data == loaded.data).all()
        assert Period.of(saved) == Period.of(loaded)
        assert grid_of(saved).key == grid_of(loaded).key
    theirs = csep.load_gridded_forecast(str(folder / "2020-01-01_2020-01-01T12-00-00.dat"))
    assert theirs.data == pytest.approx(windows[0].data)


@pytest.mark.parametrize("is_masked", [False, True])
def test_saved_tiles_are_read_back(is_masked, tmp_path):
    region = tiles(["120", "1210", "1211", "13"])
    rates = np.ma.array(np.arange(1.0, 9).reshape(4, 2), mask=np.eye(4, 2) * is_masked)
    saved = GriddedForecast(data=rates, region=region, magnitudes=np.array([5.0, 6.0]))
    loaded = cs.io.load_forecast(cs.io.save_forecast(saved, tmp_path / "tiles.dat"))
    assert grid_of(loaded).key == grid_of(saved).key
    assert (expected_rates(loaded)[1] == rates.filled(0)).all()


def test_on_a_real_catalog_etas_beats_smoothed_and_that_beats_uniform(real_data):
    study = Study.of(real_data / "catalogs/southern_california.csv.gz", 3, 0.1)
    with input_warnings():
        gains = real_consistency.gains_of_baselines(study, 2014, "30D")
    assert min(result.gain_per_earthquake for result in gains) > 0.2
