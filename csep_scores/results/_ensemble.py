"""An ensemble's weights."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from csep_scores.results._base import Rows
from csep_scores.results._diagnostic import DiagnosticResult, in_data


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

    def _rows(self) -> Rows:
        last = zip(self.models, self.weights[-1], strict=True)
        weights = tuple(f"{model} {weight:.3f}" for model, weight in last if not np.isnan(weight))
        return [("method", self.method), ("last window", weights)]
