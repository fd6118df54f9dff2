"""The results of tests between two forecasts."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from csep_scores import plots
from csep_scores.results._base import Result, Rows


@dataclass(kw_only=True, eq=False, repr=False)
class ComparisonResult(Result, kind="comparison"):
    """A test of a forecast against a benchmark.

    `observed_statistic` is positive when the forecast is better, and `test_distribution` is its
    confidence interval.

    Attributes:
        statistic: The test's own statistic, such as t.
        pvalue: The p-value for `alternative`.
        alternative: "two-sided", "greater" (the forecast is better) or "less".
        alpha: The level.
        preferred: The name of the significantly better forecast, or None.
        unit: What `observed_statistic` measures.
        pvalues: For the R-test, with the forecast and with the benchmark as the null hypothesis.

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
            ("p-value by null", self.pvalues),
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
        upper: The upper end.
        log_e_first: The logarithm of the evidence that the forecast is the better.
        log_e_second: The same for the benchmark.
    """

    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    log_e_first: np.ndarray
    log_e_second: np.ndarray

    def _draw(self, ax: Axes | None, **options: Any) -> Axes:
        return plots.plot_confidence_sequence(self, ax=ax, **options)
