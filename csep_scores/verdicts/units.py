"""A gain in parts that are nearly independent: sequences, or groups of windows."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import matmul_toeplitz

from csep_scores._catalogs.declustering import was_under_way
from csep_scores._core.errors import InputError
from csep_scores._core.wording import agreeing
from csep_scores.verdicts import window_groups
from csep_scores.verdicts.gains import Gains, has_a_constant_rate

UNITS = ("auto", "sequences", "groups")
# The weight of an event for the windows that start before it, which matters only if no other does.
_WEIGHT_OF_LATER_EVENTS = 1e-3


@dataclass(frozen=True)
class UnitChoice:
    """
    Attributes:
        asked: One of `UNITS`.
        block_length: The user's own number of windows in a group.
        fewest_groups: As many as the test needs.
    """

    asked: str
    block_length: int | None
    fewest_groups: int


@dataclass(frozen=True, eq=False)
class Units:
    """The independent observations of one pair's test.

    Attributes:
        name: "sequences", "groups of windows" or "windows".
        why: The reason for those units.
        gains: The first model's gain in each.
        in_use: The units in which the pair has a part.
        of_event: Each event's unit, if the events are known.
        of_window: Each window's unit, if units are made of windows.
        lengths: Each unit's number of windows, in that case.
        family: A number that is equal for pairs with the same units.
        by_event: What each event adds to its unit, if units are sequences.
    """

    name: str
    why: str
    gains: np.ndarray
    in_use: np.ndarray
    of_event: np.ndarray | None = None
    of_window: np.ndarray | None = None
    lengths: np.ndarray | None = None
    family: int = 0
    by_event: np.ndarray | None = None

    def summed(self, by_event: np.ndarray) -> np.ndarray:
        """The sum of the events' values in each unit."""
        assert self.of_event is not None
        return np.bincount(self.of_event, by_event, len(self.gains))

    def n_informative(self, gains: Gains) -> int:
        """The number of units that count towards the test."""
        if gains.timeline.events is None:
            return int(np.count_nonzero(self.gains))
        if self.of_window is None:
            # A sequence's share of the expected counts alone tells nothing about the models.
            assert gains.by_event is not None
            return int(np.count_nonzero(self.summed(gains.by_event)))
        # Groups without an event all favour whichever forecast expects less: that is one fact.
        with_events = self.summed(gains.shared[gains.timeline.events.window]) > 0
        return int(np.count_nonzero(self.gains[with_events]))


def _are_sequences(gains: Gains, choice: UnitChoice) -> tuple[bool, str]:
    """Whether the units are the sequences' events and not groups of windows, and why."""
    first, second, timeline = gains.first, gains.second, gains.timeline
    if choice.asked == "sequences" and not gains.split_by_event:
        raise InputError(
            "units='sequences' needs a score that is a sum over the events, as the default scores "
            "and quadratic_score are; this score does not split by event"
        )
    if choice.asked != "auto" or choice.block_length is not None:
        return choice.asked == "sequences", "as requested"
    if timeline.events is None:
        return False, "the observed events are not known"
    if timeline.replicates:
        return gains.split_by_event, "the windows are independent experiments"
    if not gains.split_by_event:
        return False, "the scores are known by window only"
    if first.expected is None:
        return True, "the scores are known by event"
    if first.made_once and second.made_once:
        return True, "both forecasts were made once"
    updated = [model.name for model in (first, second) if not model.made_once]
    return True, f"{' and '.join(updated)} {agreeing(len(updated), 'is', 'are')} updated over time"


def shares_of_expected(gains: Gains) -> np.ndarray:
    """By event: its share of what the expected counts add to the gain after it.

    An updated forecast pays for the aftershocks that it expects, and that belongs to the sequence.
    A window's part is shared among the events in proportion to 10 ** magnitude / windows since.
    The median part of the quietest quarter of the windows belongs to no event, as for fixed maps.
    """
    timeline, shared, events = gains.timeline, gains.shared, gains.timeline.events
    assert events is not None
    size, window = len(timeline), events.window
    productivity = shared[window] * 10 ** (events.magnitude - events.magnitude.max(initial=0))
    if not productivity.any():
        return productivity
    # The kernel is a matrix of windows by the events' windows, given by its first column and row.
    row = _WEIGHT_OF_LATER_EVENTS / np.arange(1, size + 1)
    column = np.append(row[0], 1 / np.arange(1, size))
    activity = matmul_toeplitz((column, row), np.bincount(window, productivity, size))

    of_expected = gains.by_window - np.bincount(window, gains.by_event, size)
    quiet = shared & (activity <= np.quantile(activity[shared], 0.25))
    usual = np.median(of_expected[quiet] / timeline.lengths[quiet]) * timeline.lengths
    excess = np.where(shared, of_expected - usual, 0)
    shares = productivity * matmul_toeplitz((row, column), excess / activity)[window]
    # A period that starts in a sequence, and is filled by it, has no window at the usual rates.
    rows = gains.earthquakes
    sequence = events.sequence[rows]
    fills = np.bincount(sequence)[sequence] > len(rows) / 2
    shares[rows[fills & was_under_way(sequence, events.day[rows])][:1]] += usual[shared].sum()
    return shares


def _sequences(gains: Gains, why: str) -> Units:
    first, second, events = gains.first, gains.second, gains.timeline.events
    assert events is not None
    assert gains.by_event is not None
    by_event = gains.by_event
    are_fixed = gains.timeline.replicates or (first.made_once and second.made_once)
    if first.expected is not None and not are_fixed:
        by_event = by_event + shares_of_expected(gains)
    in_use = np.bincount(events.sequence, gains.shared[events.window]) > 0
    by_sequence = np.bincount(events.sequence, by_event)
    return Units("sequences", why, by_sequence, in_use, of_event=events.sequence, by_event=by_event)


def _groups(gains: Gains, choice: UnitChoice) -> tuple[np.ndarray, int]:
    """Each window's unit, and a number that is equal for pairs with the same units."""
    timeline, events = gains.timeline, gains.timeline.events
    if choice.block_length is not None or timeline.replicates:
        return np.arange(len(timeline)) // (choice.block_length or 1), 1
    pair = gains.first, gains.second
    if timeline.horizon == 1 and all(has_a_constant_rate(model, timeline) for model in pair):
        # Neither pays later for aftershocks, and single windows part the sequences best.
        group = np.arange(len(timeline))
    else:
        group = window_groups.equal_groups(
            gains.shared,
            timeline.days,
            timeline.horizon,
            choice.fewest_groups,
            to_be_joined=events is not None,
        )
    unit = (
        window_groups.groups_by_sequence(group, events.window, events.sequence) if events else group
    )
    return unit, int(group[-1]) + 1


def units_of_windows(gains: Gains, unit: np.ndarray, why: str, family: int) -> Units:
    """`unit` is each window's."""
    lengths, events = np.bincount(unit, gains.shared), gains.timeline.events
    return Units(
        "windows" if lengths.max() == 1 else "groups of windows",
        why,
        gains=np.bincount(unit, gains.by_window),
        in_use=lengths > 0,
        of_event=None if events is None else unit[events.window],
        of_window=unit,
        lengths=lengths,
        family=family,
    )


def units_of(gains: Gains, choice: UnitChoice) -> Units:
    are_sequences, why = _are_sequences(gains, choice)
    if are_sequences:
        return _sequences(gains, why)
    unit, family = _groups(gains, choice)
    return units_of_windows(gains, unit, why, family)
