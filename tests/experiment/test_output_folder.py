"""The output folder holds one whole run, and no other file is lost."""

import errno
import json
import os
import shutil
import sqlite3
import sys
import zipfile
from contextlib import closing
from itertools import count
from pathlib import Path

import pytest

from csep_scores import InputError
from csep_scores._core.files import WRITTEN
from csep_scores.cli import main
from csep_scores.experiment import _saved, load_results, run_experiment
from csep_scores.experiment.folder import claimed

from support import catalog, gridded

EVENTS = "time,lat,lon,mag\n2020-01-02,0.5,0.5,5.5\n"
COUNTS = "start,window,magnitude,probability\n2020-01-01,7D,5,0.5\n"
SCORES = "date,a,b\n2020-01-01,1.5,2.5\n2020-01-02,0.5,3.5\n"
QUICK = "--catalog events.csv --quiet --no-report --num-simulations 9"
GRID = f"{QUICK} --scores poisson_score --tests number_test"
CACHE = Path("out/cache/summaries.sqlite")
on_posix = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and flock")


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("events.csv").write_text(EVENTS)
    Path("issued.csv").write_text(COUNTS)
    Path("scores.csv").write_text(SCORES)
    Path("grid.dat").write_text("0 1 0 1 0 30 5 6 1 1\n")
    Path("out").mkdir()


def run(line):
    return main(line.split())


def files_in(folder):
    files = {p.relative_to(folder): p for p in Path(folder).rglob("*") if p.is_file()}
    shown = {name for name in files if name.parts[0][0] != "." and name.parts[0] != "cache"}
    found = {name.as_posix(): files[name].read_bytes() for name in shown}
    if "manifest.json" in found:  # its time and its history differ from run to run
        found["manifest.json"] = tuple(json.loads(found["manifest.json"])["forecasts"])
    return found


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("counts.csv", COUNTS, f"evaluate out/counts.csv {QUICK}"),
        ("results.csv", EVENTS, "evaluate grid.dat --catalog out/results.csv"),
        ("ranking.csv", SCORES, "rank out/ranking.csv"),
        ("counts.csv", "my own", f"evaluate issued.csv {QUICK}"),
        ("pairs.csv", "my own", "rank scores.csv"),
        ("report.html", "<!DOCTYPE html>import csep_scores", "rank scores.csv"),
        ("results", "my own", "rank scores.csv"),
        ("experiment.json", "{}", f"evaluate grid.dat {GRID}"),
        ("results/ranking.json", "{}", "rank scores.csv"),
    ],
)
def test_an_input_or_a_users_file_is_not_replaced(name, text, line, capsys):
    Path("out", name).parent.mkdir(exist_ok=True)
    Path("out", name).write_bytes(text.encode())
    assert run(f"{line} --out out") == 2
    assert f"{Path('out', name)} is " in capsys.readouterr().err
    assert files_in("out") == {name: text.encode()}


def test_a_file_that_was_saved_over_ours_is_kept():
    assert run(f"evaluate issued.csv {QUICK} --out out") == 0
    annotated = Path("out/counts.csv").read_bytes() + b"checked,by me"
    Path("out/counts.csv").write_bytes(annotated)
    assert run(f"evaluate issued.csv {QUICK} --out out") == 2
    assert run(f"evaluate grid.dat {GRID} --out out") == 0
    assert Path("out/counts.csv").read_bytes() == annotated


def test_an_earlier_runs_file_is_kept_if_it_is_read():
    period = "--start 2020-01-01 --end 2020-02-01 --out out"
    saving = f"{GRID} {period} --baselines uniform --save-baselines"
    Path("events.csv").write_text(EVENTS + "2019-01-02,0.5,0.5,5.1\n2019-03-02,0.5,0.5,5.4\n" * 5)
    assert run(f"evaluate grid.dat {saving}") == 0
    saved = Path("out/baselines/uniform.dat").read_bytes()
    assert run(f"evaluate old=out/baselines/uniform.dat {saving}") == 2
    assert run(f"evaluate out/baselines/uniform.dat {GRID} {period}") == 0
    assert Path("out/baselines/uniform.dat").read_bytes() == saved
    assert run(f"evaluate grid.dat {saving}") == 0


