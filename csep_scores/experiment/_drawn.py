"""The diagnostics that a report draws, made small enough to keep."""

import io
import json
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from csep_scores._core.errors import InputError
from csep_scores._core.wording import notes_of
from csep_scores.plots.color_scales import MAP_QUANTITIES, mapped_values
from csep_scores.plots.map_images import View, rasterised
from csep_scores.results import DiagnosticResult, Result

# By model, and under "" those of all models together.
Drawn = dict[str, list[DiagnosticResult]]

_MOST_CELLS = 300_000
_MOST_BLOCKS_A_SIDE = 720
_INDEX = "index"


def is_large_map(result: Result) -> bool:
    is_map = isinstance(result, DiagnosticResult) and result.figure in MAP_QUANTITIES
    return is_map and len(getattr(result, "data", {}).get("bounds", ())) > _MOST_CELLS


def thinned(result: DiagnosticResult, events: np.ndarray | None = None) -> DiagnosticResult:
    """A very large map, reduced to the cells that a picture zoomed to the events would show."""
    if not is_large_map(result):
        return result
    data, bounds = result.data, result.data["bounds"]
    view = View.around(data["outline"]).zoomed_to(data["events"] if events is None else events)
    values = mapped_values(data, MAP_QUANTITIES[result.figure])
    image = rasterised(bounds, values, view.padded(0.02), most=_MOST_BLOCKS_A_SIDE)
    blocks, cells = image.blocks()
    by_cell = {key: data[key][cells] for key in data if np.shape(data[key]) == values.shape}
    note = (
        f"the map of {len(bounds):,} cells is cropped to the view and downsampled, keeping each "
        "block's extreme value"
    )
    thin = replace(result, reason=notes_of(result.reason, note))
    thin.data = {**data, **by_cell, "bounds": blocks}
    return thin


def _without_arrays(result: DiagnosticResult, arrays: dict[str, np.ndarray]) -> dict[str, object]:
    """The result as JSON, with the names of its arrays. Equal arrays are kept once."""
    names, rest = {}, {}
    for key, value in result.data.items():
        if not isinstance(value, np.ndarray) or value.dtype.hasobject:
            rest[key] = value
            continue
        name = f"{zlib.crc32(value.tobytes()):08x}"
        while name in arrays and not _same(arrays[name], value):
            name += "_"
        names[key], arrays[name] = name, value
    document = result.to_dict() if not names else _with_data(result, rest).to_dict()
    return {"result": document, "arrays": names}


def _same(first: np.ndarray, second: np.ndarray) -> bool:
    alike = first.shape == second.shape and first.dtype == second.dtype
    return alike and first.tobytes() == second.tobytes()


def _with_data(result: DiagnosticResult, data: dict[str, object]) -> DiagnosticResult:
    changed = replace(result)
    changed.data = data
    return changed


def packed(drawn: Drawn) -> bytes:
    """The content of a NumPy archive."""
    arrays: dict[str, np.ndarray] = {}
    index = {model: [_without_arrays(each, arrays) for each in own] for model, own in drawn.items()}
    arrays[_INDEX] = np.frombuffer(json.dumps(index).encode(), np.uint8)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)
    return buffer.getvalue()


def unpacked(path: Path) -> Drawn:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        drawn: Drawn = {}
        for model, entries in json.loads(arrays[_INDEX].tobytes()).items():
            for entry in entries:
                result = Result.from_dict(entry["result"])
                assert isinstance(result, DiagnosticResult)
                result.data |= {key: arrays[name] for key, name in entry["arrays"].items()}
                drawn.setdefault(model, []).append(result)
    except (
        ValueError,
        KeyError,
        EOFError,
        RecursionError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise InputError(f"{path} does not hold a report's figures: {error}") from None
    return drawn
