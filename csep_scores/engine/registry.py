"""The table of evaluations, and the one decorator that enters them: ours and plug-ins' alike."""

import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import entry_points
from threading import RLock
from typing import Any, ParamSpec, Protocol, TypeVar, overload

import numpy as np

from csep_scores._core.docstrings import (
    OF_CONSISTENCY_TESTS,
    SHARED,
    composed,
    documented,
    plain_signature,
)
from csep_scores._core.errors import InputError, check_choice, each_warning_once, warn
from csep_scores._core.statements import EXPECTED_COUNTS, STATEMENTS
from csep_scores._forecasts.protocol import FORECAST_TYPES, WHAT_APPLIES, types_that_state
from csep_scores._forecasts.series import Forecasts, ForecastSeries, types_in
from csep_scores.engine.plain import plain_score
from csep_scores.engine.steps import Steps
from csep_scores.results import Result

KINDS = ("score", "consistency", "comparison", "diagnostic")
_NOT_OPTIONS = ("seed", "workers", "verbose")

_Result = TypeVar("_Result", bound=Result)
_Arguments = ParamSpec("_Arguments")
_signature = functools.lru_cache(256)(plain_signature)


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """A registered evaluation; `register` explains the fields.

    Example:
        >>> import csep_scores as cs
        >>> entry = cs.registry.lookup("crps")
        >>> entry.kind, entry.accepts("marginal")
        ('score', True)
    """

    name: str
    function: Callable[..., Any]
    kind: str
    forecast_types: tuple[str, ...]
    windows: bool
    formula: str
    reference: str
    wrap: bool = False
    needs: tuple[str, ...] | None = None
    version: str | None = None

    @property
    def summary(self) -> str:
        """The first line of the function's docstring."""
        return (inspect.getdoc(self.function) or "").split("\n")[0]

    @property
    def needs_benchmark(self) -> bool:
        """Whether the function's second argument is a benchmark forecast."""
        return self.kind == "comparison" or self.accepts("benchmark_forecast")

    def applies_to(self, forecast_type: str) -> bool:
        """Whether it takes forecasts of this type, such as "gridded"."""
        if self.needs is None:
            return forecast_type in self.forecast_types
        return FORECAST_TYPES[forecast_type].states.issuperset(self.needs)

    def accepts(self, option: str) -> bool:
        """Whether the function names this argument, itself or in the type of its ``**options``."""
        return option in _signature(self.function).parameters


def describe(option: object) -> object:
    """An option as a result records it: small values whole, objects by name."""
    if isinstance(option, np.ndarray) and option.size > 100_000:
        return f"array of shape {option.shape}"
    if option is None or isinstance(option, str | int | float | np.ndarray | np.generic):
        return option
    if isinstance(option, tuple | list):
        return tuple(map(describe, option))
    names = (getattr(option, attribute, None) for attribute in ("__name__", "wkt", "name"))
    return next((name for name in names if isinstance(name, str)), type(option).__name__)


def _options_of(entry: Evaluation, inputs: tuple[object, ...], options: dict) -> dict[str, object]:
    """Every argument of a call but its forecasts and catalog, defaults included."""
    function = inspect.unwrap(entry.function) if entry.wrap else entry.function
    bound = _own_signature(function).bind(*inputs, **options)
    bound.apply_defaults()
    found: dict[str, object] = {}
    for place, (name, value) in enumerate(bound.arguments.items()):
        kind = bound.signature.parameters[name].kind
        if kind == inspect.Parameter.VAR_KEYWORD:
            found |= value
        elif place >= (3 if entry.needs_benchmark else 2) or kind == inspect.Parameter.KEYWORD_ONLY:
            found[name] = value
    return found


_own_signature = functools.lru_cache(256)(inspect.signature)


def _version_for(entry: Evaluation, inputs: tuple[object, ...]) -> Evaluation:
    """A forecast that expects no counts gets the version for its type, if there is one."""
    for each in types_in(inputs[: 2 if entry.needs_benchmark else 1]):
        if EXPECTED_COUNTS not in each.states and not entry.applies_to(each.name):
            return _lookup(entry.name, each.name)
    return entry


