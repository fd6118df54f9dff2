"""The probability integral transform of counts."""

from functools import partial

import numpy as np
import scipy.stats

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import check_count
from csep_scores._core.parallel import Seed, resolve_seed, substream
from csep_scores._forecasts.protocol import COUNT_LAW
from csep_scores._forecasts.series import Forecasts
from csep_scores.engine.inputs import Inputs, WindowData
from csep_scores.engine.registry import register
from csep_scores.engine.steps import EachWindow, Steps, Summaries, Summary
from csep_scores.results import PITResult


def _tails(window: WindowData, marginal: str) -> Summary:
    law, counts = window.forecast.law(marginal), window.counts(marginal)
    return {"below": 1 - law.at_least(counts), "at_most": law.at_most(counts)}


@register(
    kind="diagnostic",
    needs=COUNT_LAW,
    formula=r"F(y - 1) + U\,P(Y = y)",
    reference="Czado et al. (2009)",
    wrap=True,
)
def pit_histogram(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    marginal: str = "number",
    bins: int = 10,
    seed: Seed = None,
) -> Steps[PITResult]:
    """The randomised probability integral transform of the counts.

    It is flat for a calibrated forecast, U-shaped for one that is too sure, and sloped for a
    biased one. By default each window gives one value.

    Args:
        bins: The number of bars.

    Returns:
        A `PITResult`, with the `pvalue` of a Kolmogorov-Smirnov test. That takes the values to be
        independent, which those of a catalog forecast's cells are not.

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
