"""Results that explain an outcome: the gain's parts, data beside a forecast, and sensitivity."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from csep_scores.results._base import Result, ShownRows
from csep_scores.results._diagnostic import DiagnosticResult, in_data


@dataclass(kw_only=True, eq=False, repr=False)
class ComponentGainResult(DiagnosticResult):
    """The Poisson gain in three parts. Each is a total, and positive where the forecast did better.

    Attributes:
        total: The whole gain.
        number: The gain from the number of events in each window.
        place: The gain from their cells, given their number.
        magnitude: The gain from their magnitudes, given their cells.
        table: A row per window, in time order: `start`, `end`, `events`, the three parts and
            their `total`.
        over_time: The parts summed up to each `time`; None if the forecasts have no period.
        is_limited_by_catalogs: Whether a catalog forecast has too few catalogs for these gains.
            `reason` then says by how much.
    """

    figure: str = "components"
    total: float = in_data()
    number: float = in_data()
    place: float = in_data()
    magnitude: float = in_data()
    table: pd.DataFrame = in_data()
    over_time: pd.DataFrame | None = in_data()
    is_limited_by_catalogs: bool = in_data()

    def _rows(self) -> ShownRows:
        return [(name, self.data[name]) for name in ("number", "place", "magnitude", "total")]

    __repr__, _repr_html_ = Result.__repr__, Result._repr_html_


@dataclass(kw_only=True, eq=False, repr=False)
class MagnitudeFrequencyResult(DiagnosticResult):
    """The numbers of events from each magnitude up, as forecast and as observed.

    Attributes:
        table: A row per magnitude bin, by its lower edge: the `observed` and the `expected` number
            of events from there up, and the band from `lower` to `upper`, which is NaN if the
            forecast states none.
        b_forecast: The b-value of the expected counts; NaN if there is only one bin.
        b_observed: That of the events, by the same estimator on the same bins.
        b_error: The standard error of `b_observed`.
        b_pvalue: For a gridded forecast, the two-sided p-value of the events' mean magnitude bin,
            given their windows and cells; else NaN.
        finding: How the forecast's magnitudes differ from the observed ones, in words.
    """

    figure: str = "magnitude frequency"
    table: pd.DataFrame = in_data()
    b_forecast: float = in_data()
    b_observed: float = in_data()
    b_error: float = in_data()
    b_pvalue: float = in_data()
    finding: str = in_data()

    def _rows(self) -> ShownRows:
        observed = f"{self.b_observed:.2f} +- {self.b_error:.2f}"
        return [
            ("b-value of the forecast", f"{self.b_forecast:.2f}"),
            ("b-value observed", observed),
            ("p-value", None if np.isnan(self.b_pvalue) else self.b_pvalue),
        ]

    __repr__, _repr_html_ = Result.__repr__, Result._repr_html_


@dataclass(kw_only=True, eq=False, repr=False)
class CumulativeCountsResult(DiagnosticResult):
    """The number of events so far, as forecast and as observed.

    Attributes:
        table: A row per `time`: the `observed` and the `expected` number up to then, and the band
            from `lower` to `upper`, which is NaN if the forecast states none.
        event_times: Those of the events, in milliseconds since 1970.
    """

    figure: str = "cumulative counts"
    table: pd.DataFrame = in_data()
    event_times: np.ndarray = in_data()

    def _rows(self) -> ShownRows:
        last = self.table.iloc[-1]
        band = None if np.isnan(last["lower"]) else (last["lower"], last["upper"])
        return [("observed", last["observed"]), ("expected", last["expected"]), ("band", band)]

    __repr__, _repr_html_ = Result.__repr__, Result._repr_html_


@dataclass(kw_only=True, eq=False, repr=False)
class SensitivityResult(DiagnosticResult):
    """A comparison, repeated under changes to the data.

    Attributes:
        table: A row per `change`, of which the first is none. It has the `events`, the total
            `gain`, the `gain_per_earthquake` from `lower` to `upper`, `pvalue`, `robust_pvalue`,
            and the forecast's `grade` against the benchmark. The row of the perturbed catalogs has
            their medians and their commonest grade, which the `share` of them had; their gains per
            earthquake ran from `least` to `most`. If any has an infinite score, it has no numbers.
        verdict: Whether the result holds, in one sentence.
    """

    figure: str = "sensitivity"
    table: pd.DataFrame = in_data()
    verdict: str = in_data()

    def _rows(self) -> ShownRows:
        return [("verdict", self.verdict)]

    def _shown(self) -> pd.DataFrame:
        return self.table[["events", "gain_per_earthquake", "lower", "upper", "pvalue", "grade"]]

    def __repr__(self) -> str:
        return f"{Result.__repr__(self)}\n{self._shown().to_string(float_format='{:.3g}'.format)}"

    def _repr_html_(self) -> str:
        return Result._repr_html_(self) + self._shown().to_html(float_format="{:.3g}".format)
