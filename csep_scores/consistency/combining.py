"""One verdict from the tests of many windows."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from csep_scores._core import keys
from csep_scores._core.docstrings import documented
from csep_scores._core.errors import InputError, collected_warnings
from csep_scores._core.parallel import Seed, resolve_seed, substream
from csep_scores._core.periods import Period, span
from csep_scores._core.wording import counted, notes_of
from csep_scores.consistency.catalog_tests import STATISTIC_OF
from csep_scores.consistency.pvalues import Test
from csep_scores.consistency.pycsep_results import GivenResult, for_combining
from csep_scores.consistency.uniformity import (
    calibration_curve,
    fair_range,
    is_foregone,
    uniformity_pvalue,
)
from csep_scores.consistency.window_sums import MergedMagnitudes, StatisticSums
from csep_scores.engine.inputs import Fields
from csep_scores.results import ConsistencyResult
from csep_scores.rules.laws import NamedLaw

# By their names in the registry: those that take all windows at once, and never one by one.
OVER_ALL_WINDOWS = "sequence_number_test", "sequence_spatial_test"
_TAKEN_OVER = "sim_name", "obs_name", "min_mw", "evaluation", "options", "n_catalogs"
_NEED_MORE_THAN_PYCSEPS = (
    keys.CATALOG_S,
    keys.CATALOG_PL,
    keys.CATALOG_M,
    keys.RESAMPLED_M,
    keys.MLL_M,
)


def _period_of(result: ConsistencyResult) -> Period:
    periods = [Period.from_texts(*texts) for texts in result.windows] or [Period()]
    return periods[0] if len(periods) == 1 else span(periods)


def _statistic_of(result: ConsistencyResult) -> float:
    """A window's share of the sum; NaN if it has none."""
    if result.reference is not None and not np.isfinite(result.observed_statistic):
        # pyCSEP has no number for a window with no event, or with none in a cell that was reached.
        return float(result.reference[-1])
    return np.nan if result.status == "not-valid" else result.observed_statistic


class PooledTest:
    """Takes the tests of windows in time order, in memory that does not grow with their values."""

    def __init__(self, seed: int) -> None:
        self._seed, self._rng = seed, substream(seed)
        self._sums = StatisticSums(self._rng)
        self._magnitudes: MergedMagnitudes | None = None
        # The latest window waits, since the next may be a longer one with the same start.
        self._waiting: ConsistencyResult | None = None
        self._first: ConsistencyResult | None = None
        self._windows: list[tuple[str, str]] = []
        self._faults: dict[str, tuple[int, str]] = {}
        self._observed = self._magnitude = 0.0
        self._used = self._valid = self._nested = self._overlapping = self._outdated = 0
        self._n_observed = self._n_excluded = 0
        self._unjudged = self._cut_from_one = False
        self._passed: list[bool] = []
        self._ranges: list[tuple[float, float]] = []

    def add(self, result: ConsistencyResult) -> None:
        """Of nested windows the longest is used; of others that overlap, the earlier."""
        waiting = self._waiting
        if waiting is None:
            self._waiting = result
            return
        if (result.key or result.name) != (waiting.key or waiting.name):
            raise InputError(f"{waiting.name} and {result.name} cannot be combined")
        period, before = _period_of(result), _period_of(waiting)
        (start, end), (start_before, end_before) = period.limits, before.limits
        # Windows with no times, or with the same times, are replicates.
        if None in (period.length, before.length) or period == before or start >= end_before:
            self._use(waiting)
            self._waiting = result
        elif end <= end_before:
            self._nested += 1
        elif start == start_before:
            self._nested += 1
            self._waiting = result
        else:
            self._overlapping += 1

    def _use(self, result: ConsistencyResult) -> None:
        self._first = self._first or result
        self._used += 1
        self._windows += result.windows
        self._n_observed += result.n_observed
        self._n_excluded += result.n_excluded
        if result.status in ("impossible", "undersampled"):
            start = _period_of(result).texts[0] or "the start"
            count, first = self._faults.get(result.status, (0, f"from {start}: {result.reason}"))
            self._faults[result.status] = count + 1, first
            self._unjudged |= result.pvalue == 0
        if result.status != "not-valid" and not is_foregone(result):
            self._passed.append(not result.rejected)
        if quantiles := fair_range(result):
            self._ranges.append(quantiles)
        self._cut_from_one |= bool(result.origin)
        statistic = _statistic_of(result)
        if not np.isnan(statistic):
            self._valid += 1
            self._observed += statistic
            self._magnitude += abs(statistic) if np.isfinite(statistic) else 0.0
            lacking = result.reference is None and result.histograms is None
            if lacking and result.key in _NEED_MORE_THAN_PYCSEPS:
                self._outdated += 1
        if result.histograms is None:
            self._sums.add(result)
            return
        if self._magnitudes is None:
            self._magnitudes = MergedMagnitudes(self._rng)
        self._magnitudes.add(result.histograms)

    def result(self) -> ConsistencyResult:
        """The combined test. No window can be added after it."""
        if self._waiting is not None:
            self._use(self._waiting)
            self._waiting = None
        first = self._first
        if first is None:
            raise InputError("there are no results to combine")
        if self._used == 1 and isinstance(first.test_distribution, np.ndarray | NamedLaw):
            return replace(first, reason=notes_of(first.reason, *self._notes()))
        with collected_warnings():
            result = self._tested(first)
        notes = [result.reason, *self._notes()]
        status = "impossible" if "impossible" in self._faults else "undersampled"
        if status in self._faults:
            count, reason = self._faults[status]
            notes[0] = f"in {counted(count, 'window')}, of which the first is {reason}"
            result = replace(result, status=status, pvalue=0.0 if self._unjudged else result.pvalue)
        return replace(result, reason=notes_of(*notes), **self._by_window())

    def _by_window(self) -> Fields:
        """The pass rate and the calibration of the single windows."""
        if not self._passed:
            return {}
        ranges = np.array(self._ranges)
        return {
            "n_tested": len(self._passed),
            "pass_rate": float(np.mean(self._passed)),
            "calibration_pvalue": np.nan if self._cut_from_one else uniformity_pvalue(ranges),
            "calibration_curve": calibration_curve(ranges),
        }

    def _notes(self) -> list[str]:
        notes = {
            "left out {} nested in a longer one": (self._nested, "window"),
            "left out {} overlapping an earlier one": (self._overlapping, "window"),
            "{} from an earlier release would bias the test against the forecast, so test "
            "those windows again": (self._outdated, "result"),
        }
        return [text.format(counted(n, noun)) for text, (n, noun) in notes.items() if n]

    def _tested(self, first: ConsistencyResult) -> ConsistencyResult:
        test = Test(
            first.key,
            str(first.name),
            first.meanings,
            first.alternative,
            first.alpha,
            first.classical_tail,
            paired_quantile=isinstance(first.quantile, tuple),
        )
        fields: Fields = {key: getattr(first, key) for key in _TAKEN_OVER}
        fields |= {"n_observed": self._n_observed, "n_excluded": self._n_excluded}
        fields |= {"windows": self._windows, "seed": self._seed}
        if not self._valid:
            return test.not_valid("the test is not valid in any window", fields)
        if self._magnitudes is not None:
            reference = self._magnitudes.reference(STATISTIC_OF[test.key])
            scale = self._magnitudes.pooled_events if first.key == keys.MLL_M else 1.0
        elif (mean := self._sums.poisson_mean()) is not None:
            return test.exact(int(self._observed), NamedLaw(("poisson", mean)), fields)
        else:
            reference, scale = self._sums.reference(), self._magnitude
        simulated = reference[:-1][~np.isnan(reference[:-1])]
        if reference[-1] == self._observed:
            return test.simulated(self._observed, simulated, fields, scale=scale)
        # Moved so that the sum of pyCSEP's statistics has the place that the p-value gives it.
        simulated += self._observed - reference[-1]
        return test.simulated(self._observed, simulated, fields, scale=scale, reference=reference)


