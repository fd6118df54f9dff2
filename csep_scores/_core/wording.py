"""Counts, lists and grades as they stand in a sentence."""

from collections.abc import Sequence

# What follows "is ahead" in a verdict of the middle grade.
ONLY_AHEAD = "in this period, though one more large sequence could reverse that"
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


def what_a_test_needs(n_units: int, units: str, needed: int) -> str:
    """Why a lead over so few units is only a description."""
    text = f"a test needs at least {needed} independent "
    if units == "sequences":
        text += "earthquake sequences"
    else:
        text += "groups of windows, where all the windows of one earthquake sequence are one group"
    if n_units < needed:
        return f"{text}; the data hold {n_units}"
    return f"{text}; of the {n_units:,} here, too few have events that tell the two apart"


def for_terminal(line: str) -> str:
    """Names are the user's text, and must not steer a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in line)
