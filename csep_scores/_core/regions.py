"""pyCSEP regions, built from arrays."""

import contextlib
import copy
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import TypeAlias, overload

import mercantile
import numpy as np
import pandas as pd
from csep.core.regions import CartesianGrid2D, QuadtreeGrid2D
from csep.models import Polygon
from matplotlib.path import Path
from numpy.typing import ArrayLike

from csep_scores._core.cells import Cells, as_typed, shared_cells
from csep_scores._core.errors import InputError, Where
from csep_scores._core.lattice import MANY_CELLS, Lattice, LatticeKey, lattice_of
from csep_scores._core.pycsep_private import cartesian_grid

Region: TypeAlias = CartesianGrid2D | QuadtreeGrid2D
MAX_CELLS = 7_000_000
MAX_BOUNDING_CELLS = 100_000_000
QUADKEY = re.compile("[0-3]{1,30}")


class _Cell(Polygon):
    """A pyCSEP polygon that makes its Matplotlib path, most of its cost, only when asked."""

    def __init__(self, west: float, south: float, east: float, north: float) -> None:
        self.origin = (west, south)
        self.points = (self.origin, (west, north), (east, north), (east, south))

    @cached_property
    def path(self) -> Path:
        return Path(self.points)


class _LazyPolygons(Sequence[_Cell]):
    """In place of pyCSEP's list, which for the globe would take 5 GB: each is made on demand."""

    def __init__(self, layout: np.ndarray | Lattice) -> None:
        self._layout = layout
        self.bounds = layout.bounds() if isinstance(layout, Lattice) else layout

    def __reduce__(self) -> tuple[object, ...]:
        return _LazyPolygons, (self._layout,)

    def __len__(self) -> int:
        return len(self.bounds)

    @overload
    def __getitem__(self, index: int) -> _Cell: ...

    @overload
    def __getitem__(self, index: slice) -> list[_Cell]: ...

    def __getitem__(self, index: int | slice) -> _Cell | list[_Cell]:
        if isinstance(index, slice):
            return _polygons(self.bounds[index])
        return _Cell(*self.bounds[index].tolist())

    def __iter__(self) -> Iterator[_Cell]:
        for start in range(0, len(self), 256):
            yield from self[start : start + 256]

    @cached_property
    def cells(self) -> Cells:
        """`cells_of` takes these, and need not look at the polygons."""
        layout = self._layout
        if isinstance(layout, Lattice):
            return shared_cells(layout.with_cross(as_typed(layout.cross())))
        return shared_cells(as_typed(layout))


def _polygons(bounds: np.ndarray) -> list[_Cell]:
    return list(map(_Cell, *bounds.T.tolist()))


def clean(values: ArrayLike) -> np.ndarray:
    """Edges without the noise of arithmetic, or of having been stored as float32."""
    values = np.asarray(values, dtype=float)
    if not (np.abs(values) < 1e9).all():
        return values  # no edges at all: the caller refuses them
    short = values.round(3)
    close = np.abs(values - short) <= 2e-7 * np.abs(values) + 1e-9
    return (short if close.all() else values.round(10)) + 0.0  # the sum turns -0.0 into 0.0


def _cell_number(row: int) -> str:
    return f"cell {row}"


def cartesian_region(
    bounds: ArrayLike | Lattice,
    *,
    magnitudes: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    name: str | None = None,
    where: Where = _cell_number,
) -> CartesianGrid2D:
    """A region from rows of west, south, east, north. Cells whose `mask` is 0 are left out."""
    if not isinstance(bounds, Lattice):
        bounds = np.asarray(bounds, dtype=float)
        if bounds.ndim != 2 or bounds.shape[1] != 4 or not len(bounds):
            raise InputError(f"bounds must have the shape (cells, 4), not {bounds.shape}")
        bounds = lattice_of(bounds) or bounds
    _check_size(len(bounds), where)
    try:
        shared = _shared_region(bounds)
    except _BadCell as bad:
        raise InputError(f"{where(bad.args[0])}: {bad.args[1]}") from None
    region = own_copy(shared, magnitudes, name or "cartesian2d")
    if mask is not None:
        region.poly_mask = np.asarray(mask, dtype=float)
        left_out = np.flatnonzero(region.poly_mask != 1)
        if len(left_out):
            region.bbox_mask = np.where(np.isin(shared.idx_map, left_out), 1.0, shared.bbox_mask)
        else:
            region.bbox_mask = shared.bbox_mask.copy()
    return region


def quadtree_region(
    quadkeys: Iterable[str],
    *,
    magnitudes: ArrayLike | None = None,
    name: str | None = None,
    where: Where = _cell_number,
) -> QuadtreeGrid2D:
    """A region from quadkeys, none of which may lie in another."""
    texts = (key.decode("latin-1") if isinstance(key, bytes) else str(key) for key in quadkeys)
    keys = tuple(map(str.strip, texts))
    if not keys:
        raise InputError("a region needs at least one quadkey")
    _check_size(len(keys), where)
    try:
        return own_copy(_quadtree(keys), magnitudes, name or "QuadtreeGrid2d")
    except _BadCell as bad:
        raise InputError(f"{where(bad.args[0])}: {bad.args[1]}") from None


def own_copy(region: Region, magnitudes: ArrayLike | None, name: str | None = None) -> Region:
    """A shallow copy, because pyCSEP's forecasts write their magnitudes onto their region."""
    region = copy.copy(region)
    region.name = name or region.name
    if magnitudes is not None:
        region.magnitudes = magnitude_edges(magnitudes)
        region.num_mag_bins = len(region.magnitudes)
    return region


