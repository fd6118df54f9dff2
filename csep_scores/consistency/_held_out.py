"""Statistics that treat the observed catalog as one more simulated one.

Under a true forecast all J + 1 catalogs have one law. A statistic that treats them alike gives the
observation a uniform rank, however few the catalogs are. The observation always comes last.
"""

import numpy as np
import scipy.sparse

# Added to each cell's count, so that a cell which no other catalog reached has a finite log.
HALF_AN_EVENT = 0.5


def held_out_log_counts(simulated: scipy.sparse.csr_array, observed: np.ndarray) -> np.ndarray:
    """For each catalog, the sum over its events of ln(the other catalogs' count in that cell).

    Were a catalog's own events counted too, a large misplaced sequence would vouch for itself.

    Args:
        simulated: Counts, as catalogs by cells.
        observed: The observed count in each cell.
    """
    in_others = np.bincount(simulated.indices, simulated.data, len(observed)) + HALF_AN_EVENT
    terms = (in_others + observed)[simulated.indices]
    terms -= simulated.data
    np.log(terms, out=terms)
    terms *= simulated.data
    by_cell = scipy.sparse.csr_array((terms, simulated.indices, simulated.indptr), simulated.shape)
    active = np.flatnonzero(observed)
    return np.append(by_cell.sum(axis=1), np.sum(observed[active] * np.log(in_others[active])))


def held_out_spatial(log_counts: np.ndarray, sizes: np.ndarray, n_cells: int) -> np.ndarray:
    """The S-test's statistic of each catalog under the map of the others; NaN if it is empty."""
    in_others = sizes.sum() - sizes + HALF_AN_EVENT * n_cells
    return log_counts / np.where(sizes > 0, sizes, np.nan) - np.log(in_others)


def held_out_pseudolikelihood(log_counts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The PL-test's statistic of each catalog under the mean rates of the others."""
    others = len(sizes) - 1
    return log_counts - sizes * np.log(others) - (sizes.sum() - sizes) / others


def condensed(values: np.ndarray, observed: float, most: int) -> tuple[np.ndarray, np.ndarray]:
    """A sample as about `most` values at the most, and how many of the sample each stands for.

    Neighbours give way to their mean, the fewer at a time the nearer they are to either end. The
    sample's mean stays, and so do the numbers of values below, at and above the observed one.
    """
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) <= most:
        return distinct, counts
    middle = np.cumsum(counts) - counts / 2
    log_odds = np.log(middle / (len(values) - middle))
    band = np.floor(log_odds * most / (2 * np.log(2 * len(values))))
    side = np.sign(distinct - observed)
    starts = np.flatnonzero(np.append(True, (np.diff(band) != 0) | (np.diff(side) != 0)))
    merged = np.add.reduceat(counts, starts)
    return np.add.reduceat(distinct * counts, starts) / merged, merged
