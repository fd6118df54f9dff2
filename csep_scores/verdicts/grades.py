"""The grades of a comparison: how one model stands to another, and how that is said."""

from enum import StrEnum

# What follows "is ahead" in a verdict of that grade.
ONLY_AHEAD = "in this period, though one more large sequence could reverse that"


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

# What the first model of a ranking does to those with each grade, as in "It is better than B".
PHRASES = {
    Grade.BETTER: "is better than {}",
    Grade.AHEAD: "is ahead of {} " + ONLY_AHEAD,
    Grade.UNCLEAR: "does not differ clearly from {}",
    Grade.BEHIND: "is behind {} in the windows that they share",
    Grade.WORSE: "is worse than {} in the windows that they share",
    Grade.TOO_FEW_UNITS: "scored better than {} in this period, but that lead cannot be tested",
    Grade.LINKED_INDIRECTLY: "shares no window with {}, and is compared only through other models",
    Grade.NOT_LINKED: "cannot be compared with {}, even through other models",
}
# The same for a report's answer, whose headline has named the period.
SENTENCES = {grade: f"It {phrase}." for grade, phrase in PHRASES.items()} | {
    Grade.AHEAD: "It is ahead of {}, though one more large sequence could reverse that.",
    Grade.UNCLEAR: "It shows no clear difference from {}.",
    Grade.TOO_FEW_UNITS: "There is not enough data to test it against {}.",
}