@documented
def combine_tests(results: Iterable[GivenResult], *, seed: Seed = None) -> ConsistencyResult:
    """One test from the results of the same test in many windows.

    The windows' statistics are added up. The sum is compared with sums of one simulated value from
    each window, so each window is judged by its own forecast. That is right for forecasts that are
    updated after each window. For windows that `split_windows` cut from one catalog forecast, each
    simulated catalog gives one sum. The resampled and MLL tests instead judge the magnitudes of all
    windows together.

    Of nested windows the longest is used, and of other overlapping windows a set that does not
    overlap. A PL-test with no observed event counts here, although alone it is "not-valid".

    Args:
        results: One test's results, one per window, in any order; or the paths of their JSON files.
            They may be pyCSEP's own results of any gridded test or of the catalog N-test. Those
            state no times, so you must leave out overlapping windows yourself, and they are tested
            two-sided at 0.05. pyCSEP's results of the catalog S, PL and magnitude tests cannot be
            combined.

    Returns:
        A `ConsistencyResult`. Its `observed_statistic`, `n_observed` and `n_excluded` are sums over
        the windows. If the p-value comes from an exact test, `test_distribution` holds that test's
        values, shifted so that `observed_statistic` has the same rank among them. `pass_rate` and
        `calibration_pvalue` describe the windows one by one. For a test that is conditional on
        the number of events, they leave out the windows with none.

    See Also:
        `catalog_evaluations.calibration_test` asks whether the windows' quantiles are uniform.
        `overall_verdict` combines different tests.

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
    listed = [*map(for_combining, results)]
    if len(listed) > 1 and listed[0].evaluation in OVER_ALL_WINDOWS:
        raise InputError(
            f"sequences span windows, so results of {listed[0].evaluation} cannot be combined; "
            "give that test the list of all the windows"
        )
    pooled = PooledTest(resolve_seed(seed))
    for result in sorted(listed, key=lambda result: _period_of(result).limits):
        pooled.add(result)
    combined = pooled.result()
    if len(names := {str(result.sim_name) for result in listed if not result.windows}) > 1:
        note = (
            f"the results have {len(names)} different forecast names, and are treated as the "
            "windows of one model"
        )
        combined = replace(combined, reason=notes_of(combined.reason, note))
    return combined
