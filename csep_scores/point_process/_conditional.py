"""Conditional intensities of processes in time."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad

from csep_scores._core.errors import InputError
from csep_scores._core.parallel import batches

TimeFunction = Callable[[np.ndarray], np.ndarray]


class ConditionalIntensity:
    """A function ``intensity(t, history)``, which is only ever shown the events before t."""

    def __init__(self, function: Callable[[float, np.ndarray], float]) -> None:
        self._function = function

    def _at(self, times: np.ndarray, events: np.ndarray) -> np.ndarray:
        return np.array([self._function(t, events[events < t]) for t in times], float)

    def _integrals(self, starts: np.ndarray, ends: np.ndarray, events: np.ndarray) -> np.ndarray:
        """Over each interval, with the history frozen at its start."""
        intervals = zip(starts, ends, strict=True)
        return np.array(
            [quad(self._function, a, b, (events[events <= a],), limit=200)[0] for a, b in intervals]
        )


class Hawkes(ConditionalIntensity):
    r"""The conditional intensity :math:`\nu + \sum_{t_i < t} g(t - t_i)` (Hawkes, 1971).

    Args:
        background: The rate nu.
        triggering: The vectorised function g.
        integral: Its integral from 0 to t.
        reach: A lag beyond which g is negligible, to save time on long series.
    """

    def __init__(
        self,
        background: float,
        triggering: TimeFunction,
        integral: TimeFunction,
        *,
        reach: float = np.inf,
    ) -> None:
        if not (0 <= background < np.inf and reach > 0):
            raise InputError("background must be finite and at least 0, and reach positive")
        self.background, self.triggering, self.integral, self.reach = (
            background,
            triggering,
            integral,
            reach,
        )

    def _sum(
        self, times: np.ndarray, events: np.ndarray, side: str, term: Callable[..., ArrayLike]
    ) -> np.ndarray:
        """For each time, the sum of term(its index, event) over the recent events."""
        first = np.searchsorted(events, times - self.reach)
        counts = np.searchsorted(events, times, side) - first  # type: ignore[call-overload]
        sums = np.zeros(len(times))
        for part in batches(len(times), 2**20 // max(counts.max(initial=0), 1)):
            rows = np.repeat(np.arange(part.start, part.stop), counts[part])
            offsets = np.repeat(first[part] - np.cumsum(counts[part]) + counts[part], counts[part])
            terms = np.asarray(term(rows, events[np.arange(len(rows)) + offsets]), float)
            sums += np.bincount(rows, terms, len(times))
        return sums

    def _at(self, times: np.ndarray, events: np.ndarray) -> np.ndarray:
        return self.background + self._sum(
            times, events, "left", lambda i, t: self.triggering(times[i] - t)
        )

    def _integrals(self, starts: np.ndarray, ends: np.ndarray, events: np.ndarray) -> np.ndarray:
        def term(rows: np.ndarray, times: np.ndarray) -> np.ndarray:
            return self.integral(ends[rows] - times) - self.integral(starts[rows] - times)

        return self.background * (ends - starts) + self._sum(starts, events, "right", term)
