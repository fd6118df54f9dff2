"""The starts and ends of a table's windows, each of which may take several columns."""

import re
from collections.abc import Mapping
from datetime import timedelta
from functools import partial

import numpy as np

from csep_scores._core.checks import refuse
from csep_scores._core.errors import warn
from csep_scores._core.periods import Period, day_text
from csep_scores._core.times import DAY, instants
from csep_scores._tables.columns import CLOCK_PARTS, DATE_PARTS, plain_name, roles_of
from csep_scores._tables.event_times import (
    has_own_zone,
    leading,
    origin_times,
    stated_day_first,
    stated_offset,
)
from csep_scores._tables.header import MISSING, Header
from csep_scores._tables.quantities import utc_offset, without_remark


def _is_clock(cell: str) -> bool:
    return bool(re.match(r"\d\d?:", cell))


def _date_and_clock(table: Header, role: str) -> dict[str, int]:
    """A pair such as start_date and start_time."""
    plain = [plain_name(without_remark(name)[0]) for name in table.free_names]
    for clock, name in enumerate(plain):
        if "time" in name and (day := name.replace("time", "date")) in plain:
            date = plain.index(day)
            if role in (table.roles[date], table.roles[clock]) and _is_clock(table.first_of(clock)):
                return {"date": date, "time": clock}
    return {}


def _parts_of_start(table: Header) -> dict[str, int]:
    """A date with its hour, or a year with its month, and so on."""
    usual = {role: index for index, role in enumerate(roles_of(table.free_names)) if role}
    parts = ["date"] if "date" in usual else leading(DATE_PARTS, usual)
    if parts in (["date"], list(DATE_PARTS)):
        has_clock = "time" in usual and _is_clock(table.first_of(usual["time"]))
        parts += ["time"] if has_clock else leading(CLOCK_PARTS, usual)
    found = {part: usual[part] for part in parts}
    others = [
        i for i, role in enumerate(table.roles) if role == "start" and i not in found.values()
    ]
    # Beside the parts, a column of whole numbers only counts the windows.
    is_stated_otherwise = any(not table.first_of(index).isdigit() for index in others)
    is_chosen = bool(others) and "start" in table.chosen
    return {} if len(found) < 2 or is_stated_otherwise or is_chosen else found


def window_columns(table: Header) -> dict[str, int]:
    """The columns "start" and "end", or their parts such as "start hour"; those that it has."""
    layout: dict[str, int] = {}
    for role in "start", "end":
        parts = _date_and_clock(table, role) or (_parts_of_start(table) if role == "start" else {})
        if parts:
            layout |= {f"{role} {part}": index for part, index in parts.items()}
        elif (index := table.column(role)) is not None:
            layout[role] = index
    return layout


def has_starts(layout: Mapping[str, int]) -> bool:
    return any(role.partition(" ")[0] == "start" for role in layout)


def window_times(
    table: Header,
    columns: Mapping[str, np.ndarray],
    *,
    coarse: bool = False,
    open_ends: bool = False,
) -> dict[str, np.ndarray]:
    """Milliseconds since 1970 for "start", "end" and "issued"; those that the table has.

    With `coarse`, a month is its first day. With `open_ends`, a blank end is infinite.
    """
    parts: dict[str, dict[str, str]] = {}
    for role in columns:
        if (head := role.partition(" ")[0]) in ("start", "end", "issued"):
            parts.setdefault(head, {})[role.rpartition(" ")[2]] = role
    indices = {head: [table.layout[role] for role in own.values()] for head, own in parts.items()}
    every = [index for own in indices.values() for index in own]
    offsets = {head: stated_offset(table, own, every) for head, own in indices.items()}
    whole = {head: columns[head] for head in parts if head in columns}
    day_first = stated_day_first(table, every)
    times = _instants(table, whole, offsets, day_first, coarse=coarse, open_ends=open_ends)
    for head in (head for head in parts if head not in whole):
        is_open = np.zeros(len(columns[next(iter(parts[head].values()))]), bool)
        if open_ends and head == "end":
            is_open = (columns["end date"] == b"") & (columns["end time"] == b"")
        rows = np.flatnonzero(~is_open)
        own = {part: columns[role][rows] for part, role in parts[head].items()}
        where = partial(_where_among, table, rows)
        times[head] = origin_times(own, where, day_first, offsets[head]).value
        if is_open.any():
            times[head] = _with_open_ends(times[head], is_open)
    if times.keys() >= {"start", "end"}:
        refuse(times["end"] <= times["start"], table.where, "the end must follow the start")
        _note_days_between(table, times["start"], times["end"])
    return times


