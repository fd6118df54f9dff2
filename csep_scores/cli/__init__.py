"""The `csep-scores` command."""

import io
import os
import sys
from collections.abc import Sequence

from csep_scores._core.errors import InputError
from csep_scores._core.system import shell_quoted
from csep_scores._core.wording import naming_flags
from csep_scores.cli._messages import flags_for, learn_flags, say
from csep_scores.cli._parser import build_parser

__all__ = ["main"]


def _options(arguments: list[str]) -> dict:
    parser = build_parser()
    has_config = any(each.partition("=")[0] == "--config" for each in arguments)
    if (
        arguments[:1] == ["evaluate"]
        and has_config
        and not {"-h", "--help", "--help-all"} & {*arguments}
    ):
        from csep_scores.cli._config import flags_over_config

        # The file may give what the parser requires, so this call only finds the command's flags.
        options = vars(parser.parse_args(["evaluate", "", "--catalog=", "--out="]))
        options |= flags_over_config(arguments[1:])
    else:
        options = vars(parser.parse_args(arguments))
    learn_flags(options.pop("parser"))
    if options["command"] in ("evaluate", "rank", "demo"):
        options["command_line"] = " ".join(map(shell_quoted, ["csep-scores", *arguments]))
    return options


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, by default the process's; return its exit status."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = _options(arguments)
        from csep_scores.cli import _commands

        name = options.pop("command")
        command = _commands.list_evaluations if name == "list" else getattr(_commands, name)
        # The commands read catalogs and regions themselves, so any other file is a forecast.
        with naming_flags(flags_for("forecast")):
            return command(**options)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, OSError) as error:
        say(str(error))
        return 2
    except KeyboardInterrupt:
        say("interrupted; run the same command to resume")
        return 130
