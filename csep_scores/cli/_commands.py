"""What each command does. Each returns the exit status."""

import os
import sys
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from csep_scores import datasets, io, registry
from csep_scores._core.errors import InputError, collected_warnings, printable
from csep_scores._core.files import as_path, default_name
from csep_scores._core.wording import keyword, naming_flags
from csep_scores._settings.declaration import declared
from csep_scores._settings.experiment import Settings
from csep_scores._tables.frames import FrameTable
from csep_scores._tables.kinds import Reading
from csep_scores.cli._config import read_config, with_defaults
from csep_scores.cli._messages import flags_for, say
from csep_scores.cli._reading import (
    FlagValues,
    edges_of_flag,
    read_catalog,
    read_region,
    reading_a,
    take_reading_options,
)
from csep_scores.cli._running import (
    draw,
    present,
    reword_in_flags,
    run_and_print,
    take_output_flags,
)
from csep_scores.comparisons import rank_scores
from csep_scores.experiment import load_results
from csep_scores.experiment.config import config_of_flags
from csep_scores.experiment.folder import claimed, one_run
from csep_scores.experiment.score_tables import as_experiment, check_folder, write_ranking
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.experiment.submission import check_submission
from csep_scores.io.models import WHOLE_MODELS, kind_of
from csep_scores.io.score_tables import (
    PARTS,
    Choices,
    names_of_files,
    open_scores,
    tables_by_model,
    take_labels,
)
from csep_scores.io.stored import archive_names
from csep_scores.results import RankingResult


def _named(arguments: list[str], defaults: Iterable[str]) -> dict[str, str]:
    models: dict[str, str] = {}
    for argument, default in zip(arguments, defaults, strict=True):
        name, path = default, argument
        if "=" in argument and not os.path.exists(argument):
            cuts = [index for index, letter in enumerate(argument) if letter == "="]
            cut = next((i for i in cuts if as_path(argument[i + 1 :]).exists()), cuts[-1])
            name, path = argument[:cut], argument[cut + 1 :]
        if name in models:
            raise InputError(f"two models are called {name!r}; name them, as in NAME={path}")
        models[name] = path
    return models


@contextmanager
def _dask_client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: install csep_scores with its extra 'dask'"
        ) from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        yield client


def _models_of(given: list[str] | dict[str, str]) -> dict[str, str]:
    return given if isinstance(given, dict) else _named(given, map(default_name, given))


def evaluate(models: list[str] | dict[str, str], config: str | None, **options: Any) -> int:
    """`config` has been read by now."""
    named = _models_of(models)
    if options["benchmark"] not in named:
        by_path = {path: name for name, path in named.items()}
        options["benchmark"] = by_path.get(options["benchmark"], options["benchmark"])
    options["options"] = dict(options["options"] or ())
    options["config"] = config_of_flags(options | {"models": named})
    catalog, magnitudes, scheduler = map(options.pop, ("catalog", "magnitudes", "scheduler"))
    if scheduler is not None and options["workers"] is not None:
        raise InputError("--workers is not allowed with --scheduler, whose cluster has its own")
    reading = take_reading_options(options)
    edges = None if magnitudes is None else edges_of_flag(*magnitudes)
    notes: list[str] = []
    options["files"] = {"catalog": catalog} | {
        key: options[key] for key in ("earlier_catalog", "region") if options[key]
    }
    observed = read_catalog(catalog, reading["catalog"], notes)
    if options["earlier_catalog"] is not None:
        earlier = options["earlier_catalog"]
        options["earlier_catalog"] = read_catalog(earlier, reading["catalog"], notes)
    # Only the notes on a region's options need this look at the files.
    kinds = (kind_of(path, reading["forecast"]) for path in named.values())
    by_cell = bool(reading["region"]) and any(kind in WHOLE_MODELS[1:] for kind in kinds)
    options["region"] = read_region(options["region"], reading["region"], notes, by_cell=by_cell)
    options |= {"read_options": reading["forecast"], "reading_notes": notes}
    with _dask_client(scheduler) as client:
        return run_and_print(named, observed, magnitudes=edges, executor=client, **options)


