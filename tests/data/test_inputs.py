"""Inputs that pyCSEP 0.8.0 gets wrong, and what the door promises for every evaluation."""

import copy
import pickle
from datetime import timedelta, timezone

import csep
import numpy as np
import pytest
import shapely
from csep.core.forecasts import CatalogForecast, GriddedForecast
from csep.core.regions import QuadtreeGrid2D, global_region
from csep.models import Event
from numpy.testing import assert_allclose, assert_array_equal

import csep_scores as cs
from csep_scores import catalog_evaluations, poisson_evaluations

from support import (
    SQUARE,
    catalog,
    day,
    gridded,
    input_warnings,
    lattice,
    region,
    simulated,
    write_catalogs,
    write_dat,
)


def rate_at(forecast, *event):
    """The rate of the bin that an event falls in, read off the Poisson score."""
    empty = cs.poisson_score(forecast, catalog()).score
    return np.exp(empty - cs.poisson_score(forecast, catalog([event])).score)


def counts_of(forecast):
    return catalog_evaluations.number_test(forecast, catalog()).test_distribution.tolist()


def test_events_outside_are_counted_and_explained_once():
    events = catalog(
        [(0.5, 0.5), (7, 0.5), (0.5, 0.5, 4.0), (0.5, 0.5, 5.5, 9), (0.5, 0.5, np.nan)]
    )
    with pytest.warns(cs.ExcludedEventsWarning) as caught:
        result = poisson_evaluations.number_test(gridded([1, 1, 1, 1], days=(0, 1)), events)
    assert (result.observed_statistic, result.n_excluded, len(caught)) == (1, 4, 1)
    for reason in "period", "region", "lowest magnitude", "no location or magnitude":
        assert reason in str(caught[0].message)
    assert caught[0].filename == __file__


def test_the_period_holds_its_start_and_not_its_end_in_any_zone():
    forecast = gridded([1, 1, 1, 1], days=(0, 1))
    forecast.start_time = day(0).replace(tzinfo=None)
    forecast.end_time = day(1).astimezone(timezone(timedelta(hours=13)))
    with pytest.warns(cs.ExcludedEventsWarning, match="1 of 2"):
        cs.poisson_score(forecast, catalog([(0.5, 0.5, 5.5, 0), (0.5, 0.5, 5.5, 1)]))


@pytest.mark.filterwarnings("ignore::csep_scores.AssumptionWarning")
def test_the_order_of_cells_does_not_matter():
    forward, backward = gridded([1, 2, 3, 4]), gridded([4, 3, 2, 1], SQUARE[::-1])
    events = catalog([(0.5, 0.5), (0.5, 1.5), (1.5, 0.5)], region=forward.region)
    statistics = [
        poisson_evaluations.likelihood_test(f, events).observed_statistic
        for f in (forward, backward)
    ]
    assert statistics == pytest.approx([np.log(6) - 10] * 2)
    other = gridded([2, 1, 1, 3], name="B")
    gains = [cs.paired_t_test(other, f, events).observed_statistic for f in (forward, backward)]
    assert gains[0] == pytest.approx(gains[1])
    for diagnostic in cs.deviance_residuals, cs.voronoi_deviances:
        assert_allclose(*(diagnostic(other, f, events).residuals for f in (forward, backward)))
    assert cs.w_test(forward, backward, events).status == "not-valid"


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (
            gridded([1] * 4, lattice(2, 2, west=1), name="B"),
            r"B lacks or masks 2 of A's, such as cell 0",
        ),
        (gridded([1] * 4, lattice(2, 2, 0.5), size=0.5), "different cells"),
        (gridded([1] * 4, magnitudes=[4.5]), "different magnitude bins"),
    ],
)
def test_different_bins_are_an_error_that_says_how(other, message):
    for compare in cs.paired_t_test, cs.diebold_mariano_test, cs.information_gain, cs.ratio_test:
        with pytest.raises(cs.InputError, match=message):
            compare(gridded([1] * 4), other, catalog())


def test_common_region():
    first = gridded(np.arange(12) + 1, magnitudes=[4, 5, 6])
    second = gridded(np.arange(12) + 1, lattice(2, 2, west=1)[::-1], magnitudes=[5, 5.5, 6])
    a, b = cs.common_region(first, second)
    assert_array_equal(a.magnitudes, [5, 6])
    assert_array_equal(a.data, [[8, 9], [11, 12]])
    assert_array_equal(b.data, [[21, 12], [15, 9]])
    assert first.data.shape == (4, 3)
    _, cut = cs.common_region(second, simulated([[(0.5, 0.5), (1.5, 0.5)], []]))
    with pytest.warns(cs.ExcludedEventsWarning, match="1 outside the region"):
        assert counts_of(cut) == [1, 0]


