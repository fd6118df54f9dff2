"""`load_region`: the testing regions by name, and regions from files."""

import os
import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import csep
import numpy as np
from csep.core.regions import CartesianGrid2D, QuadtreeGrid2D
from numpy.typing import ArrayLike

from csep_scores._catalogs.event_table import check_coordinates
from csep_scores._core.checks import refuse
from csep_scores._core.errors import InputError, check_choice, warn
from csep_scores._core.files import as_path
from csep_scores._core.lattice import Lattice
from csep_scores._core.regions import (
    MAX_CELLS,
    Region,
    cartesian_region,
    clean,
    own_copy,
    quadtree_region,
)
from csep_scores._core.wording import keyword
from csep_scores._tables.columns import CENTRE_WORDS
from csep_scores._tables.header import Header
from csep_scores._tables.kinds import EDGES, REGION, Reading
from csep_scores._tables.opening import open_text
from csep_scores._tables.quantities import words_of
from csep_scores._tables.source import PathLike, Source, open_source
from csep_scores._tables.table import Table
from csep_scores.io._file_grids import region_of, whole_flags
from csep_scores.io._format_table import (
    GRIDDED,
    OBSERVED,
    SIMULATED,
    File,
    format_of,
    formats_of,
    record_layout,
)
from csep_scores.io._formats.forecast_tables import magnitude_columns
from csep_scores.io._formats.json_catalogs import parse_json
from csep_scores.io._outlines import (
    cells_inside,
    geojson_outline,
    looks_like_outline,
    mostly_apart,
    outline_through,
)

# Our name: pyCSEP's function, its name for the region, and the file that it reads.
_SHIPPED = {
    "california": ("california_relm_region", "relm-california", "csep-forecast-template-M5.xml"),
    "california-collection": (
        "california_relm_collection_region",
        "relm-california-collection",
        "RELMCollectionArea.dat",
    ),
    "california-quadtree": (
        "california_quadtree_region",
        "california-quadtree",
        "california_qk_zoom=12.txt",
    ),
    "italy": ("italy_csep_region", "csep-italy", "forecast.italy.M5.xml"),
    "italy-collection": (
        "italy_csep_collection_region",
        "csep-italy-collection",
        "italy.collection.nodes.dat",
    ),
    "new-zealand": ("nz_csep_region", "csep-nz", "nz.testing.nodes.dat"),
    "new-zealand-collection": (
        "nz_csep_collection_region",
        "csep-nz-collection",
        "nz.collection.nodes.dat",
    ),
}
REGION_NAMES = (*_SHIPPED, "global")
_GLOBAL_CELL_SIZES = {"global": 1.0, "global-region": 0.1}


