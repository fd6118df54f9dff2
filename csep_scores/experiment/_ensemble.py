"""An ensemble of an experiment's models, entered as a further one."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from csep_scores._core.errors import InputError
from csep_scores._core.periods import Period, span
from csep_scores._core.statements import EXPECTED_COUNTS
from csep_scores._ensembles.ensemble import fixed_weights, pooled, weight_steps
from csep_scores._forecasts.protocol import Forecast
from csep_scores._forecasts.series import WindowSource
from csep_scores.data.targets import Targets
from csep_scores.experiment._execution import Execution
from csep_scores.experiment._sources import ObjectSource, Reader
from csep_scores.experiment.models import Model
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.results import EnsembleWeightsResult

ENSEMBLE = "ensemble"


@dataclass(frozen=True)
class PooledSource:
    """One window's members, which the worker reads and combines."""

    members: tuple[Reader, ...]
    weights: tuple[float, ...]

    def __str__(self) -> str:
        return f"the ensemble for {self.members[0].period}"

    def load(self, name: str, period: Period) -> Forecast:
        forecasts = [member.read() for member in self.members]
        return pooled(forecasts, self.weights, self.members[0].grid, name, period)

    def identity(self) -> object:
        return [member.identity() for member in self.members], self.weights


def chosen_weights(settings: ExperimentSettings, names: list[str]) -> dict[str, float | None]:
    """The members, each with its weight or with None if that is to be fitted."""
    if settings.ensemble is None:
        return {}
    if ENSEMBLE in names:
        raise InputError(f"a model is called {ENSEMBLE!r} already; rename it, as in NAME=PATH")
    members = names
    if settings.ensemble_of is not None:
        members = list(dict.fromkeys(settings.ensemble_of))
    elif isinstance(settings.ensemble, Mapping):
        members = list(settings.ensemble)
    if unknown := [member for member in members if member not in names]:
        raise InputError(
            f"the ensemble's member {unknown[0]!r} is not among the models: {', '.join(names)}"
        )
    if len(members) < 2:
        raise InputError("an ensemble needs at least two models")
    fixed = fixed_weights(settings.ensemble, members)
    if fixed is None:
        return dict.fromkeys(members)
    return dict(zip(members, fixed.tolist(), strict=True))


def _weights(
    chosen: dict[str, float | None], execution: Execution, marginal: str, failures: list[str]
) -> EnsembleWeightsResult | None:
    """Every member is read for this, so a window that fails is left to the other members."""
    while True:
        members = [m for name in chosen if (m := execution.models.get(name)) and m.sources]
        if len(members) < 2:
            failures.append(f"{ENSEMBLE}: fewer than two of its members can be read")
            return None
        fixed = None if None in chosen.values() else np.array([chosen[m.name] for m in members])
        # A single forecast has the windows of all the folders in the run, members or not.
        own = {period for member in members if member.is_series for period in member.sources}
        tilings = [member.tiling for member in members if member.tiling]
        windows = sorted(own or next(iter(tilings), set()))
        series = [m.series.during(windows) if windows else m.series for m in members]
        steps = weight_steps(series, execution.observed, marginal, name=ENSEMBLE, fixed=fixed)
        summaries = execution.summarise(list(steps.passes()))
        if not execution.failures:
            return steps.finish(summaries)
        failures += execution.drop_failed()


def add_ensemble(
    chosen: dict[str, float | None], execution: Execution, marginal: str | None, failures: list[str]
) -> EnsembleWeightsResult | None:
    """Add the ensemble to the execution's models, and return its weights."""
    for name, model in execution.models.items():
        if name in chosen and EXPECTED_COUNTS not in model.states:
            raise InputError(f"an ensemble is a mean of rates, and {name} has no rates")
    result = _weights(chosen, execution, marginal or "space-magnitude", failures)
    if result is None:
        return None
    members = [execution.models[name] for name in result.models]
    sources: dict[Period, WindowSource] = {}
    for window, weights in zip(result.windows, result.weights, strict=True):
        period, used = Period.from_texts(*window), np.flatnonzero(weights > 0)
        readers = tuple(members[index].reader(period) for index in used)
        sources[period] = PooledSource(readers, tuple(weights[used].tolist()))
    first, source = next(iter(sources.items()))
    model = Model(
        ENSEMBLE,
        f"{result.method} weights of {', '.join(result.models)}",
        sources,
        Targets(),  # its members are cut already
        is_series=any(member.is_series for member in members),
        made_once=all(member.made_once for member in members),
        sample=source.load(ENSEMBLE, first),
    )
    if all(member.whole for member in members) and model.tiles_its_span:
        model.whole = span(list(sources)), ObjectSource.of(model.series.joined())
    execution.models[ENSEMBLE] = model
    return result
