"""Proper scores, two-sided tests and sound comparisons for pyCSEP earthquake forecasts.

Most evaluations need only these ten names:

    load_forecast          Read a gridded or a catalog forecast
    load_catalog           Read the observed earthquakes
    run_experiment         Score, test and compare models, and write a report
    baseline               Make a forecast to beat, from earlier earthquakes
    poisson_score          The usual proper score
    compare                Which of two forecasts is better?
    rank_forecasts         Which of many?
    sequence_number_test   Is the number of events as forecast?
    sequence_spatial_test  Is its map too low anywhere, and where?
    overall_verdict        Is it consistent in number, place and magnitude together?

The rest, by subject:

    poisson_evaluations    pyCSEP's tests; also catalog_, binomial_ and brier_evaluations
    scores                 Proper scores, such as crps and kernel_intensity_score
    comparisons            diebold_mariano_test, paired_t_test, power and others
    diagnostics            Residuals and diagrams, which show where a forecast fails
    io, data, datasets     Other files; splitting, cutting and simulating; examples
    results, plots, report Saving and drawing
    registry               Evaluations by name, and your own
    rules, stats           Mathematics on arrays; also point_process
"""

# Names load on first use: pyCSEP takes seconds to import, and `csep-scores --help` and the array
# mathematics do without it.
import importlib as _importlib
import typing as _typing

from csep_scores import _accessor
from csep_scores._core.errors import (  # noqa: F401
    ExcludedEventsWarning,
    InfiniteScoreWarning,
    InputError,
    InputWarning,
)

if _typing.TYPE_CHECKING:
    from csep_scores._api import *  # noqa: F403
    from csep_scores.baselines import *  # noqa: F403
    from csep_scores.comparisons import *  # noqa: F403
    from csep_scores.consistency import *  # noqa: F403
    from csep_scores.data import *  # noqa: F403
    from csep_scores.diagnostics import *  # noqa: F403
    from csep_scores.scores import *  # noqa: F403

_MODULES = [
    "baselines",
    "binomial_evaluations",
    "brier_evaluations",
    "catalog_evaluations",
    "comparisons",
    "consistency",
    "data",
    "datasets",
    "diagnostics",
    "experiment",
    "io",
    "plots",
    "point_process",
    "poisson_evaluations",
    "registry",
    "report",
    "results",
    "rules",
    "scores",
    "stats",
]

_accessor.install()


def __getattr__(name: str) -> _typing.Any:
    if name in _MODULES:
        return _importlib.import_module(f"{__name__}.{name}")
    if name == "__version__":
        return _importlib.import_module("importlib.metadata").version(__name__)
    if name == "__all__" or not (name.startswith("_") or name in ("cli", "floatcsep")):
        api = _importlib.import_module(f"{__name__}._api")
        if name == "__all__" or name in api.__all__:
            globals()[name] = getattr(api, name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__getattr__("__all__"), *_MODULES, "__version__"]
