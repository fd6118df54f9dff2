"""The result of ranking many models."""

from dataclasses import dataclass

import pandas as pd

from csep_scores.results._diagnostic import DiagnosticResult, in_data


@dataclass(kw_only=True, eq=False, repr=False)
class RankingResult(DiagnosticResult):
    """Models from best to worst, with what can and cannot be told apart.

    Attributes:
        table: A row per model.
        pairwise: The p-values of all pairs, corrected for their number.
        confidence_set: The models that may be the best.
    """

    figure: str = "ranking"
    table: pd.DataFrame = in_data()
    pairwise: pd.DataFrame = in_data()
    confidence_set: list[str] = in_data()
