"""Baselines from earlier earthquakes, entered as further models of an experiment."""

from collections.abc import Collection
from dataclasses import replace

from csep_scores._catalogs.observed import ObservedCatalog
from csep_scores._core.errors import check_choice
from csep_scores._core.events import Events, concatenate
from csep_scores._core.periods import Period, span
from csep_scores._core.wording import keyword
from csep_scores._forecasts.protocol import cut_to_periods
from csep_scores._forecasts.series import WindowSource
from csep_scores.baselines.forecasts import BASELINES, Constant, Updated, UpdatedSource, learnt
from csep_scores.data.targets import Targets
from csep_scores.experiment._sources import ObjectSource
from csep_scores.experiment.models import Model
from csep_scores.experiment.settings import ExperimentSettings


def chosen_baselines(settings: ExperimentSettings, taken: Collection[str]) -> dict[str, str]:
    """Their kinds by name. A baseline is called by its kind, unless a model has that name."""
    chosen = {}
    for kind in settings.baselines or ():
        check_choice(keyword("baselines"), kind, BASELINES)
        name = kind
        while name in taken:
            name += "-baseline"
        chosen[name] = kind
    return chosen


def _events(
    observed: ObservedCatalog, earlier: ObservedCatalog | None, start: float, targets: Targets
) -> Events:
    """Those within the limits on depth. An earlier catalog replaces all before the start."""
    events = observed.events
    if earlier is not None:
        before = earlier.events.take(earlier.events.origin_time < start)
        events = concatenate([before, events.take(events.origin_time >= start)], 1)
    depths = Targets(min_depth=targets.min_depth, max_depth=targets.max_depth)
    return events.take(~depths.beyond_limits(events))


def _as_model(
    name: str, baseline: Constant | Updated, periods: list[Period], models: list[Model]
) -> Model:
    whole, origin = span(periods), f"The baseline {name} {baseline.description}."
    model = Model(name, origin, {}, models[0].targets, is_series=len(periods) > 1)
    if isinstance(baseline, Updated):
        sources: list[WindowSource] = [UpdatedSource(baseline, period) for period in periods]
        model = replace(
            model, made_once=len(periods) == 1, sample=sources[0].load(name, periods[0])
        )
    else:
        model.sample = baseline.forecast(name, whole)
        sources = [*ObjectSource.each(cut_to_periods(model.sample, periods))]
        model.tiling = next((each.tiling for each in models if each.tiling), None)
    model.sources = dict(zip(periods, sources, strict=True))
    if model.made_once and (model.tiles_its_span or model.tiling):
        model.whole = whole, ObjectSource.of(model.sample)
    return model


def baseline_models(
    chosen: dict[str, str],
    models: list[Model],
    observed: ObservedCatalog,
    earlier: ObservedCatalog | None,
    min_magnitude: float | None,
    gaps: Collection[Period] = (),
) -> list[Model]:
    """Each has the bins that the models share, every window of any model, and the `gaps`."""
    periods = sorted({*gaps, *(period for model in models for period in model.sources)})
    like = next(model for model in models if model.sources).series
    events = _events(observed, earlier, span(periods).limits[0], models[0].targets)
    return [
        _as_model(name, learnt(kind, like, periods, events, min_magnitude), periods, models)
        for name, kind in chosen.items()
    ]
