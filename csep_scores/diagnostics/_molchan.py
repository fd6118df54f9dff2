"""Error diagrams: targets missed against alarms raised."""

from functools import partial

import numpy as np

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import InputError, check_choice
from csep_scores._forecasts.protocol import EXPECTED_COUNTS
from csep_scores._forecasts.series import Forecasts, Models, named_models
from csep_scores.diagnostics._calibration import described_together
from csep_scores.diagnostics._pairs import ranked_pairs
from csep_scores.engine.inputs import Inputs, WindowData, side_by_side
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import EachWindow, Steps, Summaries, Summary
from csep_scores.results import MolchanResult
from csep_scores.stats.ranked_pairs import RankedPairs, molchan_corners

# The shares under alarm and the shares missed; None if there is no target.
_Curve = tuple[np.ndarray, np.ndarray] | None


def _curve_by_cells(pairs: RankedPairs, count: str) -> _Curve:
    return pairs.molchan(each_event=count == "events") if len(pairs.hits) else None


def _ratios(window: WindowData, count: str) -> Summary:
    """Each cell's rank and its cost as an alarm, and the ranks of the targets."""
    assert window.benchmark is not None
    in_use = window.grid.in_use("space")
    own, cost = (
        window.forecast.expected("space")[in_use],
        window.benchmark.expected("space")[in_use],
    )
    ratio = np.divide(own, cost, where=cost > 0, out=np.where(own > 0, np.inf, 0))
    # Ratios that differ by rounding alone are ties.
    rank, counts = ratio.astype(np.float32), window.counts("space")[in_use]
    targets = np.repeat(rank, counts if count == "events" else counts > 0)
    return {"rank": rank, "cost": cost, "targets": targets}


def _curve_by_benchmark(summaries: Summaries) -> _Curve:
    targets, costs = summaries.joined("targets"), summaries.listed("cost")
    if not len(targets) or not any(cost.any() for cost in costs):
        return None
    thresholds = np.unique(targets)
    alarms = np.zeros((2, len(thresholds) + 1))
    for rank, cost in zip(summaries.listed("rank"), costs, strict=True):
        alarms[0] += np.bincount(np.searchsorted(thresholds, rank, "left"), cost, alarms.shape[1])
        alarms[1] += np.bincount(np.searchsorted(thresholds, rank, "right"), cost, alarms.shape[1])
    shares = np.cumsum(alarms[:, ::-1], axis=1)
    return molchan_corners(shares[:, :-1] / shares[:, -1:], targets)


def _result(models: list[Inputs], *curves: _Curve) -> MolchanResult:
    fields = described_together(models) | {"name": "Molchan diagram"}
    drawn = {str(model.name): curve for model, curve in zip(models, curves, strict=True) if curve}
    if not drawn:
        reason = "no event was observed, or the benchmark expects none"
        return MolchanResult(status="not-valid", reason=reason, **fields)
    skill = {
        name: float(1 - np.diff(alarms) @ (misses[1:] + misses[:-1]) / 2)
        for name, (alarms, misses) in drawn.items()
    }
    benchmark = models[0].benchmarks
    return MolchanResult(
        observed_statistic=next(iter(skill.values())),
        alarms={name: curve[0] for name, curve in drawn.items()},
        misses={name: curve[1] for name, curve in drawn.items()},
        area_skill=skill,
        data={"benchmark": None if benchmark is None else benchmark.label("the benchmark")},
        **fields,
    )


@evaluation("diagnostic", EXPECTED_COUNTS, r"\nu(\tau)", "Molchan (1991)")
def molchan_diagram(
    forecasts: Models,
    observed_catalog: Catalogs,
    *,
    benchmark: Forecasts | None = None,
    count: str = "cells",
    rounded: bool = False,
) -> Steps[MolchanResult]:
    """The share of targets missed against the share of space and time under alarm.

    With the defaults, one forecast gives the curve of `csep.plots.plot_Molchan_diagram`.

    Args:
        benchmark: Measure alarms by this forecast's expected events, not by cells, and raise them
            where the ratio to it is highest. It becomes the diagonal. `uniform_forecast` as the
            benchmark measures by true area.
        count: Targets are active "cells", as in pyCSEP, or "events".

    Returns:
        A `MolchanResult`, with each model's curve and `area_skill`.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.molchan_diagram(forecast, catalog).area_skill
        {'toy': 0.6875}
    """
    check_choice("count", count, ("cells", "events"))
    if rounded and benchmark is not None:
        raise InputError("rounded=True is only for a diagram with no benchmark")
    models = [
        Inputs(series, observed_catalog, benchmarks=benchmark, marginal="space")
        for series in side_by_side(named_models(forecasts, observed_catalog))
    ]

    def curve(model: Inputs) -> Steps[_Curve]:
        if benchmark is not None:
            return Steps(_curve_by_benchmark, EachWindow(model, partial(_ratios, count=count)))
        return Steps(partial(_curve_by_cells, count=count), ranked_pairs(model, "space", rounded))

    return Steps(partial(_result, models), *map(curve, models))
