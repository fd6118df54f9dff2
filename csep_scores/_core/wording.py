"""Counts, lists and grades as they stand in a sentence."""

from collections.abc import Sequence

_REVERSED = {"better": "worse", "ahead": "behind", "worse": "better", "behind": "ahead"}


def counted(count: float, noun: str) -> str:
    """As in "1 window" and "3,987 windows". A plural phrase such as "groups of windows" works."""
    first, space, rest = noun.partition(" ")
    return f"{count:,.0f} {first.removesuffix('s')}{'' if count == 1 else 's'}{space}{rest}"


def joined(items: Sequence[str]) -> str:
    return f"{', '.join(items[:-1])} and {items[-1]}" if len(items) > 1 else "".join(items)


def some_of(items: Sequence[str], most: int) -> str:
    if len(items) <= most:
        return joined(items)
    return joined([*items[: most - 1], f"{len(items) - most + 1} others"])


def reversed_grade(grade: str) -> str:
    """How the other model of a pair stands."""
    return _REVERSED.get(grade, grade)


def for_terminal(line: str) -> str:
    """Names are the user's text, and must not steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in line)
