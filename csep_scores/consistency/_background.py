"""The background events: which they are, and how many independent events they are worth.

The model is ``rate = background(x) + triggering``. Were the forecast the only background, the long
tails of the triggering would explain away all that a wrong map lacks. So the background is a fitted
mixture of the forecast, a uniform map, and histograms of the events at other times.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from csep_scores._core.cells import EARTH_RADIUS_KM
from csep_scores._triggering.declustering import Kernels, fitted_counts
from csep_scores._triggering.history import History
from csep_scores.consistency._areas import Areas
from csep_scores.consistency._parents import Parents
from csep_scores.consistency._sequence_data import SequenceData

# The overdispersion of the background events, per share of triggered events: from a model that is
# never exact, and, in years, from earthquakes before the catalog's start. Both are rules of thumb.
_OF_THE_MODEL, _OF_UNKNOWN_PARENTS = 0.002, 0.04
# How many times its expected count of aftershocks a place may have by chance.
_FORESEEN_SCATTER = 1.5
ENOUGH_EARLIER_YEARS = 2
# The ages of unknown mainshocks, as shares of the period.
_AGES = np.array([[0.01], [0.2]])
_PARTS, _ROUNDS, _FINEST_KM = 5, 3, 2.0


def overdispersion(
    background: float, triggered_share: float, years: float, earlier_years: float
) -> float:
    """So many background events count as one independent event.

    The aftershocks of an unknown earlier earthquake look like background events at one place. By
    Omori's law their variance falls about as 1 / (earlier years + 0.3 x the period's years).
    """
    unknown = _OF_UNKNOWN_PARENTS / (earlier_years + 0.3 * (years + 1))
    return 1 + background * triggered_share * (_OF_THE_MODEL + unknown)


class _OtherTimes:
    """Histograms of the targets in squares of several sizes, each without one part of the time."""

    def __init__(self, history: History) -> None:
        targets, spans = history.quakes.take(history.targets), history.spans
        reached = np.cumsum(np.diff(spans) * [0, 1])
        self.elapsed = np.interp(targets.day, spans.ravel(), reached / history.days)
        self.part = np.minimum(self.elapsed * _PARTS, _PARTS - 1).astype(int)
        self.sides = max(np.sqrt(history.area) / 8, _FINEST_KM) / 4.0 ** np.arange(6)
        self.sides = self.sides[self.sides >= _FINEST_KM]
        east = np.radians(history.grid.cells.wrap(targets.longitude)) * EARTH_RADIUS_KM
        north, self.squares = np.radians(targets.latitude) * EARTH_RADIUS_KM, []
        for side in self.sides:
            row = np.floor(north / side)
            column = np.floor(east * np.cos((row + 0.5) * side / EARTH_RADIUS_KM) / side)
            self.squares.append(np.unique(row + 1j * column, return_inverse=True)[1])

    def densities(self, weights: np.ndarray) -> Iterator[np.ndarray]:
        """Per km2 at each target, for each size."""
        in_others = weights.sum() - np.bincount(self.part, weights)[self.part]
        for side, square in zip(self.sides, self.squares, strict=True):
            entry = square * _PARTS + self.part
            found = np.bincount(square, weights)[square] - np.bincount(entry, weights)[entry]
            yield found.clip(0) / np.maximum(in_others, 1) / side**2

    def decays(self) -> np.ndarray:
        """Omori's law over a constant rate at each target, after mainshocks of two ages."""
        return 1 / (self.elapsed + _AGES) / np.log1p(1 / _AGES)


