"""The tests of catalog forecasts: pyCSEP's statistics, and references that are fair to them."""

import numpy as np
from csep.core.forecasts import CatalogForecast, GriddedForecast

from csep_scores._catalogs.observed import Catalogs
from csep_scores._catalogs.simulated import simulated_events
from csep_scores._core import keys
from csep_scores._core.errors import InputError
from csep_scores._core.grid import Grid, check_same_bins
from csep_scores._core.parallel import Seed, batches, resolve_seed, simulation_count
from csep_scores._core.statements import OWN_CATALOGS
from csep_scores._core.wording import counted
from csep_scores._forecasts.catalog import Simulations
from csep_scores._forecasts.protocol import binned_forecast, grid_of, label
from csep_scores._forecasts.series import Forecasts
from csep_scores._simulation.statistics import Multinomial, Run
from csep_scores.consistency._catalog_statistics import (
    Statistic,
    held_out_log_counts,
    held_out_pseudolikelihood,
    held_out_spatial,
    histogram_distance,
    multinomial_statistic,
    permuted,
)
from csep_scores.consistency.pvalues import Test, with_half_bin_hint
from csep_scores.engine.inputs import Inputs
from csep_scores.results import ConsistencyResult

STATISTIC_OF: dict[str, Statistic] = {
    keys.CATALOG_M: histogram_distance,
    keys.RESAMPLED_M: histogram_distance,
    keys.MLL_M: multinomial_statistic,
}
# With so many simulated events per observed one, pyCSEP's resampling equals a permutation test.
AMPLE = 500
_GIVEN = "the rates are the expected_rates that were set on the forecast"
_NOT_EXACT = "if they were fitted to its own catalogs and those are few, the p-value is too low"


