"""From the models that a user names to one source per model and window."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from numbers import Real

import numpy as np

from csep_scores._core.errors import InputError, StatedPeriodError, warn
from csep_scores._core.files import StrPath, as_path, default_name
from csep_scores._core.grid import Grid
from csep_scores._core.memory import require_memory
from csep_scores._core.periods import Period, are_timed
from csep_scores._core.statements import EXPECTED_COUNTS, OWN_CATALOGS, POISSON_BRANCHES
from csep_scores._core.wording import counted, joined, keyword
from csep_scores._forecasts.gridded import dispersion_of
from csep_scores._forecasts.protocol import Forecast, grid_of, type_of
from csep_scores._forecasts.series import Forecasts, ForecastSeries, WindowSource
from csep_scores.data.targets import Targets
from csep_scores.experiment._model_files import GivenModel, ReadModel
from csep_scores.experiment._sources import ObjectSource, Reader, Rebinning, SeriesSource
from csep_scores.experiment.settings import ExperimentSettings
from csep_scores.io.stored import StoredFile, archive_names, stored_windows

_IN_PYTHON = "given in Python"
GivenModels = GivenModel | Sequence[GivenModel] | Mapping[str, GivenModel]


@dataclass(eq=False)
class Model:
    """One model of an experiment.

    Attributes:
        origin: Where it came from, in words.
        sources: By window, in time order once the windows are arranged.
        is_series: Whether it brings its own windows, and is not one long forecast.
        made_once: Whether it is one long forecast, or windows that were cut from one.
        sample: Its first forecast that can be read, or its only one, on the experiment's bins.
        rebinning: What brings its other windows to those bins.
        whole: One long forecast before it was split, with its period.
        tiling: As of a `ForecastSeries`.
        testable: False once the tests of that whole forecast have failed to run.
        unreadable: The windows whose files were tried in vain.
        cut_off: The `by_stage` of one long catalog forecast, when it was cut to its windows.
        listed: The windows of its table, for this model or any other; None if it is no table.
        pending: The windows that it has, and that cannot yet be evaluated.
        stand_ins: The windows that it lacks, each with the model whose forecast takes its place.
        no_stand_in: The windows in which such a forecast has failed.
    """

    name: str
    origin: str
    sources: dict[Period, WindowSource]
    targets: Targets
    is_series: bool = False
    made_once: bool = True
    sample: Forecast = None
    rebinning: Rebinning | None = None
    whole: tuple[Period, WindowSource] | None = None
    tiling: set[Period] | None = None
    scale: float = 1.0
    testable: bool = True
    unreadable: set[Period] = field(default_factory=set)
    cut_off: np.ndarray | None = None
    listed: set[Period] | None = None
    pending: list[Period] = field(default_factory=list)
    stand_ins: dict[Period, "Model"] = field(default_factory=dict)
    no_stand_in: set[Period] = field(default_factory=set)

    @property
    def forecast_type(self) -> str:
        return type_of(self.sample).name

    @property
    def states(self) -> set[str]:
        return type_of(self.sample).states

    @cached_property
    def grid(self) -> Grid:
        return self.targets.limited_grid(self.sample)

    @property
    def tiles_its_span(self) -> bool:
        """Whether it has several windows, with neither a gap nor an overlap."""
        touching = [early.end == late.start for early, late in pairwise(self.sources)]
        return bool(touching) and all(touching)

    def reader(self, period: Period) -> Reader:
        if period in self.stand_ins:
            return replace(self.stand_ins[period].reader(period), name=self.name)
        source = self.whole[1] if self.whole and period == self.whole[0] else self.sources[period]
        targets = self.targets.during(period, self.grid)
        return Reader(self.name, period, source, self.rebinning, targets, self.grid, self.scale)

    def _series_of(self, periods: list[Period], *, cut_from_one: bool) -> ForecastSeries:
        # Several conclusions may need the same window, such as the only one.
        read = lru_cache(1)(lambda index: self.reader(periods[index]).read())
        series = ForecastSeries(self.name, periods, read, cut_from_one=cut_from_one)
        series.grid, series.forecast_type = self.grid, self.forecast_type
        series.tiling, series.is_dispersed = self.tiling, dispersion_of(self.sample) is not None
        return series

    @cached_property
    def series(self) -> ForecastSeries:
        """As it is scored, with any stand-ins."""
        if not self.stand_ins:
            return self._series_of(list(self.sources), cut_from_one=self.made_once)
        return self._series_of(sorted([*self.sources, *self.stand_ins]), cut_from_one=False)

    @property
    def own_series(self) -> ForecastSeries:
        """As it is tested."""
        if not self.stand_ins:
            return self.series
        return self._series_of(list(self.sources), cut_from_one=self.made_once)

    def take_stand_ins(self, stand_ins: dict[Period, "Model"]) -> None:
        if stand_ins != self.stand_ins:
            self.stand_ins = stand_ins
            vars(self).pop("series", None)

    @property
    def unsplit(self) -> ForecastSeries:
        """The long forecast in one window, if it was split; else its own series."""
        if self.whole is None:
            return self.own_series
        return self._series_of([self.whole[0]], cut_from_one=True)

    def as_issued(self) -> Forecasts:
        """One forecast or one for each window, before the experiment's limits are applied."""
        if self.made_once:
            return self.sample
        return ForecastSeries.from_sources(self.name, self.sources)

    def drop(self, period: Period) -> None:
        """Go on without a window that cannot be evaluated."""
        if self.whole and period == self.whole[0]:
            self.testable = False
        if self.stand_ins.pop(period, None):
            self.no_stand_in.add(period)
        elif self.sources.pop(period, None) is not None:
            self.unreadable.add(period)
        vars(self).pop("series", None)


