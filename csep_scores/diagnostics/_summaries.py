"""Functional summaries: the weighted K-function and error diagrams (Bray and Schoenberg, 2013)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csep_scores import stats
from csep_scores._core.checks import checked_floor
from csep_scores._core.door import Catalogs, Forecasts, Inputs, named_models
from csep_scores._core.errors import check_choice, check_probability
from csep_scores._core.numerics.calibration import molchan_corners
from csep_scores._core.parallel import Seed, resolve_seed, substream
from csep_scores._core.sampling import sample
from csep_scores.diagnostics._pixels import BRAY
from csep_scores.registry import _builtin
from csep_scores.results import DiagnosticResult
from csep_scores.scores._simulated import Ensemble, checked_radii


@_builtin(
    "diagnostic", formula=r"\sum_{i \ne j} [d_{ij} < r] / (\lambda_i \lambda_j |W|)", reference=BRAY
)
def weighted_k_function(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    radii: ArrayLike | None = None,
    rate_floor: float | None = None,
    alpha: float = 0.05,
    num_simulations: int = 999,
    seed: Seed = None,
) -> DiagnosticResult:
    """Whether the events cluster as much as the forecast's own catalogs do.

    Pairs are weighted by the inverse of the forecast's intensities, so that a true Poisson
    forecast gives about pi r ** 2. `radii` are as in `k_function_score`.

    Returns:
        `radii` in km, `k` in square km, the simulations' pointwise envelope `lower` to `upper`
        with their `median`, and the `pvalue` of the largest deviation over all radii.
    """
    check_probability("alpha", alpha)
    windows, seed = Inputs(forecast, observed_catalog, needs="space"), resolve_seed(seed)
    case = windows.merged(seed)
    fields: dict[str, Any] = windows.description() | {"seed": seed, "figure": "k"}
    fields["name"] = "Weighted K-function"
    rates = np.maximum(case.forecast.expected("space"), checked_floor(rate_floor))
    barren = case.observed.cell[rates[case.observed.cell] == 0]
    if len(barren):
        where = case.grid.describe(barren[0], "space")
        reason = f"an event fell where the rate is zero, in {where}; rate_floor= makes it finite"
        return DiagnosticResult(status="infinite", reason=reason, pvalue=0.0, **fields)
    simulated = sample(case.forecast, case.period, num_simulations, substream(seed))
    ensemble = Ensemble.of(simulated, case.observed, case.grid, case.period)
    distances, _ = checked_radii(radii, ensemble.surface)
    density = (rates / case.grid.cells.areas)[ensemble.cell]
    curves = ensemble.patterns.k_functions(
        distances, density, ensemble.surface.overlap(distances[-1])
    )
    lower, median, upper = np.quantile(curves[:-1], [alpha / 2, 0.5, 1 - alpha / 2], axis=0)
    # The observed curve is standardised along with the others, which keeps the test exact.
    roots = np.sqrt(curves)
    spread = roots.std(axis=0)
    deviation = (np.abs(roots - roots.mean(axis=0)) / np.where(spread, spread, 1)).max(axis=1)
    test = stats.monte_carlo_test(deviation[-1], deviation[:-1], alternative="greater")
    data = {"radii": distances, "k": curves[-1], "lower": lower, "median": median, "upper": upper}
    return DiagnosticResult(
        observed_statistic=test.statistic, pvalue=test.pvalue, data=data, **fields
    )


def _error_curve(windows: Inputs, count: str) -> tuple[np.ndarray, np.ndarray] | None:
    in_use = windows.grid.in_use("space")
    ranks, costs, targets = [], [], []
    for case in windows:
        rank, cost = case.forecast.expected("space")[in_use], np.ones(in_use.sum())
        if case.benchmark is not None:
            cost = case.benchmark.expected("space")[in_use]
            rank = np.divide(rank, cost, where=cost > 0, out=np.where(rank > 0, np.inf, 0))
            # Ratios that differ by rounding alone are ties.
            rank = rank.astype(np.float32)
        counts = case.counts("space")[in_use]
        ranks.append(rank)
        costs.append(cost)
        targets.append(np.repeat(rank, counts if count == "events" else counts > 0))
    hits = np.concatenate(targets)
    if not len(hits) or not any(cost.any() for cost in costs):
        return None
    thresholds = np.unique(hits)
    alarms = np.zeros((2, len(thresholds) + 1))
    for rank, cost in zip(ranks, costs, strict=True):
        alarms[0] += np.bincount(np.searchsorted(thresholds, rank, "left"), cost, alarms.shape[1])
        alarms[1] += np.bincount(np.searchsorted(thresholds, rank, "right"), cost, alarms.shape[1])
    shares = np.cumsum(alarms[:, ::-1], axis=1)
    return molchan_corners(shares[:, :-1] / shares[:, -1:], hits)


def molchan_result(
    curves: dict[str, tuple[np.ndarray, np.ndarray] | None], benchmark: str | None, **fields: Any
) -> DiagnosticResult:
    fields |= {"name": "Molchan diagram", "figure": "molchan"}
    drawn = {name: curve for name, curve in curves.items() if curve is not None}
    if not drawn:
        reason = "no event was observed, or the benchmark expects none"
        return DiagnosticResult(status="not-valid", reason=reason, **fields)
    skill = {
        name: float(1 - np.diff(alarms) @ (misses[1:] + misses[:-1]) / 2)
        for name, (alarms, misses) in drawn.items()
    }
    data = {
        "alarms": {name: curve[0] for name, curve in drawn.items()},
        "misses": {name: curve[1] for name, curve in drawn.items()},
        "area_skill": skill,
        "benchmark": benchmark,
    }
    return DiagnosticResult(observed_statistic=next(iter(skill.values())), data=data, **fields)


@_builtin("diagnostic", formula=r"\nu(\tau)", reference="Molchan (1991)")
def molchan_diagram(
    forecasts: Any,
    observed_catalog: Catalogs,
    *,
    benchmark: Forecasts | None = None,
    count: str = "cells",
) -> DiagnosticResult:
    """The share of targets missed against the share of space and time under alarm.

    With the defaults, one forecast gives the curve of `csep.plots.plot_Molchan_diagram`.

    Args:
        forecasts: One forecast or its windows, or several models in a dict by name.
        observed_catalog: One catalog, or one per window.
        benchmark: Measure alarms by this forecast's expected events, not by cells, and raise them
            where the ratio to it is highest. It becomes the diagonal. `uniform_forecast` as the
            benchmark measures by true area.
        count: Targets are active "cells", as in pyCSEP, or "events".

    Returns:
        By name: the corners `alarms` and `misses`, and `area_skill`, the area above the curve.
    """
    check_choice("count", count, ("cells", "events"))
    curves = {}
    for name, series in named_models(forecasts, observed_catalog).items():
        windows = Inputs(series, observed_catalog, benchmarks=benchmark, needs="space")
        curves[name] = _error_curve(windows, count)
    against = windows.benchmarks and str(windows.benchmarks[0].name or "the benchmark")
    return molchan_result(
        curves, against or None, **windows.description() | {"sim_name": ", ".join(curves)}
    )
