"""The kinds of table. Each declares its roles, and `open_table` and `Header` do the rest."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from csep_scores._core.checks import checked_floor
from csep_scores._core.errors import check_choice
from csep_scores._tables import quantities as held
from csep_scores._tables.columns import (
    QUANTITIES,
    TIME_PARTS,
    Names,
    plain_name,
    ranked_roles,
    role_of,
    roles_of,
)
from csep_scores._tables.quantities import Quantity, words_of

# The user's choice of columns: for a role, a name or a position from 1.
ChosenColumns = Mapping[str, str | int]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The options that say how to read a table, of whatever kind.

    Attributes:
        rate_floor: What a grid's negative rates are raised to; by default they are refused.
        has_options: False where the caller offers none of these, so that no message names one.
    """

    encoding: str | None = None
    columns: ChosenColumns | None = None
    day_first: bool | None = None
    swap_latlon: bool = False
    depth_unit: str | None = None
    rate_floor: float | None = None
    has_options: bool = True

    def __post_init__(self) -> None:
        checked_floor(self.rate_floor)
        if self.depth_unit is not None:
            check_choice("depth_unit", self.depth_unit, tuple(held.PER_KILOMETRE))


def _always(name: str, value: str) -> bool:
    return True


@dataclass(frozen=True, eq=False)
class TableKind:
    """One kind of table.

    Attributes:
        name: As in a message.
        roles: What each of its columns can hold. These are the keys of ``columns=``.
        own_names: Its own names for roles, which come before the usual ones.
        has_any_names: Whether its header may lack the names of a place.
        telling_names: Names that make a line its header even without those of a place.
        is_small: Whether its cells are held as text, and its rows may stop short.
        matters: From an unused column's name and first value, whether it gets a note.
        consequence: What that note adds.
    """

    name: str
    roles: Mapping[str, Quantity]
    own_names: Names = field(default_factory=dict)
    has_any_names: bool = False
    telling_names: tuple[str, ...] = ()
    is_small: bool = False
    matters: Callable[[str, str], bool] = _always
    consequence: str = ""

    def quantity(self, role: str) -> Quantity:
        """A role may have parts, as "start hour", or instances, as "model etas"."""
        head, _, part = role.partition(" ")
        if head in ("start", "end") and part:
            return QUANTITIES[part]
        return self.roles.get(head) or QUANTITIES.get(head, held.NUMBER)

    def roles_of(self, names: Sequence[str]) -> list[str | None]:
        """Where places make the header, the roles of other kinds are kept: they tell the kind."""
        if not self.has_any_names:
            return roles_of(names)
        own = ranked_roles(names, self.own_names, self.quantity)
        usual = [
            r if r in self.roles and r not in self.own_names else None for r in roles_of(names)
        ]
        return [first or second for first, second in zip(own, usual, strict=True)]


def _usual(*roles: str) -> dict[str, Quantity]:
    return {role: QUANTITIES.get(role, held.NUMBER) for role in roles}


def _is_weight(name: str, value: str) -> bool:
    return bool(words_of(name) & {"weight", "weights"})


def _bears_on_simulations(name: str, value: str) -> bool:
    return _is_weight(name, value) or bool(words_of(name) & {"probability", "prob", "model"})


def _may_be_flag(name: str, value: str) -> bool:
    is_yes_or_no = re.fullmatch(r"(?i)[01](\.0*)?|true|false|yes|no|[yntf]", value)
    return _is_weight(name, value) or bool(is_yes_or_no and role_of(name) not in _OF_A_GRID)


def _is_value(name: str, value: str) -> bool:
    """Such as a weight or a period, which would change the results."""
    is_named_so = words_of(name) & {"weight", "weights", "unit", "units", "period", "scale"}
    has_value = re.search(r"(?i)\d|^(true|false|yes|no)$|^per ", value)
    return role_of(name) not in _OF_A_GRID and bool(is_named_so or has_value)


def _bears_on_scores(name: str, value: str) -> bool:
    """A ranking lists all the others too, among its options."""
    return _is_weight(name, value) or role_of(name) in ("zone", "hour", "minute", "flag")


def _is_no_remark(name: str, value: str) -> bool:
    remarks = "remark|comment|note|source|reference|description|label|name"
    return not re.match(remarks, plain_name(name))


CSEP_ORDER = ("longitude", "latitude", "magnitude", "time", "depth", "catalog_id", "id")
COORDINATE_PARTS = tuple(
    f"{axis}_{part}"
    for axis in ("latitude", "longitude")
    for part in ("minutes", "seconds", "hemisphere")
)
EVENT_ROLES = (
    *CSEP_ORDER,
    *("date", "time_in_ms", "time_in_s", "depth_in_m", "type"),
    *TIME_PARTS,
    *COORDINATE_PARTS,
)
EDGES = ("west", "south", "east", "north")
DAT_ORDER = ("west", "east", "south", "north", "top", "bottom", "lower", "upper", "rate", "flag")
GRID_ROLES = (*DAT_ORDER, "quadkey", "dispersion")
_OF_A_GRID = *GRID_ROLES, "id", "longitude", "latitude", "depth"
_WINDOW = {"start": held.TIME, "end": held.TIME}
_STARTS = "start starttime startdate windowstart timestart tstart t0"
_ENDS = "end endtime enddate windowend timeend tend t1"

