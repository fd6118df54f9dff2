"""What the names in a header mean."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

from csep_scores._tables import quantities as held
from csep_scores._tables.quantities import Quantity, without_remark, words_of

# For each role, ranks of names. A name counts only where no column has one of a better rank.
Names = Mapping[str, Sequence[str]]

DATE_PARTS, CLOCK_PARTS = ("year", "month", "day"), ("hour", "minute", "second")
TIME_PARTS = DATE_PARTS + CLOCK_PARTS
# What each role holds, unless it is a plain number.
QUANTITIES = {
    "longitude": held.LONGITUDE,
    "latitude": held.LATITUDE,
    **dict.fromkeys(["west", "east"], held.WEST_OR_EAST),
    **dict.fromkeys(["south", "north"], held.SOUTH_OR_NORTH),
    "depth": held.DEPTH,
    **dict.fromkeys(["time", "date"], held.TIME),
    **dict.fromkeys(TIME_PARTS, held.TIME_PART),
    "rate": held.RATE,
    "id": held.LABEL,
    **dict.fromkeys(
        ["type", "zone", "quadkey", "fraction", "latitude_hemisphere", "longitude_hemisphere"],
        held.TEXT,
    ),
}
_NAMES = {
    "longitude": "lon long lng longitude evlo",
    "latitude": "lat latitude evla",
    "magnitude": "mag magnitude m mw ml magnitudes prefmag",
    "time": "timestring time origintime datetime timestamp eventtime ot",
    "date": "date origindate eventdate",
    "zone": "timezone tz utcoffset",
    "depth": "depth dep evdp",
    "depth_in_m": "depthm depthinm depthmeters depthmetres",
    "catalog_id": "catalogid catalogueid realizationid realisationid catid simulationid",
    "id": "eventid id evid publicid",
    "type": "eventtype",
    "year": "year yr yyyy",
    "month": "month mon",
    "day": "day",
    "hour": "hour hr hh",
    "minute": "minute minutes",
    "second": "second sec seconds",
    "west": "lonmin minlon lon0 west longitudemin minlongitude",
    "east": "lonmax maxlon lon1 east longitudemax maxlongitude",
    "south": "latmin minlat lat0 south latitudemin minlatitude",
    "north": "latmax maxlat lat1 north latitudemax maxlatitude",
    "top": "depthmin mindepth depth0 z0 zmin",
    "bottom": "depthmax maxdepth depth1 z1 zmax",
    "lower": "magmin minmag mag0 m0 mmin magnitudemin",
    "upper": "magmax maxmag mag1 m1 mmax magnitudemax",
    "rate": "rate rates",
    "dispersion": "dispersion",
    "flag": "flag mask",
    "quadkey": "tile quadkey quadkeys qk",
}
CENTRE_WORDS = "center", "centre", "centroid", "mid", "midpoint"
# In the Japan Meteorological Agency's lists of felt earthquakes.
JMA_TIME = "地震の発生時刻"


def _of_centres(*names: str) -> str:
    words = *CENTRE_WORDS, "cell", "grid"
    return " ".join(f"{word}{name} {name}{word}" for name in names for word in words)


# Names that count only if no column has one of those above: "mo" may also be a moment.
_LESSER_NAMES = {
    "longitude": f"londef 経度 {_of_centres('lon', 'longitude')}",
    "latitude": f"latdef 緯度 {_of_centres('lat', 'latitude')}",
    "magnitude": "mwdef \N{FULLWIDTH LATIN SMALL LETTER M}",
    "time": f"hhmmss hhmmssss {JMA_TIME}",
    "date": "yymmdd yyymmdd yyyymmdd 地震の発生日",
    "depth": "z depdef 深さ",
    "id": "unid",
    "type": "type et etype evtype",
    "year": "decimalyear decyear",
    "month": "mo",
    "day": "da dy dd",
    "hour": "ho",
    "minute": "mi min",
    "second": "se ss",
}
# Only units that change nothing: "time (JST)" and "longitude (W)" are not plain.
_UNIT = re.compile(
    r"(?<=\w)[\s_/(\[]+(utc|gmt|km|mw|ml|(deg|degrees?|[°\ufffd])[\s_]*[ne]?|[ne])[)\]]?$"
)
_DEPTH_NAMES = {
    f"depth{joint}{spelling}": unit
    for unit, spellings in held.UNITS_OF_LENGTH.items()
    for spelling in spellings.split("|")
    for joint in ("", "in")
} | {"depthin": "km"}  # "depth in km", less its unit
_LESSER_NAMES["depth"] += " " + " ".join(_DEPTH_NAMES.keys() - {*_NAMES["depth_in_m"].split()})
_USUAL: Names = {role: (names, _LESSER_NAMES.get(role, "")) for role, names in _NAMES.items()}
# Scales that give the magnitude only where no column has a usual name for it.
_OTHER_SCALES = {"ms", "mb", "md", "mj", "mjma", "mlv", "mblg", "mww", "mwc", "xm"}
# Single letters are parts of the time only in runs such as these: "M" alone is the magnitude.
_RUNS = (
    ("year", "month", "day"),
    ("day", "month", "year"),
    ("month", "day", "year"),
    ("day", "hour", "minute"),
    ("hour", "minute", "second"),
)
# "MM" is the month after the year, and the minute after the hour.
_MM_AFTER: dict[str | None, str] = {"year": "month", "day": "month", "hour": "minute"}


@lru_cache(maxsize=1024)
def plain_name(name: str) -> str:
    """A column's name without case, punctuation or a unit that changes nothing."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", name.strip().lower()))


