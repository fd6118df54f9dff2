"""The windows of an experiment, and each model's forecast for them."""

from itertools import pairwise

import numpy as np

from csep_scores._catalogs.simulated import note_times
from csep_scores._core.errors import InputError, warn
from csep_scores._core.periods import (
    MAX_WINDOWS,
    Duration,
    Period,
    disjoint,
    in_time_order,
    periods_within,
    span,
    split_period,
    to_offset,
)
from csep_scores._core.statements import EXPECTED_COUNTS, OWN_CATALOGS
from csep_scores._core.times import to_epoch
from csep_scores._core.wording import keyword
from csep_scores._forecasts.catalog import outside_windows
from csep_scores._forecasts.protocol import Forecast, cut_to_periods, type_of, with_period
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.experiment._sources import ObjectSource
from csep_scores.experiment.models import Model
from csep_scores.experiment.pending import Clock
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.io.stored import StoredFile


def _calendar_step(windows: list[Period]) -> str | None:
    """Such as "3mo", if every window is so many whole months."""
    times = np.array(windows).astype("M8[ms]")
    months = times.astype("M8[M]")
    lengths = np.unique(np.diff(months).astype(int))
    if (months != times).any() or len(lengths) > 1:
        return None
    return f"{np.gcd.reduce([lengths[0], *np.diff(months[:, 0]).astype(int)])}mo"


def expected_windows(windows: list[Period], whole: Period, step: Duration) -> list[Period]:
    """One model's windows, which are in time order, and those that their pattern says it lacks."""
    starts, ends = np.array(windows).T.tolist()
    lengths = {window.length or 0 for window in windows}
    if (step := step or _calendar_step(windows)) is not None:
        steps = split_period(Period(starts[0], max(ends)), step)
        if not set(steps) & set(windows):
            steps = [Period(each.start, (each.start or 0) + min(lengths)) for each in steps]
        present = set(starts)
        missing = [p for p in steps if p.start not in present and p.start < starts[-1]]
        return sorted([*windows, *missing])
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
    """One long forecast in each of these periods. If it states none, it is for the `whole`."""
    own, start, needed = Period.of(forecast), whole.datetimes[0], span(periods)
    if OWN_CATALOGS in type_of(forecast).states:
        if not own.covers(needed):
            raise InputError(f"{forecast.name} is for {own}, which does not cover {needed}")
        return cut_to_periods(forecast, periods)
    if start is None or whole.end is None:
        if forecast_period is not None:
            raise InputError(
                f"{keyword('forecast_period')} needs {keyword('start')} and {keyword('end')}: the "
                "period that the rates are scaled to"
            )
        return [with_period(forecast, whole)]
    if forecast_period is not None:
        own = Period(whole.start, to_epoch(start + to_offset(forecast_period)))
    elif own.length is None:
        own = whole
        warn(
            f"the rates of {forecast.name} are taken to be for {whole}; if they are for another "
            f"length of time, give {keyword('forecast_period')}",
            about_model=True,
        )
    elif not own.covers(needed):
        warn(
            f"{forecast.name} is for {own}; its rate per day is assumed to apply to {needed}, so "
            f"its rates are multiplied by {(needed.length or 0) / own.length:.3g}. If they are for "
            f"another length of time, give {keyword('forecast_period')}",
            about_model=True,
        )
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


def _report_gaps(
    model: Model,
    windows: list[Period],
    settings: ExperimentSettings,
    clock: Clock,
    failures: list[str],
) -> None:
    """Report all of a model's gaps as one failure. A late start or an early end is none."""
    known = model.sources.keys() | model.unreadable
    present = [at for at, each in enumerate(windows) if each in known]
    between = sorted(set(range(present[0], present[-1])) - set(present))
    if missing := [at for at in between if not clock.is_pending(windows[at])]:
        gaps = _runs(windows, missing)
        listed = ", ".join(map(str, gaps[:_MOST_LISTED_GAPS]))
        if len(gaps) > _MOST_LISTED_GAPS:
            listed += f" and {len(gaps) - _MOST_LISTED_GAPS} more gaps"
        n_due = len(missing) + len(clock.ended(windows[at] for at in present))
        gap = f"{model.name}: no forecast for {listed} ({len(missing)} of its {n_due} windows)"
        if settings.missing is None:
            failures.append(f"{gap} in {model.origin}")
        else:
            warn(gap, about_model=True)


