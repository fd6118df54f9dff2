"""The three baselines as forecasts, and their descriptions for a paper."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from csep.core.forecasts import GriddedForecast

from csep_scores._catalogs.observed import Catalog, observed_events
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import InputError, check_choice, warn
from csep_scores._core.events import Events
from csep_scores._core.files import digest
from csep_scores._core.grid import Grid
from csep_scores._core.periods import Period, day_text, span
from csep_scores._core.regions import Region
from csep_scores._core.times import DAY, DAYS_IN_A_YEAR
from csep_scores._core.wording import counted, keyword
from csep_scores._forecasts.gridded import gridded
from csep_scores._forecasts.protocol import cut_to_periods
from csep_scores._forecasts.series import Forecasts, ForecastSeries
from csep_scores._simulation.etas import Quakes
from csep_scores._triggering.declustering import Kernels, fitted_counts
from csep_scores._triggering.history import History, nearby_quakes
from csep_scores.baselines import _fit
from csep_scores.baselines._cascades import Expectation
from csep_scores.baselines._magnitudes import b_value_of, bin_shares, incompleteness
from csep_scores.baselines._smoothing import SmoothedMap, SmoothedSeismicity, even_shares
from csep_scores.baselines._training import LEAD_IN, note_silence, training_history

BASELINES = "uniform", "smoothed", "etas"
_FEWEST_FOR_A_MAP = 10
_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class BaselineBins:
    """The bins of a baseline, and the time before which it learns."""

    region: Region
    grid: Grid
    start: int

    def forecast(
        self, by_cell: np.ndarray, by_magnitude: np.ndarray, name: str, period: Period
    ) -> GriddedForecast:
        start, end = period.datetimes
        like = SimpleNamespace(region=self.region, start_time=start, end_time=end, name=name)
        return gridded(like, self.grid, np.outer(by_cell, by_magnitude))


@dataclass(frozen=True, eq=False)
class Constant:
    """A baseline that is never updated. `description` is a sentence for a paper."""

    layout: BaselineBins
    per_day: np.ndarray
    by_magnitude: np.ndarray
    description: str

    def forecast(self, name: str, period: Period) -> GriddedForecast:
        by_cell = self.per_day * ((period.length or 0) / DAY)
        return self.layout.forecast(by_cell, self.by_magnitude, name, period)


@dataclass(frozen=True, eq=False)
class Updated:
    """The ETAS baseline. The days of `quakes` count from the layout's start."""

    layout: BaselineBins
    expectation: Expectation
    by_magnitude: np.ndarray
    description: str
    quakes: Quakes
    fingerprint: str

    def forecast(self, name: str, period: Period) -> GriddedForecast:
        start, end = ((time - self.layout.start) / DAY for time in period.limits)
        by_cell = self.expectation.by_cell(start, end)
        return self.layout.forecast(by_cell, self.by_magnitude, name, period)


@dataclass(frozen=True)
class UpdatedSource:
    """One window of the ETAS baseline, which is computed where it is read."""

    model: Updated
    period: Period

    def __str__(self) -> str:
        return f"the ETAS baseline for {self.period}"

    def load(self, name: str, period: Period) -> GriddedForecast:
        return self.model.forecast(name, period)

    def identity(self) -> object:
        """Later events leave it as it is."""
        quakes, start = self.model.quakes, self.period.limits[0] - self.model.layout.start
        since_the_fit = slice(*np.searchsorted(quakes.day, [0, start / DAY]))
        return self.model.fingerprint, digest(*quakes.take(since_the_fit))


def _smoothed_map(history: History) -> SmoothedMap:
    """The events are declustered and smoothed in turn, starting from a uniform map."""
    smoothing, triggered = SmoothedSeismicity(history), Kernels.of(history).densities
    smoothed = smoothing.uniform()
    for _ in range(_ROUNDS):
        densities = np.vstack([smoothed.held_out / history.days, triggered])
        counts = fitted_counts(densities)
        smoothed = smoothing.of(counts[0] * densities[0] / (counts @ densities))
    return smoothed


