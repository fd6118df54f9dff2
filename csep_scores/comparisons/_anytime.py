"""A comparison for a centre that looks at the results every day."""

from dataclasses import asdict
from functools import partial

import numpy as np

from csep_scores import stats
from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import check_probability
from csep_scores._core.statements import COUNT_LAW, OWN_CATALOGS
from csep_scores._core.wording import notes_of
from csep_scores._forecasts.protocol import BinnedForecast
from csep_scores._forecasts.series import Forecasts
from csep_scores.comparisons.paired import comparison
from csep_scores.engine.inputs import ChosenCells, Inputs, MagnitudeRange, WindowData
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import EachWindow, Steps, Summaries, WindowSummary
from csep_scores.results import AnytimeComparisonResult
from csep_scores.scores.binwise import brier_scores
from csep_scores.stats.differences import undefined


def _brier_scores(forecast: BinnedForecast, marginal: str, fair: bool) -> np.ndarray:
    """Each bin's score if it stays empty, and if it does not."""
    # One catalog shows no variance to correct by.
    fair = fair and forecast.n_catalogs != 1
    return brier_scores(np.array([[0], [1]]), forecast.law(marginal), fair=fair)


def _brier_gain(window: WindowData, marginal: str, fair: bool) -> WindowSummary:
    """The benchmark's Brier score minus the forecast's, and the bound on its absolute value."""
    assert window.benchmark is not None
    own, other = (
        _brier_scores(each, marginal, fair) for each in (window.forecast, window.benchmark)
    )
    if_empty, if_active = other - own
    most = max(np.maximum(if_empty, if_active).sum(), -np.minimum(if_empty, if_active).sum())
    gain = np.where(window.counts(marginal) > 0, if_active, if_empty).sum()
    return {"gain": float(gain), "most": float(most)}


def _limits(inputs: Inputs, marginal: str, relative: bool, fair: bool) -> list[str]:
    """The limits of the verdict, as a note for the result."""
    assert inputs.benchmarks is not None
    simulated = [OWN_CATALOGS in each.states for each in (inputs.forecasts, inputs.benchmarks)]
    limits = []
    if "space" in marginal:
        limits.append(
            "with many bins this test has almost no power to find a difference in place; use "
            "`compare`"
        )
    else:
        limits.append("this test cannot see where events fall; `compare` does")
    if not all(simulated):
        limits.append(
            "it takes a gridded forecast's counts to be Poisson, so where events cluster it "
            "prefers too low a mean"
        )
    if any(simulated) and (relative or not fair):
        limits.append(
            "it is fair to catalog forecasts of different sizes only with relative=False and "
            "fair=True"
        )
    return limits


def _last_state(path: stats.AnytimeResult) -> stats.PairedResult:
    evidence = max(path.log_e_first[-1], path.log_e_second[-1])
    mean, interval = float(path.mean[-1]), (float(path.lower[-1]), float(path.upper[-1]))
    return stats.PairedResult(mean, float(min(1, 2 * np.exp(-evidence))), mean, interval)


@evaluation("comparison", COUNT_LAW, r"\max_t E_t \ge 2 / \alpha", "Choe and Ramdas (2024)")
def anytime_valid_test(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    marginal: str = "number",
    relative: bool = True,
    fair: bool = True,
    alpha: float = 0.05,
    region: ChosenCells = None,
    magnitude_range: MagnitudeRange = None,
) -> Steps[AnytimeComparisonResult]:
    """A comparison of Brier scores that may be repeated after every window.

    The null hypothesis is that both forecasts have the same expected Brier score, averaged over the
    windows so far. Each expectation is taken given all that was known before its window. If that
    hypothesis holds at all times, the probability of ever preferring a forecast is at most `alpha`,
    however the windows depend on one another. The interval and the verdict are those after the last
    window.

    The test judges the probability of at least one event in each bin, and by default the whole
    region is one bin. So it cannot see where events fall, and it takes a gridded forecast's counts
    to be Poisson. The result's `reason` states these limits.

    Args:
        forecast: One forecast per time window, each made before its window. They must not overlap.
        benchmark_forecast: The forecasts to compare with, for the same windows and bins.
        observed_catalog: One catalog, or one per window.
        marginal: The bins to score. With many bins the test needs very many windows.
        relative: Divide each window's score difference by the largest value that it could have
            taken, which is known from the two forecasts beforehand. Every window then has the same
            weight, and the null hypothesis is about these ratios. If false, the bound on a
            difference is the number of bins.
        alpha: The probability of a false verdict at any time.

    Returns:
        An `AnytimeComparisonResult`, with the state after each window.

    See Also:
        `compare` has more power if you look only once, and also judges places.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> high = cs.datasets.toy_forecast().scale(3)
        >>> days = [cs.split_windows(f, "1D") for f in (forecast, high)]
        >>> cs.anytime_valid_test(*days, catalog).verdict
        'no clear difference'
    """
    check_probability("alpha", alpha)
    inputs = Inputs(
        forecast,
        observed_catalog,
        benchmarks=benchmark_forecast,
        marginal=marginal,
        region=region,
        magnitude_range=magnitude_range,
    )
    inputs.require_disjoint()
    unit = "Brier score gain per window"
    if relative:
        unit += ", as a share of the largest possible gain"

    def conclude(summaries: Summaries) -> AnytimeComparisonResult:
        fields = summaries.description()
        order = sorted(range(len(inputs)), key=fields["windows"].__getitem__)
        gains, most = summaries.each("gain")[order], summaries.each("most")[order]
        differ = most > 1e-12
        gains = np.divide(gains, most if relative else 1, where=differ, out=np.zeros(len(gains)))
        bound = 1.0 if relative else float(inputs.grid.in_use(marginal).sum())
        path = stats.anytime_comparison(np.zeros(len(gains)), gains, bound=bound, alpha=alpha)
        outcome = _last_state(path)
        if not differ.any():
            outcome = undefined("the forecasts give the same probabilities; try a finer marginal=")
        result = comparison(
            "Anytime-valid Test",
            outcome,
            alternative="two-sided",
            alpha=alpha,
            unit=unit,
            **fields | {"windows": sorted(fields["windows"])},
        )
        limits = [result.reason, *_limits(inputs, marginal, relative, fair)]
        state = vars(result) | asdict(path) | {"reason": notes_of(*limits)}
        return AnytimeComparisonResult(**state)

    return Steps(conclude, EachWindow(inputs, partial(_brier_gain, marginal=marginal, fair=fair)))
