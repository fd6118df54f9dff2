"""From a plan and its summaries to an experiment's results."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
import pandas as pd

from csep_scores._core.errors import warn
from csep_scores._core.grid import simulated_left_out
from csep_scores._core.periods import new_shares
from csep_scores._core.progress import progress_bar
from csep_scores.consistency import can_give_a_verdict, overall_verdict
from csep_scores.engine.inputs import Fields
from csep_scores.engine.registry import lookup
from csep_scores.engine.steps import EachWindow, Steps, Summaries
from csep_scores.experiment._plan import Plan
from csep_scores.experiment._rows import (
    figures_of_scores,
    overall_row,
    rows_by_model,
    tidy_table,
    window_rows,
)
from csep_scores.experiment._steps import Tested
from csep_scores.experiment._tasks import cause_of
from csep_scores.experiment.models import Model
from csep_scores.results import (
    ConsistencyResult,
    ExperimentResults,
    OverallResult,
    Result,
    ScoreResult,
)

_Outcome = TypeVar("_Outcome")
_STANDS_IN = "the benchmark's forecast stands in"


def _explain_infinite(scores: Mapping[str, Mapping[str, Result]]) -> None:
    """One note in place of a warning for each window."""
    causes = [
        f"the {label} of {model} is infinite: {result.reason}"
        for model, own in scores.items()
        for label, result in own.items()
        if result.status == "infinite"
    ]
    if len(causes) > 1:
        warn(f"{causes[0]} (results.csv explains {len(causes) - 1} more)")
    elif causes:
        warn(causes[0])


def _overall_verdicts(
    tests: Mapping[str, Mapping[str, ConsistencyResult]], magnitudes: Fields
) -> dict[str, OverallResult]:
    """Each model's overall verdict. Plug-ins are ignored, even if they return our results."""
    verdicts = {}
    for model, own in tests.items():
        modules = {label: lookup(label).function.__module__ for label in own}
        ours = [own[label] for label in own if modules[label].startswith("csep_scores.")]
        if can_give_a_verdict(ours):
            verdicts[model] = overall_verdict([*ours, *filter(None, [magnitudes.get(model)])])
    return verdicts


def _note_simulated_events(model: Model, by_window: list[np.ndarray | None]) -> None:
    if stages := [each for each in by_window if each is not None]:
        by_stage = np.sum(stages, axis=0)
        if model.cut_off is not None:
            by_stage[:-1] += model.cut_off[:-1]
        if by_stage[:-1].any():
            warn(simulated_left_out(model.name, by_stage), ignored=True, about_model=True)