def _learnt_from(history: History, end: int) -> str:
    return (
        f"the {counted(len(history.targets), 'earthquake')} of magnitude {history.min_magnitude:g} "
        f"or more from {day_text(end - history.days * DAY)} to {day_text(end)}"
    )


def _kernels_in_words(smoothed: SmoothedMap) -> str:
    if smoothed.uniform_share == 1:
        return "uniform, since no smoothing predicted these earthquakes better"
    nearest = "the nearest" if smoothed.neighbours == 1 else f"the {smoothed.neighbours} nearest"
    return (
        f"smoothed with adaptive power-law kernels (Helmstetter et al., 2007) that reach to "
        f"{nearest} of the other background earthquakes, with {smoothed.uniform_share:.0%} spread "
        "evenly, as chosen by cross-validated likelihood"
    )


def _constant(
    kind: str, layout: BaselineBins, history: History, note: Callable[[str], None]
) -> Constant:
    magnitudes = history.quakes.magnitude[history.targets]
    note(incompleteness(magnitudes, history.min_magnitude))
    # The time starts with an event, so that one does not count.
    per_day, b_value = (len(magnitudes) - 1) / history.days, b_value_of(magnitudes).value
    description = (
        f"has the rate ({per_day * DAYS_IN_A_YEAR:.4g} a year) and the b-value ({b_value:.2f}) of "
        f"{_learnt_from(history, layout.start)}"
    )
    if kind == "uniform":
        shares, description = even_shares(history), f"{description}, spread evenly by area"
    else:
        smoothed = _smoothed_map(history)
        shares = smoothed.shares
        description += (
            "; its map is that of their background part by stochastic declustering (Zhuang et al., "
            f"2002), {_kernels_in_words(smoothed)}"
        )
    by_magnitude = bin_shares(layout.grid, magnitudes, history.min_magnitude)
    return Constant(layout, per_day * shares, by_magnitude, description)


def _updated(
    layout: BaselineBins, history: History, events: Events, note: Callable[[str], None]
) -> Updated:
    fit, lowest = _fit.fitted(history), history.min_magnitude
    problems, model = list(fit.problems()), fit.model
    for problem in problems:
        note(problem)
    description = (
        "is the space-time ETAS model (Ogata, 1998), fitted by maximum likelihood to "
        f"{_learnt_from(history, layout.start)}. Its branching ratio is "
        f"{model.branching_ratio:.2f} for magnitudes to {model.max_magnitude:.1f}, its "
        "productivity "
        f"exponent {model.productivity_exponent:.2f} and its b-value {model.b_value:.2f}. The "
        "Omori "
        f"law has p = {model.omori_p:.2f}, c = {model.omori_c:.2g} days. The spatial kernel has "
        "the "
        f"exponent {model.distance_exponent:.2f} and a radius of {model.distance_km:.2g} km at "
        f"magnitude {lowest:g}, which grows by a factor of {10**model.distance_growth:.2g} for "
        "each "
        "unit of magnitude. The background has "
        f"{fit.background_events / history.days * DAYS_IN_A_YEAR:.3g} earthquakes a year, and its "
        f"map is {_kernels_in_words(fit.smoothed)}. Each window's forecast is the model's mean, "
        "given all earthquakes before that window"
        + "".join(f". Note that {problem}" for problem in problems)
    )
    quakes = nearby_quakes(events, layout.grid, layout.start, lowest)
    by_magnitude = bin_shares(layout.grid, history.quakes.magnitude[history.targets], lowest)
    fingerprint = digest(*history.quakes, layout.start, layout.grid.digest, lowest)
    return Updated(layout, Expectation(fit, quakes), by_magnitude, description, quakes, fingerprint)


