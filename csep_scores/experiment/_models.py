"""From the models that a user names to one source per model and window."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from csep_scores._core.derived import cut_to_periods
from csep_scores._core.door import as_list
from csep_scores._core.errors import InputError, warn
from csep_scores._core.forecasts import (
    Forecast,
    grid_of,
    label,
    type_of,
    with_period,
)
from csep_scores._core.grid import Grid, check_same_bins
from csep_scores._core.periods import Period, span, split_period, to_epoch, to_offset
from csep_scores.experiment._folders import expected_windows, window_files
from csep_scores.experiment._sources import Cuts, FileSource, ObjectSource, Source

_IN_PYTHON = "given in Python"
Duration = str | timedelta | None


@dataclass(eq=False)
class Model:
    """`sample` is its first forecast, or its only one; `whole` is the latter, if it was split."""

    name: str
    origin: str
    sources: dict[Period, Source] = field(default_factory=dict)
    is_series: bool = False
    sample: Any = None
    whole: ObjectSource | None = None


def _by_name(models: Any) -> dict[str, Any]:
    if isinstance(models, Mapping):
        pairs = [(str(name), model) for name, model in models.items()]
    else:
        listed = (
            models if isinstance(models, Sequence) and not isinstance(models, str) else [models]
        )
        pairs = [(_default_name(model), model) for model in listed]
    names = [name for name, _ in pairs]
    if not names:
        raise InputError("there is no model to evaluate")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two models are called {repeated[0]!r}; name them, as in NAME=PATH")
    return dict(pairs)


def default_name(path: str | os.PathLike[str]) -> str:
    path = Path(os.path.abspath(path))
    endings = r"(\.(dat|csv|txt|xml|h5|hdf5|bin))?(\.gz)?$"
    return path.name if path.is_dir() else re.sub(endings, "", path.name, flags=re.I) or path.name


def _default_name(model: Any) -> str:
    is_path = isinstance(model, str | os.PathLike)
    return default_name(model) if is_path else label(as_list(model)[0], "forecast")


def _sample(model: Model, failures: list[str]) -> Any:
    """The first forecast that can be read. The tasks report the windows that cannot."""
    errors = []
    for period, source in model.sources.items():
        try:
            return source.load(model.name, period)
        except (InputError, OSError) as error:
            errors.append(str(error))
    failures += [f"{model.name}: {error}" for error in errors]
    return None


def open_models(models: Any, reading: dict[str, Any], failures: list[str]) -> list[Model]:
    """Each model with its sources. A catalog forecast with no region takes a gridded one's."""
    opened = []
    for name, given in _by_name(models).items():
        if not isinstance(given, str | os.PathLike):
            sources: dict[Period, Source] = {
                Period.of(f): ObjectSource.of(f) for f in as_list(given)
            }
            if len(as_list(given)) > 1 and (
                len(sources) < len(given) or not all(p.length for p in sources)
            ):
                raise InputError(
                    f"each forecast of {name} needs a start and an end time of its own"
                )
            opened.append(Model(name, _IN_PYTHON, sources, len(sources) > 1))
        elif Path(given).is_dir():
            files = window_files(Path(given))
            sources = {p: FileSource(path.absolute(), reading) for p, path in files.items()}
            opened.append(Model(name, str(given), sources, True))
        elif Path(given).exists():
            opened.append(
                Model(name, str(given), {Period(): FileSource(Path(given).absolute(), reading)})
            )
        else:
            raise InputError(f"{given}: no such file or folder")
    for model in opened:
        model.sample = _sample(model, failures)
    opened = [model for model in opened if model.sample is not None]
    if not opened:
        raise InputError(failures[0])
    donor = next((model for model in opened if type_of(model.sample) != "catalog"), None)
    if donor and reading.get("region") is None:
        source = next(iter(donor.sources.values()))
        region = source.path if isinstance(source, FileSource) else donor.sample.region
        magnitudes = reading.get("magnitudes") or grid_of(donor.sample).magnitudes.tolist()
        for model in opened:
            if model.sample.region is None and model.origin != _IN_PYTHON:
                options = {**reading, "region": region, "magnitudes": magnitudes}
                model.sources = {p: replace(s, options=options) for p, s in model.sources.items()}  # type: ignore[arg-type]
                model.sample = _sample(model, failures)
    return opened


def shared_grid(models: list[Model], cuts: Cuts) -> Grid:
    first, *others = (grid_of(cuts.apply(model.sample)) for model in models)
    for model, grid in zip(models[1:], others, strict=True):
        check_same_bins(first, grid, (models[0].name, model.name))
    return first


def _cut(
    forecast: Forecast, whole: Period, periods: list[Period], forecast_period: Duration
) -> list[Forecast]:
    """One long forecast in each of these periods of the whole experiment."""
    own, start = Period.of(forecast), whole.datetimes[0]
    beyond = own.limits[0] > whole.limits[0] or own.limits[1] < whole.limits[1]
    if type_of(forecast) == "catalog":
        if beyond:
            raise InputError(f"{forecast.name} is for {own}, which does not cover {whole}")
        return cut_to_periods(forecast, periods)
    if start is None or whole.end is None:
        if forecast_period is not None:
            raise InputError("forecast_period= needs start= and end=, to scale the rates to")
        return [with_period(forecast, whole)]
    if forecast_period is not None:
        own = Period(whole.start, to_epoch(start + to_offset(forecast_period)))
    elif own.length is None:
        own = whole
        warn(f"the rates of {forecast.name} are taken to be for {whole}; see forecast_period=")
    elif beyond:
        warn(f"{forecast.name} is for {own}; its rate per day is taken to hold for {whole}")
    return cut_to_periods(with_period(forecast, own), periods)


def arrange_windows(
    models: list[Model], whole: Period, window: Duration, step: Duration, forecast_period: Duration
) -> list[Period]:
    """The experiment's windows. Models of one long forecast are cut to them."""
    single = [model for model in models if not model.is_series]
    series = [model for model in models if model.is_series]
    if series:
        if window is not None:
            raise InputError(f"window= is not needed: {series[0].name} brings its own windows")
        windows = expected_windows((p for m in series for p in m.sources), whole, step)
        whole = span(windows)
    else:
        ends = []
        for side, given in enumerate(whole):
            stated = {Period.of(model.sample)[side] for model in models} - {None}
            if given is None and len(stated) > 1:
                periods = ", ".join(f"{m.name} for {Period.of(m.sample)}" for m in models)
                raise InputError(f"the forecasts' periods differ ({periods}); give start= and end=")
            ends.append(next(iter(stated), None) if given is None else given)
        whole = Period.between(*Period(*ends).datetimes)
        if window is None and step is not None:
            raise InputError("step= needs window=")
        if window is not None and whole.length is None:
            raise InputError("window= needs start= and end=")
        windows = [whole] if window is None else split_period(whole, window, step)
    tested_whole = not series and len(windows) > 1
    for model in single:
        pieces = _cut(model.sample, whole, windows + [whole] * tested_whole, forecast_period)
        sources = [ObjectSource.of(piece) for piece in pieces]
        model.whole = sources.pop() if tested_whole else None
        model.sources = dict(zip(windows, sources, strict=True))
    return windows