def test_a_users_figure_is_kept():
    assert run("rank scores.csv --figures svg --out first") == run("rank scores.csv --out out") == 0
    shutil.copytree("first/figures", "out/figures")
    assert run("report out --figures svg") == 2


def test_a_plan_that_a_power_cut_left_empty():
    Path("out/.writing-0123abcd/new").mkdir(parents=True)
    for name in "replaced.json", "new/.written.json":
        Path("out/.writing-0123abcd", name).touch()
    assert run(f"evaluate grid.dat {GRID} --out out") == 0
    assert not list(Path("out").glob(".writing-*"))


@pytest.mark.parametrize("release", ["39b5ec0", "2ad6531"])
def test_a_folder_without_its_list_can_be_used_again(release):
    with zipfile.ZipFile(Path(__file__).parents[1] / f"released/experiment_{release}.zip") as saved:
        saved.extractall("out")
    assert run("report out") == 0
    Path("out/.written.json").unlink()
    assert run("evaluate grid.dat --catalog events.csv --num-simulations 9 --out out") == 0
    assert list(load_results("out").scores) == ["grid"]


@pytest.mark.parametrize("out", ["model", "model/results"])
def test_results_within_a_models_folder_are_no_forecasts(out, capsys):
    Path("model").mkdir()
    shutil.copy("issued.csv", "model")
    for _ in range(2):
        assert run(f"evaluate model {QUICK} --out {out}") == 0
    assert "skipped" not in capsys.readouterr().out


@pytest.mark.parametrize("line", [f"evaluate grid.dat {GRID} --recompute --out out", "report out"])
def test_a_second_run_is_refused(line, capsys, monkeypatch):
    monkeypatch.setattr("csep_scores.experiment.folder._SECONDS_TO_WAIT", 0)
    assert run(f"evaluate first=grid.dat {GRID} --out out") == 0
    before = files_in("out"), CACHE.read_bytes()
    with claimed("out"):
        assert run(line) == 2
        assert list(load_results("out").scores) == ["first"]
    assert "another run is using out" in capsys.readouterr().err
    assert (files_in("out"), CACHE.read_bytes()) == before


def die_at_move(number):
    moves, replace = count(), Path.replace

    def moved(path, target):
        if not path.name.endswith(".part") and next(moves) == number:
            os._exit(9)
        return replace(path, target)

    Path.replace = moved


@on_posix
def test_a_kill_at_any_move_leaves_the_files_of_one_run():
    old, new = (f"evaluate {name}=grid.dat {GRID} --no-cache --out out" for name in ("a", "b"))
    runs = [(run(line), files_in("out"))[1] for line in (old, new)]
    for move in count():
        run(old)
        if not (child := os.fork()):
            die_at_move(move)
            os._exit(run(new))
        was_killed = bool(os.waitpid(child, 0)[1])
        assert any(files_in("out").items() <= whole.items() for whole in runs)
        assert list(load_results("out").scores) == ["b"]
        assert files_in("out") == runs[1]
        assert not list(Path("out").glob(".writing-*"))
        if not was_killed:
            break
    assert move > len(runs[0]) + len(runs[1])


def test_moves_that_fail_and_cannot_be_undone_are_finished_later(monkeypatch):
    run(f"evaluate a=grid.dat {GRID} --out out")
    replace, rename = Path.replace, Path.rename

    def failing(move, source):
        def moved(path, target):
            if source in path.parts and not path.name.endswith(".part"):
                raise OSError(errno.EIO, "Input/output error")
            return move(path, target)

        return moved

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", failing(replace, "new"))
        patch.setattr(Path, "rename", failing(rename, "old"))
        assert run(f"evaluate b=grid.dat {GRID} --out out") == 2
    assert list(load_results("out").scores) == ["b"]


