"""The door: forecasts and observations, window by window, cut by one rule."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from csep.core.catalogs import AbstractBaseCatalog

from csep_scores._core.catalogs import observed_events, twin
from csep_scores._core.errors import ExcludedEventsWarning, InputError, check_choice, warn
from csep_scores._core.events import Events, concatenate
from csep_scores._core.forecasts import (
    Arrays,
    Forecast,
    PoissonMixture,
    Rates,
    Simulations,
    arrays_of,
    grid_of,
    label,
    renumbered,
    type_of,
    with_period,
)
from csep_scores._core.grid import (
    MARGINALS,
    Binned,
    Grid,
    check_same_bins,
    exclusion_message,
    tally,
)
from csep_scores._core.parallel import substream
from csep_scores._core.periods import Period, horizon_of, span

Forecasts: TypeAlias = Forecast | Sequence[Forecast]
Catalogs: TypeAlias = AbstractBaseCatalog | Sequence[AbstractBaseCatalog]


@dataclass(frozen=True, eq=False)
class Case:
    """One window: a forecast, what was observed in its bins, and perhaps a benchmark."""

    forecast: Arrays
    observed: Binned
    period: Period
    benchmark: Arrays | None = None

    @property
    def grid(self) -> Grid:
        return self.forecast.grid

    def counts(self, marginal: str) -> np.ndarray:
        return self.grid.count(self.observed, marginal)


def as_list(forecasts: Any) -> list[Forecast]:
    """One forecast per window. A set has no order, so it is a set of posterior samples."""
    if isinstance(forecasts, set | frozenset):
        return [PoissonMixture(forecasts)]
    many = isinstance(forecasts, Sequence | np.ndarray) and not isinstance(forecasts, str)
    listed = list(forecasts) if many else [forecasts]
    if not listed:
        raise InputError("the sequence of forecasts is empty")
    for forecast in listed:
        type_of(forecast)
    return listed


def aligned(forecasts: Any, benchmarks: Any) -> tuple[list[Forecast], list[Forecast]]:
    """Both series, if they have the same windows and bins. A time only one states binds both."""
    first, second = as_list(forecasts), as_list(benchmarks)
    names = label(first[0]), label(second[0], "the benchmark")
    periods = [Period.of(f) for f in first], [Period.of(f) for f in second]
    if len(first) != len(second):
        own, other, name = (*periods, names[1])
        if len(first) < len(second):
            own, other, name = other, own, names[0]
        missing = next((p for p in own if p.length and p not in other), None)
        raise InputError(
            f"{names[0]} has {len(first)} windows and {names[1]} has {len(second)}: {name} lacks "
            + (f"the window {missing}" if missing else f"window {len(other)}")
        )
    for index, (mine, theirs) in enumerate(zip(*periods, strict=True)):
        ends = [{a, b} - {None} for a, b in zip(mine, theirs, strict=True)]
        if any(len(stated) > 1 for stated in ends):
            raise InputError(
                f"window {index} does not match: {names[0]} is for {mine}, {names[1]} for {theirs}"
            )
        period = Period(*(next(iter(stated), None) for stated in ends))
        first[index], second[index] = (with_period(s[index], period) for s in (first, second))
        check_same_bins(grid_of(first[index]), grid_of(second[index]), names)
    return first, second


def all_aligned(forecasts: Sequence[Any]) -> list[list[Forecast]]:
    """`aligned` for any number of series."""
    first, *others = map(as_list, forecasts)
    for other in others:
        first, _ = aligned(first, other)
    return [first, *(aligned(first, other)[1] for other in others)]


def named_models(forecasts: Any, catalog: Any) -> dict[str, list[Forecast]]:
    """Several models by name, from a mapping or a list; or one, from a forecast or its windows."""
    if isinstance(forecasts, Mapping):
        names, models = [str(name) for name in forecasts], [as_list(f) for f in forecasts.values()]
    else:
        listed = isinstance(forecasts, list | tuple)
        nested = listed and any(isinstance(item, list | tuple) for item in forecasts)
        models = [as_list(item) for item in (forecasts if nested else as_list(forecasts))]
        periods = {Period.of(model[0]) for model in models}
        if not nested and (isinstance(catalog, Sequence) or len(periods) > 1):
            models = [as_list(forecasts)]
        names = [label(model[0], f"forecast {i + 1}") for i, model in enumerate(models)]
    if not names or len(set(names)) < len(names):
        raise InputError(f"the forecasts need distinct names, not {names}; pass a dict by name")
    for name, model in zip(names, models, strict=True):
        if model[0].name != name:
            model[0] = twin(model[0], name=name)
    return dict(zip(names, all_aligned(models), strict=True))


class Inputs:
    """Iterating gives one `Case` at a time, so that a long series is never held whole.

    At the end of a pass `n_observed` and `n_excluded` are known, and one warning is given.
    """

    def __init__(
        self,
        forecasts: Any,
        catalogs: Any,
        *,
        benchmarks: Any = None,
        needs: str = "space-magnitude",
        types: tuple[str, ...] | None = None,
        region: Any = None,
        magnitude_range: tuple[Any, Any] | None = None,
    ) -> None:
        check_choice("marginal", needs, MARGINALS)
        self.benchmarks: list[Forecast] | None
        self.forecasts, self.benchmarks = (
            (as_list(forecasts), None) if benchmarks is None else aligned(forecasts, benchmarks)
        )
        for forecast in self.forecasts:
            if types and type_of(forecast) not in types:
                raise InputError(
                    f"this evaluation is for {' or '.join(types)} forecasts, and "
                    f"{label(forecast)} is a {type(forecast).__name__}; "
                    "csep_scores.available(forecast) lists those that apply"
                )
        self.periods = [Period.of(forecast) for forecast in self.forecasts]
        self._shared = not isinstance(catalogs, Sequence) or isinstance(catalogs, str)
        self.catalogs = [catalogs] if self._shared else list(catalogs)
        self._check_windows()
        self._events = [observed_events(catalog) for catalog in self.catalogs]
        self._first_grid = grid_of(self.forecasts[0])
        self._first_grid.require(needs, label(self.forecasts[0]))
        self.grid = self._first_grid.restricted(region, magnitude_range)
        self.n_observed = self.n_excluded = 0
        self.n_catalogs: int | None = None

    def _check_windows(self) -> None:
        if not self._shared and len(self.catalogs) != len(self):
            raise InputError(
                f"there are {len(self)} forecast windows and {len(self.catalogs)} catalogs: give "
                "one catalog per window, or a single catalog"
            )
        if not self._shared or len(self) == 1:
            return
        seen: dict[Period, int] = {}
        for index, period in enumerate(self.periods):
            if period.length is None or period in seen:
                fault = (
                    f"window {index} has no start or end time to cut the catalog by"
                    if period.length is None
                    else f"windows {seen[period]} and {index} are both for {period}"
                )
                raise InputError(
                    f"{fault}; give one catalog per window or, if these are posterior samples "
                    "of one forecast, wrap them in csep_scores.PoissonMixture"
                )
            seen[period] = index

    def __len__(self) -> int:
        return len(self.forecasts)

    def observations(self) -> Iterator[Binned]:
        sources = [self.grid.bin(events) for events in self._events]
        timely = [np.zeros(len(events), bool) for events in self._events]
        for index, period in enumerate(self.periods):
            source = 0 if self._shared else index
            timely[source][period.rows(self._events[source].origin_time)] = True
            binned = sources[source][0]
            yield binned.take(period.rows(binned.events.origin_time))
        stages = np.concatenate([stage for _, stage in sources]) * np.concatenate(timely)
        self.n_observed, excluded = tally(stages)
        self.n_excluded = sum(excluded.values())
        if excluded:
            warn(exclusion_message(self.n_observed, excluded), ExcludedEventsWarning)

    def __iter__(self) -> Iterator[Case]:
        for index, observed in enumerate(self.observations()):
            forecast = self.forecasts[index]
            if index:
                check_same_bins(
                    self._first_grid, grid_of(forecast), ("window 0", f"window {index}")
                )
            arrays = arrays_of(forecast, self.grid)
            if isinstance(arrays, Simulations):
                self.n_catalogs = min(arrays.size, self.n_catalogs or arrays.size)
            benchmark = self.benchmarks and arrays_of(self.benchmarks[index], self.grid)
            yield Case(arrays, observed, self.periods[index], benchmark or None)

    def cut_catalogs(self) -> list[AbstractBaseCatalog]:
        """One pyCSEP catalog per window, holding just the events that count."""
        name = self.catalogs[0].name
        return [binned.events.to_catalog(name=name) for binned in self.observations()]

    def require_disjoint(self) -> None:
        if horizon_of(self.periods) > 1:
            raise InputError(
                "the windows overlap, so this evaluation would count events twice; pass windows "
                "that do not, or compare with diebold_mariano_test"
            )

    def merged(self, seed: int = 0) -> Case:
        """All windows as one: rates add up, and simulated catalogs are joined end to end."""
        if len(self) == 1:
            (case,) = self
            return case
        self.require_disjoint()
        if len({type_of(forecast) for forecast in self.forecasts}) > 1:
            raise InputError("windows can only be merged if their forecasts are of one type")
        if len({len(getattr(forecast, "members", ())) for forecast in self.forecasts}) > 1:
            raise InputError("mixtures can only be merged if they have equally many members")
        observed, simulated, total = [], [], np.zeros((1, *self.grid.shape))
        for case in self:
            observed.append(case.observed)
            if isinstance(case.forecast, Simulations):
                simulated.append(case.forecast.binned)
            else:
                total = total + case.forecast.members
        forecast = self._joined(simulated, seed) if simulated else Rates(self.grid, total)
        return Case(forecast, stacked(observed, 1), span(self.periods))

    def _joined(self, parts: list[Binned], seed: int) -> Simulations:
        size = min(part.events.n_catalogs for part in parts)
        for index, (forecast, part) in enumerate(zip(self.forecasts, parts, strict=True)):
            order = pairing(forecast, index, part.events.n_catalogs, seed)
            parts[index] = renumbered(part, order[part.events.catalog], size)
        return Simulations(self.grid, stacked(parts, size))

    def description(self) -> dict[str, Any]:
        """The fields that every result takes from its inputs."""
        names = [self.forecasts[0].name, *([self.benchmarks[0].name] if self.benchmarks else [])]
        return {
            "sim_name": tuple(names) if self.benchmarks else names[0],
            "obs_name": self.catalogs[0].name,
            "obs_catalog_repr": f"{self.n_observed} events, {span(self.periods)}",
            "min_mw": self.grid.min_magnitude,
            "n_observed": self.n_observed,
            "n_excluded": self.n_excluded,
            "n_catalogs": self.n_catalogs,
            "windows": [period.texts for period in self.periods],
        }


def stacked(parts: Sequence[Binned], n_catalogs: int) -> Binned:
    events: Events = concatenate([part.events for part in parts], n_catalogs)
    cell = np.concatenate([part.cell for part in parts])
    return Binned(events, cell, np.concatenate([part.magnitude_bin for part in parts]))


def pairing(forecast: Forecast, window: int, size: int, seed: int) -> np.ndarray:
    """The order in which a window's catalogs are paired with those of the other windows.

    Windows cut from one forecast keep each simulation whole. Others are paired at random, since
    files are not in random order.
    """
    whole = getattr(getattr(forecast, "loader", None), "origin", None) is not None
    return substream(seed, 0, 0 if whole else window + 1).permutation(size)
