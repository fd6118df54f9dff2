"""Limits on depth, magnitude and completeness, applied to forecasts and observations alike."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from csep.core.catalogs import AbstractBaseCatalog

from csep_scores._catalogs.completeness import Completeness, GivenCompleteness, completeness_of
from csep_scores._catalogs.observed import Catalog, ObservedCatalog
from csep_scores._core.cells import bin_of
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import ExcludedEventsWarning, InputError, warn
from csep_scores._core.events import Events
from csep_scores._core.grid import Grid, exclusion_message
from csep_scores._core.periods import Period, span
from csep_scores._core.statements import OWN_CATALOGS
from csep_scores._core.wording import keyword
from csep_scores._forecasts.protocol import BinChange, Forecast, copy_with, grid_of, label, type_of
from csep_scores._forecasts.series import ForecastSeries, Models, issued_rates

INCOMPLETE = "in a magnitude bin that was incomplete at the time"


@dataclass(frozen=True, kw_only=True)
class Targets:
    """Limits that a forecast cannot state, applied alike to observed and forecast events."""

    min_depth: float | None = None
    max_depth: float | None = None
    min_magnitude: float | None = None
    max_magnitude: float | None = None
    completeness: Completeness | None = None

    def __post_init__(self) -> None:
        for name in "min_depth", "max_depth", "min_magnitude", "max_magnitude":
            value = getattr(self, name)
            if value is not None and (isinstance(value, str) or np.isnan(value)):
                raise InputError(f"{keyword(name)} must be a number, not {value!r}")
        if self.min_magnitude == np.inf or self.max_magnitude == -np.inf:
            raise InputError("no magnitude lies within the limits")
        low, high = self.min_depth, self.max_depth
        if low is not None and high is not None and low > high:
            raise InputError(
                f"{keyword('min_depth', low)} is deeper than {keyword('max_depth', high)}"
            )
        low, high = self.min_magnitude, self.max_magnitude
        if low is not None and high is not None and low >= high:
            raise InputError(
                f"{keyword('min_magnitude', low)} must be less than "
                f"{keyword('max_magnitude', high)}"
            )

    def during(self, period: Period, grid: Grid) -> "Targets":
        """The limits that affect one window. A later mainshock then changes no cache key."""
        if self.completeness is None:
            return self
        return replace(self, completeness=self.completeness.during(period, grid.magnitudes[0]))

    def beyond_limits(self, events: Events) -> np.ndarray:
        """A mask of the events outside the limits. An event of unknown depth is kept."""
        out = np.zeros(len(events), bool)
        if self.min_depth is not None:
            out |= events.depth < self.min_depth
        if self.max_depth is not None:
            out |= events.depth > self.max_depth
        if self.min_magnitude is not None:
            out |= bin_of(events.magnitude, np.array([self.min_magnitude])) < 0
        if self.max_magnitude is not None:
            out |= bin_of(events.magnitude, np.array([self.max_magnitude])) == 0
        return out

    def _check_depths(self, events: Events, whose: str, columns: str) -> None:
        """Refuse a limit on depth if no depths were read, since it would remove nothing."""
        if (self.min_depth, self.max_depth) == (None, None):
            return
        limit = keyword("min_depth" if self.max_depth is None else "max_depth")
        unknown = np.count_nonzero(np.isnan(events.depth))
        if unknown and unknown == len(events):
            raise InputError(
                f"{limit} cannot be applied, since no depth was read for {whose}; if a column "
                f"holds the depths, name it with {keyword(columns, {'depth': 'NAME'})}"
            )
        if unknown:
            warn(f"some of {whose} have no depth, and are kept regardless of {limit}")

    def observed(self, catalog: ObservedCatalog, grid: Grid) -> ObservedCatalog:
        """The catalog with its cuts, for forecasts that `apply` has brought to this grid."""
        if self == Targets():
            return catalog
        self._check_depths(catalog.events, "the observed events", "load_catalog's columns")
        cuts_of = partial(self._cuts, magnitudes=grid.magnitudes)
        return ObservedCatalog(catalog.catalog, catalog.events, cuts_of(catalog.events), cuts_of)

    def _cuts(self, events: Events, magnitudes: np.ndarray) -> dict[str, np.ndarray]:
        cuts = {"beyond the depth or magnitude limits": self.beyond_limits(events)}
        if self.completeness is not None:
            hidden = self.completeness.hides(events, magnitudes)
            cuts[INCOMPLETE] = hidden
        return cuts

    def limited_grid(self, forecast: Forecast) -> Grid:
        """The forecast's bins between the magnitude limits."""
        grid = grid_of(forecast)
        if grid.lacks("magnitude"):
            return grid
        high = self.max_magnitude
        first = _edge(grid, self.min_magnitude, "min_magnitude", forecast) or 0
        if high is not None and OWN_CATALOGS in type_of(forecast).states:
            last: int | None = int(np.count_nonzero(grid.magnitudes < high - 1e-6))
        else:
            last = _edge(grid, high, "max_magnitude", forecast)
        edges = grid.magnitudes[first:last]
        if not len(edges):
            raise InputError(f"no magnitude bin of {label(forecast)} lies within the limits")
        active = None if grid.active is None else grid.active[:, first:last]
        closed = grid.closed_bin
        if high is not None and high < grid.max_magnitude:
            closed = float(edges[-1]), float(high)
        return Grid(grid.cells, edges, active, closed)

    def apply(self, forecast: Forecast) -> Forecast:
        if self == Targets():
            return forecast
        grid = self.limited_grid(forecast)
        of_rates = partial(self._cut_rates, forecast, grid)
        of_events = partial(self._counted, magnitudes=grid.magnitudes, name=label(forecast))
        change = BinChange(grid, None, of_rates, of_events, keeps_origin=True)
        if self.completeness is None:
            return type_of(forecast).changed(forecast, change)
        cut = type_of(forecast).changed(forecast, replace(change, how="scaled"))
        return copy_with(cut, _issued_rates=issued_rates(forecast, grid_of(forecast)))

    def _counted(self, events: Events, magnitudes: np.ndarray, name: str) -> Events:
        self._check_depths(events, f"the simulated events of {name}", "columns")
        out = self.beyond_limits(events)
        if self.completeness is not None:
            out |= self.completeness.hides(events, magnitudes)
        return events.take(~out)

    def _cut_rates(self, forecast: Forecast, grid: Grid, rates: np.ndarray) -> np.ndarray:
        first, period = grid_of(forecast).edge_index(grid.magnitudes[0]) or 0, Period.of(forecast)
        rates = rates[:, first : first + len(grid.magnitudes)]
        if self.completeness is None:
            return rates
        if period.length is None:
            raise InputError(
                f"{keyword('completeness')} needs the period of {label(forecast)}: give "
                f"{keyword('start_time')} and {keyword('end_time')}"
            )
        return rates * self.completeness.complete_shares(period, grid.magnitudes)

    def explain(self, states: Iterable[set[str]], periods: Sequence[Period], grid: Grid) -> None:
        """Warn of what the cuts assume. `states` lists what each model states."""
        has_depths = all(OWN_CATALOGS in each for each in states)
        if (self.min_depth, self.max_depth) != (None, None) and not has_depths:
            warn(
                "a gridded forecast has no depths, so the depth limits remove observed events but "
                "leave its rates unchanged; the results are right only if it was made for those "
                "depths"
            )
        if self.completeness is None:
            return
        spells = self.completeness.during(span(periods), grid.magnitudes[0])
        if not len(spells.starts):
            warn(
                f"{keyword('completeness')} has no effect: it never exceeds the lowest magnitude "
                "in the period",
                ignored=True,
            )
        elif spells.after_mainshocks:
            inside = np.any([period.holds(spells.starts) for period in periods], axis=0)
            if inside.any():
                warn(
                    f"{inside.sum()} of the mainshocks that set {keyword('completeness')} fell "
                    "within a window. The incomplete hours after each are removed from every "
                    "forecast at its ordinary rate, so a forecast that anticipates such a "
                    "mainshock's aftershocks keeps too many events. To avoid that, let the "
                    "windows start after the mainshock"
                )


