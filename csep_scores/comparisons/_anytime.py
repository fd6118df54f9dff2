"""A comparison for a centre that looks at the results every day."""

from dataclasses import asdict
from typing import Any

import numpy as np

from csep_scores import rules, stats
from csep_scores._core.door import Catalogs, Forecasts, Inputs
from csep_scores._core.errors import check_probability
from csep_scores.comparisons._outcomes import comparison
from csep_scores.registry import _builtin
from csep_scores.results import AnytimeComparisonResult
from csep_scores.stats._paired import undefined


@_builtin("comparison", formula=r"\max_t E_t \ge 2 / \alpha", reference="Choe and Ramdas (2024)")
def anytime_valid_test(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    marginal: str = "number",
    relative: bool = True,
    alpha: float = 0.05,
    region: Any = None,
    magnitude_range: tuple[float | None, float | None] | None = None,
) -> AnytimeComparisonResult:
    """A comparison of Brier scores that may be repeated after every window.

    The null hypothesis: averaged over the windows so far, the Brier score that each forecast
    could expect, given all that was known before the window, is the same. If that holds at all
    times, the chance of ever preferring a forecast is at most `alpha`, however the windows depend
    on one another. The interval and the verdict are those after the last window.

    Args:
        forecast: One forecast per time window, each made before its window. They must not overlap.
        benchmark_forecast: The same windows and bins.
        observed_catalog: One catalog, or one per window.
        marginal: The bins to score. With many bins the test needs very many windows.
        relative: Divide each window's score difference by the most it could have been, which the
            two forecasts fix beforehand. The null hypothesis is then about these shares, and
            every window weighs alike. If false, differences are bounded by the number of bins.
        alpha: The chance of ever being wrong.
        region: As in `BinOptions`.
        magnitude_range: As in `BinOptions`.
    """
    check_probability("alpha", alpha)
    windows = Inputs(
        forecast,
        observed_catalog,
        benchmarks=benchmark_forecast,
        needs=marginal,
        region=region,
        magnitude_range=magnitude_range,
    )
    windows.require_disjoint()
    gains, differ = np.zeros(len(windows)), False
    for index, case in enumerate(windows):
        assert case.benchmark is not None
        own, other = (f.law(marginal).probability_of_any() for f in (case.forecast, case.benchmark))
        outcomes = np.array(
            [rules.brier_score(y, other) - rules.brier_score(y, own) for y in (0, 1)]
        )
        most = max(outcomes.max(axis=0).sum(), -outcomes.min(axis=0).sum())
        if most > 1e-12:
            gain = np.where(case.counts(marginal) > 0, outcomes[1], outcomes[0]).sum()
            gains[index], differ = gain / most if relative else gain, True
    fields = windows.description()
    order = sorted(range(len(gains)), key=fields["windows"].__getitem__)
    bound = 1.0 if relative else float(windows.grid.in_use(marginal).sum())
    path = stats.anytime_comparison(np.zeros(len(gains)), gains[order], bound=bound, alpha=alpha)
    evidence = max(path.log_e_first[-1], path.log_e_second[-1])
    mean, interval = float(path.mean[-1]), (float(path.lower[-1]), float(path.upper[-1]))
    outcome = stats.PairedResult(mean, float(min(1, 2 * np.exp(-evidence))), mean, interval)
    if not differ:
        outcome = undefined("the forecasts give the same probabilities; try a finer marginal=")
    result = comparison(
        "Anytime-valid Test",
        outcome,
        alternative="two-sided",
        alpha=alpha,
        unit="Brier score gain per window"
        + (", as a share of the most possible" if relative else ""),
        **fields | {"windows": sorted(fields["windows"])},
    )
    return AnytimeComparisonResult(**vars(result), **asdict(path))
