"""One verdict from the tests of many windows."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.stats

from csep_scores._core.errors import InputError, collected_warnings
from csep_scores._core.numerics.laws import NamedLaw
from csep_scores._core.numerics.monte_carlo import monte_carlo_test
from csep_scores._core.parallel import Seed, resolve_seed, substream
from csep_scores._core.periods import Period
from csep_scores.engine.verdicts import Test
from csep_scores.results import ConsistencyResult

_DRAWS = 9999
_KEPT_DRAWS = 2000


def abridged(result: ConsistencyResult, seed: int) -> ConsistencyResult:
    """A window's result with as many simulated values as combining it with others needs."""
    if len(result.test_distribution) <= _KEPT_DRAWS:
        return result
    draws = substream(seed).choice(result.test_distribution, _KEPT_DRAWS, replace=False)
    return replace(result, test_distribution=draws)


class PooledTest:
    """The sum of a statistic over windows, against the sum of draws from its distributions."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._sums = np.zeros(_DRAWS)
        self._poisson_mean: float | None = 0.0
        self._observed = 0.0
        self._first: ConsistencyResult | None = None
        self._windows: list[tuple[str, str]] = []
        self._faults: list[tuple[str, str]] = []
        self._end = -np.inf
        self._valid = self._skipped = self._n_observed = self._n_excluded = 0

    def add(self, result: ConsistencyResult) -> None:
        """Windows must come in time order; one that overlaps the last one used is passed over."""
        self._first = self._first or result
        if result.name != self._first.name:
            raise InputError(f"{self._first.name} and {result.name} cannot be combined")
        window = result.windows[0] if result.windows else ("", "")
        if all(window) and window not in self._windows[-1:]:
            start, end = Period.between(*window).limits
            if start < self._end:
                self._skipped += 1
                return
            self._end = end
        self._windows += result.windows
        self._n_observed += result.n_observed
        self._n_excluded += result.n_excluded
        if result.status in ("impossible", "undersampled"):
            self._faults.append(
                (result.status, f"from {window[0] or 'the start'}: {result.reason}")
            )
        law = result.test_distribution
        if result.status == "not-valid" or not len(law):
            return
        rng = substream(self._seed, self._valid)
        self._valid += 1
        self._observed += result.observed_statistic
        poisson = isinstance(law, NamedLaw) and law[0] == "poisson"
        if poisson:
            self._sums += rng.poisson(law[1], _DRAWS)
        elif isinstance(law, NamedLaw):
            self._sums += law.quantiles(rng.random(_DRAWS))
        else:
            self._sums += rng.choice(law, _DRAWS)
        known = self._poisson_mean
        self._poisson_mean = known + law[1] if poisson and known is not None else None

    def result(self) -> ConsistencyResult:
        first = self._first
        if first is None:
            raise InputError("there are no results to combine")
        paired = isinstance(first.quantile, tuple)
        test = Test(
            str(first.name),
            first.meanings,
            first.alternative,
            first.alpha,
            first.classical_tail,
            paired,
        )
        notes = [f"{self._skipped} overlapping windows are passed over"] * bool(self._skipped)
        fields: dict[str, Any] = {
            key: getattr(first, key)
            for key in ("sim_name", "obs_name", "min_mw", "evaluation", "options", "n_catalogs")
        }
        fields |= {"n_observed": self._n_observed, "n_excluded": self._n_excluded}
        fields |= {"windows": self._windows, "seed": self._seed}
        with collected_warnings():
            if not self._valid:
                result = test.not_valid("the test is not valid in any window", **fields)
            elif self._poisson_mean is not None:
                law = NamedLaw(("poisson", self._poisson_mean))
                result = test.exact(int(self._observed), law, **fields)
            else:
                result = test.simulated(self._observed, self._sums.copy(), scale=0, **fields)
        if self._faults:
            status, reason = self._faults[0]
            notes.insert(0, f"in {len(self._faults)} window(s), first that {reason}")
            result = replace(result, status=status, pvalue=0.0, reason="")
        return replace(result, reason="; ".join(filter(None, [result.reason, *notes])))


def combine_tests(results: Iterable[ConsistencyResult], *, seed: Seed = None) -> ConsistencyResult:
    """One test from the results of the same test in many windows.

    The statistic is the sum of the windows' statistics, and its distribution the sum of
    independent draws from theirs. Each window is thus judged by its own forecast, as forecasts
    that are updated after each window require. Of overlapping windows, a disjoint subset is used.
    `n_observed` and `n_excluded` are the sums of theirs.

    Example:
        >>> import csep_scores as cs
        >>> windows = cs.split_windows(cs.datasets.toy_forecast(), "5D")
        >>> catalog = cs.datasets.toy_catalog()
        >>> cuts = ["datetime < 2020-01-06 00:00:00", "datetime >= 2020-01-06 00:00:00"]
        >>> halves = [catalog.filter(cut, in_place=False) for cut in cuts]
        >>> tests = map(cs.poisson_evaluations.number_test, windows, halves)
        >>> cs.combine_tests(tests).observed_statistic
        4
    """
    pooled = PooledTest(resolve_seed(seed))
    for result in sorted(results, key=lambda result: result.windows[:1]):
        pooled.add(result)
    return pooled.result()


def quantile_ranges(results: Sequence[Any]) -> np.ndarray:
    """P(X < x) and P(X <= x) of each result, which differ where the statistic has ties."""
    ranges = []
    for result in results:
        if np.ndim(result.quantile):
            below, at_most = 1 - result.quantile[0], result.quantile[1]
        else:
            test = monte_carlo_test(result.observed_statistic, result.test_distribution)
            below, at_most = 1 - test.exceedance, result.quantile
        ranges.append((min(below, at_most), at_most))
    return np.array(ranges)


def uniformity_tails(ranges: np.ndarray) -> tuple[float, float, float]:
    """Kolmogorov-Smirnov p-values (low, high, either), with ties in the null's favour."""
    low = scipy.stats.ks_1samp(ranges[:, 1], scipy.stats.uniform.cdf, alternative="greater")
    high = scipy.stats.ks_1samp(ranges[:, 0], scipy.stats.uniform.cdf, alternative="less")
    either = scipy.stats.kstwo.sf(max(low.statistic, high.statistic), len(ranges))
    return float(low.pvalue), float(high.pvalue), float(either)
