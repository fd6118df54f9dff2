"""Small and ready-made inputs for examples, all available offline."""

from datetime import UTC, datetime, timedelta

import numpy as np
from csep.core.catalogs import CSEPCatalog
from csep.core.forecasts import CatalogForecast, GriddedForecast
from csep.utils import datasets as _shipped

from csep_scores import data, io
from csep_scores._core.docstrings import documented
from csep_scores._core.parallel import Seed, resolve_seed
from csep_scores._core.regions import cartesian_region
from csep_scores._core.times import DAY, to_epoch

__all__ = [
    "helmstetter",
    "landers",
    "ridgecrest",
    "ridgecrest_forecasts",
    "toy_catalog",
    "toy_forecast",
]

_TOY_START = datetime(2020, 1, 1, tzinfo=UTC)
_RIDGECREST_START = datetime(2019, 7, 6, 3, 20, tzinfo=UTC)
_RIDGECREST_MAGNITUDE = 2.95
# From ComCat: its id, the time, latitude, longitude, depth and magnitude.
_RIDGECREST_MAINSHOCKS = [
    ("ci38443183", to_epoch("2019-07-04T17:33:49"), 35.705, -117.504, 10.5, 6.4),
    ("ci38457511", to_epoch("2019-07-06T03:19:53"), 35.770, -117.599, 8.0, 7.1),
]


def toy_forecast() -> GriddedForecast:
    """A made-up forecast of five events in ten days, in four cells and two magnitude bins.

    Returns:
        A pyCSEP `GriddedForecast` for 1 to 11 January 2020.

    Example:
        >>> import csep_scores as cs
        >>> cs.datasets.toy_forecast().spatial_counts()
        array([0.5, 1. , 1. , 2.5])
    """
    bounds = np.array([[x, y, x + 1, y + 1] for x in (0.0, 1.0) for y in (0.0, 1.0)])
    return GriddedForecast(
        _TOY_START,
        _TOY_START.replace(day=11),
        data=np.outer([0.5, 1.0, 1.0, 2.5], [0.9, 0.1]),
        region=cartesian_region(bounds),
        magnitudes=np.array([5.0, 6.0]),
        name="toy",
    )


def toy_catalog() -> CSEPCatalog:
    """Four made-up events for `toy_forecast`.

    Returns:
        A pyCSEP `CSEPCatalog`.

    Example:
        >>> import csep_scores as cs
        >>> cs.datasets.toy_catalog().get_magnitudes()
        array([5.2, 5.6, 5.1, 6.3])
    """
    events = [(1, 1.2, 1.7, 5.2), (2, 1.6, 1.4, 5.6), (5, 1.5, 0.3, 5.1), (8, 1.1, 1.9, 6.3)]
    start = to_epoch(_TOY_START) or 0
    rows = [(str(day), start + day * DAY, lat, lon, 10, m) for day, lat, lon, m in events]
    return CSEPCatalog(data=rows, name="toy events")


def helmstetter(*, aftershocks: bool = True) -> GriddedForecast:
    """The forecast of Helmstetter et al. (2007) for California, 2006-2010, as pyCSEP ships it.

    Args:
        aftershocks: Whether to take the forecast of all events, or that of mainshocks alone.

    Returns:
        A pyCSEP `GriddedForecast` on cells of 0.1 degree, from magnitude 4.95.

    Example:
        >>> import csep_scores as cs
        >>> round(float(cs.datasets.helmstetter().event_count), 1)
        35.4
    """
    which = "aftershock" if aftershocks else "mainshock"
    return io.load_forecast(
        getattr(_shipped, f"helmstetter_{which}_fname"),
        name=f"Helmstetter {which}",
        start_time=datetime(2006, 1, 1, tzinfo=UTC),
        end_time=datetime(2011, 1, 1, tzinfo=UTC),
    )


