"""The list of evaluations that feeds the accessor, the command line, floatCSEP and the docs."""

from typing import Any

# Importing these enters the package's own evaluations.
import csep_scores.counts  # noqa: F401
from csep_scores import (  # noqa: F401
    binomial_evaluations,
    brier_evaluations,
    catalog_evaluations,
    comparisons,
    consistency,
    diagnostics,
    poisson_evaluations,
    scores,
)
from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import InputError, check_choice, each_warning_once
from csep_scores._forecasts.protocol import type_of
from csep_scores._forecasts.series import Forecasts, ForecastSeries
from csep_scores.engine.plain import in_steps
from csep_scores.engine.registry import (
    KINDS,
    Evaluation,
    evaluations,
    lookup,
    recorded,
    register,
    steps_of,
)
from csep_scores.engine.steps import Steps
from csep_scores.scores.binwise import binwise_score

__all__ = [
    "Evaluation",
    "available",
    "binwise_score",
    "evaluate",
    "evaluations",
    "in_steps",
    "lookup",
    "register",
]


def available(forecast: Forecasts | None = None, *, kind: str | None = None) -> list[str]:
    """The names of the evaluations that apply to a forecast.

    Args:
        forecast: A forecast or a sequence of them; None lists all.
        kind: Only "score", "consistency", "comparison" or "diagnostic".

    Returns:
        The names, by kind.

    Example:
        >>> import csep_scores as cs
        >>> cs.available(cs.datasets.toy_forecast(), kind="score")[:2]
        ['poisson_score', 'quadratic_score']
    """
    if kind is not None:
        check_choice("kind", kind, KINDS)
    needed = set()
    if isinstance(forecast, ForecastSeries):
        needed = {forecast.forecast_type}
    elif forecast is not None:
        needed = {type_of(each).name for each in ForecastSeries.of(forecast)}
    names = (
        entry.name
        for entry in evaluations()
        if all(map(entry.applies_to, needed)) and kind in (None, entry.kind)
    )
    return list(dict.fromkeys(names))


def evaluate(
    name: str, forecast: Forecasts, catalog: Catalogs, *more: object, **options: object
) -> Any:
    """Run an evaluation by name, in the version for the forecast's type.

    Args:
        name: One of `available`.
        forecast: A forecast, or one per time window.
        catalog: One catalog, or one per window. A comparison takes its benchmark here and the
            catalog next, or its benchmark as ``benchmark_forecast=``.
        *more: The evaluation's further arguments.
        **options: Its options.

    Returns:
        The evaluation's result.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.evaluate("number_test", forecast, catalog).verdict
        'consistent'
    """
    entry = lookup(name, forecast)
    inputs = (forecast, catalog, *more)
    if "benchmark_forecast" in options:
        inputs = (forecast, options.pop("benchmark_forecast"), *inputs[1:])
    if entry.needs_benchmark and len(inputs) < 3:
        raise InputError(f"{name} needs benchmark_forecast=")
    with each_warning_once():
        if entry.windows and not entry.wrap:
            as_it_is = Steps(lambda: entry.function(*inputs, **options))
            return recorded(as_it_is, entry, inputs, options).run()
        return steps_of(entry, *inputs, **options).run()
