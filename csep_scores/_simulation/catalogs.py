"""Simulated catalogs on a grid and a period: of independent events, or of the ETAS model."""

import numpy as np
from csep.core.catalogs import CSEPCatalog

from csep_scores._catalogs.observed import observed_events
from csep_scores._core.cells import ON_EDGE, as_typed
from csep_scores._core.errors import InputError, warn
from csep_scores._core.events import Events
from csep_scores._core.grid import Binned, Grid
from csep_scores._core.periods import Period
from csep_scores._core.times import DAY
from csep_scores._simulation import etas
from csep_scores._simulation.block_urn import urn_for
from csep_scores._simulation.urn import Urn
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


def spontaneous(
    model: etas.ETAS,
    grid: Grid,
    rates: np.ndarray,
    n_catalogs: int,
    *,
    days: float,
    rng: np.random.Generator,
) -> etas.Quakes:
    """Poisson catalogs with these expected counts, as (cells, magnitudes)."""
    etas.check_size(rates.sum() * n_catalogs)
    catalog = np.repeat(np.arange(n_catalogs), rng.poisson(rates.sum(), n_catalogs))
    size = len(catalog)
    bins = Urn(rates.ravel(), size).draw(size, rng) if size else np.empty(0, int)
    cell, magnitude_bin = np.divmod(bins, len(grid.magnitudes))
    # The open last bin ends with the magnitude law, or soon after its edge if it lies beyond.
    last = grid.magnitudes[-1]
    top = model.max_magnitude if model.max_magnitude > last else last + 0.1
    edges = np.append(grid.magnitudes, top)
    magnitude = etas.gutenberg_richter(
        edges[magnitude_bin], edges[magnitude_bin + 1], model.b_value, rng.random(size)
    )
    longitude, latitude = points_in(grid.cells.bounds[cell], rng.random((size, 2)))
    return etas.Quakes(days * rng.random(size), longitude, latitude, magnitude, catalog)


def _past(history: CSEPCatalog, start: int, min_magnitude: float) -> etas.Quakes:
    events = observed_events(history)
    events = events.take(events.origin_time < start)
    located = np.isfinite(events.longitude + events.latitude + events.magnitude)
    usable = located & (as_typed(events.magnitude) >= min_magnitude - ON_EDGE)
    if not len(events):
        warn("the history has no event before the period, so it triggers no aftershocks")
    elif not usable.all():
        warn(
            f"{np.count_nonzero(~usable)} of the history's {len(events)} events trigger nothing: "
            f"they are below magnitude {min_magnitude:g}, or have no location or magnitude"
        )
    events = events.take(usable)
    day = (events.origin_time - start) / DAY
    return etas.Quakes(day, events.longitude, events.latitude, events.magnitude, events.catalog)


def etas_events(
    model: etas.ETAS,
    grid: Grid,
    background: np.ndarray,
    period: Period,
    n_catalogs: int,
    *,
    history: CSEPCatalog | None = None,
    rng: np.random.Generator,
) -> Events:
    """All events of a closed period, inside the grid and outside, in no order."""
    assert period.start is not None
    assert period.length is not None
    days, lowest = period.length / DAY, float(grid.magnitudes[grid.in_use("magnitude")][0])
    first = [spontaneous(model, grid, background, n_catalogs, days=days, rng=rng)]
    if history is not None:
        past = _past(history, period.start, lowest)
        first.append(
            etas.triggered_by_history(
                model, past, n_catalogs, days=days, min_magnitude=lowest, rng=rng
            )
        )
    quakes = etas.with_aftershocks(
        model, etas.all_quakes(first), days=days, min_magnitude=lowest, rng=rng
    )
    elapsed = np.minimum((quakes.day * DAY).astype(np.int64), period.length - 1)
    return Events(
        longitude=(quakes.longitude + 180) % 360 - 180,
        latitude=quakes.latitude,
        magnitude=quakes.magnitude,
        origin_time=period.start + elapsed,
        depth=np.full(len(elapsed), np.nan),
        catalog=quakes.catalog,
        n_catalogs=n_catalogs,
    )
