"""Gridded forecasts written in CSEP's ten-column text format."""

from collections.abc import Sequence
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from csep_scores._core.errors import InputError
from csep_scores._core.files import StrPath, as_path, write_atomically
from csep_scores._core.periods import Period
from csep_scores._core.statements import POISSON_COUNTS
from csep_scores._forecasts.gridded import dispersion_of
from csep_scores._forecasts.protocol import Forecast, expected_rates, label, type_of
from csep_scores._forecasts.series import Forecasts, ForecastSeries

# The format needs depths, and an end to the last bin. These are the usual ones.
_DEPTHS, _OPEN_END = "0 30", 10.0
_MASKED_TILES = (
    "quadkey lon_min lon_max lat_min lat_max depth_min depth_max mag_min mag_max rate flag\n"
)


def _text_of(forecast: Forecast) -> str:
    if POISSON_COUNTS not in type_of(forecast).states or dispersion_of(forecast) is not None:
        raise InputError(
            f"only Poisson rates on a grid can be saved, and {label(forecast)} is more"
        )
    grid, rates = expected_rates(forecast)
    edges = np.append(grid.magnitudes, min(grid.max_magnitude, _OPEN_END)).tolist()
    cells = [f"{w} {e} {s} {n} {_DEPTHS}" for w, s, e, n in grid.cells.bounds.tolist()]
    flags, header = np.where(grid.in_use("space-magnitude"), " 1", " 0"), ""
    if hasattr(forecast.region, "quadkeys"):
        # pyCSEP's form for tiles has the quadkey first, and no flag. Ours names its columns.
        cells = [f"{key} {cell}" for key, cell in zip(forecast.region.quadkeys, cells, strict=True)]
        if grid.active is None:
            flags = np.full(len(flags), "")
        else:
            header = _MASKED_TILES
    bins = product(cells, [f"{low} {high}" for low, high in pairwise(edges)])
    rows = zip(bins, rates.ravel().tolist(), flags.tolist(), strict=True)
    return header + "".join(f"{cell} {own} {rate}{flag}\n" for (cell, own), rate, flag in rows)


def _window_name(period: Period) -> str:
    if period.length is None or any("." in text for text in period.texts):
        raise InputError(f"a file's name can only hold a window in whole seconds, not {period}")
    start, end = (text.removesuffix("T00:00:00").replace(":", "-") for text in period.texts)
    return f"{start}_{end}.dat"


def save_forecast(forecast: Forecasts, path: StrPath) -> Path:
    """Write a gridded forecast as a CSEP ``.dat`` file, or one for each window into a folder.

    The rates keep all their digits. The format states no period, so a folder's files are named by
    their windows, as `load_archive` reads them. The depths are written as 0 to 30 km.

    Args:
        forecast: A gridded forecast, or a sequence of them.
        path: The file; for a sequence, the folder. Files of the same names are replaced.

    Returns:
        The path.

    Example:
        >>> import tempfile
        >>> import csep_scores as cs
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = cs.io.save_forecast(cs.datasets.toy_forecast(), f"{folder}/toy.dat")
        ...     float(cs.io.load_forecast(path).event_count)
        5.0
    """
    if not isinstance(forecast, Sequence):
        return write_atomically(path, _text_of(forecast))
    series = ForecastSeries.of(forecast)
    names = [*map(_window_name, series.periods)]
    if len(set(names)) < len(names):
        raise InputError("two forecasts are for the same window, so they would share one file")
    for name, window in zip(names, series, strict=True):
        write_atomically(as_path(path) / name, _text_of(window))
    return as_path(path)
