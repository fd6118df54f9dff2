"""Many evaluations of many models: the function behind `csep-scores evaluate`."""

import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, Protocol

from csep_scores._catalogs.observed import Catalog
from csep_scores._core.docstrings import documented_with
from csep_scores._core.files import StrPath
from csep_scores._settings.declaration import declared
from csep_scores._settings.experiment import Settings
from csep_scores.experiment.models import GivenModels
from csep_scores.experiment.runner import run
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.results import ExperimentResults

_Keywords = ParamSpec("_Keywords")


class _Run(Protocol[_Keywords]):
    def __call__(
        self,
        models: GivenModels,
        catalog: Catalog | StrPath,
        *_: _Keywords.args,
        **settings: _Keywords.kwargs,
    ) -> ExperimentResults: ...


def _with_keywords_of(
    settings: Callable[_Keywords, Settings],
) -> Callable[[object], _Run[_Keywords]]:
    """Spell out a function's ``**settings`` in its signature, in its docstring and for mypy."""

    def decorate(function: Any) -> _Run[_Keywords]:
        *inputs, _ = inspect.signature(function).parameters.values()
        keywords = inspect.signature(settings).parameters.values()
        function.__signature__ = inspect.Signature([*inputs, *keywords])
        texts = {
            n: f"{each.help} {each.in_python}".strip() for n, each in declared(settings).items()
        }
        return documented_with(texts)(function)

    return decorate


@_with_keywords_of(Settings)
def run_experiment(
    models: GivenModels, catalog: Catalog | StrPath, **settings: Any
) -> ExperimentResults:
    """Score, test and compare models, and write JSON results, a tidy CSV and a report.

    Each window's results are kept in `out`, so that a later run computes only what is new or has
    changed. A file that cannot be read, or a missing window, is listed in `failures` while the
    rest finish. A setting that applies to none of the models is an error.

    Args:
        models: A list, or a dict by name. Each is a forecast file, a folder with one file per
            window, an HDF5 archive of days, a forecast, or a sequence of forecasts. A table of
            probabilities, alarms or counts may hold several models.
        catalog: The observed catalog, or its file.

    Returns:
        The `ExperimentResults`, which print as tables.

    Example:
        >>> import tempfile
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> models = [forecast, cs.uniform_forecast(forecast)]
        >>> with tempfile.TemporaryDirectory() as out:
        ...     results = cs.run_experiment(models, catalog, out=out, report=False)
        >>> list(results.ranking.table.index)
        ['toy', 'uniform']
    """
    try:
        inspect.signature(run_experiment).bind(models, catalog, **settings)
    except TypeError as error:
        raise TypeError(f"run_experiment() {error}") from None
    return run(models, catalog, ExperimentSettings(**settings))
