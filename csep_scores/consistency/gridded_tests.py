"""The simulated tests of gridded forecasts: Poisson likelihoods and sums over active bins."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax, xlogy

from csep_scores._catalogs.observed import Catalogs, ObservedCatalog
from csep_scores._core.errors import InputError
from csep_scores._core.parallel import Seed, resolve_seed, simulation_count, substream
from csep_scores._core.progress import Bar, progress_bar
from csep_scores._core.statements import ALTERNATIVE_RATES, POISSON_BRANCHES
from csep_scores._core.wording import counted, notes_of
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
from csep_scores.consistency.pvalues import Test, drawable, with_half_bin_hint
from csep_scores.engine.inputs import Inputs, WindowData
from csep_scores.engine.plain import catalog_of
from csep_scores.results import ConsistencyResult
from csep_scores.rules.laws import NamedLaw, NegativeBinomial, ParametricLaw

# Fewer take too little time to need a progress bar.
_MANY_DRAWS = 5e6
_DISPERSED = (
    "the number of events is negative binomial, with the variance that the cells' dispersions give"
)
_MIXED = "the number of events is a weighted mixture of the branches' Poisson distributions"
_AS_POISSON = "this test takes the counts as Poisson, without the forecast's dispersion"

# From rates, the statistic of each of a run's catalogs.
_Drawn = Callable[[np.ndarray, Run], np.ndarray]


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
        inputs = Inputs(forecast, catalog, marginal=marginal, needs=POISSON_BRANCHES)
        self.forecast, self.window, self.fields = forecast, inputs.merged(), inputs.description()
        self.is_mixture = ALTERNATIVE_RATES in inputs.forecasts.states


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
    """One marginal of a gridded forecast, with the bins of the observed events.

    A mixture's statistic is that of its mean rates, and each catalog is simulated from one branch.
    """

    def __init__(self, forecast: Forecasts, catalog: Catalogs, marginal: str) -> None:
        merged = _merged(forecast, catalog, marginal)
        window = merged.window
        self._forecast, self._marginal, self._is_mixture = (
            window.forecast,
            marginal,
            merged.is_mixture,
        )
        self._observed = window.observed
        self.rates = window.forecast.expected(marginal)
        self.total = float(window.forecast.expected("number")[0])
        self.events = window.grid.index(window.observed, marginal)
        self.n_bins = window.grid.count_in_use(marginal)
        self.fields = dict(merged.fields)
        barren = self.events[self.rates[self.events] == 0]
        if len(barren):
            where = window.grid.describe(barren[0], marginal)
            reason = (
                f"{counted(len(barren), 'event')} fell where the rate is zero, first in {where}"
            )
            self.fields |= {"status": "impossible", "reason": reason}

    def number(self, test: Test) -> ConsistencyResult:
        return with_half_bin_hint(self._number(test), self._observed, self.total)

    def _number(self, test: Test) -> ConsistencyResult:
        law, count = self._forecast.law("number"), len(self.events)
        variance = float(law.variance[0])
        if not variance > self.total * (1 + 1e-12):
            return test.exact(count, NamedLaw(("poisson", self.total)), self.fields)
        if isinstance(law, NegativeBinomial):
            named = NamedLaw(("negative_binomial", self.total, variance))
            return test.exact(count, named, {"reason": _DISPERSED} | self.fields)
        assert isinstance(law, ParametricLaw)
        return test.exact(count, law, {"reason": _MIXED} | self.fields)

    def _from_branches(
        self, drawn: _Drawn, run: Run, events: int | None, *, active: bool
    ) -> np.ndarray:
        """Given N events, each branch is drawn in proportion to its weight times P(N)."""
        members, weights = self._forecast.alternatives(self._marginal)
        if events is not None:
            means = (-np.expm1(-members) if active else members).sum(axis=1)
            with np.errstate(divide="ignore"):
                weights = softmax(np.log(weights) + xlogy(events, means) - means)
        rng, values = substream(run.seed), np.empty(run.size)
        branch = rng.choice(len(weights), run.size, p=weights)
        for index in np.unique(branch):
            own = branch == index
            part = replace(run, size=int(own.sum()), seed=resolve_seed(rng))
            values[own] = drawn(members[index], part)
        return values

    def _simulate(
        self,
        settings: SimulationOptions,
        events: int | None,
        of_rates: _Drawn,
        given: Callable[[np.ndarray], np.ndarray],
        *,
        active: bool = False,
    ) -> np.ndarray:
        drawn = partial(of_rates, self.rates)
        if self._is_mixture and self.total:
            if settings.random_numbers is not None:
                raise InputError("random_numbers cannot choose a mixture's branches; pass seed=")
            drawn = partial(self._from_branches, of_rates, events=events, active=active)
        if getattr(self._forecast, "dispersion", None) is not None:
            self.fields["reason"] = notes_of(self.fields.get("reason", ""), _AS_POISSON)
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
            lambda rates, run: simulate_sums(rates, logs, events, run, factorials=True),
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
            lambda rates, run: simulate_active_sums(rates, gains, len(active), run),
            given,
            active=True,
        )
        observed = float(gains[active].sum())
        return test.simulated(empty + observed, empty + simulated, self.fields, scale=abs(empty))
