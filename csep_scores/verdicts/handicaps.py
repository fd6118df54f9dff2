"""The stress test behind "better": a lead must stay significant after a handicap.

Rare, large sequences make up much of an expected score, and most periods have none. The handicap
is what U missing events would cost the winner. `allowance_of` gives U, and `of_events`, `of_counts`
and `of_areas` the handicap for each kind of gain. The constants below were set on simulated
catalogs, and docs/levels.md gives the error rates.
"""

from dataclasses import dataclass

import numpy as np

from csep_scores._core.parallel import batches, thread_map
from csep_scores.verdicts.gains import Gains
from csep_scores.verdicts.scored import Allowance, EventScore

# The allowance is for earthquakes up to this magnitude, or so much above the largest observed.
TOP_MAGNITUDE, LEAST_STEP_UP = 8.0, 0.3
# How many times the expected number of missing events is allowed for.
SAFETY_FACTOR = 3.0
# A short period may hold no aftershock by chance, so it is taken to have this many more.
UNSEEN_AFTERSHOCKS = 10
# k: the part of the winner's typical loss that a missing event is taken to cost it.
PART_OF_LOSS = 1 / 3
# k, if that loss is seen only at the events, which seldom show the worst places of a map. A winner
# that rises after earthquakes would follow a large sequence to those places, and keeps the other.
PART_OF_OBSERVED_LOSS = 1 / 2

# Stands for the infinite log ratio of a bin that one forecast rules out.
_MOST_LOG_RATIO = 50.0
# Stands for an infinite loss, in sums that must stay finite.
_VAST = 1e100
_BINS_AT_ONCE = 2**17


@dataclass(frozen=True)
class Cost:
    """
    Attributes:
        per_event: What one missing event costs the winner.
        variance: That of the gain in the bins where an event counts against the winner; 0 if it
            is not known.
    """

    per_event: float
    variance: float = 0.0


def count_of_aftershocks(sequence: np.ndarray, intervals: np.ndarray) -> float:
    """A: the events that are joined to others, as far as their times show any clustering.

    Independent events that are dense share windows by chance. Their intervals have a variance of
    mean ** 2, so A is at most N times the excess over that, plus its standard error.
    """
    size = len(sequence)
    joined = size - len(np.unique(sequence))
    if not intervals.any():
        return joined
    excess = max(intervals.var() / intervals.mean() ** 2 - 1, 0)
    return min(joined, size * excess + 2 * np.sqrt(size))


def allowance_of(
    magnitude: np.ndarray,
    day: np.ndarray,
    sequence: np.ndarray,
    experiment: np.ndarray | None = None,
) -> Allowance:
    """U = min(N, 3 (A + 10) (M_top - M_1) / (M_1 - M_0)), for N events from M_0 to M_1.

    Each unit of magnitude triggers about as many aftershocks as any other. So those that a period
    lacks follow from the A that it has, and from the magnitudes that it has not yet seen.
    `experiment` numbers the catalog that each event is from, if there are several.
    """
    size = len(magnitude)
    if size < 2:
        return Allowance(size, size)
    # N events span log10(N) magnitudes by Gutenberg-Richter, even if all are listed with one.
    seen = max(np.ptp(magnitude), np.log10(size))
    unseen = max(TOP_MAGNITUDE - magnitude.max(), LEAST_STEP_UP)
    experiment = np.zeros(size) if experiment is None else experiment
    order = np.lexsort((day, experiment))
    intervals = np.diff(day[order])[np.diff(experiment[order]) == 0]
    aftershocks = count_of_aftershocks(sequence, intervals) + UNSEEN_AFTERSHOCKS
    return Allowance(size, float(min(size, SAFETY_FACTOR * aftershocks * unseen / seen)))


def aftershock_gain(gains: np.ndarray, sequence: np.ndarray) -> float:
    """q: give each aftershock the mean gain of its sequence's, and take the lower quartile.

    The unseen aftershocks count with no gain, so that one or two events cannot set q.
    """
    means = np.bincount(sequence, gains)[sequence] / np.bincount(sequence)[sequence]
    every = np.append(means, np.zeros(UNSEEN_AFTERSHOCKS))
    return float(np.quantile(every, 0.25, method="inverted_cdf"))


