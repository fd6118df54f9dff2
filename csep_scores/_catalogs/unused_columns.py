"""Columns of a catalog that are not read, but could change its times, places or magnitudes.

Each is judged by its name and its first value.
"""

import re
from collections.abc import Mapping

from csep_scores._core.errors import warn
from csep_scores._core.wording import keyword
from csep_scores._tables.columns import TIME_PARTS, is_magnitude_scale, plain_name, role_of
from csep_scores._tables.header import Header
from csep_scores._tables.quantities import utc_offset

IndexByRole = Mapping[str, int]
# The first value of each unused column, by its name.
Unused = Mapping[str, str]

_ZONE = re.compile(r"(UTC|GMT)?[+-](?!00:?00)\d\d:\d\d|(UTC|GMT)[+-][1-9]\d?|[A-Z][a-z]+/[A-Z]\w+")
_TIME_NAME = re.compile(
    r"hr?m(n|in|s)|hh?mm(ss)?s*|(origin|clock|ot)(time)?|jday|julianday|doy|dayofyear|yday"
)
_SIDE = re.compile(r"[NSEWO]|L[SU]|B[TB]|(north|south|east|west)(ern)?|sur|oeste", re.I)


def check_unused(table: Header, layout: IndexByRole) -> None:
    others = table.columns_besides(layout.values())
    unused = {name: table.first_of(index).strip() for index, name in others.items()}
    for check in _check_depths, _check_magnitudes, _check_times, _check_hemispheres:
        check(table, layout, unused)


def _check_depths(table: Header, layout: IndexByRole, unused: Unused) -> None:
    names = [name for name in unused if "depth" in plain_name(name) and not role_of(name)]
    if names and not {"depth", "depth_in_m"} & set(layout):
        warn(
            f"{table.origin}: depths are left unknown, since no column is known to hold them; if "
            f"one of {', '.join(map(repr, names))} does, pass "
            f"{keyword('columns', {'depth': 'NAME'})} (and {keyword('depth_unit')} unless it is "
            "in km)"
        )


def _check_magnitudes(table: Header, layout: IndexByRole, unused: Unused) -> None:
    """A column called "mag" is the catalog's own choice; one called "Mw" is one of several."""
    name = table.name_of(layout["magnitude"])
    if "magnitude" in table.chosen or not is_magnitude_scale(name):
        return
    others = [own for own in unused if is_magnitude_scale(own) and own != "ms"]
    others += [own for own in unused if plain_name(own) in ("magnitud", "magnitudo")]
    others = [own for own in others if re.fullmatch(r"-?[\d.,]*", unused[own])]
    if not others:
        return
    remedy = f"{keyword('columns', {'magnitude': 'NAME'})} chooses"
    for larger, part in ("year", "month"), ("hour", "minute"):
        is_whole = table.first_of(layout["magnitude"]).isdigit()
        if plain_name(name) == "m" and is_whole and larger in layout and part not in layout:
            raise table.error(
                f"the column {name!r} could be the {part} or the magnitude; {remedy} the "
                f"magnitude, and {keyword('columns', {part: 'NAME'})} the {part}"
            )
    warn(
        f"{table.origin}: the magnitudes are those of {name!r}, and not of "
        f"{', '.join(map(repr, others))}; {remedy}",
        ignored=True,
    )


def _check_times(table: Header, layout: IndexByRole, unused: Unused) -> None:
    if {"time_in_ms", "time_in_s"} & set(layout):
        return
    text = " ".join(table.first_of(layout[role]) for role in ("date", "time") if role in layout)
    # How many of the parts, from the year to the second, have been read.
    known = max((TIME_PARTS.index(part) + 1 for part in TIME_PARTS if part in layout), default=3)
    if ":" in text:
        known = 5 if text.count(":") == 1 else 6
    elif ("time" in layout and "date" in layout) or len(re.sub(r"\D", "", text)) > 8:
        known = 5 if len(re.sub(r"\D", "", text)) <= 12 else 6
    has_zone = "zone" in layout or bool(re.search(r":.*(Z|UTC|GMT|[+-]\d\d:?\d\d)$", text))
    names = (table.name_of(layout[role]) for role in ("date", "time", "hour") if role in layout)
    has_zone |= any(utc_offset(name) is not None for name in names)
    for name, value in unused.items():
        plain = plain_name(name)
        if re.fullmatch(r"[AP]M", value, re.I) and re.search("pm|merid|column", plain):
            raise table.error(
                f"AM or PM in a column of its own ({name!r}) is not applied; end each time with it"
            )
        is_zone = _ZONE.fullmatch(value) or (
            re.search("zone|offset", plain) and re.fullmatch("(?!GMT)[A-Z]{2,3}T|WIB", value)
        )
        if not has_zone and (is_zone or (re.search("utc|gmt", name.lower()) and ":" in value)):
            warn(
                f"{table.origin}: the times are taken as UTC, and the column {name!r} ({value}) is "
                "not used; if they are local, end each with its offset, as in +09:00",
                ignored=True,
            )
        is_part = role_of(name) in TIME_PARTS[known:] or re.match(r"\d\d?:\d\d", value)
        if known < 6 and (is_part or _TIME_NAME.fullmatch(plain)) and re.search("[1-9]", value):
            warn(
                f"{table.origin}: times are read only to the {TIME_PARTS[known - 1]}, and the "
                f"column {name!r} ({value}) is not used; name it with {keyword('columns')} as the "
                "time or a part of it, or save each time in one column",
                ignored=True,
            )


def _check_hemispheres(table: Header, layout: IndexByRole, unused: Unused) -> None:
    for axis in "latitude", "longitude":
        after = table.first_of(layout[axis] + 1).strip()
        is_unsigned = f"{axis}_hemisphere" not in layout and "-" not in table.first_of(layout[axis])
        if is_unsigned and layout[axis] + 1 not in layout.values() and _SIDE.fullmatch(after):
            warn(
                f"{table.origin}: each {axis} is read with its own sign, and the {after!r} after "
                "it is not used; if that is its hemisphere, pass "
                f"{keyword('columns', {f'{axis}_hemisphere': layout[axis] + 2})}",
                ignored=True,
            )