def load_region(
    name_or_path: PathLike | Region,
    *,
    magnitudes: ArrayLike | None = None,
    cell_size: float | None = None,
    anchor: str | None = None,
    swap_latlon: bool = False,
    encoding: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    group: str | None = None,
) -> Region:
    """A testing region by its name, or the cells of a file.

    Args:
        name_or_path: One of `REGION_NAMES`; the name of a pyCSEP function such as
            ``"nz_csep_region"``; a gridded forecast file; a file of cells, points or quadkeys;
            an outline, as vertices or in GeoJSON; JSON with `origins` and `dh`; or a pyCSEP
            region, which is copied.
        magnitudes: The lower edges of the magnitude bins; by default those of a forecast file.
        cell_size: The cells' side in degrees, for ``"global"`` (1 by default), for an outline
            (0.1 by default) and for a file of points (by default their least spacing).
        anchor: What a file of points lists: each cell's ``"midpoint"``, as pyCSEP's node files
            do; its ``"origin"``, the south-west corner, as floatCSEP assumes; or the vertices of
            an ``"outline"``, which gives the cells whose centres lie inside.
        swap_latlon: Whether the file has latitudes where longitudes belong, and the reverse.
        encoding: The encoding of text that has no byte-order mark; by default UTF-8.
        columns: The name of a quantity's column, where it is unusual, as in
            ``{"longitude": "x", "latitude": "y"}``.
        group: The group to read from an HDF5 file that holds several forecasts.

    Returns:
        A pyCSEP `CartesianGrid2D` or `QuadtreeGrid2D`.

    Raises:
        InputError: If the name is unknown, or the file unreadable or ambiguous.

    Example:
        >>> region = load_region("california", magnitudes=[4.95, 5.95])
        >>> region.num_nodes, region.dh
        (7682, 0.1)
    """
    if isinstance(name_or_path, CartesianGrid2D | QuadtreeGrid2D):
        return own_copy(name_or_path, magnitudes)
    if anchor is not None:
        check_choice("anchor", anchor, ("midpoint", "origin", "outline"))
    if cell_size is not None and (isinstance(cell_size, str) or not 0 < cell_size <= 180):
        raise InputError(f"cell_size must be above 0 and at most 180 degrees, not {cell_size!r}")
    if isinstance(name_or_path, str):
        key = _key(name_or_path)
        if (swap_latlon or columns or group) and not os.path.exists(as_path(name_or_path)):
            given = "swap_latlon" if swap_latlon else "columns" if columns else "group"
            warn(f"{keyword(given)} has no effect on a region that is not a file", ignored=True)
        if key in _GLOBAL_CELL_SIZES:
            return own_copy(_global(cell_size or _GLOBAL_CELL_SIZES[key]), magnitudes)
        for name, (function, own_name, _) in _SHIPPED.items():
            if key in (name, _key(function), own_name):
                if cell_size not in (None, getattr(_shipped(name), "dh", None)):
                    raise InputError(
                        f"the region {name!r} has fixed cells; leave out {keyword('cell_size')}"
                    )
                return own_copy(_shipped(name), magnitudes)
        if not os.path.exists(as_path(name_or_path)):
            raise InputError(
                f"{name_or_path!r} is neither a file nor a region: {', '.join(REGION_NAMES)}"
            )
    source = open_source(name_or_path, encoding, in_pieces=True)
    reading = Reading(encoding=encoding, columns=columns, swap_latlon=swap_latlon)
    file = File(source, None, reading, group=group)
    if source.kind == "json":
        file.note_idle_options(formats_of(OBSERVED)["json"])
    if source.kind == "json" and (listed := _cells_in_json(source, swap_latlon)) is not None:
        record_layout("cells in JSON", {})
        region = cartesian_region(listed)
    elif source.kind == "json":
        record_layout("an outline in GeoJSON", {})
        cells = cells_inside(geojson_outline(source, swap_latlon), cell_size, source.path)
        region = cartesian_region(cells)
    elif source.kind == "text" and lists_only_cells(file.table):
        table = open_text(open_source(name_or_path) if source.large else source, REGION, reading)
        region = _listed_region(table, cell_size, anchor, swap_latlon)
    else:
        found = format_of(file, GRIDDED, SIMULATED)
        if found.holds == SIMULATED:
            raise source.error("the file lists events, not the cells of a region")
        file.note_idle_options(found)
        grid = found.read(file)
        record_layout(found.name, grid.names)
        region = grid.region(swap_latlon)
    return own_copy(region, magnitudes, source.stem)


def _key(name: str) -> str:
    return re.sub("[ _]", "-", name.strip().lower())


def _squares(corners: np.ndarray, size: float) -> np.ndarray:
    return np.hstack([corners, corners + size])


@lru_cache(maxsize=len(_SHIPPED))
def _shipped(name: str) -> Region:
    _, own_name, filename = _SHIPPED[name]
    path = Path(csep.__file__).parent / "artifacts" / "Regions" / filename
    if name == "california-quadtree":
        return quadtree_region(path.read_text().split(), name=own_name)
    if path.suffix == ".xml":
        # Only the cells are wanted: parsing the 300,000 empty bins would take the time.
        pairs = re.findall(rb"<cell lat='([^']+)' lon='([^']+)'", path.read_bytes())
        midpoints = np.array([(float(lon), float(lat)) for lat, lon in pairs])
    else:
        midpoints = np.loadtxt(path)
    return cartesian_region(_squares(midpoints - 0.05, 0.1), name=own_name)


def _global(size: float) -> Region:
    rows = round(180 / size)
    if 2 * rows**2 > MAX_CELLS:
        raise InputError(
            f"{keyword('cell_size', size)} gives more cells than the limit of {MAX_CELLS:,}"
        )
    if abs(rows * size - 180) > 1e-6:
        raise InputError(f"{keyword('cell_size', size)} does not divide 180 degrees")
    steps = np.arange(2 * rows, dtype=float)[:, None] * size
    west, south = steps - 180, steps[:rows] - 90
    lattice = Lattice(_squares(west, size), _squares(south, size), by_columns=True)
    return cartesian_region(lattice, name="global")


def lists_only_cells(table: Table) -> bool:
    if not table.names:
        return sum(map(bool, table.first)) <= 2 and bool(table.first[0])
    return not magnitude_columns(table) and not {"rate", "magnitude", "time"} & set(table.roles)


