"""UCERF3-ETAS catalogs in binary.

The record layouts are pyCSEP's. Its own loader would not notice a truncated file.
"""

import io
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import cache, partial

import numpy as np

from csep_scores._catalogs.event_table import Rows
from csep_scores._catalogs.simulated_rows import loader_of_rows
from csep_scores._catalogs.streaming import EVERYTHING, EventLoader
from csep_scores._core.errors import InputError, check_count
from csep_scores._core.parallel import MAX_SIMULATIONS
from csep_scores._core.pycsep_private import ucerf3_layouts
from csep_scores._core.wording import keyword
from csep_scores._tables.source import Source
from csep_scores.io._format_table import OBSERVED, SIMULATED, File, Format, always

_FIELDS = ("longitude", "latitude", "magnitude", "depth", "origin_time")
PIECE_EVENTS = 2**16
# A catalog's number, and some of its events: a row for each of the fields.
_Run = tuple[int, np.ndarray]


def read_ucerf3_catalog(file: File) -> Rows:
    rows = _rows(list(_runs(file.source, 0, 1)), file.source.path, 0)
    del rows.columns["catalog_id"]
    return rows


def holds_one_catalog(file: File) -> bool:
    """Whether the file is one catalog to its last byte, and so not a set of them."""
    try:
        for _ in _runs(file.source, 0, 1):
            pass
    except InputError:
        return False
    return True


def read_ucerf3_forecast(file: File) -> tuple[EventLoader, dict[str, str]]:
    source, reading = file.source, file.simulations
    count = int.from_bytes(source.data[:4], "big")
    if not 1 <= count <= MAX_SIMULATIONS:
        raise source.error("a binary file, but neither HDF5 nor a set of UCERF3 catalogs")
    if reading.n_cat is not None and check_count("n_cat", reading.n_cat) != count:
        raise source.error(
            f"the file states {count:,} catalogs, but {keyword('n_cat', reading.n_cat)}"
        )
    source, scope = (
        (replace(source, data=b""), file.scope) if source.large else (source, EVERYTHING)
    )
    pieces = partial(_pieces, source, count)
    return loader_of_rows(pieces, source.path, replace(reading, n_cat=count), scope), {}


def _pieces(source: Source, count: int) -> Iterator[Rows]:
    runs: list[_Run] = []
    above = size = 0
    for run in _runs(source, 4, count):
        if size >= PIECE_EVENTS or len(runs) >= PIECE_EVENTS:
            yield _rows(runs, source.path, above)
            runs, above, size = [], above + size, 0
        runs.append(run)
        size += run[1].shape[1]
    yield _rows(runs, source.path, above)


def _rows(runs: list[_Run], path: str, above: int) -> Rows:
    numbers, parts = zip(*runs, strict=True)
    columns = dict(zip(_FIELDS, np.concatenate(parts, axis=1), strict=True))
    columns["time_in_ms"] = columns.pop("origin_time")
    columns["catalog_id"] = np.repeat(np.array(numbers, float), [part.shape[1] for part in parts])
    return Rows(columns, lambda row: f"{path}, event {above + row + 1}")


def _runs(source: Source, offset: int, count: int) -> Iterator[_Run]:
    opened = source.large.opened() if source.large else nullcontext(io.BytesIO(source.data).read)
    with opened as read:
        read(offset)
        for number in range(count):
            try:
                for records in _next_catalog(read):
                    # At once, while the records are still in the processor's cache.
                    yield number, np.array([records[name] for name in _FIELDS], float)
            except InputError:
                raise
            except ValueError:
                raise source.error(
                    "the binary file is not in UCERF3's format, or is cut short in catalog "
                    f"{number}"
                ) from None
        if extra := sum(map(len, iter(partial(read, 2**20), b""))):
            raise source.error(f"{extra:,} bytes follow the last UCERF3 catalog")


def _next_catalog(read: Callable[[int], bytes]) -> Iterator[np.ndarray]:
    """Its records, a limited number at a time."""
    header, record = _layouts(int.from_bytes(read(2), "big"))
    size = int(np.frombuffer(read(header.itemsize), header, 1)["catalog_size"][0])
    if size < 0:
        raise ValueError
    for start in range(0, max(size, 1), PIECE_EVENTS):
        count = min(PIECE_EVENTS, size - start)
        yield np.frombuffer(read(count * record.itemsize), record, count)


@cache
def _layouts(version: int) -> tuple[np.dtype, np.dtype]:
    if version not in (1, 2, 3):
        raise ValueError
    return ucerf3_layouts(version)


FORMATS = [
    Format("ucerf3", OBSERVED, "binary", read_ucerf3_catalog, holds_one_catalog, always),
    Format("ucerf3", SIMULATED, "binary", read_ucerf3_forecast, is_likely=always),
]
