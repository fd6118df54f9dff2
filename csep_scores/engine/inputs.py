"""The inputs of an evaluation. All get their arrays here, so all cut events by one rule."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import shapely
from csep.core.regions import CartesianGrid2D, QuadtreeGrid2D

from csep_scores._catalogs.observed import Catalogs, Observations, observed_catalogs
from csep_scores._core.errors import ExcludedEventsWarning, InputError, check_choice, warn
from csep_scores._core.grid import (
    MARGINALS,
    Binned,
    Grid,
    check_same_bins,
    exclusion_message,
    simulated_left_out,
)
from csep_scores._core.parallel import substream
from csep_scores._core.periods import Period, disjoint, horizon_of, span
from csep_scores._core.statements import EXPECTED_COUNTS
from csep_scores._forecasts.protocol import (
    WHAT_APPLIES,
    BinnedForecast,
    Forecast,
    binned_forecast,
    equal_windows,
    grid_of,
    label,
    merged,
    type_of,
    types_that_state,
)
from csep_scores._forecasts.series import Forecasts, ForecastSeries, aligned
from csep_scores.data.common_bins import from_the_threshold

ChosenCells: TypeAlias = CartesianGrid2D | QuadtreeGrid2D | shapely.Geometry | np.ndarray | None
MagnitudeRange: TypeAlias = tuple[float | None, float | None] | None
# The keyword arguments of a result, which are of many types.
Fields: TypeAlias = dict[str, Any]


@dataclass(frozen=True, eq=False)
class WindowData:
    """One window: a forecast, what was observed in its bins, and perhaps a benchmark.

    Attributes:
        given: The forecast as the pyCSEP object that it was.
        index: The window's place in its series; None if it is evaluated apart from the others.
    """

    forecast: BinnedForecast
    observed: Binned
    period: Period
    benchmark: BinnedForecast | None = None
    given: Forecast = None
    catalog_name: str | None = None
    index: int | None = 0

    @property
    def grid(self) -> Grid:
        return self.forecast.grid

    def counts(self, marginal: str) -> np.ndarray:
        return self.grid.count(self.observed, marginal)

    def seed(self, seed: int) -> int:
        """A window evaluated apart has its own seed, so that adding windows changes no other."""
        return self.period.seed(seed) if self.index is None else seed

    def stream(self, seed: int) -> np.random.Generator:
        """This window's random numbers."""
        return substream(self.seed(seed), self.index or 0)


