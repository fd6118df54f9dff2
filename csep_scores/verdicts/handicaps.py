"""The rule for "better": a lead must stay significant after a handicap at every event.

Rare, large sequences make up much of an expected score, and most periods have none. So the robust
test lowers the winner's gain at every observed event by the handicap

    c = max(0, -q, k f d - b)

q is the gain of an aftershock in the sequences that suit the winner least. b is the gain per event
at which the two forecasts score the same. ``d = sqrt(mean(min(g - b, 0) ** 2))`` over the events'
gains g. f is 1 unless the period had a great sequence that neither forecast expected. No term grows
if the winner gains more at an event. The factors k were set on simulated catalogs; docs/levels.md
gives their error rates.
"""

import numpy as np

from csep_scores.verdicts.gains import Gains, follows_sequences
from csep_scores.verdicts.scored import EventScore

# k, if d is taken over the whole of two fixed maps.
K_OF_MAPS = 1 / 3
# k, if d is taken over the observed events, which seldom show the worst places of a map.
K_OF_EVENTS = 1 / 2
# k, if the winner rises after earthquakes, and so would follow a large sequence to those places.
K_IF_FOLLOWING = 1 / 8
# A great sequence, which most periods lack, can raise a region's counts for this share of them.
_LEAST_REGIONAL_SHARE = 1 / 6
# The same for the targets of an area under a curve.
_LEAST_SHARE = 1 / 4
# Stands for an infinite loss, in sums that must stay finite.
_VAST = 1e100
# Stands for the infinite log ratio of a bin that one forecast rules out.
_MOST_LOG_RATIO = 50.0
_BINS_AT_ONCE = 2**15


def aftershock_gain(gains: np.ndarray, sequence: np.ndarray) -> float:
    """q: give each aftershock the mean gain of its sequence's, and take the lower quartile."""
    if not len(gains):
        return np.inf
    means = np.bincount(sequence, gains)[sequence] / np.bincount(sequence)[sequence]
    return float(np.quantile(means, 0.25, method="inverted_cdf"))


def quietness(sequence: np.ndarray, expected: float) -> float:
    """f: 1 up to the `expected` number of events, and then 2 - N / `expected`.

    It is at least the share of events outside the largest sequence. Otherwise forecasts that are
    simply too low would be treated as if a great sequence had occurred.
    """
    outside = 1 - np.bincount(sequence).max() / len(sequence)
    return float(np.clip(2 - len(sequence) / expected, outside, 1))


def shortfall_of_events(gains: np.ndarray, break_even: float, n_independent: int) -> float:
    """d, from the observed gains. Events that share their window's gain count as one value."""
    return float(np.sqrt(np.sum(np.minimum(gains - break_even, 0) ** 2) / n_independent))


def _gains_and_even_rates(
    own: np.ndarray, other: np.ndarray, score: EventScore
) -> tuple[np.ndarray, np.ndarray]:
    """By bin: an event's gain, and the true rate at which both would score the same."""
    assert score.per_event is not None
    most = np.inf if np.isfinite(score.per_event(np.zeros(1))[0]) else _MOST_LOG_RATIO
    with np.errstate(divide="ignore", invalid="ignore"):
        gains = np.clip(score.per_event(other) - score.per_event(own), -most, most)
        differ = (np.abs(own - other) > 1e-9 * own) & (gains != 0)
        even = (score.if_empty(own) - score.if_empty(other)) / gains
    return np.where(differ, gains, 0), np.where(differ, even, own)


def shortfall_of_maps(
    winner: np.ndarray,
    loser: np.ndarray,
    totals: tuple[float, float],
    break_even: float,
    score: EventScore,
) -> tuple[float, float]:
    """d over two whole maps, and the variance against the winner.

    Both are taken at the rates under which each bin's gain would be zero. The variance is that of
    Poisson counts in the bins where an event counts against the winner. Two maps may differ most
    where no event fell, and then no observed sequence shows it.

    The maps are scaled to the totals, a piece at a time, since a map may take gigabytes.
    """
    scales = totals[0] / (winner.sum() or 1), totals[1] / (loser.sum() or 1)
    expected = squares = variance = 0.0
    for start in range(0, len(loser), _BINS_AT_ONCE):
        bins = slice(start, start + _BINS_AT_ONCE)
        gains, rates = _gains_and_even_rates(
            winner[bins] * scales[0], loser[bins] * scales[1], score
        )
        expected += rates.sum()
        squares += rates @ np.minimum(gains - break_even, 0) ** 2
        variance += rates @ np.minimum(gains, 0) ** 2
    return float(np.sqrt(squares / (expected or 1))), float(variance)


