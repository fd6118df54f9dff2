"""The command line's grammar. It imports nothing heavy, so that --help answers at once."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from typing import NoReturn

from csep_scores._core.errors import printable
from csep_scores._settings.commands import (
    COMPARING,
    INSPECTED,
    OF_EVALUATE,
    OUTPUT,
    InspectFlags,
    OutputFlags,
    RankFlags,
)
from csep_scores._settings.declaration import Setting, declared
from csep_scores._settings.experiment import MAIN, Settings
from csep_scores._settings.reading import READING
from csep_scores.cli._flags import add_flags

_USAGE = "csep-scores evaluate MODEL [MODEL ...] --catalog FILE --out DIR [flags]"
_EXAMPLE = """example:
  csep-scores evaluate a.dat b.dat --catalog events.csv --out results \\
      --start 2006-01-01 --end 2011-01-01 --window 30D --baselines smoothed
"""
_MORE_EXAMPLES = """\
  csep-scores evaluate etas/ step/ --catalog events.csv --out results \\
      --region new-zealand --magnitudes 3.6 8.0 0.1 --workers 4
  csep-scores evaluate generic/ bayesian/ --catalog events.csv --out results \\
      --end 2016-01-01

exit status: 0 done; 1 done, but some files or windows failed; 2 nothing could be done"""

_OF_EXPERIMENTS, _OUTPUT = declared(Settings), [*declared(OutputFlags).values()]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"csep-scores: {printable(message)} (see {self.prog} --help)\n")


class _ShortHelp(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        layout = argparse.RawDescriptionHelpFormatter
        epilog = f"{_EXAMPLE}\n--help-all lists every flag."
        short = _Parser(usage=_USAGE, epilog=epilog, formatter_class=layout, add_help=False)
        _add_models(short)
        usual = [each for each in OF_EVALUATE.values() if each.is_usual]
        add_flags(short, [replace(each, group="the usual flags") for each in usual])
        short.print_help()
        parser.exit()


def _shared(group: str, *names: str) -> list[Setting]:
    """Settings of an experiment, for another command."""
    return [replace(_OF_EXPERIMENTS[name], group=group) for name in names]


def _reading(*kinds: str) -> list[Setting]:
    """The flags for these kinds of file."""
    return [each for each in READING.values() if not each.reads.keys().isdisjoint(kinds)]


def _add_models(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "models",
        nargs="+",
        metavar="MODEL",
        help="a forecast file, a folder with one file per window, an HDF5 archive, or a table of "
        "counts or (with --forecast-format) probabilities. Write NAME=PATH to name the model",
    )


def _add_evaluate(new: Callable[..., argparse.ArgumentParser]) -> None:
    parser = new(
        "evaluate",
        help="evaluate forecast files against a catalog",
        usage=_USAGE,
        epilog=_EXAMPLE.replace("example", "examples") + _MORE_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        add_help=False,
    )
    shown = "show the usual flags"
    parser.add_argument(
        "-h", "--help", action=_ShortHelp, nargs=0, default=argparse.SUPPRESS, help=shown
    )
    parser.add_argument("--help-all", action="help", help="show every flag")
    _add_models(parser)
    add_flags(parser, OF_EVALUATE.values())


def _add_rank(new: Callable[..., argparse.ArgumentParser]) -> None:
    parser = new("rank", help="rank models by a table of scores")
    parser.description = "Rank models by scores that were computed elsewhere, and test each pair."
    parser.add_argument(
        "table",
        metavar="TABLE",
        help="a CSV file of scores, with a row per window or event and a column per model, or "
        "with a row per score",
    )
    parser.add_argument(
        "more_tables",
        nargs="*",
        metavar="FILE",
        help="if several files are given, each holds one model's log-likelihoods, with a row per "
        "event. Write NAME=PATH to name the model",
    )
    flags = [*_shared(MAIN, "out"), *declared(RankFlags).values()]
    flags += [*_shared(COMPARING, "alpha", "monitoring", "seed"), *_reading("scores", "catalog")]
    add_flags(parser, [*flags, *_shared(OUTPUT, "report"), *_OUTPUT])


def _add_report(new: Callable[..., argparse.ArgumentParser]) -> None:
    parser = new("report", help="redraw the report of saved results")
    parser.add_argument("folder", metavar="DIR", help="the output folder of evaluate, rank or demo")
    add_flags(parser, _OUTPUT)


def _add_inspect(new: Callable[..., argparse.ArgumentParser]) -> None:
    parser = new("inspect", help="show how a file is read")
    parser.description = (
        "Show the format of a catalog, forecast or region file, the column that is taken for each "
        "quantity, and the counts and ranges. The reading flags are those of evaluate; here "
        "--columns, --format and --swap-latlon apply to FILE, whatever it holds. A model's "
        "folder, or any model with --config, is checked against the experiment; the exit status "
        "is then 1 if it cannot be evaluated in full."
    )
    parser.add_argument(
        "file", metavar="FILE", help="a catalog, forecast or region file, or a model's folder"
    )
    flags = [*declared(InspectFlags).values()]
    flags += [replace(each, help=INSPECTED[each.name]) for each in _shared("forecasts", *INSPECTED)]
    add_flags(parser, [*flags, *_reading("catalog", "forecast", "region")])


def _add_demo(new: Callable[..., argparse.ArgumentParser]) -> None:
    summary = "evaluate a daily ETAS and three long-term forecasts on the Ridgecrest week"
    out, *others = _shared(OUTPUT, "out", "seed", "report", "verbose")
    parser = new("demo", help=summary, allow_abbrev=True)
    parser.description = f"Offline, {summary}."
    add_flags(parser, [replace(out, default="demo-results"), *others, *_OUTPUT])


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="csep-scores", description="Score, test and compare earthquake forecasts."
    )
    parser.add_argument("--version", action="version", version=version("csep_scores"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for add in _add_evaluate, _add_rank, _add_report, _add_inspect, _add_demo:
        add(partial(commands.add_parser, allow_abbrev=False))
    commands.add_parser("list", help="list the evaluations")
    for name, command in commands.choices.items():
        # The demo and a redrawn report speak of the options of evaluate.
        command.set_defaults(
            parser=commands.choices["evaluate"] if name in ("demo", "report") else command
        )
    return parser