class Inputs:
    """One model and the observed events, checked. Iterating gives one `WindowData` at a time.

    Args:
        forecasts: One forecast, or one per window.
        catalogs: One catalog, or one per window.
        benchmarks: A second model, for evaluations that need both in every `WindowData`.
        marginal: The finest marginal that the evaluation uses.
        needs: What every window's forecast must state, if its binned form would not refuse.
        region: Use only these cells.
        magnitude_range: Use only these magnitude bins.
        like: Another model's inputs, whose grid this one takes, cell for cell.
    """

    def __init__(
        self,
        forecasts: Forecasts,
        catalogs: Catalogs,
        *,
        benchmarks: Forecasts | None = None,
        marginal: str = "space-magnitude",
        needs: str | None = None,
        region: ChosenCells = None,
        magnitude_range: MagnitudeRange = None,
        like: "Inputs | None" = None,
    ) -> None:
        check_choice("marginal", marginal, MARGINALS)
        self._needs = needs
        self.forecasts = ForecastSeries.of(forecasts)
        self.benchmarks: ForecastSeries | None = None
        if benchmarks is not None:
            self.forecasts, self.benchmarks = side_by_side([self.forecasts, benchmarks])
        if needs and needs not in self.forecasts.states:
            self._check_type(self.forecasts[0])
        self.forecasts.grid.require(marginal, self.forecasts.label())
        self.grid: Grid
        if like is None:
            self.grid = self.forecasts.grid.restricted(region, magnitude_range)
        else:
            _check_same_grid(like.forecasts, self.forecasts)
            self.grid = like.grid
        self.periods = self.forecasts.periods
        self.observed = Observations(catalogs, self.periods, self.grid)
        if self.observed.excluded:
            message = exclusion_message(self.observed.counted, self.observed.excluded)
            warn(message, ExcludedEventsWarning)
        # The fewest simulated catalogs in any window that has been read.
        self.n_catalogs: int | None = None
        self._by_stage: dict[int, np.ndarray] = {}

    def _check_type(self, forecast: Forecast) -> None:
        if self._needs and self._needs not in type_of(forecast).states:
            raise InputError(
                f"this evaluation is for {' or '.join(types_that_state(self._needs))} forecasts, "
                f"and {label(forecast)} is a {type(forecast).__name__}; {WHAT_APPLIES}"
            )

    @property
    def name(self) -> str | None:
        return self.forecasts.name

    def __len__(self) -> int:
        return len(self.periods)

    def __iter__(self) -> Iterator[WindowData]:
        return map(self.window, range(len(self)))

    def _arrays(self, forecast: Forecast, series: ForecastSeries, index: int) -> BinnedForecast:
        if index:
            check_same_bins(series.grid, grid_of(forecast), ("window 0", f"window {index}"))
        return binned_forecast(forecast, self.grid)

    def note_catalogs(self, size: int) -> None:
        self.n_catalogs = min(size, self.n_catalogs or size)

    def arrays(self, index: int, forecast: Forecast) -> BinnedForecast:
        """A window's forecast, which has been read, on the grid."""
        self._check_type(forecast)
        arrays = self._arrays(forecast, self.forecasts, index)
        if arrays.n_catalogs:
            self.note_catalogs(arrays.n_catalogs)
        if arrays.by_stage is not None:
            self._by_stage[index] = arrays.by_stage
        return arrays

    def window_of(self, index: int, forecast: Forecast, arrays: BinnedForecast) -> WindowData:
        benchmarks, benchmark = self.benchmarks, None
        if benchmarks is not None:
            benchmark = self._arrays(benchmarks[index], benchmarks, index)
        return WindowData(
            arrays,
            self.observed.in_window(index),
            self.periods[index],
            benchmark=benchmark,
            given=forecast,
            catalog_name=self.observed.name,
            index=index,
        )

    def window(self, index: int) -> WindowData:
        forecast = self.forecasts[index]
        return self.window_of(index, forecast, self.arrays(index, forecast))

    def require_disjoint(self) -> None:
        if horizon_of(self.periods) > 1:
            raise InputError(
                "the windows overlap, so this evaluation would count events twice; pass windows "
                "that do not, or use compare"
            )

    def merged(self, seed: int = 0) -> WindowData:
        """All windows as one: rates add up, and simulated catalogs are joined end to end."""
        if len(self) == 1:
            return self.window(0)
        self.require_disjoint()

        def parts() -> Iterator[tuple[range, BinnedForecast]]:
            for windows, (given, *_) in equal_windows(self.forecasts):
                arrays = self.arrays(windows[0], given)
                if type_of(given).name != self.forecasts.forecast_type:
                    raise InputError(
                        "windows can only be merged if their forecasts are of one type"
                    )
                yield windows, arrays

        forecast = merged(parts(), partial(pairing, self.forecasts.cut_from_one, seed=seed))
        return WindowData(forecast, self.observed.stacked, span(self.periods))

    def description(self) -> Fields:
        """The fields that every result takes from its inputs."""
        paired, by_stage = self.benchmarks is not None, np.sum([*self._by_stage.values()], axis=0)
        if self._by_stage and by_stage[:-1].any():
            warn(simulated_left_out(self.forecasts.label(), by_stage), ExcludedEventsWarning)
            self._by_stage = {}
        return {
            "sim_name": (self.name, getattr(self.benchmarks, "name", None))
            if paired
            else self.name,
            "obs_name": self.observed.name,
            "obs_catalog_repr": f"{self.observed.counted} events, {span(self.periods)}",
            "min_mw": self.grid.min_magnitude,
            "n_observed": self.observed.counted,
            "n_excluded": sum(self.observed.excluded.values()),
            "n_catalogs": self.n_catalogs,
            "windows": [period.texts for period in self.periods],
        }


def _check_same_grid(first: ForecastSeries, second: ForecastSeries) -> None:
    check_same_bins(first.grid, second.grid, (first.label(), second.label("the benchmark")))


def on_one_threshold(models: Sequence[ForecastSeries]) -> list[ForecastSeries]:
    """If a model has only a magnitude threshold, give the others that single bin too."""
    thresholds = [each.grid.magnitudes[0] for each in models if EXPECTED_COUNTS not in each.states]
    if not thresholds:
        return list(models)
    change = partial(from_the_threshold, threshold=thresholds[0])
    return [
        model if np.array_equal(model.grid.magnitudes, thresholds[:1]) else model.changed(change)
        for model in models
    ]


def side_by_side(models: Sequence[Forecasts]) -> list[ForecastSeries]:
    """The models, if they have the same windows and the same bins."""
    first, *others = on_one_threshold(aligned(models))
    for other in others:
        _check_same_grid(first, other)
    return [first, *others]


def without_overlap(
    models: Sequence[ForecastSeries], catalogs: Catalogs
) -> tuple[list[ForecastSeries], Catalogs, str]:
    """Aligned models in windows that count no event twice, their catalogs, and any note."""
    kept, size, given = disjoint(models[0].periods), len(models[0]), observed_catalogs(catalogs)
    if len(kept) == size:
        return list(models), given, ""
    if isinstance(given, list) and len(given) == size:
        given = [given[index] for index in kept]
    note = (
        f"the windows overlap, so only {len(kept)} of the {size} are used, in order that no event "
        "counts twice"
    )
    return [model.select(kept) for model in models], given, note


def inputs_of(models: Sequence[Forecasts], catalogs: Catalogs, *, marginal: str) -> list[Inputs]:
    """The inputs of models with the same windows and bins, all in the first one's cell order."""
    first, *others = on_one_threshold(aligned(models))
    catalogs = observed_catalogs(catalogs)
    lead = Inputs(first, catalogs, marginal=marginal)
    return [lead, *(Inputs(other, catalogs, marginal=marginal, like=lead) for other in others)]


def pairing(whole: bool, window: int, size: int, seed: int) -> np.ndarray:
    """The order in which a window's catalogs are paired with those of the other windows.

    Windows cut from one forecast keep each simulation `whole`. Others are paired at random, since
    files are not in random order.
    """
    return substream(seed, 0, 0 if whole else window + 1).permutation(size)