def _default_name(model: GivenModel) -> str:
    if isinstance(model, str | os.PathLike):
        return default_name(model)
    return ForecastSeries.of(model).label("forecast")


def by_name(models: GivenModels) -> dict[str, GivenModel]:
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


def origin_of(forecasts: GivenModel) -> str:
    return forecasts.origin if isinstance(forecasts, ReadModel) else _IN_PYTHON


def _stored(source: WindowSource, settings: ExperimentSettings) -> WindowSource:
    """The options that a sequence was opened with come before the experiment's."""
    if not isinstance(source, StoredFile):
        return source
    return replace(source, options=settings.file_options() | source.options)


def _from_objects(
    name: str, forecasts: Forecasts, settings: ExperimentSettings, targets: Targets
) -> Model:
    series = ForecastSeries.of(forecasts)
    periods, many = series.periods, len(series) > 1
    if many and not are_timed(periods):
        raise InputError(f"each forecast of {name} needs a start and an end time of its own")
    made_once = series.cut_from_one or not many
    if isinstance(forecasts, Sequence) and periods[0].length:
        # A list of one window is like a folder of one, unless the options cut or scale it.
        is_as_given = settings.window is None and settings.of_model("forecast_period", name) is None
        many |= is_as_given and settings.period.covers(periods[0])
    listed: list[WindowSource]
    if series.sources is not None:
        listed, many = [_stored(source, settings) for source in series.sources], True
        made_once = series.cut_from_one
    elif series is forecasts:
        listed = [SeriesSource(series, index) for index in range(len(series))]
    else:
        listed = [*ObjectSource.each(series)]
    sources = dict(zip(periods, listed, strict=True))
    model = Model(name, origin_of(forecasts), sources, targets, is_series=many, made_once=made_once)
    if isinstance(forecasts, ReadModel):
        model.unreadable = set(forecasts.beside.unreadable)
        if not as_path(forecasts.origin).is_dir():
            model.listed = {Period.of(f) for own in forecasts.beside.by_name.values() for f in own}
    return model


def _from_path(name: str, given: StrPath, settings: ExperimentSettings, targets: Targets) -> Model:
    path, options, pattern = as_path(given), settings.file_options(), settings.pattern
    if not path.exists():
        raise InputError(f"{given}: no such file or folder")
    names = archive_names(path, pattern)
    if names is None and not path.is_dir():
        return Model(name, str(given), {Period(): StoredFile(path.absolute(), options)}, targets)
    sources = stored_windows(path, options, pattern, settings.window, names, settings.start)
    return Model(name, str(given), sources, targets, is_series=True, made_once=False)


def _load(model: Model, source: WindowSource, period: Period, given: Period) -> Forecast:
    try:
        return source.load(model.name, period)
    except StatedPeriodError:
        if given.length is None:
            raise
        return source.load(model.name, given)


def _sample(model: Model, given: Period, failures: list[str]) -> Forecast | None:
    """The first forecast that can be read. Those before it are failures."""
    # An archive may have had other bins before the period that is asked for.
    asked = [*filter(given.covers, model.sources)]
    for period in asked or model.sources:
        if period in model.unreadable:
            continue
        try:
            return _load(model, model.sources[period], period, given)
        except (InputError, OSError) as error:
            failures.append(f"{model.name}: {error}")
            model.unreadable.add(period)
    return None


def _opened(name: str, given: GivenModel, settings: ExperimentSettings, targets: Targets) -> Model:
    if isinstance(given, str | os.PathLike):
        return _from_path(name, given, settings, targets)
    return _from_objects(name, given, settings, targets)


def can_be_read(
    name: str, given: GivenModel, settings: ExperimentSettings, failures: list[str]
) -> bool:
    """If none of its forecasts can, the causes are among the `failures`."""
    try:
        model = _opened(name, given, settings, Targets())
    except InputError:
        if not as_path(str(given)).is_dir():
            raise
        failures.append(f"{name}: {given} holds no forecast")
        return False
    return _sample(model, settings.period, failures) is not None


def _require_room(models: list[Model], settings: ExperimentSettings) -> None:
    """Check that the memory holds one forecast of every model, plus half for the results."""
    sizes = [
        type_of(model.sample).size_in_bytes(model.sample)
        for model in models
        if model.sample is not None
    ]
    workers = settings.processes
    is_scaled = settings.window is not None or settings.forecast_period is not None
    size, remedy = (2.5 if is_scaled else 1.5) * sum(sizes), "evaluate fewer models at a time"
    if workers > 1:
        # A worker has the forecast, and the bytes that it was sent as or read from.
        size += 2 * max(sizes, default=0) * min(workers, len(sizes))
        remedy = f"leave out {keyword('workers')}, or {remedy}"
    what = f"an experiment with {counted(len(models), 'model')}"
    require_memory(size, what, f"{remedy}, or use coarser cells")