class CatalogTrial:
    """One marginal of a catalog forecast, with the observed counts."""

    def __init__(
        self, forecast: Forecasts, catalog: Catalogs, marginal: str, verbose: bool
    ) -> None:
        self._inputs = Inputs(forecast, catalog, marginal=marginal, needs=OWN_CATALOGS)
        window = self._inputs.merged()
        assert isinstance(window.forecast, Simulations)
        self._simulations, self._grid = window.forecast, window.grid
        self._observed, self._size = window.counts(marginal), len(window.observed)
        self._events = window.observed
        self._sizes = np.append(window.forecast.event_counts, self._size)
        self._fields = self._inputs.description()
        # Merging numbers the catalogs anew.
        loader = getattr(window.given, "loader", None) if len(self._inputs) == 1 else None
        self._fields["origin"] = str(getattr(loader, "origin", None) or "")
        self._cut_from_one = bool(self._fields["origin"])
        if verbose:
            simulations = self._simulations
            print(
                f"{simulations.size} catalogs hold {len(simulations.catalogs)} events within the "
                "bins and the period"
            )

    def number(self, test: Test) -> ConsistencyResult:
        counts = self._simulations.event_counts.copy()
        result = test.simulated(self._size, counts, self._fields)
        return with_half_bin_hint(result, self._events, counts.mean())

    def likelihood(self, test: Test, *, per_event: bool) -> ConsistencyResult:
        """The S-test if `per_event`, and otherwise the PL-test."""
        given = given_rates(self._inputs, "space")
        rates = self._simulations.expected("space") if given is None else given
        notes = [] if given is None else [f"{_GIVEN}; {_NOT_EXACT}"]
        if not self._size:
            # Such a window still has its part in a combination of windows.
            if self._cut_from_one or not per_event:
                self._fields["reference"] = self._likelihood_reference(given, per_event)
            return test.not_valid("no event was observed", self._fields)
        reached = np.where(rates > 0, self._observed, 0)
        if reached.sum() < self._size:
            self._fields["status"] = "undersampled"
            notes.insert(0, self._unreached(self._observed - reached, given is not None))
        if per_event and np.count_nonzero(self._sizes) < 2 / test.alpha:
            notes.append(
                "there is an event in only "
                f"{counted(np.count_nonzero(self._sizes[:-1]), 'catalog')}"
            )
        values = self._likelihoods(rates, reached, per_event)
        observed = float(values[-1]) if reached.any() else -np.inf
        simulated = values[:-1][~np.isnan(values[:-1])]
        fields = self._fields | {"reason": "; ".join(notes)}
        reference = self._likelihood_reference(given, per_event)
        return test.simulated(observed, simulated, fields, reference=reference)

    def _unreached(self, counts: np.ndarray, given: bool) -> str:
        catalogs = self._simulations.size
        cells = "whose rate is zero" if given else f"that none of the {catalogs} catalogs reached"
        where = self._grid.describe(np.flatnonzero(counts)[0], "space")
        return (
            f"{counted(counts.sum(), 'observed event')} fell in cells {cells}, first in {where}. "
            "Such events are left out of pyCSEP's statistic, but count in the p-value"
        )

    def _likelihoods(self, rates: np.ndarray, observed: np.ndarray, per_event: bool) -> np.ndarray:
        """pyCSEP's statistic of each simulated catalog and, last, of these observed counts."""
        active, sizes = np.flatnonzero(observed), np.append(self._sizes[:-1], observed.sum())
        with np.errstate(divide="ignore", invalid="ignore"):
            logs = np.log(rates)
            simulated = self._simulations.counts("space") @ logs
            sums = np.append(simulated, np.sum(observed[active] * logs[active]))
            return sums / sizes - np.log(rates.sum()) if per_event else sums - rates.sum()

    def _likelihood_reference(self, given: np.ndarray | None, per_event: bool) -> np.ndarray:
        if given is not None:
            # A finite log keeps the order of the catalogs, and lets windows be added up.
            least = given[given > 0].min(initial=1.0)
            rates = np.where(given > 0, given, least * 1e-9)
            return self._likelihoods(rates, self._observed, per_event)
        log_counts = held_out_log_counts(self._simulations.counts("space"), self._observed)
        if per_event:
            n_cells = int(np.count_nonzero(self._grid.in_use("space")))
            return held_out_spatial(log_counts, self._sizes, n_cells)
        return held_out_pseudolikelihood(log_counts, self._sizes)

    def _histograms(self) -> tuple[np.ndarray, np.ndarray]:
        """The observed and all simulated events, in the magnitude bins that are in use."""
        in_use = self._grid.in_use("magnitude")
        union = self._grid.count(self._simulations.catalogs, "magnitude")
        return self._observed[in_use], union[in_use]

    def _no_magnitudes(self, test: Test) -> ConsistencyResult:
        which = "simulated" if self._size else "observed"
        return test.not_valid(f"no event was {which}", self._fields)

    def _distances(self, *targets: tuple[np.ndarray, float]) -> np.ndarray:
        """A row for each (union, size): the distance of every catalog, and NaN if it is empty."""
        in_use, filled = self._grid.in_use("magnitude"), np.flatnonzero(self._sizes[:-1])
        counts = self._simulations.counts("magnitude")
        distances = np.full((len(targets), len(self._sizes)), np.nan)

        def fill(catalogs: np.ndarray, histograms: np.ndarray) -> None:
            for row, (union, size) in zip(distances, targets, strict=True):
                row[catalogs] = histogram_distance(histograms[:, in_use], union, size)

        for part in batches(len(filled), 2**17 // len(in_use)):
            fill(filled[part], counts[filled[part]].toarray())
        if self._size:
            fill(np.array([-1]), self._observed[None])
        return distances

    def magnitudes(self, test: Test) -> ConsistencyResult:
        observed, union = self._histograms()
        if not (union.any() and (self._size or self._cut_from_one)):
            return self._no_magnitudes(test)
        # pyCSEP scales all catalogs to the observed size, which favours none only on average.
        mean_size = self._sizes.sum() / np.count_nonzero(self._sizes)
        target, fair_target = union, union + observed
        given = given_rates(self._inputs, "magnitude")
        if given is not None and given.any():
            target = fair_target = given[self._grid.in_use("magnitude")]
            self._fields["reason"] = _GIVEN
        distances, reference = self._distances((target, self._size), (fair_target, mean_size))
        self._fields["reference"] = reference
        if not self._size:
            return self._no_magnitudes(test)
        if not self._cut_from_one and given is None:
            # Distances of updated forecasts do not add up fairly, so combining merges these.
            self._fields["histograms"] = np.stack([observed, union])
        simulated = distances[:-1][self._sizes[:-1] > 0]
        return test.simulated(float(distances[-1]), simulated, self._fields)

    def resampled_magnitudes(
        self, test: Test, num_simulations: int | None, seed: Seed, workers: int | None
    ) -> ConsistencyResult:
        (observed, union), size = self._histograms(), self._size
        if not (size and union.any()):
            return self._no_magnitudes(test)
        count = simulation_count(
            self._simulations.size if num_simulations is None else num_simulations
        )
        run, statistic = Run(count, resolve_seed(seed), workers), STATISTIC_OF[test.key]
        width = int(np.clip(size, len(union), 8 * len(union)))
        sampler, pooled = Multinomial(union, count * size), union + observed

        def resampled(catalogs: range, rng: np.random.Generator) -> np.ndarray:
            return statistic(sampler.counts(size, len(catalogs), rng), union, size)

        def shuffled(catalogs: range, rng: np.random.Generator) -> np.ndarray:
            return statistic(permuted(pooled, size, len(catalogs), rng), pooled, size)

        reference = None
        if union.sum() < AMPLE * size:
            own = statistic(observed[None], pooled, size)
            reference = np.append(run.fill(shuffled, width), own)
        fields = self._fields | {
            "seed": run.seed,
            "options": {"num_simulations": count},
            "histograms": np.stack([observed, union]),
        }
        return test.simulated(
            float(statistic(observed[None], union, size)[0]),
            run.fill(resampled, width),
            fields,
            scale=float(pooled.sum()) if test.key == keys.MLL_M else 1.0,
            reference=reference,
        )


# pyCSEP may put an event that lies on an edge in another bin than we do.
_BINNED_OTHERWISE = 0.02


def given_rates(inputs: Inputs, marginal: str) -> np.ndarray | None:
    """The rates of all windows together, if the user has set those of any."""
    given = [_set_by_user(forecast, inputs.grid, marginal) for forecast in inputs.forecasts]
    if all(rates is None for rates in given):
        return None
    total = np.zeros(inputs.grid.size(marginal))
    for window, rates in enumerate(given):
        total += inputs.window(window).forecast.expected(marginal) if rates is None else rates
    return total


def _set_by_user(forecast: CatalogForecast, grid: Grid, marginal: str) -> np.ndarray | None:
    stated = forecast.expected_rates
    if stated is None:
        return None
    name = f"the expected_rates of {label(forecast)}"
    if not isinstance(stated, GriddedForecast):
        raise InputError(f"{name} must be a GriddedForecast, not {type(stated).__name__}")
    if stated.region is not forecast.region:
        check_same_bins(grid, grid_of(stated), (label(forecast), name))
    rates = binned_forecast(stated, grid).expected(marginal)
    return None if _is_mean_of_catalogs(rates, forecast, grid, marginal) else rates


def _is_mean_of_catalogs(
    rates: np.ndarray, forecast: CatalogForecast, grid: Grid, marginal: str
) -> bool:
    """Whether these are what pyCSEP itself leaves there: the mean counts, at whatever times."""
    events = simulated_events(forecast, grid)
    counts = grid.count(grid.bin(events)[0], marginal)
    implied = rates * events.n_catalogs
    whole = np.rint(implied)
    return bool(
        np.allclose(implied, whole, rtol=1e-12, atol=0)
        and whole.sum() == counts.sum()
        and np.abs(whole - counts).sum() <= 2 * _BINNED_OTHERWISE * counts.sum()
    )
