"""The observed events of count forecasts, and whether the catalog can be trusted to hold them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from csep_scores._catalogs.observed import ObservedCatalog
from csep_scores._core.cells import ON_EDGE, as_typed, unit_vectors
from csep_scores._core.errors import warn
from csep_scores._core.periods import Period
from csep_scores._core.times import DAY, to_epoch
from csep_scores._core.wording import counted, keyword
from csep_scores._forecasts.count import CountForecast
from csep_scores._forecasts.count_statements import Statements
from csep_scores._sphere.areas import Area

# An event of the mainshock's size this soon after a window's start is the mainshock.
_MAINSHOCK_MILLISECONDS, _MAINSHOCK_MAGNITUDES = 60_000, 0.5
# A large event that lies further back is not a forecast's mainshock.
_LONGEST_SEQUENCE = 10 * 365 * DAY
# With no mainshock stated, an event from this magnitude may be one.
_LARGE = 5.0
# With so many events, a catalog's smallest shows where it was cut.
_MANY_EVENTS = 30


class AreaEvents:
    """A catalog that is searched by area. `tolerance` lowers every limit on the magnitude."""

    def __init__(self, catalog: ObservedCatalog, tolerance: float) -> None:
        self.catalog, events = catalog, catalog.events
        usable = np.isfinite(events.longitude + events.latitude + events.magnitude)
        if not usable.all():
            warn(f"{(~usable).sum()} observed events have no place or magnitude", ignored=True)
        self.events = events.take(usable & catalog.kept)
        self._magnitudes = as_typed(self.events.magnitude) + tolerance + ON_EDGE
        self._in_area: dict[Area, np.ndarray] = {}

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(unit_vectors(self.events.longitude, self.events.latitude))

    def within(self, area: Area, period: Period) -> np.ndarray:
        """The events' indices, in time order."""
        if area not in self._in_area:
            chord = 2 * np.sin(area.reach / 2) + 1e-9
            near = np.array(
                self._tree.query_ball_point(area.vector, chord, return_sorted=True), int
            )
            holds = area.holds(self.events.longitude[near], self.events.latitude[near])
            self._in_area[area] = near[holds].astype(np.int32)
        times, found = period.rows(self.events.origin_time), self._in_area[area]
        return found[slice(*np.searchsorted(found, [times.start, times.stop]))]

    def _are_mainshocks(self, forecast: CountForecast, events: np.ndarray) -> np.ndarray:
        if forecast.mainshock_magnitude is None:
            return np.zeros(len(events), bool)
        return self.events.magnitude[events] >= forecast.mainshock_magnitude - _MAINSHOCK_MAGNITUDES

    def _without_mainshock(
        self, forecast: CountForecast, events: np.ndarray, start: int
    ) -> np.ndarray:
        """Drop the mainshock, which a window that starts at its rounded time would hold."""
        if not len(events):
            return events
        largest = events[self.events.magnitude[events].argmax()]
        if forecast.mainshock_magnitude is None:
            suspects = [largest] if self.events.magnitude[largest] >= _LARGE else []
            longest = _MAINSHOCK_MILLISECONDS
        else:
            suspects, longest = list(events[self._are_mainshocks(forecast, events)]), DAY
        if not suspects or (delay := self.events.origin_time[suspects[0]] - start) >= longest:
            return events
        if self._earlier_mainshocks(forecast, start).size:
            return events
        if forecast.mainshock_magnitude is not None and delay < _MAINSHOCK_MILLISECONDS:
            warn("the mainshock lies at the very start of a window, and is not counted")
            return events[events != suspects[0]]
        when = Period(start + int(delay)).texts[0][:19]
        warn(
            f"the M{self.events.magnitude[suspects[0]]:.1f} of {when} is counted. If it is the "
            "mainshock, let the windows start after it",
            ignored=True,
        )
        return events

    def counts(self, forecast: CountForecast, rows: Statements) -> tuple[np.ndarray, np.ndarray]:
        """The count of each of these rows of a forecast, and the events that count in any."""
        start = int(rows["start"].min())
        events = self.within(forecast._area, Period(start, int(rows["end"].max())))
        events = events[self._magnitudes[events] >= rows["min_magnitude"].min()]
        events = self._without_mainshock(forecast, events, start)
        times = self.events.origin_time[events]
        magnitudes, counts = self._magnitudes[events], np.zeros(len(rows), int)
        first, last = np.searchsorted(times, [rows["start"], rows["end"]]).tolist()
        is_counted = np.zeros(len(events), bool)
        limits = zip(rows["min_magnitude"].tolist(), rows["max_magnitude"].tolist(), strict=True)
        for row, (lowest, highest) in enumerate(limits):
            if (during := magnitudes[first[row] : last[row]]).size:
                inside = (during >= lowest) & (during < highest)
                counts[row] = np.count_nonzero(inside)
                is_counted[first[row] : last[row]] |= inside
        return counts, events[is_counted]

    def _earlier_mainshocks(self, forecast: CountForecast, start: int) -> np.ndarray:
        earlier = self.within(forecast._area, Period(start - _LONGEST_SEQUENCE, start))
        return earlier[self._are_mainshocks(forecast, earlier)]

    def completeness(self, forecast: CountForecast, period: Period) -> float:
        """As stated for the period's start; higher just after a mainshock in the catalog."""
        start = period.start or 0
        stated = -np.inf if forecast.completeness is None else forecast.completeness
        if forecast._recovery is None or forecast.mainshock_magnitude is None:
            return stated
        slope, drop, decay = forecast._recovery
        times = self.events.origin_time[self._earlier_mainshocks(forecast, start)]
        days = (start - times[-1]) / DAY if len(times) else np.inf
        early = slope * forecast.mainshock_magnitude - drop - decay * min(np.log10(days), 9)
        return max(stated, min(early, forecast.mainshock_magnitude))

    def warn_of_gaps(self, rows: pd.DataFrame, until: int | None) -> None:
        """Warn if the catalog's events do not seem to cover the periods and magnitudes."""
        times = self.events.origin_time
        if not len(times):
            warn("the catalog holds no event, so every count is 0", ignored=True)
            return
        longest_pause = np.diff(times).max(initial=0)
        first, last = (Period(int(time)).texts[0][:16] for time in times[[0, -1]])
        late = rows["end"] > times[-1] + (0 if until is None else longest_pause)
        if late.any():
            warn(
                f"the windows of {counted(late.sum(), 'count')} reach beyond the catalog's last "
                f"event ({last}). If the catalog ends there, the observed counts are too low; "
                f"{keyword('until')} leaves out the windows that end after a given time",
                ignored=True,
            )
        if (early := rows["start"] < times[0] - longest_pause).any():
            warn(
                f"the windows of {counted(early.sum(), 'count')} start long before the catalog's "
                f"first event ({first}). If the catalog starts there, the observed counts are too "
                "low",
                ignored=True,
            )
        # Among n events of a Gutenberg-Richter law, the smallest lies about 0.4 / n above the cut.
        slack = 0.1 if len(times) < 10 * _MANY_EVENTS else 0.02
        below = rows["min_magnitude"] < self._magnitudes.min() - slack
        if below.any() and len(times) >= _MANY_EVENTS:
            warn(
                f"the catalog has no event below magnitude {self.events.magnitude.min():g}, so "
                f"{counted(below.sum(), 'count')} from lower magnitudes may be too low; "
                f"{keyword('min_magnitude')} leaves such counts out",
                ignored=True,
            )


def warn_of_late_issues(forecasts: Sequence[CountForecast], name: str) -> None:
    delays = [(to_epoch(each.issued) or -np.inf) - each._rows["start"].min() for each in forecasts]
    if late := [index for index, delay in enumerate(delays) if delay > 0]:
        worst = max(late, key=delays.__getitem__)
        warn(
            f"{name} issued {counted(len(late), 'forecast')} after the start of a window, and so "
            "may have known some of its events. The longest delay is "
            f"{delays[worst] / 60_000:,.1f} minutes, for the window from "
            f"{Period.of(forecasts[worst]).texts[0][:16]}"
        )