def test_uneven_magnitude_bins_and_an_open_last_one():
    forecast = gridded([1, 2, 3, 4], [(0, 0)], [5, 5.1, 6, 7])
    assert [rate_at(forecast, 0.5, 0.5, m) for m in (5, 5.7, 6, 9.9)] == pytest.approx([1, 2, 3, 4])


@pytest.mark.parametrize("edge_type", [np.float32, np.float64])
def test_single_precision_magnitudes_stay_on_their_edge(edge_type):
    edges = np.round(np.arange(4, 6, 0.1), 1)
    forecast = gridded(np.arange(20) + 1, [(0, 0)], edges.astype(edge_type))
    for index, edge in enumerate(edges):
        for magnitude in edge, np.float32(edge):
            assert rate_at(forecast, 0.5, 0.5, magnitude) == pytest.approx(index + 1)
    assert rate_at(forecast, 0.5, 0.5, 4.099999) == pytest.approx(1)


@pytest.mark.parametrize("point", [(0.5, 50), (0.5, 1), (2, 0.5), (0.5, -0.001)])
def test_a_grid_of_one_row_has_edges(point):
    with pytest.warns(cs.ExcludedEventsWarning, match="outside the region"):
        assert cs.poisson_score(gridded([1, 1], lattice(2, 1)), catalog([point])).n_excluded == 1


@pytest.mark.parametrize(
    "origins", [[(179, 0), (180, 0)], [(179, 0), (-180, 0)], [(-181, 0), (-180, 0)]]
)
def test_the_date_line(origins):
    forecast = gridded([1, 2], origins)
    assert [rate_at(forecast, x, 0.5) for x in (179.5, 180, -179.5, 180.5)] == pytest.approx(
        [1, 2, 2, 2]
    )
    assert (
        cs.information_gain(forecast, gridded([1, 2], [(179, 0), (180, 0)]), catalog()).total == 0
    )


def test_a_global_grid_holds_every_point():
    grid = global_region(30.0)
    forecast = GriddedForecast(
        data=np.arange(1.0, 73)[:, None], region=grid, magnitudes=np.array([5.0])
    )
    assert [rate_at(forecast, *p) for p in [(180, -90), (-180, 90), (179.9, 89)]] == pytest.approx(
        [1, 6, 72]
    )


def test_a_quadtree_grid_keeps_each_event_with_its_magnitude():
    grid = QuadtreeGrid2D.from_quadkeys(
        ["10", "11", "120", "121", "1220", "13"], np.array([5.0, 6.0])
    )
    forecast = GriddedForecast(
        data=np.arange(1.0, 13).reshape(6, 2), region=grid, magnitudes=grid.magnitudes
    )
    rng = np.random.default_rng(0)
    for lon, lat in rng.uniform([0, 0], [180, 85], (60, 2)):
        cell = grid._find_location(lon, lat)
        if np.size(cell):
            assert rate_at(forecast, lon, lat, 5.5) == pytest.approx(2 * cell + 1)
    with pytest.warns(cs.ExcludedEventsWarning):
        result = cs.poisson_score(forecast, catalog([(-50, -50, 6.5), (10, 70, 5.5)]))
    assert result.score == pytest.approx(78 - np.log(1))


def test_an_event_on_an_edge_of_a_dat_grid(tmp_path):
    path = write_dat(tmp_path / "a.dat", [1, 2, 3, 4], lattice(2, 2, 0.1, -118, 34.2), size=0.1)
    forecast = csep.load_gridded_forecast(str(path))
    for lon in -117.9, np.float32(-117.9):
        assert rate_at(forecast, lon, 34.25) == pytest.approx(3)
    assert rate_at(forecast, -117.900003, 34.3) == pytest.approx(2)


def test_masks_leave_out_rates_and_events():
    by_cell, by_bin = gridded([1, np.nan, 3, 4]), gridded([1, 2, 3, 4])
    by_cell.region.poly_mask = np.array([1, 0, 1, 1])
    by_bin._data = np.ma.masked_equal(by_bin._data, 2)
    for forecast in by_cell, by_bin, cs.uniform_forecast(by_bin):
        with pytest.warns(cs.ExcludedEventsWarning, match="masked"):
            result = poisson_evaluations.number_test(forecast, catalog([(0.5, 1.5)]))
        assert (result.observed_statistic, result.test_distribution[1]) == pytest.approx((0, 8))
    assert cs.dawid_sebastiani_score(by_cell, catalog()).score == pytest.approx(8 + np.log(12))


@pytest.mark.parametrize("rate", [np.nan, -0.1, np.inf])
def test_bad_rates_are_named(rate):
    forecast = gridded([1, 1, 1, 1, 1, rate, 1, 1], magnitudes=[5, 6])
    with pytest.raises(
        cs.InputError, match=r"bin from 6 of cell 2 \(longitude 1 to 2, latitude 0 to 1\)"
    ):
        cs.poisson_score(forecast, catalog())


