"""Conditional intensities of processes in time."""

from collections.abc import Callable
from typing import Literal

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
        integrals = []
        for start, end in zip(starts, ends, strict=True):
            history = events[events <= start]
            integral, _ = quad(self._function, start, end, args=(history,), limit=200)
            integrals.append(integral)
        return np.array(integrals)


class Hawkes(ConditionalIntensity):
    r"""The conditional intensity :math:`\nu + \sum_{t_i < t} g(t - t_i)` of a Hawkes process.

    The scores in time take it as their `intensity`, and `simulate_hawkes` draws from it.

    Args:
        background: The rate nu.
        triggering: The vectorised function g.
        integral: Its integral from 0 to t.
        reach: A lag beyond which g is negligible, to save time on long series.

    References:
        Hawkes (1971).

    Example:
        >>> import numpy as np
        >>> from csep_scores import point_process as pp
        >>> process = pp.Hawkes(1, lambda t: np.exp(-2 * t), lambda t: (1 - np.exp(-2 * t)) / 2)
        >>> round(pp.conditional_intensity_score([1.0, 1.1], process, 3), 3)
        3.382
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
        self.background = background
        self.triggering = triggering
        self.integral = integral
        self.reach = reach

    def _sum(
        self,
        times: np.ndarray,
        events: np.ndarray,
        side: Literal["left", "right"],
        term: Callable[[np.ndarray, np.ndarray], ArrayLike],
    ) -> np.ndarray:
        """For each time, the sum of term(its index, event) over the recent events.

        With `side` "right", an event at that very time counts too.
        """
        first = np.searchsorted(events, times - self.reach)
        counts = np.searchsorted(events, times, side) - first
        sums = np.zeros(len(times))
        for part in batches(len(times), 2**20 // max(counts.max(initial=0), 1)):
            # One entry for each pair of a time and one of its recent events.
            rows = np.repeat(np.arange(part.start, part.stop), counts[part])
            earlier_pairs = np.cumsum(counts[part]) - counts[part]
            recent = np.arange(len(rows)) + np.repeat(first[part] - earlier_pairs, counts[part])
            terms = np.asarray(term(rows, events[recent]), float)
            sums += np.bincount(rows, terms, len(times))
        return sums

    def _at(self, times: np.ndarray, events: np.ndarray) -> np.ndarray:
        def term(rows: np.ndarray, parents: np.ndarray) -> np.ndarray:
            return self.triggering(times[rows] - parents)

        return self.background + self._sum(times, events, "left", term)

    def _integrals(self, starts: np.ndarray, ends: np.ndarray, events: np.ndarray) -> np.ndarray:
        def term(rows: np.ndarray, parents: np.ndarray) -> np.ndarray:
            return self.integral(ends[rows] - parents) - self.integral(starts[rows] - parents)

        return self.background * (ends - starts) + self._sum(starts, events, "right", term)