def _edge(grid: Grid, magnitude: float | None, option: str, forecast: Forecast) -> int | None:
    try:
        return grid.edge_index(magnitude)
    except InputError as error:
        raise InputError(f"{keyword(option)} cannot cut {label(forecast)}: {error}") from None


@documented
def select_targets(
    forecasts: Models,
    observed_catalog: Catalog,
    *,
    min_magnitude: float | None = None,
    max_magnitude: float | None = None,
    min_depth: float | None = None,
    max_depth: float | None = None,
    completeness: GivenCompleteness = None,
    mainshock_magnitude: float | None = None,
) -> tuple[Models, AbstractBaseCatalog]:
    """Apply the same limits to forecasts and to the observed catalog.

    While the completeness magnitude is above a bin's lower edge, that whole magnitude bin is left
    out. Its observed and simulated events are removed. A gridded forecast loses the same share of
    its rate as of the window's time, since its rate is taken to be constant.

    Scores stay proper if the completeness was known at the window's start, or does not depend on
    the events. If a mainshock falls within a window, forecasts that anticipate its aftershocks keep
    too many events, and a warning says so.

    Args:
        forecasts: A forecast, a sequence of them, or several models in a list or a dict.
        observed_catalog: One catalog for all windows.
        min_magnitude: Leave out smaller events. It must be an edge of the magnitude bins.
        max_magnitude: Leave out events of at least this magnitude.
        min_depth: Leave out observed and simulated events that are shallower than this, in km. A
            gridded forecast has no depths, so its rates do not change.
        max_depth: Leave out observed and simulated events that are deeper than this, in km.
        completeness: The completeness magnitude over time. "helmstetter" means M - 4.5 - 0.75
            log10(t), at t days after each mainshock of magnitude M anywhere in the observed
            catalog. Or give a DataFrame or CSV file with the columns `start` and `mc`; a row
            applies until its `end`, or else until the next row.
        mainshock_magnitude: The smallest mainshock after which "helmstetter" applies; by default 5.

    Returns:
        The forecasts, arranged as they were given, and a pyCSEP catalog.

    See Also:
        `common_region` cuts forecasts to the bins that they share.

    References:
        Helmstetter et al. (2006), equation 15.

    Example:
        >>> import pandas as pd
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> outage = pd.DataFrame({"start": [forecast.start_time], "mc": [6.0]})
        >>> outage["end"] = outage["start"] + pd.Timedelta(hours=12)
        >>> cut, events = cs.select_targets(forecast, catalog, completeness=outage)
        >>> forecast.magnitude_counts(), cut.magnitude_counts()
        (array([4.5, 0.5]), array([4.275, 0.5  ]))
    """
    observed = ObservedCatalog.of(observed_catalog)
    targets = Targets(
        min_magnitude=min_magnitude,
        max_magnitude=max_magnitude,
        min_depth=min_depth,
        max_depth=max_depth,
        completeness=completeness_of(completeness, mainshock_magnitude, observed.events),
    )
    models = _flattened(forecasts)
    if not models:
        raise InputError("there is no forecast to cut")
    grid, *others = (targets.limited_grid(model[0]) for model in models)
    if targets.completeness and not all(
        np.array_equal(grid.magnitudes.round(6), other.magnitudes.round(6)) for other in others
    ):
        raise InputError(
            f"{keyword('completeness')} cuts whole magnitude bins, so all forecasts need the same "
            "ones; csep_scores.common_region cuts them to what they share"
        )
    cut = _cut(forecasts, targets)
    periods = [period for model in models for period in model.periods]
    targets.explain([model.states for model in models], periods, grid)
    return cut, _kept(targets.observed(observed, grid))


