"""Which bins a file means: XML masks and closed bins, flags, and outlines."""

import json
from pathlib import Path

import csep
import numpy as np
import pytest

import csep_scores as cs
from csep_scores.io import load_forecast, load_region

from support import catalog, gridded, write_catalogs

OPEN = "<lastMagBinOpen>1</lastMagBinOpen>"
CLOSED = "<lastMagBinOpen>0</lastMagBinOpen>"
CELL = "<cell lat='0.5' lon='0.5'{}><bin m='5.5'{}>3</bin><bin m='6.5'{}>1</bin></cell>"


def xml(masks=("", "", ""), last=OPEN, start="2020-01-01T00:00:00Z", end="2020-01-03T00:00:00Z"):
    return (
        "<CSEPForecast xmlns='http://www.scec.org/xml-ns/csep/forecast/0.1'><forecastData>\n"
        f"<forecastStartDate>{start}</forecastStartDate><forecastEndDate>{end}</forecastEndDate>"
        "<defaultCellDimension latRange='1' lonRange='1'/>"
        f"<defaultMagBinDimension>1</defaultMagBinDimension>{last}"
        f"<depthLayer max='30' min='0'>{CELL.format(*masks)}</depthLayer>"
        "</forecastData></CSEPForecast>"
    )


@pytest.mark.parametrize(
    ("masks", "total"),
    [
        (("", " mk='0'", ""), 1),
        ((" mask='1'", "", " mk='false'"), 3),
        ((" mask='0'", " mk='1'", ""), 3),
    ],
)
def test_a_bins_mask_overrides_its_cells(write, masks, total):
    assert load_forecast(write(xml(masks))).event_count == total


@pytest.mark.parametrize("start", ["2020T00:00:00Z", "2031-01-01"])
def test_a_given_period_overrides_a_stated_one(write, start):
    path = write(xml(start=start))
    with pytest.raises(cs.InputError, match="start_time= and end_time= override"):
        load_forecast(path)
    forecast = load_forecast(path, start_time="2020-01-02")
    assert (forecast.start_time.day, forecast.end_time.day) == (2, 3)
    assert load_region(path).num_nodes == 1


EVENTS = catalog([(0.5, 0.5, 5.2), (0.5, 0.5, 6.99), (0.5, 0.5, 7.0), (0.5, 0.5, 8.1)])
DERIVED = {
    "itself": lambda forecast: forecast,
    "windows": lambda forecast: cs.split_windows(forecast, "1D"),
    "extended": lambda forecast: cs.extend_magnitudes(forecast, 4),
    "uniform": cs.uniform_forecast,
    "simulated": lambda forecast: cs.simulate_catalogs(forecast, 50, seed=0),
    "mixture": lambda forecast: cs.PoissonMixture([forecast, forecast]),
    "common": lambda forecast: cs.common_region(forecast, forecast)[1],
    "regridded": lambda forecast: cs.regrid(forecast, gridded([1], [(0, 0)]).region),
}


@pytest.mark.parametrize("derive", DERIVED.values(), ids=DERIVED)
def test_events_above_a_closed_last_bin_are_excluded(write, derive):
    closed = derive(load_forecast(write(xml(last=CLOSED))))
    with pytest.warns(cs.ExcludedEventsWarning, match="2 above the last magnitude bin"):
        result = cs.quadratic_score(closed, EVENTS)
    assert (result.n_observed, result.n_excluded) == (2, 2)
    assert cs.quadratic_score(derive(load_forecast(write(xml()))), EVENTS).n_observed == 4


def test_a_closed_bin_is_not_compared_with_an_open_one(write):
    closed, open_ended = load_forecast(write(xml(last=CLOSED))), load_forecast(write(xml()))
    with pytest.raises(cs.InputError, match=r"the last ends at 7 and at inf.*common_region"):
        cs.paired_t_test(closed, open_ended, EVENTS)
    for cut in cs.common_region(closed, open_ended):
        assert cut.data.tolist() == [[3]]
        with pytest.warns(cs.ExcludedEventsWarning, match="3 above"):
            assert cs.quadratic_score(cut, EVENTS).n_observed == 1


@pytest.mark.filterwarnings("ignore:.* simulated events of:csep_scores.ExcludedEventsWarning")
def test_a_region_stays_closed_only_with_its_own_bins(write, tmp_path):
    path = write_catalogs(tmp_path / "sims", [[(0.5, 0.5, 5.5, 0), (0.5, 0.5, 7.5, 0)]])
    region = write(xml(last=CLOSED))
    for magnitudes, expected in (None, 1), ([5, 6], 1), ([5, 6, 7], 4):
        forecast = load_forecast(path, region=region, magnitudes=magnitudes)
        assert cs.quadratic_score(forecast, catalog(), marginal="number").score == expected


