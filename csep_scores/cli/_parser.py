"""The command line's grammar. It imports nothing heavy, so that --help answers at once."""

import argparse
import ast
from importlib.metadata import version
from typing import NoReturn

from csep_scores._core.errors import printable
from csep_scores.cli._reading import add_model_flags, add_reading_flags, names

_EXAMPLE = """examples:
  csep-scores evaluate a.dat b.dat --catalog events.csv --out results \\
      --start 2006-01-01 --end 2011-01-01 --window 30D --benchmark b
  csep-scores evaluate etas/ step/ --catalog events.csv --out results \\
      --region new-zealand --magnitudes 3.6 8.0 0.1 --workers 4
  csep-scores evaluate generic/ bayesian/ --catalog events.csv --out results \\
      --end 2016-01-01

exit status: 0 done; 1 done, but some files or windows failed; 2 nothing could be done"""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"csep-scores: {printable(message)} (see {self.prog} --help)\n")


class _ByModel(argparse.Action):
    """VALUE holds for all models, and NAME=VALUE for one."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: object,
        flag: str | None = None,
    ) -> None:
        name, _, text = str(values).rpartition("=")
        try:
            value = float(text) if self.dest == "scale" else text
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


def _add_run_options(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--seed", type=int, default=0, help="for all simulations (default: 0)")
    add("--no-report", dest="report", action="store_false", help="skip report.html")
    add("--quiet", dest="verbose", action="store_false", help="show no progress")
    _add_output_flags(group)


def _add_evaluate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "models",
        nargs="+",
        metavar="MODEL",
        help="a forecast file, a folder with one file per window, an HDF5 archive of days, a "
        "folder of aftershock forecasts, or a table of probabilities; NAME=PATH names it",
    )
    add("--catalog", required=True, metavar="FILE", help="the observed events")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    add("--benchmark", metavar="NAME", help="the model to compare with (default: the first)")
    add(
        "--pattern",
        help="other names of a folder's files, such as etas_%%Y%%m%%d.csv with --window 1D, or "
        "*_%%Y%%m%%d_{end:%%Y%%m%%d}.csv, or CSEP_day_{day}.csv, where day 0 begins at --start",
    )
    add("--regrid", action="store_true", help="bring the models to the finest bins they share")

    add = parser.add_argument_group("time (UTC)").add_argument
    add("--start", metavar="T", help="such as 2019-07-06 or 2019-07-06T03:20:00")
    add("--end", metavar="T", help="with no times, forecast and catalog are taken as they are")
    add("--window", metavar="LENGTH", help="split into windows of 12h, 1D, 3mo, 1Y, ...")
    add("--step", metavar="LENGTH", help="the time between their starts (default: their length)")
    add(
        "--forecast-period",
        action=_ByModel,
        metavar="[NAME=]LENGTH",
        help="the time that a gridded file's rates are for, such as 5Y (default: start to end); "
        "may be repeated for each model",
    )
    add(
        "--scale",
        action=_ByModel,
        metavar="[NAME=]FACTOR",
        help="multiply a gridded model's rates, as in nshm=5.1; may be repeated",
    )

    add = parser.add_argument_group("catalog forecasts").add_argument
    add(
        "--region",
        help="california, italy, new-zealand, global, or a file (default: a gridded model's)",
    )
    add(
        "--magnitudes",
        nargs=3,
        type=float,
        metavar=("FIRST", "LAST", "WIDTH"),
        help="the bin edges; the last bin is open-ended. If all models are gridded, their bins "
        "are added up between these edges",
    )
    add("--n-cat", type=int, metavar="N", help="the catalogs per file, empty ones included")

    add = parser.add_argument_group("limits on observed and simulated events").add_argument
    add("--min-depth", type=float, metavar="KM")
    add("--max-depth", type=float, metavar="KM")
    add("--min-magnitude", type=float, metavar="M", help="leave out events below the bin edge M")
    add("--max-magnitude", type=float, metavar="M", help="leave out events of M or more")
    add(
        "--magnitude-tolerance",
        type=float,
        metavar="X",
        help="for count forecasts, count from so far below each magnitude, such as 0.05",
    )
    add(
        "--completeness",
        metavar="RULE",
        help="leave out magnitude bins while they are incomplete: helmstetter (after large "
        "events), or a CSV file with the columns start and mc",
    )
    add("--mainshock-magnitude", type=float, metavar="M", help="of such events (default: 5)")

    add = parser.add_argument_group("an ensemble as a further model").add_argument
    add(
        "--ensemble",
        type=_weights,
        metavar="WEIGHTS",
        help="fitted (on earlier windows), equal, or as in etas=0.7,step=0.3",
    )
    add("--ensemble-of", type=names, metavar="A,B", help="its members (default: all models)")

    add = parser.add_argument_group("evaluations (see: csep-scores list)").add_argument
    add(
        "--scores",
        type=names,
        metavar="A,B",
        help="such as crps:number,brier_score; the first ranks",
    )
    add("--tests", type=names, metavar="A,B", help="such as number_test,spatial_test")
    add(
        "--comparisons",
        type=names,
        metavar="A,B",
        help="with the benchmark, such as ratio_test,permutation_test:brier_score",
    )
    add(
        "--diagnostics",
        type=names,
        metavar="A,B",
        help="in place of the report's usual figures, such as pixel_residuals",
    )
    add(
        "--option",
        dest="options",
        type=_option,
        action="append",
        metavar="NAME.KEY=VALUE",
        help="a keyword of any evaluation, such as pinball_score.level=0.9; may be repeated",
    )
    add("--marginal", help="space-magnitude (default), space, magnitude or number")
    add("--rate-floor", type=float, metavar="X", help="the least expected count of a bin")
    add("--alpha", type=float, default=0.05, help="the level of the tests (default: 0.05)")
    add(
        "--alternative",
        choices=("two-sided", "less"),
        default="two-sided",
        help="less gives the classical one-sided consistency tests (default: two-sided)",
    )
    add(
        "--variance",
        type=float,
        metavar="X",
        help="of the number of events in the whole period, for the negative-binomial N-test",
    )
    add("--earlier-catalog", metavar="FILE", help="events to estimate that variance from")
    add("--num-simulations", type=int, default=10_000, metavar="N", help="(default: 10000)")

    add_reading_flags(parser)
    add_model_flags(parser)

    group = parser.add_argument_group("running")
    where = group.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes on this machine")
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler")
    group.add_argument(
        "--wait-for-workers",
        type=float,
        default=21_600,
        metavar="SECONDS",
        help="how long the Dask cluster may have none, as in a queue (default: six hours)",
    )
    group.add_argument("--recompute", action="store_true", help="use no stored results")
    _add_run_options(group)


def _add_output_flags(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--full", action="store_true", help="print all tables, not just the answer")
    add("--figures", choices=("pdf", "svg"), help="save each figure too, in DIR/figures")


def _add_rank(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "table",
        metavar="TABLE",
        help="a CSV file: a row per window or event and a column per model, or a row per score",
    )
    add(
        "more_tables",
        nargs="*",
        metavar="FILE",
        help="with these, each file is one model's and has a row per event; NAME=PATH names it",
    )
    add("--catalog", metavar="FILE", help='the events that were scored, which "better" needs')
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    add(
        "--benchmark",
        metavar="NAME",
        help="show the gains over this model (default: the leader, or one that covers more time)",
    )

    add = parser.add_argument_group("reading the table").add_argument
    add(
        "--log-likelihood",
        action=argparse.BooleanOptionalAction,
        help="whether higher is better (default: only in a table by event)",
    )
    add("--models", type=names, metavar="A,B", help="the models' columns, or names, to rank")
    add("--time", metavar="COLUMN", help="the windows, if their column has no usual name")
    add("--model", metavar="COLUMN", help="the same for the models of a long table")
    add(
        "--value",
        metavar="COLUMN",
        help="the same for its scores, or those in each model's file (default: LL, TLL, SLL)",
    )
    add("--events", metavar="FILE", help="a catalog with one event for each row, in their order")

    add = parser.add_argument_group("comparing").add_argument
    add("--alpha", type=float, default=0.05, help="the level of the tests (default: 0.05)")
    add(
        "--units",
        choices=("auto", "sequences", "groups"),
        default="auto",
        help="the sequences' events, or groups of rows (default: as suits the table)",
    )
    add("--sequences", metavar="COLUMN", help="your own label for each event's sequence")
    add("--block-length", type=int, metavar="N", help="rows to a unit; 1 if they are independent")
    add("--num-simulations", type=int, default=9999, metavar="N", help="(default: 9999)")
    add("--seed", type=int, default=0, help="(default: 0)")

    group = parser.add_argument_group("output")
    group.add_argument("--no-report", dest="report", action="store_false", help="skip report.html")
    _add_output_flags(group)


def _add_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the --out of evaluate, rank or demo")
    _add_output_flags(parser)


def _add_inspect(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Show the format of a catalog, forecast or region file, the column that is taken for each "
        "quantity, and the counts and ranges. The reading flags are those of evaluate; here "
        "--columns, --format and --swap-latlon apply to FILE, whatever it holds."
    )
    add = parser.add_argument
    add("file", metavar="FILE")
    add(
        "--kind",
        choices=("catalog", "forecast", "region"),
        help="what the file holds (default: told from the content)",
    )
    add = parser.add_argument_group("forecasts").add_argument
    add("--start", metavar="T", help="of the period, in place of the one that the file states")
    add("--end", metavar="T")
    add("--window", metavar="LENGTH", help="of a table of probabilities or alarms")
    add("--min-magnitude", type=float, metavar="M", help="of its targets")
    add("--region", help="the cells of a catalog forecast: a name or a file")
    add("--magnitudes", nargs=3, type=float, metavar=("FIRST", "LAST", "WIDTH"), help="its bins")
    add("--n-cat", type=int, metavar="N", help="its catalogs, empty ones included")
    add_reading_flags(parser)
    add_model_flags(parser)


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="csep-scores", description="Score, test and compare earthquake forecasts."
    )
    parser.add_argument("--version", action="version", version=version("csep_scores"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    _add_evaluate(
        commands.add_parser(
            "evaluate",
            help="evaluate forecast files against a catalog",
            epilog=_EXAMPLE,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
    )
    _add_rank(
        commands.add_parser("rank", help="rank models by a table of scores", allow_abbrev=False)
    )
    _add_report(
        commands.add_parser("report", help="redraw the report of saved results", allow_abbrev=False)
    )
    _add_inspect(commands.add_parser("inspect", help="show how a file is read", allow_abbrev=False))
    demo = commands.add_parser(
        "demo", help="evaluate a daily ETAS and three long-term forecasts on the Ridgecrest week"
    )
    demo.add_argument(
        "--out", default="demo-results", metavar="DIR", help="(default: demo-results)"
    )
    _add_run_options(demo)
    commands.add_parser("list", help="list the evaluations")
    for name, command in commands.choices.items():
        # The demo and a redrawn report speak of the options of evaluate.
        command.set_defaults(
            parser=commands.choices["evaluate"] if name in ("demo", "report") else command
        )
    return parser