@lru_cache(maxsize=16)
def _ranks(names: tuple[tuple[str, Sequence[str]], ...]) -> dict[str, tuple[str, int]]:
    return {
        n: (role, at) for role, ranks in names for at, own in enumerate(ranks) for n in own.split()
    }


def _ranked(name: str, names: Names, quantity: Callable[[str], Quantity]) -> tuple[str | None, int]:
    """A name with a remark that is understood, such as "Lon (W)", has the last rank."""
    ranks = _ranks(tuple(names.items()))
    if (plain := plain_name(name)) in ranks:
        return ranks[plain]
    bare, remark = without_remark(name)
    role, rank = ranks.get(plain_name(bare), (None, 0))
    is_understood = role and quantity(role).units and quantity(role).divisor(remark) is not None
    return (role, rank + len(ranks)) if is_understood else (None, 0)


def _usual_quantity(role: str) -> Quantity:
    return QUANTITIES.get(role, held.NUMBER)


def ranked_roles(
    header: Sequence[str], names: Names, quantity: Callable[[str], Quantity]
) -> list[str | None]:
    """Each role goes to the columns whose name has the best rank for it."""
    found = [_ranked(name, names, quantity) for name in header]
    best = dict(sorted(found, key=lambda each: -each[1]))
    return [role if rank == best[role] else None for role, rank in found]


@lru_cache(maxsize=1024)
def role_of(name: str) -> str | None:
    """The quantity that a column of this name holds, if the name is a known one."""
    return _ranked(name, _USUAL, _usual_quantity)[0]


def roles_of(names: Sequence[str]) -> list[str | None]:
    """The quantity in each column of a header. A usual name wins over a rare one."""
    return list(_roles_of(tuple(names)))


@lru_cache(maxsize=64)
def _roles_of(names: tuple[str, ...]) -> list[str | None]:
    roles = ranked_roles(names, _USUAL, _usual_quantity)
    for index, name in enumerate(names):
        is_rare = _ranked(name, _USUAL, _usual_quantity)[1] > 0
        if (
            is_rare
            and roles[index] == "depth"
            and "depth_in_m" in roles
            and plain_name(name) != "z"
        ):
            roles[index] = None
        # A local time may stand beside the parts of the time in UTC.
        if (
            is_rare
            and roles[index] in ("time", "date")
            and "hour" in roles
            and held.is_other_zone(name)
        ):
            roles[index] = None
    for index in range(1, len(names)):
        if plain_name(names[index]) == "mm" and _MM_AFTER.get(roles[index - 1]) not in roles:
            roles[index] = _MM_AFTER.get(roles[index - 1])
    _name_initials(names, roles)
    if "magnitude" not in roles:
        scales = [
            plain_name(name) in _OTHER_SCALES and (plain_name(name), before) != ("ms", "second")
            for name, before in zip(names, [None, *roles], strict=False)
        ]
        return ["magnitude" if scale else role for scale, role in zip(scales, roles, strict=True)]
    return roles


def _name_initials(names: Sequence[str], roles: list[str | None]) -> None:
    """Give the letters of Y, M, D, H, M, S their parts of the time."""

    def fits(index: int, part: str) -> bool:
        is_free = part not in roles and roles[index] in (None, "magnitude")
        spellings = (part[0], "mm") if part[0] == "m" else (part[0],)
        return roles[index] == part or (is_free and plain_name(names[index]) in spellings)

    # In "day, H, M" the last two are the depth and the magnitude, unless there is another.
    for run in _RUNS:
        free = [name for name, role in zip(names, roles, strict=True) if role != "month"]
        magnitudes = sum(is_magnitude_scale(name) or "mag" in name.lower() for name in free)
        for first in range(len(names) - 2):
            doubtful = run[2] == "minute" and not (
                magnitudes > 1 and "month" in roles and plain_name(names[first + 1]) == "h"
            )
            if not doubtful and all(fits(first + step, part) for step, part in enumerate(run)):
                roles[first : first + 3] = run


def is_magnitude_scale(name: str) -> bool:
    return plain_name(name) in {"m", "mw", "ml", *_OTHER_SCALES}


def unit_in_name(name: str) -> str | None:
    """The unit in a name such as "Depth (ft)" or "z_m", unless it is the usual one."""
    words = words_of(name)
    spelled = held.UNITS_OF_LENGTH.items()
    units = [unit for unit, spellings in spelled if words & {*spellings.split("|")}]
    unit = _DEPTH_NAMES.get(plain_name(name), units[0] if len(units) == 1 else None)
    return None if unit == "km" else unit
