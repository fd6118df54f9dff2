"""Error diagrams: targets missed against alarms raised."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import InputError, check_choice
from csep_scores._core.parallel import Seed
from csep_scores._core.statements import EXPECTED_COUNTS, ORDER, SCORABLE
from csep_scores._forecasts.protocol import BinnedForecast
from csep_scores._forecasts.series import Forecasts, ForecastSeries, Models, named_models
from csep_scores.diagnostics._calibration import described_together
from csep_scores.diagnostics._pairs import ranked_pairs
from csep_scores.diagnostics._skill import SkillTest
from csep_scores.engine.inputs import Inputs, WindowData, side_by_side
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import EachWindow, Steps, Summaries, WindowSummary
from csep_scores.results import MolchanResult
from csep_scores.stats.ranked_pairs import RankedPairs, molchan_corners

# The shares under alarm at which the table gives the probability gain.
_GAINS_AT = 0.01, 0.1


class _Curve(NamedTuple):
    """`shares` has, for each target, the share of all alarms that rank below it."""

    alarms: np.ndarray
    misses: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, alarms: np.ndarray, targets: np.ndarray) -> "_Curve":
        """From the shares above, and at or above, each distinct rank of a target, falling."""
        threshold = np.unique(-targets, return_inverse=True)[1]
        return cls(*molchan_corners(alarms, targets), 1 - alarms.mean(axis=0)[threshold])

    @property
    def area_skill(self) -> float:
        return float(1 - np.diff(self.alarms) @ (self.misses[1:] + self.misses[:-1]) / 2)

    @property
    def probability_gain(self) -> np.ndarray:
        return (1 - self.misses) / np.where(self.alarms > 0, self.alarms, np.nan)


def _curve_by_cells(pairs: RankedPairs, by_event: Summaries | None = None) -> _Curve | None:
    values, _ = pairs.as_given
    if not len(values):
        return None
    targets = values if by_event is None else np.repeat(values, by_event.joined("hits"))
    return _Curve.of(pairs.counts_above(np.unique(values)[::-1]) / len(pairs), targets)


def _ratios(window: WindowData, count: str, *, as_given: bool, by_chance: bool) -> WindowSummary:
    """Each cell's rank and its cost as an alarm, and the ranks of the targets."""
    assert window.benchmark is not None
    in_use = window.grid.in_use("space")

    def values(forecast: BinnedForecast, *, chance: bool) -> np.ndarray:
        return (forecast.law("space").probability_of_any() if chance else forecast.order())[in_use]

    rank = values(window.forecast, chance=by_chance and not as_given)
    cost = values(window.benchmark, chance=by_chance)
    if not as_given:
        ratio = np.divide(rank, cost, where=cost > 0, out=np.where(rank > 0, np.inf, 0))
        # Ratios that differ by rounding alone are ties.
        rank = ratio.astype(np.float32)
    counts = window.counts("space")[in_use]
    targets = np.repeat(rank, counts if count == "events" else counts > 0)
    return {"rank": rank, "cost": cost, "targets": targets}


def _curve_by_benchmark(summaries: Summaries) -> _Curve | None:
    targets, costs = summaries.joined("targets"), summaries.listed("cost")
    if not len(targets) or not any(cost.any() for cost in costs):
        return None
    thresholds = np.unique(targets)
    alarms = np.zeros((2, len(thresholds) + 1))
    for rank, cost in zip(summaries.listed("rank"), costs, strict=True):
        alarms[0] += np.bincount(np.searchsorted(thresholds, rank, "left"), cost, alarms.shape[1])
        alarms[1] += np.bincount(np.searchsorted(thresholds, rank, "right"), cost, alarms.shape[1])
    shares = np.cumsum(alarms[:, ::-1], axis=1)
    return _Curve.of(shares[:, :-1] / shares[:, -1:], targets)