def _arrange_series(
    model: Model, settings: ExperimentSettings, clock: Clock, failures: list[str]
) -> list[Period]:
    """The windows of a model that brings its own, with those that it lacks and pending ones."""
    whole = settings.period
    if not any(map(whole.covers, model.sources)):
        failures.append(f"{model.name}: no forecast for {whole} in {model.origin}")
        model.sources = {}
        return []
    own = periods_within(model.sources, whole)
    # With `window`, the step is that of the single forecasts' windows.
    step = None if settings.splits_single_forecasts else settings.step
    listed = periods_within(sorted(model.listed), whole) if model.listed else own
    touching = [early.end >= late.start for early, late in pairwise(listed)]  # type: ignore[operator]
    # A table whose windows mostly stand apart is not meant to cover all the time.
    is_sporadic = model.listed and step is None and sum(touching) < len(touching) / 2
    if clock.is_set and whole.end is None and settings.missing == "benchmark":
        # An experiment without an end goes on when a model stops.
        whole = Period(whole.start, max(clock.cutoff, span(own).end or 0))
    windows = listed if is_sporadic else expected_windows(own, whole, step)
    _report_gaps(model, windows, settings, clock, failures)
    model.pending = [*filter(clock.is_pending, own)]
    model.sources = {p: model.sources[p] for p in clock.ended(own) if p not in model.unreadable}
    if model.made_once and model.tiles_its_span:
        parts = ForecastSeries.from_sources(model.name, model.sources)
        model.whole = span(parts.periods), ObjectSource.of(parts.joined())
    return windows


def _tiling(windows: list[Period], whole: Period) -> list[Period]:
    """Windows that cover the time exactly once: as many of these as possible, and the gaps."""
    kept, step = [windows[index] for index in disjoint(windows)], _calendar_step(windows)
    edges = [whole.start, *(end for window in kept for end in window), whole.end]
    gaps = [gap for gap in map(Period, edges[::2], edges[1::2]) if gap.start != gap.end]
    return sorted([*kept, *(p for g in gaps for p in (split_period(g, step) if step else [g]))])


def _beside_series(
    model: Model, theirs: list[Period], settings: ExperimentSettings
) -> tuple[Period, list[Period]]:
    """The period and the windows of one long forecast, where other models bring windows.

    Each end of the period is the one that is given, or else the one that the forecast states. Only
    if there is neither is it that of `theirs`. Its windows are theirs, and whatever those leave of
    the experiment's time.
    """
    is_scaled = OWN_CATALOGS not in model.states
    own, others = Period.of(model.sample), span(theirs)
    # A long-term forecast that was made for other years serves as a benchmark.
    if is_scaled and not own.overlaps(others):
        own = Period()
    ends = zip(settings.period, own, others, strict=True)
    whole = Period(*(next(end for end in stated if end is not None) for stated in ends))
    whole = Period.between(*whole.datetimes)
    if settings.splits_single_forecasts:
        return whole, _own_windows(whole, settings)
    windows = [*filter(whole.covers, theirs)] or [whole]
    sides = zip(settings.period, span(windows), strict=True)
    tiling = _tiling(windows, Period(*(end if given is None else given for given, end in sides)))
    windows = sorted({*windows, *tiling})
    model.tiling = set(tiling) if len(tiling) < len(windows) else None
    return whole, windows


def _require_own_period(model: Model, settings: ExperimentSettings, clock: Clock) -> None:
    """Rates that were spread over the windows so far would change with each day."""
    ends = settings.period.end, Period.of(model.sample).end
    is_open = ends == (None, None) and settings.of_model("forecast_period", model.name) is None
    if clock.is_set and is_open and OWN_CATALOGS not in model.states:
        raise InputError(
            f"{keyword('as_of')} needs the length of time that the rates of {model.name} are "
            f"for: give {keyword('forecast_period')} or {keyword('end')}"
        )


