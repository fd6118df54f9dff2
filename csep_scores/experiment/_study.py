"""An experiment whose inputs are settled: its tasks, and the sum of their records."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from csep_scores._core.door import stacked
from csep_scores._core.errors import warn
from csep_scores._core.events import Events
from csep_scores._core.forecasts import type_of
from csep_scores._core.grid import Binned, Grid, exclusion_message, tally
from csep_scores._core.periods import Period, span
from csep_scores.comparisons._events import EventScores
from csep_scores.comparisons._ranking import ranking_of
from csep_scores.diagnostics._series import cumulative_result
from csep_scores.experiment import _findings as findings
from csep_scores.experiment._ledger import Ledger
from csep_scores.experiment._models import Model
from csep_scores.experiment._output import row, tidy_table
from csep_scores.experiment._sources import Cuts
from csep_scores.experiment._suite import Step
from csep_scores.experiment._tasks import Record, Task
from csep_scores.results import ExperimentResults, ScoreResult


def _explain_infinite(scores: dict[str, dict[str, ScoreResult]]) -> None:
    """One note in place of a warning for each window."""
    causes = [
        f"the {label} of {model} is infinite: {result.reason}"
        for model, own in scores.items()
        for label, result in own.items()
        if result.status == "infinite"
    ]
    if causes:
        warn(causes[0] + f" (results.csv explains {len(causes) - 1} more)" * (len(causes) > 1))


@dataclass(kw_only=True)
class Study:
    """`events` are all observed events in time order; `steps` are each model's scores and tests."""

    models: list[Model]
    windows: list[Period]
    events: Events
    catalog_name: str | None
    grid: Grid
    cuts: Cuts
    steps: dict[str, tuple[list[Step], list[Step]]]
    benchmark: str
    marginal: str
    rate_floor: float | None
    alpha: float
    seed: int
    failures: list[str]
    ledgers: dict[str, Ledger] = field(default_factory=dict)
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    reused: int = 0

    def _within(self, period: Period) -> Events:
        events = self.events.take(period.rows(self.events.origin_time))
        return events.take(self.cuts.keeps(events))

    def size(self) -> int:
        return sum(len({*m.sources} & {*self.windows}) + bool(m.whole) for m in self.models)

    def tasks(self, *, alone: bool) -> Iterator[Task]:
        """A model that is one long forecast is scored by window, and tested as a whole."""
        for model in self.models:
            scores, tests = self.steps[model.name]
            plan = [
                (p, model.sources.get(p), scores + tests * (not model.whole)) for p in self.windows
            ]
            if model.whole:
                plan.append((span(self.windows), model.whole, tests))
            for period, source, steps in plan:
                if source is None:
                    self.failures.append(
                        f"{model.name}: no forecast for {period} in {model.origin}"
                    )
                    continue
                yield Task(
                    model=model.name,
                    period=period,
                    source=source,
                    observed=self._within(period),
                    catalog_name=self.catalog_name,
                    steps=steps,
                    grid=self.grid,
                    cuts=self.cuts,
                    marginal=self.marginal,
                    rate_floor=self.rate_floor,
                    seed=self.seed,
                    brief=len(self.windows) > 1 and source is not model.whole,
                    alone=alone,
                )

    def collect(self, outcomes: Iterable[tuple[Task, Record | str, bool]]) -> None:
        for task, record, reused in outcomes:
            self.reused += reused
            if isinstance(record, str):
                self.failures.append(f"{task.model}: {record}")
                continue
            if task.model not in self.ledgers:
                self.ledgers[task.model] = Ledger(self.grid, self.seed)
            ledger = self.ledgers[task.model]
            ledger.add_tests(record, pooled=task.brief)
            if task.brief or len(self.windows) == 1:
                ledger.add_window(task.period, record, self.grid.bin(task.observed)[0])
            if task.brief:
                self.rows += [row(task.model, *item, "window") for item in record.results.items()]
            for note in record.notes:
                warn(note)

    def _tally(self, periods: Iterable[Period]) -> tuple[int, dict[str, int]]:
        timely = np.zeros(len(self.events), bool)
        for period in periods:
            timely[period.rows(self.events.origin_time)] = True
        kept = self.cuts.keeps(self.events)
        stages = np.where(timely, self.grid.bin(self.events)[1], 0)
        counted, excluded = tally(stages[kept | ~timely])
        if cut := int(np.count_nonzero(timely & ~kept)):
            excluded["beyond the depth or magnitude limits"] = cut
        return counted, excluded

    def _observed(self, periods: Iterable[Period]) -> Binned:
        return stacked([self.grid.bin(self._within(period))[0] for period in periods], 1)

    def _overview(self) -> pd.DataFrame:
        rows = {}
        for model in self.models:
            ledger = self.ledgers.get(model.name, Ledger(self.grid, self.seed))
            rows[model.name] = {
                "source": model.origin,
                "type": type_of(model.sample),
                "windows": len(ledger.entries),
                "catalogs": float(ledger.n_catalogs),
                "expected": ledger.expected.sum(),
                "observed": sum(len(entry.event_logs) for entry in ledger.entries.values()),
            }
        return pd.DataFrame.from_dict(rows, orient="index")

    def results(self, settings: dict[str, Any], *, figures: bool) -> ExperimentResults:
        ledgers = {name: ledger for name, ledger in self.ledgers.items() if ledger.entries}
        common = [
            p
            for p in self.windows
            if ledgers and all(p in each.entries for each in ledgers.values())
        ]
        if len(common) < len(self.windows):
            warn(
                f"scores and comparisons use the {len(common)} of {len(self.windows)} windows "
                "that all models have"
            )
        counted, excluded = self._tally(common or self.windows)
        if excluded:
            warn(exclusion_message(counted, excluded))
        fields = {
            "obs_name": self.catalog_name,
            "min_mw": self.grid.min_magnitude,
            "n_observed": counted,
            "n_excluded": sum(excluded.values()),
            "windows": [period.texts for period in common],
        }
        scores = {name: each.scores(common, **fields) for name, each in ledgers.items() if common}
        _explain_infinite(scores)
        tests = {
            n: each.tests(sum(self._tally(each.entries)[1].values())) for n, each in ledgers.items()
        }
        rivals = [name for name in scores if name != self.benchmark and self.benchmark in scores]
        comparisons = {
            name: findings.compare(
                (ledgers[name], ledgers[self.benchmark]),
                (scores[name], scores[self.benchmark]),
                common,
                EventScores(self.marginal, self.rate_floor),
                self.alpha,
                sim_name=(name, self.benchmark),
                options={"marginal": self.marginal, "rate_floor": self.rate_floor},
                **fields,
            )
            for name in rivals
        }
        firsts = {name: next(iter(own.values())) for name, own in scores.items() if own}
        results = ExperimentResults(
            models=self._overview(),
            scores=scores,
            tests=tests,
            comparisons=comparisons,
            ranking=ranking_of([*firsts.values()], alpha=self.alpha, seed=self.seed)
            if firsts
            else None,
            table=tidy_table(self.rows, scores, tests, comparisons),
            failures=self.failures,
            notes=[],
            settings=settings,
        )
        if figures and firsts and len(common) > 1:
            results.diagrams += [
                cumulative_result(firsts[n], firsts[self.benchmark]) for n in rivals
            ]
        if figures and ledgers and not self.grid.lacks("space"):
            self._add_figures(results, ledgers)
        return results

    def _add_figures(self, results: ExperimentResults, ledgers: dict[str, Ledger]) -> None:
        """Figures set side by side only the models that have the same windows."""
        periods = max((list(ledger.entries) for ledger in ledgers.values()), key=len)
        complete = {name: each for name, each in ledgers.items() if list(each.entries) == periods}
        results.maps = findings.maps(complete, self.benchmark, self.grid, self._observed(periods))
        results.diagrams += findings.diagrams(complete, self.grid)
        for model in self.models:
            if model.name in ledgers:
                own = findings.calibration(model, ledgers[model.name], self.seed)
                results.maps.setdefault(model.name, []).extend(own)
