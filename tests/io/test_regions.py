import numpy as np
import pytest
from csep.core import regions
from csep.models import Polygon

from csep_scores import InputError
from csep_scores._core.regions import cartesian_region
from csep_scores.io import load_region

BOUNDS = [[10, 40, 10.1, 40.1], [10.1, 40, 10.2, 40.1], [10, 40.2, 10.1, 40.3]]


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("california", "california_relm_region"),
        ("california-collection", "california_relm_collection_region"),
        ("california-quadtree", "california_quadtree_region"),
        ("italy", "italy_csep_region"),
        ("italy-collection", "italy_csep_collection_region"),
        ("New Zealand", "nz_csep_region"),
        ("new-zealand-collection", "nz_csep_collection_region"),
    ],
)
def test_named_regions_have_pycseps_cells_in_its_order(name, function):
    ours, theirs = load_region(name), getattr(regions, function)()
    assert (type(ours), ours.name) == (type(theirs), theirs.name)
    np.testing.assert_allclose(ours.bounds, theirs.bounds, rtol=0, atol=1e-12)
    assert load_region(function).name == theirs.name


def test_region_has_all_that_pycseps_constructor_gives():
    ours = cartesian_region(BOUNDS, mask=[1, 0, 1], name="three")
    polygons = [Polygon(((w, s), (w, n), (e, n), (e, s))) for w, s, e, n in BOUNDS]
    theirs = regions.CartesianGrid2D(polygons, 0.1, name="three", mask=[1, 0, 1])
    assert vars(ours).keys() == vars(theirs).keys()
    assert ours == theirs
    for name in ("bbox_mask", "idx_map", "xs", "ys", "poly_mask"):
        np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name))
    assert [cell.points for cell in ours.polygons] == [cell.points for cell in polygons]
    assert ours.polygons[0].contains([(10.05, 40.05), (10.15, 40.05)]).tolist() == [True, False]


def test_spacing_that_no_decimal_spells():
    west = np.arange(300) / 3
    bounds = np.c_[west, west * 0, west + 1 / 3, west * 0 + 1 / 3].round(5)
    assert cartesian_region(bounds).dh == pytest.approx(1 / 3, rel=1e-9)


def test_regions_share_no_magnitudes():
    first = load_region("italy", magnitudes=[5, 6])
    second = load_region(first, magnitudes=[4])
    assert (first.magnitudes.tolist(), second.magnitudes.tolist()) == ([5, 6], [4])
    assert load_region("italy").magnitudes is None


def test_global():
    ours, theirs = load_region("global", cell_size=10), regions.global_region(10)
    assert ours == theirs
    assert load_region("global").num_nodes == 360 * 180


@pytest.mark.parametrize(
    ("content", "anchor"),
    [
        ("10.05 40.05\n10.15 40.05\n10.05 40.25\n", "midpoint"),
        ("Lat;Lon\n40;10\n40;10,1\n40,2;10\n", "origin"),
        ("lon_min,lat_min\n10,40\n10.1,40\n10,40.2\n", None),
        ("west,south,east,north\n" + "\n".join(",".join(map(str, row)) for row in BOUNDS), None),
        ("".join(f"{w} {e} {s} {n} 0 30 5 6 1 1\n" for w, s, e, n in BOUNDS), None),
    ],
)
def test_files_of_cells(write, content, anchor):
    assert load_region(write(content), anchor=anchor).bounds.tolist() == BOUNDS


def test_points_are_never_taken_for_corners_or_midpoints_unasked(write):
    with pytest.raises(InputError, match="anchor='midpoint' or anchor='origin'"):
        load_region(write("10.05 40.05\n10.15 40.05\n"))
    with pytest.raises(InputError, match="pass cell_size"):
        load_region(write("10 40\n"), anchor="origin")
    region = load_region(write("10 40\n"), anchor="origin", cell_size=0.1)
    assert region.bounds.tolist() == BOUNDS[:1]


@pytest.mark.parametrize("content", ["012\n013\n12\n", "quadkey\r\n012\r\n013 \r\n12"])
def test_files_of_quadkeys_keep_leading_zeros(write, content):
    assert load_region(write(content)).quadkeys.tolist() == ["012", "013", "12"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("atlantis", {}, "neither a file nor a region: california"),
        ("global", {"cell_size": 0.001}, "limit of 7,000,000"),
        ("global", {"cell_size": 7}, "does not divide"),
        ("global", {"cell_size": 0}, "above 0"),
        ("italy", {"cell_size": 1}, "fixed cells"),
        ("italy", {"magnitudes": [6, 5]}, "increasing"),
    ],
)
def test_refusals(name, options, message):
    with pytest.raises(InputError, match=message):
        load_region(name, **options)


def test_tiny_cells_far_apart_are_refused_before_allocating():
    with pytest.raises(InputError, match="the limit is"):
        cartesian_region([[0, 0, 0.001, 0.001], [80, 80, 80.001, 80.001]])
