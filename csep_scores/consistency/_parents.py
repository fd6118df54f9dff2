"""The evaluated events, with all in the catalogs that may have triggered them."""

from dataclasses import dataclass, replace

import numpy as np

from csep_scores._catalogs.observed import ObservedCatalog, within
from csep_scores._core.events import Events, concatenate
from csep_scores._core.periods import Period, span
from csep_scores._core.times import DAY, DAYS_IN_A_YEAR
from csep_scores._triggering.history import History, cells_in_use, nearby_quakes
from csep_scores.engine.inputs import Inputs
from csep_scores.engine.sequences import are_replicates

# Separate experiments are laid end to end, so far apart that none triggers the next.
_APART = round(1e7 * DAY)
# A silence in which so many events were due shows that the earlier catalog has ended.
_LONG_SILENCE = 20
# Over a year before the start, only events this far above the threshold trigger. The many small
# ones would act as a map of the background.
_LARGE = 1.5


@dataclass(frozen=True, eq=False)
class Parents:
    """
    Attributes:
        history: Its days count from the start.
        event: Each target's place among the evaluated events.
        window_start: The first day of each target's window.
        years: The length of the period.
        earlier_days: Those of all events in the region before the start.
    """

    history: History
    event: np.ndarray
    window_start: np.ndarray
    years: float
    earlier_days: np.ndarray

    def earlier_years(self, background_events: float) -> float:
        """How long the catalog covers the time just before the start.

        One with under half the events that the background alone would give counts for less.
        """
        days = self.earlier_days
        if not len(days) or len(days) * days[-1] / days[0] > _LONG_SILENCE:
            return 0.0
        by_count = 2 * len(days) / max(background_events, 1) * self.years
        return float(min(-days[0] / DAYS_IN_A_YEAR, by_count))


def _others(inputs: Inputs, earlier: ObservedCatalog | None) -> list[Events]:
    """The events that are not evaluated: earlier, between the windows, outside or left out."""
    catalogs, periods = inputs.observed.catalogs, inputs.periods
    whole, parts = span(periods), []
    for index, catalog in enumerate(catalogs):
        own, events = periods if inputs.observed.shared else [periods[index]], catalog.events
        counts = catalog.in_bins(inputs.grid) & within(events, own)
        parts.append(events.take(span(own).holds(events.origin_time) & ~counts))
    if whole.start is not None:
        first = 0 if inputs.observed.shared else periods.index(min(periods))
        events = (earlier or catalogs[first]).events
        parts.append(events.take(events.origin_time < whole.start))
    return [replace(part, catalog=np.full(len(part), -1)) for part in parts]


def _closed(period: Period, times: np.ndarray) -> tuple[int, int]:
    """An end that is not stated is that of the events."""
    start = times.min() if period.start is None else period.start
    return int(start), int(times.max() + 1 if period.end is None else period.end)


def _joined(limits: np.ndarray) -> np.ndarray:
    """Rows of starts and ends, with those that touch as one."""
    starts, ends = np.sort(limits, axis=0).T
    is_gap = starts[1:] > ends[:-1]
    return np.column_stack([starts[np.append(True, is_gap)], ends[np.append(is_gap, True)]])


def parents_of(inputs: Inputs, earlier: ObservedCatalog | None) -> Parents:
    """There must be an evaluated event."""
    binned, sizes = inputs.observed.in_windows(range(len(inputs)))
    events = replace(binned.events, catalog=np.arange(len(binned)))
    window = np.repeat(np.arange(len(inputs)), sizes)
    limits = np.array([_closed(period, events.origin_time) for period in inputs.periods])
    if are_replicates(inputs.periods):
        length, shifts = np.diff(limits).mean(), _APART * np.arange(len(inputs))
        events = replace(events, origin_time=events.origin_time + shifts[window])
        limits, others = limits + shifts[:, None], []
    else:
        length, others = np.diff(limits).sum(), _others(inputs, earlier)
    start, lowest = limits.min(), inputs.grid.min_magnitude
    lowest = float(events.magnitude.min()) if lowest is None else lowest
    quakes = nearby_quakes(concatenate([events, *others], 1), inputs.grid, start, lowest)
    is_inside = cells_in_use(inputs.grid, quakes.longitude, quakes.latitude) >= 0
    earlier_days = quakes.day[is_inside & (quakes.day < 0)]
    quakes = quakes.take((quakes.day > -DAYS_IN_A_YEAR) | (quakes.magnitude >= lowest + _LARGE))
    targets = np.flatnonzero(quakes.catalog >= 0)
    days, event = (limits - start) / DAY, quakes.catalog[targets]
    history = History(inputs.grid, quakes, targets, _joined(days), lowest)
    return Parents(
        history, event, days[window[event], 0], length / DAY / DAYS_IN_A_YEAR, earlier_days
    )
