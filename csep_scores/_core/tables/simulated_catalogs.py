"""Simulated catalogs in CSV: pyCSEP's layout and floatCSEP's HERMES layout."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from csep_scores._core.sifting import Loader, Scope
from csep_scores._core.tables.event_table import (
    CSEP_ORDER,
    Rows,
    in_csep_order,
    named_columns,
    read_rows,
)
from csep_scores._core.tables.header import Header
from csep_scores._core.tables.large_files import NeedsWholeFile
from csep_scores._core.tables.simulated_rows import Reading, loader_of_rows
from csep_scores._core.tables.table import Table

_HERMES_ORDER = ("catalog_id", "magnitude", "depth", "latitude", "longitude", "time")


def read_simulations(
    table: Header, reading: Reading, scope: Scope
) -> tuple[Loader, dict[str, str]]:
    """The events, of a large file perhaps only those in the scope, and the columns' names."""
    layout = _layout(table)
    names = {role: table.name_of(index) for role, index in layout.items()}
    if isinstance(table, Table) and table.source.large:
        pieces = partial(_pieces, table.layout_alone(), layout, reading.day_first)
        try:
            return loader_of_rows(pieces, table.origin, reading, scope), names
        except NeedsWholeFile as reason:
            table = table.over(table.source.whole(reason))
    return loader_of_rows(lambda: [read_rows(table, layout)], table.origin, reading), names


def _pieces(table: Table, layout: dict[str, int], day_first: bool | None) -> Iterator[Rows]:
    # What a year such as 19.5 or a date such as 01/02/2024 means depends on all the other rows.
    if "year" in layout:
        raise NeedsWholeFile("its years have a column of their own")
    for piece in table.pieces():
        rows = read_rows(piece, layout)
        dates = rows.columns.get("date", rows.columns.get("time"))
        if day_first is None and dates is not None and not _start_with_years(dates):
            raise NeedsWholeFile("its dates do not start with the year; pass day_first=")
        yield rows


def _start_with_years(dates: np.ndarray) -> bool:
    characters = dates.astype("S4").view("u1").reshape(-1, 4)
    not_digits = characters - np.uint8(ord("0")) > 9
    return not not_digits.any() or bool((dates[not_digits.any(axis=1)] == b"").all())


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
