"""Files: writing them whole, naming them, and telling when they or the packages have changed."""

import hashlib
import json
import os
import re
import time
import uuid
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from csep_scores._core import system

StrPath = str | os.PathLike[str]
_BYTES_AT_EACH_END = 2**16
# In an output folder: the list of the files that runs wrote, their lock and their cache.
WRITTEN, LOCK, CACHE = ".written.json", ".csep-scores.lock", "cache"


def as_path(path: StrPath) -> Path:
    """With "~" for the home folder, as in a shell."""
    return Path(os.path.expanduser(path))


def write_atomically(path: StrPath, content: str | bytes | Iterable[bytes]) -> Path:
    path = as_path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.part")
    content = content.encode(errors="replace") if isinstance(content, str) else content
    try:
        with draft.open("wb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    return path


def listed_as_written(out: Path) -> dict[str, str | None]:
    """The files that runs wrote in a folder, some with the digest that they had.

    Earlier versions wrote a plain list, and version 1.1 kept it with the cache.
    """
    files: dict[str, str | None] = {}
    for listing in f"{CACHE}/written.json", WRITTEN:
        with suppress(OSError, ValueError, TypeError):
            listed = json.loads((out / listing).read_text())
            files |= (
                listed if isinstance(listed, dict) else dict.fromkeys([*map(str, listed), listing])
            )
    home = out.resolve()
    return {
        n: files[n] for n in files.keys() - {WRITTEN} if (out / n).resolve().is_relative_to(home)
    }


def file_name(text: str) -> str:
    """The text if it is a harmless file name; else its letters and a hash that tells it apart."""
    plain = re.sub(r"[^\w.+-]+", "_", text, flags=re.ASCII).strip("._-")[:80]
    reserved = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", plain, flags=re.IGNORECASE)
    # Capitals get the hash too, since some file systems take "A" and "a" for one name.
    if plain and plain == text.lower() and not reserved:
        return plain
    digest = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:8]
    return f"{plain.replace('.', '_')}-{digest}".lstrip("-")


def _digest_of_ends(path: StrPath, size: int) -> str | None:
    """A digest of the file's first and last bytes; None if it cannot be read."""
    try:
        with open(path, "rb") as file:
            start = file.read(_BYTES_AT_EACH_END)
            file.seek(max(size - _BYTES_AT_EACH_END, 0))
            return digest(start, file.read())
    except OSError:
        return None


def file_state(path: object) -> tuple[object, ...] | None:
    """A cache key that differs between files, and changes whenever the file does.

    A program can set a file's modification time back, but not its change time. Windows reports
    the time of creation in place of that, so there a digest of the file's two ends stands in.
    """
    if not isinstance(path, str | os.PathLike) or not os.path.isfile(path):
        return None
    status = os.stat(path)
    changed = status.st_mtime_ns if system.ON_WINDOWS else status.st_ctime_ns
    # A second change within one tick of the file system's clock would leave the times as they are.
    tick = 0.02 if changed % 10**9 else 2.0
    if 0 <= (age := time.time() - changed / 1e9) < tick:
        time.sleep(tick - age)
    which = status.st_ino or os.path.realpath(path)
    witness = _digest_of_ends(path, status.st_size) if system.ON_WINDOWS else changed
    return which, status.st_size, status.st_mtime_ns, witness


def default_name(path: StrPath) -> str:
    """What a model is called if it is not given a name."""
    path = Path(os.path.abspath(as_path(path)))
    endings = r"(\.(dat|csv|txt|xml|json|h5|hdf5|bin))?(\.gz)?$"
    return path.name if path.is_dir() else re.sub(endings, "", path.name, flags=re.I) or path.name


@cache
def package_versions() -> dict[str, str]:
    return {package: version(package) for package in ("csep_scores", "pycsep", "numpy", "scipy")}


def digest(*parts: object) -> str:
    return sha256_of(*parts)[:32]


def sha256_of(*parts: object) -> str:
    """Of arrays, and of values whose `repr` says all about them."""
    hashed = hashlib.sha256()
    for part in parts:
        if isinstance(part, np.ndarray):
            content = np.ascontiguousarray(part).reshape(-1).view(np.uint8).data
        else:
            content = memoryview(part if isinstance(part, bytes) else repr(part).encode())
        hashed.update(len(content).to_bytes(8, "little"))
        hashed.update(content)
    return hashed.hexdigest()