def _flattened(forecasts: Models) -> list[ForecastSeries]:
    if isinstance(forecasts, Mapping):
        forecasts = list(forecasts.values())
    if isinstance(forecasts, list | tuple):
        return [series for item in forecasts for series in _flattened(item)]
    return [ForecastSeries.of(forecasts)]


def _cut(forecasts: Models, targets: Targets) -> Models:
    if isinstance(forecasts, Mapping):
        return {name: _cut(model, targets) for name, model in forecasts.items()}
    if isinstance(forecasts, ForecastSeries):
        return forecasts.changed(targets.apply)
    if isinstance(forecasts, Sequence | np.ndarray):
        return [_cut(item, targets) for item in forecasts]
    return targets.apply(ForecastSeries.of(forecasts)[0])


def _kept(observed: ObservedCatalog) -> AbstractBaseCatalog:
    """A copy of the catalog with the events that no cut removes, in their own order."""
    catalog = copy.copy(observed.catalog)
    if observed.kept.all():
        return catalog
    left, excluded = np.ones(len(observed.events), bool), {}
    for reason, cut in observed.cuts.items():
        if (left & cut).any():
            excluded[reason] = int(np.count_nonzero(left & cut))
        left &= ~cut
    warn(exclusion_message(int(left.sum()), excluded), ExcludedEventsWarning)
    in_time_order = np.argsort(catalog.get_epoch_times(), kind="stable")
    catalog.catalog = catalog.catalog[np.sort(in_time_order[left])]
    return catalog
