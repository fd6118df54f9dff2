"""Counts, lists and options as they stand in a sentence."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import SupportsFloat

from csep_scores._core.context import holding
from csep_scores._core.system import shell_quoted

# On the command line: the spellings of the flag for each keyword of the library.
Flags = Mapping[str, Sequence[str]]
_flags: ContextVar[Flags | None] = ContextVar("flags", default=None)

TOO_FEW_FOR_PLACE = "too few independent events to test the places"


def naming_flags(flags: Flags | None) -> AbstractContextManager[object]:
    """Let the messages of all that runs within name these flags, and not the keywords."""
    return holding(_flags, flags)


def current_flags() -> Flags | None:
    return _flags.get()


def keyword(name: str, value: object = None) -> str:
    """An option as its user writes it: ``day_first=False``, or --no-day-first."""
    text = "" if value is None else f"{value:g}" if isinstance(value, float) else repr(value)
    spellings = (_flags.get() or {}).get(name)
    if spellings is None:
        return f"{name}={text}"
    flag = spellings[0]
    if value is None or value is True:
        return flag
    if value is False:
        return next((own for own in spellings if own.startswith("--no-")), f"no {flag}")
    if isinstance(value, list):
        value = ",".join(value)
    if isinstance(value, dict):
        return " ".join(f"{flag} {shell_quoted(f'{key}={item}')}" for key, item in value.items())
    return f"{flag} {shell_quoted(value) if isinstance(value, str) else text}"


def how_to_give(what: str) -> str:
    """Advice on how to pass a file that was given as another kind of file."""
    loader, place = {
        "a forecast": ("load_forecast", "as a MODEL"),
        "an observed catalog": ("load_catalog", "with --catalog"),
        "a count forecast": ("load_count_forecasts", "to evaluate as a MODEL"),
        "a forecast of probabilities or alarms": (
            "load_probability_forecasts or load_alarm_forecasts",
            "to evaluate as a MODEL",
        ),
        "an archive of days": ("load_archive", "to evaluate as a MODEL"),
    }[what]
    return f"{what} is read by {loader}" if _flags.get() is None else f"give {what} {place}"


def how_to_share_bins(*, cells_differ: bool) -> str:
    if cells_differ:
        return "csep_scores.regrid(forecast, other.region) moves one onto the other's cells"
    return "csep_scores.common_region cuts both to the bins that they share"


def counted(count: SupportsFloat, noun: str) -> str:
    """As in "1 window", "3 simulated events" and "2 groups of windows"."""
    head, of, rest = noun.partition(" of ")
    return f"{float(count):,.0f} {head.removesuffix('s')}{'' if count == 1 else 's'}{of}{rest}"


def first_of(count: SupportsFloat, noun: str) -> str:
    """What a file's line holds, as in "line 4: the first of 3 events with no magnitude"."""
    return counted(count, noun) if count == 1 else f"the first of {counted(count, noun)}"


def agreeing(count: SupportsFloat, singular: str, plural: str) -> str:
    """The word that agrees with a count, such as "is" or "are"."""
    return singular if count == 1 else plural


def joined(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def notes_of(*notes: str) -> str:
    """A result's reason, from those of its parts that are not empty."""
    return "; ".join(filter(None, notes))


def some_of(items: Sequence[str], most: int = 8) -> str:
    if len(items) <= most:
        return joined(items)
    return joined([*items[: most - 1], f"{len(items) - most + 1} others"])


def not_enough_data(n_units: int, units: str, needed: int) -> str:
    """Why a lead cannot be tested. `units` is "sequences", "groups of windows" or "windows"."""
    name = "earthquake sequences" if units == "sequences" else "groups of windows"
    text = f"there are not enough independent {name} for a test"
    if n_units < needed:
        return f"{text}: {n_units}, and at least {needed} are needed"
    return (
        f"{text}: fewer than {needed} of the {n_units:,} have events that tell the two models apart"
    )


def place_text(longitude: float, latitude: float) -> str:
    """As in "35.9 N, 117.7 W"."""
    longitude = (longitude + 180) % 360 - 180
    north, east = "S" if latitude < 0 else "N", "W" if longitude < 0 else "E"
    return f"{abs(latitude):.1f} {north}, {abs(longitude):.1f} {east}"


def event_text(magnitude: float, time: str, longitude: float, latitude: float) -> str:
    """As in "M7.1 earthquake of 2019-07-06 at 35.8 N, 117.6 W". `time` is in ISO 8601."""
    return f"M{magnitude:.1f} earthquake of {time[:10]} at {place_text(longitude, latitude)}"


def number_finding(expected: float, observed: float, *, too_few: bool) -> str:
    """What is wrong with a forecast's number of events, as in "it expects too few events"."""
    finding = f"expects too {'few' if too_few else 'many'} events"
    if not (observed > expected if too_few else observed < expected):
        # The mean is not known, or a few huge catalogs or members carry it.
        return finding
    shown = f"{expected:,.0f}" if 10 <= expected < 1e9 else f"{expected:.2g}"
    return f"{finding} ({shown}, against {observed:,.0f} observed)"


def places_finding(places: Sequence[str]) -> str:
    """Where a forecast is too low, as in "it is too low near 35.9 N, 117.7 W"."""
    if len(places) > 2:
        places = [places[0], f"in {len(places) - 1} other areas"]
    return f"is too low {', and '.join(places)}" if places else ""


def for_terminal(line: str) -> str:
    """The line without control characters, which a model's name could contain."""
    return "".join(letter if letter.isprintable() else " " for letter in line)
