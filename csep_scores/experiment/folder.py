"""An output folder, which holds the files of one run and loses no others.

A run locks the folder, and writes its files in a scratch folder within it. Then all the old files
are moved out, before any new one is moved in. If the run is killed then, the next command that
opens the folder finishes the moves.
"""

import errno
import json
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from filelock import FileLock, Timeout

from csep_scores._core import system
from csep_scores._core.errors import InputError
from csep_scores._core.files import LOCK, WRITTEN, StrPath, as_path, listed_as_written
from csep_scores.experiment._ownership import is_ours, mark_of
from csep_scores.experiment.output import INDEX

_SCRATCH, _PLAN = ".writing-", "replaced.json"
# A run that was just killed may take a moment to let go.
_SECONDS_TO_WAIT = 2


class _WriteError(InputError, OSError):
    """The results could not be written."""


@contextmanager
def _write_errors(out: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        home = next(each for each in (out, *out.absolute().parents) if each.exists())
        cause, file = error.strerror or error, Path(error.filename2 or error.filename or out)
        if error.errno == errno.EROFS or not os.access(home, os.W_OK):
            text = f"the folder {home} is read-only; choose another for the results."
        elif file in (out, out / LOCK):
            text = f"the results cannot be written in {out} ({cause})."
        else:
            hint = "; is it open in another program?" if isinstance(error, PermissionError) else "."
            text = f"{file.name} cannot be written in {out} ({cause}){hint}"
        raise _WriteError(f"{text} Any earlier results there are unchanged") from error


def _files_in(folder: Path) -> set[str]:
    return {file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file()}


def _moves(scratch: Path) -> list[tuple[Path, Path]]:
    """Those that remain. The index goes first and comes last, so it never names a missing file."""
    out, new, old = scratch.parent, scratch / "new", scratch / "old"
    # The list of the new files is the first to come, and so shows that all old ones have gone.
    going = json.loads((scratch / _PLAN).read_text()) if (new / WRITTEN).exists() else []
    going = [name for name in going if (out / name).resolve().is_relative_to(out.resolve())]
    going.sort(key=lambda name: name != INDEX)
    coming = sorted(_files_in(new), key=lambda name: (name != WRITTEN, name == INDEX))
    moves = [(out / name, old / name) for name in going if (out / name).is_file()]
    return moves + [(new / name, out / name) for name in coming]


def _swap(scratch: Path) -> None:
    """On failure, all moves are undone."""
    done: list[tuple[Path, Path]] = []
    try:
        for source, target in _moves(scratch):
            target.parent.mkdir(parents=True, exist_ok=True)
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise
    (scratch / _PLAN).unlink()
    for folder in sorted((scratch / "old").rglob("*/"), reverse=True):
        with suppress(OSError):
            (scratch.parent / folder.relative_to(scratch / "old")).rmdir()  # if it is empty


def _unfinished(out: Path) -> list[Path]:
    return [plan.parent for plan in out.glob(f"{_SCRATCH}*/{_PLAN}")]


@dataclass
class OutputFolder:
    """A folder that this run has to itself.

    Attributes:
        inputs: The files and folders that the run reads, resolved.
        notes: What its results should say about the folder.
    """

    path: Path
    inputs: list[Path]
    notes: list[str] = field(default_factory=list)

    def _is_input(self, name: str) -> bool:
        file, home = (self.path / name).resolve(), self.path.resolve()
        # A model's folder that holds this one is read without our files.
        return any(file.is_relative_to(i) and not home.is_relative_to(i) for i in self.inputs)

    def check_free(self, names: Iterable[str]) -> None:
        """Raise unless files of these names may be written."""
        listed = listed_as_written(self.path)
        names = list(names)
        folders = {folder.as_posix() for name in names for folder in Path(name).parents}
        in_the_way = [name for name in sorted(folders) if (self.path / name).is_file()]
        for name in in_the_way + [name for name in names if os.path.lexists(self.path / name)]:
            if self._is_input(name) or not is_ours(self.path, name, listed):
                whose = "is an input" if self._is_input(name) else "is not as a run wrote it"
                raise InputError(
                    f"{self.path / name} {whose}, and the results would replace it; move it, or "
                    "choose another folder for the results"
                )

    @contextmanager
    def replacing(self, *, keep_others: bool = False) -> Iterator[Path]:
        """An empty folder to write in, whose files then replace those of the earlier run."""
        # Not from `tempfile`: on Windows, files moved out of its folders stay private to the user.
        scratch = self.path / f"{_SCRATCH}{uuid.uuid4().hex[:8]}"
        with _write_errors(self.path):
            try:
                (scratch / "new").mkdir(parents=True)
                yield scratch / "new"
                self._plan(scratch, keep_others)
                _swap(scratch)
            finally:
                # If the old files could not be put back, the next command finishes the moves.
                if not ((scratch / _PLAN).exists() and _files_in(scratch / "old")):
                    (scratch / _PLAN).unlink(missing_ok=True)
                    shutil.rmtree(scratch, ignore_errors=True)

    def _plan(self, scratch: Path, keep_others: bool) -> None:
        names, listed = _files_in(scratch / "new"), listed_as_written(self.path)
        self.check_free(sorted(names))
        others = {name for name in listed.keys() - names if is_ours(self.path, name, listed)}
        kept = {name: listed[name] for name in others if keep_others or self._is_input(name)}
        going = names | (others - kept.keys())
        marks = kept | {name: mark_of(scratch / "new" / name) for name in names}
        (scratch / "new" / WRITTEN).write_text(json.dumps(marks, sort_keys=True))
        (scratch / "plan").write_text(json.dumps(sorted({*going, WRITTEN})))
        (scratch / "plan").rename(scratch / _PLAN)


def _lock(folder: OutputFolder, stack: ExitStack) -> bool:
    """False if the file system has no way to lock a file."""
    try:
        # A lock that is only a file would outlive a run that is killed on another machine.
        lock = FileLock(folder.path / LOCK, timeout=_SECONDS_TO_WAIT, fallback_to_soft=False)
        stack.enter_context(lock)
    except Timeout:
        raise InputError(
            f"another run is using {folder.path}; wait for it, or choose another folder for the "
            "results"
        ) from None
    except OSError as error:
        if error.errno not in (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL):
            raise
        folder.notes.append(
            f"the file system of {folder.path} has no locks, so start only one run there at a time"
        )
        return False
    return True


@contextmanager
def claimed(out: StrPath, inputs: Iterable[object] = ()) -> Iterator[OutputFolder]:
    """Lock the folder, and clear up after a killed run. Of `inputs`, the paths count."""
    paths = [as_path(each).resolve() for each in inputs if isinstance(each, str | os.PathLike)]
    folder = OutputFolder(as_path(out), paths)
    is_new = not folder.path.exists()
    with ExitStack() as stack:
        with _write_errors(folder.path):
            folder.path.mkdir(parents=True, exist_ok=True)
            is_alone = _lock(folder, stack)
            for scratch in _unfinished(folder.path):
                with suppress(ValueError):  # a power cut left the plan empty, and nothing has moved
                    _swap(scratch)
                (scratch / _PLAN).unlink(missing_ok=True)
        for scratch in folder.path.glob(f"{_SCRATCH}{'[0-9a-f]' * 8}") if is_alone else ():
            shutil.rmtree(scratch, ignore_errors=True)
        try:
            yield folder
        finally:
            with suppress(OSError):  # a run that is refused leaves no folder behind
                if is_new and os.listdir(folder.path) == [LOCK]:
                    if system.ON_WINDOWS:  # an open file cannot be deleted there
                        stack.close()
                    (folder.path / LOCK).unlink(missing_ok=True)
                    folder.path.rmdir()


@contextmanager
def one_run(out: Path) -> Iterator[None]:
    """For reading the folder without its lock: raise if its files are replaced meanwhile."""

    def state() -> object:
        status = (out / INDEX).stat() if (out / INDEX).exists() else None
        return status and (status.st_ino, status.st_mtime_ns)

    if _unfinished(out):
        with claimed(out):
            pass
    before = state()
    try:
        yield
    finally:
        if state() != before or _unfinished(out):
            raise InputError(f"a run replaced the results in {out} while they were read; try again")
