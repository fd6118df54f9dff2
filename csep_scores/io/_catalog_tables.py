"""Observed catalogs that are tables: by the names in the header, else by a format's order."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from csep_scores._core.errors import InputError, check_choice, warn
from csep_scores._core.tables.event_table import (
    CSEP_ORDER,
    TIME_PARTS,
    Rows,
    in_csep_order,
    named_columns,
    read_rows,
)
from csep_scores._core.tables.source import Source
from csep_scores._core.tables.table import Table, number

_ZMAP = ("longitude", "latitude", "year", "month", "day", "magnitude", "depth", *TIME_PARTS[3:])
# The columns of each format when the file has no header; None for one that is not read.
LAYOUTS: dict[str, tuple[str | None, ...]] = {
    "csep-csv": CSEP_ORDER,
    "comcat-csv": ("time", "latitude", "longitude", "depth", "magnitude", *[None] * 6, "id"),
    "fdsn-text": ("id", "time", "latitude", "longitude", "depth", *[None] * 5, "magnitude"),
    "zmap": _ZMAP,
    "jma-csv": ("time", "longitude", "latitude", "depth", "magnitude"),
    "ingv_horus": (*TIME_PARTS, "latitude", "longitude", "depth", "magnitude"),
    "ingv_emrcmt": (
        *("id", "date", "time", "fraction", "latitude", "longitude", "depth"),
        *[None] * 54,
        "magnitude",
    ),
}
_QUANTITIES = (*CSEP_ORDER, "date", "depth_in_m", "type", *TIME_PARTS)


def read_catalog_table(source: Source, format: str | None, columns: Mapping[str, str]) -> Rows:
    table = Table(source, known=[*columns.values(), "ev_id"])
    if format == "ingv_emrcmt" or (table.names[:1] == ["ev_id"] and table.width > 61):
        return _read_emrcmt(table)
    if not table.names and not columns:
        format = format or _headerless_format(table)
        table.ragged = format == "ingv_horus"
        return read_rows(table, _by_position(table, format), as_text=("catalog_id",))
    for role, name in columns.items():
        check_choice("a key of columns", role, _QUANTITIES)
        if name not in table.names:
            raise source.error(f"no column is named {name!r}")
        table.roles = [None if own == role else own for own in table.roles]
        table.roles[table.names.index(name)] = role
    if {"west", "quadkey"} & set(table.roles) and "longitude" not in table.roles:
        raise source.error("the file lists cells, not events; a forecast is read by load_forecast")
    if table.roles.count("id") > 1:  # no number depends on which
        first = table.roles.index("id")
        table.roles = [None if r == "id" and i > first else r for i, r in enumerate(table.roles)]
    if in_csep_order(table) and "catalog_id" in table.roles and None in table.roles[:5]:
        layout = _by_position(table, "csep-csv")
    else:
        layout = named_columns(table, "id", "catalog_id", "type")
    # HORUS leaves its last columns blank, and pads with spaces.
    table.ragged = tuple(table.roles[:10]) == LAYOUTS["ingv_horus"]
    if _has_epoch_times(table, layout):
        layout["epoch"] = layout.pop("time")
    return read_rows(table, layout, as_text=("catalog_id",))


def _has_epoch_times(table: Table, layout: Mapping[str, int]) -> bool:
    """pyCSEP's data frames give `origin_time` in milliseconds; other numbers have no known unit."""
    index = layout.get("time", len(table.first))
    if index >= len(table.first) or table.names[index] != "origin_time":
        return False
    return bool(re.fullmatch(r"-?\d{11,13}|-\d{14}", table.first[index]))


def _headerless_format(table: Table) -> str:
    cells = table.first
    is_time = [bool(re.search(r"\d:\d", cell)) for cell in cells] + [False] * 4
    values = [number(cell) for cell in cells]
    if is_time[3]:
        return "csep-csv"
    if is_time[1] and table.separator == "|":
        return "fdsn-text"
    if is_time[0] and table.separator == ";" and len(cells) == 5:
        return "jma-csv"
    if len(cells) >= 9 and None not in values[3:5] and (values[2] or 0) > 360:
        return "zmap"
    raise InputError(
        f"{table.where(0)}: without a header the columns cannot be told; add one that names lon, "
        f"lat, mag and time, or pass format= ({', '.join(LAYOUTS)})"
    )


def _by_position(table: Table, format: str) -> dict[str, int]:
    layout = {role: index for index, role in enumerate(LAYOUTS[format]) if role}
    optional = ("id", "catalog_id", "second")
    needed = max(index for role, index in layout.items() if role not in optional) + 1
    if table.width < needed:
        raise table.source.error(f"rows have {table.width} fields, where {format} needs {needed}")
    return {role: index for role, index in layout.items() if index < table.width}


def _read_emrcmt(table: Table) -> Rows:
    """INGV's moment tensors. The events that pyCSEP drops are dropped here too, with a warning."""
    table.ragged = True
    rows = read_rows(table, _by_position(table, "ingv_emrcmt"), as_text=("fraction",))
    columns = rows.columns
    clocks = [
        re.sub(rb":$", b":00", clock.strip().replace(b" ", b"0")) + b"." + fraction.strip()
        for clock, fraction in zip(columns["time"], columns.pop("fraction"), strict=True)
    ]
    columns["time"] = np.array(clocks, dtype="S")
    keep = (columns["magnitude"] > 0) & (columns["magnitude"] < 10)
    keep[keep] = ~pd.Index(columns["id"][keep].tolist()).duplicated()
    if not keep.all():
        warn(
            f"{rows.where(int(keep.argmin()))}: left out {(~keep).sum()} row(s), of which this is "
            "the first, that repeat an event or have no Mw between 0 and 10"
        )
    return rows.keep(keep)
