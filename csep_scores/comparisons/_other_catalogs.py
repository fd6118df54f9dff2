"""A comparison's evidence had other events been observed, without reading the forecasts again.

The default scores are a term for the empty window plus one for each event. So other events need
only their own terms, which one more summary of each window gives.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from csep_scores._catalogs.observed import ObservedCatalog
from csep_scores._core.cells import EARTH_RADIUS_KM
from csep_scores._core.events import Events
from csep_scores._core.grid import Binned
from csep_scores._core.periods import Period, limits_of
from csep_scores._core.rounding import rounding_step
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.comparisons.evidence import Evidence, Scoring
from csep_scores.engine.inputs import Inputs, WindowData
from csep_scores.engine.rates import at_events, log_rates
from csep_scores.engine.steps import EachWindow, Steps, Summaries, Summarise, WindowSummary
from csep_scores.scores.selection import chosen_score
from csep_scores.scores.smoothed_poisson import PAIR_SCORE, PairScore


def perturbed(
    catalog: ObservedCatalog,
    periods: Sequence[Period],
    errors: tuple[float, float],
    size: int,
    rng: np.random.Generator,
) -> Events:
    """So many catalogs, with normal errors in magnitude and in km, together in time order.

    Events outside the forecast's bins are perturbed too, since they may then fall within.
    """
    (magnitude_error, km), limits = errors, limits_of(periods)
    times = catalog.events.origin_time
    own = catalog.events.take((times >= limits.min()) & (times < limits.max()))
    rows = np.repeat(np.arange(len(own)), size)
    events = replace(
        own.take(rows), catalog=np.tile(np.arange(size), len(own)), n_catalogs=size, ids=None
    )
    in_magnitude, north, east = rng.standard_normal((3, len(events)))
    # Whole steps, or events that are rounded to a bin's edge would leave it half the time.
    step = rounding_step(own.magnitude) if len(own) else 1.0
    change = step * np.round(magnitude_error * in_magnitude / step)
    degrees, narrowing = (
        np.degrees(km / EARTH_RADIUS_KM),
        np.cos(np.radians(events.latitude)).clip(1e-3),
    )
    events = replace(
        events,
        magnitude=np.where(change == 0, events.magnitude, np.round(events.magnitude + change, 6)),
        latitude=np.clip(events.latitude + degrees * north, -90, 90),
        longitude=events.longitude + degrees * east / narrowing,
    )
    return events.take(catalog.would_keep(events))


def _at_other_events(
    window: WindowData, summarise: Summarise, key: str, others: Binned
) -> WindowSummary:
    observed = others.take(window.period.rows(others.events.origin_time))
    return {key: summarise(replace(window, observed=observed))[key]}


def event_scores(
    pair: Sequence[ForecastSeries], scoring: Scoring, events: Events
) -> Steps[tuple[Events, np.ndarray, np.ndarray]]:
    """Those of the events that count, their windows, and each model's term for each of them."""

    def asked(each: EachWindow, key: str) -> EachWindow:
        others = each.inputs.grid.bin(events)[0]
        return replace(
            each,
            summarise=partial(_at_other_events, summarise=each.summarise, key=key, others=others),
        )

    if chosen_score(scoring.score, pair) == PAIR_SCORE:
        smoothed = PairScore(pair, scoring.catalog, scoring.options)
        parts = [asked(smoothed.each_window, "at_events")]

        def terms(*summaries: Summaries) -> list[np.ndarray]:
            return [np.concatenate(smoothed.at_events(model, summaries[0])) for model in (0, 1)]
    else:
        floor: Any = scoring.options.get("rate_floor")
        every = [Inputs(model, scoring.catalog) for model in pair]
        parts = [asked(at_events(inputs, "space-magnitude", floor), "rates") for inputs in every]

        def terms(*summaries: Summaries) -> list[np.ndarray]:
            return [-log_rates(each) for each in summaries]

    def conclude(*summaries: Summaries) -> tuple[Events, np.ndarray, np.ndarray]:
        counted = parts[0].inputs.grid.bin(events)[0].events
        rows = [
            np.arange(len(counted))[period.rows(counted.origin_time)]
            for period in parts[0].inputs.periods
        ]
        window = np.repeat(np.arange(len(rows)), [*map(len, rows)])
        return counted.take(np.concatenate(rows)), window, np.array(terms(*summaries))

    return Steps(conclude, *parts)


def with_events(
    evidence: Evidence, events: Events, window: np.ndarray, terms: np.ndarray, factor: float = 1.0
) -> Evidence:
    """The same forecasts, multiplied by the factor, against these events with these terms."""
    assert evidence.timeline.events is not None
    size, models = len(evidence.periods), []
    for model, own in zip(evidence.models, terms, strict=True):
        if_empty = model.scores - np.bincount(
            evidence.timeline.events.window, model.event_scores, size
        )
        assert model.expected is not None
        models.append(
            replace(
                model,
                scores=factor * if_empty + np.bincount(window, own, size),
                event_scores=own,
                expected=factor * model.expected,
                variance_against=factor * model.variance_against,
                log_likelihoods=None,
                log_rates=None,
            )
        )
    return replace(Evidence.of_events(evidence.periods, events, window, None), models=models)
