"""What happened beside what was forecast: by magnitude, and through time."""

from functools import partial

import numpy as np
import pandas as pd

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import InputError, check_probability
from csep_scores._core.periods import even_times, limits_of, time_order
from csep_scores._core.statements import (
    ALTERNATIVE_RATES,
    EXPECTED_COUNTS,
    OWN_CATALOGS,
    POISSON_COUNTS,
)
from csep_scores._core.wording import notes_of
from csep_scores._forecasts.series import Forecasts, ForecastSeries
from csep_scores.data.targets import INCOMPLETE
from csep_scores.engine.inputs import Fields, Inputs, WindowData, without_overlap
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import EachWindow, Steps, Summaries, Summed, WindowSummary
from csep_scores.results import CumulativeCountsResult, MagnitudeFrequencyResult
from csep_scores.rules.laws import MixedPoisson, Poisson
from csep_scores.stats.b_values import bin_excess, binned_b_value, excess_pvalue

# Enough for a band that is looked at.
_MOST_CATALOGS = 1000
_STEPS_IN_ONE_WINDOW = 100


def _by_catalog(window: WindowData, column: np.ndarray, size: int, is_whole: bool) -> np.ndarray:
    """Catalogs by columns: the counts of the simulated events, which lie in these columns.

    Windows that were simulated apart are paired at random, since files are not in random order.
    """
    assert window.forecast.catalogs is not None
    events = window.forecast.catalogs.events
    rng = np.random.default_rng(0 if is_whole else window.period.seed(0))
    row, n_rows = (
        rng.permutation(events.n_catalogs)[events.catalog],
        min(events.n_catalogs, _MOST_CATALOGS),
    )
    counts = np.bincount((row * size + column)[row < n_rows], minlength=n_rows * size)
    return counts.reshape(n_rows, size).astype(np.int32)


def _band(
    summaries: Summaries, expected: np.ndarray, rows: np.ndarray | None, alpha: float
) -> tuple[np.ndarray, str]:
    """Its two ends, and a note. `rows` has the same numbers for each catalog or member."""
    series, levels = summaries.inputs.forecasts, (alpha / 2, 1 - alpha / 2)
    if OWN_CATALOGS in series.states and rows is not None:
        return np.quantile(rows, levels, axis=0, method="inverted_cdf"), ""
    weights = summaries.listed("weights")
    if rows is not None and all(np.array_equal(weights[0], each) for each in weights):
        mixture = MixedPoisson(rows.T[:, weights[0] > 0], weights[0][weights[0] > 0])
        return np.array([*map(mixture.quantile, levels)]), ""
    if POISSON_COUNTS in series.states and not series.is_dispersed:
        return np.array([*map(Poisson(expected).quantile, levels)]), ""
    return np.full((2, len(expected)), np.nan), "the forecast states no band for these sums"


def _by_magnitude(window: WindowData, has_members: bool, is_whole: bool) -> WindowSummary:
    forecast, size = window.forecast, len(window.grid.magnitudes)
    summary = {"expected": Summed(forecast.expected("magnitude"))}
    if forecast.catalogs is not None:
        return {
            **summary,
            "rows": Summed(_by_catalog(window, forecast.catalogs.magnitude_bin, size, is_whole)),
        }
    if has_members:
        members, weights = forecast.alternatives("magnitude")
        return {**summary, "rows": Summed(members), "weights": weights}
    cell, magnitude_bin = window.observed.cell, window.observed.magnitude_bin
    if len(cell):
        rates = forecast.expected("space-magnitude").reshape(-1, size)[cell]
        summary["excess"] = Summed(bin_excess(rates, magnitude_bin))
    return summary


def _from_each_up(counts: np.ndarray) -> np.ndarray:
    return np.cumsum(counts[..., ::-1], axis=-1)[..., ::-1]


