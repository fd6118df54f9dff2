"""What a statistic would add up to over many windows, if each window's forecast were true."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from csep_scores._core.numerics.exchangeable import condensed
from csep_scores._core.numerics.laws import NamedLaw
from csep_scores._core.numerics.magnitudes import Statistic, permuted
from csep_scores.results import ConsistencyResult

DRAWS = 9999
# A draw of magnitudes is a whole histogram, and so costs more.
HISTOGRAM_DRAWS = 1999
_KEPT_VALUES = 160
_KEPT_CATALOGS = 2000


class Pool(NamedTuple):
    """A window's simulated values and, last, its observed one, with how often each occurs."""

    values: np.ndarray
    counts: np.ndarray


def _exchangeable(result: ConsistencyResult) -> np.ndarray:
    if result.reference is not None:
        return result.reference
    if result.status == "not-valid" or not len(result.test_distribution):
        return np.array([np.nan])
    return np.append(result.test_distribution, result.observed_statistic)


def _condensed(values: np.ndarray) -> Pool:
    simulated = values[:-1][~np.isnan(values[:-1])]
    distinct, counts = condensed(simulated, values[-1], _KEPT_VALUES)
    return Pool(np.append(distinct, values[-1]), np.append(counts, 1).astype(np.int32))


def abridged(result: ConsistencyResult, seed: int | None = None) -> ConsistencyResult:
    """A window's result with no more than combining it with others needs."""
    result = replace(result, obs_catalog_repr="", versions={})
    if isinstance(result.test_distribution, NamedLaw):
        return result
    values = _exchangeable(result)
    result = replace(result, test_distribution=(), reference=None)
    if result.histograms is not None or len(values) == 1:
        return result
    if not result.origin:
        pool = _condensed(values)
        return replace(result, reference=pool.values, reference_counts=pool.counts)
    # Every window of the forecast keeps the same catalogs, and the observation.
    kept = np.linspace(0, len(values) - 1, min(len(values), _KEPT_CATALOGS + 1))
    return replace(result, reference=values[np.rint(kept).astype(int)])


class _CutWindows:
    """Windows cut from one catalog forecast. They are dependent, so each catalog has its sum."""

    def __init__(self, origin: str, size: int) -> None:
        self.origin, self.size = origin, size
        self._sums, self._defined = np.zeros(size), np.zeros(size, bool)

    def add(self, values: np.ndarray) -> None:
        defined = ~np.isnan(values)
        if defined.any():
            # A catalog with no event in this window gains nothing on the others, and loses nothing.
            self._sums += np.where(defined, values, values[defined].mean())
            self._defined |= defined

    def values(self) -> np.ndarray:
        return np.where(self._defined, self._sums, np.nan)


class StatisticSums:
    """Sums of one draw from each window's law, or from its pool of values.

    A pool includes the observed value. Under a true forecast any of its values could have been
    that one, so the test of the sum holds its level however small the pools are.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._sums, self._observed = np.zeros(DRAWS), 0.0
        self._pools, self._poisson_mean = 0, 0.0
        self._cut: _CutWindows | None = None
        self._last_windows: list[tuple[str, str]] = []
        # Of the windows that share the latest seed: the sum of their Monte Carlo errors.
        self._seed: int | None = None
        self._shared_error = 0.0
        self._covariance = 0.0

    def add(self, result: ConsistencyResult) -> None:
        if isinstance(result.test_distribution, NamedLaw):
            self._add_law(result.test_distribution, result.observed_statistic)
            return
        values = _exchangeable(result)
        if result.reference_counts is not None:
            self._add_pool(Pool(values, result.reference_counts), result.seed)
        elif not result.origin:
            self._add_pool(_condensed(values), result.seed)
        elif len(values) > 1:
            self._cut_windows(result, len(values)).add(values)

    def _cut_windows(self, result: ConsistencyResult, size: int) -> _CutWindows:
        cut, repeated = self._cut, result.windows == self._last_windows
        self._last_windows = result.windows
        if cut is None or repeated or (cut.origin, cut.size) != (result.origin, size):
            self._close_cut()
            cut = self._cut = _CutWindows(result.origin, size)
        return cut

    def _close_cut(self) -> None:
        if self._cut is not None:
            self._add_pool(_condensed(self._cut.values()), None)
            self._cut = None

    def _add_law(self, law: NamedLaw, observed: float) -> None:
        self._observed += observed
        if law[0] == "poisson":
            self._poisson_mean += law[1]
            return
        _, mean, variance = law
        self._pools += 1
        if mean > 0:
            successes = mean**2 / (variance - mean)
            self._sums += self._rng.negative_binomial(successes, mean / variance, DRAWS)

    def _add_pool(self, pool: Pool, seed: int | None) -> None:
        values, counts = pool
        if np.isnan(values[-1]):
            return
        self._pools += 1
        self._observed += values[-1]
        if np.isinf(values[-1]):
            # The forecast has ruled out what happened, and is rejected whatever is drawn.
            values, counts = values[:-1], counts[:-1]
        if (values == values[0]).all():
            self._sums += values[0]
            return
        each = np.repeat(values, counts)
        self._sums += each[self._rng.integers(len(each), size=DRAWS)]
        if seed is not None:
            self._note_error(np.std(each[:-1]) / np.sqrt(len(each)), seed)

    def _note_error(self, error: float, seed: int) -> None:
        """Windows simulated from one seed share their error; at worst, all of it."""
        if seed != self._seed:
            self._seed, self._shared_error = seed, 0.0
        self._covariance += 2 * error * self._shared_error
        self._shared_error += error

    def poisson_mean(self) -> float | None:
        """The mean of the sum's law, if every window's is Poisson."""
        return None if self._pools or self._cut else self._poisson_mean

    def reference(self) -> np.ndarray:
        """The simulated sums and, last, the observed one."""
        if self._cut is not None and not self._pools:
            return self._cut.values()
        self._close_cut()
        sums = self._sums + self._rng.poisson(self._poisson_mean, DRAWS)
        if self._covariance > 0 and sums.var() > 0:
            widening = np.sqrt(1 + self._covariance / sums.var())
            sums = sums.mean() + widening * (sums - sums.mean())
        return np.append(sums, self._observed)


class MergedMagnitudes:
    """The magnitudes of all windows in one histogram, against the sum of what each expected.

    A sum of the windows' own distances would be biased: a large event brings many more, so a
    window's magnitudes depend on their number.
    """

    def __init__(self, statistic: Statistic, rng: np.random.Generator) -> None:
        self._statistic, self._rng = statistic, rng
        self._histograms = np.zeros((HISTOGRAM_DRAWS + 1, 0), int)
        self._expected = np.zeros(0)
        self.pooled_events = 0

    def add(self, histograms: np.ndarray) -> None:
        observed, pooled = histograms[0], histograms.sum(axis=0)
        size, n_bins = int(observed.sum()), len(observed)
        # A window with a lower threshold has more bins, at the low end.
        if (more := n_bins - len(self._expected)) > 0:
            self._histograms = np.pad(self._histograms, ((0, 0), (more, 0)))
            self._expected = np.pad(self._expected, (more, 0))
        self._histograms[:-1, -n_bins:] += permuted(pooled, size, HISTOGRAM_DRAWS, self._rng)
        self._histograms[-1, -n_bins:] += observed
        self._expected[-n_bins:] += size * pooled / pooled.sum()
        self.pooled_events += int(pooled.sum())

    def reference(self) -> np.ndarray:
        """The statistic of the simulated histograms and, last, of the observed one."""
        size = self._histograms[-1].sum()
        return self._statistic(self._histograms, self._expected * self.pooled_events / size, size)
