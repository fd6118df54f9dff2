"""The command line's grammar. It imports nothing heavy, so that --help answers at once."""

import argparse
import ast
from importlib.metadata import version
from typing import NoReturn

from csep_scores._core.errors import printable
from csep_scores.cli._reading import (
    add_catalog_flags,
    add_flags_for_any_file,
    add_model_flags,
    add_reading_flags,
    add_table_flags,
    names,
)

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
    add("--seed", type=int, default=0, help="the random seed of all simulations (default: 0)")
    add("--no-report", dest="report", action="store_false", help="do not write report.html")
    add("--quiet", dest="verbose", action="store_false", help="show no progress")
    _add_output_flags(group)


def _add_evaluate(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "models",
        nargs="+",
        metavar="MODEL",
        help="a forecast file, a folder with one file per time window, an HDF5 archive of daily "
        "forecasts, a folder of aftershock forecasts, or a table of probabilities. Write "
        "NAME=PATH to name the model",
    )
    add("--catalog", required=True, metavar="FILE", help="the catalog of observed earthquakes")
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    add(
        "--benchmark",
        metavar="NAME",
        help="the model that the others are compared with (default: a baseline, or the first)",
    )
    add(
        "--pattern",
        help="how the files in a model's folder are named, if not as in floatCSEP: for example "
        "etas_%%Y%%m%%d.csv with --window 1D, or *_%%Y%%m%%d_{end:%%Y%%m%%d}.csv, or "
        "CSEP_day_{day}.csv, where day 0 begins at --start",
    )
    add(
        "--regrid",
        action="store_true",
        help="sum models on different grids into the finest bins that they share",
    )

    add = parser.add_argument_group("time (UTC)").add_argument
    add(
        "--start",
        metavar="T",
        help="the start of the evaluation, such as 2019-07-06 or 2019-07-06T03:20:00",
    )
    add(
        "--end",
        metavar="T",
        help="the end of the evaluation. Without --start and --end, each forecast is compared "
        "with all events of the catalog, unless it states its own period",
    )
    add(
        "--window",
        metavar="LENGTH",
        help="split the period into time windows of this length, such as 12h, 1D, 3mo or 1Y",
    )
    add(
        "--step",
        metavar="LENGTH",
        help="the time from one window's start to the next (default: the windows' length)",
    )
    add(
        "--forecast-period",
        action=_ByModel,
        metavar="[NAME=]LENGTH",
        help="the length of time that a gridded file's rates are for, such as 5Y; they are then "
        "scaled to the evaluated period (default: they are for --start to --end). Repeat it with "
        "NAME= for each model",
    )
    add(
        "--scale",
        action=_ByModel,
        metavar="[NAME=]FACTOR",
        help="multiply a gridded model's rates by a factor, as in nshm=5.1; may be repeated",
    )

    add = parser.add_argument_group("catalog forecasts").add_argument
    add(
        "--region",
        help="the cells to count simulated events in: california, italy, new-zealand, global, or "
        "a file (default: those of a gridded model)",
    )
    add(
        "--magnitudes",
        nargs=3,
        type=float,
        metavar=("FIRST", "LAST", "WIDTH"),
        help="the lower edges of the magnitude bins; the last bin is open-ended. If all models "
        "are gridded, their bins are added up between these edges",
    )
    add(
        "--n-cat",
        type=int,
        metavar="N",
        help="the number of simulated catalogs in each file, empty ones included",
    )

    add = parser.add_argument_group("limits on observed and simulated events").add_argument
    add("--min-depth", type=float, metavar="KM", help="leave out shallower events")
    add("--max-depth", type=float, metavar="KM", help="leave out deeper events")
    add(
        "--min-magnitude",
        type=float,
        metavar="M",
        help="leave out events below magnitude M, which must be a bin edge",
    )
    add("--max-magnitude", type=float, metavar="M", help="leave out events of magnitude M or more")
    add(
        "--magnitude-tolerance",
        type=float,
        metavar="X",
        help="for aftershock forecasts, also count events this far below each magnitude "
        "threshold, such as 0.05",
    )
    add(
        "--completeness",
        metavar="RULE",
        help="leave out magnitude bins while the catalog is incomplete. RULE is helmstetter (the "
        "rule of Helmstetter et al., 2006, after large events), or a CSV file with the columns "
        "start and mc",
    )
    add(
        "--mainshock-magnitude",
        type=float,
        metavar="M",
        help="the smallest magnitude after which --completeness helmstetter applies (default: 5)",
    )

    add = parser.add_argument_group("baselines from the events before the start").add_argument
    add(
        "--baselines",
        type=names,
        metavar="A,B",
        help="add any of uniform, smoothed and etas as models to compare with",
    )
    add(
        "--baseline-magnitude",
        type=float,
        metavar="M",
        help="learn from the events of magnitude M or more (default: the forecasts' lowest)",
    )
    add(
        "--save-baselines",
        action="store_true",
        help="write them as forecast files, one for each window of etas",
    )

    add = parser.add_argument_group("an ensemble as an extra model").add_argument
    add(
        "--ensemble",
        type=_weights,
        metavar="WEIGHTS",
        help="add a weighted mean of the models. WEIGHTS is fitted (to earlier windows), equal, "
        "or a list such as etas=0.7,step=0.3",
    )
    add(
        "--ensemble-of", type=names, metavar="A,B", help="the models in the ensemble (default: all)"
    )

    add = parser.add_argument_group("evaluations (see: csep-scores list)").add_argument
    add(
        "--scores",
        type=names,
        metavar="A,B",
        help="the scores to compute, such as crps:number,brier_score; the first one ranks the "
        "models",
    )
    add(
        "--tests",
        type=names,
        metavar="A,B",
        help="the consistency tests to run, such as number_test,spatial_test",
    )
    add(
        "--comparisons",
        type=names,
        metavar="A,B",
        help="the comparisons with the benchmark to run, such as "
        "ratio_test,permutation_test:brier_score",
    )
    add(
        "--diagnostics",
        type=names,
        metavar="A,B",
        help="the diagnostics to draw in place of the report's usual figures, such as "
        "pixel_residuals",
    )
    add(
        "--option",
        dest="options",
        type=_option,
        action="append",
        metavar="NAME.KEY=VALUE",
        help="set an option of one evaluation, such as pinball_score.level=0.9; may be repeated",
    )
    add(
        "--marginal",
        help="the bins to score: space-magnitude (default), space, magnitude or number",
    )
    add(
        "--rate-floor",
        type=float,
        metavar="X",
        help="raise every bin's expected count to at least X before scoring; this also admits a "
        "grid with negative rates",
    )
    add(
        "--alpha",
        type=float,
        default=0.05,
        help="the significance level of the tests (default: 0.05)",
    )
    add(
        "--alternative",
        choices=("two-sided", "less"),
        default="two-sided",
        help="use less for the classical one-sided consistency tests (default: two-sided)",
    )
    add(
        "--variance",
        type=float,
        metavar="X",
        help="the variance of the number of events in the whole period, for the negative binomial "
        "N-test",
    )
    add(
        "--earlier-catalog",
        metavar="FILE",
        help="the events before the start, for the test of place, the baselines and the negative "
        "binomial N-test (default: those of --catalog)",
    )
    add(
        "--num-simulations",
        type=int,
        default=10_000,
        metavar="N",
        help="the number of simulations for each test (default: 10000)",
    )

    add_reading_flags(parser)
    add_model_flags(parser)

    group = parser.add_argument_group("running")
    where = group.add_mutually_exclusive_group()
    where.add_argument(
        "--workers", type=int, metavar="N", help="the number of worker processes on this machine"
    )
    where.add_argument(
        "--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler"
    )
    group.add_argument(
        "--wait-for-workers",
        type=float,
        default=21_600,
        metavar="SECONDS",
        help="how long to wait while the Dask cluster has no workers, as in a batch queue "
        "(default: six hours)",
    )
    group.add_argument(
        "--recompute",
        action="store_true",
        help="compute everything again, and make the cache in DIR anew",
    )
    group.add_argument(
        "--no-cache", dest="cache", action="store_false", help="neither read nor write the cache"
    )
    _add_run_options(group)