def list_evaluations() -> int:
    entries, kind = registry.evaluations(), None
    width = max(len(entry.name) for entry in entries)
    listed = [", ".join(t for t in e.forecast_types if t != "mixture") for e in entries]
    for entry, types in zip(entries, listed, strict=True):
        if entry.kind != kind:
            print(entry.kind if kind is None else f"\n{entry.kind}")
        kind = entry.kind
        print(f"  {entry.name:<{width}}  {types:<{max(map(len, listed))}}  {entry.summary}")
    return 0


_ABOUT_THE_DEMO = (
    "Does a generic ETAS model forecast the week after the 2019 Ridgecrest earthquake better than "
    "long-term forecasts do? The ETAS forecast is 1,000 catalogs, simulated each day from the "
    "real events before that day, with default parameters that were not fitted to this week. The "
    "others are the two five-year forecasts of Helmstetter et al. (2007), with and without "
    "aftershocks, extended down to magnitude 2.95; and a uniform forecast. This is one sequence, "
    "chosen after the fact: it cannot show how the models do in other sequences or in quiet times."
)


def demo(*, seed: int, **options: Any) -> int:
    if options["verbose"]:
        print(textwrap.fill(_ABOUT_THE_DEMO, 100), end="\n\n", file=sys.stderr)
    return run_and_print(
        datasets.ridgecrest_forecasts(seed=seed),
        datasets.ridgecrest(mainshocks=True),
        benchmark="Helmstetter aftershock",
        # The network missed small events in the first hours after the mainshock.
        completeness="helmstetter",
        mainshock_magnitude=6.0,
        seed=seed,
        about=_ABOUT_THE_DEMO,
        **options,
    )


def _rankings(
    tables: list[str] | dict[str, str], reading: Reading, options: FlagValues
) -> dict[str, RankingResult]:
    """The ranking under "", and those of the likelihoods' parts if each model's file has them."""
    named = {key: options[key] for key in ("time", "model", "value", "models")}
    choices = Choices(**named, reading=reading)
    scores: FrameTable | dict[str, FrameTable]
    if options["sequences"] is not None and len(tables) == 1:
        (path,) = tables.values() if isinstance(tables, dict) else tables
        scores, labels = take_labels(open_scores(path, choices), options["sequences"])
        options = options | {"sequences": labels}
    else:
        scores = tables_by_model(tables, choices)
    options = options | {"swap_latlon": reading.swap_latlon}
    rankings = {"": rank_scores(scores, **options)}
    frames = [table.frame for table in scores.values()] if isinstance(scores, dict) else []
    for column, part in PARTS.items() if frames else ():
        has_part = all(column in frame and (frame[column] != "").any() for frame in frames)
        if has_part and options["value"] is None and part != "total":
            rankings[part] = rank_scores(scores, **options | {"value": column})
    return rankings


def rank(
    table: str,
    more_tables: list[str],
    *,
    command_line: str,
    out: str,
    benchmark: str | None,
    report: bool,
    **options: Any,
) -> int:
    paths, output = [table, *more_tables], take_output_flags(options)
    named, said = _named(paths, names_of_files(paths)), list[str]()
    table = ", ".join(named.values())
    catalog, inputs = options["catalog"], [*named.values(), options["catalog"], options["events"]]
    reading = take_reading_options(options, ("catalog", "scores"))
    idle = reading["catalog"].keys() - {"day_first", "encoding"}
    if idle and catalog is None and options["events"] is None:
        remedy = f"; the table takes {flags_for('scores')[min(idle)][0]}"
        raise InputError(
            f"{flags_for('catalog')[min(idle)][0]} is for --catalog or --events"
            + remedy * (min(idle) in ("columns", "swap_latlon"))
        )
    for key in "catalog", "events":
        if options[key] is not None:
            options[key] = read_catalog(options[key], reading["catalog"], said)
    if catalog is not None and options["sequences"] is not None:
        raise InputError(
            "--sequences is for a table with a row per event, and --catalog for one with a row "
            "per window; give only one of them"
        )
    with collected_warnings() as caught, naming_flags(flags_for("scores")):
        given = paths if [table] == paths else named
        rankings = _rankings(given, Reading(**reading["scores"]), options)
        results = as_experiment(rankings.pop(""), table, benchmark)
        results.parts |= rankings
    results.notes = [*said, *results.notes, *dict.fromkeys(map(str, caught))]
    if catalog is not None:
        results.settings["catalog"] = catalog
    results.settings["command"] = command_line
    with claimed(out, inputs) as folder, folder.replacing() as new:
        check_folder(folder.path)
        results.notes += folder.notes
        write_ranking(results, new)
        reword_in_flags(results)
        draw(results, new, output, report=report)
    written = ["ranking.csv", "pairs.csv", "results/ranking.json"]
    present(results, out, written, output, report=report, said=tuple(said))
    return 0


