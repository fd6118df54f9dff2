"""The catalog and the region of a command, read as its flags say."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from csep_scores._core.errors import InputError, collected_warnings
from csep_scores._core.wording import naming_flags
from csep_scores._settings.reading import READING, flags_of_reader
from csep_scores.cli._messages import flags_for, say

if TYPE_CHECKING:
    import numpy as np
    from csep.core.catalogs import CSEPCatalog

    from csep_scores._core.regions import Region

FlagValues = dict[str, Any]


def take_reading_options(
    options: FlagValues, kinds: Sequence[str] = ("catalog", "forecast", "region")
) -> dict[str, FlagValues]:
    """Remove the reading flags, and return them as each kind of file's reader takes them."""
    given = {name: options.pop(name) for name in READING if name in options}
    reading = {}
    for kind in kinds:
        own = {key: given[name] for key, name in flags_of_reader(kind).items()}
        own["swap_latlon"] = own["swap_latlon"] or None
        reading[kind] = {key: value for key, value in own.items() if value is not None}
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

    flags = flags_of_reader("region")
    own_flags = [key for key in options if len(READING[flags[key]].reads) == 1]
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
