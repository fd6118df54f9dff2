"""Binary files: floatCSEP's HDF5 grids and UCERF3-ETAS catalogs."""

import io
from typing import TYPE_CHECKING

import numpy as np
from csep.core.catalogs import UCERF3Catalog

from csep_scores._core.errors import InputError, check_count
from csep_scores._core.events import Events
from csep_scores._core.parallel import MAX_SIMULATIONS
from csep_scores._core.regions import magnitude_edges
from csep_scores._core.tables.event_table import Rows, checked_columns
from csep_scores._core.tables.source import MAX_BYTES, Source
from csep_scores.io._gridded import FileGrid, checked_rates

if TYPE_CHECKING:
    import h5py

_UCERF3_FIELDS = ("longitude", "latitude", "magnitude", "depth", "origin_time")


def read_hdf5(source: Source, group: str | None) -> FileGrid:
    try:
        import h5py
    except ImportError:
        raise source.error("reading HDF5 needs h5py: pip install h5py") from None
    try:
        with h5py.File(io.BytesIO(source.data), "r") as file:
            arrays = _datasets(file, source, group)
        rates, magnitudes = np.asarray(arrays["rates"], float), arrays["magnitudes"]
        if "quadkeys" in arrays:
            cells = arrays["quadkeys"].astype("S").ravel()
        else:
            corners = np.asarray(arrays["bboxes"], float).reshape(-1, 4, 2)
            cells = np.hstack([corners.min(axis=1), corners.max(axis=1)])
        flags = np.asarray(arrays.get("poly_mask", np.ones(len(cells))), float).reshape(-1, 1)
    except InputError:
        raise
    except KeyError as error:
        hint = "; an archive of days is read by load_archive" if error.args == ("rates",) else ""
        raise source.error(f"the HDF5 file has no dataset {error}{hint}") from None
    except (OSError, RuntimeError, TypeError, ValueError) as error:
        raise source.error(f"not a readable floatCSEP HDF5 file ({error})") from None
    try:
        edges = magnitude_edges(magnitudes)
    except InputError as error:
        raise source.error(str(error)) from None
    if rates.shape != (len(cells), len(edges)) or len(flags) != len(cells) or not rates.size:
        raise source.error(
            f"rates of shape {rates.shape} do not fit {len(cells)} cells, {len(flags)} flags "
            f"and {len(edges)} magnitudes"
        )

    def where(row: int) -> str:
        return f"{source.path}, cell {row}"

    return FileGrid(cells, edges, *checked_rates(rates, flags, where), where)


def _datasets(file: "h5py.File", source: Source, group: str | None) -> dict[str, np.ndarray]:
    paths: list[str] = []
    file.visit(paths.append)  # follows no link to another file
    groups = [path.rpartition("/")[0] for path in paths if path.rpartition("/")[2] == "rates"]
    if not groups:
        raise KeyError("rates")
    if group is None and (len(groups) == 1 or "" in groups):
        group = min(groups)
    if group is None or group.strip("/") not in groups:
        names = ", ".join(map(repr, groups))
        raise source.error(f"choose a forecast with group=, one of {names}")
    arrays = {}
    for name in ("rates", "magnitudes", "bboxes", "quadkeys", "poly_mask"):
        path = f"{group.strip('/')}/{name}".lstrip("/")
        if path in paths:
            if 8 * getattr(file[path], "size", 0) > MAX_BYTES:
                raise source.error(f"the dataset {name} exceeds the limit of {MAX_BYTES:,} bytes")
            arrays[name] = np.asarray(file[path][()])
    return arrays


def read_ucerf3_catalog(source: Source) -> Rows:
    return _ucerf3_rows(source, 0, 1)[0]


def read_ucerf3_forecast(
    source: Source, n_cat: int | None, *, swap_latlon: bool, depth_unit: str | None
) -> Events:
    count = int.from_bytes(source.data[:4], "big")
    if not 1 <= count <= MAX_SIMULATIONS:
        raise source.error("a binary file, but neither HDF5 nor a set of UCERF3 catalogs")
    if n_cat is not None and check_count("n_cat", n_cat) != count:
        raise source.error(f"the file states {count:,} catalogs, but n_cat={n_cat}")
    rows, sizes = _ucerf3_rows(source, 4, count)
    columns = checked_columns(rows, day_first=None, swap_latlon=swap_latlon, depth_unit=depth_unit)
    return Events(**columns, catalog=np.repeat(np.arange(count), sizes), n_catalogs=count)


def _ucerf3_rows(source: Source, offset: int, count: int) -> tuple[Rows, list[int]]:
    """Read with pyCSEP's record layouts. Its loader would pass over a file that is cut short."""
    data, parts = source.data, []
    for index in range(count):
        version = int.from_bytes(data[offset : offset + 2], "big")
        try:
            header = np.frombuffer(data, UCERF3Catalog._get_header_dtype(version), 1, offset + 2)
            size, offset = int(header["catalog_size"][0]), offset + 2 + header.nbytes
            if size < 0 or version > 3:
                raise ValueError
            parts.append(
                np.frombuffer(data, UCERF3Catalog._get_catalog_dtype(version), size, offset)
            )
        except ValueError:
            raise source.error(
                f"the binary file is not in UCERF3's format, or is cut short in catalog {index}"
            ) from None
        offset += parts[-1].nbytes
    if offset != len(data):
        raise source.error(f"{len(data) - offset:,} bytes follow the last UCERF3 catalog")
    columns = {
        name: np.concatenate([part[name] for part in parts], dtype=float) for name in _UCERF3_FIELDS
    }
    columns["time_in_ms"] = columns.pop("origin_time")
    return Rows(columns, lambda row: f"{source.path}, event {row + 1}"), list(map(len, parts))
