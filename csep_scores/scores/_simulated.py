"""From a statistic of whole catalogs to its CRPS (Heinrich et al., 2019)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypedDict

import numpy as np

from csep_scores._catalogs.observed import Catalogs
from csep_scores._core.errors import InputError
from csep_scores._core.parallel import Seed, resolve_seed, threads
from csep_scores._forecasts.series import Forecasts
from csep_scores._sphere.catalog_sample import HALF_CIRCUMFERENCE, CatalogSample
from csep_scores._sphere.geometry import RegionGeometry
from csep_scores.engine.inputs import ChosenCells, Inputs, MagnitudeRange, WindowData
from csep_scores.engine.steps import EachWindow, Steps, Summaries, Summed, WindowSummary
from csep_scores.results import ScoreResult
from csep_scores.rules.fair_crps import crps_influence, crps_of_errors, jackknife_error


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
    region: ChosenCells
    magnitude_range: MagnitudeRange
    workers: int | None


@dataclass(frozen=True)
class WindowScore:
    score: float
    error: float
    settings: dict[str, float | np.ndarray | None]
    per_cell: np.ndarray | None = None

    @classmethod
    def of_curves(
        cls, curves: np.ndarray, weights: np.ndarray, **settings: float | np.ndarray | None
    ) -> "WindowScore":
        """From one row per catalog of a `CatalogSample`, and the weight of each column."""
        errors = np.ascontiguousarray((curves[:-1] - curves[-1]).T, float)
        error = jackknife_error(crps_influence(errors, weights))
        return cls(float(crps_of_errors(errors) @ weights), error, settings)


def checked_bandwidth(bandwidth: float | None, geometry: RegionGeometry) -> float:
    if bandwidth is None:
        return geometry.side / 8
    if not 0 < bandwidth <= HALF_CIRCUMFERENCE:
        raise InputError(f"bandwidth must be from 0 to 20,000 km, not {bandwidth}")
    return float(bandwidth)


@dataclass(frozen=True)
class _ScoreCatalogs:
    """Called with a window, it gives that window's summary."""

    scorer: Callable[[CatalogSample], WindowScore]
    num_simulations: int | None
    seed: int
    workers: int | None

    def __call__(self, window: WindowData) -> WindowSummary:
        forecast = window.forecast
        simulated = forecast.sample(window.period, self.num_simulations, window.stream(self.seed))
        size = simulated.events.n_catalogs
        all_its_own = simulated is forecast.catalogs
        summary: WindowSummary = {"n_catalogs": size, "seed": None if all_its_own else self.seed}
        if size < 2:
            reason = "the fair CRPS needs at least two simulated catalogs"
            return {**summary, "score": np.nan, "error": np.nan, "reason": reason}
        with threads(self.workers):
            part = self.scorer(
                CatalogSample.of(simulated, window.observed, window.grid, window.period)
            )
        return {
            **summary,
            "score": part.score,
            "error": part.error,
            "reason": "a standard error needs at least three simulated catalogs"
            if size < 3
            else "",
            **part.settings,
            **({} if part.per_cell is None else {"per_cell": Summed(part.per_cell)}),
        }


def _conclude(name: str, summaries: Summaries) -> ScoreResult:
    scores = summaries.each("score")
    settings = [key for key in ("radii", "bandwidth") if key in summaries]
    return ScoreResult.from_windows(
        scores,
        name=name,
        standard_error=float(np.linalg.norm(summaries.each("error"))) / len(scores),
        per_cell=summaries.total("per_cell") / len(scores) if "per_cell" in summaries else None,
        reason=summaries.first_text("reason")[1],
        options={key: summaries.listed(key)[-1] for key in settings},
        seed=next((seed for seed in summaries.listed("seed") if seed is not None), None),
        **summaries.description(),
    )


def summary_score(
    name: str,
    scorer: Callable[[CatalogSample], WindowScore],
    forecast: Forecasts,
    catalog: Catalogs,
    seed: Seed,
    marginal: str,
    *,
    num_simulations: int | None = None,
    region: ChosenCells = None,
    magnitude_range: MagnitudeRange = None,
    workers: int | None = None,
) -> Steps[ScoreResult]:
    """`scorer` takes one window's simulated and observed catalogs, and returns their score."""
    inputs = Inputs(
        forecast, catalog, marginal=marginal, region=region, magnitude_range=magnitude_range
    )
    summarise = _ScoreCatalogs(scorer, num_simulations, resolve_seed(seed), workers)
    return Steps(partial(_conclude, name), EachWindow(inputs, summarise, optional=("per_cell",)))
