import gzip
import pickle
import sys

import csep
import numpy as np
import pytest
from csep.core.forecasts import GriddedForecast
from csep.core.regions import QuadtreeGrid2D
from csep.utils import datasets, readers

from csep_scores import InputError
from csep_scores.io import load_forecast

CELLS = ["-118.0 -117.9 34.2 34.3", "-118.0 -117.9 34.3 34.4", "-117.9 -117.8 34.2 34.3"]
BOUNDS = [[-118, 34.2, -117.9, 34.3], [-118, 34.3, -117.9, 34.4], [-117.9, 34.2, -117.8, 34.3]]
RATES = [[1, 0.5], [2, 1.5], [3, 2.5]]


def lines(depths="0 30", scale=1):
    return [
        f"{cell} {depths} {bin_} {rate * scale} 1\n"
        for cell, rates in zip(CELLS, RATES, strict=True)
        for bin_, rate in zip(("4.95 5.05", "5.05 10"), rates, strict=True)
    ]


def changed(row, old, new):
    rows = lines()
    assert old in rows[row]
    rows[row] = rows[row].replace(old, new)
    return "".join(rows)


DAT = "".join(lines())
CSV = "lon_min,lon_max,lat_min,lat_max,depth_min,depth_max,4.95,5.05\n" + "".join(
    f"{cell.replace(' ', ',')},0,30,{a},{b}\n" for cell, (a, b) in zip(CELLS, RATES, strict=True)
)
XML = (
    "<?xml version='1.0'?>\n<CSEPForecast xmlns='http://www.scec.org/xml-ns/csep/forecast/0.1'>\n"
    "<forecastData><forecastStartDate>2006-01-01T00:00:00Z</forecastStartDate>"
    "<forecastEndDate>2011-01-01T00:00:00Z</forecastEndDate>"
    "<defaultCellDimension latRange='0.1' lonRange='0.1'/>"
    "<defaultMagBinDimension>0.1</defaultMagBinDimension><depthLayer max='30' min='0'>\n"
    "<cell lat='34.25' lon='-117.95'><bin m='5.0'>1</bin><bin m='5.1'>0.5</bin></cell>\n"
    "<cell lat='34.35' lon='-117.95'><bin m='5.0'>2</bin><bin m='5.1'>1.5</bin></cell>\n"
    "<cell lat='34.25' lon='-117.85'><bin m='5.1'>2.5</bin><bin m='5.0'>3</bin></cell>\n"
    "</depthLayer></forecastData></CSEPForecast>"
)
NAMES = "LON_0 LON_1 LAT_0 LAT_1 Z_0 Z_1 MAG_0 MAG_1 RATE FLAG\n"
SAME = {
    "dat": DAT,
    "magnitude first": "".join(lines()[::2] + lines()[1::2]),
    "magnitudes downwards": "".join(lines()[1::2] + lines()[::2]),
    "depth layers": "".join(lines("0 10", 0.25) + lines("10 30", 0.75)),
    "gzip": gzip.compress(DAT.encode()),
    "utf-16 and tabs": DAT.replace(" ", "\t").replace("\n", "\r\n").encode("utf-16"),
    "decimal commas": DAT.replace(" ", ";").replace(".", ","),
    "fortran exponents": DAT.replace("0.5 ", "5.0D-01 "),
    "title and comments": "My model\n# lon and lat in degrees\n" + DAT.replace("\n", " # a\n\n"),
    "header": NAMES + DAT,
    "commented header": "# " + NAMES + DAT,
    "other column order": "\n".join(" ".join(row.split()[::-1]) for row in [NAMES, *lines()]),
    "float32 edges": DAT.replace("34.2 ", "34.20000076 ").replace("4.95 ", "4.94999981 "),
    "csv": CSV,
    "csv reversed": "\n".join(",".join(row.split(",")[::-1]) for row in CSV.split()),
    "csv with spaces": "#" + CSV.replace(",", " "),
    "csv with decimal commas": CSV.replace(",", ";").replace(".", ","),
    "xml": XML,
}


