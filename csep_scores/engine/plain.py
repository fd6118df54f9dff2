"""Steps for functions that work on pyCSEP's own objects, as most plug-ins do."""

import copy
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TypeVar

import numpy as np
from csep.core.catalogs import CSEPCatalog

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import InputError
from csep_scores._forecasts.protocol import Forecast
from csep_scores._forecasts.series import Forecasts
from csep_scores.engine.inputs import Inputs, WindowData, inputs_of
from csep_scores.engine.steps import EachWindow, Steps, Summaries, WindowSummary
from csep_scores.results import Result, ScoreResult

_Result = TypeVar("_Result", bound=Result)


def catalog_of(window: WindowData) -> CSEPCatalog:
    """The events that count in a window, as a pyCSEP catalog on the forecast's region."""
    region = copy.copy(window.given.region)
    return window.observed.events.to_catalog(name=window.catalog_name, region=region)


def with_own_seed(options: Mapping[str, object], window: WindowData) -> dict[str, object]:
    seed = options.get("seed")
    return {**options, "seed": window.seed(seed)} if isinstance(seed, int) else dict(options)


def _score_window(
    window: WindowData, function: Callable[..., object], options: Mapping[str, object]
) -> WindowSummary:
    outcome = function(window.given, catalog_of(window), **with_own_seed(options, window))
    try:
        score = float(np.asarray(getattr(outcome, "observed_statistic", outcome)).item())
    except (TypeError, ValueError):
        name = getattr(function, "__name__", "a score")
        raise InputError(
            f"{name} must return a number or a ScoreResult, not {type(outcome).__name__}"
        ) from None
    if isinstance(outcome, ScoreResult):
        return {"score": score, "reason": outcome.reason, "result": outcome}
    return {"score": score, "reason": ""}


def plain_score(
    function: Callable[..., object],
    name: str,
    forecast: Forecasts,
    catalog: Catalogs,
    options: Mapping[str, object],
) -> Steps[ScoreResult]:
    """A function of one forecast and the events that count, called for each window."""
    inputs = Inputs(forecast, catalog, marginal="number")

    def conclude(summaries: Summaries) -> ScoreResult:
        fields = summaries.description()
        if len(inputs) == 1 and "result" in summaries:
            (result,) = summaries.listed("result")
            result.n_excluded += fields["n_excluded"]
            result.sim_name = result.sim_name or fields["sim_name"]
            result.windows = result.windows or fields["windows"]
            return result
        return ScoreResult.from_windows(summaries.each("score"), name=name, **fields)

    summarise = partial(_score_window, function=function, options=dict(options))
    return Steps(conclude, EachWindow(inputs, summarise, optional=("result",)))


def _summarise_objects(
    window: WindowData, summarise: Callable[[Forecast, CSEPCatalog], object]
) -> WindowSummary:
    return {"values": np.asarray(summarise(window.given, catalog_of(window)), float)}


def in_steps(
    summarise: Callable[[Forecast, CSEPCatalog], object],
    conclude: Callable[..., _Result],
    forecasts: Sequence[Forecasts],
    observed_catalog: Catalogs,
) -> Steps[_Result]:
    """Describe an evaluation as a summary of each window and a conclusion from the summaries.

    Return this from a function that is registered with ``wrap=True``. A call of that function then
    gives the result, and an experiment makes the summaries in its workers and stores them.

    Args:
        summarise: Takes one window's forecast and a catalog of the events that count in it, and
            returns a number or an array of numbers.
        conclude: Takes, for each model, the list of those arrays in the order of the windows, and
            returns a result. The names, windows and counts of events are filled in afterwards.
        forecasts: The models: the forecast alone, or it and its benchmark.
        observed_catalog: One catalog, or one per window.

    Returns:
        The steps, for the registry to run.

    Example:
        >>> import csep_scores as cs
        >>> def surplus(forecast, catalog):
        ...     return catalog.event_count - forecast.event_count
        >>> def worst(values):
        ...     return cs.DiagnosticResult(name="Worst day", observed_statistic=float(max(values)))
        >>> days = cs.split_windows(cs.datasets.toy_forecast(), "1D")
        >>> steps = cs.registry.in_steps(surplus, worst, [days], cs.datasets.toy_catalog())
        >>> steps.run().observed_statistic
        0.5
    """
    each = partial(_summarise_objects, summarise=summarise)

    def described(*models: Summaries) -> _Result:
        result = conclude(*(model.listed("values") for model in models))
        fields = models[0].description()
        if len(models) > 1:
            fields["sim_name"] = tuple(model.inputs.name for model in models)
        for key, value in fields.items():
            setattr(result, key, value)
        return result

    all_inputs = inputs_of(forecasts, observed_catalog, marginal="number")
    return Steps(described, *(EachWindow(inputs, each) for inputs in all_inputs))
