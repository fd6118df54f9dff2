"""Probabilities and alarms: a row for each cell and window, and a column for each model."""

from csep_scores._tables.columns import role_of
from csep_scores.io._format_table import BY_CELL, File, Format, always


def is_cell_table(file: File) -> bool:
    """Only the names of pyCSEP's proposed layout show it. Other tables need their loader."""
    roles = {*map(role_of, file.header)}
    is_other = roles & {"catalog_id", "rate", "west"} or file.header & {"radius", "radiuskm"}
    # A catalog may give each event's probability of being a mainshock, but then has its magnitude.
    lists_events = "magnitude" in roles and "alarmscore" not in file.header and "time" in roles
    states = file.header & {"probability", "alarmscore"}
    return bool({"longitude", "latitude"} <= roles and states and not (is_other or lists_events))


def may_list_cells(file: File) -> bool:
    """Whether a table has places, and nothing that would make its rows events."""
    roles = set(file.table.roles if file.source.kind == "text" else ())
    return {"longitude", "latitude"} <= roles and not roles & {"magnitude", "catalog_id", "depth"}


FORMATS = [
    Format("cell-table", BY_CELL, "text", lambda file: file.any_table, is_cell_table, always)
]