def _listed_region(
    table: Table, size: float | None, anchor: str | None, swap_latlon: bool
) -> Region:
    if not table.first:
        raise table.error("the file lists no cells")
    roles: tuple[str, ...]
    if "quadkey" in table.roles or sum(map(bool, table.first)) == 1:
        format, roles = "quadkeys", ("quadkey",)
    elif "east" in table.roles:
        format, roles = "cells by their edges", EDGES
    elif "west" in table.roles:
        format, roles = "cells by their corners", ("west", "south")
    else:
        anchor = anchor or stated_anchor(table)
        format, roles = f"points, as {anchor}", ("longitude", "latitude")
    roles += ("flag",) if "flag" in table.roles else ()
    indices = table.require(*roles) if any(table.roles) else range(len(roles))
    table.use(dict(zip(roles, indices, strict=True)))
    record_layout(format, table.names_by_role(table.layout))
    columns = table.take()
    flags = whole_flags(columns.pop("flag"), table.where) if "flag" in columns else None
    if "quadkey" in columns:
        return region_of(columns["quadkey"], table.where, swap_latlon, flags)
    cells = np.column_stack([*columns.values()])
    refuse(~np.isfinite(cells), table.where, "a coordinate is missing")
    if "longitude" in columns and anchor == "outline":
        vertices = clean(cells[:, ::-1] if swap_latlon else cells)
        check_coordinates(vertices[:, 0], vertices[:, 1], table.where, swap_latlon)
        outline = outline_through(vertices, table.origin)
        return cartesian_region(cells_inside(outline, size, table.origin))
    if "longitude" in columns:
        cells = _cells_at(clean(cells), table, size, anchor)
    elif "east" not in columns:
        cells = _squares(clean(cells), size or least_spacing(clean(cells), table))
    return region_of(cells, table.where, swap_latlon, flags)


def stated_anchor(table: Header) -> str | None:
    """As a name such as "lon_center" states it."""
    names = [
        name for name, role in zip(table.names, table.roles, strict=True) if role == "longitude"
    ]
    return "midpoint" if any(words_of(name) & {*CENTRE_WORDS} for name in names) else None


def _cells_in_json(source: Source, swap_latlon: bool) -> np.ndarray | None:
    """The arguments of pyCSEP's `from_origins`; None for any other content."""
    content = parse_json(source)
    if not isinstance(content, dict) or not content.keys() >= {"origins", "dh"}:
        return None
    try:
        origins, size = np.array(content["origins"], float), float(content["dh"])
    except (TypeError, ValueError):
        origins, size = np.zeros(0), 0
    if origins.shape[1:] != (2,) or not np.isfinite(origins).all() or not size > 0:
        raise source.error("'origins' must be pairs of longitude and latitude, and 'dh' positive")
    origins = origins[:, ::-1] if swap_latlon else origins
    return clean(_squares(origins, size))


def spacings(points: np.ndarray) -> list[float]:
    """The least step in each coordinate, also across the date line; infinite if there is none."""
    axes = [np.unique(axis) for axis in points.T]
    steps = [np.diff(axis, append=axis[0] + 360) if len(axis) > 1 else axis[:0] for axis in axes]
    return [float(clean(own[own > 1e-9].min(initial=np.inf))) for own in steps]


def least_spacing(points: np.ndarray, table: Header) -> float:
    if np.isinf(least := min(spacings(points))):
        raise table.error(
            f"the cell size cannot be inferred from a single point; pass {keyword('cell_size')}"
        )
    return least


def _cells_at(
    points: np.ndarray, table: Table, size: float | None, anchor: str | None
) -> np.ndarray:
    """One cell for each point."""
    size_is_given = size is not None
    if size is None and (anchor is not None or len(points) >= 3):
        size = least_spacing(points, table)
    if size and len(points) >= 3 and looks_like_outline(points, size, size_is_given):
        raise table.error(
            "the points look like an outline, not a list of cells; pass "
            f"{keyword('anchor', 'outline')} for the cells inside it. If they are cells, list "
            "their corners under the header lon_min,lat_min"
        )
    if anchor is None or size is None:
        raise table.error(
            "the points may be the cells' midpoints, as in pyCSEP's node files, or their "
            f"south-west corners, as floatCSEP reads them; pass {keyword('anchor', 'midpoint')} "
            f"or {keyword('anchor', 'origin')} (or {keyword('anchor', 'outline')} if they are the "
            "vertices of a polygon)"
        )
    if len(points) >= 3 and mostly_apart(points, size):
        warn(
            f"{table.origin}: most of the {len(points)} cells of {size:g} degrees touch no other; "
            f"if the points are the vertices of a polygon, pass {keyword('anchor', 'outline')}"
        )
    corners = points - size / 2 if anchor == "midpoint" else points
    return _squares(corners, size)
