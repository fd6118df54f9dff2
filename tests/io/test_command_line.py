"""The reading flags: `inspect`, and every remedy that a message names."""

import inspect
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from csep_scores import InputError, InputWarning, io
from csep_scores.cli import build_parser, main
from csep_scores.cli._reading import take_reading_options

TIME = "2020-01-02T03:04:05"
CATALOG = f"lon,lat,mag,time,depth\n100.5,10.5,5.5,{TIME},8\n"
GRID = "100 101 10 11 0 30 5 6 2 1\n"
SIMULATED = "lon,lat,mag,time,depth,catalog_id\n" + "".join(
    f"100.5,10.5,5.5,{TIME},8,{number}\n" for number in (0, 1, 1, 1)
)
OUTLINE = "100 10\n102 10\n102 11\n100 11\n"
QUAKEML = (
    "<q:quakeml xmlns='http://quakeml.org/xmlns/bed/1.2' "
    "xmlns:q='http://quakeml.org/xmlns/quakeml/1.2'><eventParameters publicID='smi:t/all'>"
    "<event publicID='smi:t/e'>{}{}</event></eventParameters></q:quakeml>"
)
ORIGIN = (
    f"<origin publicID='smi:t/o'><time><value>{TIME}</value></time><latitude><value>10.5</value>"
    "</latitude><longitude><value>100.5</value></longitude></origin>"
)
MAGNITUDE = (
    "<magnitude publicID='smi:t/{0}'><mag><value>5.5</value></mag><type>{0}</type></magnitude>"
)
# What a file holds, and the words that the user puts for the message's NAME or missing value.
FAULTS = {
    "two magnitudes": ("catalog", f"lon,lat,M L,Mw,time\n100.5,10.5,5.5,1,{TIME}\n", []),
    "unknown magnitude": ("catalog", CATALOG.replace("mag", "size"), ["size"]),
    "unknown header": ("catalog", CATALOG.replace("lon,lat", "x,y"), ["x", "y"]),
    "unknown clock": ("catalog", "lon,lat,mag,date,at\n100.5,10.5,5.5,2020-01-02,03:04\n", []),
    "seconds": ("catalog", CATALOG.replace(TIME, "1577934245"), []),
    "decimal year": ("catalog", CATALOG.replace(TIME, "2020.004"), []),
    "no header": ("catalog", f"{TIME},10.5,100.5,8,5.5\n", ["comcat-csv"]),
    "day first": ("catalog", CATALOG.replace(TIME, "02/01/2020 03:04"), []),
    "swapped": ("catalog", CATALOG.replace("lon,lat", "lat,lon"), []),
    "incomplete": ("catalog", CATALOG + f"100.5,10.5,99,{TIME},8\n", []),
    "code page": (
        "catalog",
        f"lon,lat,mag,time,id\n100.5,10.5,5.5,{TIME},é\n".encode("cp1252"),
        [],
    ),
    "magnitudes": ("catalog", QUAKEML.format(ORIGIN, "".join(map(MAGNITUDE.format, "AB"))), []),
    "origins": ("catalog", QUAKEML.format(ORIGIN * 2, MAGNITUDE.format("A")), []),
    "swapped grid": ("forecast", "10 11 100 101 0 30 5 6 2 1\n", []),
    "unknown flag": (
        "forecast",
        "west east south north m0 m1 rate use\n100 101 10 11 5 6 2 1\n",
        [],
    ),
    "swapped simulations": ("simulated", SIMULATED.replace("lon,lat", "lat,lon"), []),
    "unknown catalog id": ("simulated", SIMULATED.replace("catalog_id", "run"), ["run"]),
    "outline": ("region", OUTLINE, []),
    "points": ("region", "100.5 10.5\n101.5 10.5\n", []),
    "one point": ("region", "lon_min,lat_min\n100,10\n", ["1"]),
    "swapped cells": ("region", "south,north,west,east\n100,101,10,11\n", []),
    "unknown coordinates": ("region", "x y\n100.5 10.5\n101.5 10.5\n", ["x", "y"]),
}


def first_remedy(message, answers):
    """The flags of the first remedy in a message, as its reader would type them."""
    flags = re.search(
        r"(--[a-z-]+( ('[^']*'|\"[^\"]*\"|(?!or |for |leaves )[\w=-]+))? ?)+", message
    )[0]
    for answer in answers:
        flags = flags.replace("NAME", answer, 1) if "NAME" in flags else f"{flags} {answer}"
    return shlex.split(flags)


@pytest.mark.parametrize(("role", "content", "answers"), FAULTS.values(), ids=FAULTS)
def test_the_remedy_in_a_message_works(write, tmp_path, capsys, role, content, answers):
    files = {"catalog": CATALOG, "forecast": GRID, "simulated": SIMULATED, "region": GRID}
    paths = {name: str(write(text, name)) for name, text in (files | {role: content}).items()}
    command = ["evaluate", "--catalog", paths["catalog"], "--out", str(tmp_path / "out")]
    command += ["--no-report", "--quiet", "--scores", "quadratic_score", "--tests", "number_test"]
    if role in ("simulated", "region"):
        command += [paths["simulated"], "--region", paths["region"], "--magnitudes", "5", "5", "1"]
    else:
        command += [paths["forecast"]]
    assert main(command) == 2
    for _ in range(2):
        command += first_remedy(capsys.readouterr().err, answers)
        if (status := main(command)) == 0:
            break
        answers = []
    assert status == 0
    results = pd.read_csv(tmp_path / "out/results.csv")
    assert set(results["n_observed"].dropna()) == {1}


