"""pyCSEP's tests of catalog forecasts, two-sided: a drop-in for `csep.core.catalog_evaluations`.

`observed_statistic`, `test_distribution` and `quantile`, which is (P(X >= x), P(X <= x)), are
pyCSEP's. Given a sequence of forecasts, a test joins the windows' catalogs end to end. What
pyCSEP's module imports from elsewhere in pyCSEP can be imported from here too.
"""

from collections.abc import Iterable

from csep.core.catalogs import CSEPCatalog as CSEPCatalog
from csep.core.exceptions import CSEPEvaluationException as CSEPEvaluationException
from csep.models import CalibrationTestResult as CalibrationTestResult
from csep.models import CatalogMagnitudeTestResult as CatalogMagnitudeTestResult
from csep.models import CatalogNumberTestResult as CatalogNumberTestResult
from csep.models import CatalogPseudolikelihoodTestResult as CatalogPseudolikelihoodTestResult
from csep.models import CatalogSpatialTestResult as CatalogSpatialTestResult
from csep.utils.stats import MLL_score as MLL_score
from csep.utils.stats import cumulative_square_diff as cumulative_square_diff
from csep.utils.stats import get_quantiles as get_quantiles

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core import keys
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import InputError
from csep_scores._core.parallel import Seed
from csep_scores._core.statements import OWN_CATALOGS
from csep_scores._forecasts.series import Forecasts
from csep_scores.consistency.catalog_tests import CatalogTrial
from csep_scores.consistency.pvalues import FEWER_OR_MORE, LIKELIHOOD, SPACE, Test
from csep_scores.consistency.pycsep_results import GivenResult, opened_result
from csep_scores.consistency.uniformity import uniformity_test
from csep_scores.engine.registry import evaluation
from csep_scores.results import ConsistencyResult

__all__ = [
    "MLL_magnitude_test",
    "calibration_test",
    "magnitude_test",
    "number_test",
    "pseudolikelihood_test",
    "resampled_magnitude_test",
    "spatial_test",
]

_SAVRAN = "Savran et al. (2020)"
_SERAFINI = "Serafini et al. (2024)"
_DISTANCE = r"\sum_k (\log_{10}(\Omega_k + 1) - \log_{10}(\Lambda_k N / \sum \Lambda + 1))^2"
_CLOSENESS = (
    "the magnitudes match the forecast unusually closely",
    ("the magnitudes do not fit the forecast"),
)
_SPREAD = (
    "the magnitudes are less spread than forecast",
    "the magnitudes are more spread than forecast",
)


def _test(
    key: str, name: str, meanings: tuple[str, str], alternative: str, alpha: float, of: str
) -> Test:
    # The magnitude statistics are distances, so for them the bad tail is the upper one.
    return Test(
        key,
        name,
        meanings,
        alternative,
        alpha,
        classical_tail="upper" if of == "Magnitude" else "lower",
        paired_quantile=True,
        named_type=f"Catalog{of}TestResult",
    )


@evaluation("consistency", OWN_CATALOGS, r"N = \sum y", _SAVRAN)
def number_test(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    verbose: bool = False,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
) -> ConsistencyResult:
    """N-test: the number of events, against the numbers in the simulated catalogs.

    Args:
        forecast: A catalog forecast, or a sequence of them, one per time window.
        verbose: Print how many catalogs and events were read.
        alternative: "two-sided", "less" (too few events were observed) or "greater" (too many).

    Returns:
        A `ConsistencyResult`, whose `quantile` is (P(N >= n), P(N <= n)).

    See Also:
        `overall_verdict` combines it with the tests of place and magnitude. `combine_tests`
        combines many windows.

    Example:
        >>> import csep_scores as cs
        >>> forecast = cs.simulate_catalogs(cs.datasets.toy_forecast(), 1000, seed=1)
        >>> cs.catalog_evaluations.number_test(forecast, cs.datasets.toy_catalog()).verdict
        'consistent'
    """
    test = _test(keys.CATALOG_N, "Catalog N-Test", FEWER_OR_MORE, alternative, alpha, "Number")
    return CatalogTrial(forecast, observed_catalog, "number", verbose).number(test)


