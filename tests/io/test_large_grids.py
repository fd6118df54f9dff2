"""Regions of very many cells, and grids that are read in pieces, against the ordinary ways."""

import gzip
import pickle
import tracemalloc

import numpy as np
import pytest
from csep.core.regions import CartesianGrid2D

from csep_scores import InputError
from csep_scores._core import lattice, memory, regions
from csep_scores._core.cells import Cells, cells_of
from csep_scores._core.regions import cartesian_region
from csep_scores._sphere.geometry import RegionGeometry
from csep_scores._tables import large_files, source
from csep_scores.io import load_forecast, load_region

MAGNITUDES = [5.0, 5.5, 6.0]


def squares(west, south, *, by_columns=True):
    corners = (
        [(x, y) for x in west for y in south]
        if by_columns
        else [(x, y) for y in south for x in west]
    )
    return np.hstack([corners, np.add(corners, 0.1)])


@pytest.fixture
def many(monkeypatch):
    for module in (lattice, regions):
        monkeypatch.setattr(module, "MANY_CELLS", 10)
    regions._cartesian.cache_clear()
    yield
    regions._cartesian.cache_clear()


STEPS = 0.1 * np.arange(5)
LAYOUTS = {
    "by columns": squares(10 + STEPS, 40 + STEPS[:4]),
    "by rows from the north": squares(10 + STEPS, 41 - STEPS[:4], by_columns=False),
    "across the date line": squares([179.8, 179.9, -180, -179.9], STEPS),
    "with a missing column": squares([10, 10.1, 10.4], STEPS),
    "with a missing cell": squares(10 + STEPS, STEPS)[1:],
    "with two cells exchanged": squares(10 + STEPS, STEPS)[[*range(23), 24, 23]],
}


@pytest.mark.usefixtures("many")
@pytest.mark.parametrize("name", LAYOUTS)
def test_a_lazy_region_is_pycseps_and_finds_the_same_cells(name):
    bounds = LAYOUTS[name].round(6)
    ours, theirs = cartesian_region(LAYOUTS[name]), CartesianGrid2D.from_origins(bounds[:, :2], 0.1)
    assert type(ours) is CartesianGrid2D
    assert not isinstance(ours.polygons, list)
    theirs.name = ours.name
    assert ours == theirs
    for attribute in ("xs", "ys", "idx_map", "bbox_mask", "bounds"):
        np.testing.assert_allclose(getattr(ours, attribute), getattr(theirs, attribute), atol=1e-9)
    np.testing.assert_allclose(ours.midpoints(), theirs.midpoints())
    np.testing.assert_allclose(ours.get_cell_area(), theirs.get_cell_area())
    assert ours.get_location_of([np.int64(-1)])[0].origin == tuple(bounds[-1, :2])

    rng, cells, plain = np.random.default_rng(0), cells_of(ours), Cells(bounds)
    points = bounds[rng.integers(len(bounds), size=3000), :2] + rng.integers(-6, 7, (3000, 2)) / 20
    assert cells.locate(*points.T).tolist() == plain.locate(*points.T).tolist()
    assert cells.bounds.tolist() == plain.bounds.tolist()
    np.testing.assert_allclose(cells.areas, plain.areas, rtol=1e-12)
    outlines = [RegionGeometry(each, np.ones(len(bounds), bool)).outline for each in (cells, plain)]
    assert outlines[0].equals(outlines[1])
    assert pickle.loads(pickle.dumps(cells)) is cells
    assert cells_of(pickle.loads(pickle.dumps(ours))) is cells
    assert cells_of(theirs).find(cells).tolist() == list(range(len(bounds)))


@pytest.mark.usefixtures("many")
def test_a_bad_cell_of_a_lattice_is_named_by_its_own_number():
    with pytest.raises(InputError, match="cell 15: the cell is off the grid"):
        cartesian_region(squares([10, 10.1, 10.2, 10.33, 10.5], STEPS))


