"""From a table with one event a row to checked columns, for observed and simulated events."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from csep_scores._catalogs.coordinates import join_parts, part_columns
from csep_scores._catalogs.depths import DepthSurvey
from csep_scores._catalogs.unused_columns import check_unused
from csep_scores._core.checks import refuse
from csep_scores._core.errors import Where
from csep_scores._core.times import Times
from csep_scores._core.wording import keyword
from csep_scores._tables.columns import TIME_PARTS, unit_in_name
from csep_scores._tables.event_times import (
    origin_times,
    stated_day_first,
    stated_offset,
    time_columns,
)
from csep_scores._tables.header import Header
from csep_scores._tables.kinds import CSEP_ORDER, Reading


@dataclass(frozen=True)
class Rows:
    """A table's columns, by the quantity that each holds (its role).

    Attributes:
        columns: Arrays of floats or of bytes.
        where: Gives a row's place in the file, for messages.
        names: What the file calls each role's column.
        depth_unit: The unit that the format or the header states, if any.
        format: The format's name, if the reader serves several formats.
        attributes: The catalog's attributes, as far as the file states them.
        utc_offset: That of the times, in milliseconds, if the header states one.
        day_first: Of a table, by the option or by the header.
    """

    columns: dict[str, np.ndarray]
    where: Where
    names: dict[str, str] = field(default_factory=dict)
    depth_unit: str | None = None
    format: str | None = None
    attributes: Mapping[str, object] = field(default_factory=dict)
    utc_offset: int = 0
    day_first: bool | None = None

    def keep(self, mask: np.ndarray) -> "Rows":
        if mask.all():
            return self
        kept = np.flatnonzero(mask)
        columns = {role: values[kept] for role, values in self.columns.items()}
        return replace(self, columns=columns, where=lambda row: self.where(int(kept[row])))


def in_csep_order(table: Header) -> bool:
    """Whether the header agrees with pyCSEP's order of columns, which pyCSEP does not check."""
    pairs = zip(table.roles, CSEP_ORDER, strict=False)
    return (
        table.positional
        and len(table.names) >= 7
        and table.names[0].lower() == "lon"
        and all(own == role or (own is None and role not in table.roles) for own, role in pairs)
        and not any("(" in name or "[" in name for name in table.names)
        and not {"depth_in_m", "date", "zone", "time_in_ms", "time_in_s"} & set(table.roles)
    )


def named_columns(table: Header, *optional: str) -> dict[str, int]:
    """The column of each quantity, by the header."""
    roles = ("longitude", "latitude", "magnitude")
    found = dict(zip(roles, table.require(*roles), strict=True)) | time_columns(table)
    depth = "depth" if "depth" in table.roles else "depth_in_m"
    for role in (depth, *optional):
        if (index := table.column(role)) is not None:
            found[role] = index
    found |= part_columns(table, found)
    check_unused(table, found)
    return found


def read_rows(table: Header) -> Rows:
    """The columns that the table has been told to `use`."""
    columns, layout = table.take(), table.layout
    clocks = [
        index
        for role, index in layout.items()
        if role in ("time", "date", *TIME_PARTS) or table.holds_datetimes(index)
    ]
    join_parts(columns, table, layout)
    names = table.names_by_role(layout)
    unit = unit_in_name(names.get("depth", ""))
    if "depth_in_m" in columns:
        columns["depth"], unit = columns.pop("depth_in_m"), "m"
    elif "depth" not in columns:
        columns["depth"] = np.full(len(columns["longitude"]), np.nan)
    offset, day_first = stated_offset(table, clocks), stated_day_first(table, clocks)
    return Rows(columns, table.where, names, unit, utc_offset=offset, day_first=day_first)


def is_no_magnitude(magnitude: np.ndarray) -> np.ndarray:
    """Values such as -9.9 and 99, which catalogs write for a magnitude that they lack."""
    return (magnitude <= -9) | (magnitude > 15)


def checked_events(
    rows: Rows, depths: DepthSurvey, reading: Reading, remedy: str = ""
) -> tuple[dict[str, np.ndarray], Times]:
    """The five columns of `Events`, or an error at the first row that cannot be an earthquake."""
    columns, where = rows.columns, rows.where
    for role in ("longitude", "latitude", "magnitude"):
        refuse(np.isnan(columns[role]), where, f"the event has no {role}{remedy}")
    lon, lat = checked_places(columns["longitude"], columns["latitude"], where, reading)
    magnitude = columns["magnitude"]
    impossible = is_no_magnitude(magnitude)
    hint = "; is the right column read?" if impossible.all() else remedy
    refuse(impossible, where, lambda row: f"{magnitude[row]:g} is not a magnitude{hint}")
    day_first = reading.day_first if rows.day_first is None else rows.day_first
    times = origin_times(columns, where, day_first, rows.utc_offset)
    checked = {
        "longitude": lon,
        "latitude": lat,
        "magnitude": magnitude,
        "origin_time": times.value,
        "depth": depths.add(columns["depth"], where, rows.depth_unit),
    }
    return checked, times


def checked_places(
    lon: np.ndarray, lat: np.ndarray, where: Where, reading: Reading
) -> tuple[np.ndarray, np.ndarray]:
    """The longitudes and latitudes, swapped if the user says so."""
    if reading.swap_latlon:
        lon, lat = lat, lon
    check_coordinates(lon, lat, where, reading.swap_latlon)
    return lon, lat


def check_coordinates(lon: np.ndarray, lat: np.ndarray, where: Where, swapped: bool) -> None:
    beyond = ~(np.abs(lat) <= 90 + 1e-6)

    def cause(row: int) -> str:
        text = f"latitude {np.max(lat[row]):g} is not between -90 and 90"
        slip = beyond.sum() <= len(beyond) / 20 or (beyond.sum() == 1 and len(beyond) > 2)
        if np.abs(lon).max() <= 90 and np.abs(lat).max() <= 360 and not slip:
            text += (
                f"; latitude and longitude look swapped: pass {keyword('swap_latlon', not swapped)}"
            )
        return text

    refuse(beyond, where, cause)
    refuse(
        ~(np.abs(lon) <= 360 + 1e-6),
        where,
        lambda row: f"longitude {np.max(lon[row]):g} is not between -360 and 360",
    )
