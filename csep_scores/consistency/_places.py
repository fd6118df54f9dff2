"""Whether a forecast is too low anywhere, beyond what aftershock sequences explain."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._catalogs.observed import Catalog, Catalogs, ObservedCatalog
from csep_scores._core import keys
from csep_scores._core.errors import warn
from csep_scores._core.parallel import Seed, resolve_seed, simulation_count
from csep_scores._core.statements import EXPECTED_COUNTS
from csep_scores._core.wording import counted, notes_of
from csep_scores._forecasts.series import Forecasts
from csep_scores.consistency._areas import Areas, by_rate, squares
from csep_scores.consistency._background import ENOUGH_EARLIER_YEARS, Background
from csep_scores.consistency._findings import Finding, map_of, table_of_areas
from csep_scores.consistency._parents import parents_of
from csep_scores.consistency._scan import Candidate, simulated_statistics, worst_area
from csep_scores.consistency._sequence_data import SequenceData, sequence_data_steps
from csep_scores.consistency.pvalues import Test, drawable
from csep_scores.engine.inputs import Fields
from csep_scores.engine.rates import made_once
from csep_scores.engine.registry import register
from csep_scores.engine.steps import Steps
from csep_scores.results import ConsistencyResult, SequenceSpatialResult
from csep_scores.stats.monte_carlo import monte_carlo_test

_MEANINGS = "", "the forecast is too low in some area"
_MOST_AREAS = 6


def _findings(
    background: Background,
    kinds: list[Areas],
    worst: Candidate,
    simulated: np.ndarray,
    alpha: float,
) -> list[Finding]:
    """The areas that fail. Each must also fail without the cells of those before it."""
    sequence_data, findings = background.sequence_data, list[Finding]()
    left, in_use = np.ones(len(sequence_data.mean), bool), sequence_data.inputs.grid.in_use("space")
    while len(findings) < _MOST_AREAS:
        pvalue = monte_carlo_test(worst.statistic, simulated, alternative="greater").pvalue
        cells = worst.cells & left & in_use
        if pvalue > alpha or not cells[sequence_data.observed.cell].any():
            break
        findings.append(Finding(worst.areas.kind, np.flatnonzero(cells), worst.statistic, pvalue))
        left &= ~cells
        worst = worst_area(background, kinds, left)
    return findings


def _fields(
    sequence_data: SequenceData, findings: list[Finding], weights: np.ndarray, seed: int
) -> Fields:
    found = {
        "areas": table_of_areas(findings, sequence_data, weights),
        "drawn": map_of(findings, sequence_data),
    }
    return sequence_data.fields | found | {"seed": seed}


def _strength(background: Background, *, has_earlier_catalog: bool) -> Fields:
    """What the test rests on, and how it could rest on more."""
    years, advice = background.earlier_years, ""
    if years < ENOUGH_EARLIER_YEARS and background.triggered_share > 0.1:
        source = "the earlier catalog" if has_earlier_catalog else "the catalog"
        remedy = "one with more" if has_earlier_catalog else "earlier_catalog="
        advice = (
            f"{source} has {'few' if years else 'no'} events in the region in the years just "
            "before the start, so old aftershock zones cannot be told from faults of the map, and "
            f"the test of place is cautious; {remedy} would make it much stronger"
        )
    return {
        "background_events": background.count,
        "independent_events": background.count / background.overdispersion(years),
        "earlier_years": years,
        "reason": notes_of(background.sequence_data.fields["reason"], advice),
    }


def _tested(
    sequence_data: SequenceData,
    is_made_once: bool,
    *,
    earlier: ObservedCatalog | None,
    test: Test,
    size: int,
    seed: int,
    given: bool,
) -> ConsistencyResult:
    inputs, observed, mean = sequence_data.inputs, sequence_data.observed, sequence_data.mean
    unweighted = partial(_fields, sequence_data, weights=np.ones(len(observed)), seed=seed)
    if not len(observed):
        return drawable(test.not_valid("no event was observed", unweighted([])))
    # An update follows the events, so only the first window's rates may choose the areas.
    rates = mean if is_made_once else inputs.window(0).forecast.expected("space")
    lattice = squares(inputs.grid)
    if not (kinds := [areas for areas in (lattice, by_rate(inputs.grid, rates)) if areas]):
        return drawable(test.not_valid("the region has only one cell", unweighted([])))
    if len(barren := observed.cell[mean[observed.cell] == 0]):
        where = inputs.grid.describe(barren[0], "space")
        cause = f"{counted(len(barren), 'event')} fell where the rate is zero, first in {where}"
        zeros = Finding("zero rates", np.unique(barren), np.inf, 0.0)
        fields = unweighted([zeros]) | {"status": "impossible", "reason": cause}
        simulated = simulated_statistics(sequence_data, kinds, len(observed), size, seed)
        return test.simulated(np.inf, simulated, fields)

    parents = parents_of(inputs, earlier)
    if given:
        background = Background.of_sequences(sequence_data, parents, lattice)
    else:
        background = Background.fitted(sequence_data, parents, lattice, is_made_once=is_made_once)
    worst = worst_area(background, kinds, np.ones(len(mean), bool))
    simulated = simulated_statistics(sequence_data, kinds, background.count, size, seed)
    findings = _findings(background, kinds, worst, simulated, test.alpha)
    fields = _fields(sequence_data, findings, background.weights, seed)
    fields |= _strength(background, has_earlier_catalog=earlier is not None)
    fields |= {"earlier_years": 0.0} if given else {}
    return test.simulated(worst.statistic, simulated, fields)


@register(
    kind="consistency",
    needs=EXPECTED_COUNTS,
    formula=r"\max_A (n\, \mathrm{KL}(k_A / n \,\|\, s_A) / \phi - \tfrac12 \ln m_A)",
    reference="This package; stochastic declustering after Zhuang et al. (2002)",
    wrap=True,
)
def sequence_spatial_test(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    alpha: float = 0.05,
    earlier_catalog: Catalog | None = None,
    sequences: ArrayLike | None = None,
    num_simulations: int = 1000,
    seed: Seed = None,
) -> Steps[SequenceSpatialResult]:
    """Whether, and where, a forecast's map is too low beyond what aftershocks explain.

    The events are declustered stochastically: a fitted model, ``rate = background(x) + triggering
    by earlier events``, gives each its probability of being a background event. Let an area hold k
    of the n background events, and the share s of the forecast. Its binomial log-likelihood ratio
    is divided by a factor phi for the errors of the declustering, and half the logarithm of the
    number m of areas of its kind is subtracted. The areas are squares of several sizes, and the
    cells with the lowest rates. The largest result is compared with its values for independent
    events. The manual's page on consistency has the details.

    Give it some years of events before the start. Without them, an old aftershock zone looks like a
    hole in the map, so the test is then cautious and much weaker.

    It judges the map, and not the number of events. All windows are tested together. They may be
    parts of one forecast, or each may have been updated from the events before it.

    Args:
        earlier_catalog: The events before the start, of the same magnitudes. By default they
            are those of the observed catalog.
        sequences: Your own declustering: a label for each event of the catalog, equal within a
            sequence. Each sequence is then one background event, and no triggering is fitted.

    Returns:
        A `SequenceSpatialResult`. Its `areas` lists where the forecast fails, with each area's
        share of the background events and of the forecast. Its plot is their map.

    See Also:
        `sequence_number_test` tests the number of events. `overall_verdict` combines the
        two. `voronoi_residuals` maps the misfit in more detail.

    Example:
        >>> import csep_scores as cs
        >>> forecast = cs.datasets.helmstetter().scale(5)
        >>> catalog = next(cs.simulate_catalogs(forecast, 1, seed=1))
        >>> cs.sequence_spatial_test(forecast, catalog, seed=1).verdict
        'consistent'
        >>> result = cs.sequence_spatial_test(cs.uniform_forecast(forecast), catalog, seed=1)
        >>> area = result.areas.iloc[0]
        >>> result.rejected, bool(area["background_share"] > 2 * area["forecast_share"])
        (True, True)
    """
    test = Test(
        keys.SEQUENCE_S,
        "Sequence S-Test",
        _MEANINGS,
        "less",
        alpha,
        "upper",
        result_class=SequenceSpatialResult,
    )
    size, seed = simulation_count(num_simulations, each=256), resolve_seed(seed)
    inputs, sequence_data = sequence_data_steps(forecast, observed_catalog, "space", sequences)
    earlier = None if earlier_catalog is None else ObservedCatalog.of(earlier_catalog)
    if (given := sequences is not None) and earlier is not None:
        warn("the test of place does not use earlier_catalog= with given sequences", ignored=True)
    conclude = partial(_tested, earlier=earlier, test=test, size=size, seed=seed, given=given)
    tested = Steps(conclude, sequence_data, made_once(inputs))
    return Steps(lambda result: replace(result, alternative="greater"), tested)
