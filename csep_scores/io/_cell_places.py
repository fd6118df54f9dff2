"""Which cell each row of a table of probabilities or alarms is for."""

import numpy as np
import pandas as pd

from csep_scores._catalogs.event_table import checked_places
from csep_scores._core.cells import Cells, cells_of
from csep_scores._core.checks import refuse
from csep_scores._core.errors import check_choice, warn
from csep_scores._core.regions import Region, cartesian_region, clean
from csep_scores._core.wording import keyword
from csep_scores._tables.columns import plain_name
from csep_scores._tables.header import Header
from csep_scores._tables.kinds import EDGES
from csep_scores.io._file_grids import distinct_rows
from csep_scores.io._model_columns import may_name_rows
from csep_scores.io._region_files import least_spacing, spacings, stated_anchor

POINT = "longitude", "latitude"
# The ways to place a cell: by its edges, a point, or its south-west corner.
PLACES = EDGES, POINT, EDGES[:2]
# As shares of a cell's side. A centre may be rounded, or be that of a tile's projection.
_EDGE_SLACK, _POINT_SLACK = 0.02, 0.1


def _places(table: Header, columns: dict[str, np.ndarray]) -> np.ndarray | None:
    """Rows of a cell's four edges, or of one point in it."""
    roles = next((each for each in PLACES if columns.keys() >= set(each)), None)
    if roles is None:
        return None
    places = np.column_stack([columns[role] for role in roles])
    refuse(np.isnan(places), table.where, "a coordinate is missing")
    lon, lat = checked_places(
        clean(places[:, ::2]), clean(places[:, 1::2]), table.where, table.reading
    )
    return np.stack([lon, lat], axis=2).reshape(places.shape)


def _stated_anchor(table: Header) -> str | None:
    return "origin" if "west" in table.layout else stated_anchor(table)


def _ask_about_order(table: Header, cells: Cells, by_order: np.ndarray) -> None:
    """Raise if an unused column, such as grid_id or x, gives the cells another order."""
    others = table.columns_besides(set(table.layout.values()))
    suspects = {index: name for index, name in others.items() if may_name_rows(name)}
    texts = table.read([], dict.fromkeys(suspects, 40)) if suspects else {}
    values = {
        suspects[index]: pd.to_numeric(
            pd.Series(text).str.decode("ascii", "replace").str.replace(",", "."), errors="coerce"
        ).to_numpy(float)
        for index, text in texts.items()
    }
    for name, numbers in values.items():
        is_in_order = (np.diff(numbers)[np.diff(by_order) > 0] > 0).all()
        if len(np.unique(numbers)) == len(cells) and not (numbers % 1).any() and not is_in_order:
            raise table.error(
                f"does the column {name!r} number the cells? If so pass "
                f"{keyword('columns', {'cell': name})}, with the region's cells numbered from 0. "
                "Otherwise remove it, and the rows are taken in the region's order"
            )
    axes = [next((name for name in values if plain_name(name) == axis), None) for axis in "xy"]
    if axes[0] and axes[1]:
        located = cells.locate(*np.nan_to_num([values[axes[0]], values[axes[1]]], nan=1e3))
        if (located >= 0).all() and (located != by_order).any():
            raise table.error(
                f"are {axes[0]!r} and {axes[1]!r} the cells' places? If so pass "
                f"{keyword('columns', dict(zip(POINT, axes, strict=True)))}"
            )
    has_numbers = any(not (numbers % 1 > 0).any() for numbers in values.values())
    if all(axes) or has_numbers or table.has_shuffled_index():
        warn(f"{table.origin}: each window's rows are taken to be in the order of the region")


def cells_in_region(
    table: Header,
    columns: dict[str, np.ndarray],
    window: np.ndarray,
    region: Region,
    anchor: str | None,
) -> np.ndarray:
    """Each row's cell: by its place, by its number, or by the order of its window's rows."""
    cells, places = cells_of(region), _places(table, columns)
    if places is None:
        cell = columns.get("cell", pd.Series(window).groupby(window).cumcount().to_numpy())
        cause = f"the region has {len(cells):,} cells, numbered from 0, and this row matches none"
        refuse(~np.isin(cell, np.arange(len(cells))), table.where, f"{cause} of them")
        if "cell" not in columns:
            _ask_about_order(table, cells, cell)
        return cell.astype(int)
    cell = cells.locate(*((places[:, :2] + places[:, -2:]) / 2).T)
    refuse(cell < 0, table.where, "this cell lies outside the region")
    bounds = cells.bounds[cell]
    sides = bounds[:, 2:] - bounds[:, :2]

    def differ(stated: np.ndarray, own: np.ndarray, slack: float) -> np.ndarray:
        return (np.abs((stated - own + 180) % 360 - 180) > slack * sides).any(axis=1)

    if places.shape[1] == 4:
        is_other = differ(places[:, :2], bounds[:, :2], _EDGE_SLACK)
        is_other |= differ(places[:, 2:], bounds[:, 2:], _EDGE_SLACK)
    else:
        misfits = {
            "midpoint": differ(places, bounds[:, :2] + sides / 2, _POINT_SLACK),
            "origin": differ(places, bounds[:, :2], _EDGE_SLACK),
        }
        fitting = _stated_anchor(table) or min(misfits, key=lambda each: misfits[each].sum())
        is_other = misfits[fitting]
        # Not an error, since the option may be meant for the region's own file.
        if anchor in misfits.keys() - {fitting} and not is_other.any():
            warn(
                f"{table.origin}: each point is the {fitting} of a cell of the region, and is "
                f"taken for that cell in spite of {keyword('anchor', anchor)}",
                ignored=True,
            )
    refuse(
        is_other,
        table.where,
        lambda row: (
            f"the table's cells are not the region's: this one is not {cells.describe(cell[row])}. "
            f"Leave out {keyword('region')} to evaluate the table on its own cells"
        ),
    )
    return cell


def own_cells(
    table: Header, columns: dict[str, np.ndarray], size: float | None, anchor: str | None
) -> tuple[Region, np.ndarray]:
    """The region of the table's cells, and each row's cell in it."""
    if (places := _places(table, columns)) is None:
        raise table.error(
            f"the table has no columns lon and lat; name them with {keyword('columns')}, or give "
            f"its cells with {keyword('region')}"
        )
    cell, first = distinct_rows(*places.T)
    bounds = places[first]
    if places.shape[1] == 2:
        bounds = _squares_at(table, bounds, size, _stated_anchor(table) or anchor)
    return cartesian_region(bounds, where=lambda index: table.where(first[index])), cell


def _squares_at(
    table: Header, points: np.ndarray, size: float | None, anchor: str | None
) -> np.ndarray:
    check_choice("anchor", anchor or "midpoint", ("midpoint", "origin"))
    steps = spacings(points)
    if size is None and np.inf > max(steps) > 1.001 * min(steps):
        raise table.error(
            f"the cells are {steps[0]:g} degrees apart in longitude and {steps[1]:g} in latitude, "
            f"but must be squares; if they are squares with gaps between them, give "
            f"{keyword('cell_size')}"
        )
    size = size or least_spacing(points, table)
    if anchor is None and np.allclose(points / size, np.round(points / size), rtol=0, atol=1e-3):
        warn(
            f"{table.origin}: the points are taken as the cells' centres. They are whole multiples "
            f"of {size:g} degrees, as corners mostly are; {keyword('anchor', 'origin')} reads them "
            f"as south-west corners, and {keyword('anchor', 'midpoint')} confirms the centres",
            ignored=True,
        )
    corners = points if anchor == "origin" else points - size / 2
    return np.hstack([corners, corners + size])
