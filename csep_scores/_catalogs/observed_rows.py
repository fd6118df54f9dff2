"""From rows of observed events to a pyCSEP catalog, with warnings about doubtful values."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TypedDict

import numpy as np
import pandas as pd
from csep.core.catalogs import AbstractBaseCatalog, CSEPCatalog

from csep_scores._catalogs.depths import DepthSurvey
from csep_scores._catalogs.event_table import (
    Rows,
    checked_events,
    in_csep_order,
    is_no_magnitude,
    named_columns,
    read_rows,
)
from csep_scores._core.errors import warn
from csep_scores._core.times import Times
from csep_scores._core.wording import first_of, how_to_give, keyword
from csep_scores._tables.columns import plain_name
from csep_scores._tables.header import Header
from csep_scores._tables.kinds import CATALOG, CSEP_ORDER, Reading
from csep_scores._tables.opening import open_table

# QuakeML's words, and the two-letter codes of the ISC and of California's networks.
_EARTHQUAKE = re.compile(
    r"|((local|regional|tectonic|induced) )?earthquake|tectonic|(main|after|fore)shock"
    r"|not reported|induced or triggered event|eq|[kfd]e|le|re|ts"
)
_OTHER_EVENT = re.compile(
    r"blast|explos|quarry|nuclear|sonic|collapse|burst|slide|quake|erupt|volcan|min(e|ing)|event"
    r"|crash|meteor|avalanche|noise|exist|induced|anthrop|^(qb|ex|sn|nt|uk|x|[ks][hmnrx])$"
)
_LARGEST_RECORDED = 9.6


class CoarseTimes(TypedDict):
    """Times that are equally inexact: each lies from `before` ms earlier to `after` ms later."""

    before: int
    after: int
    times: list[int]


def rows_of_frame(frame: pd.DataFrame, reading: Reading) -> Rows:
    table = open_table(frame, CATALOG, reading)
    return read_observed(table, observed_layout(table))


def read_observed(table: Header, layout: Mapping[str, int]) -> Rows:
    table.use(layout)
    rows = read_rows(table)
    if "type" in layout and "type" not in table.chosen and not _has_event_types(rows):
        del rows.columns["type"]
        others = {role: index for role, index in layout.items() if role != "type"}
        return replace(rows, names=table.names_by_role(others))
    return rows


def observed_layout(table: Header) -> dict[str, int]:
    """The columns of a table that has a header."""
    if {"west", "quadkey"} & set(table.roles) and "longitude" not in table.roles:
        raise table.error(f"the file lists cells, not events; {how_to_give('a forecast')}")
    if in_csep_order(table) and "catalog_id" in table.roles and None in table.roles[:5]:
        return {role: index for index, role in enumerate(CSEP_ORDER[: table.width])}
    return named_columns(table, "id", "catalog_id", "type")


def observed_catalog(
    rows: Rows,
    attributes: Mapping[str, object],
    reading: Reading,
    *,
    skip_incomplete: bool = False,
) -> CSEPCatalog:
    if skip_incomplete:
        rows = _complete(rows)
    depths = DepthSurvey(reading.depth_unit)
    remedy = f"; {keyword('skip_incomplete', True)} leaves such events out"
    checked, times = checked_events(rows, depths, reading, remedy)
    checked["depth"] = checked["depth"] / depths.conclude()
    records = np.zeros(len(checked["longitude"]), dtype=CSEPCatalog.dtype)
    for field, values in checked.items():
        records[field] = values
    records["id"] = _event_ids(rows, len(records))
    _warn_of_other_events(rows)
    _warn_of_fillers(rows)
    _warn_of_repeats(rows, checked)
    if "catalog_id" in rows.columns:
        attributes = {**attributes, "catalog_id": _catalog_id(rows)}
    catalog = CSEPCatalog(data=records, **attributes)
    if not times.are_exact:
        catalog.metadata["coarse_times"] = _grouped_by_span(times)
    return catalog


def coarse_times(catalog: AbstractBaseCatalog) -> list[CoarseTimes]:
    """The inexact times that the reader noted. The note survives filtering, sorting and JSON."""
    metadata = getattr(catalog, "metadata", None)
    return metadata.get("coarse_times", []) if isinstance(metadata, dict) else []


def _grouped_by_span(times: Times) -> list[CoarseTimes]:
    lengths = times.latest - times.earliest
    groups = []
    for length in pd.unique(lengths[lengths > 0]).tolist():
        rows = np.flatnonzero(lengths == length)
        before = int(times.value[rows[0]] - times.earliest[rows[0]])
        distinct = pd.unique(times.value[rows]).tolist()
        groups.append(CoarseTimes(before=before, after=length - before, times=distinct))
    return groups


def _warn_of(rows: Rows, doubtful: np.ndarray, what: str) -> None:
    if doubtful.any():
        warn(
            f"{rows.where(int(doubtful.argmax()))}: {first_of(doubtful.sum(), 'event')} {what}; "
            "no event is removed"
        )


def _complete(rows: Rows) -> Rows:
    lacking = is_no_magnitude(rows.columns["magnitude"])
    for role in ("longitude", "latitude", "magnitude"):
        lacking |= np.isnan(rows.columns[role])
    if lacking.any():
        warn(
            f"{rows.where(int(lacking.argmax()))}: {first_of(lacking.sum(), 'event')} with no "
            "magnitude or epicentre; such events are left out",
            ignored=True,
        )
    return rows.keep(~lacking)


def _event_ids(rows: Rows, count: int) -> np.ndarray:
    if "id" not in rows.columns or not count:
        return np.arange(count).astype("S")
    ids = np.char.strip(rows.columns["id"])
    ids = ids.astype(f"S{max(1, np.char.str_len(ids).max())}")  # most are far below 256 bytes
    blank = ids == b""
    return np.where(blank, np.arange(count).astype("S"), ids) if blank.any() else ids


def _has_event_types(rows: Rows) -> bool:
    """A column called just "type" may as well hold the magnitude's type, or the solution's."""
    if plain_name(rows.names["type"]) != "type":
        return True
    words = {_word(kind).lower() for kind in np.unique(rows.columns["type"])} - {""}
    return any(_EARTHQUAKE.fullmatch(word) or _OTHER_EVENT.search(word) for word in words)


def _word(kind: bytes) -> str:
    return kind.decode(errors="replace").strip()


def _warn_of_other_events(rows: Rows) -> None:
    if "type" not in rows.columns:
        return
    types = rows.columns["type"]
    other = [kind for kind in np.unique(types) if not _EARTHQUAKE.fullmatch(_word(kind).lower())]
    kinds = ", ".join(map(_word, other[:5]))
    _warn_of(rows, np.isin(types, other), f"not marked as earthquakes ({kinds})")


def _warn_of_fillers(rows: Rows) -> None:
    """Values that stand for "unknown" in some catalogs."""
    lon, lat, magnitude = (rows.columns[role] for role in ("longitude", "latitude", "magnitude"))
    _warn_of(rows, magnitude > _LARGEST_RECORDED, "larger than any recorded earthquake")
    # Where small magnitudes are measured, those near 0 outnumber those of exactly 0.
    if np.count_nonzero(magnitude == 0) > np.count_nonzero(np.abs(magnitude) < 0.55) / 2:
        column = f" in {rows.names['magnitude']!r}" if "magnitude" in rows.names else ""
        _warn_of(rows, magnitude == 0, f"with the magnitude 0{column}, which looks like a blank")
    distance = np.maximum(np.abs(lon), np.abs(lat))
    if (distance > 0).any() and distance[distance > 0].min() > 10:
        _warn_of(rows, distance == 0, "at latitude 0 and longitude 0, far from all others")


def _warn_of_repeats(rows: Rows, checked: dict[str, np.ndarray]) -> None:
    """Downloads that overlap in time give the same event twice."""
    if "id" not in rows.names or "catalog_id" in rows.columns:
        return
    suspects = np.flatnonzero(pd.Index(checked["origin_time"]).duplicated(keep=False))
    if not suspects.size:
        return
    ids = rows.columns["id"][suspects]
    keys = pd.DataFrame({name: values[suspects] for name, values in checked.items()})
    repeated = np.zeros(len(checked["origin_time"]), bool)
    repeated[suspects] = keys.assign(id=ids.tolist()).duplicated().to_numpy() & (ids != b"")
    _warn_of(rows, repeated, "with the same id and values as an earlier one")


def _catalog_id(rows: Rows) -> int | None:
    ids = rows.columns["catalog_id"]
    if not ids.size:
        return None
    others = ids != ids[0]
    if others.any() and len(set(np.unique(ids)) - {b"", b"-1"}) > 1:
        warn(
            f"{rows.where(int(others.argmax()))}: a second catalog id; all events are read as one "
            f"catalog. If they are simulated, {how_to_give('a forecast')}"
        )
    return int(ids[0]) if re.fullmatch(rb"-?\d+ *", ids[0]) else -1
