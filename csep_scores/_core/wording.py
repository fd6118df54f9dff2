"""Counts and lists as they stand in a sentence."""

from collections.abc import Sequence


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
