"""`load_catalog`: from a file of any known format to a pyCSEP catalog."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd
from csep.core.catalogs import CSEPCatalog

from csep_scores._catalogs.event_table import Rows
from csep_scores._catalogs.observed_rows import observed_catalog, observed_rows
from csep_scores._catalogs.obspy_events import is_obspy_catalog, obspy_rows
from csep_scores._core.errors import InputError, check_choice, warn
from csep_scores._core.wording import how_to_give, keyword
from csep_scores._tables.frames import FrameTable, frame_name
from csep_scores._tables.source import PathLike, Source, open_source
from csep_scores.io._catalog_tables import LAYOUTS, read_catalog_table, table_on_page
from csep_scores.io._json import features_of, parse_json, read_geojson, read_pycsep_json
from csep_scores.io._ndk import read_ndk
from csep_scores.io._quakeml import read_quakeml, warn_if_kilometres
from csep_scores.io._trace import record_layout
from csep_scores.io._ucerf3 import read_ucerf3_catalog

if TYPE_CHECKING:
    from obspy.core.event import Catalog

_KINDS = dict.fromkeys([*LAYOUTS, "ndk"], "text")
_KINDS |= {"json": "json", "geojson": "json", "quakeml": "xml", "ucerf3": "binary"}
CATALOG_FORMATS = tuple(_KINDS)
_WITH_SOLUTIONS = ("quakeml", "ObsPy")
_WITHOUT_NAMES = (*_WITH_SOLUTIONS, "json", "ndk", "ucerf3", "ingv_emrcmt")


@dataclass(frozen=True)
class _Content:
    format: str
    rows: Rows
    stated: Mapping[str, object] = field(default_factory=dict)


def load_catalog(
    path: "PathLike | pd.DataFrame | Catalog",
    *,
    name: str | None = None,
    format: str | None = None,
    day_first: bool | None = None,
    swap_latlon: bool = False,
    encoding: str | None = None,
    columns: Mapping[str, str] | None = None,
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
            several would fit, as in ``{"magnitude": "ML"}``.
        skip_incomplete: Whether to leave out, with a warning, events that have no magnitude or
            epicentre. By default they are an error.
        depth_unit: "km", "m", "ft" or "mi". By default the unit that the format or the header
            states; else kilometres, or metres (with a warning) if many depths exceed 800.
        magnitude_type: For QuakeML and ObsPy, the type to take, such as "Mw", or several in
            order of preference. By default each event's preferred magnitude.
        solution: For the same, whether to take the "first" or the "last" of several origins or
            magnitudes where an event prefers none. By default that is an error.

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
    if isinstance(path, pd.DataFrame):
        origin, attributes["name"] = "the DataFrame", frame_name(path, "observed")
        content = _Content("DataFrame", observed_rows(FrameTable(path), columns or {}))
    elif is_obspy_catalog(path):
        origin = "the ObsPy catalog"
        rows = obspy_rows(path, magnitude_type=magnitude_type, solution=solution)
        content = _Content("ObsPy", rows)
    else:
        source = open_source(path, encoding)
        origin = source.path
        content = _read(source, format, columns or {}, magnitude_type, solution)
        attributes = {"name": source.stem, "filename": source.path, **content.stated}
    record_layout(content.format, content.rows.names)
    if content.format in ("DataFrame", "ObsPy") and (format or encoding):
        raise InputError(f"{origin} is no file, so it has no format or encoding")
    if columns and content.format in _WITHOUT_NAMES:
        warn(
            f"{origin}: {keyword('columns')} has no effect on the format {content.format}",
            ignored=True,
        )
    if content.format not in _WITH_SOLUTIONS and (magnitude_type or solution):
        raise InputError(
            f"{origin}: {keyword('magnitude_type')} and {keyword('solution')} are for QuakeML; a "
            f"table's magnitude is chosen with {keyword('columns', {'magnitude': 'NAME'})}"
        )
    if content.format in _WITH_SOLUTIONS and depth_unit is None:
        warn_if_kilometres(content.rows, origin)
    if name is not None:
        attributes["name"] = name
    return observed_catalog(
        content.rows,
        attributes,
        day_first=day_first,
        swap_latlon=swap_latlon,
        depth_unit=depth_unit,
        skip_incomplete=skip_incomplete,
    )


def _read(
    source: Source,
    format: str | None,
    columns: Mapping[str, str],
    magnitude_type: str | Sequence[str] | None,
    solution: str | None,
) -> _Content:
    if source.kind == "hdf5":
        raise source.error(f"HDF5 holds no catalog; {how_to_give('a forecast')}")
    if source.kind in ("text", "xml"):
        source = table_on_page(source)
    if format is not None and _KINDS[format] != source.kind:
        raise source.error(
            f"the content is {source.kind}, which {keyword('format', format)} is not"
        )
    if source.kind == "json":
        content = parse_json(source)
        if (features := features_of(content)) is not None:
            return _Content("geojson", read_geojson(source, features, columns))
        return _Content("json", *read_pycsep_json(source, content))
    if source.kind == "xml":
        return _Content("quakeml", read_quakeml(source, magnitude_type, solution))
    if source.kind == "binary":
        return _Content("ucerf3", read_ucerf3_catalog(source))
    if format == "ndk" or (format is None and b"\nCENTROID:" in source.data[:2000]):
        return _Content("ndk", read_ndk(source))
    return _Content(*read_catalog_table(source, format, columns))
