"""The results of a score and of the information gain."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes

from csep_scores import plots
from csep_scores.results._base import Result, ShownRows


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

    Example:
        >>> import csep_scores as cs
        >>> halves = cs.split_windows(cs.datasets.toy_forecast(), "5D")
        >>> result = cs.poisson_score(halves, cs.datasets.toy_catalog())
        >>> result.per_window.shape, result.per_cell.shape
        ((2,), (4,))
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

    def _rows(self) -> ShownRows:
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

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> gain = cs.information_gain(forecast, cs.uniform_forecast(forecast), catalog)
        >>> round(gain.per_earthquake, 3)
        0.464
    """

    total: float = np.nan
    per_earthquake: float = np.nan
    per_day: float = np.nan

    def _rows(self) -> ShownRows:
        return [
            ("total", self.total),
            ("per earthquake", self.per_earthquake),
            ("per day", self.per_day),
        ]
