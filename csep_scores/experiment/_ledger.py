"""What is kept of a model while its windows stream past: a few numbers for each."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from csep_scores._core.grid import Binned, Grid
from csep_scores._core.numerics.calibration import RankedPairs
from csep_scores._core.parallel import substream
from csep_scores._core.periods import Period
from csep_scores.engine.combining import PooledTest
from csep_scores.experiment._tasks import Record
from csep_scores.results import ConsistencyResult, ScoreResult

# For the diagrams, rates are counted in steps of half a percent between exp(-100) and exp(30).
_STEPS, _LOWEST, _HIGHEST = 200, -100, 30
_LEVELS = np.append(0, np.exp(np.arange(_LOWEST * _STEPS, _HIGHEST * _STEPS + 1) / _STEPS))


@dataclass(frozen=True, slots=True)
class Entry:
    """One window. `scores` holds each score with its standard error."""

    scores: np.ndarray
    event_logs: np.ndarray
    total: float
    pit: float


class Ledger:
    def __init__(self, grid: Grid, seed: int) -> None:
        self._seed, self._in_use = seed, grid.in_use("space")
        self.entries: dict[Period, Entry] = {}
        self.expected = np.zeros(grid.shape[0])
        self.n_catalogs = np.nan
        self.cause = ""
        self._first: dict[str, ScoreResult] = {}
        self._reasons: dict[tuple[str, Period], str] = {}
        self._tests: dict[str, ConsistencyResult | PooledTest] = {}
        self._ties = np.zeros(len(_LEVELS), int)
        self._hits: list[np.ndarray] = []

    def add_tests(self, record: Record, *, pooled: bool) -> None:
        for label, result in record.results.items():
            if isinstance(result, ConsistencyResult):
                test = self._tests.setdefault(label, PooledTest(self._seed) if pooled else result)
                if isinstance(test, PooledTest):
                    test.add(result)

    def add_window(self, period: Period, record: Record, observed: Binned) -> None:
        scores = {
            k: result for k, result in record.results.items() if isinstance(result, ScoreResult)
        }
        self._first = self._first or scores
        self._reasons |= {(k, period): r.reason for k, r in scores.items() if r.status != "normal"}
        arrays = record.arrays
        self.entries[period] = Entry(
            np.array([(r.score, r.standard_error) for r in scores.values()], float),
            arrays["event_logs"],
            float(arrays["total"][0]),
            substream(period.seed(self._seed), 1).uniform(*np.sort(arrays["pit"])),
        )
        self.expected += arrays["expected"]
        self.n_catalogs = np.fmin(self.n_catalogs, arrays["n_catalogs"])
        self.cause = self.cause or record.cause
        with np.errstate(divide="ignore"):
            steps = np.rint((np.log(arrays["expected"]).clip(_LOWEST, _HIGHEST) - _LOWEST) * _STEPS)
        level = np.where(arrays["expected"] > 0, steps + 1, 0).astype(int)
        self._ties += np.bincount(level[self._in_use], minlength=len(_LEVELS))
        cells, counts = np.unique(observed.cell, return_counts=True)
        self._hits.append(np.array([_LEVELS[level[cells]], counts]))

    def scores(self, periods: list[Period], **fields: Any) -> dict[str, ScoreResult]:
        table = np.array([self.entries[period].scores for period in periods])
        results = {}
        for column, (label, first) in enumerate(self._first.items()):
            if len(self.entries) == 1:
                results[label] = replace(first, **fields)
                continue
            faults = [p for p in periods if (label, p) in self._reasons]
            error = float(np.linalg.norm(table[:, column, 1])) / len(periods)
            results[label] = ScoreResult.from_windows(
                table[:, column, 0],
                reason="".join(f"in {p}, {self._reasons[label, p]}" for p in faults[:1]),
                standard_error=None if first.standard_error is None else error,
                seed=None if first.seed is None else self._seed,
                **{
                    k: getattr(first, k)
                    for k in ("name", "sim_name", "evaluation", "options", "n_catalogs")
                },
                **fields,
            )
        return results

    def tests(self, n_excluded: int) -> dict[str, ConsistencyResult]:
        return {
            label: replace(
                test.result() if isinstance(test, PooledTest) else test, n_excluded=n_excluded
            )
            for label, test in self._tests.items()
        }

    def pairs(self) -> RankedPairs:
        used = np.flatnonzero(self._ties)
        return RankedPairs(_LEVELS[used], self._ties[used], *np.hstack(self._hits))
