"""What a column can hold, and what a header or a cell may state of it: a unit, a side or a zone."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from csep_scores._core.times import TIME_LENGTH

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eEdD][+-]?\d+)?", re.ASCII)
_TO_PYTHON = str.maketrans(",dD", ".ee")
_DECIMAL = r"\d+(?:[.,]\d+)?"
# A number with a unit, or an angle such as 35°30.0'N.
_WITH_UNIT = re.compile(
    rf"(?P<number>{_NUMBER.pattern})\s*"
    rf"(?:[°º]\s*(?P<minutes>{_DECIMAL})\s*['\N{{PRIME}}\N{{RIGHT SINGLE QUOTATION MARK}}]\s*"
    rf"(?:(?P<seconds>{_DECIMAL})\s*(?:''|[\"\N{{DOUBLE PRIME}}])\s*)?)?"
    r"(?P<unit>[°º%]?\s*[A-Za-z]*)"
)
_DATUM = "wgs|nad|etrs|nzgd|gda|epsg"
_REMARK = re.compile(
    rf"(?i)(?<=\w)[\s_/,.]*([(\[°º%].*|(utc|gmt)\s*[+-].*|({_DATUM})[\s_:]*\d+)$"
    r"|(?<=\w)[\s_/]+(pct|percent|deg(rees?)?\b.*)$"
)
_WORD = re.compile(r"[^\W\d_]+|\d+(?:[-.]\d+)?|[^\w\s()\[\],;:./=]")
_OFFSET = re.compile(
    r"(?:(?<!etc/)(?:utc|gmt|\but)[\s_]*|[(\[])(?P<sign>[+-]|plus|minus)[\s_]*(?P<hours>1[0-4]|0?\d)"
    r"(?::?(?P<minutes>00|30|45)|[.,](?P<decimals>0|50?|75))?(?![.,:]?\d)"
)
# An offset that is written in some other way.
_ODD_OFFSET = re.compile(r"(utc|gmt)[\s_]*([+-]|plus|minus)?[\s_]*\d")
# Most of these stand for several offsets, by the country or the season.
_LOCAL = (
    "lo[ck]ale?|lt|beijing|[cempn][sd]t|[ajkhbi]st|ak[sd]t|nz[sd]?t|[cew]es?t|a[ecw][sd]t|wi(b|ta?)"
    "|trt|msk|bjt|pht|irst|africa|america|asia|europe|pacific"
)


def number(cell: str, *, infinite: bool = False) -> float | None:
    """The number in a cell, with a decimal point or comma and an E or D exponent."""
    if _NUMBER.fullmatch(cell):
        return float(cell.translate(_TO_PYTHON))
    return float(cell) if infinite and re.fullmatch(r"(?i)[+-]?inf(inity)?", cell) else None


def _simplified(name: str) -> str:
    """In lower case, with plain signs for typographic ones."""
    name = unicodedata.normalize("NFKC", name.replace("º", "°"))
    return re.sub("[\u2010-\u2015\u2212]", "-", name).lower()


def words_of(name: str) -> set[str]:
    """As in {"etas", "log", "lik"} for "etas_LogLik"."""
    return set(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def without_remark(name: str) -> tuple[str, str]:
    """A column's name and what follows it, as in ("Lon", "(W)")."""
    found = _REMARK.search(name)
    return (name[: found.start()], found[0].strip(" _/,.")) if found else (name, "")


@dataclass(frozen=True)
class Quantity:
    """How a column is read.

    Attributes:
        usual: How its values are taken if nothing is stated; empty if any statement is harmless.
        units: For each pattern of words that may be stated, what the values are then divided by.
        doubtful: Words, anywhere in a name, which suggest that the values are not the usual ones.
        length: If it is read as text, a length that its usual values do not reach.
        is_stated_anywhere: Whether a unit counts in any part of a name, and not just in a remark.
        is_angle: Whether its values have a side, and may have minutes and seconds.
        thousands: The marks that may separate thousands in it, where a lone one is ambiguous.
    """

    usual: str = ""
    units: Mapping[str, float] = field(default_factory=dict)
    doubtful: str = ""
    length: int = 0
    is_stated_anywhere: bool = False
    is_angle: bool = False
    thousands: str = ""

    def _divisors(self, stated: str) -> list[float | None]:
        """That of each word; None for one that is not understood."""
        return [
            next((value for words, value in self.units.items() if re.fullmatch(words, word)), None)
            for word in _WORD.findall(_simplified(stated))
        ]

    def divisor(self, stated: str) -> float | None:
        """None unless every word is understood, and they agree. "E/W" agrees: it means signs."""
        divisors = set(self._divisors(stated)) - {_HARMLESS}
        if divisors == {1, -1}:
            return 1.0
        return None if len(divisors) > 1 else next(iter(divisors), 1.0)

    def divisor_in(self, name: str) -> float:
        """What a column of this name is divided by."""
        if not self.is_stated_anywhere:
            return self.divisor(without_remark(name)[1]) or 1.0
        # In "top 5% of cells" the sign belongs to the number.
        words = re.sub(r"\d\s*%|(?<=[a-z])(?=[A-Z])", " ", name)
        divisors = {divisor for divisor in self._divisors(words) if divisor}
        return divisors.pop() if len(divisors) == 1 else 1.0

    def doubt(self, name: str) -> str:
        """What a column's name states that is not applied."""
        remark = without_remark(name)[1]
        if self.usual and self.divisor(remark) is None and self.divisor_in(name) == 1:
            return remark
        others = words_of(name) - words_of(remark)
        return min((word for word in others if re.fullmatch(self.doubtful, word)), default="")

    def with_unit(self, cell: str, divisor: float = 1.0) -> float | None:
        """A cell such as "40 km" or "10%", in the unit of a column that has this divisor."""
        found = _WITH_UNIT.fullmatch(cell)
        if not found or not self.units or (own := self.divisor(found["unit"])) is None:
            return None
        value, minutes, seconds = (
            number(found[part] or "0") or 0.0 for part in ("number", "minutes", "seconds")
        )
        has_side = bool(words_of(found["unit"]) & {*"nsew", "north", "south", "east", "west"})
        is_negative = cell.startswith("-")
        if (has_side and (is_negative or own > 0 > divisor)) or max(minutes, seconds) > 60:
            return None
        if found["minutes"]:
            if not self.is_angle or value % 1:
                return None
            value += (minutes / 60 + seconds / 3600) * (-1 if is_negative else 1)
        has_unit = has_side if self.is_angle else found["unit"].strip()
        return value * divisor / own if has_unit and own != divisor else value


