"""The grades of a comparison: how one model stands to another, and how that is said."""

import math
from collections.abc import Iterable
from enum import StrEnum
from typing import NamedTuple

from csep_scores._core.wording import counted

# What limits a lead in a table of scores that came without its catalog.
MAY_BE_ONE_SEQUENCE = "Without the observed events, all of this may be a single sequence"


class Stress(NamedTuple):
    """The figures of a stress test, named as the fields of a `VerdictResult`."""

    missing_events: float = math.nan
    break_even_events: float = math.nan
    largest_sequence: int = 0

    def in_words(self, loser: str, grade: str) -> str:
        """How a lead stood the test, and what would undo it; empty if that is not known."""
        if not math.isfinite(self.break_even_events):
            return ""
        return (
            f"the lead over {loser} {'passes' if grade == Grade.BETTER else 'fails'} a stress test "
            f"with {counted(math.ceil(self.missing_events), 'more earthquake')}; at the cost that "
            f"this test assumes, {math.ceil(self.break_even_events):,} would undo it altogether, "
            f"and the largest sequence had {self.largest_sequence:,}"
        )


def these_sequences(n_units: int, units: str) -> str:
    return "this sequence" if (n_units, units) == (1, "sequences") else "these sequences"


def conditional_text(ends: Iterable[float], alpha: float, n_units: int, units: str) -> str:
    """A conditional interval with its label; empty if it is not known."""
    lower, upper = sorted(ends)
    if math.isnan(lower):
        return ""
    which = these_sequences(n_units, units)
    return f"{100 * (1 - alpha):g}% interval {lower:.3g} to {upper:.3g}, for {which} only"


class Grade(StrEnum):
    """Results hold a grade's `value`, as plain text."""

    FIRST = "first"
    BETTER = "better"
    AHEAD = "ahead"
    UNCLEAR = "no clear difference"
    BEHIND = "behind"
    WORSE = "worse"
    TOO_FEW_UNITS = "too few units"
    LINKED_INDIRECTLY = "linked only through others"
    NOT_LINKED = "not linked"
    NOT_VALID = "not valid"
    # A report's word for `NOT_VALID`, and for a pair that the first release ranked without a test.
    NO_FINITE_SCORE = "no finite score"
    NOT_TESTED = "not tested"

    @property
    def reversed(self) -> "Grade":
        """How the other model of the pair stands."""
        return TESTED[-1 - TESTED.index(self)] if self in TESTED else self

    @property
    def label(self) -> str:
        """The grade as a reader sees it. The values are fixed, since programs compare them."""
        return "not enough data" if self == Grade.TOO_FEW_UNITS else self.value

    @property
    def leads(self) -> bool:
        return self in (Grade.BETTER, Grade.AHEAD)

    @property
    def shares_no_window(self) -> bool:
        return self in (Grade.LINKED_INDIRECTLY, Grade.NOT_LINKED)

    @property
    def symbol(self) -> str:
        if self in TESTED:
            return ["++", "+", "=", "\N{MINUS SIGN}", "\N{MINUS SIGN}" * 2][TESTED.index(self)]
        return "" if self.shares_no_window else "?"


# Those that a test can give, from the best to the worst.
TESTED = Grade.BETTER, Grade.AHEAD, Grade.UNCLEAR, Grade.BEHIND, Grade.WORSE

# As in "A is better than B".
STANDINGS = {
    Grade.BETTER: "better than",
    Grade.AHEAD: "ahead of",
    Grade.UNCLEAR: "not clearly different from",
    Grade.BEHIND: "behind",
    Grade.WORSE: "worse than",
}

# What the first model of a ranking does to those with each grade, as in "It is better than B".
PHRASES = {
    Grade.BETTER: "is better than {}",
    Grade.AHEAD: "is ahead of {} in this period",
    Grade.UNCLEAR: "does not differ clearly from {}",
    Grade.BEHIND: "is behind {} in the windows that they share",
    Grade.WORSE: "is worse than {} in the windows that they share",
    Grade.TOO_FEW_UNITS: "scored better than {} in this period, but that lead cannot be tested",
    Grade.LINKED_INDIRECTLY: "shares no window with {}, and is compared only through other models",
    Grade.NOT_LINKED: "cannot be compared with {}, even through other models",
}
# The same for a report's answer, whose headline has named the period.
SENTENCES = {grade: f"It {phrase}." for grade, phrase in PHRASES.items()} | {
    Grade.AHEAD: "It is ahead of {}.",
    Grade.UNCLEAR: "It shows no clear difference from {}.",
    Grade.TOO_FEW_UNITS: "There is not enough data to test it against {}.",
}
