"""The search for the areas where a forecast is too low, and its simulation."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from csep_scores._core.parallel import batches, substream, thread_map
from csep_scores.consistency._areas import LOWEST_RATES, Areas
from csep_scores.consistency._background import Background, Refit, overdispersion, share_log_ratio
from csep_scores.consistency._evidence import LEAST_RATE, Evidence, log_ratio

_VALUES_AT_ONCE = 2**16
# The areas of each kind that are fitted again, of those with the most background events.
_REFITTED = 5


@dataclass(frozen=True, eq=False)
class Candidate:
    areas: Areas
    index: int
    statistic: float
    refit: Refit

    @property
    def cells(self) -> np.ndarray:
        return self.areas.holds(self.index, slice(None))


def _shares(areas: Areas, rates: np.ndarray, total: float) -> np.ndarray:
    """Each area's, strictly between 0 and 1."""
    return np.clip(areas.sums(areas.table(rates)) / max(total, LEAST_RATE), LEAST_RATE, 1 - 1e-12)


def _by_sequences(background: Background, inside: np.ndarray, share: float, refit: Refit) -> float:
    """The log-likelihood ratio of the number test, for one area.

    Among few events it is the stronger, since it also counts how large the sequences are. It knows
    no earlier events.
    """
    evidence, total = background.evidence, refit.weights.sum()
    expected = share * max(evidence.mean.sum(), len(inside))
    triggered_share = 1 - total / np.count_nonzero(background.counts)
    factor = overdispersion(total, triggered_share, background.parents.years, 0)
    return log_ratio(np.bincount(evidence.sequence[inside]), max(expected, LEAST_RATE)) / factor


def candidates(
    background: Background, kinds: list[Areas], weights: np.ndarray, left: np.ndarray
) -> Iterator[Candidate]:
    """The areas with most of these weights, cut to the cells that are `left`, and fitted again."""
    mean, cell = background.evidence.mean, background.evidence.observed.cell
    for areas in kinds:
        shares = _shares(areas, mean if left.all() else mean * left, mean.sum())
        found = areas.weights_of(cell, weights * left[cell])
        roughly = share_log_ratio(found, weights.sum(), shares) - areas.penalties
        # In single precision, so that rounding does not choose among equal areas.
        order = np.argsort(-roughly.astype("f4"), kind="stable")
        for index in order[: None if areas.kind == LOWEST_RATES else _REFITTED].tolist():
            inside = areas.holds(index, cell) & left[cell]
            refit = background.refit(inside, shares[index])
            ratio = refit.log_ratio
            if areas.kind == LOWEST_RATES:
                ratio = max(ratio, _by_sequences(background, inside, shares[index], refit))
            yield Candidate(areas, index, ratio - float(areas.penalties[index]), refit)


def _largest_statistics(
    evidence: Evidence, areas: Areas, members: np.ndarray, size: int, key: tuple[int, int]
) -> np.ndarray:
    shares = _shares(areas, evidence.mean, evidence.mean.sum())[:, None]
    tables = np.array([areas.table(member).ravel() for member in evidence.members]) + LEAST_RATE
    tables /= tables.sum(axis=1, keepdims=True)

    def largest(catalogs: slice) -> np.ndarray:
        drawn = substream(*key, catalogs.start).multinomial(size, tables[members[catalogs]])
        by_place = np.ascontiguousarray(drawn.T, np.int32).reshape(*areas.shape, -1)
        ratios = share_log_ratio(areas.counts(by_place), size, shares)
        return (ratios - areas.penalties[:, None]).max(axis=0)

    parts = batches(len(members), _VALUES_AT_ONCE // max(len(areas), tables.shape[1]))
    return np.concatenate(list(thread_map(largest, parts)))


def simulated_statistics(
    evidence: Evidence, kinds: list[Areas], n_events: float, n_catalogs: int, seed: int
) -> np.ndarray:
    """The largest statistic of each catalog of so many independent events from the forecast."""
    members, size = evidence.drawn_members(n_catalogs, substream(seed)), max(round(n_events), 1)
    # The two kinds of areas get separate catalogs, which can only raise the critical value.
    by_kind = [
        _largest_statistics(evidence, areas, members, size, (seed, number))
        for number, areas in enumerate(kinds)
    ]
    return np.max(by_kind, axis=0)