def _gains_and_even_rates(
    own: np.ndarray, other: np.ndarray, score: EventScore
) -> tuple[np.ndarray, np.ndarray]:
    """By bin: an event's gain, and the true rate at which both would score the same."""
    assert score.per_event is not None
    most = np.inf if np.isfinite(score.per_event(np.zeros(1))[0]) else _MOST_LOG_RATIO
    with np.errstate(divide="ignore", invalid="ignore"):
        gains = score.per_event(other) - score.per_event(own)
        gains.clip(-most, most, out=gains)
        even = score.if_empty(own) - score.if_empty(other)
        even /= gains
    alike = np.flatnonzero((np.abs(own - other) <= 1e-9 * own) | (gains == 0))
    gains[alike], even[alike] = 0, own[alike]
    return gains, even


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

    def sums_in(bins: slice) -> list[float]:
        gains, rates = _gains_and_even_rates(
            winner[bins] * scales[0], loser[bins] * scales[1], score
        )
        losses = np.minimum(gains - break_even, 0), np.minimum(gains, 0)
        # Not by `@`, whose own threads would keep the cores from ours.
        return [rates.sum(), *(np.einsum("i,i,i", rates, loss, loss) for loss in losses)]

    pieces = thread_map(sums_in, batches(len(loser), _BINS_AT_ONCE))
    expected, squares, variance = np.sum([(0, 0, 0), *pieces], axis=0)
    return float(np.sqrt(squares / (expected or 1))), float(variance)


def _expected_totals(pair: Gains, n_events: int, without_events: float) -> tuple[float, float]:
    """The numbers of events that the winner and the loser expect."""
    winner, loser = pair.winner.expected, pair.loser.expected
    if winner is None or loser is None:
        # As if the forecast that expects less had the number right.
        return n_events, n_events + abs(without_events)
    return float(winner[pair.shared].sum()), float(loser[pair.shared].sum())


def of_events(pair: Gains) -> Cost:
    """A missing event costs max(0, k d - b, -q).

    b is the gain per event at which the two forecasts score the same, and
    ``d = sqrt(mean(min(g - b, 0) ** 2))`` over the gains g: those of all bins of two fixed maps,
    or else of the observed events. No term grows if the winner gains more at an event.
    """
    winner, loser, events = pair.winner, pair.loser, pair.timeline.events
    assert events is not None
    assert pair.by_event is not None
    by_event = pair.by_event if winner is pair.first else -pair.by_event
    gains, windows = by_event[pair.counted], events.window[pair.counted]
    without_events = abs(pair.total) - gains.sum()
    expected = _expected_totals(pair, len(gains), without_events)
    if not len(gains) or not sum(expected):
        return Cost(0.0)
    break_even = float(-without_events / np.mean(expected))

    part, variance = PART_OF_LOSS, winner.variance_against
    if winner.shape and loser.shape and winner.bin_score and expected[1]:
        n_windows = int(pair.shared.sum())
        totals = expected[0] / n_windows, expected[1] / n_windows
        shortfall, variance = shortfall_of_maps(
            winner.shape(), loser.shape(), totals, break_even, winner.bin_score
        )
        variance *= n_windows
    else:
        if pair.winner_follows_sequences:
            # More events would raise its expected counts too, so those set no gain to reach.
            break_even = 0.0
        else:
            part = PART_OF_OBSERVED_LOSS
        # Events that share their window's gain count as one value.
        n_values = len(gains) if pair.split_by_event else len(np.unique(windows))
        shortfall = float(np.sqrt(np.sum(np.minimum(gains - break_even, 0) ** 2) / n_values))
    aftershocks = pair.counted & events.is_aftershock
    quartile = aftershock_gain(by_event[aftershocks], events.sequence[aftershocks])
    return Cost(max(0.0, part * shortfall - break_even, -quartile), variance)


def _part_added(sizes: np.ndarray, allowance: Allowance) -> float:
    """For counts and areas: k U / 2 N, but at least one more sequence of sum(n ** 2) / sum(n).

    Their losses are about twice the size of d: they lie at the end of a 95% range, or count the
    sequences that favour the winner too.
    """
    return max(PART_OF_LOSS * allowance.share / 2, float(np.sum((sizes / sizes.sum()) ** 2)))


def of_counts(
    losses: np.ndarray, shared: np.ndarray, sequence: np.ndarray, allowance: Allowance
) -> np.ndarray:
    """By sequence: what further counts in the loser's favour would cost the winner.

    `losses` are the winner's if each count lay at the lower, and at the upper, end of the loser's
    range. It pays the greater.
    """
    worst = np.where(shared, np.nan_to_num(np.fmax.reduce(losses), posinf=_VAST).clip(0), 0)
    return np.bincount(sequence, worst) * _part_added(np.bincount(sequence, shared), allowance)


def of_areas(gains: np.ndarray, sizes: np.ndarray, allowance: Allowance) -> float:
    """How much further targets would lower a gain in area, which is a mean over the targets.

    Each of them loses the root mean square of the sequences' gains per target.
    """
    loss = np.sqrt(np.average((gains / sizes) ** 2, weights=sizes))
    return float(loss * _part_added(sizes, allowance))