def _finding(
    edges: np.ndarray, observed: np.ndarray, expected: np.ndarray, b: tuple[float, float, float]
) -> str:
    stated, found, error = b
    if not np.isfinite([stated, found]).all():
        return ""
    values = f"b-value {stated:.2f}, against {found:.2f} observed"
    if abs(stated - found) > 1.5 * error:
        side = "few" if stated > found else "many"
        return f"expects too {side} large events for its small ones ({values})"
    scaled = expected * observed.sum() / expected.sum()
    worst = np.argmax(np.abs(observed - scaled) / np.sqrt(scaled + 1))
    side = "small" if observed[worst] > scaled[worst] else "large"
    return f"has too {side} a share of events near magnitude {edges[worst]:g} ({values})"


def _magnitudes(summaries: Summaries, alpha: float, note: str) -> MagnitudeFrequencyResult:
    inputs = summaries.inputs
    grid, used = inputs.grid, inputs.grid.in_use("magnitude")
    observed, expected = (
        grid.count(inputs.observed.stacked, "magnitude")[used],
        summaries.total("expected")[used],
    )
    lower, upper = grid.magnitudes[used], np.append(grid.magnitudes[1:], grid.max_magnitude)[used]
    b_values = binned_b_value(lower, upper, expected)[0], *binned_b_value(lower, upper, observed)
    pvalue = excess_pvalue(*summaries.total("excess")) if "excess" in summaries else np.nan
    finding = _finding(lower, observed, expected, b_values)
    if inputs.observed.excluded.get(INCOMPLETE):
        # Events that come while the small ones are cut out are larger, whatever their b-value.
        finding = "has the wrong magnitudes, or the wrong times while the catalog was incomplete"
        b_values, pvalue = (np.nan, np.nan, np.nan), np.nan
        note = notes_of(note, "small events are cut out at times, so there are no b-values")
    rows = _from_each_up(summaries.total("rows")[:, used]) if "rows" in summaries else None
    band, about_band = _band(summaries, _from_each_up(expected), rows, alpha)
    columns = {"observed": _from_each_up(observed), "expected": _from_each_up(expected)}
    return MagnitudeFrequencyResult(
        name="Magnitude-frequency distribution",
        observed_statistic=b_values[1],
        table=pd.DataFrame(
            columns | {"lower": band[0], "upper": band[1]}, pd.Index(lower, name="magnitude")
        ),
        b_forecast=b_values[0],
        b_observed=b_values[1],
        b_error=b_values[2],
        b_pvalue=pvalue,
        finding=finding,
        reason=notes_of(note, about_band),
        **summaries.description(),
    )


def _inputs(
    forecast: Forecasts, catalog: Catalogs, marginal: str, alpha: float
) -> tuple[Inputs, Fields, str]:
    check_probability("alpha", alpha)
    (series,), catalog, note = without_overlap([ForecastSeries.of(forecast)], catalog)
    kind = {"has_members": ALTERNATIVE_RATES in series.states, "is_whole": series.cut_from_one}
    return Inputs(series, catalog, marginal=marginal), kind, note


@evaluation("diagnostic", EXPECTED_COUNTS, r"N(\ge m)", "This package")
def magnitude_frequency(
    forecast: Forecasts, observed_catalog: Catalogs, *, alpha: float = 0.05
) -> Steps[MagnitudeFrequencyResult]:
    """The number of events from each magnitude up, as forecast and as observed, and both b-values.

    Each b-value is that of the Gutenberg-Richter law which makes the counts in the forecast's
    magnitude bins most likely. So the two can be compared, whatever the bins' width.

    Args:
        alpha: The band leaves out this probability at each magnitude. It comes from up to 1,000 of
            a catalog forecast's catalogs, and for a gridded forecast from Poisson counts.

    Returns:
        A `MagnitudeFrequencyResult`. Given to `overall_verdict` with the tests, it tells in which
        direction the magnitudes fail, and adds a gridded forecast's test of the b-value.

    See Also:
        `poisson_evaluations.magnitude_test` tests the distribution. `cumulative_counts` shows the
        number through time.

    Example:
        >>> import csep_scores as cs
        >>> forecast = cs.datasets.helmstetter()
        >>> catalog = next(cs.simulate_catalogs(forecast, 1, seed=1))
        >>> round(cs.magnitude_frequency(forecast, catalog).b_forecast, 1)
        1.0
    """
    inputs, kind, note = _inputs(forecast, observed_catalog, "magnitude", alpha)
    each_window = EachWindow(inputs, partial(_by_magnitude, **kind))
    return Steps(partial(_magnitudes, alpha=alpha, note=note), each_window)