def _keep_original(folder: Path) -> None:
    """Keep the old report of a folder without an index, since only it has the maps and notes."""
    page, kept = folder / "report.html", folder / "report-original.html"
    redrawn = page.is_file() and b'<nav aria-label="Contents">' in page.read_bytes()
    if page.is_file() and not (redrawn or kept.exists() or (folder / "experiment.json").exists()):
        page.rename(kept)
        say(f"note: the old report has maps that cannot be redrawn, and is kept as {kept.name}")


def report(folder: str, **options: object) -> int:
    output = take_output_flags(options)
    with ExitStack() as stack:
        # Only a folder that holds results gets a lock.
        with one_run(as_path(folder)):
            results = load_results(folder)
            claim = stack.enter_context(claimed(folder))
        _keep_original(claim.path)
        if results.settings.get("command"):
            reword_in_flags(results)
        with claim.replacing(keep_others=True) as new:
            draw(results, new, output, report=True)
    present(results, folder, [], output, report=True)
    return 0


def _inspect_submission(path: str, config: str | None, flags: FlagValues) -> int:
    given = {
        name: value for name, value in flags.items() if value is not None and value is not False
    }
    values = with_defaults((read_config(config) if config else {}) | given)
    others, reading = _models_of(values.get("models") or []), take_reading_options(values)
    values |= {"out": "", "options": None, "read_options": reading["forecast"], "verbose": False}
    values["magnitudes"] = values["magnitudes"] and edges_of_flag(*values["magnitudes"])
    values["region"] = read_region(values["region"], reading["region"], by_cell=True)
    settings = ExperimentSettings(
        **{name: values[name] for name in declared(Settings) if name in values}
    )
    if not as_path(path).exists():
        raise InputError(f"{path}: no such file or folder")
    found = check_submission(path, others, settings)
    verdict = "it cannot be evaluated in full" if found.faults else "it can be evaluated"
    rows = [("model", path), *found.facts.items(), *(("fault", each) for each in found.faults)]
    _print_rows([*rows, *(("note", each) for each in found.notes), ("result", verdict)])
    return 1 if found.faults else 0


def _print_rows(rows: list[tuple[str, str]]) -> None:
    width = max(len(heading) for heading, _ in rows)
    for heading, text in rows:
        print(f"{heading:<{width}}  {printable(text)}")


def inspect(file: str, kind: str | None, config: str | None, **flags: Any) -> int:
    as_forecast = {
        "format": flags["forecast_format"] or flags["format"],
        "encoding": flags["encoding"],
    }
    is_archive = (
        as_path(file).is_dir() or archive_names(as_path(file), flags["pattern"]) is not None
    )
    if config or (is_archive and not kind_of(file, as_forecast)):
        return _inspect_submission(file, config, flags)
    if given := [name for name in ("step", "pattern", "as_of") if flags[name] is not None]:
        raise InputError(f"{keyword(given[0])} is for a folder of gridded or catalog forecasts")
    reading = take_reading_options(flags)
    options = {"start_time": flags["start"], "end_time": flags["end"], "n_cat": flags["n_cat"]}
    options["rate_floor"] = flags["rate_floor"]
    if kind_of(file, reading["catalog"] | reading["forecast"]):
        options |= {key: flags[key] for key in ("window", "min_magnitude")}
    elif flags["window"] or flags["min_magnitude"] is not None:
        raise InputError("--window and --min-magnitude are for a table of probabilities or alarms")
    if flags["magnitudes"]:
        options["magnitudes"] = edges_of_flag(*flags["magnitudes"])
    if flags["region"] is not None:
        options["region"] = read_region(flags["region"], reading.pop("region"))
    options = {name: value for name, value in options.items() if value is not None}
    for own in reading.values():
        for name, value in own.items():
            if options.setdefault(name, value) != value:
                raise InputError(f"two flags give different values for {name}; keep one")
    with reading_a("forecast" if kind_of(file, options) else "catalog"):
        facts = io.describe_file(file, kind=kind, **options)
    _print_rows([("file", file), *facts.items()])
    return 0
