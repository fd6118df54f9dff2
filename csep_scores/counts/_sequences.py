"""Which count forecasts are for one earthquake sequence, and so are one unit of a verdict."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from csep_scores._core.cells import EARTH_RADIUS_KM
from csep_scores._core.errors import warn
from csep_scores._core.events import Events
from csep_scores._core.periods import Period, horizon_of, span
from csep_scores._core.times import DAY
from csep_scores._core.wording import place_text
from csep_scores._forecasts.count import CountForecast
from csep_scores._sphere.areas import Area
from csep_scores.engine.sequences import numbered_sequences
from csep_scores.verdicts import handicaps, window_groups
from csep_scores.verdicts.scored import Allowance

# Forecasts for one place with less time between them are taken to be for one sequence.
_LONGEST_PAUSE = 365 * DAY
# Areas closer than 80 km, in radians, may be parts of one aftershock zone.
_WIDEST_GAP = 80 / EARTH_RADIUS_KM


def _linked(forecasts: Sequence[CountForecast], periods: Sequence[Period]) -> np.ndarray:
    """Link the forecasts that are for one sequence.

    Forecasts with the same label are linked. One without a label is linked with all that it may
    share events or a mainshock with.
    """
    size, links = len(forecasts), []
    vectors, reach = np.empty((size, 3)), np.empty(size)
    ends, magnitudes, is_labelled = np.empty(size), np.empty(size), np.empty(size, bool)
    # The latest forecast of each kind stands for all the earlier, with which it is linked.
    latest, slots, labels = np.empty(size, int), dict[object, int](), dict[object, int]()
    for index in sorted(range(size), key=periods.__getitem__):
        each, (start, end), known = forecasts[index], periods[index].limits, slice(len(slots))
        area, magnitude = each._area, each.mainshock_magnitude or np.nan
        near = (ends[known] >= start - _LONGEST_PAUSE) | (magnitudes[known] == magnitude)
        # Two models may have different labels for the same counts.
        links.append((index, labels.setdefault((area, start, end), index)))
        if each.sequence is not None:
            links.append((index, labels.setdefault(each.sequence, index)))
            near &= ~is_labelled[known]
        others = np.flatnonzero(near)
        apart = np.arccos((vectors[others] @ area.vector).clip(-1, 1))
        links += [
            (index, other)
            for other in latest[others[apart <= reach[others] + area.reach + _WIDEST_GAP]]
        ]
        slot = slots.setdefault((area, each.mainshock_magnitude, each.sequence), len(slots))
        ends[slot] = max(end, ends[slot]) if slot < known.stop else end
        vectors[slot], reach[slot], magnitudes[slot] = area.vector, area.reach, magnitude
        latest[slot], is_labelled[slot] = index, each.sequence is not None
    pairs = np.reshape(links, (-1, 2)).astype(int).T
    graph = coo_array((np.ones(len(links)), tuple(pairs)), shape=(size, size))
    return connected_components(graph, directed=False)[1]


def _events_by_group(
    group: np.ndarray, counted: Sequence[np.ndarray], size: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of a group of forecasts and an event that it counts, of `size` events."""
    pairs = np.unique(np.repeat(group, [*map(len, counted)]) * size + np.concatenate(counted))
    return np.divmod(pairs, max(size, 1))


def _catalog_sequences(events: Events, indices: np.ndarray) -> np.ndarray:
    once, again = np.unique(indices, return_inverse=True)
    return numbered_sequences(events.take(once), np.zeros(len(once), int), None)[again]


def _joined_by_events(
    group: np.ndarray, is_labelled: np.ndarray, counted: Sequence[np.ndarray], events: Events
) -> np.ndarray:
    """Groups with no label become one if the same sequence of the catalog dominates them."""
    owner, event = _events_by_group(group, counted, len(events))
    is_free = ~np.isin(owner, group[is_labelled])
    if shared := np.count_nonzero(np.bincount(event[~is_free]) > 1):
        warn(
            f"forecasts with different sequence labels share {shared:,} of their events. They are "
            "treated as independent, which makes the p-values too small; give each sequence a "
            "single label",
            ignored=True,
        )
    owner, event = owner[is_free], event[is_free]
    if len(with_events := np.unique(owner)) < 2:
        return group
    every = np.arange(group.max() + 1)
    dominant = window_groups.groups_by_sequence(every, owner, _catalog_sequences(events, event))
    return np.where(np.isin(every, with_events), len(every) + dominant, every)[group]