def _elapsed(model: Model, windows: list[Period], uncut: set[Period], clock: Clock) -> list[Period]:
    """The windows that have ended. As of a given time, one that is under way is cut there.

    That does not hold for those that are `uncut`, since other models have them whole.
    """
    if clock.is_set and any(window.length is None for window in windows):
        raise InputError(
            f"{keyword('as_of')} needs the period of {model.name}: give {keyword('start')} and "
            f"{keyword('end')}"
        )
    if clock.is_simulated and len(windows) == 1 and windows[0].limits[0] <= clock.present:
        return windows  # a catalog that was simulated for it has its last event just before the end
    ended, model.pending = clock.ended(windows), [*filter(clock.is_pending, windows)]
    for index, (start, end) in enumerate(model.pending):
        can_be_cut = EXPECTED_COUNTS in model.states and (start, end) not in uncut
        if clock.is_set and can_be_cut and (start or 0) < clock.cutoff:
            ended.append(Period(start, clock.cutoff))
            model.pending[index] = Period(clock.cutoff, end)
    if model.tiling:
        model.tiling = {p for p in ended if p in model.tiling or p not in windows}
    return sorted(ended)


def _arrange_long(
    model: Model, whole: Period, windows: list[Period], settings: ExperimentSettings
) -> None:
    if not windows:
        model.sources = {}
        return
    forecast_period = settings.of_model("forecast_period", model.name)
    pieces = _cut(model.sample, whole, windows, forecast_period)
    if OWN_CATALOGS in model.states:
        model.cut_off = outside_windows(model.sample, windows)
        if any(isinstance(source, StoredFile) for source in model.sources.values()):
            note_times(model.sample, span(windows))
    model.sources = dict(zip(windows, ObjectSource.each(pieces), strict=True))
    if len(windows) > 1:
        (unsplit,) = _cut(model.sample, whole, [span(windows)], forecast_period)
        model.whole = span(windows), ObjectSource.of(unsplit)


def arrange_windows(
    models: list[Model], settings: ExperimentSettings, clock: Clock, failures: list[str]
) -> list[Period]:
    """Give each model its windows that have ended, and return those of all."""
    series = [model for model in models if model.is_series]
    long = [model for model in models if not model.is_series]
    if not series:
        whole = _stated_period(long, settings.period)
        if clock.is_set and whole.end is None and settings.forecast_period is not None:
            whole = Period(whole.start, max(clock.cutoff, (whole.start or 0) + 1))
        windows = _own_windows(whole, settings)
        uncut = windows if settings.window is not None else []
        for model in long:
            _arrange_long(model, whole, _elapsed(model, windows, set(uncut), clock), settings)
        return in_time_order({period for model in long for period in model.sources})
    if settings.splits_single_forecasts and not long:
        raise InputError(
            f"{keyword('window')} is not needed: {series[0].name} already has its own windows"
        )
    theirs = sorted(
        {p for model in series for p in _arrange_series(model, settings, clock, failures)}
    )
    if not theirs:
        raise InputError(f"no forecast window lies within {settings.period}")
    for model in long:
        _require_own_period(model, settings, clock)
        whole, own = _beside_series(model, theirs, settings)
        uncut = own if settings.splits_single_forecasts else theirs
        _arrange_long(model, whole, _elapsed(model, own, set(uncut), clock), settings)
    windows = sorted(
        {*clock.ended(theirs), *(period for model in long for period in model.sources)}
    )
    if not any(model.sources for model in models) and any(model.pending for model in models):
        return []
    longest = span([period for period in clock.ended([*windows, settings.period]) if period.length])
    for model in models:
        present = [*model.sources, *filter(longest.covers, model.unreadable)]
        if model.sources and (live := span(present)) != longest:
            has = "has forecasts" if model.is_series else "is evaluated"
            warn(f"{model.name} {has} for {live} only", about_model=True)
    return windows