@evaluation("consistency", OWN_CATALOGS, r"\tfrac1n \sum y \ln (x / \sum x)", _SAVRAN)
def spatial_test(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    verbose: bool = False,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
) -> ConsistencyResult:
    """S-test: the mean log-probability of the events' cells.

    The statistic is the mean over the events of ``ln(x / sum(x))``, where x is the mean count of
    the simulated catalogs in the event's cell.

    pyCSEP's test favours the simulated catalogs, because x is made from them. So the p-value comes
    from an exact test: each catalog, the observed one included, is judged by the mean of all the
    others plus half an event per cell.

    If an event fell in a cell that no catalog reached, the status is "undersampled". The statistic
    and the quantile then leave that event out, as pyCSEP's do, and the p-value includes it.

    Args:
        forecast: A catalog forecast, or a sequence of them, one per time window. If you have set
            its `expected_rates`, they are the map for both the statistic and the p-value.
        verbose: Print how many catalogs and events were read.

    Returns:
        A `ConsistencyResult`, with the exact test's values in `reference`. It is "not-valid" if no
        event was observed.

    See Also:
        `sequence_spatial_test` says where the forecast fails.
        `catalog_evaluations.pseudolikelihood_test` also depends on the number of events.

    Example:
        >>> import csep_scores as cs
        >>> forecast = cs.simulate_catalogs(cs.datasets.toy_forecast(), 1000, seed=1)
        >>> cs.catalog_evaluations.spatial_test(forecast, cs.datasets.toy_catalog()).verdict
        'consistent'
    """
    test = _test(keys.CATALOG_S, "Catalog S-Test", SPACE, alternative, alpha, "Spatial")
    trial = CatalogTrial(forecast, observed_catalog, "space", verbose)
    return trial.likelihood(test, per_event=True)


@evaluation("consistency", OWN_CATALOGS, r"\sum y \ln x - x", _SAVRAN)
def pseudolikelihood_test(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    verbose: bool = False,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
) -> ConsistencyResult:
    """PL-test: the pseudo-likelihood of the events under the mean rate per cell.

    The statistic is the sum over cells of ``y ln x - x``, where x is the mean count of the
    simulated catalogs and y the observed count. The p-value comes from an exact test: each catalog,
    the observed one included, is judged by the mean of all the others plus half an event per cell.

    If an event fell in a cell that no catalog reached, the status is "undersampled". The statistic
    and the quantile then leave that event out, as pyCSEP's do, and the p-value includes it.

    Args:
        forecast: A catalog forecast, or a sequence of them, one per time window. If you have set
            its `expected_rates`, they are the rates for both the statistic and the p-value.
        verbose: Print how many catalogs and events were read.

    Returns:
        A `ConsistencyResult`, with the exact test's values in `reference`. It is "not-valid" if no
        event was observed, but `combine_tests` needs those windows too.

    See Also:
        `catalog_evaluations.spatial_test` judges the places alone.

    Example:
        >>> import csep_scores as cs
        >>> forecast = cs.simulate_catalogs(cs.datasets.toy_forecast(), 1000, seed=1)
        >>> catalog = cs.datasets.toy_catalog()
        >>> cs.catalog_evaluations.pseudolikelihood_test(forecast, catalog).verdict
        'consistent'
    """
    test = _test(
        keys.CATALOG_PL, "Catalog PL-Test", LIKELIHOOD, alternative, alpha, "PseudoLikelihood"
    )
    trial = CatalogTrial(forecast, observed_catalog, "space", verbose)
    return trial.likelihood(test, per_event=False)


