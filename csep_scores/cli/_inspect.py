"""`csep-scores inspect`: show how a file is read."""

import argparse
from typing import Any

from csep_scores._core.errors import InputError, printable
from csep_scores.cli._reading import (
    add_reading_flags,
    magnitude_edges,
    read_region,
    reading_a,
    take_reading_options,
)


def add_inspect(parser: argparse.ArgumentParser) -> None:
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
    add("--region", help="the cells of a catalog forecast: a name or a file")
    add("--magnitudes", nargs=3, type=float, metavar=("FIRST", "LAST", "WIDTH"), help="its bins")
    add("--n-cat", type=int, metavar="N", help="its catalogs, empty ones included")
    add_reading_flags(parser)


def inspect(file: str, kind: str | None, **flags: Any) -> int:
    from csep_scores import io

    reading = take_reading_options(flags)
    options = {"start_time": flags["start"], "end_time": flags["end"], "n_cat": flags["n_cat"]}
    if flags["magnitudes"]:
        options["magnitudes"] = magnitude_edges(*flags["magnitudes"])
    if flags["region"] is not None:
        options["region"] = read_region(flags["region"], reading.pop("region"))
    options = {name: value for name, value in options.items() if value is not None}
    for own in reading.values():
        for name, value in own.items():
            if options.setdefault(name, value) != value:
                raise InputError(f"two flags give different values for {name}; keep one")
    with reading_a("catalog"):
        facts = io.describe_file(file, kind=kind, **options)
    width = max(map(len, facts))
    for heading, text in {"file": file, **facts}.items():
        print(f"{heading:<{width}}  {printable(text)}")
    return 0