def _by_their_events(
    periods: Sequence[Period], counted: Sequence[np.ndarray], events: Events
) -> np.ndarray:
    """Cut a region's series of windows wherever another sequence starts to dominate."""
    distinct = sorted(set(periods))
    place = {period: index for index, period in enumerate(distinct)}
    window = np.array([place[period] for period in periods])
    event_window, event = _events_by_group(window, counted, len(events))
    if not len(event):
        return np.zeros(len(periods), int)
    sequence = _catalog_sequences(events, event)
    days, horizon = (span(distinct).length or 0) / DAY, horizon_of(distinct)
    fewest = window_groups.fewest_groups(0.05, 1)
    everywhere = np.ones(len(distinct), bool)
    group = window_groups.equal_groups(everywhere, days, horizon, fewest, to_be_joined=True)
    return window_groups.groups_by_sequence(group, event_window, sequence)[window]


def _name(forecasts: Sequence[CountForecast], start: Period) -> str:
    if label := next(filter(None, (each.sequence for each in forecasts)), None):
        return label
    first, date = forecasts[0], start.texts[0][:10]
    magnitudes = [each.mainshock_magnitude for each in forecasts if each.mainshock_magnitude]
    area: Area = first._area
    parts = [f"M{max(magnitudes):g}" if magnitudes else "", area and place_text(*area.centre)]
    return " ".join(filter(None, [" near ".join(map(str, filter(None, parts))), f"from {date}"]))


def _allowance(counted: Sequence[np.ndarray], events: Events, *, is_regional: bool) -> Allowance:
    """Only a region's series can lack large sequences; other forecasts are for given mainshocks."""
    indices = np.unique(np.concatenate(counted))
    if not is_regional:
        return Allowance(len(indices), 0.0)
    own, sequence = events.take(indices), _catalog_sequences(events, indices)
    return handicaps.allowance_of(own.magnitude, own.origin_time / DAY, sequence)


def sequences_of_forecasts(
    forecasts: Sequence[CountForecast],
    periods: Sequence[Period],
    counted: Sequence[np.ndarray],
    events: Events,
) -> tuple[np.ndarray, list[str], Allowance]:
    """Each forecast's sequence, numbered in time order; the sequences' names; and the allowance
    for a stress test.

    `periods` and `counted` have each forecast's span, and the indices of the events that it counts.
    """
    linked, part = _linked(forecasts, periods), np.zeros(len(forecasts), int)
    order = np.argsort(linked, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(linked[order])) + 1):
        own = [forecasts[index] for index in members]
        if len(own) > 1 and all(f.sequence is None and f.mainshock_magnitude is None for f in own):
            spans, found = [periods[i] for i in members], [counted[i] for i in members]
            part[members] = _by_their_events(spans, found, events)
    unit = np.unique(linked * len(forecasts) + part, return_inverse=True)[1]
    if linked.any():
        is_labelled = np.array([each.sequence is not None for each in forecasts])
        unit = _joined_by_events(unit, is_labelled, counted, events)
    groups = defaultdict(list)
    for index in sorted(range(len(forecasts)), key=periods.__getitem__):
        groups[unit[index]].append(index)
    sequence, names = np.empty(len(forecasts), int), dict[str, None]()
    for number, group in enumerate(groups.values()):
        sequence[group] = number
        name = _name([forecasts[index] for index in group], periods[group[0]])
        names[f"{name} ({number + 1})" if name in names else name] = None
    return sequence, list(names), _allowance(counted, events, is_regional=bool(part.any()))
