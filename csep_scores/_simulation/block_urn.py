"""Drawing bins when there are too many to build a table for each: first a block, then a bin."""

import copy

import numpy as np

from csep_scores._simulation.urn import Urn

_BLOCK = 16
_DRAWS_AT_ONCE = 2**14
# From so many bins on, an `Urn`'s tables take 400 MB, and longer to build than to use.
TOO_MANY_FOR_TABLES = 2**22
_MANY_BINS = 2**17
_FEW_EVENTS = 10


class BlockUrn:
    """An exact sampler of bin indices whose set-up is one sum over the rates.

    A draw costs more than an `Urn`'s, since it looks at every rate of its block. The bins must
    fill at least one block.
    """

    def __init__(self, rates: np.ndarray) -> None:
        whole = len(rates) // _BLOCK * _BLOCK
        self._blocks = rates[:whole].reshape(-1, _BLOCK)
        # The block that the rates do not fill, and any in which bins are left out.
        last = np.zeros(_BLOCK)
        last[: len(rates) - whole] = rates[whole:]
        self._patched, self._patches = np.array([len(self._blocks)]), last[None]
        self._accumulate()

    def _accumulate(self) -> None:
        sums = np.empty(len(self._blocks) + 1)
        np.einsum("ij->i", self._blocks, out=sums[:-1])
        sums[self._patched] = self._patches.sum(axis=1)
        self.blocks_in_use = int(np.count_nonzero(sums))
        self._reach = np.cumsum(sums, out=sums)

    def _rates_of(self, blocks: np.ndarray) -> np.ndarray:
        """A row for each of these blocks, which are sorted."""
        rates = self._blocks.take(blocks, axis=0, mode="clip")
        if blocks[-1] >= self._patched[0]:
            patch = np.searchsorted(self._patched, blocks)
            found = self._patched[patch] == blocks
            rates[found] = self._patches[patch[found]]
        return rates

    def without(self, bins: np.ndarray, draws: float) -> "BlockUrn":
        """An urn from which these bins are never drawn."""
        urn = copy.copy(self)
        block, within = np.divmod(bins, _BLOCK)
        urn._patched = np.union1d(self._patched, block)
        urn._patches = self._rates_of(urn._patched)
        urn._patches[np.searchsorted(urn._patched, block), within] = 0
        urn._accumulate()
        return urn

    def draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """The bins of `size` independent events."""
        # A search for points in their order stays within the processor's cache. Sums of
        # exponential gaps, over their total, are sorted uniform numbers.
        points = rng.standard_exponential(size + 1).cumsum()
        points = _below(self._reach[-1], points[:-1] / points[-1])
        bins = np.empty(size, np.int32 if self._blocks.size < 2**30 else np.int64)
        for start in range(0, size, _DRAWS_AT_ONCE):
            rows = slice(start, start + _DRAWS_AT_ONCE)
            bins[rows] = self._bins_in(self._blocks_at(points[rows]), rng)
        rng.shuffle(bins)
        return bins

    def _blocks_at(self, points: np.ndarray) -> np.ndarray:
        first, last = self._reach.searchsorted(points[[0, -1]], side="right")
        return first + self._reach[first:last].searchsorted(points, side="right")

    def _bins_in(self, blocks: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        reach = self._rates_of(blocks).T.copy()
        for index in range(1, _BLOCK):
            reach[index] += reach[index - 1]
        passed = reach <= _below(reach[-1], rng.random(len(blocks)))
        return blocks * _BLOCK + passed.view(np.uint8).sum(axis=0, dtype=np.uint8)


def _below(totals: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """Uniform points that never round up to the total, which would pick a bin of rate zero."""
    return np.minimum(uniforms * totals, np.nextafter(totals, 0))


def blocks_are_cheaper(n_bins: int, catalogs: int, events: float) -> bool:
    """Whether to draw so many catalogs, of about so many events each, from a `BlockUrn`."""
    if n_bins >= TOO_MANY_FOR_TABLES:
        return events < n_bins
    return n_bins >= _MANY_BINS and events <= _FEW_EVENTS and catalogs * events <= n_bins / 3


def urn_for(rates: np.ndarray, draws: int) -> Urn | BlockUrn:
    return BlockUrn(rates) if len(rates) >= TOO_MANY_FOR_TABLES else Urn(rates, draws)
