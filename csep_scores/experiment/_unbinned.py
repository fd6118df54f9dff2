"""An experiment whose models have no bins, and so are evaluated by their type's hook."""

from collections.abc import Mapping

from csep_scores._catalogs.observed import ObservedCatalog
from csep_scores._core.errors import InputError
from csep_scores._forecasts.series import ForecastSeries, types_in
from csep_scores._settings.declaration import check_applies
from csep_scores.comparisons.hook import hook_for
from csep_scores.experiment._model_files import GivenModel
from csep_scores.experiment._rows import overall_row, tidy_table
from csep_scores.experiment.models import can_be_read, origin_of
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.results import ExperimentResults
from csep_scores.scores.choices import Chooser


def without_bins(named: Mapping[str, GivenModel]) -> list[ForecastSeries]:
    """Paths and archives are not opened for this: any other file has been read by now."""
    firsts = {
        name: own[:1] if isinstance(own, list | tuple) else own for name, own in named.items()
    }
    held = {name: own for name, own in firsts.items() if not isinstance(own, ForecastSeries)}
    names = [name for name, own in held.items() if any(each.evaluated_in for each in types_in(own))]
    return [ForecastSeries.of(named[name]).renamed(name) for name in names]


def results_without_bins(
    models: list[ForecastSeries],
    named: Mapping[str, GivenModel],
    catalog: ObservedCatalog,
    settings: ExperimentSettings,
    failures: list[str],
) -> ExperimentResults:
    first, hook = models[0], hook_for(models)
    assert hook is not None
    for name in [name for name in named if name not in {model.name for model in models}]:
        if can_be_read(name, named[name], settings, failures):
            raise InputError(
                f"{first.name} is a {first.forecast_type} forecast, and {name} is not. In Python, "
                "CountForecast.from_catalogs converts a catalog forecast"
            )
    check_applies(settings, first.states, first.forecast_type)
    results = hook.experiment(models, catalog, Chooser(settings), failures)
    results.models.insert(0, "source", [origin_of(named[name]) for name in results.models.index])
    results.table = tidy_table(
        overall_row(model, label, result)
        for group in (results.scores, results.tests, results.comparisons)
        for model, own in group.items()
        for label, result in own.items()
    )
    return results
