"""The one path from pyCSEP objects to a score that is a sum over bins."""

from collections.abc import Callable
from typing import Any, TypedDict

import numpy as np

from csep_scores._core.checks import checked_floor
from csep_scores._core.door import Catalogs, Forecasts, Inputs
from csep_scores._core.errors import InfiniteScoreWarning, InputError, warn
from csep_scores._core.forecasts import Arrays, Simulations
from csep_scores._core.numerics.laws import CountLaw, NegativeBinomial, Poisson
from csep_scores.results import ScoreResult

Rule = Callable[[np.ndarray, CountLaw], np.ndarray]
REMEDIES = "rate_floor= or a coarser marginal= makes it finite"


class BinOptions(TypedDict, total=False):
    """The keyword options of every score that is a sum over bins.

    Attributes:
        marginal: The bins to score: "space-magnitude" (default), "space", "magnitude" or "number".
        rate_floor: The least expected count of a scored bin. For a catalog forecast it is also
            the least variance, and 1 - exp(-rate_floor) is the least probability.
        region: Score only the cells whose centres lie in this pyCSEP region or Shapely shape, or
            that this boolean array selects.
        magnitude_range: Score only the bins from the first edge up to the second; either may be
            None. Both restrictions keep the score proper.
        dispersion: Take a gridded forecast's counts as negative binomial, with variance
            x + dispersion * x ** 2 in each scored bin.
        variance: The same, by the variance itself: a number, or one per scored bin.
    """

    marginal: str
    rate_floor: float | None
    region: Any
    magnitude_range: tuple[float | None, float | None] | None
    dispersion: float | None
    variance: Any


class Undefined(Exception):
    """Raised by a rule, with the reason, when a window has no score."""


def _law(
    forecast: Arrays, marginal: str, floor: float, dispersion: float | None, variance: Any
) -> CountLaw:
    law = forecast.law(marginal, floor)
    if dispersion is None and variance is None:
        return law
    if not isinstance(law, Poisson) or (dispersion is not None and variance is not None):
        raise InputError("give either dispersion or variance, and only for a gridded forecast")
    if dispersion is not None:
        if not 0 < dispersion < np.inf:
            raise InputError(f"dispersion must be positive, not {dispersion}")
        return NegativeBinomial(law.mean, dispersion)
    variances = np.asarray(variance, float).ravel()
    if len(variances) not in (1, len(law.mean)):
        raise InputError(f"variance must be one number or {len(law.mean)}, not {len(variances)}")
    short = np.flatnonzero(~(variances > law.mean) & (law.mean > 0) | ~np.isfinite(variances))
    if len(short):
        raise InputError(
            "a negative binomial's variance must exceed its mean, which is "
            f"{law.mean[short[0]]:g} in {forecast.grid.describe(short[0], marginal)}"
        )
    return NegativeBinomial.from_variance(law.mean, variances)


def binwise_score(
    name: str,
    rule: Rule,
    forecast: Forecasts,
    catalog: Catalogs,
    *,
    marginal: str = "space-magnitude",
    rate_floor: float | None = None,
    region: Any = None,
    magnitude_range: tuple[float | None, float | None] | None = None,
    dispersion: float | None = None,
    variance: Any = None,
) -> ScoreResult:
    floor = checked_floor(rate_floor)
    windows = Inputs(
        forecast, catalog, needs=marginal, region=region, magnitude_range=magnitude_range
    )
    grid = windows.grid
    unused = np.flatnonzero(~grid.in_use(marginal))
    per_window, per_cell = np.zeros(len(windows)), np.zeros(grid.shape[0])
    infinite = undefined = ""
    for index, case in enumerate(windows):
        where = f" in window {index} ({case.period})" if len(windows) > 1 else ""
        if floor >= np.log(2) and isinstance(case.forecast, Simulations):
            raise InputError(f"rate_floor={floor:g} is too high to bound probabilities")
        counts = case.counts(marginal)
        try:
            scores = rule(counts, _law(case.forecast, marginal, floor, dispersion, variance))
            scores[unused] = 0
            if scores.max() == np.inf:
                bins = np.flatnonzero(scores == np.inf)
                infinite = infinite or (
                    f"the forecast gives probability zero to the {counts[bins[0]]} event(s) "
                    f"observed in {grid.describe(bins[0], marginal)}{where}"
                    + (f", and to the counts of {len(bins) - 1} more bins" if len(bins) > 1 else "")
                    + f"; {REMEDIES}"
                )
                scores[scores == -np.inf] = 0
            elif scores.min() == -np.inf:
                example = grid.describe(int(scores.argmin()), marginal)
                raise Undefined(f"the count has no variance in {example}{where}; {REMEDIES}")
        except Undefined as cause:
            scores, undefined = np.full(len(counts), np.nan), undefined or str(cause)
        per_window[index] = scores.sum()
        if "space" in marginal:
            per_cell += scores.reshape(len(per_cell), -1).sum(axis=1) / len(windows)
    if infinite:
        warn(f"{name} is infinite: {infinite}", InfiniteScoreWarning)
    return ScoreResult.from_windows(
        per_window,
        name=name,
        per_cell=per_cell if "space" in marginal else None,
        reason=undefined or infinite,
        options={"marginal": marginal, "rate_floor": rate_floor},
        **windows.description(),
    )
