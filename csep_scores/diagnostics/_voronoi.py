"""Residuals of the tiles nearest to each event (Bray and Schoenberg, 2013, section 6.4)."""

import copy

import numpy as np
import scipy.sparse
import scipy.stats
import shapely

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.cells import EARTH_RADIUS_KM
from csep_scores._core.errors import InputError
from csep_scores._core.grid import Binned, Grid
from csep_scores._core.statements import EXPECTED_COUNTS
from csep_scores._core.wording import counted
from csep_scores._forecasts.series import Forecasts
from csep_scores._sphere.geometry import geometry_of, to_space
from csep_scores._sphere.voronoi import voronoi_tiles
from csep_scores.comparisons.paired import described_pair
from csep_scores.comparisons.per_event import infinite_likelihood
from csep_scores.engine.inputs import Fields, Inputs, inputs_of
from csep_scores.engine.map_data import BRAY, map_data, poisson_caveat, positions, rings_of
from csep_scores.engine.rates import at_events, by_cell, log_rates
from csep_scores.engine.registry import evaluation
from csep_scores.engine.steps import Steps, Summaries
from csep_scores.results import VoronoiDevianceResult, VoronoiResidualResult

MAX_TILES = 100_000
# The memory of a cell as a Shapely polygon in a tree.
_FLOATS_PER_CELL = 125
# Shape and rate of the Gamma law of a Poisson-Voronoi tile's area, in units of its mean.
_GAMMA = 3.569


def _area(shapes: np.ndarray) -> np.ndarray:
    """Proportional to true area: (longitude, sine of latitude) is an equal-area plane."""
    flat = shapely.transform(
        shapes, lambda p: np.column_stack([p[:, 0], np.sin(np.radians(p[:, 1]))])
    )
    return shapely.area(flat)


class Tessellation:
    """One tile per distinct place of an event, and the share of each cell that lies in it."""

    def __init__(self, grid: Grid, observed: Binned) -> None:
        grid.require_room(_FLOATS_PER_CELL, "space", "cutting Voronoi tiles")
        geometry, events = geometry_of(grid), observed.events
        points = to_space(events.longitude, events.latitude)
        # Events within about a metre are at one place.
        _, first, tile = np.unique(
            np.round(points, 3), axis=0, return_index=True, return_inverse=True
        )
        if len(first) > MAX_TILES:
            raise InputError(f"{len(first):,} places exceed the limit of {MAX_TILES:,} tiles")
        self.tile_of = tile.ravel()
        self.counts = np.bincount(self.tile_of)
        tiles = voronoi_tiles(points[first] / EARTH_RADIUS_KM, geometry.outline.bounds)
        boxes = shapely.box(*geometry.bounds.T)
        shapely.prepare(tiles)
        rows, cells = shapely.STRtree(boxes).query(tiles, predicate="intersects")
        shares = np.ones(len(rows))
        cut = np.flatnonzero(~shapely.contains_properly(tiles[rows], boxes[cells]))
        pieces = shapely.intersection(tiles[rows[cut]], boxes[cells[cut]])
        shares[cut] = _area(pieces) / _area(boxes[cells[cut]])
        shape = len(tiles), grid.shape[0]
        self.shares = scipy.sparse.csr_array((shares, (rows, geometry.index[cells])), shape=shape)
        clipped = shapely.intersection(tiles, geometry.outline)
        rings = [rings_of(tile) for tile in clipped]
        self.data: Fields = {
            "sites": positions(grid, events.longitude[first], events.latitude[first]),
            "observed": self.counts,
            "on_boundary": shapely.area(clipped) < shapely.area(tiles) * (1 - 1e-9),
            "tiles": np.vstack(rings),
            "tile_starts": np.cumsum([0, *map(len, rings)]),
            **map_data(grid, observed),
        }


_NO_TILES: Fields = {
    "status": "not-valid",
    "reason": "no event was observed, so there are no tiles",
}
_last: tuple[object, Tessellation] | None = None


def _tessellation(inputs: Inputs) -> Tessellation:
    """The last one is remembered, since every model of an experiment has the same tiles."""
    global _last
    observed, last = inputs.observed.stacked, _last
    key = inputs.grid.key, observed.events.longitude.tobytes(), observed.events.latitude.tobytes()
    if last is None or last[0] != key:
        last = _last = key, Tessellation(inputs.grid, observed)
    return last[1]


