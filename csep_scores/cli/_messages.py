"""One-line messages on standard error, in the command line's own terms."""

import argparse
import ast
import re
import shlex
import sys

from csep_scores._core.errors import printable

# Readers' options that have a flag of their own for each kind of file.
FLAGS_BY_FILE = {
    "catalog": {
        "columns": "columns",
        "format": "format",
        "depth_unit": "depth_unit",
        "swap_latlon": "swap_latlon",
    },
    "forecast": {
        "columns": "forecast_columns",
        "format": "forecast_format",
        "depth_unit": "forecast_depth_unit",
        "swap_latlon": "swap_forecast_latlon",
    },
    "region": {
        "columns": "region_columns",
        "group": "region_group",
        "swap_latlon": "swap_region_latlon",
    },
}
_RENAMED = {"start_time": "start", "end_time": "end"}
_PHRASES = {
    "a forecast is read by load_forecast": "give a forecast as a MODEL",
    "Simulated catalogs are read by load_forecast": "Give simulated catalogs as a MODEL",
    "an observed catalog is read by load_catalog": "give an observed catalog with --catalog",
    "an archive of days is read by load_archive": "give an archive of days to evaluate as a MODEL",
    "a key of columns must": "a KEY in KEY=NAME must",
}
_REGRID = re.compile(r"csep_scores\.(regrid\(.*?\)|common_region) [^;]*")

_TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_PAIRS = rf"\{{{_TEXT}: {_TEXT}(?:, {_TEXT}: {_TEXT})*\}}"
_VALUE = rf"True|False|{_TEXT}|{_PAIRS}|-?\d[\d.]*(?:e-?\d+)?(?<!\.)"
# What follows must end the word, so that a file such as alpha=0.1.dat keeps its name.
_KEYWORD = re.compile(rf"(?<![^ (])([a-z_]+)=({_VALUE})?(?=[,.;)]?(?: |$))")

_flags: dict[str, list[str]] = {}


def learn_flags(*commands: argparse.ArgumentParser) -> None:
    """Note the flags of these commands alone, by the keyword that each sets."""
    _flags.clear()
    for command in commands:
        _flags.update({a.dest: [*a.option_strings] for a in command._actions if a.option_strings})


def in_flags(message: str, kind: str = "forecast") -> str:
    """The library names its keywords, as in day_first=False; here that is --no-day-first.

    `kind` is the kind of file that the message is about. The commands read catalogs and regions
    themselves, so that any other message on a file is about a forecast.
    """
    renamed = _RENAMED | FLAGS_BY_FILE[kind]

    def as_flag(match: re.Match[str]) -> str:
        spellings = _flags.get(renamed.get(match[1], match[1]))
        if spellings is None:
            return match[0]
        flag, value = spellings[0], match[2]
        if value is None or value == "True":
            return flag
        if value == "False":
            return next((own for own in spellings if own.startswith("--no-")), f"no {flag}")
        try:
            given = ast.literal_eval(value) if value[0] in "{'\"" else value
        except (SyntaxError, ValueError):
            return match[0]
        if isinstance(given, dict):
            return " ".join(f"{flag} {shlex.quote(f'{key}={name}')}" for key, name in given.items())
        return f"{flag} {shlex.quote(given)}"

    for phrase, ours in _PHRASES.items():
        message = message.replace(phrase, ours)
    if "regrid" in _flags:
        message = _REGRID.sub("--regrid brings the models to the bins that they share", message)
    return _KEYWORD.sub(as_flag, message)


def say(message: str) -> None:
    print(f"csep-scores: {printable(in_flags(message))}", file=sys.stderr)
