"""What the names in a header mean."""

import re

_NAMES = {
    "longitude": "lon long lng longitude evlo",
    "latitude": "lat latitude evla",
    "magnitude": "mag magnitude m mw ml magnitudes prefmag",
    "time": "timestring time origintime datetime timestamp eventtime ot",
    "date": "date origindate eventdate",
    "zone": "timezone tz utcoffset",
    "depth": "depth dep z evdp",
    "depth_in_m": "depthm depthinm depthmeters depthmetres",
    "catalog_id": "catalogid catalogueid realizationid realisationid catid simulationid",
    "id": "eventid id evid publicid",
    "type": "type eventtype",
    "year": "year yr yyyy decimalyear decyear",
    "month": "month mo mon",
    "day": "day da dy",
    "hour": "hour ho hr hh",
    "minute": "minute mi min",
    "second": "second se sec ss seconds",
    "west": "lonmin minlon lon0 west longitudemin minlongitude",
    "east": "lonmax maxlon lon1 east longitudemax maxlongitude",
    "south": "latmin minlat lat0 south latitudemin minlatitude",
    "north": "latmax maxlat lat1 north latitudemax maxlatitude",
    "top": "depthmin mindepth depth0 z0 zmin",
    "bottom": "depthmax maxdepth depth1 z1 zmax",
    "lower": "magmin minmag mag0 m0 mmin magnitudemin",
    "upper": "magmax maxmag mag1 m1 mmax magnitudemax",
    "rate": "rate rates",
    "flag": "flag mask",
    "quadkey": "tile quadkey quadkeys qk",
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names.split()}
# Only units that change nothing: "time (JST)" and "longitude (W)" must stay unknown.
_UNIT = re.compile(
    r"(?<=\w)[\s_/(\[]+(utc|gmt|km|mw|ml|(deg|degrees?|[°\ufffd])[\s_]*[ne]?|[ne])[)\]]?$"
)


def role_of(name: str) -> str | None:
    """The quantity that a column of this name holds, if the name is a known one."""
    return _ROLES.get(re.sub(r"[\W_]", "", _UNIT.sub("", name.strip().lower())))
