"""From a table with one event a row to checked columns, for observed and simulated events."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from csep_scores._core.errors import InputError
from csep_scores._core.tables.source import Where, refuse
from csep_scores._core.tables.table import Table
from csep_scores._core.tables.times import TIME_LENGTH, from_parts, parse_times

CSEP_ORDER = ("longitude", "latitude", "magnitude", "time", "depth", "catalog_id", "id")
TIME_PARTS = ("year", "month", "day", "hour", "minute", "second")
_TEXT_LENGTHS = {"time": TIME_LENGTH, "date": TIME_LENGTH, "id": 256, "type": 40, "zone": 40}


@dataclass(frozen=True)
class Rows:
    """Columns by their role, and the way back from a row to its place in the file."""

    columns: dict[str, np.ndarray]
    where: Where

    def keep(self, mask: np.ndarray) -> "Rows":
        if mask.all():
            return self
        kept = np.flatnonzero(mask)
        columns = {role: values[kept] for role, values in self.columns.items()}
        return Rows(columns, lambda row: self.where(int(kept[row])))


def in_csep_order(table: Table) -> bool:
    """Whether a header says nothing against pyCSEP's order, which ignores all names but one."""
    pairs = zip(table.roles, CSEP_ORDER, strict=False)
    return (
        len(table.names) >= 7
        and table.names[0].lower() == "lon"
        and all(own == role or (own is None and role not in table.roles) for own, role in pairs)
        and not any("(" in name or "[" in name for name in table.names)
        and not {"depth_in_m", "date", "zone"} & set(table.roles)
    )


def named_columns(table: Table, *optional: str) -> dict[str, int]:
    """The column of each quantity, by the header."""
    roles = ["longitude", "latitude", "magnitude"]
    if {"year", "month", "day"} <= set(table.roles) and "time" not in table.roles:
        roles += TIME_PARTS[:5]
        optional += ("second",)
    else:
        roles += [role for role in ("date", "time") if role in table.roles] or ["time"]
    found = dict(zip(roles, table.require(*roles), strict=True))
    for role in ("depth", "depth_in_m", "zone", *optional):
        if (index := table.column(role)) is not None:
            found[role] = index
    return found


def read_rows(table: Table, layout: Mapping[str, int], as_text: tuple[str, ...] = ()) -> Rows:
    lengths = _TEXT_LENGTHS | dict.fromkeys(as_text, 40)
    texts = {index: lengths[role] for role, index in layout.items() if role in lengths}
    read = table.read([index for index in layout.values() if index not in texts], texts)
    columns = {role: read[index] for role, index in layout.items()}
    if "depth" not in columns:
        unknown = np.full(len(columns["longitude"]), np.nan)
        columns["depth"] = columns.pop("depth_in_m", unknown) / 1000
    return Rows(columns, table.where)


def checked_columns(
    rows: Rows, *, day_first: bool | None, swap_latlon: bool, remedy: str = ""
) -> dict[str, np.ndarray]:
    """The five columns of `Events`, or an error at the first row that cannot be an earthquake."""
    columns, where = rows.columns, rows.where
    for role in ("longitude", "latitude", "magnitude"):
        refuse(np.isnan(columns[role]), where, f"the event has no {role}{remedy}")
    lon, lat, magnitude = columns["longitude"], columns["latitude"], columns["magnitude"]
    if swap_latlon:
        lon, lat = lat, lon
    check_coordinates(lon, lat, where, swap_latlon)
    refuse(
        (magnitude <= -9) | (magnitude > 15),
        where,
        lambda row: f"{magnitude[row]:g} is not a magnitude",
    )
    refuse(np.isinf(columns["depth"]), where, "the depth is infinite")
    return {
        "longitude": lon,
        "latitude": lat,
        "magnitude": magnitude,
        "origin_time": _origin_times(rows, day_first),
        "depth": columns["depth"],
    }


def check_coordinates(lon: np.ndarray, lat: np.ndarray, where: Where, swapped: bool) -> None:
    def cause(row: int) -> str:
        text = f"latitude {np.max(lat[row]):g} is not between -90 and 90"
        if np.abs(lon).max() <= 90:
            text += f"; latitude and longitude look swapped: pass swap_latlon={not swapped}"
        return text

    refuse(~(np.abs(lat) <= 90 + 1e-6), where, cause)
    refuse(
        ~(np.abs(lon) <= 360 + 1e-6),
        where,
        lambda row: f"longitude {np.max(lon[row]):g} is not between -360 and 360",
    )


def _origin_times(rows: Rows, day_first: bool | None) -> np.ndarray:
    columns, where = rows.columns, rows.where
    if "zone" in columns:
        refuse(
            ~np.isin(np.char.upper(columns["zone"]), [b"", b"UTC", b"GMT", b"Z", b"0"]),
            where,
            "a zone in a column of its own is not applied; end each time with it, as in +09:00",
        )
    if "epoch" in columns:
        epoch = columns["epoch"]
        possible = (epoch >= -62_135_596_800_000) & (epoch < 253_402_300_800_000)  # years 1-9999
        refuse(~possible, where, "the time is missing, or is not in milliseconds since 1970")
        return np.floor(epoch).astype(np.int64)
    if "year" in columns:
        zero = np.zeros(len(columns["year"]))
        parts = np.array([columns.get(role, zero) for role in TIME_PARTS])
        refuse(~(np.abs(parts) < 1e5).T, where, "a part of the time is missing or out of range")
        refuse((parts[1:5] % 1 != 0).T, where, "month, day, hour and minute must be whole numbers")
        # A decimal year late in December may have been rounded up to the next year.
        decimal = parts[0] % 1 != 0
        parts[0] -= decimal.any() & ~decimal & (parts[1] == 12) & (parts[2] >= 29)
        parts[5] = parts[5] * 1000 + 1e-6
        return from_parts(np.floor(parts).astype(np.int64), where)
    texts = columns.get("time", columns.get("date"))
    assert texts is not None
    if "date" in columns and "time" in columns:
        joined = np.char.add(np.char.add(columns["date"], b" "), texts)
        clock_only = (np.char.find(texts, b":") <= 2) & (np.char.str_len(texts) > 0)
        refuse(texts == b"", where, "the event has a date but no time")
        texts = np.where(clock_only, joined, texts)
    times = parse_times(texts, where, day_first)
    if "time" not in columns and times.size and (np.char.find(texts, b":") < 0).all():
        raise InputError(
            f"{where(0)}: the events have dates, but no column is known to hold the time of day; "
            "name it 'time', or give that name to the dates if midnight is meant"
        )
    return times
