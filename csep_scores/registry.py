"""The list of evaluations that feeds the accessor, the command line, floatCSEP and the docs."""

import functools
import importlib
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from importlib.metadata import entry_points
from threading import RLock
from typing import Any, TypeVar, get_args

import numpy as np

from csep_scores._core.door import Inputs, as_list
from csep_scores._core.errors import InputError, check_choice, each_warning_once, warn
from csep_scores._core.forecasts import FORECAST_TYPES, type_of
from csep_scores.results import ScoreResult

__all__ = ["Evaluation", "available", "evaluate", "evaluations", "lookup", "register"]

_KINDS = ("score", "consistency", "comparison", "diagnostic")
_Function = TypeVar("_Function", bound=Callable[..., Any])


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """A registered evaluation; `register` explains the fields."""

    name: str
    function: Callable[..., Any]
    kind: str
    forecast_types: tuple[str, ...]
    windows: bool
    formula: str
    reference: str

    @property
    def summary(self) -> str:
        """The first line of the function's docstring."""
        return (inspect.getdoc(self.function) or "").split("\n")[0]

    @property
    def needs_benchmark(self) -> bool:
        """Whether the function's second argument is a benchmark forecast."""
        return self.kind == "comparison" or self.accepts("benchmark_forecast")

    def accepts(self, option: str) -> bool:
        """Whether the function names this argument, itself or in the type of its ``**options``."""
        parameters = _signature(self.function).parameters
        rest = [p.annotation for p in parameters.values() if p.kind == p.VAR_KEYWORD]
        typed = [t for annotation in rest for t in get_args(annotation)]
        return option in parameters or any(
            option in getattr(t, "__annotations__", ()) for t in typed
        )


_signature = functools.cache(inspect.signature)
_entries: dict[tuple[str, str], Evaluation] = {}
_plugins_lock = RLock()
_plugins_tried: list[bool] = []


def register(
    *,
    kind: str,
    forecast_types: Any = ("gridded", "catalog"),
    name: str | None = None,
    windows: bool = False,
    formula: str = "",
    reference: str = "",
) -> Callable[[_Function], _Function]:
    """A decorator that records an evaluation and returns the function unchanged.

    The function takes ``(forecast, observed_catalog)``, or ``(forecast, benchmark_forecast,
    observed_catalog)`` for a comparison, and returns a result. A score may return a number.

    Args:
        kind: "score" (lower is better), "consistency", "comparison" or "diagnostic".
        forecast_types: One or more of "gridded", "catalog" and "mixture", or their classes.
        name: The name in the registry; by default the function's.
        windows: Whether the function itself takes a sequence of forecasts. If not, a score is
            called once per window, with just the observed events that count.
        formula: LaTeX for the table of evaluations.
        reference: Author and year.
    """
    check_choice("kind", kind, _KINDS)
    many = isinstance(forecast_types, Iterable) and not isinstance(forecast_types, str)
    by_class = {forecast_class: key for key, forecast_class in FORECAST_TYPES.items()}
    types = tuple(by_class.get(t, t) for t in (forecast_types if many else [forecast_types]))
    for forecast_type in types or [None]:
        check_choice("each of forecast_types", forecast_type, tuple(FORECAST_TYPES))

    def record(function: _Function) -> _Function:
        entry = Evaluation(
            name=name or function.__name__,
            function=function,
            kind=kind,
            forecast_types=types,
            windows=windows,
            formula=formula,
            reference=reference,
        )
        if not function.__module__.startswith("csep_scores."):
            importlib.import_module("csep_scores._api")
        for (known_name, known_type), known in _entries.items():
            # The same module may register again, as when a notebook cell is rerun.
            foreign = known.function.__module__ != function.__module__
            if known_name == entry.name and foreign and (known_type in types or known.kind != kind):
                raise InputError(f"{known.function.__module__} has registered {entry.name!r}")
        _entries.update({(entry.name, forecast_type): entry for forecast_type in types})
        return function

    return record


def _describe(option: Any) -> Any:
    """An option as a result records it: small values whole, objects by name."""
    if isinstance(option, np.ndarray) and option.size > 100_000:
        return f"array of shape {option.shape}"
    if option is None or isinstance(option, str | int | float | np.ndarray | np.generic):
        return option
    if isinstance(option, tuple | list):
        return tuple(map(_describe, option))
    names = (getattr(option, attribute, None) for attribute in ("__name__", "wkt", "name"))
    return next((name for name in names if isinstance(name, str)), type(option).__name__)


