"""The number of events, against what sequences like the observed ones could give."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core import keys
from csep_scores._core.parallel import Seed, resolve_seed, simulation_count, substream
from csep_scores._core.statements import EXPECTED_COUNTS
from csep_scores._forecasts.series import Forecasts
from csep_scores.consistency._sequence_data import (
    LEAST_RATE,
    SequenceData,
    log_ratio,
    poisson_log_ratio,
    sequence_data_steps,
)
from csep_scores.consistency.pvalues import FEWER_OR_MORE, Test, drawable, with_half_bin_hint
from csep_scores.engine.registry import register
from csep_scores.engine.steps import Steps
from csep_scores.results import ConsistencyResult, SequenceNumberResult


def _quiet_counts(sizes: np.ndarray, means: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Simulated counts of periods without rare, large sequences: sums of the observed sizes.

    The missing sequences may hold as many events as were observed, without the aftershocks of the
    largest sequence, since a sequence of that size did occur.
    """
    sizes = sizes if len(sizes) else np.ones(1, int)
    with_the_missing = 2 * sizes.sum() - (sizes.max() - 1)
    counts = np.zeros(len(means))
    for size, how_many in zip(*np.unique(sizes, return_counts=True), strict=True):
        counts += size * rng.poisson(how_many * means / with_the_missing)
    return counts


def _stretch(sizes: np.ndarray, expected: float) -> float:
    """The observed excess, over the excess of independent events with the same likelihood ratio."""
    count, ratio = sizes.sum(), log_ratio(sizes, expected)
    if ratio < 1e-6:
        # The limit for a small excess.
        return float(np.sqrt(sizes @ sizes / count)) if count else 1.0
    equal = brentq(lambda n: poisson_log_ratio(n, expected) - ratio, expected, 2 * count)
    return float((count - expected) / (equal - expected))


def _busy_counts(
    sizes: np.ndarray, expected: float, means: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Poisson counts, stretched so that the observed count has its likelihood ratio's rank."""
    return expected + _stretch(sizes, expected) * (rng.poisson(means) - expected)


def _tested(sequence_data: SequenceData, *, test: Test, size: int, seed: int) -> ConsistencyResult:
    sizes, expected = np.bincount(sequence_data.sequence), float(sequence_data.mean[0])
    count, fields = len(sequence_data.sequence), sequence_data.fields | {"seed": seed}
    if not expected and not count:
        return drawable(test.not_valid("no event was expected, and none was observed", fields))
    if not expected:
        fields |= {"status": "impossible", "reason": "events occurred, and none was expected"}
        return test.simulated(count, np.zeros(size), fields)
    rng = substream(seed)
    means = sequence_data.members[sequence_data.drawn_members(size, rng), 0]
    low = np.sort(_quiet_counts(sizes, means, rng))
    high = np.sort(_busy_counts(sizes, max(expected, LEAST_RATE), means, rng))
    # One sequence of N events can have a probability of L / N, which only the resampling shows.
    high = np.maximum(high, low)
    # One sample serves both tails: its lowest quarter is the first's, and its highest the second's.
    share = np.clip(2 * (np.arange(size) + 0.5) / size - 0.5, 0, 1)
    result = test.simulated(count, np.round((1 - share) * low + share * high), fields)
    return with_half_bin_hint(result, sequence_data.observed, expected)


@register(
    kind="consistency",
    needs=EXPECTED_COUNTS,
    formula=r"N = \sum y;\ \text{if high, } \max_{t \ge 0} (\sum_k \ln(1 + t\, n_k) - t \sum x)",
    reference="This package; sequences after Gardner and Knopoff (1974)",
    wrap=True,
)
def sequence_number_test(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    alternative: str = "two-sided",
    alpha: float = 0.05,
    sequences: ArrayLike | None = None,
    num_simulations: int = 1000,
    seed: Seed = None,
) -> Steps[SequenceNumberResult]:
    """The number of events against the expected number, allowing for aftershock sequences.

    Let the forecast expect L events, and let the N observed events form sequences of sizes n_k.
    Each tail has its own test.

    **Too many events were observed.** The log-likelihood ratio
    ``max over t >= 0 of sum(ln(1 + t n_k)) - t L`` is compared with its values for Poisson counts.
    It needs no model of the clustering. If every event is a sequence of its own, the p-value is
    that of the Poisson N-test. If all events are one sequence, it is about L / N.

    **Too few events were observed.** N is compared with sums of sequences that are resampled from
    the observed ones, and whose mean is ``L N / (2 N - max(n_k) + 1)``. This lets up to half of L
    lie in large sequences that did not happen. It is a rule of thumb, by which a forecast must be
    more than twice too high to be rejected.

    All windows are tested together, since sequences span them. They may be parts of one forecast,
    or each may have been updated from the events before it.

    Args:
        alternative: "two-sided", "less" (too few events were observed) or "greater" (too many).
        sequences: A label for each event of the catalog; events with equal labels form a sequence.
            By default `find_sequences` is applied to the evaluated events.

    Returns:
        A `SequenceNumberResult`, whose statistic is N. Its `test_distribution` is for plotting:
        counts that are chosen so that the share of them beyond N is the p-value of that tail.

    See Also:
        `overall_verdict` combines this test with `sequence_spatial_test`.
        `poisson_evaluations.number_test` assumes independent events.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.sequence_number_test(forecast, catalog, seed=1).verdict
        'consistent'
        >>> cs.sequence_number_test(forecast.scale(10), catalog, seed=1).verdict
        'rejected: expects too many events (50, against 4 observed)'
    """
    test = Test(
        keys.SEQUENCE_N,
        "Sequence N-Test",
        FEWER_OR_MORE,
        alternative,
        alpha,
        paired_quantile=True,
        result_class=SequenceNumberResult,
    )
    size, seed = simulation_count(num_simulations), resolve_seed(seed)
    _, sequence_data = sequence_data_steps(forecast, observed_catalog, "number", sequences)
    return Steps(partial(_tested, test=test, size=size, seed=seed), sequence_data)