@dataclass
class Conclusions:
    """An evaluation that raises an error is added to `failures`, and the others go on."""

    plan: Plan
    summaries: Mapping[EachWindow, Summaries]
    failures: list[str]

    def _finish(self, owner: str, steps: Mapping[str, Steps[_Outcome]]) -> dict[str, _Outcome]:
        outcomes = {}
        for label, each in steps.items():
            try:
                outcomes[label] = each.finish(self.summaries)
            except Exception as error:
                self.failures.append(f"{owner}: {label}: {cause_of(error)}")
        return outcomes

    def _by_model(self, group: Mapping[str, Mapping[str, Steps[_Outcome]]]) -> Fields:
        outcomes = {}
        with progress_bar("concluding", len(group), " models") as bar:
            for model, steps in group.items():
                outcomes[model] = self._finish(model, steps)
                bar.update()
        return outcomes

    def _overview(self, models: list[Model]) -> pd.DataFrame:
        rows = {}
        for model in models:
            row = {"source": model.origin, "type": model.forecast_type, "windows": 0}
            row |= {"catalogs": np.nan, "expected": 0.0, "observed": 0}
            if inputs := self.plan.inputs.get(model.name):
                row |= {"windows": len(inputs), "catalogs": float(inputs.n_catalogs or np.nan)}
                row |= {"expected": np.nan, "observed": inputs.observed.counted}
            if totals := self.plan.totals.get(model.name):
                shares = new_shares(totals.inputs.periods)
                row["expected"] = (self.summaries[totals].each("total") * shares).sum()
                _note_simulated_events(model, self.summaries[totals].listed("by_stage"))
            rows[model.name] = row
        return pd.DataFrame.from_dict(rows, orient="index")

    def _score_by_window(self, steps: Steps[Result], result: ScoreResult) -> list[tuple]:
        reasons = [self.summaries[each].listed("reason") for each in steps.passes()]
        notes = next(filter(None, reasons), [""] * len(result.per_window))
        return figures_of_scores(result.per_window, notes)

    def _window_rows(
        self, model: str, scores: Mapping[str, ScoreResult], tests: Mapping[str, Tested]
    ) -> Iterator[tuple]:
        inputs, steps = self.plan.inputs[model], self.plan.own_scores[model]
        by_label = {}
        for label, score in scores.items():
            if len(score.per_window) != len(inputs):
                continue
            by_label[label] = dict(
                zip(inputs.periods, self._score_by_window(steps[label], score), strict=True)
            )
            for period in by_label[label].keys() - self.plan.own[model].periods:
                by_label[label][period] = *by_label[label][period][:-1], _STANDS_IN
        own = self.plan.own[model].periods
        for label, tested in tests.items():
            if len(tested.by_window) == len(own):
                by_label[label] = dict(zip(own, tested.by_window, strict=True))
        return window_rows(inputs, by_label)

    def results(
        self, models: list[Model], settings: Fields, *, asked_for: bool, drawn: bool
    ) -> ExperimentResults:
        """Diagnostics are concluded if they were `asked_for`, or if a report is `drawn`."""
        plan = self.plan
        own_scores, tested = self._by_model(plan.own_scores), self._by_model(plan.tests)
        scores = {
            model: own_scores[model]
            if steps is plan.own_scores[model]
            else self._finish(model, steps)
            for model, steps in plan.scores.items()
        }
        _explain_infinite(scores)
        tests = {m: {label: t.overall for label, t in own.items()} for m, own in tested.items()}
        consistency = _overall_verdicts(tests, self._finish("magnitudes", plan.magnitudes))
        comparisons = self._by_model(plan.comparisons)
        rankings = {"ranking": plan.ranking, "ranking of the gridded": plan.gridded_ranking}
        ranked = self._finish("all models", {k: v for k, v in rankings.items() if v})
        diagnostics = self._by_model(plan.diagnostics) if asked_for or drawn else {}
        # The diagrams are all that judges an alarm forecast.
        are_saved = asked_for or plan.is_binary
        diagrams = self._finish("all models", plan.diagrams) if are_saved or drawn else {}
        listed = (diagnostics if asked_for else {}) | {"": diagrams if are_saved else {}}
        for model, own in self._by_model(plan.sensitivity).items():
            listed[model] = listed.get(model, {}) | own
        listed = {model: own for model, own in listed.items() if own}

        areas = ["roc_diagram", *["molchan_diagram"] * plan.is_binary]
        by_model = [x for x in areas if x in listed.get("", {}) and diagrams[x].status == "normal"]
        rows: list[tuple] = [
            overall_row(model, label, result)
            for group in (scores, tests, comparisons, listed)
            for model, own in group.items()
            for label, result in own.items()
            if model or label not in by_model
        ]
        rows += [row for label in by_model for row in rows_by_model(label, diagrams[label])]
        rows += [overall_row(m, each.evaluation, each) for m, each in consistency.items()]
        if settings["windows"] > 1:
            for model in plan.series:
                rows += self._window_rows(model, own_scores[model], tested[model])
        results = ExperimentResults(
            models=self._overview(models),
            scores=scores,
            tests=tests,
            consistency=consistency,
            comparisons=comparisons,
            ranking=ranked.get("ranking"),
            gridded_ranking=ranked.get("ranking of the gridded"),
            diagnostics=listed,
            table=tidy_table(rows),
            failures=self.failures,
            notes=[],
            settings=settings,
        )
        for model, own in diagnostics.items():
            for result in own.values():
                if getattr(result, "figure", "") == "cumulative":
                    results.diagrams.append(result)
                else:
                    results.maps.setdefault(model, []).append(result)
        results.diagrams += diagrams.values()
        return results
