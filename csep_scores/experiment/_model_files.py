"""Files of counts, probabilities or alarms. One holds all windows, and may hold several models."""

import os
from collections.abc import Iterable

from csep_scores._core.errors import InputError
from csep_scores._core.files import StrPath, default_name
from csep_scores._forecasts.protocol import Forecast
from csep_scores._forecasts.series import Forecasts
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.io.models import (
    WHOLE_MODELS,
    HeldModels,
    ReaderOptions,
    check_options,
    kind_of,
    load_models,
    table_kind,
)

GivenModel = StrPath | Forecasts


class ReadModel(list[Forecast]):
    """A model's forecasts, with the file or folder that they came from, and all that it holds."""

    def __init__(self, forecasts: Iterable[Forecast], origin: str, beside: HeldModels) -> None:
        super().__init__(forecasts)
        self.origin, self.beside = origin, beside


def _for_table(options: ReaderOptions, kind: str, kinds: set[str | None]) -> ReaderOptions:
    """Beside other forecasts, a table takes only the `columns` that are for its own roles."""
    roles, columns = table_kind(kind).roles, options.get("columns") or {}
    own = {role: name for role, name in columns.items() if role in roles or None not in kinds}
    return {**options, "columns": own or None}


def with_models_of_files(
    named: dict[str, GivenModel], settings: ExperimentSettings, failures: list[str]
) -> tuple[dict[str, GivenModel], list[str]]:
    """Such files are read, and any other model stays as it is given. The list names the files that
    cannot be read, which are failures if any model is left.

    A model has the name of its column. It has the file's too, if the user named the file or two
    files have that column.
    """
    options = {
        key: value for key, value in (settings.read_options or {}).items() if value is not None
    }
    paths = {name: each for name, each in named.items() if isinstance(each, str | os.PathLike)}
    kinds = {name: kind_of(path, options) for name, path in paths.items()}
    check_options(options, set(kinds.values()))
    if options.get("format") in WHOLE_MODELS and options["format"] not in kinds.values():
        raise InputError(f"no model is a table of {options['format']}")
    options |= {"start_time": settings.start, "end_time": settings.end, "window": settings.window}
    options |= {"region": settings.region, "min_magnitude": settings.min_magnitude}
    options |= {"pattern": settings.pattern}
    held, unread = {}, dict[str, InputError]()
    for name, kind in kinds.items():
        try:
            if kind:
                own_options = _for_table(options, kind, set(kinds.values()))
                held[name] = load_models(paths[name], kind, own_options)
        except InputError as error:
            unread[name] = error
    named = {name: given for name, given in named.items() if name not in unread}
    if not named:
        raise next(iter(unread.values()))
    failures += [f"{name}: {error}" for name, error in unread.items()]
    failures += [f"{name}: {failure}" for name, own in held.items() for failure in own.failures]
    read = {name: own.by_name for name, own in held.items()}
    taken = [*(column for own in read.values() for column in own), *(named.keys() - read.keys())]
    models: dict[str, GivenModel] = {}
    for name, given in named.items():
        if name not in read:
            models[name] = given
        for column, forecasts in read.get(name, {}).items():
            own_name = name if len(read[name]) == 1 else f"{name} {column}".strip()
            if column and taken.count(column) == 1 and name == default_name(paths[name]):
                own_name = column
            if own_name in models or (own_name != name and own_name in named.keys() - read.keys()):
                raise InputError(f"two models are called {own_name!r}; name them, as in NAME=PATH")
            for forecast in forecasts:
                forecast.name = own_name
            models[own_name] = ReadModel(forecasts, str(given), held[name])
    return models, list(unread)
