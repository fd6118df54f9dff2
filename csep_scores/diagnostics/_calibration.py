"""Calibration of the expected counts, pooled over bins and windows (Brehmer et al., 2025)."""

from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd
import scipy.stats
from numpy.typing import ArrayLike

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import InputError, check_choice, check_count, check_probability
from csep_scores._core.parallel import Seed, resolve_seed, simulation_count, substream
from csep_scores._core.statements import (
    COUNT_LAW,
    EXPECTED_COUNTS,
    ORDER,
    POISSON_COUNTS,
    RANDOM_CATALOGS,
    SCORABLE,
)
from csep_scores._core.wording import keyword
from csep_scores._forecasts.series import Forecasts, Models, named_models
from csep_scores.diagnostics._pairs import ranked_pairs
from csep_scores.engine.assumptions import warn_of_unequal_catalogs
from csep_scores.engine.inputs import Fields, Inputs, WindowData, inputs_of, pairing
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import EachWindow, Steps, Summaries, WindowSummary
from csep_scores.results import DecompositionResult, MurphyResult, PITResult, ReliabilityResult
from csep_scores.stats.ranked_pairs import RankedPairs

_BREHMER = "Brehmer et al. (2025)"

# An experiment draws a PIT histogram from so many windows or counts.
FEWEST_FOR_PIT = 20


def described_together(models: list[Inputs]) -> Fields:
    return models[-1].description() | {"sim_name": ", ".join(str(each.name) for each in models)}


def _status(scores: dict[str, float]) -> Fields:
    infinite = ", ".join(name for name, score in scores.items() if np.isinf(score))
    reason = f"events fell where the rate is zero under {infinite}"
    return {"status": "infinite", "reason": reason} if infinite else {}


def _default_thresholds(pairs: tuple[RankedPairs, ...]) -> np.ndarray:
    low = min(each.rate_range()[0] for each in pairs)
    high = max(max(each.rate_range()[1], each.hits.max(initial=0)) for each in pairs)
    return np.geomspace(max(low / 10, high * 1e-12), high * 1.2, 500)


@evaluation("diagnostic", EXPECTED_COUNTS, r"(y-t)_+ - (x-t)_+ - (y-x)[t<x]", _BREHMER)
def murphy_diagram(
    forecasts: Models,
    observed_catalog: Catalogs,
    *,
    marginal: str = "space",
    thresholds: ArrayLike | None = None,
    rounded: bool = False,
) -> Steps[MurphyResult]:
    """The elementary score at each threshold of the expected count.

    At the threshold t, a bin scores ``|y - t|`` if t lies between its expected count x and its
    observed count y, and otherwise 0. Every proper score of the expected counts is a weighted sum
    of these, so a forecast whose curve is lowest everywhere wins by all of them. Over ln t, the
    area under a curve is the Poisson score minus that of a perfect forecast.

    Args:
        thresholds: The expected counts at which to draw the curves; by default 500, evenly spaced
            in their logarithm.

    Returns:
        A `MurphyResult`, with `curves` and their `areas` by model.

    See Also:
        `poisson_score` and `quadratic_score` are two such scores. `score_decomposition` says why a
        forecast wins.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> areas = cs.murphy_diagram([forecast, cs.uniform_forecast(forecast)], catalog).areas
        >>> areas["toy"] < areas["uniform"]
        True
    """
    models = inputs_of(
        named_models(forecasts, observed_catalog), observed_catalog, marginal=marginal
    )

    def conclude(*pairs: RankedPairs) -> MurphyResult:
        warn_of_unequal_catalogs("the Murphy diagram", models)
        at = _default_thresholds(pairs) if thresholds is None else np.asarray(thresholds, float)
        bins = len(pairs[0]) / len(models[0])
        by_name = {str(model.name): each for model, each in zip(models, pairs, strict=True)}
        areas = {name: bins * each.murphy_area() for name, each in by_name.items()}
        return MurphyResult(
            name="Murphy diagram",
            observed_statistic=next(iter(areas.values())),
            thresholds=at,
            curves={name: bins * each.murphy(at) for name, each in by_name.items()},
            areas=areas,
            **described_together(models) | _status(areas),
        )

    return Steps(conclude, *(ranked_pairs(model, marginal, rounded) for model in models))


