"""Power-law kernels around many earthquakes, integrated over the cells of a grid.

A kernel ``(r ** 2 + d ** 2) ** -q`` is a mixture of Gaussians, in which ``d ** 2 / 2 sigma ** 2``
has a gamma distribution of the shape q - 1. On Mercator's map, which keeps circles round, a
Gaussian's share of a cell is its share of the column times its share of the row. So a map is two
sparse products for each of a ladder of widths sigma, each twice the last.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.special import gammainc, gammaincc, gammaln, ndtr

from csep_scores._core.cells import EARTH_RADIUS_KM
from csep_scores._core.grid import Grid

_REACH_IN_SIGMAS = 4.5
# Events within this share of sigma of each other are taken to be at one place.
_SNAP = 1 / 8


def _mercator(latitude: np.ndarray) -> np.ndarray:
    return np.arcsinh(np.tan(np.radians(np.clip(latitude, -89.99, 89.99))))


def _shares_between(edges: np.ndarray, centres: np.ndarray, sigma: float) -> csr_array:
    """As (centres, intervals): the share of a Gaussian that lies between each two edges."""
    first = (np.searchsorted(edges, centres - _REACH_IN_SIGMAS * sigma) - 1).clip(0)
    end = np.searchsorted(edges[:-1], centres + _REACH_IN_SIGMAS * sigma)
    starts = np.append(0, np.cumsum(end - first))
    row = np.repeat(np.arange(len(centres)), end - first)
    interval = np.arange(len(row)) + (first - starts[:-1])[row]
    low, high = (ndtr((edges[interval + side] - centres[row]) / sigma) for side in (0, 1))
    return csr_array((high - low, interval, starts), (len(centres), len(edges) - 1))


@dataclass(frozen=True, eq=False)
class _Rung:
    """One width's places of the events, as rows by columns, and how those fall on the lattice."""

    place: np.ndarray
    places: csr_array
    onto_columns: csr_array
    onto_rows: csr_array

    @classmethod
    def of(
        cls, x: np.ndarray, y: np.ndarray, xs: np.ndarray, ys: np.ndarray, sigma: float
    ) -> "_Rung":
        step = _SNAP * sigma
        (columns, column), (rows, row) = (
            np.unique((np.floor(each / step) + 0.5) * step, return_inverse=True) for each in (x, y)
        )
        keys, place = np.unique(row * len(columns) + column, return_inverse=True)
        places = csr_array((np.ones(len(keys)), np.divmod(keys, len(columns))))
        # A kernel may reach round the globe.
        first, *others = (_shares_between(xs, columns + k * 2 * np.pi, sigma) for k in (-1, 0, 1))
        return cls(place, places, sum(others, first), _shares_between(ys, rows, sigma).T.tocsr())

    def table(self, weights: np.ndarray) -> np.ndarray:
        pattern = self.places
        sums = np.bincount(self.place, weights, pattern.nnz)
        at_places = csr_array((sums, pattern.indices, pattern.indptr), pattern.shape)
        return self.onto_rows @ (at_places @ self.onto_columns).toarray()


class Spreading:
    """Of a fixed set of events, with any kernels and weights.

    Their `mixtures` are tables of (events, 1 + widths). The first column is the share that is so
    narrow that it stays in its own cell.
    """

    def __init__(self, grid: Grid, longitude: np.ndarray, latitude: np.ndarray) -> None:
        cells = grid.cells
        self._in_use, self._own_cell = grid.in_use("space"), cells.locate(longitude, latitude)
        self._km_in_a_radian = EARTH_RADIUS_KM * np.cos(np.radians(latitude.clip(-89, 89)))
        longitudes, latitudes = np.unique(cells.bounds[:, ::2]), np.unique(cells.bounds[:, 1::2])
        xs, ys = np.radians(longitudes), _mercator(latitudes)
        corners = np.meshgrid(longitudes[:-1], latitudes[:-1])
        self._cell_of_entry = cells.locate(corners[0].ravel(), corners[1].ravel())

        sides = np.radians(cells.bounds[:, 2:] - cells.bounds[:, :2])
        narrowest, widest = sides.min() / 8, min(2 * max(np.ptp(xs), np.ptp(ys)), np.pi)
        self.sigmas = narrowest * 2.0 ** np.arange(np.log2(widest / narrowest) + 1)
        x, y = np.radians(cells.wrap(longitude)), _mercator(latitude)
        self._rungs = [_Rung.of(x, y, xs, ys, sigma) for sigma in self.sigmas]

    def mixtures(self, width_km: np.ndarray, exponent: float) -> np.ndarray:
        """Of each event's kernel. What a row lacks to 1 lies far beyond the region."""
        return self.mixtures_in_radians(width_km / self._km_in_a_radian, exponent)

    def mixtures_in_radians(self, width: np.ndarray, exponent: float) -> np.ndarray:
        shape, scaled = exponent - 1, (width[:, None] / self.sigmas) ** 2 / 2
        on_rungs = np.log(4) * np.exp(shape * np.log(scaled) - scaled - gammaln(shape))
        shares = np.column_stack([gammaincc(shape, 2 * scaled[:, 0]), on_rungs])
        return shares / (shares.sum(axis=1) + gammainc(shape, scaled[:, -1] / 2))[:, None]

    def widening(self, step: np.ndarray) -> np.ndarray:
        """The matrix that changes a mixture by one more random step, which has the mixture `step`.

        Variances add. Each sum is shared between the two rungs around it.
        """
        variances = np.append(self.sigmas[0] / 1e100, self.sigmas) ** 2
        sums, rungs = np.log(np.add.outer(variances, variances)), np.log(variances)
        nearness = [np.interp(sums, rungs, unit) for unit in np.eye(len(rungs))]
        return np.einsum("kij,j->ik", nearness, step)

    def shares_kept(self) -> np.ndarray:
        """For each column of the mixtures, the mean share of a kernel that lies in the region."""
        weights = np.full(len(self._own_cell), 1 / len(self._own_cell))
        is_kept = (self._cell_of_entry >= 0) & self._in_use[self._cell_of_entry]
        return np.array([1, *(rung.table(weights).ravel() @ is_kept for rung in self._rungs)])

    def by_cell(self, mixtures: np.ndarray) -> np.ndarray:
        """The sum of all events' kernels in each cell. The mixtures may have been weighted."""
        own, *others = mixtures.T
        table = sum(rung.table(each) for rung, each in zip(self._rungs, others, strict=True))
        size = len(self._in_use) + 1
        sums = np.bincount(self._cell_of_entry + 1, np.ravel(table), size)
        sums += np.bincount(self._own_cell + 1, own, size)
        return sums[1:] * self._in_use
