"""What is stated of the number of events, with a row for each window and range of magnitudes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._core import checks
from csep_scores._core.cells import as_typed
from csep_scores._core.checks import refuse
from csep_scores._core.errors import InputError, Where

TARGET = "start", "end", "min_magnitude", "max_magnitude"
STATED = "probability", "lower", "upper", "median", "mean"
# The levels of the USGS's fractiles. Simulated counts state their quantiles at these.
USUAL_LEVELS = np.arange(2, 199) / 200
_LEVEL_OF = {"lower": 0.025, "median": 0.5, "upper": 0.975}


class Histogram(NamedTuple):
    """Distinct simulated counts, rising, and how many simulations gave each."""

    counts: np.ndarray
    simulations: np.ndarray

    @classmethod
    def of(cls, counts: ArrayLike, simulations: ArrayLike | None = None) -> "Histogram":
        values = checks.counts("the simulated counts", counts)
        weights = np.ones(values.shape) if simulations is None else simulations
        weights = checks.counts("the numbers of simulations", weights)
        if values.ndim != 1 or weights.shape != values.shape or not weights.any():
            raise InputError(
                "simulated counts must be a non-empty list; a histogram also needs the number of "
                "simulations for each count"
            )
        distinct, index = np.unique(values[weights > 0], return_inverse=True)
        return cls(distinct, np.bincount(index, weights[weights > 0]))

    @property
    def size(self) -> float:
        return float(self.simulations.sum())

    def share_below(self, count: float) -> float:
        return float(self.simulations[self.counts < count].sum()) / self.size

    def quantiles(self, levels: np.ndarray) -> np.ndarray:
        """The least count whose distribution function reaches each level."""
        return self.counts[np.searchsorted(np.cumsum(self.simulations), levels * self.size - 1e-7)]

    def crps(self, observed: float) -> float:
        """The fair CRPS (Ferro, 2014); NaN for a single simulation."""
        size, reached = self.size, np.cumsum(self.simulations)[:-1]
        half_spread = np.diff(self.counts) @ (reached * (size - reached)) / size
        distance = self.simulations @ np.abs(self.counts - observed) / size
        return float(distance - half_spread / (size - 1)) if size > 1 else np.nan


@dataclass(frozen=True, eq=False)
class Statements:
    """What a count forecast states, row by row; NaN where it states nothing.

    Attributes:
        columns: Those of `TARGET`, with times in milliseconds since 1970, and those of `STATED`.
        levels: Of the quantiles, rising. The range and the median are among them.
        quantiles: Rows by levels.
        histograms: For each row a `Histogram`, or None.
    """

    columns: dict[str, np.ndarray]
    levels: np.ndarray
    quantiles: np.ndarray
    histograms: np.ndarray

    def __len__(self) -> int:
        return len(self.histograms)

    def __getitem__(self, column: str) -> np.ndarray:
        return self.columns[column]

    def take(self, rows: np.ndarray | slice) -> "Statements":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return Statements(columns, self.levels, self.quantiles[rows], self.histograms[rows])

    def at_levels(self, levels: np.ndarray) -> "Statements":
        """The statements with only these quantile levels; NaN for those that are not stated."""
        if np.array_equal(levels, self.levels):
            return self
        quantiles = np.full((len(self), len(levels)), np.nan, self.quantiles.dtype)
        quantiles[:, np.isin(levels, self.levels)] = self.quantiles[:, np.isin(self.levels, levels)]
        for row in np.flatnonzero(self.histograms):
            quantiles[row] = self.histograms[row].quantiles(levels)
        return replace(self, levels=levels, quantiles=quantiles)


def stacked_statements(parts: Sequence[Statements]) -> Statements:
    levels = np.unique(np.concatenate([*{p.levels.tobytes(): p.levels for p in parts}.values()]))
    return Statements(
        {name: np.concatenate([part[name] for part in parts]) for name in parts[0].columns},
        levels,
        np.concatenate([part.at_levels(levels).quantiles for part in parts]),
        np.concatenate([part.histograms for part in parts]),
    )


def statements_of(
    given: Mapping[str, np.ndarray],
    where: Where,
    *,
    levels: ArrayLike = (),
    quantiles: np.ndarray | None = None,
    histograms: Sequence[Histogram] | None = None,
) -> Statements:
    """Checked statements from the given columns. A histogram supplies all other values."""
    size, levels = len(given["start"]), np.round(np.asarray(levels, float), 9)
    columns = {name: np.full(size, np.nan) for name in STATED}
    columns |= {"max_magnitude": np.full(size, np.inf), **given}
    columns |= {name: as_typed(columns[name]) for name in TARGET[2:]}
    held = np.empty(size, object)
    if histograms is not None:
        if quantiles is not None or given.keys() & STATED:
            raise InputError(
                f"{where(0)}: give either simulated counts, or their probability, range and "
                "quantiles; not both"
            )
        levels, quantiles = USUAL_LEVELS, np.array([h.quantiles(USUAL_LEVELS) for h in histograms])
        for row, each in enumerate(histograms):
            held[row] = each
            columns["probability"][row] = 1 - each.share_below(1)
            columns["mean"][row] = each.counts @ each.simulations / each.size
    if not ((levels > 0) & (levels < 1)).all() or len(np.unique(levels)) < len(levels):
        raise InputError(f"{where(0)}: the quantiles' levels must differ, and lie between 0 and 1")
    every = np.union1d(levels, list(_LEVEL_OF.values()))
    table = np.full((size, len(every)), np.nan)
    if quantiles is not None:
        table[:, np.searchsorted(every, levels)] = quantiles
    for name, level in _LEVEL_OF.items():
        own = table[:, np.searchsorted(every, level)]
        columns[name] = np.where(np.isnan(columns[name]), own, columns[name])
        own[:] = np.where(np.isnan(own), columns[name], own)
    _check(columns, table, where)
    # Single precision holds whole counts up to 16 million, in half the memory.
    is_exact = np.array_equal(table.astype(np.float32), table, equal_nan=True)
    return Statements(columns, every, table.astype(np.float32) if is_exact else table, held)


def _check(columns: Mapping[str, np.ndarray], quantiles: np.ndarray, where: Where) -> None:
    lowest, probability = columns["min_magnitude"], columns["probability"]
    refuse(columns["end"] <= columns["start"], where, "the window must end after it starts")
    refuse(
        ~(np.abs(lowest) <= 15), where, "the magnitude is missing or is not a plausible magnitude"
    )
    refuse(~(columns["max_magnitude"] > lowest), where, "the upper magnitude must exceed the lower")
    refuse(
        (probability < 0) | (probability > 1),
        where,
        lambda row: (
            f"the probability is {probability[row]:g}, which is not between 0 and 1; write 81% "
            "as 0.81, or with the percent sign"
        ),
    )
    lower, upper, median, _ = counts = np.array([columns[name] for name in STATED[1:]])
    counts = np.hstack([counts.T, quantiles])
    refuse((counts < 0) | np.isinf(counts), where, "a count is negative or infinite")
    refuse(np.isnan(lower) != np.isnan(upper), where, "the range has only one end")
    refuse(
        (lower > upper) | (lower > median) | (median > upper),
        where,
        "the range must satisfy lower <= median <= upper",
    )
    refuse(
        quantiles < np.fmax.accumulate(quantiles, 1),
        where,
        "the quantiles must not decrease as their level increases",
    )
    refuse(
        np.isnan(probability) & np.isnan(quantiles).all(axis=1),
        where,
        "the row has no probability, range or quantiles in a column of a known name; a mean alone "
        "cannot be scored",
    )
    targets = list(zip(*(columns[name].tolist() for name in TARGET), strict=True))
    if len(set(targets)) < len(targets):
        row = next(row for row, target in enumerate(targets) if target in targets[:row])
        raise InputError(f"{where(row)}: one forecast has this window and magnitude twice")
