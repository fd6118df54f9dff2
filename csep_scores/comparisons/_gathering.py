"""The steps from forecasts of any type, and of any periods, to the evidence for a verdict."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial, reduce

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._core.checks import checked_floor
from csep_scores._core.door import Inputs
from csep_scores._core.errors import ExcludedEventsWarning, InputError, collected_warnings, warn
from csep_scores._core.events import concatenate
from csep_scores._core.forecasts import arrays_of
from csep_scores._core.grid import Grid, check_same_bins, exclusion_message
from csep_scores._core.numerics.contrasts import Scored, Timeline
from csep_scores._core.numerics.reversal import event_scores
from csep_scores._core.observed import Catalogs, Observations, observed_catalogs
from csep_scores._core.periods import DAY, Period, horizon_of, span
from csep_scores._core.series import ForecastSeries
from csep_scores.comparisons._evidence import (
    Evidence,
    checked_labels,
    found_sequences,
    labelled_sequences,
)
from csep_scores.engine.rates import at_events, floored_rates, made_once
from csep_scores.engine.scoring import Score, fair_scores, score_entry, scores_of
from csep_scores.engine.steps import Steps, Summaries
from csep_scores.results import ScoreResult

Gathered = tuple[Evidence, list[ScoreResult]]


@dataclass(frozen=True, eq=False)
class _Model:
    """What has been learnt of one model. `rates` is None unless its score splits by event."""

    inputs: Inputs
    result: ScoreResult
    made_once: bool
    rates: Summaries | None = None


@dataclass(frozen=True)
class _Splitting:
    """How a score whose differences are linear in the counts treats an event."""

    rule: str
    marginal: str
    floor: float


def _splitting(
    model: ForecastSeries, score: Score, options: Mapping[str, object]
) -> _Splitting | None:
    entry = score_entry(score, model)
    rules = {"poisson_score": "poisson", "quadratic_score": "quadratic"}
    overdispersed = options.get("dispersion") is not None or options.get("variance") is not None
    if model.forecast_type == "gridded" and not overdispersed:
        # It differs from the Poisson score only by what all such forecasts share.
        rules["log_score"] = "poisson"
    if not entry.wrap or entry.name not in rules:
        return None
    marginal = str(options.get("marginal", "space-magnitude"))
    floor = checked_floor(options.get("rate_floor"))  # type: ignore[arg-type]
    return _Splitting(rules[entry.name], marginal, floor)


def _shape(inputs: Inputs, grid: Grid, splitting: _Splitting) -> np.ndarray:
    """A model's rates, on any scale. Constant rates show their shape in one window."""

    def rates_in(index: int) -> np.ndarray:
        arrays = arrays_of(inputs.forecasts[index], grid)
        return floored_rates(arrays, splitting.marginal, splitting.floor)

    # Each part of a split catalog forecast has only some of its events.
    series = inputs.forecasts
    in_parts = series.forecast_type == "catalog" and series.cut_from_one
    return reduce(np.add, map(rates_in, range(len(inputs) if in_parts else 1)))


def _are_timed(periods: Sequence[Period]) -> bool:
    """Whether times tell the windows apart. If not, they are independent replicates."""
    return all(period.length for period in periods) and len(set(periods)) == len(periods)


def differ_in_windows(models: Sequence[ForecastSeries]) -> bool:
    """Whether the models' windows are to be matched by their times, and not by their order."""
    timed = all(_are_timed(model.periods) for model in models)
    return timed and any(model.periods != models[0].periods for model in models)


def _places(models: Sequence[_Model]) -> tuple[list[Period], list[np.ndarray]]:
    """All windows in time order, and where each model's lie among them."""
    own = [model.inputs.periods for model in models]
    if all(map(_are_timed, own)):
        periods = sorted(set().union(*own))
        place = {period: index for index, period in enumerate(periods)}
        return periods, [np.array([place[period] for period in each]) for each in own]
    order = list(range(len(own[0])))
    if all(period.length for period in own[0]):
        order.sort(key=own[0].__getitem__)
    return [own[0][index] for index in order], [np.argsort(order)] * len(own)


def _labels_by_catalog(sequences: ArrayLike, inputs: Inputs) -> list[np.ndarray]:
    sizes = [len(catalog.events) for catalog in inputs.observed.catalogs]
    if inputs.observed.shared:
        return [checked_labels(sequences, sizes[0], "the observed catalog")]
    if not isinstance(sequences, list | tuple) or len(sequences) != len(sizes):
        raise InputError(f"sequences must be a list with the labels of all {len(sizes)} catalogs")
    return [
        checked_labels(labels, size, f"catalog {index}")
        for index, (labels, size) in enumerate(zip(sequences, sizes, strict=True))
    ]