def test_a_fine_globe_takes_little_memory_and_travels_light():
    tracemalloc.start()
    region = load_region("global", cell_size=0.25)
    cells = cells_of(region)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 80 * region.num_nodes
    assert len(pickle.dumps(cells)) < 100_000
    points = np.random.default_rng(0).uniform([-180, -90], [180, 90], (1000, 2)).T
    assert cells.locate(*points).tolist() == region.get_index_of(*points).tolist()
    assert cells.locate(np.array([180.0]), np.array([90.0])).tolist() == [719]


CELLS = squares(10 + 0.1 * np.arange(60), 40 + 0.1 * np.arange(70)).round(1)
RATES = np.random.default_rng(0).integers(1, 999, (len(CELLS), 3)) / 1000


def dat(depths=("0 30",)):
    return [
        f"{w} {e} {s} {n} {depth} {m} {m + 0.5} {rate} {int(rate < 0.99)}\n"
        for depth in depths
        for (w, s, e, n), rates in zip(CELLS, RATES, strict=True)
        for m, rate in zip(MAGNITUDES, rates, strict=True)
    ]


def csv():
    rows = np.column_stack([CELLS[:, [0, 2, 1, 3]], RATES, RATES[:, 0] < 0.9])
    header = "lon_min,lon_max,lat_min,lat_max,5.0,5.5,6.0,mask\n"
    return [header, *(",".join(map(str, row)) + "\n" for row in rows)]


def shrink(monkeypatch):
    monkeypatch.setattr(large_files, "LARGE_FROM", 2**14)
    monkeypatch.setattr(large_files, "PIECE_BYTES", 2**16)


def outcome(path):
    try:
        forecast = load_forecast(path)
    except InputError as error:
        return str(error)
    region = forecast.region
    return forecast.data.tolist(), region.bounds.tolist(), region.poly_mask.tolist()


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("lines", [dat, csv])
def test_grids_in_pieces_have_no_limit_on_their_size(write, monkeypatch, lines, pack):
    path = write(pack("".join(lines()).encode()))
    expected = outcome(path)
    shrink(monkeypatch)
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    assert outcome(path) == expected
    assert load_region(path).bounds.tolist() == CELLS.tolist()


def edited(lines, row, old, new):
    return [*lines[:row], lines[row].replace(old, new, 1), *lines[row + 1 :]]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (lambda: dat(("0 10", "10 30")), None),
        (lambda: [*dat()[::3], *dat()[1::3], *dat()[2::3]], None),
        (lambda: dat()[:9000] + dat()[9001:], "line 9001: this cell lacks the bin"),
        (lambda: dat() + dat()[:3], "line 12601: this bin appears twice"),
        (lambda: edited(dat(), 9000, "5.5 ", "5.5 -"), "line 9001: a rate is missing, negative"),
        (lambda: [*csv(), csv()[1]], "line 4202: the cell appears twice"),
        (lambda: edited(csv(), 4000, "15.7", "15.65"), "line 4001: the cell is not a square"),
    ],
)
def test_other_orders_and_faults_are_read_as_in_a_small_file(write, monkeypatch, lines, message):
    path = write("".join(lines()))
    expected = outcome(path)
    assert message in expected if message else not isinstance(expected, str)
    shrink(monkeypatch)
    assert outcome(path) == expected


def test_a_large_hdf5_file_is_read_in_place_if_it_fits(tmp_path, monkeypatch):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := tmp_path / "f.h5", "w") as file:
        file["bboxes"] = CELLS[:, [0, 1, 0, 3, 2, 3, 2, 1]].reshape(-1, 4, 2)
        file["rates"], file["magnitudes"] = RATES, MAGNITUDES
    shrink(monkeypatch)
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    assert outcome(path)[:2] == (RATES.tolist(), CELLS.tolist())
    monkeypatch.setattr(memory, "installed_memory", lambda: 10**5)
    assert "the dataset rates" in outcome(path)
    assert "GB of memory" in outcome(path)