def _result(
    models: list[Inputs], test: SkillTest, count: str, obstacle: str, *found: _Curve | None
) -> MolchanResult:
    fields = described_together(models) | {"name": "Molchan diagram"}
    curves = {str(model.name): curve for model, curve in zip(models, found, strict=True) if curve}
    if not curves:
        reason = "no event was observed, or the benchmark expects none"
        return MolchanResult(status="not-valid", reason=reason, **fields)
    skill = {name: curve.area_skill for name, curve in curves.items()}
    pairs = zip(models, curves.values(), strict=True)
    gains, tested = test.table([test.by_sequence(m, c.shares, count) for m, c in pairs], None)
    table = pd.DataFrame({"area_skill": skill}).rename_axis("model")
    table[["lower", "upper"]] = (0.5 + gains[["lower", "upper"]].to_numpy()).clip(0, 1)
    table["pvalue"] = gains["pvalue"].to_numpy()
    if obstacle:
        table[["lower", "upper", "pvalue"]], tested["reason"] = np.nan, obstacle
    for share in _GAINS_AT:
        caught = [1 - np.interp(share, curve.alarms, curve.misses) for curve in curves.values()]
        table[f"gain at {share:.0%}"] = np.array(caught) / share
    benchmark = models[0].benchmarks
    return MolchanResult(
        observed_statistic=next(iter(skill.values())),
        alarms={name: curve.alarms for name, curve in curves.items()},
        misses={name: curve.misses for name, curve in curves.items()},
        area_skill=skill,
        probability_gain={name: curve.probability_gain for name, curve in curves.items()},
        table=table,
        data={"benchmark": None if benchmark is None else benchmark.label("the benchmark")},
        **fields | tested,
    )


@evaluation("diagnostic", ORDER, r"\nu(\tau)", "Molchan (1991); Zechar and Jordan (2008)")
def molchan_diagram(
    forecasts: Models,
    observed_catalog: Catalogs,
    *,
    benchmark: Forecasts | None = None,
    count: str = "cells",
    rounded: bool = False,
    alpha: float = 0.05,
    sequences: ArrayLike | None = None,
    seed: Seed = 0,
) -> Steps[MolchanResult]:
    """The share of targets missed against the share of space and time under alarm.

    The cells are put under alarm in the order of their forecast values. With tau the share under
    alarm and nu the share of targets missed, the probability gain is ``(1 - nu) / tau``. The area
    skill is the area above the curve; it is 1/2 for a forecast with no skill. With the defaults,
    one forecast gives the curve of ``csep.plots.plot_Molchan_diagram``.

    Args:
        benchmark: A reference forecast, which becomes the diagonal. The share under alarm is then
            the share of its expected events, and not of the cells. Alarms go first where the ratio
            of the forecast to the benchmark is highest; an `AlarmForecast` keeps its own order.
            With `uniform_forecast` as the benchmark, the share is of the true area. For
            probabilities or alarms, it is of the benchmark's expected number of active cells.
        count: What the targets are: "cells" with an event, as in pyCSEP, or "events".
        sequences: Your own label of each event's sequence, in place of `find_sequences`.

    Returns:
        A `MolchanResult`, with each model's curve, `area_skill` and `probability_gain`. Its `table`
        has the area skill with an interval and a p-value, which take earthquake sequences as
        independent.

    See Also:
        `roc_diagram` is the same idea for active and quiet cells.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.molchan_diagram(forecast, catalog).area_skill
        {'toy': 0.6875}
    """
    check_choice("count", count, ("cells", "events"))
    if rounded and benchmark is not None:
        raise InputError("rounded=True is only for a diagram with no benchmark")
    test, series = SkillTest(alpha, sequences, seed), named_models(forecasts, observed_catalog)
    reference = None if benchmark is None else ForecastSeries.of(benchmark)
    if reference is not None and SCORABLE not in reference.states:
        raise InputError(
            "the benchmark of a Molchan diagram must have rates or probabilities, by which the "
            "share under alarm is measured; roc_diagram takes any benchmark"
        )
    series = side_by_side([*series, *filter(None, [reference])])
    reference = series.pop() if reference else None
    models = [
        Inputs(each, observed_catalog, benchmarks=reference, marginal="space") for each in series
    ]

    everyone = [*series, *filter(None, [reference])]
    by_chance = count == "cells" and any(EXPECTED_COUNTS not in each.states for each in everyone)
    # The area skill is 1/2 under the benchmark only if that expects what is counted.
    obstacle = ""
    if reference is not None and count == "cells" and not by_chance:
        obstacle = (
            "the benchmark forecasts events and not active cells, so a test needs count='events'"
        )
    elif reference is not None and count == "events" and EXPECTED_COUNTS not in reference.states:
        obstacle = (
            "the benchmark forecasts active cells and not events, so a test needs count='cells'"
        )

    def curve(model: Inputs) -> Steps[_Curve | None]:
        if reference is not None:
            as_given = SCORABLE not in model.forecasts.states
            ratios = partial(_ratios, count=count, as_given=as_given, by_chance=by_chance)
            return Steps(_curve_by_benchmark, EachWindow(model, ratios))
        pairs = ranked_pairs(model, "space", rounded)
        return Steps(_curve_by_cells, pairs, *(pairs.passes() if count == "events" else ()))

    return Steps(partial(_result, models, test, count, obstacle), *map(curve, models))
