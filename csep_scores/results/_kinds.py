"""The result of a score, of a consistency test, of a comparison and of a diagnostic."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes

from csep_scores import plots
from csep_scores.results._base import Result


@dataclass(kw_only=True, eq=False, repr=False)
class ScoreResult(Result, kind="score"):
    """A score; lower is better, except for the information gain.

    Attributes:
        score: Summed over bins and averaged over windows; also `observed_statistic`.
        per_window: The score of each window; also `test_distribution`.
        per_cell: Each cell's share of `score`, in the order of the forecast's region, or None
            if the score does not split so.
        standard_error: The Monte Carlo error, where the score is estimated from simulations.
        confidence_interval: The interval of the expected score, from `bootstrap_interval`.
    """

    score: float = np.nan
    per_window: np.ndarray = field(default_factory=lambda: np.empty(0))
    per_cell: np.ndarray | None = None
    standard_error: float | None = None
    confidence_interval: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        self.score = float(self.observed_statistic if np.isnan(self.score) else self.score)
        self.per_window = np.asarray(
            self.per_window if len(self.per_window) else [self.score], float
        )
        self.observed_statistic, self.test_distribution = self.score, self.per_window

    @classmethod
    def from_windows(cls, scores: np.ndarray, *, reason: str = "", **fields: Any) -> Self:
        """The mean of one score per window, with the status that it calls for."""
        status = "normal"
        if np.isnan(scores).any() or {np.inf, -np.inf} <= set(scores):
            status, mean = "not-valid", np.nan
            reason = reason or f"window {np.argmin(np.isfinite(scores))} has no defined score"
        elif np.isinf(mean := scores.mean()):
            status = "infinite"
            reason = reason or f"the score of window {np.argmax(np.isinf(scores))} is infinite"
        return cls(score=mean, per_window=scores, status=status, reason=reason, **fields)

    def _rows(self) -> list[tuple[str, Any]]:
        return [
            ("score", self.score),
            ("standard error", self.standard_error),
            ("interval", self.confidence_interval),
        ]

    def _draw(self, ax: Axes | None, **options: Any) -> Axes:
        over_time = len(self.per_window) > 1 and self.confidence_interval is None
        draw = plots.plot_window_scores if over_time else plots.plot_scores
        return draw([self], ax=ax, **options)


@dataclass(kw_only=True, eq=False, repr=False)
class GainResult(ScoreResult, kind="gain"):
    """The information gain over a benchmark, in nats; higher is better.

    Attributes:
        total: The gain over all windows.
        per_earthquake: `total` per observed event; NaN if there is none.
        per_day: `total` per day of the windows; NaN if they have no times.
    """

    total: float = np.nan
    per_earthquake: float = np.nan
    per_day: float = np.nan

    def _rows(self) -> list[tuple[str, Any]]:
        return [
            ("total", self.total),
            ("per earthquake", self.per_earthquake),
            ("per day", self.per_day),
        ]


@dataclass(kw_only=True, eq=False, repr=False)
class ConsistencyResult(Result, kind="consistency"):
    """A test of one forecast against the observation. `quantile` is pyCSEP's.

    Attributes:
        pvalue: The p-value for `alternative`; 0 if the observation has probability zero.
        alternative: "two-sided", or "less" for the classical one-sided test.
        alpha: The level.
        tails: The probabilities of a statistic at most, and at least, the observed one.
        meanings: What a low, and a high, statistic says about the forecast.
        classical_tail: "lower" or "upper": where the one-sided test rejects.
    """

    pvalue: float = np.nan
    alternative: str = "two-sided"
    alpha: float = 0.05
    tails: tuple[float, float] = (np.nan, np.nan)
    meanings: tuple[str, str] = ("the statistic is too low", "the statistic is too high")
    classical_tail: str = "lower"

    @property
    def rejected(self) -> bool:
        """Whether the p-value is at most alpha. A test that is not valid rejects nothing."""
        return bool(self.pvalue <= self.alpha)

    @property
    def verdict(self) -> str:
        """The outcome in words, with the direction of a failure."""
        if self.status == "not-valid":
            return "not valid"
        if self.status == "undersampled":
            return "no pass: events fell in cells that no catalog reached"
        if self.status == "impossible":
            return "rejected: events fell where the rate is zero"
        if not self.rejected:
            return "consistent"
        return f"rejected: {self.meanings[int(self.tails[1] < self.tails[0])]}"

    def _rows(self) -> list[tuple[str, Any]]:
        return [
            ("statistic", self.observed_statistic),
            ("quantile", self.quantile),
            ("p-value", f"{self.pvalue:.4g} ({self.alternative}, alpha {self.alpha:g})"),
            ("verdict", self.verdict),
        ]

    def _draw(self, ax: Axes | None, **options: Any) -> Axes:
        return plots.plot_test(self, ax=ax, **options)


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

    def _rows(self) -> list[tuple[str, Any]]:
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

    def _draw(self, ax: Axes | None, **options: Any) -> Axes:
        return plots.plot_comparisons([self], ax=ax, **options)


@dataclass(kw_only=True, eq=False, repr=False)
class AnytimeComparisonResult(ComparisonResult, kind="anytime"):
    """A comparison with its state after each window; `stats.AnytimeResult` has the fields."""

    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    log_e_first: np.ndarray
    log_e_second: np.ndarray

    def _draw(self, ax: Axes | None, **options: Any) -> Axes:
        return plots.plot_confidence_sequence(self, ax=ax, **options)


@dataclass(kw_only=True, eq=False, repr=False)
class DiagnosticResult(Result, kind="diagnostic"):
    """Residuals, a diagram or a ranking.

    Attributes:
        data: Arrays, tables and numbers by name, each also an attribute of the result. The
            function that made the result lists them.
        pvalue: The p-value of the method's test, where it has one.
        figure: Which plot draws the result.
    """

    data: dict[str, Any] = field(default_factory=dict)
    pvalue: float | None = None
    figure: str = ""

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["data"][name]
        except KeyError:
            raise AttributeError(f"the result has no {name!r}") from None

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.data]

    def _rows(self) -> list[tuple[str, Any]]:
        numbers = [(k.replace("_", " "), v) for k, v in self.data.items() if np.isscalar(v)]
        rest = tuple(k for k, v in self.data.items() if v is not None and not np.isscalar(v))
        return [*numbers, ("p-value", self.pvalue), ("holds", rest or None)]

    def __repr__(self) -> str:
        table = self.data.get("table")
        return super().__repr__() + ("" if table is None else f"\n{table.to_string()}")

    def _repr_html_(self) -> str:
        table = self.data.get("table")
        return super()._repr_html_() + ("" if table is None else table.to_html())

    def _draw(self, ax: Axes | None, **options: Any) -> Axes:
        return plots.plot_diagnostic(self, ax=ax, **options)
