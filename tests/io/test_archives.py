"""Archives in the layouts of California's next-day experiment, floatCSEP's, and by pattern."""

import sys
from datetime import timedelta

import numpy as np
import pytest

import csep_scores as cs
from csep_scores.cli import main
from csep_scores.experiment import run_experiment
from csep_scores.io import hdf5_days

from support import catalog, day, lattice, write_catalogs

h5py = pytest.importorskip("h5py")
ORIGINS = lattice(3, 2, 0.1, -125.4, 40.1)
DAYS = [29, 30, 31, 33]  # across a month's end, with a gap
EVENTS = [(-125.4, 40.1, 3.95, 29.5), (-125.3, 40.2, 4.05, 30.0), (-125.15, 40.25, 6, 33.9)]
QUICK = {"tests": ["number_test"], "scores": ["poisson_score"], "report": False}


def table(index):
    """The ten columns in single precision, with magnitudes running fastest."""
    rates = iter(np.random.default_rng(index).random(18))
    bins = (3.95, 4.05), (4.05, 4.15), (4.15, 10)
    rows = [(x, x + 0.1, y, y + 0.1, 0, 30, *m, next(rates), 1) for x, y in ORIGINS for m in bins]
    return np.array(rows, np.float32)


def stamp(index):
    return f"{day(index).month}_{day(index).day}_{day(index).year}"


def store(path, index, values=None, **storage):
    name = f"{day(index).year}/{day(index).month}/ETAS_{stamp(index)}-fromXML_dat"
    with h5py.File(path, "a") as file:
        file.pop(name, None)
        values = table(index) if values is None else values
        file.create_dataset(name, data=values, **(storage or {"compression": "gzip"}))
    return path


def write(folder, name_of):
    for index in DAYS:
        path = folder / name_of(index)
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(path, table(index), fmt=["%.6f"] * 8 + ["%.17g", "%d"])
    return folder


NAMES = {
    "floatcsep": lambda i: f"m_{day(i):%Y-%m-%d}_{day(i + 1):%Y-%m-%d}.dat",
    "nested": lambda i: f"{day(i).year}/{day(i).month}/forecast_{stamp(i)}.dat",
    "flat": lambda i: f"ETAS_{stamp(i)}-fromXML.dat",
}


@pytest.fixture
def hdf5(tmp_path):
    for index in DAYS:
        store(tmp_path / "ETAS.hdf5", index)
    return tmp_path / "ETAS.hdf5"


def test_every_layout_gives_the_same_numbers(tmp_path, hdf5):
    paths = [hdf5, *(write(tmp_path / name, rule) for name, rule in NAMES.items())]
    assert "-125.400002" in next(paths[1].iterdir()).read_text("utf-8")
    # The events lie on edges, in the first bin, the eleventh and the last.
    rates = [table(index)[:, 8].astype(float) for index in DAYS]
    expected = np.sum(rates, axis=1) - np.log([rates[0][0], rates[1][10], 1, rates[3][17]])
    for path in paths:
        days = cs.io.load_archive(path)
        assert [forecast.start_time for forecast in days] == [day(index) for index in DAYS]
        assert cs.poisson_score(days, catalog(EVENTS)).per_window == pytest.approx(expected)
    results = run_experiment(paths, catalog(EVENTS), out=tmp_path / "out", workers=2, **QUICK)
    assert list(results.scores) == ["ETAS", *NAMES]
    for scores in results.scores.values():
        assert scores["poisson_score"].per_window == pytest.approx(expected, rel=1e-12)
    assert all("2020-02-02 to 2020-02-03 (1 of its 5" in line for line in results.failures)


@pytest.mark.parametrize(
    "storage",
    [{"chunks": None}, *({"chunks": (5, width), "compression": "gzip"} for width in (1, 3, 10))],
)
def test_a_repeated_grid_is_recognised_and_no_other(tmp_path, storage, monkeypatch):
    monkeypatch.setattr(hdf5_days, "_VALUES_AT_ONCE", 10)
    shuffled, flagged, moved, broken = table(2)[::-1], table(3), table(4), table(5)
    flagged[:3, 9], broken[7, 8] = 0, np.nan
    moved[:, :2] += 1
    for index, values in enumerate([table(0), table(1), shuffled, flagged, moved, broken]):
        store(tmp_path / "a.h5", index, values, **storage)
    days = cs.io.load_archive(tmp_path / "a.h5")
    assert days[0].magnitudes.tolist() == [3.95, 4.05, 4.15]
    with monkeypatch.context() as patch:
        patch.delattr(hdf5_days, "from_bins")
        assert (days[1].data.ravel() == table(1)[:, 8]).all()
        with pytest.raises(cs.InputError, match="ETAS_1_6_2020-fromXML_dat, row 8: a rate is miss"):
            days[5]
    assert (days[2].data[::-1].ravel() == table(2)[:, 8]).all()
    assert days[3].region.poly_mask.tolist() == [0, 1, 1, 1, 1, 1]
    assert days[4].region.bounds[0, 0] == -124.4


@pytest.mark.parametrize("opened", [str, cs.io.load_archive])
def test_only_new_and_changed_days_are_computed(tmp_path, hdf5, opened):
    def run():
        return run_experiment(opened(hdf5), catalog(EVENTS), out=tmp_path / "out", **QUICK)

    before = run().scores["ETAS"]["poisson_score"].per_window
    store(hdf5, 34)
    assert run().reused == 4
    with h5py.File(hdf5, "a") as file:
        file["2020/2/ETAS_2_1_2020-fromXML_dat"][:, 8] *= 2
    results = run()
    assert results.reused == 4
    assert results.scores["ETAS"]["poisson_score"].per_window[2] == pytest.approx(2 * before[2])