def magnitude_edges(magnitudes: ArrayLike) -> np.ndarray:
    try:
        edges = np.atleast_1d(clean(magnitudes))
    except (TypeError, ValueError):
        edges = np.zeros(0)
    if edges.ndim > 1 or not (edges.size and np.isfinite(edges).all() and all(np.diff(edges) > 0)):
        raise InputError("magnitudes must be the lower edges of the bins, as increasing numbers")
    return edges


class _BadCell(Exception):
    """The index of a cell and its fault; the cached builders do not know its file."""


def _check_size(cells: int, where: Where) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{where(MAX_CELLS)}: {cells:,} cells exceed the limit of {MAX_CELLS:,}")


def _check(bad: np.ndarray, cause: str) -> None:
    if bad.any():
        raise _BadCell(int(np.nonzero(bad)[0][0]), cause)


def _shared_region(bounds: np.ndarray | Lattice) -> CartesianGrid2D:
    if isinstance(bounds, Lattice):
        if len(bounds) >= MANY_CELLS:
            # A bad cell is found again below, under its own number.
            with contextlib.suppress(_BadCell):
                return _filled(bounds.with_cross(clean(bounds.cross())).key)
        bounds = bounds.bounds()
    return _cartesian(clean(bounds).tobytes())


@lru_cache(maxsize=4)
def _cartesian(key: bytes) -> CartesianGrid2D:
    bounds = np.frombuffer(key).reshape(-1, 4)
    dh, corner, x, y = _placed(bounds)
    index = np.full((y.max() + 1, x.max() + 1), np.nan)
    index[y, x] = np.arange(len(bounds))
    polygons = _polygons(bounds) if len(bounds) < MANY_CELLS else _LazyPolygons(bounds)
    return _assembled(bounds, polygons, dh, corner, index)


@lru_cache(maxsize=1)
def _filled(key: LatticeKey) -> CartesianGrid2D:
    """The same as `_cartesian` gives, from a look at one row and one column."""
    columns, rows = (np.frombuffer(edges).reshape(-1, 2) for edges in key[:2])
    lattice = Lattice(columns, rows, by_columns=key[2])
    dh, corner, x, y = _placed(lattice.cross())
    x, y = lattice.along_axes(x, y)
    index = np.full((y.max() + 1, x.max() + 1), np.nan)
    index[y[:, None], x] = lattice.cell(np.arange(len(x)), np.arange(len(y))[:, None])
    polygons = _LazyPolygons(lattice)
    return _assembled(polygons.bounds, polygons, dh, corner, index)


def _placed(bounds: np.ndarray) -> tuple[float, np.ndarray, np.ndarray, np.ndarray]:
    """The cells' side, the grid's south-west corner, and each cell's column and row."""
    _check(~np.isfinite(bounds), "an edge of the cell is missing")
    sizes = bounds[:, 2:] - bounds[:, :2]
    _check(sizes <= 0, "the cell's east and north edges must exceed its west and south edges")
    dh = float(np.median(sizes))
    _check(
        np.abs(sizes - dh) > 2e-3 * dh,
        f"the cell is not a square of {dh:g} degrees; a pyCSEP grid needs equal square cells",
    )
    corner = bounds[:, :2].min(axis=0)
    span = float((bounds[:, 2:].max(axis=0) - corner).max())
    if abs(span / dh - round(span / dh)) < 0.25:
        dh = span / round(span / dh)  # more digits than one cell's edges hold
    dh = float(f"{dh:.10g}")
    steps = (bounds[:, :2] - corner) / dh
    _check(np.abs(steps - steps.round()) > 4e-3, f"the cell is off the grid of {dh:g} degrees")
    n_x, n_y = (int(count) + 1 for count in steps.round().max(axis=0))
    if n_x * n_y > MAX_BOUNDING_CELLS:
        raise _BadCell(0, f"the grid spans {n_x:,} x {n_y:,} cells; the limit is 100 million")
    x, y = steps.round().astype(int).T
    _check(pd.Index(y * n_x + x).duplicated(), "the cell appears twice")
    return dh, corner, x, y


def _assembled(
    bounds: np.ndarray, polygons: Sequence[_Cell], dh: float, corner: np.ndarray, index: np.ndarray
) -> CartesianGrid2D:
    xs, ys = (clean(corner[axis] + dh * np.arange(index.shape[1 - axis])) for axis in (0, 1))
    return cartesian_grid(index, polygons=polygons, bounds=bounds, dh=dh, xs=xs, ys=ys)


def tile_bounds(quadkey: str) -> tuple[float, ...]:
    return tuple(mercantile.bounds(mercantile.quadkey_to_tile(quadkey)))


@lru_cache(maxsize=4)
def _quadtree(keys: tuple[str, ...]) -> QuadtreeGrid2D:
    for row, key in enumerate(keys):
        if not QUADKEY.fullmatch(key):
            raise _BadCell(row, f"{key[:40]!r} is not a quadkey of the digits 0 to 3")
    order = sorted(range(len(keys)), key=keys.__getitem__)
    for outer, inner in pairwise(order):
        if keys[inner].startswith(keys[outer]):
            raise _BadCell(
                inner,
                f"tile {keys[inner]} overlaps tile {keys[outer]} "
                "(a spreadsheet may have dropped leading zeros)",
            )
    bounds = [tile_bounds(key) for key in keys]
    region = QuadtreeGrid2D([_Cell(*edges) for edges in bounds], np.array(keys), np.array(bounds))
    region.magnitudes = None
    return region
