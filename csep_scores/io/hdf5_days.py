"""HDF5 files with one dataset per day, each with the ten columns of a .dat file."""

import copy
import uuid
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from csep.core.forecasts import GriddedForecast

from csep_scores._core.errors import InputError
from csep_scores._core.files import file_state, sha256_of
from csep_scores._core.parallel import batches
from csep_scores._core.periods import Period
from csep_scores._core.regions import Region
from csep_scores._tables.kinds import DAT_ORDER
from csep_scores._tables.source import MAX_BYTES
from csep_scores.io._file_grids import FileGrid, checked_rates, from_bins
from csep_scores.io._hdf5 import UNREADABLE, check_sources, lies_elsewhere, opened
from csep_scores.io._hdf5 import files_kept_open as files_kept_open

if TYPE_CHECKING:
    import h5py

_RATE = DAT_ORDER.index("rate")
_VALUES_AT_ONCE = 2**17


def _packed_chunks(dataset: "h5py.Dataset", skipped: range = range(0)) -> Iterator[object]:
    """The chunks as they lie in the file, but for those that start in the skipped columns."""
    chunks: list[tuple[int, ...]] = []
    if hasattr(dataset.id, "chunk_iter"):
        dataset.id.chunk_iter(lambda chunk: chunks.append(chunk.chunk_offset))
    else:
        count = dataset.id.get_num_chunks()
        chunks = [dataset.id.get_chunk_info(index).chunk_offset for index in range(count)]
    for corner in sorted(chunks):
        if corner[1] not in skipped:
            yield corner
            yield from dataset.id.read_direct_chunk(corner)


def _storage(dataset: "h5py.Dataset") -> tuple[object, ...]:
    """All else that decides what the chunks unpack to."""
    settings = dataset.id.get_create_plist()
    filters = [settings.get_filter(index) for index in range(settings.get_nfilters())]
    return dataset.shape, dataset.dtype.str, dataset.chunks, filters, float(dataset.fillvalue)