def ends_after(
    table: Header, columns: Mapping[str, np.ndarray], row: int, start: int, length: str | timedelta
) -> int:
    """The end of a row's window. A month or a year follows the calendar of the start's own zone."""
    indices = [index for role, index in table.layout.items() if has_starts({role: index})]
    offset = stated_offset(table, indices)
    texts = columns.get("start", columns.get("start time"))
    if texts is not None and has_own_zone(texts[row : row + 1])[0]:
        offset = (
            utc_offset(re.sub(r".*(?=[+-][\d:]+$)|.+", "UTC", texts[row].decode(), count=1)) or 0
        )
    return (Period.lasting(start + offset, length).end or 0) - offset


def _where_among(table: Header, rows: np.ndarray, index: int) -> str:
    return table.where(int(rows[index]))


def _with_open_ends(stated: np.ndarray, is_open: np.ndarray) -> np.ndarray:
    times = np.full(len(is_open), np.inf)
    times[~is_open] = stated
    return times


def _instants(
    table: Header,
    columns: Mapping[str, np.ndarray],
    offsets: Mapping[str, int],
    day_first: bool | None,
    *,
    coarse: bool,
    open_ends: bool,
) -> dict[str, np.ndarray]:
    """Each distinct text is read once, and all together: any may show whether the day is first."""
    if not columns:
        return {}
    heads, size = list(columns), len(next(iter(columns.values())))
    texts = np.concatenate([*columns.values()])
    distinct, first, codes = np.unique(texts, return_index=True, return_inverse=True)
    is_open = np.isin(distinct.astype(object), [blank.encode() for blank in MISSING]) & open_ends
    is_open &= ~np.isin(distinct, columns.get("start", ()))
    stated = np.flatnonzero(~is_open)

    def where(index: int) -> str:
        column, row = divmod(int(first[stated[index]]), size)
        name = table.name_of(table.layout[heads[column]])
        # Where the times are nearly all that a table has, the line says enough.
        return table.where(row) if "mc" in table.layout else f"{table.where(row)}, in {name}"

    values = instants(
        [text.decode(errors="replace").strip() for text in distinct[stated]],
        where,
        coarse=coarse,
        day_first=day_first,
        has_option=table.reading.has_options,
    )
    values = _with_open_ends(values, is_open) if is_open.any() else values
    is_local = ~has_own_zone(distinct) if any(offsets.values()) else np.zeros(len(distinct), bool)
    by_column = zip(heads, codes.reshape(len(heads), size), strict=True)
    return {head: (values - offsets[head] * is_local)[own] for head, own in by_column}


def _note_days_between(table: Header, starts: np.ndarray, ends: np.ndarray) -> None:
    """Windows of 1 to 7 and 8 to 14 January were likely meant to include their last day."""
    order = np.argsort(starts, kind="stable")
    reached, following = np.maximum.accumulate(ends[order])[:-1], starts[order][1:]
    is_new = np.diff(starts[order]) > 0
    is_short = following - reached == DAY
    if is_short.any() and is_short.sum() >= is_new.sum() / 2:
        end = int(reached[is_short][0])
        warn(
            f"{table.origin}: a window ends on {day_text(end)} and the next starts a day later. An "
            "end is excluded, so the events of the day between them are in no window; to include "
            "it, give the next day as the end",
            ignored=True,
        )
