"""Simulated statistics of gridded forecasts, from lists of events and never from dense grids."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from csep_scores._core.parallel import batches, substream, thread_map
from csep_scores._simulation.block_urn import BlockUrn, blocks_are_cheaper
from csep_scores._simulation.urn import Sampler, Urn, draw_distinct, drawing_order, repeats

# Draws per batch. Each batch has to fetch the urn's table into the processor's cache again.
_LEAST_BATCH, _MOST_BATCH = 2**17, 2**19
# From the positions of some catalogs, and random numbers, to each one's statistic.
_Simulate = Callable[[range, np.random.Generator], np.ndarray]


@dataclass(frozen=True)
class Run:
    """How to simulate. `advance` is called after each batch of simulations."""

    size: int
    seed: int
    workers: int | None = None
    advance: Callable[[int], object] = lambda done: None

    def fill(self, simulate: _Simulate, width: float) -> np.ndarray:
        """All the simulations in batches, when each holds about `width` numbers."""
        width = max(round(width), 1)
        batch = min(max(self.size * width // 4, _LEAST_BATCH), _MOST_BATCH)
        parts = batches(self.size, batch // width)

        def one(index: int) -> np.ndarray:
            return simulate(range(self.size)[parts[index]], substream(self.seed, index + 1))

        values = np.empty(self.size)
        done = thread_map(one, range(len(parts)), self.workers)
        for part, own in zip(parts, done, strict=True):
            values[part] = own
            self.advance(len(own))
        return values


@dataclass(frozen=True)
class OfRates:
    """A function of each bin's rate, such as its logarithm, worked out only for bins that occur."""

    rates: np.ndarray
    function: Callable[[np.ndarray], np.ndarray]

    def __getitem__(self, bins: np.ndarray | slice) -> np.ndarray:
        return self.function(self.rates[bins])


Values = np.ndarray | OfRates


