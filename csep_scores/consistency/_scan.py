"""The scan statistic: the largest likelihood ratio of any area, observed and simulated."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from csep_scores._core.parallel import batches, substream, thread_map
from csep_scores._core.surface import to_space
from csep_scores.consistency._areas import Areas
from csep_scores.consistency._evidence import LEAST_RATE, Evidence
from csep_scores.consistency._likelihood_ratio import log_ratio, poisson_log_ratio

_AFTERSHOCK_ZONE_KM = 30.0
_VALUES_AT_ONCE = 2**17


class Sequences:
    """The observed sequences within any area.

    The aftershock zone of an earlier earthquake stays active for years, and the catalog shows it as
    many small sequences. So where the sequences were found and not given, those at an area's
    busiest place count as one.
    """

    def __init__(self, evidence: Evidence, *, given: bool) -> None:
        self._sequence, self._given = evidence.sequence, given
        events = evidence.observed.events
        self._places = to_space(events.longitude, events.latitude)
        first = np.unique(self._sequence, return_index=True)[1]
        self._n_nearby = KDTree(self._places[first]).query_ball_point(
            self._places, _AFTERSHOCK_ZONE_KM, return_length=True
        )

    def of(self, events: np.ndarray) -> np.ndarray:
        """The sequence of each of an area's events, numbered from 0."""
        sequence = self._sequence[events]
        if len(events) and not self._given:
            offsets = self._places[events] - self._places[events[self._n_nearby[events].argmax()]]
            in_zone = np.einsum("ij,ij->i", offsets, offsets) <= _AFTERSHOCK_ZONE_KM**2
            sequence = np.where(np.isin(sequence, sequence[in_zone]), -1, sequence)
        return np.unique(sequence, return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class Scan:
    """One kind of areas, with what the forecast expects in them.

    Attributes:
        tables: For each member of the forecast, the expected counts in the table of `areas`.
        expected: The mean count of each area.
    """

    areas: Areas
    evidence: Evidence
    tables: np.ndarray
    expected: np.ndarray

    @classmethod
    def of(cls, areas: Areas, evidence: Evidence) -> "Scan":
        tables = np.array([areas.table(member) for member in evidence.members])
        expected = areas.sums(np.tensordot(evidence.weights, tables, 1))
        return cls(areas, evidence, tables, np.maximum(expected, LEAST_RATE))

    def _of_independent_events(self, tables: np.ndarray) -> np.ndarray:
        ratios = poisson_log_ratio(self.areas.counts(tables), self.expected[:, None])
        return ratios - self.areas.penalties[:, None]

    def simulated(self, members: np.ndarray, seed: int, stream: int) -> np.ndarray:
        """The statistic of a Poisson catalog of each of these members."""
        by_member = np.moveaxis(self.tables, 0, -1)

        def largest(catalogs: slice) -> np.ndarray:
            tables = substream(seed, stream, catalogs.start).poisson(
                by_member[..., members[catalogs]]
            )
            return self._of_independent_events(tables).max(axis=0)

        parts = batches(len(members), _VALUES_AT_ONCE // max(len(self.areas), self.tables[0].size))
        return np.concatenate(list(thread_map(largest, parts)))

    def events_in(self, area: int) -> np.ndarray:
        return np.flatnonzero(self.areas.holds(area, self.evidence.observed.cell))

    def statistic(self, area: int, events: np.ndarray, sequences: Sequences) -> float:
        sizes = np.bincount(sequences.of(events))
        return log_ratio(sizes, self.expected[area]) - float(self.areas.penalties[area])

    def observed(self, sequences: Sequences, enough: float) -> np.ndarray:
        """Each area's statistic; minus infinity if it is below both `enough` and another's."""
        areas, cells = self.areas, self.evidence.observed.cell
        counts = np.bincount(areas.entry[cells], minlength=self.tables[0].size)
        at_most = self._of_independent_events(counts.reshape(*areas.shape, 1))[:, 0]
        values, best = np.full(len(areas), -np.inf), -np.inf
        for area in np.argsort(-at_most).tolist():
            if at_most[area] <= best and at_most[area] < enough:
                break
            values[area] = self.statistic(area, self.events_in(area), sequences)
            best = max(best, values[area])
        return values