def test_nothing_is_changed():
    forecast, events = (
        gridded([1, 2, 3, 4], days=(0, 2)).scale(2),
        catalog([(0.5, 0.5), (1.5, 0.5)]),
    )
    rival = simulated(
        [[(0.5, 0.5), (1.5, 0.5, 4.0)], [(1.5, 0.5)]],
        days=(0, 2),
        filters=["magnitude > 5"],
        apply_filters=True,
    )
    before, state = pickle.dumps([forecast, events, rival]), np.random.get_state()[1].copy()  # noqa: NPY002
    for subject, other in (forecast, rival), (rival, forecast):
        for name in set(cs.available(subject)) - {
            "summary_statistic_score",
            "negative_binomial_number_test",
        }:
            inputs = (
                [other, events] if cs.registry.lookup(name, subject).needs_benchmark else [events]
            )
            with input_warnings():
                cs.evaluate(name, subject, *inputs)
    (
        cs.split_windows(forecast, "1D"),
        cs.extend_magnitudes(forecast, 4),
        cs.common_region(forecast, rival),
    )
    assert pickle.dumps([forecast, events, rival]) == before
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


EVENT = (0.5, 0.5, 5.5, 0.5)


def test_n_cat_counts_the_empty_catalogs_at_the_end(tmp_path):
    path = str(write_catalogs(tmp_path / "f.csv", [[EVENT], [EVENT]]))
    assert (
        counts_of(csep.load_catalog_forecast(path, n_cat=10, region=region())) == [1, 1] + [0] * 8
    )


@pytest.mark.parametrize("source", ["file", "list", "iterator", "loader"])
def test_an_iterators_position_neither_matters_nor_moves(tmp_path, source):
    catalogs = [[EVENT] * n for n in (1, 2, 3)]
    path = str(write_catalogs(tmp_path / "f.csv", catalogs))
    forecast = {
        "file": lambda: csep.load_catalog_forecast(path),
        "list": lambda: simulated(catalogs, n_cat=3),
        "iterator": lambda: CatalogForecast(catalogs=map(catalog, catalogs)),
        "loader": lambda: csep.load_catalog_forecast(path, lambda **_: map(catalog, catalogs)),
    }[source]()
    next(forecast)
    cs.murphy_diagram({"renamed": forecast}, catalog(), marginal="number")
    assert counts_of(forecast) == [1, 2, 3]
    assert next(forecast).event_count == 2


def test_a_list_needs_no_n_cat_and_counts_need_no_region():
    forecast = simulated([[EVENT], []], grid=None)
    assert cs.crps(forecast, catalog([EVENT] * 2), marginal="number").score == pytest.approx(1)
    with pytest.raises(cs.InputError, match="no region"):
        catalog_evaluations.spatial_test(forecast, catalog())


def test_simulated_events_are_cut_like_observed_ones():
    events = [EVENT, (0.5, 0.5, 5.5, -11_000), (9, 9), (0.5, 0.5, 4.9)]
    note = (
        "75% of the 4 simulated events of S are left out: 1 outside the forecast period, 1 below "
        "the lowest magnitude, 1 outside the region"
    )
    with pytest.warns(cs.ExcludedEventsWarning, match=note):
        assert counts_of(simulated([events], days=(0, 1))) == [1]


@pytest.mark.parametrize("from_file", [True, False])
def test_the_forecasts_own_filters_equal_pycseps(tmp_path, from_file):
    rng = np.random.default_rng(1)
    catalogs = [
        [
            (0.5, 0.5, rng.uniform(5, 6), t, rng.uniform(0, 40))
            for t in np.sort(rng.uniform(0, 0.002, 9))
        ]
        for _ in range(20)
    ]
    options = {"filters": ["depth < 30"], "apply_filters": True, "apply_mct": True, "n_cat": 20}
    options["event"] = Event(magnitude=7.8, time=day(0))
    path = str(write_catalogs(tmp_path / "f.csv", catalogs))
    forecast = (
        csep.load_catalog_forecast(path, **options) if from_file else simulated(catalogs, **options)
    )
    ours = counts_of(forecast)
    forecast.apply_filters = False
    assert counts_of(forecast) == [9] * 20
    forecast.apply_filters = True
    assert ours == forecast.get_event_counts().tolist()
    assert 20 < sum(ours) < 120


