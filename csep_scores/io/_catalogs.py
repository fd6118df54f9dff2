"""`load_catalog`: from a file of any known format to a pyCSEP catalog."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd
from csep.core.catalogs import CSEPCatalog

from csep_scores._catalogs.observed_rows import observed_catalog, rows_of_frame
from csep_scores._catalogs.obspy_events import is_obspy_catalog, obspy_rows
from csep_scores._core.errors import InputError, check_choice, warn
from csep_scores._core.wording import keyword
from csep_scores._tables.frames import frame_name
from csep_scores._tables.kinds import Reading
from csep_scores._tables.source import PathLike, open_source
from csep_scores.io._format_table import OBSERVED, File, format_of, formats_of, record_layout
from csep_scores.io._formats.catalog_tables import table_on_page
from csep_scores.io._formats.quakeml import warn_if_kilometres

if TYPE_CHECKING:
    from obspy.core.event import Catalog

_FORMATS = formats_of(OBSERVED)
CATALOG_FORMATS = tuple(_FORMATS)


def load_catalog(
    path: "PathLike | pd.DataFrame | Catalog",
    *,
    name: str | None = None,
    format: str | None = None,
    day_first: bool | None = None,
    swap_latlon: bool = False,
    encoding: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    skip_incomplete: bool = False,
    depth_unit: str | None = None,
    magnitude_type: str | Sequence[str] | None = None,
    solution: str | None = None,
) -> CSEPCatalog:
    """Read an observed catalog, telling the format from the content.

    Args:
        path: The file, which may be gzipped; or a pandas DataFrame, or an ObsPy `Catalog`.
        name: The catalog's name; by default the one in a JSON file, else the file's name
            without its extensions.
        format: One of `CATALOG_FORMATS`, in place of the one that the content suggests.
        day_first: Whether 01/02/2024 is in February. Needed only if the file leaves it open.
        swap_latlon: Whether the file has latitudes where longitudes belong, and the reverse.
        encoding: The encoding of text that has no byte-order mark; by default UTF-8.
        columns: The name of a quantity's column or GeoJSON property, where it is unusual or
            several would fit, as in ``{"magnitude": "ML"}``. A number is a position, from 1.
        skip_incomplete: Whether to leave out, with a warning, events that have no magnitude or
            epicentre. By default they are an error.
        depth_unit: "km", "m", "ft" or "mi". By default the unit that the format or the header
            states; else kilometres, or metres (with a warning) if many depths exceed 800.
        magnitude_type: For QuakeML and ObsPy, the type to take, such as "Mw", or several in
            order of preference. By default each event's preferred magnitude.
        solution: For QuakeML and ObsPy, whether to take the "first" or the "last" of an event's
            origins or magnitudes if none is marked as preferred. By default that is an error.

    Returns:
        A pyCSEP `CSEPCatalog` with the events in the order of the file. A coarse time, such as a
        date alone, is put at its start and noted in the catalog's `metadata`.

    Raises:
        InputError: If the file is unreadable, ambiguous or beyond a limit.

    Example:
        >>> from csep.utils import datasets
        >>> catalog = load_catalog(datasets.comcat_example_catalog_fname)
        >>> catalog.event_count, float(catalog.max_magnitude)
        (829, 5.5)
    """
    if format is not None:
        check_choice("format", format, CATALOG_FORMATS)
    attributes: dict[str, object] = {"name": "observed"}
    reading = Reading(
        encoding=encoding,
        columns=columns,
        day_first=day_first,
        swap_latlon=swap_latlon,
        depth_unit=depth_unit,
    )
    options: tuple[str, ...]
    if isinstance(path, pd.DataFrame):
        origin, attributes["name"] = "the DataFrame", frame_name(path, "observed")
        rows, found, options = rows_of_frame(path, reading), "DataFrame", ("columns",)
    elif is_obspy_catalog(path):
        origin, found, options = "the ObsPy catalog", "ObsPy", ("solution",)
        rows = obspy_rows(path, magnitude_type=magnitude_type, solution=solution)
    else:
        source = table_on_page(open_source(path, encoding))
        file = File(source, format, reading, magnitude_type, solution)
        chosen = format_of(file, OBSERVED)
        rows, origin = chosen.read(file), source.path
        found = rows.format or chosen.name
        options = _FORMATS.get(found, chosen).options
        attributes = {"name": source.stem, "filename": source.path, **rows.attributes}
    record_layout(found, rows.names)

    if "filename" not in attributes and (format or encoding):
        raise InputError(f"{origin} is not a file, so format= and encoding= do not apply")
    if columns and "columns" not in options:
        warn(f"{origin}: {keyword('columns')} has no effect on the format {found}", ignored=True)
    if "solution" not in options and (magnitude_type or solution):
        raise InputError(
            f"{origin}: {keyword('magnitude_type')} and {keyword('solution')} are for QuakeML; a "
            f"table's magnitude is chosen with {keyword('columns', {'magnitude': 'NAME'})}"
        )
    if "solution" in options and depth_unit is None:
        warn_if_kilometres(rows, origin)
    if name is not None:
        attributes["name"] = name
    return observed_catalog(rows, attributes, reading, skip_incomplete=skip_incomplete)
