"""From a statistic and its distribution to the result of a consistency test."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from csep_scores._core.errors import InfiniteScoreWarning, check_choice, check_probability, warn
from csep_scores._core.numerics.laws import NamedLaw
from csep_scores._core.numerics.monte_carlo import monte_carlo_test, tail_pvalue
from csep_scores.results import ConsistencyResult

NUMBER = "fewer events than forecast", "more events than forecast"
SPACE = "events cluster, or fell where the forecast is low", "the forecast is too uniform in space"
BINS = "events fell in bins of low rate", "the forecast is too uniform"
LIKELIHOOD = (
    "the events are unlikely, in their number or their bins",
    "too few events, or the forecast is too uniform",
)


@dataclass(frozen=True)
class Test:
    """A test and its settings. `paired_quantile` gives pyCSEP's (P(X >= x), P(X <= x))."""

    __test__ = False
    name: str
    meanings: tuple[str, str]
    alternative: str
    alpha: float
    classical_tail: str = "lower"
    paired_quantile: bool = False
    named_type: str = "EvaluationResult"

    def __post_init__(self) -> None:
        choices = (
            ("two-sided", "less", "greater") if self.meanings == NUMBER else ("two-sided", "less")
        )
        check_choice("alternative", self.alternative, choices)
        check_probability("alpha", self.alpha)

    def result(self, tails: tuple[float, float], **fields: Any) -> ConsistencyResult:
        lower, upper = tails if self.classical_tail == "lower" else tails[::-1]
        pvalue = np.nan if np.isnan(lower) else tail_pvalue(lower, upper, self.alternative)
        if fields.get("status") in ("impossible", "undersampled"):
            warn(f"{self.name}: {fields['reason']}", InfiniteScoreWarning)
            pvalue = 0.0
        return ConsistencyResult(
            name=self.name,
            pvalue=pvalue,
            tails=tails,
            alternative=self.alternative,
            alpha=self.alpha,
            meanings=self.meanings,
            classical_tail=self.classical_tail,
            named_type=self.named_type,
            **fields,
        )

    def simulated(
        self, observed: float, simulated: np.ndarray, *, scale: float = 1.0, **fields: Any
    ) -> ConsistencyResult:
        test = monte_carlo_test(observed, simulated, scale=scale)
        return self.result(
            (test.lower, test.upper),
            observed_statistic=observed,
            quantile=(test.exceedance, test.quantile) if self.paired_quantile else test.quantile,
            test_distribution=simulated,
            **fields,
        )

    def exact(self, count: int, named: NamedLaw, **fields: Any) -> ConsistencyResult:
        counts = np.array([count], float)
        lower, upper = float(named.law.at_most(counts)[0]), float(named.law.at_least(counts)[0])
        return self.result(
            (lower, upper),
            observed_statistic=count,
            quantile=(upper, lower),
            test_distribution=named,
            **fields,
        )

    def not_valid(self, reason: str, **fields: Any) -> ConsistencyResult:
        return self.result(
            (np.nan, np.nan),
            quantile=(np.nan, np.nan) if self.paired_quantile else np.nan,
            test_distribution=np.empty(0),
            status="not-valid",
            reason=reason,
            **fields,
        )
