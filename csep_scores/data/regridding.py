"""Forecasts moved onto other cells, by true area, and the cells that several grids can share."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
import scipy.sparse
import shapely

from csep_scores._catalogs.simulated import simulated_events
from csep_scores._core.cells import Cells, spherical_areas
from csep_scores._core.errors import InputError, warn
from csep_scores._core.events import Events
from csep_scores._core.grid import Grid, grid_of_region
from csep_scores._core.regions import Region, cartesian_region, quadtree_region
from csep_scores._core.statements import OWN_CATALOGS
from csep_scores._core.wording import agreeing, counted
from csep_scores._forecasts.protocol import BinChange, Forecast, grid_of, label, type_of

# An overlap narrower than this share of the smaller cell comes from rounded edges.
_SLIVER = 1e-5
_WHOLE = 1 - 1e-4
_CHUNK = 100_000
# Lattices of 0.2 and 0.3 degrees meet at 0.6, twice the coarser. Beyond this, splitting is kinder.
_MOST_MERGED = 5


@lru_cache(maxsize=4)
def shared_areas(rows: Cells, columns: Cells) -> scipy.sparse.csr_array:
    """The square kilometres that each cell of one set shares with each of the other."""
    if len(rows) < len(columns):
        return shared_areas(columns, rows).T.tocsr()
    tree = shapely.STRtree(shapely.box(*columns.bounds.T))
    west, east = columns.bounds[:, 0].min(), columns.bounds[:, 2].max()
    row_parts, column_parts, area_parts = [], [], []
    for turn in (-720, -360, 0, 360, 720):
        shifted = rows.bounds + np.array([turn, 0, turn, 0])
        near = np.flatnonzero((shifted[:, 2] > west) & (shifted[:, 0] < east))
        for chunk in np.array_split(near, len(near) // _CHUNK + 1):
            found, column = tree.query(shapely.box(*shifted[chunk].T))
            one, other = shifted[chunk[found]], columns.bounds[column]
            low, high = np.maximum(one, other)[:, :2], np.minimum(one, other)[:, 2:]
            smaller = np.minimum(one[:, 2:] - one[:, :2], other[:, 2:] - other[:, :2])
            real = (high - low > _SLIVER * smaller).all(axis=1)
            row_parts.append(chunk[found][real])
            column_parts.append(column[real])
            area_parts.append(spherical_areas(np.hstack([low, high])[real]))
    places = np.concatenate(row_parts), np.concatenate(column_parts)
    shape = len(rows), len(columns)
    return scipy.sparse.csr_array((np.concatenate(area_parts), places), shape=shape)


def _coverage(cells: Cells, grid: Grid) -> np.ndarray:
    """The share of each cell's area that the grid's cells in use cover."""
    return shared_areas(cells, grid.cells) @ grid.in_use("space").astype(float) / cells.areas


def regridded(forecast: Forecast, region: Region, *, whole: bool = False) -> Forecast:
    """The forecast on a region's cells, with its own magnitude bins.

    With `whole`, a bin is masked unless the forecast covers all of its cell.
    """
    forecast_type, old, name = type_of(forecast), grid_of(forecast), label(forecast)
    new = _covered_part(grid_of_region(region, None), old, name, whole)
    of_rates = partial(_shared_out, old=old, new=new, name=name)
    of_events = partial(_in_cells, old)
    change = BinChange(new, _masked_like(region, new), of_rates, of_events, how="regridded")
    if OWN_CATALOGS in forecast_type.states:
        _warn_of_lost_events(forecast, old, new)
    return forecast_type.changed(forecast, change)


def _covered_part(target: Grid, old: Grid, name: str, whole: bool) -> Grid:
    """The new cells with the old magnitudes, without the bins that the forecast lacks."""
    if old.active is None or not old.masks_single_bins:
        coverage = _coverage(target.cells, old)[:, None]
    else:
        areas = shared_areas(target.cells, old.cells)
        coverage = areas @ old.active.astype(float) / target.cells.areas[:, None]
    if whole:
        coverage = np.where(coverage >= _WHOLE, coverage, 0)
    wanted = target.in_use("space")
    reached = wanted & (coverage > 0).any(axis=1)
    if not reached.any():
        raise InputError(f"{name} and the region do not overlap")
    if (wanted & ~reached).any():
        warn(f"{name} does not cover {(wanted & ~reached).sum()} of the new cells; they are masked")
    partly = wanted & ((coverage > 0) & (coverage < _WHOLE)).any(axis=1)
    if partly.any():
        warn(
            f"{name} covers only a part of {partly.sum()} of the new cells, such as "
            f"{target.cells.describe(int(partly.argmax()))}; they hold the rate of that part alone"
        )
    new = replace(old, cells=target.cells, active=None)
    return new.masked(wanted[:, None] & (coverage > 0))


def _masked_like(region: Region, grid: Grid) -> Region:
    """A copy of the region that masks the cells which the grid does not use."""
    region, used = copy.copy(region), grid.in_use("space")
    if not used.all():
        region.poly_mask = used.astype(float)
        if hasattr(region, "bbox_mask"):
            left_out = np.isin(region.idx_map, np.flatnonzero(~used))
            region.bbox_mask = np.where(left_out, 1.0, region.bbox_mask)
    return region


def _shared_out(rates: np.ndarray, old: Grid, new: Grid, name: str) -> np.ndarray:
    overlaps = shared_areas(new.cells, old.cells).tocoo()
    used = new.in_use("space")[overlaps.row]
    to_cell, from_cell, areas = overlaps.row[used], overlaps.col[used], overlaps.data[used]
    # A cell that is kept whole is divided by the sum of its pieces, so that no rate is lost to
    # rounding, and a single piece has a share of exactly 1.
    kept_area = np.bincount(from_cell, areas, minlength=len(old.cells))
    is_kept = kept_area >= _WHOLE * old.cells.areas
    shares = areas / np.where(is_kept, kept_area, old.cells.areas)[from_cell]
    moved = scipy.sparse.csr_array((shares, (to_cell, from_cell)), shape=overlaps.shape) @ rates
    split = np.unique(from_cell[(shares < 1) & old.in_use("space")[from_cell]])
    if len(split):
        warn(
            f"{counted(len(split), 'cell')} of {name} {agreeing(len(split), 'is', 'are')} split, "
            "which assumes a uniform rate within each cell"
        )
    if new.active is not None:
        moved = np.where(new.active, moved, 0)
    if rates[~is_kept].any():
        lost = rates.sum() - moved.sum()
        warn(
            f"{lost:.4g} of the {rates.sum():.4g} events that {name} expects "
            f"({100 * lost / rates.sum():.3g}%) lie outside the new cells and are left out",
            ignored=True,
        )
    return moved


def _warn_of_lost_events(forecast: Forecast, old: Grid, new: Grid) -> None:
    events = old.bin(simulated_events(forecast, old))[0].events
    if lost := len(events) - len(new.bin(events)[0]):
        warn(
            f"{lost:,} of the {len(events):,} simulated events of {label(forecast)} lie outside "
            "the new cells and are left out",
            ignored=True,
        )


def _in_cells(grid: Grid, events: Events) -> Events:
    cell = grid.cells.locate(events.longitude, events.latitude)
    return events.take((cell >= 0) & grid.in_use("space")[cell])


def finest_common_cells(regions: Sequence[Region]) -> Region:
    """The finest cells that all the regions cover whole, and can be summed into.

    A quadtree and a Cartesian grid have no such cells, nor have grids that are offset. Then the
    cells are those of the region whose cells are largest on average, and the others are split.
    """
    grids = [grid_of_region(region, None) for region in regions]
    coarsest = int(np.argmax([grid.cells.areas[grid.in_use("space")].mean() for grid in grids]))
    candidate = regions[coarsest]
    if all(hasattr(region, "quadkeys") for region in regions):
        candidate = _outermost_tiles(regions, grids)
    elif not any(hasattr(region, "quadkeys") for region in regions):
        candidate = _common_lattice(grids, grids[coarsest]) or candidate
    cells = grid_of_region(candidate, None).cells
    whole = np.all([_coverage(cells, grid) >= _WHOLE for grid in grids], axis=0)
    if not whole.any():
        raise InputError("the forecasts have no cell that all of them cover")
    if hasattr(candidate, "quadkeys"):
        return quadtree_region(np.asarray(candidate.quadkeys)[whole])
    return cartesian_region(cells.bounds[whole])


def _outermost_tiles(regions: Sequence[Region], grids: Sequence[Grid]) -> Region:
    keys: set[str] = set()
    for region, grid in zip(regions, grids, strict=True):
        keys.update(np.asarray(region.quadkeys, str)[grid.in_use("space")].tolist())
    outermost: list[str] = []
    for key in sorted(keys):  # a tile comes just before those within it
        if not outermost or not key.startswith(outermost[-1]):
            outermost.append(key)
    return quadtree_region(outermost)


def _common_lattice(grids: Sequence[Grid], coarsest: Grid) -> Region | None:
    """Squares over the coarsest grid whose edges are edges of every grid, if there are any."""
    firsts = np.array([grid.cells.bounds[0] for grid in grids])
    sizes = firsts[:, 2] - firsts[:, 0]

    def fits_all(lengths: np.ndarray | float) -> bool:
        steps = lengths / sizes
        return bool(np.abs(steps - steps.round()).max() < 1e-3)

    bounds = coarsest.cells.bounds
    step = bounds[0, 2] - bounds[0, 0]
    merged = next((n for n in range(1, _MOST_MERGED + 1) if fits_all(n * step)), None)
    if merged is None:
        return None
    corner = []
    for axis in (0, 1):
        edges = bounds[:, axis].min() + step * np.arange(merged)
        shared = [edge for edge in edges if fits_all(edge - firsts[:, axis])]
        if not shared:
            return None
        corner.append(shared[0])
    size = merged * step
    origins = np.unique(np.floor((coarsest.cells.centres - corner) / size), axis=0) * size + corner
    origins = origins[(origins[:, 1] >= -90.001) & (origins[:, 1] + size <= 90.001)]
    return cartesian_region(np.hstack([origins, origins + size])) if len(origins) else None