def _add_output_flags(group: argparse._ActionsContainer) -> None:
    add = group.add_argument
    add("--full", action="store_true", help="print all tables, not just the answer")
    add("--figures", choices=("pdf", "svg"), help="also save each figure as a file, in DIR/figures")


def _add_rank(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "table",
        metavar="TABLE",
        help="a CSV file of scores, with a row per window or event and a column per model, or "
        "with a row per score",
    )
    add(
        "more_tables",
        nargs="*",
        metavar="FILE",
        help="if several files are given, each holds one model's log-likelihoods, with a row per "
        "event. Write NAME=PATH to name the model",
    )
    add(
        "--catalog",
        metavar="FILE",
        help="the catalog of the events that were scored; without it, no model can be called "
        '"better"',
    )
    add("--out", required=True, metavar="DIR", help="the folder for the results")
    add(
        "--benchmark",
        metavar="NAME",
        help="show the gains over this model (default: the leader, or a model that covers more "
        "time)",
    )

    reading = parser.add_argument_group("reading the table")
    add = reading.add_argument
    add(
        "--log-likelihood",
        action=argparse.BooleanOptionalAction,
        help="whether higher values are better (default: yes for a table with a row per event, "
        "otherwise no)",
    )
    add(
        "--models",
        type=names,
        metavar="A,B",
        help="the models to rank: their columns, or their names in a table with a row per score",
    )
    add(
        "--time", metavar="COLUMN", help="the column that names the windows, if its name is unusual"
    )
    add(
        "--model",
        metavar="COLUMN",
        help="in a table with a row per score, the column of model names, if its name is unusual",
    )
    add(
        "--value",
        metavar="COLUMN",
        help="the column of scores, in a table with a row per score or in each model's file "
        "(default: LL, TLL, SLL)",
    )
    add(
        "--events",
        metavar="FILE",
        help="a catalog with one event for each row of the table, in the same order",
    )
    add_table_flags(reading)
    add_catalog_flags(parser)
    add_flags_for_any_file(parser)

    add = parser.add_argument_group("comparing").add_argument
    add(
        "--alpha",
        type=float,
        default=0.05,
        help="the significance level of the tests (default: 0.05)",
    )
    add(
        "--units",
        choices=("auto", "sequences", "groups"),
        default="auto",
        help="what the test counts as one independent observation: the events of a sequence, or a "
        "group of rows (default: chosen from the table)",
    )
    add(
        "--sequences",
        metavar="COLUMN",
        help="a column with your own label for each event's sequence",
    )
    add(
        "--block-length",
        type=int,
        metavar="N",
        help="treat N consecutive rows as one independent observation; give 1 if all rows are "
        "independent",
    )
    add(
        "--missing-events",
        type=float,
        metavar="N",
        help="how many further earthquakes the stress test allows for (default: from the catalog)",
    )
    add(
        "--num-simulations",
        type=int,
        default=9999,
        metavar="N",
        help="the number of random sign patterns in each test (default: 9999)",
    )
    add("--seed", type=int, default=0, help="the random seed (default: 0)")

    group = parser.add_argument_group("output")
    group.add_argument(
        "--no-report", dest="report", action="store_false", help="do not write report.html"
    )
    _add_output_flags(group)


