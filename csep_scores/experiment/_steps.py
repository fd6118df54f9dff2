"""The steps of a chosen evaluation. For a consistency test, a window's summary is its own test."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from csep_scores._catalogs.observed import ObservedCatalog, within
from csep_scores._core import keys
from csep_scores._core.errors import InputError
from csep_scores._core.periods import disjoint
from csep_scores._forecasts.protocol import Forecast, type_of
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.consistency.combining import PooledTest
from csep_scores.consistency.gridded_tests import shared_catalog
from csep_scores.consistency.window_sums import abridged
from csep_scores.engine.inputs import Inputs, WindowData
from csep_scores.engine.plain import catalog_of, with_own_seed
from csep_scores.engine.registry import Evaluation, steps_of
from csep_scores.engine.steps import EachWindow, ManySummaries, Steps, Summaries, WindowSummary
from csep_scores.experiment._rows import figures_of
from csep_scores.experiment._suite import NEGATIVE_BINOMIAL
from csep_scores.results import ConsistencyResult, Result
from csep_scores.scores.choices import Choice, Chooser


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
        catalog = events.take(within(events, first.periods)).to_catalog(
            name=observed.name, region=copy.copy(models[0][0].region)
        )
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


@dataclass(frozen=True)
class Tested:
    """The overall test, and each window's `Figures` if there are several."""

    overall: ConsistencyResult
    by_window: list[tuple]


def _test_window(
    window: WindowData, entry: Evaluation, options: Mapping[str, object], brief: bool
) -> WindowSummary:
    catalog = shared_catalog(window) if entry.wrap else catalog_of(window)
    result = steps_of(entry, window.given, catalog, **with_own_seed(options, window)).run()
    if not isinstance(result, ConsistencyResult):
        raise InputError(
            f"{entry.name} must return a ConsistencyResult, not {type(result).__name__}"
        )
    result.windows = [window.period.texts]
    result.sim_name = result.sim_name or window.given.name
    return {"result": abridged(result) if brief else result}


class _Pooling(Summaries):
    """Each window's simulations go into the pooled test at once, and are not held."""

    state: tuple[PooledTest, list[tuple]]

    def __init__(self, inputs: Inputs, seed: int) -> None:
        super().__init__(inputs)
        self.state = PooledTest(seed), []

    def add(self, summaries: ManySummaries) -> None:
        pooled, by_window = self.state
        for result in cast(list, summaries["result"]):
            pooled.add(result)
            by_window.append(tuple(figures_of(result)))


def _conclude(summaries: Summaries) -> Tested:
    excluded = summaries.description()["n_excluded"]
    if isinstance(summaries, _Pooling):
        pooled, by_window = summaries.state
        return Tested(replace(pooled.result(), n_excluded=excluded), by_window)
    return Tested(replace(summaries.listed("result")[0], n_excluded=excluded), [])


def test_steps(choice: Choice, inputs: Inputs, seed: int) -> Steps[Tested]:
    """Test each window by its own forecast, and combine the tests as `combine_tests` does."""
    many = len(inputs) > 1
    summarise = partial(_test_window, entry=choice.entry, options=choice.options, brief=many)
    collector = partial(_Pooling, seed=seed) if many else Summaries
    return Steps(
        _conclude, EachWindow(inputs, summarise, collector=collector, version=choice.entry.version)
    )


def with_windows(whole: Tested, pooled: Tested) -> Tested:
    """The test of a whole forecast, with how its windows fare one by one."""
    names = "n_tested", "pass_rate", "calibration_pvalue", "calibration_curve"
    fields = {name: getattr(pooled.overall, name) for name in names}
    return Tested(replace(whole.overall, **fields), pooled.by_window)


def whole_period_steps(
    choice: Choice, series: ForecastSeries, observed: ObservedCatalog
) -> Steps[Tested]:
    """For a test that takes all the windows at once."""
    steps = steps_of(choice.entry, series, observed, **choice.options)
    return Steps(lambda result: Tested(result, []), steps)


def steps_with_variance(
    chooser: Chooser, inputs: Inputs, observed: ObservedCatalog
) -> Steps[Tested]:
    """Sequences span windows, so this test takes the number of events in all of them at once."""
    settings = chooser.settings
    source = {"variance": settings.variance, "earlier_catalog": settings.earlier_catalog}
    # The earlier catalog has other uses too, so it may be given beside a variance.
    presets = next(({key: value} for key, value in source.items() if value is not None), {})
    choice = chooser.choose(NEGATIVE_BINOMIAL, "consistency", inputs.forecasts, presets=presets)
    asked_for = bool(source.keys() & choice.options.keys())
    options = choice.options if asked_for else {**choice.options, "earlier_catalog": observed}
    series = inputs.forecasts.select(disjoint(inputs.periods))
    try:
        steps = steps_of(choice.entry, series, observed, **options)
    except InputError:
        if asked_for:
            raise
        steps = Steps(partial(_without_variance, inputs))
    return Steps(lambda result: Tested(result, []), steps)


def _without_variance(inputs: Inputs) -> ConsistencyResult:
    return ConsistencyResult(
        key=keys.NEGATIVE_BINOMIAL_N,
        name="NBD N-Test",
        evaluation=NEGATIVE_BINOMIAL,
        status="not-valid",
        reason="the catalog does not reach back far enough to estimate the variance of the number "
        "of events; give variance= or earlier_catalog=",
        quantile=(np.nan, np.nan),
        **inputs.description(),
    )
