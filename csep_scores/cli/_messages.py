"""One-line messages on standard error, in the command line's own terms."""

import re
import sys

_OPTIONS = (
    "start end window step forecast_period region magnitudes n_cat marginal rate_floor day_first "
    "swap_latlon encoding anchor cell_size skip_incomplete"
)
_KEYWORD = re.compile(rf"(?<![\w/-])({_OPTIONS.replace(' ', '|')})=(True|False)?")


def in_flags(message: str) -> str:
    """The library names its keywords, as in day_first=False; here that is --no-day-first."""

    def flag(match: re.Match[str]) -> str:
        followed = not match[2] and message[match.end() : match.end() + 1] not in " ,.;)"
        return f"--{'no-' * (match[2] == 'False')}{match[1].replace('_', '-')}{' ' * followed}"

    return _KEYWORD.sub(flag, message)


def say(message: str) -> None:
    line = "".join(letter if letter.isprintable() else " " for letter in in_flags(message))
    print(f"csep-scores: {line}", file=sys.stderr)
