"""From the models that a user names to one source per model and window."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from csep_scores._core.errors import InputError, StatedPeriodError, warn
from csep_scores._core.files import StrPath
from csep_scores._core.forecasts import (
    Forecast,
    grid_of,
    type_of,
)
from csep_scores._core.grid import Grid, check_same_bins
from csep_scores._core.periods import Period
from csep_scores._core.series import Forecasts, ForecastSeries
from csep_scores.experiment._folders import window_files
from csep_scores.experiment._sources import FileSource, ObjectSource, Reader, Source
from csep_scores.experiment._targets import Targets
from csep_scores.experiment.settings import Settings, default_name

_IN_PYTHON = "given in Python"
GivenModel = StrPath | Forecasts
GivenModels = GivenModel | Sequence[GivenModel] | Mapping[str, GivenModel]


@dataclass(eq=False)
class Model:
    """One model of an experiment.

    Attributes:
        origin: Where it came from, in words.
        sources: By window, in time order once the windows are arranged.
        is_series: Whether it brings its own windows, and is not one long forecast.
        sample: Its first forecast that can be read, or its only one.
        whole: One long forecast before it was split, with its period.
        testable: False once the tests of that whole forecast have failed to run.
    """

    name: str
    origin: str
    sources: dict[Period, Source]
    targets: Targets
    is_series: bool = False
    sample: Forecast = None
    whole: tuple[Period, Source] | None = None
    testable: bool = True

    @property
    def forecast_type(self) -> str:
        return type_of(self.sample)

    @cached_property
    def grid(self) -> Grid:
        return grid_of(self.targets.apply(self.sample))

    def reader(self, period: Period) -> Reader:
        source = self.whole[1] if self.whole and period == self.whole[0] else self.sources[period]
        return Reader(self.name, period, source, self.targets, self.grid)

    def _series_of(self, periods: list[Period], *, cut_from_one: bool) -> ForecastSeries:
        series = ForecastSeries(
            self.name, periods, lambda i: self.reader(periods[i]).read(), cut_from_one=cut_from_one
        )
        series.grid, series.forecast_type = self.grid, self.forecast_type
        return series

    @cached_property
    def series(self) -> ForecastSeries:
        return self._series_of(list(self.sources), cut_from_one=not self.is_series)

    @property
    def unsplit(self) -> ForecastSeries:
        """The long forecast in one window, if it was split; else the series."""
        if self.whole is None:
            return self.series
        return self._series_of([self.whole[0]], cut_from_one=True)

    def drop(self, period: Period) -> None:
        """Go on without a window that cannot be evaluated."""
        if self.whole and period == self.whole[0]:
            self.testable = False
        self.sources.pop(period, None)
        vars(self).pop("series", None)


def _default_name(model: GivenModel) -> str:
    if isinstance(model, str | os.PathLike):
        return default_name(model)
    return ForecastSeries.of(model).label("forecast")


def _by_name(models: GivenModels) -> dict[str, GivenModel]:
    if isinstance(models, Mapping):
        pairs = [(str(name), model) for name, model in models.items()]
    elif isinstance(models, list | tuple):
        pairs = [(_default_name(model), model) for model in models]
    else:
        pairs = [(_default_name(models), models)]
    names = [name for name, _ in pairs]
    if not names:
        raise InputError("there is no model to evaluate")
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two models are called {repeated[0]!r}; name them, as in NAME=PATH")
    return dict(pairs)


def _from_objects(name: str, forecasts: Forecasts, settings: Settings) -> Model:
    series = ForecastSeries.of(forecasts)
    periods, many = series.periods, len(series) > 1
    if many and (len(set(periods)) < len(periods) or not all(p.length for p in periods)):
        raise InputError(f"each forecast of {name} needs a start and an end time of its own")
    sources: dict[Period, Source] = dict(zip(periods, map(ObjectSource.of, series), strict=True))
    return Model(name, _IN_PYTHON, sources, settings.targets, is_series=many)


def _from_path(name: str, given: StrPath, settings: Settings) -> Model:
    path, options = Path(given).absolute(), settings.reading.options()
    if not path.exists():
        raise InputError(f"{given}: no such file or folder")
    files = window_files(Path(given)) if path.is_dir() else {Period(): path}
    sources: dict[Period, Source] = {p: FileSource(f.absolute(), options) for p, f in files.items()}
    return Model(name, str(given), sources, settings.targets, is_series=path.is_dir())


def _load(model: Model, source: Source, period: Period, given: Period) -> Forecast:
    try:
        return source.load(model.name, period)
    except StatedPeriodError:
        if given.length is None:
            raise
        return source.load(model.name, given)


def _sample(model: Model, given: Period, failures: list[str]) -> Forecast | None:
    """The first forecast that can be read. The tasks report the windows that cannot."""
    errors = []
    for period, source in model.sources.items():
        try:
            return _load(model, source, period, given)
        except (InputError, OSError) as error:
            errors.append(str(error))
    failures += [f"{model.name}: {error}" for error in errors]
    return None


def _lend_region(models: list[Model], settings: Settings, failures: list[str]) -> None:
    """A catalog forecast's file states no region, so it takes that of a gridded model."""
    options = settings.reading.options()
    donor = next((model for model in models if model.forecast_type != "catalog"), None)
    if donor is None or options["region"] is not None:
        return
    source = next(iter(donor.sources.values()))
    # A path is cheaper than a region to send to a worker, but is read without the file's options.
    read_plainly = not any(value is not None for key, value in options.items() if key != "n_cat")
    region = source.path if isinstance(source, FileSource) and read_plainly else donor.sample.region
    magnitudes = options["magnitudes"] or grid_of(donor.sample).magnitudes.tolist()
    lent = {**options, "region": region, "magnitudes": magnitudes}
    for model in models:
        if model.sample.region is None:
            model.sources = {
                period: replace(each, options=lent) if isinstance(each, FileSource) else each
                for period, each in model.sources.items()
            }
            model.sample = _sample(model, settings.timing.period, failures)


def open_models(given: GivenModels, settings: Settings, failures: list[str]) -> list[Model]:
    """The models of which something can be read, each with its sources and its sample."""
    models = [
        _from_path(name, model, settings)
        if isinstance(model, str | os.PathLike)
        else _from_objects(name, model, settings)
        for name, model in _by_name(given).items()
    ]
    for model in models:
        model.sample = _sample(model, settings.timing.period, failures)
    models = [model for model in models if model.sample is not None]
    if not models:
        raise InputError(failures[0])
    _lend_region(models, settings, failures)
    return models


def check_same_grid(models: list[Model]) -> None:
    first, *others = models
    for model in others:
        check_same_bins(first.grid, model.grid, (first.name, model.name))
    if missing := first.grid.lacks("space-magnitude"):
        warn(f"the forecasts have no {missing}, so less is run: give region= and magnitudes=")
