"""The result of a consistency test."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from csep import models
from matplotlib.axes import Axes

from csep_scores import plots
from csep_scores._core import keys
from csep_scores.results._base import Result, ShownRows


@dataclass(kw_only=True, eq=False, repr=False)
class ConsistencyResult(Result, kind="consistency"):
    """A test of one forecast against the observation. `quantile` is pyCSEP's.

    Attributes:
        key: Which test it is, such as "catalog_s". Functions that take results go by this, so you
            may change the `name`.
        pvalue: The p-value for `alternative`; 0 if the observation has probability zero.
        alternative: "two-sided", or "less" for the classical one-sided test.
        alpha: The significance level.
        tails: The probabilities of a statistic at most, and at least, the observed one.
        meanings: What a low, and a high, statistic says about the forecast.
        classical_tail: "lower" or "upper": where the one-sided test rejects.
        reference: The values of the exact test's statistic, for each simulated catalog and, last,
            for the observed one; NaN for a catalog where it is not defined. Unlike pyCSEP's
            statistic, it has the same distribution for all of them. `combine_tests` uses these
            values.
        by_reference: Whether `pvalue` and `tails` come from `reference`, and not from
            `test_distribution`.
        reference_counts: If `reference` was compressed, how many values each entry stands for. Only
            the results in an experiment's cache are compressed.
        histograms: For the catalog magnitude tests, the observed and, in a second row, all
            simulated events by magnitude bin.
        origin: An identifier that is shared by windows cut from one catalog forecast; otherwise
            empty.
        ranges: For the calibration test, the lowest and the highest quantile that each result could
            have, given its ties.
        n_tested: For a combination of windows, the number of windows in which the test was valid.
        pass_rate: The share of those windows in which the test did not reject.
        calibration_pvalue: The p-value of `calibration_test` for their quantiles; NaN if the
            windows were cut from one catalog forecast.
        calibration_curve: The share of their quantiles that are at most 0, 0.05, ..., 1, with ties
            spread evenly. A true forecast gives about those same values.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> result = cs.poisson_evaluations.number_test(forecast, catalog)
        >>> round(result.pvalue, 3), result.rejected, result.verdict
        (0.881, False, 'consistent')
    """

    key: str = ""
    pvalue: float = np.nan
    alternative: str = "two-sided"
    alpha: float = 0.05
    tails: tuple[float, float] = (np.nan, np.nan)
    meanings: tuple[str, str] = ("the statistic is too low", "the statistic is too high")
    classical_tail: str = "lower"
    reference: np.ndarray | None = None
    by_reference: bool = False
    reference_counts: np.ndarray | None = None
    histograms: np.ndarray | None = None
    origin: str = ""
    ranges: np.ndarray | None = None
    n_tested: int = 0
    pass_rate: float = np.nan
    calibration_pvalue: float = np.nan
    calibration_curve: np.ndarray | None = None

    _plot_args: ClassVar[tuple[str, ...]] = ("bins", "percentile")

    def __post_init__(self) -> None:
        self.key = keys.key_of(self)

    @classmethod
    def _class_of(cls, saved: dict[str, object]) -> type["ConsistencyResult"]:
        return class_named(str(saved["named_type"])) if cls is ConsistencyResult else cls

    @property
    def rejected(self) -> bool:
        """Whether the p-value is at most alpha. It is False if the test is not valid."""
        return bool(self.pvalue <= self.alpha)

    @property
    def _in_upper_tail(self) -> bool:
        """Whether the statistic is too high rather than too low."""
        return self.tails[1] < self.tails[0]

    @property
    def verdict(self) -> str:
        """The outcome in words, with the direction of a failure."""
        if self.status == "not-valid":
            return "not valid"
        if self.status == "undersampled" and self.pvalue == 0:
            # Saved by a release that had no p-value for this case.
            return "not passed: events fell in cells that no catalog reached"
        if self.status == "impossible":
            return "rejected: events fell where the rate is zero"
        if not self.rejected:
            return "consistent"
        too_low, too_high = self.meanings
        return f"rejected: {too_high if self._in_upper_tail else too_low}"

    def _rows(self) -> ShownRows:
        return [
            ("statistic", self.observed_statistic),
            ("quantile", self.quantile),
            ("p-value", f"{self.pvalue:.4g} ({self.alternative}, alpha {self.alpha:g})"),
            ("verdict", self.verdict),
            (
                "passed",
                f"{self.pass_rate:.1%} of {self.n_tested} windows" if self.n_tested else None,
            ),
        ]

    def _draw(self, ax: Axes | None, **options: Any) -> Axes:
        return plots.plot_test(self, ax=ax, **options)


# Scripts written for pyCSEP tell its catalog tests apart by their classes.
class _NumberResult(ConsistencyResult, models.CatalogNumberTestResult): ...


class _SpatialResult(ConsistencyResult, models.CatalogSpatialTestResult): ...


class _MagnitudeResult(ConsistencyResult, models.CatalogMagnitudeTestResult): ...


class _PseudolikelihoodResult(ConsistencyResult, models.CatalogPseudolikelihoodTestResult): ...


class _CalibrationResult(ConsistencyResult, models.CalibrationTestResult): ...


def class_named(named_type: str) -> type[ConsistencyResult]:
    """The class for a name that `csep.load_evaluation_result` knows."""
    classes: dict[str, type[ConsistencyResult]] = {
        "CatalogNumberTestResult": _NumberResult,
        "CatalogSpatialTestResult": _SpatialResult,
        "CatalogMagnitudeTestResult": _MagnitudeResult,
        "CatalogPseudoLikelihoodTestResult": _PseudolikelihoodResult,
        "CalibrationTestResult": _CalibrationResult,
    }
    return classes.get(named_type, ConsistencyResult)