@evaluation(
    "diagnostic", EXPECTED_COUNTS, r"S = \mathrm{MCB} - \mathrm{DSC} + \mathrm{UNC}", _BREHMER
)
def score_decomposition(
    forecasts: Models,
    observed_catalog: Catalogs,
    *,
    score: str = "poisson_score",
    marginal: str = "space",
    rounded: bool = False,
) -> Steps[DecompositionResult]:
    """A score split into miscalibration - discrimination + uncertainty.

    The forecast is recalibrated: each rate is replaced by the mean count that followed such rates,
    keeping their order (isotonic regression). Miscalibration is the score minus that of the
    recalibrated forecast. Uncertainty is the score of one constant rate, the mean count.
    Discrimination is what the recalibrated forecast gains over that constant.

    Args:
        score: "poisson_score" or "quadratic_score".

    Returns:
        A `DecompositionResult`, whose `table` has a row per model.

    See Also:
        `reliability_diagram` shows the recalibration.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.score_decomposition(forecast, catalog).table.round(2).loc["toy"].tolist()
        [2.25, 0.85, 2.6, 4.0]
    """
    check_choice("score", score, ("poisson_score", "quadratic_score"))
    kind = score.removesuffix("_score")
    models = inputs_of(
        named_models(forecasts, observed_catalog), observed_catalog, marginal=marginal
    )

    def conclude(*pairs: RankedPairs) -> DecompositionResult:
        warn_of_unequal_catalogs("the score decomposition", models)
        rows = [asdict(each.decompose(score=kind)) for each in pairs]
        names = pd.Index([model.name for model in models], name="model")
        table = len(pairs[0]) / len(models[0]) * pd.DataFrame(rows, index=names)
        return DecompositionResult(
            name=f"{kind.capitalize()} score decomposition",
            observed_statistic=float(table["score"].iloc[0]),
            table=table,
            **described_together(models) | _status(table["score"].to_dict()),
        )

    return Steps(conclude, *(ranked_pairs(model, marginal, rounded) for model in models))


def _own_resamples(inputs: Inputs, marginal: str, size: int, seed: int) -> list[np.ndarray]:
    """For each of a forecast's own catalogs, the rates of the bins of its events."""
    rates, catalogs = [], []
    for index, window in enumerate(inputs):
        if (own := window.forecast.catalogs) is not None:
            size = min(size, own.events.n_catalogs)
            order = pairing(inputs.forecasts.cut_from_one, index, own.events.n_catalogs, seed)
            drawn = own.renumbered(order, size)
        else:
            drawn = window.forecast.sample(window.period, size, substream(seed, 1, index))
        rates.append(window.forecast.expected(marginal)[window.grid.index(drawn, marginal)])
        catalogs.append(drawn.events.catalog)
    values, catalog = np.concatenate(rates), np.concatenate(catalogs)
    return [values[catalog == number] for number in range(size)]


