"""Files that hold whole models of counts, probabilities or alarms, and not one window's rates."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from csep_scores._core.errors import InputError, each_warning_once
from csep_scores._core.files import StrPath, as_path, default_name
from csep_scores._core.wording import joined
from csep_scores._forecasts.protocol import Forecast
from csep_scores._tables.columns import STARTS
from csep_scores._tables.header import number
from csep_scores._tables.source import open_source
from csep_scores.io._cell_forecasts import (
    CellTableOptions,
    load_alarm_forecasts,
    load_probability_forecasts,
)
from csep_scores.io._count_forecasts import count_files, count_models
from csep_scores.io._format_table import BY_CELL, COUNTS, File, formats_of, recognised
from csep_scores.io.stored import stored_windows

# What `format` may say of such a file.
KINDS = "counts", "probabilities", "alarms"
# The options that only their readers take.
OWN_OPTIONS = "circle", "box", "above_mainshock", "models"


def _first_file(path: StrPath) -> File | None:
    """None if it cannot be looked at, or only once, as a pipe."""
    own = as_path(path)
    if own.is_dir():
        own = next(iter(count_files(own)), own)
    with suppress(InputError):
        return File(open_source(own, in_pieces=True)) if os.path.isfile(own) else None
    return None


def kind_of(path: StrPath, format: object = None) -> str | None:
    """One of `KINDS`, by the content or else by `format`; None for any other forecast."""
    file = _first_file(path)
    found = file and recognised(file, formats_of(COUNTS, BY_CELL).values())
    if format == "counts" or (found and found.holds == COUNTS):
        return "counts"
    if file is None or file.source.kind != "text":
        return None
    if format in KINDS:
        return None if _holds_rates_or_events(file) else str(format)
    if not found:
        return None
    return "probabilities" if "probability" in file.header else "alarms"


def _holds_rates_or_events(file: File) -> bool:
    """Such a file may stand beside the tables that `format` is for."""
    try:
        table = file.table
    except InputError:
        return False
    has_magnitude_columns = any(number(name) is not None for name in table.names)
    has_no_header = not table.names and file.any_table.names == table.first
    return bool({"rate", "catalog_id"} & set(table.roles)) or has_magnitude_columns or has_no_header


def _of_folder(
    folder: Path, load: Callable[..., dict], options: dict, pattern: str | None
) -> dict[str, list[Forecast]]:
    """A table for each window, which its name gives."""
    length, start = options.pop("window", None), options.get("start_time")
    models: dict[str, list[Forecast]] = {}
    with each_warning_once():
        for period, source in stored_windows(folder, {}, pattern, length, start=start).items():
            path = as_path(str(source))
            times = dict(zip(("start_time", "end_time"), period.datetimes, strict=True))
            times = dict.fromkeys(times) if File(open_source(path)).header & STARTS else times
            for name, forecasts in load(path, **options | times).items():
                models.setdefault("" if name == default_name(path) else name, []).extend(forecasts)
                options.setdefault("region", forecasts[0].region)
    return models


def load_models(path: StrPath, kind: str, options: Mapping[str, Any]) -> dict[str, list[Forecast]]:
    """By name, or under "" if the file names none. Times and `models` apply where they can."""
    file = _first_file(path)
    given = {key: value for key, value in options.items() if value is not None}
    if file is not None and (file.source.kind != "text" or file.header & STARTS):
        given = {key: value for key, value in given.items() if not key.endswith("_time")}
    if kind != "counts":
        load = load_probability_forecasts if kind == "probabilities" else load_alarm_forecasts
        own = {key: given[key] for key in given if key in CellTableOptions.__annotations__}
        if as_path(path).is_dir():
            return _of_folder(as_path(path), load, own, given.get("pattern"))
        return load(path, **own)
    keys = "circle", "box", "start_time", "above_mainshock"
    models = count_models(path, **{key: given[key] for key in keys if key in given})
    if "models" not in given or list(models) == [""]:
        return models
    if unknown := [name for name in given["models"] if name not in models]:
        raise InputError(f"{path} has no model {unknown[0]!r}, but {joined(list(models))}")
    return {name: models[name] for name in given["models"]}
