"""The flags that say how files are read, and the readers' options that they stand for."""

import argparse
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from csep_scores._core.errors import InputError, collected_warnings
from csep_scores._core.wording import naming_flags
from csep_scores.cli._messages import FLAGS_BY_FILE, flags_for, say

if TYPE_CHECKING:
    import numpy as np
    from csep.core.catalogs import CSEPCatalog

    from csep_scores._core.regions import Region

FlagValues = dict[str, Any]

# Readers' options whose flags hold for every kind of file that has them, under the same name.
_SHARED = {
    "catalog": ("day_first", "encoding"),
    "forecast": ("day_first", "encoding", "anchor", "cell_size", "group"),
    "scores": ("day_first", "encoding"),
    "region": ("encoding", "anchor", "cell_size"),
}
_ONLY_CATALOG = ("skip_incomplete", "magnitude_type", "solution")


class _Columns(argparse.Action):
    """Gathers KEY=NAME pairs, from repeated flags or with commas between them."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: str | Sequence[str] | None,
        option_string: str | None = None,
    ) -> None:
        columns = dict(getattr(namespace, self.dest) or {})
        pairs = str(values).split(",")
        if not all("=" in pair for pair in pairs):  # the comma is part of a name
            pairs = [str(values)]
        for pair in pairs:
            key, equals, name = (part.strip() for part in pair.partition("="))
            if not equals:
                parser.error(f"{option_string} takes KEY=NAME, as in magnitude=Mw, not {pair!r}")
            if columns.setdefault(key, name) != name:
                parser.error(f"{option_string} names two columns for {key}")
        setattr(namespace, self.dest, columns)


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


_EITHER = argparse.BooleanOptionalAction
_COLUMNS: FlagValues = {"action": _Columns, "metavar": "KEY=NAME"}
_UNIT: FlagValues = {"choices": ("km", "m", "ft", "mi")}


def add_catalog_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the observed catalog").add_argument
    add(
        "--columns",
        **_COLUMNS,
        help="say which column holds a quantity, by name or position, as in magnitude=Mw or "
        "depth=4; may be repeated",
    )
    add(
        "--format",
        help="the file's format, such as zmap or scedc (default: detected from its content)",
    )
    add(
        "--depth-unit",
        **_UNIT,
        help="the unit of depths (default: as the file states; otherwise km, or m if many exceed "
        "800)",
    )
    add("--swap-latlon", action=_EITHER, help="the file has latitudes and longitudes swapped")
    add(
        "--skip-incomplete",
        action=_EITHER,
        help="leave out events that have no magnitude or epicentre",
    )
    add(
        "--magnitude-type",
        metavar="A,B",
        help="for QuakeML, the magnitude types to use in order of preference, such as Mw,ML",
    )
    add(
        "--solution",
        choices=("first", "last"),
        help="for QuakeML, which origin or magnitude to use if none is marked as preferred",
    )


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add_catalog_flags(parser)
    add = parser.add_argument_group("reading forecast files").add_argument
    add(
        "--forecast-columns",
        **_COLUMNS,
        help="like --columns, for forecast files, such as catalog_id=run",
    )
    add(
        "--forecast-format",
        metavar="FORMAT",
        help="the format of the forecast files, such as dat or catalog-csv. Give probabilities or "
        "alarms for a table with a row for each cell and window and a column for each model",
    )
    add("--forecast-depth-unit", **_UNIT, help="the unit of depths in catalog forecasts")
    add(
        "--swap-forecast-latlon",
        action=_EITHER,
        default=False,
        help="the forecast files have latitudes and longitudes swapped",
    )
    add(
        "--group", metavar="NAME", help="the group to read, if an HDF5 file holds several forecasts"
    )

    add = parser.add_argument_group("reading a region file").add_argument
    add(
        "--anchor",
        help="what the file's points are: midpoint (cell centres), origin (south-west corners) or "
        "outline (the vertices of a polygon)",
    )
    add(
        "--cell-size",
        type=float,
        metavar="DEGREES",
        help="the size of the cells, for a region file or --region global",
    )
    add("--region-columns", **_COLUMNS, help="like --columns, for the region file")
    add(
        "--region-group",
        metavar="NAME",
        help="the group to read, if the region file is HDF5 with several forecasts",
    )
    add(
        "--swap-region-latlon",
        action=_EITHER,
        help="the region file has latitudes and longitudes swapped",
    )
    add_flags_for_any_file(parser)


def add_table_flags(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--table-columns", **_COLUMNS, help="like --columns, for the table, such as longitude=x")
    add(
        "--swap-table-latlon", action=_EITHER, help="the table has latitudes and longitudes swapped"
    )


def add_flags_for_any_file(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading any file").add_argument
    add("--day-first", action=_EITHER, help="read 01/02/2020 as the first of February")
    add("--encoding", help="the text encoding, such as cp1252 (default: UTF-8)")


def add_model_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading counts, probabilities and alarms").add_argument
    add(
        "--models",
        dest="model_columns",
        type=names,
        metavar="A,B",
        help="which of a table's models to evaluate",
    )
    area: FlagValues = {
        "type": float,
        "help": "the area of aftershock forecasts that do not state their own",
    }
    add("--circle", nargs=3, metavar=("LON", "LAT", "KM"), **area)
    add("--box", nargs=4, metavar=("WEST", "SOUTH", "EAST", "NORTH"), **area)


def take_model_options(options: FlagValues) -> FlagValues:
    """Remove those flags, and return the ones that were given, as the readers take them."""
    flags = {"models": "model_columns", "circle": "circle", "box": "box"}
    given = {name: options.pop(flag) for name, flag in flags.items()}
    return {name: value for name, value in given.items() if value is not None}


def take_reading_options(
    options: FlagValues, kinds: Sequence[str] = ("catalog", "forecast", "region")
) -> dict[str, FlagValues]:
    """Remove the reading flags, and return them as each kind of file's reader takes them."""
    reading: dict[str, FlagValues] = {}
    used: set[str] = set()
    for kind in kinds:
        own = _SHARED[kind] + (_ONLY_CATALOG if kind == "catalog" else ())
        flags = {name: name for name in own} | FLAGS_BY_FILE[kind]
        reading[kind] = {
            name: options[flag] for name, flag in flags.items() if options[flag] is not None
        }
        if not reading[kind].get("swap_latlon", True):
            del reading[kind]["swap_latlon"]
        used.update(flags.values())
    for flag in used:
        del options[flag]
    return reading


