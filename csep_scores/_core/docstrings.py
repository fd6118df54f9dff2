"""Arguments that many functions share are described once, here, and composed into docstrings."""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Protocol, TypeVar, get_args

_Function = TypeVar("_Function", bound=Callable[..., object])

SHARED = {
    "forecast": "A gridded forecast, a catalog forecast or a `PoissonMixture`; or a sequence of "
    "them, one per time window.",
    "gridded_forecast": "A gridded forecast, or a sequence of them, one per time window.",
    "forecasts": "One forecast or its windows, or several models in a dict by name.",
    "benchmark_forecast": "The forecast to compare with, of any type, for the same windows and "
    "bins.",
    "observed_catalog": "One catalog, which is cut by the forecasts' times, or one per window. "
    "Each is a pyCSEP catalog, which needs no region, a DataFrame or an ObsPy `Catalog`.",
    "marginal": 'The bins: "space-magnitude", "space", "magnitude" or "number".',
    "rate_floor": "The least expected count of a bin. It changes the forecast that is judged, so "
    "give all forecasts the same floor and report it. It does not make a log-based score fair "
    "to a catalog forecast.",
    "region": "Use only the cells whose centres lie in this pyCSEP region or Shapely shape, or "
    "that this boolean array selects. Choose them without a look at the events.",
    "magnitude_range": "Use only the bins from the first edge up to the second; either may be "
    "None.",
    "dispersion": "Take a gridded forecast's counts as negative binomial, with variance "
    "``x + dispersion * x ** 2`` in each scored bin.",
    "variance": "Take them as negative binomial with this variance: a number, or one per scored "
    "bin.",
    "fair": "Take off what a catalog forecast loses by having only so many catalogs (Ferro, 2014), "
    "so that the score is unbiased for the model behind them. Comparisons and rankings do so by "
    "default. It changes nothing for other forecasts.",
    "rounded": "Round the expected counts to steps of half a percent, so that memory does not grow "
    "with the windows.",
    "since": "Leave out the windows that start before this time.",
    "until": "Leave out the windows that end after this time, as where the catalog ends.",
    "min_magnitude": "Leave out the counts from lower magnitudes.",
    "magnitude_tolerance": "Count the events from so far below each magnitude, such as 0.05.",
    "score": "The name of a score, or a function of (forecast, catalog).",
    "score_options": 'Passed to the score, such as ``marginal="space"``.',
    "alpha": "The level of the test, and one minus the coverage of its interval.",
    "alternative": '"two-sided", "greater" (the forecast is better) or "less".',
    "num_simulations": "The number of simulations.",
    "random_numbers": "Uniform numbers to use instead of drawing any: a row per simulation and a "
    "column per event.",
    "seed": "An int or a NumPy Generator. It is the only source of randomness.",
    "workers": "The most threads to use, which changes no result; by default up to four.",
    "verbose": "Show progress.",
    "ax": "The Matplotlib axes to draw on; by default new ones.",
}
OF_CONSISTENCY_TESTS = SHARED | {
    "alpha": "The level of the test.",
    "alternative": '"two-sided", or "less" for the classical test of the lower tail.',
}
_ARGS = re.compile(r"^Args:\n((?: .*\n)+)\n?", re.MULTILINE)
_LATER_SECTION = re.compile(r"^(Returns|Yields|Raises|References?|Examples?):$", re.MULTILINE)


def plain_signature(function: Callable[..., object]) -> inspect.Signature:
    """The signature without its types, and with typed ``**options`` spelled out."""
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        typed = [t for t in get_args(parameter.annotation) if hasattr(t, "__total__")]
        if parameter.kind == parameter.VAR_KEYWORD and typed:
            parameters += [
                inspect.Parameter(name, parameter.KEYWORD_ONLY, default=_default(name))
                for name in typed[0].__annotations__
            ]
        else:
            parameters.append(parameter.replace(annotation=parameter.empty))
    return inspect.Signature(parameters)


def _default(option: str) -> str | None:
    return "space-magnitude" if option == "marginal" else None


def _entry(parameter: inspect.Parameter, text: str) -> str:
    stars = "**" if parameter.kind == parameter.VAR_KEYWORD else ""
    line = f"{stars}{parameter.name}: {text}"
    return textwrap.fill(line, 96, initial_indent=" " * 4, subsequent_indent=" " * 8) + "\n"


def composed(
    docstring: str,
    signature: inspect.Signature,
    reference: str = "",
    shared: Mapping[str, str] = SHARED,
) -> str:
    """The docstring with every parameter under `Args`: in its own words, or else the shared."""
    text = inspect.cleandoc(docstring) + "\n\n"
    found = _ARGS.search(text)
    entries = re.findall(r"^(    \**(\w+):.*\n(?:     .*\n)*)", found[1] if found else "", re.M)
    own = {name: entry for entry, name in entries}
    lines = [
        own.get(name) or _entry(parameter, shared[name])
        for name, parameter in signature.parameters.items()
        if name in own or name in shared
    ]
    text = _ARGS.sub("", text, count=1)
    later = _LATER_SECTION.search(text)
    opening, rest = (text[: later.start()], text[later.start() :]) if later else (text, "")
    returns, heading, example = rest.partition("Example:\n")
    sections = [opening, "Args:\n" + "".join(lines) + "\n" if lines else "", returns]
    if reference:
        sections.append(f"References:\n    {reference}\n\n")
    return "".join([*sections, heading, example]).rstrip() + "\n"


class _Decorator(Protocol):
    def __call__(self, function: _Function, /) -> _Function: ...


def documented_with(shared: Mapping[str, str]) -> _Decorator:
    """A decorator like `documented`, for a package whose arguments mean other things."""

    def decorate(function: _Function) -> _Function:
        signature = plain_signature(function)
        function.__doc__ = composed(function.__doc__ or "", signature, shared=shared)
        function.__signature__ = signature  # type: ignore[attr-defined]
        return function

    return decorate


def documented(function: _Function) -> _Function:
    """Give a public function its shared `Args`, and a signature that `help` prints readably."""
    return documented_with(SHARED)(function)
