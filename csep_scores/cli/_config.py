"""A file of settings for evaluate. Its values go through the flags, and so mean the same."""

import argparse
import difflib
import os
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NoReturn

from csep_scores._core.errors import InputError
from csep_scores._settings.commands import OF_EVALUATE
from csep_scores._settings.declaration import REQUIRED, Setting
from csep_scores.cli._flags import add_flags, default_of, flag_of, opposite_of
from csep_scores.cli._reading import FlagValues

_BY_KEY = {name: each for name, each in OF_EVALUATE.items() if each.flag != "" and name != "config"}


class _GivenOnly(argparse.ArgumentParser):
    """It needs no flag, fills in no default, and has the opposite of each switch."""

    def __init__(self) -> None:
        super().__init__(allow_abbrev=False, add_help=False)
        self.add_argument("models", nargs="*")
        add_flags(self, OF_EVALUATE.values())
        for each in _BY_KEY.values():
            if each.type == "bool":
                opposite = default_of(each)
                self.add_argument(
                    opposite_of(each), dest=each.name, action="store_const", const=opposite
                )
        for action in self._actions:
            action.required, action.default = False, None

    def error(self, message: str) -> NoReturn:
        raise InputError(message)

    def given(self, arguments: Sequence[str]) -> FlagValues:
        values = vars(self.parse_args(arguments))
        values["models"] = values["models"] or None
        return {name: value for name, value in values.items() if value is not None}


def _text(value: object) -> str:
    return value.isoformat() if isinstance(value, date) else str(value)


def _pairs(table: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    """TOML reads the key pinball_score.level as a table within a table."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _pairs(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _arguments(setting: Setting, value: object) -> list[str]:
    flag = flag_of(setting)
    if setting.type.startswith("bool") != isinstance(value, bool):
        raise InputError(
            "it takes true or false" if setting.type.startswith("bool") else "it is no switch"
        )
    if isinstance(value, bool):
        is_flag = value != default_of(setting) if setting.type == "bool" else value
        return [flag if is_flag else opposite_of(setting)]
    if isinstance(value, Mapping):
        if (
            not setting.type.startswith(("Weights", "NamedColumns", "EvaluationOptions"))
            and "ByModel" not in setting.type
        ):
            raise InputError("it takes one value, and no table")
        pairs = [f"{key}={each}" if key else str(each) for key, each in _pairs(value)]
        return [
            f"{flag}={each}"
            for each in ([",".join(pairs)] if setting.type.startswith("Weights") else pairs)
        ]
    if isinstance(value, list):
        if isinstance(setting.metavar, tuple):
            return [flag, *map(_text, value)]
        if not setting.type.startswith(("Sequence", "Magnitudes")):
            raise InputError("it takes one value, and no list")
        value = ",".join(map(_text, value))
    return [f"{flag}={_text(value)}"]


def _beside(config: str, path: str) -> str:
    """A path of the file, as seen from the working folder."""
    if os.path.isabs(path := os.path.expanduser(path)):
        return path
    whole = os.path.normpath(os.path.join(os.path.realpath(os.path.dirname(config)), path))
    return whole if os.path.isabs(config) else os.path.relpath(whole)


def _models(config: str, value: object) -> list[str] | dict[str, str]:
    paths = list(value.values()) if isinstance(value, dict) else value
    if not isinstance(paths, list) or not all(isinstance(each, str) for each in paths):
        raise InputError("it takes a list of paths, or a table of paths by name")
    paths = [_beside(config, each) for each in paths]
    return dict(zip(value, paths, strict=True)) if isinstance(value, dict) else paths


def read_config(path: str) -> FlagValues:
    """The values that the file gives, by the names of their settings."""
    path, parser = os.path.expanduser(path), _GivenOnly()
    try:
        with open(path, encoding="utf-8-sig") as file:
            stated = tomllib.loads(file.read())
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}") from None
    values: FlagValues = {}
    for key, value in stated.items():
        if (name := key.replace("-", "_")) not in (known := ["models", *_BY_KEY]):
            hint = "".join(f"; is it {each}?" for each in difflib.get_close_matches(name, known, 1))
            raise InputError(f"{path}: there is no setting {key!r}{hint}")
        if name in values:
            raise InputError(f"{path}: {name} is given twice")
        try:
            if name == "models":
                values[name] = _models(path, value)
            else:
                values |= parser.given(_arguments(_BY_KEY[name], value))
        except InputError as error:
            raise InputError(f"{path}: {key}: {error}") from None
        if name in values and name != "models" and _BY_KEY[name].is_path:
            # A region or a rule of completeness may be a name, and no file.
            beside = _beside(path, values[name])
            if name not in ("region", "completeness") or os.path.exists(beside):
                values[name] = beside
    return values


def with_defaults(values: FlagValues) -> FlagValues:
    defaults = {
        name: default_of(each) for name, each in _BY_KEY.items() if each.default is not REQUIRED
    }
    return defaults | values


def flags_over_config(arguments: Sequence[str]) -> FlagValues:
    """The options of evaluate: its flags, and for all others what --config has."""
    flags = _GivenOnly().given(arguments)
    stored = read_config(flags["config"])
    values = with_defaults(stored | flags)
    values["options"] = [*stored.get("options", ()), *flags.get("options", ())]
    for name in stored.keys() & flags.keys() - {"models", "ensemble"}:
        if isinstance(flags[name], dict):
            earlier = stored[name] if isinstance(stored[name], dict) else {"": stored[name]}
            values[name] = earlier | flags[name]
    if "scheduler" in flags and "workers" not in flags:
        values["workers"] = None
    if lacking := [name for name in ("models", "catalog", "out") if not values.get(name)]:
        raise InputError(f"neither {flags['config']} nor a flag gives {lacking[0]}")
    return values
