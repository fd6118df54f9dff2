"""What one model gains over another, by window and by event."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from csep_scores.verdicts.scored import Scored, Timeline

_ROUNDING = 1e-12
# After an event, a forecast that follows sequences has this many times its median rate.
_LEAST_RISE = 1.25


def differences(first: np.ndarray, second: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """The second model's scores minus the first's. A difference that is only rounding is zero."""
    gains = np.zeros(len(shared))
    gains[shared] = second[shared] - first[shared]
    gains[np.abs(gains) <= _ROUNDING * np.abs(first)] = 0
    return gains


def has_a_constant_rate(model: Scored, timeline: Timeline) -> bool:
    """Whether it scores the same per day in all windows with no event, as a fixed map does."""
    empty = model.present & (timeline.event_counts == 0)
    per_day = model.scores[empty] / timeline.lengths[empty]
    return (
        timeline.events is not None
        and len(per_day) > 2
        and np.allclose(per_day, per_day[0], 1e-3, 0)
    )


@dataclass(frozen=True, eq=False)
class Gains:
    """What `first` gains over `second`, in the windows that both have. Elsewhere it is zero."""

    first: Scored
    second: Scored
    timeline: Timeline

    @cached_property
    def shared(self) -> np.ndarray:
        return self.first.present & self.second.present

    @cached_property
    def by_window(self) -> np.ndarray:
        return differences(self.first.scores, self.second.scores, self.shared)

    @cached_property
    def total(self) -> float:
        return float(self.by_window.sum())

    @property
    def winner(self) -> Scored:
        return self.first if self.total >= 0 else self.second

    @property
    def loser(self) -> Scored:
        return self.second if self.total >= 0 else self.first

    @property
    def sampling_variance(self) -> float:
        """That of the forecasts' own catalogs. All sequences share it, so signs do not show it."""
        return self.first.sampling_variance + self.second.sampling_variance

    @property
    def split_by_event(self) -> bool:
        """Whether the scores say what each event adds, so that it need not be estimated."""
        return self.first.event_scores is not None and self.second.event_scores is not None

    @cached_property
    def counted(self) -> np.ndarray:
        """A mask of the timeline's events that bear on the two scores."""
        assert self.timeline.events is not None
        in_shared = self.shared[self.timeline.events.window]
        return in_shared if self.first.targets is None else in_shared & self.first.targets

    @cached_property
    def earthquakes(self) -> np.ndarray:
        """The rows of the timeline's events that list each one in the shared windows once."""
        assert self.timeline.events is not None
        rows = np.flatnonzero(self.shared[self.timeline.events.window])
        return rows[np.unique(self.timeline.events.identity[rows], return_index=True)[1]]

    @cached_property
    def winner_follows_sequences(self) -> bool:
        """Whether its rate after an event is, on average, well above its median rate."""
        model, timeline = self.winner, self.timeline
        assert timeline.events is not None
        if model.made_once or timeline.replicates:
            return False
        expected = model.expected
        if expected is None:
            # The score of a window with no event grows with the events that were expected in it.
            expected = np.where(timeline.event_counts == 0, np.abs(model.scores), np.nan)
        rates = expected / timeline.lengths
        known = np.flatnonzero(np.isfinite(rates))
        following = np.searchsorted(known, timeline.events.window[self.counted], side="right")
        after = rates[known[following[following < len(known)]]]
        return bool(len(after) and after.mean() > _LEAST_RISE * np.median(rates[known]))

    @cached_property
    def by_event(self) -> np.ndarray | None:
        """What each of the timeline's events adds to the gain; None if that cannot be told."""
        if self.timeline.events is None:
            return None
        window, first, second = self.timeline.events.window, self.first, self.second
        if first.event_scores is not None and second.event_scores is not None:
            return differences(first.event_scores, second.event_scores, self.shared[window])
        return self._estimated_by_event(window)

    def _estimated_by_event(self, window: np.ndarray) -> np.ndarray | None:
        """A window's events share equally its gain minus that of the nearest empty windows.

        Those show what the expected counts alone contribute.
        """
        timeline, shared = self.timeline, self.shared
        empty = np.flatnonzero(shared & (timeline.event_counts == 0))
        if not len(empty):
            return None
        # What the loser of a table paid for aftershocks that it expected would pass for the
        # winner's gain at the events, unless the winner paid for them too.
        is_busy_table = self.loser.expected is None and 2 * len(empty) < shared.sum()
        if is_busy_table and not (
            self.winner_follows_sequences or has_a_constant_rate(self.loser, timeline)
        ):
            return None
        gains, lengths = self.by_window, timeline.lengths
        if_empty = np.interp(window, empty, gains[empty] / lengths[empty]) * lengths[window]
        return (gains[window] - if_empty) / timeline.event_counts[window]
