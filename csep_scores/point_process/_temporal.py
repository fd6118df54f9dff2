"""Scores of conditional intensities (Brehmer et al., 2021, sections 3.5 and 4.3).

`intensity` is a `Hawkes`, or a function of (t, the times of the events before t).
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad

from csep_scores import rules
from csep_scores._core import checks as check
from csep_scores._core.errors import InputError, check_choice
from csep_scores.point_process._conditional import ConditionalIntensity, Hawkes
from csep_scores.point_process._plane import log_sum

Forecast = Hawkes | Callable[[float, np.ndarray], float]


def _checked(
    times: ArrayLike, intensity: Forecast, end: float
) -> tuple[np.ndarray, ConditionalIntensity]:
    events = check.finite("times", times)
    if (
        events.ndim != 1
        or not 0 < end < np.inf
        or (np.diff(events, prepend=0, append=end) < 0).any()
    ):
        raise InputError("times must be in increasing order, from 0 to a finite end")
    return events, intensity if isinstance(intensity, Hawkes) else ConditionalIntensity(intensity)


def conditional_intensity_score(times: ArrayLike, intensity: Forecast, end: float) -> float:
    r"""The score :math:`\int_0^T \lambda^* - \sum_i \ln \lambda^*(t_i)` (Brehmer, example 3.14).

    Args:
        times: The events' times, in increasing order.
        intensity: A `Hawkes`, or a function of (t, the times of the events before t).
        end: The end T of the observation, which starts at 0.

    Example:
        >>> round(conditional_intensity_score([1.0], lambda t, history: 1 + len(history), 3), 6)
        5.0
    """
    events, model = _checked(times, intensity, end)
    total = model._integrals(np.append(0, events), np.append(events, end), events).sum()
    return float(total) - log_sum(check.non_negative("the intensity", model._at(events, events)))


def stepwise_score(
    times: ArrayLike, intensity: Forecast, end: float, *, rule: str = "log"
) -> float:
    """The scores of each next event's time, given those before (Brehmer, proposition 3.15).

    With the "log" rule it equals `conditional_intensity_score`. The "quadratic" rule is finite
    whatever happens. The time and the chance of no further event are scored as one censored
    outcome, since two rules chosen apart need not be proper together.
    """
    check_choice("rule", rule, ("log", "quadratic"))
    if rule == "log":
        return conditional_intensity_score(times, intensity, end)
    events, model = _checked(times, intensity, end)

    def survival(t: float, start: float, history: np.ndarray) -> float:
        return float(np.exp(-model._integrals(np.array([start]), np.array([t]), history)[0]))

    def density(t: float, start: float, history: np.ndarray) -> float:
        return float(model._at(np.array([t]), history)[0]) * survival(t, start, history)

    score = 0.0
    for index, start in enumerate(np.append(0, events)):
        given = start, events[:index]
        # The density lies near the start, where a long interval's first nodes would miss it.
        breaks = start + (end - start) * np.geomspace(1e-6, 0.1, 6)
        squares = quad(lambda *a: density(*a) ** 2, start, end, given, points=breaks, limit=200)[0]
        outcome = density(events[index], *given) if index < len(events) else survival(end, *given)
        score += squares + survival(end, *given) ** 2 - 2 * outcome
    return score


def marked_score(
    times: ArrayLike,
    marks: Sequence[Any],
    intensity: Forecast,
    mark_score: Callable[[Any, float, np.ndarray, Sequence[Any]], float],
    end: float,
    *,
    rule: str = "log",
) -> float:
    """`stepwise_score` of the times, plus a score of each mark.

    `mark_score` takes (mark, its time, earlier times, earlier marks) and returns any proper score
    of the forecast of that mark, such as minus its log density. A ground intensity that depends
    on the marks finds them as ``marks[:len(history)]``.
    """
    events, _ = _checked(times, intensity, end)
    if len(marks) != len(events):
        raise InputError(f"there are {len(events)} times and {len(marks)} marks")
    own = sum(mark_score(marks[i], time, events[:i], marks[:i]) for i, time in enumerate(events))
    return stepwise_score(events, intensity, end, rule=rule) + float(own)


def interval_score(times: ArrayLike, intensity: Forecast, edges: ArrayLike) -> float:
    """The log score of whether each interval holds an event (Brehmer, eq. 16, proposition 4.1).

    Each interval's probability comes from the events up to its start. The intervals run from
    one of the increasing `edges`, the first being 0, up to and including the next.
    """
    bounds = check.finite("edges", edges)
    if bounds.ndim != 1 or len(bounds) < 2 or bounds[0] != 0 or (np.diff(bounds) <= 0).any():
        raise InputError("edges must increase from 0")
    events, model = _checked(times, intensity, bounds[-1])
    counts = np.diff(np.searchsorted(events, bounds[1:], side="right"), prepend=0)
    return float(
        rules.interval_score(counts, model._integrals(bounds[:-1], bounds[1:], events)).sum()
    )
