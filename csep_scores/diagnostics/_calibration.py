"""Calibration of the expected counts, pooled over bins and windows (Brehmer et al., 2025)."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import scipy.stats
from numpy.typing import ArrayLike

from csep_scores._core.door import Catalogs, Forecasts, Inputs, named_models, pairing
from csep_scores._core.errors import check_choice, check_count, check_probability
from csep_scores._core.forecasts import Simulations, renumbered, type_of
from csep_scores._core.numerics.calibration import RankedPairs
from csep_scores._core.parallel import Seed, resolve_seed, simulation_count, substream
from csep_scores._core.sampling import sample
from csep_scores.registry import _builtin
from csep_scores.results import DiagnosticResult

_BREHMER = "Brehmer et al. (2025)"


def _pairs(windows: Inputs, marginal: str) -> RankedPairs:
    in_use = np.flatnonzero(windows.grid.in_use(marginal))
    rates, hit_rates, hits = np.empty((len(windows), len(in_use))), [], []
    for row, case in zip(rates, windows, strict=True):
        expected = case.forecast.expected(marginal)
        row[:] = expected if len(expected) == len(row) else expected[in_use]
        if len(case.observed):
            bins, counts = np.unique(case.grid.index(case.observed, marginal), return_counts=True)
            hit_rates.append(expected[bins])
            hits.append(counts)
    ranked = rates.ravel()
    ranked.sort()
    return RankedPairs(ranked, None, np.concatenate([[], *hit_rates]), np.concatenate([[], *hits]))


def _all_pairs(
    forecasts: Any, catalog: Catalogs, marginal: str
) -> tuple[dict[str, RankedPairs], float, dict[str, Any]]:
    """Each model's pairs, the bins per window, and the fields of the result."""
    pairs = {}
    for name, series in named_models(forecasts, catalog).items():
        windows = Inputs(series, catalog, needs=marginal)
        pairs[name] = _pairs(windows, marginal)
    fields = windows.description() | {"sim_name": ", ".join(pairs)}
    return pairs, len(pairs[name]) / len(windows), fields


def _status(scores: dict[str, float]) -> dict[str, Any]:
    infinite = ", ".join(name for name, score in scores.items() if np.isinf(score))
    reason = f"events fell where the rate is zero under {infinite}"
    return {"status": "infinite", "reason": reason} if infinite else {}


def murphy_result(
    pairs: dict[str, RankedPairs], bins: float, thresholds: ArrayLike | None = None, **fields: Any
) -> DiagnosticResult:
    if thresholds is None:
        low = min(each.rate_range()[0] for each in pairs.values())
        high = max(max(each.rate_range()[1], each.hits.max(initial=0)) for each in pairs.values())
        thresholds = np.geomspace(max(low / 10, high * 1e-12), high * 1.2, 500)
    curves = {name: bins * each.murphy(thresholds) for name, each in pairs.items()}
    areas = {name: bins * each.murphy_area() for name, each in pairs.items()}
    return DiagnosticResult(
        name="Murphy diagram",
        figure="murphy",
        observed_statistic=next(iter(areas.values())),
        data={"thresholds": np.asarray(thresholds, float), "curves": curves, "areas": areas},
        **fields | _status(areas),
    )


@_builtin("diagnostic", formula=r"(y-t)_+ - (x-t)_+ - (y-x)[t<x]", reference=_BREHMER)
def murphy_diagram(
    forecasts: Any,
    observed_catalog: Catalogs,
    *,
    marginal: str = "space",
    thresholds: ArrayLike | None = None,
) -> DiagnosticResult:
    """The elementary score at each threshold of the expected count.

    A forecast whose curve is lowest everywhere wins under every consistent score of the mean. On
    an axis of ln t, a curve's area is the Poisson score less that of a perfect forecast.

    Args:
        forecasts: One forecast or its windows, or several models in a dict by name.
        observed_catalog: One catalog, or one per window.
        marginal: The bins to pool; see `BinOptions`.
        thresholds: By default 500, evenly spaced in their logarithm.

    Returns:
        `thresholds`, and `curves` by name: summed over bins and averaged over windows. `areas`
        holds their exact areas, of which `observed_statistic` is the first.
    """
    pairs, bins, fields = _all_pairs(forecasts, observed_catalog, marginal)
    return murphy_result(pairs, bins, thresholds, **fields)


def decomposition_result(
    pairs: dict[str, RankedPairs], bins: float, score: str = "poisson", **fields: Any
) -> DiagnosticResult:
    rows = [asdict(each.decompose(score=score)) for each in pairs.values()]
    table = bins * pd.DataFrame(rows, index=pd.Index(list(pairs), name="model"))
    fields |= _status(table["score"].to_dict())
    return DiagnosticResult(
        name=f"{score.capitalize()} score decomposition",
        figure="decomposition",
        observed_statistic=float(table["score"].iloc[0]),
        data={"table": table},
        **fields,
    )


