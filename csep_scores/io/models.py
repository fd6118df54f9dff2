"""Files that hold whole models of counts, probabilities or alarms, and not one window's rates."""

import os
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from csep_scores._core.errors import InputError, each_warning_once, warn
from csep_scores._core.files import StrPath, as_path, default_name
from csep_scores._core.periods import Period
from csep_scores._core.wording import joined, keyword
from csep_scores._forecasts.protocol import Forecast
from csep_scores._tables import kinds
from csep_scores._tables.source import open_source
from csep_scores.io._cell_forecasts import (
    CellTableOptions,
    load_alarm_forecasts,
    load_probability_forecasts,
)
from csep_scores.io._count_forecasts import count_files, count_models
from csep_scores.io._format_table import BY_CELL, COUNTS, CountReading, File, formats_of, recognised
from csep_scores.io._formats.cell_tables import stated_by
from csep_scores.io._formats.forecast_tables import magnitude_columns
from csep_scores.io.stored import noting_failure, stored_windows

# The keywords of the readers.
ReaderOptions = Mapping[str, Any]
# What `format` may say of such a file.
WHOLE_MODELS = "counts", "probabilities", "alarms"
# The options that only their readers take.
OWN_OPTIONS = "circle", "box", "above_mainshock", "models"
# The command line gives `anchor` and `cell_size` to every reader, since they are the region's too.
_FOR_ALL = {"format", "models", "encoding", "columns", "day_first", "swap_latlon"}
_FOR_ALL |= {"anchor", "cell_size"}
_FIRST_FILES = 5


@dataclass
class HeldModels:
    """What a file or a folder holds.

    Attributes:
        by_name: Each model's forecasts; under "" if the file names no model.
        failures: The errors of a folder's files that cannot be read.
        unreadable: The windows of those, where their names give them.
        files: All that were tried.
    """

    by_name: dict[str, list[Forecast]] = field(default_factory=dict)
    failures: list[str] = field(default_factory=list)
    unreadable: set[Period] = field(default_factory=set)
    files: list[Path] = field(default_factory=list)


def check_options(given: Collection[str], held: Collection[str | None]) -> None:
    """Refuse an option that no model's reader takes. In `held`, None is any other forecast."""
    for option in sorted(given):
        if option == "models" and not set(held) & set(WHOLE_MODELS):
            what = "applies only to tables that hold several models, and there are none"
        elif option in OWN_OPTIONS[:3] and "counts" not in held:
            what = "applies only to count forecasts, and there are none"
        elif held and None not in held and option not in (*_FOR_ALL, *OWN_OPTIONS):
            what = f"does not apply to forecasts of {min(map(str, held))}, and there are no others"
        else:
            continue
        raise InputError(f"{keyword(option)} {what} among the models")


def table_kind(held: str) -> kinds.TableKind:
    return kinds.COUNTS if held == "counts" else kinds.CELLS


def _first_file(path: StrPath, options: ReaderOptions) -> File | None:
    """None if it cannot be looked at, or only once, as a pipe."""
    own, reading = as_path(path), kinds.Reading(columns=options.get("columns"))
    for each in filter(os.path.isfile, count_files(own)[:_FIRST_FILES] if own.is_dir() else [own]):
        with suppress(InputError):
            return File(open_source(each, options.get("encoding"), in_pieces=True), None, reading)
    return None


def kind_of(path: StrPath, options: ReaderOptions) -> str | None:
    """One of `WHOLE_MODELS`, by the content or else by `format`; None for any other forecast."""
    file, format = _first_file(path, options), options.get("format")
    found = file and recognised(file, formats_of(COUNTS, BY_CELL).values())
    is_by_cell = file and format in WHOLE_MODELS[1:] and "magnitude" not in file.roles(kinds.COUNTS)
    if format == "counts" or (found and found.holds == COUNTS and not is_by_cell):
        return "counts"
    if file is None or file.source.kind != "text":
        return None
    if format in WHOLE_MODELS:
        has_models = {*map(str, options.get("models") or ())} & set(file.names)
        return str(format) if has_models or not _holds_rates_or_events(file) else None
    if not found:
        return None
    return "probabilities" if "probability" in stated_by(file) else "alarms"


def _holds_rates_or_events(file: File) -> bool:
    """Such a file may stand beside the tables that `format` is for."""
    try:
        table = file.table
    except InputError:
        return False
    has_bins = {"rate", "lower", "upper"} <= set(table.roles) or magnitude_columns(table)
    is_grid = (
        {"west", "quadkey"} & set(table.roles) and has_bins and not _has_starts(file, "alarms")
    )
    has_no_header = not table.has_header and file.names == table.first
    return bool(is_grid or "catalog_id" in table.roles or has_no_header)


def _has_starts(file: File, held: str) -> bool:
    return "start" in file.roles(table_kind(held)) or {"year", "month"} <= file.roles(kinds.CATALOG)


def _of_folder(
    folder: Path, load: Callable[..., dict], options: dict, pattern: str | None
) -> HeldModels:
    """A table for each window, which its name gives."""
    length, start, models = options.pop("window", None), options.get("start_time"), HeldModels()
    with each_warning_once():
        for period, source in stored_windows(folder, {}, pattern, length, start=start).items():
            path = as_path(str(source))
            times = dict(zip(("start_time", "end_time"), period.datetimes, strict=True))
            if (file := _first_file(path, options)) and _has_starts(file, "alarms"):
                times = dict.fromkeys(times)
            models.unreadable.add(period)
            models.files.append(path)
            with noting_failure(models.failures):
                for name, forecasts in load(path, **options | times).items():
                    own_name = "" if name == default_name(path) else name
                    models.by_name.setdefault(own_name, []).extend(forecasts)
                models.unreadable.remove(period)
    return models


def _of_counts(path: StrPath, given: ReaderOptions) -> HeldModels:
    reading = CountReading(
        **{f.name: given[f.name] for f in fields(CountReading) if f.name in given}
    )
    failures = list[str]()
    found = count_models(path, reading, given.get("circle"), given.get("box"), failures)
    if "models" in given and list(found) == [""]:
        warn(f"{keyword('models')} has no effect on {path}, which names no models", ignored=True)
    elif "models" in given and found:
        if unknown := [name for name in given["models"] if name not in found]:
            raise InputError(f"{path} has no model {unknown[0]!r}, but {joined(list(found))}")
        found = {name: found[name] for name in given["models"]}
    return HeldModels(dict(found), failures)


def load_models(path: StrPath, held: str, options: ReaderOptions) -> HeldModels:
    """`held` is one of `WHOLE_MODELS`. Times in `options` are for a table that states none."""
    file, own_path = _first_file(path, options), as_path(path)
    given = {key: value for key, value in options.items() if value is not None}
    if file is not None and (file.source.kind != "text" or _has_starts(file, held)):
        given = {key: value for key, value in given.items() if not key.endswith("_time")}
    load = load_probability_forecasts if held == "probabilities" else load_alarm_forecasts
    own = {key: given[key] for key in given if key in CellTableOptions.__annotations__}
    if held == "counts":
        models = _of_counts(path, {key: given[key] for key in given if key != "depth_unit"})
    elif own_path.is_dir():
        models = _of_folder(own_path, load, own, given.get("pattern"))
    else:
        models = HeldModels(dict(load(path, **own)))
    if not models.by_name:
        raise InputError(models.failures[0])
    models.files = models.files or (count_files(own_path) if own_path.is_dir() else [own_path])
    return models
