"""Residuals that are homogeneous Poisson if the forecast is the events' intensity.

After Bray and Schoenberg (2013), sections 6.1 and 6.2. Each window is transformed by its own
forecast. Clustering within a window that its mean rate does not hold counts as misfit.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.stats
from scipy import special

from csep_scores import stats
from csep_scores._core.door import Catalogs, Forecasts, Inputs
from csep_scores._core.errors import InputError
from csep_scores._core.forecasts import Simulations
from csep_scores._core.numerics.sphere import compact_blocks
from csep_scores._core.parallel import Seed, resolve_seed, substream
from csep_scores._core.periods import DAY
from csep_scores._core.surface import Surface, points_in, surface_of, to_space
from csep_scores.diagnostics._maps import poisson_caveat, positions, rings_of
from csep_scores.diagnostics._pixels import BRAY
from csep_scores.registry import _builtin
from csep_scores.results import DiagnosticResult

MAX_RESIDUAL_POINTS = 10_000_000


def _quadrat_test(
    surface: Surface, cells: np.ndarray, density: float, rng: np.random.Generator
) -> stats.MonteCarloResult:
    """The Poisson deviance of the counts in up to 64 compact groups of cells."""
    centres = to_space(*((surface.bounds[:, :2] + surface.bounds[:, 2:]) / 2).T)
    groups = np.clip(density * surface.area / 5, 2, 64)
    blocks = compact_blocks(centres, int(np.ceil(len(centres) / groups)))
    per_cell = np.bincount(cells, minlength=len(surface.cells))[surface.index]
    expected = density * np.array([surface.areas[block].sum() for block in blocks])
    observed = np.array([per_cell[block].sum() for block in blocks])
    counts = np.vstack([observed, rng.poisson(expected, (9999, len(blocks)))])
    deviance = 2 * special.kl_div(counts, expected).sum(axis=1)
    return stats.monte_carlo_test(deviance[0], deviance[1:], alternative="greater")


def _homogenised(
    name: str,
    target: Callable[[np.ndarray, Surface, int], float],
    forecast: Forecasts,
    catalog: Catalogs,
    seed: Seed,
) -> DiagnosticResult:
    """Thin where the forecast exceeds the target density, and add points where it falls short."""
    windows = Inputs(forecast, catalog, needs="space")
    windows.require_disjoint()
    grid, surface, seed = windows.grid, surface_of(windows.grid), resolve_seed(seed)
    rng, total, points, cells, added = substream(seed), 0.0, [], [], []
    for case in windows:
        density = case.forecast.expected("space") / grid.cells.areas
        level = target(density[surface.index], surface, len(windows))
        total += level
        if total * surface.area > MAX_RESIDUAL_POINTS:
            raise InputError(
                f"this would make more than {MAX_RESIDUAL_POINTS:,} points; use "
                "super_thinned_residuals with fewer expected_points"
            )
        observed = case.observed
        kept = rng.random(len(observed)) * density[observed.cell] < level
        shortfall = np.maximum(level - density[surface.index], 0) * surface.areas
        new = np.repeat(surface.index, rng.poisson(shortfall))
        points.append(
            positions(grid, observed.events.longitude[kept], observed.events.latitude[kept])
        )
        points.append(np.column_stack(points_in(grid.cells.bounds[new], rng.random((len(new), 2)))))
        cells += [observed.cell[kept], new]
        added.append(np.repeat([False, True], [kept.sum(), len(new)]))
    fields: dict[str, Any] = poisson_caveat(windows) | {"seed": seed}
    if total > 0:
        test = _quadrat_test(surface, np.concatenate(cells), total, rng)
        fields |= {"pvalue": test.pvalue, "observed_statistic": test.statistic}
    else:
        reason = "the target rate is zero, so no point is left; try super_thinned_residuals"
        fields |= {"pvalue": np.nan, "status": "not-valid", "reason": reason}
    data = {
        "expected_points": total * surface.area,
        "points": np.vstack(points),
        "simulated": np.concatenate(added),
        "outline": rings_of(surface.outline),
    }
    return DiagnosticResult(name=name, figure="points", data=data, **fields)


@_builtin(
    "diagnostic", formula=r"\text{keep } k / \lambda,\ \text{add } k - \lambda", reference=BRAY
)
def super_thinned_residuals(
    forecast: Forecasts,
    observed_catalog: Catalogs,
    *,
    expected_points: float | None = None,
    seed: Seed = None,
) -> DiagnosticResult:
    """Events thinned where the forecast is high, with simulated points added where it is low.

    Gaps show where the forecast is too high, and clusters where it is too low. By default as
    many points are expected as the forecast expects events.

    Returns:
        `points` (longitude, latitude), which of them are `simulated`, `expected_points`, and the
        `pvalue` of a quadrat test that they are homogeneous at that rate.
    """
    if expected_points is not None and not expected_points > 0:
        raise InputError(f"expected_points must be positive, not {expected_points}")

    def target(density: np.ndarray, surface: Surface, windows: int) -> float:
        own = density @ surface.areas if expected_points is None else expected_points / windows
        return float(own) / surface.area

    return _homogenised("Super-thinned residuals", target, forecast, observed_catalog, seed)


@_builtin("diagnostic", formula=r"\text{keep } \min\lambda / \lambda", reference=BRAY)
def thinned_residuals(
    forecast: Forecasts, observed_catalog: Catalogs, *, seed: Seed = None
) -> DiagnosticResult:
    """Events thinned to the forecast's lowest intensity.

    Few are left if the intensity varies much. Returns what `super_thinned_residuals` does.
    """
    return _homogenised(
        "Thinned residuals", lambda density, *_: density.min(), forecast, observed_catalog, seed
    )


@_builtin("diagnostic", formula=r"\text{add } \max\lambda - \lambda", reference=BRAY)
def superposed_residuals(
    forecast: Forecasts, observed_catalog: Catalogs, *, seed: Seed = None
) -> DiagnosticResult:
    """Events with simulated points added up to the forecast's highest intensity.

    These swamp the events if the intensity varies much. Returns what `super_thinned_residuals`
    does.
    """
    return _homogenised(
        "Superposed residuals", lambda density, *_: density.max(), forecast, observed_catalog, seed
    )


@_builtin("diagnostic", formula=r"\int_0^{t_i} \lambda(t)\,dt", reference=BRAY)
def time_rescaled_residuals(forecast: Forecasts, observed_catalog: Catalogs) -> DiagnosticResult:
    """Each event's time, measured in the events expected up to then.

    A gridded forecast's rate is constant within a window; a catalog forecast's follows its
    simulated times.

    Returns:
        `times`, `expected_events`, the `pvalue` of a Kolmogorov-Smirnov test that the gaps are
        unit exponentials (which finds clustering and a wrong rate), and `trend_pvalue`, of one
        that the times are uniform.
    """
    windows = Inputs(forecast, observed_catalog, needs="number")
    windows.require_disjoint()
    pieces = []
    for case in windows:
        start, length = case.period.start, case.period.length
        if start is None or length is None:
            raise InputError("rescaling time needs forecasts with a start and an end time")
        total = float(case.forecast.expected("number")[0])
        days = np.empty(0)
        if isinstance(case.forecast, Simulations):
            days = np.sort(case.forecast.binned.events.origin_time - start) / DAY
        knots = np.r_[0, days, length / DAY]
        observed = (case.observed.events.origin_time - start) / DAY
        pieces.append((start, total, np.interp(observed, knots, np.linspace(0, total, len(knots)))))
    pieces.sort(key=lambda piece: piece[0])
    before = np.cumsum([0, *(total for _, total, _ in pieces)])
    times = np.concatenate(
        [piece[2] + offset for piece, offset in zip(pieces, before, strict=False)]
    )
    data = {"expected_events": float(before[-1]), "times": times}
    fields: dict[str, Any] = poisson_caveat(windows)
    if len(times) and before[-1]:
        test = scipy.stats.kstest(np.diff(times, prepend=0), "expon")
        data["trend_pvalue"] = float(scipy.stats.kstest(times / before[-1], "uniform").pvalue)
        fields |= {"pvalue": float(test.pvalue), "observed_statistic": float(test.statistic)}
    else:
        reason = f"no event was {'expected' if len(times) else 'observed'}"
        fields |= {"pvalue": np.nan, "status": "not-valid", "reason": reason}
    return DiagnosticResult(name="Time-rescaled residuals", figure="times", data=data, **fields)