def steps_of(entry: Evaluation, /, *inputs: Any, **options: Any) -> Steps[Any]:
    """How to reach an evaluation's result, which then records its name and options."""
    entry = _version_for(entry, inputs)
    if entry.wrap:
        outcome = entry.function.__wrapped__(*inputs, **options)  # type: ignore[attr-defined]
        steps = outcome if isinstance(outcome, Steps) else Steps(lambda: outcome)
    elif entry.kind == "score":
        forecast, catalog = inputs
        steps = plain_score(entry.function, entry.name, forecast, catalog, options)
    else:
        steps = Steps(lambda: entry.function(*inputs, **options))
    if entry.version is not None:
        steps = steps.changed(version=entry.version)
    return recorded(steps, entry, inputs, options)


def recorded(
    steps: Steps[object], entry: Evaluation, inputs: tuple[object, ...], options: dict
) -> Steps[Any]:
    given = _options_of(entry, inputs, options)

    def record(result: object) -> object:
        if isinstance(result, Result):
            used = {**given, **result.options}
            result.options = {k: describe(v) for k, v in used.items() if k not in _NOT_OPTIONS}
            result.evaluation = entry.name
        return result

    return Steps(record, steps)


def runs_steps(function: Callable[_Arguments, Steps[_Result]]) -> Callable[_Arguments, _Result]:
    """Make a function that returns steps run them. For those that are not in the registry.

    An experiment gets the steps themselves from ``__wrapped__``.
    """

    @functools.wraps(function)
    def run(*inputs: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        with each_warning_once():
            return function(*inputs, **options).run()

    return documented(run)


class _Wrapping(Protocol):
    """With ``wrap=True``, a function that returns steps becomes one that returns their result."""

    @overload
    def __call__(
        self, function: Callable[_Arguments, Steps[_Result]], /
    ) -> Callable[_Arguments, _Result]: ...

    @overload
    def __call__(
        self, function: Callable[_Arguments, _Result], /
    ) -> Callable[_Arguments, _Result]: ...


def _checked_types(forecast_types: str | type | Iterable[str | type]) -> tuple[str, ...]:
    given = [forecast_types] if isinstance(forecast_types, str | type) else list(forecast_types)
    by_class: dict[object, str] = {
        each.forecast_class: name for name, each in FORECAST_TYPES.items()
    }
    names = tuple(by_class.get(each, each) for each in given)
    for name in names or [None]:
        check_choice("each of forecast_types", name, tuple(FORECAST_TYPES))
    return tuple(map(str, names))


def register(
    *,
    kind: str,
    forecast_types: str | type | Iterable[str | type] = ("gridded", "catalog"),
    needs: str | Iterable[str] | None = None,
    name: str | None = None,
    windows: bool = False,
    formula: str = "",
    reference: str = "",
    wrap: bool = False,
    version: str | int | None = None,
) -> Callable[[Callable[..., Any]], Any]:
    """A decorator that enters an evaluation in the registry.

    From there it reaches `evaluate`, ``forecast.scores``, the command line and floatCSEP, where its
    results record its name and options and each warning is given once. The function takes
    ``(forecast, observed_catalog)``, or ``(forecast, benchmark_forecast, observed_catalog)`` for a
    comparison, and returns a result. A score may return a number.

    Args:
        kind: "score" (lower is better), "consistency", "comparison" or "diagnostic".
        forecast_types: One or more of "gridded", "catalog" and "mixture", or their classes.
        needs: In place of the types, what a forecast must state: one or more of "expected counts",
            "a law for each count", "random catalogs", "a fixed set of catalogs", "independent
            Poisson counts" and "weighted alternative rates".
        name: The name in the registry; by default the function's.
        windows: Whether the function itself takes a sequence of forecasts. If not, a score is
            called once per window, with just the observed events that count.
        formula: LaTeX for the table of evaluations.
        reference: The source of the method, as author and year.
        wrap: Also record the name and options when the function is called directly, and complete
            its docstring with the usual arguments. The function must take sequences, and may return
            `registry.in_steps`. This package's own evaluations are registered in this way.
        version: Give a version to let an experiment cache the function's results. Change it
            whenever the function's helpers, globals or data change. Without one, every run computes
            the results again.

    Returns:
        The decorator, which returns the function unchanged unless `wrap` is set.

    Example:
        >>> import csep_scores as cs
        >>> @cs.register(kind="score", forecast_types="gridded")  # doctest: +SKIP
        ... def count_error(forecast, observed_catalog):
        ...     return abs(forecast.event_count - observed_catalog.event_count)
        >>> cs.registry.lookup("poisson_score").wrap
        True
    """
    check_choice("kind", kind, KINDS)
    needed = None if needs is None else (needs,) if isinstance(needs, str) else tuple(needs)
    for statement in needed or ():
        check_choice("each of needs", statement, tuple(STATEMENTS))
    types = _checked_types(forecast_types) if needed is None else types_that_state(*needed)
    if not types:
        raise InputError(f"no type of forecast states {' and '.join(needed or ())} together")

    def enter(function: Callable[..., object]) -> Callable[..., object]:
        @functools.wraps(function)
        def wrapped(*inputs: object, **options: object) -> object:
            with each_warning_once():
                return steps_of(entry, *inputs, **options).run()

        if wrap:
            signature = _signature(function)
            wrapped.__signature__ = signature  # type: ignore[attr-defined]
            shared = OF_CONSISTENCY_TESTS if kind == "consistency" else SHARED
            wrapped.__doc__ = composed(function.__doc__ or "", signature, reference, shared)
        entry = Evaluation(
            name=name or function.__name__,
            function=wrapped if wrap else function,
            kind=kind,
            forecast_types=types,
            windows=windows or wrap,
            formula=formula,
            reference=reference,
            wrap=wrap,
            needs=needed,
            version=None if version is None else str(version),
        )
        _add(entry)
        return entry.function

    return enter


_entries: dict[tuple[str, str], Evaluation] = {}
_plugins_lock = RLock()
_plugins_loaded = False


def _add(entry: Evaluation) -> None:
    for (name, forecast_type), known in _entries.items():
        clashes = forecast_type in entry.forecast_types or known.kind != entry.kind
        # The same module may register again, as when a notebook cell is rerun.
        foreign = known.function.__module__ != entry.function.__module__
        if name == entry.name and clashes and foreign:
            raise InputError(f"{known.function.__module__} has registered {name!r}")
    _entries.update({(entry.name, forecast_type): entry for forecast_type in entry.forecast_types})


def _load_plugins() -> None:
    global _plugins_loaded
    with _plugins_lock:
        if _plugins_loaded:
            return
        _plugins_loaded = True
        # By name, since the evaluations import this module.
        import_module("csep_scores.registry")
        for entry_point in entry_points(group="csep_scores.evaluations"):
            try:
                entry_point.load()
            except Exception as error:
                warn(f"the evaluations of {entry_point.value} failed to load: {error!r}")


def evaluations() -> list[Evaluation]:
    """Every registered evaluation, by kind.

    Returns:
        The entries. A name has one for each of its versions.

    Example:
        >>> import csep_scores as cs
        >>> cs.registry.evaluations()[0].name
        'poisson_score'
    """
    _load_plugins()
    return sorted(dict.fromkeys(_entries.values()), key=lambda entry: KINDS.index(entry.kind))


def lookup(name: str, forecast: Forecasts | None = None) -> Evaluation:
    """The version of an evaluation for a forecast's type.

    Args:
        name: The name in the registry.
        forecast: A forecast or a sequence of them; None gives the first version.

    Returns:
        The entry.

    Example:
        >>> import csep_scores as cs
        >>> cs.registry.lookup("number_test", cs.datasets.toy_forecast()).forecast_types
        ('gridded', 'mixture')
    """
    return _lookup(name, None if forecast is None else ForecastSeries.of(forecast).forecast_type)


def _lookup(name: str, forecast_type: str | None) -> Evaluation:
    _load_plugins()
    versions = {key[1]: entry for key, entry in _entries.items() if key[0] == name}
    if not versions:
        names = ", ".join(dict.fromkeys(entry.name for entry in evaluations()))
        raise InputError(f"no evaluation is called {name!r}; there are {names}")
    if forecast_type is None:
        return next(iter(versions.values()))
    # A type may have been defined after the evaluation.
    fitting = (entry for entry in versions.values() if entry.applies_to(forecast_type))
    if (entry := versions.get(forecast_type) or next(fitting, None)) is None:
        raise InputError(
            f"{name} is for {' or '.join(versions)} forecasts, not {forecast_type}; {WHAT_APPLIES}"
        )
    return entry


def evaluation(kind: str, needs: str | Iterable[str], formula: str, reference: str) -> _Wrapping:
    """`register`, as our own evaluations use it."""
    return register(kind=kind, needs=needs, formula=formula, reference=reference, wrap=True)
