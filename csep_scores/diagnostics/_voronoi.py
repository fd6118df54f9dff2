"""Residuals of the tiles nearest to each event (Bray and Schoenberg, 2013, section 6.4)."""

from typing import Any

import numpy as np
import scipy.sparse
import scipy.stats
import shapely

from csep_scores._core.cells import EARTH_RADIUS_KM
from csep_scores._core.door import Catalogs, Forecasts, Inputs, stacked
from csep_scores._core.errors import InputError
from csep_scores._core.grid import Binned, Grid
from csep_scores._core.numerics.voronoi import voronoi_tiles
from csep_scores._core.surface import surface_of, to_space
from csep_scores.comparisons._events import EventScores
from csep_scores.diagnostics._maps import map_data, poisson_caveat, positions, rings_of
from csep_scores.diagnostics._pixels import BRAY
from csep_scores.registry import _builtin
from csep_scores.results import DiagnosticResult

MAX_TILES = 100_000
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
        surface, events = surface_of(grid), observed.events
        points = to_space(events.longitude, events.latitude)
        # Events within about a metre are at one place.
        _, first, tile = np.unique(
            np.round(points, 3), axis=0, return_index=True, return_inverse=True
        )
        if len(first) > MAX_TILES:
            raise InputError(f"{len(first):,} places exceed the limit of {MAX_TILES:,} tiles")
        self.tile_of = tile.ravel()
        self.counts = np.bincount(self.tile_of)
        tiles = voronoi_tiles(points[first] / EARTH_RADIUS_KM, surface.outline.bounds)
        boxes = shapely.box(*surface.bounds.T)
        shapely.prepare(tiles)
        rows, cells = shapely.STRtree(boxes).query(tiles, predicate="intersects")
        shares = np.ones(len(rows))
        cut = np.flatnonzero(~shapely.contains_properly(tiles[rows], boxes[cells]))
        pieces = shapely.intersection(tiles[rows[cut]], boxes[cells[cut]])
        shares[cut] = _area(pieces) / _area(boxes[cells[cut]])
        shape = len(tiles), grid.shape[0]
        self.shares = scipy.sparse.csr_array((shares, (rows, surface.index[cells])), shape=shape)
        clipped = shapely.intersection(tiles, surface.outline)
        rings = [rings_of(tile) for tile in clipped]
        self.data: dict[str, Any] = {
            "sites": positions(grid, events.longitude[first], events.latitude[first]),
            "observed": self.counts,
            "on_boundary": shapely.area(clipped) < shapely.area(tiles) * (1 - 1e-9),
            "tiles": np.vstack(rings),
            "tile_starts": np.cumsum([0, *map(len, rings)]),
            **map_data(grid, observed),
        }

    def residuals(self, rates: np.ndarray, **fields: Any) -> DiagnosticResult:
        expected = self.shares @ rates
        law, raw = scipy.stats.gamma(_GAMMA * self.counts, scale=1 / _GAMMA), self.counts - expected
        with np.errstate(divide="ignore"):
            data = {"expected": expected, "raw": raw, "pearson": raw / np.sqrt(expected)}
        data["quantiles"] = law.cdf(expected)
        data["pvalues"] = 2 * np.minimum(law.cdf(expected), law.sf(expected))
        if barren := np.count_nonzero(expected == 0):
            fields |= {"status": "infinite", "reason": f"the rate is zero in {barren} tile(s)"}
        return DiagnosticResult(
            name="Voronoi residuals",
            figure="voronoi",
            observed_statistic=float(raw.sum()),
            data=data | self.data,
            **fields,
        )


def _no_tiles(name: str, figure: str, windows: Inputs) -> DiagnosticResult:
    reason = "no event was observed, so there are no tiles"
    return DiagnosticResult(
        name=name, figure=figure, status="not-valid", reason=reason, **windows.description()
    )


@_builtin("diagnostic", formula=r"1 - \int_A \lambda", reference=BRAY)
def voronoi_residuals(forecast: Forecasts, observed_catalog: Catalogs) -> DiagnosticResult:
    """Observed less expected events in the part of the region nearest to each event.

    Tiles are small where events are dense, so they show detail that cells do not. If the events
    are Poisson with this forecast's intensity, a tile's expected count roughly follows a Gamma law
    of shape and rate 3.569. Tiles that the outline cuts follow it less well. Events at one place
    share a tile, and their number multiplies the shape.

    Returns:
        Per tile `sites`, `observed`, `expected`, `raw`, `pearson`, `on_boundary`, `quantiles` (of
        `expected` in the Gamma law; low where the forecast is too low) and two-sided `pvalues`.
    """
    windows = Inputs(forecast, observed_catalog, needs="space")
    case = windows.merged()
    if not len(case.observed):
        return _no_tiles("Voronoi residuals", "voronoi", windows)
    tiles = Tessellation(case.grid, case.observed)
    return tiles.residuals(case.forecast.expected("space"), **poisson_caveat(windows))


@_builtin(
    "diagnostic", formula=r"\ln(\lambda / \lambda') - \int_A (\lambda - \lambda')", reference=BRAY
)
def voronoi_deviances(
    forecast: Forecasts,
    benchmark_forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    marginal: str = "space-magnitude",
    rate_floor: float | None = None,
) -> DiagnosticResult:
    """Each Voronoi tile's log-likelihood under the forecast less that under the benchmark.

    `residuals` is positive where the forecast did better, and adds up to `total`, as in
    `deviance_residuals`. `marginal` may also be "space".
    """
    if "space" not in str(marginal):
        raise InputError("Voronoi deviances need a marginal that keeps the cells")
    windows = Inputs(forecast, observed_catalog, benchmarks=benchmark_forecast, needs=marginal)
    windows.require_disjoint()
    events, excess, parts = EventScores(marginal, rate_floor), 0.0, []
    for case in windows:
        excess += np.subtract(*events.add(case)).reshape(windows.grid.shape[0], -1).sum(axis=1)
        parts.append(case.observed)
    if not windows.n_observed:
        return _no_tiles("Voronoi deviances", "voronoi deviances", windows)
    tiles, fields = Tessellation(windows.grid, stacked(parts, 1)), windows.description()
    with np.errstate(invalid="ignore"):
        residuals = np.bincount(tiles.tile_of, np.subtract(*events.logs)) - tiles.shares @ excess
        total = float(residuals.sum())
    if fault := events.fault(fields["sim_name"]):
        fields |= {"status": "not-valid" if np.isnan(total) else "infinite", "reason": fault.reason}
    return DiagnosticResult(
        name="Voronoi deviances",
        figure="voronoi deviances",
        observed_statistic=total,
        data={"total": total, "residuals": residuals} | tiles.data,
        **fields,
    )
