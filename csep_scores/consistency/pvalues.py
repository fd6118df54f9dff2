"""From a statistic and its distribution to the result of a consistency test."""

from dataclasses import dataclass, replace

import numpy as np

from csep_scores._core.errors import InfiniteScoreWarning, check_choice, check_probability, warn
from csep_scores._core.grid import Binned
from csep_scores._core.rounding import half_bin_hint
from csep_scores._core.wording import notes_of
from csep_scores.engine.inputs import Fields
from csep_scores.results import ConsistencyResult, class_named
from csep_scores.rules.laws import NamedLaw, ParametricLaw
from csep_scores.stats.monte_carlo import (
    judged_within,
    monte_carlo_test,
    rounding_slack,
    tail_pvalue,
)

FEWER_OR_MORE = "fewer events than forecast", "more events than forecast"
SPACE = (
    "the events cluster, or fell where the forecast is low",
    "the forecast is too uniform in space",
)
BINS = "the events fell in bins where the forecast is low", "the forecast is too uniform"
LIKELIHOOD = (
    "the observed likelihood is unusually low",
    "the observed likelihood is unusually high",
)


@dataclass(frozen=True)
class Test:
    """A test and its settings. `paired_quantile` gives pyCSEP's (P(X >= x), P(X <= x))."""

    __test__ = False
    key: str
    name: str
    meanings: tuple[str, str]
    alternative: str
    alpha: float
    classical_tail: str = "lower"
    paired_quantile: bool = False
    named_type: str = "EvaluationResult"
    result_class: type[ConsistencyResult] | None = None

    def __post_init__(self) -> None:
        choices = (
            ("two-sided", "less", "greater")
            if self.meanings == FEWER_OR_MORE
            else ("two-sided", "less")
        )
        check_choice("alternative", self.alternative, choices)
        check_probability("alpha", self.alpha)

    def result(self, tails: tuple[float, float], fields: Fields) -> ConsistencyResult:
        lower, upper = tails if self.classical_tail == "lower" else tails[::-1]
        pvalue = np.nan if np.isnan(lower) else tail_pvalue(lower, upper, self.alternative)
        status = fields.get("status")
        if status in ("impossible", "undersampled"):
            warn(f"{self.name}: {fields['reason']}", InfiniteScoreWarning)
        return (self.result_class or class_named(self.named_type))(
            key=self.key,
            name=self.name,
            pvalue=0.0 if status == "impossible" else pvalue,
            tails=tails,
            alternative=self.alternative,
            alpha=self.alpha,
            meanings=self.meanings,
            classical_tail=self.classical_tail,
            named_type=self.named_type,
            **fields,
        )

    def simulated(
        self,
        observed: float,
        simulated: np.ndarray,
        fields: Fields,
        *,
        scale: float = 1.0,
        reference: np.ndarray | None = None,
    ) -> ConsistencyResult:
        """The quantile comes from `simulated`. So does the p-value, unless there is a reference."""
        if len(simulated):
            slack = rounding_slack(observed, simulated, scale)
            test = judged_within(slack, observed, simulated)
            tails, quantiles = (test.lower, test.upper), (test.exceedance, test.quantile)
            simulated = _with_equal_ties(observed, simulated, slack)
        else:
            tails, quantiles = (1.0, 1.0), (1.0, 0.0)
        found: Fields = {
            "observed_statistic": observed,
            "quantile": quantiles if self.paired_quantile else quantiles[1],
            "test_distribution": simulated,
        }
        if reference is not None:
            tails = tails_of(reference, scale)
            found |= {"reference": reference, "by_reference": True}
        return self.result(tails, fields | found)

    def exact(
        self, count: int, given: NamedLaw | ParametricLaw, fields: Fields
    ) -> ConsistencyResult:
        """An exact test. A distribution that pyCSEP has no name for is stored as its quantiles."""
        law, counts = given.law if isinstance(given, NamedLaw) else given, np.array([count], float)
        lower, upper = float(law.at_most(counts)[0]), float(law.at_least(counts)[0])
        found = {
            "observed_statistic": count,
            "quantile": (upper, lower),
            "test_distribution": given if isinstance(given, NamedLaw) else law.even_sample(),
        }
        return self.result((lower, upper), fields | found)

    def not_valid(self, reason: str, fields: Fields) -> ConsistencyResult:
        found = {
            "quantile": (np.nan, np.nan) if self.paired_quantile else np.nan,
            "test_distribution": np.empty(0),
            "status": "not-valid",
            "reason": reason,
        }
        return self.result((np.nan, np.nan), fields | found)


def drawable(not_valid: ConsistencyResult) -> ConsistencyResult:
    """The result with the statistic 0 in place of NaN, which pyCSEP's plots cannot draw."""
    return replace(not_valid, observed_statistic=0.0, test_distribution=np.zeros(1))


def tails_of(reference: np.ndarray, scale: float = 1.0) -> tuple[float, float]:
    """The shares of the defined values that are at most, and at least, the last one."""
    others = reference[:-1][~np.isnan(reference[:-1])]
    if not len(others):
        return 1.0, 1.0
    test = monte_carlo_test(reference[-1], others, scale=scale)
    return test.lower, test.upper


def _with_equal_ties(observed: float, simulated: np.ndarray, slack: float) -> np.ndarray:
    """Make near ties exact, since pyCSEP's plots would show them as a rejection."""
    tied = (simulated >= observed - slack) & (simulated <= observed + slack)
    return np.where(tied, observed, simulated) if tied.any() else simulated


def with_half_bin_hint(
    result: ConsistencyResult, observed: Binned, expected: float
) -> ConsistencyResult:
    """A test of number that finds too many events says so if rounding may be the cause."""
    if result.rejected and len(observed) > expected:
        hint = half_bin_hint(observed.events.magnitude, result.min_mw)
        result.reason = notes_of(result.reason, hint)
    return result
