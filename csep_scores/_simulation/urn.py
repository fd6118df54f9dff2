"""Drawing bins in proportion to their rates, with or without replacement."""

from threading import Lock
from typing import Protocol

import numpy as np
from scipy.stats.sampling import DiscreteAliasUrn

# The alias urn warns when the rounding errors of its set-up add up to 1.49e-8 of one bin's share.
_SAFE_SHORTFALL = 1.48e-8
_FEWEST_BITS, _MOST_BITS = 16, 20


def alias_weights(weights: np.ndarray) -> np.ndarray:
    """The weights in the same proportions, rounded so that SciPy's alias set-up is accurate.

    It adds the weights one by one, scales them to a mean of 1, and moves the excess of some to
    the others. Many equal weights, as in a forecast made of zones, all round the same way. If that
    could matter, they are put on a binary grid on which each of those steps is exact.
    """
    size = len(weights)
    running_sum = np.cumsum(weights)
    scale = size / running_sum[-1]
    # Only a shortfall is reported: that of the scaling, and at most this much from the moves.
    shortfall = size - scale * weights.sum() + size * np.finfo(float).eps * scale * weights.max()
    if shortfall < _SAFE_SHORTFALL:
        return weights
    step = 2.0 ** (size.bit_length() - 52)
    edges = np.rint(running_sum * (scale / step))
    edges = np.minimum(edges, size / step, out=edges)
    edges[-1] = size / step
    return np.diff(edges, prepend=0) * step


class Sampler(Protocol):
    """Bins in proportion to their rates."""

    def draw(self, size: int, rng: np.random.Generator) -> np.ndarray: ...

    def without(self, bins: np.ndarray, draws: float) -> "Sampler": ...


def _slot_bits(rates: np.ndarray, draws: float) -> int:
    """For many draws, a table has some 30 slots for each bin."""
    wanted = len(rates).bit_length() + 5 if draws > 2**20 else 0
    return min(max(wanted, _FEWEST_BITS), _MOST_BITS)


def drawing_order(rates: np.ndarray, draws: float) -> np.ndarray | slice:
    """The bins of positive rate. For a large table the likely come first, to share the cache."""
    if (bits := _slot_bits(rates, draws)) < _MOST_BITS:
        return slice(None) if rates.all() else np.flatnonzero(rates)
    is_likely = rates >= rates.sum() / 2**bits * (1 - 1e-9)
    return np.concatenate([np.flatnonzero(is_likely), np.flatnonzero(~is_likely & (rates > 0))])


class Urn:
    """An exact sampler of bin indices that threads can share.

    SciPy's alias urn holds the interpreter lock and spends 64 random bits on a draw. So most
    draws come from a table in which each bin has its whole number of slots, and only the
    slots left over go to the alias urn, which holds the fractions.

    Args:
        rates: The rate of each bin.
        draws: About how many draws will be made; a larger table pays only for many.
    """

    def __init__(self, rates: np.ndarray, draws: float) -> None:
        self._rates = rates
        self._bits = _slot_bits(rates, draws)
        slots = 2**self._bits
        shares = rates / rates.sum() * slots
        whole = shares.astype(np.int32)
        held = np.flatnonzero(whole)
        # A table of over 2 MB leaves the processor's cache, and is four times as slow.
        kind = np.uint16 if held.max(initial=0) < 2**16 - 1 else np.int32
        self._no_bin = np.iinfo(kind).max
        self._table = np.full(slots, self._no_bin, kind)
        self._table[: whole.sum()] = np.repeat(held.astype(kind), whole[held])
        fractions = shares - whole
        self._rest = np.flatnonzero(fractions)
        self._lock = Lock()
        if len(self._rest):
            unused = np.random.default_rng(0)
            weights = alias_weights(fractions[self._rest])
            self._alias = DiscreteAliasUrn(weights, random_state=unused)

    def without(self, bins: np.ndarray, draws: float) -> "Urn":
        """An urn from which these bins are never drawn."""
        rates = self._rates.copy()
        rates[bins] = 0
        return Urn(rates, draws)

    def draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """The bins of `size` independent events."""
        slots: np.ndarray
        # Each 64 random bits give two slot numbers, or four of 16 bits.
        if self._bits > _FEWEST_BITS:
            slots = rng.bit_generator.random_raw(size // 2 + 1).view(np.uint32)[:size]
            slots >>= 32 - self._bits
        else:
            slots = rng.bit_generator.random_raw(size // 4 + 1).view(np.uint16)[:size]
        found = self._table.take(slots, mode="clip")
        bins, left = found.astype(np.int32, copy=False), np.flatnonzero(found == self._no_bin)
        if len(left):
            with self._lock:
                drawn = self._alias.rvs(len(left), random_state=rng)
            bins[left] = self._rest[drawn]
        return bins


def repeats(ranked: np.ndarray) -> np.ndarray:
    """Flat positions of the entries that equal their left neighbour, in rows that are sorted."""
    flat = ranked.ravel()
    same = np.empty(len(flat), bool)
    np.equal(flat[1:], flat[:-1], out=same[1:])
    same[:: ranked.shape[1]] = False
    return np.flatnonzero(same)


def draw_distinct(
    rates: np.ndarray, urn: Sampler, rows: int, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Rows of the first `size` distinct bins that events fall in.

    All rates are positive, or more than eight times `size` of them.
    """
    if len(rates) <= 8 * size:
        # With so few bins, draw the time of the first event in each, and keep the earliest.
        first_arrivals = np.log(rng.standard_exponential((rows, len(rates)))) - np.log(rates)
        return np.argpartition(first_arrivals, size - 1, axis=1)[:, :size]
    chosen = urn.draw(rows * size, rng).reshape(rows, size)
    # Repeated bins are drawn again. `block` holds the rows that still have some.
    open_rows = np.arange(rows)
    block = chosen
    rounds = 0
    while True:
        block.sort(axis=1)
        chosen[open_rows] = block
        again = repeats(block)
        if not len(again):
            return chosen
        unfinished, row = np.unique(again // size, return_inverse=True)
        open_rows, block = open_rows[unfinished], block[unfinished]
        rounds += 1
        if rounds % 16 == 0:
            # A few bins may hold nearly all the rate. Once every open row has them, they go.
            held, holders = np.unique(np.delete(block.ravel(), repeats(block)), return_counts=True)
            urn = urn.without(held[holders == len(block)], len(again))
        block[row, again % size] = urn.draw(len(again), rng)