def test_a_file_is_read_once_and_again_when_it_changes(tmp_path):
    path, calls = write_catalogs(tmp_path / "f.csv", [[EVENT]]), []

    def loader(filename, **options):
        calls.append(filename)
        yield from csep.core.catalogs.CSEPCatalog.load_ascii_catalogs(filename)

    forecast = csep.load_catalog_forecast(str(path), loader)
    assert counts_of(forecast) == counts_of(forecast) == [1]
    assert len(calls) == 1
    write_catalogs(path, [[EVENT] * 2])
    assert counts_of(forecast) == [2]


def test_windows_take_one_catalog_or_one_each():
    windows = cs.split_windows(gridded([1, 2, 3, 4], days=(0, 2.5)), "1D")
    assert [w.event_count for w in windows] == pytest.approx([4, 4, 2])
    events = [(0.5, 0.5, 5.5, 0.2), (1.5, 1.5, 5.5, 1), (1.5, 1.5, 5.5, 2.4)]
    whole, each = (
        cs.poisson_score(windows, c) for c in (catalog(events), [catalog([e]) for e in events])
    )
    assert_allclose(whole.per_window, [4 - np.log(0.4), 4 - np.log(1.6), 2 - np.log(0.8)])
    assert_array_equal(whole.per_window, each.per_window)
    assert whole.score == pytest.approx(whole.per_window.mean()) == whole.per_cell.sum()
    with pytest.raises(cs.InputError, match="3 forecast windows and 2 catalogs"):
        cs.poisson_score(windows, [catalog()] * 2)


def test_splitting_catalog_forecasts_months_and_overlaps():
    forecast = simulated([[EVENT, (0.5, 0.5, 5.5, 40)], [], [(0.5, 0.5, 5.5, 31)]], days=(0, 60))
    months = cs.split_windows(forecast, "1mo")
    assert [counts_of(month) for month in months] == [[1, 0, 0], [1, 0, 1]]
    assert [c.event_count for c in months[1]] == [1, 0, 1]
    assert [w.end_time for w in cs.split_windows(forecast, "40D", step="10D")] == [
        day(40),
        day(50),
        day(60),
    ]
    for length in "0D", "5m", "soon", "1s":
        with pytest.raises(cs.InputError, match=r"duration|limit"):
            cs.split_windows(forecast, length)


def test_samples_passed_as_windows_are_refused():
    samples = [gridded([1, 2, 3, 4], days=(0, 1)), gridded([2, 2, 2, 2], days=(0, 1))]
    with pytest.raises(cs.InputError, match="PoissonMixture"):
        cs.crps(samples, catalog())


def test_restrictions_equal_a_smaller_forecast():
    forecast = gridded(np.arange(12) + 1, magnitudes=[5, 6, 7])
    small = gridded([2, 5], SQUARE[:2], [6])
    events = catalog([(0.5, 0.5, 6.5), (0.5, 0.5, 7.5), (1.5, 0.5, 6.5)])
    for where in small.region, shapely.box(0, 0, 1, 2), [True, True, False, False]:
        for marginal in "space-magnitude", "number":
            with pytest.warns(cs.ExcludedEventsWarning, match="2 in masked or unselected"):
                result = cs.crps(
                    forecast, events, region=where, magnitude_range=(6, 7), marginal=marginal
                )
            assert result.score == pytest.approx(
                cs.crps(small, catalog([(0.5, 0.5, 6.5)]), marginal=marginal).score
            )
    with pytest.raises(cs.InputError, match="not a bin edge"):
        cs.crps(forecast, events, magnitude_range=(5.5, None))


def test_gutenberg_richter_extension_and_uniform_baseline(helmstetter):
    original = copy.copy(helmstetter[0])
    extended = cs.extend_magnitudes(original, 3.95, b_value=0.9)
    assert_allclose(extended.magnitudes[:11], np.linspace(3.95, 4.95, 11))
    assert_array_equal(extended.data[:, 10:], original.data)
    assert_allclose(extended.data[:, 5:].sum(axis=1), original.spatial_counts() * 10**0.45)
    uniform = cs.uniform_forecast(original)
    assert_allclose(uniform.magnitude_counts(), original.magnitude_counts())
    density = uniform.spatial_counts() / original.region.get_cell_area()
    assert_allclose(density, density[0], 1e-6)


def test_simulated_catalogs_have_the_forecasts_rates():
    forecast = gridded(np.arange(8) / 4, lattice(2, 2, 30, 0, 20), [5, 6], 30, days=(0, 4))
    drawn = cs.simulate_catalogs(forecast, 4000, seed=0)
    assert_allclose(drawn.get_expected_rates().data, forecast.data, atol=4 * (1.75 / 4000) ** 0.5)
    latitudes = drawn.loader.held[1].latitude
    share = np.diff(np.sin(np.radians([50, 65, 80])))
    assert np.mean(latitudes[latitudes > 50] < 65) == pytest.approx(
        share[0] / share.sum(), abs=0.015
    )
