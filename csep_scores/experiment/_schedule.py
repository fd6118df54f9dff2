"""The windows of an experiment, and each model's forecast for them."""

from collections.abc import Iterable
from datetime import timedelta

import numpy as np

from csep_scores._core.errors import InputError, warn
from csep_scores._core.periods import (
    MAX_WINDOWS,
    Period,
    periods_within,
    span,
    split_period,
    to_offset,
)
from csep_scores._core.times import to_epoch
from csep_scores._core.wording import keyword
from csep_scores._forecasts.protocol import (
    OWN_CATALOGS,
    Forecast,
    cut_to_periods,
    type_of,
    with_period,
)
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.experiment._sources import ObjectSource
from csep_scores.experiment.models import Model
from csep_scores.experiment.settings import Duration, ExperimentSettings


def expected_windows(
    found: Iterable[Period], whole: Period, step: str | timedelta | None
) -> list[Period]:
    """The windows found within the whole period, and those that their pattern says are missing."""
    windows = periods_within(found, whole)
    starts, ends = np.array(windows).T.tolist()
    lengths = {window.length or 0 for window in windows}
    if step is not None:
        regular = split_period(
            Period(starts[0], max(ends)), timedelta(milliseconds=min(lengths)), step
        )
        return sorted({*windows, *(p for p in regular if p.length in lengths)})
    stride = int(np.diff(starts).min(initial=min(lengths)))
    if len(lengths) == 1 and stride and not any((start - starts[0]) % stride for start in starts):
        length = lengths.pop()
        first = (
            starts[0] if whole.start is None else whole.start + (starts[0] - whole.start) % stride
        )
        last = starts[-1] if whole.end is None else whole.end - length
        if (last - first) // stride < MAX_WINDOWS:
            return [Period(start, start + length) for start in range(first, last + 1, stride)]
    covered = np.maximum.accumulate(ends).tolist()
    gaps = [
        Period(end, start) for end, start in zip(covered, starts[1:], strict=False) if end < start
    ]
    return sorted([*windows, *gaps])


_MOST_LISTED_GAPS = 3


def _cut(
    forecast: Forecast, whole: Period, periods: list[Period], forecast_period: Duration
) -> list[Forecast]:
    """One long forecast in each of these periods of the whole experiment."""
    own, start = Period.of(forecast), whole.datetimes[0]
    beyond = own.limits[0] > whole.limits[0] or own.limits[1] < whole.limits[1]
    if OWN_CATALOGS in type_of(forecast).states:
        if beyond:
            raise InputError(f"{forecast.name} is for {own}, which does not cover {whole}")
        return cut_to_periods(forecast, periods)
    if start is None or whole.end is None:
        if forecast_period is not None:
            raise InputError(
                f"{keyword('forecast_period')} needs {keyword('start')} and {keyword('end')}, to "
                "scale the rates to"
            )
        return [with_period(forecast, whole)]
    if forecast_period is not None:
        own = Period(whole.start, to_epoch(start + to_offset(forecast_period)))
    elif own.length is None:
        own = whole
        warn(
            f"the rates of {forecast.name} are taken to be for {whole}; see "
            f"{keyword('forecast_period')}"
        )
    elif beyond:
        warn(f"{forecast.name} is for {own}; its rate per day is taken to hold for {whole}")
    if periods == [own]:  # spares a copy of the rates
        return [with_period(forecast, own)]
    return cut_to_periods(with_period(forecast, own), periods)


def _stated_period(models: list[Model], given: Period) -> Period:
    """The period that is given; where an end is not, the one that the forecasts state."""
    ends = []
    for side, end in enumerate(given):
        stated = {Period.of(model.sample)[side] for model in models} - {None}
        if end is None and len(stated) > 1:
            periods = ", ".join(f"{model.name} for {Period.of(model.sample)}" for model in models)
            raise InputError(
                f"the forecasts' periods differ ({periods}); give {keyword('start')} and "
                f"{keyword('end')}"
            )
        ends.append(next(iter(stated), None) if end is None else end)
    return Period.between(*Period(*ends).datetimes)


def _own_windows(whole: Period, settings: ExperimentSettings) -> list[Period]:
    if settings.window is None:
        if settings.step is not None:
            raise InputError(f"{keyword('step')} needs {keyword('window')}")
        return [whole]
    if whole.length is None:
        raise InputError(f"{keyword('window')} needs {keyword('start')} and {keyword('end')}")
    return split_period(whole, settings.window, settings.step)


def _runs(windows: list[Period], indices: list[int]) -> list[Period]:
    """The spans of the runs of consecutive windows among those at the indices."""
    runs = np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    return [Period(windows[run[0]].start, windows[run[-1]].end) for run in runs]


def _report_missing(model: Model, windows: list[Period], failures: list[str]) -> None:
    """To start late or end early is no failure. Gaps are one, and take one line."""
    present = [index for index, period in enumerate(windows) if period in model.sources]
    if not present:
        failures.append(f"{model.name}: no forecast for {span(windows)} in {model.origin}")
        return
    live = span(windows[present[0] : present[-1] + 1])
    if live != span(windows):
        warn(f"{model.name} has forecasts for {live} only", about_model=True)
    if missing := sorted(set(range(present[0], present[-1])) - set(present)):
        gaps = _runs(windows, missing)
        listed = ", ".join(map(str, gaps[:_MOST_LISTED_GAPS]))
        if len(gaps) > _MOST_LISTED_GAPS:
            listed += f" and {len(gaps) - _MOST_LISTED_GAPS} more gaps"
        share = f"{len(missing)} of its {len(missing) + len(present)} windows"
        failures.append(f"{model.name}: no forecast for {listed} ({share}) in {model.origin}")


def arrange_windows(
    models: list[Model], settings: ExperimentSettings, failures: list[str]
) -> list[Period]:
    """The experiment's windows. Models of one long forecast are cut to them."""
    series = [model for model in models if model.is_series]
    if series:
        if settings.window is not None and settings.pattern is None:
            raise InputError(
                f"{keyword('window')} is not needed: {series[0].name} brings its own windows"
            )
        found = (period for model in series for period in model.sources)
        windows = expected_windows(found, settings.period, settings.step)
        whole = span(windows)
    else:
        whole = _stated_period(models, settings.period)
        windows = _own_windows(whole, settings)
    none_updated = all(model.made_once for model in models)
    for model in models:
        if model.is_series:
            _report_missing(model, windows, failures)
            readable = model.sources.keys() - model.unreadable
            model.sources = {p: model.sources[p] for p in windows if p in readable}
            if none_updated and model.tiles_its_span:
                parts = ForecastSeries.from_sources(model.name, model.sources)
                model.whole = span(parts.periods), ObjectSource.of(parts.joined())
            continue
        pieces = _cut(model.sample, whole, windows, settings.forecast_period)
        model.sources = dict(zip(windows, ObjectSource.each(pieces), strict=True))
        if none_updated and len(windows) > 1:
            (unsplit,) = _cut(model.sample, whole, [whole], settings.forecast_period)
            model.whole = whole, ObjectSource.of(unsplit)
    return windows
