"""Windows in groups that are nearly independent of each other."""

import numpy as np

from csep_scores.stats.sign_flips import units_needed

_FEWEST_GROUPS = 8
# Long enough to hold most of what a forecast pays for the aftershocks that it expects.
_DAYS_IN_A_SHORT_GROUP = 10
# Neighbouring groups of overlapping windows share events, which matters little in long groups.
_HORIZONS_IN_A_GROUP = 4


def fewest_groups(alpha: float, n_pairs: int) -> int:
    """Eight, or more if a test that is corrected for this many pairs needs more to reject."""
    return max(_FEWEST_GROUPS, units_needed(alpha / max(n_pairs, 1)) + 1)


def equal_groups(
    shared: np.ndarray, days: float, horizon: int, fewest: int, *, to_be_joined: bool
) -> np.ndarray:
    """Each window's group, of groups of equally many consecutive windows.

    Groups that are to be joined by sequence may be short. Others must each outlast a sequence. For
    a pair that shares few windows, the groups are halved until it has enough. So most pairs have
    the same groups, and can share their signs.
    """
    size = len(shared)
    most = size if horizon <= 1 else max(size // (_HORIZONS_IN_A_GROUP * horizon), 1)
    if to_be_joined:
        fewest, count = 3 * fewest, int(days / _DAYS_IN_A_SHORT_GROUP)
    else:
        count = int(np.sqrt(days / 5))
    count = max(count, fewest)
    while True:
        group = np.arange(size) * min(count, most) // size
        if count >= most or len(np.unique(group[shared])) >= fewest:
            return group
        count *= 2


def groups_by_sequence(
    group: np.ndarray, event_window: np.ndarray, event_sequence: np.ndarray
) -> np.ndarray:
    """Each window's unit, after all groups that the same sequence dominates have been joined.

    A group belongs to the sequence with most of its events or, of equals, the one numbered first.
    A group with no event joins the one before it. So a sequence is one unit however long it lasts.
    """
    if not len(event_window):
        return np.zeros_like(group)
    pairs, counts = np.unique([group[event_window], event_sequence], axis=1, return_counts=True)
    pairs = pairs[:, np.lexsort((-counts, pairs[0]))]
    with_events, first = np.unique(pairs[0], return_index=True)
    latest = np.maximum(np.searchsorted(with_events, group, side="right") - 1, 0)
    return np.unique(pairs[1, first], return_inverse=True)[1][latest]