def edges_of_flag(first: float, last: float, width: float) -> "np.ndarray":
    import numpy as np

    steps = (last - first) / width if width > 0 else -1
    if not 0 <= steps <= 1000 or abs(steps - round(steps)) > 1e-6:
        raise InputError(
            "--magnitudes takes the first edge, the last edge and the bin width, which must "
            "divide their difference"
        )
    return np.round(first + width * np.arange(round(steps) + 1), 9)


@contextmanager
def reading_a(kind: str, notes: list[str] | None = None) -> Iterator[None]:
    """Print the reader's notes, and let its messages name the flags for this kind of file.

    The notes are added to `notes` too, for the report.
    """
    with collected_warnings() as caught, naming_flags(flags_for(kind)):
        yield
    for note in dict.fromkeys(map(str, caught)):
        say(f"note: {note}")
        if notes is not None:
            notes.append(note)


def read_catalog(path: str, options: FlagValues, notes: list[str] | None = None) -> "CSEPCatalog":
    from csep_scores import io

    with reading_a("catalog", notes):
        return io.load_catalog(path, **options)


def read_region(
    region: str | None,
    options: FlagValues,
    notes: list[str] | None = None,
    *,
    by_cell: bool = False,
) -> "Region | str | None":
    """The region, checked at once. Workers read the file themselves, where they can.

    `by_cell` says that a model is a table of cells, to which some of the options apply too.
    """
    from csep_scores import io

    own_flags = options.keys() & FLAGS_BY_FILE["region"].keys()
    if region is None or not os.path.isfile(region):
        if own_flags:
            raise InputError(f"{flags_for('region')[min(own_flags)][0]} needs a file as --region")
        if "anchor" in options and not by_cell:
            say("note: --anchor has no effect, since --region is not a file")
        if region is None and "cell_size" in options and not by_cell:
            say("note: --cell-size has no effect without --region")
        return region
    with reading_a("region", notes):
        loaded = io.load_region(region, **options)
    return loaded if own_flags or "encoding" in options else region
