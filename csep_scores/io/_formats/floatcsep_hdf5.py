"""floatCSEP's HDF5 grids."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from csep_scores._core.cells import bounds_of_corners
from csep_scores._core.errors import InputError
from csep_scores._core.memory import require_memory
from csep_scores._core.regions import magnitude_edges
from csep_scores._core.wording import how_to_give, keyword
from csep_scores._tables.source import MAX_BYTES, Source
from csep_scores.io._file_grids import FileGrid, checked_rates
from csep_scores.io._format_table import GRIDDED, File, Format, always
from csep_scores.io._hdf5 import check_sources, dataset_names, is_hdf5, opened

if TYPE_CHECKING:
    import h5py


def read_hdf5(given: File) -> FileGrid:
    source, group = given.source, given.group
    try:
        # Only a file that is opened by its path can lead to others.
        path = Path(source.large.location if source.large else source.path)
        with opened(path if is_hdf5(path) else io.BytesIO(source.data), source.path) as file:
            datasets = _datasets(file, source, group)
            cells = _cells(datasets)  # first, so that their corners are gone before the rates come
            rates = np.asarray(datasets["rates"][()], float)
            magnitudes = np.asarray(datasets["magnitudes"][()])
            flags = datasets["poly_mask"][()] if "poly_mask" in datasets else np.ones(len(cells))
        flags = np.asarray(flags, float).reshape(-1, 1)
    except InputError:
        raise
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

    return FileGrid(
        cells, edges, *checked_rates(rates, flags, where, given.reading.rate_floor), where
    )


def _is_netcdf(file: "h5py.File", paths: list[str]) -> bool:
    """NetCDF-4 is HDF5 with these attributes, or in older versions with named dimensions."""
    return "_NCProperties" in file.attrs or any("DIMENSION_LIST" in file[p].attrs for p in paths)


def _datasets(file: "h5py.File", source: Source, group: str | None) -> dict[str, "h5py.Dataset"]:
    paths = dataset_names(file)
    groups = [path.rpartition("/")[0] for path in paths if path.rpartition("/")[2] == "rates"]
    if not groups and _is_netcdf(file, paths):
        raise source.error("the file is a NetCDF file; save its table as CSV")
    if not groups:
        raise source.error(
            f"the HDF5 file has no dataset 'rates'; {how_to_give('an archive of days')}"
        )
    if group is None and (len(groups) == 1 or "" in groups):
        group = min(groups)
    if group is None or group.strip("/") not in groups:
        names = ", ".join(map(repr, groups))
        raise source.error(f"choose a forecast with {keyword('group')}, one of {names}")
    datasets = {}
    for name in ("rates", "magnitudes", "bboxes", "quadkeys", "poly_mask"):
        path = f"{group.strip('/')}/{name}".lstrip("/")
        if path in paths:
            datasets[name] = dataset = file[path]
            if 8 * getattr(dataset, "size", 0) > MAX_BYTES:
                raise source.error(f"the dataset {name} exceeds the limit of {MAX_BYTES:,} bytes")
            require_memory(
                12 * getattr(dataset, "size", 0),
                f"the dataset {name} of {source.path}",
                "use coarser cells or fewer magnitude bins",
            )
            check_sources(dataset, f"{source.path}, dataset /{path}")
    for name in "magnitudes", "quadkeys" if "quadkeys" in datasets else "bboxes":
        if name not in datasets:
            raise source.error(f"the HDF5 file has no dataset {name!r}")
    return datasets


def _cells(datasets: dict[str, "h5py.Dataset"]) -> np.ndarray:
    if "quadkeys" in datasets:
        return np.asarray(datasets["quadkeys"][()]).astype("S").ravel()
    return bounds_of_corners(np.asarray(datasets["bboxes"][()], float).reshape(-1, 4, 2))


FORMATS = [Format("hdf5", GRIDDED, "hdf5", read_hdf5, recognises=always, options=("group",))]
