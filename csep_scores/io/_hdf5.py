"""Opening HDF5 files, whose datasets may be links, or may lie in other files."""

from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

from csep_scores._core.context import holding
from csep_scores._core.errors import InputError
from csep_scores._tables.source import HDF5_MARK

if TYPE_CHECKING:
    import h5py

# What h5py raises for a file or a link that it cannot follow.
UNREADABLE = OSError, KeyError, RuntimeError


class LockedError(InputError):
    """Another program is writing the file."""


def is_hdf5(path: Path) -> bool:
    try:
        if path.is_file():
            with open(path, "rb") as file:
                return file.read(len(HDF5_MARK)) == HDF5_MARK
    except OSError:
        pass
    return False


_kept_open: ContextVar[dict[Path | BytesIO, "h5py.File"] | None] = ContextVar(
    "kept_open", default=None
)


@contextmanager
def files_kept_open() -> Iterator[None]:
    """Open each file only once within, since that takes longer than reading a small dataset."""
    files: dict[Path | BytesIO, h5py.File] = {}
    try:
        with holding(_kept_open, files):
            yield
    finally:
        for file in files.values():
            file.close()


@contextmanager
def opened(path: Path | BytesIO, place: str) -> Iterator["h5py.File"]:
    try:
        import h5py
    except ImportError:
        raise InputError(f"{place}: reading HDF5 needs h5py: pip install h5py") from None
    try:
        if (files := _kept_open.get()) is None:
            with h5py.File(path, "r") as file:
                yield file
        else:
            if path not in files:
                files[path] = h5py.File(path, "r")
            yield files[path]
    except UNREADABLE as error:
        if "lock file" in str(error) or "open for write" in str(error):
            raise LockedError(
                f"{path} is locked by a program that has it open for writing; run again once that "
                "has closed it"
            ) from None
        raise InputError(f"{place}: the HDF5 file cannot be read ({error})") from None


def dataset_names(file: "h5py.File") -> list[str]:
    """The names of all datasets, with links and broken links, so that reading reports those.

    A second path to a group, or to a dataset under the same name, is skipped.
    """
    from h5py import h5g, h5l, h5o

    names, seen = [], set[object]()
    waiting = deque([(file.id, b"/", "")])
    while waiting:
        parent, link, name = waiting.popleft()
        try:
            info = h5o.get_info(parent, link)
        except UNREADABLE:
            names.append(name)
            continue
        is_group = info.type == h5o.TYPE_GROUP
        if (key := (info.fileno, info.addr, is_group or link)) in seen:
            continue
        seen.add(key)
        if info.type == h5o.TYPE_DATASET:
            names.append(name)
        elif is_group:
            group = h5g.open(parent, link)
            for own in group:
                member = group, own, f"{name}/{own.decode(errors='replace')}".lstrip("/")
                # A dataset's own name comes before the links to it.
                is_hard = group.links.get_info(own).type == h5l.TYPE_HARD
                (waiting.appendleft if is_hard else waiting.append)(member)
    return sorted(names)


def lies_elsewhere(dataset: "h5py.Dataset", file: "h5py.File") -> bool:
    """Whether its values can change while the file stays as it is."""
    is_linked = dataset.id.fileno != file.id.fileno
    return is_linked or bool(dataset.chunks is None and (dataset.is_virtual or dataset.external))


def check_sources(dataset: "h5py.Dataset", place: str) -> None:
    """Raise if a virtual dataset's source is missing, where HDF5 would silently give zeros."""
    if dataset.chunks or not dataset.is_virtual:
        return
    home = Path(dataset.file.filename)
    for source in dataset.virtual_sources():
        given = Path(source.file_name)
        paths = [home] if source.file_name == "." else [home.parent / given, given]
        if path := next(filter(is_hdf5, [*paths, home.parent / given.name]), None):
            with opened(path, place) as file:
                if source.dset_name in file:
                    continue
        raise InputError(f"{place}: its source, {source.dset_name} in {given}, is missing")


def leans_on_other_files(path: Path) -> bool:
    try:
        with opened(path, str(path)) as file:
            return any(lies_elsewhere(file[name], file) for name in dataset_names(file))
    except InputError:
        return True