def test_a_second_run_digests_no_day_of_an_unchanged_file(tmp_path, hdf5, monkeypatch):
    def run(events):
        return run_experiment(hdf5, catalog(events), out=tmp_path / "out", **QUICK)

    run(EVENTS)
    with monkeypatch.context() as patch:
        patch.delattr(hdf5_days, "sha256_of")
        hdf5_days._known_digests.cache_clear()
        assert run(EVENTS).reused == 4
    assert run(EVENTS[:-1]).reused == 3


def test_nothing_is_read_until_it_is_needed(tmp_path, hdf5):
    store(hdf5, 29, np.zeros((4, 9)))
    days = cs.io.load_archive(hdf5)
    assert len(days[1:]) == len(days.between("2020-01-31")) == 3
    assert (
        cs.io.load_archive(hdf5, start_time=day(30), end_time=day(32)).periods == days.periods[1:3]
    )
    with pytest.warns(cs.InputWarning, match="1 window only partly within"):
        assert len(days.between(day(30.5))) == 2
    results = run_experiment(days[:3], catalog(EVENTS), out=tmp_path / "out", **QUICK)
    assert results.models["windows"].tolist() == [2]
    assert "ETAS_1_30_2020-fromXML_dat: it holds float64 in the shape (4, 9)" in results.failures[0]


@pytest.mark.parametrize(
    ("pattern", "window", "name_of"),
    [
        ("etas%Y%m%d.dat", "1D", lambda i: f"etas{day(i):%Y%m%d}.dat"),
        ("*%d-%m-%Y.*", "1D", lambda i: f"x{day(i).day}-{day(i).month}-2020.dat"),
        ("%Y/%j.dat", timedelta(1), lambda i: f"{day(i):%Y/%j}.dat"),
        ("%Y%m%dT%H+{end:%Y%m%d}", None, lambda i: f"{day(i):%Y%m%dT%H}+{day(i + 1):%Y%m%d}"),
    ],
)
def test_patterns(tmp_path, hdf5, pattern, window, name_of):
    days = cs.io.load_archive(write(tmp_path / "m", name_of), pattern=pattern, window=window)
    assert days.periods == cs.io.load_archive(hdf5).periods


def test_a_pattern_on_the_command_line(tmp_path, hdf5, capsys):
    folder = write(tmp_path / "m", lambda i: f"{day(i):%Y%m%d}.dat")
    events = write_catalogs(tmp_path / "events.csv", [EVENTS])
    command = f"evaluate {folder} {hdf5} --catalog {events} --out {tmp_path}/out --no-report"
    command = [*command.split(), "--end", "2020-02-02", "--tests", "number_test"]
    assert main(command) == 2
    assert "for other names, give --pattern" in capsys.readouterr().err
    assert main([*command, "--pattern", "%Y%m%d.dat"]) == 2
    assert "--window 1D" in capsys.readouterr().err
    assert main([*command, "--pattern", "%Y%m%d.dat", "--window", "1D"]) == 0
    assert "ETAS_1_30_2020-fromXML_dat is read by its usual name" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (
            ["2010/4/forecast_4_1_2010.dat", "A_04_01_2010-fromXML.dat"],
            {},
            "forecast_4_1_2010.dat and A_04_01_2010-fromXML.dat are both for 2010-04-01 to",
        ),
        (["2010/4/forecast_1_4_2010.dat"], {}, "for month 1 of 2010, which contradicts its folder"),
        (["A_2_30_2010-fromXML.dat"], {}, "A_2_30_2010-fromXML.dat: the name holds no valid time"),
        (["mine_1_4_2010.dat"], {}, "for other names, give pattern="),
        (["a.dat"], {"pattern": "%Y", "window": "1Y"}, r"fits pattern='%Y' \(it holds a.dat"),
        (["a.dat"], {"pattern": "%m%d", "window": "1D"}, "lacks the year"),
        (["a.dat"], {"pattern": "%Y%b", "window": "1D"}, "holds %b"),
        (["2010/2011"], {"pattern": "%Y/%Y", "window": "1Y"}, "two values for %Y"),
        (["A_4_1_2010-fromXML.dat"], {"start_time": "2011-01-01"}, "no forecast window lies"),
    ],
)
def test_bad_names(tmp_path, names, options, message):
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    with pytest.raises(cs.InputError, match=message):
        cs.io.load_archive(tmp_path, **options)


def test_what_is_skipped_or_missing_is_named(tmp_path, hdf5, monkeypatch):
    folder = write(tmp_path / "flat", NAMES["flat"])
    (folder / "ETAS_1_30_2020-fromXML.dat.meta").touch()
    with pytest.warns(cs.InputWarning, match=r"skipped 1 file .*, such as .*\.meta"):
        assert len(cs.io.load_archive(folder)) == 4
    with pytest.warns(cs.InputWarning, match="group= has no effect"):
        cs.io.load_archive(hdf5, group="2020")
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(cs.InputError, match="pip install h5py"):
        cs.io.load_archive(hdf5.rename(tmp_path / "unread.hdf5"))
