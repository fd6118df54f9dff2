"""The simulated tests of gridded forecasts: Poisson likelihoods and sums over active bins."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._catalogs.observed import Catalogs, ObservedCatalog
from csep_scores._core.errors import InputError
from csep_scores._core.parallel import Seed, resolve_seed, simulation_count
from csep_scores._core.progress import Bar, progress_bar
from csep_scores._forecasts.protocol import POISSON_COUNTS
from csep_scores._forecasts.series import Forecasts
from csep_scores._simulation.statistics import (
    OfRates,
    Run,
    invert_uniforms,
    simulate_active_sums,
    simulate_sums,
    sum_over_events,
)
from csep_scores._simulation.urn import repeats
from csep_scores.consistency.pvalues import Test, drawable
from csep_scores.engine.inputs import Inputs, WindowData
from csep_scores.engine.plain import catalog_of
from csep_scores.results import ConsistencyResult

# Fewer take too little time to need a progress bar.
_MANY_DRAWS = 5e6


@dataclass(frozen=True)
class SimulationOptions:
    """pyCSEP's simulation arguments, in its order, and our number of threads."""

    num_simulations: int
    seed: Seed
    random_numbers: ArrayLike | None
    verbose: bool
    workers: int | None


def _shifted_logs(rates: np.ndarray, shift: float) -> np.ndarray:
    with np.errstate(divide="ignore"):
        logs = np.log(rates)
    logs += shift
    return logs


class _Merged:
    """All the windows as one, and the fields of a result."""

    def __init__(self, forecast: Forecasts, catalog: Catalogs, marginal: str) -> None:
        inputs = Inputs(forecast, catalog, marginal=marginal, needs=POISSON_COUNTS)
        self.forecast, self.window, self.fields = forecast, inputs.merged(), inputs.description()


@dataclass(frozen=True, eq=False)
class _WindowCatalog(ObservedCatalog):
    """A window's events, for tests whose forecast cannot change from one to the next."""

    merged: list[_Merged] = field(default_factory=list)


_window_catalogs: WeakKeyDictionary[WindowData, _WindowCatalog] = WeakKeyDictionary()


def shared_catalog(window: WindowData) -> ObservedCatalog:
    """The events that count in a window. The tests that get it check the forecast only once."""
    if window not in _window_catalogs:
        observed = ObservedCatalog.of(catalog_of(window))
        _window_catalogs[window] = _WindowCatalog(observed.catalog, observed.events)
    return _window_catalogs[window]


def _merged(forecast: Forecasts, catalog: Catalogs, marginal: str) -> _Merged:
    known = catalog.merged if isinstance(catalog, _WindowCatalog) else []
    if not known or known[-1].forecast is not forecast or known[-1].window.grid.lacks(marginal):
        known.append(_Merged(forecast, catalog, marginal))
    return known[-1]


class GriddedTrial:
    """One marginal of a gridded forecast, with the bins of the observed events."""

    def __init__(self, forecast: Forecasts, catalog: Catalogs, marginal: str) -> None:
        merged = _merged(forecast, catalog, marginal)
        window = merged.window
        self.rates = window.forecast.expected(marginal)
        self.total = float(window.forecast.expected("number")[0])
        self.events = window.grid.index(window.observed, marginal)
        self.n_bins = window.grid.count_in_use(marginal)
        self.fields = dict(merged.fields)
        barren = self.events[self.rates[self.events] == 0]
        if len(barren):
            where = window.grid.describe(barren[0], marginal)
            reason = f"{len(barren)} event(s) fell where the rate is zero, first in {where}"
            self.fields |= {"status": "impossible", "reason": reason}

    def _simulate(
        self,
        settings: SimulationOptions,
        events: int | None,
        drawn: Callable[[Run], np.ndarray],
        given: Callable[[np.ndarray], np.ndarray],
    ) -> np.ndarray:
        each = min(self.total if events is None else events, 8 * len(self.rates))
        size = simulation_count(settings.num_simulations, each=each)
        if settings.random_numbers is None or self.total == 0:
            self.fields["seed"] = seed = resolve_seed(settings.seed)
            if settings.verbose:
                bar = Bar(total=size, unit=" catalogs")
            elif size * each >= _MANY_DRAWS:
                bar = progress_bar("simulating", size, " catalogs")
            else:
                return drawn(Run(size, seed, settings.workers))
            with bar:
                return drawn(Run(size, seed, settings.workers, bar.update))
        uniforms = np.asarray(settings.random_numbers, float)
        if uniforms.ndim != 2 or len(uniforms) < size or events not in (None, uniforms.shape[1]):
            raise InputError(
                f"random_numbers must have a row for each of {size} simulations and a column for "
                f"each of {events or 'its'} events, not the shape {uniforms.shape}"
            )
        if not ((uniforms >= 0) & (uniforms <= 1)).all():
            raise InputError("random_numbers must lie between 0 and 1")
        return given(invert_uniforms(self.rates, uniforms[:size]))

    def poisson(
        self,
        test: Test,
        settings: SimulationOptions,
        *,
        conditional: bool,
        normalised: bool = False,
    ) -> ConsistencyResult:
        """The joint log-likelihood, of rates scaled to the observed number if `normalised`."""
        count, total = len(self.events), self.total
        if normalised and count == 0:
            return drawable(test.not_valid("no event was observed", self.fields))
        shift = 0.0
        if normalised and total:
            shift, total = np.log(count / total), count
        logs = OfRates(self.rates, partial(_shifted_logs, shift=shift))
        events = count if conditional else None

        def likelihood(bins: np.ndarray) -> np.ndarray:
            return sum_over_events(bins, logs, factorials=True)

        simulated = self._simulate(
            settings,
            events,
            lambda run: simulate_sums(self.rates, logs, events, run, factorials=True),
            likelihood,
        )
        observed = float(likelihood(self.events[None].copy())[0])
        scale = total + count * np.log1p(count)
        return test.simulated(observed - total, simulated - total, self.fields, scale=scale)

    def active_bins(
        self,
        test: Test,
        settings: SimulationOptions,
        *,
        empty: float,
        gain: Callable[[np.ndarray], np.ndarray],
    ) -> ConsistencyResult:
        """A statistic that is `empty` with no event, and grows by `gain(rate)` per active bin."""
        active, gains = np.unique(self.events), OfRates(self.rates, gain)

        def given(bins: np.ndarray) -> np.ndarray:
            bins = np.sort(bins, axis=1)
            values = gains[bins]
            if bins.size:
                values.flat[repeats(bins)] = 0
            return values.sum(axis=1)

        simulated = self._simulate(
            settings,
            len(active),
            lambda run: simulate_active_sums(self.rates, gains, len(active), run),
            given,
        )
        observed = float(gains[active].sum())
        return test.simulated(empty + observed, empty + simulated, self.fields, scale=abs(empty))
