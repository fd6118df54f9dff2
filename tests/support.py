"""Small pyCSEP objects for the tests, made with pyCSEP's own constructors."""

import warnings
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import numpy as np
from csep.core.catalogs import CSEPCatalog
from csep.core.forecasts import CatalogForecast, GriddedForecast
from csep.core.regions import CartesianGrid2D, QuadtreeGrid2D

import csep_scores as cs

START = datetime(2020, 1, 1, tzinfo=UTC)
SQUARE = [(0, 0), (0, 1), (1, 0), (1, 1)]


def day(number):
    return START + timedelta(days=number)


def lattice(columns, rows, size=1.0, west=0.0, south=0.0):
    return [(west + i * size, south + j * size) for i in range(columns) for j in range(rows)]


def region(origins=SQUARE, magnitudes=(5.0,), size=1.0):
    edges = None if magnitudes is None else np.array(magnitudes)
    return CartesianGrid2D.from_origins(np.array(origins, float), dh=size, magnitudes=edges)


def gridded(rates, origins=SQUARE, magnitudes=(5.0,), size=1.0, name="A", days=None):
    start, end = (None, None) if days is None else map(day, days)
    return GriddedForecast(
        start,
        end,
        data=np.array(rates, float).reshape(len(origins), -1),
        region=region(origins, magnitudes, size),
        magnitudes=np.array(magnitudes),
        name=name,
    )


def catalog(events=(), **attributes):
    """From (longitude, latitude[, magnitude[, day[, depth]]])."""
    rows = []
    for event in events:
        lon, lat, magnitude, days, depth = (*event, *(5.5, 0.5, 10.0)[len(event) - 2 :])
        rows.append(("", round(day(days).timestamp() * 1000), lat, lon, depth, magnitude))
    return CSEPCatalog(data=rows, **attributes)


def catalog_of(counts, forecast, days=0.5):
    """Events at the centres of a forecast's bins."""
    centres = forecast.region.bounds[:, :2] + forecast.region.dh / 2
    counts = np.reshape(counts, (len(centres), -1))
    bins = np.repeat(np.argwhere(counts), counts[counts > 0], axis=0)
    events = [(*centres[cell], forecast.magnitudes[m] + 0.01, days) for cell, m in bins]
    return catalog(events, region=forecast.region)


def simulated(catalogs, grid="square", name="S", days=None, **options):
    grid = region() if isinstance(grid, str) else grid
    start, end = (None, None) if days is None else map(day, days)
    listed = [c if isinstance(c, CSEPCatalog) else catalog(c, region=grid) for c in catalogs]
    return CatalogForecast(
        catalogs=listed, region=grid, name=name, start_time=start, end_time=end, **options
    )


def write_catalogs(path, catalogs):
    """CSEP CSV, from lists of (longitude, latitude, magnitude, day[, depth])."""
    lines = ["lon,lat,mag,time_string,depth,catalog_id,event_id"]
    for number, events in enumerate(catalogs):
        for lon, lat, magnitude, days, *depth in events:
            time = day(days).strftime("%Y-%m-%dT%H:%M:%S.%f")
            lines.append(f"{lon},{lat},{magnitude},{time},{(depth or [10])[0]},{number},")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n")
    return path


def write_dat(path, rates, origins=SQUARE, magnitudes=(5.0,), size=1.0):
    rates = np.reshape(rates, (len(origins), -1))
    lines = [
        f"{x:g} {x + size:g} {y:g} {y + size:g} 0 30 {m:g} {m + 1:g} {float(rate)!r} 1"
        for (x, y), row in zip(origins, rates, strict=True)
        for m, rate in zip(magnitudes, row, strict=True)
    ]
    path.write_text("\n".join(lines) + "\n")
    return path


def at_most(alpha, trials):
    """A level plus three standard errors of a rejection rate."""
    return alpha + 3 * np.sqrt(alpha * (1 - alpha) / trials)


@contextmanager
def input_warnings():
    """The package's warnings of what runs within. Any other warning is still an error."""
    caught = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", cs.InputWarning)
        warnings.showwarning = lambda warning, *_: caught.append(warning)
        yield caught


def squares(bounds, **options):
    """A region from rows of west, south, east and north."""
    bounds = np.array(bounds, float)
    return CartesianGrid2D.from_origins(bounds[:, :2], dh=bounds[0, 2] - bounds[0, 0], **options)


def tiles(quadkeys):
    return QuadtreeGrid2D.from_quadkeys(list(quadkeys))


def events_of(forecast):
    """A catalog forecast's events as pyCSEP iterates them, with each one's `catalog`."""
    catalogs = [each.catalog for each in forecast]
    names = "longitude", "latitude", "magnitude", "origin_time", "depth"
    columns = [np.concatenate([each[name] for each in catalogs]) for name in names]
    numbers = np.repeat(np.arange(len(catalogs)), [*map(len, catalogs)])
    return np.rec.fromarrays([*columns, numbers], names=[*names, "catalog"])