@evaluation("diagnostic", (SCORABLE, ORDER), r"E(y \mid x)", _BREHMER)
def reliability_diagram(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    marginal: str = "space",
    alpha: float = 0.1,
    num_simulations: int = 200,
    seed: Seed = None,
    rounded: bool = False,
    band: bool = True,
) -> Steps[ReliabilityResult]:
    """The mean observed count against the expected count, by isotonic regression (CORP).

    The curve of a calibrated forecast lies near the diagonal. For a forecast of probabilities it
    shows the share of cells with an event against the probability.

    Args:
        alpha: One minus the coverage of the band. The band holds at each single rate; the whole
            curve of a true forecast leaves it somewhere far more often than alpha.
        band: Whether to simulate the band. For a catalog forecast that reads every window again.

    Returns:
        A `ReliabilityResult`: the curve, and the band of the curves of catalogs that are drawn from
        the forecast.

    See Also:
        `score_decomposition` measures the miscalibration. `pit_histogram` checks the whole
        distribution.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.reliability_diagram(forecast, catalog, seed=1).recalibrated
        array([0. , 0.5, 3. ])
    """
    check_probability("alpha", alpha)
    size, run_seed = simulation_count(num_simulations), resolve_seed(seed)
    inputs = Inputs(forecast, observed_catalog, marginal=marginal)

    is_binary = EXPECTED_COUNTS not in inputs.forecasts.states

    def resamples(pairs: RankedPairs) -> list[np.ndarray]:
        if is_binary:
            return pairs.bernoulli_resamples(size, substream(run_seed))
        if POISSON_COUNTS in inputs.forecasts.states and inputs.n_catalogs is None:
            return pairs.poisson_resamples(size, substream(run_seed))
        if RANDOM_CATALOGS not in inputs.forecasts.states:
            raise InputError(
                f"the band needs {RANDOM_CATALOGS}, which the forecast lacks; pass "
                f"{keyword('band', False)}"
            )
        return _own_resamples(inputs, marginal, size, run_seed)

    def conclude(pairs: RankedPairs) -> ReliabilityResult:
        miscalibration = pairs.decompose(
            score="quadratic" if is_binary else "poisson"
        ).miscalibration
        rates = pairs.curve_rates()
        lower, upper = pairs.band(rates, resamples(pairs), alpha) if band else (None, None)
        return ReliabilityResult(
            name="Reliability diagram",
            observed_statistic=miscalibration,
            rates=rates,
            recalibrated=pairs.recalibrated(rates),
            lower=lower,
            upper=upper,
            of_probabilities=is_binary or None,
            seed=run_seed,
            **inputs.description() | _status({inputs.forecasts.label(): miscalibration}),
        )

    return Steps(conclude, ranked_pairs(inputs, marginal, rounded))


def _tails(window: WindowData, marginal: str) -> WindowSummary:
    law, counts = window.forecast.law(marginal), window.counts(marginal)
    return {"below": 1 - law.at_least(counts), "at_most": law.at_most(counts)}


@evaluation("diagnostic", COUNT_LAW, r"F(y - 1) + U\,P(Y = y)", "Czado et al. (2009)")
def pit_histogram(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    marginal: str = "number",
    bins: int = 10,
    seed: Seed = None,
) -> Steps[PITResult]:
    """A histogram of the counts' randomised probability integral transform (PIT).

    A count y gives ``P(Y < y) + U P(Y = y)``, where U is uniform from 0 to 1. The histogram is flat
    for a calibrated forecast, U-shaped for an overconfident one, and sloped for a biased one. By
    default each window gives one value.

    Args:
        bins: The number of bars.

    Returns:
        A `PITResult`, with the `pvalue` of a Kolmogorov-Smirnov test. That test assumes independent
        values, which those of a catalog forecast's cells are not.

    See Also:
        `reliability_diagram` checks the expected counts alone.

    Example:
        >>> import csep_scores as cs
        >>> days = cs.split_windows(cs.datasets.toy_forecast(), "1D")
        >>> int(cs.pit_histogram(days, cs.datasets.toy_catalog(), bins=2, seed=1).counts.sum())
        10
    """
    bars, run_seed = check_count("bins", bins), resolve_seed(seed)
    inputs = Inputs(forecast, observed_catalog, marginal=marginal)

    def conclude(summaries: Summaries) -> PITResult:
        below, at_most = summaries.each("below"), summaries.each("at_most")
        values = below + (at_most - below) * substream(run_seed).random(below.shape)
        values = values[:, inputs.grid.in_use(marginal)].ravel().clip(0, 1)
        counts, edges = np.histogram(values, bars, (0, 1))
        test = scipy.stats.kstest(values, "uniform")
        return PITResult(
            name="PIT histogram",
            observed_statistic=float(test.statistic),
            pvalue=float(test.pvalue),
            counts=counts,
            edges=edges,
            seed=run_seed,
            **summaries.description(),
        )

    return Steps(conclude, EachWindow(inputs, partial(_tails, marginal=marginal)))
