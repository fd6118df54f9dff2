"""Catalogs in JSON: pyCSEP's own, and the GeoJSON of ComCat, GeoNet, the EMSC and others."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from csep_scores._catalogs.event_table import Rows
from csep_scores._catalogs.observed_rows import observed_layout, read_observed
from csep_scores._core.errors import InputError, warn
from csep_scores._core.regions import cartesian_region
from csep_scores._tables.columns import role_of, roles_of
from csep_scores._tables.frames import FrameTable
from csep_scores._tables.kinds import CATALOG, Reading
from csep_scores._tables.source import Source
from csep_scores.io._format_table import OBSERVED, File, Format, always

JsonObject = dict[str, Any]
_COORDINATES = {"longitude": "coordinates[0]", "latitude": "coordinates[1]"}


def parse_json(source: Source) -> JsonObject:
    try:
        return json.loads(source.data)
    except json.JSONDecodeError as error:
        raise InputError(f"{source.at(error.lineno)}: not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise source.error("the JSON is nested too deeply, or has a number too long") from None


def features_of(content: JsonObject) -> list[JsonObject] | None:
    """The features of a GeoJSON document; None if it is other JSON."""
    features = [content] if content.get("type") == "Feature" else content.get("features")
    return features if isinstance(features, list) else None


def read_geojson(source: Source, features: list[JsonObject], reading: Reading) -> Rows:
    """The place comes from each point, and the rest from the properties, by their names."""

    def where(row: int) -> str:
        return f"{source.path}, feature {row + 1}"

    records = [_record(feature, where(row)) for row, feature in enumerate(features)]
    if not records:
        roles = ("longitude", "latitude", "depth", "magnitude", "time_in_ms")
        return Rows({role: np.zeros(0) for role in roles}, where)
    frame = pd.DataFrame(records, dtype=object)
    found = set(roles_of(list(frame.columns)))
    defaults = {role: name for role, name in _COORDINATES.items() if frame[name].notna().any()}
    # The third coordinate is a depth at ComCat and an elevation at the EMSC, which names both.
    if not {"depth", "depth_in_m"} & found and "coordinates[2]" in frame:
        defaults["depth"] = "coordinates[2]"
    if "id" not in found and "feature id" in frame:
        defaults["id"] = "feature id"
    times = [name for name in frame.columns if role_of(name) == "time"]
    if len(times) == 1 and _counts_milliseconds(records, times[0]):
        defaults["time_in_ms"] = times[0]
    columns, table = reading.columns or {}, FrameTable(frame, source.path, where)
    defaults = {role: name for role, name in defaults.items() if name not in columns.values()}
    table.give_roles(CATALOG, replace(reading, columns={**defaults, **columns}))
    rows = read_observed(table, observed_layout(table))
    depth = rows.columns["depth"]
    mostly_negative = np.count_nonzero(depth < 0) > np.count_nonzero(depth > 0)
    if rows.names.get("depth") == "coordinates[2]" and mostly_negative and (depth < -9).any():
        warn(f"{source.path}: the third coordinates are negative, so they are read as elevations")
        rows.columns["depth"] = -depth
    return rows


def _record(feature: object, place: str) -> JsonObject:
    if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
        raise InputError(f"{place}: expected a feature with properties, not {str(feature)[:100]}")
    geometry = feature.get("geometry") or {"coordinates": []}
    is_point = isinstance(geometry, dict) and geometry.get("type", "Point") == "Point"
    if not is_point or not isinstance(geometry.get("coordinates"), list):
        raise InputError(f"{place}: the geometry is not a point, so the feature cannot be an event")
    record = dict.fromkeys(_COORDINATES.values()) | (feature.get("properties") or {})
    for index, value in enumerate(geometry["coordinates"][:3]):
        record[f"coordinates[{index}]"] = value
    if record.get("quality") == "deleted":  # as GeoNet marks a false event
        record["eventtype"] = "deleted"
    if "id" in feature:
        record["feature id"] = feature["id"]
    return record


def _counts_milliseconds(records: list[JsonObject], name: str) -> bool:
    """As seconds, a number of twelve or thirteen digits would lie beyond the year 5000."""
    counts = [abs(record[name]) for record in records if isinstance(record.get(name), int | float)]
    if not counts:
        return False
    is_comcat = name == "time" and "magType" in records[0] and "updated" in records[0]
    might_be_seconds = 1e8 <= max(counts) < 1e10
    return 1e11 <= max(counts) < 1e13 or (is_comcat and not might_be_seconds)


def read_pycsep_json(source: Source, content: JsonObject) -> Rows:
    events = content.get("catalog")
    if not isinstance(events, list):
        raise source.error("the JSON is neither a pyCSEP catalog nor GeoJSON features")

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
    roles = ("time_in_ms", "latitude", "longitude", "depth", "magnitude")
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
            warn(f"{source.path}: the catalog's region is unusable and is ignored ({error})")
    return Rows(columns, where, attributes=stated)


def read_json(file: File) -> Rows:
    """Only parsing tells the two formats apart."""
    content = parse_json(file.source)
    if (features := features_of(content)) is None:
        return replace(read_pycsep_json(file.source, content), format="json")
    return replace(read_geojson(file.source, features, file.reading), format="geojson")


FORMATS = [
    Format("json", OBSERVED, "json", read_json, is_likely=always),
    Format("geojson", OBSERVED, "json", read_json, options=("columns",)),
]
