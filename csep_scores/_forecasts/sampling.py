"""Simulated catalogs from any forecast."""

import numpy as np

from csep_scores._core.errors import InputError
from csep_scores._core.events import Events
from csep_scores._core.grid import Binned
from csep_scores._core.parallel import simulation_count
from csep_scores._core.periods import Period
from csep_scores._forecasts.forecasts import Arrays, Rates, Simulations, renumbered
from csep_scores._simulation.block_urn import urn_for
from csep_scores._sphere.geometry import points_in

MAX_SIMULATED_EVENTS = 50_000_000


def _draw(rates: Rates, period: Period, size: int, rng: np.random.Generator) -> Binned:
    totals = rates.members.sum(axis=(1, 2))
    mean = np.average(totals, weights=rates.weights)
    if mean * size > MAX_SIMULATED_EVENTS:
        raise InputError(
            f"{size:,} catalogs of {mean:,.0f} events exceed the limit of "
            f"{MAX_SIMULATED_EVENTS:,} simulated events; lower num_simulations"
        )
    if rates.weights is None:
        member = rng.integers(len(totals), size=size)
    else:
        member = rng.choice(len(totals), size, p=rates.weights)
    catalog = np.repeat(np.arange(size), rng.poisson(totals[member]))
    bins = np.empty(len(catalog), int)
    for number in np.unique(member[catalog]):
        rows = np.flatnonzero(member[catalog] == number)
        bins[rows] = urn_for(rates.members[number].ravel(), len(rows)).draw(len(rows), rng)
    edges = rates.grid.magnitudes
    cell, magnitude_bin = np.divmod(bins, len(edges))
    # Within a bin, magnitudes follow the Gutenberg-Richter law with b = 1.
    width = np.diff(edges, append=rates.grid.max_magnitude)[magnitude_bin]
    excess = -np.log10(1 - rng.random(len(bins)) * (1 - 10**-width))
    start = period.start if period.start is not None else (period.end or 1) - 1
    events = Events(
        *points_in(rates.grid.cells.bounds[cell], rng.random((len(bins), 2))),
        magnitude=edges[magnitude_bin] + excess,
        origin_time=start + rng.integers(period.length or 1, size=len(bins)),
        depth=np.full(len(bins), np.nan),
        catalog=catalog,
        n_catalogs=size,
    )
    return Binned(events, cell, magnitude_bin)


def sample(forecast: Arrays, period: Period, size: int | None, rng: np.random.Generator) -> Binned:
    """Catalogs drawn from rates (by default 1,000), or a random subset of a forecast's own."""
    size = None if size is None else simulation_count(size)
    if not isinstance(forecast, Simulations):
        return _draw(forecast, period, size or 1000, rng)
    if size is None or size >= forecast.size:
        return forecast.binned
    order = rng.permutation(forecast.size)
    return renumbered(forecast.binned, order[forecast.binned.events.catalog], size)
