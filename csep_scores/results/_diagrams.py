"""The results of the diagnostics that are curves and tables."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from csep_scores.results._base import ShownRows
from csep_scores.results._diagnostic import DiagnosticResult, in_data


@dataclass(kw_only=True, eq=False, repr=False)
class CumulativeResult(DiagnosticResult):
    """A forecast's gain over a benchmark as time passes.

    Attributes:
        total: The gain over all windows.
        cumulative: The gain up to and including each window, in time order.
    """

    figure: str = "cumulative"
    total: float = in_data()
    cumulative: np.ndarray = in_data()


@dataclass(kw_only=True, eq=False, repr=False)
class MurphyResult(DiagnosticResult):
    """Elementary scores of one or more models. `observed_statistic` is the first area.

    Attributes:
        thresholds: The thresholds of the expected count.
        curves: By model, the score at each threshold: summed over bins and averaged over windows.
        areas: By model, the curve's exact area over the logarithm of the threshold.
    """

    figure: str = "murphy"
    thresholds: np.ndarray = in_data()
    curves: dict[str, np.ndarray] = in_data()
    areas: dict[str, float] = in_data()


@dataclass(kw_only=True, eq=False, repr=False)
class DecompositionResult(DiagnosticResult):
    """A score and its parts.

    Attributes:
        table: A row per model: `score`, `miscalibration`, `discrimination` and `uncertainty`.
    """

    figure: str = "decomposition"
    table: pd.DataFrame = in_data()


@dataclass(kw_only=True, eq=False, repr=False)
class ReliabilityResult(DiagnosticResult):
    """A reliability curve. `observed_statistic` is the Poisson score's miscalibration per bin.

    Attributes:
        rates: Expected counts.
        recalibrated: The mean observed count at each of `rates`.
        lower: The lower end of the band. At each single rate, the band holds 1 - alpha of the
            curves of catalogs drawn from the forecast. A whole curve stays within it far less
            often.
        upper: The upper end of the band.
        of_probabilities: True if the rates are probabilities of at least one event. The curve is
            then the share with an event, and the statistic is of the Brier score.
    """

    figure: str = "reliability"
    rates: np.ndarray = in_data()
    recalibrated: np.ndarray = in_data()
    lower: np.ndarray | None = in_data()
    upper: np.ndarray | None = in_data()
    of_probabilities: bool | None = in_data()


@dataclass(kw_only=True, eq=False, repr=False)
class PITResult(DiagnosticResult):
    """A histogram of probability integral transforms; `pvalue` tests that they are uniform.

    Attributes:
        counts: The values in each bar.
        edges: The bars' edges.
    """

    figure: str = "pit"
    counts: np.ndarray = in_data()
    edges: np.ndarray = in_data()


@dataclass(kw_only=True, eq=False, repr=False)
class MolchanResult(DiagnosticResult):
    """Error curves of one or more models.

    Attributes:
        alarms: By model, the share under alarm at each corner of its curve.
        misses: By model, the share of targets missed there.
        area_skill: By model, the area above the curve.
        benchmark: The name of the forecast that measures the alarms, if one does.
        probability_gain: The share of targets caught over the share under alarm, at each corner.
        table: `area_skill` with its `lower` and `upper` limit and the `pvalue` against 1/2, which
            are corrected for the number of models; and the probability gain at two shares.
    """

    figure: str = "molchan"
    alarms: dict[str, np.ndarray] = in_data()
    misses: dict[str, np.ndarray] = in_data()
    area_skill: dict[str, float] = in_data()
    benchmark: str | None = in_data()
    probability_gain: dict[str, np.ndarray] = in_data()
    table: pd.DataFrame = in_data()
    n_sequences: int = in_data()


@dataclass(kw_only=True, eq=False, repr=False)
class ROCResult(DiagnosticResult):
    """ROC and precision-recall curves. The dicts are by model, and hold the benchmark too.

    Attributes:
        auc: The area under the ROC curve.
        average_precision: The mean, over the active cells, of the precision at which each is found.
        active_share: The share of cells and windows with an event, which is a random order's
            precision.
        false_alarm_rates: The share of quiet cells under alarm, at each corner of the curve.
        hit_rates: The share of active cells under alarm, at the same corners.
        precision: The share of alarms with an event, at each value that an active cell has.
        recall: The share of active cells under alarm, at the same values.
        table: `auc`, `average_precision`, and the `gain` in area over the benchmark or over 1/2,
            with its `lower` and `upper` limit and its `pvalue`, corrected for the number of models.
    """

    figure: str = "roc"
    auc: dict[str, float] = in_data()
    average_precision: dict[str, float] = in_data()
    active_share: float = in_data()
    false_alarm_rates: dict[str, np.ndarray] = in_data()
    hit_rates: dict[str, np.ndarray] = in_data()
    precision: dict[str, np.ndarray] = in_data()
    recall: dict[str, np.ndarray] = in_data()
    table: pd.DataFrame = in_data()
    benchmark: str | None = in_data()
    n_sequences: int = in_data()


@dataclass(kw_only=True, eq=False, repr=False)
class RangeResult(DiagnosticResult):
    """The ranges of count forecasts. `observed_statistic` is the share that held.

    Attributes:
        counts: The rows of `count_table` that state a range, after a column `model`.
        table: For each model, window length and magnitude: the number of `counts`, and how many
            fell `inside`, `below` and `above` their range.
    """

    figure: str = "ranges"
    counts: pd.DataFrame = in_data()
    table: pd.DataFrame = in_data()


@dataclass(kw_only=True, eq=False, repr=False)
class WeightedKResult(DiagnosticResult):
    """The weighted K-function; `pvalue` is that of its largest deviation over all radii.

    Attributes:
        radii: The distances, in km.
        k: The observed function, in square km.
        lower: The lower end of the simulations' pointwise envelope.
        median: The median of the simulations.
        upper: The envelope's upper end.
    """

    figure: str = "k"
    radii: np.ndarray = in_data()
    k: np.ndarray = in_data()
    lower: np.ndarray = in_data()
    median: np.ndarray = in_data()
    upper: np.ndarray = in_data()


@dataclass(kw_only=True, eq=False, repr=False)
class PowerResult(DiagnosticResult):
    """The power of a test.

    Attributes:
        table: A row per setting: `events`, `windows`, `power` with its 95% Wilson interval `lower`
            to `upper`, and the share of experiments in which the test was `not_valid`.
    """

    figure: str = "power"
    table: pd.DataFrame = in_data()


@dataclass(kw_only=True, eq=False, repr=False)
class EnsembleWeightsResult(DiagnosticResult):
    """The weight of each member of an ensemble in each window.

    Attributes:
        method: "equal", "given" or "fitted".
        models: The members' names.
        weights: Windows by members; NaN where a member has no forecast.
    """

    figure: str = "weights"
    method: str = in_data()
    models: list[str] = in_data()
    weights: np.ndarray = in_data()

    def to_frame(self) -> pd.DataFrame:
        """The weights, by the start of each window in UTC."""
        starts = np.array([start or "NaT" for start, _ in self.windows], "datetime64[ms]")
        index = pd.DatetimeIndex(starts, name="start")
        return pd.DataFrame(self.weights, index=index, columns=list(self.models), copy=True)

    def _summary(self) -> tuple[str, list[tuple[str, str]]]:
        title, rows = super()._summary()
        return title, [row for row in rows if row[0] != "events"]

    def _rows(self) -> ShownRows:
        last = zip(self.models, self.weights[-1], strict=True)
        weights = tuple(f"{model} {weight:.3f}" for model, weight in last if not np.isnan(weight))
        return [("method", self.method), ("last window", weights)]