def landers() -> CatalogForecast:
    """pyCSEP's 10,000 UCERF3-ETAS catalogs, cut to 30 days after the 1992 Landers earthquake.

    Returns:
        A pyCSEP `CatalogForecast` on California's testing region, from magnitude 4.95.

    Example:
        >>> import csep_scores as cs
        >>> cs.datasets.landers().n_cat
        10000
    """
    return io.load_forecast(
        _shipped.ucerf3_ascii_format_landers_fname,
        name="UCERF3-ETAS",
        region="california",
        magnitudes=np.round(4.95 + 0.1 * np.arange(41), 2),
        start_time=datetime(1992, 6, 28, 11, 57, 35, tzinfo=UTC),
        end_time=datetime(1992, 7, 28, 11, 57, 35, tzinfo=UTC),
    )


def ridgecrest(*, mainshocks: bool = False) -> CSEPCatalog:
    """pyCSEP's ComCat events of the week after the Ridgecrest earthquake of 6 July 2019.

    They start at magnitude 2.5, and lie between 118.0 and 117.2 degrees west.

    Args:
        mainshocks: Put before them the magnitude 6.4 of 4 July and the 7.1 itself, which
            pyCSEP's file lacks. The smaller events between those two stay missing.

    Returns:
        A pyCSEP `CSEPCatalog`.

    Example:
        >>> import csep_scores as cs
        >>> cs.datasets.ridgecrest().event_count
        829
    """
    week = io.load_catalog(_shipped.comcat_example_catalog_fname, name="Ridgecrest")
    if not mainshocks:
        return week
    return CSEPCatalog(data=_RIDGECREST_MAINSHOCKS + week.data.tolist(), name=week.name)


def _around_ridgecrest(five_years: GriddedForecast) -> GriddedForecast:
    """A forecast for California, cut to the cells and the week of `ridgecrest`."""
    bounds = five_years.region.bounds
    longitude, latitude = (bounds[:, :2] + bounds[:, 2:]).T / 2
    near = (longitude > -118.0) & (longitude < -117.2) & (latitude > 35.2) & (latitude < 36.4)
    week = timedelta(days=7)
    forecast = GriddedForecast(
        _RIDGECREST_START,
        _RIDGECREST_START + week,
        data=five_years.data[near] * (week / (five_years.end_time - five_years.start_time)),
        region=cartesian_region(bounds[near]),
        magnitudes=five_years.magnitudes,
        name=five_years.name,
    )
    return data.extend_magnitudes(forecast, _RIDGECREST_MAGNITUDE)


@documented
def ridgecrest_forecasts(
    *, window: str | timedelta = "1D", n_cat: int = 1000, seed: Seed = None
) -> dict[str, list[GriddedForecast] | list[CatalogForecast]]:
    """The demo's four models for the week of `ridgecrest`, on 96 cells, from magnitude 2.95.

    "ETAS" is simulated anew for each window by `simulate_etas`, from the events before that
    window. Its parameters are the defaults of `ETAS`, which were fitted neither to this week nor
    to California, and its background is the forecast of mainshocks. The other three know nothing
    of the sequence: both forecasts of `helmstetter`, scaled to the window and extended to lower
    magnitudes with a b-value of 1, and a uniform one with the total of the first.

    Args:
        window: The length of the windows, and so the time between two updates of "ETAS".
        n_cat: Its number of catalogs in each window.

    Returns:
        By each model's name, its forecasts in time order.

    Example:
        >>> import csep_scores as cs
        >>> models = cs.datasets.ridgecrest_forecasts(n_cat=10, seed=1)
        >>> list(models), len(models["ETAS"])
        (['ETAS', 'Helmstetter aftershock', 'Helmstetter mainshock', 'uniform'], 7)
    """
    all_events = _around_ridgecrest(helmstetter())
    mainshocks = _around_ridgecrest(helmstetter(aftershocks=False))
    history = ridgecrest(mainshocks=True).filter(f"magnitude >= {_RIDGECREST_MAGNITUDE}")
    rng = np.random.default_rng(resolve_seed(seed))
    etas = []
    for background in data.split_windows(mainshocks, window):
        forecast = data.simulate_etas(background, n_cat, history=history, seed=rng)
        forecast.name = "ETAS"
        etas.append(forecast)
    long_term = all_events, mainshocks, data.uniform_forecast(all_events)
    return {"ETAS": etas} | {each.name: data.split_windows(each, window) for each in long_term}
