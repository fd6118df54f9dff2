"""From the models' ledgers to comparisons, maps and diagrams."""

from typing import Any

import numpy as np

from csep_scores._core.forecasts import type_of
from csep_scores._core.grid import Binned, Grid
from csep_scores._core.parallel import substream
from csep_scores._core.periods import Period, horizon_of
from csep_scores.comparisons._events import T_TEST, W_TEST, EventScores
from csep_scores.comparisons._windows import diebold_mariano_of
from csep_scores.diagnostics._calibration import (
    decomposition_result,
    murphy_result,
    pit_result,
    reliability_result,
)
from csep_scores.diagnostics._maps import map_data, on_cells
from csep_scores.diagnostics._summaries import molchan_result
from csep_scores.diagnostics._voronoi import Tessellation
from csep_scores.experiment._ledger import Ledger
from csep_scores.experiment._models import Model
from csep_scores.results import ComparisonResult, DiagnosticResult, ScoreResult

_MOST_MAPPED_EVENTS = 3000
_FEWEST_FOR_PIT = 20


def compare(
    ledgers: tuple[Ledger, Ledger],
    scores: tuple[dict[str, ScoreResult], dict[str, ScoreResult]],
    periods: list[Period],
    events: EventScores,
    alpha: float,
    **fields: Any,
) -> dict[str, ComparisonResult]:
    results = {}
    if len(periods) > 1:
        for label, own in scores[0].items():
            results[f"diebold_mariano_test:{label}"] = diebold_mariano_of(
                own, scores[1][label], alpha=alpha
            )
    if horizon_of(periods) == 1:
        events.parts = [np.array([each.entries[p].event_logs for each in ledgers]) for p in periods]
        events.totals = np.array([sum(each.entries[p].total for p in periods) for each in ledgers])
        events.causes = [each.cause for each in ledgers]
        for label, name in ("paired_t_test", T_TEST), ("w_test", W_TEST):
            results[label] = events.compare(
                name, alternative="two-sided", alpha=alpha, evaluation=label, **fields
            )
    return results


def maps(
    ledgers: dict[str, Ledger], benchmark: str, grid: Grid, observed: Binned
) -> dict[str, list[DiagnosticResult]]:
    """For models that have all the windows in which these events were observed."""
    tiles = Tessellation(grid, observed) if 0 < len(observed) <= _MOST_MAPPED_EVENTS else None
    base, drawn = map_data(grid, observed), {}
    for name, ledger in ledgers.items():
        data = on_cells(grid, expected=ledger.expected) | base
        own = [
            DiagnosticResult(name="Expected events", figure="expected", sim_name=name, data=data)
        ]
        if tiles:
            own.append(tiles.residuals(ledger.expected, sim_name=name))
        if name != benchmark and benchmark in ledgers:
            other = ledgers[benchmark]
            logs = [
                np.concatenate([e.event_logs for e in each.entries.values()])
                for each in (ledger, other)
            ]
            with np.errstate(invalid="ignore"):
                at_events = np.bincount(observed.cell, np.subtract(*logs), grid.shape[0])
            data = on_cells(grid, residuals=at_events - (ledger.expected - other.expected)) | base
            own.append(
                DiagnosticResult(
                    name="Deviance residuals",
                    figure="deviances",
                    sim_name=(name, benchmark),
                    data=data,
                )
            )
        drawn[name] = own
    return drawn


def diagrams(ledgers: dict[str, Ledger], grid: Grid) -> list[DiagnosticResult]:
    pairs = {name: ledger.pairs() for name, ledger in ledgers.items()}
    bins, names = float(grid.in_use("space").sum()), ", ".join(ledgers)
    curves = {name: each.molchan() if len(each.hits) else None for name, each in pairs.items()}
    return [
        murphy_result(pairs, bins, sim_name=names),
        decomposition_result(pairs, bins, sim_name=names),
        molchan_result(dict(curves), None, sim_name=names),
    ]


def calibration(model: Model, ledger: Ledger, seed: int) -> list[DiagnosticResult]:
    """A Poisson band suits only a gridded forecast, and only while its events are not too many."""
    pairs = ledger.pairs()
    banded = type_of(model.sample) == "gridded" and ledger.expected.sum() < 1e5
    resamples = pairs.poisson_resamples(200, substream(seed)) if banded else []
    results = [reliability_result(pairs, resamples, 0.1, sim_name=model.name)]
    if len(ledger.entries) >= _FEWEST_FOR_PIT:
        values = np.array([entry.pit for entry in ledger.entries.values()])
        results.append(pit_result(values, 10, sim_name=model.name))
    return results