def test_fractional_flags_mask_the_cells_that_pycsep_masks(write):
    flags = [(1, 1), (0.2, 1), (1, 0.5), (0.5, 0.5)]
    rows = [
        f"{x} {x + 1} 0 1 0 30 {5 + m} {6 + m} 1 {flag}\n"
        for x, pair in enumerate(flags)
        for m, flag in enumerate(pair)
    ]
    path = write("".join(rows), "model.dat")
    with pytest.warns(cs.InputWarning, match="line 3: 4 flag.*such as 0.2"):
        ours = load_forecast(path)
    theirs = csep.load_gridded_forecast(str(path))
    assert ours.data.tolist() == theirs.data.tolist()
    assert ours.region.bbox_mask.tolist() == theirs.region.bbox_mask.tolist() == [[0, 1, 0, 1]]


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ((6, 1), "rates for 6 cells, but its region has 4 cells$"),
        ((4, 3), "rates for 3 magnitude bins, but its region has 1"),
        ((1, 4), "transposed"),
    ],
)
def test_rates_that_do_not_fit_the_region(shape, message):
    forecast = gridded([1] * 4)
    forecast._data = np.ones(shape)
    with pytest.raises(cs.InputError, match=message):
        cs.poisson_score(forecast, catalog())


def vertices(points):
    return "".join(f"{lon} {lat}\n" for lon, lat in points)


BOX = [(20, 35), (22, 35), (22, 36), (20, 36)]
STEPS = np.arange(10) / 10
OUTLINES = {
    "box": (BOX, 200),
    "closed": ([*BOX, BOX[0]], 200),
    "clockwise": (BOX[::-1], 200),
    "square": ([(20, 35), (21, 35), (21, 36), (20, 36)], 100),
    "triangle": ([(20, 35), (22.1, 35), (20, 36)], sum([20, 18, 16, 14, 12, 9, 7, 5, 3, 1])),
    "an L": ([(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)], 300),
    "across the date line": ([(179, -20), (-179, -20), (-179, -19), (179, -19)], 200),
    "a vertex every cell": (
        [
            *zip(STEPS, STEPS * 0, strict=True),
            *zip(STEPS * 0 + 1, STEPS, strict=True),
            *zip(1 - STEPS, STEPS * 0 + 1, strict=True),
            *zip(STEPS * 0, 1 - STEPS, strict=True),
        ],
        100,
    ),
}


@pytest.mark.parametrize(("points", "cells"), OUTLINES.values(), ids=OUTLINES)
def test_outlines_are_not_taken_for_cells(write, points, cells):
    path = write(vertices(points))
    for options in {}, {"anchor": "origin"}, {"anchor": "midpoint", "cell_size": 0.1}:
        with pytest.raises(cs.InputError, match=r"look like an outline.*anchor='outline'"):
            load_region(path, **options)
    assert load_region(path, anchor="outline").num_nodes == cells


def test_italys_outline_gives_italys_cells():
    folder = Path(csep.__file__).parent / "artifacts/Regions"
    ours = load_region(folder / "Polygons/Italy/ItalyTestingPolygon.txt", anchor="outline")
    nodes = load_region(folder / "italy.testing.nodes.dat", anchor="midpoint")
    assert sorted(ours.bounds.tolist()) == sorted(nodes.bounds.tolist())


def test_lists_of_cells_are_not_taken_for_outlines(write):
    square = [(0, 0), (0, 1), (1, 0), (1, 1)]
    assert load_region(write(vertices(square)), anchor="origin").num_nodes == 4
    round_trip = write(vertices([(0, 0), (0, 1), (1, 1), (1, 0)]))
    assert load_region(round_trip, anchor="origin", cell_size=1).num_nodes == 4
    with pytest.warns(cs.InputWarning, match="touch no other"):
        load_region(write(vertices(square)), anchor="origin", cell_size=0.1)


def test_geojson_outline_with_a_hole(write):
    rings = [[(0, 0), (3, 0), (3, 3), (0, 3), (0, 0)], [(1, 1), (1, 2), (2, 2), (2, 1), (1, 1)]]
    feature = {"type": "Feature", "geometry": {"type": "Polygon", "coordinates": rings}}
    assert load_region(write(json.dumps(feature)), cell_size=1).num_nodes == 8


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (vertices([(0, 0), (1, 1), (1, 0), (0, 1)]), "crosses itself"),
        (vertices([(0, 0), (1, 1)]), "three vertices"),
        (vertices([(0, 0), (0.01, 0), (0, 0.01)]), "smaller cell_size="),
        (vertices([(35, 120), (36, 120), (36, 121)]), "swap_latlon=True"),
        ('{"type": "Point", "coordinates": [1, 2]}', "GeoJSON polygons"),
    ],
)
def test_what_is_no_outline(write, content, message):
    with pytest.raises(cs.InputError, match=message):
        load_region(write(content), anchor="outline")
