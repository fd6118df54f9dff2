"""Which evaluations an experiment runs, and with what options."""

from collections.abc import Sequence
from dataclasses import dataclass
from inspect import getsourcefile, signature, unwrap
from typing import Any

from csep_scores import registry
from csep_scores._core.errors import InputError, check_choice
from csep_scores._core.forecasts import type_of
from csep_scores._core.grid import MARGINALS, Grid
from csep_scores.experiment._sources import file_state

_TESTS = {
    "gridded": (
        "number_test likelihood_test conditional_likelihood_test spatial_test magnitude_test"
    ),
    "catalog": "number_test spatial_test resampled_magnitude_test pseudolikelihood_test",
}
_NEEDS = {
    "spatial_test": "space",
    "pseudolikelihood_test": "space",
    "resampled_magnitude_test": "magnitude",
}


def finest_marginal(grid: Grid) -> str:
    return next(marginal for marginal in MARGINALS if not grid.lacks(marginal))


def default_scores(grid: Grid, *, simulated: bool, one_window: bool) -> list[str]:
    """The first ranks the models. With a catalog forecast it must be one that is always finite."""
    if not simulated:
        return ["poisson_score", "quadratic_score", "interval_score", "brier_score", "crps:number"]
    if grid.lacks("space"):
        return ["crps:number", "poisson_score:number"]
    scores = ["crps:space", "crps:number", "poisson_score", "poisson_score:space", "brier_score"]
    return scores + ["kernel_intensity_score"] * one_window


@dataclass(frozen=True)
class Step:
    """One evaluation. `label` is its name, followed by its marginal if that was chosen."""

    label: str
    name: str
    options: dict[str, Any]
    seeded: bool
    code: Any


def _step(label: str, kind: str, forecast: Any, defaults: dict[str, Any]) -> Step:
    name, _, marginal = label.partition(":")
    entry = registry.lookup(name, forecast)
    if entry.kind != kind:
        raise InputError(f"{name} is a {entry.kind}; `csep-scores list` shows each one's kind")
    parameters = list(signature(entry.function).parameters.values())[2:]
    for parameter in parameters:
        if parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD:
            raise InputError(f"{name} needs {parameter.name}, and can only be run from Python")
    if marginal:
        check_choice(f"the marginal in {label!r}", marginal, MARGINALS)
        if not entry.accepts("marginal"):
            raise InputError(f"{name} has no marginal")
        defaults = {**defaults, "marginal": marginal}
    options = {key: value for key, value in defaults.items() if entry.accepts(key)}
    # A result is stale once the code that made it has changed.
    code = file_state(getsourcefile(unwrap(entry.function)))
    return Step(label, name, options, entry.accepts("seed"), code)


def score_steps(labels: Sequence[str], forecast: Any, defaults: dict[str, Any]) -> list[Step]:
    return [_step(label, "score", forecast, defaults) for label in dict.fromkeys(labels)]


def test_steps(
    names: Sequence[str] | None, forecast: Any, grid: Grid, defaults: dict[str, Any]
) -> list[Step]:
    """The chosen tests, or the usual ones, that apply to this forecast."""
    if names is None:
        usual = _TESTS.get(type_of(forecast), "").split()
        names = [name for name in usual if not grid.lacks(_NEEDS.get(name, "number"))]
    for name in names:
        registry.lookup(name)
    chosen = [name for name in dict.fromkeys(names) if name in registry.available(forecast)]
    return [_step(name, "consistency", forecast, defaults) for name in chosen]