def _in_time(window: WindowData, steps: int, has_members: bool, is_whole: bool) -> WindowSummary:
    """The expected events in each of so many equal parts of the window."""
    forecast, (start, end) = window.forecast, window.period.limits
    if (catalogs := forecast.catalogs) is not None:
        step = ((catalogs.events.origin_time - start) * steps // (end - start)).astype(int)
        expected = np.bincount(step, minlength=steps) / catalogs.events.n_catalogs
        return {"expected": expected, "rows": _by_catalog(window, step, steps, is_whole)}
    summary = {"expected": np.full(steps, forecast.expected("number")[0] / steps)}
    if has_members:
        members, weights = forecast.alternatives("number")
        summary |= {"rows": np.repeat(members / steps, steps, axis=1), "weights": weights}
    return summary


def _through_time(
    summaries: Summaries, steps: int, alpha: float, note: str
) -> CumulativeCountsResult:
    inputs, order = summaries.inputs, time_order(summaries.inputs.periods)
    starts, ends = limits_of([inputs.periods[index] for index in order]).T
    times = np.linspace(starts, ends, steps + 1, axis=1).ravel().astype(np.int64)

    def so_far(by_window: list[np.ndarray]) -> np.ndarray:
        """At each window's start, and at the end of each of its parts."""
        parts = np.stack([by_window[index] for index in order], axis=-2)
        parts = np.concatenate([np.zeros_like(parts[..., :1]), parts], axis=-1)
        return np.cumsum(parts.reshape(*parts.shape[:-2], -1), axis=-1)[..., is_new]

    is_new = np.append(True, np.diff(times) > 0)
    expected, rows = so_far(summaries.listed("expected")), None
    if listed := summaries.listed("rows"):
        rows = (
            so_far([each[: min(map(len, listed))] for each in listed])
            if len(listed) == len(order)
            else None
        )
    band, about_band = _band(summaries, expected, rows, alpha)
    event_times = np.sort(inputs.observed.stacked.events.origin_time)
    columns = {
        "time": np.datetime_as_string(times[is_new].astype("M8[ms]"), "s"),
        "observed": np.searchsorted(event_times, times[is_new]),
    }
    return CumulativeCountsResult(
        name="Cumulative number of events",
        observed_statistic=len(event_times),
        table=pd.DataFrame(columns | {"expected": expected, "lower": band[0], "upper": band[1]}),
        event_times=event_times,
        reason=notes_of(note, about_band),
        **summaries.description(),
    )


@evaluation("diagnostic", EXPECTED_COUNTS, r"N(\le t)", "Savran et al. (2020)")
def cumulative_counts(
    forecast: Forecasts, observed_catalog: Catalogs, *, alpha: float = 0.05
) -> Steps[CumulativeCountsResult]:
    """The number of events up to each time, as forecast and as observed.

    A gridded forecast's events are spread evenly over each window. For a forecast that is updated,
    the curve adds up what each window expected when it was issued.

    Args:
        alpha: The band leaves out this probability at each time. It comes from up to 1,000 of a
            catalog forecast's catalogs, and for a gridded forecast from Poisson counts.

    Returns:
        A `CumulativeCountsResult`.

    See Also:
        `sequence_number_test` tests the total. `magnitude_frequency` shows it by magnitude.

    Example:
        >>> import csep_scores as cs
        >>> result = cs.cumulative_counts(cs.datasets.toy_forecast(), cs.datasets.toy_catalog())
        >>> result.table.iloc[-1, 1:].astype(float).round(2).tolist()
        [4.0, 5.0, 1.0, 10.0]
    """
    inputs, kind, note = _inputs(forecast, observed_catalog, "number", alpha)
    if even_times(inputs.periods, 1) is None:
        raise InputError("cumulative_counts needs forecasts with start and end times of their own")
    steps = _STEPS_IN_ONE_WINDOW if len(inputs) == 1 else 1
    each_window = EachWindow(inputs, partial(_in_time, steps=steps, **kind))
    return Steps(partial(_through_time, steps=steps, alpha=alpha, note=note), each_window)