def _scored(
    model: _Model,
    place: np.ndarray,
    timeline: Timeline,
    splitting: _Splitting | None,
    shape: Callable[[], np.ndarray] | None,
) -> Scored:
    def spread(values: np.ndarray) -> np.ndarray:
        on_timeline = np.full(len(timeline), np.nan)
        on_timeline[place] = values
        return on_timeline

    name, scores = str(model.inputs.name), spread(model.result.per_window)
    present = np.isin(np.arange(len(timeline)), place)
    if splitting is None or model.rates is None:
        return Scored(name, scores, present, model.made_once)
    assert timeline.event_window is not None
    by_window = model.rates.listed("rates")
    at_events = np.full(len(timeline.event_window), np.nan)
    in_order = np.concatenate([by_window[index] for index in np.argsort(place)])
    at_events[present[timeline.event_window]] = event_scores(in_order, splitting.rule)
    expected = spread(model.rates.each("total"))
    return Scored(name, scores, present, model.made_once, at_events, expected, shape)


def _evidence(
    *models: _Model, splittings: list[_Splitting | None], sequences: ArrayLike | None
) -> Gathered:
    periods, places = _places(models)
    # All models have the same events in a window, so any one of them can give them.
    sources: dict[int, tuple[Inputs, int]] = {}
    for model, place in zip(models, places, strict=True):
        for own_index, window in enumerate(place.tolist()):
            sources.setdefault(window, (model.inputs, own_index))
    in_order = [sources[window] for window in range(len(periods))]
    parts = [inputs.observed.in_window(index).events for inputs, index in in_order]
    events = concatenate(parts, 1)
    event_window = np.repeat(np.arange(len(parts)), [len(part) for part in parts])

    untimed = not all(period.length for period in periods)
    replicates = len(periods) > 1 and (untimed or len(set(periods)) == 1)
    experiment = event_window if replicates else np.zeros_like(event_window)
    splitting = next(filter(None, splittings), None)
    event_sequence = labels = None
    if sequences is not None:
        given = _labels_by_catalog(sequences, models[0].inputs)
        counted = [
            given[0 if inputs.observed.shared else index][inputs.observed.rows(index)]
            for inputs, index in in_order
        ]
        event_sequence, labels = labelled_sequences(np.concatenate(counted), experiment)
    elif splitting is not None:
        event_sequence = found_sequences(events, experiment)

    length = span(periods).length
    timeline = Timeline(
        positions=np.arange(len(periods)) / len(periods),
        days=None if length is None else length / DAY,
        horizon=horizon_of(periods),
        replicates=replicates,
        event_window=event_window,
        event_sequence=event_sequence,
        rule="poisson" if splitting is None else splitting.rule,
    )
    scored = []
    for model, place, own in zip(models, places, splittings, strict=True):
        shape = None
        if own is not None and model.made_once:
            shape = cache(partial(_shape, model.inputs, models[0].inputs.grid, own))
        scored.append(_scored(model, place, timeline, own, shape))
    return Evidence(scored, timeline, periods, events, labels), [model.result for model in models]


def _inputs_of(steps: Steps[ScoreResult], model: ForecastSeries, catalog: Catalogs) -> Inputs:
    """A score's own inputs have the cells and magnitudes that its options selected."""
    first_pass = next(steps.passes(), None)
    return first_pass.inputs if first_pass else Inputs(model, catalog, needs="number")


def _scores_apart(
    models: Sequence[ForecastSeries],
    catalog: Catalogs,
    score: Score,
    options: Mapping[str, object],
    seed: int,
) -> list[Steps[ScoreResult]]:
    """Each model's score on its own windows. An event is left out only if all leave it out."""
    if isinstance(catalog, list):
        raise InputError("models whose windows differ need one observed catalog, not a list")
    for model in models[1:]:
        check_same_bins(models[0].grid, model.grid, (models[0].label(), model.label()))
    with collected_warnings() as caught:
        scores = fair_scores(models, catalog, score, options, seed)
        grid = _inputs_of(scores[0], models[0], catalog).grid
    for warning in caught:
        if not isinstance(warning, ExcludedEventsWarning):
            warn(str(warning), type(warning))
    periods = sorted({period for model in models for period in model.periods})
    observed = Observations(catalog, periods, grid)
    if observed.excluded:
        warn(exclusion_message(observed.counted, observed.excluded), ExcludedEventsWarning)
    return scores


def gathering(
    models: Sequence[ForecastSeries],
    catalog: Catalogs,
    *,
    score: Score,
    score_options: Mapping[str, object],
    sequences: ArrayLike | None,
    seed: int,
    same_windows: bool = True,
) -> Steps[Gathered]:
    """The evidence, and each model's score on its own windows."""
    catalog = observed_catalogs(catalog)
    if same_windows:
        scores = scores_of(models, catalog, score, score_options, seed)
    else:
        scores = _scores_apart(models, catalog, score, score_options, seed)
    splittings = [_splitting(model, score, score_options) for model in models]
    if sequences is not None and not any(splittings):
        raise InputError(
            "sequences= needs a score that splits by event, as poisson_score and quadratic_score do"
        )
    parts = []
    for model, steps, splitting in zip(models, scores, splittings, strict=True):
        inputs = _inputs_of(steps, model, catalog)
        rates = [at_events(inputs, splitting.marginal, splitting.floor)] if splitting else []
        parts.append(Steps(partial(_Model, inputs), steps, made_once(inputs), *rates))
    return Steps(partial(_evidence, splittings=splittings, sequences=sequences), *parts)
