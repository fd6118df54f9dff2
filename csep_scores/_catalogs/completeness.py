"""A completeness magnitude that varies in time, stored as the periods in which it is raised."""

import os
import re
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from csep_scores._core.cells import as_typed, bin_of
from csep_scores._core.checks import refuse
from csep_scores._core.errors import InputError
from csep_scores._core.events import Events
from csep_scores._core.files import StrPath
from csep_scores._core.periods import Period
from csep_scores._core.times import DAY
from csep_scores._core.wording import keyword
from csep_scores._tables.columns import plain_name
from csep_scores._tables.header import Header
from csep_scores._tables.kinds import COMPLETENESS, Reading
from csep_scores._tables.opening import open_table
from csep_scores._tables.quantities import words_of
from csep_scores._tables.window_times import has_starts, window_columns, window_times

GivenCompleteness: TypeAlias = StrPath | pd.DataFrame | None

# Helmstetter et al. (2006): t days after a magnitude M, completeness is M - 4.5 - 0.75 log10(t).
_DROP, _SLOPE = 4.5, 0.75
# As in pyCSEP, the formula holds until it has fallen to this magnitude.
_BACKGROUND = 2.5
_AS_IT_IS = Reading(has_options=False)
_WORDS_OF_ENDS = {"end", "to", "until", "stop", "finish", "duration", "length"}
_DATE = re.compile(r"\d{4}[-/]\d|\d\d?[-/.]\d\d?[-/.]\d|\d\d? \w{3,9} \d{4}|\w{3,9} \d\d?, \d{4}")


def _recovery(mainshock: np.ndarray, magnitude: np.ndarray | float) -> np.ndarray:
    """The milliseconds after a mainshock until events of a magnitude are all recorded."""
    return DAY * 10 ** ((mainshock - _DROP - np.maximum(magnitude, _BACKGROUND)) / _SLOPE)


@dataclass(frozen=True, eq=False)
class Completeness:
    """A magnitude bin counts only while its lower edge is at or above the completeness.

    Leaving out whole bins needs no assumption about the magnitudes within a bin.

    Attributes:
        starts: The starts of the periods of raised completeness, in milliseconds and in order.
        ends: The ends of those periods, which may be infinite.
        magnitudes: The completeness in each or, if `after_mainshocks`, the mainshock's magnitude.
    """

    starts: np.ndarray
    ends: np.ndarray
    magnitudes: np.ndarray
    after_mainshocks: bool

    def __repr__(self) -> str:
        """The full content, since the cache key is made from it."""
        spells = np.column_stack([self.starts, self.ends, self.magnitudes]).tolist()
        return f"Completeness({spells}, after_mainshocks={self.after_mainshocks})"

    @classmethod
    def after(cls, events: Events, mainshock_magnitude: float) -> "Completeness":
        """The completeness after each mainshock among these events, which are in time order."""
        large = events.take(as_typed(events.magnitude) >= mainshock_magnitude)
        starts, magnitudes = large.origin_time.astype(float), as_typed(large.magnitude)
        return cls(starts, starts + _recovery(magnitudes, _BACKGROUND), magnitudes, True)

    def _recovered(self, spell: int | slice, magnitude: np.ndarray | float) -> np.ndarray:
        """The time from which a magnitude is complete again."""
        start, own = self.starts[spell], self.magnitudes[spell]
        if self.after_mainshocks:
            return start + _recovery(own, magnitude)
        return np.where(magnitude < own - 1e-6, self.ends[spell], start)

    def during(self, period: Period, lowest_edge: float) -> "Completeness":
        """Only the periods of raised completeness that overlap this period."""
        low, high = period.limits
        ends = self._recovered(slice(None), lowest_edge)
        own = (self.starts < high) & (ends > np.maximum(low, self.starts))
        # A table's next row may come later, and must then change nothing for this period.
        ends = np.minimum(self.ends[own], high)
        return replace(self, starts=self.starts[own], ends=ends, magnitudes=self.magnitudes[own])

    def hides(self, events: Events, edges: np.ndarray) -> np.ndarray:
        """A mask of the events whose bin is incomplete; with no bins, whose own magnitude is."""
        order = np.argsort(events.origin_time, kind="stable")
        times, magnitudes = events.origin_time[order], as_typed(events.magnitude[order])
        if np.isfinite(edges[0]):
            bins = bin_of(magnitudes, edges)
            magnitudes = np.where((bins >= 0) & ~np.isnan(magnitudes), edges[bins], np.inf)
        # A mainshock does not hide itself.
        firsts = np.searchsorted(times, self.starts, "right" if self.after_mainshocks else "left")
        lasts = np.searchsorted(times, self.ends)
        hidden = np.zeros(len(events), bool)
        for spell in np.flatnonzero(lasts > firsts).tolist():
            rows = slice(firsts[spell], lasts[spell])
            hidden[order[rows]] |= times[rows] < self._recovered(spell, magnitudes[rows])
        return hidden

    def complete_shares(self, period: Period, edges: np.ndarray) -> np.ndarray:
        """The share of the period in which each magnitude bin is complete."""
        low, high = period.limits
        shares = np.ones(len(edges))
        for index, edge in enumerate(edges):
            ends = np.clip(self._recovered(slice(None), edge), low, high)
            # Spells may overlap: each adds only what lies beyond all earlier ones.
            reached = np.maximum.accumulate(np.append(low, ends))[:-1]
            hidden = np.maximum(ends - np.maximum(self.starts, reached), 0).sum()
            shares[index] = max(1 - hidden / (high - low), 0)
        return shares