def learnt(
    kind: str,
    like: ForecastSeries,
    periods: Sequence[Period],
    events: Events,
    min_magnitude: float | None = None,
) -> Constant | Updated:
    """A baseline for these windows, on the bins of `like`."""
    check_choice("a baseline", kind, BASELINES)
    like.grid.require("space-magnitude", like.label())
    whole, lowest = span(periods), like.grid.min_magnitude
    if whole.start is None or whole.end is None or lowest is None:
        raise InputError(
            f"a baseline learns from the events before the start, so {like.label()} needs a start "
            f"and an end time; give {keyword('start')} and {keyword('end')}"
        )
    if min_magnitude is not None and not min_magnitude <= lowest:
        raise InputError(
            f"a baseline cannot learn from magnitude {min_magnitude:g} up, since the forecasts "
            f"start at {lowest:g}"
        )
    layout, is_etas = BaselineBins(like[0].region, like.grid, whole.start), kind == "etas"
    history = training_history(
        events,
        like.grid,
        Period(None, whole.start),
        lowest if min_magnitude is None else min_magnitude,
        lead_in=LEAD_IN if is_etas else 0,
        fewest=_fit.FEWEST_EVENTS if is_etas else _FEWEST_FOR_A_MAP,
        purpose=f"the {kind} baseline",
    )

    def note(text: str) -> None:
        if text:
            warn(f"the {kind} baseline: {text}", about_model=True)

    if is_etas:
        model = _updated(layout, history, events.take(events.origin_time < whole.end), note)
        last_start = (max(periods).limits[0] - whole.start) / DAY
        if last_start > 0:
            days = model.quakes.day[model.quakes.day < last_start]
            note_silence(days, last_start, whole.start, "the etas baseline is not updated")
        return model
    return _constant(kind, layout, history, note)


@documented
def baseline(
    kind: str,
    like: Forecasts,
    catalog: Catalog,
    *,
    min_magnitude: float | None = None,
    name: str | None = None,
) -> GriddedForecast | Sequence[GriddedForecast]:
    """A standard model to compare a forecast with, made from earlier earthquakes alone.

    - "uniform" has the mean rate and the b-value of the events before the start, and is spread
      evenly by area.
    - "smoothed" has the same rate and b-value. Its map is that of the background events, by
      stochastic declustering (Zhuang et al., 2002), smoothed with adaptive kernels (Helmstetter et
      al., 2007). The bandwidth is the one by which parts of that time best predict each other.
    - "etas" is fitted to the events before the start by `fit_etas`. Each window's forecast is the
      model's mean, given all events before that window. It includes the aftershocks of the window's
      own events.

    Args:
        kind: "uniform", "smoothed" or "etas".
        like: A forecast of any type that has cells, or a list of them with one per window. Only its
            cells, magnitude bins, mask and windows are used.
        catalog: The events. All before the start are learnt from, so cut off any years in which it
            is not complete. "etas" also needs those that come during the windows.
        min_magnitude: Learn from the events of this magnitude or more, and scale the rates by the
            Gutenberg-Richter law. By default it is the lowest magnitude of `like`. A lower one, if
            the catalog is complete there, gives a stronger baseline.
        name: The baseline's name; by default its kind.

    Returns:
        A gridded forecast, or a sequence of them if `like` is one. The windows of "etas" are
        computed when they are read.

    See Also:
        `compare` tests a forecast against it, and `io.save_forecast` writes it to files.

    Example:
        >>> import csep_scores as cs
        >>> truth = cs.datasets.toy_forecast().scale(100)
        >>> catalog = next(cs.simulate_catalogs(truth, 1, seed=1))
        >>> last_days = cs.split_windows(truth, "1D")[7:]
        >>> smoothed = cs.baseline("smoothed", last_days, catalog)
        >>> len(smoothed), 40 < float(smoothed[0].event_count) < 60
        (3, True)
    """
    series, name = ForecastSeries.of(like), name or kind
    periods = series.periods
    model = learnt(kind, series, periods, observed_events(catalog), min_magnitude)
    if not isinstance(like, Sequence | np.ndarray):
        return model.forecast(name, periods[0])
    if isinstance(model, Constant):
        return cut_to_periods(model.forecast(name, span(periods)), periods)
    return ForecastSeries.from_sources(name, {p: UpdatedSource(model, p) for p in periods})
