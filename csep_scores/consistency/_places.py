"""Whether a forecast is too low anywhere, beyond what aftershock sequences explain."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._core.numerics.monte_carlo import monte_carlo_test
from csep_scores._core.observed import Catalogs
from csep_scores._core.parallel import Seed, resolve_seed, simulation_count, substream
from csep_scores._core.series import Forecasts
from csep_scores._core.wording import counted
from csep_scores.consistency._areas import by_rate, small_squares, squares
from csep_scores.consistency._evidence import Evidence, gathering
from csep_scores.consistency._findings import Finding, map_of, table_of
from csep_scores.consistency._scan import Scan, Sequences
from csep_scores.engine.catalogue import ANY_TYPE, register
from csep_scores.engine.rates import made_once
from csep_scores.engine.steps import Steps
from csep_scores.engine.verdicts import Test
from csep_scores.results import ConsistencyResult, SequenceSpatialResult

_MEANINGS = "", "the forecast is too low in some area"
_FEWEST_OLD_ZONES, _SEQUENCES_PER_OLD_ZONE = 2, 500
_SEPARATION_KM = 80.0


def _hot_spots(evidence: Evidence) -> tuple[Scan, dict[int, float], float]:
    """Small squares that stand out, far from each other, with their statistics; and the test's.

    A few such places may be old aftershock zones. So the test's statistic is that of the next.
    """
    areas, sequences = small_squares(evidence.inputs.grid), Sequences(evidence, join_a_zone=False)
    areas = areas.take(areas.counts_of(evidence.observed.cell) > 0)
    # No catalogs are simulated for these, so a mixture has the benefit of its highest member.
    scan = Scan.of(areas, evidence.members.max(axis=0), sequences)
    values, spots = scan.observed(0.0), {}
    explained = np.zeros(evidence.fields["n_sequences"], bool)
    for area in np.argsort(-values)[: np.count_nonzero(values > 0)].tolist():
        if (value := scan.statistic(area, without=explained)) > 0:
            spots[area], events = value, scan.events_in(area)
            explained[evidence.sequence[events]] = True
            explained[sequences.near_busiest(events, _SEPARATION_KM, slice(None))] = True
    n_excused = _FEWEST_OLD_ZONES + len(explained) // _SEQUENCES_PER_OLD_ZONE
    return scan, spots, max(sorted(spots.values(), reverse=True)[n_excused:], default=-np.inf)


class _Findings(list[Finding]):
    """The areas that fail. Each must also fail without the sequences of those before it."""

    def __init__(self, evidence: Evidence, simulated: np.ndarray, alpha: float) -> None:
        self._evidence, self._simulated, self._alpha = evidence, simulated, alpha
        self._explained = np.zeros(evidence.fields["n_sequences"], bool)

    def _pvalue(self, statistic: float) -> float:
        return monte_carlo_test(statistic, self._simulated, alternative="greater").pvalue

    def consider(self, scan: Scan, area: int, statistic: float) -> None:
        if (pvalue := self._pvalue(statistic)) > self._alpha:
            return
        if self._pvalue(scan.statistic(area, without=self._explained)) <= self._alpha:
            self._explained[self._evidence.sequence[scan.events_in(area)]] = True
            cells = scan.areas.holds(area, slice(None)) & self._evidence.inputs.grid.in_use("space")
            kind = str(scan.areas.kinds[area])
            self.append(Finding(kind, np.flatnonzero(cells), scan.statistic(area), pvalue))


def _tested(
    evidence: Evidence, is_made_once: bool, *, test: Test, size: int, seed: int, given: bool
) -> ConsistencyResult:
    inputs, observed, mean = evidence.inputs, evidence.observed, evidence.mean
    grid, sequences = inputs.grid, Sequences(evidence, join_a_zone=not given)

    def fields(findings: list[Finding]) -> dict[str, object]:
        findings = sorted(findings, key=lambda finding: -finding.statistic)
        areas = table_of(findings, sequences)
        return evidence.fields | {"areas": areas, "drawn": map_of(findings, evidence), "seed": seed}

    if not len(observed):
        return test.not_valid("no event was observed", fields([]))
    # An update follows the events, so only the first window's rates may choose the areas.
    rates = mean if is_made_once else inputs.case(0).forecast.expected("space")
    scans = [
        Scan.of(each, mean, sequences) for each in (squares(grid), by_rate(grid, rates)) if each
    ]
    if not scans:
        return test.not_valid("the region has only one cell", fields([]))
    # The two kinds of areas get separate catalogs, which can only raise the critical value.
    members = evidence.drawn_members(size, substream(seed))
    simulated = np.max([scan.simulated(members, seed, i) for i, scan in enumerate(scans)], axis=0)
    if len(barren := observed.cell[mean[observed.cell] == 0]):
        where = grid.describe(barren[0], "space")
        cause = f"{counted(len(barren), 'event')} fell where the rate is zero, first in {where}"
        impossible = fields([Finding("zero rates", np.unique(barren), np.inf, 0.0)])
        impossible |= {"status": "impossible", "reason": cause}
        return test.simulated(np.inf, simulated, impossible)

    findings = _Findings(evidence, simulated, test.alpha)
    small, spots, statistic = _hot_spots(evidence)
    for area, value in spots.items():
        findings.consider(small, area, min(value, statistic))
    for scan in scans:
        values = scan.observed(np.quantile(simulated, 1 - test.alpha, method="lower"))
        statistic = max(statistic, float(values.max()))
        # The smallest areas, of which there are most, say best where the forecast fails.
        for area in np.lexsort((-values, -scan.areas.n_alike)).tolist():
            if values[area] > -np.inf:
                findings.consider(scan, area, values[area])
    return test.simulated(statistic, simulated, fields(findings))


@register(
    kind="consistency",
    forecast_types=ANY_TYPE,
    formula=r"\max_{A,\, t \ge 0} \sum_k \ln(1 + t\, n_k(A)) - t\, x(A)",
    wrap=True,
)
def sequence_spatial_test(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    alpha: float = 0.05,
    sequences: ArrayLike | None = None,
    num_simulations: int = 1000,
    seed: Seed = None,
) -> Steps[SequenceSpatialResult]:
    """Whether, and where, a forecast is too low beyond what aftershock sequences explain.

    It scans squares of several sizes, and the cells with the lowest and the highest rates. An area
    that expects L events, and holds n_k events of sequence k, has the log-likelihood ratio
    ``max over t >= 0 of sum(ln(1 + t n_k)) - t L``. That needs no model of the clustering. The
    statistic is the largest ratio, each less half the logarithm of the number of areas of its size.
    It is set against Poisson catalogs of the forecast.

    The aftershock zone of an earlier earthquake stays active for years, and looks like many small
    sequences. So the sequences within 30 km of an area's busiest place count as one. Squares of
    40 km are scanned without that allowance, but it takes three of them, far apart, to fail.

    The test is one-sided, and the rates are not scaled to the observed number. So it finds where a
    forecast is too low, and a forecast that is far too high everywhere passes it; see
    `sequence_number_test`. The windows are tested together. They may be parts of one forecast, or
    be updated from the events before each.

    Args:
        sequences: A label for each event of the catalog, equal within a sequence. By default
            `find_sequences` is applied to the events that count. Your own are never joined.

    Returns:
        A `SequenceSpatialResult`. Its `areas` lists where the forecast fails, and its plot is their
        map.

    Example:
        >>> import csep_scores as cs
        >>> forecast = cs.datasets.helmstetter(aftershocks=False).scale(10)
        >>> catalog = next(cs.simulate_etas(forecast, 1, parameters=cs.ETAS(branching_ratio=0.2),
        ...                                 seed=1))
        >>> result = cs.sequence_spatial_test(cs.uniform_forecast(forecast), catalog, seed=1)
        >>> result.rejected, result.areas.loc[1, "where"]
        (True, 'near 40.4 N, 124.4 W')
    """
    test = Test(
        "Sequence S-Test", _MEANINGS, "less", alpha, "upper", result_class=SequenceSpatialResult
    )
    size, seed = simulation_count(num_simulations, each=256), resolve_seed(seed)
    inputs, evidence = gathering(forecast, observed_catalog, "space", sequences)
    conclude = partial(_tested, test=test, size=size, seed=seed, given=sequences is not None)
    return Steps(conclude, evidence, made_once(inputs))
