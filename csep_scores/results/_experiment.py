"""Everything that one experiment found."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from csep_scores._core.wording import for_terminal
from csep_scores.results._comparison import ComparisonResult
from csep_scores.results._consistency import ConsistencyResult
from csep_scores.results._diagnostic import DiagnosticResult
from csep_scores.results._ranking import RankingResult
from csep_scores.results._score import ScoreResult
from csep_scores.results._sequence_tests import OverallResult


def number_or_dash(value: float | None, digits: int = 6) -> str:
    return "-" if value is None or np.isnan(value) else f"{value:.{digits}g}"


@dataclass(kw_only=True, eq=False, repr=False)
class ExperimentResults:
    """The outcome of `run_experiment`. The inner keys are names such as "crps:number".

    Attributes:
        models: A row per model: its source, type, windows, and expected and observed events.
        scores: By model, over the windows that all models have.
        tests: By model, over all its windows.
        consistency: By model, its `overall_verdict`, if it has the tests for one.
        comparisons: By model, against the benchmark.
        ranking: The ranking by the first of `scores=`, or else by the score that `rank_forecasts`
            chooses; None if no two models share a window.
        gridded_ranking: The ranking of the gridded models alone, by the Poisson score. It exists if
            there are several, and a catalog forecast makes `ranking` use another score.
        maps: By model: Voronoi residuals, deviances and the like.
        diagrams: Diagnostics of all the models together.
        diagnostics: By model, those that were asked for; under "" those of all models together.
        table: Every number, window by window and overall; the same as results.csv.
        failures: Each file or window that could not be evaluated, with the cause.
        notes: Excluded events and whatever else a reader should know.
        settings: The options used; from the command line, the `command` too.
        reused: How many cached window results were still valid.
        counts: For count forecasts, each model's `count_table`; the same as counts.csv.
        parts: For log-likelihoods, the rankings by their "temporal" and "spatial" parts.
        baselines: By name, their forecasts. Results that are loaded from a folder have none.
        pending: By model, the start and the end of each window that could not yet be evaluated.
        changes: What the runs into this folder found to have changed in past forecasts and events,
            each after the time of its run. manifest.json has the details.
    """

    models: pd.DataFrame
    scores: dict[str, dict[str, ScoreResult]]
    tests: dict[str, dict[str, ConsistencyResult]]
    comparisons: dict[str, dict[str, ComparisonResult]]
    ranking: RankingResult | None
    table: pd.DataFrame
    failures: list[str]
    notes: list[str]
    settings: dict[str, Any]
    reused: int = 0
    maps: dict[str, list[DiagnosticResult]] = field(default_factory=dict)
    diagrams: list[DiagnosticResult] = field(default_factory=list)
    diagnostics: dict[str, dict[str, DiagnosticResult]] = field(default_factory=dict)
    gridded_ranking: RankingResult | None = None
    consistency: dict[str, OverallResult] = field(default_factory=dict)
    counts: pd.DataFrame | None = None
    parts: dict[str, RankingResult] = field(default_factory=dict)
    baselines: dict[str, Any] = field(default_factory=dict)
    pending: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    changes: list[tuple[str, str]] = field(default_factory=list)

    def _sections(self) -> dict[str, list[list[str]]]:
        """Tables of text, each with its header first."""
        labels = list(dict.fromkeys(label for own in self.scores.values() for label in own))
        scores = [
            [
                label,
                *(
                    number_or_dash(own[label].score) if label in own else ""
                    for own in self.scores.values()
                ),
            ]
            for label in labels
        ]
        tests = [
            [
                model,
                str(test.name),
                number_or_dash(test.observed_statistic),
                number_or_dash(test.pvalue, 3),
                test.verdict,
            ]
            for model, own in self.tests.items()
            for test in own.values()
        ]
        verdicts = [
            [m, number_or_dash(v.pvalue, 3), v.verdict] for m, v in self.consistency.items()
        ]
        by_window = [
            [
                model,
                str(t.name),
                str(t.n_tested),
                f"{t.pass_rate:.1%}",
                number_or_dash(t.calibration_pvalue, 3),
            ]
            for model, own in self.tests.items()
            for t in own.values()
            if t.n_tested
        ]
        comparisons = [
            [
                model,
                label,
                number_or_dash(c.observed_statistic, 4),
                number_or_dash(getattr(c, "pvalue", None), 3),
                getattr(c, "verdict", ""),
            ]
            for model, own in self.comparisons.items()
            for label, c in own.items()
        ]
        columns = ["type", "windows", "catalogs", "expected", "observed"]
        models = [
            [str(name), kind, *(number_or_dash(value) for value in values)]
            for name, kind, *values in self.models[columns].itertuples()
        ]
        row = "window" if self.counts is None else "count"
        is_one_sided = self.settings.get("alternative") == "less" or self.counts is not None
        sides = "one-sided" if is_one_sided else "two-sided"
        sections = {
            "Models": [["model", "type", f"{row}s", *columns[2:]], *models],
            f"Scores (per {row}; lower is better)": [["score", *self.scores], *scores],
            "Consistency in number, place and magnitude together": [
                ["model", "p-value", "verdict"],
                *verdicts,
            ],
            f"Consistency tests ({sides}, alpha {self.settings['alpha']:g})": [
                ["model", "test", "statistic", "p-value", "verdict"],
                *tests,
            ],
            "Tests of single windows": [
                ["model", "test", "windows", "passed", "calibration p-value"],
                *by_window,
            ],
            f"Comparisons with {self.settings['benchmark']} (a positive gain beats it)": [
                ["model", "test", "gain", "p-value", "verdict"],
                *comparisons,
            ],
        }
        return {title: rows for title, rows in sections.items() if len(rows) > 1}

    def __repr__(self) -> str:
        lines = []
        for title, rows in self._sections().items():
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines += [
                title,
                *("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows),
                "",
            ]
        lines += [f"Note: {note}" for note in self.notes]
        return "\n".join(map(for_terminal, lines)).strip()
