"""The comparisons that take the earthquake as their unit. Two public modules offer them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.stats

from csep_scores import stats
from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import InfiniteScoreWarning, warn
from csep_scores._core.statements import EXPECTED_COUNTS
from csep_scores._forecasts.series import Forecasts
from csep_scores.comparisons.paired import (
    check_settings,
    comparison,
    critical_value,
    described_pair,
    names_of,
    non_finite,
)
from csep_scores.engine.assumptions import (
    clustered_events,
    unequal_totals,
    warn_of_unequal_catalogs,
    with_doubts,
)
from csep_scores.engine.inputs import Fields, inputs_of
from csep_scores.engine.rates import at_events, log_rates, per_day
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import Steps, Summaries
from csep_scores.results import ComparisonResult
from csep_scores.stats.differences import PairedResult, undefined

_RHOADES = "Rhoades et al. (2011)"


def infinite_likelihood(
    logs: np.ndarray, causes: Sequence[str], fields: Fields
) -> PairedResult | None:
    """The outcome if either row of log rates at the events is not finite, with a warning."""
    fault = non_finite(-logs[0], -logs[1], names_of(fields["sim_name"]), causes)
    if fault:
        warn(f"the log-likelihood is infinite for {fault.reason}", InfiniteScoreWarning)
    return fault


@dataclass(frozen=True)
class _EventTest:
    """A paired test of log rates. `distinct` counts a bin once, however many events it holds."""

    name: str
    test: Callable[..., PairedResult]
    alternative: str
    alpha: float
    scale: bool
    distinct: bool = False

    def steps(
        self, pair: Sequence[Forecasts], catalog: Catalogs, marginal: str, rate_floor: float | None
    ) -> Steps[ComparisonResult]:
        check_settings(self.alternative, self.alpha)
        both = inputs_of(pair, catalog, marginal=marginal)
        both[0].require_disjoint()
        return Steps(self._conclude, *(at_events(each, marginal, rate_floor) for each in both))

    def _logs_and_total(self, model: Summaries) -> tuple[np.ndarray, float]:
        bins = model.listed("bins")
        factors = per_day(model.inputs) if self.scale else np.ones(len(bins))
        logs = log_rates(model) + np.repeat(np.log(factors), [len(each) for each in bins])
        if self.distinct:
            window = np.repeat(np.arange(len(bins)), [len(each) for each in bins])
            _, first = np.unique([window, model.joined("bins")], axis=1, return_index=True)
            logs = logs[first]
        return logs, float(sum(model.each("total") * factors))

    def _conclude(self, *pair: Summaries) -> ComparisonResult:
        logs, totals = map(np.array, zip(*map(self._logs_and_total, pair), strict=True))
        fields, size = described_pair(*pair), logs.shape[1]
        unit = "active bin" if self.distinct else "earthquake"
        outcome = infinite_likelihood(logs, [each.first_text("cause")[1] for each in pair], fields)
        if outcome is None and size < 2:
            outcome = undefined(f"the test needs at least two {unit}s, not {size}")
        if outcome is None:
            first, second = totals[:, None] / size - logs
            outcome = self.test(first, second, alternative=self.alternative, alpha=self.alpha)
            if np.isnan(outcome.pvalue):
                reason = f"the gain is the same at every {unit}, so it has no variance"
                outcome = undefined(reason, float(np.mean(second - first)))
        result = comparison(
            self.name,
            outcome,
            alternative=self.alternative,
            alpha=self.alpha,
            critical=critical_value(self.alpha, size - 1),
            unit=f"information gain per {unit}",
            **fields,
        )
        warn_of_unequal_catalogs("the Poisson score", [each.inputs for each in pair])
        if result.status != "normal":
            return result
        clustered = "" if self.distinct else clustered_events(pair[0].inputs)
        return with_doubts(result, clustered, unequal_totals(logs[0] - logs[1], totals))


# With no lags, the Diebold-Mariano test in Harvey's form is Student's paired test.
_students_test = partial(stats.diebold_mariano, horizon=1, method="harvey")


@evaluation("comparison", EXPECTED_COUNTS, r"\bar d / (s / \sqrt n)", _RHOADES)
def paired_t_test(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    alpha: float = 0.05,
    scale: bool = False,
    *,
    alternative: str = "two-sided",
    marginal: str = "space-magnitude",
    rate_floor: float | None = None,
) -> Steps[ComparisonResult]:
    """T-test of the information gain per earthquake.

    Each of the n earthquakes gains ``d = ln(x / x') - (X - X') / n``, where x and x' are the two
    rates in its bin, and X and X' the two totals. The statistic is the mean of d over its standard
    error.

    The test assumes that the earthquakes are independent and that their number is fixed. On real
    catalogs it finds differences between equally good forecasts far more often than `alpha`.

    Args:
        scale: Divide the rates by the period's length in days, as pyCSEP does.

    Returns:
        A `ComparisonResult`, whose `observed_statistic` is the gain per earthquake.

    See Also:
        `compare` tests the same gain, and allows for aftershocks; take the verdict from it.
        `w_test` uses the ranks of the gains.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> result = cs.paired_t_test(forecast, cs.uniform_forecast(forecast), catalog)
        >>> round(result.observed_statistic, 3), result.verdict
        (0.464, 'no clear difference')
    """
    test = _EventTest("Paired T-Test", _students_test, alternative, alpha, scale)
    return test.steps([forecast, benchmark_forecast], observed_catalog, marginal, rate_floor)


def _with_normal_pvalue(result: ComparisonResult) -> ComparisonResult:
    result.quantile = float(2 * scipy.stats.norm.sf(abs(result.statistic)))
    return result


@evaluation(
    "comparison", EXPECTED_COUNTS, r"\sum r_i \operatorname{sgn} d_i / \sqrt{\sum r_i^2}", _RHOADES
)
def w_test(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    scale: bool = False,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
    marginal: str = "space-magnitude",
    rate_floor: float | None = None,
) -> Steps[ComparisonResult]:
    """Wilcoxon's signed-rank test of the information gains at the earthquakes.

    The gains are those of `paired_t_test`. With r the ranks of their absolute values, the
    statistic is ``z = sum(r * sign(d)) / sqrt(sum(r ** 2))``. The test assumes that the earthquakes
    are independent.

    Args:
        scale: Divide the rates by the period's length in days, as pyCSEP does.

    Returns:
        A `ComparisonResult`. `pvalue` is exact for up to 20 events. `observed_statistic` is the
        Hodges-Lehmann estimate of the gain, `statistic` is z, and `quantile` is pyCSEP's normal
        p-value.

    See Also:
        `compare` allows for aftershocks; take the verdict from it.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.w_test(forecast, cs.uniform_forecast(forecast), catalog).pvalue
        0.25
    """
    test = _EventTest("W-Test", stats.signed_rank_test, alternative, alpha, scale)
    steps = test.steps([forecast, benchmark_forecast], observed_catalog, marginal, rate_floor)
    return Steps(_with_normal_pvalue, steps)


@evaluation("comparison", EXPECTED_COUNTS, r"\bar d / (s / \sqrt n)", "Bayona et al. (2022)")
def binary_paired_t_test(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    alpha: float = 0.05,
    scale: bool = False,
    *,
    alternative: str = "two-sided",
) -> Steps[ComparisonResult]:
    """T-test of the information gain per active bin.

    It is `paired_t_test` with each bin that holds events counted once, however many it holds.

    Args:
        scale: Divide the rates by the period's length in days, as pyCSEP does.

    Returns:
        A `ComparisonResult`, whose `observed_statistic` is the gain per active bin.

    See Also:
        `compare` also allows for sequences that cover several bins; take the verdict from it.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> flat = cs.uniform_forecast(forecast)
        >>> cs.binomial_evaluations.binary_paired_t_test(forecast, flat, catalog).verdict
        'no clear difference'
    """
    name = "binary paired T-Test"
    test = _EventTest(name, _students_test, alternative, alpha, scale, distinct=True)
    return test.steps([forecast, benchmark_forecast], observed_catalog, "space-magnitude", None)
