"""The flags that the library's messages name in place of its keywords, and how they are printed."""

import argparse
import re
import sys
from collections.abc import Sequence

from csep_scores._core.errors import printable
from csep_scores._core.wording import Flags, keyword
from csep_scores._settings.reading import flags_of_reader

_RENAMED = {"start_time": "start", "end_time": "end", "since": "start", "until": "end"}
_RENAMED |= {"executor": "scheduler"}
# Saved results are the same from Python and from here, so their reasons name these keywords.
_IN_REASONS = re.compile(r"(?<= )(rate_floor|marginal|variance|(?:earlier_)?catalog)=(?=[ ;)]|$)")

_flags: dict[str, Sequence[str]] = {}


def flags_for(kind: str) -> Flags:
    """For messages about this kind of file, the flag that sets each of the readers' keywords."""
    renamed = _RENAMED | flags_of_reader(kind)
    renamed["load_catalog's columns"] = "columns"
    return _flags | {name: _flags[flag] for name, flag in renamed.items() if flag in _flags}


def learn_flags(command: argparse.ArgumentParser) -> None:
    """Note the flags of the command that runs."""
    _flags.clear()
    _flags.update({a.dest: a.option_strings for a in command._actions if a.option_strings})


def reason_in_flags(reason: str) -> str:
    """A result's reason with flags for keywords. "marginal=space" in a name is left alone."""
    return _IN_REASONS.sub(lambda found: keyword(found[1]), reason)


def say(message: str) -> None:
    print(f"csep-scores: {printable(message)}", file=sys.stderr)
