"""What a verdict knows of the models and of the earthquakes, as arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np


class EventScore(Protocol):
    """A score of bins that is `if_empty(rate)`, plus `per_event(rate)` for each event."""

    @property
    def per_event(self) -> Callable[[np.ndarray], np.ndarray] | None: ...

    def if_empty(self, rates: np.ndarray, /) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Scored:
    """One model's scores on a `Timeline`. Lower is better.

    Attributes:
        scores: One per window; NaN where the model has no forecast.
        present: Where it has one.
        made_once: Whether it is known not to have been updated.
        event_scores: What each event adds to the score, if the score splits by event.
        expected: The expected number of events in each window, if it is known.
        log_likelihoods: The Poisson log-likelihood of each window, without the term that all models
            share, if it is known.
        log_rates: The logarithm of its rate at each event, in that case.
        shape: Gives the rates of all bins, on any scale, if their shares stay the same in time.
        bin_score: How that shape is scored.
        variance_against: For a score that is made for one pair, the variance that
            `shortfall_of_maps` would give.
        sampling_variance: The variance that the finite number of catalogs adds to that score.
        score: The score's name and any marginal, as in "crps:number", if they are known.
        targets: For a binary score, the events that made their bin active. No other counts.
    """

    name: str
    scores: np.ndarray
    present: np.ndarray
    made_once: bool = False
    event_scores: np.ndarray | None = None
    expected: np.ndarray | None = None
    log_likelihoods: np.ndarray | None = None
    log_rates: np.ndarray | None = None
    shape: Callable[[], np.ndarray] | None = None
    bin_score: EventScore | None = None
    variance_against: float = 0.0
    sampling_variance: float = 0.0
    score: str = ""
    targets: np.ndarray | None = None

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.scores[self.present]).all())


@dataclass(frozen=True, eq=False)
class TimelineEvents:
    """The events of a `Timeline`. One that lies in two windows is listed twice.

    Attributes:
        window: Each event's window.
        sequence: Its sequence, numbered from 0.
        is_aftershock: Whether it is not the first event of that sequence.
        identity: A number that is equal for the rows of one earthquake.
        magnitude: Its magnitude.
        day: Its time, in days.
    """

    window: np.ndarray
    sequence: np.ndarray
    is_aftershock: np.ndarray
    identity: np.ndarray
    magnitude: np.ndarray
    day: np.ndarray


@dataclass(frozen=True)
class Allowance:
    """The `missing` events that a stress test adds to the `observed` ones."""

    observed: int
    missing: float

    @property
    def share(self) -> float:
        return self.missing / self.observed if self.observed else 0.0

    def unless_given(self, missing_events: float | None) -> "Allowance":
        """The user's own allowance, if there is one."""
        return self if missing_events is None else Allowance(self.observed, missing_events)


@dataclass(frozen=True, eq=False)
class Timeline:
    """The windows of all models, in time order, and their events.

    Attributes:
        lengths: Of the windows, in days; 1 where that is not known.
        days: The time that they span; else their number.
        horizon: How many consecutive windows overlap.
        replicates: Whether the windows are independent of each other.
        events: None if they are not known.
    """

    lengths: np.ndarray
    days: float
    horizon: int = 1
    replicates: bool = False
    events: TimelineEvents | None = None

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def event_counts(self) -> np.ndarray:
        """By window; zeros if the events are not known."""
        return np.bincount(self.events.window if self.events else [], minlength=len(self))
