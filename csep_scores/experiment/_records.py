"""One window's summaries as bytes: a checksum, compressed JSON, and then the arrays."""

import json
import math
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from csep_scores.engine.steps import Kept, Summary, Summed
from csep_scores.results import ConsistencyResult, Result


@dataclass(frozen=True)
class Record:
    """`key` and `stamp` are those of the window's task; `summaries` go by their jobs' keys."""

    key: str
    summaries: dict[str, Summary]
    notes: list[str]
    stamp: str = ""

    def to_bytes(self) -> bytes:
        arrays: list[np.ndarray] = []
        summaries = {
            job: {name: _encoded(value, arrays) for name, value in summary.items()}
            for job, summary in self.summaries.items()
        }
        layout = [(array.dtype.str, array.shape) for array in arrays]
        header = self.key, self.stamp, summaries, self.notes, layout
        packed = zlib.compress(json.dumps(header, separators=(",", ":")).encode(), 1)
        body = b"".join([len(packed).to_bytes(4), packed, *(array.tobytes() for array in arrays)])
        return zlib.crc32(body).to_bytes(4) + body

    @classmethod
    def from_bytes(cls, content: bytes) -> "Record":
        if content[:4] != zlib.crc32(memoryview(content)[4:]).to_bytes(4):
            raise ValueError("the record is damaged")
        offset = 8 + int.from_bytes(content[4:8])
        try:
            key, stamp, encoded, notes, layout = json.loads(zlib.decompress(content[8:offset]))
        except zlib.error:
            raise ValueError("the record has another format") from None
        arrays = []
        for dtype, shape in layout:
            array = np.frombuffer(content, dtype, math.prod(shape), offset)
            arrays.append(array.reshape(shape).copy())
            offset += array.nbytes
        summaries: dict[str, Summary] = {
            job: {name: _decoded(value, arrays) for name, value in summary.items()}
            for job, summary in encoded.items()
        }
        return cls(key, summaries, notes, stamp)

    @classmethod
    def read(cls, path: Path) -> "Record":
        """An empty one if the file is missing or damaged."""
        try:
            return cls.from_bytes(path.read_bytes())
        except (OSError, ValueError, KeyError, TypeError):
            return cls("", {}, [])


def _encoded(value: Kept | Summed, arrays: list[np.ndarray]) -> object:
    """The value for JSON. Its arrays go to the list, and their places there stand for them."""

    def place(array: np.ndarray) -> int:
        arrays.append(array)
        return len(arrays) - 1

    if isinstance(value, np.ndarray):
        return {"array": place(value)}
    if isinstance(value, Summed):
        filled = np.flatnonzero(value.values).astype(np.int32)
        if 2 * len(filled) > len(value.values):
            return {"summed": place(value.values)}
        values = value.values[filled]
        return {"sparse": place(values), "at": place(filled), "size": len(value.values)}
    if isinstance(value, ConsistencyResult):
        # Parsing simulated values as JSON would dominate a resumed run.
        large = {name: item for name, item in vars(value).items() if isinstance(item, np.ndarray)}
        emptied: dict[str, Any] = dict.fromkeys(large, ())
        saved = replace(value, **emptied).to_dict()
        return {"result": saved, "arrays": {name: place(item) for name, item in large.items()}}
    if isinstance(value, Result):
        return {"result": value.to_dict(), "arrays": {}}
    return value.item() if isinstance(value, np.generic) else value


def _decoded(value: Any, arrays: list[np.ndarray]) -> Kept | Summed:
    if not isinstance(value, dict):
        return value
    if "array" in value:
        return arrays[value["array"]]
    if "summed" in value:
        return Summed(arrays[value["summed"]])
    if "sparse" in value:
        dense = np.zeros(value["size"], arrays[value["sparse"]].dtype)
        dense[arrays[value["at"]]] = arrays[value["sparse"]]
        return Summed(dense)
    result = Result.from_dict(value["result"])
    for name, place in value["arrays"].items():
        setattr(result, name, arrays[place])
    return result
