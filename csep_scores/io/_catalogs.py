"""`load_catalog`: from a file of any known format to a pyCSEP catalog."""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from csep.core.catalogs import CSEPCatalog

from csep_scores._core.errors import InputError, check_choice, warn
from csep_scores._core.regions import cartesian_region
from csep_scores._core.tables.event_table import Rows, checked_columns
from csep_scores._core.tables.source import PathLike, Source, open_source, refuse
from csep_scores.io._binary import read_ucerf3_catalog
from csep_scores.io._catalog_tables import LAYOUTS, read_catalog_table
from csep_scores.io._xml import read_quakeml

_BY_KIND = {"json": "json", "xml": "quakeml", "binary": "ucerf3"}
CATALOG_FORMATS = (*LAYOUTS, "ndk", *_BY_KIND.values())
_EARTHQUAKES = (b"", b"earthquake", b"eq", b"ke", b"not reported", b"induced or triggered event")


def load_catalog(
    path: PathLike,
    *,
    name: str | None = None,
    format: str | None = None,
    day_first: bool | None = None,
    swap_latlon: bool = False,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
    skip_incomplete: bool = False,
) -> CSEPCatalog:
    """Read an observed catalog, telling the format from the content.

    Args:
        path: The file, which may be gzipped.
        name: The catalog's name; by default the one in a JSON file, else the file's name
            without its extensions.
        format: One of `CATALOG_FORMATS`, in place of the one that the content suggests.
        day_first: Whether 01/02/2024 is in February. Needed only if the file leaves it open.
        swap_latlon: Whether the file has latitudes where longitudes belong, and the reverse.
        encoding: The encoding of text that has no byte-order mark; by default UTF-8.
        columns: The header's name for a quantity, where it is unusual or several would fit,
            as in ``{"magnitude": "ML"}``.
        skip_incomplete: Whether to leave out, with a warning, events that have no magnitude or
            epicentre. By default they are an error.

    Returns:
        A pyCSEP `CSEPCatalog` with the events in the order of the file.

    Raises:
        InputError: If the file is unreadable, ambiguous or beyond a limit.

    Examples:
        >>> from csep.utils import datasets
        >>> catalog = load_catalog(datasets.comcat_example_catalog_fname)
        >>> catalog.event_count, float(catalog.max_magnitude)
        (829, 5.5)
    """
    if format is not None:
        check_choice("format", format, CATALOG_FORMATS)
    rows, attributes = _read(open_source(path, encoding), format, columns or {})
    if skip_incomplete:
        rows = _complete(rows)
    remedy = "; skip_incomplete=True leaves such events out"
    checked = checked_columns(rows, day_first=day_first, swap_latlon=swap_latlon, remedy=remedy)
    records = np.zeros(len(checked["longitude"]), dtype=CSEPCatalog.dtype)
    for field, values in checked.items():
        records[field] = values
    records["id"] = _event_ids(rows, len(records))
    _warn_of_other_events(rows)
    if "catalog_id" in rows.columns:
        attributes["catalog_id"] = _catalog_id(rows)
    if name is not None:
        attributes["name"] = name
    return CSEPCatalog(data=records, **attributes)


def _read(
    source: Source, format: str | None, columns: Mapping[str, str]
) -> tuple[Rows, dict[str, Any]]:
    if source.kind == "hdf5":
        raise source.error("HDF5 holds no catalog; a forecast is read by load_forecast")
    own = _BY_KIND.get(source.kind)
    if format is not None and format != own and (own or format in _BY_KIND.values()):
        raise source.error(f"the content is {source.kind}, which format={format!r} is not")
    attributes = {"name": source.stem, "filename": source.path}
    if own == "json":
        rows, stated = _read_json(source)
        return rows, attributes | stated
    if own:
        return (read_quakeml if own == "quakeml" else read_ucerf3_catalog)(source), attributes
    if format == "ndk" or (format is None and b"\nCENTROID:" in source.data[:2000]):
        return _read_ndk(source), attributes
    return read_catalog_table(source, format, columns), attributes


def _complete(rows: Rows) -> Rows:
    needed = [rows.columns[role] for role in ("longitude", "latitude", "magnitude")]
    lacking = np.isnan(sum(map(np.abs, needed)))
    if lacking.any():
        warn(
            f"{rows.where(int(lacking.argmax()))}: left out {lacking.sum()} event(s) with no "
            "magnitude or epicentre, of which this is the first"
        )
    return rows.keep(~lacking)


