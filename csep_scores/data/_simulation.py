"""Catalog forecasts simulated from a gridded one: independent events, or by the ETAS model."""

import numpy as np
from csep.core.catalogs import CSEPCatalog
from csep.core.forecasts import CatalogForecast, GriddedForecast

from csep_scores._catalogs.streaming import EventLoader
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import InputError
from csep_scores._core.parallel import Seed, resolve_seed, simulation_count, substream
from csep_scores._core.periods import Period
from csep_scores._core.statements import POISSON_COUNTS
from csep_scores._forecasts.catalog import simulated
from csep_scores._forecasts.protocol import (
    Forecast,
    binned_forecast,
    expected_rates,
    label,
    type_of,
)
from csep_scores._simulation.catalogs import etas_events
from csep_scores._simulation.etas import ETAS


def simulate_catalogs(
    forecast: Forecast, num_simulations: int = 1000, *, seed: Seed = None
) -> CatalogForecast:
    """A catalog forecast simulated from a gridded one.

    The counts are Poisson, the places uniform within a cell and the times uniform in the period.
    Given a catalog forecast, it returns a random subset of its catalogs.

    Args:
        forecast: A gridded forecast, a `PoissonMixture` or a catalog forecast.
        num_simulations: The number of catalogs.
        seed: An int or a NumPy Generator. It is the only source of randomness.

    Returns:
        A pyCSEP `CatalogForecast` with the same name, region and period.

    See Also:
        `simulate_etas` adds aftershocks.

    Example:
        >>> import csep_scores as cs
        >>> cs.simulate_catalogs(cs.datasets.toy_forecast(), 100, seed=1).n_cat
        100
    """
    rng = substream(resolve_seed(seed))
    binned = binned_forecast(forecast).sample(Period.of(forecast), num_simulations, rng)
    return simulated(forecast, EventLoader.of(binned.events))


@documented
def simulate_etas(
    background: GriddedForecast,
    num_simulations: int = 1000,
    *,
    parameters: ETAS | None = None,
    history: CSEPCatalog | None = None,
    keep_outside: bool = False,
    seed: Seed = None,
) -> CatalogForecast:
    """Simulate catalogs with aftershock sequences, by the space-time ETAS model (Ogata, 1998).

    Background events are Poisson with the rates of `background`, constant in time and uniform
    within a cell. Every event triggers others, down to the background's lowest magnitude edge, even
    if it lies outside the region. So the catalogs hold more events than the background expects.
    Without `history`, no earlier sequence reaches into the period.

    Args:
        background: A gridded forecast with a start and an end time: the expected numbers of
            events that nothing triggered.
        num_simulations: The number of catalogs.
        parameters: How events trigger others; by default ``ETAS()``.
        history: A catalog whose events before the period trigger aftershocks in it. Its later
            events are not used, so one catalog serves a whole series of forecasts.
        keep_outside: Also return the events outside the region, as a later `history` needs.

    Returns:
        A catalog forecast with the background's region, magnitudes and period. Iterating it, or
        ``next``, gives pyCSEP catalogs in time order. Depths are NaN.

    See Also:
        `ETAS` gives the formulas and parameters. `simulate_catalogs` has no aftershocks.

    Example:
        >>> import csep_scores as cs
        >>> background = cs.datasets.toy_forecast()
        >>> model = cs.ETAS(branching_ratio=0.6, distance_km=3)
        >>> forecast = cs.simulate_etas(background, 500, parameters=model, seed=1)
        >>> observed = next(cs.simulate_etas(background, 1, parameters=model, seed=2))
        >>> forecast.n_cat, type(observed).__name__
        (500, 'CSEPCatalog')
    """
    if POISSON_COUNTS not in type_of(background).states:
        raise InputError("the background of an ETAS simulation must be a gridded forecast")
    if not isinstance(parameters, ETAS | None):
        raise InputError(f"parameters must be a csep_scores.ETAS, not {type(parameters).__name__}")
    period = Period.of(background)
    if period.length is None:
        raise InputError(f"{label(background)} needs a start and an end time to be simulated")
    grid, rates = expected_rates(background)
    events = etas_events(
        parameters or ETAS(),
        grid,
        rates,
        period,
        simulation_count(num_simulations),
        history=history,
        rng=substream(resolve_seed(seed)),
    )
    if not keep_outside:
        events = grid.bin(events)[0].events
    events = events.take(np.lexsort((events.origin_time, events.catalog)))
    if np.asarray(background.region.bounds)[:, 0].max() >= 180:
        # pyCSEP bins longitudes as they are written, so they follow the region's convention.
        events.longitude[:] %= 360
    return simulated(background, EventLoader.of(events))