# A word that fixes no unit.
_HARMLESS = 0.0
_OF_RANGES_AND_DATUMS = r"(0-)?(90|180|360)|[012]|27|8[349]|94|20[02]0|4326"
_ANGLE = {rf"[°\ufffd+-]|deg|degrees?|decimal|dd|in|to|{_DATUM}|{_OF_RANGES_AND_DATUMS}": _HARMLESS}
PER_KILOMETRE = {"km": 1.0, "m": 1000.0, "ft": 1000 / 0.3048, "mi": 1 / 1.609344}
UNITS_OF_LENGTH = {
    "km": "km|kilometers|kilometres",
    "m": "m|meter|metre|meters|metres",
    "ft": "ft|feet",
    "mi": "mi|miles",
}
_LENGTH = {words: PER_KILOMETRE[unit] for unit, words in UNITS_OF_LENGTH.items()}

NUMBER = Quantity()
SCORE = Quantity(thousands=",")
COUNT = Quantity(thousands=",.")
END_OF_RANGE = replace(
    COUNT, usual="the ends of the 95% range", units={r"95|2\.5|97\.5|%|ci": _HARMLESS}
)
TEXT = Quantity(length=40)
# Text that names something, and so must be in the right encoding.
LABEL = Quantity(length=256)
LONGITUDE = Quantity(
    "degrees east",
    _ANGLE | {"(deg)?e|east": 1, "(deg)?w|west": -1},
    "w|west|rad|radians",
    is_angle=True,
)
LATITUDE = Quantity(
    "degrees north",
    _ANGLE | {"(deg)?n|north": 1, "(deg)?s|south": -1},
    "s|south|rad|radians",
    is_angle=True,
)
# In "lon_west" the word names an edge, and no hemisphere.
WEST_OR_EAST, SOUTH_OR_NORTH = (replace(each, doubtful="") for each in (LONGITUDE, LATITUDE))
DEPTH = Quantity(
    "kilometres below sea level",
    _LENGTH | {"in|below|sea|level|bsl|2": _HARMLESS},
    "elev|elevation|altitude|height",
)
RADIUS = Quantity(
    "kilometres", _LENGTH | {"°|deg|degrees?": 1 / 111.12, "in": _HARMLESS}, is_stated_anywhere=True
)
PROBABILITY = Quantity(
    "fractions of 1",
    {"%|pct|percent(age)?|0-100": 100, "in|0-1": _HARMLESS},
    is_stated_anywhere=True,
)
RATE = Quantity(
    "expected numbers of events in each bin and in the forecast's whole period",
    {"events?|counts?|expected|number": _HARMLESS},
    "per|annual|yearly|daily|yr|year|day|log|ln|density",
)
# Its zone is found by `utc_offset` and `says_local`. A form such as YYYY-MM-DD needs nothing.
_OF_A_TIME = rf"utc|gmt|ut|z|iso|t|h|time|([ymdh])\1[ymdhst]*|ss+|[\d.+-]+|plus|minus|{_LOCAL}"
TIME = Quantity("UTC", {_OF_A_TIME: _HARMLESS}, length=TIME_LENGTH)
TIME_PART = replace(TIME, length=0, usual="")
# The unit of its header is given to cells that have none.
DURATION = Quantity(units={"(min|minute|hour|day|week|month|year|yr)s?|[hd]": 1}, length=40)


def is_measurement(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit."""
    if not _NUMBER.match(cell):
        return False
    with_units = LONGITUDE, LATITUDE, DEPTH, PROBABILITY
    return number(cell) is not None or any(each.with_unit(cell) is not None for each in with_units)


def only_hints_at_percent(name: str) -> bool:
    """As "pct_change" does, where the word may be a part of a model's name."""
    stem = without_remark(name)[0]
    others = words_of(stem) - {"pct", "percent", "percentage", "p", "prob", "probability", "chance"}
    return bool(others) and PROBABILITY.divisor_in(stem) != 1


def utc_offset(name: str) -> int | None:
    """The milliseconds by which a column's name says that its times are ahead of UTC."""
    name = _simplified(name)
    if found := _OFFSET.search(name):
        hours = (
            float(f"{found['hours']}.{found['decimals'] or 0}") + int(found["minutes"] or 0) / 60
        )
        return round(hours * 3_600_000) * (-1 if found["sign"] in ("-", "minus") else 1)
    return 0 if words_of(name) & {"utc", "gmt"} and not _ODD_OFFSET.search(name) else None


def says_local(name: str) -> bool:
    """Whether a column's name says that its times are not UTC, and gives no clear offset."""
    if (offset := utc_offset(name)) is None and _ODD_OFFSET.search(_simplified(name)):
        return True
    return not offset and any(re.fullmatch(_LOCAL, word) for word in words_of(name))


def is_other_zone(name: str) -> bool:
    return bool(utc_offset(name)) or says_local(name)