@pytest.mark.parametrize("content", SAME.values(), ids=SAME)
def test_every_way_of_saving_gives_the_same_forecast(write, content):
    forecast = load_forecast(write(content))
    assert (type(forecast), type(forecast.data)) == (GriddedForecast, np.ndarray)
    assert forecast.data.tolist() == RATES
    assert forecast.region.bounds.tolist() == BOUNDS
    assert forecast.magnitudes.tolist() == [4.95, 5.05]
    assert forecast.region.dh == 0.1
    assert forecast.get_rates([-117.9], [34.25], [5.0]) == [3]


@pytest.mark.parametrize("name", ["helmstetter_aftershock_fname", "hires_ssm_italy_fname"])
def test_shipped_forecasts_equal_pycseps(name):
    path = getattr(datasets, name)
    ours, theirs = load_forecast(path), csep.load_gridded_forecast(path)
    np.testing.assert_array_equal(ours.data, theirs.data)
    np.testing.assert_array_equal(ours.magnitudes, theirs.magnitudes)
    np.testing.assert_array_equal(ours.region.origins(), theirs.region.origins())
    assert ours.name == theirs.name


def test_one_line(write):
    assert load_forecast(write(lines()[0])).data.tolist() == [[1]]


def test_single_bins_flagged_zero_are_left_out(write):
    for content in (changed(3, "1.5 1", "nan 0"), XML.replace("'>1.5", "' mk='0'>1.5")):
        forecast = load_forecast(write(content))
        assert forecast.data.tolist() == [[1, 0.5], [2, None], [3, 2.5]]
        assert forecast.data.data[1, 1] == 0
        assert forecast.event_count == 9
        assert forecast.region.poly_mask.tolist() == [1, 1, 1]


def test_cells_flagged_zero_are_masked_in_their_own_region_only(write):
    masked = load_forecast(write(DAT.replace(" 2 1", " 2 0").replace("1.5 1", "1.5 0")))
    plain = load_forecast(write(DAT.replace("4.95", "4.85")))
    assert type(masked.data) is np.ndarray
    assert masked.region.poly_mask.tolist() == [1, 0, 1]
    assert masked.region.get_masked([-117.95] * 2, [34.25, 34.35]).tolist() == [False, True]
    assert plain.region.get_masked([-117.95] * 2, [34.25, 34.35]).tolist() == [False, False]
    assert (masked.magnitudes[0], plain.magnitudes[0]) == (4.95, 4.85)


def test_options_for_catalog_forecasts_are_ignored(write):
    forecast = load_forecast(write(DAT), region="italy", magnitudes=[3], n_cat=5)
    assert pickle.loads(pickle.dumps(forecast)).data.tolist() == RATES
    assert forecast.start_time is None


def test_xml_states_its_period(write):
    forecast = load_forecast(write(XML), end_time="2007-01-01")
    assert str(forecast.start_time) == "2006-01-01 00:00:00+00:00"
    assert str(forecast.end_time) == "2007-01-01 00:00:00+00:00"


