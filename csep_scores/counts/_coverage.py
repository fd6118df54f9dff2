"""Whether the 95% ranges of count forecasts miss too often, sequence by sequence."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core import keys
from csep_scores._core.parallel import Seed, batches, resolve_seed, simulation_count, substream
from csep_scores._core.statements import AREA_COUNTS
from csep_scores._core.wording import counted, notes_of
from csep_scores._forecasts.series import Forecasts
from csep_scores.consistency.pvalues import Test, drawable
from csep_scores.counts._inputs import CountOptions, NotStatedError, count_inputs
from csep_scores.engine.registry import evaluation
from csep_scores.results import ConsistencyResult
from csep_scores.stats.sign_flips import units_needed

_MISSED = 0.05
_MEANINGS = "", "more than 5% of the counts fall outside their 95% range"


@evaluation(
    "consistency",
    AREA_COUNTS,
    r"\sum [y < l] + [y > u]",
    "This package; the sign-flip test of Canay et al. (2017)",
)
def coverage_test(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    alpha: float = 0.05,
    num_simulations: int = 9999,
    seed: Seed = None,
    **options: Unpack[CountOptions],
) -> ConsistencyResult:
    """Whether more than 5% of the counts fall outside their 95% range.

    The counts of one earthquake sequence tend to miss together. So this is a sign-flip test over
    sequences, of each sequence's number of misses minus 5% of its number of counts. It takes five
    sequences to reach 0.05.

    The test is one-sided, because a range of whole numbers holds more than 95% of the probability.
    A forecast whose ranges are too wide passes; only the scores show that fault.

    Args:
        forecast: A `CountForecast`, or a list of them.
        observed_catalog: A pyCSEP catalog, a DataFrame or an ObsPy `Catalog`.

    Returns:
        A `ConsistencyResult`, whose statistic is the number of misses. Its `reason` says how many
        were below and above the range.

    See Also:
        `range_diagram` draws the ranges, and `quantile_score` also penalises their width.

    Example:
        >>> import csep_scores as cs
        >>> week = {"start": "2020-01-01", "end": "2020-01-08", "min_magnitude": [5, 6]}
        >>> forecast = cs.CountForecast(week | {"lower": 0, "upper": 2}, circle=(1, 1, 200))
        >>> cs.coverage_test(forecast, cs.datasets.toy_catalog(), until="2020-01-08").reason
        'of 2 counts in 1 sequence, 0 fell below their range and 1 above it; a test needs ...'
    """
    (inputs,) = count_inputs([forecast], observed_catalog, **options)
    seed = resolve_seed(seed)
    test = Test(keys.COVERAGE, "Coverage test", _MEANINGS, "less", alpha, "upper")
    inputs = inputs.take(~np.isnan(inputs.rows["lower"]))
    if not len(inputs):
        raise NotStatedError(f"{inputs.name or 'the forecast'} states no 95% range")
    below, above = inputs.observed < inputs.rows["lower"], inputs.observed > inputs.rows["upper"]
    unit = np.unique(inputs.sequence, return_inverse=True)[1]
    excess, misses = np.bincount(unit, (below | above) - _MISSED), int((below | above).sum())
    found = (
        f"of {counted(len(inputs), 'count')} in {counted(len(excess), 'sequence')}, "
        f"{below.sum():,} fell below their range and {above.sum():,} above it"
    )
    fields = inputs.description() | {"reason": found, "seed": seed}
    if len(excess) < (needed := units_needed(2 * alpha)):
        result = test.not_valid(
            notes_of(found, f"a test needs at least {needed} sequences"), fields
        )
        return replace(drawable(result), observed_statistic=misses, alternative="greater")
    rng, sums = substream(seed), np.empty(simulation_count(num_simulations))
    for part in batches(len(sums), 2**20 // len(excess)):
        sums[part] = rng.choice([-1.0, 1.0], (len(sums[part]), len(excess))) @ excess
    result = test.simulated(misses, _MISSED * len(inputs) + sums, fields)
    return replace(result, alternative="greater")
