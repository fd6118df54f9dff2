"""An experiment whose models have no bins, and so are evaluated by their type's hook."""

from collections.abc import Mapping
from dataclasses import replace

from csep_scores._core.errors import InputError
from csep_scores._core.files import sha256_of
from csep_scores._core.periods import Period, span
from csep_scores._core.times import to_datetime
from csep_scores._forecasts.protocol import Forecast, type_of
from csep_scores._forecasts.series import ForecastSeries, types_in
from csep_scores._settings.declaration import check_applies
from csep_scores.comparisons.hook import hook_for
from csep_scores.experiment._checksums import ForecastEntry
from csep_scores.experiment._context import RunState
from csep_scores.experiment._model_files import GivenModel
from csep_scores.experiment._rows import overall_row, tidy_table
from csep_scores.experiment.models import can_be_read, origin_of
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


def _entry(forecast: Forecast) -> ForecastEntry:
    own, (start, end) = type_of(forecast), Period.of(forecast).texts
    sha256 = sha256_of(*own.content(forecast))
    return ForecastEntry(start=start, end=end, file="", part=own.which(forecast), sha256=sha256)


def results_without_bins(models: list[ForecastSeries], run: RunState) -> ExperimentResults:
    first, hook, named, settings = models[0], hook_for(models), run.models, run.settings
    assert hook is not None
    run.check_benchmark()
    for name in [name for name in named if name not in {model.name for model in models}]:
        if can_be_read(name, named[name], settings, run.failures):
            raise InputError(
                f"{first.name} is a {first.forecast_type} forecast, and {name} is not. In Python, "
                "CountForecast.from_catalogs converts a catalog forecast"
            )
    check_applies(settings, first.states, first.forecast_type)
    due, ended = [], list[Period]()
    for model in models:
        windows = {window for each in model for window in type_of(each).windows(each)}
        windows = set(filter(settings.period.covers, windows))
        run.pending[str(model.name)] = sorted(filter(run.clock.is_pending, windows))
        run.record.forecasts[str(model.name)] = [_entry(each) for each in model]
        ended += run.clock.ended(windows)
        due += [model] if not windows or run.clock.ended(windows) else []
    if not due:
        return run.nothing_yet(
            {str(m.name): (origin_of(named[str(m.name)]), m.forecast_type) for m in models}
        )
    if any(run.pending.values()):
        settings = replace(settings, end=to_datetime(run.clock.cutoff))
    results = hook.experiment(due, run.catalog, Chooser(settings), run.failures)
    whole = span(ended)
    run.record.evaluated, run.record.counted = whole, whole.holds(run.catalog.events.origin_time)
    results.models.insert(0, "source", [origin_of(named[name]) for name in results.models.index])
    results.table = tidy_table(
        overall_row(model, label, result)
        for group in (results.scores, results.tests, results.comparisons)
        for model, own in group.items()
        for label, result in own.items()
    )
    return results
