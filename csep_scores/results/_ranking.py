"""The result of ranking many models."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from csep_scores._core.wording import counted
from csep_scores.results._base import Result, ShownRows
from csep_scores.results._diagnostic import DiagnosticResult, in_data
from csep_scores.verdicts.grades import Grade, conditional_text

_SHOWN = {
    "rank": "rank",
    "score": "score",
    "difference": "difference",
    "difference_lower": "from",
    "difference_upper": "to",
    "pvalue_vs_best": "p",
    "robust_pvalue_vs_best": "robust p",
    "grade": "grade",
}


@dataclass(kw_only=True, eq=False, repr=False)
class RankingResult(DiagnosticResult):
    """Models from best to worst, with what can and cannot be told apart.

    Every pair is compared as in `compare`, on the windows that both have. P-values and intervals
    are corrected for the number of pairs. An interval excludes zero exactly if its p-value is
    significant.

    A grade says how one model compares with another: "better", "ahead", "no clear difference",
    "behind" or "worse". If there is no test, the grade says why: "too few units" (not enough
    independent sequences), "linked only through others" (the two share no window, but other models
    connect them), "not linked" (nothing connects them) or "not valid".

    Attributes:
        table: A row per model. `rank`; the mean `score` per window, adjusted for the windows that
            the model lacks; the number of its `windows`. Against the first model: the mean
            `difference` in score, from `difference_lower` to `difference_upper`,
            `pvalue_vs_best`, `robust_pvalue_vs_best` and `grade`. `set_pvalue` is the least
            p-value with which any model beats it, and `in_set` whether that exceeds alpha.
            `lower` and `upper` are `bootstrap_interval`'s, and share its limits. Models that no
            window links with the first are ranked among themselves. If no one score suits all
            pairs, `score` is the mean loss to the other models, and `rank` follows the gains.
            `coverage` is the share of the time for which the model has forecasts, and
            `event_coverage` the share of the observed events in that time, if they are known.
        verdict: How the first model stands to all others, in words.
        confidence_set: The models that may be the best: no other model is ahead of them.
        robust_confidence_set: The models than which no other model is better.
        pairs: A row per pair: the higher-ranked `model`, the `other`, their shared `windows` and
            the `events` in those, the model's total `gain` from `lower` to `upper`, `pvalue`,
            `robust_pvalue`, `uncorrected_pvalue`, `units`, `n_units`, `grade`, the `score` that
            judges the pair, and the `information_gain` per earthquake where that is finite. As in
            `VerdictResult`: `missing_events`, `break_even_events`, `largest_sequence`, and the
            intervals for these sequences only, which are per earthquake and for each pair alone:
            `conditional_lower` to `conditional_upper`, and `information_lower` to
            `information_upper`.
        pairwise: The p-values, models by models.
        robust_pairwise: The robust p-values, models by models.
        gains: What the row's model gains in total over the column's.
        overlap: How many windows each two models share.
        window_scores: A row for each of `windows`, which are in time order, and a column per
            model; NaN where it has no forecast.
        window_gains: If no one score suits all pairs, the gains as (pairs, windows); else None.
        runner_up: The next model that shares a window with the first. The fields below are those
            of `VerdictResult` for these two.
        units: "sequences", "groups of windows" or "windows".
        units_reason: Why those units were chosen.
        n_units: The number of units.
        deciding: The units that add most to the lead over the runner-up.
        decided_by: A sentence about the first of those units.
        evidence_over_time: With `monitoring`, how the evidence for that lead grew.
    """

    figure: str = "ranking"
    table: pd.DataFrame = in_data()
    verdict: str = in_data()
    confidence_set: list[str] = in_data()
    robust_confidence_set: list[str] = in_data()
    pairs: pd.DataFrame = in_data()
    pairwise: pd.DataFrame = in_data()
    robust_pairwise: pd.DataFrame = in_data()
    gains: pd.DataFrame = in_data()
    overlap: pd.DataFrame = in_data()
    window_scores: pd.DataFrame = in_data()
    window_gains: np.ndarray | None = in_data()
    runner_up: str | None = in_data()
    units: str | None = in_data()
    units_reason: str | None = in_data()
    n_units: int | None = in_data()
    deciding: pd.DataFrame | None = in_data()
    decided_by: str | None = in_data()
    evidence_over_time: pd.DataFrame | None = in_data()

    def _information_gain(self) -> str | None:
        if self.pairs is None or "information_gain" not in self.pairs:
            return None
        first = self.pairs[self.pairs["other"] == self.runner_up].head(1)
        for _, pair in first.dropna(subset="information_gain").iterrows():
            text = f"{pair['information_gain']:.4g} per earthquake over {self.runner_up}"
            ends = pair.get("information_lower", np.nan), pair.get("information_upper", np.nan)
            sureness = conditional_text(ends, self.options["alpha"], pair["n_units"], pair["units"])
            return f"{text} ({sureness})" if sureness else text
        return None

    def _conditional_table(self) -> pd.DataFrame | None:
        """If no model could be tested against the first: `table` with the conditional intervals."""
        if self.pairs is None or "conditional_lower" not in self.pairs or len(self.table) < 2:
            return None
        own = self.pairs.iloc[: len(self.table) - 1]
        if (own["grade"] != Grade.TOO_FEW_UNITS).any() or own["conditional_lower"].isna().any():
            return None
        per_window = own["events"] / own["windows"]
        return self.table.assign(
            difference_lower=[0, *own["conditional_lower"] * per_window],
            difference_upper=[0, *own["conditional_upper"] * per_window],
        )

    def _rows(self) -> ShownRows:
        units, conditional = None, self._conditional_table() is not None
        if self.units and self.n_units is not None:
            units = f"{counted(self.n_units, self.units)} ({self.units_reason})"
        return [
            ("verdict", self.verdict),
            ("information gain", self._information_gain()),
            ("may be the best", None if conditional else tuple(self.confidence_set or ()) or None),
            ("intervals", "for the observed sequences only, pair by pair" if conditional else None),
            ("tested over", units),
            (f"against {self.runner_up}", self.decided_by or None),
        ]

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        _, rows = super()._summary()
        # The table names the models, and a table of windows' scores knows of no events.
        unknown = ("events", "0") if self.evaluation == "rank_scores" else None
        return str(self.name), [row for row in rows if row != unknown]

    def _shown(self) -> pd.DataFrame:
        """The columns that a reader needs first. A ranking saved without grades shows all."""
        if "grade" not in self.table:
            return self.table
        staggered = self.table["windows"].nunique() > 1
        columns = {**_SHOWN, "windows": "windows"} if staggered else _SHOWN
        if "coverage" in self.table and (self.table["coverage"] < 1).any():
            columns = {**columns, "coverage": "coverage"}
        if (conditional := self._conditional_table()) is not None:
            untested = "pvalue_vs_best", "robust_pvalue_vs_best", "grade"
            return conditional[[key for key in columns if key not in untested]].rename(
                columns=columns
            )
        shown = self.table[list(columns)].replace({"grade": {g.value: g.label for g in Grade}})
        return shown.rename(columns=columns)

    def __repr__(self) -> str:
        return f"{Result.__repr__(self)}\n{self._shown().to_string(float_format='{:.4g}'.format)}"

    def _repr_html_(self) -> str:
        return Result._repr_html_(self) + self._shown().to_html(float_format="{:.4g}".format)