@evaluation("consistency", OWN_CATALOGS, _DISTANCE, _SAVRAN)
def magnitude_test(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    verbose: bool = False,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
) -> ConsistencyResult:
    """pyCSEP's first M-test for catalog forecasts; prefer the resampled one.

    The statistic is the squared distance between the logarithms of the observed and the forecast's
    magnitude histograms. It is compared with the distances of the simulated catalogs, which have
    other sizes. So the test rejects a true magnitude distribution whenever the number of events is
    wrong.

    Args:
        forecast: A catalog forecast, or a sequence of them, one per time window. If you have set
            its `expected_rates`, the distances are from their magnitudes.
        verbose: Print how many catalogs and events were read.
        alternative: "two-sided", or "less" for the classical test, which rejects a large distance.

    Returns:
        A `ConsistencyResult`. It is "not-valid" if no event was observed, or none simulated.

    See Also:
        `catalog_evaluations.resampled_magnitude_test` does not have that fault.

    Example:
        >>> import csep_scores as cs
        >>> forecast = cs.simulate_catalogs(cs.datasets.toy_forecast(), 1000, seed=1)
        >>> cs.catalog_evaluations.magnitude_test(forecast, cs.datasets.toy_catalog()).verdict
        'consistent'
    """
    test = _test(keys.CATALOG_M, "Catalog M-Test", _CLOSENESS, alternative, alpha, "Magnitude")
    return CatalogTrial(forecast, observed_catalog, "magnitude", verbose).magnitudes(test)


@evaluation("consistency", OWN_CATALOGS, _DISTANCE, _SERAFINI)
def resampled_magnitude_test(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    verbose: bool = False,
    seed: Seed = None,
    *,
    num_simulations: int | None = None,
    alternative: str = "two-sided",
    alpha: float = 0.05,
    workers: int | None = None,
) -> ConsistencyResult:
    """M-test against samples of the observed size, drawn from all simulated magnitudes.

    The statistic is the squared distance between the logarithms of the observed and the forecast's
    magnitude histograms. If there are fewer than 500 simulated events per observed one, the p-value
    comes from a permutation test of the observed and simulated magnitudes together.

    Args:
        forecast: A catalog forecast, or a sequence of them, one per time window.
        verbose: Print how many catalogs and events were read.
        num_simulations: The number of samples; by default one per catalog.
        alternative: "two-sided", or "less" for the classical test, which rejects a large distance.

    Returns:
        A `ConsistencyResult`. It is "not-valid" if no event was observed, or none simulated.

    See Also:
        `catalog_evaluations.MLL_magnitude_test` uses a likelihood ratio.
        `magnitude_frequency_score` ranks forecasts by their magnitudes.

    Example:
        >>> import csep_scores as cs
        >>> forecast = cs.simulate_catalogs(cs.datasets.toy_forecast(), 1000, seed=1)
        >>> catalog = cs.datasets.toy_catalog()
        >>> cs.catalog_evaluations.resampled_magnitude_test(forecast, catalog, seed=1).verdict
        'consistent'
    """
    test = _test(keys.RESAMPLED_M, "Resampled M-Test", _CLOSENESS, alternative, alpha, "Magnitude")
    trial = CatalogTrial(forecast, observed_catalog, "magnitude", verbose)
    return trial.resampled_magnitudes(test, num_simulations, seed, workers)


