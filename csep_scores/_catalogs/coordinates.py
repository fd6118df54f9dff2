"""Longitudes and latitudes that take several columns: degrees, minutes, seconds and a letter."""

import re
from collections.abc import Mapping

import numpy as np

from csep_scores._core.checks import refuse
from csep_scores._core.errors import warn
from csep_scores._core.wording import keyword
from csep_scores._tables.columns import plain_name
from csep_scores._tables.header import Header
from csep_scores._tables.kinds import COORDINATE_PARTS
from csep_scores._tables.quantities import number

# The letters of the positive and of the negative side.
_SIDES = {"latitude": ("N", "S"), "longitude": ("E", "W")}
_WORDS = {"N": "NORTH", "S": "SOUTH", "E": "EAST", "W": "WEST"}
_AXIS_NAMES = {"latitude": "(lat|latitude)", "longitude": "(lon|long|longitude)"}
_PART_NAMES = {
    "minutes": "(arc)?(m|mn|mins?|minutes?)",
    "seconds": "(arc)?(s|secs?|seconds?)",
    "hemisphere": "(ns|ew|hem|hemi|hemisphere|dir|direction)",
}
_PER_DEGREE = {"minutes": 60, "seconds": 3600}


def _is_whole(cell: str) -> bool:
    value = number(cell)
    return value is not None and value % 1 == 0


def _is_letter(table: Header, index: int, axis: str) -> bool:
    spellings = [spelling for side in _SIDES[axis] for spelling in (side, _WORDS[side])]
    return index >= 0 and table.first_of(index).upper() in spellings


def part_columns(table: Header, layout: Mapping[str, int]) -> dict[str, int]:
    """Each coordinate's columns of minutes, seconds and hemisphere, by name or by position."""
    found = {}
    for role in COORDINATE_PARTS:
        axis, part = role.split("_")
        if role in table.chosen:
            found[role] = table.roles.index(role)
            continue
        pattern = _AXIS_NAMES[axis] + _PART_NAMES[part]
        if part == "hemisphere":
            pattern += "|" + "".join(_SIDES[axis]).lower()
        for index, name in enumerate(table.names[: table.width]):
            if index in layout.values() or not re.fullmatch(pattern, plain_name(name)):
                continue
            if part == "hemisphere":
                fits = _is_letter(table, index, axis)
            else:  # beside lat_max, lat_min is a bound
                fits = _is_whole(table.first_of(layout[axis]))
                fits &= not {"north", "east"} & set(table.roles)
            if fits:
                found[role] = index
    for offset in 1, -1:
        letters = {}
        for axis in _SIDES:
            own = [index for role, index in {**layout, **found}.items() if role.startswith(axis)]
            beside = max(own) + 1 if offset > 0 else min(own) - 1
            if beside not in layout.values() and _is_letter(table, beside, axis):
                letters[f"{axis}_hemisphere"] = beside
        if len(letters) == 2:  # one alone might be a grade or a flag
            return letters | found
    return found


def join_parts(columns: dict[str, np.ndarray], table: Header, layout: Mapping[str, int]) -> None:
    """Turn the columns of each coordinate into one of signed decimal degrees."""
    _check_unread_parts(columns, table, layout)
    for axis in _SIDES:
        parts = {p: columns.pop(f"{axis}_{p}") for p in _PART_NAMES if f"{axis}_{p}" in columns}
        if parts:
            columns[axis] = _joined(axis, columns[axis], parts, table)


def _joined(
    axis: str, degrees: np.ndarray, parts: dict[str, np.ndarray], table: Header
) -> np.ndarray:
    size, negative, is_decimal = np.abs(degrees), np.signbit(degrees), degrees % 1 > 0
    if "minutes" in parts:
        cause = f"the {axis} has decimals, where others have whole degrees and minutes"
        refuse(is_decimal & (np.nan_to_num(parts["minutes"]) != 0), table.where, cause)
    for part, per_degree in _PER_DEGREE.items():
        if part in parts:
            values = np.where(is_decimal, 0, parts[part])
            wrong = ~(np.abs(values) <= 60) | ((values < 0) & (degrees > 0))
            cause = f"the {part} of the {axis} are missing, or not between 0 and 60"
            refuse(wrong & ~np.isnan(degrees), table.where, cause)
            size, negative = size + np.abs(values) / per_degree, negative | (values < 0)
    if "hemisphere" in parts:
        letters = np.char.upper(np.char.strip(parts["hemisphere"]))
        plus, minus = (np.isin(letters, [s.encode(), _WORDS[s].encode()]) for s in _SIDES[axis])
        wrong = ~(minus | (plus & ~negative)) & (size > 0)
        cause = (
            f"the {axis} needs the letter {' or '.join(_SIDES[axis])}, and no sign that "
            "contradicts it"
        )
        refuse(wrong, table.where, cause)
        negative = minus
    return np.where(negative, -size, size)


def _check_unread_parts(
    columns: Mapping[str, np.ndarray], table: Header, layout: Mapping[str, int]
) -> None:
    """Catch unread columns that look like minutes after whole degrees, or like seconds."""
    has_minutes = all(f"{axis}_minutes" in layout for axis in _SIDES)
    last, part = ("_minutes", "seconds") if has_minutes else ("", "minutes")
    after = {}
    for axis in _SIDES:
        index = layout[axis + last] + 1
        index += index == layout.get(f"{axis}_hemisphere")
        value, name = number(table.first_of(index)), plain_name(table.name_of(index))
        is_other = re.search("err|unc|sig|std|lat$|lon$", name)
        is_taken = index in layout.values() and layout.get("second") != index
        if is_other or is_taken or f"{axis}_{part}" in layout:
            return
        if value is None or not 0 <= value <= 60 or (columns[axis + last] % 1 > 0).any():
            return
        after[f"{axis}_{part}"] = index + 1
    whole = "minutes" if has_minutes else "degrees"
    doubt = (
        f"all coordinates are whole {whole}; if their {part} follow them, pass "
        f"{keyword('columns', after)}"
    )
    if table.names and not set(_SIDES) <= table.chosen:
        as_they_are = keyword("columns", {axis: layout[axis] + 1 for axis in _SIDES})
        raise table.error(f"{doubt}, and otherwise {as_they_are}")
    warn(f"{table.origin}: {doubt}", ignored=True)
