"""The public surface of the installed package. Run it to print the record of a release."""

import argparse
import dataclasses
import importlib
import inspect
import json
from typing import get_args

import csep_scores as cs
from csep_scores.cli import build_parser


def parameters_of(function):
    """By name: whether it may be given by position or by keyword, and its default."""
    found = {}
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind == parameter.VAR_KEYWORD:
            typed = [t for t in get_args(parameter.annotation) if hasattr(t, "__total__")]
            keys = [key for options in typed for key in options.__annotations__] or ["**"]
            found |= {key: ["KEYWORD_ONLY", "any"] for key in keys}
            continue
        default = parameter.default
        simple = default is None or isinstance(default, str | int | float | tuple)
        text = "required" if default is parameter.empty else repr(default) if simple else "any"
        found[name] = [parameter.kind.name, text]
    return found


def members_of(cls):
    fields = (
        [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    )
    own = [vars(base) for base in cls.__mro__ if base.__module__.startswith("csep_scores")]
    names = {*fields, *(name for members in own for name in members)}
    return sorted(name for name in names if not name.startswith("_"))


def describe(value):
    if inspect.isfunction(value):
        return {"parameters": parameters_of(value)}
    if not inspect.isclass(value) or issubclass(value, BaseException):
        return {}
    if hasattr(value, "__total__"):
        return {"members": sorted(value.__annotations__)}
    return {"parameters": parameters_of(value), "members": members_of(value)}


def python_surface():
    surface = {}
    modules = [name for name in dir(cs) if inspect.ismodule(getattr(cs, name))]
    for module_name in ["", *modules, "cli"]:
        module = importlib.import_module(f"csep_scores.{module_name}".rstrip("."))
        for name in module.__all__:
            value, path = getattr(module, name), f"{module_name}.{name}".lstrip(".")
            surface[path] = describe(value)
            for member in surface[path].get("members", []):
                if inspect.isroutine(method := getattr(value, member, None)):
                    surface[f"{path}.{member}"] = {"parameters": parameters_of(method)}
    return surface


def command_surface():
    """By command and flag: how many values it takes, its default, and whether it is required."""
    (commands,) = (a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        # Only Python 3.11 calls a list of files that may be empty required.
        f"{command} {flag}": [
            action.nargs,
            action.default,
            action.required or (action.nargs == "*" and not action.option_strings),
        ]
        for command, parser in commands.choices.items()
        for action in parser._actions
        for flag in action.option_strings or [action.metavar]
    }


def registered():
    return sorted(
        f"{entry.kind} {entry.name} {forecast_type}"
        for entry in cs.registry.evaluations()
        for forecast_type in entry.forecast_types
    )


if __name__ == "__main__":
    parts = {"python": python_surface(), "commands": command_surface()}
    parts["registry"] = dict.fromkeys(registered(), True)
    blocks = [
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in items.items())
        + "\n}"
        for part, items in parts.items()
    ]
    print("{\n" + ",\n".join(blocks) + "\n}")
