"""From two models' scores to their gains in independent units: sequences, or groups of windows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from csep_scores._core.errors import InputError
from csep_scores._core.numerics.reversal import (
    MapDifference,
    one_more_group,
    one_more_sequence,
    unseen_error,
)
from csep_scores._core.numerics.sign_flips import Contrast, units_needed

UNITS = ("auto", "sequences", "groups")
_FEWEST_GROUPS = 8
# Neighbouring groups of overlapping windows share events, which matters little in long groups.
_HORIZONS_IN_A_GROUP = 4
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Scored:
    """One model's scores on a `Timeline`. Lower is better.

    Attributes:
        scores: One per window; NaN where the model has no forecast.
        present: Where it has one.
        made_once: Whether it is known not to have been updated.
        event_scores: What each event adds to the score, if the score splits by event.
        expected: The expected number of events in each window, if it is known.
        shape: Gives the rates of all bins, on any scale, if their shares stay the same in time.
    """

    name: str
    scores: np.ndarray
    present: np.ndarray
    made_once: bool = False
    event_scores: np.ndarray | None = None
    expected: np.ndarray | None = None
    shape: Callable[[], np.ndarray] | None = None

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.scores[self.present]).all())


@dataclass(frozen=True, eq=False)
class Timeline:
    """The windows of all models, in time order, and their events.

    Attributes:
        positions: How far along each window lies, from 0 to below 1.
        days: The time that they span, if it is known.
        horizon: How many consecutive windows overlap.
        replicates: Whether the windows are independent of each other.
        event_window: Each event's window, if the events are known. An event that lies in two
            windows is listed twice.
        event_sequence: Each event's sequence, numbered from 0, if the score splits by event.
        rule: How `Scored.shape` is scored: "poisson" or "quadratic".
    """

    positions: np.ndarray
    days: float | None = None
    horizon: int = 1
    replicates: bool = False
    event_window: np.ndarray | None = None
    event_sequence: np.ndarray | None = None
    rule: str = "poisson"

    def __len__(self) -> int:
        return len(self.positions)


@dataclass(frozen=True, eq=False)
class Pair:
    """What the first model gains over the second, on the windows that both have.

    Attributes:
        units: "sequences", "groups of windows" or "windows".
        why: The reason for those units.
        in_use: The units in which the pair has a part.
        window_unit: Each window's unit, unless the units are sequences.
    """

    contrast: Contrast
    shared: np.ndarray
    units: str
    why: str
    in_use: np.ndarray
    window_unit: np.ndarray | None = None


def _choose_units(
    first: Scored, second: Scored, timeline: Timeline, units: str, block_length: int | None
) -> tuple[bool, str]:
    """Whether the units are sequences, and why or why not."""
    splits = first.event_scores is not None and second.event_scores is not None
    if units == "sequences" and not splits:
        raise InputError(
            "sequences cannot be the units, as this score does not split by event; "
            "poisson_score and quadratic_score do"
        )
    if units != "auto" or block_length is not None:
        return units == "sequences", "as asked"
    if not splits:
        known = timeline.event_window is not None
        return False, "the score does not split by event" if known else "the events are not known"
    if timeline.replicates:
        return True, "each window is an experiment of its own"
    if first.made_once and second.made_once:
        return True, "both forecasts were made once"
    updated = [model.name for model in (first, second) if not model.made_once]
    return False, f"{' and '.join(updated)} {'changes' if len(updated) == 1 else 'change'} in time"


def fewest_groups(alpha: float, n_pairs: int) -> int:
    """Eight, or as many as it takes for a test to be able to reject among so many pairs."""
    return max(_FEWEST_GROUPS, units_needed(alpha / max(n_pairs, 1)) + 1)


def _groups(
    timeline: Timeline, shared: np.ndarray, made_once: bool, fewest: int
) -> tuple[np.ndarray, int]:
    """Each window's group, and the number of groups that the whole timeline is cut into.

    The errors of a forecast that is not updated last as long as a sequence does, so it gets few
    groups. Others get more as the years add up. For a pair with a short overlap the groups are
    halved until it has enough. So most pairs have the same groups, and can share their signs.
    """
    size = len(timeline)
    if timeline.replicates:
        return np.arange(size), size
    most = size if timeline.horizon == 1 else size // (_HORIZONS_IN_A_GROUP * timeline.horizon)
    count = fewest
    if not made_once:
        count = max(count, int(np.sqrt((timeline.days or size) / 5)))
    while True:
        count = max(min(count, most), 1)
        group = (timeline.positions * count + 1e-9).astype(int)
        if count >= most or len(np.unique(group[shared])) >= fewest:
            return group, count
        count *= 2


def _gains(first: np.ndarray, second: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """The second's scores less the first's. A difference that is only rounding has no sign."""
    gains = np.zeros(len(shared))
    gains[shared] = second[shared] - first[shared]
    gains[np.abs(gains) <= _ROUNDING * np.abs(first)] = 0
    return gains


def _maps(
    winner: Scored, loser: Scored, expected: tuple[float, float], n_windows: int, rule: str
) -> MapDifference | None:
    if winner.shape is None or loser.shape is None or not expected[1]:
        return None
    totals = expected[0] / n_windows, expected[1] / n_windows
    return MapDifference.of(winner.shape(), loser.shape(), totals, rule)


def pair_of(
    first: Scored,
    second: Scored,
    timeline: Timeline,
    *,
    units: str = "auto",
    block_length: int | None = None,
    fewest: int = _FEWEST_GROUPS,
) -> Pair:
    """Both models must have finite scores, and share a window."""
    shared = first.present & second.present
    n_windows = int(shared.sum())
    window_gains = _gains(first.scores, second.scores, shared)
    total = float(window_gains.sum())
    by_sequence, why = _choose_units(first, second, timeline, units, block_length)

    reversal, maps, rates_known = 0.0, None, False
    if first.event_scores is not None and second.event_scores is not None:
        assert timeline.event_window is not None
        assert timeline.event_sequence is not None
        counted = shared[timeline.event_window]
        event_gains = _gains(first.event_scores, second.event_scores, counted)
        sequence_gains = np.bincount(timeline.event_sequence, event_gains)
        sizes = np.bincount(timeline.event_sequence, counted)
        winner, loser = (first, second) if total >= 0 else (second, first)
        expected = (float(counted.sum()),) * 2
        if winner.expected is not None and loser.expected is not None:
            expected = float(winner.expected[shared].sum()), float(loser.expected[shared].sum())
            maps, rates_known = _maps(winner, loser, expected, n_windows, timeline.rule), True
        reversal = one_more_sequence(
            event_gains[counted] if total >= 0 else -event_gains[counted],
            abs(total),
            largest=int(sizes.max(initial=0)),
            expected=expected,
            maps=maps,
        )

    if by_sequence:
        contrast = Contrast(
            sequence_gains,
            total,
            n_informative=int(np.count_nonzero(sequence_gains)),
            reversal=reversal if rates_known else max(reversal, one_more_group(sequence_gains)),
            least_error=0.0 if maps is None else unseen_error(sequence_gains, maps, n_windows),
        )
        return Pair(contrast, shared, "sequences", why, sizes > 0)

    if block_length is None:
        group, count = _groups(timeline, shared, first.made_once and second.made_once, fewest)
    else:
        group = np.arange(len(timeline)) // block_length
        count = int(group[-1]) + 1
    gains, lengths = np.bincount(group, window_gains, count), np.bincount(group, shared, count)
    informative = gains != 0
    if timeline.event_window is not None:
        # Groups without an event all favour whichever forecast expects less: that is one fact.
        with_events = timeline.event_window[shared[timeline.event_window]]
        informative &= np.bincount(group[with_events], minlength=count) > 0
    contrast = Contrast(
        gains,
        total,
        n_informative=int(informative.sum()),
        family=count,
        lengths=lengths,
        reversal=reversal if rates_known else max(reversal, one_more_group(gains)),
    )
    name = "windows" if lengths.max() == 1 else "groups of windows"
    return Pair(contrast, shared, name, why, lengths > 0, group)
