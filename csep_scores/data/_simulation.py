"""Catalog forecasts simulated from other forecasts."""

from csep.core.forecasts import CatalogForecast

from csep_scores._core.events import EventLoader
from csep_scores._core.parallel import Seed, resolve_seed, substream
from csep_scores._core.periods import Period
from csep_scores._forecasts.catalog import simulated
from csep_scores._forecasts.protocol import Forecast, binned_forecast


def simulate_catalogs(
    forecast: Forecast, num_simulations: int = 1000, *, seed: Seed = None
) -> CatalogForecast:
    """A catalog forecast simulated from a gridded one.

    Counts are Poisson, places uniform within a cell and times uniform in the period. Of a catalog
    forecast this gives a random subset of its catalogs, at most all.

    Args:
        forecast: A gridded forecast, a `PoissonMixture` or a catalog forecast.
        num_simulations: The number of catalogs.
        seed: An int or a NumPy Generator. It is the only source of randomness.

    Returns:
        A pyCSEP `CatalogForecast` with the same name, region and period.

    Example:
        >>> import csep_scores as cs
        >>> cs.simulate_catalogs(cs.datasets.toy_forecast(), 100, seed=1).n_cat
        100
    """
    rng = substream(resolve_seed(seed))
    binned = binned_forecast(forecast).sample(Period.of(forecast), num_simulations, rng)
    return simulated(forecast, EventLoader(binned.events))
