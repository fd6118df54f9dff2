"""An experiment from start to end. Every type of forecast passes through `evaluated`."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from csep_scores._catalogs.observed import Catalog
from csep_scores._core.errors import collected_warnings
from csep_scores._core.files import StrPath
from csep_scores._core.memory import few_collections
from csep_scores._core.progress import showing_progress
from csep_scores.engine.inputs import Fields
from csep_scores.experiment._binned import results_with_bins
from csep_scores.experiment._checksums import Checksums
from csep_scores.experiment._context import RunState, observed_of
from csep_scores.experiment._model_files import ReadModel, with_models_of_files
from csep_scores.experiment._notes import chosen_notes, note_two_levels
from csep_scores.experiment._store import opened_store
from csep_scores.experiment._unbinned import results_without_bins, without_bins
from csep_scores.experiment.config import config_of_call
from csep_scores.experiment.folder import OutputFolder, claimed
from csep_scores.experiment.models import GivenModels, by_name
from csep_scores.experiment.output import (
    CONFIG,
    EVENTS,
    INDEX,
    MANIFEST,
    REPORT,
    TABLE,
    write_results,
)
from csep_scores.experiment.pending import Clock, note_pending, time_text
from csep_scores.experiment.record import Record
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.report import write_report
from csep_scores.results import ExperimentResults


def _going_forward(settings: ExperimentSettings, clock: Clock) -> Fields:
    """Those of these settings that were given, as the results list them."""
    given = {key: getattr(settings, key) for key in ("waiting_period", "missing", "monitoring")}
    given = {"as_of": clock.is_set and time_text(clock.present), **given}
    return {key: value for key, value in given.items() if value}


def evaluated(
    given: GivenModels,
    catalog: Catalog | StrPath,
    settings: ExperimentSettings,
    record: Record,
    *,
    drawn: bool,
) -> ExperimentResults:
    """The results, not yet written; with the usual maps and diagrams if they are to be `drawn`."""
    cached_in = settings.out if settings.cache else None
    with (
        collected_warnings() as caught,
        showing_progress(settings.verbose),
        opened_store(cached_in, anew=settings.recompute) as store,
    ):
        failures, checksums = list[str](), Checksums(store)
        models, unread = with_models_of_files(by_name(given), settings, failures)
        observed = observed_of(catalog)
        clock = Clock.of(
            settings.as_of,
            settings.waiting_period,
            max(observed.events.origin_time[-1:], default=None),
        )
        for own in models.values():
            record.tables.update(
                dict.fromkeys(own.beside.files if isinstance(own, ReadModel) else ())
            )
        record.take_checksums(checksums, observed.events)
        observed = clock.known(observed)
        run = RunState(
            models, unread, observed, settings, clock, store, checksums, record, failures
        )
        if unbinned := without_bins(models):
            results = results_without_bins(unbinned, run)
        else:
            results = results_with_bins(run, drawn=drawn)
        checksums.save()
        note_pending(run.pending, clock)
        note_two_levels(settings)
    source = os.fspath(record.files["catalog"]) if "catalog" in record.files else observed.name
    results.settings = {"catalog": source, **results.settings, **_going_forward(settings, clock)}
    results.pending = {name: [p.texts for p in own] for name, own in run.pending.items() if own}
    results.notes = chosen_notes(caught)
    record.conclude(results, observed.events, clock, settings)
    return results


@contextmanager
def recorded_run(
    given: GivenModels,
    settings: ExperimentSettings,
    read: Mapping[str, object],
    config: Fields | None,
) -> Iterator[tuple[OutputFolder, Record]]:
    """The run's folder and its record. A file that is in the way is refused now, before any work.

    `read` has the catalog, and any other input that the settings hold only as its content.
    """
    others = {key: getattr(settings, key) for key in ("region", "completeness", "earlier_catalog")}
    files = {
        key: own for key, own in {**others, **read}.items() if isinstance(own, str | os.PathLike)
    }
    models = list(by_name(given).values())
    sources = [source for each in models for source in getattr(each, "sources", None) or ()]
    inputs = [*models, *(getattr(source, "path", None) for source in sources), *files.values()]
    with claimed(settings.out, inputs) as folder, few_collections():
        written = [INDEX, TABLE, MANIFEST, EVENTS, *[REPORT] * settings.report]
        folder.check_free([*written, *[CONFIG] * (config is not None)])
        yield folder, Record(folder.path, files, config)


def run(
    given: GivenModels, catalog: Catalog | StrPath, settings: ExperimentSettings
) -> ExperimentResults:
    config = config_of_call(by_name(given), catalog, settings)
    with recorded_run(given, settings, {"catalog": catalog}, config) as (folder, record):
        results = evaluated(given, catalog, settings, record, drawn=settings.report)
        results.notes += folder.notes
        with folder.replacing() as new, showing_progress(settings.verbose):
            write_results(results, new, baselines=settings.save_baselines)
            record.write(new)
            if settings.report:
                write_report(results, new / REPORT)
    return results