def sum_over_events(bins: np.ndarray, values: Values, *, factorials: bool) -> np.ndarray:
    """For each row of bin indices, the sum of its values; if asked, minus sum(ln(count!))."""
    rows, size = bins.shape
    if factorials and size > 1:
        bins.sort(axis=1)
    taken = values[bins] if isinstance(values, OfRates) else values.take(bins, mode="clip")
    sums = np.einsum("ij->i", taken)
    if factorials and size > 1:
        again = repeats(bins)
        # The k-th event of a bin adds ln k to the log of the factorial.
        position = np.arange(len(again))
        first = np.maximum.accumulate(np.where(np.diff(again, prepend=-2) > 1, position, 0))
        sums -= np.bincount(again // size, np.log(position - first + 2.0), rows)
    return sums


def sum_over_counts(counts: np.ndarray, values: np.ndarray, *, factorials: bool) -> np.ndarray:
    """`sum_over_events` for rows of counts, which is cheaper when bins are few."""
    sums = np.einsum("ij,j->i", counts.astype(float), values)
    if factorials:
        highest = int(counts.max(initial=0))
        if highest < counts.size:  # A table of the factorials is then the cheaper.
            terms = special.gammaln(np.arange(1.0, highest + 2)).take(counts, mode="clip")
        else:
            terms = special.gammaln(counts + 1.0)
        sums -= np.einsum("ij->i", terms)
    return sums


class Multinomial:
    """Events thrown independently into bins of positive rates."""

    def __init__(self, rates: np.ndarray, draws: float) -> None:
        self._rates = rates
        self._urn = Urn(rates, draws)

    def events(self, size: int, rows: int, rng: np.random.Generator) -> np.ndarray:
        """(rows, size): the bin of each event."""
        return self._urn.draw(rows * size, rng).reshape(rows, size)

    def counts(self, size: int, rows: int, rng: np.random.Generator) -> np.ndarray:
        """(rows, bins): the counts of `size` events."""
        n_bins = len(self._rates)
        if size > 8 * n_bins:
            return rng.multinomial(size, self._rates / self._rates.sum(), rows)
        keys = self.events(size, rows, rng) + n_bins * np.arange(rows)[:, None]
        return np.bincount(keys.ravel(), minlength=rows * n_bins).reshape(rows, n_bins)


def _positive(rates: np.ndarray, values: Values, draws: float) -> tuple[np.ndarray, np.ndarray]:
    kept = drawing_order(rates, draws)
    return rates[kept], values[kept]


def _sorted_poisson_numbers(mean: float, size: int, rng: np.random.Generator) -> np.ndarray:
    """Drawn as how often each number occurs. Those left out have a probability below 1e-25."""
    reach = 11 * mean**0.5 + 25
    numbers = np.arange(max(int(mean - reach), 0), int(mean + reach) + 1)
    chances = special.softmax(numbers * np.log(mean) - special.gammaln(numbers + 1))
    return np.repeat(numbers, rng.multinomial(size, chances))


def _of_poisson_numbers(
    urn: Sampler, total: float, sums: Callable[[np.ndarray], np.ndarray], run: Run
) -> np.ndarray:
    """Catalogs of one size are summed together, as the rows of one array."""
    sizes = _sorted_poisson_numbers(total, run.size, rng := substream(run.seed, 0))

    def simulate(catalogs: range, rng: np.random.Generator) -> np.ndarray:
        own = sizes[catalogs.start : catalogs.stop]
        rows = np.bincount(own - own[0])
        held = [(rows[step], own[0] + step) for step in np.flatnonzero(rows)]
        ends = np.cumsum([count * size for count, size in held])
        groups = np.split(urn.draw(int(ends[-1]), rng), ends[:-1])
        return np.concatenate(
            [sums(x.reshape(shape)) for x, shape in zip(groups, held, strict=True)]
        )

    return rng.permutation(run.fill(simulate, total))


def _of_counts(
    rates: np.ndarray, values: np.ndarray, events: int | None, run: Run, factorials: bool
) -> np.ndarray:
    """For many events in few bins."""
    sampler = None if events is None else Multinomial(rates, run.size * events)

    def simulate(catalogs: range, rng: np.random.Generator) -> np.ndarray:
        if sampler is None or events is None:
            counts = rng.poisson(rates, (len(catalogs), len(rates)))
        else:
            counts = sampler.counts(events, len(catalogs), rng)
        return sum_over_counts(counts, values, factorials=factorials)

    return run.fill(simulate, len(rates) if events is None else min(events, 8 * len(rates)))


def simulate_sums(
    rates: np.ndarray, values: Values, events: int | None, run: Run, *, factorials: bool
) -> np.ndarray:
    """`sum_over_events` of catalogs with this many events, or a Poisson number if None."""
    if events == 0 or (total := rates.sum()) == 0:
        return np.zeros(run.size)
    urn: Sampler
    if blocks_are_cheaper(len(rates), run.size, events or total):
        urn = BlockUrn(rates)
    else:
        draws = run.size * (events or total)
        rates, values = _positive(rates, values, draws)
        if len(rates) <= (total / 8 if events is None else 2 * events):
            return _of_counts(rates, values, events, run, factorials)
        urn = Urn(rates, draws)
    sums = partial(sum_over_events, values=values, factorials=factorials)
    if events is None:
        return _of_poisson_numbers(urn, total, sums, run)

    def simulate(catalogs: range, rng: np.random.Generator) -> np.ndarray:
        return sums(urn.draw(len(catalogs) * events, rng).reshape(-1, events))

    return run.fill(simulate, events)


def simulate_active_sums(rates: np.ndarray, values: Values, active: int, run: Run) -> np.ndarray:
    """Sums of values over the first `active` distinct bins that simulated events fall in."""
    if active == 0:
        return np.zeros(run.size)
    blocks = BlockUrn(rates) if blocks_are_cheaper(len(rates), run.size, active) else None
    urn: Sampler
    if blocks is not None and blocks.blocks_in_use > 8 * active:
        urn = blocks
    else:
        rates, values = _positive(rates, values, run.size * active)
        if active >= len(rates):
            return np.full(run.size, values.sum())
        urn = Urn(rates, run.size * active)

    def simulate(catalogs: range, rng: np.random.Generator) -> np.ndarray:
        bins = draw_distinct(rates, urn, len(catalogs), active, rng)
        return sum_over_events(bins, values, factorials=False)

    return run.fill(simulate, active)


def invert_uniforms(rates: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """The bins that given uniform numbers pick from the cumulative rates."""
    bins = np.searchsorted(np.cumsum(rates) / rates.sum(), uniforms, side="right")
    return np.minimum(bins, np.flatnonzero(rates)[-1])
