"""The diagnostics that a report shows unless others are asked for."""

from dataclasses import dataclass, field

from csep_scores._forecasts.protocol import POISSON_COUNTS
from csep_scores.engine.inputs import Inputs

_MOST_MAPPED_EVENTS = 3000
_MOST_TILED_CELLS = 500_000
_FEWEST_FOR_PIT = 20
# Beyond this many expected events, simulating a reliability band takes too long.
_MOST_BANDED_EVENTS = 100_000
# Enough for a band that is only looked at; these curves are the dearest part of a report.
_BAND_CURVES = 100


@dataclass(frozen=True)
class Figure:
    """A diagnostic's label, with options in place of its defaults."""

    label: str
    presets: dict[str, object] = field(default_factory=dict)


def of_all_models(*, with_cells: bool) -> list[Figure]:
    names = ["murphy_diagram", "score_decomposition", "molchan_diagram"] if with_cells else []
    return [Figure(name, {"rounded": True}) for name in names]


def _expected(inputs: Inputs) -> float:
    """Roughly, from the first window."""
    return len(inputs) * float(inputs.window(0).forecast.expected("number")[0])


def of_one_model(inputs: Inputs, marginal: str) -> list[Figure]:
    if inputs.grid.lacks("space"):
        return []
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
    if len(inputs) >= _FEWEST_FOR_PIT:
        figures.append(Figure("pit_histogram"))
    return figures
