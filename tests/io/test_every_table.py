"""What holds for every kind of table. A new kind needs a sample here."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest

import csep_scores as cs
from csep_scores._catalogs.completeness import completeness_of
from csep_scores._tables import kinds
from csep_scores._tables.quantities import TIME
from csep_scores.cli import main

from support import events_of, input_warnings

LON, LAT = [-110.05, -110.15], [-40.05, -40.05]
TIMES = pd.to_datetime(["2020-02-03 04:00", "2020-02-05 04:00"])
WINDOWS = {"start": TIMES, "end": TIMES + pd.Timedelta(days=2)}
EVENTS = {"time": TIMES, "longitude": LON, "latitude": LAT, "magnitude": [5.5, 5.25]}
EDGES = {"west": [-110.1, -110.2], "east": [-110.0, -110.1], "south": -40.1, "north": -40.0}
OTHER_AXIS = {"longitude": "latitude", "west": "south", "east": "north"}
OTHER_AXIS |= {other: axis for axis, other in OTHER_AXIS.items()}
SIDES = dict.fromkeys(["longitude", "west", "east"], "W")


def grid(path, **options):
    forecast = cs.io.load_forecast(path, **options)
    return forecast.data.tolist(), forecast.region.bounds.tolist()


def cells(path, **options):
    models = cs.io.load_probability_forecasts(path, min_magnitude=5, **options)
    return [(f.values.tolist(), f.region.bounds.tolist(), f.end_time) for f in models["etas"]]


def counts(path, **options):
    return [(f.circle, f.table.to_dict()) for f in cs.io.load_count_forecasts(path, **options)]


def scores(path, **options):
    ranking = cs.rank_scores(path, num_simulations=99, seed=0, **options)
    return ranking.table["score"].to_dict(), ranking.windows


def scores_by_event(path, **options):
    ranking = cs.rank_scores(path, num_simulations=99, seed=0, **options)
    return ranking.table["score"].to_dict(), ranking.deciding.to_dict()


@dataclass
class Sample:
    """`columns` are named by their roles, apart from the models."""

    kind: kinds.TableKind
    columns: dict
    load: Callable
    command: str
    flags: tuple[str, str] = ("--forecast-columns", "--swap-forecast-latlon")
    models: list[str] = field(default_factory=list)
    takes_frames: bool = True

    @property
    def frame(self):
        return pd.DataFrame(self.columns)

    @property
    def roles(self):
        return [name for name in self.columns if name not in self.models]

    @property
    def times(self):
        return [role for role in self.roles if self.kind.quantity(role) is TIME]

    @property
    def places(self):
        return [role for role in self.roles if role in OTHER_AXIS]


ON_GRID = "evaluate grid.dat --catalog events.csv --start 2020-02-01 --end 2020-03-01"
SIMULATED = "--catalog events.csv --magnitudes 5 6 1"
OF_TABLE = "--table-columns", "--swap-table-latlon"
SAMPLES = {
    "catalog": Sample(
        kinds.CATALOG,
        EVENTS,
        lambda path, **options: (
            cs.io.load_catalog(path, **options)
            .catalog[["origin_time", "longitude", "latitude"]]
            .tolist()
        ),
        "evaluate grid.dat --catalog t --start 2020-02-01 --end 2020-02-04",
        ("--columns", "--swap-latlon"),
    ),
    "simulated events": Sample(
        kinds.SIMULATED_EVENTS,
        EVENTS | {"catalog_id": [0, 1], "depth": 5.0},
        lambda path, **options: events_of(cs.io.load_forecast(path, **options)).tolist(),
        f"evaluate t {SIMULATED} --region grid.dat --start 2020-02-01 --end 2020-02-04",
    ),
    "grid": Sample(
        kinds.GRID,
        EDGES | {"lower": 5.0, "upper": 6.0, "rate": [0.5, 0.25]},
        grid,
        "evaluate t --catalog events.csv",
        takes_frames=False,
    ),
    "region": Sample(
        kinds.REGION,
        EDGES,
        lambda path, **options: cs.io.load_region(path, **options).bounds.tolist(),
        f"evaluate simulated.csv {SIMULATED} --region t",
        ("--region-columns", "--swap-region-latlon"),
        takes_frames=False,
    ),
    "cells": Sample(
        kinds.CELLS,
        {"longitude": LON, "latitude": LAT, "etas": [0.5, 0.25]}
        | {role: times[0] for role, times in WINDOWS.items()},
        cells,
        "evaluate t --forecast-format probabilities --min-magnitude 5 --catalog events.csv",
        models=["etas"],
    ),
    "counts": Sample(
        kinds.COUNTS,
        WINDOWS
        | {"magnitude": 5.0, "probability": [0.5, 0.25]}
        | {"longitude": LON, "latitude": LAT, "radius": 50.0},
        counts,
        "evaluate t --catalog events.csv",
    ),
    "scores by window": Sample(
        kinds.SCORES,
        WINDOWS | {"etas": [1.5, 2.25], "step": [2.5, 3.75]},
        scores,
        "rank t --catalog events.csv",
        OF_TABLE,
        ["etas", "step"],
    ),
    "scores by event": Sample(
        kinds.SCORES,
        EVENTS | {"etas": [-1.5, -2.25], "step": [-2.5, -3.75]},
        scores_by_event,
        "rank t",
        OF_TABLE,
        ["etas", "step"],
    ),
    "completeness": Sample(
        kinds.COMPLETENESS,
        WINDOWS | {"mc": [5.5, 4.5]},
        lambda path, **options: repr(completeness_of(path, None, None, kinds.Reading(**options))),
        f"{ON_GRID} --completeness t",
        (),
    ),
}
# The usual names of a grid's magnitudes are not those of their roles.
NAMES = {"lower": "mag_min", "upper": "mag_max"}


@pytest.fixture(params=SAMPLES.values(), ids=SAMPLES)
def sample(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return request.param


def saved(frame, encoding="utf-8", above="", **options):
    with open("t", "w", encoding=encoding, newline="") as file:
        file.write(above + frame.rename(columns=NAMES).to_csv(index=False, **options))
    return "t"


def clean(sample):
    return sample.load(saved(sample.frame))


def renamed(sample, frame, rename, roles):
    """The file with other names for these roles, and the option that names them."""
    columns = {role: rename(role) for role in roles}
    return frame.rename(columns=columns), columns


def test_every_kind_has_a_sample():
    declared = {each for each in vars(kinds).values() if isinstance(each, kinds.TableKind)}
    assert declared - {kinds.ANY_PLACES} == {sample.kind for sample in SAMPLES.values()}


@pytest.mark.parametrize(
    "form",
    [
        {"sep": ";", "decimal": ",", "above": "A title\n\n"},
        {"sep": "\t", "encoding": "utf-16", "lineterminator": "\r\n"},
        {"encoding": "utf-16-le"},
        {"encoding": "utf-8-sig", "quoting": 1, "above": "# a comment\n"},
        {"float_format": "%.6e", "date_format": "%d %b %Y %H:%M:%S"},
    ],
    ids=str,
)
def test_saved_forms(sample, form):
    expected = clean(sample)
    assert sample.load(saved(sample.frame, **form)) == expected


def test_a_data_frame(sample):
    if sample.takes_frames:
        assert sample.load(sample.frame) == clean(sample)
    else:
        with pytest.raises(cs.InputError):
            sample.load(sample.frame)


def in_russian(role):
    return f"столбец {sum(map(ord, role))}"


def test_columns_and_encoding(sample):
    expected = clean(sample)
    frame, columns = renamed(sample, sample.frame, in_russian, sample.roles)
    assert sample.load(saved(frame, "cp1251"), columns=columns, encoding="cp1251") == expected
    with pytest.raises(cs.InputError):
        sample.load("t", columns=columns)
    with pytest.raises(cs.InputError, match="a key of columns="):
        sample.load(saved(sample.frame), columns={"colour": 1})


def test_day_first(sample):
    expected, path = clean(sample), saved(sample.frame, date_format="%d/%m/%Y %H:%M:%S")
    if sample.times:
        with pytest.raises(cs.InputError, match=r"t, line 2.*day or the month first.*day_first="):
            sample.load(path)
        assert sample.load(path, day_first=True) == expected != sample.load(path, day_first=False)


def test_swap_latlon(sample):
    expected, path = clean(sample), saved(sample.frame.rename(columns=OTHER_AXIS))
    if sample.places:
        assert sample.load(path, swap_latlon=True) == expected
        with pytest.raises(cs.InputError, match="look swapped"):
            sample.load(path)
    else:
        with pytest.raises(cs.InputError, match="swap_latlon="):
            sample.load(path, swap_latlon=True)


@pytest.mark.parametrize("is_named", [False, True])
@pytest.mark.parametrize(
    ("zone", "hours"), [(" (UTC+8)", 8), (" [GMT-03:30]", -3.5), ("_utc+9", 9)]
)
def test_a_zone_in_the_header(sample, zone, hours, is_named):
    expected, frame = clean(sample), sample.frame
    frame[sample.times] += pd.Timedelta(hours=hours)
    frame, columns = renamed(sample, frame, lambda r: "my " * is_named + r + zone, sample.times)
    options = {"columns": columns} if is_named else {}
    assert sample.load(saved(frame), **options) == expected
    assert not sample.takes_frames or sample.load(frame, **options) == expected


def test_a_time_with_its_own_zone_keeps_it(sample):
    expected = clean(sample)
    frame, _ = renamed(sample, sample.frame, lambda role: f"{role} (UTC+8)", sample.times)
    assert sample.load(saved(frame, date_format="%Y-%m-%dT%H:%M:%SZ")) == expected


@pytest.mark.parametrize("zone", [" (local)", "_JST"])
def test_local_times_are_asked_about(sample, zone):
    frame, columns = renamed(sample, sample.frame, lambda role: role + zone, sample.times)
    if sample.times:
        with pytest.raises(cs.InputError, match="are local, but their offset"):
            sample.load(saved(frame), columns=columns)


@pytest.mark.parametrize("is_named", [False, True])
@pytest.mark.parametrize("sign", [-1, 1])
def test_a_hemisphere_in_the_header(sample, sign, is_named):
    expected, frame = clean(sample), sample.frame
    frame[sample.places] *= sign

    def with_side(role):
        return f"{'my ' * is_named}{role} (°{SIDES.get(role, 'S')})"

    frame, columns = renamed(sample, frame, with_side, sample.places)
    assert sample.load(saved(frame), **{"columns": columns} if is_named else {}) == expected


def test_a_remark_that_is_not_understood_gets_a_note(sample):
    expected, role = clean(sample), (sample.places or sample.times)[0]
    frame, columns = renamed(sample, sample.frame, lambda role: f"{role} (Paris)", [role])
    with pytest.warns(cs.InputWarning, match=r"'\(Paris\)' in the name .* is not applied"):
        assert sample.load(saved(frame), columns=columns) == expected


@pytest.mark.parametrize("with_options", [False, True])
def test_no_option_hides_an_unused_column(sample, with_options):
    expected, options = clean(sample), {}
    frame, columns = renamed(sample, sample.frame, in_russian, sample.roles * with_options)
    if with_options:
        options = {"columns": columns} | ({"models": sample.models} if sample.models else {})
    if sample.kind is kinds.GRID:  # with no flags, an unknown number might be those
        frame = frame.assign(flag=1)
    with input_warnings() as notes:
        assert sample.load(saved(frame.assign(weight=[20, 30])), **options) == expected
    assert ["'weight'" in str(note) and "not used" in str(note) for note in notes] == [True]


def results_of(command):
    quick = "--out out --no-report --num-simulations 9"
    quick += " --quiet --scores brier_score" * command.startswith("evaluate")
    assert main(f"{command} {quick}".split()) == 0
    return pd.read_csv(f"out/{'ranking' if command.startswith('rank') else 'results'}.csv")


def test_the_flags_reach_it(sample):
    pd.DataFrame(EVENTS).to_csv("events.csv", index=False)
    pd.DataFrame(EVENTS | {"catalog_id": [0, 1]}).to_csv("simulated.csv", index=False)
    np.savetxt("grid.dat", [[x, x + 0.1, -40.1, -40, 0, 30, 5, 6, 1, 1] for x in EDGES["west"]])
    saved(sample.frame)
    expected, frame, flags = results_of(sample.command), sample.frame, "--day-first"
    if sample.flags and sample.places:
        frame, flags = frame.rename(columns=OTHER_AXIS), f"{flags} {sample.flags[1]}"
    if sample.flags:
        frame, columns = renamed(
            sample, frame, lambda r: in_russian(r).replace(" ", ""), sample.roles
        )
        flags += f" {sample.flags[0]} " + ",".join(map("=".join, columns.items()))
    saved(frame, "cp1251", above="# Таблица\n", date_format="%d/%m/%Y %H:%M:%S")
    assert results_of(f"{sample.command} {flags} --encoding cp1251").equals(expected)