@evaluation(
    "consistency",
    OWN_CATALOGS,
    r"2 \ln \frac{L(a + b)}{L(a) L(b)},\ a = \Omega + 1,\ b = \Lambda + \sum \Lambda / N",
    _SERAFINI,
)
def MLL_magnitude_test(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    full_calculation: bool = False,
    verbose: bool = False,
    seed: Seed = None,
    *,
    num_simulations: int | None = None,
    alternative: str = "two-sided",
    alpha: float = 0.05,
    workers: int | None = None,
) -> ConsistencyResult:
    """Resampled M-test with the modified multinomial log-likelihood statistic.

    pyCSEP's statistic grows with how evenly the magnitudes are spread over the bins, so a misfit
    may show in either tail. Where there are fewer than 500 simulated events per observed one, the
    p-value comes from a permutation test of the observed and simulated magnitudes together.

    Args:
        forecast: A catalog forecast, or a sequence of them, one per time window.
        full_calculation: Accepted for pyCSEP's sake. It changes nothing, since resampling
            magnitudes and resampling their bins give the same distribution.
        verbose: Print how many catalogs and events were read.
        num_simulations: The number of samples; by default one per catalog.
        alternative: "two-sided", or "less" for the classical test, of the upper tail alone.

    Returns:
        A `ConsistencyResult`. It is "not-valid" if no event was observed, or none simulated.

    See Also:
        `catalog_evaluations.resampled_magnitude_test` is the one that `overall_verdict` uses.

    Example:
        >>> import csep_scores as cs
        >>> forecast = cs.simulate_catalogs(cs.datasets.toy_forecast(), 1000, seed=1)
        >>> catalog = cs.datasets.toy_catalog()
        >>> cs.catalog_evaluations.MLL_magnitude_test(forecast, catalog, seed=1).verdict
        'consistent'
    """
    test = _test(keys.MLL_M, "MLL M-Test", _SPREAD, alternative, alpha, "Magnitude")
    trial = CatalogTrial(forecast, observed_catalog, "magnitude", verbose)
    return trial.resampled_magnitudes(test, num_simulations, seed, workers)


@documented
def calibration_test(
    evaluation_results: Iterable[GivenResult | None],
    delta_1: bool = False,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
) -> ConsistencyResult:
    """Kolmogorov-Smirnov test that the quantiles of many results are uniform.

    The statistic is the largest distance between the quantiles' distribution function and the
    diagonal. `observed_statistic` and `quantile` are pyCSEP's distance and p-value. They reject a
    true model when the tested statistic has ties, as small counts do, or when there are few
    catalogs. `pvalue` allows for ties, and uses the quantiles of the exact tests where the results
    have them.

    Windows that were cut from one catalog forecast are dependent. For them, the distance is
    compared with the distances of the simulated catalogs.

    Args:
        evaluation_results: One test's results, ours or pyCSEP's, or the paths of their JSON files.
            Results that are not valid are skipped, except that `pvalue` includes our PL-tests with
            no observed event.
        delta_1: Use P(X >= x) in place of P(X <= x).
        alternative: "two-sided", or "less" if the quantiles are suspected to be too low.
        alpha: The significance level.

    Returns:
        A `ConsistencyResult`, whose `test_distribution` holds pyCSEP's quantiles.

    See Also:
        `combine_tests` tests the sum of the windows' statistics.

    References:
        Savran et al. (2020).

    Example:
        >>> import csep_scores as cs
        >>> days = cs.split_windows(cs.datasets.toy_forecast(), "1D")
        >>> catalog = cs.datasets.toy_catalog()
        >>> cuts = [[f"origin_time >= {day.start_time.timestamp() * 1000}",
        ...          f"origin_time < {day.end_time.timestamp() * 1000}"] for day in days]
        >>> catalogs = [catalog.filter(cut, in_place=False) for cut in cuts]
        >>> tests = map(cs.poisson_evaluations.number_test, days, catalogs)
        >>> cs.catalog_evaluations.calibration_test(tests).verdict
        'consistent'
    """
    results = [opened_result(result) for result in evaluation_results if result is not None]
    if not results:
        raise InputError("the calibration test needs at least one result")
    meanings = "the quantiles are too low", "the quantiles are too high"
    name = f"{results[0].name} Calibration Test"
    test = Test(
        keys.CALIBRATION, name, meanings, alternative, alpha, named_type="CalibrationTestResult"
    )
    return uniformity_test(test, results, delta_1)
