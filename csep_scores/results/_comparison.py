"""The results of tests between two forecasts."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from csep_scores import plots
from csep_scores._core.wording import counted, not_enough_data, notes_of
from csep_scores.results._base import Result, ShownRows
from csep_scores.stats.sign_flips import units_needed
from csep_scores.verdicts.grades import Grade, Stress, conditional_text


@dataclass(kw_only=True, eq=False, repr=False)
class ComparisonResult(Result, kind="comparison"):
    """A test of a forecast against a benchmark.

    `observed_statistic` is positive when the forecast is better, and `test_distribution` is its
    confidence interval.

    Attributes:
        statistic: The test's own statistic, such as t.
        pvalue: The p-value for `alternative`.
        alternative: "two-sided", "greater" (the forecast is better) or "less".
        alpha: The significance level.
        preferred: The name of the significantly better forecast, or None.
        unit: What `observed_statistic` measures.
        pvalues: The R-test's two p-values: with the forecast, and with the benchmark, as the null
            hypothesis.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> result = cs.paired_t_test(forecast, cs.uniform_forecast(forecast), catalog)
        >>> round(result.observed_statistic, 3), result.preferred
        (0.464, None)
    """

    statistic: float = np.nan
    pvalue: float = np.nan
    alternative: str = "two-sided"
    alpha: float = 0.05
    preferred: str | None = None
    unit: str = "difference"
    pvalues: tuple[float, float] | None = None

    @property
    def rejected(self) -> bool:
        """Whether the p-value is at most alpha."""
        return bool(self.pvalue <= self.alpha)

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if self.status != "normal":
            return "not valid" if self.status == "not-valid" else "no test: a score is infinite"
        return "no clear difference" if self.preferred is None else f"{self.preferred} is better"

    def _rows(self) -> ShownRows:
        interval = self.test_distribution
        return [
            (self.unit, self.observed_statistic),
            (
                f"{100 * (1 - self.alpha):g}% interval",
                None if isinstance(interval, str) else interval,
            ),
            ("p-value", f"{self.pvalue:.4g} ({self.alternative})"),
            ("p-value under each forecast", self.pvalues),
            ("verdict", self.verdict),
        ]

    def _stand_ins(self) -> dict[str, object]:
        stand_ins: dict[str, object] = {}
        if isinstance(self.quantile, float) and np.isnan(self.quantile):
            stand_ins["quantile"] = 1.0
        interval = self.test_distribution
        if isinstance(interval, tuple) and np.isnan(interval).any():
            stand_ins["test_distribution"] = -np.inf, np.inf
            if np.isnan(self.observed_statistic):
                stand_ins["observed_statistic"] = 0.0
        return stand_ins

    def _draw(self, ax: Axes | None, **options: Any) -> Axes:
        return plots.plot_comparisons([self], ax=ax, **options)


@dataclass(kw_only=True, eq=False, repr=False)
class AnytimeComparisonResult(ComparisonResult, kind="anytime"):
    """A comparison with its state after each window.

    Attributes:
        mean: The mean gain so far.
        lower: The lower end of its confidence sequence.
        upper: The upper end of its confidence sequence.
        log_e_first: The log e-value, a measure of the evidence that the forecast is better.
        log_e_second: The log e-value for the benchmark being better.
    """

    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    log_e_first: np.ndarray
    log_e_second: np.ndarray

    def _draw(self, ax: Axes | None, **options: Any) -> Axes:
        return plots.plot_confidence_sequence(self, ax=ax, **options)


@dataclass(kw_only=True, eq=False, repr=False)
class VerdictResult(ComparisonResult, kind="verdict"):
    """A comparison over earthquake sequences or groups of windows.

    Gains are positive where the forecast beats the benchmark. `observed_statistic` is the gain per
    earthquake (the whole gain if there was none), and `test_distribution` is its interval.
    `preferred` names a forecast only if it is "better".

    Attributes:
        grade: How sure the lead is, whichever forecast has it: "better"; "ahead", if it is
            significant but fails the stress test; or "no clear difference". It is "too few units"
            if there are not enough independent sequences or groups of windows for a test, and "not
            valid" if the gain is not defined. `signed_grade` also tells who leads.
        leader: The forecast that is better or ahead, or None.
        robust_pvalue: The p-value of the stress test, in which `reversal` is subtracted from the
            leader's gains; never less than `pvalue`. It is 1 if the scores do not show what a
            single event gains.
        missing_events: The stress test's allowance: the earthquakes that the period may have
            lacked. NaN if the scores do not show what a single event gains.
        break_even_events: How many further earthquakes would undo the lead, each at the cost that
            the stress test assumes; infinite if that cost is zero. The lead stops being
            significant sooner. NaN for count forecasts too.
        largest_sequence: The number of events in the largest sequence, to set beside those two.
        gain: The benchmark's score minus the forecast's, summed over all windows.
        gain_interval: The confidence interval of `gain`. Like `pvalue`, it does not allow for a
            sequence larger than those observed. It is infinite if there are too few units.
        gain_per_earthquake: `gain` over the number of observed events; NaN if there was none.
        conditional_interval: The interval of `gain_per_earthquake` for these sequences only. It is
            about the gain that could be expected given all that came before each event. It is a
            normal approximation, which needs some twenty events where the forecasts differ. NaN if
            the score does not split by event.
        information_gain: The information gain per earthquake in the same bins, whichever score was
            tested; NaN if it is not finite. It favours a catalog forecast that has more catalogs.
        information_interval: As `conditional_interval`, for `information_gain`.
        reversal: The handicap behind `robust_pvalue`: what `missing_events` cost the leader.
        n_units: The number of units, which are the independent observations of the test.
        units: What a unit is: "sequences", "groups of windows" or "windows".
        units_reason: Why those units were chosen.
        unit_table: A row per unit, in time order: its `start` and `end`; the `time`, `longitude`,
            `latitude` and `magnitude` of its largest event; its numbers of `events` and of
            `windows`, or your `label`; its `gain`, and that as a `share` of the whole. A sequence
            holds what its events gain, and what an updated forecast paid for its aftershocks. The
            rest comes from the expected counts alone.
        deciding: The rows of `unit_table` that add most to the lead, largest first.
        decided_by: A sentence about the first of those rows.
        evidence_over_time: With `monitoring`, the `gain` up to each `time` and its `log_evidence`.
            The lead is significant once that passes ln(1 / alpha).
    """

    grade: str = Grade.NOT_VALID.value
    leader: str | None = None
    robust_pvalue: float = np.nan
    gain: float = np.nan
    gain_interval: tuple[float, float] = (np.nan, np.nan)
    gain_per_earthquake: float = np.nan
    information_gain: float = np.nan
    reversal: float = np.nan
    n_units: int = 0
    units: str = ""
    units_reason: str = ""
    unit_table: pd.DataFrame = field(default_factory=pd.DataFrame)
    deciding: pd.DataFrame = field(default_factory=pd.DataFrame)
    decided_by: str = ""
    missing_events: float = np.nan
    break_even_events: float = np.nan
    largest_sequence: int = 0
    conditional_interval: tuple[float, float] = (np.nan, np.nan)
    information_interval: tuple[float, float] = (np.nan, np.nan)
    evidence_over_time: pd.DataFrame | None = None

    @property
    def signed_grade(self) -> str:
        """`grade` as the first forecast sees it, so also "behind" or "worse"."""
        return Grade(self.grade).reversed.value if self.gain < 0 else self.grade

    @property
    def unit_gains(self) -> np.ndarray:
        """Each unit's gain, in time order."""
        return np.array(self.unit_table.get("gain", []), float)

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if self.grade == Grade.AHEAD:
            ahead = f"{self.leader} is ahead in this period"
            return ", but ".join(filter(None, [ahead, self._stress_test()]))
        if self.grade == Grade.TOO_FEW_UNITS:
            why = not_enough_data(self.n_units, self.units, units_needed(self.alpha))
            return f"no verdict: {self._description()}, but {why}"
        return super().verdict

    def _winner_and_loser(self) -> list[str]:
        names = [str(self.sim_name[0] or "forecast"), str(self.sim_name[1] or "benchmark")]
        return names if self.gain > 0 else names[::-1]

    def _stress_test(self) -> str:
        stress = Stress(self.missing_events, self.break_even_events, self.largest_sequence)
        return stress.in_words(self._winner_and_loser()[1], self.grade)

    def _conditional(self, ends: Iterable[float]) -> str:
        return conditional_text(ends, self.alpha, self.n_units, self.units)

    def _description(self) -> str:
        """Who did better, and by how much."""
        if not self.gain:
            return "the two scored the same in this period"
        (winner, loser), sign = self._winner_and_loser(), np.sign(self.gain)
        if self.information_gain * self.gain > 0:
            margin = f"an information gain of {abs(self.information_gain):.3g} per earthquake"
            details = self._conditional(sign * np.array(self.information_interval))
        else:
            margin = f"{abs(self.observed_statistic):.3g}"
            sureness = self._conditional(sign * np.array(self.conditional_interval))
            details = notes_of(self.unit, sureness)
        margin += f" ({details})" if details else ""
        return f"{winner} beat {loser} in this period, by {margin}"

    def _rows(self) -> ShownRows:
        if self.status != "normal":
            return [("verdict", self.verdict), ("gain", self.gain)]
        in_nats = np.isfinite(self.information_gain)
        differs = not np.isclose(self.gain_per_earthquake, self.information_gain, equal_nan=True)
        tested = self.grade != Grade.TOO_FEW_UNITS
        per_earthquake = f"{self.gain_per_earthquake:.4g}"
        if sureness := self._conditional(self.conditional_interval):
            per_earthquake += f" ({sureness})"
        return [
            ("verdict", self.verdict),
            ("gain", self.gain),
            (f"{100 * (1 - self.alpha):g}% interval", self.gain_interval if tested else None),
            ("per earthquake", per_earthquake if self.n_observed else None),
            (
                "information gain",
                f"{self.information_gain:.4g} per earthquake" if in_nats and differs else None,
            ),
            (
                "p-value",
                f"{self.pvalue:.4g}{' (monitored)' * self.options.get('monitoring', False)}",
            ),
            ("robust p-value", f"{self.robust_pvalue:.4g}"),
            ("stress test", self._stress_test() or None if self.preferred else None),
            ("tested over", f"{counted(self.n_units, self.units)} ({self.units_reason})"),
            ("decided by", self.decided_by if self.leader else None),
        ]

    def _draw(self, ax: Axes | None, **options: object) -> Axes:
        return plots.plot_verdict(self, ax=ax, **options)