def completeness_of(
    given: GivenCompleteness,
    mainshock_magnitude: float | None,
    events: Events,
    reading: Reading = _AS_IT_IS,
) -> Completeness | None:
    """The completeness that the user's options and all the observed events give."""
    if isinstance(given, str) and given.lower() == "helmstetter":
        least = 5.0 if mainshock_magnitude is None else mainshock_magnitude
        if not np.isfinite(least):
            raise InputError(f"{keyword('mainshock_magnitude')} must be a magnitude, not {least}")
        return Completeness.after(events, least)
    if mainshock_magnitude is not None:
        raise InputError(
            f"{keyword('mainshock_magnitude')} needs {keyword('completeness', 'helmstetter')}"
        )
    if given is None:
        return None
    if isinstance(given, pd.DataFrame):
        has_start = "start" in COMPLETENESS.roles_of([*map(str, given)])
        if isinstance(given.index, pd.DatetimeIndex) and not has_start:
            given = given.rename_axis("start")
        return _from_table(open_table(given, COMPLETENESS, replace(reading, encoding=None)))
    if not isinstance(given, str | os.PathLike) or not os.path.isfile(given):
        raise InputError(
            f"{keyword('completeness')} takes 'helmstetter', or a table of times and magnitudes; "
            f"{given} is no such table or file. For one magnitude at all times, use "
            f"{keyword('min_magnitude')}"
        )
    return _from_table(open_table(given, COMPLETENESS, reading))


def _from_table(table: Header) -> Completeness:
    """A row holds from its start to its end or, with no such column, to the next row's start."""
    layout, mc = window_columns(table), table.column("mc")
    if mc is None or not has_starts(layout):
        raise table.error(
            "a table of completeness needs rows under the columns start and mc, and optionally "
            f"end; it has {', '.join(table.names)}"
        )
    _ask_about_others(table, layout, mc)
    table.use(layout | {"mc": mc})
    columns = table.take()
    magnitudes = as_typed(columns["mc"])
    cause = "the magnitude is missing or is not a plausible magnitude"
    refuse(~(np.abs(magnitudes) <= 15), table.where, cause)
    if "start" in layout and plain_name(table.names[layout["start"]]).endswith("year"):
        years = [re.sub(rb"^(\d{4})(\.0*)?$", rb"\1-01-01", year) for year in columns["start"]]
        columns["start"] = np.array(years)
    times = window_times(table, columns, open_ends=True)
    order = np.argsort(times["start"], kind="stable")
    starts = times["start"][order].astype(float)
    if "end" in times:
        return Completeness(starts, times["end"][order].astype(float), magnitudes[order], False)
    if (repeated := np.diff(starts) == 0).any():
        raise InputError(f"{table.where(order[repeated.argmax() + 1])}: this time appears twice")
    return Completeness(starts, np.append(starts[1:], np.inf), magnitudes[order], False)


def _ask_about_others(table: Header, layout: dict[str, int], mc: int) -> None:
    """An unused column might be the end of each row's period, or the true completeness."""
    has_end = any(role.startswith("end") for role in layout)
    for index, name in table.columns_besides({*layout.values(), mc}).items():
        first = table.first_of(index)
        if not COMPLETENESS.matters(name, first):
            continue
        if not has_end and (_DATE.match(first) or words_of(name) & _WORDS_OF_ENDS):
            raise table.error(
                f"the column {name!r} holds times. If each row applies until that time, call the "
                "column end and write dates such as 2019-07-06; otherwise remove it"
            )
        if "mc" in words_of(name) and plain_name(table.names[mc]).startswith("mag"):
            raise table.error(
                f"is {table.names[mc]!r} or {name!r} the completeness? Rename the right one to mc"
            )
