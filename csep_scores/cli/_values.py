"""How the text of a flag becomes a value of its setting's type."""

import argparse
import ast
from collections.abc import Sequence
from typing import Any

# Keywords of `add_argument`.
FlagForm = dict[str, Any]


def names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def numbers(text: str) -> list[float]:
    return [*map(float, names(text))]


class _Columns(argparse.Action):
    """Gathers KEY=NAME pairs, from repeated flags or with commas between them."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: str | Sequence[str] | None,
        option_string: str | None = None,
    ) -> None:
        columns = dict(getattr(namespace, self.dest) or {})
        pairs = str(values).split(",")
        if not all("=" in pair for pair in pairs):  # the comma is part of a name
            pairs = [str(values)]
        for pair in pairs:
            key, equals, name = (part.strip() for part in pair.partition("="))
            if not equals:
                parser.error(f"{option_string} takes KEY=NAME, as in magnitude=Mw, not {pair!r}")
            if columns.setdefault(key, name) != name:
                parser.error(f"{option_string} names two columns for {key}")
        setattr(namespace, self.dest, columns)


class _ByModel(argparse.Action):
    """VALUE holds for all models, and NAME=VALUE for one. `const` converts the value."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        flag: str | None = None,
    ) -> None:
        name, _, text = str(values).rpartition("=")
        try:
            value = self.const(text)
        except ValueError:
            parser.error(f"{flag} takes a number, or NAME=NUMBER, not {values!r}")
        earlier = getattr(namespace, self.dest)
        if not isinstance(earlier, dict):
            earlier = {} if earlier is None else {"": earlier}
        given = earlier | {name: value}
        setattr(namespace, self.dest, value if list(given) == [""] else given)


def _option(text: str) -> tuple[str, object]:
    """NAME.KEY=VALUE, where the value is a Python literal, or else plain text."""
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals or "." not in name:
        raise argparse.ArgumentTypeError(f"{text!r} is not like pinball_score.level=0.9")
    words = {"true": True, "false": False, "none": None}
    try:
        return name, words[value.lower()] if value.lower() in words else ast.literal_eval(value)
    except (SyntaxError, ValueError):
        return name, value


def _weights(text: str) -> str | dict[str, float]:
    if text in ("fitted", "equal"):
        return text
    pairs = [part.rpartition("=") for part in names(text)]
    try:
        weights = {name.strip(): float(weight) for name, _, weight in pairs}
    except ValueError:
        weights = {}
    if not weights or "" in weights or len(weights) < len(pairs):
        raise argparse.ArgumentTypeError(f"{text!r} is not fitted, equal, or like a=0.7,b=0.3")
    return weights


# By a setting's type, without "| None". Any other stays text.
BY_TYPE: dict[str, FlagForm] = {
    "int": {"type": int},
    "Seed": {"type": int},
    "float": {"type": float},
    "bool": {"action": argparse.BooleanOptionalAction},
    "Sequence[str]": {"type": names},
    "Sequence[float]": {"type": float},
    "Magnitudes": {"type": numbers},
    "MagnitudeEdges": {"type": float},
    "NamedColumns": {"action": _Columns},
    "DurationByModel": {"action": _ByModel, "const": str},
    "FactorByModel": {"action": _ByModel, "const": float},
    "EvaluationOptions": {"action": "append", "type": _option},
    "Weights": {"type": _weights},
}
