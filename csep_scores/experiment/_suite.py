"""Which evaluations an experiment runs by default."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from csep_scores._core.grid import MARGINALS, Grid
from csep_scores._core.statements import (
    EXPECTED_COUNTS,
    OWN_CATALOGS,
    POISSON_BRANCHES,
    POISSON_COUNTS,
)
from csep_scores._forecasts.series import ForecastSeries
from csep_scores.diagnostics import FEWEST_FOR_PIT
from csep_scores.engine.inputs import Inputs
from csep_scores.scores.smoothed_poisson import marginal_for

NEGATIVE_BINOMIAL = "negative_binomial_number_test"

# The usual tests of a forecast that states this, each with the marginal that it needs.
_TESTS = {
    POISSON_BRANCHES: {
        "number_test": "number",
        "likelihood_test": "number",
        "conditional_likelihood_test": "number",
        "spatial_test": "space",
        "magnitude_test": "number",
    },
    POISSON_COUNTS: {
        NEGATIVE_BINOMIAL: "number",
        "binary_spatial_test": "space",
        "binary_conditional_likelihood_test": "number",
    },
    OWN_CATALOGS: {
        "number_test": "number",
        "spatial_test": "space",
        "resampled_magnitude_test": "magnitude",
        "pseudolikelihood_test": "space",
    },
    EXPECTED_COUNTS: {"sequence_number_test": "number", "sequence_spatial_test": "space"},
}


def finest_marginal(grid: Grid) -> str:
    return next(marginal for marginal in MARGINALS if not grid.lacks(marginal))


def default_scores(
    model: ForecastSeries, models: Sequence[ForecastSeries], *, one_window: bool
) -> list[str]:
    """A model's default scores. Other models in the experiment only ever add to them."""
    if any(EXPECTED_COUNTS not in each.states for each in models):
        return ["interval_score", "brier_score", "poisson_score"]
    labels = ["poisson_score"]
    if any(OWN_CATALOGS in each.states for each in models):
        labels = [f"quadratic_score:{marginal_for(model.grid, {})}"]
    if model.grid.lacks("space"):
        return [*labels, "crps:number", "poisson_score:number"]
    if any(OWN_CATALOGS in each.states for each in models):
        labels += ["crps:space", "crps:number", "poisson_score", "poisson_score:space"]
        labels += ["brier_score", "kernel_intensity_score"] if one_window else ["brier_score"]
    if OWN_CATALOGS not in model.states:
        labels += ["poisson_score", "quadratic_score", "interval_score", "brier_score"]
        # The first two judge only the mean, and so cannot see a dispersion.
        labels += ["log_score"] * any(each.is_dispersed for each in models)
    return [*labels, "crps:number"]


def default_tests(model: ForecastSeries) -> list[str]:
    usual = [test for stated in _TESTS if stated in model.states for test in _TESTS[stated].items()]
    return [name for name, marginal in usual if not model.grid.lacks(marginal)]


def default_comparisons(scores: Sequence[str], *, windows: int, overlapping: bool) -> list[str]:
    """The first gives the answer; the classical tests are shown beside it."""
    labels = ["compare"]
    if windows > 1:
        labels += [f"diebold_mariano_test:{score}" for score in scores]
    return labels if overlapping else [*labels, "paired_t_test", "w_test"]


_MOST_MAPPED_EVENTS = 3000
_MOST_TILED_CELLS = 500_000
# Beyond this many expected events, simulating a reliability band takes too long.
_MOST_BANDED_EVENTS = 100_000
# Enough for a band that is only looked at; these curves are the dearest part of a report.
_BAND_CURVES = 100


@dataclass(frozen=True)
class Figure:
    """A diagnostic's label, with options in place of its defaults."""

    label: str
    presets: dict[str, object] = field(default_factory=dict)


def default_diagrams(*, with_cells: bool) -> list[Figure]:
    names = ["murphy_diagram", "score_decomposition", "molchan_diagram"] if with_cells else []
    return [Figure(name, {"rounded": True}) for name in names]


def _expected(inputs: Inputs) -> float:
    """Roughly, from the first window."""
    return len(inputs) * float(inputs.window(0).forecast.expected("number")[0])


def has_magnitudes(grid: Grid) -> bool:
    return not grid.lacks("magnitude") and bool(grid.in_use("magnitude").sum() > 1)


def default_figures(inputs: Inputs, marginal: str) -> list[Figure]:
    # Last, since programs take the maps by their position.
    against_data = [Figure("cumulative_counts")] * all(period.length for period in inputs.periods)
    against_data += [Figure("magnitude_frequency")] * has_magnitudes(inputs.grid)
    if inputs.grid.lacks("space"):
        return against_data
    figures = [Figure("expected_events")]
    if (
        0 < inputs.observed.counted <= _MOST_MAPPED_EVENTS
        and inputs.grid.shape[0] <= _MOST_TILED_CELLS
    ):
        figures.append(Figure("voronoi_residuals"))
    figures.append(Figure(f"deviance_residuals:{marginal if 'space' in marginal else 'space'}"))
    # A catalog forecast's band would take a second reading of every file.
    band = POISSON_COUNTS in inputs.forecasts.states and _expected(inputs) < _MOST_BANDED_EVENTS
    presets: dict[str, object] = {"rounded": True, "band": band, "num_simulations": _BAND_CURVES}
    figures.append(Figure("reliability_diagram", presets))
    if len(inputs) >= FEWEST_FOR_PIT:
        figures.append(Figure("pit_histogram"))
    return figures + against_data
