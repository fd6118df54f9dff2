"""The search for the areas where a forecast is too low, and its simulation."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from csep_scores._core.parallel import batches, substream, thread_map
from csep_scores._simulation.statistics import Multinomial
from csep_scores.consistency._areas import LOWEST_RATES, Areas
from csep_scores.consistency._background import Background
from csep_scores.consistency._sequence_data import LEAST_RATE, SequenceData, log_ratio

_VALUES_AT_ONCE = 2**21


@dataclass(frozen=True, eq=False)
class Candidate:
    areas: Areas
    index: int
    statistic: float

    @property
    def cells(self) -> np.ndarray:
        return self.areas.holds(self.index, slice(None))


def share_log_ratio(inside: np.ndarray, total: float, share: np.ndarray) -> np.ndarray:
    """The binomial log-likelihood ratio of an excess of `inside` among `total` events."""
    expected = total * share
    inside = np.maximum(inside, expected)
    outside = np.maximum(total - inside, 0)
    # 0 ln 0 is 0.
    around = outside * np.log(np.maximum(outside, LEAST_RATE) / (total - expected))
    return inside * np.log(inside / expected) + around


def _shares(areas: Areas, rates: np.ndarray, total: float) -> np.ndarray:
    """Each area's, strictly between 0 and 1."""
    return np.clip(areas.sums(areas.table(rates)) / max(total, LEAST_RATE), LEAST_RATE, 1 - 1e-12)


def _by_sequences(background: Background, inside: np.ndarray, share: float) -> float:
    """The log-likelihood ratio of the number test, for one area.

    Among few events it is the stronger, since it also counts how large the sequences are. It knows
    no earlier events.
    """
    sequence_data = background.sequence_data
    expected = max(share * max(sequence_data.mean.sum(), len(inside)), LEAST_RATE)
    return log_ratio(
        np.bincount(sequence_data.sequence[inside]), expected
    ) / background.overdispersion(0)


def _worst_of(background: Background, areas: Areas, left: np.ndarray) -> Candidate:
    mean, cell = background.sequence_data.mean, background.sequence_data.observed.cell
    shares = _shares(areas, mean if left.all() else mean * left, mean.sum())
    found = areas.weights_of(cell, background.weights * left[cell])
    # Differences of running sums leave a trace in an area without events.
    found *= areas.weights_of(cell[left[cell]]) > 0
    ratios = share_log_ratio(found, background.with_the_foreseen, shares)
    ratios /= background.overdispersion(background.earlier_years)
    for index in range(len(areas)) if areas.kind == LOWEST_RATES else ():
        inside = areas.holds(index, cell) & left[cell]
        ratios[index] = max(ratios[index], _by_sequences(background, inside, shares[index]))
    statistics = ratios - areas.penalties
    # In single precision, so that rounding does not choose among equal areas.
    worst = int(statistics.astype("f4").argmax())
    return Candidate(areas, worst, float(statistics[worst]))


def worst_area(background: Background, kinds: list[Areas], left: np.ndarray) -> Candidate:
    """Of all areas, each cut to the cells that are `left`."""
    found = (_worst_of(background, areas, left) for areas in kinds)
    return max(found, key=lambda each: np.float32(each.statistic))


def _fewest_that_matter(shares: np.ndarray, handicaps: np.ndarray, size: int) -> np.ndarray:
    """For each area, the fewest of `size` events whose ratio exceeds its handicap; by bisection."""
    too_few, enough = np.zeros(len(shares), int), np.full(len(shares), size + 1)
    for _ in range((size + 1).bit_length()):
        middle = (too_few + enough + 1) // 2
        exceeds = (middle > size) | (share_log_ratio(middle, size, shares) > handicaps)
        too_few, enough = np.where(exceeds, too_few, middle), np.where(exceeds, middle, enough)
    return enough


def _largest_statistics(
    sequence_data: SequenceData, areas: Areas, members: np.ndarray, size: int, key: tuple[int, int]
) -> np.ndarray:
    shares = _shares(areas, sequence_data.mean, sequence_data.mean.sum())
    # No catalog's statistic is below this. Few counts exceed it, and only those need logarithms.
    least = -areas.penalties.min()
    kind = np.min_scalar_type(-size - 2)
    fewest = _fewest_that_matter(shares, areas.penalties + least, size).astype(kind)[:, None]
    statistics = np.full(len(members), least)

    def add_largest(sampler: Multinomial, catalogs: np.ndarray) -> None:
        drawn = sampler.counts(size, len(catalogs), substream(*key, catalogs[0]))
        counts = areas.counts(np.ascontiguousarray(drawn.T, kind).reshape(*areas.shape, -1))
        area, catalog = np.divmod(np.flatnonzero(counts >= fewest), len(catalogs))
        ratios = share_log_ratio(counts[area, catalog], size, shares[area])
        np.maximum.at(statistics, catalogs[catalog], ratios - areas.penalties[area])

    at_once = _VALUES_AT_ONCE // max(len(areas), areas.shape[0] * areas.shape[1])
    for member in np.unique(members):
        own = np.flatnonzero(members == member)
        rates = areas.table(sequence_data.members[member]).ravel() + LEAST_RATE
        parts = [own[part] for part in batches(len(own), at_once)]
        list(thread_map(partial(add_largest, Multinomial(rates, size * len(own))), parts))
    return statistics


def simulated_statistics(
    sequence_data: SequenceData, kinds: list[Areas], n_events: float, n_catalogs: int, seed: int
) -> np.ndarray:
    """The largest statistic of each catalog of so many independent events from the forecast."""
    members, size = (
        sequence_data.drawn_members(n_catalogs, substream(seed)),
        max(round(n_events), 1),
    )
    # The two kinds of areas get separate catalogs, which can only raise the critical value.
    by_kind = [
        _largest_statistics(sequence_data, areas, members, size, (seed, number))
        for number, areas in enumerate(kinds)
    ]
    return np.max(by_kind, axis=0)