def of_events(pair: Gains) -> tuple[float, float]:
    """The handicap c, and the variance against the winner if that is known."""
    winner, loser, timeline = pair.winner, pair.loser, pair.timeline
    assert timeline.events is not None
    assert pair.by_event is not None
    events, shared, counted = timeline.events, pair.shared, pair.counted
    event_gains, total = pair.by_event * (1 if winner is pair.first else -1), abs(pair.total)
    gains, windows = event_gains[counted], events.window[counted]
    without_events = total - gains.sum()
    if winner.expected is not None and loser.expected is not None:
        expected = float(winner.expected[shared].sum()), float(loser.expected[shared].sum())
    else:
        # As if the forecast that expects less had the number right.
        expected = len(gains), len(gains) + abs(without_events)
    if not len(gains) or not sum(expected):
        return 0.0, 0.0

    break_even, variance = -without_events / np.mean(expected), winner.variance_against
    if winner.shape and loser.shape and winner.bin_score and expected[1]:
        n_windows = int(shared.sum())
        totals = expected[0] / n_windows, expected[1] / n_windows
        shortfall, variance = shortfall_of_maps(
            winner.shape(), loser.shape(), totals, break_even, winner.bin_score
        )
        factor, variance = K_OF_MAPS, n_windows * variance
    else:
        factor = K_OF_EVENTS
        if follows_sequences(winner, timeline, windows):
            # More events would raise its expected counts too, so those set no gain to reach.
            factor, break_even = K_IF_FOLLOWING, 0.0
        n_values = len(np.unique(windows)) if winner.event_scores is None else len(gains)
        shortfall = shortfall_of_events(gains, break_even, n_values)
    factor *= quietness(events.sequence[counted], max(expected))
    aftershocks = counted & events.is_aftershock
    quartile = aftershock_gain(event_gains[aftershocks], events.sequence[aftershocks])
    return max(0.0, -quartile, float(factor * shortfall - break_even)), variance


def of_counts(pair: Gains) -> np.ndarray:
    """By sequence: its part of one more sequence in the loser's favour.

    That sequence has ``sum(n ** 2) / sum(n)`` counts, where n are the observed sequences' numbers
    of counts. Each of its counts lies at the end of the loser's range that costs the winner more.
    """
    winner, loser, unit = pair.winner, pair.loser, pair.timeline.units
    assert unit is not None
    assert loser.likely_counts is not None
    assert winner.scores_if is not None
    assert loser.scores_if is not None
    ends = np.nan_to_num(loser.likely_counts)
    with np.errstate(invalid="ignore"):
        losses = np.fmax.reduce([winner.scores_if(end) - loser.scores_if(end) for end in ends])
    losses = np.where(pair.shared, np.nan_to_num(losses, posinf=_VAST).clip(0), 0)
    lengths = np.bincount(unit, pair.shared)
    share = np.sum((lengths / lengths.sum()) ** 2)
    return np.bincount(unit, losses) * max(share, pair.timeline.is_regional * _LEAST_REGIONAL_SHARE)


def of_areas(gains: np.ndarray, sizes: np.ndarray) -> float:
    """How much one more sequence against the model would lower the mean gain per target.

    Its size is at least ``sum(n ** 2) / sum(n)``, where n are the sequences' numbers of targets.
    Each of its targets loses the root mean square of the sequences' gains per target.
    """
    weights = sizes / sizes.sum()
    return float(np.sqrt(weights @ (gains / sizes) ** 2) * max(weights @ weights, _LEAST_SHARE))