def _recording(function: _Function) -> _Function:
    """Make a function of ours note its name and options on its result, and warn only once."""
    signature = inspect.signature(function)
    inputs = [key for key, p in signature.parameters.items() if p.default is p.empty]

    @functools.wraps(function)
    def run(*args: Any, **kwargs: Any) -> Any:
        with each_warning_once():
            result = function(*args, **kwargs)
        bound = signature.bind(*args, **kwargs)
        bound.apply_defaults()
        skipped = {*inputs, "seed", "workers", "verbose"} - {"variance", "estimator"}
        given = {**bound.arguments, **bound.kwargs, **result.options}
        result.options = {k: _describe(v) for k, v in given.items() if k not in skipped}
        result.evaluation = function.__name__
        return result

    return run  # type: ignore[return-value]


def _builtin(
    kind: str, types: tuple[str, ...] = tuple(FORECAST_TYPES), *, formula: str, reference: str
) -> Callable[[_Function], _Function]:
    """`register` for this package's own evaluations."""
    record = register(
        kind=kind, forecast_types=types, windows=True, formula=formula, reference=reference
    )
    return lambda function: record(_recording(function))


def _loaded() -> dict[tuple[str, str], Evaluation]:
    importlib.import_module("csep_scores._api")
    with _plugins_lock:
        if not _plugins_tried:
            _plugins_tried.append(True)
            for entry_point in entry_points(group="csep_scores.evaluations"):
                try:
                    entry_point.load()
                except Exception as error:
                    warn(f"the evaluations of {entry_point.value} failed to load: {error!r}")
    return _entries


def evaluations() -> list[Evaluation]:
    """Every registered evaluation, by kind. A name has one entry for each of its versions."""
    return sorted(dict.fromkeys(_loaded().values()), key=lambda entry: _KINDS.index(entry.kind))


def available(forecast: Any = None, *, kind: str | None = None) -> list[str]:
    """The names of the evaluations that apply to a forecast, or to a sequence of them.

    Args:
        forecast: None lists all.
        kind: Only "score", "consistency", "comparison" or "diagnostic".

    Example:
        >>> import csep_scores as cs
        >>> cs.available(cs.datasets.toy_forecast(), kind="score")[:2]
        ['poisson_score', 'quadratic_score']
    """
    if kind is not None:
        check_choice("kind", kind, _KINDS)
    needed = set() if forecast is None else {type_of(item) for item in as_list(forecast)}
    names = (
        e.name for e in evaluations() if needed <= {*e.forecast_types} and kind in (None, e.kind)
    )
    return list(dict.fromkeys(names))


def lookup(name: str, forecast: Any = None) -> Evaluation:
    """The version of an evaluation for this forecast's type; with no forecast, the first."""
    versions = {key[1]: entry for key, entry in _loaded().items() if key[0] == name}
    if not versions:
        raise InputError(f"no evaluation is called {name!r}; there are {', '.join(available())}")
    forecast_type = next(iter(versions)) if forecast is None else type_of(as_list(forecast)[0])
    if forecast_type not in versions:
        raise InputError(f"{name} is for {' or '.join(versions)} forecasts, not {forecast_type}")
    return versions[forecast_type]


def evaluate(name: str, forecast: Any, catalog: Any, *more: Any, **options: Any) -> Any:
    """Run an evaluation by name, in the version for the forecast's type.

    A comparison takes its benchmark before the catalog, or as ``benchmark_forecast=``.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.evaluate("number_test", forecast, catalog).verdict
        'consistent'
    """
    entry = lookup(name, forecast)
    inputs = [catalog, *more]
    if "benchmark_forecast" in options:
        inputs.insert(0, options.pop("benchmark_forecast"))
    if entry.needs_benchmark and len(inputs) < 2:
        raise InputError(f"{name} needs benchmark_forecast=")
    if entry.kind == "score" and not entry.windows:
        return _score_each_window(entry.function, name, forecast, *inputs, **options)
    return entry.function(forecast, *inputs, **options)


def _score_each_window(
    function: Callable[..., Any], name: str, forecast: Any, catalog: Any, /, **options: Any
) -> Any:
    windows = Inputs(forecast, catalog, needs="number")
    pairs = zip(windows.forecasts, windows.cut_catalogs(), strict=True)
    outcomes = [function(one, observed, **options) for one, observed in pairs]
    if len(outcomes) == 1 and isinstance(outcomes[0], ScoreResult):
        outcomes[0].n_excluded += windows.n_excluded
        return outcomes[0]
    scores = np.array([getattr(item, "observed_statistic", item) for item in outcomes], float)
    return ScoreResult.from_windows(
        scores,
        name=name,
        evaluation=name,
        options={key: _describe(value) for key, value in options.items()},
        **windows.description(),
    )
