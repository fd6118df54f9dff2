"""The part of the Earth that a map shows, and a region's cells as one image of it."""

from typing import NamedTuple, Self

import numpy as np

from csep_scores._core.parallel import batches, thread_map

# A map zooms to the events if a box around them takes less than this share of the whole.
_ZOOM_BELOW = 0.25
_MOST_ZOOM = 10
_CELLS_AT_ONCE = 2**15


class View(NamedTuple):
    """A box in degrees."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, points: np.ndarray) -> Self:
        return cls(*map(float, [*np.nanmin(points, axis=0), *np.nanmax(points, axis=0)]))

    @property
    def width(self) -> float:
        return self.east - self.west

    @property
    def height(self) -> float:
        return self.north - self.south

    @property
    def stretch(self) -> float:
        """How much longer a degree of latitude is drawn than one of longitude."""
        return 1 / max(np.cos(np.radians((self.south + self.north) / 2)), 0.2)

    def padded(self, share: float) -> "View":
        x, y = share * self.width, share * self.height
        return View(self.west - x, self.south - y, self.east + x, self.north + y)

    def zoomed_to(self, events: np.ndarray) -> "View":
        """A square around the events if they fill a small part of this view; else all of it."""
        if not len(events):
            return self
        box = View.around(events)
        side = 1.4 * max(box.width, box.height * box.stretch)
        side = max(side, max(self.width, self.height * self.stretch) / _MOST_ZOOM)
        width, height = min(side, self.width), min(side / box.stretch, self.height)
        if width * height >= _ZOOM_BELOW * self.width * self.height:
            return self
        west = min(max((box.west + box.east - width) / 2, self.west), self.east - width)
        south = min(max((box.south + box.north - height) / 2, self.south), self.north - height)
        return View(west, south, west + width, south + height)

    def near(self, lines: np.ndarray) -> np.ndarray:
        """The parts of lines that may cross the view, with one row of NaN for what is left out."""
        low, high = np.minimum(lines[:-1], lines[1:]), np.maximum(lines[:-1], lines[1:])
        crossing = ((high >= self[:2]) & (low <= self[2:])).all(axis=1)
        kept = np.zeros(len(lines), bool)
        kept[:-1] |= crossing
        kept[1:] |= crossing
        return np.where(kept[:, None], lines, np.nan)[kept | np.roll(kept, 1)]

    def meets(self, bounds: np.ndarray) -> np.ndarray:
        west, south, east, north = bounds.T
        return (east > self.west) & (west < self.east) & (north > self.south) & (south < self.north)


class Raster(NamedTuple):
    """An image of a map, the southern row first.

    Attributes:
        cells: The cell, or tile, that each pixel shows; -1 where there is none.
    """

    cells: np.ndarray
    extent: View

    def image(self, values: np.ndarray) -> np.ndarray:
        return np.where(self.cells < 0, np.nan, values[self.cells] if len(values) else np.nan)

    def blocks(self) -> tuple[np.ndarray, np.ndarray]:
        """The bounds of the pixels that show a cell, and those cells."""
        x = np.linspace(self.extent.west, self.extent.east, self.cells.shape[1] + 1)
        y = np.linspace(self.extent.south, self.extent.north, self.cells.shape[0] + 1)
        row, column = np.nonzero(self.cells >= 0)
        bounds = np.column_stack([x[column], y[row], x[column + 1], y[row + 1]])
        return bounds, self.cells[row, column]


def _corners(bounds: np.ndarray) -> np.ndarray:
    """As (lower or upper, x or y, cell), on which NumPy is much faster than on rows of four."""
    return np.ascontiguousarray(bounds.T).reshape(2, 2, -1)


def is_regular(bounds: np.ndarray) -> bool:
    """Whether all cells have one size and lie on one lattice."""
    origin, size = bounds[0, :2, None], (bounds[0, 2:] - bounds[0, :2])[:, None]

    def fit(rows: slice) -> bool:
        low, high = _corners(bounds[rows])
        steps, sizes = (low - origin) / size, (high - low) / size
        return np.abs(sizes - 1).max() <= 1e-3 and np.abs(steps - np.rint(steps)).max() <= 0.05

    return all(thread_map(fit, batches(len(bounds), _CELLS_AT_ONCE)))


def _lattice(bounds: np.ndarray, view: View, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The pixels' corner and size. On a regular grid a pixel is a whole number of cells."""
    corner, extent = np.array(view[:2]), np.array([view.width, view.height])
    if not len(bounds) or not is_regular(bounds):
        return corner, np.full(2, extent.max() / most)
    origin, size = bounds[0, :2], bounds[0, 2:] - bounds[0, :2]
    corner = origin + size * np.floor((corner - origin) / size + 0.05)
    return corner, size * max(np.ceil((extent / size).max() / most - 1e-3), 1)


def _pixels(low: np.ndarray, high: np.ndarray, shape: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel of each box, with that box's index. A box smaller than a pixel still gets one."""
    small = high - low < 0.99
    first = np.where(small, np.floor((low + high) / 2), np.round(low)).astype(int)
    last = np.where(small, first + 1, np.round(high)).astype(int)
    first, last = first.clip(0, shape[:, None]), last.clip(0, shape[:, None])
    width, height = last - first
    counts, corner = width * height, first[1] * shape[0] + first[0]
    box = np.repeat(np.arange(len(counts)), counts)
    if counts.max(initial=0) <= 1:
        return corner[box], box
    up, along = np.divmod(np.arange(len(box)) - (np.cumsum(counts) - counts)[box], width[box])
    return corner[box] + up * shape[0] + along, box


def rasterised(bounds: np.ndarray, values: np.ndarray, view: View, *, most: int) -> Raster:
    """The cells in view that have a value, at about `most` pixels a side or fewer.

    The map is downsampled by keeping each pixel's extreme value, the one farthest from zero. So no
    large residual is lost, and the colours are still those of single cells.
    """
    corner, size = _lattice(bounds, view, most)
    shape = np.maximum(np.ceil((view[2:] - corner) / size - 1e-3), 1).astype(int)
    largest, shown = np.zeros(shape.prod()), np.full(shape.prod(), -1)

    def pixels_and_cells(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        cells = rows.start + np.flatnonzero(view.meets(bounds[rows]) & ~np.isnan(values[rows]))
        low, high = (_corners(bounds.take(cells, axis=0)) - corner[:, None]) / size[:, None]
        pixel, box = _pixels(low, high, shape)
        return pixel, cells[box]

    for pixel, cell in thread_map(pixels_and_cells, batches(len(bounds), _CELLS_AT_ONCE)):
        sizes = np.abs(values[cell])
        np.maximum.at(largest, pixel, sizes)
        wins = sizes == largest[pixel]
        shown[pixel[wins]] = cell[wins]
    return Raster(shown.reshape(shape[::-1]), View(*corner, *(corner + shape * size)))
