"""Arguments that many functions share are described once, here, and composed into docstrings."""

import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Protocol, TypeVar, get_args

from csep_scores._core.references import cited_in

_Function = TypeVar("_Function", bound=Callable[..., object])

SHARED = {
    "forecast": "A gridded forecast, a catalog forecast or a `PoissonMixture`; or a list of them, "
    "one per time window.",
    "gridded_forecast": "A gridded forecast, or a list of them, one per time window.",
    "forecasts": "One model (a forecast, or a list with one per time window), or several models "
    "in a dict by name.",
    "benchmark_forecast": "The forecast to compare with. It may be of any type, but must have the "
    "same windows and bins.",
    "observed_catalog": "One catalog for all windows, or a list with one per window. Each is a "
    "pyCSEP catalog (it needs no region), a DataFrame or an ObsPy `Catalog`. Events outside the "
    "forecast's cells, magnitudes or period are left out, with a warning.",
    "marginal": 'Which bins to use: "space-magnitude" (each cell and magnitude bin), "space" '
    '(cells), "magnitude" (magnitude bins) or "number" (the total count).',
    "rate_floor": "Raise every bin's expected count to at least this value. That changes the "
    "forecast, so give all forecasts the same floor and report it. It does not make a logarithmic "
    "score fair to a catalog forecast.",
    "region": "Use only the cells whose centres lie in this pyCSEP region or Shapely shape, or "
    "that this boolean array selects. Choose them before you look at the events.",
    "magnitude_range": "Use only the magnitude bins between these two edges, given as (lowest, "
    "highest); either may be None.",
    "dispersion": "Treat a gridded forecast's counts as negative binomial, with the variance ``x "
    "+ dispersion * x ** 2`` in a bin whose expected count is x.",
    "variance": "Treat a gridded forecast's counts as negative binomial with this variance: one "
    "number, or one for each scored bin.",
    "fair": "Remove the penalty that a catalog forecast pays for having a finite number of "
    "catalogs (Ferro, 2014), so that the score is unbiased for the model behind them. Comparisons "
    "and rankings do so by default. It changes nothing for other forecasts.",
    "rounded": "Round the expected counts in steps of 0.5%, so that the memory needed does not "
    "grow with the number of windows.",
    "since": "Leave out the windows that start before this time.",
    "until": "Leave out the windows that end after this time. Give the end of the catalog.",
    "min_magnitude": "Leave out the counts whose magnitude threshold is below this one.",
    "magnitude_tolerance": "Also count the events that lie this far below each magnitude "
    "threshold, such as 0.05 for rounded magnitudes.",
    "score": "The name of a score, or a function of (forecast, catalog).",
    "score_options": 'Passed to the score, such as ``marginal="space"``.',
    "alpha": "The significance level. Confidence intervals have the coverage 1 - alpha.",
    "alternative": '"two-sided", "greater" (the forecast is better) or "less".',
    "monitoring": "Give p-values, intervals and grades that hold however often you repeat the "
    "comparison as the data grow. A verdict then takes more data.",
    "num_simulations": "The number of simulations.",
    "random_numbers": "Uniform numbers to use instead of drawing any: a row per simulation and a "
    "column per event.",
    "seed": "An int or a NumPy Generator. The same seed gives the same result.",
    "workers": "The largest number of threads to use; by default up to four. It changes no result.",
    "verbose": "Show progress.",
    "ax": "The Matplotlib axes to draw on; by default new ones.",
}
OF_CONSISTENCY_TESTS = SHARED | {
    "alpha": "The significance level.",
    "alternative": '"two-sided", or "less" for the classical one-sided test, which rejects only a '
    "statistic that is too low.",
}
_ARGS = re.compile(r"^Args:\n((?: .*\n)+)\n?", re.MULTILINE)
_REFERENCES = re.compile(r"^References:\n((?: .*\n)+)\n?", re.MULTILINE)
_LATER_SECTION = re.compile(
    r"^(Returns|Yields|Raises|See Also|References?|Examples?):$", re.MULTILINE
)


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


def _references(source: str, text: str) -> str:
    """The method's source, and then each work that is cited anywhere, in full."""
    works = [f"- {work}" for work in cited_in(f"{source} {text}")]
    wrapped = [
        textwrap.fill(work, 96, initial_indent=" " * 4, subsequent_indent=" " * 6) for work in works
    ]
    parts = filter(None, [source and f"    {source}", "\n".join(wrapped)])
    return "References:\n" + "\n\n".join(parts) + "\n\n" if source or works else ""


def composed(
    docstring: str,
    signature: inspect.Signature,
    reference: str = "",
    shared: Mapping[str, str] = SHARED,
) -> str:
    """The docstring with the shared `Args` that it lacks, and with its references in full."""
    text = inspect.cleandoc(docstring) + "\n\n"
    if stated := _REFERENCES.search(text):
        reference, text = " ".join(stated[1].split()), text.replace(stated[0], "")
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
    sections.append(_references(reference, "".join(sections)))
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
