"""Where count forecasts fail: their ranges over time, their reliability, and the PIT."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import InputError, check_count, warn
from csep_scores._core.parallel import Seed, resolve_seed, substream
from csep_scores._core.statements import AREA_COUNTS
from csep_scores._forecasts.series import Forecasts, Models, named_models
from csep_scores.counts._inputs import CountInputs, CountOptions, NotStatedError, count_inputs
from csep_scores.engine.registry import evaluation
from csep_scores.plots.range_charts import coverage_table
from csep_scores.results import PITResult, RangeResult, ReliabilityResult
from csep_scores.stats.ranked_pairs import RankedPairs

# The widest step between the levels of quantiles that still shows a count's place in its law.
_WIDEST_STEP = 0.1
_DEPENDENT = (
    "the counts of one sequence are not independent, so this is a description and not a test"
)


def together(models: Sequence[CountInputs], tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One table, with the model as its first column."""
    by_name = {str(model.name): table for model, table in zip(models, tables, strict=True)}
    return pd.concat(by_name, names=["model", None]).reset_index("model").reset_index(drop=True)


@evaluation("diagnostic", AREA_COUNTS, r"l \le y \le u", "This package")
def range_diagram(
    forecasts: Models, observed_catalog: Catalogs, **options: Unpack[CountOptions]
) -> RangeResult:
    """Each count forecast's 95% range against what happened, and how often the range held.

    Args:
        forecasts: One model's list of `CountForecast`, or several models in a dict by name.
        observed_catalog: A pyCSEP catalog, a DataFrame or an ObsPy `Catalog`.

    Returns:
        A `RangeResult`. Its `table` has the coverage by window length and magnitude. Its plot shows
        one sequence over time, and takes ``sequence=``, ``window=`` and ``magnitude=``.

    See Also:
        `coverage_test` asks whether the ranges miss too often.

    Example:
        >>> import csep_scores as cs
        >>> week = {"start": "2020-01-01", "end": "2020-01-08", "min_magnitude": [5, 6]}
        >>> forecast = cs.CountForecast(week | {"lower": 0, "upper": 2}, circle=(1, 1, 200))
        >>> result = cs.range_diagram(forecast, cs.datasets.toy_catalog(), until="2020-01-08")
        >>> result.table[["window", "magnitudes", "inside", "above"]]
           window magnitudes  inside  above
        0  1 week        M5+       0      1
        1  1 week        M6+       1      0
    """
    is_one_model = isinstance(forecasts, list | tuple) and not isinstance(
        forecasts[0], list | tuple
    )
    series = named_models([forecasts] if is_one_model else forecasts, observed_catalog)
    models = count_inputs(series, observed_catalog, **options)
    counts = together(models, [each.table() for each in models]).dropna(subset="lower")
    if counts.empty:
        raise InputError("no forecast states a 95% range")
    counts = counts.drop(columns="issued").astype({"inside": bool}).reset_index(drop=True)
    fields = models[0].description() | {"sim_name": ", ".join(str(each.name) for each in models)}
    return RangeResult(
        name="Ranges of the counts",
        observed_statistic=float(counts["inside"].mean()),
        counts=counts.astype({"start": str, "end": str}),
        table=coverage_table(counts),
        **fields,
    )


@evaluation("diagnostic", AREA_COUNTS, r"P(y > 0 \mid p)", "Brehmer et al. (2025)")
def reliability_diagram(
    forecast: Forecasts, observed_catalog: Catalogs, **options: Unpack[CountOptions]
) -> ReliabilityResult:
    """The share of counts with an event against their probability, by isotonic regression.

    See Also:
        `brier_score` scores the same probabilities.
    """
    (inputs,) = count_inputs([forecast], observed_catalog, **options)
    inputs = inputs.take(~np.isnan(inputs.rows["probability"]))
    if not len(inputs):
        raise NotStatedError(f"{inputs.name or 'the forecast'} states no probability")
    stated, active = inputs.rows["probability"], inputs.observed > 0
    pairs = RankedPairs(np.sort(stated), None, stated[active], np.ones(active.sum()))
    rates = pairs.curve_rates()
    return ReliabilityResult(
        name="Reliability diagram",
        observed_statistic=pairs.decompose(score="quadratic").miscalibration,
        rates=rates,
        recalibrated=pairs.recalibrated(rates),
        of_probabilities=True,
        options={"per": "count"},
        reason=_DEPENDENT,
        **inputs.description(),
    )


def _places_in_law(inputs: CountInputs) -> np.ndarray:
    """P(X < y) and P(X <= y) of each count, to within half a step of its levels; else NaN."""
    rows, observed = inputs.rows, inputs.observed
    places = np.full((2, len(rows)), np.nan)
    stated = np.packbits(~np.isnan(rows.quantiles), axis=1)
    for members in pd.DataFrame(stated).groupby([*range(stated.shape[1])]).indices.values():
        known = ~np.isnan(rows.quantiles[members[0]])
        levels, quantiles = np.r_[0, rows.levels[known], 1], rows.quantiles[members][:, known]
        if np.diff(levels).max() <= _WIDEST_STEP + 1e-9:
            for side, compare in enumerate([np.less, np.less_equal]):
                passed = compare(quantiles, observed[members, None]).sum(axis=1)
                step = levels[passed], levels[passed + 1]
                # P(X < 1) = P(X <= 0) is known better than by its step, if it is stated.
                of_none = np.clip(1 - rows["probability"][members], *step)
                is_known = (observed[members] + side == 1) & ~np.isnan(of_none)
                places[side, members] = np.where(is_known, of_none, np.mean(step, axis=0))
            places[0, members[observed[members] == 0]] = 0
    for row in np.flatnonzero(rows.histograms):
        places[:, row] = [rows.histograms[row].share_below(observed[row] + step) for step in (0, 1)]
    return places


@evaluation("diagnostic", AREA_COUNTS, r"F(y - 1) + U\,P(Y = y)", "Czado et al. (2009)")
def pit_histogram(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    bins: int = 10,
    seed: Seed = None,
    **options: Unpack[CountOptions],
) -> PITResult:
    """The randomised probability integral transform, from fractiles or simulated counts.

    See Also:
        `range_diagram` shows each count against its range.
    """
    (inputs,) = count_inputs([forecast], observed_catalog, **options)
    seed = resolve_seed(seed)
    below, at_most = _places_in_law(inputs)
    name, known = inputs.name or "the forecast", ~np.isnan(below)
    if not known.any():
        raise NotStatedError(
            f"the PIT needs simulated counts or deciles, which {name} does not state"
        )
    if not known.all():
        warn(f"the PIT leaves out {(~known).sum()} counts of {name} that state too few quantiles")
    values = (below + (at_most - below) * substream(seed).random(len(below)))[known]
    counts, edges = np.histogram(values, check_count("bins", bins), (0, 1))
    return PITResult(
        name="PIT histogram",
        observed_statistic=float(values.mean()),
        counts=counts,
        edges=edges,
        reason=_DEPENDENT,
        seed=seed,
        **inputs.take(known).description(),
    )
