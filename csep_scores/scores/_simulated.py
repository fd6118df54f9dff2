"""The one path from pyCSEP objects to the CRPS of a summary statistic (Heinrich et al., 2019)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from csep_scores._core.cells import EARTH_RADIUS_KM
from csep_scores._core.door import Catalogs, Forecasts, Inputs
from csep_scores._core.errors import InputError
from csep_scores._core.events import Events, concatenate
from csep_scores._core.grid import Binned, Grid
from csep_scores._core.numerics.fair_crps import crps_influence, crps_of_errors, jackknife_error
from csep_scores._core.numerics.sphere import Patterns
from csep_scores._core.parallel import Seed, resolve_seed, substream, threads
from csep_scores._core.periods import Period
from csep_scores._core.sampling import sample
from csep_scores._core.surface import Surface, surface_of, to_space
from csep_scores.point_process._plane import trapezoid_weights
from csep_scores.results import ScoreResult

_HALF_CIRCUMFERENCE = np.pi * EARTH_RADIUS_KM


class SummaryOptions(TypedDict, total=False):
    """The keyword options, beside `seed`, of every score of a summary statistic.

    Attributes:
        num_simulations: The catalogs to simulate from a gridded forecast (default 1,000), or to
            pick at random from a catalog forecast (default all).
        region: As in `BinOptions`.
        magnitude_range: As in `BinOptions`.
        workers: The most threads to use, which changes no result; by default up to four.
    """

    num_simulations: int | None
    region: Any
    magnitude_range: tuple[float | None, float | None] | None
    workers: int | None


@dataclass(frozen=True)
class Ensemble:
    """Simulated catalogs and, last, the observed one, with their events in catalog order."""

    events: Events
    cell: np.ndarray
    grid: Grid
    period: Period

    @classmethod
    def of(cls, simulated: Binned, observed: Binned, grid: Grid, period: Period) -> "Ensemble":
        size = simulated.events.n_catalogs
        last = replace(observed.events, catalog=np.full(len(observed), size))
        events = concatenate([simulated.events, last], size + 1)
        order = np.lexsort((events.origin_time, events.catalog))
        return cls(
            events.take(order), np.append(simulated.cell, observed.cell)[order], grid, period
        )

    @property
    def surface(self) -> Surface:
        return surface_of(self.grid)

    @property
    def patterns(self) -> Patterns:
        points = to_space(self.events.longitude, self.events.latitude)
        return Patterns(points, self.events.catalog, self.events.n_catalogs, EARTH_RADIUS_KM)

    def histograms(self, bins: np.ndarray, n_bins: int) -> np.ndarray:
        size = self.events.n_catalogs
        keys = self.events.catalog * n_bins + bins
        return np.bincount(keys, minlength=size * n_bins).reshape(size, n_bins)


@dataclass(frozen=True)
class WindowScore:
    score: float
    error: float
    settings: dict[str, Any]
    per_cell: np.ndarray | None = None

    @classmethod
    def of_curves(cls, curves: np.ndarray, weights: np.ndarray, **settings: Any) -> "WindowScore":
        """From one row per catalog of an `Ensemble`, and the weight of each column."""
        errors = np.ascontiguousarray((curves[:-1] - curves[-1]).T, float)
        error = jackknife_error(crps_influence(errors, weights))
        return cls(float(crps_of_errors(errors) @ weights), error, settings)


def checked_bandwidth(bandwidth: float | None, surface: Surface) -> float:
    if bandwidth is None:
        return surface.side / 8
    if not 0 < bandwidth <= _HALF_CIRCUMFERENCE:
        raise InputError(f"bandwidth must be from 0 to 20,000 km, not {bandwidth}")
    return float(bandwidth)


def checked_radii(radii: ArrayLike | None, surface: Surface) -> tuple[np.ndarray, np.ndarray]:
    """The radii, and their weights in the trapezoid rule for a curve that starts at (0, 0)."""
    if radii is None:
        radii = np.linspace(0, surface.side / 4, 33)[1:]
    values = np.atleast_1d(np.asarray(radii, float))
    values = values[1:] if values.ndim == 1 and len(values) > 1 and values[0] == 0 else values
    steps = np.diff(values, prepend=0)
    if values.ndim != 1 or not (
        len(steps) and (steps > 0).all() and values[-1] <= _HALF_CIRCUMFERENCE
    ):
        raise InputError("radii must be increasing distances from 0 to 20,000 km")
    return values, trapezoid_weights(np.append(0, values))[1:]


def summary_score(
    name: str,
    scorer: Callable[[Ensemble], WindowScore],
    forecast: Forecasts,
    catalog: Catalogs,
    seed: Seed,
    needs: str,
    *,
    num_simulations: int | None = None,
    region: Any = None,
    magnitude_range: tuple[float | None, float | None] | None = None,
    workers: int | None = None,
) -> ScoreResult:
    windows = Inputs(forecast, catalog, needs=needs, region=region, magnitude_range=magnitude_range)
    seed = resolve_seed(seed)
    scores, errors = np.full((2, len(windows)), np.nan)
    fields: dict[str, Any] = {}
    for index, case in enumerate(windows):
        simulated = sample(case.forecast, case.period, num_simulations, substream(seed, index))
        size = simulated.events.n_catalogs
        fields["n_catalogs"] = min(size, fields.get("n_catalogs", size))
        if simulated is not getattr(case.forecast, "binned", None):
            fields["seed"] = seed
        if size < 2:
            fields["reason"] = "the fair CRPS needs at least two simulated catalogs"
            continue
        with threads(workers):
            part = scorer(Ensemble.of(simulated, case.observed, case.grid, case.period))
        scores[index], errors[index], fields["options"] = part.score, part.error, part.settings
        if size == 2:
            fields.setdefault("reason", "a standard error needs at least three simulated catalogs")
        if part.per_cell is not None:
            fields["per_cell"] = fields.get("per_cell", 0) + part.per_cell / len(windows)
    error = float(np.linalg.norm(errors)) / len(windows)
    fields = windows.description() | fields
    return ScoreResult.from_windows(scores, name=name, standard_error=error, **fields)
