"""Probabilities and alarms: a row for each cell and window, and a column for each model."""

from csep_scores._tables.columns import plain_name, role_of
from csep_scores._tables.quantities import without_remark
from csep_scores.io._format_table import BY_CELL, File, Format, always


def stated_by(file: File) -> set[str]:
    """Which of "probability" and "alarmscore" the header has, with or without a unit."""
    names = {plain_name(without_remark(name)[0]) for name in file.names}
    return names & {"probability", "alarmscore"}


def is_cell_table(file: File) -> bool:
    """Only the names of pyCSEP's proposed layout show it. Other tables need their loader."""
    roles, states = {*map(role_of, file.names), *(file.reading.columns or ())}, stated_by(file)
    has_radius = any(plain_name(name).startswith("radius") for name in file.names)
    is_other = roles & {"catalog_id", "rate", "west", "radius"} or has_radius
    # A catalog may give each event's probability of being a mainshock, but then has its magnitude.
    lists_events = "magnitude" in roles and "alarmscore" not in states and "time" in roles
    return bool({"longitude", "latitude"} <= roles and states and not (is_other or lists_events))


def may_list_cells(file: File) -> bool:
    """Whether a table has places, and rates or else nothing that would make its rows events."""
    roles = set(file.table.roles if file.source.kind == "text" else ())
    has_no_events = "rate" in roles or not roles & {"magnitude", "depth"}
    return {"longitude", "latitude"} <= roles and "catalog_id" not in roles and has_no_events


FORMATS = [Format("cell-table", BY_CELL, "text", lambda file: file.source, is_cell_table, always)]