def test_every_option_of_the_readers_has_a_flag():
    flags = vars(build_parser().parse_args(["inspect", "file"]))
    given = take_reading_options(dict.fromkeys(flags, "given"))
    for of_whole_models in "models", "circle", "box":
        del given["forecast"][of_whole_models]
    elsewhere = {"name", "region", "magnitudes", "start_time", "end_time", "n_cat", "rate_floor"}
    for kind, options in given.items():
        _, *parameters = inspect.signature(getattr(io, f"load_{kind}")).parameters
        assert set(parameters) - elsewhere == set(options)


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        ("lon,lat,mag,time\n1,1,5,01/02/2020\n", [], "pass --day-first or --no-day-first"),
        (f"1,1,5,{TIME},1,1,\n1,1,5,{TIME},1,3,\n", [], "pass --n-cat 3"),
        (f"lon,lat,mag,time\n100,1,5,{TIME}\n", ["--swap-latlon"], "pass --no-swap-latlon"),
        (f"lon,lat,time,a b\n1,1,{TIME},1:2\n", [], "with --columns magnitude=NAME"),
        (f"lon,lat,mag,time\n1,1, n_cat=3 ,{TIME}\n", [], "'n_cat=3' in column mag"),
    ],
)
def test_messages_name_flags_and_leave_the_users_text(tmp_path, capsys, content, flags, expected):
    path = tmp_path / "a n_cat=3 b.csv"
    path.write_text(content)
    main(["inspect", str(path), *flags])
    message = capsys.readouterr().err
    assert expected in message
    assert path.name in message
    with pytest.raises((InputError, InputWarning), match=r"^(?!.* --)"):
        io.describe_file(path, swap_latlon=bool(flags))


def inspected(capsys, *arguments):
    assert main(["inspect", *map(str, arguments)]) == 0
    lines = capsys.readouterr().out.splitlines()
    return dict(re.split(r"  +", line, maxsplit=1) for line in lines)


def test_inspect_a_catalog(write, capsys):
    path = write(f"x,lat,ML,Mw,time,depth\n1,2,3,4,{TIME},5000\n6,7,8,9,2021-01-01,\n")
    flags = ["--columns", "magnitude=Mw,longitude=x", "--depth-unit", "m"]
    assert inspected(capsys, path, *flags) == {
        "file": str(path),
        "kind": "observed catalog",
        "format": "a table with a header",
        "columns": "longitude = x, latitude = lat, magnitude = Mw, time = time, depth = depth",
        "not used": "ML",
        "events": "2",
        "time": f"{TIME}.000 to 2021-01-01T00:00:00.000 UTC",
        "longitude": "1 to 6",
        "latitude": "2 to 7",
        "depth": "5 to 5 km (1 unknown)",
        "magnitude": "4 to 9",
        "coarse times": "1, uncertain by up to 1 day",
    }


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        (GRID, [], {"kind": "gridded forecast", "format": "dat", "total rate": "2"}),
        (GRID, ["--kind", "region"], {"kind": "region", "longitude": "100 to 101"}),
        ("tile,5.0\n01,1\n02,3\n", [], {"format": "quadtree", "total rate": "4"}),
        (SIMULATED, [], {"catalogs": "2 (0 empty)", "total rate": "2 events per catalog"}),
        (SIMULATED, ["--n-cat", 4], {"catalogs": "4 (2 empty)"}),
        (f",,,,,0,\n1,1,5,{TIME},1,1,\n", [], {"catalogs": "2 (1 empty)"}),
        (OUTLINE, ["--anchor", "outline"], {"cells": "200, 0.1 degrees wide"}),
        ("1 2 2020 1 2 5 8 3 4 5\n", [], {"kind": "observed catalog", "format": "zmap"}),
    ],
)
def test_inspect_tells_the_kind(write, capsys, content, flags, expected):
    assert expected.items() <= inspected(capsys, write(content), *flags).items()


def test_inspect_names_a_flag_that_has_no_effect(write, capsys):
    assert main(["inspect", str(write(GRID)), "--skip-incomplete"]) == 0
    assert "--skip-incomplete has no effect on a forecast" in capsys.readouterr().err


def test_the_group_that_a_message_lists_can_be_chosen(tmp_path, capsys):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "two.h5", "w") as file:
        for group, rate in ("a", 1), ("b", 7):
            file[f"{group}/rates"], file[f"{group}/magnitudes"] = [[rate]], [5.0]
            file[f"{group}/quadkeys"] = np.array([b"01"])
    assert main(["inspect", str(tmp_path / "two.h5")]) == 2
    assert "with --group, one of 'a', 'b'" in capsys.readouterr().err
    assert inspected(capsys, tmp_path / "two.h5", "--group", "b")["total rate"] == "7"
