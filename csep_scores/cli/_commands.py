"""What each command does. Each returns the exit status."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from csep_scores import registry
from csep_scores._core.errors import InputError
from csep_scores._core.files import default_name
from csep_scores.cli._reading import (
    magnitude_edges,
    read_catalog,
    read_region,
    take_reading_options,
)
from csep_scores.cli._running import run_and_print


def _named(arguments: list[str]) -> dict[str, str]:
    models: dict[str, str] = {}
    for argument in arguments:
        name, path = default_name(argument), argument
        if "=" in argument and not os.path.exists(argument):
            cuts = [index for index, letter in enumerate(argument) if letter == "="]
            cut = next((i for i in cuts if os.path.exists(argument[i + 1 :])), cuts[-1])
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


def evaluate(
    models: list[str], catalog: str, magnitudes: Any, scheduler: str | None, **options: Any
) -> int:
    reading = take_reading_options(options)
    named = _named(models)
    edges = None if magnitudes is None else magnitude_edges(*magnitudes)
    notes: list[str] = []
    observed = read_catalog(catalog, reading["catalog"], notes)
    if options["earlier_catalog"] is not None:
        earlier = options["earlier_catalog"]
        options["earlier_catalog"] = read_catalog(earlier, reading["catalog"], notes)
    options["region"] = read_region(options["region"], reading["region"], notes)
    options["options"] = dict(options["options"] or ())
    options["read_options"] = reading["forecast"]
    if options["benchmark"] not in named:
        by_path = {path: name for name, path in named.items()}
        options["benchmark"] = by_path.get(options["benchmark"], options["benchmark"])
    options |= {"catalog_file": catalog, "reading_notes": notes}
    with _dask_client(scheduler) as client:
        return run_and_print(named, observed, magnitudes=edges, executor=client, **options)


def list_evaluations() -> int:
    entries, kind = registry.evaluations(), None
    width = max(len(entry.name) for entry in entries)
    for entry in entries:
        if entry.kind != kind:
            print(entry.kind if kind is None else f"\n{entry.kind}")
        kind, types = entry.kind, ", ".join(t for t in entry.forecast_types if t != "mixture")
        print(f"  {entry.name:<{width}}  {types:<16}  {entry.summary}")
    return 0
