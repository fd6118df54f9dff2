"""What a statistic would add up to over many windows, if each window's forecast were true."""

import copy

import numpy as np

from csep_scores.consistency._catalog_statistics import Statistic, condensed, permuted
from csep_scores.results import ConsistencyResult
from csep_scores.rules.laws import NamedLaw

_DRAWS = 9999
# A draw of magnitudes is a whole histogram, and so costs more.
_HISTOGRAM_DRAWS = 1999
_KEPT_VALUES = 160
_KEPT_CATALOGS = 2000


def exchangeable_values(result: ConsistencyResult) -> np.ndarray:
    """The simulated values and, last, the observed one."""
    if result.reference is not None:
        return result.reference
    if result.status == "not-valid" or not len(result.test_distribution):
        return np.array([np.nan])
    return np.append(result.test_distribution, result.observed_statistic)


def _condensed(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fewer values, with the observed one still last, and how often each occurs."""
    if len(values) > 1 and values.min() == values.max():  # as in most windows without an event
        return values[-2:].copy(), np.array([len(values) - 1, 1], np.int32)
    simulated = values[:-1][~np.isnan(values[:-1])]
    distinct, counts = condensed(simulated, values[-1], _KEPT_VALUES)
    return np.append(distinct, values[-1]), np.append(counts, 1).astype(np.int32)


def abridged(result: ConsistencyResult) -> ConsistencyResult:
    """A window's result with no more than combining it with others needs."""
    brief = copy.copy(result)
    brief.obs_catalog_repr, brief.versions = "", {}
    if isinstance(result.test_distribution, NamedLaw):
        return brief
    values, brief.test_distribution = exchangeable_values(result), ()
    if result.histograms is not None or len(values) == 1:
        brief.reference = None
    elif not result.origin:
        brief.reference, brief.reference_counts = _condensed(values)
    else:
        # Every window of the forecast keeps the same catalogs, and the observation.
        kept = np.linspace(0, len(values) - 1, min(len(values), _KEPT_CATALOGS + 1))
        brief.reference = values[np.rint(kept).astype(int)]
    return brief


class _CutWindows:
    """Windows cut from one catalog forecast. They are dependent, so each catalog has its sum."""

    def __init__(self, origin: str, size: int) -> None:
        self.origin, self.size = origin, size
        self._sums, self._windows = np.zeros(size), np.zeros(size, int)
        self._mean = 0.0

    def add(self, values: np.ndarray) -> None:
        defined = ~np.isnan(values)
        if defined.any():
            # A catalog with no event in this window gains nothing on the others, and loses nothing.
            mean = values[defined].mean()
            self._sums += np.where(defined, values, mean)
            self._mean += mean
            self._windows += defined

    def values(self) -> np.ndarray:
        defined = self._windows > 0
        if np.ptp(self._windows) == 0:
            return np.where(defined, self._sums, np.nan)
        # Unscaled, the catalogs with events in the most windows would fill both tails.
        share = np.where(defined, self._windows, np.nan) / self._windows[defined].mean()
        return self._mean + (self._sums - self._mean) / np.sqrt(share)


class StatisticSums:
    """Sums of one draw from each window's distribution, or from its pool of values.

    A pool includes the observed value. Under a true forecast any of its values could have been
    that one, so the test of the sum holds its level however small the pools are.
    """

    def __init__(self, rng: np.random.Generator, draws: int = _DRAWS) -> None:
        self._rng, self._draws = rng, draws
        self._sums, self._observed = np.zeros(draws), 0.0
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
        values = exchangeable_values(result)
        if not result.origin and (len(values) == 1 or values.min() == values.max()):
            self.add_values(values[-1:], result.seed)  # as in most windows without an event
        elif result.reference_counts is not None:
            self.add_values(np.repeat(values, result.reference_counts), result.seed)
        elif not result.origin:
            # Condensed as an experiment stores them, so that both ways give the same numbers.
            self.add_values(np.repeat(*_condensed(values)), result.seed)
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
            self.add_values(self._cut.values(), None)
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
            self._sums += self._rng.negative_binomial(successes, mean / variance, self._draws)

    def add_values(self, values: np.ndarray, seed: int | None) -> None:
        """A window's simulated values and, last, its observed one."""
        if np.isnan(values[-1]):
            return
        self._pools += 1
        self._observed += values[-1]
        # An infinite one is rejected whatever is drawn.
        pool = values[np.isfinite(values)]
        if len(pool) == 0 or pool.min() == pool.max():
            self._sums += pool[:1].sum()
            return
        self._sums += pool[self._rng.integers(len(pool), size=self._draws)]
        if seed is not None:
            self._note_error(np.std(pool[:-1]) / np.sqrt(len(pool)), seed)

    def _note_error(self, error: float, seed: int) -> None:
        """Windows that were simulated with one seed may share all their Monte Carlo error."""
        if seed != self._seed:
            self._seed, self._shared_error = seed, 0.0
        self._covariance += 2 * error * self._shared_error
        self._shared_error += error

    def poisson_mean(self) -> float | None:
        """The mean of the sum, if every window's distribution is Poisson."""
        return None if self._pools or self._cut else self._poisson_mean

    def reference(self) -> np.ndarray:
        """The simulated sums and, last, the observed one."""
        if self._cut is not None and not self._pools:
            return self._cut.values()
        self._close_cut()
        sums = self._sums + self._rng.poisson(self._poisson_mean, self._draws)
        if self._covariance > 0 and sums.var() > 0:
            widening = np.sqrt(1 + self._covariance / sums.var())
            sums = sums.mean() + widening * (sums - sums.mean())
        return np.append(sums, self._observed)


class MergedMagnitudes:
    """The magnitudes of all windows in one histogram, against the sum of what each expected.

    A sum of the windows' own distances would be biased: a large event brings many more, so a
    window's magnitudes depend on their number.
    """

    def __init__(self, rng: np.random.Generator, draws: int = _HISTOGRAM_DRAWS) -> None:
        self._rng, self._draws = rng, draws
        self._histograms = np.zeros((draws + 1, 0), int)
        self._expected = np.zeros(0)
        self.pooled_events = 0

    def add(self, histograms: np.ndarray) -> None:
        observed, pooled = histograms[0], histograms.sum(axis=0)
        size, n_bins = int(observed.sum()), len(observed)
        # A window with a lower threshold has more bins, at the low end.
        if (more := n_bins - len(self._expected)) > 0:
            self._histograms = np.pad(self._histograms, ((0, 0), (more, 0)))
            self._expected = np.pad(self._expected, (more, 0))
        self._histograms[:-1, -n_bins:] += permuted(pooled, size, self._draws, self._rng)
        self._histograms[-1, -n_bins:] += observed
        self._expected[-n_bins:] += size * pooled / pooled.sum()
        self.pooled_events += int(pooled.sum())

    def reference(self, statistic: Statistic) -> np.ndarray:
        """The statistic of the simulated histograms and, last, of the observed one."""
        size = self._histograms[-1].sum()
        return statistic(self._histograms, self._expected * self.pooled_events / size, size)
