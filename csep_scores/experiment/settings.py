"""An experiment's settings. `run_experiment` and the command line both fill these."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from datetime import timedelta
from typing import Any

import numpy as np
from csep.core.regions import CartesianGrid2D, QuadtreeGrid2D
from numpy.typing import ArrayLike

from csep_scores._catalogs.completeness import GivenCompleteness, completeness_of
from csep_scores._catalogs.observed import Catalog, ObservedCatalog
from csep_scores._core import system
from csep_scores._core.checks import checked_floor
from csep_scores._core.errors import InputError, check_choice, check_count, check_probability
from csep_scores._core.files import StrPath, as_path
from csep_scores._core.parallel import resolve_seed, simulation_count
from csep_scores._core.periods import Period
from csep_scores._core.times import Time
from csep_scores._core.wording import keyword
from csep_scores._ensembles.ensemble import Weights
from csep_scores._tables.kinds import Reading
from csep_scores.data.targets import Targets
from csep_scores.io.models import OWN_OPTIONS, WHOLE_MODELS, ReaderOptions

Duration = str | timedelta | None


@dataclass(kw_only=True)
class ExperimentSettings:
    """The keywords of `run_experiment`, which explains them."""

    out: StrPath
    workers: int | None = None
    executor: Executor | None = None
    wait_for_workers: float = 21_600
    recompute: bool = False
    cache: bool = True
    report: bool = True
    verbose: bool = False
    start: Time = None
    end: Time = None
    window: Duration = None
    step: Duration = None
    forecast_period: Duration | Mapping[str, Duration] = None
    scale: float | Mapping[str, float] | None = None
    region: StrPath | CartesianGrid2D | QuadtreeGrid2D | None = None
    magnitudes: ArrayLike | None = None
    n_cat: int | None = None
    pattern: str | None = None
    read_options: ReaderOptions | None = None
    min_depth: float | None = None
    max_depth: float | None = None
    min_magnitude: float | None = None
    max_magnitude: float | None = None
    magnitude_tolerance: float | None = None
    completeness: GivenCompleteness = None
    mainshock_magnitude: float | None = None
    regrid: bool = False
    ensemble: Weights | None = None
    ensemble_of: Sequence[str] | None = None
    baselines: Sequence[str] | None = None
    baseline_magnitude: float | None = None
    save_baselines: bool = False
    scores: Sequence[str] | None = None
    tests: Sequence[str] | None = None
    comparisons: Sequence[str] | None = None
    diagnostics: Sequence[str] | None = None
    options: Mapping[str, object] = field(default_factory=dict)
    benchmark: str | None = None
    marginal: str | None = None
    rate_floor: float | None = None
    alpha: float = 0.05
    alternative: str = "two-sided"
    variance: float | None = None
    earlier_catalog: Catalog | StrPath | None = None
    num_simulations: int = 10_000
    seed: int = 0

    def __post_init__(self) -> None:
        check_probability("alpha", self.alpha)
        check_choice("alternative", self.alternative, ("two-sided", "less"))
        checked_floor(self.rate_floor)
        if not self.wait_for_workers >= 0:
            raise InputError(f"{keyword('wait_for_workers')} must be at least 0 seconds")
        self.out = as_path(self.out)
        self.num_simulations = simulation_count(self.num_simulations)
        self.seed, self.options = resolve_seed(self.seed), self.options or {}

    @property
    def period(self) -> Period:
        return Period.between(self.start, self.end)

    def of_model(self, option: str, model: str) -> Any:
        """An option that may be given by model. The key "" holds for those that are not named."""
        value = getattr(self, option)
        return value.get(model, value.get("")) if isinstance(value, Mapping) else value

    @property
    def splits_single_forecasts(self) -> bool:
        """With `pattern`, `window` only gives the length of the windows that it names."""
        return self.window is not None and self.pattern is None

    @property
    def processes(self) -> int:
        """The number of worker processes, which changes no result."""
        asked = 1 if self.workers is None else check_count("workers", self.workers, most=1024)
        return min(asked, system.MOST_WORKERS_ON_WINDOWS) if system.ON_WINDOWS else asked

    def file_options(self) -> dict[str, Any]:
        """The keywords of `io.load_forecast`, in a form that holds in any worker."""
        region = self.region
        if isinstance(region, str | os.PathLike) and as_path(region).exists():
            region = os.path.abspath(as_path(region))
        edges = None if self.magnitudes is None else np.asarray(self.magnitudes, float).tolist()
        own = {"region": region, "magnitudes": edges, "n_cat": self.n_cat}
        given = {k: v for k, v in (self.read_options or {}).items() if k not in OWN_OPTIONS}
        if given.get("format") in WHOLE_MODELS:
            del given["format"]
        if self.rate_floor is not None:  # the scores apply the floor itself, to scaled rates
            given.setdefault("rate_floor", 0.0)
        return given | own

    def targets_for(self, catalog: ObservedCatalog) -> Targets:
        """The limits on the events, with the completeness after this catalog's mainshocks."""
        events, given = catalog.events, self.read_options or {}
        reading = Reading(encoding=given.get("encoding"), day_first=given.get("day_first"))
        return Targets(
            min_depth=self.min_depth,
            max_depth=self.max_depth,
            min_magnitude=self.min_magnitude,
            max_magnitude=self.max_magnitude,
            completeness=completeness_of(
                self.completeness, self.mainshock_magnitude, events, reading
            ),
        )

    def described_targets(self) -> dict[str, object]:
        limits = "min_depth", "max_depth", "min_magnitude", "max_magnitude"
        names = *limits, "completeness", "mainshock_magnitude"
        listed = {name: getattr(self, name) for name in names} | {"regrid": self.regrid or None}
        if self.completeness is not None:
            named = isinstance(self.completeness, str | os.PathLike)
            listed["completeness"] = str(self.completeness) if named else "a table"
        return listed