@_builtin(
    "diagnostic", formula=r"S = \mathrm{MCB} - \mathrm{DSC} + \mathrm{UNC}", reference=_BREHMER
)
def score_decomposition(
    forecasts: Any,
    observed_catalog: Catalogs,
    *,
    score: str = "poisson_score",
    marginal: str = "space",
) -> DiagnosticResult:
    """A score split into miscalibration - discrimination + uncertainty.

    Miscalibration is what relabelling the rates in their own order could gain; discrimination is
    the skill of that order. `score` is "poisson_score" or "quadratic_score". `table` has a row
    per model. Other arguments as for `murphy_diagram`.
    """
    check_choice("score", score, ("poisson_score", "quadratic_score"))
    pairs, bins, fields = _all_pairs(forecasts, observed_catalog, marginal)
    return decomposition_result(pairs, bins, score.removesuffix("_score"), **fields)


def _own_resamples(windows: Inputs, marginal: str, size: int, seed: int) -> list[np.ndarray]:
    """For each of a forecast's own catalogs, the rates of the bins of its events."""
    rates, catalogs = [], []
    for index, case in enumerate(windows):
        if isinstance(case.forecast, Simulations):
            size, own = min(size, case.forecast.size), case.forecast.binned
            order = pairing(windows.forecasts[index], index, case.forecast.size, seed)
            drawn = renumbered(own, order[own.events.catalog], size)
        else:
            drawn = sample(case.forecast, case.period, size, substream(seed, 1, index))
        rates.append(case.forecast.expected(marginal)[case.grid.index(drawn, marginal)])
        catalogs.append(drawn.events.catalog)
    values, catalog = np.concatenate(rates), np.concatenate(catalogs)
    return [values[catalog == number] for number in range(size)]


def reliability_result(
    pairs: RankedPairs, resamples: list[np.ndarray], alpha: float, **fields: Any
) -> DiagnosticResult:
    rates = pairs.curve_rates()
    data: dict[str, Any] = {"rates": rates, "recalibrated": pairs.recalibrated(rates)}
    if resamples:
        data["lower"], data["upper"] = pairs.band(rates, resamples, alpha)
    miscalibration = pairs.decompose().miscalibration
    return DiagnosticResult(
        name="Reliability diagram",
        figure="reliability",
        observed_statistic=miscalibration,
        data=data,
        **fields | _status({fields["sim_name"] or "the forecast": miscalibration}),
    )


@_builtin("diagnostic", formula=r"E(y \mid x)", reference=_BREHMER)
def reliability_diagram(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    marginal: str = "space",
    alpha: float = 0.1,
    num_simulations: int = 200,
    seed: Seed = None,
) -> DiagnosticResult:
    """The mean observed count against the expected count, by isotonic regression (CORP).

    Returns:
        `rates`, the curve `recalibrated` at them, and the band `lower` to `upper` that holds
        1 - `alpha` of the curves of the forecast's own catalogs, rate by rate.
        `observed_statistic` is the Poisson score's miscalibration per bin.
    """
    check_probability("alpha", alpha)
    size, seed = simulation_count(num_simulations), resolve_seed(seed)
    windows = Inputs(forecast, observed_catalog, needs=marginal)
    pairs = _pairs(windows, marginal)
    if all(type_of(each) == "gridded" for each in windows.forecasts):
        resamples = pairs.poisson_resamples(size, substream(seed))
    else:
        resamples = _own_resamples(windows, marginal, size, seed)
    return reliability_result(pairs, resamples, alpha, seed=seed, **windows.description())


def pit_result(values: np.ndarray, bins: int, **fields: Any) -> DiagnosticResult:
    counts, edges = np.histogram(values, bins, (0, 1))
    test = scipy.stats.kstest(values, "uniform")
    return DiagnosticResult(
        name="PIT histogram",
        figure="pit",
        observed_statistic=float(test.statistic),
        pvalue=float(test.pvalue),
        data={"counts": counts, "edges": edges},
        **fields,
    )


@_builtin("diagnostic", formula=r"F(y - 1) + U\,P(Y = y)", reference="Czado et al. (2009)")
def pit_histogram(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    marginal: str = "number",
    bins: int = 10,
    seed: Seed = None,
) -> DiagnosticResult:
    """The randomised probability integral transform of the counts.

    It is flat for a calibrated forecast, U-shaped for one that is too sure, and sloped for a
    biased one. By default each window gives one value.

    Returns:
        `counts`, `edges`, and the `pvalue` of a Kolmogorov-Smirnov test, which takes the values
        to be independent. Those of a catalog forecast's cells are not.
    """
    bins, seed = check_count("bins", bins), resolve_seed(seed)
    windows, rng = Inputs(forecast, observed_catalog, needs=marginal), substream(seed)
    in_use, values = windows.grid.in_use(marginal), []
    for case in windows:
        law, counts = case.forecast.law(marginal), case.counts(marginal)
        values.append(rng.uniform(1 - law.at_least(counts), law.at_most(counts))[in_use])
    return pit_result(
        np.clip(np.concatenate(values), 0, 1), bins, seed=seed, **windows.description()
    )