def _lend_region(models: list[Model], settings: ExperimentSettings, failures: list[str]) -> None:
    """Give a catalog forecast, whose file states no region, that of a gridded model."""
    options = settings.file_options()
    donor = next((model for model in models if OWN_CATALOGS not in model.states), None)
    if donor is None or options["region"] is not None:
        return
    source, region = donor.sources.get(Period.of(donor.sample)), donor.sample.region
    source = source or next(iter(donor.sources.values()))
    # A path is cheaper than a region to send to a worker, but is read without the file's options.
    if isinstance(source, StoredFile):
        given = {key for key, value in source.options.items() if value is not None}
        region = source.path if given <= {"n_cat"} else region
    magnitudes = options["magnitudes"] or grid_of(donor.sample).magnitudes.tolist()
    lent = {"region": region, "magnitudes": magnitudes}
    for model in models:
        if model.sample.region is None:
            for period, each in model.sources.items():
                if isinstance(each, StoredFile):
                    model.sources[period] = replace(each, options=each.options | lent)
            model.sample = _sample(model, settings.period, failures)


def _note_idle_options(models: list[Model], settings: ExperimentSettings) -> None:
    simulated = [model for model in models if OWN_CATALOGS in model.states]
    in_files = [m for m in simulated if isinstance(next(iter(m.sources.values())), StoredFile)]
    if not in_files:
        why = "has no effect: it is for catalog forecasts that are read from files"
        by_cell = any(m.origin != _IN_PYTHON and EXPECTED_COUNTS not in m.states for m in models)
        if settings.region is not None and not by_cell:
            warn(f"{keyword('region')} {why}, and these models keep their own cells", ignored=True)
        if settings.n_cat is not None:
            warn(f"{keyword('n_cat')} {why}", ignored=True)
        if settings.magnitudes is not None and simulated:
            warn(f"{keyword('magnitudes')} {why}, or for models that are all gridded", ignored=True)
    if simulated and settings.of_model("forecast_period", "") and len(simulated) == len(models):
        warn(f"{keyword('forecast_period')} has no effect: it scales only grids", ignored=True)
    if settings.pattern is not None and not any(
        model.is_series and model.origin != _IN_PYTHON and model.listed is None for model in models
    ):
        warn(
            f"{keyword('pattern')} has no effect: no model is a folder or an HDF5 archive",
            ignored=True,
        )


def _take_scales(models: list[Model], names: list[str], settings: ExperimentSettings) -> None:
    """`names` are those of all models, also of any that cannot be read."""
    for option in "forecast_period", "scale":
        given = getattr(settings, option)
        for name in filter(None, given if isinstance(given, Mapping) else ()):
            if name not in names:
                raise InputError(
                    f"{keyword(option)} names {name!r}, but the models are {joined(names)}"
                )
    periods = settings.forecast_period if isinstance(settings.forecast_period, Mapping) else ()
    for model in models:
        has_rates = POISSON_BRANCHES in model.states
        if model.name in periods and (model.is_series or not has_rates):
            raise InputError(
                f"{keyword('forecast_period')} applies only to a single gridded forecast, and "
                f"{model.name} is not one"
            )
        if (scale := settings.of_model("scale", model.name)) is None:
            continue
        if not (isinstance(scale, Real) and 0 < float(scale) < np.inf):
            raise InputError(f"{keyword('scale')} must be a positive number, not {scale!r}")
        if not has_rates:
            raise InputError(f"{keyword('scale')} multiplies rates, and {model.name} has none")
        model.scale = float(scale)
        warn(f"the rates of {model.name} are multiplied by {scale:g}", about_model=True)


def open_models(
    given: dict[str, GivenModel],
    settings: ExperimentSettings,
    targets: Targets,
    failures: list[str],
) -> list[Model]:
    """The models of which something can be read, each with its sources and its sample."""
    models = [_opened(name, model, settings, targets) for name, model in given.items()]
    for index, model in enumerate(models):
        model.sample = _sample(model, settings.period, failures)
        _require_room(models[: index + 1], settings)
    models = [model for model in models if model.sample is not None]
    if not models:
        raise InputError(failures[0])
    _take_scales(models, list(given), settings)
    for model in models if settings.scores is None else ():
        if dispersion_of(model.sample) is not None:
            warn(
                f"{model.name} has a dispersion, so its N-test and the scores of a whole "
                "distribution are negative binomial. The Poisson score, which ranks the models, "
                f"judges only its expected counts; {keyword('scores', ['log_score'])} ranks by "
                "the distribution",
                about_model=True,
            )
    _lend_region(models, settings, failures)
    if models := [model for model in models if model.sample is not None]:
        _note_idle_options(models, settings)
    return models