def _declustered(
    parents: Parents, forecast: np.ndarray, kernels: Kernels
) -> tuple[np.ndarray, np.ndarray]:
    """Each target's probabilities of being background, and of having an earlier parent."""
    history, size = parents.history, len(forecast)
    others, weights = _OtherTimes(history), np.ones(size)
    triggered, aftershocks = kernels.densities * history.days, np.ones(size)
    for _ in range(_ROUNDS):
        maps, zones = [forecast, np.full(size, 1 / history.area), *others.densities(weights)], []
        if parents.earlier_years(weights.sum()) < ENOUGH_EARLIER_YEARS:
            # A place whose rate decays may follow a mainshock that the catalog lacks. The same
            # places are offered at a steady rate too, so that only the times decide.
            zones = [*others.densities(aftershocks)]
            maps += zones
        decaying = [zone * decay for zone in zones for decay in others.decays()]
        densities = np.vstack([*maps, triggered, *decaying])
        counts = fitted_counts(densities)
        rates = counts @ densities
        weights = counts[: len(maps)] @ densities[: len(maps)] / rates
        aftershocks = 1 - weights
    of_kernels = counts[len(maps) : len(maps) + len(triggered)]
    return weights, of_kernels @ kernels.from_earlier * history.days / rates


@dataclass(frozen=True, eq=False)
class Background:
    """Arrays by event are in the order of the evaluated events.

    Attributes:
        lattice: Areas on whose table the forecast is set against the aftershocks.
        weights: Each event's probability of being a background event.
        from_earlier: Its probability of having a parent that the forecast could know.
        triggered_share: The share of the events that the model of triggering explains.
    """

    sequence_data: SequenceData
    parents: Parents
    lattice: Areas
    weights: np.ndarray
    from_earlier: np.ndarray
    triggered_share: float

    @classmethod
    def fitted(
        cls, sequence_data: SequenceData, parents: Parents, lattice: Areas, *, is_made_once: bool
    ) -> "Background":
        history, order = parents.history, np.argsort(parents.event)
        kernels = Kernels.of(history, None if is_made_once else parents.window_start)
        shares = sequence_data.mean[history.cell] / sequence_data.mean.sum()
        forecast = shares / history.grid.cells.areas[history.cell]
        weights, from_earlier = (each[order] for each in _declustered(parents, forecast, kernels))
        return cls(sequence_data, parents, lattice, weights, from_earlier, 1 - weights.mean())

    @classmethod
    def of_sequences(
        cls, sequence_data: SequenceData, parents: Parents, lattice: Areas
    ) -> "Background":
        """Each sequence is one background event, which its events share."""
        weights = 1 / np.bincount(sequence_data.sequence)[sequence_data.sequence]
        return cls(sequence_data, parents, lattice, weights, 1 - weights, 0.0)

    @property
    def count(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def earlier_years(self) -> float:
        return self.parents.earlier_years(self.count)

    def overdispersion(self, earlier_years: float) -> float:
        return overdispersion(self.count, self.triggered_share, self.parents.years, earlier_years)

    def _peaks(self) -> np.ndarray:
        """On the lattice, the share of the forecast that lies above its median rate per km2."""
        grid, mean = self.sequence_data.inputs.grid, self.sequence_data.mean
        shares = self.lattice.table(mean).ravel() / mean.sum()
        areas = self.lattice.table(grid.cells.areas * grid.in_use("space")).ravel()
        median = np.median(shares[areas > 0] / areas[areas > 0])
        return np.maximum(shares - median * areas, 0)

    @cached_property
    def with_the_foreseen(self) -> float:
        """The background events, plus the aftershocks that the forecast's peaks may be meant for.

        A forecast that was issued during a sequence rightly gives all other places a small share.
        """
        # Without a year or so of earlier events, any aftershock may be one of theirs.
        unknown = (1 - self.weights - self.from_earlier) / (1 + self.earlier_years)
        room = _FORESEEN_SCATTER * self._peaks()
        entry = self.lattice.entry[self.sequence_data.observed.cell]
        by_place = np.bincount(entry, self.from_earlier + unknown, len(room))
        total = self.count + by_place.sum()
        for _ in range(50):
            total = self.count + np.minimum(by_place, total * room).sum()
        if self.sequence_data.inputs.n_catalogs:
            # One catalog with a large sequence can hold most of the mean.
            return max(total, self.sequence_data.mean.sum())
        return total
