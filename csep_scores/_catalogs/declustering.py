"""Earthquake sequences, by declustering with space-time windows."""

import numpy as np
from scipy.spatial import KDTree

from csep_scores._core.cells import EARTH_RADIUS_KM, unit_vectors
from csep_scores._core.times import DAYS_IN_A_YEAR

_FRACTAL_DIMENSION = 1.6
_MOST_PROXIMITY = 4e-4
# Beyond this magnitude a sequence would hold a whole country for years.
_GREAT = 8.3
_FARTHEST_KM = 2500.0
# A mainshock is about one magnitude above its largest aftershock, and so two above its tenth.
_RANK, _ABOVE_THAT_RANK = 10, 2.0


def gardner_knopoff_km(magnitude: np.ndarray) -> np.ndarray:
    """The usual fit to the distances in the table of Gardner and Knopoff (1974)."""
    return 10 ** (0.1238 * magnitude + 0.983)


def gardner_knopoff_days(magnitude: np.ndarray) -> np.ndarray:
    """The usual fit to their durations."""
    exponent = np.where(magnitude >= 6.5, 0.032 * magnitude + 2.7389, 0.5409 * magnitude - 0.547)
    return 10**exponent


class _Neighbours:
    """Finds the events that could belong to a mainshock, without looking at all times.

    A mainshock's reach in km and its window in days are of one size at all magnitudes, so one tree
    of space and time serves, in which a day counts as a km.
    """

    def __init__(self, place: np.ndarray, day: np.ndarray, events: np.ndarray) -> None:
        self.events, self._points = events, np.column_stack([place, day])
        self._in_space_time = KDTree(self._points[events])
        self._in_space = KDTree(place[events])

    def near(self, main: int, box_size: float, close_km: float) -> np.ndarray:
        """Those within so many days and km, and those within `close_km` at any time."""
        point = self._points[main]
        in_box = self._in_space_time.query_ball_point(point, box_size, p=np.inf)
        close = self._in_space.query_ball_point(point[:3], close_km)
        return self.events[list({*in_box, *close})]


def _most_product(magnitude: np.ndarray) -> np.ndarray:
    """The most that days * km ** 1.6 may be, by the proximity of Baiesi and Paczuski (2004)."""
    return _MOST_PROXIMITY * DAYS_IN_A_YEAR * 10 ** np.minimum(magnitude, _GREAT)


def _by_windows(
    longitude: np.ndarray,
    latitude: np.ndarray,
    day: np.ndarray,
    magnitude: np.ndarray,
    implied: np.ndarray,
    is_stand_in: np.ndarray,
) -> np.ndarray:
    """The largest event without a sequence takes all other such events in its window.

    Those events take no others, so sequences cannot chain across a region. Equal magnitudes are
    ordered by time and then by place, so the order of the input does not matter. Within its
    window's radius an event acts with its `implied` magnitude. Beyond that it acts with its own,
    unless it stands in for a mainshock that came just before the catalog.
    """
    place = EARTH_RADIUS_KM * unit_vectors(longitude, latitude)
    window_km, window_days = gardner_knopoff_km(implied), gardner_knopoff_days(implied)
    far_magnitude = np.where(is_stand_in, implied, magnitude)
    most_near, most_far = _most_product(implied), _most_product(far_magnitude)
    reach_km = np.minimum(np.maximum(10 ** (far_magnitude / 2) / 2, window_km), _FARTHEST_KM)
    since_start = day - day.min(initial=np.inf)
    # For `box_days` a member may lie anywhere within reach; later, only close by.
    box_days = np.maximum(reach_km, window_days) + is_stand_in * since_start + 1
    close_km = np.minimum((most_near / box_days) ** (1 / _FRACTAL_DIMENSION), reach_km)

    sequence, count, taken = np.full(len(day), -1), 0, 0
    free = _Neighbours(place, day, np.arange(len(day)))
    for main in np.lexsort((latitude, longitude % 360, day, -implied)):
        if sequence[main] >= 0:
            continue
        if taken > len(free.events) // 4:
            # Or every small event would search through the large sequences around it.
            free, taken = _Neighbours(place, day, np.flatnonzero(sequence < 0)), 0
        members = free.near(main, box_days[main], close_km[main])
        members = members[sequence[members] < 0]
        if len(members) > 1:
            offsets, after = place.take(members, axis=0) - place[main], day[members] - day[main]
            chord = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
            km = 2 * EARTH_RADIUS_KM * np.arcsin(chord / (2 * EARTH_RADIUS_KM))
            is_near = km <= window_km[main]
            in_window = is_near & (np.abs(after) <= window_days[main])
            if is_stand_in[main]:
                after = np.where(after < 0, since_start[members], after)
            most = np.where(is_near, most_near[main], most_far[main])
            proximate = (after >= 0) & (after * km**_FRACTAL_DIMENSION <= most)
            members = members[in_window | (proximate & (km <= reach_km[main]))]
        sequence[members] = count
        count, taken = count + 1, taken + len(members)
    return sequence


def by_falling_magnitude(codes: np.ndarray, day: np.ndarray, magnitude: np.ndarray) -> np.ndarray:
    """The same groups of events, numbered from 0 in the order of their largest events."""
    order = np.lexsort((codes, day, -magnitude))
    _, first, group = np.unique(codes[order], return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[group][np.argsort(order)]


def was_under_way(sequence: np.ndarray, day: np.ndarray) -> np.ndarray:
    """Whether each event follows others of a sequence that was going on when the catalog began.

    Such a sequence has an event on the first day. A later one may have too, by chance, so the first
    tenth of the time must also hold at least half its even share of the sequence's events.
    """
    began, since_start = np.full(sequence.max() + 1, np.inf), day - day.min()
    np.minimum.at(began, sequence, since_start)
    early = np.bincount(sequence, since_start <= since_start.max() / 10)
    is_early = early >= np.bincount(sequence) / 20
    return is_early[sequence] & (began[sequence] < np.minimum(since_start, 1))


def sequences_of(
    longitude: np.ndarray, latitude: np.ndarray, day: np.ndarray, magnitude: np.ndarray
) -> np.ndarray:
    """Each event's sequence, numbered from 0 by falling magnitude of the mainshock.

    A swarm lasts longer than its largest event suggests, and a period that starts after a large
    earthquake holds its aftershocks but not the mainshock. So a sequence with many events is
    searched again, with the magnitude that its size implies.
    """
    sequence = _by_windows(longitude, latitude, day, magnitude, magnitude, np.zeros(len(day), bool))
    order = np.lexsort((latitude, longitude % 360, day, -magnitude, sequence))
    sizes = np.bincount(sequence)
    starts = (np.cumsum(sizes) - sizes)[sizes >= _RANK]
    largest, implied = order[starts], magnitude.copy()
    by_size = magnitude[order[starts + _RANK - 1]] + _ABOVE_THAT_RANK
    implied[largest] = np.maximum(magnitude[largest], by_size)
    if (raised := implied > magnitude).any():
        is_stand_in = raised & was_under_way(sequence, day)
        sequence = _by_windows(longitude, latitude, day, magnitude, implied, is_stand_in)
    return by_falling_magnitude(sequence, day, magnitude)
