"""Catalogs of independent events, from expected counts."""

import numpy as np

from csep_scores._core.errors import InputError
from csep_scores._core.events import Events
from csep_scores._core.grid import Binned, Grid
from csep_scores._core.periods import Period
from csep_scores._simulation.block_urn import urn_for
from csep_scores._sphere.geometry import points_in

MAX_SIMULATED_EVENTS = 50_000_000


def poisson_catalogs(
    grid: Grid,
    members: np.ndarray,
    weights: np.ndarray | None,
    period: Period,
    size: int,
    rng: np.random.Generator,
) -> Binned:
    """`members` are tables of cells by magnitudes. Each catalog draws one, by its weight."""
    totals = members.sum(axis=(1, 2))
    mean = np.average(totals, weights=weights)
    if mean * size > MAX_SIMULATED_EVENTS:
        raise InputError(
            f"{size:,} catalogs of {mean:,.0f} events exceed the limit of "
            f"{MAX_SIMULATED_EVENTS:,} simulated events; lower num_simulations"
        )
    if weights is None:
        member = rng.integers(len(totals), size=size)
    else:
        member = rng.choice(len(totals), size, p=weights)
    catalog = np.repeat(np.arange(size), rng.poisson(totals[member]))
    bins = np.empty(len(catalog), int)
    for number in np.unique(member[catalog]):
        rows = np.flatnonzero(member[catalog] == number)
        bins[rows] = urn_for(members[number].ravel(), len(rows)).draw(len(rows), rng)
    edges = grid.magnitudes
    cell, magnitude_bin = np.divmod(bins, len(edges))
    # Within a bin, magnitudes follow the Gutenberg-Richter law with b = 1.
    width = np.diff(edges, append=grid.max_magnitude)[magnitude_bin]
    excess = -np.log10(1 - rng.random(len(bins)) * (1 - 10**-width))
    start = period.start if period.start is not None else (period.end or 1) - 1
    events = Events(
        *points_in(grid.cells.bounds[cell], rng.random((len(bins), 2))),
        magnitude=edges[magnitude_bin] + excess,
        origin_time=start + rng.integers(period.length or 1, size=len(bins)),
        depth=np.full(len(bins), np.nan),
        catalog=catalog,
        n_catalogs=size,
    )
    return Binned(events, cell, magnitude_bin)
