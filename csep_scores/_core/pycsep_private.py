"""All that we use of pyCSEP's private parts. Check this file against each new release of pyCSEP."""

import numpy as np
from csep.core.catalogs import CSEPCatalog, UCERF3Catalog
from csep.core.forecasts import CatalogForecast, GriddedForecast
from csep.core.regions import CartesianGrid2D


def stored_rates(forecast: GriddedForecast) -> np.ndarray | None:
    """The rates before any scaling. Unlike ``forecast.data`` this makes no copy."""
    return forecast._data


def scale_of(forecast: GriddedForecast) -> float | np.ndarray:
    return forecast._scale


def scaled_rates(forecast: GriddedForecast) -> np.ndarray:
    """``forecast.data``, but no copy where the scale is 1."""
    scale = scale_of(forecast)
    unscaled = type(forecast).data is GriddedForecast.data and np.isscalar(scale) and scale == 1
    return forecast._data if unscaled else forecast.data


def catalogs_so_far(forecast: CatalogForecast) -> list[CSEPCatalog] | None:
    """Those that its iterator has given; None if it has not kept them all."""
    return forecast._catalogs if forecast._idx == len(forecast._catalogs) else None


def ucerf3_layouts(version: int) -> tuple[np.dtype, np.dtype]:
    """The records of a catalog's header, and of its events."""
    return UCERF3Catalog._get_header_dtype(version), UCERF3Catalog._get_catalog_dtype(version)


def cartesian_grid(index: np.ndarray, **attributes: object) -> CartesianGrid2D:
    """A region without pyCSEP's constructor, which works all this out cell by cell.

    `index` has the cell at each row and column, or NaN. The other attributes are `polygons`,
    `bounds`, `dh`, `xs` and `ys`.
    """
    region = CartesianGrid2D.__new__(CartesianGrid2D)
    vars(region).update(attributes, poly_mask=None, name=None, magnitudes=None)
    region.idx_map, region.bbox_mask = index, np.isnan(index).astype(float)
    return region
