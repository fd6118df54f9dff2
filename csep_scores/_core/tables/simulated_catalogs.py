"""Simulated catalogs in CSV: pyCSEP's layout and floatCSEP's HERMES layout."""

import numpy as np

from csep_scores._core.errors import check_count, warn
from csep_scores._core.events import Events
from csep_scores._core.parallel import MAX_SIMULATIONS
from csep_scores._core.tables.event_table import (
    CSEP_ORDER,
    Rows,
    checked_columns,
    in_csep_order,
    named_columns,
    read_rows,
)
from csep_scores._core.tables.header import Header
from csep_scores._core.tables.source import PathLike, Where, open_source, refuse
from csep_scores._core.tables.table import Table

_HERMES_ORDER = ("catalog_id", "magnitude", "depth", "latitude", "longitude", "time")


def read_simulated_events(path: PathLike, *, n_cat: int | None = None) -> Events:
    """The events of a catalog-forecast CSV file, sorted by catalog."""
    source = open_source(path)
    return events_of(simulated_rows(Table(source)), source.path, n_cat=n_cat)


def simulated_rows(table: Header) -> Rows:
    return read_rows(table, _layout(table))


def events_of(
    rows: Rows,
    origin: str,
    *,
    n_cat: int | None,
    day_first: bool | None = None,
    swap_latlon: bool = False,
    depth_unit: str | None = None,
) -> Events:
    """The checked events, sorted by catalog."""
    columns = rows.columns
    ids, count = _catalog_numbers(columns["catalog_id"], n_cat, origin, rows.where)
    # A row with nothing but an id marks an empty catalog.
    marker = np.isnan(columns["longitude"])
    if marker.any():
        for role, values in columns.items():
            if role != "catalog_id":
                marker &= np.isnan(values) if values.dtype == float else values == b""
        rows, ids = rows.keep(~marker), ids[~marker]
    checked = checked_columns(
        rows, day_first=day_first, swap_latlon=swap_latlon, depth_unit=depth_unit
    )
    events = Events(**checked, catalog=ids, n_catalogs=count)
    return events.take(np.argsort(ids, kind="stable")) if (ids[1:] < ids[:-1]).any() else events


def _layout(table: Header) -> dict[str, int]:
    if table.names and (table.chosen or not in_csep_order(table)):
        return named_columns(table) | {"catalog_id": table.require("catalog_id")[0]}
    table.width = max(table.width, len(table.first))
    if table.width < 6:
        raise table.error(
            f"rows of {table.width} fields are no catalog forecast; "
            "expected lon, lat, mag, time_string, depth, catalog_id, event_id"
        )
    hermes = not table.names and table.width == 6 and ":" in table.first[5]
    order = _HERMES_ORDER if hermes else CSEP_ORDER[:6]
    return {role: index for index, role in enumerate(order)}


def _catalog_numbers(
    ids: np.ndarray, n_cat: int | None, origin: str, where: Where
) -> tuple[np.ndarray, int]:
    """Each row's catalog, counted from 0, and the number of catalogs."""
    if n_cat is not None:
        n_cat = check_count("n_cat", n_cat, most=MAX_SIMULATIONS)
    if not ids.size:
        if n_cat is None:
            warn(f"{origin}: no rows, so read as 1 empty catalog; pass n_cat= if there are more")
        return ids.astype(np.int64), n_cat or 1
    refuse(
        ~(ids >= 0) | (ids != np.floor(ids)),
        where,
        lambda row: (
            f"the catalog id is {'missing' if np.isnan(ids[row]) else format(ids[row], 'g')}; "
            "a forecast numbers its catalogs 0, 1, 2, ... (is this an observed catalog?)"
        ),
    )
    lowest, highest = ids.min(), ids.max()
    shift = 1 if lowest >= 1 and highest == n_cat else 0
    room = f"n_cat={n_cat}" if n_cat else f"the limit of {MAX_SIMULATIONS:,} catalogs"
    refuse(
        ids >= (n_cat or MAX_SIMULATIONS) + shift,
        where,
        lambda row: f"catalog id {ids[row]:.0f} does not fit {room} (ids start at {lowest:.0f})",
    )
    if n_cat is None:
        n_cat = int(highest) + 1
        if lowest == 1:
            warn(
                f"{origin}: catalog ids run from 1 to {n_cat - 1}; read as {n_cat} catalogs "
                f"of which catalog 0 is empty. If there are {n_cat - 1}, pass n_cat={n_cat - 1}"
            )
    return ids.astype(np.int64) - shift, n_cat
