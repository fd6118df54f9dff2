"""Residuals in time (Bray and Schoenberg, 2013, section 6.1)."""

import numpy as np
import scipy.stats

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import InputError
from csep_scores._core.periods import time_order
from csep_scores._core.statements import EXPECTED_COUNTS
from csep_scores._core.times import DAY
from csep_scores._forecasts.series import Forecasts
from csep_scores.engine.inputs import Inputs, WindowData
from csep_scores.engine.map_data import BRAY, poisson_caveat
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import EachWindow, Steps, Summaries, WindowSummary
from csep_scores.results import RescaledTimesResult


def _rescaled(window: WindowData) -> WindowSummary:
    """The events expected in the window, and those expected in it before each observed one."""
    start, length = window.period.start, window.period.length
    assert start is not None
    assert length is not None
    total, days = float(window.forecast.expected("number")[0]), np.empty(0)
    if window.forecast.catalogs is not None:
        days = np.sort(window.forecast.catalogs.events.origin_time - start) / DAY
    knots = np.r_[0, days, length / DAY]
    observed = (window.observed.events.origin_time - start) / DAY
    return {"total": total, "times": np.interp(observed, knots, np.linspace(0, total, len(knots)))}


def _conclude(summaries: Summaries) -> RescaledTimesResult:
    order, within = time_order(summaries.inputs.periods), summaries.listed("times")
    before = np.cumsum([0, *summaries.each("total")[order]])
    times = np.concatenate([before[place] + within[window] for place, window in enumerate(order)])
    fields = poisson_caveat(summaries.inputs)
    if len(times) and before[-1]:
        test = scipy.stats.kstest(np.diff(times, prepend=0), "expon")
        fields |= {"pvalue": float(test.pvalue), "observed_statistic": float(test.statistic)}
        fields["trend_pvalue"] = float(scipy.stats.kstest(times / before[-1], "uniform").pvalue)
    else:
        reason = f"no event was {'expected' if len(times) else 'observed'}"
        fields |= {"pvalue": np.nan, "status": "not-valid", "reason": reason}
    return RescaledTimesResult(
        name="Time-rescaled residuals", expected_events=float(before[-1]), times=times, **fields
    )


@evaluation("diagnostic", EXPECTED_COUNTS, r"\int_0^{t_i} \lambda(t)\,dt", BRAY)
def time_rescaled_residuals(
    forecast: Forecasts, observed_catalog: Catalogs
) -> Steps[RescaledTimesResult]:
    """Each event's time, replaced by the number of events expected up to then.

    If the forecast is a true Poisson forecast, the rescaled times form a Poisson process of rate 1.
    A gridded forecast's rate is taken to be constant within a window; a catalog forecast's follows
    its simulated times.

    Returns:
        A `RescaledTimesResult`, with the `pvalue` of a Kolmogorov-Smirnov test that the gaps
        between the rescaled times are exponential with mean 1. It detects clustering and a wrong
        rate.

    See Also:
        `cumulative_count_score` ranks forecasts by their times.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.time_rescaled_residuals(forecast, catalog).times
        array([0.5, 1. , 2.5, 4. ])
    """
    inputs = Inputs(forecast, observed_catalog, marginal="number")
    inputs.require_disjoint()
    if any(period.length is None for period in inputs.periods):
        raise InputError("rescaling time needs forecasts with a start and an end time")
    return Steps(_conclude, EachWindow(inputs, _rescaled))
