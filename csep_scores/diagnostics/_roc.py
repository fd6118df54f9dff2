"""The ROC curve, and precision against recall."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.parallel import Seed
from csep_scores._core.statements import ORDER
from csep_scores._forecasts.series import Forecasts, ForecastSeries, Models, named_models
from csep_scores.diagnostics._calibration import described_together
from csep_scores.diagnostics._pairs import ranked_pairs
from csep_scores.diagnostics._skill import SkillTest
from csep_scores.engine.inputs import inputs_of
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import Steps
from csep_scores.results import ROCResult
from csep_scores.stats.ranked_pairs import RankedPairs, molchan_corners


@dataclass(frozen=True, eq=False)
class _Curves:
    """`shares` has a term for each active cell, whose mean is the area under the curve.

    With r the share of all cells that rank below it, the term is 1/2 + (r - 1/2) / (share quiet).
    Ranks among the quiet cells alone would have the same mean, but too small a variance.
    """

    false_alarm_rates: np.ndarray
    hit_rates: np.ndarray
    precision: np.ndarray
    recall: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, pairs: RankedPairs) -> "_Curves":
        values, _ = pairs.as_given
        falling, threshold, found = np.unique(-values, return_inverse=True, return_counts=True)
        alarms, hits = pairs.counts_above(-falling), np.cumsum(found)
        false_alarms = (alarms - [hits - found, hits]) / (len(pairs) - len(values))
        rates, misses = molchan_corners(false_alarms, values)
        shares = 0.5 + (len(pairs) / 2 - alarms.mean(axis=0)[threshold]) / (
            len(pairs) - len(values)
        )
        return cls(rates, 1 - misses, hits / alarms[1], hits / len(values), shares)

    @property
    def average_precision(self) -> float:
        return float(np.diff(self.recall, prepend=0) @ self.precision)


@evaluation("diagnostic", ORDER, r"P(x_\mathrm{active} > x_\mathrm{quiet})", "Fawcett (2006)")
def roc_diagram(
    forecasts: Models,
    observed_catalog: Catalogs,
    *,
    benchmark: Forecasts | None = None,
    alpha: float = 0.05,
    sequences: ArrayLike | None = None,
    seed: Seed = 0,
) -> Steps[ROCResult]:
    """The ROC curve: the share of active cells under alarm against that of quiet cells.

    All cells and windows are pooled. A cell is active in a window if it holds an event. The area
    under the curve (AUC) is the probability that an active cell ranks above a quiet one; a tie
    counts as a half. The result also holds the curve of precision against recall.

    Any map of past earthquakes has a large area, so give such a map as the benchmark. None of these
    measures is a proper score: each stays the same if all probabilities are made ten times too
    small.

    Args:
        benchmark: The reference forecast. By default the reference is a random order.
        sequences: Your own label of each event's sequence, in place of `find_sequences`.

    Returns:
        A `ROCResult`, with each model's `auc` and `average_precision`. Its `table` has the gain in
        area over the reference, with an interval and a p-value that take earthquake sequences as
        independent. ``plot(precision=True)`` draws precision against recall.

    See Also:
        `molchan_diagram` is the usual form in seismology. `brier_score` and `interval_score` also
        judge the size of the probabilities.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.roc_diagram(forecast, catalog).auc
        {'toy': 0.875}
    """
    if isinstance(forecasts, Mapping) and len(forecasts) > 1:
        forecasts = {name: model for name, model in forecasts.items() if model is not benchmark}
    test, series = SkillTest(alpha, sequences, seed), named_models(forecasts, observed_catalog)
    names, reference = [str(model.name) for model in series], None
    if benchmark is not None:
        series.append(ForecastSeries.of(benchmark))
        reference = series[-1].label("the benchmark")
    inputs, size = inputs_of(series, observed_catalog, marginal="space"), len(names)

    def conclude(*pairs: RankedPairs) -> ROCResult:
        fields = described_together(inputs[:size]) | {"name": "ROC diagram"}
        if not 0 < len(pairs[0].hits) < len(pairs[0]):
            reason = "the curve needs cells with an event, and cells without"
            return ROCResult(status="not-valid", reason=reason, **fields)
        curves = [*map(_Curves.of, pairs)]
        sums = [test.by_sequence(i, c.shares, "cells") for i, c in zip(inputs, curves, strict=True)]
        gains, tested = test.table(sums[:size], sums[-1] if reference else None)
        shown = dict(zip(names, curves, strict=False))
        if reference is not None:
            shown[f"{reference} (benchmark)" if reference in names else reference] = curves[-1]
        auc = {name: float(each.shares.mean()) for name, each in shown.items()}
        precision = {name: each.average_precision for name, each in shown.items()}
        table = pd.DataFrame({"auc": auc, "average_precision": precision}).rename_axis("model")
        for part in "false_alarm_rates", "hit_rates", "precision", "recall":
            fields[part] = {name: getattr(each, part) for name, each in shown.items()}
        return ROCResult(
            observed_statistic=auc[names[0]],
            auc=auc,
            average_precision=precision,
            active_share=len(pairs[0].hits) / len(pairs[0]),
            table=table.join(gains.set_axis(names)),
            data={"benchmark": reference},
            **fields | tested,
        )

    return Steps(conclude, *(ranked_pairs(each, "space", rounded=False) for each in inputs))
