"""Agencies' spellings are read, and other formats are named."""

import bz2
import lzma

import numpy as np
import pandas as pd
import pytest

import csep_scores as cs
from csep_scores.cli import main

from support import write_catalogs, write_dat


def first_event(path, **options):
    events = cs.io.load_catalog(path, **options)
    return str(events.get_datetimes()[0])[:21], *events.catalog[["longitude", "latitude", "depth"]][
        0
    ]


@pytest.mark.parametrize(
    "text",
    [
        "YYMMDD,TIME,LOCATION,LAT,LON,DEPTH,MAG\n20200102,030405.60,Dorp,-35.5,140.25,40,1.8\n",
        "time,Latitude (WGS84),Longitude_WGS84,z,mag\n2020-01-02 03:04:05.6,-35.5,140.25,40,2\n",
        "time,lat,lon,depth,mag\n2020-01-02 03:04:05.6,35°30.0'S,140°15'00''E,40 km,2\n",
        "time,lat,lon,dep (m),mag\n2020-01-02 03:04:05.6,35.5 S,140.25°,40 km,2\n",
        "time,lat,lon,z (m below sea level),mag\n2020-01-02 03:04:05.6,-35°30',140.25E,40000,2\n",
        "time,lat,lon,z,mag\n2020-01-02 03:04:05.6,35°29'60''S,140°14'60''E,40,2\n",
        "Date (dd/mm/yyyy),time,lat,lon (E/W),z,mag\n02/01/2020,03:04:05.6,-35.5,140.25,40,2\n",
        "time (UTC\u20138),lat,lon,z,mag\n2020-01-01 19:04:05.6,-35.5,140.25,40,2\n",
        "time (UTC+5,5);lat;lon;z;mag\n2020-01-02 08:34:05.6;-35.5;140.25;40;2\n",
        "time (local = UTC+8h),lat,lon,z,mag\n2020-01-02 11:04:05.6,-35.5,140.25,40,2\n",
        "time (JST),lat,lon,z,mag\n2020-01-02 12:04:05.6+09:00,-35.5,140.25,40,2\n",
        "Date,Time (UTC+8),lat,lon,depth,mag\n2020-01-02,11:04:05.6,-35.5,140.25,40,2\n",
        "year,month,day,hour (UTC-5),minute,second,lat,lon,z,mag\n"
        "2020,1,1,22,4,5.6,-35.5,140.25,40,2\n",
        "Time (UTC+8),Time (UTC),lat,lon,z,mag\n"
        "2020-01-02 11:04,2020-01-02 03:04:05.6,-35.5,140.25,40,2\n",
    ],
)
def test_a_catalogs_spellings(write, text):
    assert first_event(write(text)) == ("2020-01-02 03:04:05.6", 140.25, -35.5, 40)


def test_minutes_after_zero_degrees_south(write):
    text = "time,Lon (W),lon_min,Lat (S),lat_min,z,mag\n2020-01-02 12:00:00,78,30,0,30,5,4\n"
    assert first_event(write(text))[1:3] == (-78.5, -0.5)


def test_a_depth_in_tenths_is_not_taken_for_kilometres(write):
    path = write("time,lat,lon,Depth (0.1 km),mag\n2020-01-02,1,2,500,3\n")
    with pytest.warns(cs.InputWarning, match=r"'\(0.1 km\)' in the name"):
        cs.io.load_catalog(path, columns={"depth": 4})


def test_edges_in_degrees_west(write):
    path = write("lon_min (W),lon_max (W),lat_min (S),lat_max (S)\n120,121,45,46\n")
    assert cs.io.load_region(path).bounds.tolist() == [[-121, -46, -120, -45]]


def test_the_jmas_list(write):
    header = "地震の発生日,地震の発生時刻,震央地名,緯度,経度,深さ,\uff2d,最大震度\n"
    row = "2020/03/04,09:06:07.8,某沖,35°30.0\u2032N,140°15.0\u2032E,40 km,4.2,震度3\n"
    with pytest.warns(cs.InputWarning, match="Japan's time"):
        assert first_event(write(header + row)) == ("2020-03-04 09:06:07.8", 140.25, 35.5, 40)
    assert first_event(write(header.replace("時刻", "時刻 (UTC+9)") + row))[0][11:13] == "00"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,lat,Lon (W),mag\n2020-01-02,1,2,3\n2020-01-02,1,-2,3\n", "line 3: .*both signs"),
        ("time,lat,lon,mag\n2020-01-02,-35.5 S,2,3\n", "line 2: '-35.5 S'"),
        ("time,lat,lon,mag\n2020-01-02,35.5 W,2,3\n", "line 2: '35.5 W'"),
        ("time,lat,lon,mag\n2020-01-02,35°75',2,3\n", "line 2"),
        ("time,Lat (S),lon,mag\n2020-01-02,0.5N,2,3\n", "line 2: '0.5N'"),
        ("Date (yyyy-dd-mm),lat,lon,mag\n2020-01-02,1,2,3\n", "the day between year and month"),
        *(
            (f"time ({zone}),lat,lon,mag\n2020-01-02 12:00,1,2,3\n", "their offset from UTC")
            for zone in ("local", "UTC 8", "UTC+5.30", "UTC+99")
        ),
        ("Date (UTC),Time (UTC+8),lat,lon,mag\n2020-01-02,03:00,1,2,3\n", "different zones"),
    ],
)
def test_what_contradicts_itself(write, text, cause):
    with pytest.raises(cs.InputError, match=cause):
        cs.io.load_catalog(write(text))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (bz2.compress(b"1,2"), "bzip2"),
        (lzma.compress(b"1,2"), "xz"),
        (b"ncols 4\nnrows 6\nxllcorner 0.0\nyllcorner 0.0\ncellsize 0.5\n", "an ESRI ASCII grid"),
        (b"GRID1.2\0" + bytes(300), "an ESRI binary grid"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_other_formats_are_named(write, content, name):
    with pytest.raises(cs.InputError, match=f"the file is .*{name}"):
        cs.io.load_forecast(write(content))


def test_netcdf_4_is_named(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "grid.nc", "w") as file:
        file.attrs["_NCProperties"] = "version=2"
        file["rate"] = np.ones((2, 2))
    with pytest.raises(cs.InputError, match="the file is a NetCDF file"):
        cs.io.load_forecast(tmp_path / "grid.nc")


def test_negative_rates_have_a_way_through(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_catalogs(tmp_path / "events", [[(0.5, 0.5, 5.5, 0.5)]])
    path = write_dat(tmp_path / "negative", [-0.001, 1, 2, -0.001])
    with pytest.warns(cs.InputWarning, match="line 1: the first of 2 negative rates"):
        assert cs.io.load_forecast(path, rate_floor=1e-6).data.ravel().tolist() == [
            1e-6,
            1,
            2,
            1e-6,
        ]
    command = ["evaluate", "negative", "--catalog", "events", "--out", "out", "--no-report"]
    command += ["--tests", "number_test"]
    assert main(command) == 2
    assert "--rate-floor 0 raises" in capsys.readouterr().err
    assert main([*command, "--rate-floor", "0.5"]) == 0
    scores = pd.read_csv("out/results.csv").query("evaluation == 'poisson_score'")["statistic"]
    assert scores.iloc[0] == pytest.approx(4 - np.log(0.5))
