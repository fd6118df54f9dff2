"""Values as JSON, with a tag on each that JSON has no type for."""

import base64
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import orjson
import pandas as pd

FORMAT_VERSION = 2
# Writing more floats than this as decimals takes seconds, and twice the space.
_MOST_DECIMALS = 1_000_000
_TOKEN = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|Infinity|NaN')


def plain(value: Any) -> Any:
    """The value in Python's own types."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list) and set(map(type, value)) <= {float, int}:
        return list(value)
    if isinstance(value, tuple | list):
        items = [plain(item) for item in value]
        return items if isinstance(value, list) else tuple(items)
    return value


def encode(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        columns = [[name, encode(np.asarray(value[name]))] for name in value.columns]
        return {"table": columns, "index": list(value.index), "index_name": value.index.name}
    if isinstance(value, np.ndarray) and value.dtype == float and value.size > _MOST_DECIMALS:
        packed = base64.b64encode(np.ascontiguousarray(value, "<f8").data).decode()
        return {"base64": packed, "dtype": "<f8", "shape": [*value.shape]}
    if isinstance(value, np.ndarray):
        return {"array": value.ravel().tolist(), "dtype": str(value.dtype), "shape": [*value.shape]}
    if isinstance(value, dict):
        return {"dict": {str(key): encode(item) for key, item in value.items()}}
    if isinstance(value, tuple):
        return {"tuple": [encode(item) for item in value]}
    if isinstance(value, list):
        return [encode(item) for item in value]
    value = plain(value)
    if isinstance(value, float) and not np.isfinite(value):
        return {"float": str(value)}
    return value


def version_needed(encoded: object) -> int:
    """Version 2 adds only the packed arrays, so all other files stay open to older releases."""
    match encoded:
        case {"base64": str(), "dtype": str()}:
            return 2
        case {"array": list(), "dtype": str()}:
            return 1
        case dict():
            return version_needed(list(encoded.values()))
        case list():
            nested = (item for item in encoded if isinstance(item, dict | list))
            return max(map(version_needed, nested), default=1)
    return 1


def decode(value: Any) -> Any:
    match value:
        case {"table": columns, "index": index, "index_name": name}:
            data = {column: decode(cells) for column, cells in columns}
            numbered = index == list(range(len(index))) and name is None
            return pd.DataFrame(data, index=None if numbered else pd.Index(index, name=name))
        case {"array": items, "dtype": dtype, "shape": shape}:
            return np.array(items, dtype).reshape(shape)
        case {"base64": packed, "dtype": "<f8", "shape": shape}:
            return np.frombuffer(base64.b64decode(packed), "<f8").astype(float).reshape(shape)
        case {"dict": items}:
            return {key: decode(item) for key, item in items.items()}
        case {"tuple": items}:
            return tuple(decode(item) for item in items)
        case {"float": text}:
            return float(text)
        case list():
            return [decode(item) for item in value]
    return value


def _strict_value(value: object) -> bytes:
    # orjson is ten times as fast, but writes infinity as null. pyCSEP may read only ASCII.
    with suppress(TypeError):
        quick = orjson.dumps(value)
        if quick.isascii() and (isinstance(value, str) or b"null" not in quick):
            return quick
    with suppress(ValueError):
        return json.dumps(value, allow_nan=False, check_circular=False).encode()
    stand_ins = {"Infinity": "1e999", "NaN": "null"}
    return _TOKEN.sub(lambda hit: stand_ins.get(hit[0], hit[0]), json.dumps(value)).encode()


def strict_json(document: object) -> Iterator[bytes]:
    """JSON that any parser reads, in pieces: infinity is written 1e999, and NaN null."""
    if not isinstance(document, dict):
        yield _strict_value(document)
        return
    yield b"{"
    for index, (key, item) in enumerate(document.items()):
        yield f"{', ' if index else ''}{json.dumps(str(key))}: ".encode()
        yield from strict_json(item)
    yield b"}"