CATALOG = TableKind(
    "a catalog",
    _usual(*EVENT_ROLES) | {"catalog_id": held.TEXT},
    telling_names=("ev_id",),
    matters=_is_weight,
    consequence="every event counts once",
)
SIMULATED_EVENTS = TableKind(
    "a table of simulated events",
    _usual(*EVENT_ROLES),
    matters=_bears_on_simulations,
    consequence="all catalogs are of one model, and they and their events get equal weight",
)
GRID = TableKind(
    "a grid of rates",
    _usual(*GRID_ROLES),
    matters=_is_value,
    consequence="the rates are used as they are",
)
REGION = TableKind(
    "a region's table",
    _usual("longitude", "latitude", *GRID_ROLES),
    matters=_may_be_flag,
    consequence="only the places and the flags make the region",
)
# For a look at a table whose kind is not known yet.
ANY_PLACES = replace(CATALOG, name="a table", roles=_usual(*EVENT_ROLES, *GRID_ROLES))
CELLS = TableKind(
    "a table of probabilities or alarms",
    _usual("longitude", "latitude", *EDGES, "cell", "magnitude") | _WINDOW,
    {
        "start": (_STARTS, "date time datetime timestamp forecastdate issuetime issuedate"),
        "end": (_ENDS,),
        "cell": ("cell cellid cellindex",),
        "magnitude": ("minmagnitude magnitudemin minmag magmin mag0 m0 mmin magnitude mag",),
    },
    has_any_names=True,
    consequence="only columns of numbers are models, and what happened is taken from the catalog",
)
COUNTS = TableKind(
    "a table of counts",
    _usual("longitude", "latitude", "max_magnitude", "mainshock_magnitude", "completeness")
    | _WINDOW
    | dict.fromkeys(["count", "simulations"], held.COUNT)
    | dict.fromkeys(["lower", "upper"], held.END_OF_RANGE)
    | dict.fromkeys(["median", "mean"], held.SCORE)
    | {"magnitude": held.TEXT, "range": replace(held.END_OF_RANGE, length=40)}
    | dict.fromkeys(["model", "sequence"], held.LABEL)
    | {"window": held.DURATION, "issued": held.TIME, "radius": held.RADIUS}
    | {"probability": replace(held.PROBABILITY, length=40)},  # as text, for "<1%"
    {
        "start": (_STARTS, "date time datetime"),
        "end": (_ENDS,),
        "window": ("window duration length timewindow period",),
        "magnitude": ("magnitude magnitudes mag m minmagnitude magnitudemin minmag magmin mmin",),
        "max_magnitude": ("maxmagnitude magnitudemax maxmag magmax mmax",),
        "probability": ("probability prob p probabilityof1ormore probabilityofoneormore",),
        "range": ("range 95range range95",),
        "lower": ("lower lo low p95minimum",),
        "upper": ("upper hi high p95maximum",),
        "median": ("median",),
        "mean": ("mean average averagenumber expected expectednumber",),
        "count": ("count simulatedcount",),
        "simulations": ("simulations frequency",),
        "model": ("model",),
        "issued": ("issued issuetime creationtime",),
        "sequence": ("sequence",),
        "mainshock_magnitude": ("mainshockmagnitude magmain",),
        "completeness": ("completeness mc",),
        "radius": ("radius radiuskm",),
    },
    has_any_names=True,
    is_small=True,
)
SCORES = TableKind(
    "a table of scores",
    _usual("longitude", "latitude", "magnitude", "time", "date")
    | _WINDOW
    | {"model": held.LABEL, "value": held.SCORE},
    {
        # One name a rank: a table may name its windows in several ways.
        "start": (
            *("start", "starttime", "startdate", "windowstart", "date", "datetime", "time"),
            *("timestamp", "window", "day", "week", "month", "year", "unnamed0"),
        ),
        "end": ("end", "endtime", "enddate", "windowend", "stop", "until"),
        "model": ("model", "modelname", "forecast", "simname", "name", "variable"),
    },
    has_any_names=True,
    is_small=True,
    matters=_bears_on_scores,
    consequence="the scores are ranked as they are",
)
COMPLETENESS = TableKind(
    "a table of completeness",
    _WINDOW | {"mc": held.NUMBER},
    {
        "start": (
            "start starttime time",
            "startdate date datetime from begin since tstart t0 year startyear validfrom",
        ),
        "end": ("end endtime", "enddate to until stop tend t1 validto validuntil"),
        "mc": (
            "mc magnitude completeness",
            "mag m mcomp magnitudeofcompleteness completenessmagnitude",
        ),
    },
    has_any_names=True,
    is_small=True,
    matters=_is_no_remark,
    consequence="each row applies to the whole region, until its end or else until the next one "
    "starts",
)