def _add_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the output folder of evaluate, rank or demo")
    _add_output_flags(parser)


def _add_inspect(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Show the format of a catalog, forecast or region file, the column that is taken for each "
        "quantity, and the counts and ranges. The reading flags are those of evaluate; here "
        "--columns, --format and --swap-latlon apply to FILE, whatever it holds."
    )
    add = parser.add_argument
    add("file", metavar="FILE", help="a catalog, forecast or region file")
    add(
        "--kind",
        choices=("catalog", "forecast", "region"),
        help="what the file holds (default: detected from its content)",
    )
    add = parser.add_argument_group("forecasts").add_argument
    add(
        "--start",
        metavar="T",
        help="the start of the forecast's period, in place of any that the file states",
    )
    add("--end", metavar="T", help="the end of the forecast's period")
    add(
        "--window",
        metavar="LENGTH",
        help="the length of the windows, for a table of probabilities or alarms",
    )
    add(
        "--min-magnitude",
        type=float,
        metavar="M",
        help="the smallest target magnitude, for a table of probabilities or alarms",
    )
    add("--rate-floor", type=float, metavar="X", help="raise a grid's negative rates to X")
    add("--region", help="the cells of a catalog forecast: a region's name, or a file")
    add(
        "--magnitudes",
        nargs=3,
        type=float,
        metavar=("FIRST", "LAST", "WIDTH"),
        help="the magnitude bins of a catalog forecast",
    )
    add(
        "--n-cat",
        type=int,
        metavar="N",
        help="the number of catalogs in a catalog forecast, empty ones included",
    )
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
        "--out",
        default="demo-results",
        metavar="DIR",
        help="the folder for the results (default: demo-results)",
    )
    _add_run_options(demo)
    commands.add_parser("list", help="list the evaluations")
    for name, command in commands.choices.items():
        # The demo and a redrawn report speak of the options of evaluate.
        command.set_defaults(
            parser=commands.choices["evaluate"] if name in ("demo", "report") else command
        )
    return parser
