"""The results of tests between two forecasts."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from csep_scores import plots
from csep_scores._core.wording import counted, not_enough_data
from csep_scores.results._base import Result, Rows
from csep_scores.stats.sign_flips import units_needed
from csep_scores.verdicts.grades import ONLY_AHEAD, Grade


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

    def _rows(self) -> Rows:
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
        grade: "better"; "ahead", if one more large sequence could reverse the lead; or "no clear
            difference". It is "too few units" if there are not enough independent sequences or
            groups of windows for a test, and "not valid" if the gain is not defined.
        leader: The forecast that is better or ahead, or None.
        robust_pvalue: The p-value after `reversal` is subtracted from the events' gains; never less
            than `pvalue`. It is 1 if the scores do not show what a single event gains.
        gain: The benchmark's score minus the forecast's, summed over all windows.
        gain_interval: The confidence interval of `gain`. Like `pvalue`, it does not allow for a
            sequence larger than those observed. It is infinite if there are too few units.
        gain_per_earthquake: `gain` over the number of observed events; NaN if there was none.
        information_gain: The information gain per earthquake in the same bins, whichever score was
            tested; NaN if it is not finite. It favours a catalog forecast that has more catalogs.
        reversal: The handicap behind `robust_pvalue`: what the leading forecast could lose if as
            many events again occurred. In the manual's formula it is c times the number of events.
        n_units: The number of units, which are the independent observations of the test.
        units: What a unit is: "sequences", "groups of windows" or "windows".
        units_reason: Why those units were chosen.
        unit_table: A row per unit, in time order: its `start` and `end`; the `time`, `longitude`,
            `latitude` and `magnitude` of its largest event; its numbers of `events` and of
            `windows`, or your `label`; its `gain`, and that as a `share` of the whole. Sequences
            hold only what their events gain, and the rest comes from the expected counts alone.
        deciding: The rows of `unit_table` that add most to the lead, largest first.
        decided_by: A sentence about the first of those rows.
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

    @property
    def unit_gains(self) -> np.ndarray:
        """Each unit's gain, in time order."""
        return np.array(self.unit_table.get("gain", []), float)

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if self.grade == Grade.AHEAD:
            return f"{self.leader} is ahead {ONLY_AHEAD}"
        if self.grade == Grade.TOO_FEW_UNITS:
            why = not_enough_data(self.n_units, self.units, units_needed(self.alpha))
            return f"no verdict: {self._description()}, but {why}"
        return super().verdict

    def _description(self) -> str:
        """Who did better, and by how much."""
        if not self.gain:
            return "the two scored the same in this period"
        names = [str(self.sim_name[0] or "forecast"), str(self.sim_name[1] or "benchmark")]
        winner, loser = names if self.gain > 0 else names[::-1]
        if self.information_gain * self.gain > 0:
            margin = f"an information gain of {abs(self.information_gain):.3g} per earthquake"
        else:
            margin = f"{abs(self.observed_statistic):.3g} ({self.unit})"
        return f"{winner} beat {loser} in this period, by {margin}"

    def _rows(self) -> Rows:
        if self.status != "normal":
            return [("verdict", self.verdict), ("gain", self.gain)]
        in_nats = np.isfinite(self.information_gain)
        differs = not np.isclose(self.gain_per_earthquake, self.information_gain, equal_nan=True)
        return [
            ("verdict", self.verdict),
            ("gain", self.gain),
            (f"{100 * (1 - self.alpha):g}% interval", self.gain_interval),
            ("per earthquake", self.gain_per_earthquake if self.n_observed and differs else None),
            (
                "information gain",
                f"{self.information_gain:.4g} per earthquake" if in_nats else None,
            ),
            ("p-value", f"{self.pvalue:.4g}"),
            ("robust p-value", f"{self.robust_pvalue:.4g}"),
            ("tested over", f"{counted(self.n_units, self.units)} ({self.units_reason})"),
            ("decided by", self.decided_by if self.leader else None),
        ]

    def _draw(self, ax: Axes | None, **options: object) -> Axes:
        return plots.plot_verdict(self, ax=ax, **options)
