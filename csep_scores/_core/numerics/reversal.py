"""What a comparison has not seen: how far one more large sequence could move a gain.

Rare, large sequences carry much of an expected score, and most periods have none. The rules here
are rules of thumb, set on simulated catalogs. docs/levels.md has how well they hold on others.
"""

from typing import NamedTuple

import numpy as np

# The further sequence has at most so many times the events of the whole period.
_LARGEST_MULTIPLE = 2.0
# Its events fall so many spreads on the loser's side.
_SPREADS = 1 / 3
# Where only windows' scores are known, it costs so many times the largest group's gain or loss.
_GROUP_MULTIPLE = 1.5
# Stands for the infinite log ratio of a bin that one forecast rules out.
_MOST_LOG_RATIO = 50.0
_BINS_AT_ONCE = 2**15


def event_scores(rates: np.ndarray, rule: str) -> np.ndarray:
    """What one event adds to the "poisson" or "quadratic" score, less what all forecasts share."""
    if rule == "quadratic":
        return -2 * rates
    with np.errstate(divide="ignore"):
        return -np.log(rates)


class MapDifference(NamedTuple):
    """Two maps as the loser sees them, in pieces of many bins, since a map may take gigabytes.

    Attributes:
        weights: The loser's share of events in each piece.
        gains: What the winner gains from one of those events, on average.
        spreads: The variance of that gain within the piece.
        variance_against: Per window, the Poisson variance of the gain from the bins where it is
            negative, at the rates under which both maps score the same.
    """

    weights: np.ndarray
    gains: np.ndarray
    spreads: np.ndarray
    variance_against: float

    @classmethod
    def of(
        cls, winner: np.ndarray, loser: np.ndarray, totals: tuple[float, float], rule: str
    ) -> "MapDifference":
        """The maps are scaled to the totals."""
        scales = totals[0] / (winner.sum() or 1), totals[1] / (loser.sum() or 1)
        pieces = []
        for start in range(0, len(loser), _BINS_AT_ONCE):
            bins = slice(start, start + _BINS_AT_ONCE)
            pieces.append(_piece(winner[bins] * scales[0], loser[bins] * scales[1], rule))
        expected, gains, spreads, against = np.array(pieces).T
        return cls(expected / (expected.sum() or 1), gains, spreads, float(against.sum()))

    def spread_about(self, gain: float) -> float:
        """The mean square of an event's gain less this one."""
        return float(self.weights @ (self.spreads + (self.gains - gain) ** 2))


def _piece(winner: np.ndarray, loser: np.ndarray, rule: str) -> tuple[float, float, float, float]:
    """The loser's expected events, their mean gain, its variance, and the variance against."""
    if not (expected := loser.sum()):
        return 0.0, 0.0, 0.0, 0.0
    if not loser.all():
        winner, loser = winner[loser > 0], loser[loser > 0]
    gains = event_scores(loser, rule) - event_scores(winner, rule)
    if rule == "quadratic":
        variances = (winner + loser) / 2 * gains**2
    else:
        gains = np.maximum(gains, -_MOST_LOG_RATIO)
        variances = (winner - loser) * gains
    mean = loser @ gains / expected
    return expected, mean, loser @ (gains - mean) ** 2 / expected, variances @ (gains < 0)


def one_more_sequence(
    event_gains: np.ndarray,
    total: float,
    *,
    largest: int,
    expected: tuple[float, float],
    maps: MapDifference | None = None,
) -> float:
    """What the winner would lose by a further sequence that suits the loser.

    Its size is that of the largest observed sequence or, if that is more, of all the events that
    the loser expected and did not get. Each of its events gains what an average event must for
    the two to break even, less a third of the spread of gains about that. The spread is the
    larger of that among the observed events and that under the loser's own rates.

    Args:
        event_gains: The winner's gain from each observed event.
        total: The winner's whole gain.
        largest: The number of events in the largest sequence.
        expected: The winner's and the loser's expected numbers of events.
        maps: The two forecasts' rates, if they are known and keep their shape in time.
    """
    observed = len(event_gains)
    if not observed or not sum(expected):
        return total
    size = min(max(largest, expected[1] - observed), _LARGEST_MULTIPLE * observed)
    break_even = (event_gains.sum() - total) / np.mean(expected)
    variance = np.mean((event_gains - break_even) ** 2)
    if maps is not None:
        variance = max(variance, maps.spread_about(break_even))
    return float(size * max(_SPREADS * np.sqrt(variance) - break_even, 0.0))


def one_more_group(group_gains: np.ndarray) -> float:
    """The same where no more is known than the gains of groups of windows."""
    return _GROUP_MULTIPLE * float(np.abs(group_gains).max(initial=0.0))


def unseen_error(sequence_gains: np.ndarray, maps: MapDifference, n_windows: int) -> float:
    """The standard error that the observed sequences plainly miss, or zero.

    Two forecasts may differ most where no event fell. One then gains from the empty bins, and no
    sequence shows how easily it could have been otherwise. That is taken to be so if the
    sequences show less than half the error that even independent events would give.
    """
    variance = n_windows * maps.variance_against
    return float(np.sqrt(variance)) if variance > 4 * (sequence_gains @ sequence_gains) else 0.0


def only_ahead(units: str) -> str:
    """What follows "is ahead" in a verdict of the middle grade."""
    if units == "sequences":
        return "on this period's sequences, though one more large one could reverse that"
    return "in this period, though one more large sequence could reverse that"