def _unpacked_columns(dataset: "h5py.Dataset") -> range:
    """Those that share their chunks with the rates."""
    width = dataset.chunks[1] if dataset.chunks else len(DAT_ORDER)
    return range(_RATE // width * width, (_RATE // width + 1) * width)


def _pieces(dataset: "h5py.Dataset") -> Iterator[tuple[np.ndarray, bytes]]:
    """Rates, and the bytes beside them, in whole chunks that stay in the processor's cache."""
    columns, height = _unpacked_columns(dataset), dataset.chunks[0] if dataset.chunks else 1
    chunks_at_once = max(_VALUES_AT_ONCE // (height * len(columns)), 1)
    for rows in batches(len(dataset), chunks_at_once * height):
        piece = dataset[rows, columns.start : columns.stop]
        rates = piece[:, _RATE - columns.start].astype(float)
        piece[:, _RATE - columns.start] = 0
        yield rates, piece.tobytes()


@dataclass(frozen=True)
class _Layout:
    """What days with the same bins in the same rows have in common.

    Attributes:
        key: How it is stored, and its chunks that hold no rates.
        beside: What else lies in those that do, piece by piece.
        rows: Cells by magnitudes: the row that holds each bin.
        flags: By row.
        grid: The bins.
        region: Their cells.
    """

    key: list[object]
    beside: list[bytes]
    rows: np.ndarray
    flags: np.ndarray
    grid: FileGrid
    region: Region


_recent_layouts: deque[_Layout] = deque(maxlen=4)


def _rates_in(dataset: "h5py.Dataset", layout: _Layout) -> np.ndarray | None:
    """The rates by row, if all that lies beside them is as in the layout."""
    parts = []
    for (rates, beside), known in zip(_pieces(dataset), layout.beside, strict=True):
        if beside != known:
            return None
        parts.append(rates)
    return np.concatenate(parts)


@lru_cache(256)
def _known_digests(path: Path, state: object) -> dict[str, str]:
    return {}


def _digest_of(dataset: "h5py.Dataset") -> str:
    return sha256_of(
        _storage(dataset), *(_packed_chunks(dataset) if dataset.chunks else [dataset[()]])
    )


def digest_days(days: Sequence["StoredDay"], known: Mapping[str, str]) -> dict[str, str]:
    """By dataset: a digest of its bytes. The days are of one file, of which some may be `known`.

    The digest of a dataset that lies in another file is empty, since it cannot be cached.
    """
    path = days[0].path
    digests = _known_digests(path, file_state(path))
    digests.update(known)
    if unknown := [day for day in days if day.dataset not in digests]:
        # A day that cannot be read has no digest, and `load` says why.
        with suppress(InputError), opened(path, str(path)) as file:
            for day in unknown:
                with suppress(InputError, *UNREADABLE):
                    dataset = day._table(file)
                    is_elsewhere = lies_elsewhere(dataset, file)
                    digests[day.dataset] = "" if is_elsewhere else _digest_of(dataset)
    return digests


@dataclass(frozen=True)
class StoredDay:
    """One dataset of an HDF5 file."""

    path: Path
    dataset: str
    swap_latlon: bool = False
    rate_floor: float | None = None

    def __str__(self) -> str:
        return f"{self.path}, dataset /{self.dataset}"

    def _where(self, row: int) -> str:
        return f"{self}, row {row + 1}"

    def _table(self, file: "h5py.File") -> "h5py.Dataset":
        dataset = file[self.dataset]
        shape = tuple(dataset.shape or ())
        if len(shape) != 2 or shape[1] != 10 or not shape[0] or dataset.dtype.kind not in "fiu":
            raise InputError(
                f"{self}: it holds {dataset.dtype} in the shape {shape}, where a forecast has "
                "rows of 10 numbers, as in a CSEP .dat file"
            )
        if 8 * dataset.size > MAX_BYTES:
            raise InputError(f"{self}: it exceeds the limit of {MAX_BYTES:,} bytes")
        check_sources(dataset, str(self))
        return dataset

    def sha256(self) -> str | None:
        """Of this dataset's bytes alone, so that adding a day to the file changes no other."""
        found = digest_days([self], {}).get(self.dataset)
        if found == "":
            with suppress(InputError), opened(self.path, str(self)) as file:
                found = _digest_of(self._table(file))
        return found or None

    def identity(self) -> object:
        # With no digest, it is like no day that was stored.
        return self.sha256() or uuid.uuid4(), self.swap_latlon, self.rate_floor

    def load(self, name: str, period: Period) -> GriddedForecast:
        with opened(self.path, str(self)) as file:
            dataset = self._table(file)
            key = self._key(dataset)
            for layout in reversed(list(_recent_layouts)):
                if layout.key == key and (rates := _rates_in(dataset, layout)) is not None:
                    break
            else:
                return self._read_in_full(dataset, key, name, period)
        rates, _ = checked_rates(rates, layout.flags, self._where, self.rate_floor)
        grid = layout.grid
        grid = FileGrid(grid.cells, grid.magnitudes, rates[layout.rows], grid.used, self._where)
        return _forecast(grid, layout.region, name, period)

    def _key(self, dataset: "h5py.Dataset") -> list[object]:
        """Chunks that hold no rates are compared as they are, and never unpacked."""
        key: list[object] = [self.swap_latlon, _storage(dataset)]
        if dataset.chunks:
            key += _packed_chunks(dataset, skipped=_unpacked_columns(dataset))
        return key

    def _read_in_full(
        self, dataset: "h5py.Dataset", key: list[object], name: str, period: Period
    ) -> GriddedForecast:
        table = dataset[()]
        columns = dict(zip(DAT_ORDER, np.ascontiguousarray(table.T, float), strict=True))
        grid = from_bins(columns, self._where, self.rate_floor)
        region = grid.region(self.swap_latlon)
        # Depth layers must be added up, and other flags explained, anew for each day.
        if grid.rates.size == len(table) and np.isin(columns["flag"], (0, 1)).all():
            numbered = from_bins({**columns, "rate": np.arange(len(table))}, self._where)
            rows, flags = numbered.rates.astype(int), columns["flag"].astype(np.int8)
            beside = [rest for _, rest in _pieces(dataset)]
            _recent_layouts.append(_Layout(key, beside, rows, flags, grid, region))
        return _forecast(grid, region, name, period)


def _forecast(grid: FileGrid, region: Region, name: str, period: Period) -> GriddedForecast:
    start, end = period.datetimes
    return GriddedForecast(
        start,
        end,
        data=grid.data(),
        region=copy.copy(region),
        magnitudes=grid.magnitudes.copy(),
        name=name,
    )