def _event_ids(rows: Rows, count: int) -> np.ndarray:
    numbers = np.arange(count).astype("S")
    if "id" not in rows.columns or not count:
        return numbers
    ids = np.char.strip(rows.columns["id"])
    refuse(
        np.char.find(ids, "\ufffd".encode()) >= 0,
        rows.where,
        "the event's id is not UTF-8 text; pass the file's encoding, such as encoding='cp1252'",
    )
    return np.where(ids == b"", numbers, ids)


def _warn_of_other_events(rows: Rows) -> None:
    types = rows.columns.get("type", np.zeros(0, "S1"))
    other = [kind for kind in np.unique(types) if kind.strip().lower() not in _EARTHQUAKES]
    if other:
        marked = np.isin(types, other)
        kinds = b", ".join(other[:5]).decode(errors="replace")
        warn(
            f"{rows.where(int(marked.argmax()))}: {marked.sum()} event(s), of which this is the "
            f"first, are not marked as earthquakes ({kinds}); they are kept"
        )


def _catalog_id(rows: Rows) -> int | None:
    ids = rows.columns["catalog_id"]
    if not ids.size:
        return None
    others = ids != ids[0]
    if others.any() and len(set(np.unique(ids)) - {b"", b"-1"}) > 1:
        warn(
            f"{rows.where(int(others.argmax()))}: a second catalog id; all events are read as one "
            "catalog. Simulated catalogs are read by load_forecast"
        )
    return int(ids[0]) if re.fullmatch(rb"-?\d+ *", ids[0]) else -1


def _read_json(source: Source) -> tuple[Rows, dict[str, Any]]:
    try:
        content = json.loads(source.data)
    except json.JSONDecodeError as error:
        raise InputError(f"{source.at(error.lineno)}: not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise source.error("the JSON is nested too deeply, or has a number too long") from None
    events = content.get("catalog")
    if not isinstance(events, list):
        raise source.error("the JSON has no list 'catalog', so it is no pyCSEP catalog")

    def where(row: int) -> str:
        return f"{source.path}, event {row + 1}"

    numbers = np.zeros((len(events), 5))
    for row, event in enumerate(events):
        try:
            if not isinstance(event, list) or len(event) != 6 or bool in map(type, event):
                raise ValueError
            numbers[row] = event[1:]
        except (TypeError, ValueError, OverflowError):
            raise InputError(
                f"{where(row)}: expected [id, time in milliseconds, latitude, longitude, depth, "
                f"magnitude], not {str(event)[:100]}"
            ) from None
    roles = ("epoch", "latitude", "longitude", "depth", "magnitude")
    columns = dict(zip(roles, numbers.T, strict=True))
    ids = ["" if event[0] is None else str(event[0])[:256] for event in events]
    columns["id"] = np.array([text.encode(errors="replace") for text in ids], dtype="S")
    kept = ("name", "catalog_id", "filters", "metadata")
    stated = {key: content[key] for key in kept if content.get(key) is not None}
    region = content.get("region")
    if isinstance(region, dict) and "dh" in region:  # pyCSEP saves too little of a quadtree
        try:
            corners = np.array([(cell["lon"], cell["lat"]) for cell in region["polygons"]], float)
            bounds = np.hstack([corners, corners + region["dh"]])
            stated["region"] = cartesian_region(bounds, name=region.get("name"))
        except (KeyError, TypeError, ValueError) as error:
            warn(f"{source.path}: the catalog's region is unusable and is left off ({error})")
    return Rows(columns, where), stated


def _read_ndk(source: Source) -> Rows:
    """Global CMT's five lines an event: the hypocentre, with Mw from the scalar moment."""
    text = source.data.decode(errors="replace")
    lines = [(count, line) for count, line in enumerate(text.split("\n"), 1) if line.strip()]
    numbers, times, ids = [], [], []
    for start in range(0, len(lines), 5):
        try:
            origin, label, centroid, tensor, axes = (line for _, line in lines[start : start + 5])
            moment = float(axes[49:56]) * 10.0 ** (int(tensor[:2]) - 7)  # dyne cm to N m
            if not centroid.startswith("CENTROID:") or not moment > 0:
                raise ValueError
            place = float(origin[34:41]), float(origin[27:33]), float(origin[42:47])
        except ValueError:
            raise InputError(
                f"{source.at(lines[start][0])}: the five lines from here are not an NDK event"
            ) from None
        numbers.append((*place, (np.log10(moment) - 9.1) * (2 / 3)))
        times.append(origin[5:26].encode())
        ids.append(label[:16].encode())
    roles = ("longitude", "latitude", "depth", "magnitude")
    columns = dict(zip(roles, np.array(numbers).T, strict=True))
    columns |= {"time": np.array(times), "id": np.array(ids)}
    return Rows(columns, lambda row: source.at(lines[5 * row][0]))
