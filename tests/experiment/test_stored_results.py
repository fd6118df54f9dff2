"""Stored results are reused only when they are still right, and a failed write harms none."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import csep_scores as cs
from csep_scores._core import memory
from csep_scores.cli import main
from csep_scores.experiment import load_results, run_experiment

from support import SQUARE, catalog, gridded, write_catalogs, write_dat

QUICK = {"scores": ["poisson_score"], "tests": [], "comparisons": [], "report": False}
EVENTS = catalog([(0.5, 0.5)])
SETTINGS = {"factor": 1.0}


def expected(model, out, **options):
    return run_experiment({"m": model}, EVENTS, out=out, **QUICK | options).models["expected"]["m"]


@pytest.fixture
def register(_own_registry):
    return lambda function, **options: cs.register(kind="score", **options)(function)


@pytest.mark.parametrize(
    ("version", "recompute", "score"), [(None, False, 8), ("1", False, 4), ("1", True, 8)]
)
def test_a_plug_in_is_reused_only_with_a_version(
    tmp_path, monkeypatch, register, version, recompute, score
):
    def own_score(forecast, observed_catalog):
        """Depends on a global."""
        return SETTINGS["factor"] * forecast.event_count

    def run(**options):
        options = QUICK | {"scores": ["own_score"], **options}
        return run_experiment({"m": gridded([1] * 4)}, EVENTS, out=tmp_path, **options)

    register(own_score, version=version)
    assert run().scores["m"]["own_score"].score == 4
    monkeypatch.setitem(SETTINGS, "factor", 2.0)
    assert run(recompute=recompute).scores["m"]["own_score"].score == score


def test_a_plug_in_gets_a_region_and_the_ids(tmp_path, register):
    def own_score(forecast, observed_catalog):
        """Uses pyCSEP's own methods."""
        return observed_catalog.spatial_counts()[0] * int(observed_catalog.get_event_ids()[0])

    register(own_score)
    events = catalog([(0.5, 0.5)] * 2)
    events.catalog["id"] = b"21", b"22"
    options = QUICK | {"scores": ["own_score"]}
    results = run_experiment({"m": gridded([1] * 4)}, events, out=tmp_path, **options)
    assert results.scores["m"]["own_score"].score == 42


def test_two_files_of_one_name_size_and_age(tmp_path, monkeypatch):
    paths = [tmp_path / version / "m_2020-01-01_2020-01-02.dat" for version in "ab"]
    for path, rate in zip(paths, (1, 9), strict=True):
        path.parent.mkdir()
        write_dat(path, [rate] * 4)
    stat = os.stat

    def in_one_tick(path, **options):
        times = {"st_mtime_ns": 1, "st_ctime_ns": 1}
        return os.stat_result(tuple(stat(path, **options)), times)

    monkeypatch.setattr(os, "stat", in_one_tick)
    assert [expected(path.parent, tmp_path / "out") for path in paths] == [4, 36]


def table(rate):
    return np.array([(x, x + 1, y, y + 1, 0, 30, 5, 6, rate, 1) for x, y in SQUARE], float)


@pytest.mark.parametrize("way", ["virtual", "stored externally", "external link"])
def test_an_archive_whose_rates_lie_in_another_file(tmp_path, way):
    h5py = pytest.importorskip("h5py")
    name, source = "m_2020-01-01_2020-01-02", tmp_path / "source"

    def store(rate):
        if way == "stored externally":
            return table(rate).tofile(source)
        with h5py.File(source, "w") as file:
            file["rates"] = table(rate)

    store(1)
    with h5py.File(tmp_path / "m.h5", "w") as file:
        if way == "virtual":
            layout = h5py.VirtualLayout((4, 10), float)
            layout[:] = h5py.VirtualSource(str(source), "rates", (4, 10))
            file.create_virtual_dataset(name, layout)
        elif way == "external link":
            file[name] = h5py.ExternalLink(str(source), "rates")
        else:
            file.create_dataset(name, (4, 10), float, external=[(str(source), 0, 320)])
    assert expected(tmp_path / "m.h5", tmp_path) == 4
    store(7)
    assert expected(tmp_path / "m.h5", tmp_path) == 28
    source.unlink()
    with pytest.raises(cs.InputError):
        expected(tmp_path / "m.h5", tmp_path)


