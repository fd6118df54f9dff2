"""Scores of conditional intensities (Brehmer et al., 2021, sections 3.5 and 4.3)."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad

from csep_scores import rules
from csep_scores._core import checks as check
from csep_scores._core.errors import InputError, check_choice
from csep_scores.point_process._arguments import documented_in_time
from csep_scores.point_process._conditional import ConditionalIntensity, Hawkes
from csep_scores.point_process._plane import log_sum

TemporalForecast = Hawkes | Callable[[float, np.ndarray], float]
_Mark = TypeVar("_Mark")


def _checked(
    times: ArrayLike, intensity: TemporalForecast, end: float
) -> tuple[np.ndarray, ConditionalIntensity]:
    events = check.finite("times", times)
    if (
        events.ndim != 1
        or not 0 < end < np.inf
        or (np.diff(events, prepend=0, append=end) < 0).any()
    ):
        raise InputError("times must be in increasing order, from 0 to a finite end")
    if isinstance(intensity, Hawkes):
        return events, intensity
    return events, ConditionalIntensity(intensity)


@documented_in_time
def conditional_intensity_score(times: ArrayLike, intensity: TemporalForecast, end: float) -> float:
    r"""The log score :math:`\int_0^T \lambda^* - \sum_i \ln \lambda^*(t_i)` of a process in time.

    Returns:
        The score; lower is better.

    See Also:
        `point_process.stepwise_score` offers a rule that is always finite.

    References:
        Brehmer et al. (2021), example 3.14.

    Example:
        >>> from csep_scores import point_process as pp
        >>> round(pp.conditional_intensity_score([1.0], lambda t, history: 1 + len(history), 3), 6)
        5.0
    """
    events, model = _checked(times, intensity, end)
    total = model._integrals(np.append(0, events), np.append(events, end), events).sum()
    return float(total) - log_sum(check.non_negative("the intensity", model._at(events, events)))


@documented_in_time
def stepwise_score(
    times: ArrayLike, intensity: TemporalForecast, end: float, *, rule: str = "log"
) -> float:
    """The sum of the scores of each event's time, given the events before it.

    With the "log" rule it equals `conditional_intensity_score`. The "quadratic" rule is always
    finite. It gives each step ``integral(f ** 2) + S ** 2 - 2 f(t)``, where f is the density of the
    next time t, and S the probability of no further event. The last step, which has no event, has S
    in place of f(t). The time and that probability are scored together, because two separate rules
    need not be proper together.

    Returns:
        The score; lower is better.

    See Also:
        `point_process.marked_score` also scores the magnitudes.

    References:
        Brehmer et al. (2021), proposition 3.15.

    Example:
        >>> from csep_scores import point_process as pp
        >>> round(pp.stepwise_score([1.0], lambda t, history: 1.0, 3, rule="quadratic"), 3)
        0.004
    """
    check_choice("rule", rule, ("log", "quadratic"))
    if rule == "log":
        return conditional_intensity_score(times, intensity, end)
    events, model = _checked(times, intensity, end)

    def survival(t: float, start: float, history: np.ndarray) -> float:
        return float(np.exp(-model._integrals(np.array([start]), np.array([t]), history)[0]))

    def density(t: float, start: float, history: np.ndarray) -> float:
        return float(model._at(np.array([t]), history)[0]) * survival(t, start, history)

    def squared_density(t: float, start: float, history: np.ndarray) -> float:
        return density(t, start, history) ** 2

    score = 0.0
    for index, start in enumerate(np.append(0, events)):
        history = events[:index]
        # The density lies near the start, where a long interval's first nodes would miss it.
        breaks = start + (end - start) * np.geomspace(1e-6, 0.1, 6)
        squares, _ = quad(squared_density, start, end, (start, history), points=breaks, limit=200)
        no_more = survival(end, start, history)
        outcome = density(events[index], start, history) if index < len(events) else no_more
        score += squares + no_more**2 - 2 * outcome
    return score


@documented_in_time
def marked_score(
    times: ArrayLike,
    marks: Sequence[_Mark],
    intensity: TemporalForecast,
    mark_score: Callable[[_Mark, float, np.ndarray, Sequence[_Mark]], float],
    end: float,
    *,
    rule: str = "log",
) -> float:
    """`stepwise_score` of the times, plus a score of each event's mark.

    An intensity that depends on the marks finds them as ``marks[:len(history)]``.

    Args:
        marks: One mark per event, such as its magnitude.
        mark_score: Takes (mark, its time, earlier times, earlier marks) and returns any proper
            score of the forecast of that mark, such as minus its log density.

    Returns:
        The score; lower is better.

    See Also:
        `magnitude_frequency_score` needs only simulations of the forecast.

    References:
        Brehmer et al. (2021), section 3.5.

    Example:
        >>> import numpy as np
        >>> from csep_scores import point_process as pp
        >>> def exponential(magnitude, time, earlier_times, earlier_marks):
        ...     return 2.3 * (magnitude - 3) - np.log(2.3)
        >>> round(pp.marked_score([1.0], [4.0], lambda t, history: 1.0, exponential, 3), 3)
        4.467
    """
    events, _ = _checked(times, intensity, end)
    if len(marks) != len(events):
        raise InputError(f"there are {len(events)} times and {len(marks)} marks")
    own = sum(mark_score(marks[i], time, events[:i], marks[:i]) for i, time in enumerate(events))
    return stepwise_score(events, intensity, end, rule=rule) + float(own)


@documented_in_time
def interval_score(times: ArrayLike, intensity: TemporalForecast, edges: ArrayLike) -> float:
    """The log score of whether each interval holds an event.

    Each interval's probability p comes from the events up to its start. It scores ``-ln p`` if it
    holds an event, and ``-ln(1 - p)`` if not. The package scoringrules uses the name for another
    score, which is `rules.prediction_interval_score` here.

    Args:
        edges: Increasing times, the first being 0. An interval runs from one up to and including
            the next.

    Returns:
        The sum over the intervals; lower is better.

    See Also:
        `scores.interval_score` is the same score for pyCSEP's objects.

    References:
        Brehmer et al. (2021), eq. 16 and proposition 4.1.

    Example:
        >>> from csep_scores import point_process as pp
        >>> round(pp.interval_score([1.5], lambda t, history: 0.5, [0, 1, 2]), 3)
        1.433
    """
    bounds = check.finite("edges", edges)
    if bounds.ndim != 1 or len(bounds) < 2 or bounds[0] != 0 or (np.diff(bounds) <= 0).any():
        raise InputError("edges must increase from 0")
    events, model = _checked(times, intensity, bounds[-1])
    counts = np.diff(np.searchsorted(events, bounds[1:], side="right"), prepend=0)
    expected = model._integrals(bounds[:-1], bounds[1:], events)
    return float(rules.interval_score(counts, expected).sum())