def _residuals(summaries: Summaries) -> VoronoiResidualResult:
    inputs = summaries.inputs
    if not inputs.observed.counted:
        return VoronoiResidualResult(name="Voronoi residuals", **_NO_TILES, **inputs.description())
    tiles, fields = _tessellation(inputs), poisson_caveat(inputs)
    expected = tiles.shares @ summaries.total("expected")
    law, raw = scipy.stats.gamma(_GAMMA * tiles.counts, scale=1 / _GAMMA), tiles.counts - expected
    with np.errstate(divide="ignore"):
        pearson = raw / np.sqrt(expected)
    if barren := np.count_nonzero(expected == 0):
        fields |= {"status": "infinite", "reason": f"the rate is zero in {counted(barren, 'tile')}"}
    return VoronoiResidualResult(
        name="Voronoi residuals",
        observed_statistic=float(raw.sum()),
        expected=expected,
        raw=raw,
        pearson=pearson,
        quantiles=law.cdf(expected),
        pvalues=2 * np.minimum(law.cdf(expected), law.sf(expected)),
        **copy.deepcopy(tiles.data),
        **fields,
    )


def _deviances(
    first: Summaries, second: Summaries, first_cells: Summaries, second_cells: Summaries
) -> VoronoiDevianceResult:
    fields = described_pair(first, second) | {"name": "Voronoi deviances"}
    if not first.inputs.observed.counted:
        return VoronoiDevianceResult(**_NO_TILES, **fields)
    tiles, logs = _tessellation(first.inputs), np.array([log_rates(first), log_rates(second)])
    excess = first_cells.total("expected") - second_cells.total("expected")
    with np.errstate(invalid="ignore"):
        residuals = np.bincount(tiles.tile_of, logs[0] - logs[1]) - tiles.shares @ excess
        total = float(residuals.sum())
    causes = [each.first_text("cause")[1] for each in (first, second)]
    if fault := infinite_likelihood(logs, causes, fields):
        fields |= {"status": "not-valid" if np.isnan(total) else "infinite", "reason": fault.reason}
    return VoronoiDevianceResult(
        observed_statistic=total,
        total=total,
        residuals=residuals,
        **copy.deepcopy(tiles.data),
        **fields,
    )


@evaluation("diagnostic", EXPECTED_COUNTS, r"1 - \int_A \lambda", BRAY)
def voronoi_residuals(
    forecast: Forecasts, observed_catalog: Catalogs
) -> Steps[VoronoiResidualResult]:
    """Observed minus expected events in the part of the region nearest to each event.

    These Voronoi tiles are small where events are dense, so they show detail that cells do not. If
    the events are Poisson with this forecast's intensity, a tile's expected count roughly follows a
    gamma distribution whose shape and rate are both 3.569. Tiles at the region's edge follow it
    less well. Events at one place share a tile, and the shape is multiplied by their number.

    Returns:
        A `VoronoiResidualResult`, with the `raw` and `pearson` residuals and `pvalues` by tile.

    See Also:
        `pixel_residuals` uses the forecast's cells. `voronoi_deviances` compares two forecasts.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> result = cs.voronoi_residuals(forecast, catalog)
        >>> len(result.raw), round(float(result.raw.sum()), 6)
        (4, -1.0)
    """
    inputs = Inputs(forecast, observed_catalog, marginal="space")
    inputs.require_disjoint()
    return Steps(_residuals, by_cell(inputs))


@evaluation(
    "diagnostic", EXPECTED_COUNTS, r"\ln(\lambda / \lambda') - \int_A (\lambda - \lambda')", BRAY
)
def voronoi_deviances(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    marginal: str = "space-magnitude",
    rate_floor: float | None = None,
) -> Steps[VoronoiDevianceResult]:
    """Each Voronoi tile's log-likelihood under the forecast minus the benchmark's.

    The tiles are those of `voronoi_residuals`. The residuals add up to the total information gain.

    Args:
        marginal: "space-magnitude" or "space".

    Returns:
        A `VoronoiDevianceResult`, whose `residuals` are positive where the forecast did better.

    See Also:
        `deviance_residuals` uses the forecast's cells.

    Example:
        >>> import csep_scores as cs
        >>> forecast, catalog = cs.datasets.toy_forecast(), cs.datasets.toy_catalog()
        >>> cs.voronoi_deviances(forecast, cs.uniform_forecast(forecast), catalog).total
        1.85...
    """
    if "space" not in str(marginal):
        raise InputError("Voronoi deviances need marginal='space-magnitude' or 'space'")
    pair = inputs_of([forecast, benchmark_forecast], observed_catalog, marginal=marginal)
    pair[0].require_disjoint()
    events = [at_events(inputs, marginal, rate_floor) for inputs in pair]
    cells = [by_cell(inputs, marginal, rate_floor) for inputs in pair]
    return Steps(_deviances, *events, *cells)