def test_days_that_are_links_and_an_archive_that_is_locked(tmp_path):
    h5py = pytest.importorskip("h5py")
    path = tmp_path / "m.h5"
    with h5py.File(path, "w") as file:
        file["m_2020-01-01_2020-01-02"] = table(1)
        file["m_2020-01-02_2020-01-03"] = file["m_2020-01-01_2020-01-02"]
        file["m_2020-01-03_2020-01-04"] = h5py.SoftLink("/m_2020-01-01_2020-01-02")
    assert expected(path, tmp_path) == 12
    writer = "import h5py, sys; file = h5py.File(sys.argv[1], 'a'); print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", writer, path], **pipes) as process:
        process.stdout.readline()
        with pytest.raises(cs.InputError, match="locked by a program that has it open"):
            expected(path, tmp_path)
        process.communicate(b"\n")


def files_in(folder):
    paths = [path for path in folder.rglob("*") if path.is_file() and "cache" not in path.parts]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def test_a_file_that_cannot_be_replaced(tmp_path, monkeypatch):
    expected(gridded([1] * 4), tmp_path)
    before, replace = files_in(tmp_path), Path.replace

    def held_open(path, target):
        if Path(target) == tmp_path / "results.csv":
            raise PermissionError(13, "Permission denied", str(path), None, str(target))
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", held_open)
    with pytest.raises(cs.InputError, match=r"results\.csv cannot be written.*another program"):
        run_experiment({"other": gridded([2] * 4)}, EVENTS, out=tmp_path, **QUICK)
    assert files_in(tmp_path) == before
    assert list(load_results(tmp_path).scores) == ["m"]


def test_only_our_own_outdated_files_are_removed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_catalogs(tmp_path / "events.csv", [[(0.5, 0.5, 5.5, 0.5)]])
    write_dat(tmp_path / "grid.dat", [1] * 4)
    flags = "--catalog events.csv --out out --no-report --scores poisson_score --tests number_test"
    assert main(f"evaluate old=grid.dat {flags} --figures svg".split()) == 0
    shutil.rmtree("out/cache")
    Path("out/figures/mine.txt").write_text("")
    assert main(f"evaluate new=grid.dat {flags}".split()) == 0
    left = [name for name in files_in(tmp_path / "out") if "old" in name or "figures/" in name]
    assert left == ["figures/mine.txt"]


def test_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    write_dat(tmp_path / "grid.dat", [1] * 4)
    assert expected("~/grid.dat", "~/results") == 4
    assert (tmp_path / "results" / "results.csv").exists()
    assert list(load_results("~/results").scores) == ["m"]


def test_names_come_back_as_they_were_given(tmp_path):
    names = ["'=q", "=q", "'q", "alpha=0.1"]
    run_experiment(dict.fromkeys(names, gridded([1] * 4)), EVENTS, out=tmp_path, **QUICK)
    assert list(load_results(tmp_path).table["model"].unique()) == names


@pytest.mark.parametrize(
    ("line", "limit"),
    [
        ("0::/slurm/job/step", "slurm/job/memory.max"),
        ("4:memory:/slurm/job/step", "memory/slurm/job/memory.limit_in_bytes"),
    ],
)
def test_the_memory_limit_of_a_batch_job(tmp_path, monkeypatch, line, limit):
    (tmp_path / limit).parent.mkdir(parents=True)
    (tmp_path / limit).write_text("12345\n")
    (tmp_path / "own").write_text(f"{line}\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    assert memory.installed_memory.__wrapped__() == 12345
