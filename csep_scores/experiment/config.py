"""An experiment's settings as run.toml, which `csep-scores evaluate --config` reads."""

import os
from collections.abc import Mapping
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import tomli_w

from csep_scores._core.files import StrPath, as_path
from csep_scores._settings.commands import OF_EVALUATE
from csep_scores._settings.declaration import declared
from csep_scores._settings.reading import flags_of_reader
from csep_scores.engine.inputs import Fields
from csep_scores.experiment.settings import ExperimentSettings

_HEADER = """\
# csep_scores: the settings of the last run into this folder. Each run writes this file anew.
# `csep-scores evaluate --config run.toml` runs them again. Paths are relative to this file.
"""


class _NotPlainError(Exception):
    """A value, such as a DataFrame, that a file of settings cannot hold."""


def _plain(value: object) -> object:
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_plain, value)]
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f}s"
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float):
        return "none" if value is None else value
    raise _NotPlainError


def config_of_flags(values: Mapping[str, object]) -> Fields | None:
    """The models and the settings that decide the results; None unless all are plain values.

    Defaults are written too, so that a later release runs the same.
    """
    config = {"models": values["models"]}
    for name, setting in OF_EVALUATE.items():
        value = values.get(name)
        is_off = isinstance(value, bool) and value == setting.default
        if (
            setting.is_saved
            and value is not None
            and not is_off
            and not (isinstance(value, Mapping) and not value)
        ):
            config[name] = value
    try:
        return {name: _plain(value) for name, value in config.items()}
    except _NotPlainError:
        return None


def config_of_call(
    models: Mapping[str, object], catalog: object, settings: ExperimentSettings
) -> Fields | None:
    """The same for `run_experiment`."""
    if not all(isinstance(each, str | os.PathLike) for each in (*models.values(), catalog)):
        return None
    values = {name: getattr(settings, name) for name in declared(settings)}
    reading = {
        key: value for key, value in (settings.read_options or {}).items() if value is not None
    }
    flags = flags_of_reader("forecast")
    if not reading.keys() <= flags.keys():
        return None
    if settings.magnitudes is not None:
        edges = np.asarray(settings.magnitudes, float).ravel()
        widths = np.unique(np.diff(edges).round(9))
        if len(widths) > 1 or not len(edges):
            return None
        values["magnitudes"] = [edges[0], edges[-1], widths[0] if len(widths) else 1.0]
    values |= {flags[key]: value for key, value in reading.items()}
    return config_of_flags(values | {"models": models, "catalog": catalog})


class PortablePaths:
    """Paths as seen from the output folder, so that they survive moving the experiment.

    One stays absolute if it lies neither in the working folder nor beside the output folder.
    """

    def __init__(self, out: Path) -> None:
        self._out = out.resolve()
        self._homes = [home for home in (self._out.parent, Path.cwd()) if home != home.parent]
        self._folder = cache(self._of_folder)

    def _of_folder(self, given: str) -> str:
        folder = Path(os.path.abspath(given))
        if not any(map(folder.is_relative_to, self._homes)):  # a link nearby keeps its name
            folder = folder.resolve()
        is_near = not os.path.isabs(given) or any(map(folder.is_relative_to, self._homes))
        if not is_near or folder.drive != self._out.drive:
            return folder.as_posix().rstrip("/") + "/"
        return (Path(os.path.relpath(folder, self._out)).as_posix() + "/").removeprefix("./")

    def path(self, path: StrPath) -> str:
        """A link keeps its own name, since it may later point to a newer file."""
        folder, name = os.path.split(os.path.normpath(os.path.expanduser(path)))
        if name in (".", "..", ""):
            return self._folder(os.path.join(folder, name)).rstrip("/") or "."
        return self._folder(folder) + name

    def config(self, config: Fields) -> Fields:
        paths = {
            name: self.path(value)
            for name, value in config.items()
            if name in OF_EVALUATE and OF_EVALUATE[name].is_path and as_path(value).exists()
        }
        models = {name: self.path(path) for name, path in config["models"].items()}
        return config | paths | {"out": ".", "models": models}


def config_text(config: Fields) -> str:
    is_fixed = config.get("as_of", "now") != "now"
    when = "# To repeat this run later, give --as-of the time in manifest.json.\n" * (not is_fixed)
    return f"{_HEADER}{when}\n{tomli_w.dumps(config)}"
