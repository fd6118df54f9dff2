"""The results of the tests that allow for sequences, and of the overall verdict."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from csep_scores import plots
from csep_scores._core import keys
from csep_scores._core.wording import (
    TOO_FEW_FOR_PLACE,
    joined,
    notes_of,
    number_finding,
    places_finding,
)
from csep_scores.results._base import Result, ShownRows
from csep_scores.results._consistency import ConsistencyResult
from csep_scores.results._diagnostic import DiagnosticResult

_SHARES, _COUNTS = ["background_share", "forecast_share"], ["observed", "expected"]
_SHOWN = ["where", *_SHARES, *_COUNTS, "pvalue"]
# With fewer, the test of place rejects only a map that is absurd.
_FEWEST_INDEPENDENT = 10


@dataclass(kw_only=True, eq=False, repr=False)
class SequenceNumberResult(ConsistencyResult, kind="sequence number test"):
    """The result of `sequence_number_test`.

    Attributes:
        expected: The number of events that the forecast expects.
        n_sequences: The number of sequences among the observed events.
    """

    expected: float = np.nan
    n_sequences: int = 0

    @property
    def verdict(self) -> str:
        """The outcome in words, with the expected and the observed number."""
        if not self.rejected:
            return super().verdict
        finding = number_finding(
            self.expected, self.observed_statistic, too_few=self._in_upper_tail
        )
        return f"rejected: {finding}"

    def _rows(self) -> ShownRows:
        return [("expected", self.expected), *super()._rows()[2:], ("sequences", self.n_sequences)]


@dataclass(kw_only=True, eq=False, repr=False)
class SequenceSpatialResult(ConsistencyResult, kind="sequence spatial test"):
    """The result of `sequence_spatial_test`. Its plot is a map; `plots.plot_test` has the test's.

    Attributes:
        expected: The number of events that the forecast expects.
        n_sequences: The number of sequences among the observed events.
        background_events: How many of the observed events nothing triggered, by the fit.
        independent_events: How many independent events those are worth.
        earlier_years: The years before the start whose events were used.
        areas: A row for each area where the forecast is too low, the strongest evidence first.
            Each must also fail without the cells of those before it. The columns are:

            - `where`, in words, and `kind`: "square", or the cells of "lowest rates" or of "zero
              rates";
            - `background_share` and `forecast_share`: the area's share of the background events and
              of the forecast. The worst of many areas overstates the fault somewhat;
            - `expected` and `observed` events, aftershocks included, and `sequences`;
            - `pvalue`, corrected for the number of areas that were scanned;
            - `longitude` and `latitude` of the centre of the excess;
            - `west`, `south`, `east` and `north`.
        drawn: What the map is drawn from.
    """

    expected: float = np.nan
    n_sequences: int = 0
    areas: pd.DataFrame = field(default_factory=pd.DataFrame)
    drawn: dict[str, np.ndarray] = field(default_factory=dict)
    background_events: float = np.nan
    independent_events: float = np.nan
    earlier_years: float = np.nan

    _plot_args: ClassVar[tuple[str, ...]] = ()

    @property
    def has_too_few_events(self) -> bool:
        """Whether the independent events are so few that passing the test means little."""
        return bool(self.independent_events < _FEWEST_INDEPENDENT)

    @property
    def verdict(self) -> str:
        """The outcome in words, with the places of a failure."""
        if self.has_too_few_events and not self.rejected:
            return TOO_FEW_FOR_PLACE
        if not self.rejected or not len(self.areas):
            return super().verdict
        return f"rejected: {places_finding(list(self.areas['where']))}"

    @property
    def map(self) -> DiagnosticResult:
        """The areas, coloured by how many times too low, for `plots.plot_diagnostic`."""
        areas, drawn = self.areas, self.drawn
        # Results from before version 1.3 have only the counts.
        found, stated = _SHARES if "background_share" in areas else _COUNTS
        with np.errstate(divide="ignore"):
            ratios = areas[found].to_numpy(float) / areas[stated].to_numpy(float)
        labels = areas[["longitude", "latitude"]].to_numpy(float)
        return DiagnosticResult(
            name="Where the forecast is too low",
            sim_name=self.sim_name,
            evaluation="areas_too_low",
            figure="too low",
            data={**drawn, "ratios": ratios[drawn["area"] - 1], "labels": labels, "areas": areas},
        )

    def _rows(self) -> ShownRows:
        statistic, _, *rest = super()._rows()
        counts = {"background events": self.background_events, "earlier years": self.earlier_years}
        return [statistic, *rest, *((k, f"{v:,.1f}") for k, v in counts.items() if np.isfinite(v))]

    @property
    def _shown(self) -> pd.DataFrame:
        return self.areas[[name for name in _SHOWN if name in self.areas]]

    def __repr__(self) -> str:
        table = self._shown.to_string(float_format="{:.3g}".format)
        return super().__repr__() + (f"\n{table}" if len(self.areas) else "")

    def _repr_html_(self) -> str:
        table = self._shown.to_html(float_format="{:.3g}".format)
        return super()._repr_html_() + (table if len(self.areas) else "")

    def _draw(self, ax: Axes | None, **options: Any) -> Axes:
        return plots.plot_diagnostic(self.map, ax=ax, **options)


@dataclass(kw_only=True, eq=False, repr=False)
class OverallResult(Result, kind="overall verdict"):
    """The result of `overall_verdict`. An aspect is "number", "place" or "magnitude".

    Attributes:
        pvalue: The smallest of `pvalues`.
        alpha: The significance level.
        pvalues: By aspect that was tested, its p-value after the correction for all aspects.
        tests: By aspect, the name of the test.
        test_keys: By aspect, its `key`.
        findings: By aspect, what is wrong with the forecast.
        too_few_for_place: Whether the test of place had too few independent events to mean much.
    """

    pvalue: float = np.nan
    alpha: float = 0.05
    pvalues: dict[str, float] = field(default_factory=dict)
    tests: dict[str, str] = field(default_factory=dict)
    findings: dict[str, str] = field(default_factory=dict)
    too_few_for_place: bool = False
    test_keys: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        by_name = {aspect: keys.key_for_name(name) for aspect, name in self.tests.items()}
        self.test_keys = self.test_keys or by_name

    @property
    def rejected(self) -> bool:
        """Whether the p-value is at most alpha."""
        return bool(self.pvalue <= self.alpha)

    @property
    def passed(self) -> list[str]:
        """The aspects that passed a test which could well have failed them."""
        passed = [aspect for aspect in self.tests if not self.pvalues[aspect] <= self.alpha]
        return [aspect for aspect in passed if aspect != "place" or not self.too_few_for_place]

    @property
    def verdict(self) -> str:
        """The outcome in words, with what is wrong, or what was tested if that is not all three."""
        if self.status == "not-valid":
            return "not valid"
        if self.rejected:
            return f"rejected: {'; '.join(self.findings.values())}"
        if len(self.passed) == 3:
            return "consistent"
        passed = f"consistent in {joined(self.passed)}" if self.passed else ""
        return notes_of(passed, TOO_FEW_FOR_PLACE * self.too_few_for_place)

    def _rows(self) -> ShownRows:
        return [
            ("p-value", f"{self.pvalue:.4g} (alpha {self.alpha:g})"),
            ("verdict", self.verdict),
        ]

    def _draw(self, ax: Axes | None, **options: Any) -> Axes:
        return plots.plot_overall(self, ax=ax, **options)
