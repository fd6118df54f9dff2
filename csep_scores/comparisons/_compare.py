"""The recommended comparison of two forecasts."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.parallel import Seed, resolve_seed
from csep_scores._core.statements import SCORABLE
from csep_scores._forecasts.series import Forecasts, ForecastSeries
from csep_scores.comparisons._gathering import gathering
from csep_scores.comparisons._looks import evidence_over_time
from csep_scores.comparisons._unit_tables import decided_by, deciding_units, note_on, unit_table
from csep_scores.comparisons.evidence import Gathered, Scoring, VerdictOptions
from csep_scores.comparisons.paired import names_of, nothing_to_test, pair_fields
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import Steps
from csep_scores.results import VerdictResult
from csep_scores.scores.selection import Score
from csep_scores.verdicts.grades import Grade


def _verdict(gathered: Gathered, settings: VerdictOptions) -> VerdictResult:
    evidence, (first, second) = gathered
    # Overlapping windows score an event more than once, and so it counts more than once here.
    n_events = len(evidence.events or ())
    fields = {
        **pair_fields(first, second, **settings.options(evidence)),
        "name": f"Comparison by {first.name}",
        "alpha": settings.alpha,
        "seed": settings.seed,
        "unit": f"{first.name} gain per earthquake" if n_events else f"{first.name} gain",
    }
    if fault := nothing_to_test(first, second):
        infinite = np.isinf(fault.difference)
        gain = fault.difference if infinite else np.nan
        return VerdictResult(
            observed_statistic=gain,
            test_distribution=(np.nan, np.nan),
            quantile=(np.nan, np.nan, settings.alpha),
            gain=gain,
            gain_per_earthquake=gain if n_events else np.nan,
            status="infinite" if infinite else "not-valid",
            reason=fault.reason,
            **fields,
        )

    ((pair, test),) = evidence.tested([(0, 1)], settings)
    gain, grade = pair.contrast.total, pair.grade(test, settings.alpha)
    leader = names_of(fields["sim_name"])[0 if gain > 0 else 1]
    table, deductions = unit_table(evidence, pair), pair.contrast.deductions
    deciding = deciding_units(table)
    return VerdictResult(
        observed_statistic=gain / (n_events or 1),
        test_distribution=tuple(end / (n_events or 1) for end in test.interval),
        quantile=(gain, np.nan, settings.alpha),
        statistic=gain,
        pvalue=test.pvalue,
        robust_pvalue=test.robust_pvalue,
        grade=grade.value,
        leader=leader if grade.leads else None,
        preferred=leader if grade == Grade.BETTER else None,
        gain=gain,
        gain_interval=test.interval,
        gain_per_earthquake=gain / (n_events or np.nan),
        information_gain=pair.information_gain,
        reversal=np.nan if deductions is None else float(deductions.sum()),
        conditional_interval=pair.conditional_interval(settings.alpha),
        information_interval=pair.information_interval(settings.alpha),
        **pair.stress._asdict(),
        n_units=len(table),
        units=pair.units.name,
        units_reason=pair.units.why,
        unit_table=table,
        deciding=deciding,
        decided_by=decided_by(deciding, pair),
        evidence_over_time=evidence_over_time(evidence, pair) if settings.monitoring else None,
        reason=note_on(evidence, pair, settings.alpha),
        **fields,
    )


@evaluation(
    "comparison",
    SCORABLE,
    r"P(|\sum_k \pm s_k| \ge |G|)",
    "Gardner and Knopoff (1974); Canay et al. (2017)",
)
def compare(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    score: Score = "auto",
    alpha: float = 0.05,
    units: str = "auto",
    sequences: ArrayLike | None = None,
    block_length: int | None = None,
    missing_events: float | None = None,
    monitoring: bool = False,
    num_simulations: int = 9999,
    seed: Seed = None,
    **score_options: object,
) -> Steps[VerdictResult]:
    """Which of two forecasts is better, allowing for aftershock sequences.

    The gain G is the benchmark's total score minus the forecast's. The result makes three claims
    about it, from the weakest to the strongest.

    **It did better in these sequences.** `conditional_interval` is ``G +- z sqrt(sum(g ** 2))``,
    per earthquake, where g is the gain at each event. It is conditional on all that came before
    each event, so it serves for a single sequence, and says nothing of other sequences. It is wider
    if the forecasts may differ where no event fell, and for a catalog forecast's sampling error.

    **It is "ahead" across this period's sequences.** G is split into parts s_k that are nearly
    independent, one for each sequence of `find_sequences`; the results call them "units". `pvalue`
    is the share of random signs for which ``|sum(+-s_k)| >= |G|``. It takes six units to reach
    0.05. If the score does not split by event, the units are groups of windows. Windows without
    distinct times are taken to be independent.

    **It is "better".** Rare, large sequences make up much of an expected score, and most periods
    have none. `robust_pvalue` is a stress test: it repeats the test after the leader has paid for
    `missing_events` further earthquakes that favour the other forecast. That is a rule of thumb,
    and no guarantee. The manual's page on comparisons gives the formula and the error rates.

    Args:
        score: The name of a score, or a function of (forecast, catalog). "auto" means the Poisson
            score, or "smoothed_poisson_score" if either forecast is a catalog forecast. The
            smoothed score is finite, and does not favour the forecast with more catalogs. It
            ignores magnitudes unless you give `marginal`, and `rate_floor` does not change it.
        units: "sequences" to add up the gains by sequence, or "groups" to add them up by groups of
            windows. "auto" chooses as described above.
        sequences: Your own labels: one for each event of the observed catalog, in its order, or
            a list of those for a list of catalogs. Events with equal labels form a sequence, so
            give a lone event a label of its own. They must not depend on the forecasts.
        block_length: Treat this many consecutive windows as one unit; 1 if the windows are
            independent.
        missing_events: Your own allowance for the stress test: how many earthquakes in large
            sequences the period may have lacked. By default it follows from the catalog.
        num_simulations: The number of random sign patterns. If there are no more possible patterns
            than this, all are used and the seed does not matter.

    Returns:
        A `VerdictResult`: the grade, both p-values, the gain with its intervals, and the units.

    See Also:
        `rank_forecasts` compares more than two models. `information_gain` gives the size of a
        difference, and `power` the chance of detecting it.

    Example:
        >>> import csep_scores as cs
        >>> forecast = cs.datasets.helmstetter(aftershocks=False)
        >>> simulated = next(cs.simulate_etas(forecast, 1, seed=1))
        >>> result = cs.compare(forecast, cs.uniform_forecast(forecast), simulated, seed=1)
        >>> result.units, result.leader
        ('sequences', 'Helmstetter mainshock')
    """
    settings = VerdictOptions(
        alpha, units, block_length, num_simulations, resolve_seed(seed), missing_events, monitoring
    )
    pair = [ForecastSeries.of(forecast), ForecastSeries.of(benchmark_forecast)]
    scoring = Scoring(observed_catalog, score, score_options, sequences, settings.seed)
    evidence = gathering(pair, scoring, same_windows=True)
    return Steps(partial(_verdict, settings=settings), evidence)
