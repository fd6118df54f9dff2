"""Earthquake sequences, by the space-time windows of Gardner and Knopoff (1974)."""

import numpy as np
from scipy.spatial import KDTree

_EARTH_RADIUS_KM = 6371.0


def reach_km(magnitude: np.ndarray) -> np.ndarray:
    """The usual fit to Gardner and Knopoff's table of distances."""
    return 10 ** (0.1238 * magnitude + 0.983)


def reach_days(magnitude: np.ndarray) -> np.ndarray:
    """The usual fit to their table of durations."""
    exponent = np.where(magnitude >= 6.5, 0.032 * magnitude + 2.7389, 0.5409 * magnitude - 0.547)
    return 10**exponent


def gardner_knopoff(
    longitude: np.ndarray, latitude: np.ndarray, day: np.ndarray, magnitude: np.ndarray
) -> np.ndarray:
    """Each event's sequence, numbered from 0 by falling magnitude of the mainshock.

    The largest event that has no sequence yet starts one. It takes all other such events within
    its reach, before and after it. Equal magnitudes go by time and then by place, so the order of
    the input does not matter.
    """
    sequence = np.full(len(day), -1)
    if not len(day):
        return sequence
    east, north = np.radians(longitude), np.radians(latitude)
    place = _EARTH_RADIUS_KM * np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
    half_angle = np.minimum(reach_km(magnitude) / (2 * _EARTH_RADIUS_KM), np.pi / 2)
    chord, duration = 2 * _EARTH_RADIUS_KM * np.sin(half_angle), reach_days(magnitude)

    # One tree finds a box around each window. Time is scaled so that a typical window fills it.
    km_per_day = np.median(chord / duration)
    points = np.column_stack([place, (day - day.min()) * km_per_day])
    half_side = 1.001 * np.maximum(chord, duration * km_per_day)
    tree = KDTree(points)

    count = 0
    for main in np.lexsort((latitude, longitude % 360, day, -magnitude)):
        if sequence[main] >= 0:
            continue
        near = np.array(tree.query_ball_point(points[main], half_side[main], p=np.inf))
        if len(near) > 1:
            near = near[(sequence[near] < 0) & (np.abs(day[near] - day[main]) <= duration[main])]
            near = near[((place[near] - place[main]) ** 2).sum(axis=1) <= chord[main] ** 2]
        sequence[near] = count
        count += 1
    return sequence
