"""Small and ready-made inputs for examples, all available offline."""

from datetime import UTC, datetime

import numpy as np
from csep.core.catalogs import CSEPCatalog
from csep.core.forecasts import CatalogForecast, GriddedForecast
from csep.utils import datasets as _shipped

from csep_scores import io
from csep_scores._core.periods import DAY, to_epoch
from csep_scores._core.regions import cartesian_region

__all__ = ["helmstetter", "landers", "ridgecrest", "toy_catalog", "toy_forecast"]

_TOY_START = datetime(2020, 1, 1, tzinfo=UTC)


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


def ridgecrest() -> CSEPCatalog:
    """pyCSEP's ComCat events of the week after the Ridgecrest earthquake of 6 July 2019.

    Returns:
        A pyCSEP `CSEPCatalog`.

    Example:
        >>> import csep_scores as cs
        >>> cs.datasets.ridgecrest().event_count
        829
    """
    return io.load_catalog(_shipped.comcat_example_catalog_fname, name="Ridgecrest")