def test_swapped_coordinates(write):
    path = write("34.2 34.3 -118.0 -117.9 0 30 5 6 1 1\n")
    with pytest.raises(InputError, match=r"line 1: .*swap_latlon=True"):
        load_forecast(path)
    assert load_forecast(path, swap_latlon=True).region.bounds.tolist() == BOUNDS[:1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("".join(lines()[:-1]), "line 5: this cell lacks the bin from magnitude 5.05"),
        (DAT + lines()[2], "line 7: this bin appears twice"),
        ("".join(lines()[:-1]) + lines()[2], "line 6: this bin appears twice"),
        (changed(3, "1.5", "nan"), "line 4: a rate is missing"),
        (changed(3, "1.5", "-1.5"), "line 4: a rate is missing, negative"),
        (changed(3, "1.5 1", "1.5 2"), "line 4: the flag must be 0 or 1"),
        (changed(3, "1.5 1", "1.5"), "line 4: 9 fields where 10"),
        (DAT.replace(" 1\n", "\n"), "line 1: 9 fields"),
        (DAT.replace("5.05 10", "5.15 10"), "line 2: .*leave a gap"),
        (DAT.replace("5.05 10", "5 10"), "line 2: .*overlap"),
        ("".join(lines("0 20") + lines("10 30")), "line 7: the depth layers .* overlap"),
        ("".join(lines("0 9") + lines("9 30")[:-1]), "line 5: .*in a depth layer"),
        (DAT.replace("34.3 34.4", "34.3 34.5"), "line 3: the cell is not a square"),
        (DAT.replace("34.3 34.4", "34.35 34.45"), "line 3: the cell is off the grid"),
        (NAMES.replace("FLAG", "USE") + DAT, "'USE', has no known meaning"),
        (CSV + CSV.split()[1], "line 5: the cell appears twice"),
        (CSV.replace("4.95", ""), "column 7, '', has no known meaning"),
        (CSV.replace("34.4", "1e999"), "line 3: latitude inf"),
        (CSV.replace(",1.5", ","), "line 3: a rate is missing"),
        ("tile,5.0\n01,1\n012,1\n", "line 3: tile 012 overlaps tile 01"),
        ("tile,5.0\n01,1\n14,1\n", "line 3: '14' is not a quadkey"),
        (XML.replace(">1.5<", "><"), "line 5: the rate is ''"),
        (XML.replace("<bin m='5.1'>1.5</bin>", ""), "line 5: this cell lacks the bin"),
        (XML[:-20], "line 7: not valid XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "line 1: a DOCTYPE is refused"),
        ('{"catalog": []}', "load_catalog"),
        (b"\x89HDF\r\n\x1a\n" + bytes(99), "HDF5"),
        (bytes(99), "neither HDF5 nor"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_refusals_name_the_cause_and_place(write, content, message):
    path = write(content)
    with pytest.raises(InputError, match=message) as caught:
        load_forecast(path)
    assert str(caught.value).startswith(str(path))


def test_quadtrees_equal_pycseps(write):
    keys = ["012", "013", "12"]
    edges = QuadtreeGrid2D.from_quadkeys(keys).bounds
    wide = "tile,depth_min,depth_max,5.0,6.0\n012,0,30,1,0.5\n013,0,30,2,1.5\n12,0,30,3,2.5\n"
    long = "".join(
        f"{key} {w} {e} {s} {n} 0 30 {5 + i} {6 + i} {rate}\n"
        for key, (w, s, e, n), rates in zip(keys, edges, RATES, strict=True)
        for i, rate in enumerate(rates)
    )
    for text, read in ((wide, readers.quadtree_csv_loader), (long, readers.quadtree_ascii_loader)):
        ours = load_forecast(write(text))
        rates, region, _ = read(write(text))
        assert ours.data.tolist() == rates.tolist()
        assert ours.region.quadkeys.tolist() == keys
        assert ours.region.bounds.tolist() == region.bounds.tolist()
        assert ours.magnitudes.tolist() == [5, 6]


def test_hdf5_as_floatcsep_writes_it(write, tmp_path):
    file_io = pytest.importorskip("floatcsep.utils.file_io", reason="floatCSEP is not installed")
    rates, region, magnitudes = file_io.GriddedForecastParsers.dat(write(DAT))
    path = tmp_path / "model.hdf5"
    file_io.HDF5Serializer.grid2hdf5(rates, region, magnitudes, grp="a", hdf5_filename=path)
    forecast = load_forecast(path)
    assert (forecast.data.tolist(), forecast.region.bounds.tolist()) == (RATES, BOUNDS)
    file_io.HDF5Serializer.grid2hdf5(2 * rates, region, magnitudes, grp="b", hdf5_filename=path)
    with pytest.raises(InputError, match="group=, one of 'a', 'b'"):
        load_forecast(path)
    assert load_forecast(path, group="b").event_count == 21


@pytest.mark.parametrize("lacking", ["magnitudes", "bboxes"])
def test_hdf5_names_a_dataset_that_it_lacks(tmp_path, lacking):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "model.h5", "w") as file:
        file["rates"], file["magnitudes"] = [[1.0]], [5.0]
        file["bboxes"] = [[(0, 0), (0, 1), (1, 1), (1, 0)]]
        del file[lacking]
    with pytest.raises(InputError, match=f"has no dataset '{lacking}'"):
        load_forecast(tmp_path / "model.h5")


def test_hdf5_without_h5py(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match="pip install h5py"):
        load_forecast(write(b"\x89HDF\r\n\x1a\n"))