def test_a_plan_moves_nothing_outside_its_folder():
    scratch = Path("out/.writing-0123abcd")
    (scratch / "new").mkdir(parents=True)
    (scratch / "new" / WRITTEN).write_text("{}")
    (scratch / "replaced.json").write_text('["../events.csv"]')
    run("rank scores.csv --out out")
    assert Path("events.csv").read_text() == EVENTS


def test_results_that_change_while_they_are_read(monkeypatch):
    run(f"evaluate grid.dat {GRID} --out out")
    read = _saved._table

    def meanwhile(path):
        run(f"evaluate grid.dat {GRID} --seed 1 --out out")
        return read(path)

    monkeypatch.setattr(_saved, "_table", meanwhile)
    with pytest.raises(InputError, match="replaced the results in out while they were read"):
        load_results("out")


def in_cache(*queries):
    with closing(sqlite3.connect(CACHE)) as database, database:
        for query in queries:
            database.execute(query)


def evaluated(**options):
    events = catalog([(0.5, 0.5, 5.5, 0.5)])
    quick = {"report": False, "num_simulations": 9, "tests": ["number_test"]}
    return run_experiment(gridded([1] * 4), events, out="out", **quick | options)


@pytest.mark.parametrize(
    "damage",
    [
        lambda: CACHE.write_bytes(CACHE.read_bytes().replace(b"TABLE summ", b"TAB\xffE summ")),
        lambda: in_cache("UPDATE summaries SET job = CAST(x'ff' || job AS text) WHERE rowid = 1"),
        lambda: CACHE.write_bytes(CACHE.read_bytes()[:18] + b"\t" + CACHE.read_bytes()[19:]),
        lambda: in_cache("DROP TABLE summaries", "CREATE TABLE summaries (a, b)"),
    ],
)
def test_a_damaged_cache_is_made_anew(damage):
    clean = evaluated(cache=False)
    evaluated(scores=["brier_score"], tests=[])
    damage()
    again = evaluated()
    assert again.table.equals(clean.table)
    assert any("was damaged, and is made anew" in note for note in again.notes)
    evaluated()
    assert evaluated().reused == 1


@on_posix
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EINVAL])
def test_a_file_system_without_locks(code, monkeypatch):
    def refused(*_):
        raise OSError(code, os.strerror(code))

    def disk_error(*_):
        error = sqlite3.OperationalError("disk I/O error")
        error.sqlite_errorname = "SQLITE_IOERR_LOCK"
        raise error

    clean = evaluated()
    monkeypatch.setattr("fcntl.flock", refused)
    monkeypatch.setattr("sqlite3.connect", disk_error)
    results = evaluated()
    assert results.table.equals(clean.table)
    assert sum("this run does without it" in note for note in results.notes) == 1
    assert sum("has no locks" in note for note in results.notes) == 1
    assert CACHE.exists()


def test_no_cache():
    assert run(f"evaluate grid.dat {GRID} --no-cache --out out") == 0
    assert not CACHE.parent.exists()
    assert [evaluated(cache=each).reused for each in (True, False, True)] == [0, 0, 1]


def test_a_read_only_folder_is_called_that(monkeypatch, capsys):
    def refused(path, *_, **__):
        raise PermissionError(errno.EACCES, "Permission denied", str(path))

    monkeypatch.setattr(Path, "mkdir", refused)
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert run(f"evaluate grid.dat {GRID} --out out/new") == 2
    assert "is read-only" in capsys.readouterr().err


def test_a_refused_run_leaves_no_folder():
    assert run(f"evaluate grid.dat {GRID} --benchmark other --out new") == 2
    assert run("report out") == 2
    assert not Path("new").exists()
    assert not os.listdir("out")
