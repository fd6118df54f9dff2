"""Handing an experiment's models to an evaluation, in the form that it takes."""

from collections.abc import Sequence

from csep_scores._catalogs.observed import ObservedCatalog, within
from csep_scores._core.errors import InputError
from csep_scores._forecasts.protocol import Forecast, type_of
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.engine.inputs import Inputs
from csep_scores.engine.registry import steps_of
from csep_scores.engine.steps import Steps
from csep_scores.experiment._suite import Choice
from csep_scores.results import Result


def _as_one_forecast(inputs: Inputs) -> Forecast:
    """The windows merged, as a pyCSEP forecast."""
    if len(inputs) == 1:
        return inputs.forecasts[0]
    like, window = inputs.forecasts[0], inputs.merged()
    return type_of(like).from_binned(like, window.forecast, window.period)


def _plain_steps(
    choice: Choice, models: Sequence[ForecastSeries], observed: ObservedCatalog
) -> Steps[Result]:
    """A plug-in that knows only pyCSEP's objects gets those, and the events that count."""
    every = [Inputs(model, observed, marginal="number") for model in models]
    if not choice.entry.windows:
        every[0].require_disjoint()

    def conclude() -> Result:
        first = every[0]
        if choice.entry.windows:
            forecasts = [list(model) if len(model) > 1 else model[0] for model in models]
        else:
            forecasts = [_as_one_forecast(inputs) for inputs in every]
        events = observed.binned(first.grid)[0].events
        catalog = events.take(within(events, first.periods)).to_catalog(name=observed.name)
        result = steps_of(choice.entry, *forecasts, catalog, **choice.options).run()
        if not isinstance(result, Result):
            raise InputError(f"it must return a csep_scores result, not {type(result).__name__}")
        names = tuple(model.name for model in models)
        described = first.description() | {"sim_name": names if len(names) > 1 else names[0]}
        for key, value in described.items():
            setattr(result, key, value)
        return result

    return Steps(conclude)


def steps_for(
    choice: Choice, models: Sequence[ForecastSeries], observed: ObservedCatalog
) -> Steps[Result]:
    """`models` holds one model, or one and its benchmark in the same windows."""
    if choice.entry.wrap or choice.entry.kind == "score":
        return steps_of(choice.entry, *models, observed, **choice.options)
    return _plain_steps(choice, models, observed)
